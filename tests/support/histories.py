"""A store that is kept through a random history. After each step its answers are checked in three ways.

1. Each result equals that of a fresh store, or is marked out of date.
2. What it answered after an earlier run, it still answers with ``as_of``.
3. Nothing that it lists comes from a withdrawn file.

At the end, following the advice must leave nothing marked, so marking everything would not pass.
"""

import copy
import shutil
from collections import Counter
from contextlib import chdir, contextmanager
from pathlib import Path
from random import Random

import ocval
from ocval.demo.seabass_file import CRUISE
from support import fresh_stores
from support.fresh_stores import RESULTS, RETRIEVALS, FreshStores, State, assert_same, refusable
from support.history_inputs import Inputs

_PROTOCOLS = [
    {},
    {"max_hours": 14},
    {"date_only": True, "max_hours": 6},
    {"box": 7},
    {"protocol": "eumetsat"},
]
_EXPORTED = "exported"
#: The weight of each kind of step, by the name of its method.
STEPS = {}


def step(weight=1, needs=lambda history: True):
    def register(method):
        STEPS[method.__name__], method.needs = weight, needs
        return method

    return register


class Start:
    """A small cruise, processed and matched, with which several histories begin. They share fresh stores."""

    def __init__(self, seed, folder):
        self.fresh, self.path = FreshStores(folder / "fresh"), folder / "start.db"
        with chdir(folder):
            self.history = History(self, f"start {seed}", self.path)


