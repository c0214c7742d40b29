"""What a store answers, and what a fresh one would answer that was given only the inputs in use."""

import logging
import shutil
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from random import Random

import pandas as pd

import ocval

#: Each result, with its method and options. Only chlorophyll is measured, so only that can be ranked.
RESULTS = {
    "measurements": ("query", {}),
    "stations": ("query", {}),
    "matchups": ("query", {"all": True}),
    "retrievals": ("query", {}),
    "cruise": ("report", {}),
    "validation": ("report", {"bootstrap": 0}),
    "algorithms": ("report", {"quantity": "chl"}),
}
_IN_SITU = ("measurements", "stations", "cruise")
RETRIEVALS = {
    "ocx": ("retrieve", ["ocx"], {}),
    "carder": ("retrieve", ["carder"], {}),
    "satellite": ("retrieve", ["ocx"], {"satellite": True}),
    "soa": ("soa", [], {"table_grid": "coarse", "workers": 1}),
}
NOTHING_TO_RETRIEVE = ("The store has no", "cannot be corrected")
#: These follow the order of the commands.
_KEYS = ["id", "ids", "run", "observation", "cast", "matchup"]
REASON = "a test"


@dataclass(frozen=True)
class Answer:
    #: A DataFrame, or the message of a report that has nothing to show.
    rows: pd.DataFrame | str | None
    marked: bool


class _Marked(BaseException):
    pass


def answer(db, name, *, unless_marked=False, **more):
    """``unless_marked`` saves time: it stops at the warning, and gives no rows."""
    (method, options), marks = RESULTS[name], []

    def note(record):
        if record.getMessage().startswith("Out of date"):
            marks.append(record)
            if unless_marked:
                raise _Marked

    handler, logger = logging.Handler(logging.WARNING), logging.getLogger("ocval")
    handler.emit = note
    logger.addHandler(handler)
    try:
        rows = getattr(db, method)(name, **options, **more)
    except _Marked:
        return Answer(None, True)
    except ocval.OcvalError as error:
        if method == "query" or not str(error).startswith(("There are no", "No ")):
            raise
        return Answer(str(error), bool(marks))
    finally:
        logger.removeHandler(handler)
    assert bool(marks) == bool(rows.attrs.get("out_of_date")), f"{name}: the warning and the attribute differ"
    return Answer(rows, bool(marks))


@contextmanager
def refusable(*causes):
    try:
        yield
    except ocval.OcvalError as error:
        if not any(cause in str(error) for cause in causes):
            raise


def assert_same(found, expected, what, **tolerance):
    """Of two DataFrames or messages. A failure shows the rows that differ."""
    if isinstance(found, str) or isinstance(expected, str):
        assert type(found) is type(expected) and found == expected, f"{what}:\n{found}\nis not\n{expected}"
        return
    try:
        pd.testing.assert_frame_equal(found, expected, obj=what, **tolerance)
    except AssertionError as error:
        lines = [rows.to_csv(index=False, float_format="%.9g").splitlines() for rows in (found, expected)]
        only = [
            f"{side} {line}"
            for side, own, other in (("found   ", *lines), ("expected", *lines[::-1]))
            for line in [line for line in own if line not in other][:8]
        ]
        raise AssertionError("\n".join([str(error)[:400], lines[0][0], *only])) from None


def comparable(rows, copies):
    """Without keys, and in a fixed order. Any copy of a raw file may stand for the others."""
    if isinstance(rows, str):
        return rows
    rows = rows.drop(columns=_KEYS, errors="ignore")
    if "source" in rows:
        rows["source"] = rows["source"].replace(copies)
    if "flag" in rows:
        rows["flag"] = rows["flag"].fillna("").map(lambda words: ",".join(sorted(words.split(","))))
    return rows.sort_values(list(rows), key=_rounded, ignore_index=True)


def _rounded(column):
    return column.round(9) if column.dtype == float else column


