"""Reading the visits of stations, and the values that were measured during them."""

from collections.abc import Collection, Iterable

import pandas as pd
import sqlalchemy as sa

from ocval.core.validation.surface import KD_BAND, WEIGHTED
from ocval.store.db import bulk
from ocval.store.models import Cruise, Matchup, Measurement, Observation, Processing, Product, Station
from ocval.store.queries import conditions, insitu

#: One sensor's granules that saw a visit within this time are of one overpass. An orbit takes 100 minutes.
_SAME_OVERPASS = pd.Timedelta(minutes=20)
_ATTENUATES = (Measurement.quantity != "kd") | Measurement.wavelength.between(*KD_BAND)


def members(connection: sa.Connection, stations: Iterable[int]) -> pd.DataFrame:
    """``visit, cruise, time``, by station, of these stations and of the others of their visits."""
    query = sa.select(Station.id, conditions.visit_of().label("visit"), Cruise.name.label("cruise"))
    query = query.add_columns(Station.time).outerjoin_from(Station, Cruise)
    own = bulk.read_for(connection, query, Station.id, stations)
    keys = own["visit"].unique()
    leading = bulk.read_for(connection, query, Station.id, keys[~keys.isin(own["id"])])
    joined = bulk.read_for(connection, query, Station.__table__.c.visit_id, keys)
    return pd.concat([own, leading, joined]).drop_duplicates("id").set_index("id")


def values(connection: sa.Connection, visit: pd.Series, quantities: Collection[str]) -> pd.DataFrame:
    """As ``insitu.at_stations``, with the visit as ``station_id``. ``visit`` is from ``members``."""
    rows = insitu.at_stations(connection, visit.index, quantities)
    return rows.assign(station_id=visit.reindex(rows["station_id"]).array)


def attenuating(connection: sa.Connection, stations: Iterable[int]) -> pd.DataFrame:
    """The Kd and chlorophyll of each station's whole visit, under its ``station_id``.

    Another station that has no date is left out: no day counts its changes.
    """
    keys = pd.Index(stations, dtype="Int64")
    together = members(connection, keys)
    dated = together.index[together["time"].notna() | together.index.isin(keys)]
    rows = insitu.at_stations(connection, dated, ("chl", "kd"), _ATTENUATES)
    rows = rows.rename(columns={"station_id": "lender"}).join(together["visit"], on="lender")
    borrowers = pd.DataFrame({"station_id": keys, "visit": together["visit"].reindex(keys).array})
    return rows.merge(borrowers, on="visit").drop(columns="visit")


def shared(connection: sa.Connection, stations: Iterable[int]) -> list[int]:
    """Those of the stations whose visit has another station."""
    other = sa.orm.aliased(Station)
    query = sa.select(Station.id).where(
        Station.visit_id.is_not(None) | sa.exists().where(other.visit_id == Station.id)
    )
    return list(bulk.read_for(connection, query, Station.id, stations)["id"])


def weighted_samples(connection: sa.Connection, stations: Iterable[int]) -> pd.DataFrame:
    """The values of these stations that optical weighting reads."""
    return insitu.at_stations(connection, stations, ("kd", *WEIGHTED), _ATTENUATES)


def of_cast(connection: sa.Connection, cast: int) -> pd.DataFrame:
    """``station_id, lat, lon`` of the cast's first current product; no row if it has none."""
    query = (
        sa.select(Observation.station_id, Observation.lat, Observation.lon)
        .join_from(Processing, Product, Product.processing_id == Processing.id)
        .join(Observation, Product.observation_id == Observation.id)
        .where(Processing.cast_id == cast, conditions.current(Processing))
    )
    return bulk.read(connection, query.order_by(Observation.time, Observation.id).limit(1))


def overpass_cases(connection: sa.Connection, stations: Iterable[int]) -> pd.Series:
    """A label, by match-up, that is the same for the match-ups of one visit and overpass.

    It covers the current match-ups of these stations' visits. One that was loaded from a file stands alone.
    """
    visit = members(connection, stations)["visit"]
    query = sa.select(Matchup.id, Matchup.station_id, Matchup.sensor, Matchup.satellite_time)
    query = query.add_columns(Matchup.granule_id).where(conditions.current(Matchup))
    rows = bulk.read_for(connection, query, Matchup.station_id, visit.index).join(visit, on="station_id")
    rows = rows.assign(loaded=rows["granule_id"].isna())
    rows = rows.sort_values(["visit", "sensor", "loaded", "satellite_time"])
    pause = rows.groupby(["visit", "sensor"])["satellite_time"].diff()
    overpass = (rows["loaded"] | ~(pause <= _SAME_OVERPASS)).cumsum()
    return rows["id"].groupby(overpass).transform("min").set_axis(rows["id"])


def count(connection: sa.Connection) -> dict[str, int]:
    """How many ``visits`` are in use, how many stations are their ``parts``, and how many are ``grouped``."""
    used = sa.exists().where(
        Observation.station_id == Station.id, conditions.current(Observation), conditions.measured()
    )
    query = sa.select(
        sa.func.count(conditions.visit_of().distinct()).label("visits"),
        sa.func.count().label("parts"),
        sa.func.count(Station.visit_id.distinct()).label("grouped"),
    )
    return dict(connection.execute(query.select_from(Station).where(used)).mappings().one())
