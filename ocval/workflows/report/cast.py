"""``report cast``: one processing of one cast."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import NDArray

from ocval.common.filters import Filters
from ocval.core.radiometry.cast import ALLOWED_UNCERTAINTY, SOURCES
from ocval.errors import OcvalError, UsageError
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.lineage import evidence
from ocval.store.lineage.evidence import Evidence

if TYPE_CHECKING:
    from sqlalchemy import Connection

_log = logging.getLogger(__name__)
_COLUMNS = ["cast", "label", "time", "quantity", "wavelength", "value", "unit", "uncertainty", "percent"]
_MOST_NAMED = 8
#: The wavelengths [nm] at which results are judged. At longer ones, little light leaves the water.
BLUE_GREEN = (400, 600)


@dataclass(frozen=True)
class UncertaintySummary:
    """The relative uncertainty of one quantity over ``BLUE_GREEN``."""

    quantity: str
    median_percent: float
    n: int
    #: How many of the values are within the uncertainty allowed for a field measurement.
    n_within: int


@dataclass(frozen=True)
class CastReport:
    #: Its row of ``query casts``.
    cast: pd.Series
    processing: pd.Series
    #: Every measurement, with its uncertainty in ``percent`` and a column ``u_SOURCE`` for each term.
    values: pd.DataFrame
    #: The values of the quantities and wavelengths that were asked for.
    rows: pd.DataFrame
    diagnostics: dict[int, dict[str, NDArray[Any]]]
    evidence: Evidence

    @property
    def headline(self) -> list[str]:
        terms = [name for name in self.rows if name.startswith("u_") and self.rows[name].notna().any()]
        return ["label", "quantity", "wavelength", "value", "uncertainty", "percent", *terms, "brdf"]

    @property
    def uncertainty(self) -> UncertaintySummary | None:
        return summarise_uncertainty(self.values)

    def budget(self, quantity: str) -> pd.DataFrame:
        """Each source's term and the ``total`` [%] by wavelength, as medians over the spectra."""
        values = self.values[self.values["quantity"] == quantity].dropna(subset="percent")
        terms = values[[f"u_{source}" for source in SOURCES]].set_axis(SOURCES, axis=1)
        relative = 100 * terms.div(values["value"].abs(), axis=0)
        return relative.assign(total=values["percent"]).groupby(values["wavelength"]).median()


def report_cast(store: Store, filters: Filters) -> CastReport:
    """The filters choose the cast and its run. ``quantity`` and ``wavelength`` only select rows."""
    with store.as_of(filters.as_of).reading() as connection:
        cast, processing = _choose(connection, replace(filters, quantity=(), wavelength=()))
        of_run = Filters(cast=(str(cast["id"]),), run=(int(processing["run"]),))
        values = _values(connection, of_run)
        # A cast's name may be the same as another cast's id.
        values = values[values["cast"] == cast["id"]]
        asked = replace(of_run, quantity=filters.quantity, wavelength=filters.wavelength)
        rows = values[values["id"].isin(queries.rows(connection, "measurements", asked)["id"])]
        used = evidence.gather(connection, values["observation"], [processing["id"]])
        diagnostics = evidence.diagnostics(connection, int(processing["id"]))
    if processing["state"] != "processed":
        _log.warning("Cast %d is %s: %s", cast["id"], processing["state"], processing["reason"])
    columns = [
        *_COLUMNS,
        *(f"u_{source}" for source in SOURCES),
        "method",
        "brdf",
        "flag",
        "run",
        "simulated",
    ]
    return CastReport(cast, processing, values, rows[columns].reset_index(drop=True), diagnostics, used)


def percent_uncertainty(values: pd.DataFrame) -> pd.Series:
    return 100 * values["uncertainty"] / values["value"].abs().where(values["value"] != 0)


def summarise_uncertainty(values: pd.DataFrame) -> UncertaintySummary | None:
    """Summarise Rrs or, if it has no uncertainty, Lw or nLw."""
    judged = values[values["wavelength"].between(*BLUE_GREEN)].dropna(subset="percent")
    for quantity in ("rrs", "lw", "nlw"):
        if len(percent := judged.loc[judged["quantity"] == quantity, "percent"]):
            within = int((percent <= 100 * ALLOWED_UNCERTAINTY).sum())
            return UncertaintySummary(quantity, percent.median(), len(percent), within)
    return None


def _choose(connection: Connection, filters: Filters) -> tuple[pd.Series, pd.Series]:
    casts = queries.rows(connection, "casts", replace(filters, run=()))
    attempts = evidence.history(connection, casts["id"])
    if filters.run:
        attempts = attempts[attempts["run"].isin(filters.run)]
        casts = casts[casts["id"].isin(attempts["cast"])]
    if (not_auxiliary := casts["state"] != "auxiliary").any():
        casts = casts[not_auxiliary]
    if casts.empty:
        wanted = "; ".join(f"{name} {value}" for name, value in filters.in_use().items())
        raise OcvalError(
            f"No cast passes the filters ({wanted}). 'ocval query casts' lists the casts."
            if wanted
            else "There are no casts. Load raw radiometry, then run 'ocval process'."
        )
    if len(casts) > 1:
        named = ", ".join(f"{row.id} ({row.name})" for row in casts.head(_MOST_NAMED).itertuples())
        more = " and others that 'ocval query casts' lists" if len(casts) > _MOST_NAMED else ""
        raise UsageError(f"There are {len(casts)} casts. Name one by its id: {named}{more}.")
    cast = casts.iloc[0]
    attempts = attempts[attempts["cast"] == cast["id"]]
    if cast["state"] == "withdrawn" and not filters.run:
        raise OcvalError(
            f"The results of cast {cast['id']} came from a file that is withdrawn. Run 'ocval process', "
            f"or look at them with --run {cast['run']}."
        )
    if attempts.empty:
        raise OcvalError(
            f"Cast {cast['id']} has not been processed. Run 'ocval process'."
            if filters.as_of is None
            else f"Cast {cast['id']} had not been processed as of run {filters.as_of}."
        )
    return cast, attempts.iloc[-1]


def _values(connection: Connection, of_run: Filters) -> pd.DataFrame:
    values = queries.rows(connection, "measurements", of_run)
    budget = queries.rows(connection, "budgets", of_run)
    terms = budget.pivot(index="id", columns="term", values="uncertainty").reindex(columns=list(SOURCES))
    return values.assign(percent=percent_uncertainty).join(terms.astype(float).add_prefix("u_"), on="id")
