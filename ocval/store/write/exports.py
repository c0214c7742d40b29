"""Keeping the rows of ocval's own SeaBASS exports out of use where the store has their sources.

A row is a copy if one of its sources has the same sample, whatever its value is today. A source is a file
that the export names or whose values it repeats, or a cast of the same radiometer at the same time.
"""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval.core.samples.pairs import close_in_time
from ocval.store.db import bulk
from ocval.store.models import (
    Instrument,
    Measurement,
    Observation,
    Placement,
    Product,
    Run,
    RunInput,
    SourceFile,
    Stream,
)
from ocval.store.queries import conditions
from ocval.store.write import curation, runs

_log = logging.getLogger(__name__)

#: The start of a comment in every export.
MARK = "Written by ocval "
_PLACE = ["time", "lat", "lon", "depth"]
_WHAT = ["quantity", "wavelength"]
#: The methods of the values that ``process`` makes.
_PROCESSED = ("profile", "buoy", "s95", "m80")
_SECOND = pd.Timedelta(seconds=1)


@dataclass(frozen=True)
class Copies:
    """The observations of one export that other files of the store give too."""

    observations: list[int]
    #: How many the export has in all.
    total: int
    #: The names of those files.
    sources: list[str]

    @property
    def whole(self) -> bool:
        return 0 < len(self.observations) == self.total

    def __str__(self) -> str:
        more = f" and {len(self.sources) - 1:,} more" if len(self.sources) > 1 else ""
        return f"ocval's own export of {self.sources[0]}{more}"


def in_use(connection: sa.Connection) -> dict[int, str]:
    """The names of the exports in use, by key."""
    query = sa.select(SourceFile.id, SourceFile.name).where(_is_export(), conditions.file_in_use())
    return {row.id: row.name for row in connection.execute(query.order_by(SourceFile.id))}


def is_export(connection: sa.Connection, file: int) -> bool:
    return bool(connection.scalar(sa.select(SourceFile.id).where(SourceFile.id == file, _is_export())))


def _is_export() -> conditions.Condition:
    return (SourceFile.format == "seabass") & sa.cast(SourceFile.header, sa.Text).contains(f'"{MARK}')


def leave_out_copies(connection: sa.Connection, run: Callable[[], int]) -> None:
    """Supersede the copies of every export in use, and withdraw one that has nothing else."""
    for file, name in in_use(connection).items():
        # A source that was withdrawn later takes its copies with it.
        started = sa.select(sa.func.max(Run.id)).join(RunInput).where(Run.kind.in_(["load", "restore"]))
        since = connection.scalar(started.where(RunInput.source_file_id == file)) or 0
        found = copies(connection, file, withdrawn_since=since)
        if found.whole:
            curation.withdraw(connection, file, f"it is {found}")
            _log.warning("%s is %s, so it is withdrawn: its values would count twice.", name, found)
        elif count := supersede(connection, found, run):
            _log.warning("%s is %s. Its samples that would count twice are left out: %d.", name, found, count)


def supersede(connection: sa.Connection, found: Copies, run: Callable[[], int]) -> int:
    """Take the copies out of use, and count those that were not already."""
    current = sa.select(Observation.id).where(conditions.current(Observation))
    due = bulk.read_for(connection, current, Observation.id, found.observations)["id"]
    if len(due):
        runs.supersede(connection, Observation, due, run())
        for keys in bulk.batches(due):
            runs.count_change(connection, Observation.id.in_(keys))
    return len(due)


def copies(connection: sa.Connection, file: int, *, withdrawn_since: int | None) -> Copies:
    """The sources are the files in use, and those that were withdrawn after the run ``withdrawn_since``."""
    header = connection.execute(sa.select(SourceFile.header).where(SourceFile.id == file)).scalar_one()
    standing = conditions.file_in_use()
    if withdrawn_since is not None:
        standing |= SourceFile.withdrawn_by > withdrawn_since
    named = SourceFile.name.in_(_listed(header, r"Source: |Processed by ocval \S+ from "))
    # An export can be the source of a later one.
    sources = standing & (SourceFile.id != file) & (~_is_export() | (named & (SourceFile.id < file)))
    # As the file gave them, before any took its place from another sample.
    placed = Placement.observation_id.is_not(None)
    place = [sa.case((placed, getattr(Placement, n)), else_=getattr(Observation, n)).label(n) for n in _PLACE]
    query = sa.select(Observation.id, *place).outerjoin(Placement, Placement.observation_id == Observation.id)
    own = bulk.read(connection, query.where(Observation.source_file_id == file, _as_loaded()))
    found = pd.concat(
        [
            _of_samples(connection, own, sources, named),
            _of_casts(connection, own, sources, named, _listed(header, "Sensor: ")),
        ]
    )
    return Copies(sorted(set(found["id"])), len(own), sorted(set(found["name"])))


