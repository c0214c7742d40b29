"""The options that several verbs share."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ocval.commands.declaration import Caller, built, group, option, options_of
from ocval.common.filters import Filters
from ocval.common.load_options import LoadOptions
from ocval.common.settings import FLAG, REMARK, Rule, choice, each, path, setting, several, whole
from ocval.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from ocval.reports.page import Document
    from ocval.workflows.parallel.tasks import Workers
    from ocval.workflows.query.notice import Results

_log = logging.getLogger(__name__)

FILTERS = built(Filters)
#: How to read a table that is not loaded into the store.
READING = options_of(LoadOptions, "sheet", "decimal", "encoding", "missing")
ALL = option(False, FLAG, "Include rejected match-ups and superseded values.")


def paths(metavar: str) -> Rule:
    return several(path(metavar), lambda value: [one or "." for one in each(value)])


@dataclass(frozen=True)
class _WorkerOptions:
    workers: int | None = setting(
        None,
        whole(1, 256),
        "The number of local processes. Without it, one for each core is used if that saves time.",
        heading="Parallel work",
    )
    scheduler: str | None = setting(
        None,
        Rule(REMARK.convert, "an address", "ADDRESS"),
        "Run on the Dask cluster at this address instead.",
    )


def _workers(workers: int | None = None, scheduler: str | None = None) -> Workers:
    from ocval.workflows.parallel.tasks import Workers

    return Workers(workers, scheduler)


WORKERS: Any = group(_WorkerOptions, make=_workers)


def check_inputs(caller: Caller, filters: Filters, *used: Results, listing: bool = False) -> None:
    """Warn if the stored results that a command uses are out of date. Its pages and files then say so too."""
    from ocval.workflows.query.notice import notice

    caller.notice = notice(caller.store, filters, used, listing=listing)
    if caller.notice and caller.notice.out_of_date:
        _log.warning("%s", caller.notice)
    elif filters.as_of is not None and filters.as_of > caller.store.newest_run():
        _log.warning("Run %d has not happened yet, so this is the store as it is now.", filters.as_of)


class Tabulated(Protocol):
    """The result of a report or a calibration."""

    @property
    def rows(self) -> pd.DataFrame: ...

    @property
    def headline(self) -> list[str]:
        """The columns that fit on a screen."""


@dataclass(frozen=True)
class PageOptions:
    """Where a report's page and figures go."""

    output: Path | None = setting(None, path("FILE.html"), "Write the page to this file.", heading="Output")
    title: str | None = setting(None, REMARK, "The title of the page.")
    figures: Path | None = setting(None, path("DIR"), "Save each figure in this folder.")
    figure_format: str = setting("pdf", choice("pdf", "png", "svg"), "The format of the saved figures.")

    def __post_init__(self) -> None:
        # A page replaces an existing file without asking, so a typing error must not reach a data file.
        if self.output and self.output.suffix.lower() not in (".html", ".htm"):
            raise UsageError(
                f"A page is HTML, and {self.output} does not end in .html. For a PDF, print the page from "
                "a browser. For the rows, use --format csv and redirect them to a file."
            )

    @property
    def wanted(self) -> bool:
        """If not, the command need not import matplotlib."""
        return bool(self.output or self.figures)

    def write(self, caller: Caller, document: Document) -> None:
        document = replace(document, notice=caller.notice)
        if self.output:
            document.write(self.output, self.title)
            caller.note(f"Wrote {self.output}")
        if self.figures:
            saved = document.save_figures(self.figures, self.figure_format)
            caller.note(f"Saved {len(saved)} figures in {self.figures}")


PAGE = built(PageOptions)
