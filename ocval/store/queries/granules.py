"""Reading granules, and the pixel boxes that were cut from them."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval import records
from ocval.core.validation import footprint
from ocval.store.db import bulk, damage
from ocval.store.db.streaming import Select
from ocval.store.models import Granule, Matchup, Overpass, PixelBox, SourceFile
from ocval.store.queries import conditions

#: The column and byte layout of each array of ``records.Boxes``.
BOX_ARRAYS = {
    "values": ("pixel_values", "<f4"),
    "flags": ("pixel_flags", "<u8"),
    "lat": ("pixel_lat", "<f4"),
    "lon": ("pixel_lon", "<f4"),
}


@dataclass(frozen=True)
class StoredGranule:
    id: int
    source_file_id: int
    name: str
    path: Path
    format: str
    sha256: str
    record: records.Granule


def boxes_of(connection: sa.Connection, matchups: Iterable[int]) -> pd.DataFrame:
    """``id, granule_id, box_id, size`` of those match-ups that have a box."""
    query = sa.select(Matchup.id, Matchup.granule_id, Matchup.box_id, PixelBox.size)
    query = query.join_from(Matchup, PixelBox, Matchup.box_id == PixelBox.id)
    return bulk.read_for(connection, query, Matchup.id, matchups)


def listing(connection: sa.Connection) -> pd.DataFrame:
    """Every granule in order of time, with whether it is ``in_use``."""
    query = sa.select(
        Granule.id, Granule.sensor, Granule.start_time, Granule.end_time, Granule.matched, Granule.checked
    )
    query = query.add_columns(conditions.file_in_use().label("in_use")).join(SourceFile)
    return bulk.read(connection, query.order_by(Granule.start_time, Granule.id))


def footprints(connection: sa.Connection, keys: Iterable[int]) -> pd.Series:
    """For each id, a function that unpacks the footprint. Unpacked, many would fill the memory."""
    query = sa.select(Granule.id, Granule.footprint, SourceFile.name).join(SourceFile)
    rows = bulk.read_for(connection, query, Granule.id, keys)
    unpackers = [partial(_cells, *row) for row in zip(rows["footprint"], rows["name"], strict=True)]
    return pd.Series(unpackers, rows["id"], dtype=object)


def names(connection: sa.Connection, keys: Iterable[int]) -> pd.DataFrame:
    """``id, name``, in order of id."""
    query = sa.select(Granule.id, SourceFile.name).join(SourceFile).order_by(Granule.id)
    return bulk.read_for(connection, query, Granule.id, sorted(keys))


def _cells(packed: bytes, name: str) -> NDArray[np.bool_]:
    with damage.unpacking(lambda: f"the footprint of {name}"):
        bits = np.unpackbits(np.frombuffer(zlib.decompress(packed), np.uint8))
        return bits.reshape(footprint.SHAPE).view(bool)


def flag_names(connection: sa.Connection) -> set[str]:
    """Every flag that some granule defines."""
    return {name for masks in connection.scalars(sa.select(Granule.flag_masks)) for name in masks}


def get(connection: sa.Connection, key: int) -> StoredGranule:
    return get_all(connection, [key])[0]


def get_all(connection: sa.Connection, keys: Iterable[int]) -> list[StoredGranule]:
    file = (SourceFile.name, SourceFile.path, SourceFile.format, SourceFile.sha256)
    query = sa.select(Granule.__table__, *file).join(SourceFile).order_by(Granule.start_time, Granule.id)
    return [
        _stored(row)
        for batch in bulk.batches(keys)
        for row in connection.execute(query.where(Granule.id.in_(batch)))
    ]


def _stored(row: Any) -> StoredGranule:
    record = records.Granule(
        sensor=row.sensor,
        start_time=np.datetime64(row.start_time),
        end_time=np.datetime64(row.end_time),
        footprint=_cells(row.footprint, row.name),
        layers=[records.Layer(*layer) for layer in row.layers],
        flag_masks=row.flag_masks,
        flag_angles=row.flag_angles,
        processing_version=row.processing_version,
    )
    return StoredGranule(row.id, row.source_file_id, row.name, Path(row.path), row.format, row.sha256, record)


def located(connection: sa.Connection, granules: Iterable[int], size: int) -> pd.DataFrame:
    """``granule_id, station_id`` of those found outside, or with a box of at least this size."""
    return bulk.read_for(connection, _located(size), Overpass.granule_id, granules)


def overpasses(connection: sa.Connection, granules: Iterable[int], size: int) -> pd.DataFrame:
    """The ``located`` stations, with where and when they were seen."""
    box = (PixelBox.line, PixelBox.pixel, PixelBox.time.label("satellite_time"), PixelBox.solz, PixelBox.senz)
    query = _located(size).add_columns(Overpass.box_id, Overpass.distance, *box)
    return bulk.read_for(connection, query, Overpass.granule_id, granules)


def _located(size: int) -> Select:
    query = sa.select(Overpass.granule_id, Overpass.station_id).outerjoin(PixelBox)
    return query.where(PixelBox.id.is_(None) | (PixelBox.size >= size))


def read_boxes(connection: sa.Connection, keys: NDArray[np.int64], layers: int, size: int) -> records.Boxes:
    """The middle ``size`` by ``size`` pixels of these boxes, in the order of the keys."""
    columns = [PixelBox.__table__.c[column] for column, _ in BOX_ARRAYS.values()]
    rows = bulk.read_for(connection, sa.select(PixelBox.id, PixelBox.size, *columns), PixelBox.id, keys)
    rows = rows.set_index("id").loc[keys].reset_index()
    arrays: dict[str, Any] = {}
    for name, (column, dtype) in BOX_ARRAYS.items():
        depth = (layers,) if name == "values" else ()
        arrays[name] = np.empty((len(rows), *depth, size, size), dtype)
        for stored_size, group in rows.groupby("size"):
            length = np.dtype(dtype).itemsize * (layers if depth else 1) * stored_size**2
            for key, blob in zip(group["id"], group[column], strict=True):
                if not isinstance(blob, bytes) or len(blob) != length:
                    raise _damaged_box(connection, int(key))
            whole = np.frombuffer(b"".join(group[column]), dtype)
            whole = whole.reshape(len(group), *depth, stored_size, stored_size)
            middle = slice((stored_size - size) // 2, (stored_size + size) // 2)
            arrays[name][group.index] = whole[..., middle, middle]
    return records.Boxes(**arrays)


def _damaged_box(connection: sa.Connection, key: int) -> damage.Damaged:
    query = sa.select(SourceFile.name).select_from(PixelBox).join(Granule).join(SourceFile)
    return damage.damaged(f"pixel box {key} of {connection.scalar(query.where(PixelBox.id == key))}")
