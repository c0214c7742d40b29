"""A user's file as the loaders read it: its bytes, decompressed if gzipped, with a limit on size."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from ocval.common.load_options import LoadOptions
from ocval.errors import InputError

HEAD_BYTES = 256 * 1024
#: Largest content that is read into memory: a text or raw file, or a gzipped granule.
MAX_BYTES = 512 * 1024**2
_BLOCK_BYTES = 1024**2

GZIP_MAGIC = b"\x1f\x8b"


class Source:
    """One file to load, or a folder that is one product. Its content is read on first use."""

    def __init__(self, path: Path, options: LoadOptions | None = None) -> None:
        self.path = path
        self.options = options or LoadOptions()

    @property
    def name(self) -> str:
        return _storable(self.path.name)

    @property
    def label(self) -> str:
        """The path as the user gave it."""
        return _storable(str(self.path))

    @property
    def location(self) -> str:
        """The absolute path."""
        return _storable(str(self.path.resolve()))

    @cached_property
    def gzipped(self) -> bool:
        with _reading(), self.path.open("rb") as stream:
            return stream.read(2) == GZIP_MAGIC

    @cached_property
    def head(self) -> bytes:
        """The start of the content, which is enough to recognise the format."""
        with self._open() as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def original(self) -> bytes:
        """The bytes on disk."""
        with _reading():
            _check_size(self.path.stat().st_size)
            return self.path.read_bytes()

    @cached_property
    def data(self) -> bytes:
        """The whole content."""
        if not self.gzipped:
            return self.original
        content = io.BytesIO()
        with self._open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                _check_size(content.tell() + len(block))
                content.write(block)
        return content.getvalue()

    @cached_property
    def sha256(self) -> str:
        """Hash of the content, so that a file and its gzipped copy are the same source."""
        if self.path.is_dir():
            members = [(member.name, Source(member).sha256) for member in self._members()]
            return hashlib.sha256(repr(members).encode()).hexdigest()
        if self.gzipped or "original" in vars(self):
            return hashlib.sha256(self.data).hexdigest()
        with _reading(), self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @property
    def size(self) -> int:
        """Size on disk [bytes]."""
        with _reading():
            return sum(
                path.stat().st_size for path in (self._members() if self.path.is_dir() else [self.path])
            )

    def _members(self) -> list[Path]:
        with _reading():
            return sorted(
                path for path in self.path.iterdir() if path.is_file() and not path.name.startswith(".")
            )

    @contextmanager
    def _open(self) -> Iterator[io.BufferedIOBase]:
        with _reading(), gzip.open(self.path) if self.gzipped else self.path.open("rb") as stream:
            yield stream


def _storable(name: str) -> str:
    """A file name need not be valid UTF-8, but what is stored and printed must be."""
    return name.encode(errors="replace").decode()


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"it holds more than the limit of {MAX_BYTES // 1024**2} MiB",
            "Split it into smaller files or, if it is a gzipped granule, unpack it",
        )


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error})", "Copy or download the file again") from error
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror})", "Check the path and its permissions"
        ) from error
