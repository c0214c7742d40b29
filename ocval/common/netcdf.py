"""Opening and creating netCDF files at any path.

The netCDF library fails on a path that is not valid Unicode and, on Windows, on one that is not ASCII
(netcdf4-python issues 941 and 1482). Such a file is read through a memory map, and written in another folder.
"""

import errno
import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ocval.common.files import drafted, temporary_name

#: A file in memory needs a name too.
_IN_MEMORY = "memory.nc"


class _NotWritten(OSError):
    def __init__(self, cause: object) -> None:
        super().__init__(errno.EIO, f"the disk is full, or has failed ({cause})")


@contextmanager
def opened(path: Path, content: bytes | None = None) -> Iterator[Any]:
    """Open a file to read, or its ``content`` if that is given."""
    import netCDF4

    # Use an absolute path, because netCDF reads some relative paths as URLs.
    path = path.resolve()
    with ExitStack() as stack:
        if content is not None:
            dataset = netCDF4.Dataset(_IN_MEMORY, memory=content)
        else:
            try:
                dataset = netCDF4.Dataset(path)
            except (OSError, UnicodeError):
                if _is_plain(path):
                    raise
                dataset = netCDF4.Dataset(_IN_MEMORY, memory=stack.enter_context(_mapped(path)))
        yield stack.enter_context(dataset)


@contextmanager
def _mapped(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        if not path.stat().st_size:
            raise OSError(errno.EINVAL, "it is empty")
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        yield content
    finally:
        with suppress(BufferError):  # netCDF4 holds on to it after a failure
            content.close()


def _is_plain(path: Path) -> bool:
    """netCDF also takes a backslash for a slash on every system."""
    return path.as_posix().isascii() and "\\" not in path.as_posix()


@contextmanager
def created(path: Path) -> Iterator[Any]:
    """Create a file that appears only when it is complete. Write to it inside ``writing``.

    netCDF reports a failure to read and a failure to write alike. An error that the block raises outside
    ``writing`` is about another file, and is passed on.
    """
    import netCDF4

    with drafted(path) as draft, ExitStack() as stack:
        # netCDF calls every failure to create a file a lack of permission, so let the system speak first.
        draft.touch()
        place = draft.resolve()
        with writing():
            try:
                dataset = netCDF4.Dataset(place, "w")
            except (OSError, UnicodeError):
                if _is_plain(place):
                    raise
                place = stack.enter_context(_written_elsewhere(draft))
                dataset = netCDF4.Dataset(place, "w")
        try:
            yield dataset
            with writing():
                dataset.close()
        except BaseException:
            # HDF5 keeps a file open if it cannot finish it. Emptying it frees the room to do so.
            with suppress(OSError):
                os.truncate(place, 0)
            with suppress(OSError, RuntimeError):
                dataset.close()
            raise


@contextmanager
def writing() -> Iterator[None]:
    """Inside ``created``: a failure of netCDF in this block is a failure to write."""
    try:
        yield
    except (RuntimeError, AttributeError) as error:
        if not str(error).startswith(("NetCDF", "No space", "File too large", "Disk quota")):
            raise
        raise _NotWritten(error) from error
    except PermissionError as error:
        raise _NotWritten("netCDF cannot create it") from error


@contextmanager
def _written_elsewhere(draft: Path) -> Iterator[Path]:
    """On Windows the temporary folder has the user's name in it, so the shared folders are tried too."""
    for folder in filter(None, [tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA"))]):
        if _is_plain(Path(folder).resolve()):
            with temporary_name(Path(folder).resolve()) as place:
                yield place
                shutil.copyfile(place, draft)
            return
    raise OSError(errno.EINVAL, "netCDF needs a path of only ASCII letters, here or in $TMP")
