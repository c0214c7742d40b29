"""``report intercomparison``: one run, method or instrument against another.

Each side is chosen by a selector such as ``run=5``. Its spectra are paired with the other side's in time
and place, and compared at common bands.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.filters import Filters
from ocval.core.numerics.statistics import compare
from ocval.core.optics.bands import nominal_bands
from ocval.core.validation.agreement import field_band_ratios
from ocval.core.validation.intercomparison import REACH, at_bands, pair_up
from ocval.errors import OcvalError, UsageError
from ocval.store import queries
from ocval.store.db import history
from ocval.store.db.database import Store
from ocval.store.lineage import evidence
from ocval.store.lineage.evidence import Evidence
from ocval.store.write import withdrawals
from ocval.workflows.report.cast import BLUE_GREEN
from ocval.workflows.report.cruise import date_only, viewing_conditions

if TYPE_CHECKING:
    from sqlalchemy import Connection

_EXAMPLE = "such as run=5, method=m80 or instrument=SAM_8595,cast=3"
_log = logging.getLogger(__name__)
#: Water-leaving quantities. They have band ratios, and no depth.
_WATER_LEAVING = ("rrs", "lw", "nlw")


@dataclass(frozen=True)
class Side:
    name: str
    #: As ``query measurements``.
    values: pd.DataFrame

    @property
    def date_only(self) -> pd.Series:
        return date_only(self.values)


@dataclass(frozen=True)
class MeanAgreement:
    """One quantity's statistics [%], averaged over the bands in ``BLUE_GREEN``, or over all if none is."""

    wavelengths: pd.Series
    upd: float
    mean_pd: float
    #: The mean over all band ratios.
    ratio_upd: float


@dataclass(frozen=True)
class Intercomparison:
    #: The measurements of the spectra that were paired.
    x: Side
    y: Side
    #: How many spectra each side had before pairing.
    n_before_pairing: tuple[int, int]
    #: ``quantity, x, y, minutes, km``, where x and y are observations.
    pairs: pd.DataFrame
    #: ``quantity, wavelength, green, x, y``, where x and y are values; ``green`` marks a band ratio.
    values: pd.DataFrame
    #: The statistics of each band and band ratio.
    rows: pd.DataFrame
    #: Lt and Qn of the paired casts, which show the effects of the platform, the swell and the sun.
    lt_and_qn: pd.DataFrame
    settings: dict[str, str]
    warnings: list[str]
    evidence: Evidence

    @property
    def headline(self) -> list[str]:
        return ["quantity", "wavelength", "green", "n", "upd", "mean_pd", "bias", "slope", "intercept", "r2"]

    @property
    def conditions(self) -> pd.DataFrame:
        return viewing_conditions(self.evidence.products, self.lt_and_qn)

    def mean_agreement(self, quantity: str) -> MeanAgreement:
        rows = self.rows[self.rows["quantity"] == quantity]
        bands, ratios = rows[rows["green"].isna()], rows[rows["green"].notna()]
        if (judged := bands["wavelength"].between(*BLUE_GREEN)).any():
            bands = bands[judged]
        return MeanAgreement(
            bands["wavelength"], bands["upd"].mean(), bands["mean_pd"].mean(), ratios["upd"].mean()
        )


def intercompare(
    store: Store, filters: Filters, *, x: str | None, y: str | None, max_minutes: float, max_km: float
) -> Intercomparison:
    """``wavelength`` or ``sensor`` gives the bands; the other filters apply to both sides."""
    if (x is None) != (y is None):
        raise UsageError("Give both --x and --y, or neither to compare the last two processings.")
    limits = max_minutes, max_km
    bands, band_source = _bands(filters)
    shared = replace(filters, wavelength=(), sensor=(), quantity=filters.quantity or (*_WATER_LEAVING, "kd"))
    with store.as_of(filters.as_of).reading() as connection:
        if x is None or y is None:
            sides = _last_two(connection, shared)
        else:
            sides = _select(connection, x, shared), _select(connection, y, shared)
        pairs = _pairs(*sides, shared.quantity, *limits)
        if not filters.quantity and pairs["quantity"].eq("rrs").any():
            # nLw is Rrs times the solar spectrum, and would only repeat it.
            pairs = pairs[pairs["quantity"] != "nlw"]
        attempts = evidence.history(connection, queries.rows(connection, "casts", Filters())["id"])
        provenance = evidence.gather(connection, [*pairs["x"], *pairs["y"]])
        made = Filters(quantity=("lt", "qn"), run=tuple(map(int, provenance.runs["id"])))
        lt_and_qn = queries.rows(connection, "measurements", made)
    first, second = (
        replace(side, values=side.values[side.values["observation"].isin(pairs[axis])])
        for axis, side in zip("xy", sides, strict=True)
    )
    values = _paired_values(first, second, pairs, bands)
    warnings = [*_warnings(first, second, pairs), *_refusals(*sides, attempts)]
    for warning in warnings:
        _log.warning("%s", warning)
    settings = {
        "Bands": band_source,
        "Largest time difference": f"{limits[0]:g} min",
        "Largest distance": f"{limits[1]:g} km",
        **{
            name.capitalize(): value
            for name, value in replace(filters, wavelength=(), sensor=()).in_use().items()
        },
    }
    rows = _statistics(values).assign(
        x=first.name, y=second.name, x_brdf=_brdf(first), y_brdf=_brdf(second), simulated=provenance.simulated
    )
    n_before_pairing = sides[0].values["observation"].nunique(), sides[1].values["observation"].nunique()
    return Intercomparison(
        first, second, n_before_pairing, pairs, values, rows, lt_and_qn, settings, warnings, provenance
    )


