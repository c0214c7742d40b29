"""Short hashes of values, by which a later run sees whether an input has changed."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

#: These are by far the commonest values, so they are tested first.
_PLAIN = (str, int, float, type(None))


def digest(*values: Any) -> str:
    """Hash arrays, plain values and nested collections of them. A list and a tuple are the same."""
    parts: list[bytes] = []
    _add(values, parts)
    total = hashlib.sha256()
    for part in parts:
        total.update(len(part).to_bytes(8) + part)
    return total.hexdigest()[:24]


def _add(value: Any, parts: list[bytes]) -> None:
    if isinstance(value, _PLAIN):
        parts.append(str(value).encode())
    elif isinstance(value, (list, tuple)):
        parts.append(b"[%d" % len(value))
        for item in value:
            _add(item, parts)
    elif isinstance(value, np.ndarray):
        # NaN has many bit patterns, and a round trip through the database changes them.
        plain = np.where(np.isnan(value), np.nan, value) if value.dtype.kind == "f" else value
        parts += f"{plain.dtype.str}{plain.shape}".encode(), plain.tobytes()
    elif isinstance(value, Mapping):
        _add([(key, value[key]) for key in sorted(value)], parts)
    else:
        parts.append(str(value).encode())
