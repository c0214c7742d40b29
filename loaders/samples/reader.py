"""Read tables of samples with hand-typed headings, one part at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ocval.common.load_options import LoadOptions
from ocval.common.quantities import RADIANCE, lookup
from ocval.errors import InputError
from ocval.records import Column, Records, Samples

from ..casts.light_units import give_unit
from ..text.delimited import Headings, find_headings, has_rows, header_of, read_parts
from ..text.limits import check_columns
from ..text.table import Table, shown
from . import ambiguities
from .cleaning import clean_cells, fill_down
from .fields import UNCERTAINTY_KINDS, glossary_name
from .headings import MAX_HEADING_LENGTH
from .layout import BARE_BAND, TableField, field_of, fields_of, with_title_unit, with_title_zone
from .reshape import is_long, replicated, stack, widen, with_replicates
from .rows import RESERVED_FIELDS, explain, read_samples

#: A part of a large table has about this many cells.
PART_CELLS = 400_000

_DATES = {"date_time", "date", "time", "day", "sdy"}
_NAMES = {"station", "event", "cast", "bottle"}
#: These need a stated unit, because the values do not show which of the usual units they are in.
_UNIT_NEEDED = ("pic", "poc", "calcite", "coccoliths", "es", "ed", "eu")
_NUMBER_OR_DATE = re.compile(r"[+-]?\d+[.,:/-][\d.,:/ -]+[NSEW]?")
_MIN_BARE_BANDS = 3


@dataclass(frozen=True)
class Sheet:
    """A table in a file, found but not yet read."""

    headings: Headings
    #: The first lines, at least as far as the headings.
    head: Sequence[str]
    lines: Iterable[str]
    #: The sheet's name, in a workbook.
    name: str = ""
    #: What the file says of each column.
    descriptions: Sequence[str] = ()
    #: Adds to a table the values that the format stores outside the rows.
    complete: Callable[[Table], None] | None = None


def find_samples(lines: Sequence[str], options: LoadOptions) -> Headings | None:
    """Return the headings of a table of samples or stations, if these lines begin one."""

    def accepts(cells: Sequence[str]) -> bool:
        if max(map(len, cells)) > MAX_HEADING_LENGTH or any(map(_is_number_or_date, cells)):
            return False
        fields = [field_of(cell, "", options, number=number) for number, cell in enumerate(cells, start=1)]
        return _are_samples(fields, options)

    headings = find_headings(lines, accepts, any_words=bool(options.column))
    if headings is None or not has_rows(lines, headings):
        return None
    names = [field_of(cell, "", options).name for cell in headings.cells]
    if is_long(names) and not (set(names) & {*_NAMES, "lat", "depth"} or options.position or options.column):
        # With no position or station it could be any log, so look for a known quantity.
        rows = [line.split(headings.delimiter) for line in lines[headings.end : headings.end + 200]]
        cells = {cell.strip('" ') for row in rows for cell in row[names.index("parameter") :][:1]}
        return (
            headings
            if any(_is_validation_quantity(field_of(cell, "", options).name) for cell in cells)
            else None
        )
    return headings


def read_sheets(sheets: Sequence[Sheet], options: LoadOptions, warnings: list[str]) -> Records:
    """Read the first part of each table now. The other parts are read as they are stored."""
    records = Records(warnings=warnings)
    streams = [_with_sheet_in_errors(_parts(sheet, options, records), sheet.name) for sheet in sheets]
    records.samples, *firsts = (next(stream) for stream in streams)
    records.more_samples = chain(firsts, *streams)
    return records


def _is_number_or_date(cell: str) -> bool:
    """A number or a date shows that a row is a title, such as ``Station, 4, Lat, 43.5``."""
    return bool(_NUMBER_OR_DATE.fullmatch(cell)) and not BARE_BAND.fullmatch(cell.replace(",", "."))


def _is_validation_quantity(name: str) -> bool:
    name = replicated(name) or name
    quantity = lookup(glossary_name(name) or glossary_name(name.partition("_")[0]) or "")
    if quantity is None:
        return name == "rb"
    return quantity.concentration or quantity.name in ("rrs", "lw", "nlw", "coccoliths")


def _are_samples(fields: Sequence[TableField], options: LoadOptions) -> bool:
    names = {field.name for field in fields}
    dated, named = bool(names & _DATES), bool(names & _NAMES)
    placed = {"lat", "lon"} <= names
    values = [field.name for field in fields if field.name not in RESERVED_FIELDS and not field.text]
    if (named and placed) or (dated and "station" in names and len(names) <= 4):
        return True
    if not (dated or named or placed):
        return False
    if is_long(list(names)) or any(map(_is_validation_quantity, values)):
        return True
    located = placed or named or "depth" in names or options.position is not None
    if any(field.mapped for field in fields) and values:
        return True
    if any(map(glossary_name, values)):
        return (dated and located) or (named and "depth" in names)
    return bool(values) and dated and (placed or (named and "depth" in names))


def _with_sheet_in_errors(parts: Iterator[Samples], sheet: str) -> Iterator[Samples]:
    try:
        yield from parts
    except InputError as error:
        error.cause = f"in the sheet {shown(sheet)}, {error.cause}" if sheet else error.cause
        raise


def _parts(sheet: Sheet, options: LoadOptions, records: Records) -> Iterator[Samples]:
    headings = sheet.headings
    check_columns(len(headings.cells), headings.line)
    fields = _fields(sheet, options)
    names = [field.column for field in fields]
    size = max(PART_CELLS // len(fields), 100)
    tables = read_parts(
        sheet.lines, headings, names, [f.unit for f in fields], options, records.warnings, size
    )
    if not sheet.complete:
        tables = fill_down(tables)
    if is_long(names) or "wavelength" in names:
        tables = _whole_samples(tables)
    for index, table in enumerate(tables):
        header = header_of(sheet.head, headings, table)
        if sheet.complete:
            sheet.complete(table)
        table = stack(table, fields, {field.name for field in fields if field.text})
        ambiguities.warn_of_flags(table, fields)
        table, parameters = widen(table, header) if is_long(names) else (table, [])
        clean_cells(table)
        known = [*fields, *parameters]
        _check_units(table, known, headings.line)
        texts = {field.name for field in known if field.text}
        samples = read_samples(table, header, {}, texts, options, informal=True)
        ambiguities.warn_of_zone(table, header, samples)
        ambiguities.warn_of_depths(table, samples)
        ambiguities.warn_of_dates(table, known)
        ambiguities.warn_of_hemispheres(table, fields)
        if index == 0:
            ambiguities.warn_of_mapping(table, known)
            ambiguities.warn_of_sea_floor(table, fields, samples)
            ambiguities.warn_of_sizes(table, fields)
            ambiguities.warn_of_timestamps(table, fields)
            records.columns += _columns(table, known, texts, sheet.name)
            records.header.update({sheet.name: header.as_json()} if sheet.name else header.as_json())
        yield samples


def _fields(sheet: Sheet, options: LoadOptions) -> list[TableField]:
    headings = sheet.headings
    try:
        fields = fields_of(headings.cells, headings.units, options, sheet.descriptions)
    except InputError as error:
        error.line = headings.line
        raise
    if not is_long([field.name for field in fields]):
        fields = with_replicates(fields)
    titles = sheet.head[: headings.line - 1] if not sheet.descriptions else ()
    return with_title_unit(with_title_zone(fields, titles), titles)


def _whole_samples(tables: Iterator[Table]) -> Iterator[Table]:
    """Move the last sample of each part to the next, which may hold more of its rows."""
    table = next(tables)
    for following in tables:
        same = np.full(len(table), True)
        for name in (RESERVED_FIELDS - {"wavelength"}) & table.columns.keys():
            same &= table.columns[name] == following.columns[name][0]
        cut = len(table) - int(same[::-1].argmin())
        yield table.take(slice(cut))
        columns = {
            name: np.concatenate([cells[cut:], following.columns[name]])
            for name, cells in table.columns.items()
        }
        table = replace(
            following, columns=columns, lines=np.concatenate([table.lines[cut:], following.lines])
        )
    yield table


def _check_units(table: Table, fields: Sequence[TableField], line: int) -> None:
    if len(list(filter(BARE_BAND.fullmatch, table.columns))) >= _MIN_BARE_BANDS:
        raise InputError(
            "its columns are named only by wavelength", "Give --quantity, such as rrs", line=line
        )
    give_unit(table, table.reading.options.unit)
    for field in fields:
        quantity = lookup(glossary_name(field.name) or "")
        if quantity is None or field.name in table.units or field.name not in table or field.text:
            continue
        if field.name.rpartition("_")[2] in UNCERTAINTY_KINDS:
            continue
        if (quantity.name in _UNIT_NEEDED or quantity.unit == RADIANCE) and table.holds_numbers(field.name):
            by_column = f"--column '{field.heading}={'' if field.replicate else field.name}:UNIT'"
            raise InputError(
                f"{shown(field.heading)} has no unit, and the usual ones differ widely",
                "Give it with --unit, such as mW/m^2/nm/sr"
                if quantity.spectral
                else f"Give it with {by_column}",
                line=line,
            )


def _columns(table: Table, fields: Sequence[TableField], texts: set[str], sheet: str) -> Iterator[Column]:
    meanings = explain(table, {}, texts, informal=True)
    for field in fields:
        column = meanings.get(field.name, Column("", field.name or "ignored", field.unit))
        notes = "; ".join(filter(None, [field.note, column.note]))
        yield replace(column, heading=f"{sheet}: {field.heading}" if sheet else field.heading, note=notes)
