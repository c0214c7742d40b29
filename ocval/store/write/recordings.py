"""Files of frames, and the casts that they make up."""

import zlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval import raw_records
from ocval.common.digest import digest
from ocval.store.db import arrays, bulk, damage
from ocval.store.models import Cast, Cruise, FrameDefinition, Instrument, Recording, SourceFile, Stream
from ocval.store.queries import conditions
from ocval.store.write import calibrations, stations

#: Files of one sensor each are one cast if they overlap for this share of the longer one.
_MIN_OVERLAP = 0.5
_FIELD = "field "


@dataclass(frozen=True)
class StoredStream:
    """A stream without its arrays, and what its recording says."""

    id: int
    source_file_id: int
    file: str
    instrument: str
    quantity: str | None
    channels: int
    calibrated: bool
    shutter: bool
    has_depth: bool
    full_scale: float | None
    damaged: int
    start_time: datetime
    end_time: datetime
    digest: str
    cast_id: int | None
    cruise: str | None
    station: str | None
    facts: dict[str, Any]


def add_recording(connection: sa.Connection, record: raw_records.Recording, file: int, *, raw: bool) -> None:
    """Store a recording, without its streams. A ``raw`` one then awaits decoding."""
    [cruise] = stations.cruise_ids(connection, pd.Series([record.cruise], dtype="str"))
    values = {"source_file_id": file, "cruise_id": None if pd.isna(cruise) else int(cruise)}
    connection.execute(sa.insert(Recording).values(**values, station=record.station, facts={}, undecoded=[]))
    _update(connection, file, tried_definition=-1 if raw else None)


def awaiting_decoding(connection: sa.Connection) -> list[int]:
    """Raw files that are new, or incomplete and not yet tried with the newest definition."""
    newest = connection.scalar(sa.select(sa.func.max(FrameDefinition.id))) or 0
    waiting = sa.select(Recording.source_file_id).where(Recording.tried_definition < newest)
    return list(connection.scalars(waiting.order_by(Recording.source_file_id)))


def original(connection: sa.Connection, file: int) -> tuple[str, str, bytes]:
    """A stored file's name, format and bytes."""
    row = connection.execute(sa.select(SourceFile.__table__).where(SourceFile.id == file)).one()
    with damage.unpacking(lambda: damage.file_name(connection, file)):
        return row.name, row.format, zlib.decompress(row.content)


def set_streams(
    connection: sa.Connection, record: raw_records.Recording, file: int, tried: int | None
) -> None:
    """Store a recording's streams in place of any it had, and give it a cast."""
    connection.execute(sa.delete(Stream).where(Stream.source_file_id == file))
    tried = tried if record.undecoded else None
    _update(connection, file, facts=record.facts, undecoded=record.undecoded, tried_definition=tried)
    for stream in record.streams:
        if len(stream.time):
            _add_stream(connection, stream, file)
    regroup(connection, file)


def regroup(connection: sa.Connection, file: int) -> None:
    """After a change to a file, keep its spectra in exactly one cast, if any file in use has them.

    Of several copies, the first loaded has the cast. If it is withdrawn, the cast and its settings
    pass to the next copy.
    """
    sharing = sa.select(Stream.source_file_id).where(Stream.digest.in_(_digests(connection, file)))
    query = sa.select(Recording.source_file_id, Recording.cast_id, SourceFile.withdrawn_by).join(SourceFile)
    related = query.where(SourceFile.id.in_(sharing) | (SourceFile.id == file)).order_by(SourceFile.id)
    rows = connection.execute(related).all()
    casts = {key: cast for key, cast, withdrawn in rows if not withdrawn}
    released = next((cast for key, cast, withdrawn in rows if withdrawn and key == file), None)
    for key in reversed(casts):
        if casts[key] and is_copy(connection, key):
            casts[key] = None
            _update(connection, key, cast_id=None)
    for key, cast in casts.items():
        if not (cast or is_copy(connection, key)):
            _update(connection, key, cast_id=released or _cast_for(connection, key))


def _cast_for(connection: sa.Connection, file: int) -> int | None:
    """The cast of simultaneous files, or a new cast; None for an ancillary file."""
    lights = [s for s in streams(connection, Stream.source_file_id == file) if s.channels and not s.shutter]
    query = sa.select(SourceFile.name, Recording.undecoded).join(Recording).where(SourceFile.id == file)
    name, waiting = connection.execute(query).one()
    if not (lights or waiting):
        return None
    cast = _simultaneous_cast(connection, lights[0]) if len(lights) == 1 else None
    return cast or bulk.add_row(connection, Cast, name=PurePath(name.removesuffix(".gz")).stem)


def copy_of(connection: sa.Connection, record: raw_records.Recording, file: int) -> str | None:
    """The name of another file with identical spectra, such as the same cast saved as TSV."""
    own = {digest(_arrays(s)) for s in record.streams if s.spectra is not None and len(s.time)}
    return _file_with_digests(connection, own, file)


def is_copy(connection: sa.Connection, file: int) -> bool:
    """As ``copy_of``, for a file that is stored."""
    return _file_with_digests(connection, _digests(connection, file), file) is not None


