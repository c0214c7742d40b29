"""Level-3 maps on disk: choosing them, by name or from the store, and reading parts of them."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.common.files import about_file
from ocval.common.filters import Filters
from ocval.core.validation.versions import Version, map_summary, outranked
from ocval.errors import InputError, UsageError
from ocval.records import Grid
from ocval.source import Source
from ocval.store.db.database import Store
from ocval.store.queries import files
from ocval.workflows.load import formats
from ocval.workflows.load.formats import expand

_log = logging.getLogger(__name__)
_FILTERS = ("sensor", "source", "year", "start", "end", "bbox")
_STORE_FILTERS = ("run", "as_of")


@dataclass(frozen=True, eq=False)
class MapFile:
    path: Path
    name: str
    format: str
    size: int
    sha256: str
    simulated: bool
    grid: Grid
    read_rows: Callable[[Source, str, slice], NDArray[np.float32]]
    header: dict[str, Any]

    def sample(self, product: str, lat: Floats, lon: Floats) -> Floats:
        """The value of the cell at each latitude and longitude, as (lat, lon); NaN outside the map."""
        west = self.grid.lon_edges.min()
        rows, on_lat = _cells(self.grid.lat_edges, lat)
        columns, on_lon = _cells(self.grid.lon_edges, (lon - west) % 360 + west)
        with about_file(Source(self.path).label):
            block = self.read_rows(Source(self.path), product, slice(rows.min(), rows.max() + 1))
        values: Floats = block[rows - rows.min()].take(columns, axis=1).astype(np.float64)
        values[~on_lat] = values[:, ~on_lon] = np.nan
        return values


def _cells(edges: Floats, places: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    cell = np.floor((places - edges[0]) / (edges[1] - edges[0])).astype(np.intp)
    nearest = cell.clip(0, len(edges) - 2)
    return nearest, nearest == cell


def choose_maps(store: Store, filters: Filters, paths: Sequence[Path]) -> list[MapFile]:
    """The maps that pass the filters, from ``paths`` or else from the store. Versions count once."""
    allowed = _FILTERS if paths else _FILTERS + _STORE_FILTERS
    if unsupported := [name for name in filters.in_use() if name not in allowed]:
        raise UsageError(
            f"The filter {unsupported[0]} does not apply to these maps. Use {', '.join(allowed)}."
        )
    found = _named(paths, filters) if paths else _loaded(store, filters)
    return _one_version_each(list({file.sha256: file for file in found}.values()))


def _one_version_each(maps: list[MapFile]) -> list[MapFile]:
    versions = {n: Version.of_map(n, file.name, file.header) for n, file in enumerate(maps)}
    left_out: set[int] = set()
    for loser, winner in outranked(versions).itertuples(index=False):
        if not left_out & {loser, winner} and versions[loser].products <= versions[winner].products:
            left_out.add(loser)
            _log.warning("%s is left out: %s is another version of it.", maps[loser].name, maps[winner].name)
    return [file for n, file in enumerate(maps) if n not in left_out]


def _named(paths: Sequence[Path], filters: Filters) -> Iterator[MapFile]:
    for path, named in expand(paths):
        with about_file(Source(path).label):
            file = _open(path)
            if file is None and named:
                raise InputError("it is not a Level-3 map", "Name a mapped netCDF file (L3m)")
        if file and _passes(filters, file.name, file.grid.sensor, file.grid.start, file.grid.end):
            yield file


def _loaded(store: Store, filters: Filters) -> Iterator[MapFile]:
    with store.as_of(filters.as_of).reading() as connection:
        rows = files.maps(connection, filters)
    for row in rows.itertuples():
        if not _passes(filters, row.name, row.sensor, *map(datetime.fromisoformat, (row.start, row.end))):
            continue
        path = Path(row.path)
        with about_file(Source(path).label):
            if not path.exists():
                raise InputError(
                    "the map is no longer there", "Put it back, or 'ocval load' it from its new place"
                )
            if (file := _open(path)) is None or file.sha256 != row.sha256:
                raise InputError("the map has changed since it was loaded", "Restore it, or withdraw it")
        yield file


def _open(path: Path) -> MapFile | None:
    source = Source(path)
    # Reading a pipe or a device could block for ever.
    loader = None if path.exists() and not path.is_file() else formats.recognise(source)
    if not (loader and loader.read_rows and (records := loader.read(source)).grid):
        return None
    return MapFile(
        path,
        source.name,
        loader.name,
        source.size,
        source.sha256,
        records.simulated,
        records.grid,
        loader.read_rows,
        records.header | {"map": map_summary(records.grid)},
    )


def _passes(filters: Filters, name: str, sensor: str, start: datetime, end: datetime) -> bool:
    """A map is dated by the middle of its period, because NASA's data days overlap two calendar days."""
    middle = start + (end - start) / 2
    sensors = tuple(f"{one.lower()}-" for one in filters.sensor)
    return (
        (not sensors or f"{sensor.lower()}-".startswith(sensors))
        and (not filters.source or name.lower() in map(str.lower, filters.source))
        and (not filters.year or middle.year in filters.year)
        and (filters.start or middle) <= middle <= (filters.end or middle)
    )
