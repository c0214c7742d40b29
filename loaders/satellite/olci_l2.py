"""Sentinel-3 OLCI Level-2 water products, at full or reduced resolution: a ``.SEN3`` folder."""

import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.sensors import sensor_name
from ocval.core.validation import footprint, outline
from ocval.errors import InputError
from ocval.records import Boxes, Granule, Layer, Loader, Records
from ocval.source import Source

from ..netcdf import HDF5_MAGIC, attribute, open_dataset, unpack
from .boxes import Windows
from .olci_folder import WHOLE_PRODUCT, OlciFolder, is_zipped, read_variable, required

# The products and flags, under ocval's names

# fmt: off
#: The nominal centre [nm] of each band that has a water reflectance.
_BANDS = {1: 400.0, 2: 412.5, 3: 442.5, 4: 490.0, 5: 510.0, 6: 560.0, 7: 620.0, 8: 665.0, 9: 673.75,
          10: 681.25, 11: 708.75, 12: 753.75, 16: 778.75, 17: 865.0, 18: 885.0, 21: 1020.0}
# fmt: on

#: The OLCI flags that each of NASA's names stands for, so that any protocol screens this sensor too.
_NASA_NAMES = {
    "CLDICE": ("CLOUD", "CLOUD_AMBIGUOUS", "SNOW_ICE"),
    "STRAYLIGHT": ("CLOUD_MARGIN", "ADJAC"),
    "ATMFAIL": ("AC_FAIL", "INVALID", "COSMETIC", "SUSPECT"),
    "HIGLINT": ("HIGHGLINT",),
    "HILT": ("SATURATED",),
}
#: Without these no box can be screened.
_NEEDED_FLAGS = ("WATER", "LAND", "CLOUD")


@dataclass(frozen=True)
class OlciProduct:
    file: str
    variable: str
    layer: Layer
    #: The flag that says that this product failed in a pixel.
    failure: str
    factor: float = 1.0
    logarithmic: bool = False

    def values(self, variable: Any, packed: NDArray[Any]) -> NDArray[np.float32]:
        values = unpack(variable, packed)
        # If a tool has already removed the logarithm, the unit shows it.
        if self.logarithmic and str(attribute(variable, "units", "lg")).startswith(("lg", "log")):
            values = np.float32(10) ** np.where(np.abs(values) < 30, values, np.float32(np.nan))
        return values * np.float32(self.factor)


def _reflectance(band: int, centre: float) -> OlciProduct:
    name = f"Oa{band:02d}_reflectance"
    return OlciProduct(f"{name}.nc", name, Layer("rrs", centre, "sr-1"), "AC_FAIL", factor=1 / np.pi)


#: Collection 004 renamed chlorophyll and Kd. If two products give one layer, the first found is used.
PRODUCTS = (
    *(_reflectance(band, centre) for band, centre in _BANDS.items()),
    OlciProduct("chl_oc4me.nc", "CHL_OC4ME", Layer("chl", None, "mg m-3"), "OC4ME_FAIL", logarithmic=True),
    OlciProduct("chlor_a.nc", "chlor_a", Layer("chl", None, "mg m-3"), "OC4ME_FAIL", logarithmic=True),
    OlciProduct("chl_nn.nc", "CHL_NN", Layer("chl_nn", None, "mg m-3"), "OCNN_FAIL", logarithmic=True),
    OlciProduct("tsm_nn.nc", "TSM_NN", Layer("spm", None, "g m-3"), "OCNN_FAIL", logarithmic=True),
    OlciProduct("iop_nn.nc", "ADG443_NN", Layer("adg", 443.0, "m-1"), "OCNN_FAIL", logarithmic=True),
    OlciProduct("trsp.nc", "KD490_M07", Layer("kd", 490.0, "m-1"), "KDM_FAIL", logarithmic=True),
    OlciProduct("trsp.nc", "kd_490", Layer("kd", 490.0, "m-1"), "KDM_FAIL", logarithmic=True),
    OlciProduct("w_aer.nc", "T865", Layer("aot", 865.0, "1"), "AC_FAIL"),
    OlciProduct("w_aer.nc", "A865", Layer("a865", None, "1"), "AC_FAIL"),
)


def _flag_masks(variable: Any) -> dict[str, int]:
    """Each flag's bits, under OLCI's names and NASA's. The masks are not in the order of their bits."""
    names = str(attribute(variable, "flag_meanings", "")).split()
    stored = np.atleast_1d(attribute(variable, "flag_masks", []))
    read_variable = stored.dtype.kind in "iu" and np.dtype(variable.dtype).kind in "iu"
    if not read_variable or len(names) != len(stored) or not set(_NEEDED_FLAGS) <= set(names):
        raise InputError(
            "WQSF does not say what its bits mean, or is no longer whole numbers",
            "Use wqsf.nc as it was downloaded",
        )
    masks = dict(zip(names, map(int, stored.astype(np.uint64)), strict=True))
    return masks | {name: int(any_of(masks, *flags)) for name, flags in _NASA_NAMES.items()}


def any_of(masks: dict[str, int], *names: str) -> np.uint64:
    return np.uint64(np.bitwise_or.reduce(np.array([masks.get(name, 0) for name in names], np.uint64)))


# Angles and pixel boxes

_ANGLES = {"solz": "SZA", "senz": "OZA"}
_TIE_POINTS = "tie_geometries.nc"