@dataclass(frozen=True)
class State:
    """All that a result may depend on."""

    #: Of path and the ``cruise`` that it was loaded with.
    files: frozenset
    #: Of the keys of ``values``.
    flags: frozenset
    #: Of the name of a raw file and the ``lu_offset`` that its cast was given.
    settings: frozenset
    #: The limit of a visit, if it was changed.
    minutes: int | None
    protocol: tuple
    retrievals: frozenset


class FreshStores:
    """A fresh store loads, flags, processes, retrieves and matches, each once.

    Building one takes seconds. So it is built only as far as a result needs, from a copy of one that began
    in the same way, or of one that has only loaded some of the files.
    """

    def __init__(self, folder):
        (nothing := folder / "nothing").mkdir(parents=True)
        # Each store is copied to this one place in turn, so that the statements are compiled only once.
        self._path = folder / "fresh.db"
        self._db = ocval.open(self._path)
        self._db.load(nothing)
        self._copies, self._answers = {}, {}
        self._keep((("load", frozenset(), None),))

    def answer(self, state, name, order=None):
        """With an ``order``, which is a seed, the files are shuffled and loaded into an empty store."""
        recipe = [("load", state.files, order), ("flag", state.flags), ("visits", state.minutes)]
        recipe += [("process", state.settings)]
        recipe += [("retrieve", one) for one in ("ocx", "carder") if one in state.retrievals]
        if name not in _IN_SITU:
            recipe += [("match", state.protocol)]
            recipe += [("retrieve", one) for one in ("satellite", "soa") if one in state.retrievals]
        if (key := (*recipe, name)) not in self._answers:
            self._build(tuple(recipe))
            self._answers[key] = answer(self._db, name)
        return self._answers[key]

    def _build(self, recipe):
        done = next((n for n in range(len(recipe), 0, -1) if recipe[:n] in self._copies), 0)
        if done:
            shutil.copyfile(self._copies[recipe[:done]], self._path)
        for count, (command, *arguments) in enumerate(recipe[done:], done + 1):
            getattr(self, f"_{command}")(*arguments)
            self._keep(recipe[:count])

    def _keep(self, recipe):
        self._copies[recipe] = shutil.copyfile(self._path, self._path.with_name(f"{len(self._copies)}.db"))

    def _load(self, files, order):
        wanted = files if order is None else frozenset()
        loaded = [recipe for recipe in self._copies if len(recipe) == 1 and recipe[0][1] <= wanted]
        start = max(loaded, key=lambda recipe: len(recipe[0][1]))
        shutil.copyfile(self._copies[start], self._path)
        rest, random = sorted(files - start[0][1]), Random(order or 0)
        random.shuffle(rest)
        loads = defaultdict(list)
        for path, cruise in rest:
            loads[order is not None and random.random() < 0.5, cruise].append(path)
        for (_, cruise), paths in loads.items():
            self._db.load(paths, keep_both=True, cruise=cruise or None)

    def _flag(self, flags):
        if flags:
            ids = values(self._db.query("measurements", all=True))
            self._db.flag([ids[value] for value in flags], REASON)

    def _visits(self, minutes):
        if minutes:
            self._db.visits(max_minutes=minutes)

    def _process(self, settings):
        for offset in sorted({offset for _, offset in settings}):
            self._db.process(
                source=[name for name, own in settings if own == offset], lu_offset=offset, workers=1
            )
        self._db.process(workers=1)

    def _match(self, protocol):
        self._db.match(workers=1, **dict(protocol))

    def _retrieve(self, name):
        method, arguments, options = RETRIEVALS[name]
        with refusable(*NOTHING_TO_RETRIEVE):
            getattr(self._db, method)(*arguments, **options)


def values(measurements):
    """The id of each value that was read from a file, by its file, line, quantity and wavelength."""
    rows = measurements[measurements["cast"].isna() & ~measurements["method"].isin(list(RETRIEVALS))]
    names = rows[["source", "line", "quantity", "wavelength"]].fillna(0).itertuples(index=False, name=None)
    return dict(zip(names, rows["id"].tolist(), strict=True))
