"""Turn a table of calibrated radiometry into a recording, with a stream for each quantity.

The rows become frames in order of time, with the fields that processing uses.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats, Times
from ocval.common.columns import ALIASES
from ocval.common.load_options import LoadOptions
from ocval.common.units import ratio
from ocval.errors import InputError
from ocval.raw_records import Recording, Stream

from ..samples.fields import ValueField, glossary_name
from ..samples.rows import row_wavelengths
from ..text.places import row_depths, row_positions
from ..text.seabass_syntax import SeabassHeader
from ..text.table import Table, shown
from ..text.times import header_duration, row_times

#: The angles in ``raw_records.FIELDS``, and their column names. The azimuths are those towards which a field
#: radiometer points, so they do not share the aliases of a satellite's angles.
ANGLES = {
    "pitch": ("pitch",),
    "roll": ("roll",),
    "tilt": ("tilt",),
    "relaz": ("relaz", "rel_az", "relative_azimuth"),
    "view_azimuth": ("view_azimuth", "senaz", "sensor_azimuth"),
    "heading": ("heading",),
    "rotator": ("rotator",),
    "swell_direction": ("swell_direction", "swell_dir"),
}
WIND_FIELDS = ALIASES["wind"]
_KNOTS = dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600)
_SPEEDS = {**_KNOTS, "km/h": 1 / 3.6, "mph": 0.44704}
#: Depths are read as heights if they reach further above the surface than this [m], and further above than
#: below.
_HIGHEST_DEPTH = 2.0
#: Spectra times wavelengths, for one quantity.
_MAX_SPECTRAL_VALUES = 30_000_000
IN_WATER = ("ed", "eu", "lu")
SENSOR_QUANTITIES = ("es", *IN_WATER, "li", "lt")
#: A table with one of these has been processed already.
PRODUCTS = ("lw", "rrs")
_ATTITUDE = ("pitch", "roll", "tilt")
_DECK_ATTITUDE = {name: (f"es_{name}", f"{name}_es") for name in _ATTITUDE}
_SERIAL = re.compile(r"(?<![a-z])(sam(?:ip)?_?[0-9a-f]{4}|sat[a-z]{3}\d{4})(?![0-9a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class TableFrames:
    """Times and fields, an element for each row of a table. A row with no time has NaT."""

    time: Times
    fields: dict[str, Floats]

    @property
    def order(self) -> NDArray[np.intp]:
        """The rows that have a time, earliest first."""
        return np.argsort(self.time, kind="stable")[: np.count_nonzero(~np.isnat(self.time))]

    @property
    def fixed_position(self) -> dict[str, float]:
        """``lat`` and ``lon``, if they never change."""
        known = {name: pd.Series(self.fields.get(name, [])).dropna().unique() for name in ("lat", "lon")}
        if any(len(values) != 1 for values in known.values()):
            return {}
        return {name: float(values[0]) for name, values in known.items()}

    @classmethod
    def joined(cls, parts: Sequence[TableFrames]) -> TableFrames:
        """The frames of a table that was read in parts."""
        fields = {
            name: np.concatenate([part.fields.get(name, np.full(len(part.time), np.nan)) for part in parts])
            for name in dict.fromkeys(name for part in parts for name in part.fields)
        }
        return cls(np.concatenate([part.time for part in parts]), fields)

    def take(self, rows: NDArray[np.intp]) -> TableFrames:
        return TableFrames(self.time[rows], {name: values[rows] for name, values in self.fields.items()})


@dataclass(frozen=True)
class _Spectra:
    wavelengths: Floats
    #: (frame, channel)
    values: Floats


def read_cast(
    table: Table, header: SeabassHeader, columns: Sequence[ValueField], options: LoadOptions, file_name: str
) -> Recording:
    """Return the streams of the radiometric columns. A wavelength is in a column's name, or in each row."""
    rows = read_frames(table, header, options)
    if not rows.order.size:
        raise InputError("no row has a date and a time of day", "Add them: a cast needs the sun's position")
    if untimed := len(table) - len(rows.order):
        table.warn(f"{untimed} of {len(table)} rows have no time, and are left out of the cast")
    rows.fields["depth"] = frame_depths(table, header)
    rows.fields.update({f"es_{name}": values for name, values in angles(table, _DECK_ATTITUDE).items()})
    frames, spectra = _gather(table, header, rows, [c for c in columns if c.quantity in SENSOR_QUANTITIES])
    if np.isnan(frames.fields["depth"]).all() or ("lt" in spectra and not spectra.keys() & {"lu", "eu"}):
        spectra = _above_water(table, spectra)
    if not spectra:
        raise InputError("its spectra hold no value", "Export the file again")
    if (shared := spread_times(frames.time, header) != frames.time).any():
        table.warn(f"{shared.sum()} frames repeat a time, and are spaced evenly in the order of the rows")
        frames = TableFrames(spread_times(frames.time, header), frames.fields)
    streams = [_stream(quantity, spectra, frames, untimed) for quantity in spectra]
    if len(streams) == 1:
        streams[0].instrument = _sensor_name(streams[0], file_name)
    if "lat" not in frames.fields:
        table.warn("The cast has no position: give --position, or load an ancillary file of its time")
    if "station" in table and len(set(table.text("station")) - {None}) > 1:
        table.warn("The rows name several stations, but a file is one recording: give each cast a file")
    cruise, station = (only_name(table, header, name) for name in ("cruise", "station"))
    return Recording(streams, cruise, station, {**frames.fixed_position})


