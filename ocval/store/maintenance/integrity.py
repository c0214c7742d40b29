"""The checks of ``db verify``: structure, keys, lineage, and that the stored bytes are unchanged."""

import gzip
import hashlib
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocval.source import GZIP_MAGIC
from ocval.store.db import arrays
from ocval.store.db.streaming import Select, stream
from ocval.store.models import (
    Base,
    GainSet,
    Granule,
    Matchup,
    Measurement,
    Observation,
    ParameterSet,
    PixelBox,
    Processing,
    Product,
    RetrievalAttempt,
    SourceFile,
)
from ocval.store.queries import conditions
from ocval.store.write import withdrawals

_EXAMPLES = 5
_LATER_RUNS = ("superseded_by", "withdrawn_by", "revised_by")
#: Of the rows that agree in these columns, at most one is current.
_ONE_CURRENT: dict[type[Base], tuple[str, ...]] = {
    Processing: ("cast_id",),
    Matchup: ("station_id", "granule_id"),
    RetrievalAttempt: ("method", "spectrum_id", "matchup_id"),
    ParameterSet: ("name",),
    GainSet: ("sensor", "date"),
}
#: A table, what is wrong, and the query for the rows of which that is true.
_Rule = tuple[str, str, Select]
#: How a blob is opened, by the name of its column in any table.
_UNPACK: dict[str, Callable[[bytes], object]] = {"arrays": arrays.unpack, "footprint": zlib.decompress}


class Fault(NamedTuple):
    check: str
    #: A table or a file.
    subject: str
    message: str


def structure(connection: sa.Connection) -> Iterator[Fault]:
    """Damage that would make the other checks meaningless."""
    if connection.dialect.name == "sqlite":
        for finding in connection.exec_driver_sql("PRAGMA integrity_check").scalars().all():
            if finding != "ok":
                yield Fault("structure", "database", f"SQLite finds damage: {' '.join(finding.split())}.")
    found = {name: columns for (_, name), columns in sa.inspect(connection).get_multi_columns().items()}
    for name, table in Base.metadata.tables.items():
        if name not in found:
            yield Fault("structure", name, "The table is missing.")
        elif missing := set(table.columns.keys()) - {column["name"] for column in found[name]}:
            yield Fault("structure", name, f"Columns are missing: {', '.join(sorted(missing))}.")


def keys(connection: sa.Connection) -> Iterator[Fault]:
    return _check_rules(connection, "keys", _key_rules())


def lineage(connection: sa.Connection) -> Iterator[Fault]:
    return _check_rules(connection, "lineage", _lineage_rules())


def _check_rules(connection: sa.Connection, check: str, rules: Iterator[_Rule]) -> Iterator[Fault]:
    """One fault for each rule that is broken, with the first few cases."""
    for table, wrong, query in rules:
        if count := connection.scalar(sa.select(sa.func.count()).select_from(query.subquery())):
            first = connection.execute(query.order_by(*query.selected_columns).limit(_EXAMPLES))
            cases = ", ".join("/".join(map(str, row)) for row in first)
            more = f" and {count - _EXAMPLES:,} more" if count > _EXAMPLES else ""
            yield Fault(check, table, f"{wrong}: {'/'.join(query.selected_columns.keys())} {cases}{more}.")


def _repeated(*columns: sa.ColumnElement[Any]) -> Select:
    return sa.select(*columns).group_by(*columns).having(sa.func.count() > 1)


def _key_rules() -> Iterator[_Rule]:
    for name, table in Base.metadata.tables.items():
        yield name, "A key is used twice", _repeated(*table.primary_key)
        for key in sorted(table.foreign_keys, key=lambda key: key.parent.name):
            parent = key.column.table
            absent = ~sa.exists().where(parent.alias().c[key.column.name] == key.parent)
            orphans = sa.select(key.parent).where(key.parent.is_not(None), absent).distinct()
            yield name, f"Rows point to missing {parent.name}", orphans
    shared = sa.select(Matchup.id).join(Measurement, Measurement.id == Matchup.id)
    yield "matchups", "A measurement has the same id", shared
    twice = _repeated(SourceFile.__table__.c.sha256).where(SourceFile.withdrawn_by.is_(None))
    yield "source_files", "The same content is loaded twice", twice


