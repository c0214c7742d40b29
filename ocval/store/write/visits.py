"""Keeping ``stations.visit_id`` up to date. Only the stations near the days that changed are read."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval.common.settings import build
from ocval.core.samples import visits
from ocval.core.samples.settings import VisitLimits
from ocval.store.db import bulk, history
from ocval.store.db.streaming import Select
from ocval.store.models import Cruise, Day, Observation, Product, Run, SourceFile, Station
from ocval.store.queries import conditions
from ocval.store.write import runs

_Days = NDArray[np.int64]
#: The kind of the runs that set the limits.
_LIMITS = "visits"
#: Each row of a compilation is a finished visit. Compilations overlap, so together they count as one file.
_COMPILATIONS = ("nomad", "nomad-matchups", "seabass-matchups")
_SERIES = ("aeronet-oc",)
#: Days are grouped in batches of about this many stations, to limit the memory.
_BATCH_STATIONS = 250_000
#: SQLite allows 1,000 levels to an expression, and each OR is one.
_PERIODS_PER_STATEMENT = 200
_FIRST_DAY, _LAST_DAY = np.array(["0001-01-01", "9999-12-31"], "datetime64[D]").astype(np.int64)


def limits_in_force(connection: sa.Connection) -> VisitLimits:
    newest = sa.select(Run.settings).where(Run.kind == _LIMITS).order_by(Run.id.desc()).limit(1)
    return build(VisitLimits, connection.scalar(newest) or {})


def set_limits(connection: sa.Connection, limits: VisitLimits) -> int:
    """Record the limits, group every station again, and return the run."""
    run = runs.start_run(connection, _LIMITS, asdict(limits))
    connection.execute(sa.update(Day).values(grouped=None))
    update(connection, lambda: run)
    return run


def update(connection: sa.Connection, run: Callable[[], int]) -> None:
    """Group the stations of the days that changed, and those that have no date."""
    limits, due = limits_in_force(connection), Day.grouped.is_distinct_from(Day.changes)
    days = np.array(connection.scalars(sa.select(Day.day).where(due).order_by(Day.day)).all(), np.int64)
    if len(days):
        _update_days(connection, days, limits, run)
        connection.execute(sa.update(Day).where(due).values(grouped=Day.changes))
    _update_undated(connection, limits, run)


def _update_days(connection: sa.Connection, days: _Days, limits: VisitLimits, run: Callable[[], int]) -> None:
    reach = visits.reach_days(limits)
    if _nothing_to_group(connection, _periods(days, 2 * reach)):
        return
    counted = sa.select(sa.func.count()).select_from(Station)
    if days[-1] - days[0] > 8 * reach and (
        sum(connection.scalar(counted.where(period)) or 0 for period in _periods(days, 0)) > _BATCH_STATIONS
    ):
        for half in np.array_split(days, 2):
            _update_days(connection, half, limits, run)
        return

    # Links can lead far from a changed day, so the margin grows until they all end inside it.
    margin = reach + 1
    while True:
        periods = _periods(days, margin + reach)
        records = pd.concat([_records(connection, period) for period in periods], ignore_index=True)
        found = visits.group(records, limits)
        apart = _days_apart(records.groupby("id")["time"].first()[found.index], days)
        affected = found["linked"].isin(found["linked"][apart <= reach])
        if not (apart[affected] > margin).any():
            break
        margin *= 4

    stored = pd.concat([bulk.read(connection, _joined(period)) for period in periods]).set_index("id")
    unused = ~stored.index.isin(found.index)
    before = stored.loc[unused | stored.index.isin(found.index[affected]), "visit_id"]
    after = found.loc[affected, "visit"]
    _write(connection, before, after, run)
    # A station takes values from the others of its visit, so ``match`` must look at its day too.
    after = after[after != after.index]
    for keys in bulk.batches({*before.index, *before, *after.index, *after}):
        runs.count_change(connection, Observation.station_id.in_(keys))


def _nothing_to_group(connection: sa.Connection, periods: list[conditions.Condition]) -> bool:
    """Whether the stations are one file's, and have no names, casts or visits. A long track is often so."""
    may_join = Station.name.is_not(None) | Station.visit_id.is_not(None) | Product.observation_id.is_not(None)
    query = sa.select(Observation.source_file_id, may_join).join_from(Station, Observation)
    query = query.outerjoin(Product, Product.observation_id == Observation.id).distinct().limit(2)
    found = {tuple(row) for period in periods for row in connection.execute(query.where(period))}
    return len(found) < 2 and not any(joins for _, joins in found)


