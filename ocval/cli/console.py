"""Messages and progress, which go to stderr."""

import io
import logging
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO, TypeVar

from ocval.common.passwords import hidden

_Item = TypeVar("_Item")

#: The interval between lines of progress in a log file or a pipe [s].
_LOG_INTERVAL = 5.0
#: Characters with which text from a file could control the terminal.
CONTROL_CHARACTERS = r"[\x00-\x08\x0b-\x1f\x7f-\x9f]"


def printable(text: str) -> str:
    return hidden(re.sub(CONTROL_CHARACTERS, "?", text))


@contextmanager
def configured(stream: TextIO, **settings: Any) -> Iterator[None]:
    """Change a stream's ``encoding`` or ``errors`` for a while."""
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    encoding, errors = stream.encoding, stream.errors
    stream.reconfigure(**settings)
    try:
        yield
    finally:
        with suppress(OSError):
            stream.reconfigure(encoding=encoding, errors=errors)


@contextmanager
def any_letter_printable() -> Iterator[None]:
    """A letter that the terminal's encoding lacks is printed as its code, such as ``\\u0141``."""
    with configured(sys.stdout, errors="backslashreplace"), configured(sys.stderr, errors="backslashreplace"):
        yield


def discard(stream: TextIO) -> None:
    """Give up a stream that has failed. Python would report the failure again when it flushes at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def say(line: str) -> bool:
    """Print to stdout, and return whether that worked. A line that is lost must not stop the work."""
    try:
        print(printable(line), flush=True)
    except OSError as failure:
        discard(sys.stdout)
        if not isinstance(failure, BrokenPipeError):
            error(f"The output could not all be written: {failure.strerror}. The command continues.")
        return False
    return True


def note(message: str) -> None:
    try:
        print(printable(message), file=sys.stderr)
    except OSError:
        discard(sys.stderr)


def error(message: str) -> None:
    note(f"error: {message}")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"warning: {record.getMessage()}")


@contextmanager
def warnings_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("ocval"), _Warnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def progress(items: Sequence[_Item], description: str, /) -> Iterator[_Item]:
    """Show a bar on a terminal, and elsewhere a line now and then."""
    if sys.stderr.isatty():
        yield from _bar(items, description)
        return
    last = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last > _LOG_INTERVAL:
            note(f"{description}: {done:,} of {len(items):,}")
            last = time.monotonic()
        yield item


def _bar(items: Sequence[_Item], description: str) -> Iterator[_Item]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        description,
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    with rich.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        yield from bar.track(items)
