"""The listings of match-ups, granules, satellite retrievals and vicarious gains."""

import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.common.quantities import lookup
from ocval.store.db.streaming import Select
from ocval.store.models import (
    Cruise,
    Gain,
    GainSet,
    Granule,
    Matchup,
    MatchupValue,
    Observation,
    RetrievalAttempt,
    SatelliteRetrievalValue,
    SourceFile,
    Station,
)
from ocval.store.queries import conditions, simulated
from ocval.store.queries.conditions import at_stations, current, matchups_near_origin


def unit_of(quantity: str | None) -> str | None:
    """Match-ups are stored in the glossary's units."""
    return known.unit if quantity and (known := lookup(quantity)) else None


class _AsUnit(sa.TypeDecorator[str]):
    """A quantity that is read as its unit."""

    impl, cache_ok, python_type = sa.Text, True, str

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return unit_of(value)


def matchups(filters: Filters, everything: bool, *, unpaired_values: bool = False) -> Select:
    """A row per pair of values; a candidate that has none is one row, under its station's first file.

    ``unpaired_values`` adds the satellite values that have no in-situ one.
    """
    value = MatchupValue
    criterion = sa.func.coalesce(value.criterion, Matchup.criterion)
    accepted = criterion.is_(None) & value.id.is_not(None)
    first, first_file = sa.orm.aliased(Observation), sa.orm.aliased(SourceFile)
    # Files are ranked by their hashes, as in ``insitu.at_stations``, and not by the order of loading.
    first_observation = (
        sa.select(first.id)
        .join(first_file, first.source_file_id == first_file.id)
        .where(first.station_id == Matchup.station_id)
        .order_by(first.superseded_by.is_not(None), first_file.sha256, first.id)
        .limit(1)
    )
    granule_file = sa.orm.aliased(SourceFile)
    unpaired = value.id.is_(None) & Matchup.criterion.is_not(None)
    product = conditions.product(filters, value.quantity, value.wavelength, value.insitu_method)
    when = conditions.period(filters, Station.time)
    where = conditions.area(filters, Station.lat, Station.lon)
    return (
        sa.select(
            Matchup.id,
            Cruise.name.label("cruise"),
            Station.name.label("station"),
            *(Station.time, Station.lat, Station.lon, Matchup.sensor),
            *(value.quantity, value.wavelength, value.insitu, value.satellite),
            accepted.label("accepted"),
            sa.func.coalesce(value.reason, Matchup.reason).label("reason"),
            sa.cast(value.quantity, _AsUnit).label("unit"),
            criterion.label("criterion"),
            Station.site,
            sa.func.coalesce(Observation.data_source, SourceFile.name).label("source"),
            Matchup.granule_name.label("granule"),
            *(Matchup.protocol, Matchup.satellite_time, Matchup.time_difference, Matchup.distance),
            *(Matchup.solz, Matchup.senz, Matchup.relaz, Matchup.cv, Matchup.valid_pixels),
            *(value.satellite_n, value.satellite_sd),
            *(value.insitu_n, value.insitu_uncertainty, value.insitu_wavelength, value.insitu_method),
            (
                SourceFile.simulated | sa.func.coalesce(granule_file.simulated, False) | simulated.matchup()
            ).label("simulated"),
            Matchup.run_id.label("run"),
            Observation.source_file_id.label("_sample_file"),
            Granule.source_file_id.label("_granule_file"),
            conditions.visit_of().label("_visit"),
        )
        .join_from(Matchup, Station)
        .outerjoin(Cruise)
        .outerjoin(
            value,
            (value.matchup_id == Matchup.id) & (sa.true() if unpaired_values else value.insitu.is_not(None)),
        )
        .join(
            Observation,
            Observation.id == sa.func.coalesce(value.observation_id, first_observation.scalar_subquery()),
        )
        .join(SourceFile, Observation.source_file_id == SourceFile.id)
        .outerjoin(Granule, Matchup.granule_id == Granule.id)
        .outerjoin(granule_file, Granule.source_file_id == granule_file.id)
        .where(
            current(Matchup),
            value.id.is_not(None) | unpaired if everything else accepted,
            *product,
            *conditions.sensor(filters, Matchup.sensor),
            *at_stations(filters, Matchup.station_id, *when, *where),
            *matchups_near_origin(filters),
            *conditions.origin(filters),
        )
        .order_by(Matchup.id, value.id)
    )


def granules(filters: Filters, everything: bool) -> Select:
    return (
        sa.select(
            Granule.id,
            SourceFile.name.label("granule"),
            Granule.sensor,
            Granule.start_time.label("start"),
            Granule.end_time.label("end"),
            *(Granule.processing_version, SourceFile.simulated, SourceFile.path),
            conditions.file_in_use().label("in_use"),
        )
        .join(SourceFile)
        .where(*conditions.sensor(filters, Granule.sensor), *conditions.period(filters, Granule.start_time))
        .where(sa.true() if everything else conditions.file_in_use())
        .order_by(Granule.start_time, Granule.id)
    )


def retrievals(filters: Filters, everything: bool) -> Select:
    """Algorithm results from the match-ups' satellite data. A failed attempt is one row, with its flags."""
    value = SatelliteRetrievalValue
    sample = sa.select(sa.func.min(MatchupValue.observation_id)).where(MatchupValue.matchup_id == Matchup.id)
    return (
        sa.select(Matchup.id.label("matchup"), Cruise.name.label("cruise"), Station.name.label("station"))
        .add_columns(Station.time, Station.lat, Station.lon, Matchup.sensor, RetrievalAttempt.method)
        .add_columns(value.quantity, value.wavelength, value.value, value.unit, value.uncertainty)
        .add_columns(
            RetrievalAttempt.flags, RetrievalAttempt.run_id.label("run"), RetrievalAttempt.superseded_by
        )
        .join_from(RetrievalAttempt, Matchup, RetrievalAttempt.matchup_id == Matchup.id)
        .join(Station, Matchup.station_id == Station.id)
        .outerjoin(Cruise)
        .outerjoin(value, value.retrieval_id == RetrievalAttempt.id)
        .outerjoin(Observation, Observation.id == sample.scalar_subquery())
        .outerjoin(SourceFile, Observation.source_file_id == SourceFile.id)
        .where(
            conditions.of_chosen_runs(filters, RetrievalAttempt, everything),
            *conditions.product(filters, value.quantity, value.wavelength, RetrievalAttempt.method),
            *conditions.sensor(filters, Matchup.sensor),
            *conditions.visit(filters),
            *conditions.period(filters, Station.time),
            *conditions.area(filters, Station.lat, Station.lon),
        )
        .order_by(RetrievalAttempt.id, value.id)
    )


def gains(filters: Filters, everything: bool) -> Select:
    """A row for each band of each set of vicarious gains."""
    return (
        sa.select(GainSet.sensor, Gain.wavelength, Gain.gain, Gain.uncertainty, Gain.n, GainSet.date)
        .add_columns(GainSet.atmosphere, GainSet.simulated, GainSet.id.label("set"))
        .add_columns(GainSet.run_id.label("run"), GainSet.superseded_by)
        .join_from(GainSet, Gain)
        .where(
            conditions.of_chosen_runs(filters, GainSet, everything),
            *conditions.sensor(filters, GainSet.sensor),
            *conditions.wavelength(filters, Gain.wavelength),
        )
        .order_by(GainSet.id, Gain.wavelength)
    )
