"""Reading granules and maps as versions, which can be compared."""

from collections.abc import Iterable
from datetime import timedelta

import sqlalchemy as sa

from ocval.core.validation.versions import CLOCK_SLACK, Version, same_product
from ocval.store.db import bulk
from ocval.store.models import Granule, SourceFile
from ocval.store.queries import conditions, granules

#: No granule lasts longer than an orbit.
_LONGEST = timedelta(hours=2)


def of_granules(connection: sa.Connection, keys: Iterable[int]) -> dict[int, Version]:
    stored = granules.get_all(connection, keys)
    query = sa.select(SourceFile.id, SourceFile.header)
    headers = bulk.read_for(connection, query, SourceFile.id, [one.source_file_id for one in stored])
    header = dict(zip(headers["id"], headers["header"], strict=True))
    return {
        one.id: Version.of_granule(one.source_file_id, one.name, header[one.source_file_id], one.record)
        for one in stored
    }


def of_file(connection: sa.Connection, file: int) -> Version | None:
    """None for a file that is neither a granule nor a map."""
    if key := connection.scalar(sa.select(Granule.id).where(Granule.source_file_id == file)):
        return of_granules(connection, [key])[key]
    return next(iter(_maps(connection, SourceFile.id == file)), None)


def of_same_product(connection: sa.Connection, version: Version) -> list[Version]:
    """The other files in use that have this one's sensor, suite and time."""
    others = conditions.file_in_use() & (SourceFile.id != version.file)
    if version.footprint is None:
        start, span = SourceFile.header["map"]["start"].as_string(), version.end - version.start
        during = start.between((version.start - span).isoformat(), version.end.isoformat())
        near = _maps(connection, others & during)
    else:
        during = Granule.start_time.between(version.start - _LONGEST, version.end + CLOCK_SLACK)
        query = sa.select(Granule.id).join(SourceFile).where(others, Granule.sensor == version.sensor, during)
        keys = connection.scalars(query.where(Granule.end_time >= version.start - CLOCK_SLACK)).all()
        near = list(of_granules(connection, keys).values()) if keys else []
    return [other for other in near if same_product(version, other)]


def simultaneous(connection: sa.Connection) -> list[int]:
    """The granules in use whose time overlaps that of another of their sensor by more than a moment."""
    rows = granules.listing(connection)
    rows = rows[rows["in_use"]]
    latest_end = rows.groupby("sensor")["end_time"].cummax().groupby(rows["sensor"]).shift()
    half = (rows["end_time"] - rows["start_time"]) / 2
    starts_group = ~(rows["start_time"] <= latest_end + CLOCK_SLACK - half.clip(upper=2 * CLOCK_SLACK))
    rows = rows.assign(group=starts_group.groupby(rows["sensor"]).cumsum())
    return list(rows["id"][rows.duplicated(["sensor", "group"], keep=False)])


def _maps(connection: sa.Connection, chosen: conditions.Condition) -> list[Version]:
    query = sa.select(SourceFile.id, SourceFile.name, SourceFile.header)
    rows = connection.execute(query.where(SourceFile.content.is_(None), chosen).order_by(SourceFile.id))
    return [Version.of_map(*row) for row in rows if isinstance(row.header.get("map"), dict)]
