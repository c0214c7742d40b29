"""The syntax of SeaBASS files, whatever they hold: a header of keys and comments, then a table.

Also reads its dialects: a ``#`` before each header line, the field names on a bare line, and a
header of comments alone.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ocval.common.memory import Budget, Cost
from ocval.errors import InputError
from ocval.records import Flag
from ocval.source import Source

from . import limits
from .cells import DELIMITERS, PADDING, is_blank, split_cells
from .decoding import count_lines, head_lines, read_lines, stream_lines
from .table import FillValues, ReadingState, Table, shown, to_number

#: A part of a large file has about this many cells.
PART_CELLS = 400_000

_KEY = re.compile(r"/\s*(\w+)\s*=(.*)")
_BEGIN = re.compile(r"/\s*begin_header", re.IGNORECASE)
_END = re.compile(r"/\s*end_header", re.IGNORECASE)
#: A comment, or a tag that old files put before and after their data.
_NOT_A_ROW = re.compile(r'[#"\s]*(!|/(begin|end)_data)', re.IGNORECASE)
_SPACE_IN_TIMESTAMP = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)")
#: The start of the line that tells Excel the delimiter.
_EXCEL_HINT = "sep="
_LIMIT_KEYS = {"below_detection_limit": Flag.BELOW_DETECTION, "above_detection_limit": Flag.ABOVE_DETECTION}
_MAX_TITLE_LINES = 10
#: Keys that define what the numbers mean. Two different values for one of them are an error.
_UNIQUE_KEYS = ("fields", "units", "missing")


@dataclass
class SeabassHeader:
    """The header above the table. Keys are in lower case, without their slash."""

    keys: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    #: The line of each key.
    lines: dict[str, int] = field(default_factory=dict)
    #: The line where a key is given again with another value.
    conflicts: dict[str, int] = field(default_factory=dict)
    begun: bool = False
    #: Number of lines; None if the file ends inside the header.
    length: int | None = None

    @property
    def fields(self) -> list[str]:
        return [name.lower() for name in _items(self.keys.get("fields", ""))]

    @property
    def fill(self) -> FillValues:
        missing = [_strip_unit(item).lower() for item in _items(self.keys.get("missing", ""))]
        flags = {
            number: flag
            for key, flag in _LIMIT_KEYS.items()
            for item in _items(self.keys.get(key, ""))
            if (number := to_number(_strip_unit(item))) is not None
        }
        return FillValues(missing, flags)

    @property
    def simulated(self) -> bool:
        status, simulated = (self.keys.get(key, "").lower() for key in ("data_status", "simulated"))
        return status == "simulated" or simulated == "true"

    def get(self, key: str) -> str | None:
        """Return a key's value, or None if it is absent, ``NA`` or the missing value."""
        value = self.keys.get(key, "")
        return None if self.fill.is_missing(_strip_unit(value)) else value

    def number(self, key: str) -> float | None:
        """Return a key's value as a number, without any unit in brackets."""
        if (value := self.get(key)) is None:
            return None
        if (number := to_number(_strip_unit(value))) is None:
            raise self.error(key, "which is not a number", "Give one number, or NA")
        return number

    def error(self, key: str, problem: str, fix: str) -> InputError:
        return InputError(f"/{key} is {shown(self.keys[key])}, {problem}", fix, line=self.lines[key])

    def as_json(self) -> dict[str, Any]:
        return {**self.keys, "comments": self.comments}

    def add(self, key: str, value: str, line: int) -> None:
        if key not in self.keys:
            self.keys[key], self.lines[key] = value, line
        elif value != self.keys[key]:
            self.conflicts.setdefault(key, line)
            self.comments.append(f"/{key}={value}")


def peek_header(source: Source) -> SeabassHeader:
    """Return whatever header the start of a file has. Never raises."""
    return _scan_header(head_lines(source))


def read_seabass(source: Source, cost: Cost) -> tuple[SeabassHeader, Table]:
    """Return the header and the whole table of a file."""
    header = read_header(source)
    (table,) = _tables(source, header, ReadingState(source.options), [], limits.budget_for(source, cost))
    return header, table


