"""Measurements and match-ups as netCDF-4 that follows the CF conventions."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval import __version__
from ocval.common.netcdf import created, writing
from ocval.common.notice import Notice
from ocval.common.quantities import lookup
from ocval.workflows.query.export import GranuleBoxes

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard", "standard_name": "time"}
_LAT = {"units": "degrees_north", "standard_name": "latitude"}
_LON = {"units": "degrees_east", "standard_name": "longitude"}
_ATTRIBUTES: dict[str, dict[str, str]] = {
    "time": _TIME,
    "lat": _LAT,
    "lon": _LON,
    "depth": {"units": "m", "standard_name": "depth", "positive": "down"},
    "wavelength": {"units": "nm", "standard_name": "radiation_wavelength"},
    "insitu_wavelength": {"units": "nm"},
    "satellite_time": _TIME,
    "time_difference": {"units": "s", "long_name": "satellite time less in situ time"},
    "distance": {"units": "km", "long_name": "distance to the centre of the middle pixel"},
    "solz": {"units": "degree", "standard_name": "solar_zenith_angle"},
    "senz": {"units": "degree", "standard_name": "sensor_zenith_angle"},
    "relaz": {"units": "degree", "long_name": "relative azimuth, 0 on the glint side"},
    "cv": {"units": "1", "long_name": "coefficient of variation of the box"},
    "matchup_index": {"long_name": "the match-up of this pair, counted from 0"},
    **{
        name: {"comment": "in the unit that the variable 'unit' gives for the same element"}
        for name in ("value", "uncertainty", "insitu", "insitu_uncertainty", "satellite", "satellite_sd")
    },
}
#: The columns of ``query matchups`` that belong to a match-up, and not to one of its pairs.
_OF_A_MATCHUP = [
    *("id", "cruise", "station", "time", "lat", "lon", "site", "sensor", "granule", "protocol", "simulated"),
    *("satellite_time", "time_difference", "distance", "solz", "senz", "relaz", "cv", "valid_pixels", "run"),
]
#: Where UDUNITS has another spelling.
_CF_UNITS = {"PSU": "1", "degrees": "degree"}
_NO_INTEGER = -(2**63) + 2
_BOX = ("matchup", "box_line", "box_pixel")


def write_measurements(path: Path, rows: pd.DataFrame, notice: Notice | None) -> None:
    """One point for each value."""
    with _create(path, "In situ measurements", rows, notice) as dataset:
        dataset.featureType = "point"
        _add_table(dataset, "measurement", rows)


def write_matchups(
    path: Path, rows: pd.DataFrame, boxes: Sequence[GranuleBoxes], notice: Notice | None
) -> None:
    """Match-ups, their pairs of values, and the unscreened pixels around them."""
    matchups = rows.drop_duplicates("id")[_OF_A_MATCHUP]
    index = pd.Index(matchups["id"])
    matchups = matchups.assign(
        matchup_accepted=index.isin(rows["id"][rows["accepted"]]),
        has_box=index.isin([key for part in boxes for key in part.matchups]),
    )
    pairs = rows.drop(columns=_OF_A_MATCHUP).assign(matchup_index=index.get_indexer(rows["id"]))
    with _create(path, "Match-ups of satellite and in situ measurements", rows, notice) as dataset:
        _add_table(dataset, "matchup", matchups)
        _add_table(dataset, "pair", pairs)
        if boxes:
            _add_boxes(dataset, index, boxes)


@contextmanager
def new_dataset(
    path: Path, title: str, history: str, *, simulated: bool, **more: Any
) -> Iterator[netCDF4.Dataset]:
    """Create a file with the attributes that all of ocval's files have. It appears only when complete."""
    with created(path) as dataset, writing():
        describe(dataset, title, history, simulated=simulated, **more)
        yield dataset


def describe(dataset: netCDF4.Dataset, title: str, history: str, *, simulated: bool, **more: Any) -> None:
    standard = {"Conventions": "CF-1.11", "title": title + " (SIMULATED)" * simulated}
    standard |= {"source": f"ocval {__version__}", "history": history}
    dataset.setncatts(standard | {"simulated": str(simulated).lower()} | more)


