"""The position and depth of each row, from its fields or else from the header.

A latitude or longitude may be in decimal degrees, or in degrees, minutes and seconds with a hemisphere.
"""

import math
import re

import numpy as np

from ocval.common.arrays import Floats
from ocval.common.columns import ALIASES
from ocval.common.units import ratio
from ocval.errors import InputError

from .seabass_syntax import SeabassHeader
from .table import Table, shown, to_number

#: Suffixes of the fields that hold the minutes, seconds and hemisphere of ``lat`` or ``lon``.
PARTS = ("_min", "_sec", "_hemisphere")
_PART = r"(\d{1,5}(?:\.\d*)?)"
_SEXAGESIMAL = re.compile(rf"([+-]?) ?{_PART}(?:[ :-]+{_PART}(?:[ :-]+{_PART})?)?")
_SYMBOLS = re.compile(r"deg(?:rees?)?|min|sec|[°º˚*'\"`\u00b4\u2018\u2019\u201d\u2032\u2033]")
_HEMISPHERE = re.compile(r"(?<![a-z])(?:n(?:orth)?|s(?:outh)?|e(?:ast)?|w(?:est)?)(?![a-z])")
_BAD_MINUTES = (
    "which does not fit its degrees",
    "Give whole degrees, and minutes and seconds below 60; or name the column with --column",
)
_LAT_FIELDS = ALIASES["lat"]
_LON_FIELDS = ALIASES["lon"]
PLACE_FIELDS = (
    *_LAT_FIELDS,
    *_LON_FIELDS,
    "depth",
    *(name + part for name in ("lat", "lon") for part in PARTS),
)
#: Longest side of a bounding box whose centre may be used as the station's position [km].
MAX_HEADER_BOX = 10.0
_KM_PER_DEGREE = 111.2
_FEET = dict.fromkeys(("ft", "feet"), 0.3048)
DECIBARS = ("dbar", "dbars", "db", "decibar", "decibars")
#: A profiler at the surface can read slightly negative. Less is a height or a reversed axis [m].
HIGHEST_DEPTH = -2.0
_DEEPEST = 12000.0
#: Range of air pressure at sea level [hPa].
_AIR_PRESSURES = (870, 1090)


def row_positions(
    table: Table, header: SeabassHeader, given: tuple[float, float] | None = None
) -> tuple[Floats, Floats]:
    """Return latitude and longitude (-180 to 180), both NaN where either is unknown.

    The ``given`` position is used only if neither the rows nor the header have one.
    """
    lat = _degrees(table, _LAT_FIELDS, -90, 90)
    lon = _degrees(table, _LON_FIELDS, -180, 360)
    if not table.has_any("positions", lat + lon):
        lat[:], lon[:] = _header_position(table, header)
        if given and np.isnan(lat + lon).all():
            lat[:], lon[:] = given
    unknown = np.isnan(lat + lon)
    table.warn_of_rows(unknown, "have no position, and are flagged no_position")
    # Rounding removes the floating-point error of the subtraction, so that 275.1 equals -84.9.
    lon = np.where(lon > 180, np.round(lon - 360, 10), lon)
    return np.where(unknown, np.nan, lat), np.where(unknown, np.nan, lon)


def row_depths(table: Table, header: SeabassHeader) -> Floats:
    """Return depth [m], positive down, and NaN where it is unknown."""
    for name in ("depth", "bin_depth"):
        if name in table and table.has_any(name, depths := table.coordinates(name)):
            factor = _metres_per_unit(table, header, name)
            too_deep = np.abs(depths) > _DEEPEST / factor
            table.refuse(too_deep, name, "deeper than any sea", "Correct it, or declare it in /missing")
            depths *= factor
            if (depths < HIGHEST_DEPTH).any():
                table.warn(
                    f"Depth is positive down, so {np.nanmin(depths):g} is read as above the surface; "
                    "if it marks a missing value, give it with --missing"
                )
            return depths
    in_decibars = "pressure" in table and table.units.get("pressure", "dbar").lower() in DECIBARS
    if in_decibars and table.has_any("pressure", pressures := table.coordinates("pressure")):
        low, high = _AIR_PRESSURES
        if "pressure" in table.units or table.anywhere(
            "sea pressure", ((pressures < low) | (pressures > high)).any()
        ):
            table.warn("There is no depth, so pressure is used as depth, at 1 m per dbar")
            return pressures
        table.warn("Pressure has no unit and is read as air pressure; if in dbar, say so with --column")
    return np.full(len(table), _header_depth(table, header))


def parse_degrees(text: str, hemispheres: str) -> float:
    """Return signed degrees, or raise ValueError. ``hemispheres`` is ``ns`` or ``ew``."""
    if (number := to_number(text)) is not None:
        return number
    text = _SYMBOLS.sub(" ", text.lower().replace(",", "."))
    letters = [word[0] for word in _HEMISPHERE.findall(text)]
    match = _SEXAGESIMAL.fullmatch(_HEMISPHERE.sub(" ", text).strip())
    if not match or len(letters) > 1 or not set(letters) <= set(hemispheres):
        raise ValueError(text)
    parts = [float(part) for part in match.groups()[1:] if part]
    contradicts = match[1] == "-" and letters == [hemispheres[0]]
    if contradicts or any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise ValueError(text)
    degrees = round(sum(part / 60**index for index, part in enumerate(parts)), 10)
    return -degrees if match[1] == "-" or letters == [hemispheres[1]] else degrees


