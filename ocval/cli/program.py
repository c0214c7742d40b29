"""Running the command line's words, and turning an error into a message and an exit status."""

import sys

from ocval.cli import console
from ocval.cli.tree import application
from ocval.common.files import system_errors_explained
from ocval.common.interrupts import interrupted
from ocval.errors import OcvalError, UsageError


def execute(arguments: list[str] | None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    with console.any_letter_printable(), console.warnings_shown():
        try:
            if "--db" in (word.partition("=")[0] for word in words) and not words[0].startswith("-"):
                raise UsageError(f"--db goes before the command: ocval --db PATH_OR_URL {words[0]} ...")
            with system_errors_explained():
                application()(arguments, prog_name="ocval")
        except OcvalError as error:
            if not interrupted():
                console.error(str(error))
            sys.exit(2 if isinstance(error, UsageError) else 1)
        except BrokenPipeError:
            # The reader has gone, as after '| head'.
            console.discard(sys.stdout)
            sys.exit(1)