def timed(command: str) -> str:
    """An entry of the attribute ``history``."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {command}"


def _create(
    path: Path, title: str, rows: pd.DataFrame, notice: Notice | None
) -> AbstractContextManager[netCDF4.Dataset]:
    said = {"out_of_date" if notice.out_of_date else "as_of": str(notice)} if notice else {}
    return new_dataset(
        path, title, timed("ocval export netcdf"), simulated=bool(rows["simulated"].any()), **said
    )


def _add_table(dataset: netCDF4.Dataset, dimension: str, rows: pd.DataFrame) -> None:
    dataset.createDimension(dimension, len(rows))
    coordinates = [name for name in ("time", "lat", "lon", "depth") if name in rows]
    for name, column in rows.items():
        variable = _add_column(dataset, name, dimension, column)
        variable.setncatts({"long_name": name.replace("_", " ")} | _ATTRIBUTES.get(name, {}))
        if coordinates and name not in coordinates:
            variable.coordinates = " ".join(coordinates)
        if "comment" in _ATTRIBUTES.get(name, {}) and len(units := rows["unit"].dropna().unique()) == 1:
            variable.units = _CF_UNITS.get(units[0], units[0])


def _add_column(dataset: netCDF4.Dataset, name: str, dimension: str, column: pd.Series) -> Any:
    if pd.api.types.is_datetime64_any_dtype(column):
        column = (column - pd.Timestamp(0)).dt.total_seconds()
    if pd.api.types.is_bool_dtype(column):
        variable = _add_array(dataset, name, (dimension,), column.to_numpy(np.int8, na_value=0), None)
        variable.setncatts({"flag_values": np.array([0, 1], np.int8), "flag_meanings": "no yes"})
    elif pd.api.types.is_integer_dtype(column):
        fill = _NO_INTEGER if column.hasnans else None
        variable = _add_array(
            dataset, name, (dimension,), column.fillna(_NO_INTEGER).to_numpy(np.int64), fill
        )
    elif pd.api.types.is_float_dtype(column):
        variable = _add_array(dataset, name, (dimension,), column.to_numpy(np.float64), np.nan)
    else:
        variable = dataset.createVariable(name, str, (dimension,))
        variable[:] = column.astype("str").fillna("").to_numpy(object)
    return variable


def _add_array(
    dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], array: NDArray[Any], fill: float | None
) -> Any:
    variable = dataset.createVariable(name, array.dtype, dimensions, compression="zlib", fill_value=fill)
    variable[:] = array
    return variable


def _add_boxes(dataset: netCDF4.Dataset, index: pd.Index, parts: Sequence[GranuleBoxes]) -> None:
    """A variable for each layer that any sensor has. A smaller box sits in the middle of the largest."""
    size = max(part.boxes.flags.shape[-1] for part in parts)
    for dimension in _BOX[1:]:
        dataset.createDimension(dimension, size)
    pieces: dict[str, list[tuple[NDArray[np.intp], NDArray[Any]]]] = {}
    described: dict[str, dict[str, Any]] = {}
    conventions: list[dict[str, int]] = []
    for part in parts:
        for name, array, attributes in _box_layers(part, conventions):
            pieces.setdefault(name, []).append((index.get_indexer(part.matchups), array))
            described[name] = attributes
    for name, own in pieces.items():
        dtype = own[0][1].dtype
        fill = np.nan if dtype.kind == "f" else int(netCDF4.default_fillvals["u8"])
        whole = np.full((len(index), size, size), fill, dtype)
        for rows, array in own:
            middle = slice((size - array.shape[-1]) // 2, (size + array.shape[-1]) // 2)
            whole[rows, middle, middle] = array
        located = {} if name in ("box_lat", "box_lon") else {"coordinates": "box_lat box_lon"}
        _add_array(dataset, name, _BOX, whole, fill).setncatts(described[name] | located)


def _box_layers(
    part: GranuleBoxes, conventions: list[dict[str, int]]
) -> list[tuple[str, NDArray[Any], dict[str, Any]]]:
    """Name, pixels and attributes. Flags get a variable for each way of numbering their bits."""
    masks = part.granule.flag_masks
    if masks not in conventions:
        conventions.append(masks)
    number = conventions.index(masks) + 1
    bits = {"flag_masks": np.array(list(masks.values()), np.uint64), "flag_meanings": " ".join(masks)}
    flags = {"long_name": "the processor's pixel flags", **(bits if masks else {})}
    layers: list[tuple[str, NDArray[Any], dict[str, Any]]] = [
        ("box_lat", part.boxes.lat, _LAT),
        ("box_lon", part.boxes.lon, _LON),
        ("box_flags" if number == 1 else f"box_flags_{number}", part.boxes.flags, flags),
    ]
    for position, layer in enumerate(part.granule.layers):
        label = known.label if (known := lookup(layer.quantity)) else layer.quantity
        band = f"{layer.wavelength:g}" if layer.wavelength else ""
        name = re.sub(r"\W", "_", f"box_{layer.quantity}_{band}").rstrip("_")
        long_name = f"{label} at {band} nm" if band else label
        attributes = {"long_name": long_name, "units": _CF_UNITS.get(layer.unit, layer.unit)}
        layers.append((name, part.boxes.values[:, position], attributes))
    return layers