def _select(connection: Connection, selector: str, shared: Filters) -> Side:
    """Superseded values of a method or instrument count too: for each cast, its latest run that has them."""
    filters = _with_selector(shared, selector)
    superseded_too = bool(filters.method or filters.instrument)
    with history.as_of(connection, filters.as_of):
        values = _spectral(queries.rows(connection, "measurements", filters, everything=superseded_too))
        if superseded_too and not filters.run:
            values = _not_withdrawn(
                connection, values[values["cast"].notna() | values["superseded_by"].isna()]
            )
    latest = values.groupby("cast")["run"].transform("max")
    values = values[values["run"] == latest.fillna(values["run"])]
    if values.empty:
        raise OcvalError(
            f"No spectrum of {', '.join(filters.quantity)} with a date passes '{selector}'. "
            "'ocval query measurements --all' lists the spectra."
        )
    return Side(selector.strip(), values)


def _last_two(connection: Connection, filters: Filters) -> tuple[Side, Side]:
    """The second-last and the last processing of each cast that gave results twice."""
    values = _spectral(queries.rows(connection, "measurements", filters, everything=True))
    values = _not_withdrawn(connection, values.dropna(subset="cast"))
    age = values.groupby("cast")["run"].rank(method="dense", ascending=False)
    earlier = values[age == 2]
    if earlier.empty:
        raise OcvalError(
            f"No cast has been processed twice. Name the two sides with --x and --y, {_EXAMPLE}."
        )
    later = values[(age == 1) & values["cast"].isin(earlier["cast"])]
    return Side(_by_run(earlier, "earlier runs"), earlier), Side(_by_run(later, "latest runs"), later)


def _not_withdrawn(connection: Connection, values: pd.DataFrame) -> pd.DataFrame:
    return values[~values["observation"].isin(connection.scalars(withdrawals.withdrawn_observations()).all())]


def _by_run(values: pd.DataFrame, several: str) -> str:
    return f"run={values['run'].iloc[0]}" if values["run"].nunique() == 1 else several


def _spectral(values: pd.DataFrame) -> pd.DataFrame:
    return values.dropna(subset=["wavelength", "value", "time"])


def _with_selector(shared: Filters, selector: str) -> Filters:
    """Read ``name=value,name=value``. A value without a name belongs to the name before it."""
    given: dict[str, list[str]] = {}
    name = ""
    for part in selector.split(","):
        key, named, value = part.partition("=")
        name, value = (key.strip().lower().replace("-", "_"), value) if named else (name, key)
        if not name or not value.strip():
            raise UsageError(f"Cannot read the selector {selector!r}. Write NAME=VALUE, {_EXAMPLE}.")
        given.setdefault(name, []).append(value.strip())
    if common := sorted(given.keys() & {"quantity", "wavelength", "sensor"}):
        raise UsageError(f"The {common[0]} is the same on both sides. Give it as --{common[0]}.")
    own = Filters.parse(**{name: values if values[1:] else values[0] for name, values in given.items()})
    return replace(shared, **{name: getattr(own, name) for name in given})


def _bands(filters: Filters) -> tuple[Floats, str]:
    if len(filters.sensor) + bool(filters.wavelength) > 1:
        raise UsageError("Give the bands by either --wavelength or one --sensor.")
    if filters.wavelength:
        return np.unique(filters.wavelength), f"{filters.in_use()['wavelength']} nm"
    [sensor] = filters.sensor or ["SeaWiFS"]
    return nominal_bands(sensor), f"the centres of {sensor}"


