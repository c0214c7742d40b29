"""Finding the stored results of ``retrieve`` and ``soa`` that a new run would change, or add."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from ocval.common import revisions
from ocval.common.filters import Filters
from ocval.core.biooptics.catalogue import USING_CONDITIONS
from ocval.store.db import history
from ocval.store.lineage.stale import Outdated
from ocval.store.models import (
    Granule,
    Matchup,
    Measurement,
    Observation,
    ParameterSet,
    ReferenceTable,
    RetrievalAttempt,
    Run,
    RunInput,
    Station,
)
from ocval.store.queries import conditions, gains, insitu, spectra
from ocval.store.queries.conditions import Condition


@dataclass(frozen=True)
class _Job:
    """A run of ``retrieve`` or ``soa`` on the store."""

    id: int
    kind: str
    settings: dict[str, Any]
    revisions: revisions.Recorded

    @property
    def name(self) -> str:
        return str(self.settings["name"])

    @property
    def is_correction(self) -> bool:
        return self.kind == spectra.CORRECTION

    @property
    def satellite(self) -> bool:
        return self.is_correction or bool(self.settings["satellite"])

    @property
    def method(self) -> str:
        return str(self.settings["method" if self.is_correction else "algorithm"])

    def outdated(self, reason: str) -> Outdated:
        if self.is_correction:
            command, results = (
                "ocval soa" + f" --method {self.method}" * (self.method != "soa"),
                "corrections",
            )
        else:
            command = f"ocval retrieve {self.name.partition(':')[0]}" + " --satellite" * self.satellite
            results = "satellite" if self.satellite else "in situ"
        return Outdated("retrieval", self.id, self.name, reason, command, results)


def _jobs(connection: sa.Connection) -> dict[int, _Job]:
    query = sa.select(Run.id, Run.kind, Run.settings, Run.revisions).order_by(Run.id)
    rows = connection.execute(query.where(Run.kind.in_(["retrieve", spectra.CORRECTION])))
    return {row.id: _Job(*row) for row in rows}


def listed(connection: sa.Connection) -> list[Outdated]:
    """A row for each run and reason."""
    jobs = _jobs(connection)
    counted = sa.select(RetrievalAttempt.run_id, sa.func.count()).group_by(RetrievalAttempt.run_id)
    found = [
        jobs[run].outdated(f"{change}: {count:,}")
        for change, condition in changes(connection).items()
        for run, count in connection.execute(counted.where(conditions.current(RetrievalAttempt), condition))
    ]
    found += [
        jobs[run].outdated(f"match-ups with newer gains: {count:,}")
        for run, count in _corrected_before_their_gains(connection).items()
    ]
    # An input that replaces another is new too. It is counted only if nothing else calls for a run.
    due = {one.command for one in found}
    return sorted(found + [one for one in left_out(connection) if one.command not in due])


def changes(connection: sa.Connection) -> dict[str, Condition]:
    """Each reason for which a retrieval can be stale, and the condition that finds it."""
    revised = sa.exists().where(
        Observation.id == RetrievalAttempt.spectrum_id, Observation.revised_by > RetrievalAttempt.run_id
    )
    retuned = sa.exists().where(conditions.made_with_set(), ParameterSet.run_id > RetrievalAttempt.run_id)
    found = {
        "spectra superseded, withdrawn or flagged": input_is_gone(False) | revised,
        "spectra whose station's temperature, depth or CDOM has changed": conditions_changed(),
        "match-ups superseded": input_is_gone(True),
        "retrievals with parameters that were tuned again": retuned,
    }
    maps = sa.select(ReferenceTable.source_file_id).where(ReferenceTable.kind == "ndt")
    of_maps = sa.select(sa.func.max(RunInput.run_id)).where(RunInput.source_file_id.in_(maps))
    map_changed, by_reason = connection.scalar(of_maps) or 0, dict[str, list[int]]()
    for job in _jobs(connection).values():
        if corrected := revisions.corrected_since(job.method, job.revisions):
            by_reason.setdefault(f"{corrected}; results", []).append(job.id)
        elif "ndt" in job.settings and job.id < map_changed:
            by_reason.setdefault("retrievals with another nitrate-depletion map", []).append(job.id)
    return found | {reason: RetrievalAttempt.run_id.in_(runs) for reason, runs in by_reason.items()}


def input_is_gone(satellite: bool) -> sa.ColumnElement[bool]:
    """Its match-up is superseded or a repeat, or its spectrum has no current Rrs that is fit for use."""
    if satellite:
        return sa.exists().where(
            Matchup.id == RetrievalAttempt.matchup_id, ~conditions.current(Matchup) | spectra.is_repeat()
        )
    return RetrievalAttempt.spectrum_id.is_not(None) & ~sa.exists().where(
        Observation.id == RetrievalAttempt.spectrum_id,
        conditions.current(Observation),
        Measurement.observation_id == Observation.id,
        (Measurement.quantity + "") == "rrs",
        insitu.fit_for_use(),
    )


def conditions_changed() -> sa.ColumnElement[bool]:
    """The temperature, depth or CDOM of the spectrum's visit has changed since the retrieval."""
    spectrum, attempt = sa.orm.aliased(Observation), sa.orm.aliased(RetrievalAttempt)
    changes = (Observation.run_id, Observation.revised_by, Observation.superseded_by)
    return RetrievalAttempt.visit_hash.is_distinct_from(visit_hash()) | sa.exists().where(
        spectrum.id == RetrievalAttempt.spectrum_id,
        Observation.station_id == spectrum.station_id,
        Observation.id != spectrum.id,
        sa.or_(*(run > RetrievalAttempt.run_id for run in changes)),
        ~sa.exists().where(attempt.observation_id == Observation.id),
        Measurement.observation_id == Observation.id,
        (Measurement.quantity + "").in_(spectra.CONDITION_QUANTITIES),
    )


