"""What is said when stored bytes no longer unpack."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from ocval.errors import StoreError
from ocval.store.models import SourceFile

_LOAD_AGAIN = "To repair this, give the same file to 'ocval load' again"


class Damaged(StoreError):
    """A blob that is not what was stored. The rest of the store can still be used."""


def damaged(what: str, fix: str = _LOAD_AGAIN) -> Damaged:
    return Damaged(
        f"The store's copy of {what} is damaged. {fix}, or return to a backup. "
        "'ocval db verify' lists all damage."
    )


@contextmanager
def unpacking(what: Callable[[], str], fix: str = _LOAD_AGAIN) -> Iterator[None]:
    """Raise ``Damaged`` if the block fails. It must do nothing but unpack. ``what`` is called only then."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # zlib, zipfile and NumPy raise a dozen kinds of error for damage
        raise damaged(what(), fix) from error


def file_name(connection: sa.Connection, file: int) -> str:
    name = connection.scalar(sa.select(SourceFile.name).where(SourceFile.id == file))
    return f"{name} (file {file})"
