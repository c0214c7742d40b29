"""The listings of in-situ values, stations, cruises, source files and runs."""

import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.store.db.streaming import Select
from ocval.store.models import (
    BudgetTerm,
    Cruise,
    Instrument,
    Measurement,
    Observation,
    Processing,
    Product,
    Run,
    RunInput,
    SourceFile,
    Station,
)
from ocval.store.queries import conditions, simulated
from ocval.store.queries.conditions import Unindexed, chosen_observations, current


class _SortedIds(sa.TypeDecorator[str]):
    """Ids between spaces, which are read in order. An older SQLite cannot sort what it joins."""

    impl, cache_ok, python_type = sa.Text, True, str

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and " ".join(sorted(value.split(), key=int))


def measurements(filters: Filters, everything: bool, *, broad: bool = False) -> Select:
    """``broad`` says that the filters leave too many observations to start from. The rows are the same."""
    chosen = chosen_observations(filters)
    narrow = chosen is not None and not broad
    observation = Measurement.observation_id if narrow else Unindexed(Measurement.observation_id)
    quantity = Unindexed(Measurement.quantity) if narrow else Measurement.quantity
    return (
        sa.select(
            Measurement.id,
            Cruise.name.label("cruise"),
            Station.name.label("station"),
            *(Observation.time, Observation.lat, Observation.lon, Observation.depth),
            *(Measurement.quantity, Measurement.wavelength, Measurement.value, Measurement.unit),
            *(Measurement.uncertainty, Measurement.method, Measurement.flag),
            SourceFile.name.label("source"),
            *(Observation.line, Measurement.uncertainty_kind, Observation.data_source),
            simulated.observation().label("simulated"),
            Observation.id.label("observation"),
            Observation.run_id.label("run"),
            Observation.superseded_by,
            *(Observation.ctd_cast, Observation.bottle, Observation.station_id.label("_station")),
            conditions.visit_of().label("_visit"),
            *(
                Processing.cast_id.label("cast"),
                Instrument.name.label("instrument"),
                Product.label,
                Product.brdf,
            ),
        )
        .join_from(Measurement, Observation)
        .join(SourceFile, Observation.source_file_id == SourceFile.id)
        .join(Station)
        .outerjoin(Cruise)
        .outerjoin(Product, Product.observation_id == Observation.id)
        .outerjoin(Processing, Product.processing_id == Processing.id)
        .outerjoin(Instrument, Product.instrument_id == Instrument.id)
        .where(
            conditions.of_chosen_runs(filters, Observation, everything),
            sa.true() if chosen is None else observation.in_(chosen),
            *conditions.product(filters, quantity, Measurement.wavelength, Measurement.method),
        )
        .order_by(Measurement.id)
    )


def budgets(filters: Filters, everything: bool) -> Select:
    """A row for each term of each measurement's uncertainty."""
    chosen = measurements(filters, everything).order_by(None).subquery()
    kept = ("id", "cast", "label", "time", "quantity", "wavelength", "value", "unit")
    percent = 100 * BudgetTerm.uncertainty / sa.func.nullif(sa.func.abs(chosen.c.value), 0, type_=sa.Double)
    return (
        sa.select(*(chosen.c[name] for name in kept), BudgetTerm.source.label("term"), BudgetTerm.uncertainty)
        .add_columns(sa.type_coerce(percent, sa.Double).label("percent"))
        .join_from(chosen, BudgetTerm, BudgetTerm.measurement_id == chosen.c.id)
        .order_by(chosen.c.id, BudgetTerm.source)
    )


def _by_station(query: Select, filters: Filters) -> Select:
    """Give a query the stations that have current observations and pass the filters."""
    return (
        query.select_from(Station)
        .join(Observation)
        .join(SourceFile, Observation.source_file_id == SourceFile.id)
        .outerjoin(Cruise, Station.cruise_id == Cruise.id)
        .where(
            current(Observation),
            conditions.measured(),
            *conditions.visit(filters),
            *conditions.period(filters, Station.time),
            *conditions.area(filters, Station.lat, Station.lon),
        )
    )


def stations(filters: Filters, everything: bool) -> Select:
    """A row for each visit that has a station that passes the filters; with ``everything``, for each such."""
    key = Station.id if everything else conditions.visit_of()
    counted = sa.select(
        key.label("key"),
        sa.func.count().label("observations"),
        sa.func.max(Observation.depth).label("max_depth"),
    )
    chosen = _by_station(counted, filters).group_by(key).subquery()
    others = (
        sa.select(Station.visit_id, sa.func.min(Station.id).label("id"))
        .add_columns(sa.func.min(Station.cruise_id).label("cruise_id"))
        .add_columns(sa.func.aggregate_strings(sa.cast(Station.id, sa.Text), " ").label("ids"))
        .where(Station.visit_id.is_not(None))
        .group_by(Station.visit_id)
        .subquery()
    )
    lowest = key if everything else sa.case((others.c.id < Station.id, others.c.id), else_=Station.id)
    cruise = Station.cruise_id if everything else sa.func.coalesce(Station.cruise_id, others.c.cruise_id)
    ids = sa.cast(conditions.visit_of(), sa.Text) + " " + sa.func.coalesce(others.c.ids, "")
    return (
        sa.select(lowest.label("id"), Cruise.name.label("cruise"), Station.name.label("station"))
        .add_columns(Station.time, Station.lat, Station.lon, Station.site)
        .add_columns(chosen.c.observations, chosen.c.max_depth, sa.cast(ids, _SortedIds).label("ids"))
        .join_from(chosen, Station, Station.id == chosen.c.key)
        .outerjoin(others, others.c.visit_id == conditions.visit_of())
        .outerjoin(Cruise, Cruise.id == cruise)
        .order_by(lowest)
    )


def cruises(filters: Filters, everything: bool) -> Select:
    query = sa.select(
        Cruise.id,
        Cruise.name.label("cruise"),
        sa.func.min(Station.time).label("start"),
        sa.func.max(Station.time).label("end"),
        sa.func.count(conditions.visit_of().distinct()).label("stations"),
        sa.func.count().label("observations"),
        sa.func.count(SourceFile.id.distinct()).label("files"),
    )
    return _by_station(query, filters).where(Cruise.id.is_not(None)).group_by(Cruise.id).order_by(Cruise.id)


def files(filters: Filters, everything: bool) -> Select:
    return (
        sa.select(
            *(SourceFile.id, SourceFile.name, SourceFile.format, SourceFile.size, SourceFile.simulated),
            *(SourceFile.withdrawn_by, SourceFile.run_id.label("run"), SourceFile.sha256, SourceFile.path),
        )
        .where(*conditions.named(filters.source, SourceFile.name))
        .order_by(SourceFile.id)
    )


def runs(filters: Filters, everything: bool) -> Select:
    inputs = sa.select(sa.func.count()).where(RunInput.run_id == Run.id).scalar_subquery().label("inputs")
    return (
        sa.select(Run.id, Run.kind, Run.started_at, Run.version, inputs, Run.settings)
        .where(*conditions.period(filters, Run.started_at))
        .order_by(Run.id)
    )
