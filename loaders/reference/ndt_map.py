"""A map of the nitrate-depletion temperature: a netCDF grid, or a table of lat, lon and ndt."""

import math
import re
from typing import Any

import numpy as np

from ocval.common.arrays import Floats
from ocval.common.columns import ALIASES
from ocval.errors import InputError
from ocval.raw_records import ReferenceTable
from ocval.records import Loader, Records
from ocval.source import Source

from ..netcdf import NETCDF_MAGIC, attribute, open_dataset, read_values, unpack
from ..text.decoding import head_lines, read_lines
from ..text.number_rows import parse_rows, strip_line

_NAMES = {
    "lat": re.compile("|".join(ALIASES["lat"])),
    "lon": re.compile("|".join(ALIASES["lon"])),
    "ndt": re.compile(r"ndt(_?(deg)?c)?|nitr(ate|ogen)_depletion_temp(erature)?"),
}
_COMMENT = re.compile(r"!|#(?!N/A|[A-Z/0]+[!?])")
_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_NO_VALUE = re.compile(r'(?:^|(?<=[,;\t])) *"?(na|#?n/a|null)?"? *(?=[,;\t]|$)', re.IGNORECASE)
#: Valid range of a sea temperature [degC]. A value of -99 or less is a fill value.
_COLDEST, _WARMEST, _FILL = -10, 45, -99
_MAX_CELLS, _MAX_ROWS = 10_000_000, 1_100_000


def recognise(source: Source) -> bool:
    if not _is_netcdf(source):
        return _names_line(head_lines(source)) is not None
    try:
        with open_dataset(source) as dataset:
            found = _roles(list(dataset.variables))
            # A granule of retrievals may carry ndt too, but not on axes of latitude and longitude.
            return len(found) == len(_NAMES) and dataset[found["lat"]].ndim == dataset[found["lon"]].ndim == 1
    except InputError:
        return False


def read(source: Source) -> Records:
    warnings: list[str] = []
    if _is_netcdf(source):
        with open_dataset(source) as dataset:
            lat, lon, values = _from_netcdf(dataset)
    else:
        lines, warnings = read_lines(source)
        lat, lon, values = _from_lines(lines)
    if np.isnan(values).all():
        raise InputError("the map holds no temperature", "Copy the file again")
    arrays = {"lat": lat, "lon": lon, "values": values}
    return Records(tables=[ReferenceTable("ndt", source.name, arrays)], warnings=warnings)


def _is_netcdf(source: Source) -> bool:
    try:
        return source.head.startswith(NETCDF_MAGIC)
    except InputError:
        return False


def _roles(names: list[str]) -> dict[str, str]:
    return {role: name for role, form in _NAMES.items() for name in names if form.fullmatch(name.lower())}


def _names(line: str) -> list[str]:
    return re.split(r"[\s,;]+", strip_line(_UNIT.sub("", line)).lower().lstrip("# "))


def _names_line(lines: list[str]) -> int | None:
    for number, line in enumerate(lines[:30], start=1):
        if len(line) < 200 and len(_names(line)) == len(_roles(_names(line))) == len(_NAMES):
            return number
    return None


def _from_netcdf(dataset: Any) -> tuple[Floats, Floats, Floats]:
    found = _roles(list(dataset.variables))
    if len(found) < len(_NAMES):
        raise InputError("lat, lon or ndt is missing", "Give the variables these names")
    lat, lon, ndt = (dataset[found[role]] for role in _NAMES)
    dimensions = tuple(name for name, size in zip(ndt.dimensions, ndt.shape, strict=True) if size != 1)
    axes = (*lat.dimensions, *lon.dimensions)
    if len(axes) != 2 or dimensions not in (axes, axes[::-1]):
        raise InputError("ndt is not one map over latitude and longitude", "Save a single 2-D grid")
    _check_size(math.prod(ndt.shape))
    packed = np.squeeze(read_values(ndt))
    missing = np.isin(packed, attribute(ndt, "missing_value", np.nan))
    values = np.where(missing, np.nan, unpack(ndt, packed).astype(float))
    if str(attribute(ndt, "units", "")).lower() in ("k", "kelvin", "degk"):
        values -= 273.15
    grid = np.meshgrid(*(unpack(axis, read_values(axis)).astype(float) for axis in (lat, lon)), indexing="ij")
    return _to_map(grid[0].ravel(), grid[1].ravel(), (values if dimensions == axes else values.T).ravel(), [])


