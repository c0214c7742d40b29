"""Parse a column of dates, timestamps or times of day. The format is decided from all of its cells."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.errors import InputError

from .clock import (
    DATE_ORDERS,
    DAY,
    FIRST_YEAR,
    LAST_YEAR,
    SERIAL,
    is_serial,
    needs_order,
    order_in,
    parse_clock,
    parse_date,
    split_timestamp,
    split_zone,
)
from .table import Table, shown

#: The day that a spreadsheet numbers 25569 is 1970-01-01.
_SERIAL_EPOCH = 25569
_SERIAL_YEARS = (18264, 55000)
_SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": DAY}
_SINCE = re.compile(rf"({'|'.join(_SECONDS)})s? since (.+)")
_ISO_LINES = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?Z?\n)++")
#: What a spreadsheet puts before a time that has no date.
_NO_DATE = re.compile(r"1899-12-3[01]|1900-01-0[01]|1904-01-01")


def dates_and_clocks(table: Table, name: str) -> tuple[Floats, Floats]:
    """Return the start of each row's day [s since 1970], and its time of day [s] or NaN."""
    seconds = _iso_seconds(table, name)
    if seconds is None:
        seconds = _seconds_from_epoch_unit(table, name)
    if seconds is not None:
        return seconds // DAY * DAY, seconds % DAY
    order = _date_order(table, name)
    dates = _parse_column(
        table,
        name,
        lambda cell: _date_part(table, cell, order or _unit_format(table, name)),
        "a date",
        "Write it as yyyy-mm-dd, or give its unit, such as mmddyy or 'seconds since 1970-01-01'",
    )
    return dates, _parse_column(
        table, name, _clock_part, "a date and time", "Write it as yyyy-mm-dd hh:mm:ss"
    )


def times_of_day(table: Table, name: str, *, serial: bool) -> Floats:
    """Return seconds after midnight. With ``serial`` dates, a number below 1 is a fraction of a day."""
    form, cells = _unit_format(table, name), _distinct_cells(table, name)
    if (serial or form.startswith("hh:")) and _all_match(table, cells, r"0(\.\d*)?|\d\.\d+[eE]-\d+"):
        return np.round(table.coordinates(name) * DAY)
    if cells and not form and _all_match(table, cells, r"[012]?\d[0-5]\d"):
        table.warn(f"{name} has no unit, and is read as hhmm")
        form = "hhmm"
    fix = "Write it as hh:mm:ss, or give its unit as hhmm, hhmmss, hh.mm or hours (in a table, with --column)"
    return _parse_column(
        table, name, lambda cell: parse_clock(split_timestamp(cell)[1] or cell, form), "a time of day", fix
    )


def holds_dates(table: Table, name: str, *, serial: bool) -> bool:
    """Tell whether a field called ``time`` holds more than the time of day."""
    if _SINCE.match(table.units.get(name, "").lower()):
        return True
    first = next((cell.strip() for cell in table.columns[name] if not table.fill.is_missing(cell)), "")
    if SERIAL.fullmatch(first):
        return serial and not _unit_format(table, name)
    if split_timestamp(first)[1]:
        return not _NO_DATE.match(first)
    return ":" not in first and any(_try_date(first, order) for order in DATE_ORDERS)


def holds_serials(table: Table, name: str) -> bool:
    first = next((cell.strip() for cell in table.columns[name] if not table.fill.is_missing(cell)), "")
    return is_serial(first, _unit_format(table, name))


def is_iso(table: Table, name: str) -> bool:
    return bool(_ISO_LINES.fullmatch("\n".join(table.columns[name].tolist()) + "\n"))


def _all_match(table: Table, cells: Sequence[str], pattern: str) -> bool:
    return not table.anywhere(
        f"times unlike {pattern}", not all(re.fullmatch(pattern, cell) for cell in cells)
    )


def _unit_format(table: Table, name: str) -> str:
    form = split_zone(table.units.get(name, ""))[0]
    return "" if form in ("none", "unitless") else form


def _distinct_cells(table: Table, name: str) -> list[str]:
    return [cell.strip() for cell in pd.unique(table.columns[name]) if not table.fill.is_missing(cell)]


