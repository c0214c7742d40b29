"""Rows as a table, CSV or JSON, which go to stdout."""

import codecs
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from typing import Any, TextIO, cast

from ocval.cli.console import CONTROL_CHARACTERS, configured, discard, note
from ocval.errors import OcvalError
from ocval.export.rows import Rows, as_text, chunks, kinds, spelled, write_csv, write_json

_UNPRINTABLE = re.compile(rf"{CONTROL_CHARACTERS}|[\t\n]")
#: A file name that is not valid Unicode keeps its own bytes.
_NAME_AS_IT_IS = "surrogateescape"


def print_rows(rows: Rows, format: str, table_columns: Sequence[str] | None = None) -> None:
    """Print every column in CSV and JSON, but only ``table_columns`` in a table."""
    try:
        if format == "json":
            write_json(rows, sys.stdout)
        elif format == "csv":
            _print_csv(rows)
        else:
            _print_table(rows, table_columns)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        discard(sys.stdout)
        raise OcvalError(f"The rows could not all be written: {error.strerror}.") from error


def _print_csv(rows: Rows) -> None:
    """No letter is replaced. If the encoding of stdout lacks one, all the rows are written in UTF-8."""
    encoding = codecs.lookup(sys.stdout.encoding or "utf-8").name
    if encoding == "utf-8":
        with configured(sys.stdout, errors=_NAME_AS_IT_IS):
            write_csv(rows, sys.stdout)
        return
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors=_NAME_AS_IT_IS, newline="") as text:
        write_csv(rows, cast(TextIO, text))
        text.seek(0)
        try:
            while part := text.read(1024**2):
                part.encode(encoding)
        except UnicodeEncodeError:
            note(f"warning: The rows are written in UTF-8, because {encoding} lacks some of their letters.")
            encoding = "utf-8"
        text.seek(0)
        with configured(sys.stdout, encoding=encoding, errors=_NAME_AS_IT_IS):
            shutil.copyfileobj(text, sys.stdout)


def _print_table(rows: Rows, names: Sequence[str] | None) -> None:
    parts = list(chunks(rows))
    table = [(name, [v for part in parts for v in part[at][1]]) for at, (name, _) in enumerate(parts[0])]
    if not (table and table[0][1]):
        note("No rows.")
        return
    if names:
        table = [(name, dict(table)[name]) for name in names]
    columns = [_aligned(name, values) for name, values in table]
    sys.stdout.writelines("  ".join(cells).rstrip() + "\n" for cells in zip(*columns, strict=True))


def _aligned(name: str, values: Sequence[Any]) -> list[str]:
    digits = 8 if name in ("lat", "lon") else 6
    encoding = sys.stdout.encoding or "utf-8"

    def spell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.{digits}g}"
        # Escaped here and not by the stream, so that the columns stay aligned.
        return _UNPRINTABLE.sub(" ", as_text(value)).encode(encoding, "backslashreplace").decode(encoding)

    cells = [name, *spelled(values, spell)]
    pad, width = str.rjust if kinds(values) <= {int, float} else str.ljust, max(map(len, cells))
    return [pad(cell, width) for cell in cells]
