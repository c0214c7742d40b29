"""Giving a method the options of its commands, and running a command from Python."""

import functools
import inspect
import logging
import os
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin

from ocval.api.wording import in_python_terms, reworded
from ocval.commands import commands_of
from ocval.commands.declaration import DECLARED, REQUIRED, Caller, Command, Option
from ocval.commands.inputs import SCENE, STORE, TABLE
from ocval.common.files import system_errors_explained
from ocval.common.interrupts import CtrlC
from ocval.common.settings import unknown
from ocval.errors import OcvalError, UsageError
from ocval.store.db.database import Store

_log = logging.getLogger(__name__)
_Method = TypeVar("_Method", bound=Callable[..., Any])

#: Of the generated part of a docstring, so that it fits the line when it is indented in a class.
_WIDTH = 100


class Kinds(dict[str, Command]):
    """The commands of a verb, by the name that Python gives them, such as ``camera-reduce``."""

    def __init__(self, verb: str) -> None:
        commands = commands_of(verb)
        if verb in commands:
            commands = {verb: commands[verb]}
        super().__init__(
            {name.removeprefix(verb).strip().replace(" ", "-"): one for name, one in commands.items()}
        )
        self._verb = verb

    def choose(self, kind: object) -> Command:
        if not isinstance(kind, str) or kind not in self:
            raise unknown(
                {"calibrate": "calibration", "correct": "correction"}.get(self._verb, self._verb), kind, self
            )
        return self[kind]


kinds_of = functools.cache(Kinds)


class _Program(Caller):
    def __init__(self, store: Store) -> None:
        self.store = store
        self.failures: list[str] = []

    def fail(self, message: str = "", *, listed: bool = False) -> None:
        if not listed:
            self.failures.append(message)


def run(store: Store, name: str, options: Mapping[str, Any], **arguments: Any) -> Any:
    """Run a command with a method's keywords and with its own arguments."""
    command, program = DECLARED[name], _Program(store)
    known, given = command.options("python"), {}
    for key, value in options.items():
        if key in known and key not in arguments:
            given[key] = value
        elif value is None or value is False:
            continue
        elif key in command.ignored:
            _log.warning("'%s' has no effect on %s.", key, name)
        else:
            raise _not_an_option(command, key, known.keys() - arguments.keys())
    result = command.run(program, {key: _with_home(value) for key, value in (given | arguments).items()})
    if program.failures:
        raise OcvalError("\n".join(program.failures))
    if program.notice and program.notice.out_of_date and hasattr(result, "attrs"):
        result.attrs["out_of_date"] = in_python_terms(str(program.notice))
    return result


def _not_an_option(command: Command, key: str, known: set[str]) -> UsageError:
    verb, _, kind = command.name.partition(" ")
    others = [name for name, one in kinds_of(verb).items() if name and key in one.options("python")]
    if kind and others and key not in command.options():
        return UsageError(
            f"The option '{key}' does not apply to {command.name}, only to {', '.join(others)}."
        )
    return unknown("option", key, sorted(known))


def _with_home(value: Any) -> Any:
    """Expand ``~/`` at the start of a path, as a shell does."""
    if isinstance(value, list):
        return list(map(_with_home, value))
    if isinstance(value, str | Path) and str(value).startswith(("~/", f"~{os.sep}")):
        return os.path.expanduser(value)  # noqa: PTH111 (a slash at the end marks a folder)
    return value


