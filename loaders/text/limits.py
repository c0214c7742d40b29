"""The limits that every text format shares, and the memory that each kind of table takes."""

from collections.abc import Iterable, Iterator

from ocval.common.memory import Budget, Cost
from ocval.errors import InputError
from ocval.source import Source

MAX_LINES = 50_000_000
MAX_LINE_CHARACTERS = 4 * 1024**2
MAX_COLUMNS = 50_000
MAX_HEADER_LINES, MAX_HEADER_CHARACTERS = 1_000_000, 32 * 1024**2
#: A part of a large table has at most about this many characters.
PART_CHARACTERS = 16 * 1024**2

#: Calibrations and reference tables.
REFERENCE = Cost(line=600, character=12)
#: A table in which each cell becomes a measurement.
SAMPLES = Cost(line=200, character=2, cell=225)
#: What a cell of time or place costs instead [bytes].
COORDINATE_CELL = 75
#: Finished match-ups, whose values are also paired.
MATCHUPS = Cost(line=200, character=2, cell=330)
#: A table in which each cell becomes an element of an array.
ARRAYS = Cost(line=100, character=2, cell=140)


def budget_for(source: Source, cost: Cost) -> Budget:
    return Budget(cost, len(source.data))


def check_columns(count: int, line: int | None) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"it has {count:,} columns, more than the limit of {MAX_COLUMNS:,}",
            "Leave out the columns that you do not need",
            line=line,
        )


def header_lines(lines: Iterable[str], ending: str) -> Iterator[str]:
    """Yield the lines, and raise if more are asked for than a header may have."""
    characters = 0
    for number, line in enumerate(lines, start=1):
        characters += len(line)
        if number > MAX_HEADER_LINES or characters > MAX_HEADER_CHARACTERS:
            raise InputError(
                f"the header has no {ending} within the limit of {MAX_HEADER_LINES:,} lines and "
                f"{MAX_HEADER_CHARACTERS // 1024**2} MiB",
                f"Put {ending} above the data, or shorten the header",
                line=number,
            )
        yield line


def in_parts(rows: Iterable[tuple[int, str]], size: int | None) -> Iterator[list[tuple[int, str]]]:
    """Yield numbered rows ``size`` at a time, or fewer if they are long. Without a size, all are one part."""
    part = [] if size else list(rows)
    characters = 0
    for row in rows if size else ():
        part.append(row)
        characters += len(row[1])
        if len(part) == size or characters > PART_CHARACTERS:
            yield part
            part, characters = [], 0
    if part:
        yield part
