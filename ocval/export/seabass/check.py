"""``check``: the problems that would stop a SeaBASS submission.

The loader accepts any file that it can read. This module is as strict as the archive. It reads the header,
checks the header, and then checks the rows.
"""

import codecs
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ocval.common.memory import Budget, Cost
from ocval.common.text import decode, encoding_of
from ocval.errors import InputError
from ocval.export.seabass import rules
from ocval.source import Source

_CHOICES = {"data_type": rules.DATA_TYPES, "delimiter": tuple(rules.DELIMITERS)}
_BRACKETED = ("start_time", "end_time", *rules.EDGE_HEADERS)
_FILE_NAMES = ("data_file_name", "documents", "calibration_files")
_NEVER_MISSING = ("date", "time", "year", "month", "day", "hour", "minute", "second", "lat", "lon", "depth")
#: The tolerance for rounding in a header's bounding box [degrees].
_ROUNDING = 0.001
_COST = Cost(line=400, character=2, cell=75)


@dataclass
class Submission:
    """A file that is being checked: its headers, and the problems found so far."""

    name: str
    headers: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    #: The line of /end_header.
    end: int | None = None
    #: The start, the end and the bounding box, where the header's values are valid.
    period: dict[str, datetime] = field(default_factory=dict)
    edges: dict[str, float] = field(default_factory=dict)
    #: Line, severity and message.
    problems: list[tuple[int | None, str, str]] = field(default_factory=list)

    def add(self, key: str, value: str, line: int, *, spaced: bool) -> None:
        if key in self.headers:
            self.error(line, f"/{key} is given again, after line {self.lines[key]}")
            return
        self.headers[key], self.lines[key] = value.strip(), line
        if spaced:
            self.error(line, f"/{key} has white space. Use underscores")

    def items(self, key: str) -> list[str]:
        return [item.strip() for item in self.headers[key].split(",")] if self.headers.get(key) else []

    def is_absent(self, key: str) -> bool:
        value = self.headers[key].partition("[")[0]
        return value.lower() in ("na", "n/a", "none") or _number(value) == _number(
            self.headers.get("missing", "")
        )

    def error(self, line: int | None, message: str) -> None:
        self.problems.append((line, "error", f"{message}."))

    def warn(self, line: int | None, message: str) -> None:
        self.problems.append((line, "warning", f"{message}."))

    def refuse(self, key: str, problem: str) -> None:
        self.error(self.lines[key], f"/{key} is {_quoted(self.headers[key])}, {problem}")

    def each(self, severity: str, lines: Collection[int], message: str) -> None:
        """Report a problem that many lines have only once, at the first of them."""
        if len(lines):
            others = sorted(lines)[1:]
            listed = ", ".join(map(str, others[:3])) + (f" and {len(others) - 3} more" if others[3:] else "")
            also = f" (also line{'s' * (len(others) > 1)} {listed})" if others else ""
            self.problems.append((int(min(lines)), severity, f"{message}{also}."))


