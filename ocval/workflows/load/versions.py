"""Making sure that a corrected file and its earlier version are not both counted."""

import gzip
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from ocval.core.samples.sketch import FRAME_KINDS, Sketch
from ocval.errors import InputError, OcvalError, UsageError
from ocval.source import GZIP_MAGIC
from ocval.store.db.damage import Damaged
from ocval.store.db.database import Connection
from ocval.store.queries import files
from ocval.store.write import curation, exports, ingest, recordings

#: What to do with an earlier version of a file.
Earlier = Literal["refuse", "replace", "keep"]

#: The start of the reason for which a version is withdrawn.
REPLACED_BY = "replaced by "
#: Two files are similar if they have this share of their hashes in common.
_MIN_SHARE = 0.5
#: Fewer equal values than this may be chance.
_MIN_EQUAL_VALUES = 3
_VERSION_MARK = re.compile(
    r"([ _.-]+(r\d+|v\d+|rev\d*|corr\w*|fix\w*|new|old|final|updated?|copy|\(\d+\)))+$"
)


def _similar_files(
    connection: Connection, name: str, format: str, sketch: Sketch, is_export: bool | None
) -> Iterator[tuple[files.StoredFile, bool, bool]]:
    """Files in use that resemble this one: whether each is a version of it, and has the same samples."""
    similar = files.similar(connection, sketch.hashes)
    exported = exports.in_use(connection) if similar else {}
    # An export never replaces its source, nor the source its export: ``exports`` compares them row by row.
    for file in (file for file in similar if is_export in (None, file.id in exported)):
        share = {
            kind: sketch.overlap(kind, file.hashes) for kind in ("values", "samples", "numbers", *FRAME_KINDS)
        }
        same_name = _stem(file.name) == _stem(name)
        same_samples = share["samples"][0] >= _MIN_SHARE
        repeats = [
            kind for kind, (part, count) in share.items() if part >= _MIN_SHARE and count >= _MIN_EQUAL_VALUES
        ]
        version = (same_name and (same_samples or "numbers" in repeats)) or (
            file.format == format and not {"values", *FRAME_KINDS}.isdisjoint(repeats)
        )
        yield file, version, same_samples


def resolve_versions(
    connection: Connection,
    name: str,
    format: str,
    sketch: Sketch,
    earlier: Earlier,
    *,
    is_export: bool | None = False,
) -> list[str]:
    """Refuse a new file, or withdraw its earlier versions, or keep both. Returns warnings.

    ``is_export`` is None for an export that has no source in the store, and is compared with every file.
    """
    warnings = []
    for file, version, same_samples in _similar_files(connection, name, format, sketch, is_export):
        described = f"{file.name} (file {file.id})"
        if earlier == "replace" and (version or (same_samples and file.format == format)):
            curation.withdraw(connection, file.id, REPLACED_BY + name)
            warnings.append(f"It replaces {described}, which is withdrawn.")
            warnings += lost_flags(connection, file.id)
        elif version and earlier == "refuse":
            raise InputError(
                f"it looks like another version of {described}, and its samples would count twice",
                "Load it with --replace to withdraw the other, or with --keep-both",
            )
        elif same_samples:
            warnings.append(
                f"It measures the same samples as {described}. Both count, as replicates; "
                "'ocval withdraw' one if it is outdated."
            )
    return warnings


def lost_flags(connection: Connection, replaced: int) -> list[str]:
    """A warning, if the user had flagged values of a file that is now replaced."""
    count = files.count_flagged(connection, replaced)
    return [
        f"Your flags on the earlier version ({count:,}) do not pass to it. Flag its values again."
    ] * bool(count)


def check_restoring(connection: Connection, file: files.StoredFile) -> None:
    """Refuse to restore a file while the version that replaced it is in use."""
    if recordings.is_copy(connection, file.id):
        return
    is_export = exports.is_export(connection, file.id)
    if is_export and (found := exports.copies(connection, file.id, withdrawn_since=None)).whole:
        raise OcvalError(
            f"{file.name} is {found}, and its values would count twice. Withdraw its sources first."
        )
    sketch = Sketch()
    sketch.hashes = files.sketch(connection, file.id)
    reason, loaded_since = files.since_withdrawal(connection, file.id)
    for other, version, _ in _similar_files(connection, file.name, file.format, sketch, is_export):
        if reason == REPLACED_BY + other.name or (version and other.id in loaded_since):
            raise OcvalError(
                f"{other.name} (file {other.id}) has replaced {file.name}, and their samples would "
                "count twice. Withdraw that file first. To use both, then restore both in one command."
            )


def may_be_version(connection: Connection, name: str, format: str, sketch: Sketch) -> bool:
    """Whether a raw file has the name or some of the bytes of one in use."""
    # Earlier releases did not hash the bytes.
    for file in files.lacking_hashes(connection, format, "bytes"):
        with suppress(Damaged):
            content, earlier = files.original_bytes(connection, file) or b"", Sketch()
            earlier.add_bytes(gzip.decompress(content) if content.startswith(GZIP_MAGIC) else content)
            ingest.set_sketch(connection, file, earlier.hashes)
    return bool(files.similar(connection, sketch.hashes)) or files.any_named_like(
        connection, _stem(name), format
    )


def _stem(name: str) -> str:
    """``chl_R2.sb`` and ``chl corrected.csv`` are both ``chl``."""
    return _VERSION_MARK.sub("", re.sub(r"(\.[a-z]\w{0,3})?(\.gz)?$", "", name.lower()))


def policy(replace: bool, keep_both: bool) -> Earlier:
    """What ``--replace`` and ``--keep-both`` ask for."""
    if replace and keep_both:
        raise UsageError("Give either --replace or --keep-both.")
    return "replace" if replace else "keep" if keep_both else "refuse"
