"""Refit an algorithm to measured chlorophyll, and score it on cruises that were not used in the fit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.core.biooptics.algorithm import Spectra
from ocval.core.biooptics.band_sets import subset
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.core.biooptics.settings import TUNABLE, Tuning
from ocval.core.numerics.statistics import compare
from ocval.errors import UsageError

#: With two, each fit would use only one cruise, which does not show how well it applies to others.
MIN_CRUISES = 3
SCORES = ("n", "rms1", "log_bias", "log_mae", "median_apd", "log_slope", "log_r2")

_Fit = Callable[[Spectra, Floats], dict[str, Any]]


@dataclass(frozen=True)
class Tuned:
    #: Fitted to all the match-ups.
    parameters: dict[str, Any]
    #: ``retrieved`` and ``SCORES``, for each of ``untuned``, ``cross-validated`` and ``fitted``.
    scores: dict[str, dict[str, float]]
    folds: int


def held_out(cruises: NDArray[np.str_]) -> Literal["cruises", "stations"]:
    """What a fold holds: whole cruises, if there are enough of them."""
    return "cruises" if len(np.unique(cruises)) >= MIN_CRUISES else "stations"


def assign_folds(cruises: NDArray[np.str_], count: int, seed: int) -> NDArray[np.int64]:
    """Return a fold for each match-up. What is ``held_out`` goes, in a seeded order, to the smallest fold."""
    groups = cruises if held_out(cruises) == "cruises" else np.arange(len(cruises))
    _, members, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    folds, filled = np.empty(len(sizes), np.int64), np.zeros(min(count, len(sizes)))
    for cruise in np.random.default_rng(seed).permutation(len(sizes)):
        folds[cruise] = filled.argmin()
        filled[folds[cruise]] += sizes[cruise]
    return folds[members]


def _fitter(name: str, spectra: Spectra, settings: Tuning) -> _Fit:
    """Choose the bands and the degree once, so that every fold fits the same model."""
    max_bands = TUNABLE[name].max_bands
    if len(settings.bands) > max_bands:
        limit = f"takes at most {max_bands} bands" if max_bands else "has its own bands"
        raise UsageError(f"The algorithm {name} {limit}. Change or leave out --bands.")
    module, form = ALGORITHMS[name].load_module(), {}
    if max_bands:
        form["bands"] = settings.bands or module.default_bands(spectra)
    if name == "regression":
        form["degree"] = settings.degree or module.default_degree(spectra, form["bands"])
    elif settings.degree:
        raise UsageError(f"Only the regression takes --degree. Leave it out for {name}.")
    return partial(module.fit, **form)


def _chlorophyll(name: str, spectra: Spectra, parameters: dict[str, Any] | None) -> Floats:
    return ALGORITHMS[name](spectra, {}, parameters).outputs["chl"].values


def _score(measured: Floats, estimates: dict[str, Floats]) -> dict[str, dict[str, float]]:
    """Score all estimates on the same match-ups, so that failing on hard ones gives no advantage."""
    retrieved = {label: values > 0 for label, values in estimates.items()}
    shared = np.all([rows for rows in retrieved.values() if rows.any()], axis=0)
    scores = {}
    for label, values in estimates.items():
        found = compare(measured[shared & retrieved[label]], values[shared & retrieved[label]])
        scores[label] = {"retrieved": int(retrieved[label].sum()), **{name: found[name] for name in SCORES}}
    return scores


def tune(
    name: str,
    spectra: Spectra,
    chl: Floats,
    cruises: NDArray[np.str_],
    settings: Tuning,
    watch: Callable[[Sequence[int]], Iterable[int]] = iter,
) -> Tuned:
    """Fit one of ``TUNABLE`` to positive ``chl`` [mg m-3], and predict each fold from the others.

    Stations of one cruise share their water, instruments and errors, so folds of single stations give
    scores that are too good, and are used only with too few cruises.
    ``watch`` receives the folds, to show progress.
    """
    fit = _fitter(name, spectra, settings)
    folds = assign_folds(cruises, settings.folds, settings.seed)
    parameters, predicted, count = fit(spectra, chl), np.full(len(chl), np.nan), int(folds.max()) + 1
    for fold in watch(range(count)):
        unseen = folds == fold
        try:
            without = fit(subset(spectra, ~unseen), chl[~unseen])
        except UsageError as error:
            raise UsageError(
                f"Too few match-ups are left when some {held_out(cruises)} are held out. {error}"
            ) from error
        predicted[unseen] = _chlorophyll(name, subset(spectra, unseen), without)
    estimates = {
        "untuned": _chlorophyll(TUNABLE[name].baseline, spectra, None),
        "cross-validated": predicted,
        "fitted": _chlorophyll(name, spectra, parameters),
    }
    return Tuned(parameters, _score(chl, estimates), count)