def check_files(paths: Iterable[Path]) -> pd.DataFrame:
    """Return ``file, line, severity, message`` for each problem. For a folder, check the files in it."""
    rows = [
        (Source(file).label, line, severity, message)
        for path in paths
        for file in _files(path)
        for line, severity, message in sorted(_check(file).problems, key=lambda problem: problem[0] or 0)
    ]
    types = {"file": "str", "line": "Int64", "severity": "str", "message": "str"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _files(path: Path) -> list[Path]:
    return sorted(file for file in path.glob("[!.]*") if file.is_file()) or [path]


def _check(path: Path) -> Submission:
    file = Submission(path.name)
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is an empty folder, or no plain file", "Name a SeaBASS file")
        lines = _lines(file, Source(path).data)
    except InputError as error:
        file.error(None, f"{str(error)[0].upper()}{str(error)[1:-1]}")
        return file
    if (end := _read_header(file, lines)) is not None:
        _check_header(file)
        _check_rows(file, lines[end:], end + 1)
    return file


def _lines(file: Submission, data: bytes) -> list[str]:
    if (encoding := encoding_of(data)) != "utf-8":
        file.error(1, f"The file is in {encoding.upper()}. Save it as plain ASCII text")
    elif data.startswith(codecs.BOM_UTF8):
        file.error(1, "The file starts with a byte-order mark. Save it as plain ASCII text")
    # A character that is not ASCII can make all the text four times as large.
    breaks = data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")
    cells = breaks + sum(map(data.count, (b",", b"\t", b" ")))
    Budget(_COST, len(data)).add(
        lines=breaks, characters=len(data) * (1 if data.isascii() else 4), cells=cells
    )
    lines = re.split(r"\r\n|\r|\n", decode(data).rstrip())
    not_ascii = [number for number, line in enumerate(lines, 1) if not line.isascii() and line[0] != "!"]
    if lines[0].lower().startswith("/begin_header"):
        file.each("warning", not_ascii, "The line has characters that are not ASCII")
    return lines


def _read_header(file: Submission, lines: list[str]) -> int | None:
    """Fill in the file's headers, and return the line of /end_header."""
    marks = [line.strip().rstrip(",;@").lower() for line in lines]
    if marks[0] != "/begin_header":
        file.error(1, "The file does not start with /begin_header")
    if "/end_header" not in marks:
        file.error(None, "There is no /end_header line")
        return None
    end = file.end = marks.index("/end_header") + 1
    padded, stray = [], []
    for number, line in enumerate(map(str.strip, lines[:end]), 1):
        if line.startswith(("!", "/!")):
            continue
        if line.endswith((",", ";")):
            padded.append(number)
        if pair := re.fullmatch(r"/(\w+)\s*=(.*)", line.rstrip(",;")):
            file.add(pair[1].lower(), pair[2], number, spaced=len(line.split()) > 1)
        elif marks[number - 1] not in ("/begin_header", "/end_header"):
            stray.append(number)
    file.each("error", padded, "The line ends in delimiters, as a spreadsheet leaves them. Remove them")
    file.each("error", stray, "The line is neither /key=value nor a comment. Remove it, or start it with !")
    if "@" in lines[end - 1]:
        file.error(end, "/end_header no longer takes an @")
    return end


def _check_header(file: Submission) -> None:
    for key in rules.REQUIRED_HEADERS:
        if key not in file.headers:
            file.error(file.end, f"The required header /{key} is missing")
    for key in file.headers:
        if problem := _header_problem(file, key):
            file.refuse(key, problem)
    _check_name_and_descriptions(file)
    _check_period(file)
    _check_edges(file)
    _check_fields(file)


def _header_problem(file: Submission, key: str) -> str | None:
    value = file.headers[key]
    if not value:
        return "but every header needs a value"
    if key in rules.NAMING_HEADERS and file.is_absent(key):
        return "but SeaBASS needs it filled in"
    if key in _CHOICES and value.lower() not in _CHOICES[key]:
        return f"not one of {', '.join(sorted(_CHOICES[key]))}"
    if key not in _BRACKETED and re.search(r"[][{}'`\"]", value):
        return "but brackets and quotes are not allowed"
    if key in _FILE_NAMES and re.search(r"[/\\]", value):
        return "but takes file names without folders"
    if key in rules.NUMBER_HEADERS and not (_number(value) >= 0 or file.is_absent(key)):
        return "not one number from 0 up, or NA"
    if key in ("missing", *rules.LIMIT_HEADERS) and not abs(_number(value)) > 0:
        return "not one number other than 0"
    if key in rules.LIMIT_HEADERS and file.is_absent(key):
        return "the same as /missing"
    if key == "cruise" and value.lower() == file.headers.get("experiment", "").lower():
        return "the same as /experiment, of which it should name a part"
    return None


def _check_name_and_descriptions(file: Submission) -> None:
    headers, lines = file.headers, file.lines
    if " " in file.name:
        file.error(None, "The file's name has a space")
    if headers.get("data_status", "final").lower() not in rules.DATA_STATES:
        states = ", ".join(rules.DATA_STATES)
        file.warn(
            lines["data_status"], f"/data_status is {_quoted(headers['data_status'])}, not one of {states}"
        )
    if headers.get("data_file_name", file.name) not in (file.name, file.name.removesuffix(".gz")):
        file.warn(lines["data_file_name"], "/data_file_name is not the name of this file")
    if any("@" not in address for address in file.items("contact")) and not file.is_absent("contact"):
        file.warn(lines["contact"], "/contact should hold e-mail addresses")
    if "parameters" in headers:
        file.warn(lines["parameters"], "/parameters is no longer used")


def _date_or_time(file: Submission, key: str, shape: str, format: str, example: str) -> datetime | None:
    if not (value := file.headers.get(key)):
        return None
    try:
        return datetime.strptime(value.upper() if re.fullmatch(shape, value) else "", format)
    except ValueError:
        file.refuse(key, f"not a real {key.partition('_')[2]} written as {example}")
        return None


def _check_period(file: Submission) -> None:
    for name in ("start", "end"):
        date = _date_or_time(file, f"{name}_date", r"\d{8}", "%Y%m%d", "yyyymmdd")
        time = _date_or_time(file, f"{name}_time", r"\d\d:\d\d:\d\d.*", "%H:%M:%S[GMT]", "hh:mm:ss[GMT]")
        if date and not (date.year >= rules.FIRST_YEAR and date.date() <= datetime.now(UTC).date()):
            file.refuse(f"{name}_date", f"not between {rules.FIRST_YEAR} and today")
        if date and time:
            file.period[name] = datetime.combine(date, time.time())
    if len(file.period) == 2 and file.period["start"] > file.period["end"]:
        file.error(file.lines["end_date"], "/end_date and /end_time are before /start_date and /start_time")
        file.period.clear()


def _check_edges(file: Submission) -> None:
    for key, limit in rules.EDGE_HEADERS.items():
        if not (value := file.headers.get(key, "").upper()):
            continue
        degrees = _number(value.removesuffix("[DEG]"))
        if math.isnan(degrees) or not value.endswith("[DEG]"):
            file.refuse(key, "not decimal degrees written as 12.345[DEG]")
        elif abs(degrees) > limit:
            file.refuse(key, f"outside -{limit} to {limit}")
        else:
            file.edges[key.partition("_")[0]] = degrees
    if file.edges.get("north", 90) < file.edges.get("south", -90):
        file.refuse("north_latitude", "south of /south_latitude")
        del file.edges["north"]
    if file.edges.get("east", 180) < file.edges.get("west", -180):
        file.warn(
            file.lines["east_longitude"],
            "/east_longitude is below /west_longitude: the box crosses the date line",
        )


def _check_fields(file: Submission) -> None:
    if not (names := file.items("fields")):
        return
    line, folded = file.lines["fields"], Counter(name.lower() for name in names)
    if repeated := [name for name, count in folded.items() if count > 1]:
        file.error(line, f"Fields appear more than once: {_first_few(repeated)}")
    if "" in folded:
        file.error(line, "A field has no name")
    unknown = [name for name in names if name and not rules.rule_for(name)]
    if misspelt := [
        name for name in unknown if re.search(r"_\d{3}", name) and rules.rule_for(name.replace("_", "", 1))
    ]:
        file.error(
            line, f"A wavelength follows its field with no underscore, as in Rrs443: {_first_few(misspelt)}"
        )
    if unknown := [name for name in unknown if name not in misspelt]:
        file.warn(
            line,
            f"Look these fields up in SeaBASS's list, as ocval does not know them: {_first_few(unknown)}",
        )
    _check_depth(file, any(name in folded for name in ("depth", "pressure", "bin_depth")))
    if units := file.items("units"):
        _check_units(file, names, units)


def _check_depth(file: Submission, in_rows: bool) -> None:
    stated = "measurement_depth" in file.headers and not file.is_absent("measurement_depth")
    if in_rows and stated:
        file.warn(file.lines["measurement_depth"], "/measurement_depth is not needed beside a field of depth")
    elif not (in_rows or stated or file.headers.get("data_type", "").lower() in rules.DATA_TYPES_IN_AIR):
        report = file.warn if "measurement_depth" in file.headers else file.error
        report(
            file.lines.get("measurement_depth", file.end),
            "No depth is given, in a field or in /measurement_depth",
        )


def _check_units(file: Submission, names: list[str], units: list[str]) -> None:
    if len(units) != len(names):
        file.error(file.lines["units"], f"/units has {len(units)} units for {len(names)} fields")
        return
    wrong: dict[tuple[str, str], list[str]] = {}
    for name, unit in zip(names, units, strict=True):
        if (rule := rules.rule_for(name)) and _normalised_unit(unit) not in map(_normalised_unit, rule.units):
            wrong.setdefault((unit, rule.units[0]), []).append(name)
    for (unit, right), own in wrong.items():
        file.error(
            file.lines["units"], f"The unit of {_first_few(own)} should be {right}, not {_quoted(unit)}"
        )


def _normalised_unit(unit: str) -> str:
    return unit.lower().replace("unitless", "none")


def _first_few(names: list[str]) -> str:
    return ", ".join(name[:40] for name in names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")


def _check_rows(file: Submission, lines: list[str], first: int) -> None:
    """``first`` is the line number of the first row. Columns are indexed by line number."""
    if not lines:
        file.error(file.end, "There are no rows below the header")
    names, delimiter = file.items("fields"), file.headers.get("delimiter", "").lower()
    if not names or delimiter not in rules.DELIMITERS:
        return
    rows = _rows(file, dict(enumerate(lines, first)), delimiter, len(names))
    if rows.empty:
        return
    columns = {name.lower(): rows[position] for position, name in enumerate(names)}
    numbers = _check_values(file, {name: columns[name.lower()] for name in names})
    _check_times(file, columns, numbers)
    _check_positions(file, numbers)


def _rows(file: Submission, lines: dict[int, str], delimiter: str, width: int) -> pd.DataFrame:
    rows, faults = {}, defaultdict(list)
    for line, text in lines.items():
        cells = text.strip().split(rules.DELIMITERS[delimiter])
        if not text.strip():
            faults["The line is empty"].append(line)
        elif text[0] in "!/":
            faults["Comments and headers belong above /end_header"].append(line)
        elif len(cells) != width:
            faults[f"The row has {len(cells)} cells parted by {delimiter}, for {width} fields"].append(line)
        else:
            rows[line] = cells
            if delimiter != "space" and " " in text.strip():
                faults["A cell has a space in it"].append(line)
    for message, own in faults.items():
        file.each("error", own, message)
    return pd.DataFrame(list(rows.values()), list(rows), dtype=object)


def _check_values(file: Submission, columns: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Check each cell by its field's rule. Return the numbers, with NaN for the rest."""
    fills = [_number(file.headers.get(key, "")) for key in ("missing", *rules.LIMIT_HEADERS)]
    fills = [fill for fill in fills if abs(fill) > 0]
    # All the bands of a spectrum share one message.
    faults: dict[tuple[str, str, str], tuple[str, set[int]]] = {}
    numbers = {}
    for name, cells in columns.items():
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        rule, filled, empty = rules.rule_for(name), values.isin(fills), cells == ""
        tests = [("error", "but an empty cell takes the /missing value", empty)]
        if name.lower() in _NEVER_MISSING:
            tests.append(("error", "but may not be missing", filled))
        if rule and not rule.text:
            outside = ~filled & np.isfinite(values) & ~values.between(rule.low, rule.high)
            span = (
                f"below {rule.low:g}" if math.isinf(rule.high) else f"outside {rule.low:g} to {rule.high:g}"
            )
            tests.append(("error", "which is not a number", ~np.isfinite(values) & ~empty))
            tests.append(("error" if rule.strict else "warning", span, outside))
            values = values.mask(outside & rule.strict)
        for severity, problem, bad in tests:
            if bad.any():
                _add_fault(faults, (severity, problem, rule.name if rule else name), name, cells[bad])
        numbers[name.lower()] = values.mask(filled | np.isinf(values))
    for (severity, problem, _), (example, lines) in faults.items():
        file.each(severity, lines, f"{example}, {problem}")
    return numbers


def _add_fault(
    faults: dict[tuple[str, str, str], tuple[str, set[int]]],
    key: tuple[str, str, str],
    name: str,
    bad: pd.Series,
) -> None:
    example, lines = faults.get(key, ("", set()))
    if not lines or bad.index[0] < min(lines):
        example = f"{name} is {_quoted(bad.iloc[0])}"
    faults[key] = example, lines | set(bad.index)


def _parsed(file: Submission, name: str, cells: pd.Series, shape: str, format: str) -> pd.Series:
    cells = cells.astype("str").str.strip()
    times = pd.to_datetime(cells.str.extract(f"^{shape}$")[0], format=format, errors="coerce")
    missing = pd.to_numeric(cells, errors="coerce") == _number(file.headers.get("missing", ""))
    if len(bad := cells[times.isna() & ~missing & (cells != "")]):
        spelling = rules.FIELDS[name].units[0]
        file.each(
            "error", bad.index, f"{name} is {_quoted(bad.iloc[0])}, not a real {name} written as {spelling}"
        )
    return times


def _check_times(file: Submission, columns: dict[str, pd.Series], numbers: dict[str, pd.Series]) -> None:
    clocks = None
    if "time" in columns:
        clocks = _parsed(file, "time", columns["time"], r"(\d\d?:\d\d:\d\d)(?:\.\d+)?", "%H:%M:%S")
        clocks -= clocks.dt.normalize()
    elif {"hour", "minute"} <= numbers.keys():
        seconds = 3600 * numbers["hour"] + 60 * numbers["minute"] + np.floor(numbers.get("second", 0))
        clocks = pd.to_timedelta(seconds, unit="s")
    if "date" in columns:
        dates = _parsed(file, "date", columns["date"], r"(\d{8})", "%Y%m%d")
    elif {"year", "month", "day"} <= numbers.keys():
        digits = (10_000 * numbers["year"] + 100 * numbers["month"] + numbers["day"]).dropna()
        dates = _parsed(file, "date", digits.map("{:.0f}".format), r"(\d{8})", "%Y%m%d")
    else:
        return
    if len(file.period) == 2:
        start, end = pd.Timestamp(file.period["start"]), pd.Timestamp(file.period["end"])
        off_days = (dates < start.normalize()) | (dates > end)
        file.each("error", dates.index[off_days], "The date is outside /start_date to /end_date")
        if clocks is not None:
            times = (dates[~off_days] + clocks).dropna()
            early_or_late = times.index[~times.between(start, end)]
            file.each("warning", early_or_late, "The time is outside /start_time to /end_time")


def _check_positions(file: Submission, numbers: dict[str, pd.Series]) -> None:
    edges = file.edges
    if "lat" in numbers and {"north", "south"} <= edges.keys():
        lat = numbers["lat"].dropna()
        outside = ~lat.between(edges["south"] - _ROUNDING, edges["north"] + _ROUNDING)
        file.each("error", lat.index[outside], "lat is outside /south_latitude to /north_latitude")
    if "lon" in numbers and {"east", "west"} <= edges.keys():
        lon = numbers["lon"].dropna()
        width = edges["east"] - edges["west"] + 360 * (edges["east"] < edges["west"])
        outside = (lon - edges["west"] + _ROUNDING) % 360 > width + 2 * _ROUNDING
        file.each("error", lon.index[outside], "lon is outside /west_longitude to /east_longitude")


def _number(text: str) -> float:
    """NaN for anything but a plain number."""
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else math.nan


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
