"""Streams belong to runs, frame definitions have dates, and each raw file notes what it was decoded with."""

import re
from collections import defaultdict

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    decodings = op.create_table(
        "decodings",
        sa.Column("source_file_id", INTEGER, nullable=False),
        sa.Column("depends_on", sa.Text(), nullable=False),
        sa.Column("start_time", sa.DateTime()),
        sa.Column("fingerprint", sa.Text()),
        sa.Column("layouts", sa.JSON(), nullable=False),
        sa.Column("failure", sa.Text()),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["recordings.source_file_id"], name="fk_decodings_source_file_id"
        ),
        sa.PrimaryKeyConstraint("source_file_id", name="pk_decodings"),
    )
    _fill_decodings(decodings)
    with op.batch_alter_table("recordings") as recordings:
        recordings.drop_column("tried_definition")

    op.add_column("frame_definitions", sa.Column("date", sa.DateTime()))
    op.execute(
        "UPDATE frame_definitions SET date = (SELECT max(c.date) FROM calibrations c "
        "JOIN instruments i ON i.id = c.instrument_id "
        "WHERE c.source_file_id = frame_definitions.source_file_id "
        "AND substr(i.name, 1, length(frame_definitions.frame_type)) = frame_definitions.frame_type)"
    )

    op.add_column("streams", sa.Column("run_id", INTEGER))
    op.execute(
        "UPDATE streams SET run_id = (SELECT run_id FROM source_files WHERE id = streams.source_file_id)"
    )
    # SQLite reads through a blob to reach a later column, so the arrays stay last.
    order: list[tuple[str, ...]] = [("digest", "run_id", "superseded_by", "arrays")]
    with op.batch_alter_table("streams", partial_reordering=order) as streams:
        streams.alter_column("run_id", existing_type=INTEGER, nullable=False)
        streams.add_column(sa.Column("superseded_by", INTEGER))
        streams.create_foreign_key("fk_streams_run_id", "runs", ["run_id"], ["id"])
        streams.create_foreign_key("fk_streams_superseded_by", "runs", ["superseded_by"], ["id"])


def _fill_decodings(decodings: sa.Table) -> None:
    connection = op.get_bind()
    instruments, starts = defaultdict(set), defaultdict(list)
    streams = sa.text(
        "SELECT s.source_file_id, i.name, s.channels = 0 OR s.shutter, s.start_time FROM streams s "
        "JOIN instruments i ON i.id = s.instrument_id"
    )
    for file, name, unlit, start in connection.execute(streams.columns(start_time=sa.DateTime())):
        instruments[file].add(name.partition("-")[0])
        starts[file].append((unlit, start))
    newest = connection.scalar(sa.text("SELECT max(id) FROM frame_definitions")) or 0
    raw = sa.text(
        "SELECT r.source_file_id, r.undecoded, r.tried_definition FROM recordings r JOIN source_files f "
        "ON f.id = r.source_file_id WHERE f.format = 'satlantic-raw' OR r.tried_definition IS NOT NULL"
    )
    rows = [
        {
            "source_file_id": file,
            "depends_on": "|".join(sorted(map(_with_shutter, instruments[file].union(undecoded)))),
            "start_time": min(starts[file], default=(None, None))[1],
            "fingerprint": "unrecorded" if tried is None or tried >= newest else None,
            "layouts": [],
        }
        for file, undecoded, tried in connection.execute(raw.columns(undecoded=sa.JSON()))
    ]
    if rows:
        op.bulk_insert(decodings, rows)


def _with_shutter(name: str) -> str:
    """A radiometer's frames and those of its shutter have the same serial number."""
    return f"SAT...{re.escape(name[6:])}" if re.match("SAT[HP]", name) else re.escape(name)
