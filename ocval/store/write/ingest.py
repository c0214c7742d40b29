"""Writing one file and its records. The caller holds the transaction."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from ocval import records
from ocval.errors import InputError
from ocval.records import FinishedMatchups, Flag, Loader, Records, Samples
from ocval.source import Source
from ocval.store.db import bulk
from ocval.store.models import (
    FileSketch,
    Granule,
    Matchup,
    MatchupInput,
    MatchupValue,
    Measurement,
    Observation,
    SourceFile,
)
from ocval.store.write import calibrations, recordings, runs, stations


def add_file(
    connection: sa.Connection, source: Source, loader: Loader, records: Records, parts: Iterable[Samples]
) -> int:
    """Store a file and its records under a new run, and return the file's key."""
    run = runs.start_run(connection, "load", source.options.given())
    content = None if records.granule or records.grid else source.original
    file = _add_source(
        connection,
        source,
        content,
        run_id=run,
        format=loader.name,
        simulated=records.simulated,
        header=records.header | ({"outline": records.granule.outline} if records.granule else {}),
    )
    runs.add_inputs(connection, run, [file])
    if records.granule:
        _add_granule(connection, records.granule, file)
    for number, part in enumerate(parts):
        observations = add_samples(connection, part, file, run)
        if records.matchups and number == 0:
            _add_finished_matchups(connection, records.matchups, observations, run)
    for calibration in records.calibrations:
        calibrations.add_calibration(connection, calibration, file, run)
    calibrations.add_definitions(connection, records.definitions, file)
    calibrations.add_tables(connection, records.tables, file)
    if records.recording:
        recordings.add_recording(connection, records.recording, file, raw=loader.decode is not None)
    return file


def keep_file(connection: sa.Connection, source: Source, format: str, run: int, simulated: bool) -> int:
    """Store only the bytes of a file that a run worked from, and return its key."""
    return _add_source(
        connection, source, source.original, run_id=run, format=format, simulated=simulated, header={}
    )


def _add_source(connection: sa.Connection, source: Source, content: bytes | None, **values: Any) -> int:
    if content is None:
        _require_findable(source)
    values |= {"sha256": source.sha256, "name": source.name, "path": source.location, "size": source.size}
    values["content"] = None if content is None else zlib.compress(content, 3)
    return bulk.add_row(connection, SourceFile, **values)


def _require_findable(source: Source) -> None:
    if source.location != str(source.path.resolve()):
        raise InputError(
            "its path is not valid text, so it could not be found again", "Rename it or its folder"
        )


def relocate(connection: sa.Connection, source: Source) -> None:
    """Note the new place of a file that has moved."""
    _require_findable(source)
    same = SourceFile.sha256 == source.sha256
    connection.execute(sa.update(SourceFile).where(same).values(path=source.location, size=source.size))


def mark_simulated(connection: sa.Connection, file: int) -> None:
    """For a file that is being loaded, and says so only in its rows."""
    connection.execute(sa.update(SourceFile).where(SourceFile.id == file).values(simulated=True))


def set_sketch(connection: sa.Connection, file: int, hashes: Mapping[str, NDArray[np.int64]]) -> None:
    """Store hashes in place of the file's earlier ones of the same kinds."""
    connection.execute(
        sa.delete(FileSketch).where(FileSketch.source_file_id == file, FileSketch.kind.in_(hashes))
    )
    for kind, values in hashes.items():
        bulk.insert(
            connection, FileSketch, pd.DataFrame({"hash": values, "kind": kind, "source_file_id": file})
        )


def add_samples(connection: sa.Connection, samples: Samples, file: int, run: int) -> pd.DataFrame:
    """Store samples and return their observations, with ``id`` and ``station_id``."""
    rows = samples.observations.assign(date_only=_date_only(samples))
    observations = rows.drop(columns=["cruise", "station", "date_only", "cast"]).assign(
        ctd_cast=_plain_number(rows["cast"]),
        bottle=_plain_number(rows["bottle"]),
        station_id=stations.assign(connection, rows),
        source_file_id=file,
        run_id=run,
    )
    keys = bulk.add_rows(connection, Observation, observations)
    if len(keys):
        runs.count_change(connection, Observation.id.between(int(keys[0]), int(keys[-1])))
    measurements = samples.measurements.sort_values("observation", kind="stable")
    bulk.add_rows(connection, Measurement, _link(measurements, "observation", keys))
    return observations.assign(id=keys)


def _date_only(samples: Samples) -> NDArray[np.bool_]:
    flagged = samples.measurements.dropna(subset="flag")
    untimed = flagged["observation"][flagged["flag"].str.contains(Flag.NO_TIME.value, regex=False)]
    return np.isin(np.arange(len(samples.observations)), untimed)


def _plain_number(labels: pd.Series) -> pd.Series:
    """``005``, ``5.0`` and ``5`` are one cast or bottle."""
    return labels.str.strip().str.lower().str.replace(r"^0*(\d+?)(\.0*)?$", r"\1", regex=True)


def _link(rows: pd.DataFrame, column: str, keys: NDArray[np.int64]) -> pd.DataFrame:
    """Replace a column of row numbers by the keys that those rows were given."""
    return rows.drop(columns=column).assign(**{f"{column}_id": keys[rows[column].to_numpy()]})


def _add_finished_matchups(
    connection: sa.Connection, finished: FinishedMatchups, observations: pd.DataFrame, run: int
) -> None:
    samples = observations.iloc[finished.matchups["observation"]].reset_index(drop=True)
    matchups = finished.matchups.drop(columns="observation").assign(
        run_id=run,
        station_id=samples["station_id"],
        satellite_time=samples["time"] + pd.to_timedelta(finished.matchups["time_difference"], unit="s"),
    )
    keys = bulk.add_rows(connection, Matchup, matchups)
    bulk.insert(connection, MatchupInput, pd.DataFrame({"matchup_id": keys, "observation_id": samples["id"]}))
    values = finished.values.sort_values("matchup", kind="stable")
    values = values.assign(observation_id=samples["id"].to_numpy()[values["matchup"]])
    bulk.add_rows(connection, MatchupValue, _link(values, "matchup", keys))


def _add_granule(connection: sa.Connection, granule: records.Granule, file: int) -> None:
    bulk.add_row(
        connection,
        Granule,
        source_file_id=file,
        sensor=granule.sensor,
        processing_version=granule.processing_version,
        start_time=granule.start_time.astype("datetime64[us]").item(),
        end_time=granule.end_time.astype("datetime64[us]").item(),
        footprint=zlib.compress(np.packbits(granule.footprint).tobytes()),
        layers=[astuple(layer) for layer in granule.layers],
        flag_masks=granule.flag_masks,
        flag_angles=granule.flag_angles,
    )
