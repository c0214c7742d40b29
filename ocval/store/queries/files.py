"""Finding stored source files by content, name or similarity, and reading their bytes."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval.common.filters import Filters
from ocval.records import Flag
from ocval.source import Source
from ocval.store.db import bulk, damage
from ocval.store.models import FileSketch, Measurement, Observation, Review, Run, RunInput, SourceFile
from ocval.store.queries import conditions, insitu, simulated


@dataclass(frozen=True)
class StoredFile:
    id: int
    name: str
    path: Path
    format: str
    sha256: str
    withdrawn: bool
    #: The options that it was loaded with.
    options: dict[str, Any]
    hashes: dict[str, list[int]] = field(default_factory=dict)


def original_bytes(connection: sa.Connection, file: int) -> bytes | None:
    """The bytes that were on disk; None for a granule, which is kept by its path."""
    content = connection.scalar(sa.select(SourceFile.content).where(SourceFile.id == file))
    with damage.unpacking(lambda: damage.file_name(connection, file)):
        return None if content is None else zlib.decompress(content)


def maps(connection: sa.Connection, filters: Filters) -> pd.DataFrame:
    """The maps in use, or those of ``run``: ``name, path, sha256, products, sensor, start, end``."""
    query = sa.select(SourceFile.name, SourceFile.path, SourceFile.sha256, SourceFile.header)
    if filters.run:
        query = query.where(SourceFile.run_id.in_(filters.run))
    else:
        query = query.where(conditions.file_in_use())
    rows = connection.execute(query.where(SourceFile.content.is_(None)).order_by(SourceFile.id))
    return pd.DataFrame(
        {"name": row.name, "path": row.path, "sha256": row.sha256, **row.header["map"]}
        for row in rows
        if isinstance(row.header.get("map"), dict)
    )


def _files(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[StoredFile]:
    columns = (SourceFile.id, SourceFile.name, SourceFile.path, SourceFile.format, SourceFile.sha256)
    query = sa.select(*columns, SourceFile.withdrawn_by, Run.settings)
    query = query.join(Run, SourceFile.run_id == Run.id).where(condition)
    return [
        StoredFile(key, name, Path(path), format, sha256, withdrawn_by is not None, options)
        for key, name, path, format, sha256, withdrawn_by, options in connection.execute(
            query.order_by(SourceFile.id)
        )
    ]


def by_id(connection: sa.Connection, file: int) -> StoredFile:
    return _files(connection, SourceFile.id == file)[0]


def with_content(connection: sa.Connection, sha256: str) -> StoredFile | None:
    """The file in use with this content, or else the last that was withdrawn."""
    found = _files(connection, SourceFile.sha256 == sha256)
    return max(found, key=lambda file: (not file.withdrawn, file.id), default=None)


def named(connection: sa.Connection, text: str) -> list[StoredFile]:
    """The files that have this id, name or path."""
    place, text = Source(Path(text)).location, text.encode(errors="replace").decode()
    return _files(
        connection,
        (sa.cast(SourceFile.id, sa.Text) == text) | (SourceFile.name == text) | (SourceFile.path == place),
    )


def any_named_like(connection: sa.Connection, start: str, format: str) -> bool:
    """Whether a file of this format is in use whose name begins with ``start``, in any letter case."""
    named = SourceFile.name.istartswith(start, autoescape=True)
    return bool(
        connection.scalar(
            sa.select(sa.exists().where(named, SourceFile.format == format, conditions.file_in_use()))
        )
    )


def simulated_inputs(connection: sa.Connection, sources: Iterable[int], runs: Iterable[int] = ()) -> set[int]:
    """The simulated files among these, behind their processed values, and among the inputs of these runs."""
    found = set(connection.scalars(simulated.of_runs([int(run) for run in runs])))
    for keys in bulk.batches(sources):
        found |= set(connection.scalars(simulated.files().where(SourceFile.id.in_(keys))))
        found |= set(connection.scalars(simulated.behind(keys)))
    return found


def lacking_hashes(connection: sa.Connection, format: str, kind: str) -> list[int]:
    """The files of this format whose sketch has no hash of this kind."""
    hashed = sa.exists().where(FileSketch.source_file_id == SourceFile.id, FileSketch.kind == kind)
    return list(connection.scalars(sa.select(SourceFile.id).where(SourceFile.format == format, ~hashed)))


def header_differs(connection: sa.Connection, file: int, name: str) -> bool:
    """Whether a file in use with this name has the format of ``file``, and another header."""
    query = sa.select(SourceFile.format, SourceFile.header)
    own = connection.execute(query.where(SourceFile.id == file)).one()
    others = connection.execute(query.where(SourceFile.name == name, conditions.file_in_use())).all()
    return any(other.format == own.format and other.header != own.header for other in others)


def count_flagged(connection: sa.Connection, file: int) -> int:
    """How many of the file's values the user has flagged bad."""
    query = (
        sa.select(sa.func.count(Measurement.id.distinct())).join_from(Review, Measurement).join(Observation)
    )
    return connection.scalar(query.where(Observation.source_file_id == file, insitu.flagged(Flag.BAD))) or 0


def since_withdrawal(connection: sa.Connection, file: int) -> tuple[str, set[int]]:
    """Why a file was withdrawn, and the files that have been loaded or restored since."""
    query = sa.select(Run.id, Run.settings).join(SourceFile, SourceFile.withdrawn_by == Run.id)
    run, settings = connection.execute(query.where(SourceFile.id == file)).one()
    later = (
        sa.select(RunInput.source_file_id).join(Run).where(Run.id > run, Run.kind.in_(["load", "restore"]))
    )
    return settings["reason"], set(connection.scalars(later))


def sketch(connection: sa.Connection, file: int) -> dict[str, NDArray[np.int64]]:
    rows = bulk.read(
        connection, sa.select(FileSketch.kind, FileSketch.hash).where(FileSketch.source_file_id == file)
    )
    return {str(kind): np.sort(own.to_numpy(np.int64)) for kind, own in rows.groupby("kind")["hash"]}


def similar(connection: sa.Connection, hashes: Mapping[str, NDArray[np.int64]]) -> list[StoredFile]:
    """The files in use whose sketches have any of these hashes, with their sketches."""
    wanted = [value for values in hashes.values() for value in values.tolist()]
    sharing = SourceFile.id.in_(sa.select(FileSketch.source_file_id).where(FileSketch.hash.in_(wanted)))
    found = {file.id: file for file in _files(connection, sharing & conditions.file_in_use())}
    for keys in bulk.batches(found):
        for row in connection.execute(
            sa.select(FileSketch.__table__).where(FileSketch.source_file_id.in_(keys))
        ):
            found[row.source_file_id].hashes.setdefault(row.kind, []).append(row.hash)
    return list(found.values())