def read_frames(table: Table, header: SeabassHeader, options: LoadOptions) -> TableFrames:
    """Return each row's time, and whichever fields have a value in any row."""
    # The warnings about times and positions mention flags, which frames do not have, so they are dropped.
    quiet = replace(table, warnings=[])
    times, untimed = row_times(quiet, header, options.timezone)
    lat, lon = row_positions(quiet, header, options.position)
    fields = {"lat": lat, "lon": lon, **angles(table, ANGLES)}
    if name := table.first(*WIND_FIELDS):
        fields["wind"] = _wind(table, header, name)
    if "station" in table and not table.holds_words("station"):
        fields["station"] = quiet.coordinates("station")
    return TableFrames(
        np.where(untimed, np.datetime64("NaT", "us"), times),
        {name: values for name, values in fields.items() if not np.isnan(values).all()},
    )


def angles(table: Table, names: Mapping[str, tuple[str, ...]]) -> dict[str, Floats]:
    """Return those of these fields that the table has, in degrees."""
    found = {}
    for field, spellings in names.items():
        if name := table.first(*spellings):
            values = table.values(name)[0]
            in_radians = table.units.get(name, "").lower().startswith("rad")
            found[field] = np.degrees(values) if in_radians else values
    return found


def frame_depths(table: Table, header: SeabassHeader) -> Floats:
    """Return depth [m], positive down even if the table counts upwards."""
    quiet = replace(table, warnings=[])
    depths = row_depths(quiet, header)
    known = depths[~np.isnan(depths)]
    if known.size and -known.min() > max(_HIGHEST_DEPTH, known.max()):
        table.warn(f"Depth runs to {known.min():g}, so it is read as a height and its sign is changed")
        return -depths
    for warning in quiet.warnings:
        table.warn(warning)
    return depths


def spread_times(times: Times, header: SeabassHeader) -> Times:
    """Space the frames that share a time evenly over its second, so that each has its own Es.

    If all share one, they are spaced over the header's span instead. The times must be in order.
    """
    distinct, starts, counts = np.unique(times, return_index=True, return_counts=True)
    gaps = np.diff(distinct) / np.timedelta64(1, "s")
    spans = np.minimum(np.append(gaps, 1.0), 1.0) if gaps.size else np.array([header_duration(header) or 1.0])
    seconds = (np.arange(len(times)) - np.repeat(starts, counts)) * np.repeat(spans / counts, counts)
    spread: Times = times + np.rint(seconds * 1e6).astype("timedelta64[us]")
    return spread


def only_name(table: Table, header: SeabassHeader, name: str) -> str | None:
    """Return the cruise or the station, if the whole file has one."""
    names = set(table.text(name)) - {None} if name in table else set()
    return None if len(names) > 1 else next(iter(names), header.get(name))


def _wind(table: Table, header: SeabassHeader, name: str) -> Floats:
    unit = table.units.get(name, "m/s")
    if (factor := _SPEEDS.get(unit.lower()) or ratio(unit, "m s-1")) is None:
        raise InputError(f"{name} is in {shown(unit)}", "Give it in m/s", line=header.lines.get("units"))
    return table.values(name, in_glossary=True)[0] * factor


def quantities_of(fields: Iterable[str]) -> set[str]:
    """Return the glossary's names for what these fields measure."""
    return set(filter(None, map(glossary_name, fields)))


