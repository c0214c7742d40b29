"""What the swath readers share: navigation, flags, and cutting boxes of pixels from netCDF variables."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.errors import InputError
from ocval.records import Boxes

from ..netcdf import SUBSET, attribute, check_declared, read_values, shown_shape, unpack

#: Four times a MODIS scene at 250 m.
MAX_PIXELS = 180_000_000
#: Lines, or pixels in a line.
MAX_SIDE = 500_000
#: Boxes are cut from strips of this many lines, which bounds the memory that a cube takes.
_STRIP_LINES = 128
#: Positions are unpacked this many at a time, for the same reason.
_NAVIGATION_CHUNK = 4_000_000


def swath_shape(flags: Any) -> tuple[int, ...]:
    shape: tuple[int, ...] = flags.shape
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"the swath has the shape {shape}", "Give one of lines by pixels")
    if max(shape) > MAX_SIDE or shape[0] * shape[1] > MAX_PIXELS:
        raise InputError(
            f"the swath declares {shown_shape(shape)} pixels, more than the limit of {MAX_PIXELS:,} in all "
            f"or {MAX_SIDE:,} on a side",
            SUBSET,
        )
    check_strips(flags)
    return shape


def check_strips(variable: Any) -> None:
    """Refuse now a variable from which `Windows` could not cut boxes later."""
    check_declared(variable, slice(_STRIP_LINES))


def navigation_strips(shape: tuple[int, ...]) -> list[slice]:
    step = max(1, _NAVIGATION_CHUNK // shape[-1])
    return [slice(start, start + step) for start in range(0, shape[0], step)]


def navigation(latitude: Any, longitude: Any) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return latitude and longitude (up to 180) [degrees], with NaN in both where either is invalid."""
    whole = np.empty((2, *latitude.shape), np.float32)
    for lines in navigation_strips(latitude.shape):
        lat, lon = (unpack(variable, read_values(variable, lines)) for variable in (latitude, longitude))
        invalid = ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))
        whole[:, lines] = np.where(invalid, np.nan, [lat, np.where(lon > 180, lon - 360, lon)])
    return whole[0], whole[1]


def flag_masks(variable: Any) -> dict[str, int]:
    """Each flag's bits. The stored masks are signed, and the name SPARE repeats."""
    names = str(attribute(variable, "flag_meanings", "")).replace(",", " ").split()
    masks = np.atleast_1d(attribute(variable, "flag_masks", []))
    if not names or len(names) != len(masks):
        raise InputError(
            "l2_flags does not say what its bits mean",
            "Keep its attributes flag_meanings and flag_masks when you subset a granule",
        )
    return {name: int(mask) for name, mask in zip(names, flag_bits(masks), strict=True) if name != "SPARE"}


def flag_bits(stored: NDArray[Any]) -> NDArray[np.uint64]:
    """The 32 bits of signed flags, which xarray turns into floats, with NaN, when it masks a region."""
    return np.asarray(np.nan_to_num(stored).astype(np.int64) & 0xFFFFFFFF, np.uint64)


class Navigated(ABC):
    """A swath whose positions are read together, once, when either is first needed."""

    @cached_property
    @abstractmethod
    def _navigation(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...

    @property
    def lat(self) -> NDArray[np.float32]:
        return self._navigation[0]

    @property
    def lon(self) -> NDArray[np.float32]:
        return self._navigation[1]


class Windows:
    """The pixels of some boxes. ``rows`` and ``columns`` are (box, line, pixel), clipped to the swath."""

    def __init__(
        self, lines: NDArray[np.intp], pixels: NDArray[np.intp], size: int, shape: tuple[int, ...]
    ) -> None:
        offsets = np.arange(size) - size // 2
        rows, columns = np.broadcast_arrays(
            lines[:, None, None] + offsets[:, None], pixels[:, None, None] + offsets
        )
        self._outside = (rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])
        self._strips = lines // _STRIP_LINES
        self.rows, self.columns = rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1)

    def cut(self, variable: Any) -> NDArray[Any]:
        """Return the stored (packed) numbers of the boxes. The bands of a 3-D variable are the last axis."""
        check_strips(variable)
        packed = np.empty((*self.rows.shape, *variable.shape[2:]), variable.dtype)
        for strip in np.unique(self._strips):
            chosen = self._strips == strip
            i, j = self.rows[chosen], self.columns[chosen]
            window = read_values(variable, slice(i.min(), i.max() + 1), slice(j.min(), j.max() + 1))
            packed[chosen] = window[i - i.min(), j - j.min()]
        return packed

    def boxes(
        self,
        values: NDArray[np.float32],
        flags: NDArray[np.uint64],
        lat: NDArray[np.float32],
        lon: NDArray[np.float32],
    ) -> Boxes:
        """Return ``Boxes`` from the values that were cut (layers last) and the whole swath's navigation."""
        lat, lon = lat[self.rows, self.columns], lon[self.rows, self.columns]
        values[self._outside] = lat[self._outside] = lon[self._outside] = np.nan
        flags[self._outside] = 0
        return Boxes(np.moveaxis(values, -1, 1), flags, lat, lon)
