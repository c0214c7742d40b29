"""Connections to SQLite and PostgreSQL that behave alike."""

import json
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Literal, cast

import sqlalchemy as sa

from ocval.common.passwords import hidden
from ocval.errors import StoreError
from ocval.store.db import waiting
from ocval.store.db.sqlite_file import Handle, SqliteFile, code_of

Mode = Literal["read", "write", "migrate"]

_SQLITE_OPENINGS = {
    # A reader gets its lock with the first read.
    "read": ["BEGIN", "PRAGMA schema_version"],
    "write": ["PRAGMA foreign_keys = ON", "PRAGMA cache_size = -65536", "BEGIN IMMEDIATE"],
    # SQLite alters a table by rebuilding it, which foreign keys would forbid.
    "migrate": ["PRAGMA foreign_keys = OFF", "BEGIN IMMEDIATE"],
}
_POSTGRES_WRITE_LOCK = int.from_bytes(b"ocval")
#: By default the planner takes joins beyond the eighth in the order written, and so filters last; it
#: makes a cursor's first rows fast even if the whole is slow; and compiling takes longer than the query.
_POSTGRES_PLANNING = (
    "SET LOCAL join_collapse_limit = 20; SET LOCAL from_collapse_limit = 20; "
    "SET LOCAL cursor_tuple_fraction = 1; SET LOCAL jit = off"
)
#: No permission; a read-only server; a user's table of the same name; a table, a column or the schema
#: missing; damaged data or a damaged index.
_POSTGRES_REFUSALS = ("42501", "25006", "42P07", "42P01", "42703", "3F000", "XX001", "XX002")
#: A letter that the database's encoding lacks; bytes that are not of that encoding.
_POSTGRES_ENCODING_ERRORS = ("22P05", "22021")
_NEEDS_UTF8 = "A store needs UTF8. Create a database with: createdb -E UTF8 -T template0 --locale=C NAME"
#: A URL without its slashes, libpq's keyword form, or a bare @ in a password. Each would have the
#: password taken for a file's or a host's name, which messages repeat.
_MISPLACED_PASSWORD = re.compile(
    r"^postgres[\w+]*:(?!//)|^(?!.*://).*password\s*=|://[^:/]*:[^@]*@.*@", re.IGNORECASE
)
_MALFORMED = "The database URL is malformed. Write postgresql://USER@HOST/NAME, with %40 for @ in a password."


def parse_location(location: str | os.PathLike[str]) -> sa.URL:
    """Turn a path or a database URL into a URL with a driver that ocval supports."""
    text = os.fspath(location)
    if _MISPLACED_PASSWORD.search(text):
        raise StoreError(_MALFORMED)
    if "://" not in text:
        return sa.URL.create("sqlite", database=str(Path(text).expanduser()))
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        # The text may hold a password, so it is not repeated.
        raise StoreError(_MALFORMED) from None
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and not (url.host or url.username or url.password):
        return url.set(drivername="sqlite")
    raise StoreError(
        "A store is an SQLite file or a PostgreSQL database. Give a path or a postgresql:// URL."
    )


def sqlite_path(url: sa.URL) -> Path | None:
    return Path(url.database or "") if url.drivername == "sqlite" else None


def describe(url: sa.URL) -> str:
    """Name a store in a message, without its password."""
    if path := sqlite_path(url):
        return str(path)
    secrets = [key for key in url.query if re.search("pass|pwd|secret", key, re.IGNORECASE)]
    return hidden(url.set(drivername="postgresql").difference_update_query(secrets).render_as_string())


def create_engine(url: sa.URL) -> sa.Engine:
    """Make an engine that holds no connection between transactions, so it needs no closing."""
    shared: dict[str, Any] = {"poolclass": sa.NullPool, "hide_parameters": True}
    if path := sqlite_path(url):
        file = SqliteFile(path)
        decode = partial(_decode_json, file.name)
        return sa.create_engine(
            url, creator=file.connect, json_deserializer=decode, execution_options={"file": file}, **shared
        )
    try:
        # Otherwise the driver uses the database's encoding, and gives bytes for text in SQL_ASCII.
        unicode = {"client_encoding": "utf8"}
        return sa.create_engine(url, connect_args=unicode, use_native_hstore=False, **shared)
    except sa.exc.ArgumentError:
        raise StoreError(_MALFORMED) from None
    except ImportError as error:
        raise StoreError("PostgreSQL needs a driver. Install ocval with its 'postgres' extra.") from error


