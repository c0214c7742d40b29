"""The one check of whether a listing, report, export or calibration is out of date.

It says in a sentence what ``status`` lists. ``status`` needs pandas and plans every cast, so it is imported
only if something may be out of date.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

from ocval.common.filters import Filters
from ocval.common.notice import OUT_OF_DATE, Notice
from ocval.store.db.database import Store
from ocval.store.lineage import checks
from ocval.store.lineage.checks import STAGES, Stage

#: The stored results that an answer can use. ``in situ`` and ``satellite`` are the retrievals from those
#: spectra, ``corrections`` are those of ``soa``, and ``tuned`` are the tuned sets.
Results = Literal["casts", "matchups", "in situ", "satellite", "corrections", "gains", "tuned"]
_FROM_MATCHUPS = {"matchups", "satellite", "corrections", "gains"}


def stage_of(results: str) -> Stage:
    return next((stage for stage in STAGES if stage == results), "retrievals")


def notice(
    store: Store, filters: Filters, used: Collection[Results], *, listing: bool = False
) -> Notice | None:
    """What an answer must say if it comes from these results, and so from those that they come from.

    In a ``listing``, each row is a stored value, so the filters of quantity, method and source tell which
    results matter. Elsewhere a value may also depend on others, as chlorophyll does on Kd.
    """
    if filters.as_of is not None and filters.as_of <= store.newest_run():
        text = "This shows the store as it was after that run. Later data and corrections are left out."
        return Notice(f"As of run {filters.as_of}", text)
    if filters.run or not used:
        return None
    wanted = {*used, "casts", *(["matchups"] if _FROM_MATCHUPS & set(used) else [])}
    with store.reading() as connection:
        if not (stages := checks.unchecked(connection, {stage_of(one) for one in wanted})):
            return None
        from ocval.workflows.query import status

        scope = replace(filters, as_of=None)
        if not listing:
            scope = replace(scope, quantity=(), method=(), source=())
        text = status.summary(connection, stages, wanted, scope, measured=not set(used) <= _FROM_MATCHUPS)
    return Notice(OUT_OF_DATE, text) if text else None


def confirm(store: Store, last: Stage) -> None:
    """After a command has redone results, note which stages up to ``last`` are now up to date."""
    with store.writing() as connection:
        if stages := checks.unchecked(connection, STAGES[: STAGES.index(last) + 1]):
            from ocval.workflows.query import status

            checks.record(connection, status.up_to_date(connection, stages))