def _pairs(x: Side, y: Side, quantities: tuple[str, ...], max_minutes: float, max_km: float) -> pd.DataFrame:
    common = [name for name in quantities if all(side.values["quantity"].eq(name).any() for side in (x, y))]
    if not common:
        held = (", ".join(side.values["quantity"].unique()) for side in (x, y))
        raise OcvalError("The two sides share no quantity: x has {}, and y has {}.".format(*held))
    pairs = pd.concat(
        [
            pair_up(_places(x, name), _places(y, name), max_minutes, max_km).assign(quantity=name)
            for name in common
        ],
        ignore_index=True,
    )
    if not pairs.empty:
        return pairs
    if set(x.values["observation"]) == set(y.values["observation"]):
        raise OcvalError(f"'{x.name}' and '{y.name}' select the same spectra. Add a run or a method to each.")
    raise OcvalError(
        f"No spectrum of '{x.name}' ({_period(x)}) is within {max_minutes:g} min and {max_km:g} km of one of "
        f"'{y.name}' ({_period(y)}). Increase --max-minutes or --max-km."
    )


def _period(side: Side) -> str:
    return " to ".join(
        dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in side.values["time"].agg(["min", "max"]))
    )


def _places(side: Side, quantity: str) -> pd.DataFrame:
    spectra = side.values[side.values["quantity"] == quantity].drop_duplicates("observation")
    places = spectra.set_index("observation")[["time", "lat", "lon", "depth", "cast"]]
    return places.assign(depth=np.nan) if quantity in _WATER_LEAVING else places


def _paired_values(x: Side, y: Side, pairs: pd.DataFrame, bands: Floats) -> pd.DataFrame:
    parts = []
    for quantity, paired in pairs.groupby("quantity", sort=False):
        first, second = _spectra(x, quantity, paired["x"], bands), _spectra(y, quantity, paired["y"], bands)
        parts.append(_long(first, second).assign(quantity=quantity, green=np.nan))
        if quantity in _WATER_LEAVING and (found := field_band_ratios(first, second)):
            green, ratios = found
            parts.append(_long(*ratios).assign(quantity=quantity, green=green))
    values = pd.concat(parts, ignore_index=True).dropna(subset=["x", "y"])
    if values.empty:
        raise OcvalError(
            f"No band has a measurement within {REACH:g} nm on both sides. Choose others with --wavelength."
        )
    return values


def _spectra(side: Side, quantity: str, observations: pd.Series, bands: Floats) -> pd.DataFrame:
    values = side.values[side.values["quantity"] == quantity]
    table = values.pivot_table("value", "observation", "wavelength").loc[observations]
    return pd.DataFrame(at_bands(table.columns.to_numpy(float), table.to_numpy(float), bands), columns=bands)


def _long(x: pd.DataFrame, y: pd.DataFrame) -> pd.DataFrame:
    wavelength = np.repeat(x.columns.to_numpy(float), len(x))
    return pd.DataFrame({"wavelength": wavelength, "x": x.to_numpy().T.ravel(), "y": y.to_numpy().T.ravel()})


def _statistics(values: pd.DataFrame) -> pd.DataFrame:
    keys = ["quantity", "wavelength", "green"]
    groups = values.groupby(keys, dropna=False, sort=False)
    return pd.DataFrame(
        dict(zip(keys, key, strict=True)) | compare(one["x"], one["y"]) for key, one in groups
    )


def _brdf(side: Side) -> str:
    return ", ".join(sorted(side.values["brdf"].fillna("not stated").unique()))


def _warnings(x: Side, y: Side, pairs: pd.DataFrame) -> list[str]:
    warnings = []
    if _brdf(x) != _brdf(y) or "," in _brdf(x):
        warnings.append(
            f"The BRDF treatment is not the same throughout (x: {_brdf(x)}; y: {_brdf(y)}), "
            "so Rrs and nLw may differ by that correction too."
        )
    if pairs["km"].isna().any():
        warnings.append("Some spectra have no position, and were paired by time alone.")
    if x.date_only.any() or y.date_only.any():
        warnings.append("Some spectra have no time of day, so the two spectra of a pair may be hours apart.")
    return warnings


def _refusals(x: Side, y: Side, attempts: pd.DataFrame) -> list[str]:
    """Warn of casts that only one run could process. Without them, the agreement looks better than it is."""
    both = attempts[attempts["run"].isin([*x.values["run"].unique(), *y.values["run"].unique()])]
    processed = both.loc[both["state"] == "processed", "cast"]
    lost = both[(both["state"] == "refused") & both["cast"].isin(processed)]
    return [
        f"Run {run} refused cast {', '.join(map(str, own['cast']))}, which another of these runs processed."
        for run, own in lost.groupby("run")
    ]
