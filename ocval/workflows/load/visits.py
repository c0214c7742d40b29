"""``visits``: show or change the limits within which casts and samples belong to one station."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ocval.core.samples.settings import VisitLimits
from ocval.store.db.database import Store
from ocval.store.queries.visits import count
from ocval.store.write import visits


@dataclass(frozen=True)
class Grouping:
    limits: VisitLimits
    #: ``visits``, ``parts`` and ``grouped``.
    counts: dict[str, int]
    #: None if the limits did not change.
    run: int | None


def group_visits(store: Store, given: Mapping[str, float]) -> Grouping:
    """A limit that is not given keeps its value."""
    run = None
    if given:
        with store.writing() as connection:
            earlier = visits.limits_in_force(connection)
            if (wanted := replace(earlier, **given)) != earlier:
                run = visits.set_limits(connection, wanted)
    with store.reading() as connection:
        return Grouping(visits.limits_in_force(connection), count(connection), run)
