"""Turn the rows of a converted file or a bottle file into observations and measurements."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats, Times
from ocval.common.quantities import lookup
from ocval.core.optics.earth import arc_km, unit_vectors
from ocval.core.optics.water import fresh_water_depth, sea_depth
from ocval.errors import InputError
from ocval.records import OBSERVATION_COLUMNS, Column, Flag, Records, Samples, conform
from ocval.source import Source

from ..samples.parts import whole_profiles
from ..text.table import shown
from .header import SeabirdHeader, names, position
from .times import TIME_COLUMNS

# The meanings of Sea-Bird's short variable names, which are the only names in a bottle file

#: T68 / T90 over the ocean's range: Saunders (1990), WOCE Newsletter 10.
_IPTS68 = 1.00024
_DBAR_PER_PSI = 0.689476
#: Depth columns for salt water and for fresh, and their units [m].
_SALT_DEPTHS = {"depsm": 1.0, "deps": 1.0, "depsf": 0.3048}
_FRESH_DEPTHS = {"depfm": 1.0, "depf": 1.0, "depff": 0.3048}
#: Water is fresh if a column stays below its limit, which is a salinity of about 2.
_FRESH_LIMITS = {"sal00": 2.0, "c0s/m": 0.3, "c0ms/cm": 3.0, "c0us/cm": 3000.0}

#: Columns of time, position and scan counts, which are not measurements.
BOOKKEEPING = {
    **dict.fromkeys(TIME_COLUMNS, "time"),
    **dict.fromkeys((*_SALT_DEPTHS, *_FRESH_DEPTHS), "depth"),
    **dict.fromkeys(("scan", "nbin", "nbf", "bpos", "pumps", "moderror"), "ignored"),
    "latitude": "lat",
    "longitude": "lon",
    "flag": "flag",
}

_TEMPERATURE = re.compile(r"t(?P<sensor>0|1|v2|nc|49|38)(?P<scale>90|68)(?P<unit>[cf]?)")
_PRESSURE = re.compile(r"pr(?:(?:d|s|50)?(?P<unit>[me]))?")
_UNITS = {
    r".*us/cm|specc": "uS cm-1",
    r".*ms/cm": "mS cm-1",
    r"c\d?s/m": "S m-1",
    r".*ml/l": "ml l-1",
    r".*mg/l": "mg l-1",
    r".*mm/kg": "umol kg-1",
    r".*mm/l": "umol l-1",
    r"sbeox\dps|cstartr\d|xmiss|cpar": "%",
    r"sbeox\dv|v\d+": "V",
    r"(sigma-.|density)\d\d": "kg m-3",
    r"potemp\d+c": "degC",
    r"fleco-afl\d?|wetstar\d?|wetcdom\d?|flc|flcuva": "mg m-3",
    r"cstarat\d|bat": "m-1",
    r"altm": "m",
    r"dz/dtm|(avg)?sv[cdw]m": "m s-1",
}


@dataclass(frozen=True)
class Variable:
    """A column's stored value is ``(number + offset) * factor``."""

    quantity: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0
    note: str = ""


def describe(names: Iterable[str], units: Mapping[str, str], header: SeabirdHeader) -> dict[str, Variable]:
    """Return the measured columns. If two have the same quantity, the later one keeps Sea-Bird's name."""
    names = [name for name in names if name not in BOOKKEEPING]
    sensors = {match["sensor"] for match in map(_TEMPERATURE.fullmatch, names) if match}
    # A thermosalinograph's own thermometer is inside the ship, and its second is at the intake.
    preferred = ("38", "1") if header.thermosalinograph else ()
    primary = next((one for one in (*preferred, "0", "v2", "nc", "49", "38") if one in sensors), None)
    variables: dict[str, Variable] = {}
    for name in names:
        known = _known(name, primary)
        if known is None or any(known.quantity == other.quantity for other in variables.values()):
            known = _as_named(name, units.get(name, "unknown"))
        variables[name] = known
    return variables


def _known(name: str, primary: str | None) -> Variable | None:
    if match := _TEMPERATURE.fullmatch(name):
        factor, offset = (5 / 9, -32.0) if match["unit"] == "f" else (1.0, 0.0)
        quantity = "wt" if match["sensor"] == primary else "wt_secondary"
        if match["scale"] == "68":
            return Variable(quantity, "degC", factor / _IPTS68, offset, "from IPTS-68 to ITS-90")
        return Variable(quantity, "degC", factor, offset)
    if match := _PRESSURE.fullmatch(name):
        return Variable("pressure", "dbar", _DBAR_PER_PSI if match["unit"] == "e" else 1.0)
    quantity = {"sal00": "sal", "sal11": "sal_secondary"}.get(name, "")
    return Variable(quantity, "PSU") if quantity else None


