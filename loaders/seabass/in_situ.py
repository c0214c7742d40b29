"""SeaBASS files of in-situ samples, and OCDB files, which have the same format."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from urllib.parse import parse_qsl, unquote

import numpy as np
import pandas as pd

from ocval.common.columns import ALIASES
from ocval.common.memory import Cost
from ocval.common.quantities import lookup
from ocval.errors import InputError
from ocval.raw_records import Recording, Stream
from ocval.records import Flag, Loader, Records, Samples
from ocval.source import Source

from ..casts.light_units import give_unit
from ..casts.streams import (
    ANGLES,
    PRODUCTS,
    SENSOR_QUANTITIES,
    WIND_FIELDS,
    TableFrames,
    quantities_of,
    read_cast,
    read_frames,
)
from ..samples.fields import Meanings, ValueField, describe, glossary_name
from ..samples.parts import survey, whole_profiles
from ..samples.rows import RESERVED_FIELDS, WAVELENGTH_FIELDS, explain, read_samples
from ..text.limits import ARRAYS, COORDINATE_CELL, SAMPLES, budget_for
from ..text.seabass_syntax import (
    SeabassHeader,
    is_large,
    peek_header,
    read_header,
    read_parts,
    read_seabass,
    surveyed,
)
from ..text.table import Table

# The notes in which ``ocval export`` records what SeaBASS has no field for. A header comment names each
# field's quantity and method, the ``comment`` field holds ``key=value`` pairs for its row, and all text is
# percent-encoded.

_FIELD_NOTE = re.compile(r"ocval field (\S+): (quantity=\S+)")
_BY_ROW = "by_row"


def noted_meanings(header: SeabassHeader) -> Meanings:
    return {stem: (note["quantity"], note.get("method")) for stem, note in _field_notes(header).items()}


def restore(samples: Samples, header: SeabassHeader) -> Samples:
    """Apply a file's notes, if it has any."""
    if not (fields := _field_notes(header)):
        return samples
    observations, values = samples.observations.copy(), samples.measurements.copy()
    for name in ("cruise", "station", "cast", "bottle"):
        observations[name] = observations[name].map(unquote, na_action="ignore")
    unpacked = [_unpack(held) for held in observations["attributes"].fillna("{}")]
    observations["attributes"] = [texts for texts, _ in unpacked]
    _restore_fields(values, fields)
    for key, cells in pd.DataFrame([note for _, note in unpacked], dtype="str").items():
        _restore_rows(observations, values, key, cells)
    values["method"] = values["method"].mask(values["method"] == _BY_ROW)
    return Samples(observations, values)


def _field_notes(header: SeabassHeader) -> dict[str, dict[str, str]]:
    matches = filter(None, map(_FIELD_NOTE.fullmatch, header.comments))
    notes = {match[1].lower(): dict(parse_qsl(match[2])) for match in matches}
    return {stem: note for stem, note in notes.items() if "quantity" in note}


def _unpack(attributes: str) -> tuple[str | None, dict[str, str]]:
    """Separate a row's text fields from its other notes."""
    texts = json.loads(attributes)
    pairs = parse_qsl(texts.pop("comment"), keep_blank_values=True) if "=" in texts.get("comment", "") else []
    texts = {name: unquote(text) for name, text in texts.items()}
    texts |= {key.removeprefix("text."): text for key, text in pairs if key.startswith("text.")}
    notes = {key: text for key, text in pairs if not key.startswith("text.")}
    return json.dumps(texts, ensure_ascii=False) if texts else None, notes


def _restore_fields(values: pd.DataFrame, fields: dict[str, dict[str, str]]) -> None:
    for stem, note in fields.items():
        if lookup(note["quantity"]):
            continue
        if "spectral" in note:
            # A quantity outside the glossary is not read as a spectrum if it has too few bands.
            names = pd.Series(values["quantity"].unique(), dtype="str")
            parts = names.str.extract(r"(.+?)(\d{3,4}(?:\.\d+)?)(_.+)?$").fillna("").set_axis(names)
            bands = values["quantity"].map(parts[1][parts[0] + parts[2] == stem].astype(float)).dropna()
            values.loc[bands.index, "wavelength"] = bands.astype(float)
            values.loc[bands.index, ["quantity", "method"]] = note["quantity"], note.get("method")
        if "unit" in note:
            values.loc[values["quantity"] == note["quantity"], "unit"] = note["unit"]


