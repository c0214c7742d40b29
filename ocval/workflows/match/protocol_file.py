"""Choosing a match-up protocol: by name, from a TOML file or from the store, with overrides."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ocval.common.files import about_file
from ocval.common.settings import build
from ocval.common.text import read_text, read_toml
from ocval.core.validation.protocols import PROTOCOLS, Protocol
from ocval.errors import InputError, UsageError
from ocval.source import Source
from ocval.store.db.database import Connection
from ocval.store.write import matchups


def resolve_protocol(choice: str | Path, overrides: Mapping[str, Any]) -> Protocol:
    """The protocol of this name or file, with overrides. An override of None is ignored."""
    if str(choice).lower() in PROTOCOLS:
        protocol = PROTOCOLS[str(choice).lower()]
    elif Path(choice).is_file():
        with about_file(choice):
            protocol = _read(Source(Path(choice)))
    else:
        raise UsageError(f"'{choice}' is neither a protocol ({', '.join(PROTOCOLS)}) nor a TOML file.")
    return protocol.override(overrides)


def protocol_in_force(connection: Connection) -> Protocol:
    """That of the newest ``match``, or else the default."""
    return build(Protocol, matchups.protocol_settings(connection))


def _read(source: Source) -> Protocol:
    given = read_toml(source.data, "Write one 'setting = value' on each line")
    settings = {key.replace("-", "_"): value for key, value in given.items()}
    base = str(settings.pop("base", Protocol.name)).lower()
    if base not in PROTOCOLS:
        fix = f"Choose from {', '.join(PROTOCOLS)}"
        raise InputError(f"the base protocol '{base}' is not known", fix, line=_line_of("base", source))
    protocol = PROTOCOLS[base]
    # One at a time, so that an error names its line. The box is first, because it limits min_valid_pixels.
    for key in sorted(settings, key=lambda key: key != "box"):
        try:
            protocol = protocol.override({key: settings[key]})
        except UsageError as error:
            raise InputError(str(error).removesuffix("."), line=_line_of(key, source)) from None
    return protocol.override({"name": settings.get("name", Path(source.name).stem)})


def _line_of(key: str, source: Source) -> int | None:
    pattern = re.compile(rf"\s*\[?{re.escape(key)}\b")
    lines = enumerate(read_text(source.data).replace("-", "_").splitlines(), 1)
    return next((number for number, line in lines if pattern.match(line)), None)
