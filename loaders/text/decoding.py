"""The lines of a file, decoded by `ocval.common.text` a block at a time."""

import io
from collections.abc import Iterator
from itertools import chain
from weakref import WeakKeyDictionary

from ocval.common.memory import Budget
from ocval.common.text import decode, decode_stray_bytes, encoding_of, tidy
from ocval.errors import InputError
from ocval.source import Source

from . import limits

_BLOCK_CHARACTERS = 2**20
_CODE_PAGE_WARNING = (
    "The text is not UTF-8, so its accented letters are read as Windows-1252; give --encoding for another"
)

#: Cached, because every text loader reads the first lines of every file.
_HEADS: WeakKeyDictionary[Source, list[str]] = WeakKeyDictionary()


def read_lines(source: Source, budget: Budget | None = None) -> tuple[list[str], list[str]]:
    """Return all lines, without their ends, and any warnings.

    The last line is empty if the file ends in a line break. The default budget is that of a reference table.
    """
    warnings: list[str] = []
    return list(
        stream_lines(source, warnings, budget or limits.budget_for(source, limits.REFERENCE))
    ), warnings


def stream_lines(source: Source, warnings: list[str], budget: Budget | None = None) -> Iterator[str]:
    """Like `read_lines`, but decoding as the lines are asked for."""
    return chain.from_iterable(_blocks(source, warnings, budget))


def head_lines(source: Source) -> list[str]:
    """Return the first lines, for recognising a format. A file that cannot be read gives no lines."""
    if source not in _HEADS:
        try:
            head = source.head
        except InputError:
            return []
        _HEADS[source] = tidy(decode(head, source.options.encoding)).split("\n")
    return _HEADS[source]


def count_lines(source: Source) -> int:
    """Return about how many lines the file has, without decoding it."""
    return max(source.data.count(b"\n"), source.data.count(b"\r"))


def _blocks(source: Source, warnings: list[str], budget: Budget | None) -> Iterator[list[str]]:
    if len(source.data) > limits.MAX_LINES:
        _check_line_count(count_lines(source))
    encoding = encoding_of(source.data, source.options.encoding)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    done, ended = 0, True
    with io.TextIOWrapper(io.BytesIO(source.data), encoding, errors) as stream:
        while text := _next_block(stream):
            _check_last_line(text, done)
            if not text.isascii() and (repaired := decode_stray_bytes(text)) != text:
                text = repaired
                warnings += [_CODE_PAGE_WARNING] * (_CODE_PAGE_WARNING not in warnings)
            text = tidy(text)
            if (position := text.find("\0")) >= 0:
                raise InputError(
                    "it holds a NUL byte, so it is damaged or is not text",
                    "Copy or export the file again",
                    line=done + text.count("\n", 0, position) + 1,
                )
            lines = text.removesuffix("\n").split("\n")
            done, ended = done + len(lines), text.endswith("\n")
            _check_line_count(done)
            if budget:
                budget.add_lines(lines)
            yield lines
    if ended:
        yield [""]


def _check_line_count(count: int) -> None:
    if count > limits.MAX_LINES:
        raise InputError(
            f"it has more than the limit of {limits.MAX_LINES:,} lines",
            "Remove any empty lines, or split it into smaller files",
        )


def _check_last_line(block: str, above: int) -> None:
    """Every other line of a block is shorter than the limit."""
    end = len(block) - block.endswith("\n")
    start = block.rfind("\n", 0, end) + 1
    # A NUL byte is reported instead.
    if end - start > limits.MAX_LINE_CHARACTERS and "\0" not in block:
        raise InputError(
            f"the line has more than the limit of {limits.MAX_LINE_CHARACTERS:,} characters",
            "Put each row on its own line or, if the file is damaged, copy it again",
            line=above + block.count("\n", 0, start) + 1,
        )


def _next_block(stream: io.TextIOWrapper) -> str:
    try:
        return stream.read(_BLOCK_CHARACTERS) + stream.readline(limits.MAX_LINE_CHARACTERS + 1)
    except UnicodeError as error:
        raise InputError(
            f"its {stream.encoding.upper()} text is damaged ({getattr(error, 'reason', error)})",
            "Copy the file again, save it as UTF-8, or give the right --encoding",
        ) from error
