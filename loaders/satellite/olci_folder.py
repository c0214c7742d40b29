"""What OLCI's ``.SEN3`` folders of both levels share: navigation, times and tie points."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.files import about_file
from ocval.errors import InputError
from ocval.source import Source

from ..netcdf import attribute, global_attributes, open_dataset, read_values, unpack
from .boxes import Navigated, Windows, navigation, swath_shape

WHOLE_PRODUCT = "Download and unpack the whole product again"
#: Where a zip file names its first member.
_FIRST_MEMBER = slice(30, 300)
_TIME_UNITS = re.compile(r"(nano|micro|milli|)seconds since (.+)")
_MILLISECONDS = {"nano": 1e-6, "micro": 1e-3, "milli": 1.0, "": 1e3}


class OlciFolder(Navigated):
    """Each file is open only while it is read. The flags give the shape and the global attributes."""

    def __init__(self, folder: Path, flag_file: str, flag_variable: str) -> None:
        self._folder = folder
        with self._open(flag_file) as dataset:
            self.shape = swath_shape(required(dataset, flag_variable))
            self.attributes = global_attributes(dataset)

    @cached_property
    def line_times(self) -> NDArray[np.datetime64]:
        with self._open("time_coordinates.nc") as dataset:
            stamps = required(dataset, "time_stamp", self.shape[:1])
            unit, epoch = _time_units(str(attribute(stamps, "units", "microseconds since 2000-01-01")))
            stored = read_values(stamps)
            times = epoch + stored.astype(float) * unit
            known = (stored != attribute(stamps, "_FillValue", -1)) & (times > 0) & (times < 7e12)
            if not known.any():
                raise InputError("no row has a time", WHOLE_PRODUCT)
        lines = np.arange(self.shape[0])
        return np.asarray(np.interp(lines, lines[known], times[known])).round().astype("datetime64[ms]")

    def _between_ties(self, dataset: Any, ties: NDArray[Any], windows: Windows) -> NDArray[np.float64]:
        """Bilinear interpolation. The first tie point is on the first pixel."""
        from scipy.ndimage import map_coordinates

        steps = [attribute(dataset, f"{axis}_subsampling_factor", 0) for axis in ("al", "ac")]
        if ties.ndim != 2 or not all(
            isinstance(step, np.number) and step >= 1 and abs((count - 1) * int(step) - (pixels - 1)) < step
            for count, step, pixels in zip(ties.shape, steps, self.shape, strict=True)
        ):
            raise InputError(
                "the tie points do not span the image", "Use the whole product, or delete this file"
            )
        at = [windows.rows / steps[0], windows.columns / steps[1]]
        return np.asarray(map_coordinates(ties, at, float, order=1, mode="nearest"))

    @cached_property
    def _navigation(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        with self._open("geo_coordinates.nc") as dataset:
            return navigation(*(required(dataset, name, self.shape) for name in ("latitude", "longitude")))

    @contextmanager
    def _open(self, name: str) -> Iterator[Any]:
        if not (path := self._folder / name).is_file():
            raise InputError(f"the product lacks {name}", WHOLE_PRODUCT)
        with about_file(path), open_dataset(Source(path)) as dataset:
            yield dataset


def is_zipped(source: Source, product_name: re.Pattern[str]) -> bool:
    """Tell whether this is a zip file whose name, or whose first member's name, matches ``product_name``."""
    names = source.name + source.head[_FIRST_MEMBER].decode("latin-1")
    return source.head.startswith(b"PK\x03\x04") and bool(product_name.search(names))


def required(dataset: Any, name: str, shape: tuple[int, ...] | None = None) -> Any:
    if (variable := dataset.variables.get(name)) is None:
        raise InputError(f"the file lacks {name}", WHOLE_PRODUCT)
    if shape and variable.shape != shape:
        raise InputError(f"{name} has the shape {variable.shape}, not {shape}", "Subset all files alike")
    return variable


def read_variable(dataset: Any, name: str, shape: tuple[int, ...] | None = None) -> NDArray[np.float32]:
    variable = required(dataset, name, shape)
    return unpack(variable, read_values(variable))


def _time_units(units: str) -> tuple[float, float]:
    """The unit and the epoch, in milliseconds and since 1970."""
    match = _TIME_UNITS.fullmatch(units)
    if not match or pd.isna(epoch := pd.to_datetime(match[2], utc=True, errors="coerce", format="ISO8601")):
        raise InputError(f"the time stamps are in '{units}'", "Write them in microseconds since a date")
    return _MILLISECONDS[match[1]], 1000 * epoch.timestamp()
