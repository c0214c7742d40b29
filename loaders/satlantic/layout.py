"""The syntax of Sea-Bird/Satlantic definition files, and what their fields mean."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ocval.errors import InputError
from ocval.raw_records import FrameDefinition

from ..text.table import shown, to_number

MAX_FIELDS = 4096
MAX_FRAME_BYTES = 65536

#: Maps the frame type of a shutter to that of its radiometer.
_SHUTTERS = {"SATHED": "SATHSE", "SATHLD": "SATHSL", "SATPED": "SATHPE", "SATPLD": "SATHPL"}
_IDENTITY = {"INSTRUMENT", "SN", "VLF_INSTRUMENT", "VLF_SN"}
_QUANTITIES = {"ES": "es", "ED": "ed", "EU": "eu", "LU": "lu", "LI": "li", "LSKY": "li", "LT": "lt"}
#: From a field's type and ID, or its type alone, to a name in ``raw_records.FIELDS``.
_ROLES = {
    "INTTIME": "integration_time",
    "PRES": "depth",
    "PRESSURE": "depth",
    "DEPTH": "depth",
    "TILT X": "pitch",
    "TILT Y": "roll",
    "PITCH": "pitch",
    "ROLL": "roll",
    "HEADING SAS": "view_azimuth",
    "HEADING SAS_TRUE": "view_azimuth",
    "HEADING SHIP": "heading",
    "HEADING SHIP_TRUE": "heading",
    "AZIMUTH SUN": "sun_azimuth",
    "POSITION SAS": "rotator",
}
#: The lengths that each binary type can have. Text has any.
BINARY = dict.fromkeys(("BU", "BS", "BULE", "BSLE"), range(9)) | {"BF": range(0, 5, 4), "BD": range(0, 9, 8)}
_TEXT = {"AI", "AU", "AF", "AS", "HS", "HU"}

_FIELD = re.compile(r"(\S+)\s+(\S+)\s+'([^']*)'\s+(\d{1,9}|[Vv])\s+(\w+)\s+(\d{1,3})\s+(\w+)\s*(?:#.*)?")
USE_ORIGINAL = "Use the file as the maker supplied it"


@dataclass(frozen=True)
class FrameField:
    type: str
    id: str
    unit: str
    #: In bytes; None if the field runs to the next delimiter.
    length: int | None
    datatype: str
    fit: str
    coefficients: tuple[float, ...] = ()

    @property
    def quantity(self) -> str | None:
        """What the field measures, if it is a channel of a spectrum."""
        return _QUANTITIES.get(self.type) if self.length != 0 and to_number(self.id) else None

    @property
    def wavelength(self) -> float:
        return to_number(self.id) or math.nan

    @property
    def role(self) -> str | None:
        """Its name in ``raw_records.FIELDS``, if it has one."""
        role = _ROLES.get(f"{self.type} {self.id.upper()}") or _ROLES.get(self.type)
        in_other_unit = role == "depth" and not re.fullmatch("m|met(er|re)s?", self.unit.lower())
        return None if in_other_unit or self.fit == "NONE" else role

    @property
    def is_value(self) -> bool:
        """Whether it is a number that describes the measurement rather than the frame."""
        framing = self.type in _IDENTITY or self.type in ("CHECK", "FRAME") or self.length == 0
        return not framing and self.datatype != "AS" and self.fit not in ("NONE", "DELIMITER")

    @property
    def literal(self) -> bytes:
        """The text of a delimiter."""
        text = re.sub(r"\\x([0-9a-fA-F]{2})", lambda escape: chr(int(escape[1], 16)), self.unit)
        return text.encode("latin-1", errors="replace")

    @property
    def polynomial(self) -> list[float] | None:
        """The fit, from the constant term up; None if it is not a polynomial."""
        if self.fit == "COUNT":
            return [0.0, 1.0]
        if self.fit not in ("POLYU", "POLYF") or not self.coefficients:
            return None
        if self.fit == "POLYU":
            return list(self.coefficients)
        terms = [self.coefficients[0]]
        for root in self.coefficients[1:]:
            terms = [lower - root * same for lower, same in zip([0.0, *terms], [*terms, 0.0], strict=True)]
        return terms


@dataclass(frozen=True)
class Layout:
    """One frame type: the text that opens it, and the fields that follow."""

    frame_type: str
    fields: tuple[FrameField, ...]

    @cached_property
    def channels(self) -> dict[str, list[int]]:
        """For each quantity, which fields hold its spectrum."""
        found: dict[str, list[int]] = {}
        for index, field in enumerate(self.fields):
            if quantity := field.quantity:
                found.setdefault(quantity, []).append(index)
        return found

    @property
    def exposure_fits(self) -> list[list[float] | None]:
        """How its counts become an integration time."""
        return [field.polynomial for field in self.fields if field.role == "integration_time"]

    def instrument(self, quantity: str | None = None) -> str:
        """The sensor's name. Radiometers that share a frame are told apart by their quantity."""
        name = radiometer_of(self.frame_type)
        return f"{name}-{quantity.capitalize()}" if quantity and len(self.channels) > 1 else name

    def as_definition(self) -> FrameDefinition:
        """Return the layout without its coefficients, so that a recalibration does not change it."""
        rows = [
            [f.type, f.id, f.unit, f.length, f.datatype, f.fit, _fixed_coefficients(f)]
            for f in self.fields
            if f.length != 0
        ]
        return FrameDefinition(self.frame_type, {"satlantic": rows})

    @classmethod
    def from_definition(cls, definition: FrameDefinition) -> Layout:
        fields = (
            replace(FrameField(*row[:-1]), coefficients=tuple(row[-1]))
            for row in definition.layout["satlantic"]
        )
        return cls(definition.frame_type, tuple(fields))


