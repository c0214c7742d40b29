"""Typer's tree of commands, made from the declarations. A command is built only when it is used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ocval import __version__
from ocval.cli.console import printable
from ocval.commands import SUBGROUPS, VERBS

COMMANDS = {"demo": "Run the whole chain on a simulated cruise.", **VERBS}


def _write_options(command: Any, context: Any, formatter: Any) -> None:
    """The arguments and options of a help page, under their headings."""
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for parameter in command.get_params(context):
        if record := parameter.get_help_record(context):
            sections.setdefault(getattr(parameter, "rich_help_panel", None) or "Options", []).append(record)
    for heading, records in sections.items():
        if records:
            with formatter.section(heading):
                formatter.write_dl(records)


@contextmanager
def _passwords_hidden() -> Iterator[None]:
    """Typer's usage errors repeat the words that it did not expect. Their class is not public."""
    try:
        yield
    except Exception as error:
        if isinstance(message := vars(error).get("message"), str):
            vars(error)["message"] = printable(message)
        raise


class _Leaf(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_options(self, ctx, formatter)


class _Children(Mapping[str, Any]):
    """The commands under a name. ``summaries`` lists them without building them."""

    def __init__(self, parent: str) -> None:
        self._prefix = f"{parent} ".lstrip()
        every = COMMANDS
        if parent:
            from ocval.cli.commands import declared

            every = {name: command.summary for name, command in declared(parent).items()}
        self.summaries = {
            name.removeprefix(self._prefix): summary
            for name, summary in (every | SUBGROUPS).items()
            if name.rpartition(" ")[0] == parent
        }

    def __getitem__(self, word: str) -> Any:
        return _build(self._prefix + word, self.summaries[word])

    def __iter__(self) -> Iterator[str]:
        return iter(self.summaries)

    def __len__(self) -> int:
        return len(self.summaries)


class _Branch(TyperGroup):
    #: Typer takes a class and not an instance, so each branch is a subclass that sets this.
    full_name = ""

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self._children = _Children(self.full_name)
        vars(self)["commands"] = self._children

    def make_context(self, *arguments: Any, **settings: Any) -> Any:
        with _passwords_hidden():
            return super().make_context(*arguments, **settings)

    def invoke(self, ctx: Any) -> Any:
        with _passwords_hidden():
            return super().invoke(ctx)

    def list_commands(self, ctx: Any) -> list[str]:
        return list(self._children)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_options(self, ctx, formatter)
        with formatter.section("Commands"):
            formatter.write_dl(list(self._children.summaries.items()))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if self.full_name == "retrieve" and not (args[0].startswith("-") or ctx.resilient_parsing):
            from ocval.commands.declaration import Caller
            from ocval.commands.retrieve import algorithm_of

            algorithm, tuned = algorithm_of(lambda: Caller(ctx.find_root().params["db"]).store, args[0])
            args = [algorithm, *(["--parameters", tuned] if tuned else []), *args[1:]]
        return super().resolve_command(ctx, args)


def _typer(**settings: Any) -> typer.Typer:
    return typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False, **settings)


def _build(name: str, summary: str) -> Any:
    from ocval.cli.commands import callback, declared

    commands = declared(name)
    own = commands.pop(name, None)
    app = _typer(add_completion=False, name=name.split()[-1])
    # A paragraph that starts with this character is not wrapped.
    help = own.help.replace("Example: ", "\b\nExample: ") if own else summary
    if own and not commands:
        # After 'db', a surplus argument is usually the store, and the message says where that goes.
        surplus = {"allow_extra_args": name.startswith("db ")}
        register = app.command(
            name.split()[-1], cls=_Leaf, help=help, short_help=summary, context_settings=surplus
        )
    else:
        register = app.callback(
            cls=type("Branch", (_Branch,), {"full_name": name}),
            help=help,
            short_help=summary,
            invoke_without_command=bool(own),
            no_args_is_help=not own,
            subcommand_metavar="[COMMAND ...]" if own else None,
        )
    register(callback(own) if own else lambda: None)
    return typer.main.get_command(app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ocval {__version__}")
        raise typer.Exit


def _root(
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH_OR_URL",
            help="The store: an SQLite file or a postgresql:// URL. (default: $OCVAL_DB, or else ./ocval.db)",
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Calibration and validation for ocean-colour field data. Start with 'ocval demo'."""


def application() -> typer.Typer:
    app = _typer(cls=_Branch, no_args_is_help=True)
    app.callback()(_root)
    return app
