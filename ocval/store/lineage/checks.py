"""Remembering which results were found to be up to date, so that a query need not work it out again."""

from collections.abc import Collection, Iterable
from typing import Literal, get_args

import sqlalchemy as sa

from ocval.common import revisions
from ocval.store.models import Cast, CheckedStage, GainSet, Granule, ParameterSet, RetrievalAttempt

#: The kinds of stored results. Each is made from those before it.
Stage = Literal["casts", "matchups", "retrievals"]
STAGES: tuple[Stage, ...] = get_args(Stage)
_SUBJECTS = {
    "casts": [Cast.id],
    "matchups": [Granule.id],
    "retrievals": [RetrievalAttempt.id, GainSet.id, ParameterSet.id],
}
#: The first stage that a run of this kind can make out of date. Any other run can affect them all.
_FIRST_AFFECTED = {"match": 1, "retrieve": 2, "soa": 2}


def unchecked(connection: sa.Connection, stages: Collection[Stage]) -> list[Stage]:
    """Those of these stages that may be out of date: they have something to work on, and no check."""
    rows = connection.execute(sa.select(CheckedStage.stage, CheckedStage.revisions))
    passed = {stage for stage, then in rows if then == revisions.in_force()}
    return [
        stage
        for stage in STAGES
        if stage in stages
        and stage not in passed
        and any(connection.scalar(sa.select(key).limit(1)) for key in _SUBJECTS[stage])
    ]


def record(connection: sa.Connection, stages: Iterable[Stage]) -> None:
    for stage in stages:
        connection.execute(sa.delete(CheckedStage).where(CheckedStage.stage == stage))
        connection.execute(sa.insert(CheckedStage).values(stage=stage, revisions=revisions.in_force()))


def forget(connection: sa.Connection, kind: str) -> None:
    """Call this in every transaction of a run."""
    affected = STAGES[_FIRST_AFFECTED.get(kind, 0) :]
    connection.execute(sa.delete(CheckedStage).where(CheckedStage.stage.in_(affected)))
