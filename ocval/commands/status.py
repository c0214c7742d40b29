"""``status``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ocval.commands.declaration import Caller, command

if TYPE_CHECKING:
    import pandas as pd


@command("status", rows=True)
def status(caller: Caller) -> pd.DataFrame:
    """List the casts, match-ups and retrievals that are new, stale or refused.

    The last column is the command that mends each. Run them in the order of the rows. Each redoes only
    what is new or stale.

    Example: ocval status
    """
    from ocval.workflows.query.status import status

    rows = status(caller.store)
    if rows.empty and not caller.wants_data:
        caller.note("Every cast and match-up is up to date.")
    else:
        caller.show(rows)
    return rows
