"""``withdraw``."""

from __future__ import annotations

from collections.abc import Sequence

from ocval.commands.declaration import Caller, argument, command, option
from ocval.common.settings import FLAG, REMARK, Rule, each, path, several

_FILES = several(Rule(str, "an id, a name or a path", "FILE", path().type | int), each)


@command("withdraw")
def withdraw(
    caller: Caller,
    files: Sequence[str] = argument(_FILES, "Loaded files, by id, name or path."),
    reason: str = option("", REMARK, "Why they are withdrawn. It is stored with the run."),
    undo: bool = option(False, FLAG, "Put the files back in use instead."),
) -> None:
    """Take loaded files out of use, with all results that came from them. Nothing is deleted.

    Example: ocval withdraw chl_leg2.csv --reason "volumes were in litres"
    """
    from ocval.workflows.load.curate import withdraw

    names, counts = withdraw(caller.store, files, reason, undo=undo, progress=caller.progress)
    caller.say(f"{'Restored' if undo else 'Withdrew'} {', '.join(names)}.")
    if counts:
        caller.say(f"Now out of use: {', '.join(f'{noun} {count:,}' for noun, count in counts.items())}.")
    caller.say("'ocval status' lists what that makes stale.")
