"""``query``: rows of the store."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ocval.common.filters import Filters
from ocval.store import queries
from ocval.store.db.database import Store

if TYPE_CHECKING:
    import pandas as pd

#: Listings that are computed from the measurements.
_DERIVED = ("bands", "replicates", "surface")


def query(
    store: Store, kind: str, filters: Filters, *, everything: bool = False, limit: int | None = None
) -> pd.DataFrame:
    """One listing. ``everything`` adds the rows that are hidden by default, such as superseded ones."""
    if kind in _DERIVED:
        # Imported here, so that the other queries start without pandas and the core.
        from ocval.workflows.query.derived import at_sensor_bands, replicates, surface

        compute = {"bands": at_sensor_bands, "replicates": replicates, "surface": surface}[kind]
        return compute(store, filters, everything=everything).iloc[:limit]
    with store.as_of(filters.as_of).reading() as connection:
        rows = queries.rows(connection, kind, filters, everything=everything, limit=limit)
    return rows[_public(rows)]


def query_in_parts(
    store: Store, kind: str, filters: Filters, *, everything: bool = False, limit: int | None = None
) -> Generator[pd.DataFrame | dict[str, Sequence[Any]]]:
    """The same rows in one part or more, all of one snapshot of the store."""
    if kind in _DERIVED:
        yield query(store, kind, filters, everything=everything, limit=limit)
        return
    parts = store.as_of(filters.as_of).read_in_parts(
        lambda connection: queries.parts(connection, kind, filters, everything=everything, limit=limit)
    )
    with closing(parts):
        for part in parts:
            yield {name: part[name] for name in _public(part)}


def _public(names: Iterable[str]) -> list[str]:
    return [name for name in names if not name.startswith("_")]
