"""Runs the migrations, on ocval's own connection or for the ``alembic`` command."""

from __future__ import annotations

import os

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection

from ocval import DEFAULT_STORE
from ocval.errors import StoreError
from ocval.store.db import schema
from ocval.store.db.engine import create_engine, parse_location, transaction
from ocval.store.models import Base


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    context.run_migrations()


def migrate_from_command_line() -> None:
    location = context.config.get_main_option("sqlalchemy.url") or os.environ.get("OCVAL_DB") or DEFAULT_STORE
    engine = create_engine(parse_location(location))
    with transaction(engine, "read") as connection:
        earlier = schema.revision_of(connection)
    with transaction(engine, "migrate") as connection:
        migrate(connection)
        schema.finish_upgrade(connection, earlier)


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    try:
        migrate_from_command_line()
    except StoreError as error:
        raise CommandError(str(error)) from error