def _from_lines(lines: list[str]) -> tuple[Floats, Floats, Floats]:
    start = _names_line(lines)
    if start is None:
        raise InputError("no line names the columns lat, lon and ndt", "Add one, with no other column")
    if len(lines) > _MAX_ROWS:
        raise InputError(f"the table has more than {_MAX_ROWS:,} rows", "Save the map as netCDF")
    names = _names(lines[start - 1])
    rows = [
        (number, text if len(_names(text)) == len(names) and "a" not in text.lower() else _filled(text))
        for number, text in enumerate(lines[start:], start=start + 1)
        if strip_line(text) and not _COMMENT.match(strip_line(text)) and _names(text) != names
    ]
    table = parse_rows(rows, len(names))
    lat, lon, ndt = (table[:, names.index(name)] for name in _roles(names).values())
    return _to_map(lat, lon, ndt, [number for number, _ in rows])


def _filled(row: str) -> str:
    """Put NaN in the first cell of a row that is empty or marked as missing."""
    return _NO_VALUE.sub("nan", row, count=1)


def _to_map(lat: Floats, lon: Floats, ndt: Floats, lines: list[int]) -> tuple[Floats, Floats, Floats]:
    """Return increasing axes, with longitude from -180 to 180, and NaN in the cells that are not given."""

    def refuse(bad: Any, cause: str, fix: str) -> None:
        if bad.any():
            raise InputError(cause, fix, line=lines[bad.argmax()] if lines else None)

    refuse(~((abs(lat) <= 90) & (lon >= -180) & (lon <= 360)), "a position is not on Earth", "Correct it")
    ndt = np.where(ndt <= _FILL, np.nan, ndt)
    refuse(
        (ndt < _COLDEST) | (ndt > _WARMEST), f"ndt is not within {_COLDEST} to {_WARMEST}", "Give it in degC"
    )
    east = np.round(np.where(lon >= 180, lon - 360, lon), 5).astype(float)
    (lats, rows), (lons, columns) = _axis(lat), _axis(east)
    _check_size(len(lats) * len(lons))
    values = np.full((len(lats), len(lons)), np.nan)
    given = ~np.isnan(ndt)
    values[rows[given], columns[given]] = ndt[given]
    # A last meridian that repeats the first is merged with it, and their values may differ.
    seam = np.isin(lon, (lon.min(), lon.max())) & (np.ptp(lon) == 360)
    clash = given & (values[rows, columns] != ndt) & ~seam
    refuse(clash, "a position is repeated with another temperature", "Keep one")
    return lats, lons, values


def _axis(degrees: Floats) -> tuple[Floats, Any]:
    """Return the nodes, and each value's index among them. Nodes missing from a regular grid are added."""
    nodes = np.unique(degrees)
    if len(nodes) < 2:
        raise InputError(
            "the map does not span two latitudes and two longitudes", "Give a grid, or use --ndt"
        )
    steps = np.diff(nodes) / np.diff(nodes).min()
    if np.allclose(steps, np.round(steps), rtol=0.01) and steps.sum() < 50_000:
        places = np.concatenate([[0], np.cumsum(np.round(steps))])
        nodes = np.interp(np.arange(places[-1] + 1), places, nodes)
    return nodes, np.searchsorted(nodes, degrees)


def _check_size(cells: int) -> None:
    if cells > _MAX_CELLS:
        raise InputError(f"the map has more than {_MAX_CELLS:,} cells", "Put it on a coarser, regular grid")


LOADER = Loader("ndt-map", recognise, read, priority=20)
