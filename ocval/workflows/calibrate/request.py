"""The files of a calibration, and whether to record its result."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ocval.common.load_options import LoadOptions
from ocval.errors import InputError
from ocval.source import Source
from ocval.store.db.database import Store
from ocval.workflows.inputs.simulated import says_so

_SIMULATED = re.compile(rb"^\W*simulated\b", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class CalibrationRequest:
    #: It need not exist unless the workflow reads or writes it.
    store: Store
    sources: list[Source]
    record: bool = False
    instrument: str | None = None
    date: np.datetime64 | None = None
    note: str = ""


def make_request(
    store: Store,
    paths: Iterable[Path],
    reading: LoadOptions | None,
    date: str | None = None,
    **recording: Any,
) -> CalibrationRequest:
    sources = [_source(path, reading) for path in paths]
    return CalibrationRequest(store, sources, date=parse_date(date), **recording)


def parse_date(date: str | None) -> np.datetime64 | None:
    return np.datetime64(datetime.fromisoformat(date).date(), "us") if date else None


def is_simulated(source: Source) -> bool:
    """Whether a line near the top begins with the word, as in ``# SIMULATED tank run``."""
    return says_so(source) or (
        source.path.is_file() and bool(_SIMULATED.search(source.head[:2000].replace(b"\0", b"")))
    )


def _source(path: Path, options: LoadOptions | None) -> Source:
    source = Source(path, options)
    # Reading a pipe or a device could block for ever.
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("it is not an ordinary file", "Save the table to a file", file=source.label)
    return source
