"""Finding the records of different files that are each other's nearest in time and place."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats

#: Coordinates are in units of the limits, so labels this far apart are never neighbours.
_LABEL_STEP = 10.0
#: Of two records equally far before and after, this many seconds make the earlier one the nearer.
_EARLIER = 0.01
_TIE = 1e-9


def mutual_nearest(
    points: Floats, series: NDArray[np.intp], label: NDArray[np.intp], seconds: float, km: float
) -> NDArray[np.intp]:
    """The pairs of points within the limits, of which each is the nearest to the other in its own series.

    Points of one series are never compared with each other, so a dense series costs little.

    Parameters
    ----------
    points
        (point, 4): the time [s], and Earth-centred coordinates [km].
    series, label
        (point,). The two points of a pair are of different series, and have the same label.
    seconds, km
        The limits. They are also the units in which time and distance are added.

    Returns
    -------
    ndarray
        (pair, 2), positions in ``points``. A point that has two equally near ones in a series takes neither.
    """
    if len(np.unique(series)) < 2:
        return np.empty((0, 2), np.intp)
    # Imported here, so that loading a store's first file does not wait for it.
    from scipy.spatial import KDTree

    units = np.array([max(seconds, 1.0), *[max(km, 1e-3)] * 3])
    scaled = points / units
    keys = pd.DataFrame(np.floor(scaled)).assign(label=_LABEL_STEP * label, series=series)
    cell = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    _, first, size = np.unique(cell, return_index=True, return_counts=True)
    touching = KDTree(keys.iloc[first, :5].to_numpy()).query_pairs(1, p=np.inf, output_type="ndarray")
    touching = touching[series[first[touching[:, 0]]] != series[first[touching[:, 1]]]]
    if not len(touching):
        return np.empty((0, 2), np.intp)

    # A mutual pair is found from either side, so the search starts from the cell with fewer points.
    swap = size[touching[:, 0]] > size[touching[:, 1]]
    own, other = np.where(swap[:, None], touching[:, ::-1], touching).T
    searches = pd.DataFrame({"cell": own, "series": series[first[other]]}).drop_duplicates()
    searches = searches.merge(pd.DataFrame({"cell": cell, "point": np.arange(len(cell))}))
    involved = np.flatnonzero(np.isin(series, series[first[touching]]))
    tree = KDTree(np.column_stack([scaled, _LABEL_STEP * label, _LABEL_STEP * series])[involved])

    def nearest(start: NDArray[np.intp], within: NDArray[np.intp]) -> NDArray[np.intp]:
        wanted = np.column_stack([scaled[start], _LABEL_STEP * label[start], _LABEL_STEP * within])
        wanted[:, 0] -= _EARLIER / units[0]
        distance, found = tree.query(wanted, k=2, distance_upper_bound=1.5)
        return np.where(distance[:, 0] + _TIE < distance[:, 1], np.append(involved, -1)[found[:, 0]], -1)

    a = searches["point"].to_numpy(np.intp)
    b = nearest(a, searches["series"].to_numpy(np.intp))
    a, b = a[b >= 0], b[b >= 0]
    apart = points[a] - points[b]
    close = (np.abs(apart[:, 0]) <= seconds) & (np.linalg.norm(apart[:, 1:], axis=1) <= km)
    pairs = np.column_stack([a, b])[close & (nearest(b, series[a]) == a)]
    return np.unique(np.sort(pairs, axis=1), axis=0)
