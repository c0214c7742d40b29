"""Reading the store.

This module runs the listings of ``ocval query``, which ``samples``, ``radiometry`` and ``satellite`` build.
Importing pandas takes longer than most queries, so those modules and ``conditions`` must not import it, and
this one does so only inside functions. The other modules read data for the workflows.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.errors import UsageError
from ocval.store.db import history, streaming
from ocval.store.db.streaming import Columns, Select
from ocval.store.models import Run, SourceFile
from ocval.store.queries import conditions, radiometry, samples, satellite

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Kind:
    build: Callable[[Filters, bool], Select]
    filters: frozenset[str]


_PERIOD = frozenset({"start", "end", "year"})
_STATION = _PERIOD | {"cruise", "station", "site", "source", "bbox", "as_of"}
_PRODUCT = _STATION | {"quantity", "wavelength", "method"}
_PROCESSING = frozenset({"cast", "instrument", "run"})
_DOCUMENT = _PERIOD | {"instrument", "source", "as_of"}
_KINDS = {
    "measurements": _Kind(samples.measurements, _PRODUCT | _PROCESSING),
    "budgets": _Kind(samples.budgets, _PRODUCT | _PROCESSING),
    "cruises": _Kind(samples.cruises, _STATION),
    "stations": _Kind(samples.stations, _STATION),
    "matchups": _Kind(satellite.matchups, _PRODUCT | {"sensor"}),
    "retrievals": _Kind(satellite.retrievals, _PRODUCT | {"sensor", "run"}),
    "granules": _Kind(satellite.granules, _PERIOD | {"sensor", "as_of"}),
    "gains": _Kind(satellite.gains, frozenset({"sensor", "wavelength", "run", "as_of"})),
    "casts": _Kind(radiometry.casts, _DOCUMENT | {"cast", "cruise", "station"}),
    "products": _Kind(radiometry.products, _STATION | _PROCESSING),
    "instruments": _Kind(radiometry.instruments, frozenset({"instrument"})),
    "calibrations": _Kind(radiometry.calibrations, _DOCUMENT),
    "coefficients": _Kind(radiometry.coefficients, _DOCUMENT | {"wavelength"}),
    "files": _Kind(samples.files, frozenset({"source", "as_of"})),
    "runs": _Kind(samples.runs, _PERIOD),
}


def rows(
    connection: sa.Connection,
    kind: str,
    filters: Filters,
    *,
    everything: bool = False,
    limit: int | None = None,
) -> pd.DataFrame:
    """Run a query. Columns whose names start with an underscore are for workflows, not for users."""
    from ocval.store.db import bulk

    return bulk.read(connection, _select(connection, kind, filters, everything).limit(limit))


def parts(
    connection: sa.Connection,
    kind: str,
    filters: Filters,
    *,
    everything: bool = False,
    limit: int | None = None,
) -> Generator[Columns]:
    """As ``rows``, a part at a time."""
    return streaming.parts(connection, _select(connection, kind, filters, everything).limit(limit))


def candidates(connection: sa.Connection, filters: Filters, names: Sequence[str]) -> pd.DataFrame:
    """The named columns of all match-ups, accepted or not, and their ``unit``, in little memory."""
    import pandas as pd

    from ocval.store.db import bulk

    query = _select(connection, "matchups", filters, True)
    query = query.with_only_columns(*(query.selected_columns[name] for name in names))
    shared = (_share_strings(bulk.as_frame(query, part)) for part in streaming.parts(connection, query))
    found = pd.concat(shared, ignore_index=True)
    units = {name: satellite.unit_of(name) for name in found["quantity"].dropna().unique()}
    return found.assign(unit=found["quantity"].map(units).astype("str"))


def _share_strings(part: pd.DataFrame) -> pd.DataFrame:
    """Keep one copy of each string: the driver makes one for every cell."""
    for name in part.select_dtypes("str"):
        codes, texts = part[name].array.factorize()
        part[name] = texts.take(codes, allow_fill=True)
    return part


def _select(connection: sa.Connection, kind: str, filters: Filters, everything: bool) -> Select:
    if unsupported := filters.in_use().keys() - _KINDS[kind].filters:
        raise UsageError(f"{kind.capitalize()} cannot be filtered by {', '.join(sorted(unsupported))}.")
    assert filters.as_of in (None, history.run_seen(connection)), "Read through Store.as_of."
    if kind == "measurements":
        return samples.measurements(filters, everything, broad=conditions.is_broad(connection, filters))
    return _KINDS[kind].build(filters, everything)


def files_with_headers(connection: sa.Connection, keys: Iterable[int]) -> pd.DataFrame:
    from ocval.store.db import bulk

    query = samples.files(Filters(), True).add_columns(SourceFile.header)
    return bulk.read_for(connection, query, SourceFile.id, sorted(keys))


def runs_by_key(connection: sa.Connection, keys: Iterable[int]) -> pd.DataFrame:
    from ocval.store.db import bulk

    return bulk.read_for(connection, samples.runs(Filters(), True), Run.id, sorted(keys))
