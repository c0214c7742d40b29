"""The stored streams, held in memory so that planning a cast needs no query for them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from ocval.store.write.recordings import StoredStream


class StreamIndex:
    """Finds streams by cast or by time, and keeps their order."""

    def __init__(self, streams: Sequence[StoredStream]) -> None:
        self._streams = streams
        self._by_cast = defaultdict(list)
        for stream in streams:
            self._by_cast[stream.cast_id].append(stream)
        self._starts = np.array([stream.start_time for stream in streams], "datetime64[us]")
        self._ends = np.array([stream.end_time for stream in streams], "datetime64[us]")

    def of_cast(self, cast: int) -> list[StoredStream]:
        return list(self._by_cast[cast])

    def during(self, start: datetime, end: datetime) -> list[StoredStream]:
        overlapping = (self._starts <= np.datetime64(end)) & (self._ends >= np.datetime64(start))
        return [self._streams[index] for index in np.flatnonzero(overlapping).tolist()]
