"""Turn a wide table, with one row per sample or per wavelength, into observations and measurements.

`explain` describes how each field was read, for ``load --dry-run``.
"""

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats, Mask
from ocval.common.load_options import LoadOptions
from ocval.common.quantities import lookup
from ocval.common.units import ratio
from ocval.core.samples.size_fractions import SIZE_FIELDS
from ocval.errors import InputError
from ocval.records import Column, Flag, Samples

from ..text.clock import DATE_ORDERS
from ..text.places import PLACE_FIELDS, row_depths, row_positions
from ..text.seabass_syntax import SeabassHeader
from ..text.table import Table, Texts, shown
from ..text.times import TIME_FIELDS, row_times
from .fields import Meanings, describe, glossary_name
from .measurements import flagged_bad, melt, with_derived_rrs

_NAME_FIELDS = ("cruise", "station", "cast", "bottle", "data_source")
WAVELENGTH_FIELDS = ("wavelength", "lambda")
#: A smaller value is in micrometres, or is a water level [nm].
_SHORTEST_WAVELENGTH = 100
RESERVED_FIELDS = frozenset({*TIME_FIELDS, *PLACE_FIELDS, *_NAME_FIELDS, *WAVELENGTH_FIELDS})
QUALITY_FLAG = re.compile(r"(.*_)?(flags?|qc|qf|quality)(_w|_agg|_tests)?")
#: A flag that names no column applies to its whole row.
ROW_FLAGS = ("flag", "qc", "qf", "qc_flag", "quality", "quality_flag")
#: Fields that are identifiers, even if they hold numbers.
_IDENTIFIER = re.compile(
    rf"sample|replicate|sn|(.*_)?id|(date|time)_processed|associated_file.*|{'|'.join(SIZE_FIELDS)}"
)
_STORED_UNITS = {"lat": "degrees", "lon": "degrees", "depth": "m", "wavelength": "nm"}


def read_samples(
    table: Table,
    header: SeabassHeader,
    meanings: Meanings,
    text_fields: Collection[str] = (),
    options: LoadOptions | None = None,
    *,
    informal: bool = False,
) -> Samples:
    """Turn a table into samples. Without a wavelength field, each row is one observation.

    Parameters
    ----------
    meanings
        The fields whose quantity or method depends on the format.
    text_fields
        Fields to keep as attributes, even if they hold numbers.
    options
        The position and the time zone, for a file that states none.
    informal
        The table follows no standard: it may lack dates or values, and mix words with numbers.
    """
    measured, texts = sort_fields(table, text_fields, informal=informal)
    wavelengths = row_wavelengths(table, header)
    if wavelengths is not None:
        # A flag differs from one wavelength to the next, and must not split the scan.
        texts = [name for name in texts if not QUALITY_FLAG.fullmatch(name)]
    observations, untimed = _observations(table, header, texts, options or LoadOptions(), informal)
    measurements = melt(table, describe(table, measured, meanings), wavelengths)
    if informal and (quality := table.first(*ROW_FLAGS)):
        bad = flagged_bad(table, quality)[measurements["observation"]] & measurements["flag"].isna()
        measurements.loc[bad, "flag"] = Flag.BAD.value
    if not informal:
        _warn_if_no_values(table, measurements)
    if wavelengths is not None:
        observations, measurements = _gather_scans(observations, measurements, wavelengths)
        untimed = untimed[observations.index]
    measurements = with_derived_rrs(measurements)
    _add_flag(measurements, untimed, Flag.NO_TIME)
    _add_flag(measurements, observations["lat"].isna().to_numpy(), Flag.NO_POSITION)
    return Samples(observations, measurements)


def read_rows(
    table: Table, header: SeabassHeader, meanings: Meanings, text_fields: Collection[str] = ()
) -> Samples:
    """Like `read_samples`, for a format in which each row is one observation."""
    if name := table.first(*WAVELENGTH_FIELDS):
        raise InputError(
            f"this format has no {name} field",
            "Put the wavelength in the name of each field, as in rrs443",
            line=header.lines.get("fields"),
        )
    return read_samples(table, header, meanings, text_fields)


def sort_fields(table: Table, text_fields: Collection[str], *, informal: bool) -> tuple[list[str], list[str]]:
    """Return the fields that hold measurements, and those that are kept as attributes."""
    fields = [name for name in table.columns if name not in RESERVED_FIELDS]
    texts = [name for name in fields if name in text_fields or _is_text(table, name, informal)]
    return [name for name in fields if name not in texts], texts


def row_wavelengths(table: Table, header: SeabassHeader) -> Floats | None:
    if (name := table.first(*WAVELENGTH_FIELDS)) is None:
        return None
    unit = table.units.get(name, "nm")
    if (factor := ratio(unit, "nm")) is None:
        raise InputError(f"{name} is in {shown(unit)}", "Give it in nm", line=header.lines.get("units"))
    numbers = table.coordinates(name)
    fix = "Give it in nm or, in a table, say what it is with --column"
    table.refuse(
        (numbers < _SHORTEST_WAVELENGTH / factor) | (numbers > 1e6), name, "which is impossible", fix
    )
    return np.round(numbers * factor, 9)


