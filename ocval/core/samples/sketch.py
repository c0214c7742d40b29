"""Telling that two files hold the same samples, from a few hashes of each.

A sketch is the smallest hashes of a file's rows. As the smallest, they are the same random
sample of rows in any file that holds them, so two sketches overlap as their files do.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.quantities import lookup
from ocval.raw_records import Recording
from ocval.records import Samples

SIZE = 64
#: The kinds of hash that show the same frames.
FRAME_KINDS = ("spectra", "bytes", "first bytes", "last bytes")
_END_FRAMES = 16
_SHORTEST_FRAME = 40
_BLOCK_BYTES = 2**24
_WHERE = ["station", "cast", "bottle", "time", "lat", "lon", "depth"]


class Sketch:
    """Hashes by kind: ``samples`` (what was measured where), ``numbers``, ``values`` (both), frames."""

    def __init__(self) -> None:
        self.hashes: dict[str, NDArray[np.int64]] = {}

    def add_samples(self, samples: Samples, purpose: str = "") -> None:
        """Files of different ``purpose``, such as match-ups with two sensors, are never versions of one."""
        values = samples.measurements
        # Files of different samples share their temperature and salinity, so those are used only
        # if there is nothing else.
        main = [
            name
            for name in values["quantity"].unique()
            if (q := lookup(name)) and (q.spectral or q.concentration)
        ]
        values = values[values["quantity"].isin(main)] if main else values
        where = _hash(samples.observations[_WHERE].assign(purpose=purpose))[values["observation"]]
        what = _hash(values[["quantity", "wavelength", "method"]])
        number = _hash(pd.DataFrame({"what": what, "value": values["value"].to_numpy(np.float32)}))
        self._add(samples=where + what, numbers=number, values=where + number)

    def add_recording(self, recording: Recording) -> None:
        for stream in recording.streams:
            if stream.spectra is not None:
                frames = {"time": stream.time.astype("datetime64[us]"), "sensor": stream.instrument}
                counts = {"time": frames["time"], "sum": np.nansum(stream.spectra, axis=1, dtype=float)}
                self._add(samples=_hash(pd.DataFrame(frames)), spectra=_hash(pd.DataFrame(counts)))

    def add_bytes(self, data: bytes) -> None:
        """Hash the binary frames of a raw file as they lie between line ends, which needs no definitions.

        The first and the last few are kept too: a short part of a long file may have none of the smallest.
        """
        parts = [
            _hash_bytes(
                piece
                for piece in data[start : start + _BLOCK_BYTES].split(b"\r\n")
                if len(piece) >= _SHORTEST_FRAME and not piece.replace(b"\0", b"").isascii()
            )
            for start in range(0, len(data), _BLOCK_BYTES)
        ]
        found = np.concatenate(parts) if any(map(len, parts)) else _hash_bytes([data])
        self._add(**{"bytes": found, "first bytes": found[:_END_FRAMES], "last bytes": found[-_END_FRAMES:]})

    def _add(self, **kinds: NDArray[np.int64]) -> None:
        for kind, hashes in kinds.items():
            known = self.hashes.get(kind, hashes[:0])
            self.hashes[kind] = np.union1d(
                known, hashes[hashes < known[-1]] if len(known) == SIZE else hashes
            )[:SIZE]

    def overlap(self, kind: str, other: Mapping[str, Collection[int]]) -> tuple[float, int]:
        """The share of the smaller file that the other holds too, and the number of shared hashes."""
        sides = [set(self.hashes[kind].tolist()) if kind in self.hashes else set(), set(other.get(kind, ()))]
        reach = min((max(side) for side in sides if len(side) == SIZE), default=2**63)
        shared = len(sides[0] & sides[1])
        return shared and shared / min(sum(value <= reach for value in side) for side in sides), shared


def _hash_bytes(pieces: Iterable[bytes]) -> NDArray[np.int64]:
    digests = b"".join(hashlib.blake2b(piece, digest_size=8).digest() for piece in pieces)
    return np.frombuffer(digests, "<i8").astype(np.int64)


def _hash(rows: pd.DataFrame) -> NDArray[np.int64]:
    return np.asarray(pd.util.hash_pandas_object(rows, index=False)).view(np.int64)
