"""A satellite sensor's relative spectral responses, in the SeaBASS-like text that NASA distributes."""

import re

import numpy as np

from ocval.common.arrays import Floats
from ocval.common.sensors import instrument, sensor_name
from ocval.core.optics import bands
from ocval.errors import InputError, UsageError
from ocval.raw_records import ReferenceTable
from ocval.records import Loader, Records
from ocval.source import Source

from ..text.decoding import head_lines
from ..text.limits import ARRAYS
from ..text.seabass_syntax import SeabassHeader, peek_header, read_seabass
from ..text.table import Table

_WAVELENGTH = ("wavelength", "wavelength_nm", "wave", "lambda")
_BAND = re.compile(r"rsr_?\w+|(?:b|band_?|oa|m)\d+")
_INSTRUMENTS = ("SeaWiFS", "MODIS", "VIIRS", "OLCI")
#: Limits [nm] of the wavelengths in a file; thermal bands reach 15 um.
_RANGE = (100, 20000)
#: A band is incomplete if its response at either end of the table is this fraction of its peak.
_CUT_LEVEL = 0.1
_VISIBLE_END = 750.0


def recognise(source: Source) -> bool:
    fields = peek_header(source).fields
    if len(fields) < 2 or fields[0] not in _WAVELENGTH:
        return False
    # A name such as b412 is a scattering coefficient, and not a band number.
    return all(_BAND.fullmatch(name) and not re.fullmatch(r"b\d{3,}", name) for name in fields[1:])


def read(source: Source) -> Records:
    header, table = read_seabass(source, ARRAYS)
    wavelengths, curves = _curves(table)
    centres = np.array([_centre(wavelengths, curve) for curve in curves])
    sensor = _sensor(source, header, centres, table)
    nominal = _nominal(sensor, centres, header.fields[1:])
    if len(np.unique(nominal)) < len(nominal):
        raise InputError("two bands have the same centre", "Keep one column for each band")
    order = np.argsort(nominal)
    arrays = {"band": nominal[order], "wavelength": wavelengths, "values": curves[order]}
    return Records(
        header.as_json(), tables=[ReferenceTable("response", sensor, arrays)], warnings=table.warnings
    )


def _curves(table: Table) -> tuple[Floats, Floats]:
    """Return increasing wavelengths, and responses (band, wavelength) with a peak of 1 and 0 for missing."""
    first, *names = table.columns
    if len(table) < 3:
        raise InputError("it has too few rows for a response", "Copy the file again")
    wavelengths = table.coordinates(first)
    wrong = ~((wavelengths > _RANGE[0]) & (wavelengths < _RANGE[1]))
    table.refuse(wrong, first, "which is not a wavelength in nm", "Give every row one, in nm")
    wavelengths, rows = np.unique(wavelengths, return_index=True)
    table.refuse(~np.isin(np.arange(len(table)), rows), first, "which is repeated", "Keep one of the rows")
    curves = np.nan_to_num([table.values(name)[0][rows] for name in names]).clip(0)
    for name, curve in zip(names, curves, strict=True):
        if max(curve[0], curve[-1]) >= _CUT_LEVEL * curve.max():
            raise InputError(
                f"the table does not hold the whole of band {name}",
                "If the file is cut short, copy it again; otherwise take the column out",
            )
    return wavelengths, curves / curves.max(axis=1, keepdims=True)


def _centre(wavelengths: Floats, curve: Floats) -> float:
    """Midway between the half-power points."""
    return float(wavelengths[curve >= 0.5][[0, -1]].mean())


def _sensor(source: Source, header: SeabassHeader, centres: Floats, table: Table) -> str:
    """Return the sensor.

    The bands identify the instrument, but the platform must be named in text or an option.
    """
    kind = next((name for name in _INSTRUMENTS if _has_bands_of(name, centres)), None)
    given = [sensor_name(source.options.sensor)] if source.options.sensor else []
    stated = _mentioned(" ".join([*head_lines(source)[:1], *header.keys.values(), *header.comments]))
    names = [name for name in [*given, *stated, *_mentioned(source.name)] if kind in (None, instrument(name))]
    if kind is None and not names:
        raise InputError("neither its header, its bands nor its name identify the sensor", "Give --sensor")
    name = names[0] if names else str(kind)
    if given and name != given[0]:
        table.warn(f"These are the bands of {name}, so --sensor is not applied to them")
    elif not names and name != "SeaWiFS":
        table.warn(f"The bands are those of {name}, but the satellite is not stated: give --sensor")
    return name


def _has_bands_of(name: str, centres: Floats) -> bool:
    """Tell whether the centres include all of an instrument's ocean bands, and no other visible band."""
    nominal = bands.nominal_bands(name)
    matched = list(bands.counterparts(nominal, centres).values())
    return len(matched) == len(nominal) and bool((np.delete(centres, matched) > _VISIBLE_END).all())


def _mentioned(text: str) -> list[str]:
    """Return the sensors named by one to three consecutive words of the text, longest first."""
    words = re.findall(r"[a-z0-9]+", text.lower())
    runs = ["".join(words[start : start + size]) for size in (3, 2, 1) for start in range(len(words))]
    return [name for run in runs if (name := sensor_name(run)) != run]


def _nominal(sensor: str, centres: Floats, fields: list[str]) -> Floats:
    """The Level-2 name of each band; for one that has none, the wavelength in its field, or its centre."""
    labels = [re.fullmatch(r"rsr_?(\d{3,5})", name) for name in fields]
    names = np.array(
        [float(label[1]) if label else centre for label, centre in zip(labels, centres, strict=True)]
    )
    try:
        known = bands.nominal_bands(sensor)
    except UsageError:
        return names.round(1)
    for index, other in bands.counterparts(centres, known).items():
        names[index] = known[other]
    return names.round(1)


LOADER = Loader("spectral-response", recognise, read, priority=10)
