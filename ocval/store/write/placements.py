"""Filling in a sample's time, place or depth from another observation (the donor) of its cast or station."""

from typing import Any

import pandas as pd
import sqlalchemy as sa

from ocval.core.samples.placement import PLACE, place
from ocval.records import Flag
from ocval.store.db import bulk, history
from ocval.store.db.streaming import Select
from ocval.store.models import Cruise, Measurement, Observation, Placement, Station
from ocval.store.queries import conditions
from ocval.store.write import curation, runs, stations

_OWN = ["station_id", "time", "lat", "lon", "depth"]
_BOTTLE = ["ctd_cast", "bottle"]
_LACKING = Station.lat.is_(None) | Station.time.is_(None) | Station.date_only
_BOTTLE_WITHOUT_DEPTH = (
    Observation.ctd_cast.is_not(None) & Observation.bottle.is_not(None) & Observation.depth.is_(None)
)


def update(connection: sa.Connection) -> tuple[int, int]:
    """Join samples to donors, and undo outdated joins. Count the placed and the ambiguous samples.

    Every join is computed again from what the files said, so the order of loading does not matter.
    """
    samples = _incomplete(connection)
    if samples.empty:
        return 0, 0
    own = samples[["id", *_BOTTLE, "station_id", *PLACE]]
    placed, ambiguous = _completed(own, _donors(connection, own))
    # All at once, changed or not: which of them make up a profile depends on the others.
    placed["station_id"] = stations.assign(connection, placed[PLACE]) if len(placed) else 0
    wanted = pd.concat([placed, own[~own["id"].isin(placed["id"])]]).astype({"donor_id": "Int64"})
    compared = ["id", "donor_id", *_OWN]
    now = samples[["id", "donor_id"]].assign(**{name: samples[f"{name}_now"] for name in _OWN})
    changed = wanted[~wanted["id"].isin(wanted[compared].merge(now)["id"])]
    if changed.empty:
        return 0, ambiguous

    run = runs.start_run(connection, "place", {})
    for keys in bulk.batches(changed["id"]):
        connection.execute(sa.delete(Placement).where(Placement.observation_id.in_(keys)))
    joins = changed[["id", "donor_id"]].dropna().merge(own[["id", *_OWN]])
    bulk.insert(connection, Placement, joins.rename(columns={"id": "observation_id"}).assign(run_id=run))
    _move(connection, changed, run)
    return len(joins), ambiguous


def _completed(samples: pd.DataFrame, donors: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """As ``place``. A sample with a position is a donor only to samples that lack more than it does."""
    no_depth = samples[_BOTTLE].notna().all(axis="columns") & samples["depth"].isna()
    missing_rank = 4 * samples["time"].isna() + 2 * samples["date_only"] + no_depth
    located, left, placed = samples["lat"].notna(), samples, []
    for _, group in samples[located].groupby(missing_rank[located]):
        found, _ = place(group, donors)
        placed.append(found)
        left = left[~left["id"].isin(found["id"])]
        gained = group.drop(columns=PLACE).merge(found.drop(columns="donor_id"))
        group = pd.concat([gained, group[~group["id"].isin(found["id"])]]).sort_values(PLACE)
        donors = pd.concat([donors, group.drop_duplicates(["station_id", *_BOTTLE])])
    found, ambiguous = place(left[(no_depth | ~located)[left.index]], donors)
    return pd.concat([*placed, found]).sort_values(PLACE, ignore_index=True), ambiguous


def _described(source: type[Observation | Placement]) -> Select:
    """Observations with the station, time and place that ``source`` gives them."""
    query = sa.select(Observation.id, Observation.ctd_cast, Observation.bottle, Cruise.name.label("cruise"))
    query = query.add_columns(
        Station.name.label("station"), Station.date_only, *(getattr(source, n) for n in _OWN)
    )
    query = query.select_from(Observation).outerjoin(Placement, Placement.observation_id == Observation.id)
    return (
        query.join(Station, Station.id == source.station_id)
        .outerjoin(Cruise)
        .where(conditions.current(Observation), conditions.measured())
    )


def _incomplete(connection: sa.Connection) -> pd.DataFrame:
    """Incomplete samples as their files gave them, with each one's donor and present place (``*_now``)."""
    now = [Placement.donor_id, *(getattr(Observation, name).label(f"{name}_now") for name in _OWN)]
    unjoined = _described(Observation).add_columns(*now).where(Placement.donor_id.is_(None))
    queries = [
        unjoined.where(_LACKING, Observation.ctd_cast.is_not(None) | Station.name.is_not(None)),
        unjoined.where(_BOTTLE_WITHOUT_DEPTH, ~_LACKING),
        _described(Placement).add_columns(*now),
    ]
    return pd.concat([bulk.read(connection, query) for query in queries], ignore_index=True)


def _donors(connection: sa.Connection, samples: pd.DataFrame) -> pd.DataFrame:
    """Of the observations that lack nothing, each file's first of each station, cast and bottle."""
    whole = _described(Observation).where(~_LACKING, ~_BOTTLE_WITHOUT_DEPTH, Placement.donor_id.is_(None))
    parts = []
    for column, name in ((Observation.ctd_cast, "ctd_cast"), (Station.name, "station")):
        for labels in bulk.batches(samples[name].dropna().unique().tolist()):
            first = whole.with_only_columns(sa.func.min(Observation.id)).where(column.in_(labels))
            first = first.group_by(
                Observation.source_file_id, Observation.station_id, Observation.ctd_cast, Observation.bottle
            )
            parts.append(bulk.read(connection, whole.where(Observation.id.in_(first.correlate(None)))))
    return pd.concat(parts).drop_duplicates("id")


def _move(connection: sa.Connection, rows: pd.DataFrame, run: int) -> None:
    cells: Any = (
        rows[["id", *_OWN]].rename(columns={"id": "key"}).astype({"station_id": "Int64"}).astype(object)
    )
    statement = sa.update(Observation).where(Observation.id == sa.bindparam("key")).values(revised_by=run)
    # Both the stations that they leave and those that they join change.
    _count_change(connection, rows["id"])
    for keys in bulk.batches(rows["id"]):
        history.keep(connection, Observation, Observation.id.in_(keys), run, *_OWN)
    connection.execute(statement, cells.where(cells.notna(), None).to_dict("records"))
    _count_change(connection, rows["id"])
    for flag, on in (
        (Flag.NO_POSITION, rows["lat"].isna()),
        (Flag.NO_TIME, rows["time"].isna() | rows["date_only"]),
    ):
        for state in (True, False):
            for keys in bulk.batches(rows["id"][on == state]):
                curation.set_flag(connection, Measurement.observation_id.in_(keys), flag, state, run)


def _count_change(connection: sa.Connection, observations: pd.Series) -> None:
    for keys in bulk.batches(observations):
        runs.count_change(connection, Observation.id.in_(keys))
