"""The syntax of plain tables: optional title rows, a row of headings, an optional row of units, and data.

Comments, notes and rows of totals among the data are skipped. A quoted cell may span several lines.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ocval.common.load_options import LoadOptions
from ocval.common.memory import Budget
from ocval.common.units import parse_unit
from ocval.errors import InputError
from ocval.source import Source

from . import limits
from .cells import PADDING, is_blank, split_cells
from .decoding import head_lines, read_lines
from .seabass_syntax import SeabassHeader, check_last_cell, peek_header
from .table import FillValues, ReadingState, Table, shown, to_number

_COMMENT = re.compile(r'["\s]*(?:!|```|#(?!N/A|[A-Z/0]+[!?]))')
_SUMMARY = re.compile(
    r'[" ]*(?:(?:grand )?totals?|sum|mean|average|median|std? ?dev)[:" ]*[,;\t]', re.IGNORECASE
)
#: If the first heading is one of these, "total" is a kind of sample and not a sum.
_SUMMARY_HEADING = re.compile(r".*(?:frac|size|filter|type|param|variable)", re.IGNORECASE)
_UNIT_WORD = re.compile(r"deg|°|utc|gmt|yy|hh|unitless|meters?$|metres?$")
#: The CF conventions' units of ratios and of salinity.
_NUMERIC_UNITS = ("1", "1e-3", "0.001")
MAX_CELL_LINES = 50
#: The headings must come within this many lines.
MAX_TITLE_LINES = 200
_DELIMITERS = (",", ";", "\t", " ")
_WITH_UNIT = re.compile(r"([^(\[]+)(?:\((.*)\)|\[(.*)\])")
_BRACKETED_NAME = re.compile(r"\[([^\]]*)\]")
_BRACKETED_WAVELENGTH = re.compile(r"\s*[(\[](\d{3,4}(?:\.\d+)?)\s*(?:nm)?[)\]]")
#: Every table has a heading that matches this. Other lines are skipped without being parsed.
_HEADING_HINT = re.compile(
    r"dat|tim|year|yr|yy|day|doy|sdy|jd|hour|lat|st[an]|site|cast|ctd|bot|nisk|event|fecha"
)


@dataclass(frozen=True)
class Headings:
    """The row of headings, as written."""

    line: int
    delimiter: str
    cells: list[str]
    #: From the row below, or empty strings.
    units: list[str]
    #: The last line before the data.
    end: int


@dataclass(frozen=True)
class Dialect:
    """The rules that distinguish one kind of table."""

    #: Maps a heading (in lower case, without its unit, with ``_`` for spaces) to its field name.
    field_name: Callable[[str], str]
    #: Tells whether these fields make a table of this kind.
    accepts: Callable[[Sequence[str]], bool]
    #: If two columns have the same name, the one with one of these units is ignored.
    spare_units: Sequence[str] = ()


def is_table(source: Source, dialect: Dialect) -> bool:
    """Tell whether the start of a file has this dialect's headings. Never raises."""
    lines = head_lines(source)
    headings = find_headings(lines, lambda cells: dialect.accepts(_fields_and_units(cells, dialect)[0]))
    return headings is not None and has_rows(lines, headings) and not has_keys(source)


def read_table(source: Source, dialect: Dialect) -> tuple[SeabassHeader, Table]:
    """Return the table, and a header whose comments are the title rows."""
    budget = limits.budget_for(source, limits.ARRAYS)
    lines, warnings = read_lines(source, budget)
    headings = find_headings(lines, lambda cells: dialect.accepts(_fields_and_units(cells, dialect)[0]))
    if headings is None:
        raise InputError("it has no row of headings", "Name the columns above the data")
    fields, units = _fields_and_units(headings.cells, dialect)
    fields = _without_duplicates(fields, units, dialect)
    for name, count in Counter(filter(None, fields)).items():
        if count > 1:
            raise InputError(f"{count} columns are {shown(name)}", "Rename or remove one", line=headings.line)
    units = [own or below for own, below in zip(units, headings.units, strict=True)]
    (table,) = read_parts(lines, headings, fields, units, source.options, warnings, budget=budget)
    return header_of(lines, headings, table), table


def read_parts(
    lines: Iterable[str],
    headings: Headings,
    fields: Sequence[str],
    units: Sequence[str],
    options: LoadOptions,
    warnings: list[str],
    size: int | None = None,
    *,
    budget: Budget | None = None,
) -> Iterator[Table]:
    """Yield the rows, ``size`` at a time, or all at once within a budget.

    A column whose field is empty is left out.
    """
    reading, fill = ReadingState(options), FillValues().with_given(options)
    ending: list[str] = []
    limits.check_columns(len(fields), headings.line)
    parts = limits.in_parts(data_rows(lines, headings, warnings, ending), size)
    if not (part := next(parts, None)):
        raise InputError("there are no rows below the headings", "Copy the whole file", line=headings.line)
    while part:
        numbers, texts = zip(*part, strict=True)
        width = max(len(fields), _width_with_notes(texts, headings))
        limits.check_columns(width, numbers[0])
        if budget:
            budget.add(cells=len(texts) * width)
        cells = split_cells(texts, numbers, width, headings.delimiter, reading)
        table = Table(
            {name: cells[:, index] for index, name in enumerate(fields) if name},
            {name: unit for name, unit in zip(fields, units, strict=True) if name and unit.strip("-")},
            np.array(numbers),
            fill,
            warnings,
            reading,
        )
        if width > len(fields):
            table.warn("The cells beyond the last heading are not read")
        if not (part := next(parts, None)) and ending == [texts[-1]] and fields[-1]:
            check_last_cell(table, fields[-1])
        yield table


