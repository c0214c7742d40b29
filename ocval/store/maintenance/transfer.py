"""Copying a whole store into another database, or into a backup."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ocval.errors import StoreError, UsageError
from ocval.store.db import schema
from ocval.store.db.database import Store
from ocval.store.db.engine import create_engine, describe, parse_location, sqlite_path, transaction, unusable
from ocval.store.db.schema import copy_sqlite, drafted_backup
from ocval.store.db.streaming import stream
from ocval.store.models import Base

_Location = str | os.PathLike[str]


def copy_store(store: Store, location: _Location) -> dict[str, int]:
    """Copy one snapshot into an empty database, in one transaction. Return the rows of each table."""
    url = parse_location(location)
    with store.reading() as source:
        # Check before locking too: locking would change the journal mode of an unrelated SQLite file.
        if Store(location).exists():
            with transaction(create_engine(url), "read") as target:
                _require_empty(target)
        return _copy(source, url)


def back_up(store: Store, file: _Location | None = None, *, force: bool = False) -> Path:
    """Write one snapshot to an SQLite file, by default beside an SQLite store or in the current folder."""
    with store.reading() as source:
        url = source.engine.url
        own = sqlite_path(url)
        path = _backup_path(file or f"{own or url.database or 'ocval'}.{schema.backup_label(schema.HEAD)}")
        if path.exists():
            _require_replaceable(path, own, force)
        with drafted_backup(path) as draft:
            if own:
                copy_sqlite(source, draft)
            else:
                _copy(source, parse_location(draft))
    return path


def _backup_path(file: _Location) -> Path:
    if path := sqlite_path(parse_location(file)):
        return path
    raise UsageError("A backup is an SQLite file. To fill a PostgreSQL database, use 'ocval db copy'.")


def _require_replaceable(path: Path, own: Path | None, force: bool) -> None:
    if not path.is_file():
        raise StoreError(f"{path} is not a file. Give the backup's own name.")
    # SQLite would replay another database's log into the new file.
    if (own and path.samefile(own)) or any(Path(f"{path}-{log}").exists() for log in ("wal", "journal")):
        raise StoreError(f"{path} is a store in use. Give the backup another name.")
    if not force:
        raise StoreError(f"{path} exists. Give another name, or replace it with --force.")


def _require_empty(target: sa.Connection) -> None:
    # Every row belongs to a run, so a store without runs is empty.
    if schema.revision_of(target) and target.scalar(sa.text("SELECT count(*) FROM runs")):
        raise StoreError(
            f"{describe(target.engine.url)} already holds data, and was left untouched. "
            "Copy to a new file or an empty database."
        )


def _copy(source: sa.Connection, url: sa.URL) -> dict[str, int]:
    with transaction(create_engine(url), "migrate") as target:
        _require_empty(target)
        schema.migrate(target)
        counts = {table.name: _copy_table(source, target, table) for table in Base.metadata.sorted_tables}
        if not sqlite_path(url):
            target.exec_driver_sql(f"ANALYZE {', '.join(counts)}")
    return counts


def _copy_table(source: sa.Connection, target: sa.Connection, table: sa.Table) -> int:
    query = sa.select(*(_portable(column, source.dialect.name) for column in table.columns))
    driver, count = target.dialect.loaded_dbapi, 0
    try:
        with closing(stream(source, query.order_by(*table.primary_key))) as batches:
            for rows in batches:
                _write(target, table, rows)
                count += len(rows)
    except (driver.IntegrityError, driver.DataError) as error:
        raise StoreError(
            f"The table {table.name} cannot be copied: {str(error).splitlines()[0]}. Nothing was copied. "
            "Look for the cause with 'ocval db verify'."
        ) from error
    except sa.exc.DBAPIError as error:
        # Only reading goes through SQLAlchemy. Name the source, or the error would name the target.
        raise unusable(source.engine, error.orig) from error
    return count


def _portable(column: sa.Column[Any], dialect: str) -> sa.ColumnElement[Any]:
    """A column in a form that both databases take as it is: JSON and times as SQLite's text."""
    if isinstance(column.type, sa.DateTime) and dialect == "postgresql":
        return sa.func.to_char(column, "YYYY-MM-DD HH24:MI:SS.US")
    if isinstance(column.type, sa.DateTime | sa.JSON):
        # Under its own name it would be what ORDER BY sorts.
        return sa.cast(column, sa.Text).label(None)
    return column


def _write(target: sa.Connection, table: sa.Table, rows: Iterable[Sequence[Any]]) -> None:
    names = ", ".join(target.dialect.identifier_preparer.quote(column.name) for column in table.columns)
    cursor: Any
    with closing(target.connection.cursor()) as cursor:
        if target.dialect.name == "sqlite":
            marks = ", ".join("?" * len(table.columns))
            cursor.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", map(tuple, rows))
            return
        with cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(tuple(row))