def _fixed_coefficients(field: FrameField) -> list[float]:
    return list(field.coefficients) if field.role == "integration_time" else []


def radiometer_of(frame_type: str) -> str:
    """Return the radiometer's frame type for a shutter frame. Return any other frame type unchanged."""
    return _SHUTTERS.get(frame_type[:6], frame_type[:6]) + frame_type[6:]


def is_definition_file(lines: Sequence[str]) -> bool:
    _, first = next(_statements(lines), (0, ""))
    return re.match(r"(VLF_)?INSTRUMENT\s+\S+\s+'", first, re.IGNORECASE) is not None


def parse_layout(lines: Sequence[str]) -> Layout:
    fields = list(_fields(lines))
    frame_type = ""
    while fields and (fields[0].type in _IDENTITY or fields[0].length == 0):
        field = fields.pop(0)
        if field.length != 0:
            # The frame holds a serial number at its full width, however the file writes it.
            frame_type += field.id.zfill(min(field.length or 0, 16)) if field.id.isdigit() else field.id
    if not re.fullmatch("[!-~]{3,40}", frame_type) or not fields:
        raise InputError("it does not define a frame: an INSTRUMENT line and then its fields", USE_ORIGINAL)
    if sum(field.length or 0 for field in fields) > MAX_FRAME_BYTES:
        raise InputError(f"its frame is longer than the limit of {MAX_FRAME_BYTES} bytes", USE_ORIGINAL)
    if fields[-1].quantity:
        raise InputError("it ends among its channels, so it is cut short", "Copy the file again")
    return Layout(frame_type, tuple(fields))


def _statements(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    stripped = enumerate((line.strip() for line in lines), 1)
    return ((number, line) for number, line in stripped if line and not line.startswith("#"))


def _fields(lines: Sequence[str]) -> Iterator[FrameField]:
    statements = _statements(lines)
    for count, (number, line) in enumerate(statements):
        if count == MAX_FIELDS:
            raise InputError(f"it has more than the limit of {MAX_FIELDS} fields", USE_ORIGINAL, line=number)
        if not (match := _FIELD.fullmatch(line)):
            cause = f"{shown(line)} is not a field: TYPE ID 'units' LENGTH DATATYPE CALLINES FITTYPE"
            raise InputError(cause, USE_ORIGINAL, line=number)
        kind, name, unit, size, datatype, rows, fit = match.groups()
        length, datatype = int(size) if size.isdigit() else None, datatype.upper()
        if datatype not in _TEXT and length not in BINARY.get(datatype, ()):
            raise InputError(
                f"{datatype} of length {size} is not a known data type", USE_ORIGINAL, line=number
            )
        terms = [term for _ in range(int(rows)) for term in _coefficients(*next(statements, (number, "")))]
        yield FrameField(kind.upper(), name, unit, length, datatype, fit.upper(), tuple(terms))


def _coefficients(number: int, line: str) -> list[float]:
    words = line.partition("#")[0].split()
    terms = [term for term in map(to_number, words[:64]) if term is not None and math.isfinite(term)]
    if not words or len(terms) < len(words):
        raise InputError(f"a line of coefficients is expected, not {shown(line)}", USE_ORIGINAL, line=number)
    return terms