def method(verb: str) -> Callable[[_Method], _Method]:
    """Replace ``**options`` in a method's signature and docstring with the options of the verb's commands."""

    def decorate(function: _Method) -> _Method:
        written, kinds = inspect.signature(function, eval_str=True), kinds_of(verb)
        own = {name: one for name, one in written.parameters.items() if one.kind is not one.VAR_KEYWORD}
        options: dict[str, dict[str, Option]] = {}
        for kind, command in kinds.items():
            for name, one in command.options("python").items():
                if not (one.positional and "arguments" in own):
                    options.setdefault(name, {})[kind] = one
        keywords = [_keyword(name, by_kind) for name, by_kind in options.items() if name not in own]
        signature = written.replace(parameters=[*own.values(), *keywords])

        @functools.wraps(function)
        def call(*arguments: Any, **given: Any) -> Any:
            with CtrlC(), reworded(), system_errors_explained():
                try:
                    written.bind(*arguments, **given)
                except TypeError as error:
                    raise _wrong_call(function.__name__, list(own.values())[1:], given, error) from None
                return function(*arguments, **given)

        vars(call)["__signature__"] = signature
        call.__annotations__ = {name: one.annotation for name, one in list(signature.parameters.items())[1:]}
        call.__annotations__["return"] = signature.return_annotation
        call.__doc__ = _docstring(inspect.getdoc(function) or "", signature, options, kinds)
        return cast(_Method, call)

    return decorate


def _wrong_call(
    name: str, own: list[inspect.Parameter], given: Mapping[str, Any], error: TypeError
) -> UsageError:
    if "unexpected keyword" in str(error):
        names = [one.name for one in own if one.kind is not one.VAR_POSITIONAL]
        return unknown("option", next(key for key in given if key not in names), names)
    shown = ", ".join(str(one.replace(annotation=one.empty)) for one in own)
    return UsageError(f"{name}({shown}): {error}. help(db.{name}) describes the arguments.")


def _keyword(name: str, by_kind: Mapping[str, Option]) -> inspect.Parameter:
    """Where the kinds disagree on the default, the signature shows None."""
    annotation = functools.reduce(lambda a, b: a | b, (one.rule.type for one in by_kind.values())) | None
    first, *others = (None if one.default in (REQUIRED, ()) else one.default for one in by_kind.values())
    default = first if all(other == first for other in others) else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def type_name(annotation: Any) -> str:
    """A type as it is written in source code, without the names of modules."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(map(type_name, parts)))
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, parts))}]"
    if origin:
        return f"{origin.__name__}[{', '.join(map(type_name, parts))}]"
    return "None" if annotation in (None, NoneType) else str(annotation.__name__)


def _docstring(
    written: str, signature: inspect.Signature, options: Mapping[str, Mapping[str, Option]], kinds: Kinds
) -> str:
    """NumPy's style. The type is in the signature, so an entry gives the default and the meaning."""
    text, _, by_hand = written.partition("\n\nParameters\n----------\n")
    entries = []
    for name, parameter in list(signature.parameters.items())[1:]:
        if name in options:
            entries += _entries(
                "*" * (parameter.kind is parameter.VAR_POSITIONAL) + name, options[name], kinds
            )
        elif parameter.kind is parameter.VAR_POSITIONAL:
            entries.append(by_hand)
        else:
            entries += [name, *(_indented(f"'{kind}': {one.summary}") for kind, one in kinds.items())]
    return "\n".join([text, "", "Parameters", "-" * 10, *entries]) if entries else text


def _entries(name: str, by_kind: Mapping[str, Option], kinds: Kinds) -> list[str]:
    meanings: dict[str, list[str]] = {}
    for kind, one in by_kind.items():
        default = "" if one.default in (REQUIRED, None, (), "") else f" Default: {one.default!r}."
        scope = f"{one.heading}: " if one.heading in (TABLE, SCENE, STORE) else ""
        meanings.setdefault(scope + one.help + default, []).append(kind)
    lines = [name]
    for meaning, own in meanings.items():
        others = [kind for kind in kinds if kind not in own]
        which = f"not {', '.join(others)}" if len(others) < len(own) else ", ".join(own)
        lines.append(_indented(f"({which}) " * bool(others) + in_python_terms(meaning)))
    return lines


def _indented(text: str) -> str:
    if len(text) <= _WIDTH - 4:
        return " " * 4 + text
    return textwrap.fill(
        text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6, break_on_hyphens=False
    )
