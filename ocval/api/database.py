"""The object that ``ocval.open`` returns: a method for each verb."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ocval.api.methods import kinds_of, method, run
from ocval.commands.declaration import Caller
from ocval.commands.retrieve import algorithm_of
from ocval.common.settings import REMARK, each, path
from ocval.errors import UsageError

FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = FilePath | pd.DataFrame


class Database:
    """A store, as returned by ``ocval.open``. It holds no connection, so it does not need to be closed.

    Each method is a verb of the command line, and takes its options as keywords. An option that is None
    counts as not given. A mistake raises ``ocval.OcvalError``. Warnings go to the logger ``ocval``.
    """

    def __init__(self, db: FilePath | None = None) -> None:
        self._store = Caller(None if db is None else path(kind=str).apply(db, "The store")).store

    def __repr__(self) -> str:
        return f"ocval.open({self._store.name!r})"

    @method("load")
    def load(self, *paths: FilePath | Iterable[FilePath], **options: Any) -> pd.DataFrame:
        """Load files and folders, in any order. Return ``file, status, format, message`` for each file.

        The good files are loaded even if others are bad.
        """
        return run(self._store, "load", options, paths=each(paths))

    @method("process")
    def process(self, **options: Any) -> pd.DataFrame:
        """Process the new and stale casts. Return ``cast, name, status, message, run`` for each cast.

        A refused cast is a row, not an error. A cast keeps the settings that it is given, so the defaults
        below apply only to a cast that was never given another value.
        """
        return run(self._store, "process", options)

    @method("match")
    def match(self, protocol: FilePath = "bailey-werdell", **options: Any) -> pd.DataFrame:
        """Match stations with granules. Return the number of ``candidates`` for each ``verdict``.

        The settings override those of the protocol. The defaults shown are those of ``bailey-werdell``.
        """
        return run(self._store, "match", options, protocol=protocol)

    @method("query")
    def query(self, kind: str, **options: Any) -> pd.DataFrame:
        """Return rows of the store. A filter takes one value or a list. Times are in UTC."""
        return run(self._store, "query", options, kind=kind)

    @method("report")
    def report(self, kind: str, output: FilePath | None = None, **options: Any) -> pd.DataFrame:
        """Return the rows of a report, and write its page and figures if they are asked for."""
        return run(self._store, kinds_of("report").choose(kind).name, options, output=output)

    @method("status")
    def status(self) -> pd.DataFrame:
        """Return the casts, match-ups and retrievals that are new, stale or refused."""
        return run(self._store, "status", {})

    @method("trace")
    def trace(self, id: int) -> pd.DataFrame:
        """Return the steps from a measurement or match-up back to its files."""
        return run(self._store, "trace", {}, id=id)

    @method("flag")
    def flag(self, ids: int | Iterable[int], reason: str = "", **options: Any) -> None:
        """Mark measurements as bad, or as good again."""
        run(self._store, "flag", options, ids=ids, reason=reason)

    @method("withdraw")
    def withdraw(self, *files: FilePath | int | Iterable[FilePath | int], **options: Any) -> None:
        """Take loaded files out of use, or put them back. Nothing is deleted."""
        run(self._store, "withdraw", options, files=each(files))

    @method("visits")
    def visits(self, **options: Any) -> pd.DataFrame:
        """Set the limits within which casts and samples are one station. Return them, with the counts.

        A limit that is not given keeps its value. The defaults shown are those of a new store.
        """
        return run(self._store, "visits", options)

    @method("export")
    def export(self, kind: str, output: FilePath | None = None, **options: Any) -> pd.DataFrame:
        """Write files. Return the name of each ``file``."""
        return run(self._store, kinds_of("export").choose(kind).name, options, output=output)

    @method("check")
    def check(self, *paths: FilePath | Iterable[FilePath]) -> pd.DataFrame:
        """Return ``file, line, severity, message`` for each problem of these SeaBASS files."""
        return run(self._store, "check", {}, paths=each(paths))

    @method("retrieve")
    def retrieve(self, algorithm: str, path: Table | None = None, **options: Any) -> pd.DataFrame:
        """Run an algorithm, or a tuned set by its name, on a table, a DataFrame, a granule or the store.

        For a table or a DataFrame, return it with the results added. Otherwise return one row of counts.
        """
        algorithm, tuned = algorithm_of(lambda: self._store, REMARK.apply(algorithm, "The algorithm"))
        if tuned and options.get("parameters"):
            raise UsageError(f"{tuned} is a tuned set, so it takes no other --parameters.")
        chosen = {"parameters": tuned} if tuned else {}
        return run(self._store, f"retrieve {algorithm}", options | chosen, path=path)

    @method("soa")
    def soa(self, path: Table | None = None, output: FilePath | None = None, **options: Any) -> pd.DataFrame:
        """Correct the atmosphere of a table, a DataFrame, a scene or the stored match-ups.

        For a table or a DataFrame, return it with the results added. Otherwise return one row of counts.
        """
        return run(self._store, "soa", options, path=path, output=output)

    @method("correct")
    def correct(self, method: str, path: Table, **options: Any) -> pd.DataFrame:
        """Correct the atmosphere by a method other than ``soa``.

        For a table or a DataFrame, return it with the results added. For a scene, return one row of counts.
        """
        return run(self._store, kinds_of("correct").choose(method).name, options, path=path)

    @method("shade")
    def shade(self, geometry: FilePath, **options: Any) -> pd.DataFrame:
        """Return the self-shading factors of an instrument, by adjoint Monte Carlo."""
        return run(self._store, "shade", options, geometry=geometry)

    @method("shade table")
    def shade_table(self, geometry: FilePath, output: FilePath, **options: Any) -> None:
        """Write an instrument's shading table as netCDF, or resume an interrupted one."""
        run(self._store, "shade table", options, geometry=geometry, output=output)

    @method("calibrate")
    def calibrate(self, kind: str, *arguments: FilePath | Iterable[FilePath], **options: Any) -> pd.DataFrame:
        """Compute a calibration, and return its rows.

        ``set-immersion`` returns the id of the new ``calibration``. ``algorithm`` returns the scores, with
        the tuned set in ``.attrs["parameters"]``.

        Parameters
        ----------
        *arguments
            The laboratory's files. ``set-immersion`` takes an instrument instead, ``algorithm`` takes an
            algorithm, and ``camera-reduce`` takes the list of images and the camera's TOML file.
        """
        command = kinds_of("calibrate").choose(kind)
        expected, given = [one for one in command.options().values() if one.positional], each(arguments)
        if any(one.rule.repeats for one in expected):
            given = [given]
        if len(given) != len(expected):
            takes = " and ".join(f"one {one.name}" for one in expected) or "only keywords"
            raise UsageError(f"The calibration '{kind}' takes {takes}, not {len(given)}.")
        named = {one.name: value for one, value in zip(expected, given, strict=True)}
        return run(self._store, command.name, options, **named)

    @method("db copy")
    def copy(self, target: FilePath) -> pd.DataFrame:
        """Copy the whole store to an empty one. Return the number of ``rows`` of each ``table``."""
        return run(self._store, "db copy", {}, target=target)

    @method("db backup")
    def backup(self, file: FilePath | None = None, **options: Any) -> Path:
        """Write the store to an SQLite file, and return its path. Others can write at the same time."""
        written: Path = run(self._store, "db backup", options, file=file)
        return written

    @method("db verify")
    def verify(self, **options: Any) -> pd.DataFrame:
        """Return ``check, subject, message`` for each fault of the store. A sound store gives no rows."""
        return run(self._store, "db verify", options)
