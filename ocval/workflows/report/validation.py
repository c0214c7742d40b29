"""``report validation``: the statistics of the stored match-ups."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ocval.common.filters import Filters
from ocval.common.simulated import is_marked
from ocval.core.numerics.statistics import INTERVALS, MAIN, STATISTICS, compare, confidence_intervals
from ocval.core.validation.agreement import GOALS, judge, matchup_band_ratios
from ocval.core.validation.repeats import REPEAT
from ocval.errors import OcvalError, UsageError
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.write import retrievals

BAND = ["sensor", "quantity", "wavelength"]
#: The processor of the values that came with the granules.
STANDARD = "standard"
_log = logging.getLogger(__name__)
#: The columns of a match-up that the statistics and the page need.
_COLUMNS = (
    *("id", "cruise", "time", "lat", "lon", "sensor", "quantity", "wavelength", "insitu", "satellite"),
    *("accepted", "reason", "criterion", "site", "source", "protocol", "time_difference", "solz", "senz"),
    *("simulated", "run", "_sample_file", "_granule_file", "_visit"),
)


@dataclass(frozen=True, eq=False)
class Validation:
    """Everything that a validation report shows.

    Attributes
    ----------
    statistics
        A row per sensor, quantity, wavelength and group, and per ``processor`` if the candidates name one.
    overall
        The same with the groups pooled, and with a ``verdict`` where the quantity has an accuracy goal.
    ratios
        As ``statistics``, for the ratio of ``wavelength`` to the band in the column ``green``.
    pairs
        The accepted rows that have both values, with their ``year`` and ``percent_difference``.
    verdicts
        A row per candidate: its first accepted row, or else its first row.
    rejections
        ``criterion``, the number ``n`` of candidates that it rejected, and one reason as ``example``.
    repeats
        Accepted match-ups with the sensor, time and place of an earlier one. They are counted in ``n``.
    counted_elsewhere
        Match-ups that another file has too. Their pairs are counted once, from that file.
    group_by
        The grouping keys other than the sensor.
    """

    statistics: pd.DataFrame
    overall: pd.DataFrame
    ratios: pd.DataFrame
    pairs: pd.DataFrame
    verdicts: pd.DataFrame
    rejections: pd.DataFrame
    repeats: int
    counted_elsewhere: int
    simulated: bool
    inputs: pd.DataFrame
    runs: pd.DataFrame
    filters: Mapping[str, str]
    group_by: tuple[str, ...]
    bootstrap: int
    seed: int

    @property
    def rows(self) -> pd.DataFrame:
        return self.statistics

    @property
    def headline(self) -> list[str]:
        shown = list(self.statistics.loc[:0, :"log_mae"])
        return [key for key in (*_processor_key(self.statistics), *self.group_by) if key not in shown] + shown


def _processor_key(rows: pd.DataFrame) -> list[str]:
    """The name of the ``processor`` column, if there is one. Processors are never pooled."""
    return ["processor"] if "processor" in rows else []


def summarise(
    candidates: pd.DataFrame,
    *,
    inputs: pd.DataFrame,
    runs: pd.DataFrame,
    filters: Mapping[str, str],
    group_by: Sequence[str] = (),
    bootstrap: int,
    seed: int,
) -> Validation:
    """Compute the statistics of the accepted candidates, and count the reasons for rejecting the others.

    Parameters
    ----------
    candidates
        A row per match-up and band, accepted or not. The bands of a match-up share its ``id``.
    inputs, runs, filters
        The files, runs and selection that the candidates came from, to be shown with the results.
    group_by
        Columns of the candidates. Sensors are never pooled, and a missing value is a group of its own.
    bootstrap, seed
        Resamples for the confidence intervals (0 for none), and the seed with which each group starts.
    """
    keys = tuple(key for key in dict.fromkeys(group_by) if key != "sensor")
    candidates = _typed(candidates)
    complete = np.isfinite(candidates["insitu"]) & np.isfinite(candidates["satellite"])
    pairs = candidates[candidates["accepted"] & complete].reset_index(drop=True)
    verdicts = candidates.sort_values("accepted", ascending=False, kind="stable").drop_duplicates("id")
    statistics = _tabulate(pairs, keys, bootstrap, seed)
    return Validation(
        statistics=statistics,
        overall=_with_verdicts(_tabulate(pairs, (), bootstrap, seed) if keys else statistics),
        ratios=_tabulate(
            matchup_band_ratios(pairs, _processor_key(pairs)), ("green", *keys), bootstrap, seed
        ),
        pairs=pairs.assign(percent_difference=100 * (pairs["satellite"] - pairs["insitu"]) / pairs["insitu"]),
        verdicts=verdicts.reset_index(drop=True),
        rejections=_rejections(verdicts),
        repeats=_repeats(pairs),
        counted_elsewhere=_counted_elsewhere(candidates),
        simulated=bool(
            candidates["simulated"].any()
            or (len(inputs) and inputs["simulated"].any())
            or is_marked(map(str, runs.get("settings", ())))
        ),
        inputs=inputs,
        runs=runs,
        filters=dict(filters),
        group_by=keys,
        bootstrap=bootstrap,
        seed=seed,
    )


def _typed(candidates: pd.DataFrame) -> pd.DataFrame:
    """Set the types of the columns. The database gives none for a column that is empty or all NULL."""
    numbers = ["lat", "lon", "wavelength", "insitu", "satellite", "time_difference", "solz", "senz"]
    typed = candidates.astype({**dict.fromkeys(numbers, float), "accepted": bool})
    time = pd.to_datetime(typed["time"])
    return typed.assign(time=time, year=time.dt.year.astype("Int64"))


def _tabulate(pairs: pd.DataFrame, keys: Sequence[str], resamples: int, seed: int) -> pd.DataFrame:
    by = [*BAND, *keys, *_processor_key(pairs)]
    insitu, satellite = pairs["insitu"].to_numpy(), pairs["satellite"].to_numpy()
    groups = pairs.groupby(by, dropna=False).ngroup().to_numpy()
    members = list(pd.Series(groups).groupby(groups).indices.values())
    numbers = pd.DataFrame(
        [
            compare(insitu[rows], satellite[rows])
            | confidence_intervals(insitu[rows], satellite[rows], resamples=resamples, seed=seed)
            for rows in members
        ],
        columns=[*STATISTICS, *INTERVALS],
        dtype=float,
    ).astype({"n": int, "n_positive": int})
    labels = pairs[by].iloc[[rows[0] for rows in members]].reset_index(drop=True)
    table = pd.concat([labels[BAND], numbers[list(MAIN)], labels[by[len(BAND) :]]], axis=1)
    table = table.join(numbers.drop(columns=list(MAIN)))
    return table.sort_values(
        ["sensor", "quantity", *keys, "wavelength", *_processor_key(pairs)], ignore_index=True
    )


def _with_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    verdicts = [
        judge(row, GOALS[row.quantity]) if row.quantity in GOALS else None for row in rows.itertuples()
    ]
    return rows.assign(verdict=pd.Series(verdicts, rows.index, dtype=object))


def _rejections(verdicts: pd.DataFrame) -> pd.DataFrame:
    rejected = verdicts[~verdicts["accepted"]]
    criterion = rejected["criterion"].astype(object).fillna("unstated")
    counts = rejected.groupby(criterion).agg(n=("id", "size"), example=("reason", "first")).reset_index()
    return counts.sort_values(["n", "criterion"], ascending=[False, True], ignore_index=True)


def _counted_elsewhere(candidates: pd.DataFrame) -> int:
    return int(candidates["id"][candidates["criterion"] == REPEAT].nunique())


def _repeats(pairs: pd.DataFrame) -> int:
    """Count match-ups that share sensor, time, place and a quantity with an earlier one."""
    event = ["sensor", "time", "lat", "lon", "quantity"]
    matchups = pairs.drop_duplicates(["id", "quantity"]).dropna(subset=event).sort_values("id")
    return int(matchups.loc[matchups.duplicated(event), "id"].nunique())


def validate(
    store: Store,
    filters: Filters,
    *,
    group_by: Sequence[str],
    processor: Sequence[str],
    bootstrap: int,
    seed: int,
) -> Validation:
    with store.as_of(filters.as_of).reading() as connection:
        candidates = queries.candidates(connection, filters, _COLUMNS)
        files = pd.concat([candidates.pop("_sample_file"), candidates.pop("_granule_file")]).dropna().unique()
        inputs = queries.files_with_headers(connection, files)
        corrected = retrievals.corrected(connection)
        candidates = _with_processors(candidates, corrected, processor)
        runs = queries.runs_by_key(connection, candidates["run"].unique())
    if repeated := _counted_elsewhere(candidates):
        _log.warning("Match-ups that are repeats of those of another file, and count once: %d.", repeated)
    used = filters.in_use() | ({"processor": ", ".join(processor)} if processor else {})
    if candidates.empty:
        wanted = "; ".join(f"{name} {value}" for name, value in used.items())
        raise OcvalError(
            f"No match-up passes the filters ({wanted}). 'ocval query matchups --all' lists the match-ups."
            if used
            else "There are no match-ups. Load stations and granules, then run 'ocval match'."
        )
    return summarise(
        candidates, inputs=inputs, runs=runs, filters=used, group_by=group_by, bootstrap=bootstrap, seed=seed
    )


def _with_processors(
    candidates: pd.DataFrame, corrected: pd.DataFrame, wanted: Sequence[str]
) -> pd.DataFrame:
    """Repeat each accepted pair with the value that each of ocval's own corrections gave for it."""
    known = {name.lower(): name for name in (STANDARD, *corrected["processor"].unique())}
    if unknown := [name for name in wanted if name.lower() not in known]:
        choices = ", ".join(known.values())
        raise UsageError(f"No match-up has the processor '{unknown[0]}'. Choose from {choices}.")
    if corrected.empty:
        return candidates
    accepted = candidates[candidates["accepted"].astype(bool)]
    own = accepted.drop(columns=["satellite", "run"]).merge(corrected, on=["id", "quantity", "wavelength"])
    both = pd.concat([candidates.assign(processor=STANDARD), own], ignore_index=True)
    return both[both["processor"].isin([known[name.lower()] for name in wanted or known])]
