"""How a result says that its parameters or its gains come from simulated data."""

from collections.abc import Iterable

#: A note on a result with these words marks it as simulated, in the store and in every output.
MARK = "from SIMULATED data"


def is_marked(notes: Iterable[str]) -> bool:
    return any(MARK in note for note in notes)