def _update_undated(connection: sa.Connection, limits: VisitLimits, run: Callable[[], int]) -> None:
    """No day counts their changes, so they are always grouped again. Few stores have any."""
    undated = Station.time.is_(None) & Station.name.is_not(None)
    own = sa.select(Station.cruise_id, Station.name).where(undated, Station.cruise_id.is_not(None))
    named = bulk.read(connection, own.distinct())
    if named.empty:
        return
    of_cruises = Station.cruise_id.in_(own.with_only_columns(Station.cruise_id).correlate(None))
    names = bulk.read(connection, sa.select(Station.name).where(of_cruises).distinct())["name"].dropna()
    names = names[visits.plain_names(names).isin(visits.plain_names(named["name"]))]
    records = pd.concat(
        [_records(connection, of_cruises & Station.name.in_(batch)) for batch in bulk.batches(names)],
        ignore_index=True,
    )
    before = bulk.read(connection, _joined(undated)).set_index("id")["visit_id"]
    _write(connection, before, visits.group_undated(records, limits), run)


def _periods(days: _Days, margin: int) -> list[conditions.Condition]:
    """Conditions that together select the stations within ``margin`` days of these, each once."""
    breaks = np.flatnonzero(np.diff(days) > 2 * margin + 1)
    first = np.maximum(days[np.append(0, breaks + 1)] - margin, _FIRST_DAY).astype("datetime64[D]")
    last = np.minimum(days[np.append(breaks, -1)] + margin, _LAST_DAY).astype("datetime64[D]")
    starts, ends = first.astype("datetime64[us]"), (last + 1).astype("datetime64[us]") - 1
    within = [Station.time.between(*period) for period in zip(starts.tolist(), ends.tolist(), strict=True)]
    return [
        Station.id.in_(
            sa.select(Station.id).where(sa.or_(*within[at : at + _PERIODS_PER_STATEMENT])).correlate(None)
        )
        for at in range(0, len(within), _PERIODS_PER_STATEMENT)
    ]


def _days_apart(times: pd.Series, days: _Days) -> _Days:
    """How many days each time is from the nearest of these."""
    own = times.to_numpy("datetime64[D]").astype(np.int64)
    after = np.searchsorted(days, own).clip(max=len(days) - 1)
    return np.asarray(np.minimum(np.abs(days[after] - own), np.abs(days[(after - 1).clip(0)] - own)))


def _records(connection: sa.Connection, chosen: conditions.Condition) -> pd.DataFrame:
    """The chosen stations that are in use, as ``core.samples.visits`` takes them."""
    processed = sa.exists().where(Product.observation_id == Observation.id)
    query = (
        sa.select(Station.id, Cruise.folded_name.label("cruise"), Station.name, Station.time)
        .add_columns(Station.date_only, Station.lat, Station.lon, conditions.visit_of().label("visit"))
        .add_columns(Observation.source_file_id.label("file"), processed.label("processed"))
        .join_from(Station, Observation)
        .outerjoin(Cruise)
        .where(chosen, conditions.current(Observation), conditions.measured())
    )
    rows = bulk.read(connection, query.distinct())
    files = sa.select(SourceFile.id.label("file"), SourceFile.format, SourceFile.simulated)
    rows = rows.merge(bulk.read_for(connection, files, SourceFile.id, rows["file"].unique()))
    compiled = rows["format"].isin(_COMPILATIONS)
    return rows.assign(
        file=rows["file"].mask(compiled, 0).astype("int64"), distinct=compiled | rows["format"].isin(_SERIES)
    )


def _joined(chosen: conditions.Condition) -> Select:
    return sa.select(Station.id, Station.visit_id).where(chosen, Station.visit_id.is_not(None))


def _write(connection: sa.Connection, before: pd.Series, after: pd.Series, run: Callable[[], int]) -> None:
    """Both give visits by station. A station that is missing from one is a visit of its own there."""
    both = pd.DataFrame({"old": before, "new": after[after != after.index]}, dtype="Int64")
    changed = both["new"][(both["old"] != both["new"]).fillna(True)]
    if changed.empty:
        return
    by = run()
    for keys in bulk.batches(changed.index):
        history.keep(connection, Station, Station.id.in_(keys), by, "visit_id")
    connection.execute(
        sa.update(Station).where(Station.id == sa.bindparam("key")),
        [{"key": int(key), "visit_id": None if pd.isna(to) else int(to)} for key, to in changed.items()],
    )
