"""Refuse a file that is read whole, before it takes more memory than a 4 GB computer has."""

from collections.abc import Sequence
from dataclasses import dataclass

from ocval.errors import InputError

#: Of 4 GiB, the rest is for Python and its libraries.
MAX_MEMORY = 3400 * 1024**2
_EMPTY_LINE_BYTES = 32


@dataclass(frozen=True)
class Cost:
    """The memory that a format takes at its peak, from reading to storing [bytes].

    ``python -m benchmarks limits`` loads files at the limits that follow.
    """

    line: int
    character: float
    cell: int = 0


class Budget:
    """An estimate of the memory that one file needs. It raises as soon as it passes the limit."""

    def __init__(self, cost: Cost, held: int) -> None:
        """``held`` is the size of the file's content, which stays in memory [bytes]."""
        self._cost, self._held = cost, held
        self._lines = self._empty = self._characters = self._cells = 0
        #: Python stores every character of a string at the width of its widest one [bytes].
        self._width = 1

    def add_lines(self, lines: Sequence[str]) -> None:
        text = "".join(lines)
        if not text.isascii():
            widest = ord(max(text))
            self._width = max(self._width, 1 if widest < 2**8 else 2 if widest < 2**16 else 4)
        self._empty += (empty := lines.count(""))
        self.add(lines=len(lines) - empty, characters=len(text))

    def add(self, *, lines: int = 0, characters: int = 0, cells: int = 0) -> None:
        self._lines += lines
        self._characters += characters
        self._cells += cells
        needed = self._held + self._cost.character * self._width * self._characters
        needed += self._cost.line * self._lines + _EMPTY_LINE_BYTES * self._empty
        if needed + self._cost.cell * self._cells > MAX_MEMORY:
            size = f"{self._cells:,} cells in" if self._cells else "first"
            raise InputError(
                f"its {size} {self._lines + self._empty:,} lines need more than the limit of "
                f"{MAX_MEMORY // 1024**2:,} MiB of memory",
                "Split it into smaller files",
            )


def out_of_memory() -> InputError:
    return InputError(
        "there is not enough memory to read it", "Split it into smaller files, or close other programs"
    )
