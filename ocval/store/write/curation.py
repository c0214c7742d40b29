"""Flagging measurements and withdrawing files, and undoing both."""

from collections.abc import Collection

import pandas as pd
import sqlalchemy as sa

from ocval.records import Flag
from ocval.store.db import bulk, history
from ocval.store.models import Matchup, MatchupValue, Measurement, Observation, Review, SourceFile
from ocval.store.queries import insitu
from ocval.store.write import recordings, runs, withdrawals

_FLAGGED = "flagged"


def review(connection: sa.Connection, keys: Collection[int], reason: str, *, bad: bool) -> int:
    """Flag these measurements as bad, or remove that flag. Return the run."""
    run = runs.start_run(connection, "flag" if bad else "unflag", {"reason": reason})
    bulk.insert(connection, Review, pd.DataFrame({"measurement_id": sorted(keys), "run_id": run}))
    reviewed = Measurement.id.in_(sa.select(Review.measurement_id).where(Review.run_id == run))
    set_flag(connection, reviewed, Flag.BAD, bad, run)
    owners = sa.select(Measurement.observation_id).where(reviewed)
    connection.execute(sa.update(Observation).where(Observation.id.in_(owners)).values(revised_by=run))
    runs.count_change(connection, Observation.id.in_(owners))

    # No later run redoes a match-up that was loaded from a file, so its verdict changes here.
    value = MatchupValue
    its_pair = sa.exists().where(
        reviewed,
        Measurement.observation_id == value.observation_id,
        Measurement.quantity == value.quantity,
        Measurement.value == value.insitu,
        Measurement.wavelength.is_not_distinct_from(
            sa.func.coalesce(value.insitu_wavelength, value.wavelength)
        ),
    )
    finished = sa.exists().where(Matchup.id == value.matchup_id, Matchup.granule_id.is_(None))
    verdict = (
        {"criterion": _FLAGGED, "reason": f"flagged bad: {reason}"}
        if bad
        else {"criterion": None, "reason": None}
    )
    history.change(connection, value, value.observation_id.in_(owners) & its_pair & finished, run, **verdict)
    return run


def set_flag(
    connection: sa.Connection, chosen: sa.ColumnElement[bool], flag: Flag, on: bool, run: int
) -> None:
    if on:
        changed, text = ~insitu.flagged(flag), sa.func.coalesce(Measurement.flag + ",", "") + flag.value
    else:
        rest = sa.func.replace("," + Measurement.flag + ",", f",{flag},", ",")
        changed, text = (
            insitu.flagged(flag),
            sa.func.nullif(sa.func.ltrim(sa.func.rtrim(rest, ","), ","), ""),
        )
        changed &= Measurement.value.is_not(None) | (Measurement.flag != flag.value)
    history.change(connection, Measurement, chosen & changed, run, flag=text)


def withdraw(connection: sa.Connection, file: int, reason: str) -> int:
    """Take a file and all that comes from it out of use, and return the run. Nothing is deleted."""
    run = runs.start_run(connection, "withdraw", {"reason": reason})
    connection.execute(sa.update(SourceFile).where(SourceFile.id == file).values(withdrawn_by=run))
    withdrawals.take_out_of_use(connection, lambda: run)
    _note_change(connection, file, run)
    return run


def restore(connection: sa.Connection, file: int, reason: str) -> int:
    run = runs.start_run(connection, "restore", {"reason": reason})
    withdrawal = connection.scalar(sa.select(SourceFile.withdrawn_by).where(SourceFile.id == file)) or 0
    history.change(connection, SourceFile, SourceFile.id == file, run, withdrawn_by=None)
    withdrawals.bring_back(connection, withdrawal, run)
    _note_change(connection, file, run)
    return run


def _note_change(connection: sa.Connection, file: int, run: int) -> None:
    loaded = sa.select(SourceFile.run_id).where(SourceFile.id == file).scalar_subquery()
    own = (Observation.source_file_id == file) & (Observation.run_id == loaded)
    connection.execute(sa.update(Observation).where(own).values(revised_by=run))
    recordings.regroup(connection, file, run)
    runs.add_inputs(connection, run, [file])
