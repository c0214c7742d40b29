"""Opening an SQLite file safely: on a network drive, without permission to write, and beside other programs.

A store on a local disk has a write-ahead log, so that readers and a writer do not wait for each other. That
log needs shared memory, which computers on a network do not have. There a store has a rollback journal, and
a commit waits until every reader has finished. So never write inside a block that reads the same store.
"""

from __future__ import annotations

import logging
import os
import sqlite3
import stat
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cached_property
from pathlib import Path, PurePath
from typing import TypeVar
from urllib.parse import quote
from weakref import WeakSet

from ocval.common.files import DRAFT_PATTERN
from ocval.common.mounts import is_on_network
from ocval.errors import StoreError, UsageError
from ocval.store.db import waiting

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)

_WAIT_SECONDS = 600
#: The values of $OCVAL_JOURNAL, and SQLite's names for them.
_JOURNALS = {"wal": "wal", "rollback": "delete"}
#: A long statement returns to Python after this many of SQLite's steps, so that Ctrl-C is noticed.
_STEPS = 1_000_000
_ON_NETWORK = (
    "%s is on a network drive, so it %s a rollback journal, and readers and writers wait for each other. "
    "For several users at once, PostgreSQL is safer."
)
_OPEN: WeakSet[Handle] = WeakSet()
_OPEN_LOCK = threading.RLock()


class Handle(sqlite3.Connection):
    """A connection whose commit waits for readers."""

    file: SqliteFile
    thread: int
    writes = False
    #: If it takes no locks: the file's time and size when it was opened.
    stamp: tuple[int, int] | None = None

    def commit(self) -> None:
        self.file.patiently(super().commit, self)
        if self.stamp and self.stamp != _stamp(self.file.path):
            raise StoreError(
                f"The store {self.file.name} was changed while it was read, so the result may be wrong. "
                "Run the command again."
            )

    def close(self) -> None:
        with _OPEN_LOCK:
            _OPEN.discard(self)
        super().close()


