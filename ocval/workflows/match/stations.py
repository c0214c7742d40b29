"""``match``: every station against the granules that cover it."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from ocval.common.progress import Progress, silent
from ocval.core.validation.candidates import Candidates
from ocval.core.validation.protocols import STANDARD_FLAGS, Protocol
from ocval.errors import OcvalError, UsageError
from ocval.store.db.database import Connection, Store
from ocval.store.queries import granules, insitu
from ocval.store.write import matchups, runs
from ocval.store.write.settle import settle
from ocval.workflows.match.coverage import Coverage, read_coverage
from ocval.workflows.match.extract import extract
from ocval.workflows.match.judge import gather, judge
from ocval.workflows.match.protocol_file import protocol_in_force
from ocval.workflows.parallel.tasks import AUTOMATIC, Workers

#: A batch is one task and one transaction. These limit its memory, and the work that a crash can lose.
_BATCH_GRANULES, _BATCH_PIXELS = 50, 125_000
#: Opening a file is slow, so even a few files are divided into about this many tasks.
_CUTTING_TASKS = 32


@dataclass
class MatchResult:
    protocol: str
    stations: int
    granules: int
    #: Stations with at least one candidate.
    covered: int = 0
    #: Candidates by the criterion that rejected them, or under "accepted".
    verdicts: dict[str, int] = field(default_factory=dict)
    #: None if the stored match-ups were up to date.
    run: int | None = None
    #: One message for each granule that could not be read.
    failures: list[str] = field(default_factory=list)
    #: The protocol that was in force before, if it was another.
    replaced: Protocol | None = None


def match(
    store: Store, protocol: Protocol, *, progress: Progress = silent, workers: Workers = AUTOMATIC
) -> MatchResult:
    """Cut the new boxes, then judge again the granules for which anything has changed."""
    with store.reading() as connection:
        _check_flags(connection, protocol)
        coverage = read_coverage(connection, protocol)
        stations = insitu.count_stations(connection, date_only=protocol.date_only)
        earlier, is_first = protocol_in_force(connection), not matchups.protocol_settings(connection)
    result = MatchResult(protocol.name, stations, coverage.in_use)
    with store.writing_often():
        since = store.newest_run()
        if len(coverage.granules):
            unread = _cut_boxes(store, coverage, protocol.box, result.failures, progress, workers)
            _refuse_to_lose_verdicts(store, coverage, unread, result.failures)
        if protocol != earlier:
            result.replaced = None if is_first else earlier
            with store.writing() as connection:
                result.run = runs.start_run(connection, "match", protocol.settings())
        if len(coverage.granules):
            # Leaving them out changes the granule's hash, so the next match tries the file again.
            result.run = _judge(store, coverage.without(unread), protocol, result.run, progress, workers)
            with store.writing() as connection:
                matchups.mark_checked(
                    connection, coverage.granules[["nearby_hash"]].assign(hash=coverage.hashes())
                )
                settle(connection, since)
    with store.reading() as connection:
        result.covered, result.verdicts = matchups.count_verdicts(connection)
    return result


def _check_flags(connection: Connection, protocol: Protocol) -> None:
    """A misspelt flag would mask nothing, and give no warning."""
    unusual = set(protocol.flags) - STANDARD_FLAGS
    if unusual and (defined := granules.flag_names(connection)) and (unknown := unusual - defined):
        raise UsageError(
            f"No granule has the flag {', '.join(sorted(unknown))}. Choose from {', '.join(sorted(defined))}."
        )


def _cut_boxes(
    store: Store, coverage: Coverage, size: int, failures: list[str], progress: Progress, workers: Workers
) -> list[int]:
    """Locate the stations that are new to a granule. Return the candidates whose file could not be read."""
    with store.reading() as connection:
        wanted = coverage.under(coverage.due().index.tolist())[["granule_id", "station_id", "lat", "lon"]]
        known = pd.MultiIndex.from_frame(granules.located(connection, wanted["granule_id"].unique(), size))
    new = wanted[~pd.MultiIndex.from_frame(wanted[known.names]).isin(known)]
    keys = pd.Index(new["granule_id"].unique())
    per_task = min(1 + len(keys) // _CUTTING_TASKS, _BATCH_GRANULES)
    batches = list(coverage.batches(keys, per_task, _BATCH_PIXELS // size**2))

    def task(batch: list[int]) -> partial[tuple[list[matchups.Cut], dict[int, str]]]:
        with store.reading() as connection:
            return partial(
                extract, granules.get_all(connection, batch), new[new["granule_id"].isin(batch)], size
            )

    failed: dict[int, str] = {}
    with closing(workers.run(map(task, batches), len(batches))) as answers:
        for _, (cuts, errors) in zip(progress(batches, "Cutting boxes"), answers, strict=True):
            failed |= errors
            if cuts:
                with store.writing() as connection:
                    matchups.add_overpasses(connection, cuts)
    failures += failed.values()
    return list(new.index[new["granule_id"].isin(failed)])


def _refuse_to_lose_verdicts(
    store: Store, coverage: Coverage, unread: list[int], failures: list[str]
) -> None:
    """If a candidate that has a verdict cannot be judged again, none is, so that protocols are not mixed."""
    if not unread:
        return
    lost = coverage.under(coverage.pairs.loc[unread, "granule_id"].unique().tolist()).loc[unread]
    with store.reading() as connection:
        verdicts = matchups.judged(connection, lost["granule_id"].unique())
    if len(verdicts.merge(lost[["granule_id", "station_id"]])):
        kept = "No match-up was changed: the earlier verdicts and their protocol stay."
        raise OcvalError("\n".join([*failures, kept]))


def _judge(
    store: Store,
    coverage: Coverage,
    protocol: Protocol,
    run: int | None,
    progress: Progress,
    workers: Workers,
) -> int | None:
    """Commit each batch's verdicts with its hashes. Return the run, if there was a change."""
    due = coverage.due()
    batches = list(coverage.batches(due.index, _BATCH_GRANULES, _BATCH_PIXELS // protocol.box**2))

    def task(batch: list[int]) -> partial[Candidates | None]:
        with store.reading() as connection:
            inputs = gather(connection, coverage.under(batch, with_other_overpasses=True), protocol)
        return partial(judge, inputs, batch, protocol)

    with closing(workers.run(map(task, batches), len(batches))) as answers:
        for batch, found in zip(progress(batches, "Matching"), answers, strict=True):
            with store.writing() as connection:
                run = matchups.replace(connection, batch, found, protocol.settings(), run)
                matchups.mark_matched(connection, due[batch].to_dict())
    return run