class OlciSwath(OlciFolder):
    """Implements ``records.Swath``."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, "wqsf.nc", "WQSF")
        with self._open("wqsf.nc") as dataset:
            self.flag_masks = _flag_masks(dataset["WQSF"])
        self.products, self.lacking = self._find_products()
        if not self.products:
            raise InputError("the folder holds no reflectance or other water product", WHOLE_PRODUCT)
        self.has_angles = (folder / _TIE_POINTS).is_file()

    @property
    def layers(self) -> list[Layer]:
        angles = [Layer(name, None, "degrees") for name in _ANGLES if self.has_angles]
        return [product.layer for product in self.products] + angles

    def sensor_zenith(self, lines: NDArray[np.intp], pixels: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return NaN: the view zenith comes from the tie points, as a layer."""
        return np.full(np.broadcast(lines, pixels).shape, np.nan)

    def boxes(self, lines: NDArray[np.intp], pixels: NDArray[np.intp], size: int) -> Boxes:
        windows = Windows(lines, pixels, size, self.shape)
        with self._open("wqsf.nc") as dataset:
            flags = windows.cut(dataset["WQSF"]).astype(np.uint64)
        # A lake may also be flagged as land, but is processed as water.
        flags[self._flagged(flags, "INLAND_WATER")] &= ~any_of(self.flag_masks, "LAND")
        water = self._flagged(flags, "WATER", "INLAND_WATER")
        layers = []
        for product in self.products:
            with self._open(product.file) as dataset:
                variable = required(dataset, product.variable, self.shape)
                values = product.values(variable, windows.cut(variable))
            layers.append(np.where(water & ~self._flagged(flags, product.failure), values, np.nan))
        if self.has_angles:
            with self._open(_TIE_POINTS) as dataset:
                layers += [
                    self._between_ties(dataset, read_variable(dataset, name), windows)
                    for name in _ANGLES.values()
                ]
        return windows.boxes(np.stack(layers, axis=-1).astype(np.float32), flags, self.lat, self.lon)

    def _find_products(self) -> tuple[list[OlciProduct], list[str]]:
        """Return the products, and notes of those not in their files. A new collection may rename one."""
        found: dict[Layer, OlciProduct] = {}
        present = [product for product in PRODUCTS if (self._folder / product.file).is_file()]
        for product in present:
            with self._open(product.file) as dataset:
                if product.variable in dataset.variables:
                    found.setdefault(product.layer, product)
        return list(found.values()), [f"{p.file} lacks {p.variable}" for p in present if p.layer not in found]

    def _flagged(self, flags: NDArray[np.uint64], *names: str) -> NDArray[np.bool_]:
        return np.asarray(flags & any_of(self.flag_masks, *names) != 0)


# The loader

_PRODUCT_NAME = re.compile(r"(S3[A-D])_OL_2_W[FR]R_")


def _recognise_folder(path: Path) -> bool:
    """Tell whether a folder is a product.

    Unpacking often adds an outer folder of the same name, which is not.
    """
    try:
        files = {member.name for member in path.iterdir() if member.suffix == ".nc"}
    except OSError:
        return False
    return {"wqsf.nc", "geo_coordinates.nc"} <= files or bool(files and _PRODUCT_NAME.match(path.name))


def _recognise(source: Source) -> bool:
    """Recognise a zipped product or one file of a product, so that ``read`` can say what to load instead."""
    if not source.head.startswith(HDF5_MAGIC):
        return is_zipped(source, _PRODUCT_NAME)
    with open_dataset(source) as dataset:
        return str(attribute(dataset, "title", "")).startswith("OLCI Level 2 WATER")


def _read(source: Source) -> Records:
    if not source.path.is_dir():
        if is_zipped(source, _PRODUCT_NAME):
            raise InputError("it is a zipped OLCI product", "Unpack it, and load the .SEN3 folder")
        raise InputError("it is one file of an OLCI product", "Load the whole .SEN3 folder")
    swath = OlciSwath(source.path)
    if not (cells := footprint.around(swath.lat, swath.lon)).any():
        raise InputError("no pixel has a position", "Leave this granule out")
    # Reading one box opens every file, so that damage is reported now and not during a match.
    swath.boxes(np.zeros(1, np.intp), np.zeros(1, np.intp), 1)
    header = swath.attributes
    granule = Granule(
        sensor=_sensor(header.get("product_name", ""), source.path.resolve().name),
        start_time=swath.line_times.min(),
        end_time=swath.line_times.max(),
        footprint=cells,
        layers=swath.layers,
        flag_masks=swath.flag_masks,
        flag_angles={},
        processing_version=header.get("source"),
        outline=outline.of_swath(swath.lat, swath.lon),
    )
    warnings = [f"{lack}, so that product is left out" for lack in swath.lacking]
    if not swath.has_angles:
        warnings.append("Without tie_geometries.nc the view zenith cannot be tested")
    return Records(
        header=header,
        granule=granule,
        simulated=header.get("simulated", "").lower() == "true",
        warnings=warnings,
    )


def _sensor(*names: str) -> str:
    if match := _PRODUCT_NAME.search(" ".join(names)):
        return sensor_name(f"OLCI-{match[1]}")
    raise InputError("it is not known which Sentinel-3 it is from", "Restore the folder's name: S3A_OL_2_...")


def _open_swath(source: Source) -> AbstractContextManager[OlciSwath]:
    return nullcontext(OlciSwath(source.path))


LOADER = Loader(
    "olci-l2", _recognise, _read, priority=5, open_swath=_open_swath, recognise_folder=_recognise_folder
)
