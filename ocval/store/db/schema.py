"""Recognising, backing up and upgrading a store's schema."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

import sqlalchemy as sa

from ocval.common.files import atomic_write
from ocval.errors import StoreError
from ocval.store.db import history
from ocval.store.db.engine import describe, require_unicode, sqlite_path, transaction

#: Every migration, oldest first. Listed here so that opening a current store need not import Alembic.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008", "0009", "0010", "0011")
HEAD = REVISIONS[-1]

_PAGES_PER_STEP = 4096
_MARKER_TABLES = {"alembic_version", "runs", "source_files", "measurements"}


def revision_of(connection: sa.Connection) -> str | None:
    """Return the store's revision, or None for an empty database; refuse anything else."""
    tables = set(sa.inspect(connection).get_table_names())
    revision = None
    if "alembic_version" in tables:
        revision = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if revision is None and tables <= {"alembic_version"}:
        return None
    name = describe(connection.engine.url)
    if revision is None or not tables >= _MARKER_TABLES:
        raise StoreError(f"{name} is not an ocval store, and was left untouched. Name another with --db.")
    if revision not in REVISIONS:
        raise StoreError(
            f"{name} was written by a newer ocval (schema {revision}; this one knows up to {HEAD}), "
            "and was left untouched. Upgrade ocval."
        )
    return str(revision)


def upgrade(engine: sa.Engine, target: str = HEAD, *, backed_up: bool = True) -> str | None:
    """Create or upgrade the schema in one transaction. Return the backup's name, if one was made."""
    with transaction(engine, "migrate") as connection:
        # Checked again under the lock: another process may have got here first.
        revision = revision_of(connection)
        if revision == target:
            return None
        backup = back_up(connection, revision) if revision and backed_up else None
        migrate(connection, target)
        finish_upgrade(connection, revision)
    return backup


def finish_upgrade(connection: sa.Connection, earlier: str | None) -> None:
    """Once an older store has the current schema, derive from its rows what the older ocval did not."""
    if earlier in (None, HEAD) or revision_of(connection) != HEAD:
        return
    # Imported here, so that opening a current store needs no pandas.
    from ocval.store.write import granule_versions
    from ocval.store.write.settle import settle

    if earlier and earlier <= "0008":
        granule_versions.keep_one(connection)
    settle(connection, history.newest_run(connection))


def migrate(connection: sa.Connection, target: str = HEAD) -> None:
    """Run the migrations in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    if not sa.inspect(connection).has_table("runs"):
        require_unicode(connection)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "ocval.migrations:.")
    command.upgrade(config, target)


def backup_label(revision: str) -> str:
    return f"backup_{revision}_{datetime.now(UTC):%Y%m%d_%H%M%S}"


def back_up(connection: sa.Connection, revision: str) -> str:
    """Copy the store to a file beside it or, on PostgreSQL, to a schema of the same database."""
    label = backup_label(revision)
    if path := sqlite_path(connection.engine.url):
        copy = path.with_name(f"{path.name}.{label}")
        # SQLite does not copy from a connection that writes. This one has changed nothing yet.
        with drafted_backup(copy) as draft, transaction(connection.engine, "read") as reader:
            copy_sqlite(reader, draft)
        return str(copy)
    schema = f"ocval_{label}"
    connection.execute(sa.schema.CreateSchema(schema))
    for table in map(connection.dialect.identifier_preparer.quote, sa.inspect(connection).get_table_names()):
        connection.execute(sa.text(f"CREATE TABLE {schema}.{table} AS TABLE {table}"))
    return f"schema {schema}"


@contextmanager
def drafted_backup(path: Path) -> Iterator[Path]:
    """``atomic_write`` for an SQLite backup. A failure is reported under the backup's final name."""
    try:
        with atomic_write(path) as draft:
            draft.touch()
            yield draft
    except (OSError, sqlite3.Error, StoreError) as error:
        # The error of a transaction names the temporary file, so report its cause instead.
        cause = getattr(error.__cause__, "orig", error.__cause__) or error
        if not isinstance(cause, OSError | sqlite3.Error):
            raise
        raise StoreError(
            f"The backup {path} cannot be written: {getattr(cause, 'strerror', cause)}. The store is "
            "unchanged. Check the folder, its permissions and its free space."
        ) from error


def copy_sqlite(reader: sa.Connection, path: Path) -> None:
    """Copy the snapshot that a reading transaction sees, page by page."""
    source = cast(sqlite3.Connection, reader.connection.driver_connection)
    with closing(sqlite3.connect(path)) as target:
        # Python notices Ctrl-C only while it runs the callback.
        source.backup(target, pages=_PAGES_PER_STEP, progress=lambda *_: None)
