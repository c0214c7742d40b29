"""Writing pixel boxes and match-ups, and replacing those that are out of date."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval import records
from ocval.store.db import bulk
from ocval.store.models import (
    Base,
    Granule,
    Matchup,
    MatchupInput,
    MatchupValue,
    Observation,
    Overpass,
    PixelBox,
    Run,
    Station,
)
from ocval.store.queries import conditions
from ocval.store.queries.granules import BOX_ARRAYS
from ocval.store.write import runs

if TYPE_CHECKING:
    from ocval.core.validation.candidates import Candidates


@dataclass(frozen=True)
class Cut:
    """Where stations lie in one granule, and their boxes."""

    #: ``granule_id, station_id, distance, line, pixel``, the last two -1 outside the swath.
    located: pd.DataFrame
    #: ``granule_id, line, pixel, time, solz, senz`` of each of the boxes.
    centres: pd.DataFrame
    boxes: records.Boxes


def add_overpasses(connection: sa.Connection, cuts: Sequence[Cut]) -> None:
    """Store where stations lie, replacing any earlier positions. The boxes are of one size."""
    size = cuts[0].boxes.flags.shape[-1]
    stations = pd.concat([cut.located for cut in cuts], ignore_index=True)
    blobs = {
        column: [box.tobytes() for cut in cuts for box in getattr(cut.boxes, name).astype(dtype)]
        for name, (column, dtype) in BOX_ARRAYS.items()
    }
    centres = pd.concat([cut.centres for cut in cuts], ignore_index=True).assign(size=size, **blobs)
    query = sa.select(PixelBox.id.label("box_id"), PixelBox.granule_id, PixelBox.line, PixelBox.pixel)
    stored = bulk.read_for(
        connection, query.where(PixelBox.size == size), PixelBox.granule_id, stations["granule_id"].unique()
    )
    new = centres[centres.merge(stored, how="left")["box_id"].isna()]
    added = new[["granule_id", "line", "pixel"]].assign(box_id=bulk.add_rows(connection, PixelBox, new))
    for granule, own in stations.groupby("granule_id")["station_id"]:
        for batch in bulk.batches(own):
            connection.execute(
                sa.delete(Overpass).where(Overpass.granule_id == int(granule), Overpass.station_id.in_(batch))
            )
    rows = stations.merge(pd.concat([stored, added]), how="left")
    bulk.insert(connection, Overpass, rows.drop(columns=["line", "pixel"]))


def replace(
    connection: sa.Connection,
    granules: Sequence[int],
    found: Candidates | None,
    settings: Mapping[str, Any],
    run: int | None,
) -> int | None:
    """Make these match-ups the granules' current ones, writing only those whose fingerprints differ.

    Returns the run, which is started by the first change if none is given.
    """
    query = sa.select(Matchup.id, Matchup.fingerprint).where(conditions.current(Matchup))
    stored = bulk.read_for(connection, query, Matchup.__table__.c.granule_id, granules)
    rows = found.matchups if found else stored.iloc[:0]
    new = rows[~rows["fingerprint"].isin(stored["fingerprint"])]
    outdated = stored[~stored["fingerprint"].isin(rows["fingerprint"])]
    if new.empty and outdated.empty:
        return run

    run = runs.continue_run(connection, run, "match", settings)
    runs.supersede(connection, Matchup, outdated["id"], run)
    if found and not new.empty:
        keys = pd.Series(
            bulk.add_rows(connection, Matchup, _stored(new, Matchup).assign(run_id=run)),
            new.index,
            name="matchup_id",
        )
        values, inputs = (
            children.join(keys, on="matchup", how="inner") for children in (found.values, found.inputs)
        )
        bulk.add_rows(connection, MatchupValue, _stored(values, MatchupValue))
        bulk.insert(connection, MatchupInput, _stored(inputs, MatchupInput))
        runs.add_inputs(
            connection,
            run,
            connection.scalars(_source_files(Matchup.id.between(int(keys.min()), int(keys.max())))),
        )
    return run


def with_fingerprints(settings: Mapping[str, Any], found: Candidates) -> Candidates:
    """Give each match-up a hash that covers its settings, values and inputs too.

    If pandas changes its hash function, the only effect is that the match-ups are written again.
    """
    rows = found.matchups
    total = row_hashes(rows.assign(settings=repr(sorted(settings.items()))))
    for children in (found.values, found.inputs):
        np.add.at(
            total, rows.index.get_indexer(children["matchup"]), row_hashes(children.drop(columns="matchup"))
        )
    return dataclasses.replace(
        found, matchups=rows.assign(fingerprint=pd.array(total.view(np.int64), "Int64"))
    )


def row_hashes(rows: pd.DataFrame) -> NDArray[np.uint64]:
    """A hash of each row's values. The columns' types vary with the other rows, and do not count."""
    total = np.zeros(len(rows), np.uint64)
    for name in sorted(rows):
        known = rows[name].notna().to_numpy()
        values = rows[name][known].infer_objects()
        plain = {"M": "datetime64[us]", "O": object}.get(values.dtype.kind, float)
        total[known] ^= pd.util.hash_array(values.to_numpy(plain))
        total = pd.util.hash_array(total + np.uint64(1))
    return total


def mark_matched(connection: sa.Connection, hashes: Mapping[int, int]) -> None:
    statement = sa.update(Granule).where(Granule.id == sa.bindparam("key"))
    connection.execute(
        statement.values(matched=sa.bindparam("hash"), checked=None),
        [{"key": int(key), "hash": int(value)} for key, value in hashes.items()],
    )


def mark_checked(connection: sa.Connection, hashes: pd.DataFrame) -> None:
    """Keep the ``nearby_hash`` of each granule, by id, if its match-ups are those of ``hash``."""
    statement = sa.update(Granule).where(
        Granule.id == sa.bindparam("key"), Granule.matched == sa.bindparam("hash")
    )
    connection.execute(
        statement.values(checked=sa.bindparam("nearby_hash")),
        hashes.reset_index(names="key").to_dict("records"),
    )


def protocol_settings(connection: sa.Connection) -> dict[str, Any]:
    """The settings of the newest ``match``; empty if there was none."""
    newest = sa.select(Run.settings).where(Run.kind == "match").order_by(Run.id.desc()).limit(1)
    return connection.scalar(newest) or {}


def judged(connection: sa.Connection, granules: Iterable[int]) -> pd.DataFrame:
    """``granule_id, station_id`` of the current match-ups of these granules."""
    query = sa.select(Matchup.granule_id, Matchup.station_id).where(conditions.current(Matchup))
    return bulk.read_for(connection, query, Matchup.__table__.c.granule_id, granules)


def granules_of(connection: sa.Connection, keys: Iterable[int]) -> list[int]:
    query = sa.select(Matchup.granule_id).distinct()
    return list(bulk.read_for(connection, query, Matchup.id, keys)["granule_id"])


def count_verdicts(connection: sa.Connection) -> tuple[int, dict[str, int]]:
    """How many visits have a current candidate, and the candidates by verdict, the commonest first."""
    made = (conditions.current(Matchup), Matchup.granule_id.is_not(None))
    visits = sa.select(sa.func.count(conditions.visit_of().distinct())).join_from(Matchup, Station)
    covered = connection.scalar(visits.where(*made))
    query = sa.select(Matchup.criterion, sa.func.count()).where(*made).group_by(Matchup.criterion)
    counts = {criterion or "accepted": count for criterion, count in connection.execute(query)}
    return covered or 0, dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _stored(rows: pd.DataFrame, model: type[Base]) -> pd.DataFrame:
    return rows[[name for name in rows if name in model.__table__.c]]


def _source_files(chosen: conditions.Condition) -> sa.CompoundSelect[Any]:
    granules = sa.select(Granule.source_file_id).join(Matchup).where(chosen)
    samples = sa.select(Observation.source_file_id).join(MatchupInput).join(Matchup).where(chosen)
    responses = sa.select(Matchup.response_file_id).where(chosen, Matchup.response_file_id.is_not(None))
    return sa.union(granules, samples, responses)
