"""Reading instruments, their calibrations and frame definitions, and reference tables."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from ocval import raw_records
from ocval.common import sensors
from ocval.common.digest import digest
from ocval.core.radiometry.history import Entry
from ocval.store.db import arrays, bulk, damage
from ocval.store.models import (
    Calibration,
    Coefficient,
    FrameDefinition,
    Instrument,
    ReferenceTable,
    SourceFile,
)
from ocval.store.queries import conditions

_SATLANTIC = re.compile(r"SAT(?P<type>\w{3})(?P<serial>\d{4})")
_RADIANCE = ("lu", "li", "lt", "radiance")
_TABLES_IN_USE = sa.select(ReferenceTable.__table__).join(SourceFile).where(conditions.file_in_use())


def names(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(Instrument.name).order_by(Instrument.name)))


def history(connection: sa.Connection, instrument: str) -> list[Entry]:
    """An instrument's calibrations, in the order of loading."""
    own = _entries(connection, instrument)
    if not (satlantic := _SATLANTIC.fullmatch(instrument)):
        return own
    # Laboratories name a Sea-Bird radiometer by its serial number alone, which sensors of two kinds
    # may share.
    radiance = satlantic["type"].endswith("L")
    by_serial = [
        entry
        for entry in _entries(connection, f"SAT{satlantic['serial']}")
        if satlantic["type"].startswith("H")
        and (entry.calibration.quantity is None or (entry.calibration.quantity in _RADIANCE) == radiance)
    ]
    return sorted(own + by_serial, key=lambda entry: entry.id)


def calibration_ids(connection: sa.Connection) -> set[int]:
    return set(connection.scalars(sa.select(Calibration.id)))


def _entries(connection: sa.Connection, instrument: str) -> list[Entry]:
    query = (
        sa.select(Calibration.__table__, SourceFile.name.label("file"))
        .join(Instrument, Calibration.instrument_id == Instrument.id)
        .outerjoin(SourceFile, Calibration.source_file_id == SourceFile.id)
        .where(Instrument.name == instrument, conditions.inputs_in_use(Calibration.run_id))
        .order_by(Calibration.id)
    )
    return [
        Entry(
            row.id, row.file or f"run {row.run_id}", row.source_file_id, _record(connection, row, instrument)
        )
        for row in connection.execute(query).all()
    ]


def _record(connection: sa.Connection, row: Any, instrument: str) -> raw_records.Calibration:
    columns = [Coefficient.__table__.c[name] for name in raw_records.CHANNEL_ARRAYS]
    query = sa.select(*columns).where(Coefficient.calibration_id == row.id).order_by(Coefficient.channel)
    channels = bulk.read(connection, query).dropna(axis="columns", how="all")
    return raw_records.Calibration(
        instrument=instrument,
        date=None if row.date is None else np.datetime64(row.date),
        quantity=row.quantity,
        reference_time=row.reference_time,
        dark_channels=None
        if row.first_dark_channel is None
        else (row.first_dark_channel, row.last_dark_channel),
        polynomials=row.polynomials,
        note=row.note,
        **{name: channels[name].to_numpy(copy=True) for name in channels},
    )


@dataclass(frozen=True)
class StoredDefinition:
    id: int
    source_file_id: int
    file: str
    in_use: bool
    #: The ids of the calibrations that its document gives for the same sensor.
    calibrations: frozenset[int]
    #: A hash of the frame type and the layout, which a recalibration seldom changes.
    layout: str
    record: raw_records.FrameDefinition


def definitions(connection: sa.Connection, like: int | None = None) -> list[StoredDefinition]:
    """In the order of loading: all frame definitions, or those of the frame types of the file ``like``."""
    calibrated = defaultdict(list)
    documents = sa.select(Calibration.source_file_id, Calibration.date, Calibration.id, Instrument.name)
    for file, date, key, name in connection.execute(documents.join(Instrument)):
        calibrated[file, date].append((key, name))
    query = sa.select(FrameDefinition.__table__, SourceFile.name, SourceFile.withdrawn_by).join(SourceFile)
    if like:
        types = sa.select(FrameDefinition.frame_type).where(FrameDefinition.source_file_id == like)
        query = query.where(FrameDefinition.frame_type.in_(types.correlate(None)))
    return [
        StoredDefinition(
            row.id,
            row.source_file_id,
            row.name,
            row.withdrawn_by is None,
            frozenset(
                k for k, name in calibrated[row.source_file_id, row.date] if name.startswith(row.frame_type)
            ),
            layout_hash(record := _definition(row)),
            record,
        )
        for row in connection.execute(query.order_by(FrameDefinition.id))
    ]


def _definition(row: Any) -> raw_records.FrameDefinition:
    return raw_records.FrameDefinition(row.frame_type, row.layout, row.date and np.datetime64(row.date))


def layout_hash(definition: raw_records.FrameDefinition) -> str:
    return digest(definition.frame_type, json.dumps(definition.layout, sort_keys=True))


def table_names(connection: sa.Connection, kind: str) -> dict[str, str]:
    """The names of the tables of a kind, by their lower case."""
    query = (
        sa.select(ReferenceTable.name)
        .join(SourceFile)
        .where(ReferenceTable.kind == kind, conditions.file_in_use())
    )
    return {name.lower(): name for name in connection.scalars(query.order_by(ReferenceTable.id))}


def table(
    connection: sa.Connection, kind: str, name: str | None = None
) -> tuple[int, raw_records.ReferenceTable] | None:
    """The last loaded table of a kind, and its file; a platform's own comes first."""
    query = _TABLES_IN_USE.where(ReferenceTable.kind == kind)
    if name:
        query = query.where(ReferenceTable.name.in_([name, sensors.instrument(name)]))
        query = query.order_by((ReferenceTable.name == name).desc())
    row = connection.execute(query.order_by(ReferenceTable.id.desc()).limit(1)).first()
    return None if row is None else _file_and_table(connection, row)


def tables_of(
    connection: sa.Connection, kind: str, name: str
) -> list[tuple[int, raw_records.ReferenceTable]]:
    """An instrument's tables whose kind begins with ``kind``, with their files, in the order of loading."""
    query = _TABLES_IN_USE.where(ReferenceTable.kind.startswith(kind), ReferenceTable.name == name)
    return [_file_and_table(connection, row) for row in connection.execute(query.order_by(ReferenceTable.id))]


def _file_and_table(connection: sa.Connection, row: Any) -> tuple[int, raw_records.ReferenceTable]:
    file = row.source_file_id
    with damage.unpacking(lambda: f"the {row.kind} table of {damage.file_name(connection, file)}"):
        return file, raw_records.ReferenceTable(row.kind, row.name, arrays.unpack(row.arrays))


def angular_table(
    connection: sa.Connection, instrument: str
) -> tuple[int, raw_records.ReferenceTable] | None:
    """A collector's response, under its own name or the serial number that a laboratory uses."""
    own, satlantic = table(connection, "angular", instrument), _SATLANTIC.fullmatch(instrument)
    if own or not satlantic or satlantic["type"].endswith("L"):
        return own
    return table(connection, "angular", f"SAT{satlantic['serial']}")
