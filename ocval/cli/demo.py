"""``demo``: a tour of the other commands, as the user would type them."""

import io
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import typer

from ocval import DEFAULT_STORE
from ocval.cli import console
from ocval.cli.commands import Terminal
from ocval.cli.tree import application
from ocval.commands.declaration import argument, command
from ocval.common.settings import path


@command("demo")
def demo(
    caller: Terminal, folder: Path = argument(path("DIR"), "The folder to work in.", Path("ocval-demo"))
) -> None:
    """Run the whole chain on a simulated cruise, ending in a report.

    The store is DIR/ocval.db unless --db names one. $OCVAL_DB is not used, so that simulated data
    does not get into a real store.

    Example: ocval demo
    """
    from ocval.demo.cruise import write_cruise
    from ocval.demo.folder import prepare_folder
    from ocval.demo.hyperpro import SENSORS
    from ocval.demo.tank import write_tank_run

    files, store = folder / "simulated", folder / DEFAULT_STORE
    pages = {name: folder / f"{name}.html" for name in ("report", "cast", "cruise", "intercomparison")}
    tank = folder / "SIMULATED_tank.csv"
    prepare_folder(files, [store, tank, *pages.values()])
    console.note(f"Writing a SIMULATED cruise and its granules to {files}")
    write_cruise(files)
    write_tank_run(tank, SENSORS["lu"])

    def run(*arguments: object, brief: bool = False) -> None:
        _run(["--db", caller.named or str(store), *map(str, arguments)], brief)

    blue = ("report", "validation", "--wavelength", 443, "--wavelength", 488)
    run("load", files, brief=True)
    run("process", "--lu-offset", 0, "--ed-offset", 0, "--instrument-radius", 0, brief=True)
    run("match")
    run(*blue)
    print("\nA simulated tank run now measures the immersion factor of Lu, which its maker states too low.")
    recorded = ("--record", "--instrument", SENSORS["lu"].instrument)
    run("calibrate", "immersion", tank, "--collector", "radiance", "--water", "salt", *recorded, brief=True)
    run("status", brief=True)
    run("process", brief=True)
    run("match")
    run(*blue)
    run("report", "intercomparison", "-o", pages["intercomparison"])
    run("report", "cast", 1, "-o", pages["cast"])
    run("report", "cruise", "-o", pages["cruise"])
    run("report", "validation", "-o", pages["report"])
    print(f"\nOpen {pages['report']} in a browser. Its data is simulated.")


def _run(arguments: list[str], brief: bool) -> None:
    """Show a command as the user would type it, and run it. A URL may hold a password, and is not shown."""
    print(
        f"\n$ ocval {shlex.join('URL' if '://' in word else console.printable(word) for word in arguments)}",
        flush=True,
    )
    with redirect_stdout(io.StringIO()) as printed:
        status = application()(arguments, "ocval", standalone_mode=False)
    lines = printed.getvalue().splitlines()
    for line in [*lines[:2], "...", *lines[-2:]] if brief else lines:
        print(line, flush=True)
    if status:
        raise typer.Exit(status)
