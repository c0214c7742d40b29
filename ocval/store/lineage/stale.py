"""Finding the match-ups, retrievals and gains whose inputs have changed."""

from collections.abc import Sequence
from datetime import datetime

import pandas as pd
import sqlalchemy as sa

from ocval.core.biooptics.catalogue import USING_CONDITIONS
from ocval.store.db import bulk
from ocval.store.models import (
    GainSample,
    GainSet,
    Granule,
    Matchup,
    MatchupInput,
    Measurement,
    Observation,
    ParameterSet,
    Processing,
    Product,
    RetrievalAttempt,
    Run,
    SourceFile,
    Station,
)
from ocval.store.queries import conditions, gains, insitu, spectra


def stale_matchups(connection: sa.Connection, stale_casts: Sequence[int]) -> pd.DataFrame:
    """``id, name, reason`` of the current match-ups whose inputs have changed, or soon will."""
    made = sa.select(Matchup.id, Matchup.granule_name.label("name")).where(
        conditions.current(Matchup), Matchup.granule_id.is_not(None)
    )
    inputs = made.join(MatchupInput).join(Observation, MatchupInput.observation_id == Observation.id)
    station = made.join(Observation, Observation.station_id == Matchup.station_id).where(
        conditions.measured()
    )
    changes = (Observation.run_id, Observation.revised_by, Observation.superseded_by)
    changed = sa.or_(*(run > Matchup.run_id for run in changes))
    from_casts = inputs.join(Product).join(Processing, Product.processing_id == Processing.id)
    granule = made.join(Granule).join(SourceFile, Granule.source_file_id == SourceFile.id)
    found = [
        bulk.read_for(connection, from_casts, Processing.cast_id, stale_casts).assign(
            reason="its cast is stale"
        ),
        bulk.read(connection, granule.where(~conditions.file_in_use())).assign(
            reason="its granule is withdrawn"
        ),
        *(
            bulk.read(connection, rows.where(changed)).assign(reason="its in-situ values have changed")
            for rows in (inputs, station)
        ),
    ]
    return pd.concat(found).drop_duplicates("id").sort_values("id", ignore_index=True)


def stale_retrievals(connection: sa.Connection) -> pd.DataFrame:
    """``id, name, reason`` of each run with current retrievals whose input or parameters have changed."""
    revised = sa.exists().where(
        Observation.id == RetrievalAttempt.spectrum_id, Observation.revised_by > RetrievalAttempt.run_id
    )
    changes = {
        "spectra superseded, withdrawn or flagged": input_is_gone(False) | revised,
        "spectra whose station's temperature, depth or CDOM has changed": conditions_changed(),
        "match-ups superseded": input_is_gone(True),
        "retrievals with parameters that were tuned again": retuned(),
    }
    counted = sa.select(RetrievalAttempt.run_id, RetrievalAttempt.method, sa.func.count()).where(
        conditions.current(RetrievalAttempt)
    )
    counted = counted.group_by(RetrievalAttempt.run_id, RetrievalAttempt.method)
    rows = [
        (run, method, f"{change}: {count:,}")
        for change, condition in changes.items()
        for run, method, count in connection.execute(counted.where(condition))
    ]
    return pd.DataFrame(sorted(rows), columns=["id", "name", "reason"])


def input_is_gone(satellite: bool) -> sa.ColumnElement[bool]:
    """The retrieval's match-up is superseded, or its spectrum has no current Rrs that is fit for use."""
    if satellite:
        return sa.exists().where(Matchup.id == RetrievalAttempt.matchup_id, ~conditions.current(Matchup))
    return RetrievalAttempt.spectrum_id.is_not(None) & ~sa.exists().where(
        Observation.id == RetrievalAttempt.spectrum_id,
        conditions.current(Observation),
        Measurement.observation_id == Observation.id,
        (Measurement.quantity + "") == "rrs",
        insitu.fit_for_use(),
    )


def conditions_changed() -> sa.ColumnElement[bool]:
    """The temperature, depth or CDOM of the spectrum's visit has changed since the retrieval."""
    spectrum, attempt = sa.orm.aliased(Observation), sa.orm.aliased(RetrievalAttempt)
    changes = (Observation.run_id, Observation.revised_by, Observation.superseded_by)
    return RetrievalAttempt.visit_hash.is_distinct_from(visit_hash()) | sa.exists().where(
        spectrum.id == RetrievalAttempt.spectrum_id,
        Observation.station_id == spectrum.station_id,
        Observation.id != spectrum.id,
        sa.or_(*(run > RetrievalAttempt.run_id for run in changes)),
        ~sa.exists().where(attempt.observation_id == Observation.id),
        Measurement.observation_id == Observation.id,
        (Measurement.quantity + "").in_(spectra.CONDITION_QUANTITIES),
    )


