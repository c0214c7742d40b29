"""Grouping stations, each one time and place, into visits: the casts and samples of one stop.

Stations of different files are linked if each is the other's nearest in its file, within the limits. The
links are then taken in turn, the closest first. One is refused if the visit would get two names, two cruises
or two stations that one file gives as distinct, or would outgrow the limits. A station that lacks a time of
day or a position joins afterwards, by its name, if only one visit fits.

The functions take ``records``: a row for each station and file, with ``id, cruise, name, time, date_only,
lat, lon, file, simulated``; ``processed``, for the products of a cast; and ``distinct``, for a file in which
every row is a visit of its own. No result depends on the order of the rows, or on the values of the keys.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.core.optics.earth import RADIUS_KM, unit_vectors
from ocval.core.samples.neighbours import mutual_nearest
from ocval.core.samples.settings import VisitLimits

_Positions = NDArray[np.intp]
_DAY = 86_400
_POINT = ["seconds", "x", "y", "z"]
#: A file's rows of one name that spread farther than this [km] are a track, not repeated casts.
_REPEAT_KM = 1.0
#: Applied in this order, to a name in lower case.
_SPELLINGS = (
    (r"^\W*(?:station|stat|stn|sta|st)(?:[\W_]*(?:no|nr)?[\W_]*(?=\d)|[\W_]+(?=\w))", ""),
    (r"(?<![\d.])0+(?=\d)", ""),
    (r"(?<=\d)\.0+(?!\d)", ""),
    (r"(?<=\d)[\W_]+(?=\d)", "."),
    (r"(?<!\d)[\W_]+|[\W_]+(?!\d)", ""),
)


def plain_names(names: pd.Series) -> pd.Series:
    """One spelling for ``5``, ``05``, ``5.0``, ``St5`` and ``Station 5``. Missing if no name is left."""
    codes, distinct = pd.factorize(names)
    # As objects, so that the patterns are Python's and \W knows every alphabet.
    plain = pd.Series(distinct, dtype=object).str.casefold()
    for pattern, replacement in _SPELLINGS:
        plain = plain.str.replace(pattern, replacement, regex=True)
    return plain.where(plain != "").reindex(codes).set_axis(names.index)


def reach_days(limits: VisitLimits) -> int:
    """A change to a station can change the links of stations up to this many days from its own."""
    return 1 + max(1, math.ceil(4 * limits.named[0] / _DAY))


def group(records: pd.DataFrame, limits: VisitLimits) -> pd.DataFrame:
    """Group stations that have a date.

    Returns
    -------
    DataFrame
        By ``id``: ``visit``, the id of the station that represents the visit; and ``linked``, a label that
        is shared by the stations whose visits can depend on each other.
    """
    stations, parts = _describe(records)
    parts = _with_stops(parts, limits)
    repeats = parts.loc[parts["stop"] != parts["at"], ["stop", "at"]].to_numpy(np.intp)
    links = np.concatenate(
        [np.unique(repeats, axis=0), _between_files(parts, limits), _equally_vague(stations)]
    )
    visit = _merge(stations, parts, links, limits)
    offers = _offers(stations, parts, visit, limits)
    visit = _attach(stations, parts, visit, offers)
    ranked = stations.assign(visit=visit, unnamed=stations["name"].isna()).sort_values(
        ["vague", "unnamed"], kind="stable"
    )
    found = {
        "visit": ranked.groupby("visit")["id"].transform("first"),
        "linked": _components(len(stations), np.concatenate([links, offers])),
    }
    return stations[["id"]].assign(**found).set_index("id")


def group_undated(records: pd.DataFrame, limits: VisitLimits) -> pd.Series:
    """The ``visit``, by ``id``, of stations with no date: the only visit of their cruise and name.

    ``records`` also has the dated stations of those names, each with its ``visit``.
    """
    stations, parts = _describe(records)
    stations["visit"] = stations["id"].map(records.groupby("id")["visit"].first())
    undated = stations["seconds"].isna()
    stations["visit"] = stations["visit"].mask(undated)
    key = stations.groupby(["cruise", "name", "simulated"]).ngroup()
    together = stations.groupby(key)
    files = parts.assign(key=key.to_numpy()[parts["at"]])
    repeated = files.loc[files.duplicated(["key", "file"], keep=False) & files["seconds"].isna(), "key"]
    span = together[_POINT[1:]].transform("max") - together[_POINT[1:]].transform("min")
    joins = (together["visit"].transform("nunique") <= 1) & ~key.isin(repeated) & key.notna()
    joins &= ~(np.linalg.norm(span, axis=1) > limits.named[1])
    visit = together["visit"].transform("first").fillna(together["id"].transform("first"))
    return visit.where(joins, stations["id"]).astype("int64").set_axis(stations["id"])[undated.to_numpy()]


def _describe(records: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stations, in an order that no key affects; and a row for each file of each, ``at`` its position."""
    rows = records.drop_duplicates("id").sort_values(
        ["time", "lat", "lon", "cruise", "name", "date_only"], ignore_index=True
    )
    place = RADIUS_KM * unit_vectors(rows["lat"], rows["lon"])
    place[np.isnan(place).any(axis=1)] = np.nan
    stations = pd.DataFrame(place, columns=_POINT[1:]).assign(
        id=rows["id"].to_numpy(np.int64),
        seconds=(rows["time"] - pd.Timestamp(0)).dt.total_seconds(),
        cruise=_codes(rows["cruise"]),
        name=_codes(rows["name"]),
        simulated=rows["id"].isin(records.loc[records["simulated"], "id"]),
        date_only=rows["date_only"],
        vague=rows["date_only"] | np.isnan(place[:, 0]),
    )
    files = records[["file", "processed", "distinct"]].assign(
        at=pd.Index(stations["id"]).get_indexer(records["id"])
    )
    return stations, files.drop_duplicates(["at", "file"]).join(stations, on="at").reset_index(drop=True)


