"""Keeping the streams of each stored raw file equal to what the frame definitions in use give."""

import gzip
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from ocval.common import revisions
from ocval.common.memory import out_of_memory
from ocval.common.progress import Progress
from ocval.core.samples.sketch import Sketch
from ocval.errors import InputError
from ocval.raw_records import FIELDS, Recording, Stream
from ocval.records import Loader
from ocval.source import GZIP_MAGIC
from ocval.store.db.damage import Damaged
from ocval.store.db.database import Connection, Store
from ocval.store.queries import files, instruments
from ocval.store.queries.instruments import StoredDefinition
from ocval.store.write import decodings, ingest, processings, recordings, runs
from ocval.store.write.decodings import UNRECORDED, RawFile, State
from ocval.workflows.load import formats
from ocval.workflows.load.definitions import Definitions, RankedDefinitions
from ocval.workflows.load.versions import resolve_versions

_log = logging.getLogger(__name__)

#: The settings that the user gave, by cast.
Overrides = Mapping[int, Mapping[str, Any]]
#: Decoding can move a file to another cast, and another program may change the definitions meanwhile.
_MAX_PASSES = 3
#: Nominal wavelengths this close [nm] select the same channels of a calibration.
_SAME_CHANNEL_NM = 0.5


class Decoder:
    """The raw files and definitions of one moment. ``overrides`` take the place of those that casts keep."""

    def __init__(self, connection: Connection, overrides: Overrides | None = None) -> None:
        self.files = {file.id: file for file in decodings.raw_files(connection)}
        self._definitions = Definitions(connection)
        kept = {cast.id: cast.overrides or {} for cast in processings.casts(connection)}
        self._overrides = {**kept, **(overrides or {})}
        self._starts = {file.state.start_time: file.cast_id for file in self.files.values() if file.cast_id}

    def due(self) -> list[RawFile]:
        """The files to decode. Those with a cast come first, so that it does not pass to a copy."""
        found = [file for file in self.files.values() if self._is_due(file)]
        return sorted(found, key=lambda file: file.cast_id is None)

    def awaits(self, connection: Connection, file: RawFile) -> bool:
        """Whether the file's streams may differ from those that decoding would give now."""
        if file.state.fingerprint != UNRECORDED or revisions.revision("decoding") > 1:
            return self._is_due(file)
        if self._definitions.leave_no_choice(file.state.depends_on):
            return False
        try:
            recording, _ = self.decode(*_original(connection, file), file)
        except _Undecodable:
            return True
        return not _gives_same_results(connection, recording, file.id)

    def definitions_of(self, file: RawFile) -> list[StoredDefinition]:
        """Those that gave the file's streams. Of several with one layout, the one that now ranks first."""
        ranked = self._ranking(file, file.state).by_layout
        return [ranked[layout] for layout in file.state.layouts if layout in ranked]

    def definitions_with(self, calibration: int) -> list[StoredDefinition]:
        return self._definitions.of_calibration.get(calibration, [])

    def decode(self, loader: Loader, data: bytes, file: RawFile) -> tuple[Recording, State]:
        """Definitions are ranked by the file's time, which is known only after a first decoding."""
        state = file.state
        for _ in range(2):
            offered = self._ranking(file, replace(state, depends_on=".*")).by_layout.values()
            try:
                assert loader.decode
                recording = loader.decode(data, [one.record for one in offered])
            except InputError as error:
                recording, state = Recording(), replace(state, layouts=[], failure=str(error))
                break
            guess = replace(state, depends_on=recording.depends_on)
            layouts = sorted({instruments.layout_hash(one) for one in recording.definitions})
            state = State(recording.depends_on, _start(recording) or state.start_time, None, layouts)
            if self._ranking(file, state).fingerprint == self._ranking(file, guess).fingerprint:
                break
        return recording, replace(state, fingerprint=self._ranking(file, state).fingerprint)

    def _is_due(self, file: RawFile) -> bool:
        return file.state.fingerprint != self._ranking(file, file.state).fingerprint

    def _ranking(self, file: RawFile, state: State) -> RankedDefinitions:
        # A copy follows the settings of its original, and so stays a copy.
        cast = file.cast_id or (self._starts.get(state.start_time) if state.start_time else None)
        return self._definitions.ranking(
            state.depends_on, state.start_time, self._overrides.get(cast or 0, {})
        )


def decode_waiting(store: Store, progress: Progress, since: int, overrides: Overrides | None = None) -> None:
    """Decode the raw files that are new, or whose definitions have changed.

    ``since`` is the newest run before the command. Changes join the command's last run, if it has one.
    """
    run = newest if (newest := store.newest_run()) > since else None
    skipped: set[int] = set()
    for _ in range(_MAX_PASSES):
        with store.reading() as connection:
            decoder = Decoder(connection, overrides)
        if not (due := [file for file in decoder.due() if file.id not in skipped]):
            return
        for file in progress(due, "Decoding"):
            try:
                with store.reading() as connection:
                    loader, data = _original(connection, file)
                recording, state = decoder.decode(loader, data, file)
            except (_Undecodable, MemoryError) as error:
                cause = out_of_memory() if isinstance(error, MemoryError) else error
                _log.warning("%s cannot be decoded: %s", file.name, cause)
                skipped.add(file.id)
                continue
            with store.writing() as connection:
                run, warnings = _store(connection, file, loader, recording, state, run)
            for warning in warnings:
                _log.warning("%s: %s", file.name, warning)


