"""Find the frames in a Sea-Bird/Satlantic raw file, check them and unpack their numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ocval.common.arrays import Floats, Mask

from .layout import BINARY, FrameField, Layout

Offsets = NDArray[np.int64]
Octets = NDArray[np.uint8]

_MAX_CELL = 256
#: Frames of text are matched in batches of about this many fields, which bounds their memory.
_BATCH_FIELDS = 1_000_000


@dataclass
class RawFrames:
    """The valid frames of one type, in the order of the file."""

    layout: Layout
    #: Where each frame ends, and its time tags begin.
    ends: Offsets
    #: By the field's place in the layout.
    columns: dict[int, NDArray[Any]]
    #: Number of frames that were found, valid or not.
    begun: int


def find_all(data: bytes, text: str) -> Offsets:
    return np.fromiter((match.start() for match in re.finditer(re.escape(text.encode()), data)), np.int64)


def rows_at(data: bytes, starts: Offsets, size: int) -> Octets:
    """(start, byte). Every row must lie within the data."""
    if not len(starts):
        return np.empty((0, size), np.uint8)
    return sliding_window_view(np.frombuffer(data, np.uint8), size)[starts]


def integers(cells: Octets, datatype: str = "BU") -> NDArray[Any]:
    """(frame, byte) to integers of the smallest type that holds them."""
    if datatype.endswith("LE"):
        cells = cells[:, ::-1]
    length = cells.shape[1]
    width, kind = 1 << (length - 1).bit_length(), "i" if datatype.startswith("BS") else "u"
    padded = np.zeros((len(cells), width), np.uint8)
    padded[:, :length] = cells
    # Padding on the right and shifting back keeps the sign.
    return np.asarray(padded.view(f">{kind}{width}")[:, 0] >> 8 * (width - length))


def numbers(cells: NDArray[np.bytes_], datatype: str = "AF") -> tuple[Floats, Mask]:
    """Return the cells as numbers, with NaN for empty ones, and a mask of the cells that could be read."""
    cells = np.char.strip(cells)
    cells = np.where(cells == b"", b"nan", cells)
    try:
        values = _hexadecimal(cells, datatype) if datatype.startswith("H") else cells.astype(float)
    except ValueError:
        if len(cells) == 1:
            return np.array([np.nan]), np.array([False])
        # Halving finds a few bad cells without reading all the others one by one.
        first, second = (numbers(half, datatype) for half in np.array_split(cells, 2))
        return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
    return values, ~np.isinf(values)


def _hexadecimal(cells: NDArray[np.bytes_], datatype: str) -> Floats:
    values = np.array([np.nan if cell == b"nan" else float.fromhex(cell.decode()) for cell in cells])
    span = 16.0 ** np.char.str_len(cells)
    return np.where((datatype == "HS") & (values >= span / 2), values - span, values)


def unpack(data: bytes, layout: Layout) -> RawFrames:
    starts = find_all(data, layout.frame_type)
    delimited = any(field.length is None for field in layout.fields)
    ends, columns = (_delimited if delimited else _fixed)(data, starts, layout)
    return RawFrames(layout, ends, columns, len(starts))


_Unpacked = tuple[Offsets, dict[int, NDArray[Any]]]


def _fixed(data: bytes, starts: Offsets, layout: Layout) -> _Unpacked:
    edges = list(accumulate((field.length or 0 for field in layout.fields), initial=len(layout.frame_type)))
    # A frame is incomplete if the next frame of its type, or the end of the file, comes inside it.
    starts = starts[np.diff(starts, append=len(data)) >= edges[-1]]
    rows = rows_at(data, starts, edges[-1])
    valid, wanted = np.ones(len(rows), bool), {}
    # What the checksums cover is not known for a frame that wraps those of several instruments.
    checked = sum(field.type == "CHECK" for field in layout.fields) == 1
    for index, (field, (first, last)) in enumerate(zip(layout.fields, pairwise(edges), strict=True)):
        cells = rows[:, first:last]
        if field.type == "CHECK" and field.datatype == "BU" and checked:
            valid &= rows[:, :last].sum(axis=1, dtype=np.uint8) == 0
        elif expected := _expected(field):
            valid &= (cells == np.frombuffer(expected, np.uint8)).all(axis=1)
        elif field.quantity or field.is_value:
            wanted[index] = slice(first, last)
    rows = rows[valid]
    columns = {index: _column(rows[:, span], layout.fields[index]) for index, span in wanted.items()}
    return starts[valid] + edges[-1], columns


def _expected(field: FrameField) -> bytes:
    """The bytes that a field of fixed content must hold."""
    ending = b"\r\n" if "TERMINATOR" in (field.type, field.id.upper()) else b""
    text = field.literal if field.fit == "DELIMITER" else ending
    return text if len(text) == field.length else b""


def _column(cells: Octets, field: FrameField) -> NDArray[Any]:
    if field.datatype in ("BF", "BD"):
        with np.errstate(invalid="ignore"):  # damaged bytes can form a signalling NaN
            return cells.copy().view(f">f{field.length}")[:, 0].astype(float)
    if field.datatype in BINARY:
        return integers(cells, field.datatype)
    text = np.ascontiguousarray(np.where(cells == 0, np.uint8(ord(" ")), cells))
    return numbers(text.view(f"S{field.length}")[:, 0], field.datatype)[0]


def _delimited(data: bytes, starts: Offsets, layout: Layout) -> _Unpacked:
    pattern = re.compile(re.escape(layout.frame_type.encode()) + _pattern(layout.fields), re.DOTALL)
    batches = [
        _delimited_batch(data, matches, layout)
        for matches in _matches(pattern, data, starts, len(layout.fields))
    ]
    ends, readable = (np.concatenate([batch[item] for batch in batches]) for item in (0, 1))
    valid, columns = readable.astype(bool), {}
    for index in list(batches[0][2]):
        column = np.concatenate([batch[2].pop(index) for batch in batches])
        if layout.fields[index].type != "CHECK":
            columns[index] = column
        # Some instruments compute the checksum differently. Then almost no frame agrees, and the check is
        # skipped.
        elif 2 * column.sum() > len(column):
            valid &= column
    return ends[valid], {index: columns.pop(index)[valid] for index in list(columns)}


def _matches(
    pattern: re.Pattern[bytes], data: bytes, starts: Offsets, fields: int
) -> Iterator[list[re.Match[bytes]]]:
    """Yield the matches at these places, in at least one batch."""
    for some in np.array_split(starts, 1 + len(starts) * fields // _BATCH_FIELDS):
        yield [match for start in some.tolist() if (match := pattern.match(data, start))]


def _delimited_batch(
    data: bytes, matches: Sequence[re.Match[bytes]], layout: Layout
) -> tuple[Offsets, Mask, dict[int, NDArray[Any]]]:
    """Return the ends, which frames can be read, and the columns. That of a checksum says where it agrees."""
    valid, columns = np.ones(len(matches), bool), {}
    for index, field in enumerate(layout.fields):
        if not (field.quantity or field.is_value or field.type == "CHECK"):
            continue
        cells = [match[index + 1] for match in matches]
        if field.datatype in BINARY:
            values = _column(np.frombuffer(b"".join(cells), np.uint8).reshape(-1, field.length or 1), field)
        else:
            values, readable = numbers(np.array(cells, "S"), field.datatype)
            valid &= readable
        columns[index] = (
            _text_checksums(data, matches, index + 1, values) if field.type == "CHECK" else values
        )
    return np.array([match.end() for match in matches], np.int64), valid, columns


def _pattern(fields: Sequence[FrameField]) -> bytes:
    """A group for each field. Nothing backtracks, so a damaged frame costs no more than a valid one."""
    groups = []
    for field, following in zip(fields, [*fields[1:], None], strict=True):
        if field.fit == "DELIMITER":
            groups.append(re.escape(field.literal))
        elif field.length is not None:
            groups.append(b".{%d}" % field.length)
        else:
            stop = following.literal[:1] if following and following.fit == "DELIMITER" else b""
            groups.append(rb"[^\x00-\x08\x0a-\x1f\x7f-\xff%s]{0,%d}+" % (re.escape(stop), _MAX_CELL))
    return b"".join(b"(%s)" % group for group in groups)


def _text_checksums(data: bytes, matches: Sequence[re.Match[bytes]], group: int, stated: Floats) -> Mask:
    """The bytes before the checksum, and its value, sum to 0 modulo 256."""
    sums = np.array([sum(data[match.start() : match.start(group)]) for match in matches])
    return np.asarray((sums + np.nan_to_num(stated, posinf=0, neginf=0)) % 256 == 0)


# Standard NMEA 0183 sentences, which need no definition file

#: A sentence of position or true heading, from any talker.
NMEA_OPENING = re.compile(rb"\$[A-Z]{2}(?:RMC|GGA|GLL|HDT)(?=,)")
_SENTENCE = re.compile(rb"\$([ -#%-)+-~]{6,200}+)(?:\*([0-9A-Fa-f]{2}))?\r?\n")
#: Index of the latitude, index of the fix's status, and the status that means no fix.
_POSITIONS = {"RMC": (3, 2, b"V"), "GGA": (2, 6, b"0"), "GLL": (1, 6, b"V")}
_CELLS = 8


@dataclass
class Sentences:
    """The valid sentences of one type, in the order of the file."""

    name: str
    ends: Offsets
    fields: dict[str, Floats]
    begun: int


def read_sentences(data: bytes) -> Iterator[Sentences]:
    for name in sorted({opening[0].decode() for opening in NMEA_OPENING.finditer(data)}):
        starts = find_all(data, f"{name},")
        # Old receivers never send a checksum.
        checked = any(match[2] for some in _matches(_SENTENCE, data, starts, _CELLS) for match in some)
        ends, parts = [], []
        for matches in _matches(_SENTENCE, data, starts, _CELLS):
            if checked and matches:
                matches = [matches[index] for index in np.flatnonzero(_checksums_agree(data, matches))]
            if matches:
                cells = np.array([(match[1] + b"," * _CELLS).split(b",")[:_CELLS] for match in matches]).T
                ends.append(np.array([match.end() for match in matches]))
                parts.append(_fields(name[3:], cells))
        if parts:
            fields = {field: np.concatenate([part[field] for part in parts]) for field in parts[0]}
            yield Sentences(name, np.concatenate(ends), fields, len(starts))


def _checksums_agree(data: bytes, matches: Sequence[re.Match[bytes]]) -> Mask:
    """Check the exclusive-or of the bytes between $ and *."""
    stated = np.array([int(match[2] or b"-1", 16) for match in matches])
    edges = np.array([match.span(1) for match in matches]).ravel()
    octets = np.frombuffer(data, np.uint8, edges.max() + 1)
    return np.asarray(np.bitwise_xor.reduceat(octets, edges)[::2] == stated)


def _fields(kind: str, cells: np.ndarray) -> dict[str, Floats]:
    if kind == "HDT":
        return {"heading": numbers(cells[1])[0]}
    first, status, no_fix = _POSITIONS[kind]
    lat = _degrees(cells[first], cells[first + 1], b"N", b"S", 90)
    lon = _degrees(cells[first + 2], cells[first + 3], b"E", b"W", 180)
    fixed = (cells[status] != no_fix) & np.isfinite(lat + lon)
    return {"lat": np.where(fixed, lat, np.nan), "lon": np.where(fixed, lon, np.nan)}


def _degrees(cells: np.ndarray, sides: np.ndarray, plus: bytes, minus: bytes, limit: float) -> Floats:
    """From dddmm.mmmm and a hemisphere."""
    values, readable = numbers(cells)
    whole, minutes = np.divmod(np.where(readable, values, np.nan), 100)
    degrees = (whole + minutes / 60) * np.select([sides == plus, sides == minus], [1.0, -1.0], np.nan)
    return np.where((minutes < 60) & (np.abs(degrees) <= limit), degrees, np.nan)
