"""``report algorithms``: retrieved values against measured ones, ranked."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ocval.common.filters import Filters
from ocval.core.numerics.statistics import STATISTICS, compare
from ocval.errors import OcvalError, UsageError
from ocval.store import queries
from ocval.store.db.database import Connection, Store
from ocval.store.queries import visits
from ocval.store.queries.files import simulated_inputs
from ocval.store.write import retrievals
from ocval.workflows.retrieve import methods
from ocval.workflows.retrieve import stored as stored_spectra
from ocval.workflows.retrieve.methods import Method
from ocval.workflows.retrieve.spectra import attempt
from ocval.workflows.retrieve.stored import StoredSpectra

_log = logging.getLogger(__name__)

IN_SITU = "in situ"
#: Algorithms are ranked separately for each source of spectra, quantity and wavelength.
_RANKED_WITHIN = ["spectra", "quantity", "wavelength"]
_CHLOROPHYLL = ("ocx", "ci", "oci", "czcs", "gsm01", "carder")


@dataclass(frozen=True)
class Ranking:
    rows: pd.DataFrame
    #: A row for each algorithm and ``case``, with ``x`` (measured) and ``y`` (retrieved, or NaN).
    pairs: pd.DataFrame
    filters: Filters
    #: The algorithms that were run for this report; none if the retrievals are stored ones.
    computed: list[Method]
    inputs: pd.DataFrame
    runs: pd.DataFrame

    _HEADLINE: ClassVar = (
        *(*_RANKED_WITHIN, "rank", "algorithm", "rms1", "n", "percent_retrieved", "rms1_common", "n_common"),
        *("log_bias", "log_mae", "log_slope", "log_r2"),
    )

    @property
    def headline(self) -> list[str]:
        return list(self._HEADLINE)

    def groups(self) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame, pd.DataFrame]]:
        """The spectra, quantity and wavelength of each ranking, with its rows and its pairs."""
        for (key, rows), (_, pairs) in zip(_groups(self.rows), _groups(self.pairs), strict=True):
            yield key, rows, pairs


def rank_algorithms(store: Store, filters: Filters, *, algorithm: Sequence[str]) -> Ranking:
    """Rank the stored retrievals. If algorithms are named, or nothing is stored, run them first."""
    store = store.as_of(filters.as_of)
    computed = [methods.resolve(store, name, {}) for name in dict.fromkeys(algorithm)]
    with store.reading() as connection:
        stored = {side: retrievals.read(connection, satellite=side) for side in (False, True)}
    if not computed and all(attempts.empty for attempts, _ in stored.values()):
        _log.warning("No retrievals are stored, so the chlorophyll algorithms are run for this report.")
        computed = [methods.resolve(store, name, {}) for name in _CHLOROPHYLL]
        filters = replace(filters, quantity=filters.quantity or ("chl",))
    parts: list[pd.DataFrame] = []
    files, runs = set(), set()
    with store.reading() as connection:
        for batch in _batches(connection, stored_spectra.choosing_spectra(filters)):
            attempts, values = _run(computed, batch) if computed else stored[batch.spectra.sensor is not None]
            attempts = attempts.merge(batch.rows[["id", "station_id"]])
            values = _wanted(values[values["id"].isin(attempts["id"])], filters)
            truth = stored_spectra.SeaTruth(
                connection, attempts["station_id"], set(values["quantity"]), filters.method
            )
            if batch.spectra.sensor:
                cases = visits.overpass_cases(connection, attempts["station_id"].unique())
                attempts["case"] = cases.reindex(attempts["id"]).array
                displaced = _displaced(connection, cases, set(values["quantity"]))
            else:
                attempts["case"], displaced = truth.visit(attempts["station_id"]), {}
            parts += _pairs(attempts, values, truth, batch.spectra.sensor, displaced)
            files |= {*truth.files, *batch.rows["source_file_id"]}
            runs |= set(attempts.get("run", ()))
        if not parts:
            raise OcvalError(
                "No retrieved value has a measured one at its station. Load samples with the spectra, "
                "or use fewer filters."
            )
        sets = (retrievals.get(connection, name) for name in {part["algorithm"].iloc[0] for part in parts})
        files |= simulated_inputs(connection, files, [one.run for one in sets if one])
        inputs = queries.files_with_headers(connection, files)
        recorded = queries.runs_by_key(connection, runs)
    pairs = pd.concat(parts, ignore_index=True)
    rows = pd.concat([_ranked(own) for _, own in _groups(pairs)], ignore_index=True)
    return Ranking(rows, pairs, filters, computed, inputs, recorded)


def _groups(rows: pd.DataFrame) -> list[tuple[tuple[Any, ...], pd.DataFrame]]:
    """In situ before satellite, and chlorophyll first."""
    groups = rows.groupby(_RANKED_WITHIN, dropna=False)
    return sorted(groups, key=lambda group: (group[0][0] != IN_SITU, group[0][0], group[0][1] != "chl"))


def _batches(connection: Connection, filters: Filters) -> Iterator[StoredSpectra]:
    if not filters.sensor:
        yield stored_spectra.in_situ(connection, filters)
    if not (filters.cast or filters.instrument or filters.run):
        yield from stored_spectra.satellite(connection, filters)


def _run(computed: Sequence[Method], batch: StoredSpectra) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run the algorithms. One that does not support a sensor is left out for that sensor."""
    attempts, values = [], []
    for method in computed:
        try:
            tried, found = attempt(method, [batch])
        except UsageError as error:
            _log.warning(
                "%s is left out for %s spectra. %s", method.name, batch.spectra.sensor or IN_SITU, error
            )
            tried, found = attempt(method, [])
        attempts.append(
            tried[["id", "flags"]].astype({"id": "Int64", "flags": "str"}).assign(method=method.name)
        )
        values.append(found.assign(method=method.name))
    return pd.concat(attempts), pd.concat(values)


