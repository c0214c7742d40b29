"""``load``: read files and folders into the store. Each file is stored completely or not at all."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal

from ocval.common.digest import digest
from ocval.common.load_options import LoadOptions
from ocval.common.memory import out_of_memory
from ocval.common.progress import Progress, silent
from ocval.core.radiometry.history import conflicting
from ocval.core.samples.complete import complete
from ocval.core.samples.sketch import Sketch
from ocval.errors import InputError
from ocval.records import Column, Loader, Records, Samples
from ocval.source import Source
from ocval.store.db import history
from ocval.store.db.database import Connection, Store
from ocval.store.queries import files, instruments
from ocval.store.write import curation, exports, ingest, recordings
from ocval.store.write.settle import settle
from ocval.workflows.inputs import simulated
from ocval.workflows.load import formats
from ocval.workflows.load.decode import decode_new, decode_waiting, remarks
from ocval.workflows.load.definitions import conflicts
from ocval.workflows.load.formats import expand, is_open_store
from ocval.workflows.load.granules import choose_version, take_back
from ocval.workflows.load.own_files import OwnFile, is_seabass_export, refuse_own_netcdf, refuse_own_table
from ocval.workflows.load.repair import repair_file
from ocval.workflows.load.versions import Earlier, lost_flags, may_be_version, resolve_versions

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FileOutcome:
    file: str
    status: Literal["loaded", "readable", "unchanged", "skipped", "failed"]
    format: str | None = None
    message: str = ""
    columns: Sequence[Column] = ()


class FileReading:
    """A file's records. The counts, sketch and warnings are complete after ``samples`` is exhausted."""

    def __init__(self, loader: Loader, source: Source) -> None:
        self.records = loader.read(source)
        self.sketch = Sketch()
        self._options = source.options
        self._observations = self._measurements = 0
        if recording := self.records.recording:
            recording.cruise = source.options.cruise or recording.cruise
            self.sketch.add_recording(recording)
        if loader.decode:
            self.sketch.add_bytes(source.data)
        if not loader.kept_by_path:
            self.records.simulated |= simulated.says_so(source)

    def samples(self) -> Iterator[Samples]:
        """Each part in turn, completed with the values that follow from it, and checked."""
        records = self.records
        sensors = sorted(records.matchups.matchups["sensor"].unique()) if records.matchups else []
        for part in chain([records.samples] if records.samples else [], records.more_samples):
            if self._options.cruise:
                part.observations["cruise"] = self._options.cruise
            part, warnings = complete(
                part,
                coccolith_carbon=self._options.coccolith_carbon,
                calcite_backscattering=self._options.calcite_backscattering,
            )
            records.warnings += warnings
            records.simulated |= simulated.in_samples(part, records.header)
            self.sketch.add_samples(part, " ".join(sensors))
            self._observations += len(part.observations)
            self._measurements += len(part.measurements)
            yield part

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.records.warnings))

    def contents(self) -> str:
        records, parts = self.records, []
        if self._observations:
            parts.append(f"{self._observations:,} observations, {self._measurements:,} measurements")
        if records.matchups:
            parts.append(f"{len(records.matchups.matchups):,} match-ups")
        if granule := records.granule:
            parts.append(f"{granule.sensor} at {granule.start_time.astype('datetime64[s]')}Z")
        if grid := records.grid:
            period = f"{grid.start:%Y-%m-%d} to {grid.end:%Y-%m-%d}"
            parts.append(f"{grid.sensor} map of {', '.join(grid.products)}, {period}")
        if recording := records.recording:
            parts += [f"{len(s.time):,} frames of {s.instrument}" for s in recording.streams] or [
                "raw frames"
            ]
        if calibrated := dict.fromkeys(calibration.instrument for calibration in records.calibrations):
            parts.append(f"calibration of {', '.join(calibrated)}")
        elif records.definitions:
            parts.append(f"definition of {', '.join(one.frame_type for one in records.definitions)}")
        parts += [f"{table.kind} table ({table.name})" for table in records.tables]
        return ", ".join(parts or ["kept as it is"]) + (" (simulated)" if records.simulated else "")


