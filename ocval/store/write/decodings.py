"""What each raw file was decoded with."""

from dataclasses import asdict, dataclass, field
from datetime import datetime

import sqlalchemy as sa

from ocval.store.models import Decoding, Recording, SourceFile
from ocval.store.queries import conditions

#: The fingerprint of a file that ocval 0.1.0 decoded. It did not record the definitions.
UNRECORDED = "unrecorded"


@dataclass(frozen=True)
class State:
    """A row of ``models.Decoding``. The defaults are those of a file that was never decoded."""

    depends_on: str = ".*"
    start_time: datetime | None = None
    fingerprint: str | None = None
    layouts: list[str] = field(default_factory=list)
    failure: str | None = None


@dataclass(frozen=True)
class RawFile:
    id: int
    name: str
    cast_id: int | None
    state: State


def raw_files(connection: sa.Connection, only: int | None = None) -> list[RawFile]:
    """Those in use, in the order of loading."""
    state = [Decoding.__table__.c[name] for name in State.__annotations__]
    query = sa.select(SourceFile.id, SourceFile.name, Recording.cast_id, *state).select_from(Decoding)
    query = query.join(Recording).join(SourceFile).where(conditions.file_in_use())
    rows = connection.execute((query.where(SourceFile.id == only) if only else query).order_by(SourceFile.id))
    return [RawFile(key, name, cast, State(*rest)) for key, name, cast, *rest in rows]


def add(connection: sa.Connection, file: int) -> None:
    connection.execute(sa.insert(Decoding).values(source_file_id=file, **asdict(State())))


def update(connection: sa.Connection, file: int, state: State) -> None:
    connection.execute(sa.update(Decoding).where(Decoding.source_file_id == file).values(**asdict(state)))
