"""Sea-Bird/Satlantic raw files, as SatView, SolarTracker and pySAS log them.

The frames of all instruments are interleaved, and can be unpacked only with their definition files. ``read``
therefore gives only the header, and ``decode`` gives the frames.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ocval.common.arrays import Floats
from ocval.errors import InputError
from ocval.raw_records import FIELDS, FrameDefinition, Recording, Stream
from ocval.records import Loader, Records
from ocval.source import Source

from ..text.table import to_number
from .frames import NMEA_OPENING, RawFrames, read_sentences, unpack
from .layout import FrameField, Layout, radiometer_of
from .times import LOG_AGAIN, TAGGED, choose_clock

# The SATHDR records at the start of the file

_HEADER_BYTES = 64 * 1024
_RECORD = re.compile(rb"SATHDR ([^\0\r\n]{0,256}?) ?\(([A-Z][-A-Z0-9_ ]{0,64})\)\r?\n")
_NUMBER = r"(\d{1,3}(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?)\s*{_NUMBER}(?:[^-\w.,]+{_NUMBER})?(?:[^-\w.,]+{_NUMBER})?[^-\w.,]*([NSEW]?)"
)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: The header's switch for a dark cast, and the sensors that it covers.
_CAPS = {"PRO-DARK": ["ed", "eu", "lu"], "REF-DARK": ["es"]}


def read_header(data: bytes) -> dict[str, str]:
    records = _RECORD.findall(data[:_HEADER_BYTES])
    return {name.decode(): value.decode("cp1252", errors="replace").strip() for value, name in records}


def start_time(header: dict[str, str]) -> np.datetime64 | None:
    """From a stamp such as ``Sun May 01 18:19:35 2016``, whatever the locale."""
    try:
        _, month, rest = header.get("TIME-STAMP", "").split(maxsplit=2)
        return np.datetime64(datetime.strptime(f"{_MONTHS.index(month) + 1} {rest}", "%m %d %H:%M:%S %Y"))
    except ValueError:
        return None


def describe(header: dict[str, str]) -> tuple[Recording, list[str]]:
    """Return a recording with what the header says and no frames, and any warnings."""
    facts: dict[str, Any] = {}
    warnings = []
    lat, lon = header.get("LATITUDE", ""), header.get("LONGITUDE", "")
    position = {"lat": _angle(lat, "NS", 90), "lon": _angle(lon, "EW", 180)}
    if None not in position.values():
        facts |= position
    elif lat or lon:
        warnings.append(f"The header's position, '{lat}' '{lon}', cannot be read, so it is not used")
    if (wind := _wind(header.get("WIND_SPEED", ""))) is not None:
        facts["wind"] = wind
    elif header.get("WIND_SPEED"):
        warnings.append(
            f"The header's wind, '{header['WIND_SPEED']}', is not in m/s or knots, so it is not used"
        )
    # The logger writes 0 when no tare was taken.
    if (tare := to_number(header.get("PRESSURE-TARE", ""))) and np.isfinite(tare):
        facts["pressure_tare"] = tare
    if capped := [name for key, names in _CAPS.items() if header.get(key) == "ON" for name in names]:
        facts["capped"] = capped
    if header.get("PRO-ID", "").startswith("MPR"):
        facts["model"] = "hyperpro"
    if not re.fullmatch(r"(UTC?|GMT|Z)?\s*[-+]?[0:.]*", header.get("ZONE", "").upper()):
        warnings.append(
            f"The header names the zone '{header['ZONE']}', but the frames' times are taken as UTC"
        )
    cruise, station = header.get("CRUISE-ID") or None, header.get("STATION-ID") or None
    return Recording(cruise=cruise, station=station, facts=facts), warnings


def _angle(text: str, sides: str, limit: float) -> float | None:
    """Degrees, with or without minutes and seconds, as an operator types them."""
    if not (match := _ANGLE.fullmatch(text.upper())):
        return None
    side = match[1] + match[5]
    degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
    angle = degrees + minutes / 60 + seconds / 3600
    if side not in ("", "+", "-", *sides, f"-{sides[1]}") or max(minutes, seconds) >= 60 or angle > limit:
        return None
    return -angle if "-" in side or sides[1] in side else angle


def _wind(text: str) -> float | None:
    """[m s-1], which a bare number is assumed to be in."""
    match = re.fullmatch(r"(\d\d?(?:\.\d*)?)\s*(?:m/s|(kn|kts?|knots?))?", text.lower())
    return float(match[1]) * (1852 / 3600 if match[2] else 1) if match else None


# The frames

_FRAME_TYPE = re.compile(rb"SAT(?!HDR|MSG)[A-Z][A-Z0-9]{2}(?:[A-Z0-9]\d{3}|MVD\d{4})?")
_SENTENCE_TYPE = re.compile(rb"\$[A-Z]{5}")
#: A frame that follows another, with or without tags between them.
_NEXT_FRAME = re.compile(rb"\r\n(?:[\x1e\x1f].{6})?SAT[A-Z][A-Z0-9]{3}\d{3}", re.DOTALL)
#: A number in a frame of text takes more memory than it does in the file.
MAX_FRAMES, MAX_TEXT_VALUES = 8_000_000, 50_000_000
_NO_TIMES = np.empty(0, "datetime64[us]")


def _tower_layout() -> Layout:
    """The pySAS tower's frame, which is the same on every system."""
    names = ["HEADING SAS", "HEADING SHIP", "ACCURACY SHIP", "HEADING MOTION", "ACCURACY MOTION"]
    names += ["POSITION SAS", "STATUS TOWER", "AZIMUTH SUN", "ELEVATION SUN"]
    fields = []
    for kind, name in map(str.split, names):
        value = FrameField(kind, name, "", None, "AS" if kind == "STATUS" else "AF", "COUNT")
        fields += [FrameField("FIELD", "NONE", ",", 1, "AS", "DELIMITER"), value]
    return Layout("UMTWR", (*fields, FrameField("TERMINATOR", "NONE", "\r\n", 2, "AS", "DELIMITER")))


