"""Settings that a user can change: declared once, for the command line, the API and the run record.

A group of settings is a frozen dataclass whose fields are made by ``setting``. This module and
those that declare groups import nothing heavy, because ``ocval --help`` reads them.
"""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from ocval.common.passwords import hidden
from ocval.errors import OcvalError, UsageError

_Value = TypeVar("_Value")

#: A message lists at most this many valid names.
_MAX_LISTED = 20


@dataclass(frozen=True)
class Rule:
    """What a setting accepts."""

    #: Takes text as typed, or a value from TOML, JSON or Python. Raises ValueError for a wrong one.
    convert: Callable[[Any], Any]
    #: Completes the sentence "The setting must be ...".
    expected: str
    metavar: str
    #: The type that the Python API declares.
    type: Any = str
    #: The option may be given several times, and ``convert`` gets a list.
    repeats: bool = False
    #: The valid words, for shell completion and for suggestions.
    choices: tuple[str, ...] = ()

    def apply(self, value: Any, subject: str) -> Any:
        """Convert a value, or raise ``UsageError`` with a sentence that starts with ``subject``."""
        try:
            return self.convert(value)
        except (TypeError, ValueError, AttributeError, OverflowError):
            given = value[0] if isinstance(value, list) and len(value) == 1 else value
            shown = repr(given) if len(repr(given)) <= 80 else f"this {type(given).__name__}"
            hint = suggestion(given, self.choices)
            raise UsageError(f"{subject} must be {self.expected}, not {shown}.{hint}") from None


def setting(default: _Value, rule: Rule, help: str, *, heading: str | None = None) -> _Value:
    """Declare one setting. A ``heading`` in ``--help`` covers this setting and the rest, up to the next."""
    return field(default=default, metadata={"rule": rule, "help": help, "heading": heading})


def check(given: Mapping[str, Any], *groups: Any, what: str = "setting") -> dict[str, Any]:
    """Convert the values that are not None, or raise ``UsageError`` naming the one that is wrong."""
    rules: dict[str, Rule] = {one.name: one.metadata["rule"] for group in groups for one in fields(group)}
    for name in given:
        if name not in rules:
            raise unknown(what, name, rules)
    return {
        name: rules[name].apply(value, f"The {what} {name}")
        for name, value in given.items()
        if value is not None
    }


def build(group: type[_Value], given: Mapping[str, Any]) -> _Value:
    """Make a group from those of the settings that belong to it."""
    names = {member.name for member in fields(cast(Any, group))}
    return group(**check({name: value for name, value in given.items() if name in names}, group))


def unknown(what: str, name: object, names: Collection[str]) -> UsageError:
    """The error for a name that does not exist, with the nearest one that does."""
    listed = f" Choose from {', '.join(names)}." if 0 < len(names) <= _MAX_LISTED else ""
    return UsageError(f"There is no {what} {name!r}.{suggestion(name, names)}{listed}")


