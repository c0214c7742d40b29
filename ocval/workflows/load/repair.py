"""Repairing what the store holds of a file, when the same file is loaded again."""

import logging

from ocval.common.load_options import LoadOptions
from ocval.common.settings import build
from ocval.records import Loader
from ocval.source import Source
from ocval.store.db.database import Connection, Store
from ocval.store.maintenance import repair
from ocval.store.queries.files import StoredFile
from ocval.workflows.load.decode import earlier_frames

_log = logging.getLogger(__name__)


def repair_file(store: Store, source: Source, loader: Loader, known: StoredFile) -> bool:
    """Return whether something was damaged, and all of it is repaired."""
    with store.reading() as connection:
        damage = repair.damage_of(connection, known.id)
    if not damage:
        return False
    as_loaded = Source(source.path, build(LoadOptions, known.options))
    with store.writing() as connection:
        _restore(connection, known.id, damage, as_loaded, loader)
        left = repair.damage_of(connection, known.id)
    if left:
        _log.warning(
            "%s: The store's copy of its arrays is damaged, and the file now gives other arrays. "
            "Return to a backup, or withdraw the file.",
            source.label,
        )
    return not left


def _restore(
    connection: Connection, file: int, damage: repair.Damage, source: Source, loader: Loader
) -> None:
    if damage.content:
        repair.restore_content(connection, file, source.original)
    if damage.boxes and loader.open_swath:
        with loader.open_swath(source) as swath:
            repair.restore_boxes(connection, damage.boxes, swath)
    if not (damage.footprints or damage.tables or damage.streams):
        return
    records = loader.read(source)
    if damage.footprints and records.granule:
        repair.restore_footprint(connection, damage.footprints[0], records.granule)
    if damage.tables:
        repair.restore_tables(connection, file, damage.tables, records.tables)
    if damage.streams and (recording := records.recording):
        for frames in earlier_frames(connection, loader, source.data) if loader.decode else [recording]:
            repair.restore_streams(connection, damage.streams, frames)
            if not repair.damage_of(connection, file).streams:
                break