def _restore_rows(observations: pd.DataFrame, values: pd.DataFrame, key: str, cells: pd.Series) -> None:
    kind, _, name = key.partition(".")
    stated = cells.mask(cells == "")
    if key in ("cruise", "data_source", "cast"):
        observations[key] = stated.where(cells.notna(), observations[key])
    elif key == "microsecond":
        digits = cells.where(cells.str.fullmatch(r"[0-9]{1,6}"), "0")
        observations["time"] += pd.to_timedelta(digits.astype(int), unit="us")
    elif kind == "method":
        own = (values["quantity"] == name) & (values["method"] == _BY_ROW)
        values.loc[own, "method"] = stated.to_numpy()[values["observation"][own]]
    elif kind == "flag" and name in list(Flag):
        own = cells.notna().to_numpy()[values["observation"]]
        values.loc[own, "flag"] = (values["flag"][own] + f",{name}").fillna(name)


# The recording that a file may also hold: a calibrated cast, or ancillary data

#: Spectral quantities that count as ancillary data.
_ATMOSPHERIC = ("aot",)
_WAVELENGTH = re.compile(r"[3-9]\d\d|^wavelength$")
_ANCILLARY_FIELDS = (*WIND_FIELDS, *(name for names in ANGLES.values() for name in names))
#: Of ancillary data, which is held as arrays while the samples are read.
_FRAMES = Cost(line=64, character=0, cell=40)


def read_recording(
    table: Table,
    header: SeabassHeader,
    source: Source,
    parts: Callable[[], Iterable[Table]],
    whole: Callable[[], Table],
) -> Recording | None:
    """Return the recording, if the file holds one. ``table`` may be only the first of the file's parts.

    An error is only a warning, so that the samples still load.
    """
    try:
        if _sensor_columns(table):
            return _cast(whole(), header, source)
        return _ancillary(table, parts, header, source)
    except InputError as error:
        table.warn(f"The file gives samples, but nothing to process: {str(error).removesuffix('.')}")
        return None


def _sensor_columns(table: Table) -> list[ValueField]:
    """Return the radiometric columns, if they make a cast."""
    if quantities_of(table.columns) & set(PRODUCTS):
        return []
    columns = describe(
        table, [name for name in table.columns if glossary_name(name) in SENSOR_QUANTITIES], {}
    )
    quantities = {column.quantity for column in columns}
    return columns if "lu" in quantities or quantities >= {"lt", "li"} else []


def _cast(table: Table, header: SeabassHeader, source: Source) -> Recording:
    recording = read_cast(table, header, _sensor_columns(table), source.options, source.name)
    recording.facts.update(_header_wind(header))
    return recording


def _ancillary(
    first: Table, parts: Callable[[], Iterable[Table]], header: SeabassHeader, source: Source
) -> Recording | None:
    if any(map(_is_optical_or_pigment, first.columns)):
        return None
    if not first.first(*_ANCILLARY_FIELDS) and (
        not first.first(*ALIASES["lat"]) or _is_profile(first, parts)
    ):
        return None
    budget, found = budget_for(source, _FRAMES), []
    cruises: set[str] = set()
    for table in parts():
        found.append(read_frames(table, header, source.options))
        budget.add(lines=len(table), cells=len(table) * len(found[-1].fields))
        if "cruise" in table and len(cruises) < 2:
            cruises |= set(table.text("cruise")) - {None}
    frames = TableFrames.joined(found)
    rows, frames = len(frames.time), frames.take(frames.order)
    if not len(frames.time) or not frames.fields:
        return None
    stream = Stream("ancillary", frames.time, fields=frames.fields, damaged=rows - len(frames.time))
    cruise = None if len(cruises) > 1 else next(iter(cruises), header.get("cruise"))
    return Recording([stream], cruise, header.get("station"))


def _is_profile(first: Table, parts: Callable[[], Iterable[Table]]) -> bool:
    """Tell whether the depth varies. The positions of CTD casts or bottles are not used for a radiometer."""
    depths = np.empty(0)
    for table in parts() if "depth" in first else ():
        if len(depths := np.union1d(depths, replace(table, warnings=[]).coordinates("depth"))) > 1:
            return True
    return False