def handles(path: Path) -> list[Handle]:
    """This process's open connections to a file, which is given by its real path."""
    with _OPEN_LOCK:
        return [handle for handle in _OPEN if handle.file.path == path]


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.name, self.path = str(path), path.resolve()
        self._journal_checked = False

    def connect(self) -> Handle:
        """A connection that has read the file's header, and leaves BEGIN to its user."""
        if self._unwritable(self.path) or not os.access(self.path.parent, os.W_OK):
            return self._open_to_read()
        self._make_log_writable()
        try:
            if not self._journal_checked and self._wanted_journal and self.path.exists():
                self.patiently(self._change_journal)
                self._journal_checked = True
            return self._open("rwc")
        except sqlite3.OperationalError as error:
            # On Windows, and on some network drives, os.access is true of every folder.
            if code_of(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY) and self.path.is_file():
                return self._open_to_read()
            raise

    def patiently(self, action: Callable[[], _Result], own: Handle | None = None) -> _Result:
        """Repeat an action while another program holds the lock that it needs."""
        for _ in waiting.attempts(self.name, _WAIT_SECONDS):
            try:
                return action()
            except Exception as error:
                if code_of(getattr(error, "orig", error)) != sqlite3.SQLITE_BUSY:
                    raise
            if self._blocked_by_this_thread(own):
                raise StoreError(
                    f"The store {self.name} is locked by an unfinished step of this same program. "
                    "Finish that step first."
                )
        raise StoreError(
            f"Another program has used the store {self.name} for more than {_WAIT_SECONDS // 60} minutes. "
            "Run the command again when it has finished."
        )

    def choose_journal(self, handle: Handle) -> None:
        """For a new store. An older one keeps its journal, because another computer may rely on it."""
        if handle.execute("SELECT 1 FROM sqlite_master").fetchall():
            return
        if self._wanted_journal != "delete":
            handle.execute("PRAGMA journal_mode = WAL").fetchall()
        elif not (_chosen_journal() or self.path.match(DRAFT_PATTERN)):
            _log.warning(_ON_NETWORK, self.name, "has")

    def advice(self) -> str:
        """What to do when SQLite may not write."""
        if self._unwritable(self.path):
            return "Make the file writable, or work on a copy."
        if logs := [path.name for path in self._log_files() if self._unwritable(path)]:
            return f"Another user has left {' and '.join(logs)} beside it. Ask them to make this writable."
        return "Make its folder writable, or work on a copy."

    @cached_property
    def _wanted_journal(self) -> str | None:
        return _chosen_journal() or ("delete" if is_on_network(self.path) else None)

    def _open(self, mode: str, *, unlocked: bool = False) -> Handle:
        stamp = _stamp(self.path) if unlocked else None
        target = f"{uri(self.path)}?mode={mode}" + "&immutable=1" * unlocked
        # With no isolation level the driver leaves BEGIN to us, which makes DDL transactional too.
        handle = sqlite3.connect(target, timeout=0, isolation_level=None, uri=True, factory=Handle)
        handle.file, handle.thread, handle.stamp = self, threading.get_ident(), stamp
        try:
            handle.set_progress_handler(lambda: 0, _STEPS)
            self.patiently(lambda: handle.execute("PRAGMA schema_version").fetchall(), handle)
        except BaseException:
            handle.close()
            raise
        with _OPEN_LOCK:
            _OPEN.add(handle)
        return handle

    def _open_to_read(self) -> Handle:
        """Even to read, SQLite would make its log, and leave it read-only. So take no locks instead."""
        if others := handles(self.path):
            # Closing the file after a look at its header would drop their locks.
            return self._open("ro", unlocked=others[0].stamp is not None)
        return self._open("ro", unlocked=not self._log_files()[0].exists() and self._header_names_log())

    def _header_names_log(self) -> bool:
        with suppress(OSError), self.path.open("rb") as file:
            return file.read(20)[18:] == b"\2\2"
        return False

    def _change_journal(self) -> None:
        """Give a store the wanted journal. Another program's database is left as it is."""
        if handles(self.path):
            return
        with closing(sqlite3.connect(self.path, timeout=0, isolation_level=None)) as connection:
            # In this mode SQLite reads a write-ahead log without shared memory.
            if self._wanted_journal == "delete":
                connection.execute("PRAGMA locking_mode = EXCLUSIVE").fetchall()
            tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            [(journal,)] = connection.execute("PRAGMA journal_mode")
            if journal == self._wanted_journal or (tables and not tables >= {"runs", "source_files"}):
                return
            connection.execute(f"PRAGMA journal_mode = {self._wanted_journal}").fetchall()
            if self._wanted_journal == "delete":
                with suppress(OSError):
                    self._log_files()[1].unlink()
        if tables and not _chosen_journal():
            _log.warning(_ON_NETWORK, self.name, "now has")

    def _make_log_writable(self) -> None:
        """A log gets the permissions of its store, and keeps them when the store is made writable again."""
        for path in filter(self._unwritable, self._log_files()):
            with suppress(OSError):
                path.chmod(stat.S_IMODE(self.path.stat().st_mode))

    def _blocked_by_this_thread(self, own: Handle | None) -> bool:
        mine = (one for one in handles(self.path) if one.thread == threading.get_ident() and one is not own)
        readers_block = not self._log_files()[0].exists()
        return any(one.in_transaction and (one.writes or readers_block) for one in mine)

    def _log_files(self) -> tuple[Path, Path]:
        return Path(f"{self.path}-wal"), Path(f"{self.path}-shm")

    @staticmethod
    def _unwritable(path: Path) -> bool:
        return not os.access(path, os.W_OK) and path.exists()


def code_of(error: BaseException | None) -> int:
    """SQLite's primary result code, or 0 for another error."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def uri(path: PurePath) -> str:
    """SQLite refuses the host that ``as_uri`` makes of the server in a Windows network path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def _chosen_journal() -> str | None:
    chosen = os.environ.get("OCVAL_JOURNAL", "").lower()
    if chosen and chosen not in _JOURNALS:
        raise UsageError("$OCVAL_JOURNAL must be wal or rollback.")
    return _JOURNALS.get(chosen)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
