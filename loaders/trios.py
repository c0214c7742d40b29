"""TriOS RAMSES: calibration files, and raw spectra in the ``.mlb`` text of MSDA_XE and other loggers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats, Times
from ocval.common.memory import Cost
from ocval.errors import InputError
from ocval.raw_records import Calibration, Recording, Stream
from ocval.records import Loader, Records
from ocval.source import Source

from .text.cells import PADDING
from .text.clock import to_utc
from .text.decoding import head_lines, read_lines
from .text.limits import budget_for, check_columns
from .text.number_rows import Row, parse_row, parse_rows, strip_line
from .text.table import shown, to_number

PIXELS = 255
FULL_SCALE = 65535
#: The longest integration time [s], to which every sensitivity is normalised.
REFERENCE_TIME = 8.192

_MILLIWATT_PER_SQUARE_METRE = 0.1  # in uW cm-2
_DEVICE = re.compile(r"(?<![A-Z])(SAMIP|SAM|IP)[_ -]?([0-9A-F]{4})(?![0-9A-Z])")
_STAMP = r"(\d{4}-\d\d-\d\d)_(\d\d)-(\d\d)-(\d\d)(?:_(\d{3}))?"


def device_name(text: str) -> str | None:
    """The device that a text mentions, spelled as ``SAM_8166``."""
    found = _DEVICE.search(text.upper())
    return f"{found[1]}_{found[2]}" if found else None


def stamp_times(identifiers: Sequence[str]) -> Times:
    """The times within identifiers such as ``0C1E_2022-07-19_08-05-00_000_331``; NaT where there is none."""
    parts = pd.Series(identifiers, dtype="str").str.extract(_STAMP)
    text = parts[0] + "T" + parts[1] + ":" + parts[2] + ":" + parts[3] + "." + parts[4].fillna("000")
    return np.asarray(pd.to_datetime(text, format="ISO8601", errors="coerce"), dtype="datetime64[us]")


def calibration_date(text: str, line: int | None) -> np.datetime64:
    """Read a date written year first; in any other order, day and month could be swapped."""
    date = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if pd.isna(date) or not re.match(r"\d{4}\D\d\d?\D\d", text):
        raise InputError(f"the date is {text[:40]!r}", "Write it as 2022-06-27 09:41:12", line=line)
    return np.datetime64(date.tz_localize(None), "us")


def coded_time(word: Floats) -> Floats:
    """The integration time [s] that the word before the first pixel holds in its lowest four bits."""
    return np.asarray(0.002 * 2 ** (word % 16))


def pixel_rows(table: Floats, line: int) -> Floats:
    """The rows of pixels 1 to 255, from a table whose first column numbers them. Row 0 is not a pixel."""
    rows = table[table[:, 0] != 0][:PIXELS]
    if not np.array_equal(rows[:, 0], np.arange(1, PIXELS + 1)):
        raise InputError(
            f"the table does not have pixels 1 to {PIXELS} in order", "Copy the file again", line=line
        )
    return np.asarray(rows)


def positive(values: Floats) -> Floats:
    """Replace with NaN the zeros and infinities that mark an uncalibrated pixel."""
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def to_coefficient(sensitivity: Floats) -> Floats:
    """From full scales per mW m-2 nm-1 (sr-1) to uW cm-2 nm-1 (sr-1) per count."""
    return np.asarray(_MILLIWATT_PER_SQUARE_METRE / FULL_SCALE / positive(sensitivity))


def background(constant: Floats, growing: Floats, time: float) -> tuple[Floats, Floats]:
    """From B0 + B1 t / ``time``, in full scales, to the dark [counts] and its rate [counts s-1]."""
    return constant * FULL_SCALE, growing * FULL_SCALE / time


# Calibrations: the device's ``.ini``, and its ``Back_``, ``Cal_`` and ``CalAQ_`` files. Each gives part of a
# calibration. All have blocks of ``key = value``, and all except the first also have a table.

_OPENINGS = ("[device]", "[spectrum]")
_COLLECTORS = {"ARC": "radiance", "ACC": "irradiance"}
#: The third column is an uncertainty only if its median ratio to the sensitivity is in this range.
_PLAUSIBLE_UNCERTAINTY = (0.001, 0.2)


@dataclass
class _Block:
    """One ``[Device]`` or ``[Spectrum]``. Keys are in lower case."""

    opening: str
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    closed: bool = False

    def get(self, key: str) -> str:
        return self.keys.get(key.lower(), "")

    def number(self, key: str) -> float:
        number = to_number(self.get(key).replace(",", "."))
        if number is None or not np.isfinite(number):
            raise self.error(key, "Give it a number")
        return number

    def error(self, key: str, fix: str) -> InputError:
        cause = f"{key} is {shown(self.get(key)) if self.get(key) else 'missing'}"
        return InputError(cause, fix, line=self.lines.get(key.lower(), self.line))

    def date(self) -> np.datetime64:
        return calibration_date(self.get("DateTime"), self.lines.get("datetime", self.line))

    def device(self) -> str:
        if name := device_name(self.get("IDDevice")):
            return name
        raise self.error("IDDevice", "Name the sensor, as in SAM_8166")


def recognise_calibration(source: Source) -> bool:
    lines = [text for line in head_lines(source)[:60] if (text := strip_line(line).lower())]
    return any(line in _OPENINGS for line in lines[:3]) and any(
        re.match(r"iddevice\s*=", line) and device_name(line) for line in lines
    )


def read_calibration(source: Source) -> Records:
    lines, warnings = read_lines(source)
    blocks = _blocks(lines)
    calibrations = [
        _device(block) if block.opening == "[device]" else _spectrum(block)
        for block in blocks
        if block.opening == "[spectrum]" or block.device().startswith("SAM_") or block.get("c0s")
    ]
    if not calibrations:
        warnings.append("It describes no spectrometer: the calibration is in the files of the SAM module")
    return Records(dict(blocks[0].keys), calibrations=calibrations, warnings=warnings)


def _blocks(lines: list[str]) -> list[_Block]:
    blocks: list[_Block] = []
    in_table = False
    for number, text in enumerate(map(strip_line, lines), start=1):
        mark = " ".join(text.lower().split())
        if mark in _OPENINGS:
            blocks.append(_Block(mark, number))
        if not blocks or not text:
            continue
        block = blocks[-1]
        if mark.startswith("["):
            in_table = mark == "[data]"
            block.closed |= mark in ("[end] of [data]", "[end] of [device]") or (
                block.opening == "[device]" and mark == "[end] of [attributes]"
            )
        elif in_table:
            block.rows.append((number, text))
        elif "=" in text:
            key, _, value = text.partition("=")
            key = key.strip().lower()
            block.keys[key], block.lines[key] = value.strip(), number
    if not blocks or not blocks[-1].closed:
        raise InputError("it ends before its [END] line", "It is cut short: copy it again", line=len(lines))
    return blocks


def _device(block: _Block) -> Calibration:
    # DateTime is when the device was first registered. A new calibration does not change it.
    date = stamp_times([block.get("IDDataCal")])[0]
    return Calibration(
        block.device(),
        block.date() if np.isnat(date) else date,
        quantity=_COLLECTORS.get(block.get("IDDeviceTypeSub1")[:3].upper()),
        wavelength=_wavelengths(block),
        dark_channels=_dark_channels(block),
        note="TriOS device file",
    )


def _wavelengths(block: _Block) -> Floats:
    """Evaluate the polynomial, whose index starts at the word before the first pixel.

    The result is rounded to 0.01 nm, as laboratories state it.
    """
    if block.get("Reverse") not in ("", "0"):
        raise block.error("Reverse", "Only sensors whose pixels run from blue to red can be read")
    terms = [block.number(f"c{power}s") for power in range(4)] + [
        block.number("c4s") if block.get("c4s") else 0
    ]
    with np.errstate(over="ignore", invalid="ignore"):
        wavelengths = np.polynomial.polynomial.polyval(np.arange(PIXELS) + 2.0, terms)
        if wavelengths[0] > 100 and wavelengths[-1] < 2500 and (np.diff(wavelengths) > 0).all():
            return np.asarray(wavelengths.round(2))
    raise InputError(
        "c0s to c3s do not give increasing wavelengths in nm", "Correct them", line=block.lines["c0s"]
    )


def _dark_channels(block: _Block) -> tuple[int, int]:
    """Return the range of blackened pixels. The first, next to the lit ones, is left out, as in HyperCP."""
    start, stop = block.number("DarkPixelStart"), block.number("DarkPixelStop")
    if not 1 <= start < stop <= PIXELS:
        raise block.error("DarkPixelStop", f"Give a pixel after DarkPixelStart, up to {PIXELS}")
    return int(start), int(stop) - 1


def _spectrum(block: _Block) -> Calibration:
    kind = block.get("IDDataTypeSub1").upper()
    if kind not in ("BACK", "CAL"):
        raise block.error("IDDataTypeSub1", "Export measurements from MSDA_XE as RAW spectra in a .mlb file")
    _, first, second, _ = pixel_rows(parse_rows(block.rows, 4), block.line).T
    calibration = Calibration(block.device(), block.date(), note=f"TriOS {block.get('IDData')}".strip())
    if kind == "CAL":
        _add_response(calibration, block, first, second)
    elif block.number("IntegrationTime") / 1000 == REFERENCE_TIME:
        calibration.dark, calibration.dark_rate = background(first, second, REFERENCE_TIME)
    else:
        # The Cal file is normalised to this time without stating it, so another would scale every value.
        raise block.error("IntegrationTime", "Only backgrounds for 8192 ms, the RAMSES standard, can be used")
    return calibration


def _add_response(calibration: Calibration, block: _Block, sensitivity: Floats, spread: Floats) -> None:
    coefficient = to_coefficient(sensitivity)
    if np.isnan(coefficient).all():
        raise InputError("no pixel has a sensitivity", "Ask for the calibration again", line=block.line)
    unit, medium = block.get("Unit2").lower(), block.get("IDDataTypeSub2").lower()
    if "mw" in unit:
        calibration.quantity = "radiance" if re.search(r"\bsr\b", unit) else "irradiance"
    if medium.startswith(("aq", "water")):
        calibration.water_coefficient = coefficient
    elif medium == "air":
        calibration.coefficient, calibration.reference_time = coefficient, REFERENCE_TIME
        calibration.uncertainty = _uncertainty(sensitivity, spread)
    else:
        raise block.error("IDDataTypeSub2", "Give the medium: Air or Aqua")


def _uncertainty(sensitivity: Floats, spread: Floats) -> Floats | None:
    """Where filled in, the third column is half the k = 2 uncertainty of the same day's RADCAL file."""
    relative = positive(spread) / positive(sensitivity)
    low, high = _PLAUSIBLE_UNCERTAINTY
    return relative if np.isfinite(relative).any() and low < np.nanmedian(relative) < high else None


