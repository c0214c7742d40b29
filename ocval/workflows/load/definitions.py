"""Which frame definitions apply to a raw file, and in which order of preference."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from ocval.common import revisions
from ocval.common.digest import digest
from ocval.store.db.database import Connection
from ocval.store.queries import instruments
from ocval.store.queries.instruments import StoredDefinition


@dataclass(frozen=True)
class RankedDefinitions:
    """By the hash of each layout, its best definition. Those of one frame type are in order of preference."""

    by_layout: dict[str, StoredDefinition]
    #: Changes whenever decoding could give other streams.
    fingerprint: str


class Definitions:
    """The frame definitions of one moment."""

    def __init__(self, connection: Connection) -> None:
        self._by_type: dict[str, list[StoredDefinition]] = defaultdict(list)
        #: By the id of a calibration, the definitions that came with it.
        self.of_calibration: dict[int, list[StoredDefinition]] = {}
        for one in instruments.definitions(connection):
            self._by_type[one.record.frame_type].append(one)
            for key in one.calibrations:
                self.of_calibration.setdefault(key, []).append(one)
        self._rankings: dict[tuple[str, date, frozenset[int]], RankedDefinitions] = {}

    def ranking(
        self, depends_on: str, start: datetime | None, overrides: Mapping[str, Any]
    ) -> RankedDefinitions:
        """Rank those in use as ``history.choose`` ranks calibrations for a cast with these settings.

        The one of a pinned calibration is first, then the latest before the cast, and then the earliest after
        it. Of one date, the last loaded is first. Without ``start``, the cast is taken to be the latest.
        """
        day = (start - timedelta(hours=overrides.get("utc_offset") or 0)).date() if start else date.max
        pinned = frozenset(overrides.get("calibration") or ())

        def preference(one: StoredDefinition) -> tuple[bool, bool, timedelta, int]:
            return not pinned & one.calibrations, _day(one) > day, abs(_day(one) - day), -one.id

        if (depends_on, day, pinned) not in self._rankings:
            best: dict[str, StoredDefinition] = {}
            for same_type in self._matching(depends_on):
                for one in sorted((one for one in same_type if one.in_use), key=preference):
                    best.setdefault(one.layout, one)
            fingerprint = digest(revisions.revision("decoding"), " ".join(best))
            self._rankings[depends_on, day, pinned] = RankedDefinitions(best, fingerprint)
        return self._rankings[depends_on, day, pinned]

    def leave_no_choice(self, depends_on: str) -> bool:
        """Whether each of these frame types has only ever had one layout, and that is in use."""
        return all(
            len({one.layout for one in same_type}) == 1 and any(one.in_use for one in same_type)
            for same_type in self._matching(depends_on)
        )

    def _matching(self, depends_on: str) -> Iterator[list[StoredDefinition]]:
        return (
            self._by_type[name] for name in filter(re.compile(depends_on).fullmatch, sorted(self._by_type))
        )


def conflicts(connection: Connection, file: int) -> Iterator[str]:
    """Warnings about a file's definitions that only the order of loading ranks against another's."""
    known = [one for one in instruments.definitions(connection, like=file) if one.in_use]
    for own in (one for one in known if one.source_file_id == file and one.record.date is not None):
        alike = (
            one for one in known if (one.record.frame_type, _day(one)) == (own.record.frame_type, _day(own))
        )
        if rivals := ", ".join(one.file for one in alike if one.layout != own.layout):
            yield (
                f"It defines the frames {own.record.frame_type} differently from {rivals}, of the same date. "
                "Where both fit, the one loaded last is used; 'ocval withdraw' a wrong one."
            )


def _day(one: StoredDefinition) -> date:
    return date.min if one.record.date is None else one.record.date.astype("datetime64[D]").item()
