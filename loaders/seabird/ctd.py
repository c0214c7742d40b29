"""Sea-Bird CTD files: converted data (``.cnv``) and bottle summaries (``.btl``)."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.memory import Budget, Cost
from ocval.core.samples.profiles import profile_leaders
from ocval.errors import InputError
from ocval.records import Loader, Records
from ocval.source import Source

from ..text.decoding import head_lines, read_lines
from ..text.limits import SAMPLES, budget_for, check_columns, header_lines
from ..text.table import shown
from .header import SeabirdHeader, parse_header
from .rows import CELL_WIDTH, Rows, by_name, cells, drift_km, numbers, to_records
from .times import from_start_clock, parse_stamp, scan_times

# Converted files: a CTD's profile, or the time series of a thermosalinograph or a mooring

#: These files have the same header: alone, or above the scans that a bottle file averages.
_COMPANIONS = (".hdr", ".ros")
#: Longest duration and drift [km] of one profile, and of a short cast at one depth.
_PROFILE_LIMITS = (pd.Timedelta(hours=8), 10.0)
_FIXED_DEPTH_LIMITS = (pd.Timedelta(minutes=10), 0.2)
_FIXED_DEPTH_RANGE = 2.0
#: The rows are held as numbers, and become measurements a part at a time.
CNV_COST = Cost(line=750, character=1, cell=32)


def _recognise_cnv(source: Source) -> bool:
    keys = parse_header(head_lines(source)).keys
    return "name 0" in keys and "nquan" in keys and source.path.suffix.lower() not in _COMPANIONS


def _read_cnv(source: Source) -> Records:
    if parse_header(head_lines(source)).keys.get("file_type", "").lower() == "binary":
        raise InputError(
            "it is a binary cnv file", "Turn it into ASCII with Translate, in SBE Data Processing"
        )
    # The software always writes a Windows code page, so that warning is dropped.
    budget = budget_for(source, CNV_COST)
    lines, _ = read_lines(source, budget)
    header = parse_header(header_lines(lines, "*END*"))
    rows = _rows(header, lines, budget)
    del lines
    times = scan_times(header, rows.columns, len(rows.lines), source.options.timezone)
    return to_records(source, header, rows, times, adjust=_keep_together if header.profiler else None)


def _rows(header: SeabirdHeader, lines: Sequence[str], budget: Budget) -> Rows:
    described = [value.partition(":") for key, value in header.keys.items() if re.fullmatch(r"name \d+", key)]
    if len(described) != header.number("nquan", 0):
        raise header.error("nquan", f"but {len(described)} columns are named")
    check_columns(len(described), header.lines.get("nquan"))
    body = {number: text for number, text in enumerate(lines, 1) if number > header.length and text.strip()}
    if body and not re.search(r"\d", body[min(body)]):
        # A row of headings was added above the numbers.
        del body[min(body)]
    if not body:
        raise InputError("there are no rows under the header", "Copy or convert the file again")
    budget.add(cells=len(body) * len(described))
    if len(body) != (stated := header.number("nvalues", len(body))):
        header.warnings.append(f"The header counts {stated:.0f} rows, but the file has {len(body)}")
    if lines[-1].strip() and len({len(text) for text in list(body.values())[-3:]}) == 2:
        header.warnings.append("The last row may be cut short")
    units = {
        name.strip().lower(): unit[1].rpartition(",")[2].strip()
        for name, _, description in described
        if (unit := re.search(r"\[(.+?)\]", description))
    }
    headings = [name.strip() for name, _, _ in described]
    return Rows(list(body), by_name(headings, _table(body, len(described)), header), units)


def _table(body: dict[int, str], count: int) -> Floats:
    with suppress(ValueError):
        if (table := np.loadtxt(list(body.values()), comments=None, ndmin=2)).shape[1] == count:
            return table
    return np.fromiter((numbers(text, count, line) for line, text in body.items()), (float, count), len(body))


def _keep_together(observations: pd.DataFrame, warnings: list[str]) -> None:
    """Give all rows of a cast one time and position, if they would otherwise become separate stations."""
    placed = observations.dropna(subset=["time", "lat", "lon", "depth"])
    where = ["time", "lat", "lon"]
    if placed.empty or len(placed.iloc[profile_leaders(placed.assign(label=0))].drop_duplicates(where)) == 1:
        return
    longest, farthest = (
        _PROFILE_LIMITS if np.ptp(placed["depth"]) >= _FIXED_DEPTH_RANGE else _FIXED_DEPTH_LIMITS
    )
    if placed["time"].max() - placed["time"].min() <= longest and drift_km(placed) <= farthest:
        for name in where:
            observations.loc[placed.index, name] = placed[name].iloc[0]
        warnings.append("Every row takes the time and place of the first, so that the cast is one station")


CNV_LOADER = Loader("seabird-cnv", _recognise_cnv, _read_cnv, priority=5)


# Bottle summaries: the CTD's readings as each bottle closed

#: A second "Bottle" is the heading of the serial numbers.
_HEADINGS = re.compile(r"\s*Bottle\s+(?:Bottle\s+)?Date(.*)", re.IGNORECASE)
_AVERAGES = re.compile(r"(\d+)\s+(?:\S+\s+)?([a-z]{3} +\d\d? +\d{4})(.*)\(avg\)", re.IGNORECASE)
_DEVIATIONS = re.compile(r"(\d\d?:\d\d:\d\d)(.*)\(sdev\)", re.IGNORECASE)
_NOT_KEPT = re.compile(r"Position\s.*|.*\((?:min|max)\)|", re.IGNORECASE)


@dataclass(frozen=True)
class _Bottle:
    position: str
    seconds: float
    #: The number and the cells of its two lines.
    averages: tuple[int, str]
    deviations: tuple[int, str]


def _recognise_btl(source: Source) -> bool:
    lines = head_lines(source)
    header = parse_header(lines)
    return bool(header.keys and any(map(_HEADINGS.match, lines[header.length : header.length + 1])))


def _read_btl(source: Source) -> Records:
    budget = budget_for(source, SAMPLES)
    lines, _ = read_lines(source, budget)
    header = parse_header(header_lines(lines, "*END*"))
    bottles = list(_bottles(lines, header.length + 1))
    if not bottles:
        raise InputError("it lists no bottle", "Leave it out if none was closed, or copy it again")
    headings = _headings(lines[header.length], bottles)
    count = len(headings)
    check_columns(count, header.length + 1)
    budget.add(cells=2 * len(bottles) * count)
    averages = [numbers(text, count, line) for line, text in (one.averages for one in bottles)]
    # Columns that Bottle Summary derives from the averages have no standard deviation.
    deviations = [
        numbers(text, count, line, blanks=True) for line, text in (one.deviations for one in bottles)
    ]
    rows = Rows(
        [bottle.averages[0] for bottle in bottles],
        by_name(headings, np.array(averages), header),
        deviations=by_name(headings, np.array(deviations), header),
    )
    times = from_start_clock(header, np.array([one.seconds for one in bottles]), source.options.timezone)
    return to_records(source, header, rows, times, [bottle.position for bottle in bottles])


def _headings(line: str, bottles: Sequence[_Bottle]) -> list[str]:
    text = _HEADINGS.sub(r"\1", line).rstrip()
    if len(text.split()) == len(bottles[0].averages[1].split()) and len(text) % CELL_WIDTH:
        return text.split()
    if not (headings := cells(text, -(-len(text) // CELL_WIDTH))):
        raise InputError("no column is named after the date", "Run Bottle Summary again")
    return headings


def _bottles(lines: Sequence[str], start: int) -> Iterator[_Bottle]:
    stripped = enumerate(map(str.strip, lines[start:]), start + 1)
    kept = ((line, text) for line, text in stripped if not _NOT_KEPT.fullmatch(text))
    for line, text in kept:
        next_line, next_text = next(kept, (line, ""))
        averages, deviations = _AVERAGES.fullmatch(text), _DEVIATIONS.fullmatch(next_text)
        if not averages or not deviations:
            raise InputError(
                f"{shown(text)} does not start a bottle's two rows, (avg) and (sdev)",
                "Correct it or, if the file is cut short, copy it again",
                line=line,
            )
        if np.isnan(seconds := parse_stamp(stamp := f"{averages[2]} {deviations[1]}")):
            raise InputError(f"{shown(stamp)} is not a time", "Correct it", line=line)
        yield _Bottle(averages[1], seconds, (line, averages[3]), (next_line, deviations[2]))


BTL_LOADER = Loader("seabird-btl", _recognise_btl, _read_btl, priority=5)