def _as_loaded() -> conditions.Condition:
    made = sa.exists().where(Product.observation_id == Observation.id).correlate(Observation)
    return conditions.measured() & ~made


def _listed(header: Mapping[str, Any], start: str) -> list[str]:
    """The names in the comments that begin like this. A name may itself have commas."""
    texts = [
        found[1] for line in header.get("comments", ()) if (found := re.fullmatch(f"(?:{start})(.+)", line))
    ]
    return sorted({name for text in texts for name in (text, *text.split(","))})


def _of_samples(
    connection: sa.Connection, own: pd.DataFrame, sources: conditions.Condition, named: conditions.Condition
) -> pd.DataFrame:
    """``id, name``: the rows that a source has as samples, at the same time, place and depth."""
    times = own["time"].dropna()
    when: conditions.Condition = (
        Observation.time.between(times.min(), times.max()) if len(times) else sa.false()
    )
    when |= Observation.time.is_(None) if len(times) < len(own) else sa.false()
    query = (
        sa.select(Observation.id.label("other"), *(getattr(Observation, name) for name in _PLACE))
        .add_columns(SourceFile.name, named.label("named"))
        .join_from(Observation, SourceFile)
        .where(sources, _as_loaded())
    )
    pairs = own.merge(bulk.read(connection, query.where(when)))
    # The export may give a place that the source's samples had only from their station, in another store.
    unplaced = query.where(named, Observation.time.is_(None) | Observation.lat.is_(None))
    unplaced_rows = bulk.read(connection, unplaced)[["other", "name"]]
    if pairs.empty and unplaced_rows.empty:
        return pairs[["id", "name"]]
    ours = _values(connection, own["id"] if len(unplaced_rows) else pairs["id"], "id")
    theirs = _values(connection, pd.concat([pairs["other"], unplaced_rows["other"]]), "other")
    both = pairs.merge(ours).merge(theirs, on=["other", *_WHAT], suffixes=("", "_other"))
    equal = pd.Series(np.isclose(both["value"], both["value_other"], rtol=1e-9, atol=0, equal_nan=True))
    is_source = both["named"] | (equal.groupby(both["name"]).transform("mean") >= 0.5)
    by_value = unplaced_rows.merge(theirs).merge(ours)
    return pd.concat([both[is_source], by_value])[["id", "name"]]


def _values(connection: sa.Connection, keys: pd.Series, label: str) -> pd.DataFrame:
    query = sa.select(
        Measurement.observation_id.label(label),
        Measurement.quantity,
        Measurement.wavelength,
        Measurement.value,
    )
    return bulk.read_for(connection, query, Measurement.observation_id, keys.unique())


def _of_casts(
    connection: sa.Connection,
    own: pd.DataFrame,
    sources: conditions.Condition,
    named: conditions.Condition,
    sensors: list[str],
) -> pd.DataFrame:
    """``id, name``: the processed rows whose cast is in the store, processed or not."""
    own = own.dropna(subset="time")
    # A table's sensor may be called only "lu", as may that of another team on the same ship.
    numbered = [name for name in sensors if re.search(r"\d{3}", name)]
    chosen = sources & Instrument.name.in_(sensors) & (named | Instrument.name.in_(numbered))
    recorded = (
        sa.select(SourceFile.name, Stream.start_time.label("start"), Stream.end_time.label("end"))
        .join_from(Stream, Instrument)
        .join(SourceFile, Stream.source_file_id == SourceFile.id)
    )
    # The times of the products differ from those of the frames if the clock was corrected.
    processed = (
        sa.select(SourceFile.name, Observation.time.label("start"), Observation.time.label("end"))
        .join_from(Product, Instrument)
        .join(Observation, Product.observation_id == Observation.id)
        .join(SourceFile, Observation.source_file_id == SourceFile.id)
    )
    casts = pd.concat([bulk.read(connection, one.where(chosen)) for one in (recorded, processed)]).dropna()
    cast, row = close_in_time(casts["start"] - _SECOND, casts["end"] + _SECOND, own["time"])
    found = pd.DataFrame({"id": own["id"].array[row], "name": casts["name"].array[cast]})
    radiometry = sa.select(Measurement.observation_id).where(Measurement.method.in_(_PROCESSED)).distinct()
    made = bulk.read_for(connection, radiometry, Measurement.observation_id, found["id"].unique())
    return found[found["id"].isin(made["observation_id"])]
