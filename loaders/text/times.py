"""The time of each row, from whichever fields and header keys a file has.

Times are seconds since 1970 here, with NaN for an unknown one, until `row_times` returns them.
"""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocval.common.arrays import Floats, Mask
from ocval.errors import InputError

from .clock import DAY, FIRST_YEAR, LAST_YEAR, LOCAL, parse_clock, parse_date, parse_zone, split_zone, to_utc
from .date_columns import dates_and_clocks, holds_dates, holds_serials, is_iso, times_of_day
from .seabass_syntax import SeabassHeader
from .table import Table

_TIMESTAMP_FIELDS = ("date_time", "datetime")
_DAY_OF_YEAR_FIELDS = ("sdy", "jd", "doy")
_ZONED_FIELDS = (*_TIMESTAMP_FIELDS, "time", "hour", "date")
TIME_FIELDS = (
    *_TIMESTAMP_FIELDS,
    *_DAY_OF_YEAR_FIELDS,
    *("date", "year", "month", "day", "time", "hour", "minute", "second"),
)

#: A header's time span is used for its samples only if it is within the match-up window [s].
MAX_HEADER_SPAN = 3 * 3600.0

NO_ZONE_WARNING = "The times state no zone, so UTC is assumed; give --timezone if it is another"
_ZONED = re.compile(r"(:\d\d|\d{6})(\.\d*)?\s*([ap]m)?\s*([\[(+-]|(?![ap]m)[a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class _Moment:
    """The start or the end that a header gives."""

    date: float
    #: Seconds after midnight UTC of that date.
    clock: float

    @property
    def time(self) -> float:
        return self.date + self.clock


def row_times(
    table: Table, header: SeabassHeader, zone: str | None = None, *, undated: bool = False
) -> tuple[NDArray[np.datetime64], Mask]:
    """Return each row's time, and a mask of the rows whose time of day is unknown and is set to midnight.

    ``zone`` applies to times that state no zone. Only an ``undated`` table may have no date at all.
    """
    dates, clocks = _dates_and_clocks(table, header)
    timed = table.has_any("clocks", clocks)
    if not table.has_any("dates", dates) and not undated:
        dates = _dates_from_header(table, header, clocks)
    if not timed:
        clocks = _clocks_from_header(header, dates)
    elif _only_midnights(table, "", clocks) and (_clocks_from_header(header, dates) != 0).all():
        clocks = np.full(len(table), np.nan)
    else:
        _warn_of_header_zone(table, header)
    untimed = np.isnan(dates + clocks)
    table.warn_of_rows(np.isnan(dates), "have no date, and are flagged no_time")
    table.warn_of_rows(untimed & ~np.isnan(dates), "have no time of day, and are flagged no_time")
    microseconds = np.nan_to_num(dates).astype(np.int64) * 10**6
    microseconds += np.rint(np.nan_to_num(clocks) * 1e6).astype(np.int64)
    times = np.where(np.isnan(dates), np.datetime64("NaT", "us"), microseconds.astype("datetime64[us]"))
    own = _column_zone(table)
    if own not in (None, LOCAL):
        local, zone = ~untimed & ~_cells_state_zone(table), own
    elif zone is not None or own == LOCAL:
        local = ~untimed & ~states_zone(table, header)
    else:
        return times, untimed
    if zone is None and local.any():
        raise InputError(
            "its times are local, and it does not say in which zone",
            "Give --timezone, such as +02:00 or Europe/Paris",
            line=header.lines.get("fields"),
        )
    times[local] = to_utc(times[local], zone)
    return times, untimed


def states_zone(table: Table, header: SeabassHeader) -> Mask:
    """Tell for each row whether its time, the unit of that field or the header names a zone."""
    own = _column_zone(table)
    if own != LOCAL and (own or _ZONED.search(header.get("start_time") or "")):
        return np.full(len(table), True)
    return _cells_state_zone(table)


def _column_zone(table: Table) -> str | None:
    units = [table.units.get(name, "") for name in _ZONED_FIELDS]
    if any(" since " in unit for unit in units):
        return "utc"
    return next(filter(None, (split_zone(unit)[1] for unit in units)), None)


def _cells_state_zone(table: Table) -> Mask:
    stated = np.full(len(table), False)
    for name in filter(table.__contains__, _ZONED_FIELDS):
        if is_iso(table, name):
            stated |= np.array([cell[-1] == "Z" for cell in table.columns[name]])
        else:
            stated |= table.map(name, lambda cell: bool(_ZONED.search(cell)), bool)
    return stated


def header_duration(header: SeabassHeader) -> float:
    """Return the seconds from the header's start to its end, or 0 if they are not those of one cast."""
    start, end = _header_span(header)
    return end.time - start.time if 0 <= end.time - start.time <= MAX_HEADER_SPAN else 0.0


def _dates_and_clocks(table: Table, header: SeabassHeader) -> tuple[Floats, Floats]:
    dates, clocks = np.full(len(table), np.nan), np.full(len(table), np.nan)
    dated = table.first(*_TIMESTAMP_FIELDS, "date", "day", *_DAY_OF_YEAR_FIELDS) or header.get("start_date")
    stamped = "time" in table and holds_dates(table, "time", serial=not dated)
    if name := table.first(*_TIMESTAMP_FIELDS, *["time"] * stamped, "date"):
        dates, clocks = dates_and_clocks(table, name)
        if name != "date" and "date" in table and np.isnan(dates).any():
            dates = _fill_missing(dates, dates_and_clocks(table, "date")[0])
        if ("hour" in table or ("time" in table and not stamped)) and _only_midnights(table, name, clocks):
            clocks = np.full(len(table), np.nan)
    if "time" in table and np.isnan(clocks).any() and not stamped:
        serial = name is not None and holds_serials(table, name)
        clocks = _fill_missing(clocks, times_of_day(table, "time", serial=serial))
    if "hour" in table and np.isnan(clocks).any():
        clocks = _fill_missing(clocks, _clocks_from_parts(table))
    if "month" in table and "day" in table and np.isnan(dates).any():
        dates = _fill_missing(dates, _dates_from_parts(table, header))
    if (name := table.first(*_DAY_OF_YEAR_FIELDS)) and not table.has_any("calendar dates", dates):
        dates = _dates_from_day_of_year(table, header, name)
    if name in _DAY_OF_YEAR_FIELDS and not table.has_any("written clocks", clocks):
        fractions = table.coordinates(name) % 1
        if table.anywhere("fractions of days", (fractions > 0).any()):
            clocks = np.round(fractions * DAY, 3)
    return dates, clocks


def _fill_missing(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(preferred), other, preferred)


def _only_midnights(table: Table, name: str, clocks: Floats) -> bool:
    """Tell whether all times so far are 00:00:00, which programs write for a date without a time."""
    if np.nan_to_num(clocks).any():
        table.reading.timed.add(name)
    return name not in table.reading.timed


def _checked_numbers(table: Table, name: str, low: float, high: float, *, whole: bool = True) -> Floats:
    numbers = table.coordinates(name)
    bad = (numbers < low) | (np.floor(numbers) > high) | (whole & (numbers % 1 > 0))
    table.refuse(bad, name, "which is impossible", f"Give a number from {low} to {high}")
    return numbers


def _clocks_from_parts(table: Table) -> Floats:
    clocks = 3600 * _checked_numbers(table, "hour", 0, 24, whole="minute" in table)
    if "minute" in table:
        clocks += 60 * _checked_numbers(table, "minute", 0, 60, whole=False)
    if "second" in table:
        clocks += np.nan_to_num(_checked_numbers(table, "second", 0, 60, whole=False))
    table.refuse(
        clocks >= DAY + 1, "hour", "which takes the time past midnight", "Use hour 0 of the next day"
    )
    return clocks


def _month_starts(years: Floats, months: Floats | float) -> Floats:
    elapsed = (years - 1970) * 12 + months - 1
    starts = np.nan_to_num(elapsed).astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")
    return np.where(np.isnan(elapsed), np.nan, starts.astype(np.int64))


def _dates_from_parts(table: Table, header: SeabassHeader) -> Floats:
    months, days = _checked_numbers(table, "month", 1, 12), _checked_numbers(table, "day", 1, 31)
    years = _years(table, header, (months - 1) * 30.5 + days)
    dates = _month_starts(years, months) + (days - 1) * DAY
    table.refuse(
        dates >= _month_starts(years, months + 1), "day", "which that month does not have", "Correct the date"
    )
    return dates


def _dates_from_day_of_year(table: Table, header: SeabassHeader, name: str) -> Floats:
    days = np.floor(_checked_numbers(table, name, 1, 366, whole=False))
    years = _years(table, header, days)
    dates: Floats = _month_starts(years, 1) + (days - 1) * DAY
    table.refuse(dates >= _month_starts(years, 13), name, "which that year does not have", "Correct the date")
    return dates


def _years(table: Table, header: SeabassHeader, days_of_year: Floats) -> Floats:
    if "year" in table:
        years = table.coordinates("year")
        years = np.where((years >= 0) & (years < 100), years + np.where(years < 50, 2000, 1900), years)
        bad = (years < FIRST_YEAR) | (years > LAST_YEAR) | (years % 1 > 0)
        table.refuse(bad, "year", "which is impossible", "Write it as yyyy")
        return years
    start = _header_date(header, "start_date")
    end = _header_date(header, "end_date")
    if math.isnan(start):
        return np.full(len(table), np.nan)
    (year, first_day), (last_year, last_day) = map(_year_and_day, (start, start if math.isnan(end) else end))
    if last_year <= year:
        return np.full(len(table), float(year))
    if last_year > year + 1 or last_day >= first_day:
        raise header.error(
            "end_date", "a year or more after the start, and rows have no year", "Add a year field"
        )
    return np.where(days_of_year < (first_day + last_day) / 2, float(last_year), float(year))


def _year_and_day(date: float) -> tuple[int, int]:
    calendar = np.datetime64(int(date), "s").item().timetuple()
    return calendar.tm_year, calendar.tm_yday


def _header_date(header: SeabassHeader, key: str) -> float:
    if (text := header.get(key)) is None:
        return math.nan
    try:
        return parse_date(text.partition("[")[0].strip())
    except ValueError:
        raise header.error(key, "which is not a date", "Write it as yyyymmdd") from None


def _header_clock(header: SeabassHeader, key: str) -> float:
    if (text := header.get(key)) is None:
        return math.nan
    try:
        return parse_clock(text)
    except ValueError:
        raise header.error(key, "which is not a time in a known zone", "Write it as hh:mm:ss[GMT]") from None


def _header_span(header: SeabassHeader) -> tuple[_Moment, _Moment]:
    start = _Moment(_header_date(header, "start_date"), _header_clock(header, "start_time"))
    date, clock = _header_date(header, "end_date"), _header_clock(header, "end_time")
    if math.isnan(clock):
        clock = start.clock
    if math.isnan(date):
        date = start.date + DAY * (clock < start.clock)
    return start, _Moment(date, clock)


def _dates_from_header(table: Table, header: SeabassHeader, clocks: Floats) -> Floats:
    if header.get("start_date") is None:
        if any(comment.startswith("Written by ocval") for comment in header.comments):
            # An export of samples that were loaded without a date.
            return np.full(len(table), np.nan)
        raise InputError(
            "neither its fields nor its header give a date, so it is not a file of samples",
            "If it is one, add date and time fields or /start_date",
            line=header.lines.get("fields"),
        )
    start, end = _header_span(header)
    if end.date == start.date:
        return np.full(len(table), start.date)
    span = end.time - start.time
    if not table.has_any("clocks", clocks) and 0 <= span <= MAX_HEADER_SPAN:
        return np.full(len(table), start.date)
    if 0 <= span < DAY:
        # Each time of day occurs once in the span: take the day that puts it nearest the middle.
        days: Floats = np.round((start.time + span / 2 - clocks) / DAY)
        return days * DAY
    return np.full(len(table), np.nan)


def _clocks_from_header(header: SeabassHeader, dates: Floats) -> Floats:
    start, end = _header_span(header)
    if not 0 <= end.time - start.time <= MAX_HEADER_SPAN:
        return np.full(len(dates), np.nan)
    return np.select([dates == start.date, dates == end.date], [start.clock, end.clock], np.nan)


def _warn_of_header_zone(table: Table, header: SeabassHeader) -> None:
    if not (zone := re.search(r"\[(.*)\]", header.get("start_time") or "")):
        return
    try:
        is_utc = parse_zone(zone[1]) == 0
    except ValueError:
        is_utc = False
    if not is_utc:
        table.warn(f"The header's times are in {zone[1]}, but the rows are read as UTC, as SeaBASS requires")