def _wanted(values: pd.DataFrame, filters: Filters) -> pd.DataFrame:
    if filters.quantity:
        values = values[values["quantity"].isin(filters.quantity)]
    if filters.wavelength:
        values = values[values["wavelength"].round().isin(np.round(filters.wavelength))]
    return values


def _pairs(
    attempts: pd.DataFrame,
    values: pd.DataFrame,
    truth: stored_spectra.SeaTruth,
    sensor: str | None,
    displaced: Mapping[str, pd.Index],
) -> Iterator[pd.DataFrame]:
    """A case is a visit, or a visit and an overpass. Its spectra that have the bands are averaged."""
    attempts = attempts[~attempts["flags"].str.contains("missing_band")]
    for (method, quantity, band, unit), own in values.groupby(
        ["method", "quantity", "wavelength", "unit"], dropna=False
    ):
        tried = attempts[attempts["method"] == method].merge(own[["id", "value"]], how="left")
        tried["x"] = truth.at(tried["station_id"], quantity, None if np.isnan(band) else band)
        tried = tried[(tried["x"] > 0) & ~tried["id"].isin(displaced.get(quantity, ()))]
        cases = tried.groupby("case").agg(x=("x", "first"), y=("value", "mean"))
        if len(cases):
            yield cases.reset_index(names="case").assign(
                spectra=sensor or IN_SITU, quantity=quantity, wavelength=band, algorithm=method, unit=unit
            )


def _displaced(connection: Connection, cases: pd.Series, quantities: Collection[str]) -> dict[str, pd.Index]:
    """By quantity, the match-ups to leave out, because a closer overpass or station took their place.

    If that happened to a visit's bottles, its cast must not bring their value back.
    """
    verdicts = queries.rows(connection, "matchups", Filters(quantity=tuple(quantities)), everything=True)
    found = {}
    for quantity, own in verdicts[verdicts["id"].isin(cases.index)].groupby("quantity"):
        lost = own.loc[own["criterion"].isin(["overpass", "shared_box"]), "id"]
        gone = set(cases[lost]) - set(cases[own.loc[own["accepted"], "id"]])
        found[quantity] = cases.index[cases.isin(gone) | cases.index.isin(lost)]
    return found


def _ranked(pairs: pd.DataFrame) -> pd.DataFrame:
    retrieved = pairs[pairs["y"] > 0]
    common = retrieved[retrieved.groupby("case")["y"].transform("size") == retrieved["algorithm"].nunique()]
    rows = []
    for name, own in pairs.groupby("algorithm"):
        shared = common[common["algorithm"] == name]
        figures, on_common = compare(own["x"], own["y"]), compare(shared["x"], shared["y"])
        rows.append(
            {key: own[key].iloc[0] for key in (*_RANKED_WITHIN, "algorithm")}
            | {"rms1": figures["rms1"], "n": figures["n"], "stations": len(own)}
            | {"percent_retrieved": 100 * figures["n"] / len(own)}
            | {"rms1_common": on_common["rms1"], "n_common": on_common["n"]}
            | {key: figures[key] for key in STATISTICS}
            | {"unit": own["unit"].iloc[0]}
        )
    ranked = pd.DataFrame(rows).sort_values("rms1", kind="stable")
    ranked.insert(len(_RANKED_WITHIN), "rank", range(1, len(ranked) + 1))
    return ranked
