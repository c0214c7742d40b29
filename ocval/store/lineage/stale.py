"""Finding the match-ups, gains and tuned sets whose inputs or methods have changed."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.common.revisions import corrected_since
from ocval.store.db import bulk, history
from ocval.store.lineage import scope
from ocval.store.models import (
    GainSample,
    GainSet,
    Matchup,
    MatchupInput,
    Observation,
    ParameterSet,
    Processing,
    Product,
    Run,
    RunInput,
)
from ocval.store.queries import conditions, visits


class Outdated(NamedTuple):
    kind: str
    id: int
    name: str
    reason: str
    #: What makes it again.
    command: str
    #: The class of results that it belongs to; see ``workflows.query.notice``.
    results: str


def matchups(
    connection: sa.Connection, filters: Filters, stale_casts: Iterable[int], pending: str
) -> pd.DataFrame:
    """``id, name, reason`` of the match-ups whose inputs have changed, or will when the casts are redone."""
    made = sa.select(Matchup.id, Matchup.granule_name.label("name")).where(
        conditions.current(Matchup),
        Matchup.granule_id.is_not(None),
        *conditions.sensor(filters, Matchup.sensor),
        *scope.at_stations(filters, Matchup.station_id),
    )
    inputs = made.join(MatchupInput).join(Observation, MatchupInput.observation_id == Observation.id)
    station = made.join(Observation, Observation.station_id == Matchup.station_id).where(
        conditions.measured()
    )
    changes = (Observation.run_id, Observation.revised_by, Observation.superseded_by)
    changed = sa.or_(*(run > Matchup.run_id for run in changes))
    from_casts = inputs.join(Product).join(Processing, Product.processing_id == Processing.id)
    recorded = connection.execute(sa.select(Run.id, Run.revisions).where(Run.kind == "match"))
    corrected: dict[str, list[int]] = {}
    for run, then in recorded.all():
        if reason := corrected_since("match", then):
            corrected.setdefault(reason, []).append(run)
    found = [
        *(
            bulk.read_for(connection, made, Matchup.run_id, runs).assign(reason=why)
            for why, runs in corrected.items()
        ),
        *(
            bulk.read(connection, rows.where(changed)).assign(reason="its in-situ values have changed")
            for rows in (inputs, station)
        ),
        bulk.read_for(connection, from_casts, Processing.cast_id, stale_casts).assign(reason=pending),
    ]
    return pd.concat(found).drop_duplicates("id").sort_values("id", ignore_index=True)


def gains(connection: sa.Connection) -> Iterator[Outdated]:
    superseded = (
        sa.select(sa.func.count(Matchup.id.distinct()))
        .join_from(GainSample, Matchup)
        .where(GainSample.gain_set_id == GainSet.id, ~conditions.current(Matchup))
    )
    query = sa.select(GainSet.id, GainSet.sensor, Run.id, Run.revisions, superseded.scalar_subquery())
    query = query.join_from(GainSet, Run, GainSet.run_id == Run.id).where(conditions.current(GainSet))
    for key, sensor, run, then, count in connection.execute(query.order_by(GainSet.id)).all():
        reason = f"match-ups superseded: {count:,}" if count else corrected_since("vicarious", then)
        if not reason and _chlorophyll_changed(connection, key, run):
            reason = "the chlorophyll of its stations has changed"
        if reason:
            command = f"ocval calibrate vicarious --sensor {sensor} --record"
            yield Outdated("gains", key, sensor, reason, command, "gains")


def _chlorophyll_changed(connection: sa.Connection, gain_set: int, run: int) -> bool:
    """The chlorophyll of a visit screens its match-ups, but need not be an input of theirs."""
    used = sa.select(Matchup.station_id).join_from(GainSample, Matchup).distinct()
    stations = connection.scalars(used.where(GainSample.gain_set_id == gain_set)).all()

    def samples() -> set[tuple[int, float]]:
        rows = visits.values(connection, visits.members(connection, stations)["visit"], {"chl"})
        return set(zip(rows["observation_id"], rows["value"], strict=True))

    with history.as_of(connection, run):
        then = samples()
    return then != samples()


def tuned_sets(connection: sa.Connection) -> Iterator[Outdated]:
    """Like a calibration, a set describes the data of its time. Later stations do not make it stale."""
    changed = sa.exists().where(
        RunInput.run_id == ParameterSet.run_id,
        Observation.source_file_id == RunInput.source_file_id,
        (Observation.superseded_by > ParameterSet.run_id) | (Observation.revised_by > ParameterSet.run_id),
        conditions.measured(),
    )
    query = sa.select(ParameterSet.id, ParameterSet.name, ParameterSet.algorithm, Run.revisions, changed)
    query = query.join_from(ParameterSet, Run, ParameterSet.run_id == Run.id)
    rows = connection.execute(query.where(conditions.current(ParameterSet)).order_by(ParameterSet.id))
    for key, name, algorithm, then, has_changed in rows.all():
        corrected = corrected_since("tuning", then) or corrected_since(algorithm, then)
        if reason := "the values that it was fitted to have changed" if has_changed else corrected:
            command = f"ocval calibrate algorithm {algorithm} --name {name}"
            yield Outdated("tuned set", key, name, reason, command, "tuned")
