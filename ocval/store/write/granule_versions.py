"""Finding the versions of one granule that an earlier release left in use together."""

import logging

import sqlalchemy as sa

from ocval.core.validation.versions import Version, later, outranked
from ocval.store.models import Granule, Overpass
from ocval.store.queries import files, versions
from ocval.store.write import curation

_log = logging.getLogger(__name__)


def keep_one(connection: sa.Connection) -> None:
    """Withdraw the lesser of two versions, if the store shows that the other has all its ground.

    These granules have no outline, so two subsets that lie close together look like versions. They are
    both kept, with a warning.
    """
    found = versions.of_granules(connection, versions.simultaneous(connection))
    found = {key: one for key, one in found.items() if "outline" not in one.header}
    gone: set[int] = set()
    for pair in outranked(found).itertuples(index=False):
        loser, winner = int(pair.loser), int(pair.winner)
        if gone & {loser, winner}:
            continue
        old, new = found[loser], found[winner]
        theirs, ours = _stations(connection, loser), _stations(connection, winner)
        named = f"{old.name} (file {old.file}) and {new.name} (file {new.file})"
        if theirs <= ours and later(old, new) is not old and (theirs or _same_ground(connection, old, new)):
            curation.withdraw(connection, old.file, f"replaced by {new.name}")
            gone.add(loser)
            _log.warning("%s are versions of one granule. The first is now withdrawn.", named)
        elif theirs & ours or not (theirs and ours):
            # Their verdicts may mix the two by station, so they are due to be matched again.
            both = Granule.id.in_([loser, winner] if theirs & ours else [])
            connection.execute(sa.update(Granule).where(both).values(matched=None))
            _log.warning("%s may be versions of one granule. If so, 'ocval withdraw' one of them.", named)


def _stations(connection: sa.Connection, granule: int) -> set[int]:
    inside = sa.select(Overpass.station_id).where(
        Overpass.granule_id == granule, Overpass.box_id.is_not(None)
    )
    return set(connection.scalars(inside))


def _same_ground(connection: sa.Connection, old: Version, new: Version) -> bool:
    """One overwrote the other, or they are two processings with the same footprint."""
    if files.by_id(connection, old.file).path == files.by_id(connection, new.file).path:
        return True
    return later(old, new) is new and old.share_inside(new) == new.share_inside(old) == 1
