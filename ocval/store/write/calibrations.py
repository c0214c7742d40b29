"""Writing instruments, calibrations, frame definitions, reference tables and vicarious gains."""

from collections.abc import Iterable
from datetime import datetime

import pandas as pd
import sqlalchemy as sa

from ocval import raw_records
from ocval.core.radiometry.history import parts_of
from ocval.store.db import arrays, bulk
from ocval.store.models import (
    Calibration,
    Coefficient,
    FrameDefinition,
    Gain,
    GainSample,
    GainSet,
    Instrument,
    ReferenceTable,
)
from ocval.store.queries import conditions


def instrument_id(connection: sa.Connection, name: str) -> int:
    known = connection.scalar(sa.select(Instrument.id).where(Instrument.name == name))
    return known or bulk.add_row(connection, Instrument, name=name)


def add_calibration(
    connection: sa.Connection, record: raw_records.Calibration, file: int | None, run: int
) -> int:
    first, last = record.dark_channels or (None, None)
    key = bulk.add_row(
        connection,
        Calibration,
        instrument_id=instrument_id(connection, record.instrument),
        run_id=run,
        source_file_id=file,
        date=None if record.date is None else record.date.astype("datetime64[us]").item(),
        quantity=record.quantity,
        parts=",".join(parts_of(record)),
        reference_time=record.reference_time,
        first_dark_channel=first,
        last_dark_channel=last,
        polynomials=record.polynomials,
        note=record.note,
    )
    given = {
        name: values for name in raw_records.CHANNEL_ARRAYS if (values := getattr(record, name)) is not None
    }
    bulk.insert(
        connection, Coefficient, pd.DataFrame(given).reset_index(names="channel").assign(calibration_id=key)
    )
    return key


def add_definitions(
    connection: sa.Connection, records: Iterable[raw_records.FrameDefinition], file: int
) -> None:
    for record in records:
        bulk.add_row(
            connection,
            FrameDefinition,
            source_file_id=file,
            frame_type=record.frame_type,
            layout=record.layout,
            date=None if record.date is None else record.date.astype("datetime64[us]").item(),
        )


def add_tables(connection: sa.Connection, tables: Iterable[raw_records.ReferenceTable], file: int) -> None:
    for table in tables:
        blob = arrays.pack(table.arrays)
        bulk.add_row(
            connection, ReferenceTable, source_file_id=file, kind=table.kind, name=table.name, arrays=blob
        )


def add_gains(
    connection: sa.Connection, run: int, date: datetime | None, gains: pd.DataFrame, samples: pd.DataFrame
) -> int:
    """Store one sensor's set, which supersedes any of the same date, and return its key."""
    first = gains.iloc[0]
    same = conditions.current(GainSet) & (GainSet.sensor == first["sensor"]) & (GainSet.date == date)
    connection.execute(sa.update(GainSet).where(same).values(superseded_by=run))
    facts = {"sensor": first["sensor"], "atmosphere": first["atmosphere"], "date": date}
    key = bulk.add_row(connection, GainSet, run_id=run, simulated=bool(first["simulated"]), **facts)
    bulk.insert(connection, Gain, gains[["wavelength", "gain", "uncertainty", "n"]].assign(gain_set_id=key))
    behind = samples[["wavelength", "gain"]].assign(matchup_id=samples["id"], gain_set_id=key)
    bulk.insert(connection, GainSample, behind)
    return key
