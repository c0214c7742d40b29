"""Accepting or rejecting the candidates of a batch of granules. ``judge`` does not use the store."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocval.core.validation import independence, sea_truth
from ocval.core.validation.candidates import Candidates, evaluate, share_cv
from ocval.core.validation.protocols import Protocol
from ocval.core.validation.surface import ATTENUATING, to_borrow
from ocval.core.validation.versions import outranked
from ocval.raw_records import ReferenceTable
from ocval.records import Boxes, Granule
from ocval.store.db.database import Connection
from ocval.store.queries import granules, insitu, instruments, versions, visits
from ocval.store.write import matchups
from ocval.workflows.match.coverage import with_revision


@dataclass(frozen=True)
class CandidateBatch:
    """The candidates of granules that differ only in time and place, which are evaluated as one."""

    stations: pd.DataFrame
    boxes: Boxes
    samples: pd.DataFrame
    #: The Kd and chlorophyll of the visits of those stations that are not alone.
    offered: pd.DataFrame
    granule: Granule
    response: ReferenceTable | None
    #: ``loser, winner``: the granules that are versions of each other, for all the batches.
    outranked: pd.DataFrame


def gather(connection: Connection, stations: pd.DataFrame, protocol: Protocol) -> list[CandidateBatch]:
    """``stations`` has a row for each station and ``granule_id``, in the order of the results."""
    located = stations.merge(granules.overpasses(connection, stations["granule_id"].unique(), protocol.box))
    by_layout: dict[str, list[granules.StoredGranule]] = {}
    for granule in granules.get_all(connection, located["granule_id"].unique()):
        one = granule.record
        by_layout.setdefault(repr((one.sensor, one.layers, one.flag_masks, one.flag_angles)), []).append(
            granule
        )
    shared = located["granule_id"][located.duplicated("station_id", keep=False)].unique()
    rivals = outranked(versions.of_granules(connection, shared))
    return [
        _read_batch(connection, located.reset_index(names="order"), kind, protocol, rivals)
        for kind in by_layout.values()
    ]


def _read_batch(
    connection: Connection,
    located: pd.DataFrame,
    kind: list[granules.StoredGranule],
    protocol: Protocol,
    rivals: pd.DataFrame,
) -> CandidateBatch:
    record, names = kind[0].record, {granule.id: granule.name for granule in kind}
    located = located[located["granule_id"].isin(names)]
    box, box_keys = pd.factorize(located["box_id"])
    boxes = granules.read_boxes(connection, box_keys.to_numpy(np.int64), len(record.layers), protocol.box)
    quantities = {layer.quantity for layer in sea_truth.comparable(record.layers).values()}
    samples = insitu.at_stations(connection, located["station_id"].unique(), quantities | ATTENUATING)
    offered = visits.attenuating(connection, visits.shared(connection, located["station_id"].unique()))
    response_file, response = instruments.table(connection, "response", record.sensor) or (None, None)
    located = located.assign(
        box=box,
        response_file_id=response_file,
        granule_name=located["granule_id"].map(names),
        sensor=record.sensor,
        protocol=protocol.name,
    )
    return CandidateBatch(located, boxes, samples, offered, record, response, rivals)


def judge(batches: list[CandidateBatch], keys: list[int], protocol: Protocol) -> Candidates | None:
    """The match-ups of the granules ``keys``. Other granules give only the stations' other overpasses."""
    if not batches:
        return None
    parts = [_evaluate(batch, protocol) for batch in batches]
    found = _one_version(Candidates.concat(parts), batches[0].outranked)
    found = _independent(share_cv(found, protocol), protocol.box)
    own = found.matchups[found.matchups["granule_id"].isin(keys)].sort_values("order").drop(columns="order")
    values, inputs = (rows[rows["matchup"].isin(own.index)] for rows in (found.values, found.inputs))
    return matchups.with_fingerprints(with_revision(protocol), Candidates(own, values, inputs))


def _evaluate(batch: CandidateBatch, protocol: Protocol) -> Candidates:
    borrowed = to_borrow(batch.samples, batch.offered, protocol) if len(batch.offered) else None
    return evaluate(
        batch.stations, batch.boxes, batch.samples, batch.granule, protocol, batch.response, borrowed
    )


def _one_version(found: Candidates, rivals: pd.DataFrame) -> Candidates:
    """Reject a granule at the stations that its preferred version sees, even if that one is cloudy there."""
    if rivals.empty:
        return found
    rows = found.matchups.copy()
    seen = rows[rows["box_id"].notna()]
    winners = seen[["station_id", "granule_id", "granule_name"]].rename(columns={"granule_id": "winner"})
    losers = (
        seen[["station_id", "granule_id"]].rename(columns={"granule_id": "loser"}).reset_index(names="row")
    )
    lost = losers.merge(rivals).merge(winners).sort_values("granule_name").drop_duplicates("row")
    rows.loc[lost["row"], "criterion"] = "version"
    rows.loc[lost["row"], "reason"] = [f"{name} is the version that is used" for name in lost["granule_name"]]
    return replace(found, matchups=rows)


def _independent(found: Candidates, box: int) -> Candidates:
    """Ties go to the lowest key. Keys depend on the order of loading, so ranks are used instead."""
    rows = found.matchups
    ranks = rows.groupby(["time", "lat", "lon", "cruise", "name", "date_only"], dropna=False).ngroup()
    found = independence.select(replace(found, matchups=rows.assign(station_id=ranks)), box)
    restored = found.matchups.assign(station_id=rows["station_id"]).drop(columns="cruise")
    return replace(found, matchups=restored)
