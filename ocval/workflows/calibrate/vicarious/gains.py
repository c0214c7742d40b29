"""``calibrate vicarious``: a gain for each band of a satellite sensor, from the store's match-ups."""

import logging
from dataclasses import asdict, dataclass

import pandas as pd

from ocval.common.filters import Filters
from ocval.core.validation import vicarious as statistics
from ocval.core.validation.settings import VicariousSettings
from ocval.errors import OcvalError, UsageError
from ocval.store import queries
from ocval.store.lineage.evidence import Evidence
from ocval.store.queries import gains
from ocval.store.write import calibrations, runs
from ocval.workflows.calibrate.request import CalibrationRequest
from ocval.workflows.calibrate.vicarious.screening import ACCEPTED, screen
from ocval.workflows.calibrate.vicarious.views import SensorView

_log = logging.getLogger(__name__)

_YEAR = pd.Timedelta(days=365.25)
_COLUMNS = [
    *("sensor", "wavelength", "gain", "uncertainty", "n", "sd", "settled_after"),
    *("per_year", "per_year_uncertainty", "per_degree", "per_degree_uncertainty", "atmosphere", "simulated"),
]


@dataclass(frozen=True)
class Gains:
    rows: pd.DataFrame
    #: ``id, sensor, time, senz, wavelength, gain`` of each match-up and band that was used, in order of time.
    samples: pd.DataFrame
    #: The number of candidates, by sensor and verdict.
    verdicts: pd.Series
    notes: list[str]
    settings: dict[str, object]
    evidence: Evidence

    @property
    def headline(self) -> list[str]:
        return [*_COLUMNS[:7], "per_year", "per_degree", "atmosphere", "simulated"]


def calibrate(request: CalibrationRequest, filters: Filters, settings: VicariousSettings) -> Gains:
    with request.store.reading() as connection:
        values = gains.candidates(connection, filters)
        if values.empty:
            within = " within these filters" if filters.in_use() else ""
            raise OcvalError(
                f"There are no match-ups{within}. Load stations and granules, then run 'ocval match'."
            )
        screened = [screen(connection, own, settings) for _, own in values.groupby("sensor")]
    found = [_of_sensor(judged, views, settings) for judged, views in screened]
    judged = pd.concat([own for own, _ in screened])
    verdicts = judged.groupby("sensor")["verdict"].value_counts()
    if not (rows := [row for own, _ in found for row in own]):
        raise OcvalError(
            f"No band has {settings.min_samples} match-ups that pass. {' '.join(_counted(verdicts))} "
            "Load more, or loosen a limit such as --max-chl."
        )
    samples = pd.concat([own for _, own in found], ignore_index=True)
    table = pd.DataFrame(rows).reindex(columns=_COLUMNS).astype({"settled_after": "Int64"})
    result = Gains(
        table.sort_values(["sensor", "wavelength"], ignore_index=True),
        samples,
        verdicts,
        _notes(judged[judged["verdict"] == ACCEPTED]),
        {**asdict(settings), "filters": filters.in_use()},
        _evidence(request, values[values["id"].isin(samples["id"])]),
    )
    for message in (*_counted(verdicts), *result.notes):
        _log.warning("%s", message)
    if request.record:
        _record(request, result)
    return result


