"""``export``."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocval.commands.declaration import Caller, argument, built, command, option
from ocval.commands.query import KIND, check_listing
from ocval.commands.shared import ALL, FILTERS, check_inputs
from ocval.common.files import drafted, inside, refuse_overwriting, require_replaceable, write_atomically
from ocval.common.filters import Filters
from ocval.common.settings import FLAG, REMARK, Rule, choice, each, path, setting
from ocval.errors import OcvalError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Destination:
    output: str = setting(".", path("PATH", str), "The file, or the folder to write in.", heading="Options")
    force: bool = setting(False, FLAG, "Replace files that exist.")

    @contextmanager
    def opened(self) -> Iterator[Path]:
        """Give the file or folder. A name that ends in a slash is a folder, which is made if necessary."""
        target = Path(self.output)
        try:
            if self.output.endswith("/"):
                target.mkdir(parents=True, exist_ok=True)
            if not target.is_dir():
                require_replaceable(target)
            yield target
        except OSError as error:
            raise OcvalError(f"Cannot write {target}: {error.strerror}. Choose another place.") from error

    @contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """Give the path of one file, which is called ``name`` if the output is a folder."""
        with self.opened() as target:
            file = inside(target, name) if target.is_dir() else target
            refuse_overwriting([file], self.force)
            yield file


def _headers(value: Any) -> dict[str, Any]:
    pairs = value.items() if isinstance(value, Mapping) else (pair.split("=", 1) for pair in each(value))
    return {REMARK.convert(key): text for key, text in pairs}


_HEADERS = Rule(_headers, "KEY=VALUE", "KEY=VALUE", Mapping[str, Any] | str | Sequence[str], repeats=True)


@command("export seabass")
def seabass(
    caller: Caller,
    to: Destination = built(Destination),
    header: Mapping[str, Any] | None = option(None, _HEADERS, "A SeaBASS header and its value."),
    headers: Path | None = option(None, path("FILE.toml"), "A TOML file of SeaBASS headers."),
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Write measurements as SeaBASS files.

    There is one file for each cruise and kind of data, unless the output is named like FILE.sb.

    Example: ocval export seabass --cruise KORUS --header investigators=Jane_Doe -o submission
    """
    from ocval.export.seabass.header import given_headers
    from ocval.export.seabass.write import write_seabass
    from ocval.workflows.query.export import gather_samples

    with to.opened() as target:
        given = given_headers(headers, header or {})
        check_inputs(caller, filters, "casts", listing=True)
        samples = gather_samples(caller.store, filters)
        return _written(caller, *write_seabass(*samples, target, given, to.force, caller.notice))


@command("export netcdf")
def netcdf(
    caller: Caller,
    rows: str | None = argument(
        replace(choice("matchups", "measurements"), metavar="KIND"),
        "What to write: matchups or measurements. Without it, the match-ups if there are any.",
        None,
    ),
    to: Destination = built(Destination),
    all: bool = ALL,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Write match-ups with their pixel boxes, or measurements, as CF netCDF.

    Example: ocval export netcdf --sensor MODIS --all -o matchups.nc
    """
    from ocval.export.netcdf import write_matchups, write_measurements
    from ocval.workflows.query import export
    from ocval.workflows.query.listings import query

    store = caller.store
    if rows is None:
        matched = filters.sensor or len(
            query(store, "matchups", Filters(as_of=filters.as_of), everything=True, limit=1)
        )
        rows = "matchups" if matched else "measurements"
    with to.file(f"{rows}.nc") as file:
        if rows == "matchups":
            check_inputs(caller, filters, "matchups")
            found = export.gather_rows(store, rows, filters, everything=all)
            write_matchups(file, found, export.gather_boxes(store, found["id"]), caller.notice)
        else:
            check_inputs(caller, filters, "casts", listing=True)
            write_measurements(file, export.gather_measured(store, filters, everything=all), caller.notice)
    return _written(caller, file)


@command("export csv")
def csv(
    caller: Caller,
    rows: str = argument(KIND, "What to write: any listing of 'ocval query'.", "measurements"),
    to: Destination = built(Destination),
    all: bool = ALL,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Write the rows of a query as CSV.

    Example: ocval export csv matchups --quantity chl -o chl.csv
    """
    from ocval.export.rows import write_rows
    from ocval.workflows.query.export import gather_rows

    check_listing(caller, rows, filters)
    found = gather_rows(caller.store, rows, filters, everything=all)
    if caller.notice and caller.notice.out_of_date:
        # CSV has no comments, and a line above the headings would stop the programs that read it.
        found["out_of_date"] = str(caller.notice)
    with to.file(f"{rows}.csv") as file:
        write_rows(file, found, "csv")
    return _written(caller, file)


@command("export original")
def original(
    caller: Caller,
    file: str = argument(Rule(str, "a name", "FILE", str | int), "A loaded file's name, id or hash."),
    to: Destination = built(Destination),
) -> pd.DataFrame:
    """Write a loaded file, byte for byte as it was.

    Example: ocval export original pigments.xlsx -o recovered/
    """
    from ocval.workflows.query.export import gather_original

    found = gather_original(caller.store, file)
    with to.file(found.name) as copy:
        if isinstance(found.content, bytes):
            write_atomically(copy, found.content)
        elif copy.resolve().is_relative_to(found.content):
            raise OcvalError(f"{copy} is the granule itself, or inside it. Choose another place.")
        else:
            with drafted(copy) as draft:
                (shutil.copytree if found.content.is_dir() else shutil.copyfile)(found.content, draft)
    return _written(caller, copy)


def _written(caller: Caller, *files: Path) -> pd.DataFrame:
    import pandas as pd

    for file in files:
        caller.note(f"Wrote {file}")
    return pd.DataFrame({"file": [str(file) for file in files]})
