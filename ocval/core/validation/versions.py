"""Versions of one satellite product: which files are versions of each other, and which is the later.

Two files are versions if they have the same sensor, suite, time and ground. Their names do not matter.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.core.validation import outline
from ocval.records import Granule, Grid

#: A reprocessing can move the scan times by a few seconds.
CLOCK_SLACK = timedelta(seconds=10)
#: A file covers another if it has this share of its ground.
_COVERS = 0.8
#: Less ground in common is enough if the processings differ, because their values must not be mixed.
_OVERLAPS = 0.5
#: Share of the longer period that two maps must have in common. Rolling composites have up to 0.75.
_SAME_PERIOD = 0.8
_ANGLES = {"solz", "senz", "sola", "sena", "relaz"}
_SUITE = re.compile(r"[._](OC_[A-Z]{3}|OC|IOP|SST\d?)(?=\.|$)")
_EARLY = re.compile(r"(?<![A-Z])(NRT|QL)(?![A-Z])")
#: The end of a Sentinel-3 name: when it was made, its timeliness and its collection.
_SENTINEL = re.compile(r"(?:\d{8}T\d{6}_){2}(\d{8}T\d{6})_.*_(NR|ST|NT)_(\d{3})")


@dataclass(frozen=True)
class Release:
    """What a file says of its processing."""

    #: The reprocessing or collection, without trailing zeros; empty if it is not stated.
    number: tuple[int, ...]
    refined: bool
    created: datetime | None

    @classmethod
    def of(cls, name: str, header: Mapping[str, Any], version: str | None) -> Release:
        names = f"{header.get('product_name', '')} {name}"
        if found := _SENTINEL.search(names):
            return cls((int(found[3]),), found[2] == "NT", _time(found[1]))
        digits = re.match(r"[RV]?(\d{1,9}(?:[._]\d{1,9})*)", (version or "").upper())
        number = re.sub(r"([._]0+)+$", "", digits[1]) if digits else ""
        return cls(
            tuple(map(int, re.findall(r"\d+", number))),
            not _EARLY.search(f"{names} {version}".upper()),
            _time(header.get("date_created")),
        )

    @property
    def scheme(self) -> int:
        """Numbers can be compared only if both are years, or both are not."""
        return 0 if not self.number else 1 if self.number[0] < 1900 else 2


def _time(text: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(str(text)).replace(tzinfo=None)
    except ValueError:
        return None


@dataclass(frozen=True, eq=False)
class Version:
    """One file of a granule or of a Level-3 map."""

    file: int
    name: str
    sensor: str
    start: datetime
    end: datetime
    products: frozenset[str]
    header: Mapping[str, Any]
    release: Release
    #: Of a granule. It stands in for the outline where that is not known.
    footprint: NDArray[np.bool_] | None = None

    @classmethod
    def of_granule(cls, file: int, name: str, header: Mapping[str, Any], granule: Granule) -> Version:
        start, end = (time.astype("datetime64[us]").item() for time in (granule.start_time, granule.end_time))
        products = frozenset(layer.quantity for layer in granule.layers) - _ANGLES
        release = Release.of(name, header, granule.processing_version)
        return cls(file, name, granule.sensor, start, end, products, header, release, granule.footprint)

    @classmethod
    def of_map(cls, file: int, name: str, header: Mapping[str, Any]) -> Version:
        """``header`` holds the ``map_summary``, under ``map``."""
        about, release = header["map"], Release.of(name, header, header.get("processing_version"))
        start, end = (datetime.fromisoformat(about[key]) for key in ("start", "end"))
        return cls(file, name, about["sensor"], start, end, frozenset(about["products"]), header, release)

    def share_inside(self, other: Version) -> float:
        """The share of this file's ground that the other has too."""
        if self.footprint is None or other.footprint is None:
            return _share_of_box(*(one.header["map"].get("bounds") for one in (self, other)))
        if self.header.get("outline") and other.header.get("outline"):
            return outline.share_inside(self.header["outline"], other.header["outline"])
        return float((self.footprint & other.footprint).sum() / max(self.footprint.sum(), 1))

    def covers(self, other: Version) -> bool:
        return other.share_inside(self) >= _COVERS


