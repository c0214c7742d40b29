"""Opening netCDF files, and reading and unpacking their variables.

A small file can declare a variable of any size. Read values only through `read_values`, which checks the
declared sizes first.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.netcdf import opened
from ocval.errors import InputError
from ocval.source import Source

from .netcdf_classic import CLASSIC_MAGIC, check_header

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
#: netCDF-4 and the three classic formats.
NETCDF_MAGIC = (HDF5_MAGIC, *CLASSIC_MAGIC)

#: Values of a variable that is read whole, and of a strip of lines of an image.
MAX_VALUES, MAX_STRIP_VALUES = 25_000_000, 120_000_000
#: The library unpacks a whole chunk to read any of it, and takes about 6 KiB for each chunk of one read.
MAX_CHUNK_BYTES, MAX_CHUNKS = 512 * 1024**2, 250_000
#: Of one attribute, and of all global attributes together.
MAX_ATTRIBUTE_BYTES = 16 * 1024**2

SUBSET = "Download the file again or, if it is really so large, make a subset"
_RECHUNK = "Copy it with other chunks, as 'nccopy -c' does"


@contextmanager
def open_dataset(source: Source) -> Iterator[Any]:
    """Open a file with no automatic masking. Damage found while it is open also raises ``InputError``."""
    try:
        check_header(source)
        with opened(source.path, source.data if source.gzipped else None) as dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset
    except (OSError, RuntimeError, UnicodeError, AttributeError) as error:
        # netCDF4 raises AttributeError for an attribute that it cannot read; any other is a bug in ocval.
        if isinstance(error, AttributeError) and not str(error).startswith("NetCDF:"):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the netCDF file is damaged or cut short ({cause})", "Download it again") from error


def is_marked(source: Source, mark: str) -> bool:
    """Tell whether this is a netCDF file with the global attribute that marks one of ocval's own tables."""
    try:
        if not source.head.startswith((HDF5_MAGIC, b"CDF")):
            return False
        with open_dataset(source) as dataset:
            return mark in dataset.ncattrs()
    except InputError:
        return False


def attribute(owner: Any, name: str, default: Any = None) -> Any:
    if name not in owner.ncattrs():
        return default
    value = owner.getncattr(name)
    _check_attribute(f"the attribute {name} holds", len(value) if isinstance(value, str) else np.size(value))
    return value.replace("\0", "").strip() if isinstance(value, str) else value


def global_attributes(dataset: Any) -> dict[str, str]:
    texts, size = {}, 0
    for name in dataset.ncattrs():
        texts[name] = str(attribute(dataset, name))
        _check_attribute("its global attributes hold", size := size + len(texts[name]))
    return texts


def _check_attribute(subject: str, size: int) -> None:
    if size > MAX_ATTRIBUTE_BYTES:
        raise InputError(
            f"{subject} more than the limit of {MAX_ATTRIBUTE_BYTES // 1024**2} MiB",
            "Delete or shorten the longest attribute",
        )


def read_values(variable: Any, *window: slice, most: int | None = None) -> NDArray[Any]:
    """Return the stored numbers: all of them, or those in a window of the first axes."""
    check_declared(variable, *window, most=most)
    return np.asarray(variable[window or ...])


def check_declared(variable: Any, *window: slice, most: int | None = None) -> None:
    """Refuse a read that would take too much memory. Nothing is read."""
    name, shape = variable.name, variable.shape
    if not (isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"):
        raise InputError(f"{name} does not hold plain numbers", "Save it as integers or floats")
    spans = [range(size)[part] for size, part in zip(shape, window, strict=False)]
    spans += map(range, shape[len(window) :])
    most = most or (MAX_STRIP_VALUES if window else MAX_VALUES)
    if math.prod(max(span.stop - span.start, 1) for span in spans) > most:
        raise InputError(
            f"{name} declares {shown_shape(shape)} values, more than the limit of {most:,} for one read",
            SUBSET,
        )
    # A variable without chunks has a word, or None, in place of their shape.
    if not isinstance(chunk := variable.chunking(), list):
        return
    if math.prod(chunk) * variable.datatype.itemsize > MAX_CHUNK_BYTES:
        raise InputError(
            f"{name} has chunks of {shown_shape(chunk)} values, "
            f"more than the limit of {MAX_CHUNK_BYTES // 1024**2} MiB",
            _RECHUNK,
        )
    touched = (-(-span.stop // size) - span.start // size for span, size in zip(spans, chunk, strict=True))
    if math.prod(touched) > MAX_CHUNKS:
        raise InputError(
            f"{name} has chunks of only {shown_shape(chunk)} values, "
            f"more than the limit of {MAX_CHUNKS:,} chunks for one read",
            _RECHUNK,
        )


def shown_shape(shape: Sequence[int]) -> str:
    return " x ".join(f"{size:,}" for size in shape) or "1"


def unpack(variable: Any, packed: NDArray[Any]) -> NDArray[np.float32]:
    """Scale stored numbers, with NaN for the fill value and for what is outside the valid range.

    The arithmetic is in single precision, the type of the scale factor, as the CF conventions
    require. The values are then identical to those that other readers give.
    """
    missing = packed == attribute(variable, "_FillValue", np.nan)
    for name, beyond in (("valid_min", np.less), ("valid_max", np.greater)):
        limit = attribute(variable, name)
        # xarray can save unpacked values with the limits of the packed integers, which then do not apply.
        if limit is not None and not (packed.dtype.kind == "f" and isinstance(limit, np.integer)):
            missing |= beyond(packed, limit)
    scale = np.float32(attribute(variable, "scale_factor", 1))
    values = packed.astype(np.float32) * scale + np.float32(attribute(variable, "add_offset", 0))
    return np.where(missing, np.float32(np.nan), values)