def _lineage_rules() -> Iterator[_Rule]:
    for name, table in Base.metadata.tables.items():
        for later in (table.c[column] for column in _LATER_RUNS if column in table.c):
            early = sa.select(*table.primary_key).where(later < table.c.run_id)
            yield name, f"{later.name} names a run before the row's own", early
    for model, names in _ONE_CURRENT.items():
        columns = model.__table__.c
        repeated = _repeated(*(columns[name] for name in names)).where(columns.superseded_by.is_(None))
        if model is Matchup:  # those that were loaded from a file have no granule
            repeated = repeated.where(Matchup.granule_id.is_not(None))
        yield model.__tablename__, "More than one row is current", repeated
    current = sa.select(Observation.id).where(Observation.superseded_by.is_(None))
    withdrawn = current.where(Observation.id.in_(withdrawals.withdrawn_observations()))
    yield "observations", "Rows of a withdrawn file are current", withdrawn
    superseded = current.join(Product).join(Processing).where(Processing.superseded_by.is_not(None))
    yield "observations", "Products of a superseded processing are current", superseded
    without_products = sa.select(Processing.id).where(
        Processing.state == "processed", ~sa.exists().where(Product.processing_id == Processing.id)
    )
    yield "processings", "A processed cast has no product", without_products
    wrong_granule = sa.select(Matchup.id).join(PixelBox).where(PixelBox.granule_id != Matchup.granule_id)
    yield "matchups", "The pixel box is of another granule", wrong_granule


class OutsideFile(NamedTuple):
    path: Path
    size: int
    sha256: str


def kept_by_path(connection: sa.Connection) -> list[OutsideFile]:
    """The granules and maps in use."""
    query = sa.select(SourceFile.path, SourceFile.size, SourceFile.sha256).order_by(SourceFile.id)
    rows = connection.execute(query.where(SourceFile.content.is_(None), conditions.file_in_use()))
    return [OutsideFile(Path(path), size, sha256) for path, size, sha256 in rows]


def stored_files(connection: sa.Connection) -> Iterator[Fault]:
    query = sa.select(SourceFile.id, SourceFile.name, SourceFile.sha256, SourceFile.content)
    batches = stream(connection, query.where(SourceFile.content.is_not(None)).order_by(SourceFile.id))
    for key, name, sha256, content in chain.from_iterable(batches):
        if _hash_of(content) != sha256:
            yield Fault("hashes", name, f"The stored bytes of file {key} do not have its hash.")


def _hash_of(content: bytes) -> str | None:
    try:
        original = zlib.decompress(content)
        data = gzip.decompress(original) if original.startswith(GZIP_MAGIC) else original
    except (zlib.error, EOFError, gzip.BadGzipFile, TypeError):  # SQLite lets text into any column
        return None
    return hashlib.sha256(data).hexdigest()


def packed_arrays(connection: sa.Connection) -> Iterator[Fault]:
    """Both ways of packing hold a checksum, so what unpacks is unchanged."""
    for table in Base.metadata.sorted_tables:
        for column in (column for column in table.columns if column.name in _UNPACK):
            query = sa.select(column, *table.primary_key).where(column.is_not(None))
            for blob, *key in chain.from_iterable(stream(connection, query.order_by(*table.primary_key))):
                try:
                    _UNPACK[column.name](blob)
                except Exception:  # zipfile and NumPy raise a dozen kinds of error for damage
                    row = "/".join(map(str, key))
                    yield Fault("blobs", table.name, f"The column {column.name} of row {row} is damaged.")


def box_has_wrong_size() -> sa.ColumnElement[bool]:
    """For a query that joins the boxes with their granules."""
    length, pixels = sa.func.length, PixelBox.size * PixelBox.size
    return sa.or_(
        length(PixelBox.pixel_values) != 4 * pixels * sa.func.json_array_length(Granule.layers),
        length(PixelBox.pixel_flags) != 8 * pixels,
        length(PixelBox.pixel_lat) != 4 * pixels,
        length(PixelBox.pixel_lon) != 4 * pixels,
    )


def pixel_boxes(connection: sa.Connection) -> Iterator[Fault]:
    for key in connection.scalars(
        sa.select(PixelBox.id).join(Granule).where(box_has_wrong_size()).order_by(PixelBox.id)
    ):
        yield Fault("blobs", "pixel_boxes", f"The arrays of box {key} do not fit its size and layers.")