def column_degrees(table: Table, name: str, hemispheres: str) -> Floats:
    """Return a field in signed degrees, using other fields or its unit for the minutes and hemisphere."""
    unit = table.units.get(name, "").lower()
    degrees = (
        _degrees_from_text(table, name, hemispheres) if table.holds_words(name) else table.coordinates(name)
    )
    size = np.abs(degrees)
    if re.match(r"d+\.?mm|deg[a-z]*\W*min", unit):
        packed = table.map(name, lambda cell: len(re.findall(r"[\d.]+", cell)) == 1, bool)
        if not re.match(r"d+mm(?!\.?ss)", unit):
            fix = "Put a space before the minutes or, if it is decimal, give the unit degrees with --column"
            unclear = size > 0 if "ss" in unit else size % 1 > 0
            table.refuse(packed & unclear, name, f"in {unit}, which is not read", fix)
            packed[:] = False
        table.refuse(packed & (size % 100 >= 60), name, f"which is not {unit}", "Correct it, or its unit")
        size = np.where(packed, size // 100 + size % 100 / 60, size)
    for part, per_degree in ((f"{name}_min", 60), (f"{name}_sec", 3600)):
        if part in table:
            parts = np.abs(table.coordinates(part))
            table.refuse((parts >= 60) | (size % 1 > 0) & (per_degree == 60), part, *_BAD_MINUTES)
            size = size + parts / per_degree
    negative = np.signbit(degrees)
    if (column := f"{name}_hemisphere") in table:
        letters = table.map(column, lambda cell: cell[:1].lower())
        wrong = ~np.isin(letters, list(hemispheres)) & ~np.isnan(size)
        fix = f"Write {' or '.join(hemispheres.upper())} or, if it is something else, name it with --column"
        table.refuse(wrong, column, "which is not a hemisphere", fix)
        negative |= letters == hemispheres[1]
    elif [word[0] for word in _HEMISPHERE.findall(_SYMBOLS.sub(" ", unit))] == [hemispheres[1]]:
        # Under a heading such as "Longitude (W)", some files also have a minus sign.
        bare = table.map(name, lambda cell: not _HEMISPHERE.search(_SYMBOLS.sub(" ", cell.lower())), bool)
        negative ^= bare & table.anywhere(f"positive {name}", (degrees[bare] > 0).any())
    return np.where(negative, -1, 1) * np.where(size == np.abs(degrees), size, np.round(size, 10))


def _degrees_from_text(table: Table, name: str, hemispheres: str) -> Floats:
    def parse(cell: str) -> float:
        try:
            return math.nan if table.fill.is_missing(cell) else parse_degrees(cell, hemispheres)
        except ValueError:
            return math.inf

    degrees = table.map(name, parse, float)
    example = f"43 30.5 {hemispheres[0].upper()}"
    table.refuse(np.isinf(degrees), name, "which is not a position", f"Give decimal degrees, or {example}")
    return degrees


def _degrees(table: Table, names: tuple[str, ...], low: float, high: float) -> Floats:
    if (name := table.first(*names)) is None:
        return np.full(len(table), np.nan)
    degrees = column_degrees(table, name, "ns" if names == _LAT_FIELDS else "ew")
    fix = "Give decimal degrees or, for 4330.5, the unit ddmm.mm (in a table, with --column)"
    table.refuse((degrees < low) | (degrees > high), name, f"outside {low} to {high}", fix)
    return degrees


def _header_position(table: Table, header: SeabassHeader) -> tuple[float, float]:
    lats = _header_bounds(header, ("south_latitude", "north_latitude"), -90, 90)
    lons = _header_bounds(header, ("west_longitude", "east_longitude"), -180, 360)
    if not lats or not lons:
        return math.nan, math.nan
    # Take the shorter arc, for a box across the date line or one with east and west exchanged.
    width = 360 if lons[-1] - lons[0] == 360 else math.remainder(lons[-1] - lons[0], 360)
    lat, lon = (lats[0] + lats[-1]) / 2, math.remainder(lons[0] + width / 2, 360)
    size = _KM_PER_DEGREE * max(abs(lats[-1] - lats[0]), abs(width) * math.cos(math.radians(lat)))
    if size > MAX_HEADER_BOX:
        table.warn(f"The header's bounding box is {size:.0f} km across, too large to use as a position")
        return math.nan, math.nan
    return round(lat, 10), round(lon, 10)


def _header_bounds(header: SeabassHeader, keys: tuple[str, str], low: float, high: float) -> list[float]:
    bounds = {key: number for key in keys if (number := header.number(key)) is not None}
    for key, bound in bounds.items():
        if not low <= bound <= high:
            raise header.error(key, f"outside {low} to {high}", "Give decimal degrees")
    return list(bounds.values())


def _metres_per_unit(table: Table, header: SeabassHeader, name: str) -> float:
    unit = table.units.get(name, "m").lower()
    if unit in DECIBARS:
        table.warn("Depth is in dbar, and is read at 1 m per dbar")
        return 1.0
    if (factor := ratio(unit, "m") or _FEET.get(unit)) is None:
        raise InputError(f"{name} is in {shown(unit)}", "Give it in m", line=header.lines.get("units"))
    return factor


def _header_depth(table: Table, header: SeabassHeader) -> float:
    try:
        depth = header.number("measurement_depth")
    except InputError:
        depth = math.inf
    if depth is not None and not HIGHEST_DEPTH <= depth <= _DEEPEST:
        table.warn(
            f"/measurement_depth is {shown(header.keys['measurement_depth'])}, so depth is left unknown"
        )
        return math.nan
    return math.nan if depth is None else depth
