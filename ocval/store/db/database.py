"""An open store."""

import logging
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from copy import copy
from os import W_OK, PathLike, access
from pathlib import Path

from sqlalchemy import Connection

from ocval.errors import StoreError
from ocval.store.db import history, schema
from ocval.store.db.engine import (
    blocks_writers,
    create_engine,
    describe,
    keep_log_open,
    parse_location,
    sqlite_path,
    transaction,
)
from ocval.store.db.streaming import Columns, set_aside

__all__ = ["Connection", "Store"]

_log = logging.getLogger(__name__)


class Store:
    """A database at the current schema. The first write creates it; the first use upgrades it."""

    def __init__(self, location: str | PathLike[str]) -> None:
        url = parse_location(location)
        self.name = describe(url)
        self._path = sqlite_path(url)
        self._engine = self._reader = create_engine(url)
        self._ready = False
        self._as_of: int | None = None

    def as_of(self, run: int | None) -> "Store":
        """The same store, in which ``reading`` sees it as it was after this run. None means now."""
        if run == self._as_of:
            return self
        self.prepare(create=False)
        earlier = copy(self)
        earlier._as_of = run
        return earlier

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        self.prepare(create=False)
        with transaction(self._reader, "read") as connection, history.as_of(connection, self._as_of):
            yield connection

    def read_in_parts(self, read: Callable[[Connection], Generator[Columns]]) -> Generator[Columns]:
        """Yield the parts of one snapshot. However slowly they are taken, no writer waits for that."""
        with ExitStack() as stack:
            with self.reading() as connection, closing(read(connection)) as parts:
                if not blocks_writers(connection):
                    yield from parts
                    return
                # In a pipeline, the program that takes the rows may be a writer itself.
                kept = set_aside(parts, stack.enter_context(tempfile.TemporaryFile()))
            yield from kept

    def writing(self) -> AbstractContextManager[Connection]:
        if self._reader is not self._engine:
            raise StoreError(f"The store {self.name} is read-only. Make it writable, or work on a copy.")
        self.prepare(create=True)
        return transaction(self._engine, "write")

    def writing_often(self) -> AbstractContextManager[None]:
        """Make many small transactions inside this block faster. They stay separate."""
        self.prepare(create=True)
        return keep_log_open(self._engine)

    def newest_run(self) -> int:
        with self.reading() as connection:
            return history.newest_run(connection)

    def exists(self) -> bool:
        return self._ready or self._revision() is not None

    def prepare(self, *, create: bool) -> None:
        """Make sure that the store exists, is an ocval store, and has the current schema."""
        if self._ready:
            return
        revision = self._revision()
        if revision is None and not create:
            raise StoreError(
                f"There is no store at {self.name}. Create it with 'ocval load', or name another with --db."
            )
        if revision and revision != schema.HEAD and not create and self._path and not _writable(self._path):
            self._read_from_upgraded_copy()
        elif revision != schema.HEAD and (backup := schema.upgrade(self._engine)):
            _log.warning(
                "Upgraded %s to schema %s. The old store is kept as %s.", self.name, schema.HEAD, backup
            )
        self._ready = True

    def _read_from_upgraded_copy(self) -> None:
        """An older store that may not be changed is still read."""
        _log.warning(
            "%s is read-only and has an older schema, so a temporary copy is upgraded for each use. "
            "'ocval db backup' writes a copy that needs no upgrade.",
            self.name,
        )
        self._copy = tempfile.TemporaryDirectory(prefix="ocval-", ignore_cleanup_errors=True)
        path = Path(self._copy.name) / "store.db"
        with schema.drafted_backup(path) as draft, transaction(self._engine, "read") as connection:
            schema.copy_sqlite(connection, draft)
        self._reader = create_engine(parse_location(path))
        schema.upgrade(self._reader, backed_up=False)

    def _revision(self) -> str | None:
        if self._path and not self._path.exists():
            if not self._path.parent.is_dir():
                raise StoreError(f"The folder of the store {self.name} does not exist. Create it first.")
            return None
        with transaction(self._engine, "read") as connection:
            return schema.revision_of(connection)


def _writable(path: Path) -> bool:
    return access(path, W_OK) and access(path.resolve().parent, W_OK)
