"""Writing and reading back the results of algorithms, and their tuned parameters."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval.records import Flag
from ocval.store.db import bulk
from ocval.store.lineage import stale_retrievals
from ocval.store.models import (
    Measurement,
    Observation,
    ParameterSet,
    RetrievalAttempt,
    Run,
    SatelliteRetrievalValue,
)
from ocval.store.queries import conditions, insitu
from ocval.store.queries.spectra import CORRECTION
from ocval.store.write import runs

#: ``id`` is the spectrum's observation, or the match-up.
VALUE_COLUMNS = {
    "id": "Int64",
    "quantity": "str",
    "wavelength": "float64",
    "unit": "str",
    "value": "float64",
    "uncertainty": "float64",
}


@dataclass(frozen=True)
class StoredSet:
    name: str
    algorithm: str
    parameters: dict[str, Any]
    scores: dict[str, Any]
    run: int


def _input(satellite: bool) -> Any:
    return RetrievalAttempt.matchup_id if satellite else RetrievalAttempt.spectrum_id


def replace(
    connection: sa.Connection,
    attempts: pd.DataFrame,
    values: pd.DataFrame,
    settings: Mapping[str, Any],
    remarks: Mapping[str, Any],
    *,
    satellite: bool,
    kind: str = "retrieve",
) -> tuple[int | None, int]:
    """Make these the current retrievals of the method ``settings["name"]``, writing only those that differ.

    ``attempts`` has ``id``, ``source_file_id`` and ``flags``. ``remarks`` are stored with the run, but do
    not cause a new one. Returns the run, or None if nothing changed, and how many it superseded.
    """
    key = _input(satellite)
    own = sa.select(
        RetrievalAttempt.id, key.label("input"), RetrievalAttempt.observation_id, RetrievalAttempt.fingerprint
    ).where(
        conditions.current(RetrievalAttempt), RetrievalAttempt.method == settings["name"], key.is_not(None)
    )
    stored, orphans = (
        bulk.read(connection, own),
        bulk.read(connection, own.where(stale_retrievals.input_is_gone(satellite))),
    )
    rows = attempts.assign(fingerprint=_fingerprints(attempts, values, settings))
    # What is stale is written again even if it comes out the same, or it would stay stale for ever.
    up_to_date = bulk.read(
        connection, own.where(*(~stale for stale in stale_retrievals.changes(connection).values()))
    )
    new = rows[~rows["fingerprint"].isin(up_to_date["fingerprint"])]
    outdated = stored[stored["input"].isin(new["id"]) | stored["id"].isin(orphans["id"])]
    # New inputs that give no result need a run too, which shows that they were tried.
    if new.empty and outdated.empty and not any(stale_retrievals.left_out(connection, settings["name"])):
        return None, 0

    run = runs.start_run(connection, kind, {**settings, **remarks})
    runs.supersede(connection, RetrievalAttempt, outdated["id"], run)
    runs.supersede(connection, Observation, outdated["observation_id"].dropna(), run)
    if len(new):
        added = new[["flags", "fingerprint"]].assign(
            run_id=run, method=settings["name"], **{key.key: new["id"]}
        )
        (_add_satellite if satellite else _add_in_situ)(
            connection, added, values[values["id"].isin(new["id"])]
        )
        written = sa.update(RetrievalAttempt).where(RetrievalAttempt.run_id == run)
        connection.execute(written.values(visit_hash=stale_retrievals.visit_hash()))
        runs.add_inputs(connection, run, new["source_file_id"].unique().tolist())
    return run, len(outdated)


def _add_satellite(connection: sa.Connection, added: pd.DataFrame, values: pd.DataFrame) -> None:
    keys = pd.Series(bulk.add_rows(connection, RetrievalAttempt, added), added["matchup_id"])
    bulk.add_rows(connection, SatelliteRetrievalValue, values.assign(retrieval_id=values["id"].map(keys)))


def _add_in_situ(connection: sa.Connection, added: pd.DataFrame, values: pd.DataFrame) -> None:
    """The values go into an observation of their own, at the time and place of their spectrum."""
    names = ("id", "station_id", "source_file_id", "line", "time", "lat", "lon", "depth", "data_source")
    copied = sa.select(*(Observation.__table__.c[name] for name in names)).order_by(Observation.id)
    spectra = bulk.read_for(connection, copied, Observation.id, values["id"].unique())
    keys = bulk.add_rows(connection, Observation, spectra.assign(run_id=added["run_id"].iloc[0]))
    observations = pd.Series(keys, spectra["id"])
    bulk.add_rows(
        connection, RetrievalAttempt, added.assign(observation_id=added["spectrum_id"].map(observations))
    )
    measurements = values.assign(
        observation_id=values["id"].map(observations),
        method=added["method"].iloc[0],
        flag=values["id"].map(added.set_index("spectrum_id")["flags"]),
        uncertainty_kind=values["uncertainty"].notna().map({True: "unc"}),
    )
    bulk.add_rows(connection, Measurement, measurements)


def _fingerprints(attempts: pd.DataFrame, values: pd.DataFrame, settings: Mapping[str, Any]) -> Any:
    described = attempts.assign(settings=json.dumps(settings, sort_keys=True))
    total = pd.util.hash_pandas_object(described, index=False).to_numpy(copy=True)
    # In single precision, because the last bits of a vectorised result can depend on its neighbours.
    rounded = values.astype({"value": "float32", "uncertainty": "float32"})
    owners = pd.Index(attempts["id"]).get_indexer(values["id"])
    np.add.at(total, owners, pd.util.hash_pandas_object(rounded, index=False).to_numpy())
    return pd.array(total.view(np.int64), "Int64")


def corrected(connection: sa.Connection) -> pd.DataFrame:
    """``id, processor, run, quantity, wavelength, satellite``: corrected values of the match-ups."""
    value = SatelliteRetrievalValue
    corrections = sa.select(Run.id).where(Run.kind == CORRECTION)
    query = (
        sa.select(RetrievalAttempt.matchup_id.label("id"), RetrievalAttempt.method.label("processor"))
        .add_columns(RetrievalAttempt.run_id.label("run"), value.quantity, value.wavelength)
        .add_columns(value.value.label("satellite"))
        .join_from(RetrievalAttempt, value)
        .where(conditions.current(RetrievalAttempt), RetrievalAttempt.run_id.in_(corrections))
    )
    return bulk.read(connection, query.order_by(value.id))


def read(connection: sa.Connection, *, satellite: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The current attempts (``id, method, flags, run``) and their values, each with its ``method``."""
    key = _input(satellite)
    current = sa.select(key.label("id"), RetrievalAttempt.method).where(
        conditions.current(RetrievalAttempt), key.is_not(None)
    )
    held: Any = SatelliteRetrievalValue if satellite else Measurement
    values = current.add_columns(held.quantity, held.wavelength, held.unit, held.value)
    if satellite:
        values = values.join_from(RetrievalAttempt, held)
    else:
        values = values.join_from(
            RetrievalAttempt, held, held.observation_id == RetrievalAttempt.observation_id
        )
        values = values.where(held.flag.is_(None) | ~insitu.flagged(Flag.BAD))
    attempts = current.add_columns(RetrievalAttempt.flags, RetrievalAttempt.run_id.label("run")).order_by(
        RetrievalAttempt.id
    )
    return bulk.read(connection, attempts), bulk.read(connection, values.order_by(held.id))


def add(
    connection: sa.Connection,
    name: str,
    algorithm: str,
    parameters: Mapping[str, Any],
    scores: Mapping[str, Any],
    run: int,
) -> int:
    """Store a set, which supersedes any of the same name, and return its key."""
    connection.execute(sa.update(ParameterSet).where(_current(name)).values(superseded_by=run))
    content = {"parameters": dict(parameters), "scores": dict(scores)}
    return bulk.add_row(connection, ParameterSet, run_id=run, name=name, algorithm=algorithm, **content)


def get(connection: sa.Connection, name: str) -> StoredSet | None:
    """The current set of this name, in any letter case."""
    row = connection.execute(sa.select(ParameterSet.__table__).where(_current(name))).first()
    return StoredSet(row.name, row.algorithm, row.parameters, row.scores, row.run_id) if row else None


def _current(name: str) -> sa.ColumnElement[bool]:
    return (sa.func.lower(ParameterSet.name) == sa.func.lower(name)) & ParameterSet.superseded_by.is_(None)