def visit_hash() -> sa.ColumnElement[int]:
    """A hash of the samples at the other stations of a retrieval's visit that give it conditions, or NULL."""
    own, other = sa.orm.aliased(Station), sa.orm.aliased(Station)
    spectrum, matchup, run = sa.orm.aliased(Observation), sa.orm.aliased(Matchup), sa.orm.aliased(Run)
    attempt, value = sa.orm.aliased(RetrievalAttempt), sa.orm.aliased(Measurement)
    stations = (
        sa.select(spectrum.station_id).where(spectrum.id == RetrievalAttempt.spectrum_id),
        sa.select(matchup.station_id).where(matchup.id == RetrievalAttempt.matchup_id),
    )
    sample = sa.orm.aliased(Observation)
    mixed = (sample.id * (sample.id + sa.func.coalesce(sample.revised_by, 0))) % (2**31 - 1)
    total = sa.select(sa.cast(sa.func.sum(mixed), sa.BigInteger)).where(
        own.id == sa.func.coalesce(*(one.correlate(RetrievalAttempt).scalar_subquery() for one in stations)),
        (other.id == conditions.visit_of(own)) | (other.visit_id == conditions.visit_of(own)),
        other.id != own.id,
        sample.station_id == other.id,
        conditions.current(sample),
        ~sa.exists().where(attempt.observation_id == sample.id),
        sa.exists().where(
            value.observation_id == sample.id, (value.quantity + "").in_(spectra.CONDITION_QUANTITIES)
        ),
    )
    using = sa.select(run.id).where(
        run.kind == "retrieve", run.settings["algorithm"].as_string().in_(USING_CONDITIONS)
    )
    return sa.case((RetrievalAttempt.run_id.in_(using), total.correlate(RetrievalAttempt).scalar_subquery()))


def left_out(connection: sa.Connection, name: str | None = None) -> Iterator[Outdated]:
    """The runs, of any method or of this one, whose filters now pass inputs that have no result."""
    newest: dict[tuple[str, bool], dict[str, _Job]] = {}
    for job in _jobs(connection).values():
        by_filters = newest.setdefault((job.name, job.satellite), {})
        if not job.settings["filters"]:
            by_filters.clear()
        by_filters[repr(job.settings["filters"])] = job
    sets = connection.execute(sa.select(ParameterSet.name, ParameterSet.superseded_by)).all()
    withdrawn = {name for name, _ in sets} - {name for name, superseded in sets if not superseded}
    for job in (job for by_filters in newest.values() for job in by_filters.values()):
        filters = Filters.from_text(job.settings["filters"])
        of_the_past = filters.run or filters.as_of is not None
        if of_the_past or name not in (None, job.name) or job.name.rpartition(":")[2] in withdrawn:
            continue
        if new := _without_result(connection, job, filters):
            # Those that it saw and left out, for lack of the bands, would be left out again.
            with history.as_of(connection, job.id):
                new -= _without_result(connection, job, filters)
        if new:
            yield job.outdated(
                f"{'match-ups' if job.satellite else 'spectra'} with no result yet: {len(new):,}"
            )


def _without_result(connection: sa.Connection, job: _Job, filters: Filters) -> set[int]:
    if job.satellite:
        inputs, key, link = spectra.accepted(filters), Matchup.id, RetrievalAttempt.matchup_id
    else:
        inputs, key, link = (
            spectra.rrs(replace(filters, sensor=())),
            Observation.id,
            RetrievalAttempt.spectrum_id,
        )
    done = sa.exists().where(
        link == key, RetrievalAttempt.method == job.name, conditions.current(RetrievalAttempt)
    )
    return set(connection.scalars(inputs.with_only_columns(key).where(~done).order_by(None).distinct()))


def _corrected_before_their_gains(connection: sa.Connection) -> Counter[int]:
    """How many match-ups of each run of ``soa`` would now get another set of gains."""
    sets, outdated = gains.current(connection), Counter[int]()
    query = (
        sa.select(RetrievalAttempt.run_id, Run.settings, Granule.sensor, Granule.start_time, Granule.layers)
        .join_from(RetrievalAttempt, Run, RetrievalAttempt.run_id == Run.id)
        .join(Matchup, RetrievalAttempt.matchup_id == Matchup.id)
        .join(Granule, Matchup.granule_id == Granule.id)
        .where(conditions.current(RetrievalAttempt), Run.kind == spectra.CORRECTION)
        .where(Run.id < max((one.run for one in sets), default=0))
    )
    for run, settings, sensor, time, layers in connection.execute(query):
        asked = settings.get("gains_date")
        due = gains.in_force(sets, sensor, datetime.fromisoformat(asked) if asked else time)
        takes_gains = settings.get("stored_gains", True) and not settings["gains"]
        if due and due.run > run and takes_gains and all(layer[0] != "rhorc" for layer in layers):
            outdated[run] += 1
    return outdated
