"""The provenance of results: the processings, files and calibrations that a report must name."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval.common.filters import Filters
from ocval.store import queries
from ocval.store.db import arrays, bulk, damage
from ocval.store.models import (
    Calibration,
    Cast,
    Observation,
    Processing,
    ProcessingCalibration,
    ProcessingFile,
    Product,
)

_PROCESSINGS = (
    sa.select(Processing.id, Cast.id.label("cast"), Cast.name, Processing.run_id.label("run"))
    .add_columns(Processing.superseded_by, Processing.state, Processing.reason)
    .add_columns(Processing.settings, Processing.filters, Processing.notes)
    .join_from(Processing, Cast)
    .order_by(Processing.id)
)


@dataclass(frozen=True)
class Evidence:
    processings: pd.DataFrame
    #: As ``query products``, for those of the observations that came from casts.
    products: pd.DataFrame
    #: A row for each processing and calibration, with the ``parts_used``.
    calibrations: pd.DataFrame
    inputs: pd.DataFrame
    runs: pd.DataFrame

    @property
    def simulated(self) -> bool:
        return bool(self.inputs["simulated"].any())


def history(connection: sa.Connection, casts: Iterable[int]) -> pd.DataFrame:
    """Every processing of these casts, each cast's oldest first."""
    return bulk.read_for(connection, _PROCESSINGS, Processing.cast_id, _keys(casts))


def gather(
    connection: sa.Connection, observations: Iterable[int], processings: Iterable[int] = ()
) -> Evidence:
    """The provenance of these observations, and of further processings, which may have no products."""
    observations = _keys(observations)
    described = queries.radiometry.products(Filters(), True).add_columns(Product.processing_id)
    products = bulk.read_for(connection, described, Observation.id, observations)
    keys = _keys([*processings, *products["processing_id"]])
    attempts = bulk.read_for(connection, _PROCESSINGS, Processing.id, keys)
    origin = sa.select(Observation.source_file_id).distinct()
    read = sa.select(ProcessingFile.source_file_id)
    files = [
        *bulk.read_for(connection, origin, Observation.id, observations)["source_file_id"],
        *bulk.read_for(connection, read, ProcessingFile.processing_id, keys)["source_file_id"],
    ]
    used = (
        queries.radiometry.calibrations(Filters(), True)
        .join(ProcessingCalibration, ProcessingCalibration.calibration_id == Calibration.id)
        .add_columns(ProcessingCalibration.processing_id, ProcessingCalibration.parts.label("parts_used"))
    )
    return Evidence(
        attempts,
        products,
        bulk.read_for(connection, used, ProcessingCalibration.processing_id, keys),
        queries.files_with_headers(connection, _keys(files)),
        queries.runs_by_key(connection, _keys(attempts["run"])),
    )


def diagnostics(connection: sa.Connection, processing: int) -> dict[int, dict[str, NDArray[Any]]]:
    """The arrays that show how each product of a processing was computed, by observation."""
    query = sa.select(Product.observation_id, Product.arrays).where(Product.processing_id == processing)
    rows = connection.execute(query).all()
    cast = connection.scalar(sa.select(Processing.cast_id).where(Processing.id == processing))
    again = f"Compute them again with 'ocval process --cast {cast} --force'"
    with damage.unpacking(lambda: f"the fits of cast {cast}", again):
        return {observation: arrays.unpack(blob) for observation, blob in rows}


def _keys(values: Iterable[int]) -> list[int]:
    return sorted({int(value) for value in values})
