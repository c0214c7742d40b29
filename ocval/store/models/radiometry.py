"""Instruments, calibrations, casts and their products.

A column called ``arrays`` holds named NumPy arrays, as a compressed ``.npz``.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from ocval.store.models.base import Base, Key


class Instrument(Base):
    __tablename__ = "instruments"

    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True)


class Calibration(Base):
    """What one document, or one ``calibrate`` run, says of one instrument."""

    __tablename__ = "calibrations"

    id: Mapped[Key]
    instrument_id: Mapped[int] = mapped_column(ForeignKey("instruments.id"), index=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    source_file_id: Mapped[int | None] = mapped_column(ForeignKey("source_files.id"))
    date: Mapped[datetime | None]
    quantity: Mapped[str | None]
    #: The parts that it gives, joined by commas.
    parts: Mapped[str]
    reference_time: Mapped[float | None]
    first_dark_channel: Mapped[int | None]
    last_dark_channel: Mapped[int | None]
    polynomials: Mapped[dict[str, Any]]
    note: Mapped[str]


class Coefficient(Base):
    """One channel of a calibration; ``raw_records.Calibration`` gives the equation."""

    __tablename__ = "coefficients"

    calibration_id: Mapped[int] = mapped_column(ForeignKey("calibrations.id"), primary_key=True)
    channel: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    wavelength: Mapped[float | None]
    coefficient: Mapped[float | None]
    uncertainty: Mapped[float | None]
    immersion: Mapped[float | None]
    immersion_uncertainty: Mapped[float | None]
    water_coefficient: Mapped[float | None]
    dark: Mapped[float | None]
    dark_rate: Mapped[float | None]


class FrameDefinition(Base):
    __tablename__ = "frame_definitions"

    id: Mapped[Key]
    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"))
    frame_type: Mapped[str]
    layout: Mapped[dict[str, Any]]
    date: Mapped[datetime | None]


class ReferenceTable(Base):
    __tablename__ = "reference_tables"

    id: Mapped[Key]
    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"))
    kind: Mapped[str]
    name: Mapped[str]
    arrays: Mapped[bytes]


class Cast(Base):
    """Recordings that are processed together."""

    __tablename__ = "casts"

    id: Mapped[Key]
    name: Mapped[str]


class Recording(Base):
    """A file of frames. Without a cast it is ancillary, or a copy of another."""

    __tablename__ = "recordings"

    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), primary_key=True)
    cast_id: Mapped[int | None] = mapped_column(ForeignKey("casts.id"), index=True)
    cruise_id: Mapped[int | None] = mapped_column(ForeignKey("cruises.id"))
    station: Mapped[str | None]
    facts: Mapped[dict[str, Any]]
    #: Frame types that still lack a definition.
    undecoded: Mapped[list[Any]]


class Decoding(Base):
    """What the current streams of a raw file were decoded with."""

    __tablename__ = "decodings"

    source_file_id: Mapped[int] = mapped_column(ForeignKey("recordings.source_file_id"), primary_key=True)
    #: A regular expression for the frame types whose definitions could apply.
    depends_on: Mapped[str]
    #: The time by which definitions of different dates were ranked.
    start_time: Mapped[datetime | None]
    #: A hash of those definitions in their order, and of the revision; NULL before the first decoding.
    fingerprint: Mapped[str | None]
    #: The hashes of the layouts that gave the streams.
    layouts: Mapped[list[Any]]
    #: Why the file could not be decoded.
    failure: Mapped[str | None]


class Stream(Base):
    """The frames of one sensor in one recording: ``time``, ``spectra``, ``wavelengths`` and fields."""

    __tablename__ = "streams"

    id: Mapped[Key]
    source_file_id: Mapped[int] = mapped_column(ForeignKey("recordings.source_file_id"), index=True)
    instrument_id: Mapped[int] = mapped_column(ForeignKey("instruments.id"), index=True)
    quantity: Mapped[str | None]
    #: 0 for a sensor without spectra.
    channels: Mapped[int]
    calibrated: Mapped[bool]
    shutter: Mapped[bool]
    has_depth: Mapped[bool]
    full_scale: Mapped[float | None]
    frames: Mapped[int]
    damaged: Mapped[int]
    start_time: Mapped[datetime] = mapped_column(index=True)
    end_time: Mapped[datetime]
    #: A hash of the arrays.
    digest: Mapped[str] = mapped_column(index=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    superseded_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    arrays: Mapped[bytes]


class Processing(Base):
    """One attempt at one cast."""

    __tablename__ = "processings"

    id: Mapped[Key]
    cast_id: Mapped[int] = mapped_column(ForeignKey("casts.id"), index=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    superseded_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    #: ``processed``, ``refused``, or ``auxiliary`` for a dark or deck record that only other casts use.
    state: Mapped[str]
    reason: Mapped[str | None]
    #: The settings that the user gave, which the cast keeps; and all those that were in force.
    overrides: Mapped[dict[str, Any]]
    settings: Mapped[dict[str, Any]]
    #: A hash of each input, by a name that tells the user what has changed.
    fingerprints: Mapped[dict[str, Any]]
    filters: Mapped[dict[str, Any]]
    notes: Mapped[list[Any]]


class ProcessingFile(Base):
    __tablename__ = "processing_files"

    processing_id: Mapped[int] = mapped_column(ForeignKey("processings.id"), primary_key=True)
    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), primary_key=True)


class ProcessingCalibration(Base):
    __tablename__ = "processing_calibrations"

    processing_id: Mapped[int] = mapped_column(ForeignKey("processings.id"), primary_key=True)
    calibration_id: Mapped[int] = mapped_column(ForeignKey("calibrations.id"), primary_key=True)
    #: The parts that were taken from it.
    parts: Mapped[str]


class Product(Base):
    """The extra fields of an observation that came from processing."""

    __tablename__ = "products"

    observation_id: Mapped[int] = mapped_column(ForeignKey("observations.id"), primary_key=True)
    processing_id: Mapped[int] = mapped_column(ForeignKey("processings.id"), index=True)
    #: The sensor that looked at the water.
    instrument_id: Mapped[int] = mapped_column(ForeignKey("instruments.id"))
    label: Mapped[str]
    brdf: Mapped[str]
    conditions: Mapped[dict[str, Any]]
    #: What the cast report draws.
    arrays: Mapped[bytes]


class BudgetTerm(Base):
    """One source's share of a measurement's standard uncertainty, in the measurement's unit."""

    __tablename__ = "budget_terms"

    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"), primary_key=True)
    source: Mapped[str] = mapped_column(primary_key=True)
    uncertainty: Mapped[float]
