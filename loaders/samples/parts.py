"""Read a large table in parts, with the same result as if it were read whole."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ocval.common.load_options import LoadOptions
from ocval.core.samples.profiles import profile_leaders
from ocval.records import Samples

from ..text.places import row_depths, row_positions
from ..text.seabass_syntax import SeabassHeader
from ..text.table import Table
from ..text.times import row_times
from .fields import glossary_name
from .rows import RESERVED_FIELDS

#: A profile is cut if it has more values than this, with each row counted as three more.
MAX_PROFILE_VALUES = 6_000_000
_PLACE = ["time", "lat", "lon"]


def survey(table: Table, header: SeabassHeader, options: LoadOptions) -> None:
    """Note, in the table's state, the facts of this part that decide how every part is read."""
    for name in table.columns:
        if name == "station" or not (name in RESERVED_FIELDS or glossary_name(name)):
            table.holds_words(name)
            table.holds_numbers(name)
    row_positions(table, header, options.position)
    row_depths(table, header)
    row_times(table, header, options.timezone)


def whole_profiles(parts: Iterable[Samples]) -> Iterator[Samples]:
    """Move the end of each part to the next, if a profile continues there. It then stays one station."""
    following = iter(parts)
    held = next(following)
    for part in following:
        rows = len(held.observations)
        too_long = len(held.measurements) + 3 * rows > MAX_PROFILE_VALUES
        cut = rows if too_long else _start_of_shared_profiles(held.observations, part.observations)
        if cut:
            yield held if cut == rows else _rows(held, 0, cut)
        held = part if cut == rows else _joined(_rows(held, cut, rows), part)
    yield held


def _start_of_shared_profiles(earlier: pd.DataFrame, later: pd.DataFrame) -> int:
    """Return the last row before which the earlier rows can be cut without dividing a profile."""
    columns = ["cruise", "station", "depth", *_PLACE]
    rows = pd.concat([earlier[columns], later[columns]], ignore_index=True)
    # Rows of one time and place are one station in any case.
    if not rows["depth"].max() > rows["depth"].min() or (rows[_PLACE].nunique() <= 1).all():
        return len(earlier)
    labels = rows.groupby([rows["cruise"].str.casefold(), "station"], dropna=False).ngroup()
    index = np.arange(len(rows))
    last = pd.Series(index).groupby(profile_leaders(rows.assign(label=labels))).transform("max")
    ends = np.flatnonzero(np.maximum.accumulate(last.to_numpy()) == index)
    return int(ends[ends < len(earlier)].max(initial=-1)) + 1


def _rows(samples: Samples, start: int, stop: int) -> Samples:
    values = samples.measurements
    values = values[values["observation"].between(start, stop - 1)]
    return Samples(samples.observations[start:stop], values.assign(observation=values["observation"] - start))


def _joined(first: Samples, second: Samples) -> Samples:
    values = second.measurements
    moved = values.assign(observation=values["observation"] + len(first.observations))
    return Samples(
        pd.concat([first.observations, second.observations]), pd.concat([first.measurements, moved])
    )
