"""Sea-Bird/Satlantic definition files, which give the layout of a frame and its calibration."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path, PurePosixPath

import numpy as np

from ocval.common.quantities import IRRADIANCE, RADIANCE
from ocval.common.units import ratio
from ocval.errors import InputError
from ocval.raw_records import Calibration
from ocval.records import Loader, Records
from ocval.source import Source

from ..text.clock import MONTHS
from ..text.decoding import head_lines, read_lines
from .layout import USE_ORIGINAL, FrameField, Layout, is_definition_file, parse_layout, radiometer_of

# From the fits of a definition file to ocval's calibration equation

#: How many coefficients each optical fit has: dark, gain, immersion factor, integration time.
_OPTICAL_FITS = {"OPTIC2": 3, "OPTIC3": 4}
_HISTORY = re.compile(r"#\s*(\d{4})-(\d\d)-(\d\d)[^|]*\|[^|]*\|[^|]*\|([^|]*)\|")
_STATED = re.compile(r"calibration file\s+(?:valid\s+)?(.*)", re.IGNORECASE)
_STATED_FORMS = (
    r"(?P<year>\d{4})[-./ ](?P<month>\d\d?)[-./ ](?P<day>\d\d?)\b",
    r"(?P<day>\d\d?)\s+(?P<month>[a-z]{3})[a-z]*[.,\s]+(?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z.]*\s+(?P<day>\d\d?)[,\s]+(?P<year>\d{4})",
)


def calibration_date(lines: Sequence[str], name: str) -> np.datetime64 | None:
    """Return the date of the revision whose letter ends the file's name.

    Failing that, return the date of the latest revision, or else the date that a comment states.
    """
    history = [(_day(*m.groups()[:3]), m[4].strip().lower()) for m in map(_HISTORY.match, lines) if m]
    revision = re.search(r"\d([a-z])$", PurePosixPath(name.removesuffix(".gz")).stem.lower())
    own = [day for day, letter in history if day and revision and letter == revision[1]]
    days = own or [day for day, _ in history if day] or _stated_days(lines)
    return np.datetime64(max(days), "us") if days else None


def _stated_days(lines: Sequence[str]) -> list[date]:
    texts = [stated[1].lower() for stated in map(_STATED.search, lines) if stated]
    matches = [re.match(form, text) for text in texts for form in _STATED_FORMS]
    return [day for m in matches if m and (day := _day(m["year"], m["month"], m["day"]))]


def _day(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year), MONTHS.index(month) + 1 if month.isalpha() else int(month), int(day))
    except ValueError:
        return None


def calibrations(
    layout: Layout, day: np.datetime64 | None, note: str, warnings: list[str]
) -> list[Calibration]:
    """Return a calibration for each radiometer in the frame, or else one for its pressure and tilt.

    Warnings are appended to ``warnings``.
    """
    if radiometer_of(layout.frame_type) != layout.frame_type:
        return []
    polynomials = _polynomials(layout, warnings)
    if not layout.channels:
        return (
            [Calibration(layout.instrument(), day, polynomials=polynomials, note=note)] if polynomials else []
        )
    found = []
    for quantity, indices in layout.channels.items():
        calibration = Calibration(
            layout.instrument(quantity), day, quantity, polynomials=polynomials, note=note
        )
        if _fill_channels(calibration, [layout.fields[index] for index in indices], warnings):
            found.append(calibration)
    return found


def _polynomials(layout: Layout, warnings: list[str]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for field in layout.fields:
        if field.role and field.polynomial is None:
            warnings.append(
                f"{field.type} has the fit {field.fit}, which ocval cannot apply, so it is not used"
            )
        elif field.role and field.role != "integration_time" and field.fit != "COUNT":
            found.setdefault(field.role, field.polynomial or [])
        elif field.type == "PRES" and not field.role:
            warnings.append(
                f"The pressure is in '{field.unit}' and not in metres, so it is not used as depth"
            )
    return found


def _fill_channels(calibration: Calibration, channels: Sequence[FrameField], warnings: list[str]) -> bool:
    """Return whether any channel is calibrated."""
    fits = {channel.fit for channel in channels} - {"NONE"}
    name = calibration.instrument
    if others := ", ".join(sorted(fits - set(_OPTICAL_FITS))):
        warnings.append(
            f"{name} has channels with the fit {others}, which ocval cannot apply: they stay uncalibrated"
        )
    if fits >= set(_OPTICAL_FITS):
        raise InputError(f"{name} mixes the fits OPTIC2 and OPTIC3", USE_ORIGINAL)
    dark, gain, immersion, exposure = np.array([_terms(channel) for channel in channels]).T.copy()
    known = np.isfinite(gain)
    if not known.any():
        return False
    calibration.wavelength = np.array([channel.wavelength for channel in channels])
    calibration.coefficient = gain * (exposure / exposure[known][0])
    calibration.reference_time = float(exposure[known][0]) if "OPTIC3" in fits else None
    calibration.dark, calibration.immersion = dark, immersion
    if calibration.quantity in ("ed", "eu", "lu") and (immersion[known] == 1).all():
        warnings.append(
            f"{name} is an in-water sensor, but its immersion factors are all 1, as for use in air"
        )
    return True


def _terms(channel: FrameField) -> tuple[float, ...]:
    """Dark, gain in the glossary's unit, immersion factor and integration time (1 if it has none)."""
    if channel.fit not in _OPTICAL_FITS:
        return (np.nan,) * 4
    place, fix = f"{channel.type} {channel.id}", USE_ORIGINAL
    if len(channel.coefficients) != (count := _OPTICAL_FITS[channel.fit]):
        raise InputError(
            f"{place} has {len(channel.coefficients)} coefficients, and {channel.fit} takes {count}", fix
        )
    dark, gain, immersion, exposure = (*channel.coefficients, 1.0)[:4]
    if gain == 0:
        return (np.nan,) * 4
    if immersion <= 0 or exposure <= 0:
        raise InputError(f"the immersion factor or integration time of {place} is not above 0", fix)
    return dark, gain * _unit_factor(channel), immersion, exposure