def _digests(connection: sa.Connection, file: int) -> set[str]:
    return set(
        connection.scalars(sa.select(Stream.digest).where(Stream.source_file_id == file, Stream.channels > 0))
    )


def _file_with_digests(connection: sa.Connection, own: set[str], file: int) -> str | None:
    others = streams(
        connection, Stream.digest.in_(own), Stream.source_file_id != file, Recording.cast_id.is_not(None)
    )
    return others[0].file if own and {other.digest for other in others} == own else None


def streams(connection: sa.Connection, *wanted: sa.ColumnElement[bool]) -> list[StoredStream]:
    elsewhere = {
        "file": SourceFile.name,
        "instrument": Instrument.name,
        "cruise": Cruise.name,
        **{name: Recording.__table__.c[name] for name in ("cast_id", "station", "facts")},
    }
    columns = [
        elsewhere[n] if n in elsewhere else Stream.__table__.c[n] for n in StoredStream.__annotations__
    ]
    query = (
        sa.select(*columns)
        .select_from(Stream)
        .join(Instrument)
        .join(Recording)
        .join(SourceFile, Recording.source_file_id == SourceFile.id)
        .outerjoin(Cruise)
    )
    rows = connection.execute(
        query.where(conditions.file_in_use(), *wanted).order_by(Instrument.name, Stream.start_time, Stream.id)
    )
    return [StoredStream(*row) for row in rows]


def of_cast(connection: sa.Connection, cast: int) -> list[StoredStream]:
    return streams(connection, Recording.cast_id == cast)


def during(connection: sa.Connection, start: datetime, end: datetime) -> list[StoredStream]:
    return streams(connection, Stream.start_time <= end, Stream.end_time >= start)


def undecoded(connection: sa.Connection, cast: int) -> list[str]:
    listed = connection.scalars(
        sa.select(Recording.undecoded)
        .join(SourceFile)
        .where(Recording.cast_id == cast, conditions.file_in_use())
    )
    return sorted({name for names in listed for name in names})


def read(connection: sa.Connection, stored: StoredStream) -> raw_records.Stream:
    blob = connection.execute(sa.select(Stream.arrays).where(Stream.id == stored.id)).scalar_one()
    with damage.unpacking(lambda: f"the frames of {stored.instrument} in {stored.file}"):
        found = arrays.unpack(blob)
    return raw_records.Stream(
        instrument=stored.instrument,
        time=found["time"],
        quantity=stored.quantity,
        spectra=found.get("spectra"),
        wavelengths=found.get("wavelengths"),
        fields={
            name.removeprefix(_FIELD): values for name, values in found.items() if name.startswith(_FIELD)
        },
        calibrated=stored.calibrated,
        shutter=stored.shutter,
        full_scale=stored.full_scale,
        damaged=stored.damaged,
    )


def _update(connection: sa.Connection, file: int, **values: Any) -> None:
    connection.execute(sa.update(Recording).where(Recording.source_file_id == file).values(**values))


def arrays_by_digest(record: raw_records.Recording) -> dict[str, dict[str, Any]]:
    """The arrays of each stream as they are stored."""
    return {digest(named): named for named in map(_arrays, record.streams)}


def _arrays(stream: raw_records.Stream) -> dict[str, Any]:
    given = {
        "time": stream.time.astype("datetime64[us]"),
        "spectra": stream.spectra,
        "wavelengths": stream.wavelengths,
    }
    named = {name: values for name, values in given.items() if values is not None}
    return named | {_FIELD + name: values for name, values in stream.fields.items()}


def _add_stream(connection: sa.Connection, stream: raw_records.Stream, file: int) -> None:
    named = _arrays(stream)
    time = named["time"]
    bulk.add_row(
        connection,
        Stream,
        source_file_id=file,
        instrument_id=calibrations.instrument_id(connection, stream.instrument),
        quantity=stream.quantity,
        channels=0 if stream.spectra is None else stream.spectra.shape[1],
        calibrated=stream.calibrated,
        shutter=stream.shutter,
        has_depth=bool(np.isfinite(stream.fields.get("depth", [])).any()),
        full_scale=stream.full_scale,
        frames=len(time),
        damaged=int(stream.damaged),
        start_time=time.min().item(),
        end_time=time.max().item(),
        digest=digest(named),
        arrays=arrays.pack(named),
    )


def _simultaneous_cast(connection: sa.Connection, light: StoredStream) -> int | None:
    """The cast of other single-sensor files that were recorded at the same time."""
    for other in during(connection, light.start_time, light.end_time):
        if not (other.cast_id and other.channels) or other.cruise != light.cruise:
            continue
        overlap = min(light.end_time, other.end_time) - max(light.start_time, other.start_time)
        longer = max(light.end_time - light.start_time, other.end_time - other.start_time)
        members = [s for s in of_cast(connection, other.cast_id) if s.channels and not s.shutter]
        one_each = len({s.source_file_id for s in members}) == len(members)
        vacant = all(s.instrument != light.instrument for s in members)
        if overlap >= _MIN_OVERLAP * longer and one_each and vacant:
            return other.cast_id
    return None
