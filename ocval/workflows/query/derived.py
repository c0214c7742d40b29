"""Listings that are computed from the measurements: ``query bands``, ``replicates`` and ``surface``."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ocval.common.filters import Filters
from ocval.core.optics.bands import nominal_bands
from ocval.core.validation import sea_truth
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.surface import ATTENUATING, surface_samples, to_borrow
from ocval.errors import UsageError
from ocval.records import UNFIT, Flag, Layer
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.queries import insitu, instruments, visits

_SAMPLE = ["observation", "cruise", "station", "time", "lat", "lon", "depth"]
_COLUMNS = [
    *_SAMPLE,
    "sensor",
    "quantity",
    "wavelength",
    "value",
    "unit",
    "uncertainty",
    "method",
    "pairing",
    "brdf",
]
_WHERE = ["cruise", "station", "time", "lat", "lon"]
_WHAT = ["quantity", "wavelength", "method", "unit"]


def at_sensor_bands(store: Store, filters: Filters, *, everything: bool) -> pd.DataFrame:
    """Each spectrum at one sensor's bands, by the rules of matching. The wavelength filter picks bands."""
    if len(filters.sensor) != 1:
        raise UsageError("Name one sensor, as in --sensor MODIS-Aqua.")
    [sensor] = filters.sensor
    bands = nominal_bands(sensor)
    spectra = replace(filters, sensor=(), wavelength=(), quantity=filters.quantity or ("rrs", "lw", "nlw"))
    with store.as_of(filters.as_of).reading() as connection:
        rows = queries.rows(connection, "measurements", spectra, everything=everything)
        _, response = instruments.table(connection, "response", sensor) or (None, None)
    rows = rows[~rows["flag"].str.contains("|".join(UNFIT))].dropna(subset=["wavelength", "value"])
    described = rows.drop_duplicates(["observation", "quantity"])[[*_SAMPLE, "quantity", "unit", "brdf"]]
    layers = [Layer(name, band, "") for name in rows["quantity"].unique() for band in bands]
    samples = rows.assign(
        station_id=rows["observation"], observation_id=rows["observation"], weight=1.0, source_file_id=0
    )
    paired = sea_truth.at_bands(samples, sensor, dict(enumerate(layers)), Protocol.band_tolerance, response)
    found = pd.DataFrame(
        {
            "observation": paired["observation_id"],
            "sensor": sensor,
            "quantity": pd.array([layer.quantity for layer in layers], "str")[paired["layer"]],
            "wavelength": bands[paired["layer"] % len(bands)],
            "value": paired["insitu"],
            "uncertainty": paired["insitu_uncertainty"],
            "method": paired["insitu_method"],
            "pairing": np.where(paired["insitu_wavelength"].isna(), "convolved", "nearest"),
        }
    )
    if filters.wavelength:
        found = found[found["wavelength"].isin(filters.wavelength)]
    return found.merge(described)[_COLUMNS]


def replicates(store: Store, filters: Filters, *, everything: bool) -> pd.DataFrame:
    """Values of one visit, depth, quantity and method. Single values only with ``everything``."""
    rows = _usable(store, filters)
    # Without a depth or position, only the bottle distinguishes the samples.
    rows["sample"] = (rows["ctd_cast"].fillna("") + " " + rows["bottle"].fillna("")).where(
        rows["depth"].isna() | rows["lat"].isna()
    )
    groups = rows.groupby(["_visit", "sample", "depth", *_WHAT], dropna=False, sort=False)
    found = groups.agg(
        **{
            name: ("value", how)
            for name, how in (("n", "size"), ("mean", "mean"), ("sd", "std"), ("min", "min"), ("max", "max"))
        }
    ).reset_index()
    found[_WHERE] = _earliest(rows, groups.ngroup())
    found["cv"] = found["sd"] / found["mean"].abs().where(found["mean"] != 0)
    found = found if everything else found[found["n"] > 1]
    return found[[*_WHERE, "depth", *_WHAT, "n", "mean", "sd", "cv", "min", "max"]].reset_index(drop=True)


def surface(store: Store, filters: Filters, *, everything: bool) -> pd.DataFrame:
    """Each visit's value by the rules of matching. Those sampled too deep only with ``everything``."""
    wanted = filters.quantity or ("chl", "pic", "poc")
    rows = _usable(store, replace(filters, quantity=(*wanted, *ATTENUATING)))
    rows = rows.assign(station_id=rows["_visit"])
    # The filters choose the samples, but not the light that weights them.
    with store.as_of(filters.as_of).reading() as connection:
        offered = visits.attenuating(connection, visits.shared(connection, rows["station_id"].unique()))
    rows = surface_samples(rows, Protocol(), to_borrow(rows, offered, Protocol()))
    rows = rows[rows["quantity"].isin(wanted)]
    rows = rows.assign(weighted=rows["value"] * rows["weight"])
    groups = rows.groupby(["station_id", *_WHAT], dropna=False, sort=False)
    found = groups.agg(
        weighted=("weighted", "sum"),
        weight=("weight", "sum"),
        n=("value", "size"),
        min_depth=("depth", "min"),
        max_depth=("depth", "max"),
    ).reset_index()
    found[_WHERE] = _earliest(rows, groups.ngroup())
    found = found.assign(value=found["weighted"] / found["weight"], method=found["method"].replace("", None))
    found = found if everything else found[found["min_depth"] <= Protocol.max_depth]
    return found[[*_WHERE, *_WHAT, "value", "n", "min_depth", "max_depth"]].reset_index(drop=True)


def _earliest(rows: pd.DataFrame, group: pd.Series) -> pd.DataFrame:
    """Each group's name, time and place: those of the first row of its earliest station."""
    start = rows["time"].mask(rows["flag"].str.contains(Flag.NO_TIME.value)).groupby(rows["_station"])
    ranked = (
        rows[_WHERE].assign(group=group, start=start.transform("min")).sort_values("start", kind="stable")
    )
    return ranked.groupby("group")[_WHERE].first().reset_index(drop=True)


def _usable(store: Store, filters: Filters) -> pd.DataFrame:
    with store.as_of(filters.as_of).reading() as connection:
        rows = insitu.measurements(connection, filters)
    return rows[rows["value"].notna() & ~rows["flag"].str.contains("|".join(UNFIT))].copy()