def load(
    store: Store,
    paths: Iterable[Path],
    options: LoadOptions,
    *,
    earlier: Earlier = "refuse",
    progress: Progress = silent,
) -> Iterator[FileOutcome]:
    """Load each file, and yield its outcome. A bad file does not stop the others."""
    with store.writing_often():
        since = store.newest_run()
        found = expand(paths)
        given = {Path(Source(path).location) for path, _ in found} if earlier == "replace" else set()
        last: list[tuple[Path, bool]] = []
        handle = partial(_load_file, store, earlier, given)

        def sources_first(source: Source, loader: Loader) -> FileOutcome | None:
            if not is_seabass_export(source, loader):
                return handle(source, loader)
            last.append((source.path, True))
            return None

        yield from _each_file(found, options, sources_first, progress)
        decode_waiting(store, progress, since)
        with store.writing() as connection:
            settle(connection, since)
        if last:
            # Last, so that their sources are known, wherever those are among the files.
            yield from _each_file(last, options, handle, silent)
            with store.writing() as connection:
                settle(connection, since)


def preview(
    paths: Iterable[Path], options: LoadOptions, *, progress: Progress = silent
) -> Iterator[FileOutcome]:
    """Read each file to its end and yield how it was understood. No store is used."""
    return _each_file(expand(paths), options, _preview_file, progress)


def _each_file(
    found: list[tuple[Path, bool]],
    options: LoadOptions,
    handle: Callable[[Source, Loader], FileOutcome | None],
    progress: Progress,
) -> Iterator[FileOutcome]:
    for path, named in progress(found, "Loading"):
        source = Source(path, options)
        try:
            loader = _loader_for(source, named)
            if loader is None:
                yield FileOutcome(source.label, "skipped", None, "no known format")
            elif outcome := handle(source, loader):
                yield outcome
        except _OnlyCopies as copies:
            yield FileOutcome(source.label, "skipped", "seabass", str(copies))
        except MemoryError:
            yield FileOutcome(source.label, "failed", message=f"{source.label}: {out_of_memory()}")
        except InputError as error:
            if isinstance(error, OwnFile) and not named:
                yield FileOutcome(source.label, "skipped", None, error.cause)
                continue
            error.file = error.file or source.label
            yield FileOutcome(source.label, "failed", message=str(error))


def _loader_for(source: Source, named: bool) -> Loader | None:
    if is_open_store(source.path):
        raise InputError("it is a store in use", "Leave it out; 'ocval db copy' moves a store's contents")
    # Reading a pipe or a device could block for ever.
    special = source.path.exists() and not (source.path.is_file() or source.path.is_dir())
    is_file = source.path.is_file()
    if is_file:
        refuse_own_table(source)
    loader = None if special else formats.recognise(source)
    if is_file and not loader:
        refuse_own_netcdf(source)
    if loader or not named:
        return loader
    if not special and not source.head:
        raise InputError("the file is empty", "Copy or download it again")
    raise InputError(
        "its format is not known",
        "If it is a table, name its time, place and value columns with --column; "
        "the manual lists the formats",
    )


def _preview_file(source: Source, loader: Loader) -> FileOutcome:
    reading = FileReading(loader, source)
    for _ in reading.samples():
        pass
    _warn(source, reading.warnings)
    return FileOutcome(source.label, "readable", loader.name, reading.contents(), reading.records.columns)