def header_of(lines: Sequence[str], headings: Headings, table: Table) -> SeabassHeader:
    titles = [line.strip().rstrip(PADDING) for line in lines[: headings.line - 1] if not is_blank(line)]
    header = SeabassHeader(comments=titles)
    header.add("fields", ",".join(table.columns), headings.line)
    header.add("units", ",".join(table.units.get(name, "") for name in table.columns), headings.line)
    return header


def find_headings(
    lines: Sequence[str], accepts: Callable[[Sequence[str]], bool], *, any_words: bool = False
) -> Headings | None:
    """Return the first row that ``accepts`` takes for headings.

    Unless ``any_words`` is true, the row must name a time or a place. A title can look like headings
    separated by spaces, so such a row is used only if no row with another delimiter is found before the data.
    """
    spaced = None
    for number, line in enumerate(lines[:MAX_TITLE_LINES], start=1):
        if "\0" in line or (spaced and has_numbers(line) and len(line.split()) == len(spaced.cells)):
            break
        if line.startswith("/") or not (any_words or _HEADING_HINT.search(line.lower())):
            continue
        marks = [mark for mark in _DELIMITERS[:-1] if mark in line.rstrip(PADDING)]
        for delimiter in sorted(marks, key=lambda mark: mark == ",") or " ":
            row, end = whole_row(line, lines[number : number + MAX_CELL_LINES], delimiter)
            cells = row_cells(re.sub(r"^ *#+ *(?![,;\t ])", "", row), delimiter)
            if len(cells) > 1 and accepts(cells[: limits.MAX_COLUMNS]):
                found = with_units(lines, Headings(number, delimiter, cells, [""] * len(cells), number + end))
                if delimiter != " ":
                    return found
                spaced = spaced or found
    return spaced


def headings_in(line: str, number: int) -> Headings:
    """Return the headings of a format in which their line is known."""
    delimiter = "\t" if "\t" in line else max(";,", key=line.count)
    cells = row_cells(line, delimiter) or [line]
    limits.check_columns(len(cells), number)
    return Headings(number, delimiter, cells, [""] * len(cells), number)


def has_keys(source: Source) -> bool:
    """Tell whether the file has SeaBASS header keys other than ``/fields``."""
    return bool(peek_header(source).keys.keys() - {"fields"})


def has_rows(lines: Sequence[str], headings: Headings) -> bool:
    """Tell whether rows of data follow the headings. A text document may quote headings and have none."""
    try:
        rows = [row for _, row in islice(data_rows(lines[: headings.end + MAX_CELL_LINES], headings, []), 3)]
    except InputError:
        return headings.line == 1
    if not rows:
        return headings.line == 1 and not any(map(str.strip, lines[headings.end :]))
    if headings.delimiter == " ":
        return any(map(has_numbers, rows))
    width = len(headings.cells)
    return any(
        has_numbers(row) or (row.count(headings.delimiter) >= width - 1 and re.search(r"\d", row))
        for row in rows
    )


def data_rows(
    lines: Iterable[str], headings: Headings, warnings: list[str], ending: list[str] | None = None
) -> Iterator[tuple[int, str]]:
    """Yield each row of data with its line. ``ending`` receives the file's last line."""
    numbered = enumerate(lines, start=1)
    # Concatenated files repeat their headings.
    repeats = {line for _, line in islice(numbered, headings.line - 1, headings.end)}
    delimiter, line = headings.delimiter, ""
    warned: set[str] = set()

    def warn_once(remark: str, where: str) -> None:
        if remark not in warned:
            warnings.append(f"{remark}, from {where}")
        warned.add(remark)

    may_have_totals = not _SUMMARY_HEADING.match(next(filter(None, headings.cells), ""))
    for number, line in numbered:
        if line[:1].isdigit() and '"' not in line and line not in repeats:
            yield number, line
            continue
        if line in repeats or (not line[:1].isalnum() and is_blank(line)):
            continue
        if not line[:1].isalnum() and _COMMENT.match(line):
            if has_numbers(line) and len(row_cells(line, delimiter)) > len(headings.cells) / 2:
                warn_once("Rows that begin with # or ! are comments, and are not read", f"line {number}")
            continue
        if '"' in line:
            line = whole_row(line, (text for _, text in numbered), delimiter, number)[0]
        if may_have_totals and _SUMMARY.match(line):
            warn_once("Rows of totals and means are not read", f"line {number}")
            continue
        if _is_note(line, delimiter):
            warn_once("Rows with only words are read as notes", f"{shown(line)} in line {number}")
            continue
        yield number, line
    if ending is not None:
        ending.append(line)


