"""Which of a station's samples represent the surface, and with what weight."""

import numpy as np
import pandas as pd

from ocval.core.validation.protocols import Protocol

#: Chlorophyll derived from ocean colour is an estimate like the satellite's, and cannot validate it.
_NOT_TRUTH = ("radiometric",)
#: Methods are never averaged together. These come first, then the rest by name.
_PREFERRED_METHODS = ("hplc", "fluorometric", "icp", "", "calcite", "acid_labile_bb", "coccolith_count")
#: Samples this close in depth [m] are replicates.
_SAME_DEPTH = 0.5
WEIGHTED = ("chl", "pic", "poc")
#: Kd at these wavelengths [nm] counts as Kd(490).
KD_BAND = (480, 500)
#: Needed for weighting, whatever is being matched.
ATTENUATING = frozenset({"chl", "kd"})

SERIES = ["station_id", "quantity"]


def surface_samples(
    samples: pd.DataFrame, protocol: Protocol, borrowed: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Keep, for each station and quantity, the samples of the best method that have a ``weight``.

    A sample with no depth is from the surface. Where nothing is within ``max_depth``, the
    shallowest samples are still kept, so that the verdict can say how deep they were.
    ``borrowed`` is from ``to_borrow``. The column ``borrows`` marks the series whose weights it changed.
    """
    rows = _levelled(samples, protocol)
    rows = rows.assign(weight=(rows["level"] == 1).astype(float), borrows=False)
    if len(profiled := _profiled(rows, protocol)):
        own, flat = rows[rows["station_id"].isin(profiled)], rows["weight"]
        rows["weight"] = _optical_weights(own, own).combine_first(flat)
        if borrowed is not None and len(own := own[own["station_id"].isin(borrowed["station_id"])]):
            helped = _optical_weights(own, pd.concat([own, borrowed])).combine_first(rows["weight"])
            rows["borrows"] = (helped - rows["weight"]).abs() > 0
            rows = rows.assign(weight=helped, borrows=rows.groupby(SERIES)["borrows"].transform("any"))
    return rows[rows["weight"] > 0]


def to_borrow(samples: pd.DataFrame, offered: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """What each station with a profile needs of the Kd and chlorophyll that its visit has ``offered``.

    The order of preference is its own Kd, the visit's Kd, its own chlorophyll, and the visit's.
    """
    if offered.empty:
        return offered
    own = _levelled(samples, protocol)
    lacking = np.setdiff1d(_profiled(own, protocol), own.loc[_is_kd490(own), "station_id"])
    rows = _levelled(offered[offered["station_id"].isin(lacking)], protocol)
    kd = rows[_is_kd490(rows)]
    served = pd.concat([kd["station_id"], own.loc[own["quantity"] == "chl", "station_id"]])
    return pd.concat([kd, rows[(rows["quantity"] == "chl") & ~rows["station_id"].isin(served)]])


def lent(surface: pd.DataFrame, borrowed: pd.DataFrame) -> pd.DataFrame:
    """``station_id, quantity, observation_id, revised_by``: the borrowed samples that changed a series."""
    samples = borrowed[["station_id", "observation_id", "revised_by"]].drop_duplicates()
    return surface.loc[surface["borrows"], SERIES].drop_duplicates().merge(samples)


def _levelled(samples: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """The samples of the best method. Replicates share a ``level``, which is 1 for the shallowest."""
    rows = samples.assign(depth=samples["depth"].fillna(0).clip(lower=0), method=samples["method"].fillna(""))
    rows = rows[~rows["method"].isin(_NOT_TRUTH)]
    methods = pd.Index([*_PREFERRED_METHODS, *sorted(rows["method"].unique())]).unique()
    too_deep = rows.groupby([*SERIES, "method"])["depth"].transform("min") > protocol.max_depth
    rank = methods.get_indexer(rows["method"]) + len(methods) * too_deep
    rows = rows[rank == rank.groupby([rows[key] for key in SERIES]).transform("min")]
    below_top = rows["depth"] - rows.groupby(SERIES)["depth"].transform("min")
    return rows.assign(level=np.ceil(below_top / _SAME_DEPTH).clip(lower=1))


def _profiled(rows: pd.DataFrame, protocol: Protocol) -> pd.Series:
    """The stations that have a profile to weight."""
    deeper = rows["quantity"].isin(WEIGHTED) & (rows["level"] > 1) & (protocol.surface == "weighted")
    return rows.loc[deeper, "station_id"]


def _is_kd490(rows: pd.DataFrame) -> pd.Series:
    return (rows["quantity"] == "kd") & rows["wavelength"].between(*KD_BAND) & (rows["value"] > 0)


def _levels(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby([*SERIES, "level"]).agg(
        depth=("depth", "mean"), value=("value", "mean"), count=("value", "size")
    )


def _optical_weights(rows: pd.DataFrame, light: pd.DataFrame) -> pd.Series:
    """Weights from the station's Kd(490) in ``light``, or else from its chlorophyll; NaN with neither."""
    # Imported here, so that a query without profiles does not wait for numba.
    from ocval.core.validation.optical_weighting import attenuation, weights

    measured = light[_is_kd490(light)].groupby("station_id")["value"].mean()
    chl = _levels(light[light["quantity"] == "chl"])
    chl_depth, kd = chl["depth"].to_numpy(), attenuation(chl["value"].to_numpy())
    chl_profiles = chl.groupby("station_id").indices
    rows = rows[rows["quantity"].isin(WEIGHTED)]
    levels = _levels(rows)
    depth, shares = levels["depth"].to_numpy(), np.full(len(levels), np.nan)
    for (station, _), own in levels.groupby(SERIES).indices.items():
        if station in measured.index:
            shares[own] = weights(depth[own], np.zeros(1), np.array([measured[station]]))
        elif (profile := chl_profiles.get(station)) is not None:
            shares[own] = weights(depth[own], chl_depth[profile], kd[profile])
    keys = [*SERIES, "level"]
    return rows[keys].join((shares / levels["count"]).rename("weight"), on=keys)["weight"]