def visit_hash() -> sa.ColumnElement[int]:
    """A hash of the samples at the other stations of a retrieval's visit that give it conditions, or NULL."""
    own, other = sa.orm.aliased(Station), sa.orm.aliased(Station)
    spectrum, matchup, run = sa.orm.aliased(Observation), sa.orm.aliased(Matchup), sa.orm.aliased(Run)
    attempt, value = sa.orm.aliased(RetrievalAttempt), sa.orm.aliased(Measurement)
    stations = (
        sa.select(spectrum.station_id).where(spectrum.id == RetrievalAttempt.spectrum_id),
        sa.select(matchup.station_id).where(matchup.id == RetrievalAttempt.matchup_id),
    )
    sample = sa.orm.aliased(Observation)
    mixed = (sample.id * (sample.id + sa.func.coalesce(sample.revised_by, 0))) % (2**31 - 1)
    total = sa.select(sa.cast(sa.func.sum(mixed), sa.BigInteger)).where(
        own.id == sa.func.coalesce(*(one.correlate(RetrievalAttempt).scalar_subquery() for one in stations)),
        (other.id == conditions.visit_of(own)) | (other.visit_id == conditions.visit_of(own)),
        other.id != own.id,
        sample.station_id == other.id,
        conditions.current(sample),
        ~sa.exists().where(attempt.observation_id == sample.id),
        sa.exists().where(
            value.observation_id == sample.id, (value.quantity + "").in_(spectra.CONDITION_QUANTITIES)
        ),
    )
    using = sa.select(run.id).where(
        run.kind == "retrieve", run.settings["algorithm"].as_string().in_(USING_CONDITIONS)
    )
    return sa.case((RetrievalAttempt.run_id.in_(using), total.correlate(RetrievalAttempt).scalar_subquery()))


def retuned() -> sa.ColumnElement[bool]:
    """The retrieval's parameters have been tuned again since it was made."""
    return sa.exists().where(
        ParameterSet.name == RetrievalAttempt.method, ParameterSet.run_id > RetrievalAttempt.run_id
    )


def stale_gains(connection: sa.Connection) -> pd.DataFrame:
    """``kind, id, name, reason`` of sets whose match-ups are gone, and of corrections older than a set."""
    superseded = (
        sa.select(GainSet.id, GainSet.sensor, sa.func.count(Matchup.id.distinct()))
        .join_from(GainSet, GainSample)
        .join(Matchup, GainSample.matchup_id == Matchup.id)
        .where(conditions.current(GainSet), ~conditions.current(Matchup))
        .group_by(GainSet.id, GainSet.sensor)
    )
    rows = [
        ("gains", key, name, f"match-ups superseded: {n:,}")
        for key, name, n in connection.execute(superseded)
    ]
    counts = _corrected_before_their_gains(connection).value_counts(["run_id", "method"], sort=False)
    rows += [
        ("retrieval", run, name, f"match-ups with newer gains: {n:,}") for (run, name), n in counts.items()
    ]
    return pd.DataFrame(rows, columns=["kind", "id", "name", "reason"])


def _corrected_before_their_gains(connection: sa.Connection) -> pd.DataFrame:
    sets, outdated = gains.current(connection), []
    query = (
        sa.select(RetrievalAttempt.run_id, RetrievalAttempt.method, Run.settings)
        .add_columns(Granule.sensor, Granule.start_time, Granule.layers)
        .join_from(RetrievalAttempt, Run, RetrievalAttempt.run_id == Run.id)
        .join(Matchup, RetrievalAttempt.matchup_id == Matchup.id)
        .join(Granule, Matchup.granule_id == Granule.id)
        .where(conditions.current(RetrievalAttempt), Run.kind == spectra.CORRECTION)
        .where(Run.id < max((one.run for one in sets), default=0))
    )
    for run, method, settings, sensor, time, layers in connection.execute(query):
        asked = settings.get("gains_date")
        due = gains.in_force(sets, sensor, datetime.fromisoformat(asked) if asked else time)
        takes_gains = settings.get("stored_gains", True) and not settings["gains"]
        if due and due.run > run and takes_gains and all(layer[0] != "rhorc" for layer in layers):
            outdated.append((run, method))
    return pd.DataFrame(outdated, columns=["run_id", "method"])