def recognise(source: Source) -> bool:
    head = source.head
    if head.startswith(b"SATHDR "):
        return bool(read_header(head))
    return len(_NEXT_FRAME.findall(head)) >= 2 and (b"\0" in head or TAGGED.search(head) is not None)


def read(source: Source) -> Records:
    data = source.data
    _check_size(data)
    header = read_header(data)
    recording, warnings = describe(header)
    recording.undecoded = _undecoded(_frame_types(data), ())
    if not (recording.undecoded or NMEA_OPENING.search(data) or b"UMTWR," in data):
        raise InputError("it holds no frames", "Check that the instruments were on while it was logged")
    if b"\r\n" not in data:
        raise InputError(
            "its line ends were converted, which damages binary frames", "Copy it again, as binary"
        )
    if header.get("TIMETAG2") != "ON" and not TAGGED.search(data):
        if start_time(header) is None:
            raise InputError("it has neither time tags nor a TIME-STAMP, so its time is unknown", LOG_AGAIN)
        warnings.append(
            "Its frames have no time tags: they are timed by TIMER, with the first at the TIME-STAMP"
        )
    simulated = header.get("COMMENT", "").upper().startswith("SIMULATED")
    return Records(dict(header), recording=recording, simulated=simulated, warnings=warnings)


def _check_size(data: bytes) -> None:
    frames = sum(map(data.count, (b"SAT", b"$G", b"UMTWR")))
    for count, most, what in (
        (frames, MAX_FRAMES, "frames"),
        (data.count(b","), MAX_TEXT_VALUES, "values in text"),
    ):
        if count > most:
            raise InputError(
                f"it has about {count:,} {what}, more than the limit of {most:,}",
                "Split it into smaller files",
            )


