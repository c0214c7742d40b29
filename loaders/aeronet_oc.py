"""AERONET-OC version 3, as downloaded from its web site or web service.

The tables are very wide, so only the columns that are needed are parsed.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.common.memory import Budget, Cost
from ocval.common.quantities import RADIANCE
from ocval.core.optics.solar_spectrum import f0
from ocval.errors import InputError
from ocval.records import Flag, Loader, Records, Samples
from ocval.source import Source

from .text.clock import parse_clock, parse_date
from .text.decoding import head_lines, read_lines
from .text.limits import budget_for, check_columns, in_parts
from .text.table import shown

# Parsing the table

_MISSING = -999.0
_BANNER_LINES = 40
#: Rows are parsed this many at a time, which bounds the parser's memory.
_BATCH = 5000
#: A cell is one that is parsed. A value that is stored costs as much as several more.
_COST, _CELLS_PER_VALUE = Cost(line=700, character=1.5, cell=24), 8
_TAG = re.compile(r"<[^<>]*>")
_HEADINGS = re.compile(r"(?:aeronet_site *[,;\t] *)?date\(dd-mm-yyyy\) *([,;\t]) *time\(hh:mm:ss\).*lwn")


@dataclass(frozen=True)
class AeronetTable:
    """The parsed columns, named by their headings in lower case."""

    banner: list[str]
    lines: list[int]
    cells: pd.DataFrame

    def numbers(self, name: str) -> Floats:
        """Return a column, with NaN for missing values, or all NaN if the column is absent."""
        if name not in self.cells:
            return np.full(len(self.lines), np.nan)
        cells = self.cells[name]
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        self.refuse(cells.notna().to_numpy() & ~(np.abs(values) < 1e30), name, "which is not a number")
        return np.where(values == _MISSING, np.nan, values)

    def refuse(self, wrong: NDArray[np.bool_], name: str, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"{name} is {shown(str(self.cells[name].iloc[row]))}, {cause}",
                "Correct it, or download the file again",
                line=self.lines[row],
            )


def find_headings(lines: Sequence[str]) -> tuple[int, str] | None:
    """Return the index of the line of headings and its delimiter, or None if it is not an AERONET-OC file."""
    for index, line in enumerate(lines[:_BANNER_LINES]):
        if match := _HEADINGS.match(_strip_markup(line).lower()):
            return index, match[1]
    return None


def read_table(
    lines: Sequence[str], is_number: Callable[[str], bool], texts: Collection[str], budget: Budget
) -> AeronetTable:
    """Parse the columns that are asked for, as numbers or as text."""
    if (found := find_headings(lines)) is None:
        raise InputError("the line of headings is damaged", "Download the file again")
    start, delimiter = found
    headings = [name.strip() for name in _strip_markup(lines[start]).lower().split(delimiter)]
    check_columns(len(headings), start + 1)
    body = {
        number: row
        for number, row in enumerate(map(_strip_markup, lines[start + 1 :]), start + 2)
        if row.strip(delimiter + " ")
    }
    if not body:
        raise InputError("there are no rows under the headings", "Download another period or quality level")
    _check_widths(body, delimiter, headings)
    wanted = {headings.index(name): name for name in headings if name in texts or is_number(name)}
    budget.add(cells=len(body) * len(wanted))
    batches = [
        _parse([row for _, row in part], delimiter, len(headings), wanted, texts)
        for part in in_parts(body.items(), _BATCH)
    ]
    banner = [text for line in lines[:start] if (text := _strip_markup(line).strip(delimiter))]
    return AeronetTable(banner, list(body), pd.concat(batches, ignore_index=True))


def _strip_markup(line: str) -> str:
    """Remove the web service's HTML tags and a spreadsheet's quotes."""
    return (_TAG.sub("", line) if "<" in line else line).replace('"', "").strip(" ")


def _check_widths(body: dict[int, str], delimiter: str, headings: list[str]) -> None:
    """Check the number of cells in each row. Delimiters at the end of a line are removed."""
    while not headings[-1]:
        headings.pop()
    for line, row in body.items():
        if not row.rstrip(delimiter).count(delimiter) < len(headings) <= (count := row.count(delimiter) + 1):
            raise InputError(
                f"the row has {row.count(delimiter) + 1} cells under {len(headings)} headings",
                "Correct it or, if the file is cut short, download it again",
                line=line,
            )
        if count > len(headings):
            body[line] = row[: len(headings) - count]


def _parse(
    rows: Sequence[str], delimiter: str, width: int, wanted: dict[int, str], texts: Collection[str]
) -> pd.DataFrame:
    text = "\n".join(rows)
    frame = pd.read_csv(
        io.BytesIO((text if delimiter == "," else text.replace(",", ".")).encode()),
        sep=delimiter,
        names=range(width),
        usecols=list(wanted),
        dtype={index: "str" for index, name in wanted.items() if name in texts},
        quoting=csv.QUOTE_NONE,
        skipinitialspace=True,
        low_memory=False,
    ).rename(columns=wanted)
    return frame.assign(**{name: frame[name].str.strip() for name in texts if name in frame})


# Observations and measurements

_METHOD = "aeronet-oc"
#: The normalised radiances and their methods, best first. Each row uses the first that it has.
_NORMALISATIONS = {"lwn_f/q": f"{_METHOD} f/q", "lwn_iop": f"{_METHOD} iop", "lwn": f"{_METHOD} uncorrected"}
_SPECTRA = {"lw": ("lw", RADIANCE), "aerosol_optical_depth": ("aot", "1")}
_SCALARS = {"chlorophyll-a": ("chl_estimate", "mg m-3"), "wind_speed(m/s)": ("wind", "m s-1")}
_DATE, _TIME = "date(dd-mm-yyyy)", "time(hh:mm:ss)"
_LAT, _LON = "site_latitude(degrees)", "site_longitude(degrees)"
_SITES = ("aeronet_site", "aeronet_site_name")
_ATTRIBUTES = ("data_quality_level", "aeronet_instrument_number")
_EXACT = "exact_wavelengths(um)_"
_BANDED = re.compile(r"(.+)\[(\d{3,4})nm\]")
#: Largest difference between the exact and nominal band centres [nm]. Beyond it the nominal centre is used.
_MAX_BAND_OFFSET = 20.0


def _recognise(source: Source) -> bool:
    return find_headings(head_lines(source)) is not None


def _read(source: Source) -> Records:
    budget = budget_for(source, _COST)
    lines, warnings = read_lines(source, budget)
    table = read_table(lines, _is_wanted, (_DATE, _TIME, *_SITES, *_ATTRIBUTES), budget)
    del lines
    daily = any("daily average" in line.lower() for line in table.banner)
    observations = _observations(table, source.options.position, daily)
    parts = []
    for part in chain(_normalised(table, warnings), _as_given(table)):
        budget.add(cells=_CELLS_PER_VALUE * len(part))
        parts.append(part)
    if (measurements := pd.concat(parts, ignore_index=True)).empty:
        raise InputError("every value is missing", "Download another period or quality level")
    unplaced = observations["lat"].isna().to_numpy()
    if daily:
        warnings.append("Daily averages have no time of day, and are flagged no_time; download All Points")
    if unplaced.any():
        warnings.append(f"{unplaced.sum()} rows have no position (--position gives one), and are flagged")
    flags = (f"{Flag.NO_TIME},{Flag.NO_POSITION}", Flag.NO_TIME) if daily else (Flag.NO_POSITION, None)
    measurements["flag"] = np.array(flags, object)[np.where(unplaced, 0, 1)[measurements["observation"]]]
    return Records({"banner": table.banner}, Samples(observations, measurements), warnings=warnings)


def _is_wanted(name: str) -> bool:
    if banded := _BANDED.fullmatch(name):
        return banded[1] in _NORMALISATIONS or banded[1] in _SPECTRA
    return name.startswith(_EXACT) or name in (_LAT, _LON, *_SCALARS)


def _observations(table: AeronetTable, given: tuple[float, float] | None, daily: bool) -> pd.DataFrame:
    seconds = _parse_column(table, _DATE, lambda text: parse_date(text, "dd-mm-yyyy"))
    if not daily:
        seconds += _parse_column(table, _TIME, parse_clock)
    lat, lon = table.numbers(_LAT), table.numbers(_LON)
    table.refuse(np.abs(lat) > 90, _LAT, "which is not a latitude")
    table.refuse(np.abs(lon) > 180, _LON, "which is not a longitude")
    unknown, fallback = np.isnan(lat + lon), given or (np.nan, np.nan)
    texts = table.cells.filter(_ATTRIBUTES)
    return pd.DataFrame(
        {
            "line": table.lines,
            "station": next((table.cells[name] for name in _SITES if name in table.cells), None),
            "time": np.round(seconds).astype("datetime64[s]"),
            "lat": np.where(unknown, fallback[0], lat),
            "lon": np.where(unknown, fallback[1], lon),
            "data_source": _METHOD,
            "attributes": None if texts.empty else texts.to_json(orient="records", lines=True).splitlines(),
        }
    )


def _parse_column(table: AeronetTable, name: str, parse: Callable[[str], float]) -> Floats:
    codes, texts = pd.factorize(table.cells[name].fillna(""))
    seconds = np.empty(len(texts))
    for code, text in enumerate(texts):
        try:
            seconds[code] = parse(text)
        except ValueError:
            table.refuse(codes == code, name, "which cannot be read")
    return np.asarray(seconds[codes])


def _bands(table: AeronetTable, family: str) -> list[tuple[Floats, Floats]]:
    """Return the exact centre [nm] and the value in each row, for each band that has values."""
    bands = []
    for banded in filter(None, map(_BANDED.fullmatch, table.cells)):
        if banded[1] == family and np.isfinite(values := table.numbers(banded[0])).any():
            nominal, exact = float(banded[2]), np.round(1000 * table.numbers(_EXACT + banded[2]), 3)
            bands.append((np.where(np.abs(exact - nominal) <= _MAX_BAND_OFFSET, exact, nominal), values))
    return bands


def _normalised(table: AeronetTable, warnings: list[str]) -> Iterator[pd.DataFrame]:
    remaining = np.ones(len(table.lines), bool)
    for rank, (family, method) in enumerate(_NORMALISATIONS.items()):
        bands = [(centre, np.where(remaining, values, np.nan)) for centre, values in _bands(table, family)]
        has_value = _any_value(bands, len(remaining))
        if rank and has_value.any():
            warnings.append(f"{has_value.sum()} rows have no Lwn_f/Q, so their Rrs has the method '{method}'")
        remaining &= ~has_value
        for centre, values in bands:
            yield _measured("nlw", RADIANCE, values, centre, method)
            yield _measured("rrs", "sr-1", values / f0(centre), centre, method)


def _any_value(bands: Sequence[tuple[Floats, Floats]], rows: int) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite([values for _, values in bands]).reshape(-1, rows).any(axis=0))


def _as_given(table: AeronetTable) -> Iterator[pd.DataFrame]:
    for family, (quantity, unit) in _SPECTRA.items():
        for centre, values in _bands(table, family):
            yield _measured(quantity, unit, values, centre, _METHOD)
    for name, (quantity, unit) in _SCALARS.items():
        yield _measured(quantity, unit, table.numbers(name), np.nan, _METHOD)


def _measured(quantity: str, unit: str, values: Floats, centre: Floats | float, method: str) -> pd.DataFrame:
    frame = pd.DataFrame({"observation": np.arange(len(values)), "wavelength": centre, "value": values})
    return frame.dropna(subset="value").assign(quantity=quantity, unit=unit, method=method)


LOADER = Loader("aeronet-oc", _recognise, _read, priority=5)
