"""``status``: what is new, stale or refused, and the command that mends it."""

from collections.abc import Collection, Iterator

import pandas as pd

from ocval.common.filters import Filters
from ocval.common.quantities import lookup
from ocval.store.db.database import Connection, Store
from ocval.store.lineage import scope, stale, stale_retrievals
from ocval.store.lineage.checks import STAGES, Stage
from ocval.store.queries import granules
from ocval.store.write import matchups, processings
from ocval.workflows.match.coverage import read_coverage
from ocval.workflows.match.protocol_file import protocol_in_force
from ocval.workflows.process.plan import Planner, why_stale
from ocval.workflows.query.notice import stage_of

_PROCESS, _MATCH = "ocval process", "ocval match --keep-protocol"
#: ``results`` is one of ``notice.Results``.
_COLUMNS = ["kind", "id", "name", "state", "reason", "command", "results"]
_EVERYTHING = Filters()
_PENDING = "its cast is stale"
#: What to call the rows of each kind and state: one, and several.
_COUNTED = {
    ("cast", "new"): ("cast is not processed yet", "casts are not processed yet"),
    ("cast", "stale"): ("cast is stale", "casts are stale"),
    ("file", "new"): ("raw file is not decoded yet", "raw files are not decoded yet"),
    ("matchup", "stale"): ("match-up is stale", "match-ups are stale"),
    ("granule", "new"): ("granule is not matched yet", "granules are not matched yet"),
    ("granule", "stale"): ("granule must be matched again", "granules must be matched again"),
}
_NAMED = {"retrieval": "the results of", "gains": "the gains of", "tuned set": "the tuned set"}


def status(store: Store) -> pd.DataFrame:
    """``kind, id, name, state, reason, command`` of everything that is to be redone, or was refused."""
    with store.reading() as connection:
        rows = _outdated(connection, STAGES, _EVERYTHING).drop(columns="results")
    return rows.astype(dict.fromkeys(rows, "str") | {"id": "Int64"})


def up_to_date(connection: Connection, stages: Collection[Stage]) -> list[Stage]:
    """Those stages whose results all agree with their own inputs."""
    rows = _outdated(connection, stages, _EVERYTHING)
    due = rows.loc[(rows["state"] != "refused") & (rows["reason"] != _PENDING), "results"]
    return [stage for stage in stages if stage not in set(map(stage_of, due))]


def summary(
    connection: Connection,
    stages: Collection[Stage],
    results: Collection[str],
    filters: Filters,
    *,
    measured: bool,
) -> str:
    """What is out of date among these results, and what to run; empty if nothing is.

    ``measured`` says that the answer uses the products of casts directly, and not only through match-ups.
    """
    if not (_casts_matter(connection, filters) if measured else scope.has_granules(connection, filters)):
        stages = [stage for stage in stages if stage != "casts"]
    rows = _outdated(connection, stages, filters)
    rows = rows[(rows["state"] != "refused") & rows["results"].isin(list(results))]
    if filters.method:
        chosen = rows["name"].str.lower().isin([name.lower() for name in filters.method])
        rows = rows[chosen | (rows["kind"] != "retrieval")]
    if rows.empty:
        return ""
    commands = list(rows["command"].unique())
    if _PROCESS in commands and "matchups" in results and scope.has_granules(connection, filters):
        commands = list(dict.fromkeys([_PROCESS, _MATCH, *commands]))
    facts = "; ".join(_facts(rows))
    again = rows["kind"].isin(list(_NAMED)).any()
    return (
        f"{facts[0].upper()}{facts[1:]}. Run {', then '.join(map(repr, commands))}"
        f"{', with the options that they had' * int(again)}. 'ocval status' gives the reasons."
    )


def _facts(rows: pd.DataFrame) -> Iterator[str]:
    for (kind, state), own in rows.groupby(["kind", "state"], sort=False):
        if kind in _NAMED:
            verb = "is" if kind == "tuned set" else "are"
            yield from (f"{_NAMED[kind]} {name} {verb} stale" for name in own["name"].unique())
        else:
            yield f"{len(own):,} {_COUNTED[kind, state][len(own) > 1]}"


def _casts_matter(connection: Connection, filters: Filters) -> bool:
    """Casts give spectra. Other quantities come from them only through retrievals."""
    spectral = any(known.spectral for name in filters.quantity if (known := lookup(name)))
    return spectral or not filters.quantity or scope.has_retrievals(connection)


def _outdated(connection: Connection, stages: Collection[Stage], filters: Filters) -> pd.DataFrame:
    """The rows of ``status`` for these stages, leaving out those that cannot pass the filters."""
    casts = pd.DataFrame(_casts(connection, filters) if "casts" in stages else [], columns=_COLUMNS)
    parts = [casts]
    if "matchups" in stages:
        pending = casts.loc[casts["state"] == "stale", "id"]
        pairs = stale.matchups(connection, filters, pending, _PENDING).assign(kind="matchup", state="stale")
        due = _due_granules(connection, filters, matchups.granules_of(connection, pairs["id"]))
        parts += [rows.assign(command=_MATCH, results="matchups") for rows in (pairs, due)]
    if "retrievals" in stages:
        found = [
            *stale.tuned_sets(connection),
            *stale.gains(connection),
            *stale_retrievals.listed(connection),
        ]
        parts.append(pd.DataFrame(found, columns=list(stale.Outdated._fields)).assign(state="stale"))
    return pd.concat(parts, ignore_index=True)[_COLUMNS].astype({"name": "str"})


def _casts(connection: Connection, filters: Filters) -> Iterator[tuple[object, ...]]:
    planner = Planner(connection)
    for cast in processings.casts(connection, *scope.casts(filters)):
        if cast.fingerprints is None:
            found = "new", "not processed yet", _PROCESS
        elif reason := why_stale(cast, planner.plan(cast.id, cast.overrides or {})):
            found = "stale", reason, _PROCESS
        elif cast.state == "refused":
            yield "cast", cast.id, cast.name, "refused", cast.reason or "", None, "casts"
            continue
        else:
            continue
        yield "cast", cast.id, cast.name, *found, "casts"
    for file, awaits in planner.without_cast():
        waiting = ("new", "not decoded yet", _PROCESS) if awaits else ("refused", file.state.failure, None)
        yield "file", file.id, file.name, *waiting, "casts"


def _due_granules(connection: Connection, filters: Filters, listed: list[int]) -> pd.DataFrame:
    """The granules that ``match`` would judge, except those whose match-ups are ``listed`` already."""
    coverage = read_coverage(connection, protocol_in_force(connection))
    if coverage.granules.empty:
        return pd.DataFrame()
    due = coverage.granules.loc[coverage.due().index.difference(listed), "matched"]
    under = coverage.under(due.index.tolist())
    under = under[under["station_id"].isin(scope.stations(connection, filters, under["station_id"].unique()))]
    # A granule with no station under it can only lose match-ups.
    due = due[due.index.isin([*under["granule_id"], *scope.with_matchups(connection, filters, due.index)])]
    rows = granules.names(connection, scope.of_sensor(connection, filters, due.index))
    state = rows["id"].map(due.isna()).map({True: "new", False: "stale"})
    reasons = {
        "new": "not matched yet",
        "stale": "its stations, their visits, their other overpasses or the method have changed",
    }
    return rows.assign(kind="granule", state=state, reason=state.map(reasons))
