"""The Rrs that algorithms run on: a row for each spectrum, and a row for each of its values."""

from itertools import chain

import pandas as pd
import sqlalchemy as sa

from ocval.common.filters import Filters
from ocval.core.validation.repeats import REPEAT
from ocval.store import queries
from ocval.store.db import bulk
from ocval.store.db.streaming import Select
from ocval.store.models import Matchup, MatchupValue, Measurement, Observation, Station
from ocval.store.queries import insitu

#: The kind of the runs that correct the atmosphere of match-ups.
CORRECTION = "soa"
#: The quantities of a spectrum's station that can give each of its conditions, the best first.
CONDITIONS = {"sst": ("wt", "sst", "oisst"), "water_depth": ("water_depth", "etopo2")}
CONDITION_QUANTITIES = ("ag", *chain(*CONDITIONS.values()))


def rrs(filters: Filters) -> Select:
    return queries.samples.measurements(filters, False).where(
        Measurement.quantity == "rrs", Measurement.wavelength.is_not(None), insitu.fit_for_use()
    )


def is_repeat() -> sa.Exists:
    """Another file has the match-up's spectrum too, and it is taken whole from that file."""
    value = sa.orm.aliased(MatchupValue)
    return sa.exists().where(
        value.matchup_id == Matchup.id, value.criterion == REPEAT, value.quantity == "rrs"
    )


def accepted(filters: Filters) -> Select:
    return queries.satellite.matchups(filters, True, unpaired_values=True).where(
        Matchup.criterion.is_(None), ~is_repeat()
    )


def in_situ(connection: sa.Connection, filters: Filters) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The observations with Rrs that is fit for use, and their ``id, wavelength, value``."""
    queries.rows(connection, "measurements", filters, limit=0)  # Refuses a filter that does not apply.
    chosen = rrs(filters)
    values = bulk.read(
        connection, chosen.with_only_columns(Observation.id, Measurement.wavelength, Measurement.value)
    )
    described = chosen.with_only_columns(
        *(Observation.id, Observation.station_id, Observation.source_file_id, Observation.revised_by),
        *(chosen.selected_columns[name] for name in ("cruise", "time", "lat", "lon")),
        Station.date_only,
    )
    return bulk.read(connection, described.distinct().order_by(None).order_by(Observation.id)), values


def satellite(connection: sa.Connection, filters: Filters) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The accepted match-ups, and ``id, wavelength, value`` of the Rrs of those loaded from a file."""
    queries.rows(connection, "matchups", filters, limit=0)
    pairs = accepted(filters)
    finished = pairs.where(
        Matchup.box_id.is_(None), MatchupValue.quantity == "rrs", MatchupValue.satellite.is_not(None)
    )
    values = bulk.read(
        connection,
        finished.with_only_columns(
            Matchup.id, MatchupValue.wavelength, MatchupValue.satellite.label("value")
        ),
    )
    columns = pairs.selected_columns
    described = pairs.with_only_columns(
        *(Matchup.id, Matchup.station_id, Matchup.sensor, Matchup.solz, Matchup.senz),
        *(Matchup.granule_id, Matchup.box_id, Matchup.run_id),
        *(columns[name] for name in ("cruise", "lat", "lon")),
        sa.func.coalesce(Matchup.satellite_time, Station.time).label("time"),
        sa.func.coalesce(columns["_granule_file"], columns["_sample_file"]).label("source_file_id"),
    )
    rows = bulk.read(connection, described.distinct().order_by(None).order_by(Matchup.id))
    return rows.drop_duplicates("id", ignore_index=True), values