def _of_sensor(
    judged: pd.DataFrame, views: list[SensorView], settings: VicariousSettings
) -> tuple[list[dict[str, object]], pd.DataFrame]:
    """The rows and the samples. A match-up that gives no gain is marked as rejected in ``judged``."""
    used = judged[judged["verdict"] == ACCEPTED]
    views = [view for view in views if view.facts.index.isin(used.index).any()]
    pair = next((view.pair for view in views if view.pair), None)
    held, nir_gain, infrared = _held(used, pair, settings), 1.0, used["nir_gain"].dropna()
    if pair:
        nir_gain = held.get(pair[0]) or float(statistics.interquartile_mean(infrared))
    wide = pd.concat([pd.DataFrame(), *(view.gains(nir_gain) for view in views)]).reindex(used.index)
    if pair:
        wide[pair[0]] = infrared
    wide = wide.drop(columns=list(held))
    judged.loc[wide.index[wide.isna().all(axis="columns")], "verdict"] = "no usable pixel"
    wide = wide.loc[:, wide.count() >= settings.min_samples]
    samples = wide.melt(var_name="wavelength", value_name="gain", ignore_index=False).dropna()
    samples = samples.astype(float).join(used[["sensor", "time", "senz"]]).rename_axis("id").reset_index()
    samples = samples.sort_values(["time", "id"], kind="stable")
    if samples.empty:
        return [], samples
    shared = {
        "sensor": used["sensor"].iloc[0],
        "atmosphere": ",".join(sorted(used["atmosphere"].unique())),
        "simulated": bool(used["simulated"].any()),
    }
    rows = [{"wavelength": band, **_summary(own)} for band, own in samples.groupby("wavelength")]
    rows += [{"wavelength": band, "gain": gain, "n": 0} for band, gain in held.items()]
    return [shared | row for row in rows], samples


def _held(
    used: pd.DataFrame, pair: tuple[float, float] | None, settings: VicariousSettings
) -> dict[float, float]:
    """The gains that are fixed and not derived, by wavelength."""
    if settings.nir_gain and (used["atmosphere"] != "tables").any():
        raise UsageError(
            "--nir-gain goes with --atmosphere tables, because the other atmospheres are already computed."
        )
    if pair is None:
        return {}
    if settings.nir_gain or used["nir_gain"].count() < settings.min_samples:
        return {pair[0]: settings.nir_gain or 1.0, pair[1]: 1.0}
    return {pair[1]: 1.0}


def _summary(samples: pd.DataFrame) -> dict[str, object]:
    values = samples["gain"]
    years = (samples["time"] - samples["time"].min()) / _YEAR
    trends = (*statistics.trend(years, values), *statistics.trend(samples["senz"], values))
    return {
        "gain": float(statistics.interquartile_mean(values)),
        "uncertainty": statistics.standard_error(values),
        "n": len(values),
        "sd": values.std(),
        "settled_after": statistics.settled_after(values),
        **dict(zip(_COLUMNS[7:11], trends, strict=True)),
    }


def _counted(verdicts: pd.Series) -> list[str]:
    return [
        f"{sensor}, {own.sum():,} candidates: {'; '.join(f'{name} {n:,}' for (_, name), n in own.items())}."
        for sensor, own in verdicts.groupby("sensor")
    ]


def _notes(used: pd.DataFrame) -> list[str]:
    counts = {
        "have no aerosol optical thickness, so it was not screened": used["aot"].isna().sum(),
        "have no chlorophyll, so it was not screened": used["chl"].isna().sum(),
    }
    notes = [f"{n:,} of the accepted match-ups {what}." for what, n in counts.items() if n]
    if (used.groupby("sensor")["atmosphere"].nunique() > 1).any():
        notes.append("Atmospheres are mixed, and gains hold for only one. Choose it with --atmosphere.")
    return notes


def _evidence(request: CalibrationRequest, used: pd.DataFrame) -> Evidence:
    files = pd.concat([used["_sample_file"], used["_granule_file"]]).dropna().unique()
    with request.store.reading() as connection:
        inputs = queries.files_with_headers(connection, files)
        made = queries.runs_by_key(connection, used["run"].unique())
    return Evidence(made.assign(run=made["id"]), pd.DataFrame(), pd.DataFrame(), inputs, made)


def _record(request: CalibrationRequest, result: Gains) -> None:
    date = None if request.date is None else pd.Timestamp(request.date).to_pydatetime()
    settings = {**result.settings, "date": date and f"{date:%Y-%m-%d}", "note": request.note}
    with request.store.writing() as connection:
        run = runs.start_run(connection, "vicarious", settings)
        runs.add_inputs(connection, run, result.evidence.inputs["id"].tolist())
        for sensor, rows in result.rows.groupby("sensor"):
            calibrations.add_gains(
                connection, run, date, rows, result.samples[result.samples["sensor"] == sensor]
            )
