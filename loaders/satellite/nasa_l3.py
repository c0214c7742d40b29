"""NASA Level-3 mapped images in netCDF: products on a regular grid of latitude and longitude."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.quantities import conversion_factor, lookup
from ocval.common.sensors import sensor_name
from ocval.core.validation.versions import map_summary
from ocval.errors import InputError
from ocval.records import Grid, Loader, Records
from ocval.source import Source

from ..netcdf import (
    NETCDF_MAGIC,
    attribute,
    check_declared,
    global_attributes,
    open_dataset,
    read_values,
    unpack,
)

#: A little more than a global map at 1 km has.
_MAX_SIDE_CELLS = 50_000


def _recognise(source: Source) -> bool:
    if not source.head.startswith(NETCDF_MAGIC):
        return False
    with open_dataset(source) as dataset:
        products = _products(dataset)
        declared = str(attribute(dataset, "processing_level", "")).startswith("L3")
        return bool(products) and (declared or not products.keys().isdisjoint({"chl", "pic", "poc"}))


def _products(dataset: Any) -> dict[str, Any]:
    """The mapped variables, by the glossary's name if it has one. A subset may add one time step."""
    return {
        known.name if (known := lookup(name)) else name: variable
        for name, variable in dataset.variables.items()
        if variable.dimensions[-2:] == ("lat", "lon") and set(variable.shape[:-2]) <= {1}
    }


def _read(source: Source) -> Records:
    with open_dataset(source) as dataset:
        header = global_attributes(dataset)
        lat, lon = _edges(dataset, "lat"), _edges(dataset, "lon")
        variables = _products(dataset)
        for variable in (found for name, found in variables.items() if lookup(name)):
            check_declared(variable, *_window(variable, slice(1)))
        products = tuple(variables)
    start, end = _time(header, "time_coverage_start"), _time(header, "time_coverage_end")
    if end < start:
        raise InputError("the map's period ends before it starts", "Correct time_coverage_end")
    sensor = sensor_name("-".join(filter(None, map(header.get, ("instrument", "platform"))))) or "unknown"
    grid = Grid(sensor, start, end, products, lat, lon)
    return Records(
        header=header | {"map": map_summary(grid)},
        grid=grid,
        simulated=header.get("simulated", "").lower() == "true",
    )


def _time(header: dict[str, str], name: str) -> datetime:
    try:
        time = datetime.fromisoformat(header[name])
    except (KeyError, ValueError):
        raise InputError(f"the map has no ISO 8601 time in {name}", "Keep the global attributes") from None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _edges(dataset: Any, name: str) -> NDArray[np.float64]:
    """Return the cell edges. The step comes from the end points, because single precision makes it uneven."""
    variable = dataset.variables.get(name)
    if variable is None or variable.dimensions != (name,) or not 2 <= variable.size <= _MAX_SIDE_CELLS:
        raise InputError(
            f"the map needs a coordinate {name} of 2 to {_MAX_SIDE_CELLS:,} values",
            "Use a standard mapped image, or a subset of one",
        )
    values = np.asarray(read_values(variable), dtype=np.float64)
    if np.isfinite(values).all():
        values = np.unwrap(values, period=360)
        step = (values[-1] - values[0]) / (len(values) - 1)
        on_globe = np.abs(values).max() <= 90 if name == "lat" else np.ptp(values) <= 360
        if step and on_globe and np.allclose(np.diff(values), step, rtol=0.02, atol=0):
            return np.asarray(values[0] + step * (np.arange(len(values) + 1) - 0.5))
    raise InputError(f"{name} is not in even steps of degrees", "Use an equidistant cylindrical map")


def _window(variable: Any, rows: slice) -> tuple[slice, ...]:
    return (*[slice(None)] * (variable.ndim - 2), rows)


def _read_rows(source: Source, product: str, rows: slice) -> NDArray[np.float32]:
    with open_dataset(source) as dataset:
        variable = _products(dataset)[product]
        values = unpack(variable, read_values(variable, *_window(variable, rows))).reshape(
            -1, variable.shape[-1]
        )
        unit = str(attribute(variable, "units", ""))
    if (quantity := lookup(product)) is None:
        return values
    if not (factor := conversion_factor(quantity, unit)):
        raise InputError(
            f"the unit of {product}, '{unit}', cannot be turned into {quantity.unit}",
            "Correct the variable's units attribute",
        )
    return values * np.float32(factor)


LOADER = Loader("nasa-l3", _recognise, _read, read_rows=_read_rows)
