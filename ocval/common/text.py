"""Decode bytes to text, in any encoding that editors and spreadsheets use, for tables and settings files."""

import codecs
import re
import tomllib
import unicodedata
from typing import Any

from ocval.errors import InputError

MAX_SETTINGS_BYTES = 4 * 1024**2
_BLOCK_BYTES = 2**20

#: UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REPLACEMENTS = (
    ("\r\n", "\n"),
    ("\r", "\n"),
    ("\ufeff", ""),
    ("\N{NO-BREAK SPACE}", " "),
    ("\N{NARROW NO-BREAK SPACE}", " "),
    ("\N{MINUS SIGN}", "-"),
)
#: Digits, letters and signs as East Asian keyboards type them.
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
_DOS_END_OF_FILE = "\x1a"
#: What the error handler ``surrogateescape`` makes of a byte that is not UTF-8.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(data: bytes) -> str:
    """Return the text of a small file, decoded and tidied."""
    if len(data) > MAX_SETTINGS_BYTES:
        raise InputError(
            f"it holds more than the limit of {MAX_SETTINGS_BYTES // 1024**2} MiB for a file of settings",
            "Check that it is the right file",
        )
    return tidy(decode(data))


def read_toml(data: bytes, fix: str) -> dict[str, Any]:
    """Return the content of a TOML file. ``fix`` says what a good one looks like."""
    try:
        return tomllib.loads(read_text(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not TOML: {error}", fix) from None


def decode(data: bytes, code_page: str | None = None) -> str:
    """Decode the bytes, without any byte-order mark. Damaged characters are replaced."""
    encoding = encoding_of(data, code_page)
    if encoding == "utf-8" and b"\0" not in data:
        return decode_stray_bytes(data.decode("utf-8-sig", errors="surrogateescape"))
    return data.decode(encoding, errors="replace")


def encoding_of(data: bytes, code_page: str | None = None) -> str:
    """Return the encoding. Unicode is detected, so ``code_page`` applies only to other files."""
    return _wide_encoding(data) or (code_page if code_page and not _is_utf8(data) else "utf-8")


def decode_stray_bytes(text: str) -> str:
    """Read as Windows-1252 the bytes that ``surrogateescape`` left undecoded."""
    # A few bytes among thousands of digits are too few to detect the code page. The micro and degree signs,
    # which matter most, are the same in nearly all Windows code pages.
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"), text
    )


def tidy(text: str) -> str:
    """Normalise line ends, spaces, signs and accents."""
    for old, new in _REPLACEMENTS:
        text = text.replace(old, new)
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
        # Line by line, so that one combining mark in a binary file does not make all of it slow to normalise.
        text = "\n".join(unicodedata.normalize("NFC", line) for line in text.split("\n"))
    return text.rstrip(_DOS_END_OF_FILE)


def _is_utf8(data: bytes) -> bool:
    blocks = (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        return data.isascii() or sum(len(decoder.decode(block)) for block in blocks) > 0
    except UnicodeDecodeError:
        return False


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:16:2], data[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None
