"""Exports of the SeaBASS validation search: ``insitu_<product>`` beside ``<sensor>_<product>``.

NASA has screened the rows and counts every one, repeats included, so all are accepted.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ocval.common.sensors import instrument, sensor_name
from ocval.errors import InputError
from ocval.records import FinishedMatchups, Loader, Records, Samples
from ocval.source import Source

from ..samples.fields import describe, glossary_name
from ..samples.measurements import optional_numbers, pair, satellite_values
from ..samples.rows import read_rows
from ..text.limits import MATCHUPS
from ..text.seabass_syntax import SeabassHeader, peek_header, read_seabass
from ..text.table import Table

#: Largest wavelength difference for a satellite band that has no in-situ column of its own [nm].
BAND_TOLERANCE = 5.0

_INSITU = "insitu_"
_OVERPASS_FIELDS = {"tdiff": "time_difference", "solz": "solz", "senz": "senz", "cv": "cv"}
_MEANINGS = {"tot_chl_a": ("chl", "hplc")}
#: This field names the SeaBASS field that each row's chlorophyll came from.
_CHLOROPHYLL_TYPE = "chlor_a_type"
_CHLOROPHYLL_METHODS = {"chl": "fluorometric", "chl_a": "hplc", "tot_chl_a": "hplc"}


def recognise(source: Source) -> bool:
    header = peek_header(source)
    return header.begun and bool(_sensor_prefixes(header.fields))


def read(source: Source) -> Records:
    header, table = read_seabass(source, MATCHUPS)
    prefixes = _sensor_prefixes(header.fields)
    if not prefixes:
        cause = "no satellite field matches an insitu_ field"
        raise InputError(cause, "Export the match-ups again", line=header.lines["fields"])
    sensors = {prefix: _sensor_fields(header.fields, prefix) for prefix in prefixes}
    samples, insitu = _read_insitu(table, header, sensors)
    overpasses, values = [], []
    for prefix, fields in sensors.items():
        sensor_table, sensor = table.select(fields), _sensor(prefix, header)
        sensor_values = _values(sensor_table, insitu, samples).assign(sensor=sensor)
        sensor_overpasses = _overpasses(sensor_table).assign(sensor=sensor)
        # With several sensors, a row is blank for those that did not see the station.
        seen = sensor_overpasses["observation"].isin(sensor_values["observation"])
        overpasses.append(sensor_overpasses[seen | (len(sensors) == 1)])
        values.append(sensor_values)
    matchups = _join(pd.concat(overpasses, ignore_index=True), pd.concat(values, ignore_index=True))
    return Records(header.as_json(), samples, matchups, simulated=header.simulated, warnings=table.warnings)


def _sensor_prefixes(fields: Sequence[str]) -> list[str]:
    products = {name.removeprefix(_INSITU) for name in fields if name.startswith(_INSITU)}
    if not products:
        return []
    others = [name for name in fields if not name.startswith(_INSITU)]
    for endings in (("_tdiff", "_filename"), tuple(f"_{name}" for name in products if glossary_name(name))):
        prefixes = [name.removesuffix(end) for name in others for end in endings if name.endswith(end)]
        # Two spellings of one sensor would give a station two match-ups with it.
        if by_sensor := {sensor_name(prefix): prefix for prefix in prefixes if prefix}:
            return list(by_sensor.values())
    return []


def _sensor(prefix: str, header: SeabassHeader) -> str:
    """Return the sensor's name.

    The prefix ``viirs`` omits the platform, which the header's criteria may name.
    """
    named = {sensor_name(cell) for comment in header.comments for cell in comment.split(",")}
    platforms = [
        name for name in named if re.fullmatch(r"\w+-\w+", name) and instrument(name).lower() == prefix
    ]
    return platforms[0] if len(platforms) == 1 else sensor_name(prefix)


def _product(field: str, prefix: str) -> str:
    """GIOP is NASA's standard algorithm for the IOPs, so ``aph443_giop`` is simply ``aph443``."""
    return field.removeprefix(prefix).removesuffix("_giop")


def _sensor_fields(fields: Sequence[str], prefix: str) -> dict[str, str]:
    """Return a sensor's products and overpass fields, by their names without the prefix."""
    names = {_product(field, f"{prefix}_"): field for field in fields if field.startswith(f"{prefix}_")}
    return {
        name: field
        for name, field in names.items()
        if name in (*_OVERPASS_FIELDS, "filename")
        or _INSITU + name in fields
        or glossary_name(name) not in (None, "wind")
    }


def _read_insitu(
    table: Table, header: SeabassHeader, sensors: dict[str, dict[str, str]]
) -> tuple[Samples, Table]:
    """Read the in-situ fields.

    Other fields of an overpass, such as the modelled wind, are kept as attributes.
    """
    taken = {field for fields in sensors.values() for field in fields.values()}
    names = {}
    for field in table.columns:
        name = "station" if field == "id" else _product(field, _INSITU)
        if field not in taken:
            names[field if name in table or name in names else name] = field
    ancillary = [name for name in names if name.startswith(tuple(f"{prefix}_" for prefix in sensors))]
    insitu = table.select(names)
    samples = read_rows(insitu, header, _MEANINGS, ancillary)
    if _CHLOROPHYLL_TYPE in insitu:
        values = samples.measurements
        methods = insitu.map(_CHLOROPHYLL_TYPE, lambda cell: _CHLOROPHYLL_METHODS.get(cell.lower()))
        values["method"] = values["method"].mask(values["quantity"] == "chl", methods[values["observation"]])
    return samples, insitu


def _values(table: Table, insitu: Table, samples: Samples) -> pd.DataFrame:
    """Pair a band with its own in-situ column, as NASA does, or with the nearest if it has none."""
    products = [name for name in table.columns if name not in (*_OVERPASS_FIELDS, "filename")]
    satellite = satellite_values(table, products)
    values = pair(satellite, samples.measurements, BAND_TOLERANCE)
    partnered = [column.wavelength for column in describe(table, products, {}) if column.field in insitu]
    borrowed = values["wavelength"].isin(partnered) & (
        values["insitu_wavelength"] - values["wavelength"]
    ).abs().gt(0)
    values.loc[borrowed, ["insitu", "insitu_wavelength", "insitu_method"]] = np.nan
    return values


def _overpasses(table: Table) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "observation": np.arange(len(table)),
            "granule_name": table.text("filename") if "filename" in table else None,
            **{column: optional_numbers(table, name) for name, column in _OVERPASS_FIELDS.items()},
        }
    )


def _join(overpasses: pd.DataFrame, values: pd.DataFrame) -> FinishedMatchups:
    keys = ["observation", "sensor"]
    numbered = values.merge(overpasses[keys].reset_index(names="matchup"), on=keys)
    return FinishedMatchups(overpasses, numbered.drop(columns=keys))


LOADER = Loader("seabass-matchups", recognise, read, priority=10)
