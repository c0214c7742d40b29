"""Which results come from simulated data. One simulated input makes a result simulated."""

import sqlalchemy as sa

from ocval.common.simulated import MARK
from ocval.store.db.streaming import Select
from ocval.store.models import (
    Calibration,
    Matchup,
    MatchupInput,
    Observation,
    Processing,
    ProcessingCalibration,
    ProcessingFile,
    Product,
    RetrievalAttempt,
    Run,
    RunInput,
    SourceFile,
)
from ocval.store.queries.conditions import Condition, current, keys_of


def files() -> Select:
    return keys_of(SourceFile.id, SourceFile.simulated.is_(True))


def _used() -> sa.Subquery:
    """``processing_id, source_file_id``: each processing with its simulated files and laboratory tables."""
    read = sa.select(ProcessingFile.processing_id, ProcessingFile.source_file_id)
    calibrated = (
        sa.select(ProcessingCalibration.processing_id, RunInput.source_file_id)
        .join_from(ProcessingCalibration, Calibration)
        .join(RunInput, RunInput.run_id == Calibration.run_id)
    )
    return sa.union_all(
        read.where(ProcessingFile.source_file_id.in_(files())).correlate(None),
        calibrated.where(RunInput.source_file_id.in_(files())).correlate(None),
    ).subquery()


def _products() -> Select:
    return keys_of(Product.observation_id, Product.processing_id.in_(keys_of(_used().c.processing_id)))


def behind(sources: list[int]) -> Select:
    """The simulated files that the current processings of these files used."""
    used = _used()
    reading = keys_of(ProcessingFile.processing_id, ProcessingFile.source_file_id.in_(sources))
    standing = keys_of(Processing.id, current(Processing), Processing.id.in_(reading))
    return keys_of(used.c.source_file_id, used.c.processing_id.in_(standing)).distinct()


def of_runs(runs: list[int]) -> Select:
    """The simulated files that these runs worked from."""
    return keys_of(RunInput.source_file_id, RunInput.run_id.in_(runs), RunInput.source_file_id.in_(files()))


def _noted() -> Condition:
    """The notes of a retrieval's run say that its parameters or its gains are simulated."""
    return RetrievalAttempt.run_id.in_(
        keys_of(Run.id, Run.kind != "load", sa.cast(Run.settings, sa.Text).contains(MARK))
    )


def observation() -> Condition:
    """For a query of observations joined to their files."""
    retrieved = RetrievalAttempt.observation_id
    derived = sa.union_all(
        _products(),
        keys_of(retrieved, retrieved.is_not(None), RetrievalAttempt.spectrum_id.in_(_products()) | _noted()),
    )
    return SourceFile.simulated | (files().exists() & Observation.id.in_(derived))


def matchup() -> Condition:
    """Any of the match-up's samples is simulated, or the spectral responses are."""
    samples = sa.union_all(keys_of(Observation.id, Observation.source_file_id.in_(files())), _products())
    return files().exists() & (
        Matchup.id.in_(keys_of(MatchupInput.matchup_id, MatchupInput.observation_id.in_(samples)))
        | (Matchup.response_file_id.is_not(None) & Matchup.response_file_id.in_(files()))
    )
