"""One declared command on the command line: its options as Typer's parameters, and how it is run."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ocval.cli import console
from ocval.commands import commands_of
from ocval.commands.declaration import DECLARED, REQUIRED, Caller, Command, Option
from ocval.common.settings import FLAG, SWITCH, choice, flag_of
from ocval.errors import UsageError

if TYPE_CHECKING:
    from ocval.export.rows import Rows

FORMAT = Option("format", choice("table", "csv", "json"), "How to print the rows.", "table", only_in="cli")


class Terminal(Caller):
    """Results go to stdout; notes, errors and progress go to stderr."""

    prints = True
    progress = staticmethod(console.progress)

    def __init__(self, named: str | None, format: str | None = None) -> None:
        super().__init__(named)
        #: The store as ``--db`` gave it.
        self.named = named
        self.format = format
        self.failed = False

    def show(self, rows: Rows, headline: Sequence[str] | None = None) -> None:
        from ocval.cli.output import print_rows

        print_rows(rows, self.format or "table", headline)

    def say(self, line: str) -> None:
        if not console.say(line):
            self.failed = True

    def note(self, line: str) -> None:
        console.note(line)

    def fail(self, message: str = "", *, listed: bool = False) -> None:
        self.failed = True
        if message:
            console.error(message)


def declared(name: str) -> dict[str, Command]:
    """Like ``commands_of``, but with the demo, which only the command line has."""
    if name != "demo":
        return commands_of(name)
    import ocval.cli.demo  # noqa: F401 (declares the command)

    return {name: DECLARED[name]}


def options_of_command(command: Command) -> list[Option]:
    return [*command.options("cli").values(), *([FORMAT] if command.shows_rows else [])]


def spelling(option: Option) -> list[str]:
    """The flags of an option, or the placeholder of an argument."""
    if option.positional:
        name = option.rule.metavar + "..." * option.rule.repeats
        return [name if option.default is REQUIRED else f"[{name}]"]
    flag = flag_of(option.name)
    if option.rule is SWITCH:
        return [f"{flag}/--no-{flag[2:]}"]
    return [flag, "-o"] if option.name == "output" else [flag]


def _parameter(option: Option) -> inspect.Parameter:
    """Typer only divides the words. The command's own rules convert and check them."""
    rule, default = option.rule, option.default_text
    remarks = [f"default: {default}"] * bool(default) + ["can repeat"] * (
        rule.repeats and not option.positional
    )
    shared: dict[str, Any] = {
        "help": f"{option.help} ({'; '.join(remarks)})" if remarks else option.help,
        "rich_help_panel": option.heading,
        "show_default": False,
    }
    if rule.choices:
        shared["autocompletion"] = lambda incomplete: [
            one for one in rule.choices if one.startswith(incomplete)
        ]
    kind: Any = bool if rule is SWITCH or rule is FLAG else list[str] if rule.repeats else str
    if option.positional:
        info = typer.Argument(metavar=rule.metavar, **shared)
    else:
        info = typer.Option(*spelling(option), metavar=rule.metavar or None, **shared)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=REQUIRED if option.default is REQUIRED else None,
        annotation=Annotated[kind | None, info],
    )


def callback(command: Command) -> Callable[..., None]:
    def run(_context: typer.Context, **given: Any) -> None:
        if _context.invoked_subcommand:
            if any(given.values()):
                raise UsageError(f"Put the options after '{_context.invoked_subcommand}'.")
            return
        if _context.args:
            raise UsageError(f"Too many arguments. Name the store first: ocval --db STORE {command.name}")
        format = given.pop("format", None)
        terminal = Terminal(
            _context.find_root().params["db"], format and FORMAT.rule.apply(format, "--format")
        )
        command.run(terminal, {name: value for name, value in given.items() if value not in ([], ())})
        if terminal.failed:
            raise typer.Exit(1)

    context = inspect.Parameter("_context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [context, *map(_parameter, options_of_command(command))]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run
