"""NOMAD, the NASA bio-Optical Marine Algorithm Data set (Werdell and Bailey 2005), and its match-ups.

A file may have a SeaBASS header, or only comments above a line of field names.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.memory import Cost
from ocval.common.quantities import lookup
from ocval.common.sensors import sensor_name
from ocval.errors import InputError
from ocval.records import FinishedMatchups, Loader, Records, Samples
from ocval.source import Source

from .samples.fields import glossary_name
from .samples.measurements import optional_numbers, pair, satellite_values
from .samples.rows import read_rows
from .text.limits import MATCHUPS, SAMPLES
from .text.seabass_syntax import SeabassHeader, peek_header, read_seabass
from .text.table import Table

_MISSING = "-999"
#: NOMAD's ``chl_a`` is the total, unlike the SeaBASS field of that name.
_MEANINGS = {"chl": ("chl", "fluorometric"), "chl_a": ("chl", "hplc")}
#: The units of the fields that the glossary lacks, by the start of their names.
_UNITS = {"oisst": "degC", "etopo2": "m", "z_": "m", "bbr": "m-1"}
#: ``flag`` is a bit mask of what was measured and how. It is not a quality flag.
_TEXT_FIELDS = ("flag",)


def is_nomad(header: SeabassHeader) -> bool:
    fields = set(header.fields)
    named = any(comment.upper().startswith("NOMAD") for comment in header.comments)
    return {"id", "year", "lat", "lon"} <= fields and (named or {"oisst", "etopo2"} <= fields)


def read_nomad(source: Source, cost: Cost) -> tuple[SeabassHeader, Table]:
    """Read the table, and supply the units and the missing value that NOMAD leaves unstated."""
    header, table = read_seabass(source, cost)
    fill = table.fill if table.fill.missing else replace(table.fill, missing=[_MISSING])
    units = {name: unit for name in table.columns if (unit := _documented_unit(name))}
    return header, replace(table, fill=fill, units=units | table.units)


def nomad_samples(table: Table, header: SeabassHeader) -> Samples:
    names = {"station" if name == "id" and "station" not in table else name: name for name in table.columns}
    return read_rows(table.select(names), header, _MEANINGS, _TEXT_FIELDS)


def _documented_unit(field: str) -> str | None:
    if quantity := lookup(glossary_name(field.removeprefix("sat_")) or ""):
        return quantity.unit
    return next((unit for start, unit in _UNITS.items() if field.startswith(start)), None)


def recognise(source: Source) -> bool:
    return is_nomad(peek_header(source))


def read(source: Source) -> Records:
    header, table = read_nomad(source, SAMPLES)
    samples = nomad_samples(table, header)
    return Records(header.as_json(), samples, simulated=header.simulated, warnings=table.warnings)


LOADER = Loader("nomad", recognise, read, priority=10)


# NOMAD stations with the satellite values that NASA extracted for them

#: NOMAD's nominal bands differ from a sensor's by a few nm, as 411 from 412 and 665 from 670.
BAND_TOLERANCE = 5.0

_PREFIX = "sat_"
_ANGLES = ("solz", "sola", "senz", "sena")
_OVERPASS_FIELDS = ("sat_file", "tdiff", "cv", "valid", *_ANGLES)
#: By the first letter of NASA's file names.
_SENSORS = {
    "S": "SeaWiFS",
    "A": "MODIS-Aqua",
    "T": "MODIS-Terra",
    "V": "VIIRS-SNPP",
    "M": "MERIS",
    "O": "OCTS",
}


def recognise_matchups(source: Source) -> bool:
    header = peek_header(source)
    return is_nomad(header) and any(name.startswith(_PREFIX) for name in header.fields)


def read_matchups(source: Source) -> Records:
    header, table = read_nomad(source, MATCHUPS)
    fields = [name for name in table.columns if name not in _OVERPASS_FIELDS]
    products = {name.removeprefix(_PREFIX): name for name in fields if name.startswith(_PREFIX)}
    insitu = table.select({name: name for name in fields if not name.startswith(_PREFIX)})
    samples = nomad_samples(insitu, header)
    satellite = satellite_values(table.select(products), list(products))
    values = pair(satellite, samples.measurements, BAND_TOLERANCE).rename(columns={"observation": "matchup"})
    matchups = FinishedMatchups(_overpasses(table, header), values)
    return Records(header.as_json(), samples, matchups, simulated=header.simulated, warnings=table.warnings)


def _overpasses(table: Table, header: SeabassHeader) -> pd.DataFrame:
    files = table.text("sat_file") if "sat_file" in table else np.full(len(table), None)
    return pd.DataFrame(
        {
            "observation": np.arange(len(table)),
            "sensor": _sensors(pd.Series(files, dtype="str"), header),
            "granule_name": files,
            "time_difference": optional_numbers(table, "tdiff"),
            "cv": optional_numbers(table, "cv"),
            **_geometry(table),
            **_verdicts(table),
        }
    )


def _sensors(files: pd.Series, header: SeabassHeader) -> pd.Series:
    sensors = files.str.extract(r"^([A-Za-z])\d{13}", expand=False).str.upper().map(_SENSORS)
    if sensors.notna().all():
        return sensors
    if "seawifs" in str(header.as_json()).lower():
        return sensors.astype("str").fillna(sensor_name("seawifs"))
    raise InputError(
        "neither sat_file nor the header names the sensor",
        "Give NASA's file names in sat_file, such as S1997284110316.L2_MLAC",
        line=header.lines["fields"],
    )


def _geometry(table: Table) -> dict[str, Floats]:
    angles = np.array([optional_numbers(table, name) for name in _ANGLES])
    angles[:, (angles == 0).all(axis=0)] = np.nan
    solz, sola, senz, sena = angles
    # Equal azimuths put the sun behind the sensor, which ocval calls 180.
    return {"solz": solz, "senz": senz, "relaz": np.abs((sena - sola) % 360 - 180)}


def _verdicts(table: Table) -> dict[str, list[str | None]]:
    criteria: list[str | None] = [None] * len(table)
    reasons = criteria.copy()
    for row in np.flatnonzero(optional_numbers(table, "valid") == 0).tolist():
        criteria[row], reasons[row] = "provider", "fails NASA's operational exclusion criteria (valid = 0)"
    first_lines: dict[tuple[str, ...], int] = {}
    for row, cells in enumerate(zip(*table.columns.values(), strict=True)):
        first = first_lines.setdefault(tuple(map(str.strip, cells)), table.lines[row])
        if first != table.lines[row]:
            criteria[row], reasons[row] = "duplicate", f"an exact copy of line {first}"
    return {"criterion": criteria, "reason": reasons}


MATCHUPS_LOADER = Loader("nomad-matchups", recognise_matchups, read_matchups, priority=20)