def _as_named(name: str, stated_unit: str) -> Variable:
    unit = next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, name)), stated_unit)
    # Sea-Bird writes theta as a byte that each code page shows as another letter.
    own = re.sub(r"[^a-z0-9]+", "_", re.sub(r"^sigma-[^\x00-\x7f]+", "sigma_theta", name)).strip("_")
    return Variable(f"ctd_{own}" if not own or lookup(own) else own, unit)


def depths(
    columns: Mapping[str, Floats], variables: Mapping[str, Variable], lat: Floats, header: SeabirdHeader
) -> Floats:
    """Depth [m] from a depth column, or else from pressure; NaN if there is neither."""
    salt = next((name for name in _FRESH_LIMITS if name in columns and np.nansum(columns[name]) > 0), None)
    fresh = salt is not None and np.nanmax(columns[salt]) < _FRESH_LIMITS[salt]
    for name, factor in (_FRESH_DEPTHS | _SALT_DEPTHS if fresh else _SALT_DEPTHS | _FRESH_DEPTHS).items():
        if name in columns and np.isfinite(columns[name]).any():
            return columns[name] * factor
    gauge = next((name for name, variable in variables.items() if variable.quantity == "pressure"), None)
    if gauge is None:
        return np.full(len(lat), np.nan)
    pressure = columns[gauge] * variables[gauge].factor
    if fresh:
        header.warnings.append("The water holds almost no salt, so depth is computed for fresh water")
        return fresh_water_depth(pressure)
    return sea_depth(pressure, np.nan_to_num(lat, nan=45.0))


# The rows

#: Every number and name is right-aligned in this many characters. A long one has no space before it.
CELL_WIDTH = 11
#: A part of a large file has about this many values, with each row counted as three more.
PART_VALUES = 1_000_000
_BAD_FLAG = -9.99e-29
#: A larger value is not a real reading, and could overflow.
_LARGEST = 1e30


@dataclass
class Rows:
    """The rows of a file. Columns have Sea-Bird's names in lower case."""

    lines: list[int]
    columns: dict[str, Floats]
    units: dict[str, str] = field(default_factory=dict)
    deviations: dict[str, Floats] = field(default_factory=dict)


def cells(text: str, count: int) -> list[str]:
    """Split at spaces or, where that gives another count, every ``CELL_WIDTH`` from the right."""
    text = text.rstrip()
    if len(words := text.split()) == count or not 0 <= count * CELL_WIDTH - len(text) < CELL_WIDTH * count:
        return words
    text = text.rjust(count * CELL_WIDTH)
    return [text[start : start + CELL_WIDTH].strip() for start in range(0, len(text), CELL_WIDTH)]


def numbers(text: str, count: int, line: int, *, blanks: bool = False) -> list[float]:
    try:
        found = [float(cell or ("nan" if blanks else "")) for cell in cells(text.lstrip(), count)]
    except ValueError:
        found = []
    if len(found) != count:
        raise InputError(
            f"the row {shown(text.strip())} is not {count} numbers",
            "Correct it or, if the file is cut short, copy it again",
            line=line,
        )
    return found


def by_name(headings: Iterable[str], table: Floats, header: SeabirdHeader) -> dict[str, Floats]:
    """The columns, with NaN for ``bad_flag``. ``flag`` becomes 1 for a scan that is marked bad."""
    bad = np.isclose(table, header.number("bad_flag", _BAD_FLAG), rtol=1e-4, atol=0)
    clean = np.where(bad | (np.abs(table) > _LARGEST), np.nan, table)
    columns: dict[str, Floats] = {}
    for index, name in enumerate(map(str.lower, headings)):
        if name == "flag":
            columns[name] = np.maximum(columns.get(name, 0), bad[:, index].astype(float))
        elif name not in columns:
            columns[name] = clean[:, index]
        elif name not in BOOKKEEPING:
            columns[f"{name}_{index}"] = clean[:, index]
    return columns


