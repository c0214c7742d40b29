"""The visit of each station, the days that are grouped, and what a retrieval took from its visit."""

from datetime import date

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("stations", sa.Column("visit_id", INTEGER))
    joined = sa.text("visit_id IS NOT NULL")
    op.create_index(
        "ix_stations_visit_id", "stations", ["visit_id"], sqlite_where=joined, postgresql_where=joined
    )
    op.add_column("days", sa.Column("grouped", INTEGER))
    op.add_column("retrievals", sa.Column("visit_hash", INTEGER))

    # Stations that were loaded before days were counted must be grouped too.
    connection, days = op.get_bind(), sa.table("days", sa.column("day"), sa.column("changes"))
    dates = sa.select(sa.func.date(sa.column("time"), type_=sa.Date)).select_from(sa.table("stations"))
    used = {(day - date(1970, 1, 1)).days for day in connection.scalars(dates.distinct()) if day}
    if missing := used - set(connection.scalars(sa.select(days.c.day))):
        connection.execute(sa.insert(days), [{"day": day, "changes": 1} for day in sorted(missing)])
