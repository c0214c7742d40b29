"""Messages name options and commands as the command line does. This puts them in Python's terms."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ocval.commands import VERBS, commands_of
from ocval.commands.declaration import Option
from ocval.common.passwords import hidden
from ocval.common.settings import FLAG, SWITCH
from ocval.errors import InputError, OcvalError

_COMMAND = re.compile(r"'ocval ([a-z][^'\n]*)'")
#: An option, and the word after it. The option starts a word, so that it is no part of a file's name.
_OPTION = re.compile(r"(?<![^\s(])--([a-z][a-z\d-]*)(?![\w/]|\.\w)(?:([ =])([^\s;)]*[^\s;).,:]))?")
#: A number, a list of numbers, a placeholder in capitals, or NAME=VALUE.
_VALUE = re.compile(r"[-+]?\d[\d.,:e+-]*|[A-Z][A-Z_,=]+(\.\w+)?|[\w.]+=\S+")


@cache
def _options() -> dict[str, list[Option]]:
    found: dict[str, list[Option]] = {}
    for verb in VERBS:
        for command in commands_of(verb).values():
            for name, one in command.options().items():
                found.setdefault(name, []).append(one)
    return found


def in_python_terms(text: str) -> str:
    """``--max-hours 1`` becomes ``max_hours=1``; ``'ocval query casts'`` becomes ``db.query('casts')``."""
    return _OPTION.sub(_keyword, _COMMAND.sub(_call, hidden(text)))


def _keyword(match: re.Match[str]) -> str:
    name, word = match[1].replace("-", "_"), match[3] or ""
    rest = f"{match[2]}{word}" if word else ""
    if name not in _options():
        return f"{name[3:]}=False{rest}" if name.startswith("no_") and name[3:] in _options() else match[0]
    rules = [one.rule for one in _options()[name]]
    if all(rule is FLAG or rule is SWITCH for rule in rules):
        return f"{name}=True{rest}"
    if word and (match[2] == "=" or _VALUE.fullmatch(word) or any(word in rule.choices for rule in rules)):
        return f"{name}={_literal(word)}"
    return f"{name}={rest or ''}"


def _literal(word: str) -> str:
    return word if re.fullmatch(r"-?\d+(\.\d+)?|[A-Z_]+|['\"].*", word) else repr(word)


def _call(match: re.Match[str]) -> str:
    verb, *words = match[1].split()
    if words and (verb, words[0]) == ("shade", "table"):
        verb, words = "shade_table", words[1:]
    elif words and verb == "db":
        verb, *words = words
    elif words[:1] == ["camera"]:
        words = ["-".join(words[:2]), *words[2:]]
    if verb in ("demo", "upgrade"):
        return match[0]
    arguments, keywords = [], []
    while words:
        word = words.pop(0)
        name = word.removeprefix("--").replace("-", "_")
        if not word.startswith("--"):
            arguments.append(_literal(word))
        elif words and not any(one.rule is FLAG or one.rule is SWITCH for one in _options().get(name, ())):
            keywords.append(f"{name}={_literal(words.pop(0))}")
        else:
            keywords.append(f"{name}=True")
    return f"db.{verb}({', '.join(arguments + keywords)})"


class _Rewording(logging.Handler):
    """The first handler of the logger ``ocval``. It changes the record that the others then get."""

    def __init__(self, *, alone: bool) -> None:
        super().__init__()
        self._alone = alone

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args = in_python_terms(record.getMessage()), None
        # Python prints a warning only if it finds no handler at all, and now it finds this one.
        if self._alone and logging.lastResort and record.levelno >= logging.lastResort.level:
            logging.lastResort.handle(record)


@contextmanager
def reworded() -> Iterator[None]:
    """Put the errors and warnings of a call in Python's terms."""
    logger = logging.getLogger("ocval")
    handler = _Rewording(alone=not logger.hasHandlers())
    logger.handlers.insert(0, handler)
    try:
        yield
    except InputError as error:
        error.args = error.cause, error.fix = in_python_terms(error.cause), in_python_terms(error.fix)
        raise
    except OcvalError as error:
        error.args = (in_python_terms(str(error)),)
        raise
    finally:
        logger.removeHandler(handler)
