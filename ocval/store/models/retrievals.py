"""The results of algorithms on stored spectra, and the parameters that were tuned for them."""

from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from ocval.store.models.base import Base, Key


class ParameterSet(Base):
    """An algorithm's coefficients, under a name that the user chose."""

    __tablename__ = "parameter_sets"

    id: Mapped[Key]
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    superseded_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    name: Mapped[str]
    algorithm: Mapped[str]
    parameters: Mapped[dict[str, Any]]
    #: The figures of its cross-validation.
    scores: Mapped[dict[str, Any]]


class RetrievalAttempt(Base):
    """One algorithm's attempt at one in-situ spectrum or one match-up."""

    __tablename__ = "retrievals"
    __table_args__ = (CheckConstraint("(spectrum_id IS NULL) <> (matchup_id IS NULL)", name="one_input"),)

    id: Mapped[Key]
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    superseded_by: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    #: The name of the algorithm, or of its parameter set.
    method: Mapped[str]
    spectrum_id: Mapped[int | None] = mapped_column(ForeignKey("observations.id"), index=True)
    matchup_id: Mapped[int | None] = mapped_column(ForeignKey("matchups.id"), index=True)
    #: Holds, as measurements, what was retrieved from an in-situ spectrum; NULL if nothing was.
    observation_id: Mapped[int | None] = mapped_column(ForeignKey("observations.id"), index=True)
    #: Words joined by commas.
    flags: Mapped[str | None]
    #: A hash of the samples of its visit's other stations that gave it conditions; NULL if there were none.
    visit_hash: Mapped[int | None]
    #: A hash of the input, settings and results, by which a later run sees that nothing changed.
    fingerprint: Mapped[int]


class SatelliteRetrievalValue(Base):
    """One product that was retrieved from a match-up's satellite data."""

    __tablename__ = "satellite_retrieval_values"

    id: Mapped[Key]
    retrieval_id: Mapped[int] = mapped_column(ForeignKey("retrievals.id"), index=True)
    quantity: Mapped[str]
    wavelength: Mapped[float | None]
    value: Mapped[float]
    unit: Mapped[str]
    uncertainty: Mapped[float | None]