CALIBRATION_LOADER = Loader("trios-calibration", recognise_calibration, read_calibration, priority=10)


# Raw spectra (``.mlb``)

_COST = Cost(line=500, character=1.5, cell=26)
_TEXT_COLUMNS = re.compile(r"comment\w*|iddata")
_PIXEL = re.compile(r"c\d{3}")
_TILTS = ("inclv", "tilt", "pretilt", "posttilt")
_KEPT = ("temperature", "pressure", "depth")
_DAY_ZERO = np.datetime64("1899-12-30", "us")
#: Valid range of DateTime: the years 1990 to 2100, in days since ``_DAY_ZERO``.
_VALID_DAYS = (32874, 73051)
#: A sensor that is usually tilted more than this [degrees] is mounted at that angle on purpose.
_MAX_TILT = 30.0


@dataclass
class _Export:
    #: Keys and names are in lower case.
    keys: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    names_line: int = 0
    rows: list[Row] = field(default_factory=list)


def recognise_mlb(source: Source) -> bool:
    export = _scan(head_lines(source)[:200])
    return bool(export.names) and (
        bool(device_name(export.keys.get("iddevice", ""))) or {"c001", "integrationtime"} <= set(export.names)
    )


def read_mlb(source: Source) -> Records:
    budget = budget_for(source, _COST)
    lines, warnings = read_lines(source, budget)
    export, cut = _scan(lines), bool(lines[-1].strip())
    del lines
    check_columns(len(export.names), export.names_line)
    budget.add(cells=len(export.rows) * len(export.names))
    instrument = _instrument(export, source, warnings)
    columns, identifiers = _columns(export, cut=cut)
    counts = _counts(export, columns, warnings)
    time = _times(export, columns, identifiers)
    valid = ~np.isnat(time) & _valid_rows(counts, columns)
    if not valid.any():
        raise InputError(
            "no row has a time and all its numbers, with counts from 0 to 65535",
            "Export the RAW spectra again",
            line=export.rows[0][0],
        )
    if not valid.all():
        first = export.rows[valid.argmin()][0]
        warnings.append(f"Damaged rows are skipped: {(~valid).sum()}, the first at line {first}")
    if source.options.timezone is None:
        warnings.append("TriOS files state no time zone, so UTC is assumed; if not, give --timezone")

    order = np.flatnonzero(valid)[np.argsort(time[valid], kind="stable")]
    stream = Stream(
        instrument,
        to_utc(time[order], source.options.timezone),
        fields=_fields({name: column[order] for name, column in columns.items()}, warnings),
        damaged=int((~valid).sum()),
    )
    if counts is not None:
        stream.spectra = counts[order].astype(np.uint16)
        stream.calibrated, stream.full_scale = False, FULL_SCALE
    return Records(dict(export.keys), recording=Recording([stream]), warnings=warnings)


