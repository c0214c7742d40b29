"""``--as-of`` gives the same answer for ever."""

from importlib import import_module
from pathlib import Path

from alembic.migration import MigrationContext
from alembic.operations import Operations
from pandas.testing import assert_frame_equal

from support.files import finished_matchups, samples
from support.sql import engine_of, sql

KINDS = ("measurements", "matchups", "stations", "cruises", "casts", "surface", "retrievals", "files")


class Answers:
    """What the store says after each step, to be asked for again at the end."""

    def __init__(self, db):
        self.db, self.seen = db, {}

    def note(self):
        run = int(self.db.query("runs")["id"].max())
        self.seen[run] = {kind: self.db.query(kind, all=True) for kind in KINDS}

    def check(self):
        for run, listings in self.seen.items():
            for kind, rows in listings.items():
                assert_frame_equal(self.db.query(kind, all=True, as_of=run), rows, obj=f"{kind} as of {run}")


def as_if_upgraded(location):
    """Forget the earlier values that schema 0008 did not keep, and let the migration work them out."""
    migration = import_module("ocval.migrations.versions.0009_history")
    sql(location, "DELETE FROM earlier_values WHERE name != 'stations.visit_id'")
    with (
        engine_of(location).begin() as connection,
        Operations.context(MigrationContext.configure(connection)),
    ):
        migration._fill_restored()
        migration._fill_flagged()
        migration._fill_placed()


def test_replacing_withdrawing_restoring_and_flagging_leave_the_past_alone(any_db, location):
    db, answers = any_db, Answers(any_db)
    rows = [{"chl": value, "lat": 40 + value} for value in (0.1, 0.2, 0.3, 0.4)]
    steps = [
        lambda: db.load(samples(*rows, name="hplc.sb"), finished_matchups()),
        lambda: db.load(samples(*rows[:3], {"chl": 0.9}, name="hplc_v2.sb"), replace=True),
        lambda: db.withdraw("hplc_v2.sb", "finished.sb"),
        lambda: db.withdraw("hplc.sb", "finished.sb", undo=True),
        lambda: db.flag(db.query("measurements")["id"], "the filter tore"),
        lambda: db.flag(db.query("measurements")["id"][:5], undo=True),
        lambda: db.withdraw("hplc.sb"),
    ]
    for step in steps:
        step()
        answers.note()
    answers.check()
    as_if_upgraded(location)
    answers.check()
    assert len(db.query("measurements", quantity="chl", as_of=list(answers.seen)[1])) == 4


def test_a_sample_is_without_a_place_before_the_file_that_gave_it_one(any_db, location):
    answers = Answers(any_db)
    Path("chl.csv").write_text("cruise,station,depth,chl\nTEST,7,2,0.5\n")
    for file in ("chl.csv", samples({"station": 7, "wt": 12.0, "depth": 2})):
        any_db.load(file)
        answers.note()
    assert any_db.query("measurements", quantity="chl")["lat"].tolist() == [40]
    any_db.flag(1, "the filter tore")
    as_if_upgraded(location)
    answers.check()
    any_db.withdraw("samples.sb")
    answers.check()


def test_reports_and_casts_look_back_too(any_done):
    db, answers = any_done, Answers(any_done)
    db.retrieve("ocx", satellite=True)
    answers.note()
    [run] = answers.seen
    reports = {kind: db.report(kind) for kind in ("validation", "cruise", "algorithms")}
    db.flag(db.query("measurements", quantity="chl")["id"][0], "the filter tore")
    db.process(calibration=int(db.query("calibrations")["id"][0]))
    db.withdraw("b.raw")
    db.match(box=3)
    answers.check()
    for kind, rows in reports.items():
        then = db.report(kind, as_of=run)
        assert_frame_equal(then, rows)
        assert not then.attrs
    db.export("seabass", "then.sb", quantity="chl", as_of=run)
    assert f"! As of run {run}." in Path("then.sb").read_text()


def test_a_run_that_has_not_happened_is_told(db, caplog):
    db.load(samples({"chl": 1}))
    assert len(db.query("measurements", as_of=99)) == 1
    assert "Run 99 has not happened yet" in caplog.text
