"""Unpacking stored raw files into frames, once their frame definitions are loaded."""

import gzip
import logging

from ocval.common.progress import Progress
from ocval.core.samples.sketch import Sketch
from ocval.errors import InputError
from ocval.raw_records import Recording
from ocval.source import GZIP_MAGIC
from ocval.store.db.damage import Damaged
from ocval.store.db.database import Connection, Store
from ocval.store.queries import files, instruments
from ocval.store.write import ingest, recordings
from ocval.workflows.load import formats
from ocval.workflows.load.versions import resolve_versions

_log = logging.getLogger(__name__)


def decode_waiting(store: Store, progress: Progress) -> None:
    with store.reading() as connection:
        waiting = recordings.awaiting_decoding(connection)
        definitions = instruments.definitions(connection) if waiting else {}
    for file in progress(waiting, "Decoding"):
        try:
            with store.reading() as connection:
                name, format, content = recordings.original(connection, file)
        except Damaged as error:
            _log.warning("A file cannot be decoded. %s", error)
            continue
        loader = formats.loaders().get(format)
        if loader is None or loader.decode is None:
            _log.warning("%s cannot be decoded: no loader for the format %s is installed.", name, format)
            continue
        try:
            data = gzip.decompress(content) if content.startswith(GZIP_MAGIC) else content
            recording = loader.decode(data, list(definitions.values()))
        except InputError as error:
            _log.warning("%s cannot be decoded: %s", name, error)
            continue
        with store.writing() as connection:
            recordings.set_streams(connection, recording, file, max(definitions, default=0))
            copied = recordings.copy_of(connection, recording, file)
            duplicates = _sketch(connection, recording, file, name, format)
        for warning in remarks(recording, copied) + ([] if copied else duplicates):
            _log.warning("%s: %s", name, warning)


def _sketch(connection: Connection, recording: Recording, file: int, name: str, format: str) -> list[str]:
    """Store hashes of the frames, to recognise later versions. The file is stored already, so only warn."""
    sketch, compared = Sketch(), files.sketch(connection, file)
    sketch.add_recording(recording)
    warnings = [] if compared else resolve_versions(connection, name, format, sketch, "keep")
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
