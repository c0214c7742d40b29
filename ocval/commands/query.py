"""``query``."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from ocval.commands.declaration import Caller, argument, command, option
from ocval.commands.shared import ALL, FILTERS, check_inputs
from ocval.common.filters import Filters
from ocval.common.settings import choice, whole

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.query.notice import Results


_KINDS = (
    *("measurements", "replicates", "surface", "bands", "budgets", "matchups", "retrievals", "gains"),
    *("cruises", "stations", "granules", "casts", "products", "instruments", "calibrations", "coefficients"),
    *("files", "runs"),
)
KIND = replace(choice(*_KINDS), metavar="KIND")
#: The stored results that each listing shows, or is computed from.
_USED: dict[str, tuple[Results, ...]] = {
    "measurements": ("casts", "in situ"),
    **dict.fromkeys(
        ("replicates", "surface", "bands", "budgets", "cruises", "stations", "casts", "products"), ("casts",)
    ),
    "matchups": ("matchups",),
    "retrievals": ("satellite", "corrections"),
    "gains": ("gains",),
}
#: A table stops at this column, to fit a screen. CSV and JSON have all the columns.
_LAST_TABLE_COLUMN = {
    "measurements": "source",
    **dict.fromkeys(("matchups", "casts"), "reason"),
    **dict.fromkeys(("files", "calibrations", "products"), "run"),
}


def check_listing(caller: Caller, kind: str, filters: Filters) -> None:
    check_inputs(
        caller, filters, *_USED.get(kind, ()), listing=kind in ("measurements", "budgets", "retrievals")
    )


@command("query", rows=True)
def query(
    caller: Caller,
    kind: str = argument(KIND, f"What to list: {', '.join(_KINDS)}."),
    all: bool = ALL,
    limit: int | None = option(None, whole(0, 2**31), "List at most this many rows."),
    filters: Filters = FILTERS,
) -> pd.DataFrame | None:
    """List rows of the store.

    Example: ocval query matchups --quantity rrs --wavelength 443 --format csv
    """
    from ocval.workflows.query import listings

    check_listing(caller, kind, filters)
    if not caller.prints:
        rows = listings.query(caller.store, kind, filters, everything=all, limit=limit)
        times = rows.select_dtypes("datetime")
        return rows.assign(**{name: times[name].dt.tz_localize("UTC") for name in times})
    # Printing in parts needs little memory, and does not import pandas.
    with closing(listings.query_in_parts(caller.store, kind, filters, everything=all, limit=limit)) as parts:
        first = next(parts)
        names = list(first)
        caller.show(chain([first], parts), names[: names.index(_LAST_TABLE_COLUMN.get(kind, names[-1])) + 1])
    return None
