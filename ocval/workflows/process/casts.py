"""``process``: raw casts to Lw, Rrs and nLw, for those that are new or stale."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from ocval.common.filters import Filters
from ocval.common.progress import Progress, silent
from ocval.common.settings import check
from ocval.core.radiometry import site_brdf
from ocval.core.radiometry.above_water import process as above_water
from ocval.core.radiometry.cast import Unprocessable
from ocval.core.radiometry.in_water import process as in_water
from ocval.core.radiometry.normalisation import normalise
from ocval.core.radiometry.settings import GROUPS, InWaterSettings
from ocval.errors import UsageError
from ocval.raw_records import Stream
from ocval.store import queries
from ocval.store.db import history
from ocval.store.db.damage import Damaged
from ocval.store.db.database import Connection, Store
from ocval.store.queries import insitu, instruments
from ocval.store.write import processings, runs
from ocval.store.write.processings import Attempt
from ocval.store.write.settle import settle
from ocval.workflows.load.decode import decode_waiting
from ocval.workflows.parallel.tasks import AUTOMATIC, Workers
from ocval.workflows.process.assembly import assemble, read_frames
from ocval.workflows.process.plan import Plan, Planner, is_capped, why_stale

_log = logging.getLogger(__name__)
_MAX_LISTED = 8


@dataclass(frozen=True)
class CastOutcome:
    cast: int
    name: str
    #: ``processed``, ``refused``, ``auxiliary`` or ``unchanged``.
    status: str
    message: str
    run: int | None = None


def process(
    store: Store,
    filters: Filters,
    settings: Mapping[str, Any],
    *,
    defaults: bool = False,
    force: bool = False,
    progress: Progress = silent,
    workers: Workers = AUTOMATIC,
) -> Iterator[CastOutcome]:
    """Process each chosen cast in a transaction of its own, under one run.

    A cast keeps its earlier settings, unless ``defaults`` clears them. A cast's visit is known only once it
    has a product. So if that gives it other absorption samples, it is processed again, under a second run.
    """
    with store.reading() as connection:
        may_repeat = insitu.has_absorption(connection)
    notes: dict[int, list[str]] = {}
    one_pass = partial(_process_due, store, filters, settings, defaults, progress, workers, notes)
    if may_repeat:
        outcomes = {one.cast: one for one in one_pass(force)}
        if any(one.status == "processed" for one in outcomes.values()):
            outcomes |= {one.cast: one for one in one_pass(False) if one.status != "unchanged"}
        yield from outcomes.values()
    else:
        yield from one_pass(force)
    noted: dict[str, list[int]] = {}
    for cast, own in notes.items():
        for note in own:
            noted.setdefault(note, []).append(cast)
    for note, casts in noted.items():
        _log.warning("%s: %s", _listed(casts), note)


def _process_due(
    store: Store,
    filters: Filters,
    settings: Mapping[str, Any],
    defaults: bool,
    progress: Progress,
    workers: Workers,
    notes: dict[int, list[str]],
    force: bool,
) -> Iterator[CastOutcome]:
    """One pass of ``process``. It puts each cast's remarks in ``notes``."""
    given = check(settings, *GROUPS)
    since = store.newest_run()
    decode_waiting(store, progress, since)
    with store.reading() as connection:
        _check_names(connection, given)
        with history.as_of(connection, filters.as_of):
            chosen = set(queries.rows(connection, "casts", filters)["id"])
        if filters.in_use() and not chosen:
            raise UsageError("No cast passes the filters. 'ocval query casts' lists them.")
        # A cast that was found to be a copy is not listed, but its products must be superseded.
        wanted = {
            cast.id: ({} if defaults else cast.overrides or {}) | given
            for cast in processings.casts(connection)
            if cast.id in chosen or not filters.in_use()
        }
    if given or defaults:
        # --calibration also chooses among frame definitions.
        decode_waiting(store, progress, since, wanted)
    with store.reading() as connection:
        planner = Planner(connection, wanted)
        planned = [
            (cast, wanted[cast.id], planner.plan(cast.id, wanted[cast.id]))
            for cast in processings.casts(connection)
            if cast.id in wanted
        ]
    due = {cast.id: (plan, overrides) for cast, overrides, plan in planned if force or why_stale(cast, plan)}
    tasks = (_task(store, *inputs) for inputs in due.values())
    run = None
    with store.writing_often(), closing(workers.run(tasks, len(due))) as attempts:
        for cast, overrides, _ in progress(planned, "Processing"):
            if cast.id not in due:
                if cast.processing and check(cast.overrides or {}, *GROUPS) != check(overrides, *GROUPS):
                    # They change nothing now, but --calibration must still apply after another is loaded.
                    with store.writing() as connection:
                        run = runs.continue_run(connection, run, "process", given)
                        processings.set_overrides(connection, cast.processing, overrides, run)
                yield CastOutcome(cast.id, cast.name, "unchanged", f"{cast.state} before")
                continue
            attempt = next(attempts)
            if isinstance(attempt, str):
                # Nothing is recorded, so the cast keeps its results and is tried again after a repair.
                yield CastOutcome(cast.id, cast.name, "refused", attempt)
                continue
            with store.writing() as connection:
                run = runs.continue_run(connection, run, "process", given)
                on_flags = processings.record(connection, cast.id, attempt, run)
            notes[cast.id] = [*attempt.result.notes, *on_flags]
            yield CastOutcome(cast.id, cast.name, attempt.state, attempt.reason or _summary(attempt), run)
    with store.writing() as connection:
        settle(connection, since)