def _iso_seconds(table: Table, name: str) -> Floats | None:
    """Fast path for a column of ISO 8601 timestamps. Return None for any other column."""
    if not is_iso(table, name):
        return None
    try:
        times = np.array([cell.removesuffix("Z") for cell in table.columns[name]], dtype="datetime64[us]")
    except ValueError:
        return None
    return times.astype(np.int64) / 1e6


def _seconds_from_epoch_unit(table: Table, name: str) -> Floats | None:
    """Read a unit such as ``days since 1950-01-01``."""
    if not (since := _SINCE.match(table.units.get(name, "").lower())) or table.holds_words(name):
        return None
    date, clock = split_timestamp(since[2].strip())
    try:
        epoch = parse_date(split_zone(date)[0]) + (parse_clock(clock) if clock else 0)
    except ValueError:
        raise InputError(f"{name} is counted from {shown(since[2])}", "Write that as yyyy-mm-dd") from None
    counts = table.coordinates(name)
    first, last = ((year - 1970) * 365.25 * DAY - epoch for year in (FIRST_YEAR, LAST_YEAR))
    step = _SECONDS[since[1]]
    table.refuse(
        (counts < first / step) | (counts > last / step), name, "which is not a date", "Check its unit"
    )
    return np.round(epoch + counts * step, 3)


def _serial_seconds(cell: str) -> float:
    if not _SERIAL_YEARS[0] <= float(cell) <= _SERIAL_YEARS[1]:
        raise ValueError(cell)
    return round((float(cell) - _SERIAL_EPOCH) * DAY)


def _date_part(table: Table, cell: str, form: str) -> float:
    if is_serial(cell, form):
        table.warn("Dates of five digits are read as a spreadsheet's days since 1900")
        return _serial_seconds(cell) // DAY * DAY
    return parse_date(split_timestamp(cell)[0], form)


def _clock_part(cell: str) -> float:
    if SERIAL.fullmatch(cell):
        return _serial_seconds(cell) % DAY if "." in cell else math.nan
    clock = split_timestamp(cell)[1]
    return parse_clock(clock) if clock else math.nan


def _try_date(date: str, order: str) -> float | None:
    try:
        return parse_date(date, order)
    except ValueError:
        return None


def _date_order(table: Table, name: str) -> str | None:
    """Take the order from the dates if they show it, otherwise from the unit, otherwise from the option."""
    dates = list(filter(needs_order, {split_timestamp(cell)[0] for cell in _distinct_cells(table, name)}))
    if not dates:
        return None
    reading, form = table.reading, _unit_format(table, name)
    stated = reading.date_order or order_in(form) or reading.options.date_order
    days = {order: [_try_date(date, order) for date in dates] for order in DATE_ORDERS}
    fewest = min(own.count(None) for own in days.values())
    orders = [order for order in DATE_ORDERS if days[order].count(None) == fewest]
    if stated not in orders and any(days[order] != days[orders[0]] for order in orders):
        _refuse_ambiguous(table, name, orders)
    if reading.date_order is None and len(orders) == 1:
        reading.date_order = orders[0]
    return reading.date_order or (stated if stated in orders else orders[0])


def _refuse_ambiguous(table: Table, name: str, orders: Sequence[str]) -> None:
    def differs(cell: str) -> bool:
        return len({_try_date(split_timestamp(cell)[0], order) for order in orders}) > 1

    table.refuse(
        table.map(name, differs, bool),
        name,
        f"which could be {' or '.join(DATE_ORDERS[order] for order in orders)}",
        f"Give --date-order {' or '.join(orders)}",
    )


def _parse_column(table: Table, name: str, parse: Callable[[str], float], kind: str, fix: str) -> Floats:
    def parse_cell(cell: str) -> float:
        try:
            return math.nan if table.fill.is_missing(cell) else parse(cell)
        except ValueError:
            return math.inf

    seconds = table.map(name, parse_cell, float)
    table.refuse(np.isinf(seconds), name, f"which is not {kind}", fix)
    return seconds
