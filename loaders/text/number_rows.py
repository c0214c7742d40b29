"""Parse rows that hold only numbers, as in instrument files and published tables."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ocval.common.arrays import Floats
from ocval.errors import InputError

from .cells import PADDING
from .table import shown

#: A line's number in its file, and its text.
Row = tuple[int, str]

_OTHER_DELIMITER = re.compile(r"[;\t]|[^\s,] +[^\s,]")
_TO_SPACES = str.maketrans(',;"', "   ")


def strip_line(line: str) -> str:
    """Return the line without a spreadsheet's quotes and padding."""
    return line.replace('"', "").strip(PADDING)


def parse_row(text: str) -> Floats | None:
    """Return the numbers, or None if the row holds anything else.

    A comma is a decimal mark if the row has another delimiter.
    """
    text = strip_line(text)
    if "," in text and "." not in text and _OTHER_DELIMITER.search(text):
        text = text.replace(",", ".")
    try:
        return None if "_" in text else np.array(text.translate(_TO_SPACES).split(), dtype=float)
    except ValueError:
        return None


def parse_rows(rows: Sequence[Row], width: int) -> Floats:
    """Return (row, column), or raise for the first row that is not ``width`` numbers."""
    # A number takes at least one character, so a wrong width allocates no more than the text can fill.
    table = np.empty((min(len(rows), sum(len(text) for _, text in rows) // max(width, 1) + 1), width))
    for index, (line, text) in enumerate(rows):
        numbers = parse_row(text)
        if numbers is None or len(numbers) != width:
            raise InputError(
                f"the row {shown(text)} is not {width} numbers",
                "Correct it, or copy the file again",
                line=line,
            )
        table[index] = numbers
    return table


def to_grid(coordinates: Mapping[str, Floats], values: Floats, lines: Sequence[int]) -> dict[str, Floats]:
    """Arrange positive values on the grid of their coordinates, and return the axes and ``values``.

    The axes are increasing. Every node must have exactly one value.
    """
    usable = np.isfinite([values, *coordinates.values()]).all(axis=0) & (values > 0)
    if not usable.all():
        raise InputError(
            "a number is missing, or the value is not positive",
            "Correct it",
            line=int(lines[int(usable.argmin())]),
        )
    axes = {name: np.unique(column) for name, column in coordinates.items()}
    shape = [len(axis) for axis in axes.values()]
    if min(shape) < 2 or math.prod(shape) > len(values):
        spans = ", ".join(f"{len(axis)} of {name}" for name, axis in axes.items())
        raise InputError(
            f"its {len(values)} values do not fill a grid ({spans})",
            "Rows are missing or the file is cut short: copy it again",
        )
    nodes = np.ravel_multi_index([np.searchsorted(axes[name], coordinates[name]) for name in axes], shape)
    grid = np.full(shape, np.nan)
    grid.flat[nodes] = values
    if (clash := grid.flat[nodes] != values).any():
        raise InputError(
            "the row is repeated with other values", "Keep one", line=int(lines[int(clash.argmax())])
        )
    if np.isnan(grid).any():
        raise InputError("some rows are missing, and others are repeated", "Copy the file again")
    return axes | {"values": grid}
