"""Waiting for a lock. It is done in Python, because SQLite's own waiting is silent and ignores Ctrl-C."""

import logging
import time
from collections.abc import Iterator

_log = logging.getLogger(__name__)

_SILENT_SECONDS = 1.5
_FIRST_PAUSE, _LONGEST_PAUSE = 0.001, 0.05


def attempts(store: object, seconds: float | None = None) -> Iterator[None]:
    """Yield once for each attempt, with pauses between them, and say so if the wait grows long.

    The attempts end after ``seconds`` or, without it, as soon as that was said.
    """
    start, pause, said = time.monotonic(), _FIRST_PAUSE, False
    while True:
        yield
        waited = time.monotonic() - start
        if waited > _SILENT_SECONDS and not said:
            _log.warning("Waiting for another program that is using the store %s. Ctrl-C stops.", store)
            said = True
        if said if seconds is None else waited > seconds:
            return
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)
