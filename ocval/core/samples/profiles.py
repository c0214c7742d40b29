"""Telling a profile, which is one station, from a track or a time series, which are many."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.core.optics.earth import arc_km, unit_vectors

_MAX_PAUSE = pd.Timedelta(minutes=30)
_MAX_DURATION = pd.Timedelta(hours=3)
_MAX_DRIFT_KM = 2.0
_MIN_DEPTH_RANGE_M = 2.0


def profile_leaders(samples: pd.DataFrame) -> NDArray[np.intp]:
    """For each sample, the position of the sample whose time and place represent its station.

    Samples of one ``label`` (cruise and station name) that follow each other closely in ``time``,
    stay near one ``lat`` and ``lon`` and span a range of ``depth`` are a profile, represented by the
    shallowest. Every other sample represents itself.
    """
    leaders = np.arange(len(samples))
    rows = samples.reset_index(drop=True).dropna(subset=["time", "lat", "lon", "depth"])
    if rows.empty:
        return leaders
    rows = rows.sort_values(["label", "time"], kind="stable")
    points = unit_vectors(rows["lat"], rows["lon"])
    moved = arc_km(points, np.roll(points, 1, axis=0)) > _MAX_DRIFT_KM
    visit = ((rows["label"].diff() != 0) | (rows["time"].diff() > _MAX_PAUSE) | moved).cumsum()

    leader = rows["depth"].groupby(visit).transform("idxmin").to_numpy(np.intp)
    rows["drift"] = arc_km(points, points[rows.index.get_indexer(leader)])
    visits = rows[["time", "depth", "drift"]].groupby(visit)
    span = visits.transform("max") - visits.transform("min")
    profile = (
        (span["depth"] >= _MIN_DEPTH_RANGE_M)
        & (span["time"] <= _MAX_DURATION)
        & (span["drift"] <= _MAX_DRIFT_KM)
    ).to_numpy()
    leaders[rows.index[profile]] = leader[profile]
    return leaders