def _unit_factor(channel: FrameField) -> float:
    wanted = IRRADIANCE if channel.type.startswith("E") else RADIANCE
    if (factor := ratio(channel.unit, wanted)) is None:
        cause = f"{channel.type} {channel.id} is in '{channel.unit}', which does not convert to {wanted}"
        raise InputError(cause, "Correct the unit in the file")
    return factor


# ``.cal`` and ``.tdf`` files

MAX_CAL_BYTES = 2 * 1024**2


def recognise_cal(source: Source) -> bool:
    return is_definition_file(head_lines(source))


def read_cal(source: Source) -> Records:
    if len(source.data) > MAX_CAL_BYTES:
        cause = f"it is larger than the limit of {MAX_CAL_BYTES // 1024**2} MiB for a definition file"
        raise InputError(cause, USE_ORIGINAL)
    # Accents occur only in comments and units, so the warning about the encoding is dropped.
    lines, _ = read_lines(source)
    layout = parse_layout(lines)
    comments = [line.strip() for line in lines if line.lstrip().startswith("#")]
    warnings: list[str] = []
    day = calibration_date(comments, source.name)
    return Records(
        header={"frame_types": [layout.frame_type]},
        calibrations=calibrations(layout, day, source.name, warnings),
        definitions=[replace(layout.as_definition(), date=day)],
        simulated=any(comment.lstrip("# ").upper().startswith("SIMULATED") for comment in comments),
        warnings=warnings,
    )


CAL_LOADER = Loader("satlantic-cal", recognise_cal, read_cal)


# ``.sip`` files: a zip archive of the definition files of one system

MAX_MEMBERS = 256
MAX_SIP_BYTES = 16 * 1024**2

_LOCAL_HEADER = b"PK\x03\x04"
#: What ``zipfile`` raises for damage, encryption and unknown features.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)
_COPY_AGAIN = "Copy the file again, as binary and not as text"