def explain(
    table: Table, meanings: Meanings, text_fields: Collection[str] = (), *, informal: bool = False
) -> dict[str, Column]:
    """Return a column for each field, in their order."""
    table = replace(table, warnings=[])
    measured, _ = sort_fields(table, text_fields, informal=informal)
    columns = {name: _unmeasured(table, name) for name in table.columns}
    for column in describe(table, measured, meanings):
        meaning = column.quantity
        meaning += f" at {column.wavelength:g} nm" if column.wavelength else ""
        meaning += f" ({column.method})" if column.method else ""
        unit = table.units.get(column.field, "")
        note = (
            "not in the glossary"
            if lookup(column.quantity) is None
            else ""
            if unit
            else "the unit is assumed"
        )
        columns[column.field] = Column(column.field, meaning, unit, column.unit, note)
        if partner := column.uncertainty:
            unit = table.units.get(partner.field, "")
            columns[partner.field] = Column(partner.field, f"{partner.kind} of {meaning}", unit, column.unit)
    return columns


def _warn_if_no_values(table: Table, measurements: pd.DataFrame) -> None:
    """A later part of the file may take the warning back."""
    warning = "The file holds no measured value"
    if not table.anywhere("values", not measurements.empty):
        table.warn(warning)
    elif warning in table.warnings:
        table.warnings.remove(warning)


def _is_text(table: Table, name: str, informal: bool) -> bool:
    """Tell whether a field is kept as text. Words in a measured field are an error instead."""
    if _IDENTIFIER.fullmatch(name) or QUALITY_FLAG.fullmatch(name):
        return True
    if glossary_name(name) or not table.holds_words(name):
        return False
    unit = table.units.get(name)
    if (unit or "").lower() in ("none", "na", "text", "unitless") or not table.holds_numbers(name):
        return True
    if informal and unit is None:
        table.warn(f"{name} holds both words and numbers, and is kept as text")
    return informal and unit is None


def _observations(
    table: Table, header: SeabassHeader, texts: Sequence[str], options: LoadOptions, informal: bool
) -> tuple[pd.DataFrame, Mask]:
    times, untimed = row_times(table, header, options.timezone, undated=informal)
    lat, lon = row_positions(table, header, options.position)
    frame = pd.DataFrame(
        {
            "line": table.lines,
            **{name: _names(table, header, name) for name in _NAME_FIELDS},
            "time": times,
            "lat": lat,
            "lon": lon,
            "depth": row_depths(table, header),
            "attributes": _attributes(table, texts),
        }
    )
    frame["data_source"] = frame["data_source"].astype("str").str.lower()
    return frame, untimed


def _names(table: Table, header: SeabassHeader, name: str) -> Texts:
    default = np.full(len(table), header.get(name), dtype=object)
    if name not in table:
        return default
    names = table.text(name)
    return np.where(pd.isna(names), default, names)


def _attributes(table: Table, texts: Sequence[str]) -> list[str | None]:
    if not texts:
        return [None] * len(table)
    rows = list(zip(*map(table.text, texts), strict=True))
    encoded = {}
    for row in set(rows):
        present = {name: cell for name, cell in zip(texts, row, strict=True) if cell is not None}
        encoded[row] = json.dumps(present, ensure_ascii=False) if present else None
    return [encoded[row] for row in rows]


def _gather_scans(
    observations: pd.DataFrame, measurements: pd.DataFrame, wavelengths: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make one observation from the rows of each scan. A repeated wavelength starts a replicate."""
    sample = observations.groupby(list(observations.columns.drop("line")), dropna=False, sort=False).ngroup()
    replicate = sample.groupby([sample, wavelengths], dropna=False).cumcount()
    scan = sample.groupby([sample, replicate], sort=False).ngroup()
    measurements = measurements.assign(observation=scan.to_numpy()[measurements["observation"]])
    # A value without a wavelength, such as the temperature, is repeated on every row.
    return observations[~scan.duplicated()], measurements.drop_duplicates(ignore_index=True)


def _add_flag(measurements: pd.DataFrame, observations: Mask, flag: Flag) -> None:
    if observations.any():
        flags = measurements["flag"].astype("str")
        joined = (flags + f",{flag}").fillna(flag.value)
        measurements["flag"] = joined.where(observations[measurements["observation"]], flags)


def _unmeasured(table: Table, name: str) -> Column:
    if name not in RESERVED_FIELDS:
        return Column(name, "text")
    order = table.reading.date_order
    note = f"read as {DATE_ORDERS[order]}" if order and name.startswith("date") else ""
    return Column(name, name, table.units.get(name, ""), _STORED_UNITS.get(name, ""), note)
