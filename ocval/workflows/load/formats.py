"""Finding the files under the user's paths, and the installed loader for each."""

import logging
import os
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from ocval.records import Loader
from ocval.source import Source
from ocval.store.db.sqlite_file import handles

_log = logging.getLogger(__name__)


@cache
def loaders() -> dict[str, Loader]:
    """Every loader by name, in the order in which they are tried."""
    found: list[Loader] = []
    for entry in entry_points(group="ocval.loaders"):
        try:
            found.append(entry.load())
        except (ImportError, AttributeError) as error:
            _log.warning("The loader '%s' is installed but cannot be used: %s.", entry.name, error)
    return {loader.name: loader for loader in sorted(found, key=lambda one: (-one.priority, one.name))}


def recognise(source: Source) -> Loader | None:
    """Raises ``InputError`` for a file that cannot be read, which is not the same as an unknown one."""
    if source.path.is_dir():
        return folder_loader(source.path)
    if not source.head:
        return None
    return next((loader for loader in loaders().values() if loader.recognise(source)), None)


def folder_loader(path: Path) -> Loader | None:
    """The loader that takes this folder as one product, if any does."""
    return next(
        (one for one in loaders().values() if one.recognise_folder and one.recognise_folder(path)), None
    )


def expand(paths: Iterable[Path]) -> list[tuple[Path, bool]]:
    """Each file, and whether the user named it. Hidden files, ``__MACOSX`` and open stores are left out."""
    files: dict[Path, bool] = {}
    for path in paths:
        if not path.is_dir() or folder_loader(path):
            files[path] = True
            continue
        seen = {path.resolve()}
        # A folder that cannot be listed is passed on as a file, so that it fails with the reason.
        walk = os.walk(
            path, followlinks=True, onerror=lambda error: files.setdefault(Path(error.filename), True)
        )
        for folder, subfolders, names in walk:
            subfolders[:] = [
                name for name in _visible(subfolders) if Path(folder, name).resolve() not in seen
            ]
            seen.update(Path(folder, name).resolve() for name in subfolders)
            products = [name for name in subfolders if folder_loader(Path(folder, name))]
            subfolders[:] = [name for name in subfolders if name not in products]
            for name in _visible(names + products):
                if not is_open_store(Path(folder, name)):
                    files.setdefault(Path(folder, name), False)
    return list(files.items())


def is_open_store(path: Path) -> bool:
    """Whether this is an SQLite database in use, or its log, decided without opening it.

    Closing any handle on a file drops all of a process's locks on it. Another process would then assume that
    it is the store's last user, and delete the log that this one still writes to.
    """
    store = re.sub(r"-(wal|shm|journal)$", "", os.path.realpath(path))
    # With a rollback journal, nothing lies beside the store between transactions.
    return bool(handles(Path(store))) or any(os.path.lexists(store + log) for log in ("-shm", "-journal"))


def _visible(names: Iterable[str]) -> list[str]:
    return sorted(name for name in names if not name.startswith((".", "~$")) and name != "__MACOSX")