def read_header(source: Source) -> SeabassHeader:
    header = _scan_header(limits.header_lines(stream_lines(source, []), "/end_header"))
    if header.length is None:
        lines, _ = read_lines(source)
        raise InputError(
            "the header has no /end_header",
            "Put /end_header above the data or, if the file is cut short, copy it again",
            line=len(lines) - (not lines[-1]),
        )
    for key in _UNIQUE_KEYS:
        if key in header.conflicts:
            raise InputError(f"/{key} is given twice", "Keep the right one", line=header.conflicts[key])
    return header


def is_large(source: Source, header: SeabassHeader) -> bool:
    """Tell whether a file is worth reading in parts."""
    cells = count_lines(source) * len(header.fields)
    return cells > 2 * PART_CELLS or len(source.data) > limits.PART_CHARACTERS


def surveyed(source: Source, header: SeabassHeader, survey: Callable[[Table], None]) -> ReadingState:
    """Show every part to ``survey``, and return the state with which `read_parts` reads them all alike."""
    reading = ReadingState(source.options, facts=set())
    # A part may be ambiguous until a later one has been seen. Only an error that remains is raised.
    errors: list[InputError] = []
    for table in _tables(source, header, reading, [], None, errors):
        try:
            survey(table)
        except InputError as error:
            errors[:] = [error]
    if errors:
        for table in read_parts(source, header, reading, []):
            survey(table)
    return reading


def read_parts(
    source: Source, header: SeabassHeader, reading: ReadingState, warnings: list[str]
) -> Iterator[Table]:
    """Yield the table of a large file in parts."""
    return _tables(source, header, replace(reading, row_counts={}), warnings, None)


def _scan_header(text_lines: Iterable[str]) -> SeabassHeader:
    header = SeabassHeader()
    last_plain_line = None
    rest = iter(text_lines)
    first = list(islice(rest, _MAX_TITLE_LINES + 1))
    titles, lines = _title_lines(first), chain(first, rest)
    for number, line in enumerate(lines, start=1):
        text = _strip_header_line(line)
        if not text or text.lower() == _EXCEL_HINT:
            continue
        if number <= titles and text[0] not in "!/":
            header.comments.append(text)
            continue
        if _END.match(text):
            header.length = number
            break
        if _BEGIN.match(text):
            header.begun = True
        elif key := _KEY.fullmatch(text):
            header.add(key[1].lower(), re.split(r"\s!", key[2])[0].strip(), number)
        elif text[0] in "!/" or line.lstrip('" ').startswith("#"):
            header.comments.append(text.removeprefix("/").removeprefix("!").strip())
        elif header.begun:
            last_plain_line = text, number
            header.comments.append(text)
        else:
            # Without /begin_header, the header ends at the field names or else at the data.
            header.length = number - ("fields" in header.keys)
            last_plain_line = text, number
            break
    if last_plain_line and "fields" not in header.keys:
        header.add("fields", *last_plain_line)
        header.comments = [comment for comment in header.comments if comment != last_plain_line[0]]
    return header


def _title_lines(lines: Sequence[str]) -> int:
    """Count the title lines above ``/begin_header``. Return 0 for a document that only quotes a header."""
    texts = [_strip_header_line(line) for line in lines[: _MAX_TITLE_LINES + 1]]
    count = next((index for index, text in enumerate(texts) if _BEGIN.match(text)), 0)
    above = [text for text in texts[:count] if text]
    quoted = above and (
        above[-1].endswith(":") or above[-1].startswith("```") or lines[count].startswith("    ")
    )
    return 0 if quoted else count


def _strip_header_line(line: str) -> str:
    """Remove the quotes, padding and ``#`` that a spreadsheet or an export adds to a header line."""
    return line.replace('"', "").strip().rstrip(PADDING).lstrip("# \t")


def _strip_unit(value: str) -> str:
    return value.partition("[")[0].strip()


