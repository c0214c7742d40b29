"""A table of text cells, read column by column as numbers or text, with errors that name the line."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats, Mask
from ocval.common.load_options import LoadOptions
from ocval.errors import InputError
from ocval.records import Flag

#: Strings, with None for a missing one.
Texts = NDArray[np.object_]

_MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "missing", "-", "--", "---", "?", "."}
    | {"\N{EN DASH}", "\N{EM DASH}", "#n/a", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"}
)
#: "Not detected" or "not determined". Missing as a value, but valid as the name of a station.
_NO_VALUE_WORDS = frozenset({"nd", "n.d.", "n/d", "no data"})
_BELOW_DETECTION = re.compile(
    r"bdl|b\.d\.l\.|bld|(?:< ?|below )(?:lod|loq|m?dl|detection(?: limit)?)", re.IGNORECASE
)
#: Fill values that files use without declaring them, and that are never real values.
_SENTINELS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, -8888, -7777)
#: Fill values that are valid as a longitude, an angle or a count, but not as a glossary quantity.
LESSER_SENTINELS = (-9, -9.99, -9.999, -99, -99.9, -99.99, -99.999, 9999, 99999)
#: A declared fill value smaller than this, such as 0, is still a valid hour, latitude or depth.
_SMALLEST_COORDINATE_FILL = 99

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)
_LIMIT_SIGNS = {**dict.fromkeys("<≤", Flag.BELOW_DETECTION), **dict.fromkeys(">≥", Flag.ABOVE_DETECTION)}


def to_number(text: str) -> float | None:
    """Return the text as a number, or None. Fortran's ``1.0D-3`` is accepted."""
    text = text.strip()
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


def shown(text: str) -> str:
    """Quote a cell for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


@dataclass(frozen=True)
class FillValues:
    """What a file writes in place of a value."""

    #: Numbers or words, as the file declares them.
    missing: Sequence[str] = ()
    limits: Mapping[float, Flag] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(to_number, self.missing) if number is not None]

    def with_given(self, options: LoadOptions) -> FillValues:
        return replace(self, missing=[*self.missing, *map(str.lower, options.missing or ())])

    def is_word(self, text: str) -> bool:
        text = text.strip().lower()
        return text in _MISSING_WORDS or (text in self.missing and to_number(text) is None)

    def may_be(self, number: float) -> bool:
        """Tell whether a value of a known quantity would be read as missing."""
        return number in (*self.numbers, *_SENTINELS, *LESSER_SENTINELS)

    def is_missing(self, text: str) -> bool:
        """Tell whether a name, a date or a time is missing."""
        number = to_number(text)
        if number is None:
            return self.is_word(text)
        return number in _SENTINELS or (
            number in self.numbers and not 0 <= number < _SMALLEST_COORDINATE_FILL
        )


@dataclass
class ReadingState:
    """The user's options, and what has been learned from the parts of a file read so far."""

    options: LoadOptions = field(default_factory=LoadOptions)
    date_order: str | None = None
    decimal_marks: set[str] = field(default_factory=set)
    #: The fields that have held a time other than midnight.
    timed: set[str] = field(default_factory=set)
    #: Whether the depths are heights (negative down); None until a part shows it.
    upward: bool | None = None
    #: For each warning about rows: the number of rows affected, and the number of rows read.
    row_counts: dict[str, tuple[int, int]] = field(default_factory=dict)
    #: What is true of any part, for a file that is surveyed before it is read. See `Table.anywhere`.
    facts: set[str] | None = None


