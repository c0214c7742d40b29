"""Pairing periods with the times that they hold, without comparing every two."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def close_in_time(
    starts: pd.Series, ends: pd.Series, times: pd.Series
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The positions of every period and of each time within it, ends included. None may be missing."""
    first, last, instants = (one.to_numpy("datetime64[us]") for one in (starts, ends, times))
    order = np.argsort(instants, kind="stable")
    low = instants[order].searchsorted(first)
    counts = instants[order].searchsorted(last, side="right") - low
    periods = np.repeat(np.arange(len(first)), counts)
    return periods, order[np.arange(len(periods)) + np.repeat(low - counts.cumsum() + counts, counts)]
