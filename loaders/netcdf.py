"""Opening netCDF files and unpacking their variables."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.netcdf import opened
from ocval.errors import InputError
from ocval.source import Source

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
#: netCDF-4 and the three classic formats.
NETCDF_MAGIC = (HDF5_MAGIC, b"CDF\x01", b"CDF\x02", b"CDF\x05")


@contextmanager
def open_dataset(source: Source) -> Iterator[Any]:
    """Open a file with no automatic masking. Damage found while it is open also raises ``InputError``."""
    try:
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
    return value.replace("\0", "").strip() if isinstance(value, str) else value


def global_attributes(dataset: Any) -> dict[str, str]:
    return {name: str(attribute(dataset, name)) for name in dataset.ncattrs()}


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