def _codes(names: pd.Series) -> Floats:
    codes = pd.factorize(plain_names(names))[0]
    return np.where(codes < 0, np.nan, codes)


def _with_stops(parts: pd.DataFrame, limits: VisitLimits) -> pd.DataFrame:
    """Add ``stop`` and ``spacing``.

    A file's rows of one name, or the products of one cast, are repeats at one stop if they all lie close
    together. ``stop`` is then the position of the first, and otherwise the station's own. The others are
    points of a series, with their ``spacing`` [s], or stand alone, with an infinite one.
    """
    keys = ["file", "cruise", "name", "simulated", "date_only", "vague"]
    parts = parts.assign(key=parts.groupby(keys, dropna=False).ngroup())
    parts = parts.sort_values(["key", "at"], ignore_index=True)
    named = parts["name"].notna()
    steps = parts[_POINT].diff()
    same_run = (parts["key"].diff() == 0) & (steps["seconds"] <= limits.named[0])
    runs = parts.groupby((~same_run).cumsum())
    span = runs[_POINT].transform("max") - runs[_POINT].transform("min")
    repeats = (named | parts["processed"]) & ~parts["distinct"] & _within(span, limits.near[0], np.inf)
    repeats &= _within(span, np.inf, min(limits.max_km, _REPEAT_KM))
    close = np.where(named, _within(steps, *limits.named), _within(steps, *limits.near))
    gap = steps["seconds"].where(same_run & close & ~repeats, np.inf)
    return parts.assign(
        stop=runs["at"].transform("first").where(repeats, parts["at"]),
        spacing=np.minimum(gap, gap.shift(-1, fill_value=np.inf)),
    )


def _within(spans: pd.DataFrame, seconds: float, km: float) -> NDArray[np.bool_]:
    """An unknown distance is within any limit."""
    values = np.abs(spans[_POINT].to_numpy(float))
    return np.asarray((values[:, 0] <= seconds) & ~(np.linalg.norm(values[:, 1:], axis=1) > km))


def _between_files(parts: pd.DataFrame, limits: VisitLimits) -> _Positions:
    """The links between stations that have a time and a position: those by name first, each closest first."""
    parts = parts[~parts["vague"]]
    parts = parts.assign(series=parts.groupby(["file", "cruise", "simulated"], dropna=False).ngroup())
    found: list[_Positions] = []
    for rows, (seconds, km) in ((parts.dropna(subset="name"), limits.named), (parts, limits.near)):
        label = rows["name"].to_numpy(np.intp) if not found else np.zeros(len(rows), np.intp)
        pairs = mutual_nearest(rows[_POINT].to_numpy(), rows["series"].to_numpy(), label, seconds, km)
        a, b = (rows.iloc[side].reset_index(drop=True) for side in pairs.T)
        gap = (a[_POINT] - b[_POINT]).abs()
        fits = (a["at"] != b["at"]) & (a["file"] != b["file"]) & (a["simulated"] == b["simulated"])
        fits &= ~((a[["name", "cruise"]] - b[["name", "cruise"]]).abs() > 0).any(axis="columns")
        # Otherwise a series that continues in the next file would be joined to itself there.
        fits &= gap["seconds"] <= np.maximum(a["spacing"], b["spacing"]) / 2
        cost = np.hypot(gap["seconds"] / max(seconds, 1), np.linalg.norm(gap[_POINT[1:]], axis=1) / (km or 1))
        ends = np.sort(np.column_stack([a["at"], b["at"]]), axis=1)[fits]
        found.append(ends[np.lexsort((ends[:, 1], ends[:, 0], cost[fits]))])
    return np.concatenate(found)


def _equally_vague(stations: pd.DataFrame) -> _Positions:
    """The links between stations that lack a time of day or a position, and agree in all that they have."""
    rows = stations[stations["vague"]].dropna(subset="name").reset_index(names="at")
    same = rows.groupby(["cruise", "name", "seconds", "date_only", "simulated"], dropna=False)
    links = np.column_stack([same["at"].transform("first"), rows["at"]]).astype(np.intp)
    return np.asarray(links[links[:, 0] != links[:, 1]])