def _items(value: str) -> list[str]:
    items = re.split(r"[,;\t]", re.sub(r",\s+", ",", value))
    return [item.strip() for item in items] if len(items) > 1 else value.split()


def _tables(
    source: Source,
    header: SeabassHeader,
    reading: ReadingState,
    warnings: list[str],
    budget: Budget | None,
    errors: list[InputError] | None = None,
) -> Iterator[Table]:
    """Yield the whole table if it has a budget, and otherwise its parts.

    With ``errors``, a part that cannot be split into cells is left out, and its error is put there.
    """
    fields = _checked_fields(header)
    units, fill = _units(header, fields), header.fill.with_given(source.options)
    declared = DELIMITERS.get(header.keys.get("delimiter", "").lower())
    decoding: list[str] = []
    unended: list[int] = []
    rows = _rows(stream_lines(source, decoding, budget), header, unended)
    parts = limits.in_parts(rows, None if budget else max(PART_CELLS // len(fields), 1))
    if not (part := next(parts, None)):
        raise InputError(
            "there are no rows below the header", "Copy the whole file again", line=header.length
        )
    while part:
        if budget:
            budget.add(cells=len(part) * len(fields))
        numbers, texts = [number for number, _ in part], [text for _, text in part]
        part = next(parts, None)
        if declared == " " and "date_time" in fields:
            texts = [_SPACE_IN_TIMESTAMP.sub("T", text) for text in texts]
        try:
            cells = split_cells(texts, numbers, len(fields), declared, reading, last=not part)
        except InputError as error:
            if errors is None:
                raise
            errors[:] = [error]
            continue
        table = Table(
            dict(zip(fields, cells.T, strict=True)), dict(units), np.array(numbers), fill, warnings, reading
        )
        if unended == numbers[-1:]:
            check_last_cell(table, fields[-1])
        for warning in decoding:
            table.warn(warning)
        yield table


def _rows(lines: Iterable[str], header: SeabassHeader, last_line: list[int]) -> Iterator[tuple[int, str]]:
    """Yield each row with its line. ``last_line`` receives the number of the file's last line."""
    number, first = 0, True
    for number, line in islice(enumerate(lines, start=1), header.length, None):
        if not line or (not line[0].isdigit() and (is_blank(line) or _NOT_A_ROW.match(line))):
            continue
        if not (first and _items(_strip_header_line(line).lower()) == header.fields):
            yield number, line
        first = False
    last_line.append(number)


def _checked_fields(header: SeabassHeader) -> list[str]:
    fields = header.fields
    if not fields:
        raise InputError("the header has no /fields", "Name the columns in /fields=", line=header.length)
    line = header.lines["fields"]
    limits.check_columns(len(fields), line)
    if "" in fields:
        raise InputError(f"field {fields.index('') + 1} has no name", "Name every column", line=line)
    name, count = Counter(fields).most_common(1)[0]
    if count > 1:
        raise InputError(f"the field {shown(name)} appears {count} times", "Rename or remove one", line=line)
    return fields


def _units(header: SeabassHeader, fields: Sequence[str]) -> dict[str, str]:
    if header.get("units") is None and header.keys.get("units", "").lower() != "none":
        return {}
    units = _items(header.keys["units"])
    if len(units) != len(fields):
        raise InputError(
            f"there are {len(units)} units for {len(fields)} fields",
            "Give each field a unit, with 'none' for one that has no unit",
            line=header.lines["units"],
        )
    return {name: unit for name, unit in zip(fields, units, strict=True) if unit}


def check_last_cell(table: Table, name: str) -> None:
    """Warn if the file seems to end inside its last number, which then has fewer decimals than the others."""
    *others, last = (cell.strip() for cell in table.columns[name])
    decimals = {len(cell.partition(".")[2]) for cell in others if not table.fill.is_missing(cell)}
    if len(decimals) == 1 and not table.fill.is_missing(last) and len(last.partition(".")[2]) < min(decimals):
        table.warn(
            f"The file may be cut short: line {table.lines[-1]} ends in {shown(last)}, with no line break"
        )