def to_records(
    source: Source,
    header: SeabirdHeader,
    rows: Rows,
    times: Times,
    bottles: list[str] | None = None,
    adjust: Callable[[pd.DataFrame, list[str]], None] | None = None,
) -> Records:
    """``adjust`` may change the observations of the whole file, and add to its warnings."""
    variables = describe(rows.columns, rows.units, header)
    lat, lon = _positions(source, header, rows)
    depth = depths(rows.columns, variables, lat, header)
    observations = pd.DataFrame(
        {"line": rows.lines, "time": times, "lat": lat, "lon": lon, "depth": depth, "bottle": bottles}
    ).assign(**names(header, source.name))
    flags = _flags(observations, rows, header)
    observations = conform(observations, OBSERVATION_COLUMNS)
    if adjust:
        adjust(observations, header.warnings)
    size = max(PART_VALUES // (len(variables) + 3), 1)
    parts = whole_profiles(
        Samples(observations[part], _measurements(rows, variables, flags, part))
        for part in (slice(start, start + size) for start in range(0, len(observations), size))
    )
    return Records(
        header={"keys": header.keys, "comments": header.comments},
        samples=next(parts),
        more_samples=parts,
        columns=[_explained(name, rows, variables) for name in rows.columns],
        warnings=header.warnings,
    )


def drift_km(observations: pd.DataFrame) -> float:
    """Return the largest distance of a row from the first [km]."""
    points = unit_vectors(observations["lat"], observations["lon"])
    return float(arc_km(points, points[:1]).max())


def _positions(source: Source, header: SeabirdHeader, rows: Rows) -> tuple[Floats, Floats]:
    unknown = np.full(len(rows.lines), np.nan)
    lat, lon = (rows.columns.get(name, unknown) for name in ("latitude", "longitude"))
    fixed = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    # A ship on station stays at the header's position; one under way does not.
    fallback = position(header) if header.profiler or not fixed.any() else (np.nan, np.nan)
    if np.isnan(fallback[0]) and not fixed.any():
        fallback = source.options.position or fallback
    if header.thermosalinograph and not fixed.any() and np.isfinite(fallback[0]):
        header.warnings.append("The rows have no positions of their own, so all are put at one place")
    lat, lon = np.where(fixed, lat, fallback[0]), np.where(fixed, lon, fallback[1])
    return lat, np.where(lon > 180, np.round(lon - 360, 10), lon)


def _flags(observations: pd.DataFrame, rows: Rows, header: SeabirdHeader) -> pd.Series:
    """The flags of each row, joined."""
    causes = {
        Flag.BAD: (rows.columns.get("flag", np.zeros(len(rows.lines))) > 0, "are marked bad in the file"),
        Flag.NO_TIME: (observations["time"].isna(), "have no time"),
        Flag.NO_POSITION: (observations["lat"].isna(), "have no position (--position gives one)"),
    }
    flags = pd.Series("", observations.index, dtype="str")
    for flag, (marked, cause) in causes.items():
        if marked.any():
            flags[marked] += f",{flag}"
            header.warnings.append(f"{marked.sum()} of {len(flags)} rows {cause}, and are flagged {flag}")
    return flags.str.lstrip(",").where(flags != "")


def _measurements(
    rows: Rows, variables: Mapping[str, Variable], flags: pd.Series, part: slice
) -> pd.DataFrame:
    if not variables:
        raise InputError("no column holds a measurement", "Convert the raw file again, with its sensors")
    flags = flags[part].reset_index(drop=True)
    parts = [
        pd.DataFrame(
            {
                "observation": flags.index,
                "quantity": variable.quantity,
                "value": (rows.columns[name][part] + variable.offset) * variable.factor,
                "unit": variable.unit,
                "uncertainty": rows.deviations[name][part] * variable.factor
                if name in rows.deviations
                else np.nan,
                "flag": flags,
            }
        ).dropna(subset="value")
        for name, variable in variables.items()
    ]
    frame = pd.concat(parts, ignore_index=True)
    kind = pd.Series("sd", frame.index).where(frame["uncertainty"].notna())
    return frame.assign(method="ctd", uncertainty_kind=kind)


def _explained(name: str, rows: Rows, variables: Mapping[str, Variable]) -> Column:
    if variable := variables.get(name):
        return Column(name, variable.quantity, rows.units.get(name, ""), variable.unit, variable.note)
    return Column(name, BOOKKEEPING[name], rows.units.get(name, ""))
