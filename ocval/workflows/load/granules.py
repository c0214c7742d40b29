"""Keeping one version of each granule and Level-3 map in use."""

from collections.abc import Collection
from pathlib import Path

from ocval.core.validation.versions import Version, are_versions, later, preferred
from ocval.errors import InputError, OcvalError
from ocval.store.db.database import Connection
from ocval.store.queries import files, versions
from ocval.store.write import curation
from ocval.workflows.load.versions import REPLACED_BY, Earlier


def choose_version(
    connection: Connection, file: int, earlier: Earlier, given: Collection[Path]
) -> tuple[bool, list[str]]:
    """Decide between a file just stored and its other versions. Return whether it is in use, and warnings.

    ``given`` are the paths of the whole command. Among those, ``--replace`` too takes the later processing.
    """
    if (new := versions.of_file(connection, file)) is None:
        return True, []
    rivals = _rivals(connection, new)
    if earlier == "keep":
        return True, [
            f"It is another version of {_described(old)}. Both are kept; where both have a station or a "
            f"cell, only {_described(preferred(new, old))} counts."
            for old in rivals
        ]
    for old in rivals:
        if later(new, old) is old and (earlier != "replace" or _is_given(connection, old, new, given)):
            curation.withdraw(connection, file, REPLACED_BY + old.name)
            return False, [
                f"It is an earlier processing of {_described(old)}, so it is stored but not used. "
                "To use it instead, load it alone with --replace."
            ]
    warnings = []
    for old in rivals:
        if earlier != "replace" and later(new, old) is None:
            raise InputError(
                f"it is another version of {_described(old)}, and the files do not show which is the later",
                "Load it with --replace to withdraw the other, or with --keep-both",
            )
        curation.withdraw(connection, old.file, REPLACED_BY + new.name)
        what = "is a later processing of" if later(new, old) is new else "replaces"
        less = not (new.covers(old) and new.products >= old.products)
        warnings.append(
            f"It {what} {_described(old)}, which is withdrawn."
            + " The withdrawn file has ground or products that this one lacks." * less
        )
    return True, warnings


def take_back(connection: Connection, file: int, given: Collection[Path]) -> list[str] | None:
    """For ``--replace``: use again a file that another version replaced. Return warnings, if it is done."""
    version = versions.of_file(connection, file)
    if version is None or not files.since_withdrawal(connection, file)[0].startswith(REPLACED_BY):
        return None
    if any(
        _is_given(connection, rival, version, given) and later(version, rival) is not version
        for rival in _rivals(connection, version)
    ):
        return None
    _, warnings = choose_version(connection, file, "replace", given)
    curation.restore(connection, file, "loaded with --replace")
    return warnings


def check_restoring_granule(connection: Connection, file: int) -> None:
    """Refuse to restore a granule or a map while another version of it is in use."""
    if (version := versions.of_file(connection, file)) and (rivals := _rivals(connection, version)):
        raise OcvalError(
            f"{_described(rivals[0])} is another version of {version.name}, and is in use. "
            "Withdraw that file first."
        )


def kept_versions(connection: Connection, restored: Collection[int]) -> list[str]:
    """A warning for every two versions that were restored together."""
    return [
        f"{_described(one)} and {_described(other)} are versions of one file. Where both have a station "
        f"or a cell, only {_described(preferred(one, other))} counts."
        for file in restored
        if (one := versions.of_file(connection, file))
        for other in _rivals(connection, one)
        if other.file < one.file
    ]


def _rivals(connection: Connection, version: Version) -> list[Version]:
    return [other for other in versions.of_same_product(connection, version) if are_versions(version, other)]


def _is_given(connection: Connection, rival: Version, new: Version, given: Collection[Path]) -> bool:
    """Whether the command names the rival too. It does not if the new file has overwritten it."""
    theirs, ours = (files.by_id(connection, one.file).path for one in (rival, new))
    return theirs != ours and theirs in given


def _described(version: Version) -> str:
    return f"{version.name} (file {version.file})"