class History:
    def __init__(self, start, seed, location):
        self.seed, self.db, self.fresh = seed, ocval.open(location), start.fresh
        #: The kinds of the steps; and how often each result was marked, equal to a fresh store's (compared,
        #: or empty in both) and recalled with ``as_of``.
        self.drawn, self.counts, self.traced = [], Counter(), set()
        if location == start.path:
            with self._explained():
                self._begin()
            return
        kept = ("inputs", "commands", "files", "flags", "settings", "minutes", "protocol", "retrievals")
        vars(self).update(copy.deepcopy({name: getattr(start.history, name) for name in kept}))
        self.past, self.now = dict(start.history.past), dict(start.history.now)
        if "://" in location:
            start.history.db.copy(location)
        else:
            shutil.copyfile(start.path, location)

    def _begin(self):
        self.commands, self.past, self.flags, self.settings, self.minutes = [], {}, set(), {}, None
        self.protocol, self.retrievals, self.now, self.random = {}, set(), {}, Random(self.seed)
        self.inputs = inputs = Inputs(self.random)
        paths = [inputs.calibrations(), inputs.calibration(wrong=self.random.random() < 0.3), inputs.cast()]
        paths += [inputs.bottles(at_first_cast=True), inputs.granule(), inputs.compilation()]
        self.do("load", *self.random.sample(paths, len(paths)))
        self.process()
        self.match()
        for name in self.random.sample(list(RETRIEVALS), self.random.randint(0, 2)):
            self._retrieve(name)
        self._ask(RESULTS)

    def run(self, count, *, leaving_out=()):
        """Take random steps, then follow the advice. To shorten a failure, leave out steps by number."""
        with self._explained():
            for number in sorted(set(range(1, count + 1)) - set(leaving_out)):
                self._take(number)
                self._check()
                self._check_past([self.random.choice(list(self.past))])
            self._end()

    def run_briefly(self, names):
        """Take these steps. To save time, compare with a fresh store only after the last, and at the end."""
        with self._explained():
            for number, name in enumerate(names[:-1], 1):
                self._take(number, name)
                self._ask(["measurements"])
            self._take(len(names), names[-1])
            self._check()
            self._end()

    def _take(self, number, name=None):
        self.random = self.inputs.random = Random(f"{self.seed} {number}")
        if name is None:
            possible = {name: weight for name, weight in STEPS.items() if getattr(self, name).needs(self)}
            # A result that is marked already cannot show that a step fails to mark it.
            if any(found.marked for found in self.now.values()):
                possible["follow_advice"] = sum(possible.values()) / 2
            [name] = self.random.choices(list(possible), list(possible.values()))
        self.commands.append(f"# {number}: {name}")
        self.drawn.append(name)
        getattr(self, name)()

    def _end(self):
        self.commands.append("# The end")
        self.follow_advice()
        assert set(self.db.status()["state"]) <= {"refused"}, f"left to do:\n{self.db.status().to_csv()}"
        earlier = list(self.past)
        self._check(order=self.random.random())
        assert not [name for name, found in self.now.items() if found.marked], "marked after the advice"
        self._check_past(earlier)
        assert self.db.verify().empty

    @contextmanager
    def _explained(self):
        try:
            yield
        except Exception as error:
            error.add_note("\n".join([f"Seed {self.seed}:", *self.commands]))
            raise

    def do(self, method, *arguments, **options):
        """Call a method of the store, and note it."""
        words = [repr(one.name if isinstance(one, Path) else one) for one in arguments]
        words += [f"{name}={value!r}" for name, value in options.items()]
        self.commands.append(f"db.{method}({', '.join(words)})")
        result = getattr(self.db, method)(*arguments, **options)
        if method in ("load", "withdraw"):
            self.files = self.db.query("files").assign(path=lambda rows: rows["path"].map(Path))
        return result

    # The checks

    def _state(self):
        files = self.files[self.files["withdrawn_by"].isna()]
        # An export that is loaded back must add nothing, so the fresh store is not given it.
        files = files[[not path.parent.name.endswith(_EXPORTED) for path in files["path"]]]
        cruises = files["run"].map(self.runs["settings"]).map(lambda settings: settings.get("cruise", ""))
        casts = {path.name: self.inputs.casts[path] for path in files["path"] if path in self.inputs.casts}
        return State(
            frozenset(zip(files["path"], cruises, strict=True)),
            frozenset(value for file, value in self.flags if file in set(files["id"])),
            frozenset((name, self.settings[cast]) for name, cast in casts.items() if cast in self.settings),
            self.minutes,
            tuple(self.protocol.items()),
            frozenset(self.retrievals),
        )

    def _ask(self, names):
        """Get these results, and keep them as what ``as_of`` must answer from now on."""
        self.runs = self.db.query("runs").set_index("id")
        for name in names:
            # A report is slow, and the rows of a marked one serve only ``as_of``.
            brief = RESULTS[name][0] == "report" and self.random.random() < 0.75
            found = self.now[name] = fresh_stores.answer(self.db, name, unless_marked=brief)
            if found.rows is not None:
                earlier = self.past.setdefault((int(self.runs.index.max()), name), found)
                assert_same(found.rows, earlier.rows, f"{name}, with no new run", check_exact=True)

    def _check(self, order=None):
        self._ask(RESULTS)
        self._check_withdrawn()
        state, copies = self._state(), {path.name: first.name for path, first in self.inputs.casts.items()}
        for name, found in self.now.items():
            if not found.marked:
                both = (found, self.fresh.answer(state, name, order))
                rows = (fresh_stores.comparable(one.rows, copies) for one in both)
                assert_same(*rows, f"{name}, not marked, beside a fresh store's", rtol=1e-9, atol=1e-15)
            empty = isinstance(found.rows, str | None) or found.rows.empty
            self.counts["marked" if found.marked else "empty" if empty else "compared", name] += 1

    def _check_past(self, questions):
        for run, name in questions:
            found = fresh_stores.answer(self.db, name, as_of=run)
            assert not found.marked, f"{name} as of run {run} is marked out of date"
            assert_same(found.rows, self.past[run, name].rows, f"{name} as of run {run}", check_exact=True)
            self.counts["recalled", name] += 1

    def _check_withdrawn(self):
        withdrawn = frozenset(self.files["id"][self.files["withdrawn_by"].notna()])
        if not withdrawn:
            return
        values, matchups, retrievals = (self.now[n].rows for n in ("measurements", "matchups", "retrievals"))
        in_use = set(self.files["name"][self.files["withdrawn_by"].isna()])
        assert set(values["source"]) | set(matchups["source"]) <= in_use, "a withdrawn file is a source"
        derived = values[~values["id"].isin(fresh_stores.values(values).values())]
        for key in {*derived.drop_duplicates("observation")["id"], *matchups["id"], *retrievals["matchup"]}:
            if (key, withdrawn) not in self.traced:
                steps = self.db.trace(key)
                gone = steps["name"][(steps["kind"] == "file") & steps["id"].isin(withdrawn)].tolist()
                assert not gone, f"{key}, a {steps['kind'][0]}, is in use but comes from the withdrawn {gone}"
                self.traced.add((key, withdrawn))

    # The steps

    def _paths(self, *endings, withdrawn=False):
        """The files that are in use, or are not, and that or whose folders end so."""
        in_use = list(self.files["path"][self.files["withdrawn_by"].isna()])
        paths = [path for path in self.files["path"].unique() if (path in in_use) != withdrawn]
        return [
            p for p in paths if not endings or p.name.endswith(endings) or p.parent.name.endswith(endings)
        ]

    def _withdraw(self, paths, undo=False):
        newest = dict(zip(self.files["path"], self.files["id"].tolist(), strict=True))
        if paths:
            self.commands.append(f"# {' '.join(f'{path.parent.name}/{path.name}' for path in paths)}")
            self.do("withdraw", [newest[path] for path in paths], **({"undo": True} if undo else {}))
            assert set(paths) <= set(self._paths(withdrawn=not undo))

    def _with_its_pair(self, path, withdrawn=False):
        """The light and the shutter frames of Lu have a file each."""
        pair = [one for one in self._paths("lu", "later", withdrawn=withdrawn) if one.parent == path.parent]
        return pair or [path]

    @step(2)
    def load_bottles(self):
        self.do("load", self.inputs.bottles(), keep_both=True)

    @step()
    def load_ctd(self):
        self.do("load", self.inputs.ctd(), keep_both=True)

    @step()
    def load_log_and_laboratory(self):
        """One or both, in either order."""
        writers = self.random.sample([self.inputs.log, self.inputs.laboratory], self.random.randint(1, 2))
        self.do("load", *(write() for write in writers), keep_both=True)

    @step()
    def load_cast(self):
        path = self.random.choice([self.inputs.cast] * 2 + [self.inputs.copy_of_cast])()
        # Without its definitions, a copy cannot be told from another version.
        with refusable("another version"):
            self.do("load", path)

    @step()
    def load_granule(self):
        self.do("load", self.inputs.granule())

    @step(2)
    def load_granule_version(self):
        """A refined granule replaces a near-real-time one without being told to."""
        path = self.inputs.granule_version()
        refines = "NRT" not in path.name and all("NRT" in one.name for one in self._versions(path))
        self.do("load", path, **({} if refines else {"replace": True}))
        assert self._versions(path) == [path]

    def _versions(self, granule):
        overpasses = self.inputs.overpasses
        return [path for path in self._paths(".nc") if overpasses[path] == overpasses[granule]]

    @step()
    def load_compilation(self):
        self.do("load", self.inputs.compilation(), keep_both=True)

    @step(needs=lambda history: len(history.now["measurements"].rows))
    def load_export(self):
        folder = f"{len(self.commands)}{_EXPORTED}/"
        quantities = sorted({"rrs", "chl"} & set(self.now["measurements"].rows["quantity"]))
        self.do("export", "seabass", folder, quantity=self.random.choice(quantities or [None]))
        self.do("load", folder)

    @step(needs=lambda history: history._paths("bottles.sb", "log.sb", "lab.sb"))
    def load_under_another_cruise(self):
        path = self.random.choice(self._paths("bottles.sb", "log.sb", "lab.sb"))
        self.do("load", path, cruise=self.random.choice([CRUISE, "OTHER", "OTHER"]), replace=True)

    @step()
    def load_later_calibration(self):
        self.do("load", self.inputs.calibration(later=True))

    @step(2)
    def correct_calibration(self):
        """Another immersion factor for the same day and, half of the time, another frame definition."""
        earlier, path = self._paths("lu"), self.inputs.calibration(wrong=self.random.random() < 0.5)
        commands = [lambda: self._withdraw(earlier), lambda: self.do("load", path, keep_both=True)]
        for command in self.random.sample(commands, 2):
            command()

    @step(4, needs=lambda history: history._paths())
    def withdraw(self):
        """The eight calibration files would otherwise be drawn most often."""
        kinds = [self._paths(*ends) for ends in (["cal"], ["raw"], ["nc"], [".sb", "cnv"], [".sb", "cnv"])]
        self._withdraw(self._with_its_pair(self.random.choice(self.random.choice([k for k in kinds if k]))))

    @step(4, needs=lambda history: history._paths(withdrawn=True))
    def undo_withdrawal(self):
        """Its other version is withdrawn first."""
        path = self.random.choice(self._paths(withdrawn=True))
        if path.suffix == ".nc":
            self._withdraw(self._versions(path))
        elif path.parent.name.endswith("lu"):
            self._withdraw(self._paths("lu"))
        with refusable("Withdraw that"):
            self._withdraw(self._with_its_pair(path, withdrawn=True), undo=True)

    def _flaggable(self, *, bad):
        in_use = self.files[self.files["withdrawn_by"].isna()]
        files = dict(zip(in_use["name"], in_use["id"].tolist(), strict=True))
        values = fresh_stores.values(self.now["measurements"].rows)
        named = {(files[value[0]], value): key for value, key in values.items()}
        return [(value, key) for value, key in named.items() if (value in self.flags) == bad]

    @step(2, needs=lambda history: history._flaggable(bad=False))
    def flag(self):
        values = self._flaggable(bad=False)
        self._flag(self.random.sample(values, min(len(values), self.random.randint(1, 3))))

    @step(2, needs=lambda history: history._flaggable(bad=True))
    def unflag(self):
        self._flag([self.random.choice(self._flaggable(bad=True))], undo=True)

    def _flag(self, values, **undo):
        self.commands.append(
            "# " + "; ".join("{} line {}: {} {:g}".format(*value) for (_, value), _ in values)
        )
        self.do("flag", [key for _, key in values], fresh_stores.REASON, **undo)
        self.flags ^= {value for value, _ in values}

    @step()
    def process(self):
        self.do("process", workers=1)

    @step()
    def change_settings(self):
        offset = self.random.choice([0.1, 0.3])
        names = set(self.do("process", workers=1, lu_offset=offset)["name"])
        self.settings |= {first: offset for path, first in self.inputs.casts.items() if path.stem in names}

    @step()
    def match(self):
        self.do("match", workers=1, keep_protocol=True)

    @step()
    def change_protocol(self):
        self.protocol = self.random.choice([one for one in _PROTOCOLS if one != self.protocol])
        self.do("match", workers=1, **self.protocol)

    @step()
    def change_visit_limits(self):
        self.minutes = self.random.choice([one for one in (3, 12, 150) if one != self.minutes])
        self.do("visits", max_minutes=self.minutes)

    def _retrieve(self, name):
        method, arguments, options = RETRIEVALS[name]
        with refusable(*fresh_stores.NOTHING_TO_RETRIEVE):
            self.do(method, *arguments, **options)
            self.retrievals.add(name)

    @step()
    def retrieve_in_situ(self):
        self._retrieve(self.random.choice(["ocx", "carder"]))

    @step()
    def retrieve_satellite(self):
        self._retrieve("satellite")

    @step()
    def soa(self):
        self._retrieve("soa")

    @step(0)
    def follow_advice(self):
        self.process()
        self.match()
        for name in sorted(self.retrievals):
            self._retrieve(name)
