"""The filters that queries, reports and exports share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from ocval.common.quantities import lookup
from ocval.common.sensors import sensor_name
from ocval.common.settings import NUMBERS, Rule, check, each, require, setting, several, whole
from ocval.errors import UsageError

#: Each value is a parameter of one SQL statement, and each wavelength is a level of an expression. Both
#: databases limit the parameters, and SQLite also limits the levels.
_MAX_VALUES, _MAX_WAVELENGTHS = 10_000, 900


def _any_of(rule: Rule, most: int = _MAX_VALUES) -> Rule:
    many = several(rule, each)

    def convert(value: Any) -> tuple[Any, ...]:
        if len(values := tuple(many.convert(value))) > most:
            raise UsageError(f"A filter of this kind takes at most {most:,} values. Ask for them in parts.")
        return values

    return replace(many, convert=convert)


def _name(value: Any) -> str:
    require(b"\0" not in str(value).encode())
    return str(value).strip()


def _quantities(value: Any) -> tuple[str, ...]:
    """Each name, and also the glossary's name for it, because ``chl_a`` may be stored under either."""
    names = [name.lower() for name in NAMES.convert(value)]
    return tuple(dict.fromkeys([*(known.name for name in names if (known := lookup(name))), *names]))


def _start(value: str | date) -> datetime:
    time = datetime.fromisoformat(str(value).strip())
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _end(value: str | date) -> datetime:
    """A date with no time means the end of that day."""
    whole_day = len(str(value).strip()) <= len("2007-05-25")
    return _start(value) + (timedelta(days=1, microseconds=-1) if whole_day else timedelta())


def _bbox(value: str | Iterable[float]) -> tuple[float, float, float, float]:
    west, south, east, north = map(float, value.split(",") if isinstance(value, str) else value)
    require(-90 <= south <= north <= 90 and -180 <= west <= 360 and -180 <= east <= 360)
    if east - west >= 360:
        return -180.0, south, 180.0, north
    return west - 360 * (west > 180), south, east - 360 * (east > 180), north


NAMES = _any_of(Rule(_name, "a name", "NAME"))
SENSORS = _any_of(Rule(lambda value: sensor_name(_name(value)), "a name", "NAME"))
_RUN = replace(whole(0, 2**53, "RUN"), expected="the number of a run")
_TIME = Rule(_start, "an ISO 8601 date or time, such as 2007-05-25 or 2007-05-25T18:00", "TIME", str | date)


@dataclass(frozen=True)
class Filters:
    """A row must pass every filter that is set. A filter with several values accepts any of them."""

    quantity: tuple[str, ...] = setting(
        (), replace(NAMES, convert=_quantities), "Only this quantity, such as rrs or chl.", heading="Filters"
    )
    wavelength: tuple[float, ...] = setting(
        (),
        _any_of(Rule(float, "a wavelength in nm", "NM", float), _MAX_WAVELENGTHS),
        "Only wavelengths that round to this one [nm].",
    )
    method: tuple[str, ...] = setting((), NAMES, "Only this in-situ method, such as hplc.")
    cruise: tuple[str, ...] = setting((), NAMES, "Only this cruise. Letter case does not matter.")
    station: tuple[str, ...] = setting((), NAMES, "Only stations of this name.")
    site: tuple[str, ...] = setting((), NAMES, "Only this site: a place with repeated visits, such as AAOT.")
    source: tuple[str, ...] = setting((), NAMES, "Only this file, or this data source, such as moby.")
    sensor: tuple[str, ...] = setting((), SENSORS, "Only this satellite sensor, such as MODIS or MODIS-Aqua.")
    cast: tuple[str, ...] = setting(
        (), _any_of(Rule(_name, "an id or a name", "ID", str | int)), "Only this cast, by its id or name."
    )
    instrument: tuple[str, ...] = setting((), NAMES, "Only this field radiometer, such as SAM_8595.")
    run: tuple[int, ...] = setting((), _any_of(_RUN), "Only what this run made, even if it is superseded.")
    year: tuple[int, ...] = setting(
        (), _any_of(Rule(lambda value: date(int(value), 1, 1).year, "a year", "YYYY", int)), "Only this year."
    )
    start: datetime | None = setting(None, _TIME, "From this ISO 8601 date or time [UTC].")
    end: datetime | None = setting(
        None, replace(_TIME, convert=_end), "Up to and including this date or time [UTC]."
    )
    bbox: tuple[float, float, float, float] | None = setting(
        None,
        Rule(_bbox, "WEST,SOUTH,EAST,NORTH in degrees", "W,S,E,N", NUMBERS),
        "Only this area: west, south, east, north [degrees]. It may cross the date line.",
    )
    as_of: int | None = setting(None, _RUN, "Use the store as it was after this run.")

    @classmethod
    def parse(cls, **given: Any) -> Filters:
        """Build filters from values as a person types them."""
        return cls(**check(given, cls, what="filter"))

    @classmethod
    def from_text(cls, texts: Mapping[str, str]) -> Filters:
        """The filters that ``in_use`` described."""
        several = {field.name for field in fields(cls) if field.default == ()}
        return cls.parse(
            **{name: text.split(", ") if name in several else text for name, text in texts.items()}
        )

    def in_use(self) -> dict[str, str]:
        """The filters that are set, as text."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: _text(value) for name, value in values.items() if value not in (None, ())}


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    return f"{value:g}" if isinstance(value, float) else str(value)
