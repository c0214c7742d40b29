"""The listings of casts, their products, instruments and calibrations."""

from typing import Any

import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.store.db.streaming import Select
from ocval.store.models import (
    Calibration,
    Cast,
    Coefficient,
    Cruise,
    Instrument,
    Observation,
    Processing,
    Product,
    Recording,
    SourceFile,
    Station,
    Stream,
)
from ocval.store.queries import conditions
from ocval.store.queries.conditions import current

_ITS_STREAMS = (Stream.source_file_id == Recording.source_file_id) & Stream.superseded_by.is_(None)


def casts(filters: Filters, everything: bool) -> Select:
    """A cast's cruise, station and place are those of its products, and may come from an ancillary file."""
    in_use = sa.select(Recording.cast_id).join(SourceFile).where(conditions.file_in_use()).correlate(None)
    recorded = (
        sa.select(
            Recording.cast_id,
            sa.func.min(Recording.cruise_id).label("cruise_id"),
            sa.func.min(Recording.station).label("station"),
            sa.func.min(Stream.start_time).label("start"),
            sa.func.max(Stream.end_time).label("end"),
            sa.cast(sa.func.sum(Stream.frames), sa.BigInteger).label("frames"),
            sa.cast(sa.func.sum(Stream.damaged), sa.BigInteger).label("damaged"),
        )
        .outerjoin(Stream, _ITS_STREAMS)
        .join(SourceFile, Recording.source_file_id == SourceFile.id)
        # Withdrawn files describe only a cast that has no others.
        .where(
            conditions.file_in_use() | Recording.cast_id.not_in(in_use.where(Recording.cast_id.is_not(None)))
        )
        .group_by(Recording.cast_id)
        .subquery()
    )
    made = (
        sa.select(
            Product.processing_id,
            sa.func.count().label("spectra"),
            sa.func.min(Product.observation_id).label("first"),
        )
        .group_by(Product.processing_id)
        .subquery()
    )
    own = sa.select(Recording.cast_id).outerjoin(Stream, _ITS_STREAMS).outerjoin(Instrument)
    own = own.join(SourceFile, Recording.source_file_id == SourceFile.id)
    among = [
        *conditions.named(filters.instrument, Instrument.name),
        *conditions.named(filters.source, SourceFile.name),
    ]
    station = sa.func.coalesce(Station.name, recorded.c.station)
    state = sa.case((~current(Observation), "withdrawn"), else_=sa.func.coalesce(Processing.state, "new"))
    return (
        sa.select(Cast.id, Cast.name, Cruise.name.label("cruise"), station.label("station"))
        .add_columns(recorded.c.start, recorded.c.end, Station.lat, Station.lon)
        .add_columns(state.label("state"), made.c.spectra, Processing.reason)
        .add_columns(recorded.c.frames, recorded.c.damaged, Processing.run_id.label("run"))
        .add_columns(Processing.overrides, Processing.filters, Processing.notes)
        .join_from(Cast, recorded, recorded.c.cast_id == Cast.id)
        .outerjoin(Processing, (Processing.cast_id == Cast.id) & current(Processing))
        .outerjoin(made, made.c.processing_id == Processing.id)
        .outerjoin(Observation, Observation.id == made.c.first)
        .outerjoin(Station, Observation.station_id == Station.id)
        .outerjoin(Cruise, Cruise.id == sa.func.coalesce(Station.cruise_id, recorded.c.cruise_id))
        .where(
            *conditions.cast(filters),
            *conditions.cruise(filters),
            *conditions.named(filters.station, station),
            *conditions.period(filters, recorded.c.start),
            Cast.id.in_(own.where(*among)) if among else sa.true(),
        )
        .order_by(Cast.id)
    )


def products(filters: Filters, everything: bool) -> Select:
    """A row for each down or up cast and each ensemble, with its conditions."""
    return (
        sa.select(Observation.id.label("observation"), Cast.id.label("cast"), Product.label)
        .add_columns(Cruise.name.label("cruise"), Station.name.label("station"))
        .add_columns(Observation.time, Observation.lat, Observation.lon, Instrument.name.label("instrument"))
        .add_columns(
            Product.brdf, Observation.run_id.label("run"), Observation.superseded_by, Product.conditions
        )
        .join_from(Product, Observation, Product.observation_id == Observation.id)
        .join(Processing, Product.processing_id == Processing.id)
        .join(Cast, Processing.cast_id == Cast.id)
        .join(Instrument, Product.instrument_id == Instrument.id)
        .join(SourceFile, Observation.source_file_id == SourceFile.id)
        .join(Station, Observation.station_id == Station.id)
        .outerjoin(Cruise)
        .where(
            conditions.of_chosen_runs(filters, Observation, everything),
            *conditions.cast(filters),
            *conditions.named(filters.instrument, Instrument.name),
            *conditions.visit(filters),
            *conditions.period(filters, Observation.time),
            *conditions.area(filters, Observation.lat, Observation.lon),
        )
        .order_by(Observation.id)
    )


def instruments(filters: Filters, everything: bool) -> Select:
    calibrated = sa.select(Calibration).where(Calibration.instrument_id == Instrument.id)
    recorded = sa.select(Stream).join(Recording, _ITS_STREAMS).where(Stream.instrument_id == Instrument.id)

    def one(query: Select, value: sa.ColumnElement[Any]) -> sa.ScalarSelect[Any]:
        return query.with_only_columns(value, maintain_column_froms=True).scalar_subquery()

    quantity = sa.func.coalesce(
        one(recorded, sa.func.min(Stream.quantity)), one(calibrated, sa.func.min(Calibration.quantity))
    )
    return (
        sa.select(Instrument.id, Instrument.name.label("instrument"), quantity.label("quantity"))
        .add_columns(one(calibrated, sa.func.count()).label("calibrations"))
        .add_columns(one(calibrated, sa.func.max(Calibration.date)).label("last_calibrated"))
        .add_columns(one(recorded, sa.func.count(Recording.cast_id.distinct())).label("casts"))
        .where(*conditions.named(filters.instrument, Instrument.name))
        .order_by(Instrument.id)
    )


def calibrations(filters: Filters, everything: bool) -> Select:
    return (
        sa.select(Calibration.id, Instrument.name.label("instrument"), Calibration.date, Calibration.quantity)
        .add_columns(Calibration.parts, SourceFile.name.label("source"), Calibration.run_id.label("run"))
        .add_columns(Calibration.note, Calibration.reference_time, Calibration.polynomials)
        .join_from(Calibration, Instrument)
        .outerjoin(SourceFile, Calibration.source_file_id == SourceFile.id)
        .where(
            *conditions.named(filters.instrument, Instrument.name),
            *conditions.named(filters.source, SourceFile.name),
            *conditions.period(filters, Calibration.date),
            sa.true() if everything else conditions.inputs_in_use(Calibration.run_id),
        )
        .order_by(Calibration.id)
    )


def coefficients(filters: Filters, everything: bool) -> Select:
    chosen = calibrations(filters, everything).order_by(None).subquery()
    channels = [column for column in Coefficient.__table__.c if column.name != "calibration_id"]
    return (
        sa.select(chosen.c.id.label("calibration"), chosen.c.instrument, chosen.c.date, *channels)
        .join_from(chosen, Coefficient, Coefficient.calibration_id == chosen.c.id)
        .where(*conditions.wavelength(filters, Coefficient.wavelength))
        .order_by(chosen.c.id, Coefficient.channel)
    )