def _load_file(
    store: Store, earlier: Earlier, given: set[Path], source: Source, loader: Loader
) -> FileOutcome:
    with store.reading() as connection:
        known = files.with_content(connection, source.sha256)
    if known and known.withdrawn and earlier == "replace" and loader.kept_by_path:
        with store.writing() as connection:
            ingest.relocate(connection, source)
            if (replaced := take_back(connection, known.id, given)) is not None:
                _warn(source, replaced)
                return FileOutcome(source.label, "loaded", loader.name, "in use again")
    if known and not (earlier == "replace" and _options_differ(source, known)):
        return _already_loaded(store, source, loader, known)
    reading = FileReading(loader, source)
    with store.writing() as connection:
        # Checked again under the lock: another process may be loading the same file.
        if files.with_content(connection, source.sha256) != known:
            return FileOutcome(source.label, "unchanged", loader.name, "already loaded")
        again = known is not None and not known.withdrawn
        if known and again:
            reading.records.warnings += lost_flags(connection, known.id)
            curation.withdraw(connection, known.id, "read again with other options")
        recording = frames = reading.records.recording
        # Raw frames are unpacked after all files are loaded. A likely new version is also unpacked now.
        if loader.decode and (
            may_be_version(connection, source.name, loader.name, reading.sketch) or earlier == "replace"
        ):
            frames = decode_new(connection, loader, source.data)
            reading.sketch.add_recording(frames)
        file = ingest.add_file(connection, source, loader, reading.records, reading.samples())
        if reading.records.simulated:
            ingest.mark_simulated(connection, file)
        used, warnings = (
            choose_version(connection, file, earlier, given) if loader.kept_by_path else (True, [])
        )
        is_export: bool | None = False
        if is_seabass_export(source, loader):
            warnings += (left_out := _leave_out_copies(connection, file, earlier))
            is_export = True if left_out else None
        # An exact copy of a cast makes no second one, so it cannot count twice. But a copy in the same
        # format may be meant to correct the header of the earlier file.
        copied = frames and not reading.records.samples and recordings.copy_of(connection, frames, file)
        harmless = copied and not (
            earlier == "replace" and (again or Path(copied).suffix == Path(source.name).suffix)
        )
        if not harmless or (copied and loader.decode and files.header_differs(connection, file, copied)):
            warnings += resolve_versions(
                connection, source.name, loader.name, reading.sketch, earlier, is_export=is_export
            )
        ingest.set_sketch(connection, file, reading.sketch.hashes)
        if recording and not loader.decode:
            recordings.set_streams(connection, recording, file, partial(history.newest_run, connection))
        warnings += _remarks(connection, loader, reading.records, file)
    _warn(source, [*reading.warnings, *warnings])
    contents = reading.contents() + ("" if used else "; stored, but not used")
    return FileOutcome(source.label, "loaded", loader.name, contents, reading.records.columns)


class _OnlyCopies(Exception):
    """An export has nothing that the store lacks. Raising this undoes its loading."""


def _leave_out_copies(connection: Connection, file: int, earlier: Earlier) -> list[str]:
    found = exports.copies(connection, file, withdrawn_since=None if earlier == "keep" else 0)
    in_use = exports.copies(connection, file, withdrawn_since=None) if found.observations else found
    if in_use.whole:
        raise _OnlyCopies(f"it is {found}, which the store already holds")
    if found.whole:
        raise _OnlyCopies(f"it is {found}, some of it withdrawn; --keep-both loads what is not in use")
    count = exports.supersede(connection, in_use, partial(history.newest_run, connection))
    return [f"It is {in_use}. Its samples that would count twice are left out: {count:,}."] if count else []


def _already_loaded(store: Store, source: Source, loader: Loader, known: files.StoredFile) -> FileOutcome:
    message = "already loaded"
    if known.withdrawn:
        message = f"withdrawn; 'ocval withdraw --undo {known.id}' restores it"
    if source.options.given() and _options_differ(source, known):
        _warn(source, ["It was loaded before with other options. To read it with these, add --replace."])
    if loader.kept_by_path and not _still_there(known.path, source):
        with store.writing() as connection:
            ingest.relocate(connection, source)
        message += "; its new place is noted"
    if repair_file(store, source, loader, known):
        message += "; the store's damaged copy is repaired"
    return FileOutcome(source.label, "unchanged", loader.name, message)


def _options_differ(source: Source, known: files.StoredFile) -> bool:
    return digest(source.options.given()) != digest(known.options)


def _still_there(earlier: Path, source: Source) -> bool:
    return earlier.exists() and (earlier.samefile(source.path) or Source(earlier).sha256 == source.sha256)


def _warn(source: Source, warnings: Iterable[str]) -> None:
    for warning in warnings:
        _log.warning("%s: %s", source.label, warning)


def _remarks(connection: Connection, loader: Loader, records: Records, file: int) -> Iterator[str]:
    """Warnings about conflicts between a file and those loaded before it."""
    if records.recording and not loader.decode:
        yield from remarks(records.recording, recordings.copy_of(connection, records.recording, file))
    if records.definitions:
        yield from conflicts(connection, file)
    for name in dict.fromkeys(calibration.instrument for calibration in records.calibrations):
        known = instruments.history(connection, name)
        for entry in known:
            if entry.source_file_id == file and (others := conflicting(entry, known)):
                yield (
                    f"Calibration {entry} of {name} differs from {', '.join(map(str, others))}, of the "
                    "same date. The one loaded last is used; choose with 'ocval process --calibration ID'."
                )