def decode(data: bytes, definitions: Sequence[FrameDefinition]) -> Recording:
    header = read_header(data)
    recording, _ = describe(header)
    seen = _frame_types(data)
    fitting = _best_frames(data, seen, definitions)
    frames = [one for one, _ in fitting]
    sentences = list(read_sentences(data))
    recording.undecoded = _undecoded(seen, [one.layout.frame_type for one in frames])
    recording.definitions = [definition for _, definition in fitting if definition]
    recording.depends_on = _possible_types(data, seen)
    if not frames and (recording.undecoded or not sentences) and not TAGGED.search(data):
        return recording
    ends = [one.ends for one in frames] + [one.ends for one in sentences]
    clock = choose_clock(data, np.sort(np.concatenate([np.empty(0, int), *ends])), frames, start_time(header))
    streams = [(stream, clock(one.ends), one.begun) for one in frames for stream in _streams(one)]
    streams += [
        (Stream(one.name, _NO_TIMES, fields=one.fields), clock(one.ends), one.begun) for one in sentences
    ]
    timed = (_in_order(*parts) for parts in streams)
    recording.streams = [stream for stream in timed if len(stream.time)]
    return recording


def _frame_types(data: bytes) -> Counter[str]:
    return Counter(name[0].decode() for name in _FRAME_TYPE.finditer(data))


def _possible_types(data: bytes, seen: Collection[str]) -> str:
    """A pattern for the frame types whose definitions ``_best_frames`` could use.

    Satlantic's own types and NMEA sentences are recognised without a definition. The file may hold any other.
    """
    openings = {name[0] for name in _SENTENCE_TYPE.finditer(data)}
    sentences = {name.decode() for name in openings if not NMEA_OPENING.match(name + b",")}
    names = sorted({*seen, *map(radiometer_of, seen), *sentences})
    # A definition may name a frame with more of its serial number than was recognised, or with less.
    shorter = sorted({name[:end] for name in names for end in range(6, len(name))})
    others = f"(?!SATMSG|{_FRAME_TYPE.pattern.decode()}|{_SENTENCE_TYPE.pattern.decode()}).*"
    return "|".join([*(f"{re.escape(name)}.*" for name in names), *shorter, others])


def _undecoded(seen: Counter[str], decoded: Collection[str]) -> list[str]:
    commonest: dict[str, int] = {}
    for name, count in seen.items():
        commonest[name[:6]] = max(count, commonest.get(name[:6], 0))
    # A damaged frame header looks like a new type that occurs once, or much less often than the real type.
    least = 2 if max(seen.values(), default=0) > 2 else 1
    real = (name for name, count in seen.items() if count >= max(least, commonest[name[:6]] / 50))
    return sorted(name for name in real if not any(name.startswith(d) or d.startswith(name) for d in decoded))


def _best_frames(
    data: bytes, seen: Collection[str], definitions: Sequence[FrameDefinition]
) -> list[tuple[RawFrames, FrameDefinition | None]]:
    """For each type, the frames of the layout that fits most, and its definition. The first wins a tie."""
    ours = [one for one in definitions if "satlantic" in one.layout]
    defined = {one.frame_type for one in ours}.difference(seen)
    names = {*seen, "UMTWR", *(name for name in defined if name.encode() in data)}
    found: dict[str, tuple[RawFrames, FrameDefinition | None]] = {}
    for name in sorted(names, key=lambda name: radiometer_of(name) != name):
        if name == "SATMSG" or NMEA_OPENING.match(f"{name},".encode()):
            continue
        light = found.get(radiometer_of(name))
        layouts = _layouts(name, ours, light[0].layout if light else None)
        best = max((unpack(data, one) for one in layouts), key=lambda one: len(one.ends), default=None)
        # If no frame fits a layout, the definition is that of another configuration of the instrument.
        if best and len(best.ends):
            found[name] = best, layouts[best.layout]
    return [found[name] for name in sorted(found)]