def recognise_sip(source: Source) -> bool:
    if not source.head.startswith(_LOCAL_HEADER):
        return False
    return source.name.lower().endswith(".sip") or any(map(_is_definition, _member_offsets(source.head)))


def read_sip(source: Source) -> Records:
    _check_size(len(source.data))
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except _ZIP_ERRORS as error:
        raise InputError(f"the zip archive is damaged ({error})", _COPY_AGAIN) from error
    records, offsets, damaged = Records(), _member_offsets(source.data), []
    with archive:
        for member in _definition_members(archive, records.warnings):
            content = _unpack(archive, member, offsets)
            if content is None:
                damaged.append(member.filename)
            else:
                _add(records, member.filename, content, source.name)
    if damaged:
        cause = f"{', '.join(damaged)} in the archive cannot be unpacked (damaged or encrypted)"
        if not records.definitions:
            raise InputError(cause, _COPY_AGAIN)
        records.warnings.append(f"{cause}, so only the rest is loaded. {_COPY_AGAIN}")
    records.header = {"frame_types": [definition.frame_type for definition in records.definitions]}
    return records


def _is_definition(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return (
        path.suffix.lower() in (".cal", ".tdf") and not path.name.startswith(".") and "__MACOSX" not in name
    )


def _member_offsets(data: bytes) -> dict[str, int]:
    """Return where each member really starts.

    A transfer in text mode drops bytes, which makes the index wrong.
    """
    offsets = {}
    for header in re.finditer(_LOCAL_HEADER + b".{22}(.)\0..", data, re.DOTALL):
        offsets[data[header.end() : header.end() + header[1][0]].decode("cp437")] = header.start()
    return offsets


def _definition_members(archive: zipfile.ZipFile, warnings: list[str]) -> list[zipfile.ZipInfo]:
    members = [member for member in archive.infolist() if _is_definition(member.filename)]
    if not members:
        raise InputError("the archive holds no .cal or .tdf file", "Unpack it and load what it holds")
    if len(members) > MAX_MEMBERS:
        raise InputError(
            f"it holds more than the limit of {MAX_MEMBERS} definitions", "Unpack it and load those"
        )
    _check_size(sum(member.file_size for member in members))
    if any(name.lower().endswith(".raw") for name in archive.namelist()):
        warnings.append(
            "Only the .cal and .tdf files of an archive are read. Unpack it to load its raw files"
        )
    return members


def _check_size(size: int) -> None:
    if size > MAX_SIP_BYTES:
        cause = (
            f"it holds more than the limit of {MAX_SIP_BYTES // 1024**2} MiB for an archive of definitions"
        )
        raise InputError(cause, "Unpack it and load the files that you need")


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, offsets: dict[str, int]) -> bytes | None:
    """Return a member's content, checked against its CRC, or None if it cannot be read."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return None
    moved = zipfile.ZipInfo(member.orig_filename)
    for name in ("compress_type", "compress_size", "file_size", "flag_bits", "CRC"):
        setattr(moved, name, getattr(member, name))
    moved.header_offset = offsets.get(member.orig_filename, 0)
    for candidate in (member, moved):
        try:
            with archive.open(candidate) as stream:
                return stream.read(member.file_size + 1)
        except _ZIP_ERRORS:
            continue
    return None


def _add(records: Records, name: str, content: bytes, archive_name: str) -> None:
    member = Source(Path(name))
    member.data = content
    try:
        found = read_cal(member)
    except InputError as error:
        place = f"{name}, line {error.line}" if error.line else name
        raise InputError(f"in its member {place}, {error.cause}", error.fix) from error
    for calibration in found.calibrations:
        calibration.note = f"{member.name} in {archive_name}"
    records.calibrations += found.calibrations
    records.definitions += found.definitions
    records.warnings += found.warnings
    records.simulated |= found.simulated


SIP_LOADER = Loader("satlantic-sip", recognise_sip, read_sip)
