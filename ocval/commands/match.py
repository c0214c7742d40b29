"""``match``."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

from ocval.commands.declaration import Caller, Given, command, group, option
from ocval.commands.shared import WORKERS, check_inputs
from ocval.common.filters import Filters
from ocval.common.settings import FLAG, path
from ocval.core.validation.protocols import PROTOCOLS, Protocol
from ocval.errors import UsageError
from ocval.reports.validation.criteria import CRITERIA

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.parallel.tasks import Workers

_log = logging.getLogger(__name__)

PROTOCOL = replace(path("NAME_OR_FILE", str), choices=tuple(PROTOCOLS))


@command("match")
def match(
    caller: Caller,
    protocol: str = option(Protocol.name, PROTOCOL, f"The protocol: {', '.join(PROTOCOLS)} or a TOML file."),
    keep_protocol: bool = option(False, FLAG, "Use the protocol and settings of the last match instead."),
    overrides: Given = group(Protocol),
    workers: Workers = WORKERS,
) -> pd.DataFrame:
    """Match stations with the granules that cover them.

    Every candidate is kept with its verdict: see 'ocval query matchups --all'. The other options
    override the protocol's settings. The defaults shown are those of bailey-werdell. Without options
    that default is used, whatever the last match used.

    Example: ocval match --protocol eumetsat --max-hours 3
    """
    import pandas as pd

    from ocval.workflows.match.protocol_file import protocol_in_force, resolve_protocol
    from ocval.workflows.match.stations import match
    from ocval.workflows.query.notice import confirm

    if not keep_protocol:
        chosen = resolve_protocol(protocol, overrides)
    elif protocol != Protocol.name:
        raise UsageError("Give either --protocol or --keep-protocol.")
    else:
        with caller.store.reading() as connection:
            chosen = protocol_in_force(connection).override(overrides)
    result = match(caller.store, chosen, progress=caller.progress, workers=workers)
    if (earlier := result.replaced) and chosen == Protocol():
        _log.warning(
            "The protocol in force was %s, and this run changed it to the default. "
            "'ocval match %s' brings it back. To keep a protocol, use 'ocval match --keep-protocol'.",
            earlier.name,
            earlier.as_options(),
        )
    elif earlier:
        caller.note(f"The protocol in force is changed from {earlier.as_options()} to {chosen.as_options()}.")
    confirm(caller.store, "matchups")
    check_inputs(caller, Filters(), "matchups")
    rejected = {criterion: count for criterion, count in result.verdicts.items() if criterion != "accepted"}
    caller.say(
        f"Stations with a time and a position: {result.stations:,}. "
        f"Granules: {result.granules:,}. Stations with a candidate: {result.covered:,}."
    )
    accepted = result.verdicts.get("accepted", 0)
    caller.say(f"Protocol {result.protocol}: {accepted:,} accepted, {sum(rejected.values()):,} rejected.")
    for name, count in rejected.items():
        caller.say(f"{count:>8,}  {CRITERIA[name]} ({name})")
    caller.say(f"Recorded as run {result.run}." if result.run else "Nothing changed.")
    for failure in result.failures:
        caller.fail(failure)
    return pd.DataFrame(result.verdicts.items(), columns=["verdict", "candidates"])