def row_cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_note(line: str, delimiter: str) -> bool:
    text = line.rstrip(PADDING)
    if delimiter == " " or (delimiter in text and text[0] != '"'):
        return False
    return (
        len(row_cells(text, delimiter)) == 1
        and bool(re.match(r"\W*[^\W\d]{3}", text))
        and not has_numbers(text)
    )


def whole_row(line: str, following: Iterable[str], delimiter: str, number: int = 0) -> tuple[str, int]:
    """Join the lines of a row whose quoted cell has line breaks. Return it and the number of added lines.

    An unclosed quote is an error only in a row of data, for which the line ``number`` is given.
    """
    row, rest = line, iter(following)
    for added in range(MAX_CELL_LINES):
        if row.count('"') % 2 == 0 or not _ends_in_quotes(row, delimiter):
            return row, added
        if (more := next(rest, None)) is None:
            break
        row += " " + more
    if number:
        raise InputError(
            "a quotation mark opens a cell and never closes it", "Close or remove it", line=number
        )
    return line, 0


def _ends_in_quotes(row: str, delimiter: str) -> bool:
    """Tell whether the last cell has an open quote. A mark for arc seconds inside a cell is not one."""
    cells = row_cells(f"{row}{delimiter}x", delimiter)
    return bool(cells) and cells[-1] != "x"


def with_units(lines: Sequence[str], headings: Headings) -> Headings:
    for number, line in enumerate(lines[headings.end : headings.end + 3], start=headings.end + 1):
        if not is_blank(line):
            units = _units_row(line.lstrip("# "), headings)
            return replace(headings, units=units, end=number) if units else headings
    return headings


def has_numbers(row: str) -> bool:
    cells = [cell for cell in re.split(r'[,;\t" ]', row) if cell]
    numeric = sum(bool(re.match(r"[+-]?(\.?\d|nan?$)", cell, re.IGNORECASE)) for cell in cells)
    return numeric >= max(2, len(cells) / 4)


def _units_row(line: str, headings: Headings) -> list[str] | None:
    cells = [re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", cell) for cell in row_cells(line, headings.delimiter)]
    words = [cell for cell in cells if cell and cell not in _NUMERIC_UNITS]
    if len(cells) > len(headings.cells) or any(
        to_number(word.replace(",", ".")) is not None for word in words
    ):
        return None
    if any(re.match(r"\d\d(?![\^*-]\d+ |\^)", word) for word in words):
        return None
    known = sum(bool(_UNIT_WORD.match(word.lower()) or parse_unit(word)) for word in words)
    if known < (2 if set(cells) & set(_NUMERIC_UNITS) else 1):
        return None
    return [cell if cell.strip("-") else "" for cell in cells] + [""] * (len(headings.cells) - len(cells))


def _width_with_notes(rows: Sequence[str], headings: Headings) -> int:
    """Return the number of cells in a row if notes were typed beside the table, and otherwise 0.

    A spreadsheet pads every row to the last column that holds a note.
    """
    delimiter, named = headings.delimiter, len(headings.cells)
    if delimiter == " " or rows[0].count(delimiter) < named or not any(row[-1] == delimiter for row in rows):
        return 0
    widths = {len(cells) for cells in (row_cells(row + delimiter + "x", delimiter) for row in rows)}
    beyond = {cell for row in rows for cell in row_cells(row, delimiter)[named:] if cell}
    return widths.pop() - 1 if len(widths) == 1 and beyond and not any(map(to_number, beyond)) else 0


def _fields_and_units(cells: Sequence[str], dialect: Dialect) -> tuple[list[str], list[str]]:
    parts = [name_and_unit(cell) for cell in cells]
    fields = [dialect.field_name(name) for name, _ in parts]
    return fields, [unit or "UTC" * name.endswith(("utc", "gmt")) for name, unit in parts]


def _without_duplicates(fields: Sequence[str], units: Sequence[str], dialect: Dialect) -> list[str]:
    """Remove the name of a column that duplicates another, such as the local time beside UTC."""
    counts = Counter(fields)
    in_utc = {name for name, unit in zip(fields, units, strict=True) if unit == "UTC"}
    return [
        ""
        if counts[name] > 1 and (unit.lower() in dialect.spare_units or (name in in_utc and unit != "UTC"))
        else name
        for name, unit in zip(fields, units, strict=True)
    ]


def name_and_unit(heading: str) -> tuple[str, str]:
    """``[Lu(412) (W/m2/nm/sr)]`` is the name ``lu412`` with its unit."""
    heading = _BRACKETED_WAVELENGTH.sub(r"\1", heading)
    if heading.startswith("["):
        whole = heading.endswith("]") and not _BRACKETED_NAME.match(heading[:-1])
        heading = heading[1:-1] if whole else _BRACKETED_NAME.sub(r"\1", heading, count=1)
    match = _WITH_UNIT.fullmatch(heading)
    name, unit = (match[1], match[2] or match[3] or "") if match else (heading, "")
    return "_".join(name.lower().split()), unit.strip()
