"""Filters as SQL conditions.

SQLite does not know how many rows a condition keeps. By default it reads all of the largest table in the
requested order, and tests each row. ``Unindexed`` and the functions from ``at_stations`` on make it start
from the few stations or observations that the filters leave.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from ocval.common.filters import Filters
from ocval.store.db.streaming import Select
from ocval.store.models import (
    Cast,
    Cruise,
    GainSet,
    Instrument,
    Matchup,
    MatchupValue,
    Observation,
    ParameterSet,
    Processing,
    Product,
    RetrievalAttempt,
    RunInput,
    SourceFile,
    Station,
)

Condition = sa.ColumnElement[bool]
Column = sa.SQLColumnExpression[Any]
#: ``--wavelength 443`` finds 442.5 up to, but not including, 443.5 nm.
_HALF_NANOMETRE = 0.5
#: ``--wavelength 442.8`` finds what rounds to that.
_AS_PRINTED = 0.05
_FEW_OBSERVATIONS = 50_000


class Unindexed(FunctionElement[Any]):
    """A column whose index SQLite is not to use. PostgreSQL has statistics, and is left to choose."""

    inherit_cache = True


def keys_of(column: Any, *where: Condition) -> Select:
    """A subquery for IN, which does not depend on the query around it."""
    return sa.select(column).where(*where).correlate(None)


def named(names: Sequence[str], *columns: Column) -> list[Condition]:
    """One of the columns holds one of the names, in any letter case."""
    # SQLite folds only ASCII, so other letters are tried in their usual spellings.
    spellings = [
        s for name in names if not name.isascii() for s in (name.lower(), name.upper(), name.title())
    ]
    folded = [sa.func.lower(name) for name in dict.fromkeys([*names, *spellings])]
    return [sa.or_(*(sa.func.lower(column).in_(folded) for column in columns))] if names else []


def sensor(filters: Filters, column: Column) -> list[Condition]:
    """``MODIS`` stands for MODIS on any platform."""
    spelled = sa.func.lower(column) + "-"
    tests = [spelled.startswith(f"{name.lower()}-", autoescape=True) for name in filters.sensor]
    return [sa.or_(*tests)] if tests else []


def product(filters: Filters, quantity: Column, band: Column, method: Column) -> list[Condition]:
    wanted = [quantity.in_(filters.quantity)] if filters.quantity else []
    return [*wanted, *wavelength(filters, band), *named(filters.method, method)]


def wavelength(filters: Filters, column: Column) -> list[Condition]:
    bands = [
        (column >= band - _HALF_NANOMETRE) & (column < band + _HALF_NANOMETRE)
        if band.is_integer()
        else column.between(band - _AS_PRINTED, band + _AS_PRINTED)
        for band in filters.wavelength
    ]
    return [sa.or_(*bands)] if bands else []


def current(
    model: type[Observation | Matchup | Processing | RetrievalAttempt | GainSet | ParameterSet],
) -> Condition:
    return model.superseded_by.is_(None)


def file_in_use() -> Condition:
    return SourceFile.withdrawn_by.is_(None)


def inputs_in_use(run: Column) -> Condition:
    """None of the files that a run worked from is withdrawn."""
    withdrawn = sa.select(RunInput.run_id).join(SourceFile, RunInput.source_file_id == SourceFile.id)
    return run.not_in(withdrawn.where(~file_in_use()).correlate(None))


def of_chosen_runs(
    filters: Filters, model: type[Observation | RetrievalAttempt | GainSet], everything: bool
) -> Condition:
    """Current rows, unless the user asks for all or for one run's."""
    if filters.run:
        return model.run_id.in_(filters.run)
    return sa.true() if everything else current(model)


def measured() -> Condition:
    """The observation was measured, not retrieved by an algorithm."""
    return ~sa.exists().where(RetrievalAttempt.observation_id == Observation.id).correlate(Observation)


def visit_of(station: type[Station] = Station) -> sa.ColumnElement[int]:
    """The key of a station's visit."""
    return sa.func.coalesce(station.visit_id, station.id)


def made_with_set() -> Condition:
    """The retrieval has the name of the tuned set, which for a correction follows a colon."""
    return (":" + RetrievalAttempt.method).endswith(
        ":" + sa.func.replace(ParameterSet.name, "_", "/_"), escape="/"
    )


def cast(filters: Filters) -> list[Condition]:
    return named(filters.cast, sa.cast(Cast.id, sa.Text), Cast.name)


def cruise(filters: Filters) -> list[Condition]:
    return [Cruise.folded_name.in_([name.casefold() for name in filters.cruise])] if filters.cruise else []


