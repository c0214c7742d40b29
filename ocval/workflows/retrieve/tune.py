"""``calibrate algorithm``: fit an algorithm to the store's Rrs and chlorophyll, and store the tuned set."""

import logging
import math
import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.common.filters import Filters
from ocval.common.progress import Progress, silent
from ocval.core.biooptics import tuning
from ocval.core.biooptics.algorithm import Spectra
from ocval.core.biooptics.band_sets import subset
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.core.biooptics.settings import TUNABLE, Tuning
from ocval.errors import OcvalError, UsageError
from ocval.store.db.database import Store
from ocval.store.lineage import evidence
from ocval.store.queries.files import simulated_inputs
from ocval.store.write import retrievals, runs
from ocval.workflows.retrieve import stored as stored_spectra
from ocval.workflows.retrieve.methods import with_loaded_map


def training_data(
    store: Store, filters: Filters, quantity: str, wavelength: float | None = None
) -> tuple[Spectra, Floats, NDArray[np.str_], set[int]]:
    """The mean spectrum of each visit with a measured value; those values; the cruises or ""; the files.

    The filter ``method`` chooses among the measured values; the others choose the spectra.
    The visits are in order of time, so that no fold depends on the order of loading.
    """
    with store.as_of(filters.as_of).reading() as connection:
        found = stored_spectra.in_situ(connection, stored_spectra.choosing_spectra(filters))
        stations = found.rows["station_id"]
        truth = stored_spectra.SeaTruth(connection, stations, [quantity], filters.method)
        spectra = with_loaded_map(connection)(found.spectra)
        rows = found.rows.assign(visit=truth.visit(stations), value=truth.at(stations, quantity, wavelength))
        rows = rows[np.isfinite(rows["value"])].sort_values(["time", "lat", "lon", "cruise", "value"])
        files = {*truth.files, *evidence.gather(connection, rows["id"]).inputs["id"].tolist()}
    rrs = pd.DataFrame(spectra.rrs[rows.index], rows.index).groupby(rows["visit"], sort=False).mean()
    known = pd.DataFrame(spectra.conditions).loc[rows.index].groupby(rows["visit"], sort=False).first()
    conditions = {name: known[name].to_numpy(float) for name in known}
    values = rows.groupby("visit", sort=False)["value"].first().to_numpy(float)
    cruises = truth.members.groupby("visit")["cruise"].min().reindex(rrs.index).fillna("")
    means = Spectra(spectra.wavelengths, rrs.to_numpy(float, copy=True), None, conditions)
    return means, values, np.array(cruises.tolist(), str), files


_log = logging.getLogger(__name__)
_NAME = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True)
class TuningResult:
    #: A row each for the untuned algorithm, the cross-validation and the fit to everything.
    scores: pd.DataFrame
    parameters: dict[str, Any]
    matchups: int
    cruises: int
    folds: int
    #: What a fold holds: ``cruises`` or ``stations``.
    held_out: str
    run: int
    #: The run whose set of the same name this one supersedes.
    replaces: int | None


def tune(
    store: Store, algorithm: str, name: str, filters: Filters, settings: Tuning, progress: Progress = silent
) -> TuningResult:
    _check_request(name, filters)
    spectra, chl, cruises, files = _matchups(store, filters)
    held_out = tuning.held_out(cruises)
    if held_out == "stations":
        _log.warning(
            "Cross-validation by cruise needs at least %d cruises, and these are from %d. The folds hold "
            "stations instead, so the score is likely to be better than on another cruise.",
            tuning.MIN_CRUISES,
            len(set(cruises)),
        )
    tuned = tuning.tune(algorithm, spectra, chl, cruises, settings, lambda folds: progress(folds, "Folds"))
    rival = TUNABLE[algorithm].baseline
    if tuned.scores["cross-validated"]["rms1"] > tuned.scores["untuned"]["rms1"]:
        _log.warning(
            "On %s that it has not seen, %s does worse than the published %s.", held_out, name, rival
        )
    record = {"algorithm": algorithm, "name": name, **asdict(settings), "filters": filters.in_use()}
    record["held_out"] = held_out
    with store.writing() as connection:
        earlier = retrievals.get(connection, name)
        run = runs.start_run(connection, "calibrate", record)
        if simulated := simulated_inputs(connection, files):
            _log.warning("%s is tuned on SIMULATED data, and its results will be marked as simulated.", name)
        runs.add_inputs(connection, run, files | simulated)
        retrievals.add(connection, name, algorithm, tuned.parameters, _as_json(tuned.scores), run)
    rows = [
        {"set": rival if label == "untuned" else name, "scored": label, **scores}
        for label, scores in tuned.scores.items()
    ]
    counts = len(chl), len(set(cruises)), tuned.folds, held_out
    return TuningResult(pd.DataFrame(rows), tuned.parameters, *counts, run, earlier.run if earlier else None)


def _check_request(name: str, filters: Filters) -> None:
    if name.lower() in ALGORITHMS:
        raise UsageError(f"'{name}' is an algorithm's own name. Give the set another, such as {name}-local.")
    if not _NAME.fullmatch(name):
        raise UsageError(
            f"A set's name is up to 64 letters, digits, dots, hyphens and underscores, not {name!r}."
        )
    if set(filters.quantity) - {"chl"} or filters.wavelength or filters.sensor:
        raise UsageError(
            "Tuning fits in-situ Rrs to chl, so it takes no --quantity, --sensor or --wavelength. "
            "Choose the wavelengths with --bands."
        )


def _matchups(store: Store, filters: Filters) -> tuple[Spectra, Floats, NDArray[np.str_], set[int]]:
    spectra, chl, cruises, files = training_data(store, filters, "chl")
    usable = chl > 0
    if not usable.any():
        raise OcvalError(
            "No station has both an Rrs spectrum and surface chlorophyll. "
            + ("Widen the filters." if filters.in_use() else "Load or process some first.")
        )
    if unnamed := np.sum(cruises[usable] == ""):
        _log.warning("Match-ups that name no cruise count as one cruise; there are %d.", unnamed)
    return subset(spectra, usable), chl[usable], np.strings.lower(cruises[usable]), files


def _as_json(scores: dict[str, dict[str, float]]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {
        label: {name: value if math.isfinite(value) else None for name, value in row.items()}
        for label, row in scores.items()
    }
