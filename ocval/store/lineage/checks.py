"""Remembering which results were found to be up to date, so that a query need not work it out again."""

from collections.abc import Iterable
from typing import Literal, get_args

import sqlalchemy as sa

from ocval.common import revisions
from ocval.store.models import CheckedStage

#: The kinds of stored results. Each is made from those before it.
Stage = Literal["casts", "matchups", "retrievals"]
STAGES: tuple[Stage, ...] = get_args(Stage)
#: The first stage that a run of this kind can make out of date. Any other run can affect them all.
_FIRST_AFFECTED = {"match": 1, "retrieve": 2, "soa": 2}


def passed(connection: sa.Connection) -> set[str]:
    rows = connection.execute(sa.select(CheckedStage.stage, CheckedStage.revisions))
    return {stage for stage, then in rows if then == revisions.in_force()}


def record(connection: sa.Connection, stages: Iterable[Stage]) -> None:
    for stage in stages:
        connection.execute(sa.delete(CheckedStage).where(CheckedStage.stage == stage))
        connection.execute(sa.insert(CheckedStage).values(stage=stage, revisions=revisions.in_force()))


def forget(connection: sa.Connection, kind: str) -> None:
    """Call this in every transaction of a run."""
    affected = STAGES[_FIRST_AFFECTED.get(kind, 0) :]
    connection.execute(sa.delete(CheckedStage).where(CheckedStage.stage.in_(affected)))
