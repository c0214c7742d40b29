"""Writing each attempt to process a cast, and its products."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from ocval.common.quantities import lookup
from ocval.core.radiometry.cast import ALLOWED_UNCERTAINTY, Processed
from ocval.core.radiometry.cast import SurfaceProduct as ProductRecord
from ocval.records import Flag, Samples
from ocval.store.db import arrays, bulk, history
from ocval.store.models import (
    BudgetTerm,
    Cast,
    Measurement,
    Observation,
    Processing,
    ProcessingCalibration,
    ProcessingFile,
    Product,
    Run,
)
from ocval.store.queries import conditions
from ocval.store.write import ingest, inherited_flags, runs
from ocval.store.write.calibrations import instrument_id


@dataclass(frozen=True)
class CastState:
    """A cast, and its current processing if it has one."""

    id: int
    name: str
    processing: int | None
    state: str | None
    reason: str | None
    overrides: dict[str, Any] | None
    fingerprints: dict[str, str] | None
    revisions: dict[str, int] | None
    #: Its products went out of use with a withdrawn file.
    withdrawn: bool


@dataclass(frozen=True)
class Origin:
    """The sensor, file, cruise and station that a cast's products belong to."""

    #: The sensor that looked at the water, and its file.
    instrument: str
    source_file_id: int
    cruise: str | None
    station: str | None


@dataclass
class Attempt:
    """One attempt at a cast, with all that went into it."""

    overrides: Mapping[str, Any]
    settings: Mapping[str, Any]
    fingerprints: Mapping[str, str]
    files: Collection[int]
    calibrations: Mapping[int, Sequence[str]]
    state: str = "processed"
    reason: str | None = None
    result: Processed = field(default_factory=lambda: Processed([]))
    origin: Origin | None = None


def casts(connection: sa.Connection, *wanted: sa.ColumnElement[bool]) -> list[CastState]:
    attempt = (
        Processing.id,
        Processing.state,
        Processing.reason,
        Processing.overrides,
        Processing.fingerprints,
        Run.revisions,
        sa.exists().where(
            Product.processing_id == Processing.id,
            Observation.id == Product.observation_id,
            ~conditions.current(Observation),
        ),
    )
    query = (
        sa.select(Cast.id, Cast.name, *attempt)
        .outerjoin(Processing, (Processing.cast_id == Cast.id) & conditions.current(Processing))
        .outerjoin(Run, Processing.run_id == Run.id)
    )
    return [CastState(*row) for row in connection.execute(query.where(*wanted).order_by(Cast.id))]


def cast(connection: sa.Connection, key: int) -> CastState:
    return casts(connection, Cast.id == key)[0]


def set_overrides(connection: sa.Connection, processing: int, overrides: Mapping[str, Any], run: int) -> None:
    history.change(connection, Processing, Processing.id == processing, run, overrides=dict(overrides))


def record(connection: sa.Connection, cast_id: int, attempt: Attempt, run: int) -> list[str]:
    """Store an attempt as the cast's current one, and return notes on the user's flags.

    The earlier attempt and its products remain, superseded.
    """
    if earlier := cast(connection, cast_id).processing:
        made = sa.select(Product.observation_id).where(Product.processing_id == earlier)
        runs.supersede(connection, Observation, connection.scalars(made), run)
        runs.count_change(connection, Observation.id.in_(made))
        runs.supersede(connection, Processing, [earlier], run)
    key = bulk.add_row(
        connection,
        Processing,
        cast_id=cast_id,
        run_id=run,
        state=attempt.state,
        reason=attempt.reason,
        overrides=dict(attempt.overrides),
        settings=dict(attempt.settings),
        fingerprints=dict(attempt.fingerprints),
        filters=attempt.result.filters,
        notes=attempt.result.notes,
    )
    files = pd.DataFrame({"source_file_id": sorted(attempt.files), "processing_id": key})
    bulk.insert(connection, ProcessingFile, files)
    parts = {
        "calibration_id": list(attempt.calibrations),
        "parts": [",".join(p) for p in attempt.calibrations.values()],
    }
    bulk.insert(connection, ProcessingCalibration, pd.DataFrame(parts).assign(processing_id=key))
    runs.add_inputs(connection, run, attempt.files)
    if not (attempt.origin and attempt.result.products):
        return []
    _add_products(connection, attempt.result.products, attempt.origin, key, run)
    return inherited_flags.pass_on(connection, cast_id, key, run) if earlier else []


def _add_products(
    connection: sa.Connection, products: Sequence[ProductRecord], origin: Origin, processing: int, run: int
) -> None:
    places = [{"time": product.time, "lat": product.lat, "lon": product.lon} for product in products]
    observations = pd.DataFrame(places).assign(cruise=origin.cruise, station=origin.station, depth=0.0)
    values = pd.concat(
        [
            _values(product, name).assign(observation=row)
            for row, product in enumerate(products)
            for name in product.values
        ],
        ignore_index=True,
    )
    terms = values[[name for name in values if name.startswith("u ")]]
    # The rows are in order of observation already, so they take consecutive keys from here.
    keys = bulk.next_id(connection, Measurement) + np.arange(len(values))
    samples = Samples(observations, values.drop(columns=terms.columns))
    stored = ingest.add_samples(connection, samples, origin.source_file_id, run)
    budget = terms.rename(columns=lambda name: name.removeprefix("u ")).assign(measurement_id=keys)
    bulk.insert(
        connection,
        BudgetTerm,
        budget.melt("measurement_id", var_name="source", value_name="uncertainty").dropna(),
    )

    instrument = instrument_id(connection, origin.instrument)
    rows = [
        {
            "observation_id": int(observation),
            "label": product.label,
            "brdf": product.brdf,
            "conditions": {name: value for name, value in product.conditions.items() if not pd.isna(value)},
            "arrays": arrays.pack(product.diagnostics),
        }
        for observation, product in zip(stored["id"], products, strict=True)
    ]
    connection.execute(sa.insert(Product).values(processing_id=processing, instrument_id=instrument), rows)


def _values(product: ProductRecord, quantity: str) -> pd.DataFrame:
    """One quantity's measurements, with a column ``u SOURCE`` for each term of its budget."""
    known = lookup(quantity)
    value, uncertainty = product.values[quantity], product.total_uncertainty(quantity)
    flags = [*product.flags, *([Flag.NO_POSITION] if np.isnan(product.lat) else [])]
    over = (quantity in product.budget) & (uncertainty > ALLOWED_UNCERTAINTY * np.abs(value))
    words = np.full(len(value), ",".join(flags))
    for flag, bands in (product.band_flags | {Flag.OVER_BUDGET.value: over}).items():
        words = np.strings.add(words, np.where(bands, f",{flag}", ""))
    rows = pd.DataFrame(
        {
            "quantity": quantity,
            "wavelength": product.wavelengths,
            "value": value,
            "unit": known.unit if known else None,
            "uncertainty": uncertainty,
            "uncertainty_kind": pd.Series("unc", range(len(value))).where(np.isfinite(uncertainty)),
            "method": product.method,
            "flag": np.strings.lstrip(words, ","),
            **{f"u {source}": term for source, term in product.budget.get(quantity, {}).items()},
        }
    )
    return rows.assign(flag=rows["flag"].where(rows["flag"] != ""))[np.isfinite(value)]
