"""Named arrays in one column."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """An ``.npz`` file, compressed lightly: counts are noisy, so stronger compression saves little."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return buffer.getvalue()


def unpack(blob: bytes) -> dict[str, NDArray[Any]]:
    """Any damage raises an error. Use ``damage.unpacking`` to explain it."""
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(blob)) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
                # The checksum is compared only at the end of a member.
                if member.read(1):
                    raise zipfile.BadZipFile(f"{name} is longer than its header says")
        # A damaged directory can hide members. Their number is also in the last 22 bytes of the archive.
        if len(arrays) != int.from_bytes(blob[-12:-10], "little"):
            raise zipfile.BadZipFile("members are missing")
    return arrays
