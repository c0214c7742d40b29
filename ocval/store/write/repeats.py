"""Rejecting the values of a finished match-up that another source has too, and accepting them again."""

from collections.abc import Callable

import pandas as pd
import sqlalchemy as sa

from ocval.core.validation.repeats import REPEAT, repeated_values, same_matchups
from ocval.store.db import bulk, history
from ocval.store.models import Granule, Matchup, MatchupInput, MatchupValue, Observation, SourceFile
from ocval.store.queries import conditions

_FINISHED = Matchup.granule_id.is_(None) & conditions.current(Matchup)


def mark_repeats(connection: sa.Connection, run: Callable[[], int]) -> None:
    """Decide every repeat again from the match-ups in use, and write the verdicts that differ."""
    sources = connection.execute(sa.select(Matchup.sensor, Matchup.run_id).where(_FINISHED).distinct()).all()
    if not sources:
        return
    sensors = [sensor for sensor, _ in sources]
    made = Matchup.granule_id.is_not(None) & conditions.current(Matchup) & Matchup.sensor.in_(sensors)
    several = len(set(sensors)) < len(sensors) or connection.scalar(sa.select(sa.exists().where(made)))
    wanted = _reasons(connection, sensors) if several else pd.Series(dtype="str")
    marked = sa.select(MatchupValue.id, MatchupValue.reason).where(
        MatchupValue.criterion == REPEAT, MatchupValue.matchup_id.in_(sa.select(Matchup.id).where(_FINISHED))
    )
    stored = bulk.read(connection, marked).set_index("id")["reason"]
    changes = [(None, stored.index.difference(wanted.index))]
    due = wanted[wanted != stored.reindex(wanted.index)]
    for reason, keys in [*changes, *due.groupby(due).groups.items()]:
        for batch in bulk.batches(keys) if len(keys) else ():
            verdict = {"criterion": reason and REPEAT, "reason": reason}
            history.change(connection, MatchupValue, MatchupValue.id.in_(batch), run(), **verdict)


def _reasons(connection: sa.Connection, sensors: list[str]) -> pd.Series:
    """The reason for each value that is a repeat, by its key."""
    samples = _samples(connection, sensors)
    pairs = same_matchups(samples[samples["finished"]], samples)
    value = MatchupValue
    query = sa.select(
        value.id, value.matchup_id.label("matchup"), value.quantity, value.wavelength
    ).add_columns(
        (value.insitu.is_not(None) & value.satellite.is_not(None)).label("paired"),
        (value.criterion.is_(None) | (value.criterion == REPEAT)).label("usable"),
    )
    values = bulk.read_for(connection, query, value.matchup_id, sorted({*pairs["matchup"], *pairs["other"]}))
    matchups = samples.drop_duplicates("id").set_index("id")
    winners = repeated_values(pairs, values, matchups[["simulated", "finished", "source"]])
    return "the same match-up is counted from " + winners.map(matchups["name"]).astype("str")


def _samples(connection: sa.Connection, sensors: list[str]) -> pd.DataFrame:
    """The samples of each accepted match-up. Its file is its granule, or the compilation that gave it."""
    query = (
        sa.select(Matchup.id, Matchup.sensor, Matchup.satellite_time)
        .add_columns(Observation.time, Observation.lat, Observation.lon)
        .add_columns(SourceFile.sha256.label("source"), SourceFile.name, SourceFile.simulated)
        .add_columns(Matchup.granule_id.is_(None).label("finished"))
        .join_from(Matchup, MatchupInput)
        .join(Observation, MatchupInput.observation_id == Observation.id)
        .outerjoin(Granule, Matchup.granule_id == Granule.id)
        .join(
            SourceFile, SourceFile.id == sa.func.coalesce(Granule.source_file_id, Observation.source_file_id)
        )
        .where(conditions.current(Matchup), Matchup.criterion.is_(None), Matchup.sensor.in_(sensors))
    )
    return bulk.read(connection, query).dropna(subset=["time", "lat", "lon"])