def _check_names(connection: Connection, given: Mapping[str, Any]) -> None:
    """Refuse names that are not in the store. They would otherwise be ignored without a warning."""
    tables = instruments.table_names(connection, "shading")
    if (table := given.get("shading_table", "none")).lower() not in (*tables, "none"):
        choices = ", ".join([*tables.values(), "none"])
        raise UsageError(f"No shading table named {table} is loaded. Load it, or choose from {choices}.")
    known = {name.lower() for name in instruments.names(connection)}
    unknown: dict[str, Sequence[object]] = {
        "calibrations": sorted(set(given.get("calibration", ())) - instruments.calibration_ids(connection)),
        "instruments": [role for role in given.get("role", ()) if role.split("=")[0].lower() not in known],
        "casts": sorted(
            {given.get("dark_cast")} - {None} - {cast.id for cast in processings.casts(connection)}
        ),
    }
    for kind, names in unknown.items():
        if names:
            raise UsageError(f"{names[0]} is not among the {kind}. 'ocval query {kind}' lists them.")


def _task(store: Store, plan: Plan, overrides: Mapping[str, Any]) -> Callable[[], Attempt | str]:
    """The task gives a message instead of an attempt if the cast's stored frames are damaged."""
    try:
        with store.reading() as connection:
            frames = {} if _auxiliary_reason(plan) else read_frames(connection, plan)
    except Damaged as error:
        return partial(str, str(error))
    return partial(_attempt, frames, plan, overrides)


def _attempt(frames: Mapping[int, Stream], plan: Plan, overrides: Mapping[str, Any]) -> Attempt:
    used = {key: parts for choice in plan.calibrations.values() for key, parts in choice.used.items()}
    attempt = Attempt(overrides, plan.settings, plan.fingerprints(), plan.files, used)
    if reason := _auxiliary_reason(plan):
        attempt.state, attempt.reason = "auxiliary", reason
        return attempt
    notes: list[str] = []
    try:
        if plan.general.brdf == "site" and "site" not in plan.tables:
            raise Unprocessable("No site's BRDF is loaded. Make one with 'ocval calibrate camera reduce'.")
        assembled = assemble(frames, plan, notes)
        if isinstance(plan.specific, InWaterSettings):
            result = in_water.process(assembled.cast, plan.specific)
        else:
            result = above_water.process(assembled.cast, plan.specific)
        notes += result.notes
        for product in result.products:
            if "site" in plan.tables:
                notes += site_brdf.convert_view(product, plan.tables["site"], plan.general.brdf_view)
            notes += normalise(product, plan.tables.get("f/q"))
        attempt.result, attempt.origin = result, assembled.origin
    except Unprocessable as refusal:
        attempt.state, attempt.reason = "refused", str(refusal)
    attempt.result.notes = list(dict.fromkeys(notes))
    return attempt


def _auxiliary_reason(plan: Plan) -> str | None:
    """Why the cast gives no products of its own; None if it should give some."""
    if plan.unusable:
        return None
    if not (plan.streams or plan.undecoded):
        return "Its files are withdrawn, or copy another cast's."
    if any(is_capped(stream) and stream.quantity in ("lu", "lt") for stream in plan.lights):
        return "A capped dark cast."
    if set(plan.roles.values()) == {"es"} and not plan.undecoded:
        return "Only Es, for other casts of its time. For one of its own, Lu, or Li and Lt, are missing."
    return None


def _summary(attempt: Attempt) -> str:
    products = attempt.result.products
    spectra = f"{len(products)} spectra" if len(products) > 1 else "1 spectrum"
    flags = sorted({flag for product in products for flag in product.flags})
    flags += sorted(
        {flag for product in products for flag, bands in product.band_flags.items() if bands.all()}
    )
    brdf = "no BRDF correction" if products[0].brdf == "none" else f"BRDF by {products[0].brdf}"
    return f"{spectra} by {products[0].method}, {brdf}" + (f"; flagged {', '.join(flags)}" if flags else "")


def _listed(casts: Sequence[int]) -> str:
    """Casts that share a note share one warning."""
    if len(casts) > _MAX_LISTED:
        return f"{len(casts)} casts"
    return ("casts " if len(casts) > 1 else "cast ") + ", ".join(map(str, casts))