def _components(count: int, links: _Positions) -> _Positions:
    """For each station, the first of those that the links connect it with."""
    if not len(links):
        return np.arange(count)
    # Imported here, so that a load that links nothing does not wait for it.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links), bool), (links[:, 0], links[:, 1])), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _contradicted(stations: pd.DataFrame, parts: pd.DataFrame, visit: _Positions) -> _Positions:
    """The visits that have two names, two cruises, or two stops of one file."""
    names = stations.groupby(visit)[["name", "cruise"]].nunique().max(axis="columns")
    stops = parts[["file", "stop"]].assign(visit=visit[parts["at"]]).drop_duplicates()
    return np.union1d(names.index[names > 1], stops.loc[stops.duplicated(["visit", "file"]), "visit"])


@dataclass
class _Visit:
    members: list[int]
    points: list[list[float]]
    #: Its name, its cruise, and its stop in each file.
    facts: dict[object, float]

    def accepts(self, other: "_Visit", limits: VisitLimits) -> bool:
        if any(self.facts.get(key, value) != value for key, value in other.facts.items()):
            return False
        seconds, km = limits.named if "name" in self.facts or "name" in other.facts else limits.near
        return not any(
            abs(a[0] - b[0]) > seconds or math.dist(a[1:], b[1:]) > km
            for a, b in product(self.points, other.points)
        )


def _merge(stations: pd.DataFrame, parts: pd.DataFrame, links: _Positions, limits: VisitLimits) -> _Positions:
    """Each station's visit, as the position of one of its stations.

    Most connected sets are a visit as they are. Only the others are built link by link.
    """
    visit = _components(len(stations), links)
    if not len(links):
        return visit
    sets = stations.groupby(visit)
    span = sets[_POINT].max() - sets[_POINT].min()
    small = np.where(sets["name"].count() > 0, _within(span, *limits.named), _within(span, *limits.near))
    doubtful = np.isin(visit, np.union1d(span.index[~small], _contradicted(stations, parts, visit)))
    visits: dict[int, _Visit] = {}
    for at, name, cruise, *point in stations.loc[doubtful, ["name", "cruise", *_POINT]].itertuples():
        known = (("name", name), ("cruise", cruise))
        visits[at] = _Visit([at], [point], {key: value for key, value in known if not math.isnan(value)})
    for at, file, stop in parts.loc[doubtful[parts["at"]], ["at", "file", "stop"]].to_numpy().tolist():
        visits[at].facts[file] = stop
    for a, b in links[doubtful[links[:, 0]]].tolist():
        first, second = visits[a], visits[b]
        if first is not second and first.accepts(second, limits):
            first.members += second.members
            first.points += second.points
            first.facts |= second.facts
            visits.update(dict.fromkeys(second.members, first))
    visit[list(visits)] = [one.members[0] for one in visits.values()]
    return visit


def _offers(
    stations: pd.DataFrame, parts: pd.DataFrame, visit: _Positions, limits: VisitLimits
) -> _Positions:
    """Pairs of a station that lacks a time of day or a position, and a whole one that it may belong with.

    A date may be that of UTC or the local one.
    """
    in_series = stations.index.isin(parts.loc[np.isfinite(parts["spacing"]), "at"])
    rows = stations.assign(
        cruise=stations.groupby(visit)["cruise"].transform("max"), day=stations["seconds"] // _DAY
    ).reset_index(names="at")
    vague = rows[rows["vague"] & rows["name"].notna() & ~in_series]
    if vague.empty:
        return np.empty((0, 2), np.intp)
    days = max(1, math.ceil(limits.named[0] / _DAY))
    around = pd.concat([vague.assign(day=vague["day"] + shift) for shift in range(-days, days + 1)])
    pairs = around.merge(rows[~rows["vague"]], on=["name", "simulated", "day"], suffixes=("", "_w"))
    whole = pairs[[f"{name}_w" for name in _POINT]].set_axis(_POINT, axis="columns")
    local = whole["seconds"] + _DAY * np.arctan2(whole["y"], whole["x"]) / (2 * np.pi)
    date = pairs["seconds"] // _DAY
    gap = pairs[_POINT] - whole
    fits = np.where(
        pairs["date_only"],
        ((date == pairs["day"]) | (date == local // _DAY)) & _within(gap, np.inf, limits.named[1]),
        _within(gap, *limits.named),
    )
    fits &= ~((pairs["cruise"] - pairs["cruise_w"]).abs() > 0)
    return np.asarray(pairs.loc[fits, ["at", "at_w"]].to_numpy(np.intp))


def _attach(stations: pd.DataFrame, parts: pd.DataFrame, visit: _Positions, offers: _Positions) -> _Positions:
    """Follow the offers that name only one visit. A visit that they would contradict takes none of them."""
    if not len(offers):
        return visit
    choices = pd.DataFrame(visit[offers], columns=["own", "other"]).drop_duplicates()
    only = choices.drop_duplicates("own", keep=False)
    renamed = np.arange(len(visit))
    renamed[only["own"]] = only["other"]
    joined = renamed[visit]
    return np.where(np.isin(joined, _contradicted(stations, parts, joined)), visit, joined)
