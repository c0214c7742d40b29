"""Write a file completely or not at all, and refuse to replace what must be kept."""

import errno
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath

from ocval.errors import InputError, OcvalError

#: The names of temporary files. Only a killed process leaves one behind.
DRAFT_PATTERN = ".ocval-*.part"
_SQLITE_HEADER = b"SQLite format 3\0"
_SQLITE_SIDE_FILES = ("-journal", "-wal", "-shm")
_RENAME_PAUSES = (0.02, 0.1, 0.4)
#: In a file's name on Windows: a forbidden character, a last one that would be dropped, or a device's name.
_NOT_ON_WINDOWS = re.compile(r'[:*?"<>|]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', re.IGNORECASE)


@contextmanager
def temporary_name(folder: Path) -> Iterator[Path]:
    """Yield an unused path, and afterwards remove the file or folder that has it."""
    draft = folder / DRAFT_PATTERN.replace("*", secrets.token_hex(6))
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for suffix in ("", *_SQLITE_SIDE_FILES):
            with suppress(OSError):
                Path(f"{draft}{suffix}").unlink()


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and rename it to ``path`` if the block succeeds.

    Other processes see the whole file or none of it. The temporary file or folder is always removed.
    ``path`` is not checked, and an ``OSError`` is passed on. For the user's output, use ``drafted``.
    """
    with temporary_name(path.parent) as draft:
        yield draft
        _rename(draft, path)


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses while any program has either file open, as a virus scanner does for a moment."""
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    try:
        draft.replace(path)
    except PermissionError as error:
        raise PermissionError(error.errno, "it is protected, or open in another program") from error


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """``atomic_write`` for the user's output: check the path, make its folder, and explain a failure."""
    require_replaceable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as draft:
            yield draft
    except OSError as error:
        raise OcvalError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from error


def write_atomically(path: Path, content: bytes) -> None:
    with drafted(path) as draft:
        draft.write_bytes(content)


def require_replaceable(path: Path) -> None:
    """Refuse to replace a store, a folder or a device, even with ``--force``."""
    with suppress(OSError):  # A path that cannot be read is reported when it is written.
        path.lstat()
        # /dev/stdout is a link, which leads to a plain file when the output is redirected.
        if not path.is_file() or (path.is_symlink() and path.parent.resolve() == Path("/dev")):
            raise OcvalError(f"{path} exists and is not a plain file. Choose another place.")
        database = path.with_name(re.sub(f"(?<=.)({'|'.join(_SQLITE_SIDE_FILES)})$", "", path.name))
        with database.open("rb") as file:
            if file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER:
                raise OcvalError(f"{path} is a store, or another database. Choose another place.")


def refuse_overwriting(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        require_replaceable(path)
        if os.path.lexists(path) and not force:
            raise OcvalError(f"{path} exists. Choose another place, or replace it with --force.")


def inside(folder: Path, name: str) -> Path:
    """A safe path in ``folder`` for a stored file name. Any folders in the name are dropped."""
    last = re.sub(r"[\x00-\x1f]", "_", re.split(r"[/\\]", name)[-1])
    last = last if last.strip(".") else "original"
    return folder / (_NOT_ON_WINDOWS.sub("_", last) if isinstance(folder, PureWindowsPath) else last)


@contextmanager
def about_file(name: object) -> Iterator[None]:
    """Give this name to any ``InputError`` that does not yet say which file it is about."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(name)
        raise


@contextmanager
def system_errors_explained() -> Iterator[None]:
    """Explain faults that any step of a command can meet: a full disk or memory, a name that is not text."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise
        raise OcvalError(f"Cannot write {error.filename or 'a file'}: {error.strerror}.") from error
    except MemoryError:
        raise OcvalError(
            "There is not enough memory. Close other programs, or work on less data at a time."
        ) from None
    except UnicodeEncodeError as error:
        near = error.object[max(0, error.start - 30) : error.end + 30]
        raise OcvalError(
            f"{near!a} is not valid text in this system's encoding. Type it again, or rename the file."
        ) from error
