"""Runs, source files and in-situ values."""

from datetime import datetime
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from ocval.store.models.base import Base, Key

_IN_USE = text("withdrawn_by IS NULL")
_HAS_DATA_SOURCE = text("data_source IS NOT NULL")
_JOINED = text("visit_id IS NOT NULL")


def _valid_position() -> CheckConstraint:
    return CheckConstraint("lat BETWEEN -90 AND 90 AND lon BETWEEN -180 AND 180", name="position")


class Run(Base):
    """One execution of a verb that wrote something."""

    __tablename__ = "runs"

    id: Mapped[Key]
    kind: Mapped[str]
    started_at: Mapped[datetime]
    version: Mapped[str]
    settings: Mapped[dict[str, Any]]
    #: Of the methods whose revision was above 1; see ``common.revisions``.
    revisions: Mapped[dict[str, Any] | None]


class SourceFile(Base):
    """The same content is here twice only if it was withdrawn and read again with other options."""

    __tablename__ = "source_files"
    __table_args__ = (
        Index(
            "uq_source_files_standing", "sha256", unique=True, sqlite_where=_IN_USE, postgresql_where=_IN_USE
        ),
    )

    id: Mapped[Key]
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    withdrawn_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    #: Of the content, after any gzip compression is removed.
    sha256: Mapped[str] = mapped_column(index=True)
    name: Mapped[str]
    path: Mapped[str]
    format: Mapped[str]
    size: Mapped[int]
    simulated: Mapped[bool]
    header: Mapped[dict[str, Any]]
    #: The bytes as they were on disk, zlib-compressed; NULL for a granule.
    content: Mapped[bytes | None]


class RunInput(Base):
    __tablename__ = "run_inputs"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), primary_key=True)


class Cruise(Base):
    __tablename__ = "cruises"

    id: Mapped[Key]
    name: Mapped[str]
    #: The name in lower case: files spell one cruise in several ways.
    folded_name: Mapped[str] = mapped_column(unique=True)


class Station(Base):
    """One time and place. The stations of one stop make up a visit, which listings call a station."""

    __tablename__ = "stations"
    __table_args__ = (
        _valid_position(),
        Index(None, "visit_id", sqlite_where=_JOINED, postgresql_where=_JOINED),
    )

    id: Mapped[Key]
    cruise_id: Mapped[int | None] = mapped_column(ForeignKey("cruises.id"), index=True)
    name: Mapped[str | None]
    #: What repeated visits have in common: a name, or else a rounded position.
    site: Mapped[str | None]
    time: Mapped[datetime | None] = mapped_column(index=True)
    date_only: Mapped[bool]
    lat: Mapped[float | None]
    lon: Mapped[float | None]
    #: The station that represents its visit; NULL for that station itself, and for one that is not in use.
    visit_id: Mapped[int | None]


class Day(Base):
    """How often the observations of one day's stations have changed."""

    __tablename__ = "days"

    #: Since 1970-01-01, UTC.
    day: Mapped[Key]
    changes: Mapped[int]
    #: ``changes`` when its stations were last grouped into visits.
    grouped: Mapped[int | None]


class Observation(Base):
    """One sample or spectrum."""

    __tablename__ = "observations"
    __table_args__ = (
        _valid_position(),
        Index(None, "data_source", sqlite_where=_HAS_DATA_SOURCE, postgresql_where=_HAS_DATA_SOURCE),
    )

    id: Mapped[Key]
    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"), index=True)
    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), index=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    superseded_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    #: The last run that flagged its values or gave it a place.
    revised_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    line: Mapped[int | None]
    #: Of the CTD rosette, in lower case and without leading zeros.
    ctd_cast: Mapped[str | None]
    bottle: Mapped[str | None]
    time: Mapped[datetime | None] = mapped_column(index=True)
    lat: Mapped[float | None]
    lon: Mapped[float | None]
    depth: Mapped[float | None]
    data_source: Mapped[str | None]
    attributes: Mapped[dict[str, Any] | None]


class Measurement(Base):
    __tablename__ = "measurements"
    __table_args__ = (
        CheckConstraint("value IS NOT NULL OR flag IS NOT NULL", name="value_or_flag"),
        Index(None, "quantity", "wavelength"),
    )

    id: Mapped[Key]
    observation_id: Mapped[int] = mapped_column(ForeignKey("observations.id"), index=True)
    quantity: Mapped[str]
    wavelength: Mapped[float | None]
    value: Mapped[float | None]
    unit: Mapped[str | None]
    uncertainty: Mapped[float | None]
    uncertainty_kind: Mapped[str | None]
    method: Mapped[str | None]
    flag: Mapped[str | None]


class Review(Base):
    """A record that the user flagged a measurement as bad, or removed that flag."""

    __tablename__ = "reviews"

    measurement_id: Mapped[int] = mapped_column(ForeignKey("measurements.id"), primary_key=True)
    #: Its settings hold the reason.
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)


class Placement(Base):
    """An observation that took its time, place or depth from another, and what its own file said."""

    __tablename__ = "placements"

    observation_id: Mapped[int] = mapped_column(ForeignKey("observations.id"), primary_key=True)
    donor_id: Mapped[int] = mapped_column(ForeignKey("observations.id"), index=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    station_id: Mapped[int] = mapped_column(ForeignKey("stations.id"))
    time: Mapped[datetime | None]
    lat: Mapped[float | None]
    lon: Mapped[float | None]
    depth: Mapped[float | None]


class FileSketch(Base):
    """A few hashes of a file's content, used to recognise a corrected version of it."""

    __tablename__ = "sketches"

    source_file_id: Mapped[int] = mapped_column(ForeignKey("source_files.id"), primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    hash: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, index=True)
