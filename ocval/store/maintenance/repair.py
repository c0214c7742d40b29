"""Finding the damaged blobs of one file, and putting back the bytes that they held.

A repair restores what a run stored. So it is no change to the history, and needs no run of its own.
"""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from ocval import raw_records, records
from ocval.store.db import arrays
from ocval.store.maintenance.integrity import box_has_wrong_size
from ocval.store.models import Base, Granule, PixelBox, ReferenceTable, SourceFile, Stream
from ocval.store.queries.granules import BOX_ARRAYS
from ocval.store.write import recordings

_CHUNK_BYTES = 1024**2


@dataclass(frozen=True)
class Damage:
    """The keys of the rows that are damaged."""

    content: list[int]
    footprints: list[int]
    streams: list[int]
    tables: list[int]
    boxes: list[int]

    def __bool__(self) -> bool:
        return any(vars(self).values())


def damage_of(connection: sa.Connection, file: int) -> Damage:
    def failing(model: Any, column: Any, check: Callable[[bytes], object]) -> list[int]:
        owner = model.id if model is SourceFile else model.source_file_id
        rows = connection.execute(sa.select(model.id, column).where(owner == file, column.is_not(None)))
        return [key for key, blob in rows if not _passes(check, blob)]

    boxes = sa.select(PixelBox.id).join(Granule).where(Granule.source_file_id == file, box_has_wrong_size())
    return Damage(
        failing(SourceFile, SourceFile.content, _inflate),
        failing(Granule, Granule.footprint, _inflate),
        failing(Stream, Stream.arrays, arrays.unpack),
        failing(ReferenceTable, ReferenceTable.arrays, arrays.unpack),
        list(connection.scalars(boxes)),
    )


def _passes(check: Callable[[bytes], object], blob: bytes) -> bool:
    try:
        check(blob)
    except MemoryError:
        raise
    except Exception:  # zlib, zipfile and NumPy raise a dozen kinds of error for damage
        return False
    return True


def _inflate(blob: bytes) -> None:
    """Reach zlib's checksum without keeping the content in memory."""
    inflater, view = zlib.decompressobj(), memoryview(blob)
    for start in range(0, len(view), _CHUNK_BYTES):
        inflater.decompress(view[start : start + _CHUNK_BYTES], _CHUNK_BYTES)
        while inflater.unconsumed_tail and not inflater.eof:
            inflater.decompress(inflater.unconsumed_tail, _CHUNK_BYTES)
    inflater.flush()
    if not inflater.eof:
        raise zlib.error("cut short")


def restore_content(connection: sa.Connection, file: int, original: bytes) -> None:
    """The file may have been gzipped or unpacked since it was loaded, so its size is set too."""
    _set(connection, SourceFile, file, content=zlib.compress(original, 3), size=len(original))


def restore_footprint(connection: sa.Connection, key: int, granule: records.Granule) -> None:
    _set(connection, Granule, key, footprint=zlib.compress(np.packbits(granule.footprint).tobytes()))


def restore_streams(connection: sa.Connection, keys: list[int], recording: raw_records.Recording) -> None:
    """Only frames that have the digest of the lost ones are put back."""
    found = recordings.arrays_by_digest(recording)
    for key, digest in connection.execute(
        sa.select(Stream.id, Stream.digest).where(Stream.id.in_(keys))
    ).all():
        if digest in found:
            _set(connection, Stream, key, arrays=arrays.pack(found[digest]))


def restore_tables(
    connection: sa.Connection, file: int, keys: list[int], tables: Iterable[raw_records.ReferenceTable]
) -> None:
    query = sa.select(ReferenceTable.id, ReferenceTable.kind, ReferenceTable.name).order_by(ReferenceTable.id)
    stored = connection.execute(query.where(ReferenceTable.source_file_id == file)).all()
    for (key, kind, name), table in zip(stored, tables, strict=False):
        if key in keys and (kind, name) == (table.kind, table.name):
            _set(connection, ReferenceTable, key, arrays=arrays.pack(table.arrays))


def restore_boxes(connection: sa.Connection, keys: list[int], swath: records.Swath) -> None:
    place = sa.select(PixelBox.line, PixelBox.pixel, PixelBox.size)
    for key in keys:
        line, pixel, size = connection.execute(place.where(PixelBox.id == key)).one()
        box = swath.boxes(np.array([line], np.intp), np.array([pixel], np.intp), size)
        blobs = {
            column: getattr(box, name).astype(kind).tobytes() for name, (column, kind) in BOX_ARRAYS.items()
        }
        _set(connection, PixelBox, key, **blobs)


def _set(connection: sa.Connection, model: type[Base], key: int, **values: Any) -> None:
    connection.execute(sa.update(model).where(model.__table__.c.id == key).values(**values))
