"""``retrieve``: run an algorithm on a table, on a scene, or on the store's spectra."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ocval.common.filters import Filters
from ocval.common.progress import Progress, silent
from ocval.core.biooptics.algorithm import Flags, Retrieval, Spectra
from ocval.errors import OcvalError
from ocval.records import TextTable
from ocval.source import Source
from ocval.store.db import history
from ocval.store.db.database import Store
from ocval.store.write import retrievals
from ocval.workflows.inputs import table as table_input
from ocval.workflows.inputs.scene import Scene, Strip
from ocval.workflows.retrieve import stored as stored_spectra
from ocval.workflows.retrieve.methods import Method, as_columns, flag_words, warn
from ocval.workflows.retrieve.stored import StoredSpectra

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recorded:
    method: str
    spectra: int
    retrieved: int
    #: Earlier retrievals that were replaced, or whose input is gone.
    superseded: int
    #: None if nothing changed.
    run: int | None


def on_table(
    method: Method, source: Source, sensor: str | None, prefix: str | None
) -> tuple[TextTable, dict[str, Any]]:
    """Return the table, and the new columns by name."""
    table = table_input.read_table(source, "rrs", "lw")
    spectra = table_input.spectra(table, sensor, prefix)
    result = method(spectra)
    if (result.flags & Flags.MISSING_BAND).all():
        bands = ", ".join(f"{band:g}" for band in spectra.wavelengths[:20])
        name = f"{method.name} for {sensor}" if sensor else method.name
        _log.warning("No row has all the bands that %s needs; the table has %s nm.", name, bands)
    warn(result.notes)
    return table, as_columns(result)


def on_scene(
    method: Method, scene: Scene, sensor: str | None = None, progress: Progress = silent
) -> Iterator[tuple[Strip, Retrieval]]:
    wavelengths, layers = scene.bands("rrs")
    for strip in map(scene.read, progress(scene.strips(), "Retrieving")):
        rrs = strip.values[:, layers].astype(float)
        yield strip, method(Spectra(wavelengths, rrs, sensor or scene.granule.sensor, strip.conditions))


def on_store(store: Store, method: Method, filters: Filters, *, satellite: bool = False) -> Recorded:
    """For in-situ spectra the filter ``sensor`` chooses no rows, but names the sensor."""
    store.prepare(create=False)
    with store.writing() as connection:
        with history.as_of(connection, filters.as_of):
            if satellite:
                batches = stored_spectra.satellite(connection, filters)
            else:
                found = stored_spectra.in_situ(connection, replace(filters, sensor=()))
                sensor = next(iter(filters.sensor), None)
                batches = [replace(found, spectra=replace(found.spectra, sensor=sensor))]
        attempts, values = attempt(method, batches)
        settings = method.record() | {"satellite": satellite, "sensor": None if satellite else filters.sensor}
        notes = {"filters": filters.in_use(), "notes": method.notes}
        run, superseded = retrievals.replace(
            connection, attempts, values, settings, notes, satellite=satellite
        )
    if attempts.empty and run is None:
        kind = "accepted match-ups with satellite Rrs" if satellite else "in-situ Rrs"
        raise OcvalError(f"The store has no {kind}{' within these filters' if filters.in_use() else ''}.")
    warn(method.notes)
    return Recorded(method.name, len(attempts), values["id"].nunique(), superseded, run)


def attempt(method: Method, batches: Sequence[StoredSpectra]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each spectrum, with its ``flags``, and a row for each value that was retrieved."""
    attempts, values = [], []
    for batch in batches:
        if not len(batch.spectra):
            continue
        result = method(batch.spectra)
        attempts.append(batch.rows.assign(flags=flag_words(result.flags)))
        for one in result.outputs.values():
            product = {"quantity": one.quantity, "wavelength": one.wavelength, "unit": one.unit}
            values.append(batch.rows[["id"]].assign(**product, value=one.values, uncertainty=one.uncertainty))
    kinds = retrievals.VALUE_COLUMNS
    found = pd.concat([part.astype(kinds) for part in values or [pd.DataFrame(columns=list(kinds))]])
    found = found[np.isfinite(found["value"])].drop_duplicates(["id", "quantity", "wavelength"])
    tried = pd.concat(attempts or [pd.DataFrame(columns=["id", "flags"])], ignore_index=True)
    return tried, found.sort_values("id", kind="stable", ignore_index=True)