def _is_optical_or_pigment(field: str) -> bool:
    quantity = lookup(glossary_name(field) or field.partition("_")[0])
    if quantity is None:
        return bool(_WAVELENGTH.search(field))
    return quantity.name not in _ATMOSPHERIC and (quantity.spectral or quantity.concentration)


def _header_wind(header: SeabassHeader) -> dict[str, float]:
    try:
        wind = header.number("wind_speed")
    except InputError:
        return {}
    return {} if wind is None or wind < 0 else {"wind": wind}


# The loader

RADIOMETRIC = "radiometric"

#: Data types with no water samples, in which chlorophyll is estimated from the radiometry.
_REMOTE_DATA_TYPES = ("above_water", "airborne")
_AERONET = re.compile(r"aeronet|aerosol.?robotic.?network", re.IGNORECASE)
_AERONET_CHLOROPHYLL = (
    "chl",
    "chl-a",
    "chl_a",
    "chla",
    "chlor_a",
    "chlorophyll",
    "chlorophyll-a",
    "chlorophyll_a",
)


def recognise(source: Source) -> bool:
    header = peek_header(source)
    # Field names with no other key could be any CSV table, or the first line of a document.
    return bool(header.keys.keys() - {"fields"}) and (
        header.begun or {"fields", "units"} <= header.keys.keys()
    )


def read(source: Source) -> Records:
    header = read_header(source)
    # The rows of one spectrum may lie anywhere in a file that has a row for each wavelength.
    if is_large(source, header) and not set(header.fields) & set(WAVELENGTH_FIELDS):
        return _read_large(source, header)
    values = len(set(header.fields) - RESERVED_FIELDS)
    per_line = SAMPLES.line + values * (SAMPLES.cell - COORDINATE_CELL)
    header, table = read_seabass(source, replace(SAMPLES, line=per_line, cell=COORDINATE_CELL))
    samples = _samples(table, header, source)
    recording = read_recording(table, header, source, lambda: [table], lambda: table)
    return _records(header, table, samples, recording)


def _read_large(source: Source, header: SeabassHeader) -> Records:
    reading = surveyed(source, header, partial(survey, header=header, options=source.options))
    tables = read_parts(source, header, reading, [])
    first = next(tables)

    def whole() -> Table:
        table = replace(read_seabass(source, ARRAYS)[1], warnings=first.warnings)
        give_unit(table, source.options.unit)
        return table

    give_unit(first, source.options.unit)
    recording = read_recording(
        first, header, source, lambda: read_parts(source, header, reading, first.warnings), whole
    )
    parts = whole_profiles(_samples(table, header, source) for table in chain([first], tables))
    return replace(_records(header, first, next(parts), recording), more_samples=parts)


def _samples(table: Table, header: SeabassHeader, source: Source) -> Samples:
    give_unit(table, source.options.unit)
    samples = restore(read_samples(table, header, _meanings(header, table), options=source.options), header)
    if (samples.measurements["method"] == RADIOMETRIC).any():
        table.warn(f"Chl in a file of remote radiometry is read as an estimate, with method {RADIOMETRIC}")
    return samples


def _records(header: SeabassHeader, table: Table, samples: Samples, recording: Recording | None) -> Records:
    return Records(
        header.as_json(),
        samples,
        columns=list(explain(table, _meanings(header, table)).values()),
        recording=recording,
        simulated=header.simulated,
        warnings=table.warnings,
    )


def _meanings(header: SeabassHeader, table: Table) -> Meanings:
    return {**_chlorophyll_meanings(header, table), **noted_meanings(header)}


def _chlorophyll_meanings(header: SeabassHeader, table: Table) -> Meanings:
    if _AERONET.search(header.keys.get("experiment", "")) and _is_remote(header):
        return dict.fromkeys(_AERONET_CHLOROPHYLL, ("chl_estimate", "aeronet-oc"))
    is_part = any(field in table for field in ("tot_chl_a", "dv_chl_a", "chlide_a"))
    return {
        "chl": ("chl", RADIOMETRIC if _is_remote(header) else "fluorometric"),
        "tot_chl_a": ("chl", "hplc"),
        "chl_a": ("chl_a" if is_part else "chl", "hplc"),
    }


def _is_remote(header: SeabassHeader) -> bool:
    return header.keys.get("data_type", "").lower() in _REMOTE_DATA_TYPES


LOADER = Loader("seabass", recognise, read)
