"""Telling that a file of any format says that it is simulated."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ocval.records import Samples
from ocval.source import Source

_HEAD_BYTES = 16_384
#: In lower case the word can begin a real comment, as in "simulated in situ incubations".
_STATED = re.compile(
    rb"^\W*(?:SIMULATED(?![A-Za-z])|"
    rb"(?i:simulated(?: data\b|\s*[=:]\s*true|\W*$)|data_status\s*=\s*simulated))",
    re.MULTILINE,
)
_IN_HEADER = re.compile(r'"[#! ]*SIMULATED(?![A-Za-z])')
_IN_ROW = r'(?i)"simulated": "?(?:true|yes|1)\b'


def says_so(source: Source) -> bool:
    """Whether a line near the top begins with ``SIMULATED`` or ``simulated data``, or has SeaBASS's mark."""
    if not source.path.is_file():
        return False
    first, *others = source.head[:_HEAD_BYTES].replace(b"\0", b"").splitlines() or [b""]
    # The first line may be headings, and ``simulated`` the name of the first column.
    lines = others if re.match(rb"(?i)\W*simulated\W?[,;\t]\W?\w", first) else [first, *others]
    return any(map(_STATED.match, lines))


def in_samples(samples: Samples, header: Mapping[str, Any]) -> bool:
    """Whether a table's title says so, or its column ``simulated`` is true in any row."""
    values = samples.measurements
    return bool(
        _IN_HEADER.search(json.dumps(header.get("comments", ""), default=str))
        or samples.observations["attributes"].str.contains(_IN_ROW).any()
        or values["value"][values["quantity"] == "simulated"].eq(1).any()
    )
