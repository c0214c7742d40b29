"""Finding or creating the cruise and station of each observation."""

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval.core.samples.profiles import profile_leaders
from ocval.store.db import bulk
from ocval.store.models import Cruise, Station

_IDENTITY = ["cruise_id", "name", "time", "date_only", "lat", "lon"]
#: Stations that are read needlessly, and times in one statement.
_SPARE = 10_000


def assign(connection: sa.Connection, observations: pd.DataFrame) -> NDArray[np.int64]:
    """Return each observation's station. Files that give the same name, time and place share one."""
    rows = observations.rename(columns={"station": "name"})
    rows["cruise_id"] = cruise_ids(connection, rows["cruise"])
    labels = rows.groupby(["cruise_id", "name"], dropna=False).ngroup()
    visits = rows.iloc[profile_leaders(rows.assign(label=labels))][_IDENTITY]
    stations = visits.drop_duplicates().merge(_known(connection, visits["time"]), how="left", on=_IDENTITY)
    new = stations["id"].isna()
    if new.any():
        fresh = stations.loc[new, _IDENTITY]
        stations.loc[new, "id"] = bulk.add_rows(connection, Station, fresh.assign(site=_sites(fresh)))
    keys: NDArray[np.int64] = visits.merge(stations, how="left", on=_IDENTITY)["id"].to_numpy(np.int64)
    return keys


def cruise_ids(connection: sa.Connection, names: pd.Series) -> pd.Series:
    """Return each name's cruise, whatever its letter case. A new cruise keeps its first spelling."""
    named = pd.DataFrame({"name": names, "folded_name": names.str.casefold()})
    distinct = named.dropna().drop_duplicates("folded_name")
    known = sa.select(Cruise.folded_name, Cruise.id)
    keys = {
        name: key
        for batch in bulk.batches(distinct["folded_name"])
        for name, key in connection.execute(known.where(Cruise.folded_name.in_(batch)))
    }
    new = distinct[~distinct["folded_name"].isin(keys)]
    keys.update(zip(new["folded_name"], bulk.add_rows(connection, Cruise, new), strict=True))
    return named["folded_name"].map(keys).astype("Int64")


def _known(connection: sa.Connection, times: pd.Series) -> pd.DataFrame:
    """The stations at these times, and perhaps others."""
    query = sa.select(Station.id, *(Station.__table__.c[name] for name in _IDENTITY))
    wanted: list[sa.ColumnElement[bool]] = [Station.time.is_(None) if times.hasnans else sa.false()]
    if len(dated := np.unique(times.dropna().to_numpy("datetime64[us]"))):
        between = Station.time.between(dated[0].item(), dated[-1].item())
        # The rows of a large file may be in any order, and then each of its parts spans all its stations.
        if connection.scalar(sa.select(Station.id).where(between).offset(len(dated) + _SPARE).limit(1)):
            wanted += [
                Station.time.in_(some.tolist()) for some in np.array_split(dated, 1 + len(dated) // _SPARE)
            ]
        else:
            wanted.append(between)
    return pd.concat([bulk.read(connection, query.where(one)) for one in wanted], ignore_index=True)


def _sites(stations: pd.DataFrame) -> pd.Series:
    """A name such as ``AAOT`` recurs at one place; a bare number does not, so the position is used."""

    def degrees(values: pd.Series, positive: str, negative: str) -> pd.Series:
        return values.abs().round(1).astype("str") + pd.Series(
            np.where(values < 0, negative, positive), index=values.index, dtype="str"
        )

    place = degrees(stations["lat"], "N", "S") + " " + degrees(stations["lon"], "E", "W")
    return stations["name"].where(stations["name"].str.contains(r"[^\d\s.-]"), place)