def visit(filters: Filters) -> list[Condition]:
    """Cruise, station, site and source."""
    return [*cruise(filters), *named(filters.station, Station.name), *origin(filters)]


def origin(filters: Filters) -> list[Condition]:
    """Site and source. A programme such as MOBY counts as both."""
    return [
        *named(filters.site, Station.site, Observation.data_source),
        *named(filters.source, SourceFile.name, Observation.data_source),
    ]


def period(filters: Filters, time: Column) -> list[Condition]:
    conditions: list[Condition] = []
    if filters.start:
        conditions.append(time >= filters.start)
    if filters.end:
        conditions.append(time <= filters.end)
    if filters.year:
        # The range lets an index be used.
        span = datetime(min(filters.year), 1, 1), datetime.max.replace(year=max(filters.year))
        conditions += [time.between(*span), sa.extract("year", time).in_(filters.year)]
    return conditions


def area(filters: Filters, lat: Column, lon: Column) -> list[Condition]:
    if not filters.bbox:
        return []
    west, south, east, north = filters.bbox
    return [
        lat.between(south, north),
        lon.between(west, east) if west <= east else (lon >= west) | (lon <= east),
    ]


@compiles(Unindexed)
def _unindexed(element: Unindexed, compiler: SQLCompiler, **options: Any) -> str:
    sign = "+" if compiler.dialect.name == "sqlite" else ""
    return sign + compiler.process(element.clauses, **options)


def at_stations(filters: Filters, station: Column, *others: Condition) -> list[Condition]:
    """The station is of the filters' cruises and names, and passes the other conditions."""
    wanted = [*named(filters.station, Station.name), *others]
    if filters.cruise:
        cruises = sa.select(Cruise.id).where(*cruise(filters)).correlate(None)
        wanted.append(Station.cruise_id.in_(cruises))
    return [station.in_(sa.select(Station.id).where(*wanted).correlate(None))] if wanted else []


def _origins(filters: Filters) -> Iterator[sa.CompoundSelect[Any]]:
    """The keys of the observations that pass each condition of ``origin``, whose OR can use no index."""
    keys = sa.select(Observation.id).correlate(None)
    for names, link, owner, label in (
        (filters.site, Observation.station_id, Station.id, Station.site),
        (filters.source, Observation.source_file_id, SourceFile.id, SourceFile.name),
    ):
        if names:
            owners = sa.select(owner).where(*named(names, label)).correlate(None)
            programme = (Observation.data_source.is_not(None), *named(names, Observation.data_source))
            yield sa.union_all(keys.where(link.in_(owners)), keys.where(*programme))


def matchups_near_origin(filters: Filters) -> list[Condition]:
    """Select a small set of match-ups that includes all those that ``origin`` keeps."""
    found: list[Condition] = []
    for keys in _origins(filters):
        stations = sa.select(Observation.station_id).where(Observation.id.in_(keys)).correlate(None)
        visited = sa.select(Matchup.id).where(Matchup.station_id.in_(stations)).correlate(None)
        valued = (
            sa.select(MatchupValue.matchup_id).where(MatchupValue.observation_id.in_(keys)).correlate(None)
        )
        found.append(Matchup.id.in_(sa.union_all(visited, valued)))
    return found


def chosen_observations(filters: Filters) -> Select | None:
    """The keys of the observations that pass the filters of time, place and origin, if any is set."""
    wanted = [
        *at_stations(filters, Observation.station_id),
        *(Observation.id.in_(keys) for keys in _origins(filters)),
        *period(filters, Observation.time),
        *area(filters, Observation.lat, Observation.lon),
    ]
    chosen = sa.select(Observation.id)
    if filters.cast or filters.instrument:
        chosen = chosen.join(Product, Product.observation_id == Observation.id)
        chosen = chosen.join(Processing, Product.processing_id == Processing.id)
        chosen = chosen.join(Cast, Processing.cast_id == Cast.id)
        chosen = chosen.join(Instrument, Product.instrument_id == Instrument.id)
        wanted += [*cast(filters), *named(filters.instrument, Instrument.name)]
    if filters.run:
        wanted.append(Observation.run_id.in_(filters.run))
    return chosen.where(*wanted).correlate(None) if wanted else None


def is_broad(connection: sa.Connection, filters: Filters) -> bool:
    """On SQLite, the filters leave so many observations that it is better to start from the measurements."""
    chosen = chosen_observations(filters)
    if chosen is None or connection.dialect.name != "sqlite":
        return False
    return connection.scalar(chosen.offset(_FEW_OBSERVATIONS).limit(1)) is not None
