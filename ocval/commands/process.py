"""``process``."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, fields
from typing import TYPE_CHECKING

from ocval.commands.declaration import Caller, Given, built, command, group, option
from ocval.commands.shared import WORKERS
from ocval.common.filters import Filters
from ocval.common.settings import FLAG
from ocval.core.radiometry.settings import GROUPS

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.parallel.tasks import Workers

_FILTERS = ("cast", "instrument", "cruise", "station", "source", "year", "start", "end", "as_of")


@command("process")
def process(
    caller: Caller,
    defaults: bool = option(False, FLAG, "Discard the settings that the casts were given earlier."),
    force: bool = option(False, FLAG, "Also process casts that are up to date."),
    filters: Filters = built(Filters, *_FILTERS),
    settings: Given = group(*GROUPS),
    workers: Workers = WORKERS,
) -> pd.DataFrame:
    """Turn raw casts into Lw, Rrs, nLw and Kd. Only new and stale casts are processed.

    A cast keeps the settings that it is given, until you change them or --defaults discards them.
    Earlier results remain in the store. The exit status is 1 if a cast is refused.

    Example: ocval process --cast 3 --interval 1,5
    """
    import pandas as pd

    from ocval.workflows.process.casts import CastOutcome, process
    from ocval.workflows.query.notice import confirm

    outcomes = []
    for one in process(
        caller.store,
        filters,
        settings,
        defaults=defaults,
        force=force,
        progress=caller.progress,
        workers=workers,
    ):
        outcomes.append(one)
        line = f"cast {one.cast} ({one.name}): {one.message}"
        if one.status == "refused":
            caller.fail(f"refused {line}", listed=True)
        elif one.status != "unchanged":
            caller.say(f"{one.status:<9} {line}")
    confirm(caller.store, "casts")
    counts = Counter(one.status for one in outcomes)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items()) or "There are no casts"
    run = next((one.run for one in outcomes if one.run), None)
    caller.say(f"{tally}." + (f" Recorded as run {run}." if run else ""))
    return pd.DataFrame(map(asdict, outcomes), columns=[member.name for member in fields(CastOutcome)])
