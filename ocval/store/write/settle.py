"""Bringing up to date what follows from the rows in use. Every command that changes them ends here.

Each step gives the same result whatever the order of the earlier commands, and writes nothing if nothing
has changed.
"""

import logging

import sqlalchemy as sa

from ocval.store.db import history
from ocval.store.write import exports, placements, repeats, runs, visits, withdrawals

_log = logging.getLogger(__name__)


def settle(connection: sa.Connection, since: int) -> None:
    """``since`` is the newest run before the command. Changes join the command's last run, if it has one."""

    def run() -> int:
        newest = history.newest_run(connection)
        return runs.continue_run(connection, newest if newest > since else None, "settle", {})

    withdrawals.take_out_of_use(connection, run)
    exports.leave_out_copies(connection, run)
    _place_samples(connection)
    visits.update(connection, run)
    repeats.mark_repeats(connection, run)


def _place_samples(connection: sa.Connection) -> None:
    placed, ambiguous = placements.update(connection)
    if placed:
        _log.warning("Samples that took their time, place or depth from their cast or station: %d.", placed)
    if ambiguous:
        _log.warning(
            "Samples whose cast or station is in the store at more than one place, and was not used: %d. "
            "Give them a cruise or a date.",
            ambiguous,
        )
