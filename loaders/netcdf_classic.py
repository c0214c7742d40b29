"""Check the header of a classic netCDF file, because the library allocates whatever length it declares.

The layout is that of the NetCDF User's Guide, "File Format Specifications", and of CDF-5.
"""

import io
from collections.abc import Iterator
from typing import BinaryIO

from ocval.errors import InputError
from ocval.source import Source

CLASSIC_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
MAX_HEADER_BYTES = 64 * 1024**2
#: Dimensions, attributes or variables in one list.
_MAX_ITEMS = 100_000
#: Bytes of each type, by its code.
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def check_header(source: Source) -> None:
    """Refuse a header that declares more than the file holds. Any other format passes."""
    if source.head.startswith(CLASSIC_MAGIC):
        with io.BytesIO(source.data) if source.gzipped else source.path.open("rb") as stream:
            _Header(stream, version=source.head[3]).walk()


class _Header:
    def __init__(self, stream: BinaryIO, version: int) -> None:
        self._stream = stream
        self._end = min(stream.seek(0, io.SEEK_END), MAX_HEADER_BYTES)
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def walk(self) -> None:
        self._stream.seek(4 + self._count_bytes)
        for _dimension in self._named_items():
            self._count()
        self._attributes()
        for _variable in self._named_items():
            self._skip(self._count() * self._count_bytes)
            self._attributes()
            self._skip(4 + self._count_bytes + self._offset_bytes)

    def _attributes(self) -> None:
        for _attribute in self._named_items():
            size = _TYPE_BYTES.get(int.from_bytes(self._stream.read(4)), 1)
            self._skip(size * self._count())

    def _named_items(self) -> Iterator[None]:
        self._skip(4)
        if (count := self._count()) > _MAX_ITEMS:
            raise _damaged(f"{count:,} items")
        for _ in range(count):
            self._skip(self._count())
            yield

    def _count(self) -> int:
        return int.from_bytes(self._stream.read(self._count_bytes))

    def _skip(self, size: int) -> None:
        """Every item is padded to a multiple of four bytes."""
        if self._stream.tell() + size > self._end:
            raise _damaged(f"an item of {size:,} bytes")
        self._stream.seek(size + -size % 4, io.SEEK_CUR)


def _damaged(declared: str) -> InputError:
    return InputError(
        f"the netCDF file is damaged or cut short (its header declares {declared})", "Download it again"
    )
