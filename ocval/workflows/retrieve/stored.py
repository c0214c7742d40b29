"""The store's Rrs as algorithms take it, and what was measured during the same visits."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.filters import Filters
from ocval.common.settings import build
from ocval.core.biooptics.algorithm import Spectra
from ocval.core.optics import sun
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.sea_truth import comparable
from ocval.core.validation.surface import ATTENUATING, SERIES, surface_samples
from ocval.store import queries
from ocval.store.db.database import Connection
from ocval.store.queries import granules, spectra, visits

#: Absorption that is derived from two measured parts: the first, the second, and the second's sign.
_PARTS = {"aph": ("ap", "ad", -1), "adg": ("ag", "ad", 1)}


@dataclass(frozen=True)
class StoredSpectra:
    #: A row for each spectrum, with ``id`` (of the observation or match-up), ``station_id`` and ``cruise``.
    rows: pd.DataFrame
    spectra: Spectra


def in_situ(connection: Connection, filters: Filters) -> StoredSpectra:
    rows, values = spectra.in_situ(connection, filters)
    return _assemble(connection, rows, values, rows["time"].mask(rows["date_only"]), None)


def satellite(connection: Connection, filters: Filters) -> list[StoredSpectra]:
    """The accepted match-ups, one sensor at a time."""
    rows, finished = spectra.satellite(connection, filters)
    values = pd.concat([finished, *_box_means(connection, rows)]).dropna()
    return [
        _assemble(connection, own, values[values["id"].isin(own["id"])], own["time"], str(sensor))
        for sensor, own in rows[rows["id"].isin(values["id"])].groupby("sensor")
    ]


def _box_means(connection: Connection, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The Rrs of each box by its protocol. The stored pairs hold only the bands measured in situ."""
    recorded = queries.runs_by_key(connection, rows["run_id"].unique()).set_index("id")["settings"]
    for (key, run), own in rows.groupby(["granule_id", "run_id"]):
        # Imported here, so that in-situ spectra do not need numba.
        from ocval.core.validation.screening import screen

        granule, protocol = granules.get(connection, int(key)).record, build(Protocol, recorded[run])
        keys, positions = np.unique(own["box_id"].to_numpy(np.int64), return_inverse=True)
        boxes = granules.read_boxes(connection, keys, len(granule.layers), protocol.box)
        screened = screen(boxes, granule, protocol, list(comparable(granule.layers)))
        means = np.where(screened.present >= screened.needed[:, None], screened.value, np.nan)[positions]
        for index, layer in enumerate(granule.layers):
            if layer.quantity == "rrs" and layer.wavelength:
                yield own[["id"]].assign(wavelength=float(layer.wavelength), value=means[:, index])


def _assemble(
    connection: Connection, rows: pd.DataFrame, values: pd.DataFrame, time: pd.Series, sensor: str | None
) -> StoredSpectra:
    rrs = values.groupby(["id", "wavelength"])["value"].mean().unstack().reindex(rows["id"])
    known = {name: rows[name].to_numpy(float) for name in ("lat", "lon", "solz", "senz") if name in rows}
    computed = sun.position(time.to_numpy(), known["lat"], known["lon"])[0]
    known["solz"] = np.where(np.isnan(known.get("solz", computed)), computed, known.get("solz", computed))
    stations = rows["station_id"]
    truth = SeaTruth(connection, stations, spectra.CONDITION_QUANTITIES)
    for condition, names in spectra.CONDITIONS.items():
        choices = pd.DataFrame({name: truth.at(stations, name) for name in names})
        known[condition] = choices.bfill(axis="columns").iloc[:, 0].to_numpy(float)
    known["water_depth"] = np.abs(known["water_depth"])
    if np.isfinite(ag355 := truth.at(stations, "ag", 355)).any():
        known["ag355"] = ag355
    found = Spectra(rrs.columns.to_numpy(float), rrs.to_numpy(float, copy=True), sensor, known)
    return StoredSpectra(rows.reset_index(drop=True), found)


def choosing_spectra(filters: Filters) -> Filters:
    """Remove the filters that apply to the measured value and not to the spectrum."""
    return replace(filters, quantity=(), wavelength=(), method=())


class SeaTruth:
    """The surface values of some visits by the rules of matching, of any method or of ``methods``."""

    def __init__(
        self,
        connection: Connection,
        stations: pd.Series,
        quantities: Collection[str],
        methods: Collection[str] = (),
    ) -> None:
        parts = {part for name in quantities for part in _PARTS.get(name, ())[:2]}
        #: ``visit, cruise, time`` by station.
        self.members = visits.members(connection, stations.unique())
        samples = visits.values(connection, self.members["visit"], {*quantities, *parts, *ATTENUATING})
        if methods:
            chosen = samples["method"].str.lower().isin([method.lower() for method in methods])
            samples = samples[chosen | ~samples["quantity"].isin(quantities)]
        rows = surface_samples(samples, Protocol())
        means = (
            rows.assign(value=rows["value"] * rows["weight"])
            .groupby([*SERIES, "wavelength"], dropna=False)
            .agg(value=("value", "sum"), weight=("weight", "sum"), depth=("depth", "min"))
            .reset_index()
        )
        self._means = means.assign(value=means["value"] / means["weight"])[
            means["depth"] <= Protocol.max_depth
        ]
        self.files: list[int] = rows["source_file_id"].unique().tolist()

    def visit(self, stations: pd.Series) -> pd.Series:
        return self.members["visit"].reindex(stations).set_axis(stations.index)

    def at(self, stations: pd.Series, quantity: str, wavelength: float | None = None) -> Floats:
        """The value of each station's visit, from the nearest band within the tolerance; or NaN."""
        rows = self._means[self._means["quantity"] == quantity]
        if wavelength is None:
            rows = rows[rows["wavelength"].isna()]
        else:
            rows = rows.assign(gap=(rows["wavelength"] - wavelength).abs())
            rows = rows[rows["gap"] <= Protocol.band_tolerance].sort_values("gap", kind="stable")
        by_visit = rows.groupby("station_id")["value"].first()
        values: Floats = by_visit.reindex(self.visit(stations)).to_numpy(float)
        if quantity not in _PARTS:
            return values
        first, second, sign = _PARTS[quantity]
        summed = self.at(stations, first, wavelength) + sign * self.at(stations, second, wavelength)
        return np.where(np.isnan(values), summed, values)