def _scan(lines: list[str]) -> _Export:
    export = _Export()
    for number, text in enumerate(map(strip_line, lines), start=1):
        if not text.startswith("%"):
            # The row under the names has NaN for a time, and numbers the pixels.
            if export.names and text and not re.match(r"nan[\s,;]+nan", text, re.IGNORECASE):
                export.rows.append((number, text))
        elif "=" in text:
            key, _, value = text[1:].partition("=")
            key, value = key.strip(PADDING).lower(), value.strip(PADDING)
            if export.keys.setdefault(key, value) != value and key == "iddevice":
                export.keys[key] += f", {value}"
        elif not export.names and text.count("%") > 1:
            export.names = [name.strip(PADDING).lower() for name in text.split("%")[1:]]
            export.names_line = number
    return export


def _instrument(export: _Export, source: Source, warnings: list[str]) -> str:
    stated = export.keys.get("iddevice", "")
    if ", " in stated:
        raise InputError(f"it mixes the devices {stated[:60]}", "Export one file for each device")
    if stated:
        return device_name(stated) or stated
    if name := device_name(source.name):
        warnings.append(f"It has no %IDDevice, so the sensor is taken from the file's name: {name}")
        return name
    raise InputError("it does not name its sensor", "Add a first line such as %IDDevice = SAM_8166", line=1)


