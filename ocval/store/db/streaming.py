"""Reading a table of any size in bounded memory."""

import pickle
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import IO, Any

import sqlalchemy as sa

from ocval.errors import OcvalError

Select = sa.Select[*tuple[Any, ...]]
#: Plain values by the name of their column, with None for NULL.
Columns = dict[str, Sequence[Any]]

_MAX_ROWS = 10_000
_MAX_BLOB_BYTES = 16 * 1024**2


def stream(connection: sa.Connection, query: Select) -> Generator[Sequence[Sequence[Any]], None, None]:
    """A query's rows in batches, which are shorter the larger its blobs are."""
    blobs = [column for column in query.selected_columns if isinstance(column.type, sa.LargeBinary)]
    widest = sum(connection.scalar(sa.select(sa.func.max(sa.func.length(blob)))) or 0 for blob in blobs)
    rows = max(1, min(_MAX_ROWS, _MAX_BLOB_BYTES // max(widest, 1)))
    with connection.execute(query.execution_options(yield_per=rows)) as result:
        yield from result.partitions(rows)


def set_aside(parts: Iterable[Columns], file: IO[bytes]) -> Iterator[Columns]:
    """Read all the parts into an empty file now, and return them to be used after the transaction."""
    count = 0
    try:
        for part in parts:
            pickle.dump(part, file)
            count += 1
        file.seek(0)
    except OSError as error:
        raise OcvalError(f"The rows do not fit in the temporary folder: {error.strerror}.") from error
    return (pickle.load(file) for _ in range(count))


def parts(connection: sa.Connection, query: Select) -> Generator[Columns]:
    """The batches by column. There is at least one, so that an empty result still has columns."""
    with closing(stream(connection, query)) as batches:
        yield by_column(query, next(batches, []))
        for rows in batches:
            yield by_column(query, rows)


def by_column(query: Select, rows: Sequence[Sequence[Any]]) -> Columns:
    names = query.selected_columns.keys()
    return dict(zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True))
