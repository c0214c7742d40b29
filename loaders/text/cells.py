"""Split lines into a rectangular array of cells, and normalise decimal and thousands separators."""

import csv
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ocval.errors import InputError

from .table import ReadingState, shown

_SIGN = r"[ <>]*[+-]?"
_MARKS = {"comma": ",", "point": r"\."}
#: A space stands for any run of white space.
DELIMITERS = {"comma": ",", "tab": "\t", "semicolon": ";", "space": " "}
#: The characters that a spreadsheet writes for empty cells at the end of a row.
PADDING = ",;\t "
_SAMPLE_ROWS = 50


def _cell_pattern(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^{_SIGN}{pattern} *$", re.MULTILINE)


#: A single mark before three digits could be a decimal or a thousands separator.
_AMBIGUOUS = {name: _cell_pattern(rf"[1-9]\d{{0,2}}{mark}\d{{3}}") for name, mark in _MARKS.items()}


_DECIMAL = {name: _cell_pattern(rf"\d*{mark}\d+(?:[eE][+-]?\d+)?") for name, mark in _MARKS.items()}


_CERTAINLY_DECIMAL = {
    name: _cell_pattern(rf"(?![1-9]\d{{0,2}}{mark}\d{{3}} *$)\d+{mark}\d+(?:[eE][+-]?\d+)?")
    for name, mark in _MARKS.items()
}


#: Numbers with thousands separators, by the name of their decimal mark.
_GROUPED = {
    "point": _cell_pattern(r"[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,})"),
    "comma": _cell_pattern(r"[1-9]\d{0,2}(?:(?:[. ]\d{3})+,\d+|(?:\.\d{3}){2,})"),
}


def is_blank(line: str) -> bool:
    return not line.strip(PADDING + '"\f\v')


def split_cells(
    rows: Sequence[str],
    lines: Sequence[int],
    width: int,
    declared: str | None,
    reading: ReadingState,
    *,
    last: bool = True,
) -> NDArray[np.object_]:
    """Split rows of text into an array of strings, (row, column).

    The delimiter is the one that gives ``width`` cells. A declared delimiter only breaks a tie, because a
    spreadsheet can change the delimiter and leave the declaration as it was.
    ``last`` says that these rows end the file.
    """
    delimiter = max(
        [declared or ",", *DELIMITERS.values()],
        key=lambda candidate: sum(len(_split(row, candidate, width)) == width for row in rows[:_SAMPLE_ROWS]),
    )
    return with_decimal_points(_cell_array(rows, lines, width, delimiter, last), lines, reading)


def with_decimal_points(
    cells: NDArray[np.object_], lines: Sequence[int], reading: ReadingState
) -> NDArray[np.object_]:
    """Rewrite the numbers in ``cells`` (row, column) with decimal points and no thousands separators.

    ``1,234`` is ambiguous, so another cell or the option ``--decimal`` must show what the comma means.
    """
    text = "\n".join(cells.ravel().tolist())
    given = reading.options.decimal
    if reading.facts is not None and _CERTAINLY_DECIMAL["point"].search(text):
        reading.decimal_marks.add("point")
    if "," not in text and given != "comma" and "comma" not in reading.decimal_marks:
        return cells
    reading.decimal_marks |= {name for name in _MARKS if _CERTAINLY_DECIMAL[name].search(text)}
    # When a folder is loaded, the option applies only to files that do not show their decimal mark.
    marks = reading.decimal_marks
    decimal = next(iter(marks)) if len(marks) == 1 else given
    for name in _MARKS:
        if name == decimal or (name == "point" and "comma" not in (decimal, given)):
            continue
        if given and given != name:
            text = _AMBIGUOUS[name].sub(lambda match: re.sub("[.,]", "", match[0]), text)
        elif given is None and (match := _AMBIGUOUS[name].search(text)):
            raise InputError(
                f"the {name} in {shown(match[0])} may mark decimals or thousands",
                "Give --decimal comma or --decimal point",
                line=lines[text.count("\n", 0, match.start()) // cells.shape[1]],
            )
    text = _GROUPED["point"].sub(lambda match: match[0].replace(",", ""), text)
    text = _GROUPED["comma"].sub(lambda match: re.sub("[. ]", "", match[0]), text)
    text = _DECIMAL["comma"].sub(lambda match: match[0].replace(",", "."), text)
    return np.array(text.split("\n"), dtype=object).reshape(cells.shape)


def _cell_array(
    rows: Sequence[str], lines: Sequence[int], width: int, delimiter: str, last: bool
) -> NDArray[np.object_]:
    if delimiter != " " and all(row.count(delimiter) == width - 1 for row in rows):
        text = delimiter.join(rows)
        if '"' not in text and not any(row[-1] in ",;" and row[-1] != delimiter for row in rows):
            return np.array(text.split(delimiter), dtype=object).reshape(len(rows), width)
    cells = np.empty((len(rows), width), dtype=object)
    for index, row in enumerate(rows):
        row_cells = _split(row, delimiter, width)
        if len(row_cells) != width:
            raise _wrong_width(len(row_cells), width, lines[index], last=last and index == len(rows) - 1)
        cells[index] = row_cells
    return cells


def _split(row: str, delimiter: str, width: int) -> list[str]:
    row = row.rstrip(PADDING.replace(delimiter, ""))
    if delimiter == " ":
        row = row.strip(PADDING).replace("\t", " ")
    if '"' in row:
        cells = _split_quoted(row, delimiter)
        if len(cells) != width and cells and not any(cells[1:]):
            # A spreadsheet that did not split the row quotes all of it as one cell.
            cells = _split_quoted(cells[0], delimiter)
    else:
        cells = row.split(None if delimiter == " " else delimiter)
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    return cells


def _split_quoted(row: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [row]


def _wrong_width(count: int, width: int, line: int, *, last: bool) -> InputError:
    cause = f"the row has {count} {'cell' if count == 1 else 'cells'}, but there are {width} fields"
    if last and count < width:
        return InputError(cause, "The file may be cut short: copy it again, or complete the row", line=line)
    return InputError(cause, "Give each field one cell, with the missing value where it has none", line=line)
