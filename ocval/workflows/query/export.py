"""``export``: gather what is to be written out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.filters import Filters
from ocval.errors import OcvalError
from ocval.records import Boxes, Granule
from ocval.source import Source
from ocval.store import queries
from ocval.store.db.database import Store
from ocval.store.lineage import evidence
from ocval.store.lineage.evidence import Evidence
from ocval.store.queries import granules, insitu
from ocval.store.queries.files import original_bytes
from ocval.workflows.query.listings import query

_SHORTEST_HASH = 8


@dataclass(frozen=True)
class GranuleBoxes:
    """Boxes of one size from one granule, and the match-up that each belongs to."""

    granule: Granule
    matchups: NDArray[np.int64]
    boxes: Boxes


@dataclass(frozen=True)
class Original:
    name: str
    #: The bytes, or the path of a granule.
    content: bytes | Path


def gather_rows(store: Store, kind: str, filters: Filters, *, everything: bool = False) -> pd.DataFrame:
    """The rows of ``query``. It is an error if there are none."""
    return _require_rows(query(store, kind, filters, everything=everything), kind, filters)


def gather_measured(store: Store, filters: Filters, *, everything: bool = False) -> pd.DataFrame:
    """The rows of ``query measurements``, without those that an algorithm retrieved."""
    rows = query(store, "measurements", filters, everything=everything)
    with store.as_of(filters.as_of).reading() as connection:
        retrieved = rows["observation"].isin(insitu.retrieved_observations(connection))
    return _require_rows(rows[~retrieved].reset_index(drop=True), "measurements", filters)


def gather_samples(store: Store, filters: Filters) -> tuple[pd.DataFrame, Evidence]:
    """Measurements with the text fields of their observations, and their provenance."""
    with store.as_of(filters.as_of).reading() as connection:
        values = _require_rows(insitu.measurements(connection, filters), "measurements", filters)
        observations = values["observation"].unique()
        texts = insitu.observation_texts(connection, observations)
        added = ["observation", *texts.columns.difference(values.columns)]
        return values.merge(texts[added], on="observation"), evidence.gather(connection, observations)


def gather_boxes(store: Store, matchups: pd.Series) -> list[GranuleBoxes]:
    found = []
    with store.reading() as connection:
        kept = granules.boxes_of(connection, matchups.unique())
        for (key, size), own in kept.groupby(["granule_id", "size"]):
            granule = granules.get(connection, int(key)).record
            keys, positions = np.unique(own["box_id"].to_numpy(np.int64), return_inverse=True)
            distinct = granules.read_boxes(connection, keys, len(granule.layers), int(size))
            boxes = Boxes(**{name: array[positions] for name, array in vars(distinct).items()})
            found.append(GranuleBoxes(granule, own["id"].to_numpy(np.int64), boxes))
    return found


def gather_original(store: Store, key: str) -> Original:
    """Find a file by its name, else its id, else the start of its SHA-256."""
    with store.reading() as connection:
        file = _one_file(queries.rows(connection, "files", Filters(), everything=True), key)
        content = original_bytes(connection, int(file["id"]))
    if content is not None:
        return Original(file["name"], content)
    path = Path(file["path"])
    if not path.exists():
        raise OcvalError(f"The granule is no longer at {path}. Load it from where it is now.")
    if Source(path).sha256 != file["sha256"]:
        raise OcvalError(f"{path} has changed since it was loaded, and the store keeps no copy of a granule.")
    return Original(file["name"], path)


def _one_file(files: pd.DataFrame, key: str) -> pd.Series:
    tests = (
        files["name"] == key,
        files["name"].str.lower() == key.lower(),
        files["id"].astype("str") == key,
        files["sha256"].str.startswith(key.lower()) & (len(key) >= _SHORTEST_HASH),
    )
    found = next((files[test] for test in tests if test.any()), None)
    if found is None:
        raise OcvalError(f"No stored file has the name, id or hash '{key}'. 'ocval query files' lists them.")
    if len(found) > 1:
        ids = ", ".join(found["id"].astype("str"))
        raise OcvalError(f"{len(found)} stored files match '{key}'. Give one of their ids: {ids}.")
    return found.iloc[0]


def _require_rows(rows: pd.DataFrame, kind: str, filters: Filters) -> pd.DataFrame:
    if rows.empty:
        wanted = "; ".join(f"{name} {value}" for name, value in filters.in_use().items())
        raise OcvalError(f"There are no {kind} to export{f' with {wanted}' if wanted else ''}.")
    return rows
