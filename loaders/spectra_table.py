"""Any table, cell for cell, with the columns that an algorithm asks for as numbers. Nothing is stored."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.load_options import LoadOptions
from ocval.common.memory import Budget, Cost
from ocval.errors import InputError
from ocval.records import TextTable
from ocval.source import Source

from .samples.fields import glossary_name
from .text.cells import with_decimal_points
from .text.decoding import read_lines
from .text.delimited import Headings, find_headings, has_keys, name_and_unit, read_parts
from .text.limits import budget_for, check_columns
from .text.seabass_syntax import peek_header, read_seabass
from .text.table import LESSER_SENTINELS, FillValues, ReadingState, Table, Texts, shown
from .text.workbook import ZIP_MAGIC, sheet_lines

NO_HEADINGS = "no row of headings names two bands"
#: With the columns that an algorithm adds.
COST = Cost(line=250, character=3, cell=110)
_OLE_MAGIC = b"\xd0\xcf\x11\xe0"


def read(source: Source, is_band: Callable[[str], bool], example: str) -> TextTable:
    """Read the table under the first row that names a band, such as ``example``."""
    if has_keys(source) and peek_header(source).fields:
        _, table = read_seabass(source, COST)
        headings = names = list(table.columns)
    else:
        budget = budget_for(source, COST)
        lines, warnings, found = _locate(source, is_band, example, budget)
        check_columns(len(found.cells), found.line)
        headings = found.cells
        parts = [name_and_unit(cell) for cell in headings]
        names = _distinct([_plain(name) for name, _ in parts])
        units = [own or below for (_, own), below in zip(parts, found.units, strict=True)]
        (table,) = read_parts(lines, found, names, units, source.options, warnings, budget=budget)
    cells = {
        heading: pd.Series(table.columns[name], dtype="str").str.strip()
        for heading, name in zip(_distinct(headings), names, strict=True)
    }
    return TextTable(pd.DataFrame(cells), names, table.units, _numbers_of(table), table.warnings)


def read_frame(
    frame: pd.DataFrame, options: LoadOptions, is_band: Callable[[str], bool], example: str
) -> TextTable:
    """Take a DataFrame as a table. Rows count as lines, from 1. A second level of headings is the unit."""
    levels = [one if isinstance(one, tuple) else (one, "") for one in frame.columns]
    parts = [name_and_unit(str(heading[0]).strip()) for heading in levels]
    names = _distinct([_plain(name) for name, _ in parts])
    if sum(map(is_band, names)) < 2:
        raise InputError("its columns do not name two bands", f"Name the columns like {example}")
    if frame.empty:
        raise InputError("it has no rows")
    units = {
        name: own or str(heading[-1]) for name, (_, own), heading in zip(names, parts, levels, strict=True)
    }
    table = _FrameTable(
        dict(zip(names, (column for _, column in frame.items()), strict=True)),
        {name: unit for name, unit in units.items() if unit.strip("-")},
        np.arange(1, len(frame) + 1),
        FillValues().with_given(options),
        reading=ReadingState(options),
    )
    return TextTable(frame, names, table.units, _numbers_of(table), table.warnings, typed=True)


class _FrameTable(Table):
    """Its columns are Series. Numbers are taken as they are, and any other column is read as text."""

    def _parse(self, name: str) -> tuple[Floats, Texts]:
        column = pd.Series(self.columns[name])
        if column.dtype.kind in "iuf":
            numbers = column.to_numpy(float, copy=True, na_value=np.nan)
            if not np.isinf(numbers).any():
                return numbers, np.full(len(self), None, dtype=object)
        cells = column.astype("str").fillna("").str.replace("\n", " ").to_numpy(object)
        self.columns[name] = with_decimal_points(cells[:, None], self.lines.tolist(), self.reading)[:, 0]
        return super()._parse(name)


def _numbers_of(table: Table) -> Callable[[str], pd.Series]:
    def numbers(name: str) -> pd.Series:
        if name.startswith(("lat", "lon")):
            return pd.Series(table.coordinates(name), table.lines)
        # An angle of -9 or a count of 9999 is meant. A band may have a prefix, as in insitu_rrs443.
        known = glossary_name(name) or glossary_name(re.sub(r".*[_.](?=[a-z]+[_.-]?\d{3})", "", name))
        values = table.values(name, in_glossary=bool(known))[0]
        if len(negative := set(values[values < 0])) == 1 and (fill := negative.pop()) in LESSER_SENTINELS:
            table.warn(f"{name} is {fill:g} in places; if that stands for no value, give --missing={fill:g}")
        return pd.Series(values, table.lines)

    return numbers


def _locate(
    source: Source, is_band: Callable[[str], bool], example: str, budget: Budget
) -> tuple[list[str], list[str], Headings]:
    def accepts(cells: Sequence[str]) -> bool:
        return sum(is_band(_plain(name_and_unit(cell)[0])) for cell in cells) > 1

    warnings: list[str] = []
    if source.head.startswith((ZIP_MAGIC, _OLE_MAGIC)):
        wanted = [name.casefold() for name in source.options.sheet or ()]
        sheets = sheet_lines(source.data, source.options.decimal)
        texts = {
            name: [*lines, ""] for name, lines in sheets.items() if not wanted or name.casefold() in wanted
        }
    else:
        lines, warnings = read_lines(source, budget)
        texts = {"": lines}
    tables = {
        name: found for name, text in texts.items() if (found := find_headings(text, accepts, any_words=True))
    }
    if not tables:
        raise InputError(NO_HEADINGS, f"Name the columns like {example}")
    if len(tables) > 1:
        raise InputError("several sheets hold spectra", f"Give --sheet as {' or '.join(map(shown, tables))}")
    ((name, found),) = tables.items()
    return texts[name], warnings, found


def _plain(name: str) -> str:
    """``rrs_442,5_nm`` is ``rrs_442.5``."""
    return re.sub(r"(?<=\d)_?nm$", "", re.sub(r"(?<=\d),(?=\d)", ".", name)) or "unnamed"


def _distinct(names: Sequence[str]) -> list[str]:
    """Mark a second column of one name with ``#2``."""
    repeats = pd.Series(names).groupby(list(names)).cumcount()
    return [f"{name}#{count + 1}" if count else name for name, count in zip(names, repeats, strict=True)]
