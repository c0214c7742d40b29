"""Which stations lie under which granules, and so which granules need to be matched.

The check has two steps. A granule's ``nearby_hash`` covers the days and granules near it in time, and needs
no station to be read. Only if that has changed are the stations under the granule read and hashed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.revisions import revision
from ocval.core.validation import footprint, surface
from ocval.core.validation.protocols import Protocol
from ocval.store.db.database import Connection
from ocval.store.queries import granules, insitu, instruments, visits
from ocval.store.write import matchups

#: Overpasses of the same day are candidates even if the protocol will reject them for their time,
#: so that the user can see what a wider window would gain.
_SEARCH_HOURS = 12.0
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Coverage:
    stations: pd.DataFrame
    #: ``matched, nearby_hash`` by id, in order of time, of the granules whose ``nearby_hash`` has changed.
    granules: pd.DataFrame
    #: A row for each of their candidates, and for the other overpasses of those stations: ``granule_id``;
    #: ``station``, a position in ``stations``; a ``hash`` of the two; and ``overpass_group``, which is the
    #: same for all the overpasses of one station by one sensor.
    pairs: pd.DataFrame
    #: How many granules the store has in use.
    in_use: int

    def hashes(self) -> pd.Series:
        """A hash of each granule's inputs, including the other overpasses of its stations."""
        group = self.pairs["overpass_group"].to_numpy()
        shared = np.zeros(group.max(initial=0) + 1, np.uint64)
        np.add.at(shared, group, self.pairs["hash"].to_numpy())
        owner = self.granules.index.get_indexer(self.pairs["granule_id"])
        total = np.zeros(len(self.granules), np.uint64)
        np.add.at(total, owner[owner >= 0], shared[group[owner >= 0]])
        return pd.Series(total.view(np.int64), self.granules.index, "Int64")

    def due(self) -> pd.Series:
        """The ``hashes`` of the granules whose match-ups may be out of date."""
        now = self.hashes()
        return now[(now != self.granules["matched"]).fillna(True)]

    def batches(self, keys: pd.Index, max_granules: int, max_stations: int) -> Iterator[list[int]]:
        """These granules in groups that are close in time. A granule is never split."""
        counts = self.pairs["granule_id"].value_counts().reindex(keys, fill_value=0)
        batch: list[int] = []
        stations = 0
        for key, count in counts.items():
            if batch and (len(batch) == max_granules or stations + count > max_stations):
                yield batch
                batch, stations = [], 0
            batch.append(key)
            stations += count
        if batch:
            yield batch

    def under(self, keys: list[int], *, with_other_overpasses: bool = False) -> pd.DataFrame:
        """A row for each station under each of these granules, and optionally for its other overpasses."""
        chosen = self.pairs["granule_id"].isin(keys)
        if with_other_overpasses:
            chosen = self.pairs["overpass_group"].isin(self.pairs.loc[chosen, "overpass_group"])
        pairs = self.pairs[chosen]
        return (
            self.stations.iloc[pairs["station"]].set_axis(pairs.index).assign(granule_id=pairs["granule_id"])
        )

    def without(self, rows: list[int]) -> Coverage:
        """A copy without these rows of ``under``."""
        return replace(self, pairs=self.pairs.drop(rows))


def read_coverage(connection: Connection, protocol: Protocol) -> Coverage:
    """No file or pixel box is read, and no measurement except for the optical weighting of a visit."""
    window = pd.Timedelta(hours=max(_SEARCH_HOURS, protocol.max_hours))
    listed = granules.listing(connection).set_index("id")
    listed["context"] = _contexts(connection, listed, protocol)
    # A station that has only a date is stored at midnight, up to a day before its local noon.
    first, last = listed["start_time"] - window - _DAY, listed["end_time"] + window
    changes = insitu.changes_by_day(connection)
    nearby_days = _sum_by_period(changes["day"], matchups.row_hashes(changes), first - _DAY, last)
    nearby = nearby_days + _nearby_granules(listed, window)
    listed["nearby_hash"] = pd.array(nearby.view(np.int64), "Int64")
    changed = (listed["nearby_hash"] != listed["checked"]).fillna(True) | listed["matched"].isna()
    if not changed.any():
        return Coverage(pd.DataFrame(), listed.iloc[:0], pd.DataFrame(), int(listed["in_use"].sum()))
    periods = _merge_periods(first[changed], last[changed])
    stations = insitu.matchable_stations(connection, periods, date_only=protocol.date_only)
    in_use = listed[listed["in_use"]]
    pairs = _pairs(connection, stations, in_use, window, protocol)
    return Coverage(stations, listed.loc[changed, ["matched", "nearby_hash"]], pairs, len(in_use))