def suggestion(name: object, names: Iterable[str]) -> str:
    """A sentence that proposes the most similar name; empty if none is similar."""
    from difflib import get_close_matches

    nearest = get_close_matches(str(name)[:80].lower(), list(names), 1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def flag_of(name: str) -> str:
    """How the command line spells a setting."""
    return f"--{name.replace('_', '-')}"


def require(condition: bool) -> None:
    if not condition:
        raise ValueError


def each(value: Any) -> list[Any]:
    """One value, or any nest of lists, arrays or Series, as a flat list."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value]
    return [item for part in value for item in each(part)]


def items(value: Any) -> list[Any]:
    """Like ``each``, but text is also divided at its commas."""
    require(not isinstance(value, Mapping))
    parts = (item.split(",") if isinstance(item, str) else [item] for item in each(value))
    found = (item.strip() if isinstance(item, str) else item for part in parts for item in part)
    return [item for item in found if not isinstance(item, str) or item]


def number(low: float, high: float = math.inf, metavar: str = "N") -> Rule:
    def convert(value: Any) -> float:
        require(not isinstance(value, bool) and low <= float(value) <= high and math.isfinite(float(value)))
        return float(value)

    limit = f" to {high:g}" if math.isfinite(high) else " up"
    return Rule(convert, f"a number from {low:g}{limit}", metavar, float)


def whole(low: int, high: float = math.inf, metavar: str = "N") -> Rule:
    real = number(low, high)

    def convert(value: Any) -> int:
        require(real.convert(value).is_integer())
        # A float cannot hold every large integer.
        return int(value if isinstance(value, Integral) or str(value).isdigit() else real.convert(value))

    return Rule(convert, real.expected.replace("number", "whole number"), metavar, int)


def span(low: float, high: float = math.inf, metavar: str = "FROM,TO") -> Rule:
    end = number(low, high)

    def convert(value: Any) -> tuple[float, float]:
        start, stop = map(end.convert, items(value))
        require(start < stop)
        return start, stop

    return Rule(convert, end.expected.replace("a number", "two rising numbers"), metavar, NUMBERS)


def choice(*names: str) -> Rule:
    return Rule(
        lambda value: names[names.index(value.strip().lower())],
        " or ".join(names) if len(names) <= 4 else f"one of {', '.join(names)}",
        "|".join(names),
        cast(Any, Literal)[names],
        choices=names,
    )


def either(first: Rule, second: Rule) -> Rule:
    def convert(value: Any) -> Any:
        try:
            return first.convert(value)
        except (TypeError, ValueError, AttributeError):
            return second.convert(value)

    expected, metavar = f"{first.expected}, or {second.expected}", f"{first.metavar}|{second.metavar}"
    return Rule(convert, expected, metavar, first.type | second.type, choices=first.choices + second.choices)


def several(rule: Rule, split: Callable[[Any], list[Any]] = items) -> Rule:
    """One value or many. Where a value may hold a comma, give ``split=each``."""
    many = cast(Any, Iterable)[rule.type]
    return replace(
        rule,
        convert=lambda value: tuple(map(rule.convert, split(value))),
        type=rule.type | many,
        repeats=True,
    )


def path(metavar: str = "FILE", kind: Callable[[str], Any] = Path) -> Rule:
    """A file or folder. An empty name is the same as none."""

    def convert(value: Any) -> Any:
        name = os.fspath(value)
        require(isinstance(name, str) and "\0" not in name)
        if kind is Path and "://" in name and hidden(name) != name:
            # As a path it would be shown, stored or created with its password.
            raise OcvalError(f"{hidden(name)} is a URL, not a file. To name the store, use --db.")
        return kind(name) if name else None

    return Rule(convert, "a path", metavar, str | os.PathLike[str])


def _position(value: Any) -> tuple[float, float]:
    lat, lon = items(value)
    east = number(-180, 360).convert(lon)
    return number(-90, 90).convert(lat), east - 360 * (east > 180)


def _switch(value: Any) -> bool:
    require(value in (True, False))
    return bool(value)


def _text(value: Any) -> str:
    require(bool(value.strip()) and value.isprintable())
    return str(value.strip())


def _date(value: Any) -> str | None:
    if value:
        datetime.fromisoformat(str(value))
    return str(value) if value else None


#: The type of a setting that is a fixed count of numbers, which can also be written with commas.
NUMBERS = Sequence[float] | str
#: The type of a setting that has a value for each of some wavelengths.
BY_WAVELENGTH = dict[float, float] | str

TEXT = Rule(_text, "text", "TEXT")
#: Text that is kept as it is, such as a title or a reason. It may be empty.
REMARK = Rule(lambda value: "" + value, "text", "TEXT")
#: On the command line, ``--name`` and ``--no-name``.
SWITCH = Rule(_switch, "true or false", "", bool)
#: On the command line, only ``--name``.
FLAG = replace(SWITCH)
POSITION = Rule(_position, "latitude and longitude in degrees, as 42.3,-9.46", "LAT,LON", NUMBERS)
DATE = Rule(_date, "a date like 2016-05-01", "DATE", str | date)
