"""``visits``."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from ocval.commands.declaration import Caller, Given, command, group
from ocval.core.samples.settings import VisitLimits

if TYPE_CHECKING:
    import pandas as pd


@command("visits", rows=True)
def visits(caller: Caller, limits: Given = group(VisitLimits)) -> pd.DataFrame:
    """Show or change which casts and samples count as one station.

    A station is a visit: the casts, bottles and CTD of one stop. Records belong together if they have the
    same cruise and station name, within the named limits; or else if they are close in time and place, and
    their names and cruises do not differ. A limit that you give stays in force. The defaults shown are
    those of a new store.

    Example: ocval visits --max-minutes 90 --max-km 3
    """
    import pandas as pd

    from ocval.workflows.load.visits import group_visits

    result = group_visits(caller.store, limits)
    rows = pd.DataFrame([asdict(result.limits) | result.counts])
    caller.show(rows)
    if result.run:
        caller.note(f"Recorded as run {result.run}. 'ocval status' lists what it makes stale.")
    return rows
