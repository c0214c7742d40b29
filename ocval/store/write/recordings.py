"""Files of frames, and the casts that they make up."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval import raw_records
from ocval.common.digest import digest
from ocval.store.db import arrays, bulk, damage, history
from ocval.store.models import Cast, Cruise, Instrument, Recording, SourceFile, Stream
from ocval.store.queries import conditions
from ocval.store.write import calibrations, decodings, runs, stations

#: Files of one sensor each are one cast if they overlap for this share of the longer one.
_MIN_OVERLAP = 0.5
_FIELD = "field "
_CURRENT = Stream.superseded_by.is_(None)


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
    connection.execute(
        sa.insert(Recording).values(**values, station=record.station, facts=record.facts, undecoded=[])
    )
    if raw:
        decodings.add(connection, file)


def original(connection: sa.Connection, file: int) -> tuple[str, str, bytes]:
    """A stored file's name, format and bytes."""
    row = connection.execute(sa.select(SourceFile.__table__).where(SourceFile.id == file)).one()
    with damage.unpacking(lambda: damage.file_name(connection, file)):
        return row.name, row.format, zlib.decompress(row.content)


def set_streams(
    connection: sa.Connection, record: raw_records.Recording, file: int, run: Callable[[], int]
) -> bool:
    """Make these a recording's current streams, and give it a cast. Return whether anything changed.

    A stored stream stays if it is the same, and is otherwise superseded. ``run`` is called only for a change.
    """
    own = Recording.source_file_id == file
    new = [(_columns(connection, stream), stream) for stream in record.streams if len(stream.time)]
    columns = (column for column in Stream.__table__.c if column.name != "arrays")
    earlier = connection.execute(sa.select(*columns).where(Stream.source_file_id == file)).mappings().all()
    old = {row["id"]: row for row in earlier if row["superseded_by"] is None}
    added = []
    for values, stream in new:
        if same := next((key for key, row in old.items() if values.items() <= dict(row).items()), None):
            del old[same]
        else:
            added.append((values, stream))
    stored = connection.execute(sa.select(Recording.facts, Recording.undecoded).where(own)).one()
    stated = {"facts": record.facts, "undecoded": record.undecoded}
    differing = {
        name: value for name, value in stated.items() if digest(value) != digest(getattr(stored, name))
    }
    if not (old or added or differing):
        return False
    if differing:
        history.change(connection, Recording, own, run(), **differing)
    runs.supersede(connection, Stream, old, run())
    for values, stream in added:
        blob = arrays.pack(_arrays(stream))
        bulk.add_row(connection, Stream, source_file_id=file, run_id=run(), arrays=blob, **values)
    _review_cast(connection, file, run(), first_spectra=not any(row["channels"] for row in earlier))
    regroup(connection, file, run())
    return True


def _review_cast(connection: sa.Connection, file: int, run: int, *, first_spectra: bool) -> None:
    """A file gets its cast from the frames that can be decoded. Move it if more frames show otherwise."""
    query = sa.select(Recording.cast_id, Recording.undecoded).where(Recording.source_file_id == file)
    cast, waiting = connection.execute(query).one()
    if not cast:
        return
    lights = _lights(connection, file)
    shared = any(stream.source_file_id != file for stream in of_cast(connection, cast))
    if not (lights or waiting) or (len(lights) > 1 and shared):
        _set_cast(connection, file, None, run)
    elif len(lights) == 1 and first_spectra and (joined := _simultaneous_cast(connection, lights[0])):
        _set_cast(connection, file, joined, run)


def regroup(connection: sa.Connection, file: int, run: int) -> None:
    """After a change to a file, keep its spectra in exactly one cast, if any file in use has them.

    Of several copies, the one with the oldest cast keeps it. If that file is withdrawn, the cast and its
    settings pass to the next copy.
    """
    sharing = sa.select(Stream.source_file_id).where(_CURRENT, Stream.digest.in_(_digests(connection, file)))
    query = sa.select(Recording.source_file_id, Recording.cast_id, SourceFile.withdrawn_by).join(SourceFile)
    related = query.where(SourceFile.id.in_(sharing) | (SourceFile.id == file)).order_by(SourceFile.id)
    rows = connection.execute(related).all()
    casts = {key: cast for key, cast, withdrawn in rows if not withdrawn}
    released = next((cast for key, cast, withdrawn in rows if withdrawn and key == file), None)
    for key in sorted(casts, key=lambda key: (casts[key] or 0, key), reverse=True):
        if casts[key] and is_copy(connection, key):
            casts[key] = None
            _set_cast(connection, key, None, run)
    # A copy differs from this file only until it too is decoded again, and needs no cast for that time.
    for key, cast in ((key, cast) for key, cast in casts.items() if key == file or released):
        if not (cast or is_copy(connection, key)) and (found := released or _cast_for(connection, key)):
            _set_cast(connection, key, found, run)


def _lights(connection: sa.Connection, file: int) -> list[StoredStream]:
    return [stream for stream in of_file(connection, file) if stream.channels and not stream.shutter]


def _cast_for(connection: sa.Connection, file: int) -> int | None:
    """The cast of simultaneous files, or a new cast; None for an ancillary file."""
    lights = _lights(connection, file)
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
    own = sa.select(Stream.digest).where(_CURRENT, Stream.source_file_id == file, Stream.channels > 0)
    return set(connection.scalars(own))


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
        query.where(_CURRENT, conditions.file_in_use(), *wanted).order_by(
            Instrument.name, Stream.start_time, Stream.id
        )
    )
    return [StoredStream(*row) for row in rows]


def of_cast(connection: sa.Connection, cast: int) -> list[StoredStream]:
    return streams(connection, Recording.cast_id == cast)


def during(connection: sa.Connection, start: datetime, end: datetime) -> list[StoredStream]:
    return streams(connection, Stream.start_time <= end, Stream.end_time >= start)


def of_file(connection: sa.Connection, file: int) -> list[StoredStream]:
    return streams(connection, Stream.source_file_id == file)


def undecoded(connection: sa.Connection, only: int | None = None) -> dict[int, list[str]]:
    """By file in use, the frame types that lack a definition."""
    query = sa.select(Recording.source_file_id, Recording.undecoded).join(SourceFile)
    query = query.where(conditions.file_in_use(), SourceFile.id == only if only else sa.true())
    return dict(connection.execute(query).all())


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


def _set_cast(connection: sa.Connection, file: int, cast: int | None, run: int) -> None:
    history.change(connection, Recording, Recording.source_file_id == file, run, cast_id=cast)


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


def _columns(connection: sa.Connection, stream: raw_records.Stream) -> dict[str, Any]:
    """All that is stored of a stream, with a hash for its arrays."""
    named = _arrays(stream)
    time = named["time"]
    return {
        "instrument_id": calibrations.instrument_id(connection, stream.instrument),
        "quantity": stream.quantity,
        "channels": 0 if stream.spectra is None else stream.spectra.shape[1],
        "calibrated": stream.calibrated,
        "shutter": stream.shutter,
        "has_depth": bool(np.isfinite(stream.fields.get("depth", [])).any()),
        "full_scale": stream.full_scale,
        "frames": len(time),
        "damaged": int(stream.damaged),
        "start_time": time.min().item(),
        "end_time": time.max().item(),
        "digest": digest(named),
    }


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