def _layouts(
    name: str, definitions: Sequence[FrameDefinition], light: Layout | None
) -> dict[Layout, FrameDefinition | None]:
    """The layouts that a frame type may have, the preferred first, with their definitions.

    A shutter's own come before those of its radiometer, whose layout is ``light``. Of each kind, those that
    give integration times as the radiometer does come first.
    """
    found: dict[Layout, FrameDefinition | None] = {_tower_layout(): None} if name == "UMTWR" else {}
    for owner in dict.fromkeys((name, radiometer_of(name))):
        own = [
            (replace(Layout.from_definition(one), frame_type=name), one)
            for one in definitions
            if one.frame_type == owner
        ]
        if light:
            own.sort(key=lambda pair: pair[0].exposure_fits != light.exposure_fits)
        for layout, definition in own:
            found.setdefault(layout, definition)
    if name.startswith("SATTHS"):
        for layout, origin in list(found.items()):
            found.setdefault(_with_extra_comma(layout), origin)
    return found


def _with_extra_comma(layout: Layout) -> Layout:
    """pySAS 1.0.0 doubles the comma after the timer of its tilt frames, which no definition allows for."""
    comma = FrameField("FIELD", "NONE", ",", 1, "AS", "DELIMITER")
    fields = (
        part for field in layout.fields for part in ((field, comma) if field.type == "TIMER" else (field,))
    )
    return replace(layout, fields=tuple(fields))


def _streams(frames: RawFrames) -> Iterator[Stream]:
    """Yield a stream for each radiometer in the frame, or one without spectra. They have no times yet."""
    layout = frames.layout
    fields, calibrated = _fields(frames)
    if not layout.channels:
        yield Stream(layout.instrument(), _NO_TIMES, fields=fields, calibrated=calibrated)
    for quantity, indices in layout.channels.items():
        first = layout.fields[indices[0]]
        yield Stream(
            layout.instrument(quantity),
            _NO_TIMES,
            quantity,
            spectra=np.stack([frames.columns[index] for index in indices], axis=1),
            wavelengths=np.array([layout.fields[index].wavelength for index in indices]),
            fields=fields,
            calibrated=False,
            shutter=radiometer_of(layout.frame_type) != layout.frame_type,
            full_scale=256.0**first.length - 1 if first.length and first.datatype.startswith("BU") else None,
        )


def _fields(frames: RawFrames) -> tuple[dict[str, Floats], bool]:
    """Return the fields other than spectra, and whether those that processing uses are already calibrated."""
    fields: dict[str, Floats] = {}
    calibrated = True
    for index, column in frames.columns.items():
        field = frames.layout.fields[index]
        if field.quantity or (name := _name(field)) in fields:
            continue
        fields[name] = column.astype(float)
        if name == "integration_time":
            fields[name] = np.polyval((field.polynomial or [np.nan])[::-1], column).astype(float)
        elif name in FIELDS and field.fit != "COUNT":
            calibrated = False
    return fields, calibrated


def _name(field: FrameField) -> str:
    if field.role and field.fit in ("COUNT", "POLYU", "POLYF"):
        return field.role
    name = (field.type if field.id.upper() == "NONE" else f"{field.type}_{field.id}").lower()
    # A field that was not understood must not get a name that processing uses.
    return name if field.fit == "COUNT" and name not in FIELDS else f"{name}_raw"


def _in_order(stream: Stream, milliseconds: Floats, begun: int) -> Stream:
    """Give a stream its times, drop the frames that have none, and sort the rest."""
    timed = np.flatnonzero(np.isfinite(milliseconds))
    order = timed[np.argsort(milliseconds[timed], kind="stable")]
    return replace(
        stream,
        time=milliseconds[order].round().astype(np.int64).astype("datetime64[ms]").astype("datetime64[us]"),
        spectra=None if stream.spectra is None else stream.spectra[order],
        fields={name: values[order] for name, values in stream.fields.items()},
        damaged=begun - len(order),
    )


LOADER = Loader("satlantic-raw", recognise, read, decode=decode)
