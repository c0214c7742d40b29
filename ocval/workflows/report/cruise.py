"""``report cruise``: the casts and samples of a cruise."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ocval.common.filters import Filters
from ocval.core.samples.comparisons import SampleComparisons, compare_samples
from ocval.core.validation.intercomparison import at_bands
from ocval.errors import OcvalError
from ocval.records import Flag
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.lineage import evidence
from ocval.store.lineage.evidence import Evidence
from ocval.store.queries import insitu
from ocval.workflows.report.cast import (
    BLUE_GREEN,
    UncertaintySummary,
    percent_uncertainty,
    summarise_uncertainty,
)

#: The wavelength [nm] at which Lt and Qn are compared with the viewing conditions.
CONDITIONS_BAND = 490.0


@dataclass(frozen=True)
class CruiseReport:
    casts: pd.DataFrame
    #: As ``query measurements``, with the uncertainty in ``percent``.
    values: pd.DataFrame
    #: A row for each cruise, quantity, wavelength, method and BRDF treatment.
    rows: pd.DataFrame
    filters: dict[str, str]
    evidence: Evidence

    @property
    def headline(self) -> list[str]:
        return list(self.rows)

    @property
    def dates_only(self) -> bool:
        """Whether any sample has a date but no time of day."""
        return bool(date_only(self.values.drop_duplicates("observation")).any())

    @property
    def uncertainty(self) -> UncertaintySummary | None:
        return summarise_uncertainty(self.values)

    @property
    def uncertainty_by_cast(self) -> pd.Series:
        """The median uncertainty of Rrs over ``BLUE_GREEN`` [%]."""
        rrs = self.values[(self.values["quantity"] == "rrs") & self.values["wavelength"].between(*BLUE_GREEN)]
        return rrs.groupby("cast")["percent"].median()

    @property
    def by_quantity(self) -> pd.DataFrame:
        """A row for each quantity and unit, over all depths and wavelengths."""
        return self.values.groupby(["quantity", self.values["unit"].fillna("")]).agg(
            shortest=("wavelength", "min"),
            longest=("wavelength", "max"),
            samples=("observation", "nunique"),
            n=("value", "count"),
            min=("value", "min"),
            median=("value", "median"),
            max=("value", "max"),
        )

    @property
    def conditions(self) -> pd.DataFrame:
        return viewing_conditions(self.evidence.products, self.values)

    def compare_samples(self) -> SampleComparisons:
        return compare_samples(self.values)


def report_cruise(store: Store, filters: Filters) -> CruiseReport:
    """Everything that passes the filters. A filter on values leaves out the casts that have no such value."""
    of_casts = replace(filters, quantity=(), wavelength=(), method=(), site=(), bbox=None, run=())
    with store.as_of(filters.as_of).reading() as connection:
        values = insitu.measurements(connection, filters).assign(percent=percent_uncertainty)
        casts = queries.rows(connection, "casts", of_casts if of_casts == filters else Filters())
        attempts = evidence.history(connection, casts["id"])
        if of_casts != filters:
            casts = _casts_of_values(values, casts, attempts)
        current = attempts.merge(casts[["id", "run"]].rename(columns={"id": "cast"}))
        provenance = evidence.gather(connection, values["observation"].unique(), current["id"])
    used = filters.in_use()
    if values.empty and casts.empty:
        wanted = "; ".join(f"{name} {value}" for name, value in used.items())
        raise OcvalError(
            f"No cast or sample passes the filters ({wanted}). 'ocval query cruises' lists the cruises."
            if used
            else "There are no casts or samples. Load some with 'ocval load'."
        )
    return CruiseReport(casts, values, _summarise(values), used, provenance)


def date_only(values: pd.DataFrame) -> pd.Series:
    """Which rows have a date but no time of day. Their time is stored as midnight."""
    return values["time"].notna() & values["flag"].str.contains(Flag.NO_TIME.value, na=False)


def viewing_conditions(products: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """For each processed spectrum: r(865), its angles [degrees], and Lt and Qn at ``CONDITIONS_BAND``."""
    names = ["r865", "pointing", "sun_to_bow", "view_to_swell", "solz"]
    table = pd.DataFrame(products["conditions"].tolist(), products["observation"], names).astype(float)
    return table.assign(lt=_at_band(values, "lt"), qn=_at_band(values, "qn"))


def _at_band(values: pd.DataFrame, quantity: str) -> pd.Series:
    own = values[(values["quantity"] == quantity) & values["cast"].notna()]
    if own.empty:
        return pd.Series(dtype=float)
    table = own.pivot_table("value", "observation", "wavelength")
    found = at_bands(table.columns.to_numpy(float), table.to_numpy(float), np.array([CONDITIONS_BAND]))
    return pd.Series(found[:, 0], table.index)


def _casts_of_values(values: pd.DataFrame, casts: pd.DataFrame, attempts: pd.DataFrame) -> pd.DataFrame:
    """The casts that gave these values, with their state in the run that made the values."""
    made = values.groupby(["cast", "run"], as_index=False).agg(spectra=("observation", "nunique"))
    then = made.merge(attempts[["cast", "run", "state", "reason"]]).rename(columns={"cast": "id"})
    return casts.drop(columns=["run", "spectra", "state", "reason"]).merge(then, on="id")


def _summarise(values: pd.DataFrame) -> pd.DataFrame:
    keys = ["cruise", "quantity", "wavelength", "unit", "method", "brdf"]
    return values.groupby(keys, dropna=False, as_index=False).agg(
        n=("value", "count"),
        min=("value", "min"),
        median=("value", "median"),
        max=("value", "max"),
        median_uncertainty_percent=("percent", "median"),
        flagged=("flag", "count"),
        simulated=("simulated", "any"),
    )
