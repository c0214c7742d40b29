"""What rows held before they were changed, and which results are known to be up to date."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from ocval.store.models.base import Base, Key


class EarlierValue(Base):
    """What one cell held before a run changed it. The column of its type has it, unless it was NULL."""

    __tablename__ = "earlier_values"

    #: ``table.column``
    name: Mapped[str] = mapped_column(primary_key=True)
    row_id: Mapped[Key]
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True, index=True)
    integer_value: Mapped[int | None]
    real_value: Mapped[float | None]
    time_value: Mapped[datetime | None]
    text_value: Mapped[str | None]


class CheckedStage(Base):
    """A kind of results that was found to be up to date. A run that could change that deletes the row."""

    __tablename__ = "checked_stages"

    stage: Mapped[str] = mapped_column(primary_key=True)
    #: Those of the ocval that checked it.
    revisions: Mapped[dict[str, Any]]