def decode_new(connection: Connection, loader: Loader, data: bytes) -> Recording:
    """The frames of a raw file that is not stored yet."""
    recording, state = Decoder(connection).decode(loader, data, RawFile(0, "", None, State()))
    if state.failure:
        raise InputError(f"it cannot be decoded: {state.failure.rstrip('.')}")
    return recording


def earlier_frames(connection: Connection, loader: Loader, data: bytes) -> Iterator[Recording]:
    """The frames that a raw file gives now, and then those that it gave after each definition was loaded."""
    now = decode_new(connection, loader, data)
    yield now
    known = [one.record for one in reversed(instruments.definitions(connection))]
    known = [one for one in known if re.fullmatch(now.depends_on, one.frame_type)]
    for first in range(len(known)):
        with suppress(InputError):
            assert loader.decode
            yield loader.decode(data, known[first:])


class _Undecodable(Exception):
    """The stored bytes or their loader cannot be had, so the file goes on waiting."""


def _original(connection: Connection, file: RawFile) -> tuple[Loader, bytes]:
    try:
        _, format, content = recordings.original(connection, file.id)
    except Damaged as error:
        raise _Undecodable(str(error)) from error
    loader = formats.loaders().get(format)
    if loader is None or loader.decode is None:
        raise _Undecodable(f"no loader for the format {format} is installed.")
    return loader, gzip.decompress(content) if content.startswith(GZIP_MAGIC) else content


def _store(
    connection: Connection, file: RawFile, loader: Loader, recording: Recording, state: State, run: int | None
) -> tuple[int | None, list[str]]:
    """Return the run, which is started only for a change, and the warnings."""
    if [now.state for now in decodings.raw_files(connection, file.id)] != [file.state]:
        return run, []  # another program has decoded or withdrawn it
    decodings.update(connection, file.id, state)
    if file.state.fingerprint == UNRECORDED and _gives_same_results(connection, recording, file.id):
        return run, []
    if state.failure and file.cast_id:
        # With frames that wait for a definition, the file keeps its cast.
        lost = {stream.instrument for stream in recordings.of_file(connection, file.id)}
        recording.undecoded = sorted(lost.union(recordings.undecoded(connection, file.id)[file.id]))
    own_run = cache(lambda: runs.continue_run(connection, run, "decode", {}))
    changed = recordings.set_streams(connection, recording, file.id, own_run)
    if state.failure:
        warnings = [f"It cannot be decoded: {state.failure}"]
    elif changed:
        copied = recordings.copy_of(connection, recording, file.id)
        duplicates = _sketch(connection, recording, file.id, file.name, loader.name)
        warnings = remarks(recording, copied) + ([] if copied else duplicates)
    else:
        warnings = []
    return own_run() if changed else run, warnings


def _start(recording: Recording) -> datetime | None:
    timed = [stream for stream in recording.streams if len(stream.time)]
    lights = [stream for stream in timed if stream.spectra is not None and not stream.shutter]
    return min(
        (stream.time.min().astype("datetime64[us]").item() for stream in lights or timed), default=None
    )


def _gives_same_results(connection: Connection, recording: Recording, file: int) -> bool:
    """Whether the stored streams differ from these at most in what processing does not use.

    ocval 0.1.0 took the definition that was loaded last, whatever its date. Its results stay current if that
    made no difference to them.
    """
    stored = {(one.instrument, one.shutter): one for one in recordings.of_file(connection, file)}
    fresh = {(one.instrument, one.shutter): one for one in recording.streams}
    if stored.keys() != fresh.keys() or recording.undecoded != recordings.undecoded(connection, file).get(
        file
    ):
        return False
    try:
        return all(_alike(recordings.read(connection, stored[key]), fresh[key]) for key in fresh)
    except Damaged:
        return False


def _alike(a: Stream, b: Stream) -> bool:
    def close(x: Any, y: Any, within: float = 0) -> bool:
        if x is None or y is None:
            return x is y
        return x.shape == y.shape and np.allclose(x, y, rtol=0, atol=within, equal_nan=True)

    return (
        (a.quantity, a.calibrated, a.full_scale) == (b.quantity, b.calibrated, b.full_scale)
        and np.array_equal(a.time, b.time)
        and close(a.spectra, b.spectra)
        and close(a.wavelengths, b.wavelengths, 0 if a.calibrated else _SAME_CHANNEL_NM)
        and all(close(a.fields.get(name), b.fields.get(name)) for name in FIELDS)
    )


def _sketch(connection: Connection, recording: Recording, file: int, name: str, format: str) -> list[str]:
    """Store hashes of the frames, to recognise later versions. The file is stored already, so only warn."""
    sketch, compared = Sketch(), "samples" in files.sketch(connection, file)
    sketch.add_recording(recording)
    warnings = [] if compared else resolve_versions(connection, name, format, sketch, "keep")
    if sketch.hashes:
        ingest.set_sketch(connection, file, sketch.hashes)
    return warnings


def remarks(recording: Recording, copied: str | None) -> list[str]:
    """Warnings about a recording that has been stored."""
    found = []
    if damaged := [
        f"{stream.damaged:,} of {stream.instrument}" for stream in recording.streams if stream.damaged
    ]:
        found.append(f"Damaged frames were skipped: {', '.join(damaged)}.")
    if recording.undecoded:
        found.append(
            f"No definition fits the frames {', '.join(recording.undecoded)}. Load their .cal or .tdf files."
        )
    if copied:
        found.append(f"It holds the same frames as {copied}, so it makes no second cast.")
    return found
