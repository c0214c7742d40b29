"""The revision of each method whose results are stored.

A method starts at revision 1. When a change alters its results for the same inputs, add a sentence to its
entry here. That raises the revision, and ``status`` then lists the older results, with the sentence as the
reason. Never remove a sentence.
"""

from collections.abc import Mapping

_ALGORITHMS = (
    *("ocx", "ci", "oci", "czcs", "kd490", "poc", "kim", "lee", "calcite", "calcite-ci", "shallow"),
    *("gsm01", "carder", "cdom", "regression"),
)
#: What each revision after the first changed, the oldest first.
CORRECTIONS: dict[str, tuple[str, ...]] = {
    "decoding": (),
    "in-water": (),
    "above-water": (),
    "match": (),
    "soa": (),
    "dust": (),
    "nir-ratio": (),
    "vicarious": (),
    "tuning": (),
    **dict.fromkeys(_ALGORITHMS, ()),
}

#: The revisions of a run, by method. A method that is not named, as in all runs of 0.1.0, has revision 1.
Recorded = Mapping[str, int] | None


def revision(method: str) -> int:
    return 1 + len(CORRECTIONS.get(method, ()))


def in_force() -> dict[str, int]:
    """What a new run records."""
    return {method: revision(method) for method in sorted(CORRECTIONS) if revision(method) > 1}


def corrected_since(method: str, recorded: Recorded) -> str | None:
    """Why a result of these revisions is stale; None if the method is unchanged."""
    then = (recorded or {}).get(method, 1)
    if then > revision(method):
        return f"it was made by a later revision of the method {method}; upgrade ocval"
    later = CORRECTIONS.get(method, ())[then - 1 :]
    return f"the method {method} was corrected: {'; '.join(later)}" if later else None
