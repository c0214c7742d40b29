"""The commands: one module for each verb, which declares its options and runs it.

The command line, the Python API and the manual's reference are all made from these declarations. A module
imports heavy libraries only inside its functions, so that ``--help`` is fast.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ocval.commands.declaration import Command

#: Each is a module of this package. The summaries are here so that listing the verbs imports none of them.
VERBS = {
    "load": "Load files or folders, in any order.",
    "process": "Turn raw casts into Lw, Rrs, nLw and Kd.",
    "match": "Match stations with the granules that cover them.",
    "query": "Print rows of the store.",
    "report": "Write a report, or print its statistics.",
    "status": "List what is new, stale or refused.",
    "trace": "Show where a number came from.",
    "flag": "Mark measurements as bad.",
    "withdraw": "Take loaded files out of use.",
    "visits": "Show or change which casts and samples count as one station.",
    "export": "Write SeaBASS, netCDF or CSV files, or a loaded file.",
    "check": "Check files against the rules for a SeaBASS submission.",
    "retrieve": "Run a bio-optical algorithm, or a tuned set by its name.",
    "soa": "Correct the atmosphere by spectral optimization.",
    "correct": "Correct the atmosphere by another method.",
    "shade": "Compute an instrument's self-shading.",
    "calibrate": "Compute and record calibrations.",
    "db": "Upgrade, copy, back up or verify the store.",
}
#: The groups of commands inside a verb.
SUBGROUPS = {"calibrate camera": "Calibrate a fisheye radiance camera, and reduce its images."}


def commands_of(name: str) -> dict[str, Command]:
    """The command of this name, such as ``report cast``, and those under it, by their full names."""
    from ocval.commands.declaration import DECLARED

    import_module(f"{__name__}.{name.split()[0]}")
    return {key: command for key, command in DECLARED.items() if f"{key} ".startswith(f"{name} ")}