@dataclass
class Table:
    """Columns by their names in lower case."""

    columns: dict[str, NDArray[np.object_]]
    #: As written. A field whose unit the file does not state is absent.
    units: dict[str, str]
    #: The line of each row in the file.
    lines: NDArray[np.int64]
    fill: FillValues = field(default_factory=FillValues)
    #: Shared with every table that is selected from this one.
    warnings: list[str] = field(default_factory=list)
    reading: ReadingState = field(default_factory=ReadingState)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def first(self, *names: str) -> str | None:
        """Return the first of these fields that the table has."""
        return next((name for name in names if name in self), None)

    def anywhere(self, fact: str, here: bool | np.bool_) -> bool:
        """Tell whether a fact is true of this table or, in a surveyed file, of any of its parts."""
        if (facts := self.reading.facts) is None:
            return bool(here)
        if here:
            facts.add(fact)
        return fact in facts

    def has_any(self, what: str, numbers: Floats) -> bool:
        """Tell whether any of these numbers is known, in the sense of `anywhere`."""
        return self.anywhere(what, not np.isnan(numbers).all())

    def select(self, names: Mapping[str, str]) -> Table:
        """Return a table of some fields, given as ``{new name: present name}``."""
        return replace(
            self,
            columns={new: self.columns[old] for new, old in names.items()},
            units={new: self.units[old] for new, old in names.items() if old in self.units},
        )

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of_name(self, name: str, remark: str) -> None:
        """Add a name to the single warning that lists all the names to which ``remark`` applies."""
        for index, warning in enumerate(self.warnings):
            if warning.startswith(f"{remark}: "):
                if f", {name}, " not in f", {warning[len(remark) + 2 :]}, ":
                    self.warnings[index] += f", {name}"
                return
        self.warnings.append(f"{remark}: {name}")

    def take(self, rows: slice | Mask | NDArray[np.intp]) -> Table:
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, units=dict(self.units), lines=self.lines[rows])

    def warn_of_rows(self, rows: Mask, remark: str) -> None:
        """Warn of the number of rows to which ``remark`` applies, summed over all parts of the file."""
        count, total = self.reading.row_counts.get(remark, (0, 0))
        if (earlier := f"{count} of {total} rows {remark}") in self.warnings:
            self.warnings.remove(earlier)
        elif count:
            count = total = 0
        count, total = self.reading.row_counts[remark] = count + int(rows.sum()), total + len(rows)
        if count:
            self.warn(f"{count} of {total} rows {remark}")

    def refuse(self, bad: Mask, name: str, problem: str, fix: str) -> None:
        """Raise for the first bad row, if there is one, quoting its cell."""
        if bad.any():
            row = int(bad.argmax())
            cause = f"{name} is {shown(self.columns[name][row])}, {problem}"
            raise InputError(cause, fix, line=int(self.lines[row]))

    def map(self, name: str, function: Callable[[str], Any], dtype: type = object) -> NDArray[Any]:
        """Apply a function to a column, once for each distinct cell."""
        codes, cells = pd.factorize(self.columns[name])
        results: NDArray[Any] = np.array([function(cell.strip()) for cell in cells], dtype=dtype)
        return results[np.asarray(codes, dtype=np.intp)]

    def text(self, name: str) -> Texts:
        return self.map(name, lambda cell: None if self.fill.is_missing(cell) else cell)

    def holds_words(self, name: str) -> bool:
        """Tell whether any cell is neither a number nor missing."""
        words = _plain_numbers(self.columns[name]) is None and self._unreadable(name).any()
        return self.anywhere(f"words in {name}", words)

    def holds_numbers(self, name: str) -> bool:
        cells = set(self.columns[name])
        numbers = any(to_number(cell) is not None and not self.fill.is_missing(cell) for cell in cells)
        return self.anywhere(f"numbers in {name}", numbers)

    def coordinates(self, name: str) -> Floats:
        """Return a numeric field of time or position, with NaN where it is missing."""
        numbers, limits = self._parse(name)
        self.refuse(pd.notna(limits), name, "which is not a number", "Give the value itself")
        fills = [fill for fill in self.fill.numbers if not 0 <= fill < _SMALLEST_COORDINATE_FILL]
        numbers[np.isin(numbers, fills)] = np.nan
        return self._without(_SENTINELS, numbers)

    def values(self, name: str, *, in_glossary: bool = False) -> tuple[Floats, Texts]:
        """Return measured values, and the flags of those that are past a detection limit."""
        numbers, flags = self._parse(name)
        numbers[np.isin(numbers, self.fill.numbers)] = np.nan
        for limit, flag in self.fill.limits.items():
            past = numbers == limit
            numbers[past], flags[past] = np.nan, flag.value
        return self._without(_SENTINELS + (LESSER_SENTINELS if in_glossary else ()), numbers), flags

    def _parse(self, name: str) -> tuple[Floats, Texts]:
        flags = np.full(len(self), None, dtype=object)
        numbers = _plain_numbers(self.columns[name])
        if numbers is None:
            fix = "Correct it or, if it marks a missing value, give it with --missing"
            self.refuse(self._unreadable(name), name, "which is not a number", fix)
            numbers, flags = self.map(name, to_number, float), self.map(name, _limit_flag)
        self.refuse(np.isinf(numbers), name, "which is not finite", "Write the missing value in its place")
        return numbers, flags

    def _unreadable(self, name: str) -> Mask:
        return self.map(
            name,
            lambda cell: (
                to_number(cell) is None
                and not (self.fill.is_word(cell) or cell.lower() in _NO_VALUE_WORDS or _limit_flag(cell))
            ),
            bool,
        )

    def _without(self, sentinels: Sequence[float], numbers: Floats) -> Floats:
        found = np.isin(numbers, sentinels)
        for sentinel in np.unique(numbers[found]):
            self.warn(f"{sentinel:g} is read as missing, though the file does not declare it")
        numbers[found] = np.nan
        return numbers


def _plain_numbers(cells: NDArray[np.object_]) -> Floats | None:
    """Fast path for a column of only numbers and empty cells. Return None for any other column."""
    try:
        numbers = cells.astype(np.float64)
    except ValueError:
        try:
            numbers = np.where((cells == "") | (cells == "NA"), "nan", cells).astype(np.float64)
        except ValueError:
            return None
    # Python reads the sample name 12_3 as the number 123.
    return None if "_" in "".join(cells.tolist()) else numbers


def _limit_flag(cell: str) -> str | None:
    if _BELOW_DETECTION.fullmatch(cell):
        return Flag.BELOW_DETECTION.value
    flag = _LIMIT_SIGNS.get(cell[:1])
    return flag.value if flag and to_number(cell[1:].removeprefix("=")) is not None else None
