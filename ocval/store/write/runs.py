"""Recording each change to the store: its run, its inputs, the rows it supersedes and the days it affects."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from ocval import __version__
from ocval.common import revisions
from ocval.store.db import bulk
from ocval.store.lineage import checks
from ocval.store.models import (
    Day,
    Matchup,
    Observation,
    Processing,
    RetrievalAttempt,
    Run,
    RunInput,
    Station,
    Stream,
)

_EPOCH = date(1970, 1, 1)


def start_run(connection: sa.Connection, kind: str, settings: Mapping[str, Any]) -> int:
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    checks.forget(connection, kind)
    program = {"version": __version__, "revisions": revisions.in_force()}
    return bulk.add_row(connection, Run, kind=kind, started_at=now, settings=dict(settings), **program)


def continue_run(connection: sa.Connection, run: int | None, kind: str, settings: Mapping[str, Any]) -> int:
    """The run for a job's next transaction: the same as before, unless a later run exists.

    Runs are thus numbered in the order of their writes, which ``as_of`` and staleness depend on.
    """
    if run is None or connection.scalar(sa.select(sa.exists().where(Run.id > run))):
        return start_run(connection, kind, settings)
    checks.forget(connection, kind)
    return run


def add_inputs(connection: sa.Connection, run: int, source_files: Iterable[int]) -> None:
    new = set(source_files) - set(
        connection.scalars(sa.select(RunInput.source_file_id).where(RunInput.run_id == run))
    )
    bulk.insert(connection, RunInput, pd.DataFrame({"source_file_id": sorted(new), "run_id": run}))


def supersede(
    connection: sa.Connection,
    model: type[Observation | Matchup | Processing | RetrievalAttempt | Stream],
    keys: Iterable[int],
    run: int,
) -> None:
    """Mark rows as no longer current. They stay, and so does the run that made them."""
    for batch in bulk.batches(keys):
        current = sa.update(model).where(model.id.in_(batch), model.superseded_by.is_(None))
        connection.execute(current.values(superseded_by=run))


def count_change(connection: sa.Connection, observations: sa.ColumnElement[bool]) -> None:
    """Count a change on the days of these observations. ``match`` reads only the days that have changed.

    Call this whenever measured observations are added, superseded, flagged or moved.
    """
    dates = sa.select(sa.func.date(Station.time, type_=sa.Date)).join(Observation).where(observations)
    changed = {(day - _EPOCH).days for day in connection.scalars(dates.distinct()) if day}
    for batch in bulk.batches(sorted(changed)):
        again = sa.update(Day).where(Day.day.in_(batch)).values(changes=Day.changes + 1)
        if connection.execute(again).rowcount < len(batch):
            known = connection.scalars(sa.select(Day.day).where(Day.day.in_(batch)))
            bulk.insert(connection, Day, pd.DataFrame({"day": sorted(set(batch) - set(known)), "changes": 1}))