def map_summary(grid: Grid) -> dict[str, Any]:
    """What the store keeps of a map, as JSON. The ``bounds`` are west, south, east and north."""
    bounds = [float(end(edges)) for end in (np.min, np.max) for edges in (grid.lon_edges, grid.lat_edges)]
    period = {"start": grid.start.isoformat(), "end": grid.end.isoformat()}
    return {"products": grid.products, "sensor": grid.sensor, **period, "bounds": bounds}


def _share_of_box(one: list[float] | None, other: list[float] | None) -> float:
    if not (one and other):
        return 0.0
    width = sum(
        max(0, min(one[2], other[2] + turn) - max(one[0], other[0] + turn)) for turn in (-360, 0, 360)
    )
    height = max(0, min(one[3], other[3]) - max(one[1], other[1]))
    return width * height / ((one[2] - one[0]) * (one[3] - one[1]))


def same_product(one: Version, other: Version) -> bool:
    """Whether two files have the same sensor, suite and time, whatever ground they show."""
    overlap = min(one.end, other.end) - max(one.start, other.start)
    shorter, longer = sorted(file.end - file.start for file in (one, other))
    shared = len(one.products & other.products) / max(min(len(one.products), len(other.products)), 1)
    if one.footprint is None:
        return one.sensor == other.sensor and shared == 1 and overlap >= _SAME_PERIOD * longer
    stated = zip(_level_and_suite(one.header), _level_and_suite(other.header), strict=True)
    return (
        one.sensor == other.sensor
        and shared > 0.5
        and overlap + CLOCK_SLACK >= shorter / 2
        and not any(ours and theirs and ours != theirs for ours, theirs in stated)
    )


def _level_and_suite(header: Mapping[str, Any]) -> tuple[str, str]:
    suite = _SUITE.search(str(header.get("product_name", "")))
    return str(header.get("processing_level", ""))[:2], suite[1] if suite else ""


def are_versions(one: Version, other: Version) -> bool:
    if not same_product(one, other):
        return False
    share = max(one.share_inside(other), other.share_inside(one))
    return share >= _COVERS or (share >= _OVERLAPS and later(one, other) is not None)


def later(one: Version, other: Version) -> Version | None:
    """The later processing; None if the files do not show it.

    The reprocessing decides, then refined against near-real-time. The date of creation decides only between
    files of the same extent and products, because a subset is made after the file that it is cut from.
    """
    ours, theirs = one.release, other.release
    if ours.scheme != theirs.scheme:
        return None
    if (ours.number, ours.refined) != (theirs.number, theirs.refined):
        return one if (ours.number, ours.refined) > (theirs.number, theirs.refined) else other
    alike = (
        one.products == other.products
        and one.header.get("spatialResolution") == other.header.get("spatialResolution")
        and one.covers(other)
        and other.covers(one)
    )
    if alike and ours.created and theirs.created and ours.created != theirs.created:
        return one if ours.created > theirs.created else other
    return None


def preferred(one: Version, other: Version) -> Version:
    """Of two versions that are both kept, the one that counts.

    A whole file comes before its subset, so that all its stations have one processing. Then comes the later
    processing, and then the file that was loaded last.
    """
    if one.covers(other) != other.covers(one):
        return one if one.covers(other) else other
    return later(one, other) or max(one, other, key=lambda version: version.file)


def outranked(versions: Mapping[int, Version]) -> pd.DataFrame:
    """``loser, winner``: the keys of every two versions, of which ``winner`` is ``preferred``."""
    ordered = sorted(versions.items(), key=lambda item: item[1].start)
    pairs = []
    for number, (key, one) in enumerate(ordered):
        for other_key, other in ordered[number + 1 :]:
            if other.start > one.end + CLOCK_SLACK:
                break
            if are_versions(one, other):
                pairs.append((other_key, key) if preferred(one, other) is one else (key, other_key))
    return pd.DataFrame(pairs, columns=["loser", "winner"], dtype="int64")
