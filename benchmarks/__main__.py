"""Runs each module's ``measure`` in an empty folder. The exit status is 1 if a target is missed."""

import contextlib
import importlib
import os
import pkgutil
import sys
import tempfile
from pathlib import Path

NAMES = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "harness")
]
#: Too long to run with the others.
ONLY_BY_NAME = ("limits",)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    # An installed ocval has its bytecode, and compiling it anew would be timed with every process.
    for variable in ("OCVAL_DB", "PYTHONDONTWRITEBYTECODE"):
        os.environ.pop(variable, None)
    missed = False
    for name in names or [name for name in NAMES if name not in ONLY_BY_NAME]:
        measure = importlib.import_module(f"benchmarks.{name}").measure
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for figure in measure():
                verdict = (
                    ""
                    if figure.target is None
                    else f"target {figure.target:g}: " + ("met" if figure.met else "MISSED")
                )
                print(
                    f"{name:<12} {figure.what:<58} {figure.value:>10,.2f} {figure.unit:<5} {verdict}",
                    flush=True,
                )
                missed |= not figure.met
    return int(missed)


sys.exit(main(sys.argv[1:]))
