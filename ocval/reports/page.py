"""The page of every report: one HTML file, with no script and no external resource.

A report is a list of sections of findings, paragraphs, tables and figures. Its last section lists the
files and runs that the results came from.
"""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ocval import __version__
from ocval.common.files import write_atomically
from ocval.common.notice import Notice
from ocval.reports import text
from ocval.reports.figures import PageFigure, save_figures

if TYPE_CHECKING:
    from ocval.store.lineage.evidence import Evidence

_CREDITS = ("investigators", "affiliations", "experiment", "cruise")
#: The units of the limits in a validation export, which does not state them.
_LIMIT_UNITS = {"valid": " %", "zenith": "°", "time": " h", "irradiance": " %", "windspeed": " m s⁻¹"}


@dataclass(frozen=True)
class Cell:
    text: str
    #: Shown in small type under the text: an interval, or a heading's unit.
    detail: str = ""


@dataclass(frozen=True)
class PageTable:
    """A table of numbers, whose first ``labels`` columns say what each row is."""

    caption: str
    head: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1


@dataclass(frozen=True)
class Finding:
    lead: str
    text: str
    caution: bool = False


@dataclass(frozen=True)
class Notes:
    notes: Sequence[str]


Block = str | Finding | Notes | PageTable | PageFigure


@dataclass(frozen=True)
class Input:
    name: str
    format: str
    size: str
    sha256: str
    simulated: bool
    #: Who made the file, and how they screened it.
    facts: list[tuple[str, str]]


@dataclass(frozen=True)
class Runs:
    """Runs of one kind with the same version and settings."""

    title: str
    settings: list[tuple[str, str]]


@dataclass(frozen=True)
class Document:
    """A report that is ready to be written. Its figures are not drawn yet."""

    #: The name of a template that extends ``page.html``.
    template: str
    title: str
    simulated: bool
    figures: Sequence[PageFigure]
    content: Mapping[str, object]
    notice: Notice | None = None

    def write(self, path: Path, title: str | None = None) -> None:
        """Write the page, replacing ``path`` only once it is complete. All text in it is escaped."""
        environment = Environment(
            loader=PackageLoader("ocval.reports"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {"embedded": _embedded, "percent": text.percent, "counted": text.count}
        page = environment.get_template(self.template).render(
            self.content,
            title=title or self.title,
            simulated=self.simulated,
            notice=self.notice,
            version=__version__,
            written=datetime.now(UTC),
        )
        write_atomically(path, page.encode(errors="replace"))

    def save_figures(self, folder: Path, format: str = "pdf") -> list[Path]:
        stale = bool(self.notice and self.notice.out_of_date)
        return save_figures([replace(one, out_of_date=stale) for one in self.figures], folder, format)


def _embedded(figure: PageFigure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figure.render("svg", dpi=200)).decode()


def assemble(
    kind: str,
    title: str,
    *,
    facts: Mapping[str, str],
    sections: Mapping[str, Sequence[Block]],
    settings: Mapping[str, str],
    evidence: Evidence | pd.DataFrame,
    runs: pd.DataFrame | None = None,
) -> Document:
    """Lay out a report. Empty sections and facts are left out. If any input is simulated, figures say so.

    If no processing of casts is behind the results, ``evidence`` may be just the table of input files, with
    any other ``runs`` to list.
    """
    if isinstance(evidence, pd.DataFrame):
        inputs = evidence
    else:
        inputs, runs = evidence.inputs, _runs_with_all_settings(evidence)
    simulated = bool(inputs["simulated"].any())
    stamped = {
        heading: [replace(b, simulated=simulated) if isinstance(b, PageFigure) else b for b in blocks]
        for heading, blocks in sections.items()
    }
    content = {
        "kind": kind,
        "facts": {name: fact for name, fact in facts.items() if fact},
        "sections": stamped,
        "settings": settings,
        "inputs": describe_inputs(inputs),
        "runs": [] if runs is None else describe_runs(runs),
    }
    figures = [block for blocks in stamped.values() for block in blocks if isinstance(block, PageFigure)]
    return Document("sections.html", title, simulated, figures, content)


def _runs_with_all_settings(evidence: Evidence) -> pd.DataFrame:
    """A run records only the settings given by the user. Its processings record all, for each cast."""
    attempts = evidence.processings[["run", "settings"]].rename(columns={"run": "id"})
    distinct = attempts[~attempts.astype({"settings": "str"}).duplicated()]
    return evidence.runs.drop(columns="settings").merge(distinct, on="id")


def describe_inputs(inputs: pd.DataFrame) -> list[Input]:
    return [
        Input(
            row.name,
            row.format,
            text.size(row.size),
            row.sha256,
            bool(row.simulated),
            _file_facts(row.header),
        )
        for row in inputs.itertuples()
    ]


def describe_runs(runs: pd.DataFrame) -> list[Runs]:
    alike: dict[tuple[str, str, tuple[tuple[str, str], ...]], list[Any]] = {}
    for run in runs.itertuples():
        alike.setdefault((run.kind, run.version, tuple(flatten(run.settings))), []).append(run)
    return [
        Runs(f"{_runs_title(kind, same)}, with ocval {version}", list(settings))
        for (kind, version, settings), same in alike.items()
    ]


def _runs_title(kind: str, runs: list[Any]) -> str:
    numbers = text.listing([str(run.id) for run in runs])
    started = min(pd.Timestamp(run.started_at) for run in runs)
    plural, since = ("s", "from ") if len(runs) > 1 else ("", "")
    return f"{kind.capitalize()} run{plural} {numbers}, {since}{started:%Y-%m-%d %H:%M} UTC"


def flatten(settings: object, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items() if isinstance(settings, Mapping) else ():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _show(value)


def _show(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_show, value)) or "none"
    return "none" if value is None else str(value)


def _file_facts(header: object) -> list[tuple[str, str]]:
    if not isinstance(header, Mapping):
        return []
    credits = [(key.capitalize(), _show(header[key])) for key in _CREDITS if header.get(key)]
    return [*credits, *_exclusions(header.get("comments") or [])]


def _exclusions(comments: str | list[str]) -> Iterator[tuple[str, str]]:
    """Read the provider's limits from the comments of a validation export."""
    for comment in comments.splitlines() if isinstance(comments, str) else comments:
        name, _, limits = (part.strip(" #!") for part in str(comment).partition(","))
        if name.startswith(("Minimum ", "Maximum ")) and limits:
            unit = next((_LIMIT_UNITS[word] for word in name.split() if word in _LIMIT_UNITS), "")
            yield name, ", ".join(limit.strip() + unit for limit in limits.split(",") if limit.strip())
