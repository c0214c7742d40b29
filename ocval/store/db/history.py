"""The store as it was after an earlier run.

Rows are added and superseded, and both name their run. Any other change to a cell goes through ``change`` or
``keep``, which save the earlier value. Inside ``as_of``, each table that a query names is replaced by a
common table expression of the same name, which undoes the later runs. A query is therefore written only for
the present, and none can forget to look back.
"""

import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, cast

import sqlalchemy as sa

from ocval.store.models import Base, EarlierValue, Run, SourceFile

#: These name a run, and are NULL until it happens. Setting one needs no earlier value; clearing it does.
_LATER_RUNS = ("superseded_by", "withdrawn_by")
#: The run that a connection sees, and the expressions that replace its tables.
_NOW: tuple[None, dict[str, str]] = None, {}
_TABLE_NAMES = re.compile(r"(?:FROM|JOIN|,) \(*(\w+)\b(?![.(])")


def change(
    connection: sa.Connection, model: type[Base], where: sa.ColumnElement[bool], run: int, **values: Any
) -> None:
    """Update rows, and keep what they held."""
    keep(connection, model, where, run, *values)
    connection.execute(sa.update(model).where(where).values(**values))


def keep(
    connection: sa.Connection, model: type[Base], where: sa.ColumnElement[bool], run: int, *columns: str
) -> None:
    """Save these cells before ``run`` changes them. If it changes one twice, the first value stays."""
    table = cast(sa.Table, model.__table__)
    [key] = table.primary_key
    for column in (table.c[name] for name in columns):
        name = f"{table.name}.{column.name}"
        kept = sa.exists().where(
            EarlierValue.name == name, EarlierValue.row_id == key, EarlierValue.run_id == run
        )
        value = sa.cast(column, sa.Text) if isinstance(column.type, sa.JSON) else column
        cells = sa.select(sa.literal(name), key, sa.literal(run), value).where(where, ~kept)
        connection.execute(
            sa.insert(EarlierValue).from_select(["name", "row_id", "run_id", _holder(column)], cells)
        )


def _holder(column: sa.Column[Any]) -> str:
    """The column of ``earlier_values`` for values of this type."""
    holders = ((sa.Integer, "integer_value"), (sa.Float, "real_value"), (sa.DateTime, "time_value"))
    return next((name for kind, name in holders if isinstance(column.type, kind)), "text_value")


def newest_run(connection: sa.Connection) -> int:
    """0 in an empty store."""
    return connection.scalar(sa.select(sa.func.max(Run.id))) or 0


def run_seen(connection: sa.Connection) -> int | None:
    """The run of the ``as_of`` that the connection is in."""
    run: int | None = connection.info.get("as_of", _NOW)[0]
    return run


@contextmanager
def as_of(connection: sa.Connection, run: int | None) -> Iterator[None]:
    """Inside this block every SELECT sees the store as it was after ``run``. None changes nothing."""
    if run is None or run == run_seen(connection):
        yield
        return
    if "as_of" not in connection.info:
        sa.event.listen(connection, "before_cursor_execute", _look_back, retval=True)
    info = connection.info
    outer = info.pop("as_of", _NOW)
    try:
        info["as_of"] = run, _earlier_tables(connection, int(run))
        yield
    finally:
        info["as_of"] = outer


def _look_back(
    connection: sa.Connection, _: Any, statement: str, parameters: Any, *__: Any
) -> tuple[str, Any]:
    _, earlier = connection.info.get("as_of", _NOW)
    named = [earlier[name] for name in sorted(earlier.keys() & set(_TABLE_NAMES.findall(statement)))]
    if named and statement.lstrip("(").startswith(("SELECT", "WITH")):
        rest = statement.replace("WITH", ",", 1) if statement.startswith("WITH") else statement
        statement = f"WITH {', '.join(named)} {rest}"
    return statement, parameters


def _earlier_tables(connection: sa.Connection, run: int) -> dict[str, str]:
    """The common table expression of each table that later runs can have changed."""
    changed = set(
        connection.scalars(sa.select(EarlierValue.name).where(EarlierValue.run_id > run).distinct())
    )
    last_file = connection.scalar(sa.select(sa.func.max(SourceFile.id)).where(SourceFile.run_id <= run)) or 0
    on_sqlite = connection.dialect.name == "sqlite"
    # An older SQLite lacks the keyword, and never materialises.
    inline = "" if on_sqlite and sqlite3.sqlite_version_info < (3, 35) else "NOT MATERIALIZED"
    # SQLite would take a table's own name inside its expression for recursion.
    schema, plus = ("main.", "+") if on_sqlite else ("", "")
    found = {}
    for name, table in Base.metadata.tables.items():
        limits = {"id": run} if name == "runs" else {"run_id": run, "source_file_id": last_file}
        # The plus keeps SQLite from reading the table by the index of this column.
        existed = next((f'{plus}t."{key}" <= {most}' for key, most in limits.items() if key in table.c), None)
        if name != EarlierValue.__tablename__ and (existed or any(n.startswith(f"{name}.") for n in changed)):
            cells = ", ".join(
                f'{_cell(column, run, changed, on_sqlite)} AS "{column.name}"' for column in table.c
            )
            found[name] = (
                f"{name} AS {inline} (SELECT {cells} FROM {schema}{name} t WHERE {existed or '1 = 1'})"
            )
    return found


def _cell(column: sa.Column[Any], run: int, changed: Collection[str], on_sqlite: bool) -> str:
    value, name = f't."{column.name}"', f"{column.table.name}.{column.name}"
    if name in changed:
        [key] = column.table.primary_key
        later = (
            f"FROM earlier_values e WHERE e.name = '{name}' AND e.row_id = t.{key.name} AND e.run_id > {run}"
        )
        typed = "::json" if isinstance(column.type, sa.JSON) and not on_sqlite else ""
        first = f"SELECT e.{_holder(column)}{typed} {later} ORDER BY e.run_id LIMIT 1"
        value = f"CASE WHEN EXISTS (SELECT 1 {later}) THEN ({first}) ELSE {value} END"
    return f"CASE WHEN {value} <= {run} THEN {value} END" if column.name in _LATER_RUNS else value
