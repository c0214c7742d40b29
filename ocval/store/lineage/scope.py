"""Which casts, stations and granules can change an answer that has these filters. In doubt, they can."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.store.db import bulk
from ocval.store.models import Cast, Granule, Matchup, RetrievalAttempt, Station
from ocval.store.queries import conditions, radiometry

#: A cast's clock may be corrected, and a sample shares a visit with casts of other hours.
_MARGIN = timedelta(days=2)


def _widened(filters: Filters) -> Filters:
    start = filters.start or (datetime(min(filters.year), 1, 1) if filters.year else None)
    end = filters.end or (datetime(max(filters.year), 12, 31) if filters.year else None)
    return Filters(
        start=start and max(start, datetime.min + _MARGIN) - _MARGIN,
        end=end and min(end, datetime.max - _MARGIN) + _MARGIN,
    )


def casts(filters: Filters) -> list[conditions.Condition]:
    """A cast's cruise and time may be unknown until it is decoded and processed."""
    own = Filters(cast=filters.cast, source=filters.source)
    listed = radiometry.casts(own, False).order_by(None).subquery()
    wanted = [
        listed.c.start.is_(None) | test for test in conditions.period(_widened(filters), listed.c.start)
    ]
    wanted += [listed.c.cruise.is_(None) | test for test in conditions.named(filters.cruise, listed.c.cruise)]
    return [Cast.id.in_(sa.select(listed.c.id).where(*wanted))] if wanted or own.in_use() else []


def at_stations(filters: Filters, station: conditions.Column) -> list[conditions.Condition]:
    when, where = conditions.period(filters, Station.time), conditions.area(filters, Station.lat, Station.lon)
    return conditions.at_stations(filters, station, *when, *where)


def stations(connection: sa.Connection, filters: Filters, keys: Iterable[int]) -> list[int]:
    if not (wanted := at_stations(filters, Station.id)):
        return list(keys)
    return list(bulk.read_for(connection, sa.select(Station.id).where(*wanted), Station.id, keys)["id"])


def with_matchups(connection: sa.Connection, filters: Filters, granules: Iterable[int]) -> list[int]:
    query = sa.select(Matchup.granule_id).distinct()
    query = query.where(conditions.current(Matchup), *at_stations(filters, Matchup.station_id))
    return list(bulk.read_for(connection, query, Matchup.__table__.c.granule_id, granules)["granule_id"])


def of_sensor(connection: sa.Connection, filters: Filters, granules: Iterable[int]) -> list[int]:
    query = sa.select(Granule.id).where(*conditions.sensor(filters, Granule.sensor))
    return list(bulk.read_for(connection, query, Granule.id, granules)["id"])


def has_granules(connection: sa.Connection, filters: Filters) -> bool:
    query = sa.select(Granule.id).where(*conditions.sensor(filters, Granule.sensor))
    return connection.scalar(query.limit(1)) is not None


def has_retrievals(connection: sa.Connection) -> bool:
    """Whether any algorithm was run on in-situ spectra."""
    query = sa.select(RetrievalAttempt.id).where(RetrievalAttempt.spectrum_id.is_not(None))
    return connection.scalar(query.limit(1)) is not None