def _columns(export: _Export, *, cut: bool) -> tuple[dict[str, Floats], list[str]]:
    """The numeric columns, NaN in a damaged row, and the last text of each row, which is its IDData."""
    if not export.rows:
        raise InputError("it has no rows of data", "Export it again", line=export.names_line)
    names = [name for name in export.names if not _TEXT_COLUMNS.fullmatch(name)]
    table = np.full((len(export.rows), len(names)), np.nan)
    for index, (_, text) in enumerate(export.rows):
        numbers = parse_row(text.partition("%")[0])
        if numbers is not None and len(numbers) == len(names):
            table[index] = numbers
    if cut and len(names) < len(export.names) and "%" not in export.rows[-1][1]:
        table[-1] = np.nan  # its last number may have lost digits
    table[np.isinf(table)] = np.nan
    return dict(zip(names, table.T, strict=True)), [text.rpartition("%")[2] for _, text in export.rows]


def _counts(export: _Export, columns: dict[str, Floats], warnings: list[str]) -> Floats | None:
    """Take the pixels out of the columns. An inclinometer's export has none."""
    pixels = [columns.pop(name) for name in sorted(columns) if _PIXEL.fullmatch(name)]
    if len(pixels) < PIXELS and columns.keys() & {*_TILTS, "inclx", "depth", "pressure"}:
        return None
    if len(pixels) not in (PIXELS, PIXELS + 1) or "integrationtime" not in columns:
        raise InputError(
            "it has neither %IntegrationTime with 255 or 256 pixels, nor an inclinometer's columns",
            "Export RAW spectra, or name the angles %InclX and %InclY, or %InclV",
            line=export.names_line,
        )
    if (kind := export.keys.get("iddatatypesub1") or "RAW").upper() != "RAW":
        raise InputError(f"its spectra are {kind[:40]}, not RAW", "Export the RAW spectra from MSDA_XE")
    if len(pixels) > PIXELS:
        known = np.isfinite(pixels[0])
        coded = np.isclose(coded_time(pixels[0][known]), columns["integrationtime"][known] / 1000)
        if "c000" in export.names or coded.all():
            del pixels[0]
        else:
            del pixels[-1]
            warnings.append("The 256th pixel has no calibration in any TriOS file, and is left out")
    return np.column_stack(pixels)


