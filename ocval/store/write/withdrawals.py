"""Taking everything that was derived from a withdrawn file out of use, and bringing it back."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocval.store.db import history
from ocval.store.models import (
    Calibration,
    GainSample,
    GainSet,
    Granule,
    Matchup,
    MatchupInput,
    Observation,
    ParameterSet,
    Processing,
    ProcessingCalibration,
    ProcessingFile,
    Product,
    RetrievalAttempt,
    Run,
    SourceFile,
)
from ocval.store.queries import conditions
from ocval.store.queries.conditions import Condition, keys_of
from ocval.store.queries.spectra import CORRECTION
from ocval.store.write import runs

_log = logging.getLogger(__name__)


class _Derived(NamedTuple):
    #: What a user calls these rows.
    noun: str
    model: Any
    #: The row comes from a withdrawn file.
    withdrawn: Condition
    #: Nothing has taken the row's place since it was withdrawn.
    vacant: Condition


_FILES = keys_of(SourceFile.id, ~conditions.file_in_use())


def _not_redone(model: Any, *kinds: str) -> Condition:
    """No run of these kinds has followed the withdrawal. The user then makes these rows again instead."""
    newest = keys_of(sa.func.coalesce(sa.func.max(Run.id), 0), Run.kind.in_(kinds)).scalar_subquery()
    later: Condition = model.superseded_by > newest
    return later


def _is_newest(model: Any, *names: str) -> Condition:
    later = sa.orm.aliased(model)
    same = (getattr(later, name).is_not_distinct_from(getattr(model, name)) for name in names)
    return ~sa.exists().where(later.id > model.id, *same)


def withdrawn_observations() -> sa.CompoundSelect[Any]:
    """The keys of the observations that come from a withdrawn file, current or superseded."""
    calibrations = keys_of(Calibration.id, ~conditions.inputs_in_use(Calibration.run_id))
    processings = sa.union(
        keys_of(ProcessingFile.processing_id, ProcessingFile.source_file_id.in_(_FILES)),
        keys_of(ProcessingCalibration.processing_id, ProcessingCalibration.calibration_id.in_(calibrations)),
    )
    products = keys_of(Product.observation_id, Product.processing_id.in_(processings))
    return sa.union_all(keys_of(Observation.id, Observation.source_file_id.in_(_FILES)), products)


def _derived() -> list[_Derived]:
    """Every kind of row that can come from a file, each after those that it is derived from."""
    observations = withdrawn_observations()
    matchups = sa.union_all(
        keys_of(MatchupInput.matchup_id, MatchupInput.observation_id.in_(observations)),
        keys_of(Matchup.id, Matchup.granule_id.in_(keys_of(Granule.id, Granule.source_file_id.in_(_FILES)))),
        keys_of(Matchup.id, Matchup.response_file_id.in_(_FILES)),
    )
    gains = GainSet.id.in_(keys_of(GainSample.gain_set_id, GainSample.matchup_id.in_(matchups)))
    sets = ~conditions.inputs_in_use(ParameterSet.run_id)
    made_with_set = sa.exists().where(
        sets,
        conditions.made_with_set(),
        ParameterSet.run_id < RetrievalAttempt.run_id,
        ParameterSet.superseded_by.is_(None) | (ParameterSet.superseded_by > RetrievalAttempt.run_id),
    )
    takes_gains = Run.settings["stored_gains"].as_boolean()
    made_with_gains = sa.exists().where(
        gains,
        Matchup.id == RetrievalAttempt.matchup_id,
        GainSet.sensor == Matchup.sensor,
        GainSet.run_id < RetrievalAttempt.run_id,
        GainSet.superseded_by.is_(None) | (GainSet.superseded_by > RetrievalAttempt.run_id),
        RetrievalAttempt.run_id.in_(keys_of(Run.id, Run.kind == CORRECTION, takes_gains)),
    )
    retrievals = (
        sa.func.coalesce(
            RetrievalAttempt.spectrum_id.in_(observations) | RetrievalAttempt.matchup_id.in_(matchups), False
        )
        | made_with_set
        | made_with_gains
    )
    retrieved = RetrievalAttempt.observation_id
    in_current_processing = sa.select(Product.observation_id).join(Processing).correlate(None)
    return [
        _Derived(
            "observations",
            Observation,
            Observation.id.in_(observations) & conditions.measured(),
            conditions.measured()
            & Observation.id.not_in(in_current_processing.where(~conditions.current(Processing))),
        ),
        _Derived(
            "match-ups",
            Matchup,
            Matchup.id.in_(matchups),
            Matchup.granule_id.is_(None) | _not_redone(Matchup, "match"),
        ),
        _Derived(
            "sets of gains",
            GainSet,
            gains,
            _is_newest(GainSet, "sensor", "date") & _not_redone(GainSet, CORRECTION),
        ),
        _Derived("tuned sets", ParameterSet, sets, _is_newest(ParameterSet, "name")),
        _Derived(
            "retrievals", RetrievalAttempt, retrievals, _not_redone(RetrievalAttempt, "retrieve", CORRECTION)
        ),
        # The values of a retrieval follow it.
        _Derived(
            "",
            Observation,
            Observation.id.in_(
                keys_of(retrieved, retrieved.is_not(None), ~conditions.current(RetrievalAttempt))
            ),
            ~conditions.measured(),
        ),
    ]


def take_out_of_use(connection: sa.Connection, run: Callable[[], int]) -> None:
    """Supersede every current row that comes from a withdrawn file."""
    if not connection.scalar(sa.select(sa.exists().where(~conditions.file_in_use()))):
        return
    for rows in _derived():
        due = conditions.current(rows.model) & rows.withdrawn
        if connection.scalar(sa.select(rows.model.id).where(due).limit(1)):
            by = run()
            if rows.model is Observation and rows.noun:
                runs.count_change(connection, due)
            elif rows.model in (GainSet, ParameterSet):
                _warn_of_calibrations(connection, rows, due)
            connection.execute(sa.update(rows.model).where(due).values(superseded_by=by))


def _warn_of_calibrations(connection: sa.Connection, rows: _Derived, due: Condition) -> None:
    """Unlike casts and match-ups, these are not listed by ``status`` once they are gone."""
    label, kind = (GainSet.sensor, "vicarious") if rows.model is GainSet else (ParameterSet.name, "algorithm")
    _log.warning(
        "These %s came from a withdrawn file, and are now out of use: %s. "
        "Make them again with 'ocval calibrate %s'.",
        rows.noun,
        ", ".join(connection.scalars(sa.select(label).where(due).order_by(label))),
        kind,
    )


def bring_back(connection: sa.Connection, withdrawal: int, run: int) -> None:
    """Restore the rows that a withdrawal superseded, if all their files are in use again."""
    for rows in _derived():
        # An upgrade takes results out of use in a run of ``settle``. That also supersedes the samples of an
        # export that has its sources, which must not come back.
        kinds = ["withdraw"] if rows.noun == "observations" else ["withdraw", "settle"]
        due = rows.model.superseded_by.in_(keys_of(Run.id, Run.kind.in_(kinds)))
        due &= ~rows.withdrawn & rows.vacant
        if rows.model is Observation and rows.noun:
            runs.count_change(connection, due)
        history.change(connection, rows.model, due, run, superseded_by=None)
    # A granule whose match-ups stay away must be matched again, even if its inputs are as they were before.
    left = keys_of(Matchup.granule_id, Matchup.superseded_by == withdrawal)
    connection.execute(sa.update(Granule).where(Granule.id.in_(left)).values(matched=0, checked=None))


def superseded_since(connection: sa.Connection, since: int) -> dict[str, int]:
    """How many rows of each kind the runs after ``since`` took out of use."""
    counts = {
        rows.noun: connection.scalar(sa.select(sa.func.count()).where(rows.model.superseded_by > since))
        for rows in _derived()
        if rows.noun
    }
    return {noun: count for noun, count in counts.items() if count}
