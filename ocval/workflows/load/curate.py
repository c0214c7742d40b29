"""``flag`` and ``withdraw``: exclude measurements or files. Both are recorded, and can be undone."""

import logging
from collections.abc import Collection, Iterable

from ocval.common.progress import Progress, silent
from ocval.errors import OcvalError, UsageError
from ocval.store.db import history
from ocval.store.db.database import Connection, Store
from ocval.store.queries import files, insitu
from ocval.store.write import curation, withdrawals
from ocval.store.write.settle import settle
from ocval.workflows.load.decode import decode_waiting
from ocval.workflows.load.granules import check_restoring_granule, kept_versions
from ocval.workflows.load.versions import check_restoring

_log = logging.getLogger(__name__)


def flag(store: Store, ids: Iterable[int], reason: str, *, undo: bool = False) -> int:
    """Mark measurements as bad, or as good again. Returns the run."""
    if not (reason.strip() or undo):
        raise UsageError("Say why the values are bad, with --reason.")
    keys = {int(key) for key in ids}
    store.prepare(create=False)
    with store.writing() as connection:
        if unknown := [key for key in keys if not 0 < key < 2**63] or insitu.unknown_ids(connection, keys):
            raise OcvalError(
                f"No measurement has the id {unknown[0]}. 'ocval query measurements' prints the ids."
            )
        run = curation.review(connection, keys, reason.strip(), bad=not undo)
        settle(connection, run - 1)
    return run


def withdraw(
    store: Store, words: Iterable[str], reason: str = "", *, undo: bool = False, progress: Progress = silent
) -> tuple[list[str], dict[str, int]]:
    """Take files out of use, or put them back, by id, name or path.

    Returns their names, and how many rows of each kind went out of use with them.
    """
    store.prepare(create=False)
    with store.writing() as connection:
        since = history.newest_run(connection)
        chosen = {file.id: file for file in (_one_file(connection, name, withdrawn=undo) for name in words)}
        if undo:
            _restore(connection, chosen.values(), reason)
        else:
            for file in chosen.values():
                curation.withdraw(connection, file.id, reason)
        settle(connection, since)
        counts = withdrawals.superseded_since(connection, since)
    with store.writing_often():
        decode_waiting(store, progress, since)
    return [file.name for file in chosen.values()], counts


def _restore(connection: Connection, chosen: Collection[files.StoredFile], reason: str) -> None:
    """Versions that are restored together may both be in use, but identical files may not."""
    for file in chosen:
        _check_unique(connection, file)
        check_restoring(connection, file)
        check_restoring_granule(connection, file.id)
    for file in chosen:
        _check_unique(connection, file)
        curation.restore(connection, file.id, reason)
    for warning in kept_versions(connection, [file.id for file in chosen]):
        _log.warning("%s", warning)


def _check_unique(connection: Connection, file: files.StoredFile) -> None:
    duplicate = files.with_content(connection, file.sha256)
    if duplicate and not duplicate.withdrawn:
        raise OcvalError(f"{file.name} is in use already, as file {duplicate.id}. Withdraw that first.")


def _one_file(connection: Connection, name: str, *, withdrawn: bool) -> files.StoredFile:
    known = files.named(connection, name)
    if not known:
        raise OcvalError(f"No file in the store is '{name}'. 'ocval query files' lists them.")
    matching = [file for file in known if file.withdrawn == withdrawn]
    if not matching:
        raise OcvalError(f"{name} is not withdrawn." if withdrawn else f"{name} is withdrawn already.")
    if len(matching) > 1:
        raise OcvalError(
            f"'{name}' matches the files {', '.join(str(file.id) for file in matching)}. Give one id."
        )
    return matching[0]
