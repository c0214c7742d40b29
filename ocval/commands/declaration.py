"""How a command is declared and run.

A command is a function. Its first parameter is the ``Caller``, and the default of every other parameter
declares it: ``argument``, ``option``, or ``group`` for the fields of a dataclass of settings. The docstring
is the help. The function gets only checked and converted values.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from ocval import DEFAULT_STORE
from ocval.common.progress import Progress, silent
from ocval.common.settings import Rule, flag_of, unknown
from ocval.errors import UsageError

if TYPE_CHECKING:
    from ocval.common.notice import Notice
    from ocval.export.rows import Rows
    from ocval.store.db.database import Store

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: The checked values of those options of a group that were given.
Given = dict[str, Any]
#: The default of an option that must be given.
REQUIRED: Any = inspect.Parameter.empty


class Caller:
    """What a command needs from whoever runs it. This base class shows nothing."""

    #: Whether ``show`` prints the rows.
    prints = False
    #: The format that the user asked for, if any: table, csv or json.
    format: str | None = None
    progress: Progress = staticmethod(silent)
    #: What the command's pages and files must say about its results; see ``shared.check_inputs``.
    notice: Notice | None = None

    def __init__(self, location: str | os.PathLike[str] | None = None) -> None:
        self.location = location or os.environ.get("OCVAL_DB") or DEFAULT_STORE

    @cached_property
    def store(self) -> Store:
        from ocval.store.db.database import Store

        return Store(self.location)

    @property
    def wants_data(self) -> bool:
        """Whether CSV or JSON is asked for. A program reads those, so they are shown even with no rows."""
        return self.format in ("csv", "json")

    def show(self, rows: Rows, headline: Sequence[str] | None = None) -> None:
        """Show rows. A table on a screen has only the ``headline`` columns."""

    def say(self, line: str) -> None:
        """Show a line of the result."""

    def note(self, line: str) -> None:
        """Show a remark that is not part of the result."""

    def fail(self, message: str = "", *, listed: bool = False) -> None:
        """Report a failure that does not stop the command.

        The command line exits with status 1. Python raises when the command ends, unless the failure is
        ``listed`` in the rows that the command returns.
        """


@dataclass(frozen=True)
class Option:
    name: str
    rule: Rule
    help: str
    default: Any = None
    heading: str = "Options"
    #: On the command line it is given by position.
    positional: bool = False
    #: Where it exists, if not everywhere.
    only_in: Literal["cli", "python"] | None = None

    @property
    def default_text(self) -> str:
        """The default as it is typed on the command line; empty if there is none."""
        if self.default in (REQUIRED, None, (), ""):
            return ""
        if isinstance(self.default, bool):
            return "on" if self.default else ""
        parts = self.default if isinstance(self.default, tuple) else [self.default]
        return ",".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)


@dataclass(frozen=True)
class Group:
    options: Sequence[Option]
    #: Makes the parameter's value from the options that were given.
    make: Callable[..., Any]


def option(default: Any, rule: Rule, help: str, **more: Any) -> Any:
    """Declare one option. ``more`` sets other fields of ``Option``."""
    return Option("", rule, help, default, **more)


def argument(rule: Rule, help: str, default: Any = REQUIRED, **more: Any) -> Any:
    return Option("", rule, help, default, "Arguments", positional=True, **more)


def group(*members: Any, make: Callable[..., Any] = dict) -> Any:
    """Declare many options: those of dataclasses of settings, and lists that ``options_of`` chose."""
    lists = (member if isinstance(member, list) else options_of(member) for member in members)
    return Group([one for options in lists for one in options], make)


def built(settings: type, *names: str) -> Any:
    """Declare the options of one dataclass, or only some of them. The command gets an instance."""
    return group(options_of(settings, *names), make=settings)


def options_of(settings: Any, *names: str, heading: str | None = None) -> list[Option]:
    """The options of a dataclass of settings. With ``names``, only those."""
    options, section = [], "Settings"
    for member in fields(settings):
        declared = member.metadata
        section = heading or declared["heading"] or section
        options.append(Option(member.name, declared["rule"], declared["help"], member.default, section))
    by_name = {one.name: one for one in options}
    return [by_name[name] for name in names] or options


@dataclass(frozen=True)
class Command:
    #: As it is typed, such as ``report validation``.
    name: str
    function: Callable[..., Any]
    help: str
    #: It shows rows, so the command line gives it ``--format``.
    shows_rows: bool
    #: Keywords that an earlier release accepted in Python, and that have no effect.
    ignored: Collection[str]

    @property
    def summary(self) -> str:
        return " ".join(self.help.split("\n\n")[0].split())

    def options(self, interface: Literal["cli", "python"] | None = None) -> dict[str, Option]:
        found = (
            one for _, own in self._parameters() for one in (own.options if isinstance(own, Group) else [own])
        )
        return {one.name: one for one in found if not interface or one.only_in in (None, interface)}

    def run(self, caller: Caller, given: Mapping[str, Any]) -> Any:
        """Check the options and run the command. An option that is None counts as not given."""
        options, values = self.options(), {}
        for name, value in given.items():
            if value is None:
                continue
            if name not in options:
                raise unknown("option", name, options)
            if (value := options[name].rule.apply(value, _subject(options[name], caller))) is not None:
                values[name] = value
        for one in options.values():
            if one.default is REQUIRED and one.name not in values:
                raise UsageError(f"{_subject(one, caller)} is required. {one.help}")
        arguments = {
            name: own.make(**{one.name: values[one.name] for one in own.options if one.name in values})
            if isinstance(own, Group)
            else values.get(name, own.default)
            for name, own in self._parameters()
        }
        return self.function(caller, **arguments)

    def _parameters(self) -> Iterator[tuple[str, Option | Group]]:
        for name, parameter in list(inspect.signature(self.function).parameters.items())[1:]:
            own = parameter.default
            yield name, own if isinstance(own, Group) else replace(own, name=name)


def _subject(one: Option, caller: Caller) -> str:
    """How an error names an option."""
    if not caller.prints:
        return f"The argument '{one.name}'"
    return one.rule.metavar if one.positional else flag_of(one.name)


DECLARED: dict[str, Command] = {}


def command(
    name: str, *, rows: bool = False, help: str | None = None, ignored: Collection[str] = ()
) -> Callable[[_Function], _Function]:
    """Declare a function as a command. Its help is its docstring, and ends with a line ``Example: ...``."""

    def declare(function: _Function) -> _Function:
        DECLARED[name] = Command(name, function, help or inspect.getdoc(function) or "", rows, ignored)
        return function

    return declare
