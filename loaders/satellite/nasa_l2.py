"""NASA Level-2 ocean-colour granules in netCDF-4: MODIS, VIIRS, SeaWiFS and PACE."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.quantities import conversion_factor, lookup
from ocval.common.sensors import instrument, sensor_name
from ocval.core.optics import earth
from ocval.core.validation import footprint, outline
from ocval.errors import InputError
from ocval.records import Boxes, Granule, Layer, Loader, Records
from ocval.source import Source

from ..netcdf import HDF5_MAGIC, SUBSET, attribute, global_attributes, open_dataset, read_values, unpack
from .boxes import (
    Navigated,
    Windows,
    check_strips,
    flag_bits,
    flag_masks,
    navigation,
    navigation_strips,
    swath_shape,
)

# The products, under ocval's names

#: ``Rrs_443``, ``Rrs_unc_443``, ``Kd_490_unc``, ``bbp_443_giop``.
_BANDED = re.compile(r"(?P<stem>.+?)_(?P<band>\d{3,4})(?P<uncertainty>_unc)?(?:_\w+)?")
_ANGLES = ("solz", "senz", "sola", "sena", "relaz")
#: Bands of all products together. PACE has under 300 in a cube.
MAX_LAYERS = 10_000


@dataclass(frozen=True)
class NasaProduct:
    """One variable, and its layers: one, or one per band of a cube."""

    variable: Any
    layers: list[Layer]
    factor: float


def find_products(dataset: Any, shape: tuple[int, ...]) -> list[NasaProduct]:
    variables = dict(dataset["geophysical_data"].variables)
    variables |= {
        name: found for name, found in dataset["navigation_data"].variables.items() if name in _ANGLES
    }
    products: list[NasaProduct] = []
    taken: set[tuple[str, float | None]] = set()
    count = 0
    for name, variable in variables.items():
        numeric = np.issubdtype(variable.dtype, np.number)
        if name == "l2_flags" or variable.shape[:2] != shape or variable.ndim > 3 or not numeric:
            continue
        count += variable.shape[2] if variable.ndim == 3 else 1
        if count > MAX_LAYERS:
            raise InputError(
                f"its products up to {name} declare {count:,} bands, more than the limit of {MAX_LAYERS:,}",
                SUBSET,
            )
        check_strips(variable)
        stem, bands = _stem_and_bands(name, variable, dataset)
        unit = str(attribute(variable, "units", "1"))
        quantity = None if name in _ANGLES else lookup(stem)
        factor = conversion_factor(quantity, unit) if quantity else None
        # A second algorithm for one product keeps the file's name for it.
        if quantity and factor and (quantity.name, bands[0]) not in taken:
            layers = [Layer(quantity.name, band, quantity.unit) for band in bands]
        else:
            own_name, factor = (name if quantity else stem).lower(), 1.0
            layers = [Layer(own_name, band, unit) for band in bands]
        taken.update((layer.quantity, layer.wavelength) for layer in layers)
        products.append(NasaProduct(variable, layers, factor))
    if not products:
        raise InputError("the granule holds no product", "Download a file with Rrs or chlorophyll")
    return products


def _stem_and_bands(name: str, variable: Any, dataset: Any) -> tuple[str, list[float | None]]:
    if variable.ndim == 2:
        if banded := _BANDED.fullmatch(name):
            return banded["stem"] + (banded["uncertainty"] or ""), [float(banded["band"])]
        return name, [None]
    # From PACE's version 3.2 the exact wavelengths are in the same group as the cube. The others are nominal.
    groups = [dataset["geophysical_data"], dataset.groups.get("sensor_band_parameters"), dataset]
    for axis_name in (variable.dimensions[2], "wavelength_3d", "wavelength"):
        for group in filter(None, groups):
            axis = group.variables.get(axis_name)
            if axis is not None and axis.shape == variable.shape[2:]:
                return name, [round(float(band), 3) for band in read_values(axis)]
    raise InputError(
        f"the cube {name} comes without its wavelengths",
        "Keep sensor_band_parameters/wavelength_3d when you subset a granule",
    )


# Navigation, times and pixel boxes

#: Nominal orbit heights [km].
_ALTITUDES = {"MODIS": 705.0, "SeaWiFS": 705.0, "VIIRS": 830.0, "OCI": 676.5}

_WHOLE_FILE = "Download the whole file, or keep that variable when you subset it"


class NasaSwath(Navigated):
    """Implements ``records.Swath``."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.flags = self._variable("geophysical_data", "l2_flags")
        self.shape = swath_shape(self.flags)
        self.products = find_products(dataset, self.shape)
        names = [str(attribute(dataset, name, "")) for name in ("instrument", "platform")]
        if not names[0]:
            raise InputError("the granule does not name its instrument", "Keep the global attributes")
        self.sensor = sensor_name("-".join(filter(None, names)))

    @cached_property
    def line_times(self) -> NDArray[np.datetime64]:
        """The time of each scan line. Global attributes are not used: an extract has its parent's."""
        year, day, msec = (self._per_line("scan_line_attributes", name) for name in ("year", "day", "msec"))
        known = (year >= 1970) & (year < 2200) & (day >= 1) & (day <= 366) & (msec >= 0)
        if known.any():
            new_year = (year[known] - 1970).astype("datetime64[Y]").astype("datetime64[ms]").astype(float)
            times = new_year + (day[known] - 1) * 86_400_000 + msec[known]
        else:
            times = self._times_since_epoch()
            known = np.isfinite(times)
            times = times[known]
        if not known.any():
            raise InputError("no scan line has a time", "Keep the group scan_line_attributes when you subset")
        lines = np.arange(self.shape[0])
        return np.asarray(np.interp(lines, lines[known], times)).round().astype("datetime64[ms]")

    def sensor_zenith(self, lines: NDArray[np.intp], pixels: NDArray[np.intp]) -> NDArray[np.float64]:
        """Compute the view zenith from the distance to the scan's centre, which an extract also records."""
        centre = earth.unit_vectors(
            *(self._per_line("scan_line_attributes", n)[lines] for n in ("clat", "clon"))
        )
        across = earth.arc_km(centre, earth.unit_vectors(self.lat[lines, pixels], self.lon[lines, pixels]))
        tilt = np.nan_to_num(self._per_line("navigation_data", "tilt")[lines])
        return earth.view_zenith(across, _ALTITUDES.get(instrument(self.sensor), np.nan), tilt)

    def boxes(self, lines: NDArray[np.intp], pixels: NDArray[np.intp], size: int) -> Boxes:
        windows = Windows(lines, pixels, size, self.shape)
        layers = [
            unpack(one.variable, windows.cut(one.variable)).reshape(*windows.rows.shape, len(one.layers))
            * np.float32(one.factor)
            for one in self.products
        ]
        flags = flag_bits(windows.cut(self.flags))
        return windows.boxes(np.concatenate(layers, axis=-1), flags, self.lat, self.lon)

    @cached_property
    def _navigation(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        variables = [self._variable("navigation_data", name) for name in ("latitude", "longitude")]
        shape = variables[0].shape
        fits = len(shape) == 2 and shape[0] == self.shape[0] and 0 < shape[1] <= self.shape[1]
        if not fits or variables[1].shape != shape:
            raise InputError("the navigation and the products differ in shape", "Subset all groups alike")
        lat, lon = navigation(*variables)
        return (lat, lon) if lat.shape == self.shape else self._between_control_points(lat, lon)

    def _between_control_points(
        self, lat: NDArray[np.float32], lon: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Interpolate the navigation of older files, which give a position only every few pixels."""
        from scipy.interpolate import make_interp_spline

        columns = read_values(self._variable("navigation_data", "cntl_pt_cols")) - 1
        if columns.shape != lat.shape[1:] or len(columns) < 4 or (np.diff(columns) <= 0).any():
            raise InputError("the navigation and the products differ in shape", "Subset all groups alike")
        full = np.full((2, *self.shape), np.nan, np.float32)
        for strip in navigation_strips(self.shape):
            if len(whole := strip.start + np.flatnonzero(np.isfinite(lat[strip]).all(axis=1))):
                spline = make_interp_spline(columns, earth.unit_vectors(lat[whole], lon[whole]), axis=1)
                full[:, whole] = earth.coordinates(spline(np.arange(self.shape[1])))
        return full[0], full[1]

    def _times_since_epoch(self) -> NDArray[np.float64]:
        """Milliseconds since 1970 from the variable ``time``; NaN where it is missing."""
        seconds = self._per_line("scan_line_attributes", "time")
        if np.isnan(seconds).all():
            return seconds
        units = str(attribute(self._dataset["scan_line_attributes/time"], "units", ""))
        try:
            epoch = np.datetime64(units.removeprefix("seconds since ").removesuffix("UTC").strip(" Z"), "ms")
        except ValueError:
            raise InputError(f"scan times are in '{units}'", "Write them in seconds since a date") from None
        return np.asarray(epoch.astype(float) + 1000 * seconds)

    def _per_line(self, group: str, name: str) -> NDArray[np.float64]:
        """A value for each line; NaN where it is missing, or where the file lacks the variable."""
        variable = self._find(group, name)
        if variable is None or variable.shape != self.shape[:1]:
            return np.full(self.shape[0], np.nan)
        values = read_values(variable).astype(float)
        return np.where(values == attribute(variable, "_FillValue", np.nan), np.nan, values)

    def _find(self, group: str, name: str) -> Any:
        return self._dataset[group].variables.get(name) if group in self._dataset.groups else None

    def _variable(self, group: str, name: str) -> Any:
        variable = self._find(group, name)
        if variable is None:
            raise InputError(f"the granule lacks {group}/{name}", _WHOLE_FILE)
        return variable


# The loader

#: Each angle flag, the processor's parameter that sets it, and the value [degrees] to assume if a subset
#: lacks the parameter. NASA has used both 70 and 75 for the sun, so the larger is assumed.
_ANGLE_FLAGS = {"HISOLZEN": ("sunzen", 75.0), "HISATZEN": ("satzen", 60.0)}


def _recognise(source: Source) -> bool:
    """A damaged netCDF file raises here: it may be a granule, so it must be reported and not skipped."""
    if not source.head.startswith(HDF5_MAGIC):
        return False
    with open_dataset(source) as dataset:
        return "geophysical_data" in dataset.groups


def _read(source: Source) -> Records:
    with open_dataset(source) as dataset:
        swath = NasaSwath(dataset)
        cells = footprint.around(swath.lat, swath.lon)
        if not cells.any():
            raise InputError("no pixel has a position", "Leave this granule out")
        masks = flag_masks(swath.flags)
        header = global_attributes(dataset)
        granule = Granule(
            sensor=swath.sensor,
            start_time=swath.line_times.min(),
            end_time=swath.line_times.max(),
            footprint=cells,
            layers=[layer for product in swath.products for layer in product.layers],
            flag_masks=masks,
            flag_angles={flag: angle for flag, angle in _flag_angles(dataset).items() if flag in masks},
            processing_version=header.get("processing_version"),
            outline=outline.of_swath(swath.lat, swath.lon),
        )
    return Records(header=header, granule=granule, simulated=header.get("simulated", "").lower() == "true")


def _flag_angles(dataset: Any) -> dict[str, float]:
    control = dataset.groups.get("processing_control")
    parameters = control.groups.get("input_parameters") if control else None
    angles = {}
    for flag, (name, default) in _ANGLE_FLAGS.items():
        angles[flag] = default
        with suppress(TypeError, ValueError):
            if parameters and np.isfinite(stated := float(attribute(parameters, name))):
                angles[flag] = stated
    return angles


@contextmanager
def _open_swath(source: Source) -> Iterator[NasaSwath]:
    with open_dataset(source) as dataset:
        yield NasaSwath(dataset)


LOADER = Loader("nasa-l2", _recognise, _read, open_swath=_open_swath)
