"""The same match-up from two sources: two compilations, or a compilation and ``match``.

Compilations round times and positions, and process both the cast and the overpass in their own ways. So the
values are not compared: a match-up is the same if its sensor, sample and overpass are.
"""

import pandas as pd

from ocval.core.optics.earth import arc_km, unit_vectors
from ocval.core.samples.pairs import close_in_time

#: The criterion of a value that is counted from another source.
REPEAT = "repeat"
#: Times are often given to the minute, and positions to 0.01 degree, which can move one by 1.6 km.
_SAME_TIME, _SAME_PLACE_KM = pd.Timedelta(minutes=1), 1.6
#: An overpass may be timed by its scan line or by its granule's start. The next orbit is 100 minutes later.
_SAME_OVERPASS = pd.Timedelta(minutes=45)
#: One band may have two nominal wavelengths, as 412 and 412.5 [nm].
_SAME_BAND = 1.0


def same_matchups(finished: pd.DataFrame, everything: pd.DataFrame) -> pd.DataFrame:
    """``matchup, other``: each finished match-up, and those of other sources that are the same.

    Both frames have a row for each match-up and sample: ``id, source, sensor, time, lat, lon`` and
    ``satellite_time``, which alone may be missing.
    """
    left, right = close_in_time(
        finished["time"] - _SAME_TIME, finished["time"] + _SAME_TIME, everything["time"]
    )
    differ = finished["source"].to_numpy()[left] != everything["source"].to_numpy()[right]
    one, other = (
        rows.iloc[at[differ]].reset_index(drop=True) for rows, at in ((finished, left), (everything, right))
    )
    apart = arc_km(*(unit_vectors(rows["lat"], rows["lon"]) for rows in (one, other)))
    same = (
        (one["sensor"] == other["sensor"])
        & (apart <= _SAME_PLACE_KM)
        & ~((one["satellite_time"] - other["satellite_time"]).abs() > _SAME_OVERPASS)
    )
    return pd.DataFrame({"matchup": one["id"], "other": other["id"]})[same].drop_duplicates()


def repeated_values(pairs: pd.DataFrame, values: pd.DataFrame, matchups: pd.DataFrame) -> pd.Series:
    """The key of the match-up that counts instead, by the key of each value that is a repeat.

    Of the same match-ups, one that ``match`` made comes first, because its protocol is known, and a real one
    before a simulated one. Then comes the one with more quantities and more pairs, so that its spectrum stays
    whole for the algorithms. The file's hash breaks a tie. A value that the better match-up lacks, or has
    without an in-situ partner, is no repeat.

    Parameters
    ----------
    pairs
        From ``same_matchups``.
    values
        ``id, matchup, quantity, wavelength, paired, usable`` of their values.
    matchups
        ``simulated, finished, source`` by key.
    """
    sizes = values.groupby("matchup").agg(quantities=("quantity", "nunique"), paired=("paired", "sum"))
    order = matchups.join(-sizes, how="inner").sort_values(
        ["finished", "simulated", "quantities", "paired", "source"], kind="stable"
    )
    rank = pd.Series(range(len(order)), order.index)
    pairs = pairs.assign(rank=pairs["other"].map(rank))
    pairs = pairs[pairs["rank"] < pairs["matchup"].map(rank)]
    usable = values[values["usable"]]
    theirs = usable.drop(columns="id").rename(columns={"matchup": "other"})
    # Only neighbouring bands are joined, so that two long spectra do not make a square table.
    theirs = pd.concat([theirs.assign(near=_near(theirs) + step) for step in (-1, 0, 1)])
    both = usable.assign(near=_near(usable)).merge(pairs, on="matchup")
    both = both.merge(theirs, on=["other", "quantity", "near"], suffixes=("", "_other"))
    same_band = ~((both["wavelength"] - both["wavelength_other"]).abs() > _SAME_BAND)
    both = both[same_band & (both["paired_other"] | ~both["paired"])]
    return both.sort_values("rank").drop_duplicates("id").set_index("id")["other"]


def _near(values: pd.DataFrame) -> pd.Series:
    return values["wavelength"].fillna(0) // _SAME_BAND