def _gather(
    table: Table, header: SeabassHeader, rows: TableFrames, columns: Sequence[ValueField]
) -> tuple[TableFrames, dict[str, _Spectra]]:
    """Group the rows into frames.

    Rows with the same time and depth form one frame until a wavelength repeats.
    """
    order = rows.order
    rows = rows.take(order)
    wavelengths = row_wavelengths(table, header)
    wavelengths = np.full(len(order), np.nan) if wavelengths is None else wavelengths[order]
    keys = pd.DataFrame({"time": rows.time, "depth": rows.fields["depth"], "wavelength": wavelengths})
    keys["repeat"] = keys.groupby(list(keys), dropna=False, sort=False).cumcount()
    frame = keys.groupby(["time", "depth", "repeat"], dropna=False, sort=False).ngroup().to_numpy()
    firsts = np.unique(frame, return_index=True)[1]
    spectra = {}
    for quantity in SENSOR_QUANTITIES:
        if own := [column for column in columns if column.quantity == quantity]:
            values = np.column_stack([table.values(c.field, in_glossary=True)[0] * c.factor for c in own])
            at = np.column_stack([np.full(len(order), c.wavelength or wavelengths) for c in own])
            found = _place(quantity, values[order], frame, at)
            if found.wavelengths.size:
                spectra[quantity] = found
    return rows.take(firsts), spectra


def _place(quantity: str, values: Floats, frame: NDArray[np.intp], wavelengths: Floats) -> _Spectra:
    """Put each value, (row, column), at its frame and wavelength. A channel with no value is left out."""
    rows, columns = np.nonzero(~np.isnan(values + wavelengths))
    channels, grid = pd.factorize(wavelengths[rows, columns], sort=True)
    if (frame.max() + 1) * len(grid) > _MAX_SPECTRAL_VALUES:
        raise InputError(
            f"its {frame.max() + 1:,} spectra of {quantity} have {len(grid):,} different wavelengths, "
            f"more than the limit of {_MAX_SPECTRAL_VALUES:,} values",
            "Give every spectrum the same wavelengths, or split the file",
        )
    spectra = np.full((frame.max() + 1, len(grid)), np.nan)
    spectra[frame[rows], channels] = values[rows, columns]
    if np.count_nonzero(~np.isnan(spectra)) < len(rows):
        raise InputError(f"two columns hold {quantity} at one wavelength", "Rename or remove one")
    return _Spectra(grid, spectra)


def _above_water(table: Table, spectra: dict[str, _Spectra]) -> dict[str, _Spectra]:
    """Check the spectra of a table with no in-water data, and rename Ed to Es."""
    if lacking := [quantity for quantity in ("lu", "eu") if quantity in spectra]:
        raise InputError(
            f"it holds {lacking[0]}, but no depth",
            "Add a depth column or, if the sensor was above the water, call it lt",
        )
    if "ed" not in spectra or "es" in spectra:
        return spectra
    table.warn("Ed was not measured at any depth, so it is read as the deck irradiance es")
    return {"es" if quantity == "ed" else quantity: values for quantity, values in spectra.items()}


def _stream(quantity: str, spectra: dict[str, _Spectra], frames: TableFrames, damaged: int) -> Stream:
    own = spectra[quantity]
    rows = np.flatnonzero(~np.isnan(own.values).all(axis=1))
    frames = frames.take(rows)
    fields = {name: values for name, values in frames.fields.items() if not name.startswith("es_")}
    if quantity not in IN_WATER:
        # If the table also has in-water sensors, its pitch, roll and tilt are those of the profiler.
        excluded = ("depth", *_ATTITUDE) if spectra.keys() & IN_WATER else ("depth",)
        fields = {name: values for name, values in fields.items() if name not in excluded}
    if quantity == "es":
        fields |= {name: frames.fields[f"es_{name}"] for name in _ATTITUDE if f"es_{name}" in frames.fields}
    return Stream(quantity, frames.time, quantity, own.values[rows], own.wavelengths, fields, damaged=damaged)


def _sensor_name(stream: Stream, file_name: str) -> str:
    """Name the only sensor in a file by its serial number or depth.

    This distinguishes it from the other sensors of its cast, such as the other arms of a buoy.
    """
    if serial := _SERIAL.search(file_name):
        return serial[1].upper()
    depths = pd.Series(stream.fields.get("depth", [])).dropna()
    if len(depths) and depths.max() - depths.min() < 1:
        return f"{stream.instrument}_{depths.median():.1f}m"
    return stream.instrument
