"""Reading in-situ values and their stations for the workflows."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.records import UNFIT, Flag
from ocval.store import queries
from ocval.store.db import bulk
from ocval.store.models import Cruise, Day, Measurement, Observation, RetrievalAttempt, SourceFile, Station
from ocval.store.queries import conditions

_SHARED = (
    *("cruise", "station", "time", "lat", "lon", "depth", "source", "line", "data_source", "simulated"),
    *("run", "superseded_by", "cast", "instrument", "label", "brdf"),
)
_SURFACE_M = 10.0
_ABSORPTION = ("a", "agp", "ap", "ag")
#: SQLite allows 1,000 levels to an expression, and each OR is one.
_PERIODS_PER_STATEMENT = 200


def flagged(flag: Flag) -> conditions.Condition:
    return ("," + sa.func.coalesce(Measurement.flag, "") + ",").contains(f",{flag},")


def fit_for_use() -> conditions.Condition:
    return Measurement.value.is_not(None) & (Measurement.flag.is_(None) | ~sa.or_(*map(flagged, UNFIT)))


def measurements(connection: sa.Connection, filters: Filters) -> pd.DataFrame:
    """The measured rows of ``query measurements``. For speed, the fields of a sample are read only once."""
    # With no rows, this still refuses a filter that does not apply, and gives the order of the columns.
    names = list(queries.rows(connection, "measurements", filters, limit=0))
    query = queries.samples.measurements(filters, False).where(conditions.measured())
    columns = query.selected_columns
    values = bulk.read(connection, query.with_only_columns(*(columns[n] for n in names if n not in _SHARED)))
    # The keys say which rows are wanted; the filters would be evaluated again for each batch of them.
    every = queries.samples.measurements(Filters(), True)
    shared = every.with_only_columns(*(every.selected_columns[name] for name in ("observation", *_SHARED)))
    samples = bulk.read_for(connection, shared, Measurement.id, values.drop_duplicates("observation")["id"])
    return values.merge(samples, on="observation")[names]


def at_stations(
    connection: sa.Connection,
    stations: Iterable[int],
    quantities: Collection[str],
    *wanted: conditions.Condition,
) -> pd.DataFrame:
    """The current measured values of these quantities at these stations, without the rest of their visits."""
    query = (
        sa.select(
            Observation.station_id,
            Measurement.observation_id,
            Observation.source_file_id,
            Observation.revised_by,
            Observation.depth,
            Measurement.quantity,
            Measurement.wavelength,
            Measurement.value,
            Measurement.uncertainty,
            Measurement.method,
        )
        .join_from(Observation, Measurement)
        # Concatenating hides the column's index, which would lead SQLite to scan a whole quantity.
        .where(conditions.current(Observation), (Measurement.quantity + "").in_(sorted(quantities)))
        .where(fit_for_use(), conditions.measured(), *wanted)
        .order_by(Measurement.id)
    )
    rows = bulk.read_for(connection, query, Observation.station_id, stations)
    # A station's first file decides which series it belongs to, so that must not be the one loaded first.
    hashes = sa.select(SourceFile.id, SourceFile.sha256)
    files = bulk.read_for(connection, hashes, SourceFile.id, rows["source_file_id"].unique())
    rank = pd.Index(files.sort_values("sha256")["id"]).get_indexer(rows["source_file_id"])
    return rows.iloc[np.argsort(rank, kind="stable")].reset_index(drop=True)


def absorption(connection: sa.Connection, start: datetime, end: datetime) -> pd.DataFrame:
    """Near-surface absorption and its parts, measured within these times."""
    return _absorption(connection, Observation.time.between(start, end), Measurement.quantity)


def absorption_at(connection: sa.Connection, stations: Collection[int]) -> pd.DataFrame:
    """The same, measured at these stations."""
    chosen = Observation.station_id.in_([int(key) for key in stations])
    return _absorption(connection, chosen, conditions.Unindexed(Measurement.quantity))


def has_absorption(connection: sa.Connection) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(Measurement.quantity.in_(_ABSORPTION)))))


def _absorption(
    connection: sa.Connection, chosen: conditions.Condition, quantity: conditions.Column
) -> pd.DataFrame:
    query = (
        sa.select(Measurement.id, Measurement.quantity, Measurement.wavelength, Measurement.value)
        .add_columns(Observation.lat, Observation.lon, Observation.source_file_id)
        .join_from(Observation, Measurement)
        .where(conditions.current(Observation), chosen)
        .where(sa.func.coalesce(Observation.depth, 0) <= _SURFACE_M, Measurement.wavelength.is_not(None))
        .where(quantity.in_(_ABSORPTION), fit_for_use())
        .where(conditions.measured())
        .order_by(Measurement.id)
    )
    return bulk.read(connection, query)


def count_stations(connection: sa.Connection, *, date_only: bool) -> int:
    """How many visits have a station that is matchable."""
    data = sa.exists().where(
        Observation.station_id == Station.id, conditions.current(Observation), conditions.measured()
    )
    query = sa.select(sa.func.count(conditions.visit_of().distinct())).where(*_matchable(date_only), data)
    return connection.scalar(query) or 0


def matchable_stations(
    connection: sa.Connection, periods: Sequence[tuple[datetime, datetime]], *, date_only: bool
) -> pd.DataFrame:
    """The stations of these separate periods that have a place and current data, in order of time.

    One that has only a date is then put at its local noon. The columns ``added``, ``revised`` and
    ``superseded`` are the last runs that changed its observations. One run may commit in many steps, so
    ``observations`` and ``retired`` count them too.
    """
    changes = {
        "added": Observation.run_id,
        "revised": Observation.revised_by,
        "superseded": Observation.superseded_by,
    }
    query = (
        sa.select(
            Station.id.label("station_id"), Station.cruise_id, Station.name, Station.time, Station.date_only
        )
        .add_columns(
            Station.lat, Station.lon, *(sa.func.max(run).label(name) for name, run in changes.items())
        )
        .add_columns(
            sa.func.count().label("observations"), sa.func.count(Observation.superseded_by).label("retired")
        )
        .add_columns(Cruise.folded_name.label("cruise"))
        .join_from(Station, Observation)
        .outerjoin(Cruise)
        .where(*_matchable(date_only), conditions.measured())
        .group_by(Station.id, Cruise.folded_name)
        .having(sa.func.count(Observation.superseded_by) < sa.func.count())
    )
    parts = []
    for first in range(0, max(len(periods), 1), _PERIODS_PER_STATEMENT):
        within = (Station.time.between(*period) for period in periods[first : first + _PERIODS_PER_STATEMENT])
        chosen = sa.select(Station.id).where(sa.or_(sa.false(), *within)).correlate(None)
        parts.append(bulk.read(connection, query.where(Station.id.in_(chosen))))
    rows = pd.concat(parts, ignore_index=True)
    rows["time"] += pd.to_timedelta(rows["date_only"] * (43_200 - 240 * rows["lon"]).round(), unit="s")
    return rows.sort_values(["time", "station_id"], ignore_index=True)


def _matchable(date_only: bool) -> list[conditions.Condition]:
    placed = [column.is_not(None) for column in (Station.time, Station.lat, Station.lon)]
    return [*placed, sa.true() if date_only else ~Station.date_only]


def changes_by_day(connection: sa.Connection) -> pd.DataFrame:
    """``day, changes`` in order of time, the day as its midnight."""
    rows = bulk.read(connection, sa.select(Day.day, Day.changes).order_by(Day.day))
    return rows.assign(day=rows["day"].to_numpy("int64").astype("datetime64[D]").astype("datetime64[us]"))


def observation_texts(connection: sa.Connection, keys: Iterable[int]) -> pd.DataFrame:
    """``observation, file, ctd_cast, bottle, attributes`` of these observations."""
    query = sa.select(Observation.id.label("observation"), Observation.source_file_id.label("file"))
    query = query.add_columns(Observation.ctd_cast, Observation.bottle, Observation.attributes)
    return bulk.read_for(connection, query, Observation.id, keys)


def retrieved_observations(connection: sa.Connection) -> list[int | None]:
    query = sa.select(RetrievalAttempt.observation_id).where(RetrievalAttempt.observation_id.is_not(None))
    return list(connection.scalars(query))


def unknown_ids(connection: sa.Connection, keys: Collection[int]) -> list[int]:
    found = bulk.read_for(connection, sa.select(Measurement.id), Measurement.id, keys)
    return sorted(set(keys) - set(found["id"]))
