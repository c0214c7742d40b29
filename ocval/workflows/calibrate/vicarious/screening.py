"""Which match-ups may calibrate a sensor, and what the sensor saw in them."""

import numpy as np
import pandas as pd

from ocval.common.settings import build
from ocval.core.biooptics.algorithm import Spectra
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.core.optics import solar_spectrum
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.settings import VicariousSettings
from ocval.errors import InputError
from ocval.store import queries
from ocval.store.db.database import Connection
from ocval.store.queries import gains, granules, visits
from ocval.workflows.calibrate.vicarious import views as vicarious_views
from ocval.workflows.calibrate.vicarious.views import SensorView

ACCEPTED = "accepted"
#: A band that was made from a whole spectrum is rejected if a flagged channel is this near [nm].
_HALF_BAND = 10.0
_DESCRIBED = ["sensor", "time", "solz", "senz", "simulated", "run", "station_id", "granule_id", "box_id"]


def screen(
    connection: Connection, values: pd.DataFrame, settings: VicariousSettings
) -> tuple[pd.DataFrame, list[SensorView]]:
    """From one sensor's candidates: a row for each match-up with its ``verdict``, and the views of them."""
    rows = values.drop_duplicates("id").set_index("id")[_DESCRIBED].assign(verdict=ACCEPTED)
    accepted = values[values["accepted"].astype(bool)]
    light = accepted[accepted["quantity"].isin(["rrs", "nlw"]) & accepted["insitu"].notna()]
    unshaded = light[~_shaded(light, gains.shaded(connection, light["id"].unique().tolist()))]
    _reject(rows, "rejected as a match-up", ~rows.index.isin(accepted["id"]))
    _reject(rows, "no in-situ Rrs or nLw", ~rows.index.isin(light["id"]))
    _reject(rows, "self-shading", ~rows.index.isin(unshaded["id"]))
    _reject(rows, "no angles", rows[["solz", "senz"]].isna().any(axis="columns"))
    _reject(rows, "solar zenith", rows["solz"] > settings.max_solar_zenith)
    _reject(rows, "sensor zenith", rows["senz"] > settings.max_sensor_zenith)

    views = _views(connection, rows, accepted, _in_situ_rrs(unshaded), settings)
    facts = pd.concat([pd.DataFrame(), *(one.facts.assign(atmosphere=one.atmosphere) for one in views)])
    rows = rows.join(facts.reindex(columns=["clear", "chl", "aot", "nir_gain", "atmosphere"]))
    rows["chl"] = _measured_chl(connection, rows).fillna(rows["chl"]).fillna(_band_ratio_chl(light))
    _reject(rows, "flagged pixels", rows["clear"] < settings.min_clear)
    _reject(rows, "chlorophyll", rows["chl"] > settings.max_chl)
    _reject(rows, "aerosol", rows["aot"] > settings.max_aot)
    return rows, views


def _reject(rows: pd.DataFrame, verdict: str, failing: pd.Series) -> None:
    """Only the first criterion that fails is recorded."""
    rows.loc[(rows["verdict"] == ACCEPTED) & failing, "verdict"] = verdict


def _shaded(light: pd.DataFrame, flagged: pd.DataFrame) -> pd.Series:
    pairs = light.reset_index().merge(flagged, on="id")
    taken = pairs["insitu_wavelength"]
    gap = (pairs["flagged"] - taken.fillna(pairs["wavelength"])).abs()
    return light.index.isin(pairs.loc[gap <= taken.isna() * _HALF_BAND, "index"])


def _in_situ_rrs(light: pd.DataFrame) -> pd.DataFrame:
    """By match-up and band: Rrs, or else nLw / F0."""
    ranked = light.sort_values("quantity", ascending=False)
    f0 = np.where(ranked["quantity"] == "nlw", solar_spectrum.f0(ranked["wavelength"]), 1)
    return (ranked["insitu"] / f0).groupby([ranked["id"], ranked["wavelength"]]).first().unstack()


def _views(
    connection: Connection,
    rows: pd.DataFrame,
    values: pd.DataFrame,
    rrs: pd.DataFrame,
    settings: VicariousSettings,
) -> list[SensorView]:
    """Return the views. A match-up for which none can be made gets the cause as its verdict."""
    left, views = rows[rows["verdict"] == ACCEPTED], []
    recorded = queries.runs_by_key(connection, left["run"].unique()).set_index("id")["settings"]
    for (key, run), own in left.groupby(["granule_id", "run"], dropna=False):
        try:
            if pd.isna(key):
                views.append(
                    vicarious_views.of_finished(own, values[values["id"].isin(own.index)], rrs, settings)
                )
                continue
            granule, protocol = granules.get(connection, int(key)).record, build(Protocol, recorded[run])
            keys = own["box_id"].to_numpy(np.int64)
            boxes = granules.read_boxes(connection, keys, len(granule.layers), protocol.box)
            views.append(vicarious_views.of_boxes(own, boxes, granule, protocol, rrs, settings))
        except InputError as error:
            _reject(rows, error.cause, rows.index.isin(own.index))
    return views


def _measured_chl(connection: Connection, rows: pd.DataFrame) -> pd.Series:
    """Return the chlorophyll of the shallowest samples of each station's visit."""
    visit = visits.members(connection, rows["station_id"].unique())["visit"]
    found = visits.values(connection, visit, {"chl"}).fillna({"depth": 0})
    top = found[found["depth"] == found.groupby("station_id")["depth"].transform("min")]
    return rows["station_id"].map(visit).map(top.groupby("station_id")["value"].mean()).astype(float)


def _band_ratio_chl(light: pd.DataFrame) -> pd.Series:
    if light.empty:
        return pd.Series(dtype=float)
    rrs = _in_situ_rrs(light)
    found = ALGORITHMS["ocx"](Spectra(rrs.columns.to_numpy(float), rrs.to_numpy(float)), {}, None)
    return pd.Series(found.outputs["chl"].values, rrs.index)
