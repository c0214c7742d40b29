"""Convert the sheets of a workbook to lines of text, so that they are read like any other table."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from copy import copy
from itertools import chain, islice

import numpy as np

from ocval.errors import InputError

MAX_UNPACKED_BYTES = 256 * 1024**2
#: Counted from A1 to the furthest cell that is not empty.
MAX_SHEET_CELLS, MAX_WORKBOOK_CELLS = 5_000_000, 12_000_000
#: A workbook stores a text once, however many cells repeat it.
MAX_CHARACTERS = 256 * 1024**2

ZIP_MAGIC = b"PK\x03\x04"
_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br=["\']([A-Z]{1,7})(\d{1,10})["\'][^<>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_REPEATED = re.compile(rb'number-(?:rows|columns)-repeated=["\'](\d{1,20})')
_ODS_SPACES = re.compile(rb'<text:s\s[^<>]*?text:c=["\'](\d{1,20})')
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_USE = re.compile(rb'\bt=["\']s["\'][^<>]*>\s*<(?:\w+:)?v>(\d{1,10})<')
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
)
_SAVE_AGAIN = "Save it again without a password, or as CSV"


def sheet_lines(data: bytes, decimal: str | None) -> dict[str, list[str]]:
    """Return each worksheet as tab-separated lines, numbered as its rows are."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if data.startswith(ZIP_MAGIC):
        _check_archive(data)
    sheets, cells = {}, 0
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            for about in workbook.sheets_metadata:
                if about.typ == SheetTypeEnum.WorkSheet:
                    sheet = workbook.get_sheet_by_name(about.name)
                    last_row, last_column = sheet.end or (0, 0)
                    cells += _check_extent(last_row + 1, last_column + 1, cells)
                    above = [""] * (sheet.start or (0, 0))[0]
                    sheets[about.name] = above + _lines(sheet.to_python(), decimal)
    except (InputError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:
        # The reader is written in Rust, and a Rust panic is not an ``Exception``.
        raise InputError(f"the workbook cannot be read ({error})", _SAVE_AGAIN) from error
    return sheets


def _check_archive(data: bytes) -> None:
    """Check the size of each sheet first, because the reader allocates a whole sheet in memory."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1024**2} MiB",
                    "Save its sheets as CSV",
                )
            lengths, cells, characters = np.zeros(0, int), 0, 0
            for member in sorted(archive.infolist(), key=lambda one: not _is_shared_texts(one)):
                xml = _unpacked(archive, member)
                if member.filename == "content.xml":
                    _check_repeats(xml)
                elif _is_shared_texts(member):
                    starts = np.fromiter((text.start() for text in _SHARED_TEXT.finditer(xml)), int)
                    lengths = np.diff(starts, append=len(xml))
                else:
                    cells += _check_references(xml, cells)
                    uses = np.fromiter((int(use[1]) for use in _SHARED_USE.finditer(xml)), int)
                    _check_characters(
                        characters := characters + int(lengths[uses[uses < len(lengths)]].sum())
                    )
    except _ZIP_ERRORS as error:
        raise InputError(f"the workbook is damaged ({error})", _SAVE_AGAIN) from error


def _is_shared_texts(member: zipfile.ZipInfo) -> bool:
    return member.filename.lower().endswith("sharedstrings.xml")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Python unpacks the other methods with no bound on their size, and no workbook uses them.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile(f"{member.filename} has an unusual compression")
    # The reader unpacks all that a member holds, whatever its stated size.
    stated, member = member.file_size, copy(member)
    member.file_size += 1
    with archive.open(member) as stream:
        xml = stream.read(member.file_size)
    if len(xml) > stated:
        raise zipfile.BadZipFile(f"{member.filename} is longer than it declares")
    return xml


def _check_references(xml: bytes, earlier: int) -> int:
    rows, letters = 0, set()
    for cell in _CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(letters, key=lambda name: (len(name), name), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    return _check_extent(rows, columns, earlier)


def _check_repeats(xml: bytes) -> None:
    """Check the size of an OpenDocument sheet.

    The format stores repeated rows and cells as a count, and ends each sheet with a very large number of
    empty ones.
    """
    row = column = repeats = rows = columns = earlier = characters = 0
    starts = islice(chain((tag.start() for tag in _ODS_TAG.finditer(xml)), [len(xml)]), 1, None)
    for tag, end in zip(_ODS_TAG.finditer(xml), starts, strict=True):
        count = int(found[1]) if (found := _REPEATED.search(tag[2])) else 1
        if tag[1] == b"table":
            earlier += rows * columns
            row = repeats = rows = columns = 0
        elif tag[1] == b"table-row":
            row, column, repeats = row + repeats, 0, count
        else:
            column += count
            if b"value-type" in tag[2]:
                rows, columns = row + repeats, max(columns, column)
                _check_extent(rows, columns, earlier)
                characters += _text_length(xml, tag, end) * count * repeats
                _check_characters(characters)


def _text_length(xml: bytes, cell: re.Match[bytes], end: int) -> int:
    """Return about how many characters an OpenDocument cell holds. A run of spaces is stored as a count."""
    content = xml[cell.end() : end].partition(b"</table:")[0]
    spaces = sum(map(int, _ODS_SPACES.findall(content)))
    stated = len(cell[2]) if b"string-value" in cell[2] else 0
    return len(content.removeprefix(b"<text:p>").removesuffix(b"</text:p>")) + spaces + stated


def _check_characters(count: int) -> None:
    if count > MAX_CHARACTERS:
        raise InputError(
            f"its cells hold more than the limit of {MAX_CHARACTERS // 1024**2} MiB of text",
            "Delete any long text that many cells repeat, or save the sheet as CSV",
        )


def _check_extent(rows: int, columns: int, earlier: int) -> int:
    """Return the cells of a sheet. ``earlier`` is the number in the sheets before it."""
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"a sheet spans {rows:,} x {columns:,} cells, more than the limit of {MAX_SHEET_CELLS:,}",
            "Delete any stray cell far from the table, or save the sheet as CSV",
        )
    if earlier + rows * columns > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"its sheets span more than the limit of {MAX_WORKBOOK_CELLS:,} cells in all",
            "Put the sheets in separate workbooks, or save them as CSV",
        )
    return rows * columns


def _lines(rows: Sequence[Sequence[object]], decimal: str | None) -> list[str]:
    # The reader returns midnight as a date without a time, even in a column of times.
    timed = [
        any(isinstance(cell, datetime.datetime) for cell in column) for column in zip(*rows, strict=True)
    ]
    mark = "," if decimal == "comma" else "."
    return ["\t".join([_text(cell, own, mark) for cell, own in zip(row, timed, strict=True)]) for row in rows]


def _text(cell: object, timed: bool, mark: str) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell).replace(".", mark)
    if isinstance(cell, str):
        text = " ".join(cell.replace("\N{MINUS SIGN}", "-").replace("\0", "").split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(cell, datetime.date):
        return f"{cell} 00:00:00" if timed else str(cell)
    return str(cell)
