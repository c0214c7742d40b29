"""PANGAEA's text export: a comment that describes the events and parameters, then a table."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ocval.errors import InputError
from ocval.records import Loader, Records
from ocval.source import Source

from .samples.reader import Sheet, read_sheets
from .samples.rows import RESERVED_FIELDS
from .text.cells import PADDING, is_blank
from .text.decoding import head_lines, stream_lines
from .text.delimited import Headings, headings_in
from .text.limits import header_lines
from .text.table import Table

_START = re.compile(r'[\s"]*/\* *DATA DESCRIPTION', re.IGNORECASE)
_KEY = re.compile(r"([A-Za-z][^:\t]{0,40}):\"?(?:[\t,;]|$)(.*)")
#: The fields that an event can supply, and its keys for them.
_EVENT_KEYS = {
    "lat": ("LATITUDE", "LATITUDE START"),
    "lon": ("LONGITUDE", "LONGITUDE START"),
    "date_time": ("DATE/TIME", "DATE/TIME START"),
    "cruise": ("CAMPAIGN",),
}
#: Marks before a number: questionable, not valid, of unknown quality, and defined by the author.
_MARKED = re.compile(r"^([?/*#])(?=[<>]?-?\.?\d[\d.eE+-]*$)", re.MULTILINE)
_UNFIT_MARKS = ("?", "/")

_Events = Mapping[str, Mapping[str, str]]


def recognise(source: Source) -> bool:
    return bool(_START.match(next((line for line in head_lines(source) if not is_blank(line)), "")))


def read(source: Source) -> Records:
    warnings: list[str] = []
    lines = stream_lines(source, warnings)
    head, headings = _head(header_lines(lines, "*/"))
    entries = _entries(head[:-1])
    descriptions = _descriptions(entries["parameter(s)"], headings, warnings)
    complete = partial(_complete, events=_events(entries["event(s)"]))
    sheet = Sheet(headings, head, chain(head, lines), descriptions=descriptions, complete=complete)
    records = read_sheets(
        [sheet], replace(source.options, decimal=source.options.decimal or "point"), warnings
    )
    records.header.update({key: "\n".join(values) for key, values in entries.items()}, comments=[])
    return records


def _head(lines: Iterator[str]) -> tuple[list[str], Headings]:
    head, ended = [], False
    for line in lines:
        head.append(line)
        if ended and not is_blank(line):
            return head, headings_in(line, len(head))
        ended = ended or line.strip(PADDING + '"') == "*/"
    raise InputError(
        "there is no table below its description",
        "Download it again; a collection has its tables in separate files",
        line=len(head),
    )


def _entries(lines: Sequence[str]) -> defaultdict[str, list[str]]:
    """Return the description by key. A value continues in the indented lines below its key."""
    entries, key = defaultdict(list), ""
    for line in lines:
        if match := _KEY.match(line.lstrip('" ')):
            key, line = match[1].lower(), match[2]
        if key and (text := line.strip(PADDING + '"')) not in ("", "*/"):
            entries[key].append(text)
    return entries


def _descriptions(parameters: Sequence[str], headings: Headings, warnings: list[str]) -> list[str]:
    if len(parameters) != len(headings.cells) or not all(map(_describes, parameters, headings.cells)):
        warnings.append("The parameters of the description do not match the columns, and are not used")
        parameters = [""] * len(headings.cells)
    described = []
    for heading, parameter in zip(headings.cells, parameters, strict=True):
        parts = [part for part in parameter.split(" * ") if not part.startswith("PI:")]
        if re.match("date|time", heading, re.IGNORECASE):
            # PANGAEA's times are UTC unless they are called local.
            parts = [*parts, "UTC"] if "local" not in heading.lower() else parts
        described.append(re.sub(r" ?\(URI: [^)]*\)", "", " * ".join(parts)))
    return described


def _describes(parameter: str, heading: str) -> bool:
    """Tell whether a parameter describes this heading. Columns may have been reordered in a spreadsheet."""
    short = re.split(r"[\[(]", heading)[0]
    return re.sub(r"[\W_]", "", short.lower()) in re.sub(r"[\W_]", "", parameter.partition(" * ")[0].lower())


def _events(lines: Sequence[str]) -> _Events:
    events = {}
    for line in lines:
        label, *parts = line.split(" * ")
        events[label.partition(" (")[0].strip()] = {
            key.strip(): value.partition(" (")[0].strip()
            for key, _, value in (part.partition(": ") for part in parts)
        }
    return events


def _complete(table: Table, events: _Events) -> None:
    _read_marks(table)
    label = table.first("event", "station")
    if label is None and len(events) == 1:
        label = "station"
        table.columns[label] = np.full(len(table), next(iter(events)), dtype=object)
    if label is None:
        return
    # A table of one event may name its own stations.
    default = next(iter(events.values())) if len(events) == 1 else {}
    dated = table.first("date", "year", "time")
    for name, keys in _EVENT_KEYS.items():
        if name == "date_time" and (dated or "utc" not in table.units.get(name, "utc")):
            continue
        known = table.map(label, partial(_of_event, events, default, keys))
        own = table.columns.get(name, known)
        table.columns[name] = np.where(own == "", known, own)
    if "date_time" in table:
        table.units.setdefault("date_time", "utc")


def _of_event(events: _Events, default: Mapping[str, str], keys: Sequence[str], label: str) -> str:
    event = events.get(label, default)
    return next((event[key] for key in keys if key in event), "")


def _read_marks(table: Table) -> None:
    for name in [name for name in table.columns if name not in RESERVED_FIELDS]:
        if _MARKED.search("\n".join(table.columns[name].tolist())):
            unfit = table.map(name, lambda cell: "bad" if cell.startswith(_UNFIT_MARKS) else "")
            table.columns[name] = table.map(name, lambda cell: _MARKED.sub("", cell))
            table.columns[f"{name}_flag"] = unfit


LOADER = Loader("pangaea", recognise, read)