def _file_of(engine: sa.Engine) -> SqliteFile | None:
    return engine.get_execution_options().get("file")


def _decode_json(store: str, text: str) -> Any:
    """Unlike PostgreSQL, SQLite does not check what a JSON column holds."""
    try:
        return json.loads(text)
    except ValueError as error:
        raise StoreError(f"The store {store} holds damaged JSON ({error}). Return to a backup.") from error


def _connect(engine: sa.Engine) -> sa.Connection:
    try:
        return engine.connect()
    except sa.exc.DBAPIError as error:
        raise unusable(engine, error.orig) from error


@contextmanager
def transaction(engine: sa.Engine, mode: Mode) -> Iterator[sa.Connection]:
    """Run one transaction. Readers see one snapshot; writers take turns."""
    driver = engine.dialect.loaded_dbapi
    try:
        with _connect(engine) as connection, connection.begin():
            if file := _file_of(engine):
                _begin_sqlite(connection, file, mode)
            else:
                _begin_postgres(connection, mode)
            yield connection
    except (sa.exc.DBAPIError, driver.Error) as error:
        cause = getattr(error, "orig", error)
        if code_of(cause) == sqlite3.SQLITE_INTERRUPT:
            # The driver drops what is raised in its progress handler, and stops the statement.
            raise KeyboardInterrupt from None
        lost = getattr(error, "connection_invalidated", False)
        if not (lost or _is_environmental(cause, driver.OperationalError)):
            raise
        raise unusable(engine, cause) from error


@contextmanager
def keep_log_open(engine: sa.Engine) -> Iterator[None]:
    """Keep a connection open, because SQLite makes a slow checkpoint when its last connection closes.

    The idle connection blocks nobody, and each commit is as durable as without it.
    """
    with _connect(engine) if _file_of(engine) else nullcontext():
        yield


def blocks_writers(reader: sa.Connection) -> bool:
    """Whether no writer can commit while this transaction lasts."""
    return bool(_file_of(reader.engine)) and reader.exec_driver_sql("PRAGMA journal_mode").scalar() != "wal"


def require_unicode(connection: sa.Connection) -> None:
    """Before a store is created: refuse a database that could not hold every name."""
    if connection.dialect.name == "postgresql":
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            name = describe(connection.engine.url)
            raise StoreError(f"{name} has the encoding {encoding}, and was left untouched. {_NEEDS_UTF8}.")


def unusable(engine: sa.Engine, cause: BaseException | None) -> StoreError:
    detail = hidden(" ".join(str(cause).split()).rstrip("."))
    fix = ""
    if (file := _file_of(engine)) and code_of(cause) == sqlite3.SQLITE_READONLY:
        fix = f" {file.advice()}"
    elif getattr(cause, "sqlstate", None) in _POSTGRES_ENCODING_ERRORS:
        fix = f" {_NEEDS_UTF8}, and fill it with 'ocval db copy'."
    return StoreError(f"The store {describe(engine.url)} cannot be used: {detail}.{fix}")


def _begin_sqlite(connection: sa.Connection, file: SqliteFile, mode: Mode) -> None:
    handle = cast(Handle, connection.connection.driver_connection)
    if mode == "migrate":
        file.patiently(partial(file.choose_journal, handle), handle)
    for statement in _SQLITE_OPENINGS[mode]:
        file.patiently(partial(connection.exec_driver_sql, statement), handle).close()
    handle.writes = mode != "read"


def _begin_postgres(connection: sa.Connection, mode: Mode) -> None:
    # At a stricter level, which a server may have as its default, a writer's snapshot would be taken before
    # the wait for the lock, and would lack the rows of the writer that held it.
    level = "REPEATABLE READ, READ ONLY" if mode == "read" else "READ COMMITTED"
    connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL {level}; {_POSTGRES_PLANNING}")
    if mode == "read":
        return
    for _ in waiting.attempts(describe(connection.engine.url)):
        if connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({_POSTGRES_WRITE_LOCK})").scalar():
            return
    # The server's queue is fair, and the driver obeys Ctrl-C in it.
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_WRITE_LOCK})")


def _is_environmental(error: BaseException, operational: type[BaseException]) -> bool:
    """Whether the cause is a full disk, a lost server, a damaged file or permissions, and not a bug."""
    refused = getattr(error, "sqlstate", None) in _POSTGRES_REFUSALS + _POSTGRES_ENCODING_ERRORS
    return isinstance(error, operational) or type(error) is sqlite3.DatabaseError or refused
