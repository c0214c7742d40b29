"""The revisions of methods, the earlier values of changed cells, and the stages that are up to date.

The earlier values are filled in from the runs that withdrew, restored, flagged and placed.
"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_RESTORED = """
    SELECT i.source_file_id AS file, f.run_id AS loaded, r.id AS run, (
        SELECT max(w.id) FROM runs w JOIN run_inputs j ON j.run_id = w.id
        WHERE w.kind = 'withdraw' AND j.source_file_id = i.source_file_id AND w.id < r.id
    ) AS withdrawn
    FROM runs r JOIN run_inputs i ON i.run_id = r.id JOIN source_files f ON f.id = i.source_file_id
    WHERE r.kind = 'restore'
"""
#: Each review, with the kind of the review before it.
_REVIEWED = """
    SELECT v.measurement_id, v.run_id, r.kind,
        lag(r.kind) OVER (PARTITION BY v.measurement_id ORDER BY r.id) AS earlier,
        lag(r.id) OVER (PARTITION BY v.measurement_id ORDER BY r.id) AS earlier_run
    FROM reviews v JOIN runs r ON r.id = v.run_id
"""
#: A first review that clears a flag clears one that the file gave.
_WAS_BAD = "coalesce(v.earlier = 'flag', v.kind = 'unflag')"
_FINISHED_PAIR = """
    JOIN measurements m ON m.id = v.measurement_id
    JOIN matchup_values p ON p.observation_id = m.observation_id AND p.quantity = m.quantity
        AND p.insitu = m.value
        AND coalesce(p.insitu_wavelength, p.wavelength, 0) = coalesce(m.wavelength, 0)
    JOIN matchups u ON u.id = p.matchup_id AND u.granule_id IS NULL
    LEFT JOIN runs e ON e.id = v.earlier_run
"""


def upgrade() -> None:
    op.add_column("runs", sa.Column("revisions", sa.JSON()))
    op.create_table(
        "earlier_values",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("row_id", INTEGER, autoincrement=False, nullable=False),
        sa.Column("run_id", INTEGER, nullable=False),
        sa.Column("integer_value", INTEGER),
        sa.Column("real_value", sa.Double()),
        sa.Column("time_value", sa.DateTime()),
        sa.Column("text_value", sa.Text()),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_earlier_values_run_id"),
        sa.PrimaryKeyConstraint("name", "row_id", "run_id", name="pk_earlier_values"),
    )
    op.create_index("ix_earlier_values_run_id", "earlier_values", ["run_id"])
    op.create_table(
        "checked_stages",
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("revisions", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("stage", name="pk_checked_stages"),
    )
    _fill_restored()
    _fill_flagged()
    _fill_placed()


def _fill(name: str, kind: str, select: str) -> None:
    """``select`` gives the row, the run and the value. Of several for one row and run, one is kept."""
    op.get_bind().exec_driver_sql(
        f"WITH found (row_id, run_id, value) AS ({select}) "
        f"INSERT INTO earlier_values (name, row_id, run_id, {kind}_value) "
        f"SELECT '{name}', row_id, run_id, min(value) FROM found WHERE NOT EXISTS (SELECT 1 "
        f"FROM earlier_values k WHERE k.name = '{name}' AND k.row_id = found.row_id "
        "AND k.run_id = found.run_id) GROUP BY row_id, run_id"
    )


def _fill_restored() -> None:
    restored = f"x.run, x.withdrawn FROM ({_RESTORED}) x"
    _fill("source_files.withdrawn_by", "integer", f"SELECT x.file, {restored}")
    own = "JOIN observations o ON o.source_file_id = x.file AND o.run_id = x.loaded"
    _fill("observations.superseded_by", "integer", f"SELECT o.id, {restored} {own}")
    finished = "JOIN matchups m ON m.run_id = x.loaded"
    _fill("matchups.superseded_by", "integer", f"SELECT m.id, {restored} {finished}")


def _with_flag(flags: str, flag: str, on: str) -> str:
    """The text of the flags, with one of them set where ``on`` is true, and otherwise cleared."""
    others = f"replace(',' || coalesce({flags}, '') || ',', ',{flag},', ',')"
    added = f"CASE WHEN {on} THEN '{flag}' ELSE '' END"
    return f"nullif(ltrim(rtrim({others} || {added}, ','), ','), '')"


def _fill_flagged() -> None:
    flags = _with_flag("m.flag", "bad", _WAS_BAD)
    measured = f"FROM ({_REVIEWED}) v JOIN measurements m ON m.id = v.measurement_id"
    _fill("measurements.flag", "text", f"SELECT m.id, v.run_id, {flags} {measured}")
    on_postgres = op.get_bind().dialect.name == "postgresql"
    reason = "(e.settings ->> 'reason')" if on_postgres else "json_extract(e.settings, '$.reason')"
    for column, text in (("criterion", "'flagged'"), ("reason", f"'flagged bad: ' || {reason}")):
        value = f"CASE WHEN v.earlier = 'flag' THEN {text} END"
        select = f"SELECT p.id, v.run_id, {value} FROM ({_REVIEWED}) v {_FINISHED_PAIR}"
        _fill(f"matchup_values.{column}", "text", select)


def _fill_placed() -> None:
    kinds = {"station_id": "integer", "time": "time", "lat": "real", "lon": "real", "depth": "real"}
    for column, kind in kinds.items():
        _fill(
            f"observations.{column}", kind, f"SELECT p.observation_id, p.run_id, p.{column} FROM placements p"
        )
    # The flags as they were when the sample was placed: those before any later review.
    later = (
        "FROM earlier_values k WHERE k.name = 'measurements.flag' AND k.row_id = m.id AND k.run_id > p.run_id"
    )
    first = f"SELECT k.text_value {later} ORDER BY k.run_id LIMIT 1"
    then = f"CASE WHEN EXISTS (SELECT 1 {later}) THEN ({first}) ELSE m.flag END"
    untimed = _with_flag(then, "no_time", "p.time IS NULL OR s.date_only")
    _fill(
        "measurements.flag",
        "text",
        f"SELECT m.id, p.run_id, {_with_flag(untimed, 'no_position', 'p.lat IS NULL')} FROM placements p "
        "JOIN stations s ON s.id = p.station_id JOIN measurements m ON m.observation_id = p.observation_id",
    )