def with_revision(protocol: Protocol) -> dict[str, Any]:
    """All that decides how candidates are judged. The first revision is not named."""
    return protocol.settings() | ({"revision": revision("match")} if revision("match") > 1 else {})


def _contexts(connection: Connection, listed: pd.DataFrame, protocol: Protocol) -> NDArray[np.uint64]:
    """A hash of each granule, its sensor's responses and the protocol."""
    responses = {
        sensor: found[0] if (found := instruments.table(connection, "response", sensor)) else None
        for sensor in listed["sensor"].unique()
    }
    context = pd.DataFrame({"id": listed.index, "response": listed["sensor"].map(responses).array})
    # The stored hashes of the first revision were made with the version of ocval.
    method = repr(("0.1.0", sorted(with_revision(protocol).items())))
    return matchups.row_hashes(context.assign(method=method))


def _nearby_granules(listed: pd.DataFrame, window: pd.Timedelta) -> NDArray[np.uint64]:
    """A hash of the granules in use that could share a station with each, itself included."""
    start, end = listed["start_time"], listed["end_time"]
    contexts = listed["context"].where(listed["in_use"], 0).to_numpy()
    longest = (end - start).max() if len(listed) else window
    return _sum_by_period(start, contexts, start - 2 * window - longest, end + 2 * window)


def _sum_by_period(
    times: pd.Series, hashes: NDArray[np.uint64], first: pd.Series, last: pd.Series
) -> NDArray[np.uint64]:
    """The sum of the hashes in each period. ``times`` must be sorted."""
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashes)])
    sums: NDArray[np.uint64] = (
        running[times.searchsorted(last, side="right")] - running[times.searchsorted(first)]
    )
    return sums


def _merge_periods(first: pd.Series, last: pd.Series) -> list[tuple[datetime, datetime]]:
    """Periods, in order of their starts, with those that overlap joined."""
    group = (first > last.cummax().shift()).cumsum()
    return list(zip(first.groupby(group).min(), last.groupby(group).max(), strict=True))


def _borrowed(connection: Connection, stations: pd.Series, protocol: Protocol) -> NDArray[np.uint64]:
    """A hash of the samples of its visit that change each station's value; 0 if there are none."""
    codes, keys = pd.factorize(stations)
    total = np.zeros(len(keys), np.uint64)
    if len(offered := visits.attenuating(connection, visits.shared(connection, keys))):
        samples = visits.weighted_samples(connection, offered["station_id"].unique())
        borrowed = surface.to_borrow(samples, offered, protocol)
        samples = samples[samples["station_id"].isin(borrowed["station_id"])]
        lent = surface.lent(surface.surface_samples(samples, protocol, borrowed), borrowed)
        np.add.at(total, keys.get_indexer(lent["station_id"]), matchups.row_hashes(lent))
    return np.asarray(total[codes])


def _pairs(
    connection: Connection,
    stations: pd.DataFrame,
    listed: pd.DataFrame,
    window: pd.Timedelta,
    protocol: Protocol,
) -> pd.DataFrame:
    near = listed.assign(
        a=stations["time"].searchsorted(listed["start_time"] - window),
        b=stations["time"].searchsorted(listed["end_time"] + window, side="right"),
    )
    near = near[near["a"] < near["b"]]
    footprints = granules.footprints(connection, near.index).loc[near.index]
    lat, lon = stations["lat"].to_numpy(), stations["lon"].to_numpy()
    found = [
        a + np.flatnonzero(footprint.contains(cells(), lat[a:b], lon[a:b]))
        for cells, a, b in zip(footprints, near["a"], near["b"], strict=True)
    ]
    owner = np.repeat(np.arange(len(found)), [len(own) for own in found])
    station = np.concatenate([np.empty(0, np.intp), *found])
    sensor = pd.factorize(near["sensor"])[0][owner]
    both = matchups.row_hashes(stations)[station] ^ near["context"].to_numpy()[owner]
    both ^= _borrowed(connection, stations["station_id"].iloc[station], protocol)
    return pd.DataFrame(
        {
            "granule_id": near.index.to_numpy(np.int64)[owner],
            "station": station,
            "hash": pd.util.hash_array(both),
            "overpass_group": pd.factorize(sensor * len(stations) + station)[0],
        }
    )