def _valid_rows(counts: Floats | None, columns: dict[str, Floats]) -> np.ndarray:
    if counts is None:
        return np.asarray(np.isfinite(list(columns.values())).any(axis=0))
    whole = (counts >= 0) & (counts <= FULL_SCALE) & (counts == counts.round())
    return np.asarray(whole.all(axis=1) & (columns["integrationtime"] > 0))


def _times(export: _Export, columns: dict[str, Floats], identifiers: list[str]) -> Times:
    """Return each row's time.

    DateTime has a resolution of 0.09 s and IDData of 1 ms, but only DateTime reflects a correction of the
    clock. IDData is used where the two agree.
    """
    stamped = stamp_times(identifiers)
    if "datetime" not in columns:
        if "iddata" not in export.names:
            raise InputError("it has neither %DateTime nor %IDData", "Export either", line=export.names_line)
        return stamped
    days = columns["datetime"]
    days = np.where((days > _VALID_DAYS[0]) & (days < _VALID_DAYS[1]), days, np.nan)
    time = _DAY_ZERO + (days * 86_400_000).round().astype("timedelta64[ms]")
    return np.where(np.abs(time - stamped) < np.timedelta64(1, "s"), stamped, time)


def _fields(columns: dict[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    fields = {name: columns[name] for name in _KEPT if name in columns}
    if "integrationtime" in columns:
        fields["integration_time"] = columns["integrationtime"] / 1000
    if "pressure" in fields and "depth" not in fields:
        warnings.append("%Pressure states no unit and is not used; for a profile, give %Depth in metres")
    fields |= _position(columns) | _attitude(columns, warnings)
    return {name: values for name, values in fields.items() if np.isfinite(values).any()}


def _position(columns: dict[str, Floats]) -> dict[str, Floats]:
    lat, lon = columns.get("positionlatitude"), columns.get("positionlongitude")
    if lat is None or lon is None:
        return {}
    known = ((lat != 0) | (lon != 0)) & (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    lon = np.where(lon > 180, lon - 360, lon)
    return {"lat": np.where(known, lat, np.nan), "lon": np.where(known, lon, np.nan)}


def _attitude(columns: dict[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """The larger of the tilts before and after the exposure, or else the two axes."""
    if tilts := [np.abs(columns[name]) for name in _TILTS if name in columns]:
        angles = {"tilt": np.fmax.reduce(tilts)}
    elif {"inclx", "incly"} <= columns.keys():
        angles = {"pitch": columns["inclx"], "roll": columns["incly"]}
    else:
        return {}
    largest = np.abs(list(angles.values())).max(axis=0)
    if (largest > _MAX_TILT).sum() > np.isfinite(largest).sum() / 2:
        warnings.append(
            f"The sensor is tilted over {_MAX_TILT:g} degrees, so this is read as its mounting angle"
        )
        return {f"sensor_{name}": values for name, values in angles.items()}
    return angles


MLB_LOADER = Loader("trios-mlb", recognise_mlb, read_mlb, priority=10)
