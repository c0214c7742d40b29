"""Rows as text, the same on stdout and in a file.

The cells are plain Python values, so that ``ocval query`` need not import pandas.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any, TextIO, TypeAlias

from ocval.common.files import drafted

if TYPE_CHECKING:
    import pandas as pd

#: A spreadsheet would run such a cell as a formula. A signed number is harmless.
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+(?:[eE][+-]?\d+)?$)")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_ROWS_PER_CHUNK = 10_000

#: A table, or its parts in order. A part may be plain values by column, with None for the missing.
Rows: TypeAlias = "pd.DataFrame | Iterable[pd.DataFrame | Mapping[str, Sequence[Any]]]"
Chunk: TypeAlias = list[tuple[str, Sequence[Any]]]


def write_csv(rows: Rows, stream: TextIO) -> None:
    for number, chunk in enumerate(chunks(rows)):
        lines = [",".join(_quoted(name) for name, _ in chunk)] if number == 0 else []
        lines += map(",".join, zip(*(spelled(values, _csv_cell) for _, values in chunk), strict=True))
        # A lone empty cell would make a blank line, which readers skip.
        stream.write("".join([(line or '""') + "\n" for line in lines]))


def write_json(rows: Rows, stream: TextIO) -> None:
    started = False
    for chunk in chunks(rows):
        layout = "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name, _ in chunk) + "}"
        cells = zip(*(spelled(values, _json_cell) for _, values in chunk), strict=True)
        if objects := ",\n".join(map(layout.__mod__, cells)):
            stream.write((",\n" if started else "[\n") + objects)
            started = True
    stream.write("\n]\n" if started else "[]\n")


def chunks(rows: Rows) -> Iterator[Chunk]:
    """The names and values of the columns, a few rows at a time. An empty table is one chunk."""
    parts: Iterable[Any] = [rows] if hasattr(rows, "iloc") else rows
    for part in parts:
        if isinstance(part, Mapping):
            yield list(part.items())
            continue
        for start in range(0, max(len(part), 1), _ROWS_PER_CHUNK):
            columns = part.iloc[start : start + _ROWS_PER_CHUNK].items()
            yield [(str(name), _plain(values)) for name, values in columns]


def _plain(values: pd.Series) -> Any:
    if values.dtype.kind == "M":
        return values.to_numpy("datetime64[us]").tolist()
    if values.dtype == "float32":
        # Widened directly, 0.1 would be 0.10000000149011612.
        values = values.astype("str").astype("float64")
    return values.to_numpy(object, na_value=None).tolist()


def kinds(values: Sequence[Any]) -> set[type]:
    return set(map(type, values)) - {NoneType}


def spelled(values: Sequence[Any], spell: Callable[[Any], str]) -> list[str]:
    """Format each distinct value only once, except in a column of mixed types, where 1 equals True."""
    if len(found := kinds(values)) <= 1 and found <= {str, float, int, bool, datetime}:
        spell = {value: spell(value) for value in set(values)}.__getitem__
    return list(map(spell, values))


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").removesuffix(".000") + "Z"
    return (
        json.dumps(value, ensure_ascii=False) if isinstance(value, bool | dict | list | tuple) else str(value)
    )


def _csv_cell(value: Any) -> str:
    if type(value) in (float, int):
        return repr(value)
    text = as_text(value)
    return _quoted("'" + text if _FORMULA.match(text) else text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json_cell(value: Any) -> str:
    if isinstance(value, float):
        return str(value) if math.isfinite(value) else "null"
    if type(value) is int:
        return str(value)
    return json.dumps(as_text(value) if isinstance(value, datetime) else value)


def write_rows(path: Path, rows: Rows, format: str) -> None:
    """Write a file of JSON or, for any other format, of CSV."""
    with (
        drafted(path) as draft,
        draft.open("w", encoding="utf-8", errors="surrogateescape", newline="") as stream,
    ):
        (write_json if format == "json" else write_csv)(rows, stream)
