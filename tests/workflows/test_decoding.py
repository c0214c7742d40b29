"""The streams of simulated raw files follow the frame definitions in use, whatever the order of commands."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from pytest import approx

import ocval
from ocval.common import revisions
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions
from ocval.demo.satlantic_files import write_profiler_cal, write_radiometer_cal
from ocval.errors import InputError
from ocval.workflows.load import files, formats
from ocval.workflows.load.decode import Decoder
from ocval.workflows.process import casts

CALM = CastConditions(lat=40, lon=0, start="2024-06-15T12:00", waves=0, clouds=0, tilt=0.5)
LU = hyperpro.SENSORS["lu"]


def lu_cal(folder, day=hyperpro.CALIBRATED, revision="a", seconds_per_count="0.001", sensor=LU):
    """The files of the light and the shutter frames. The right fit of INTTIME is 0.001."""
    Path(folder).mkdir(exist_ok=True)
    paths = write_radiometer_cal(Path(folder), sensor, day, revision)
    for path in paths:
        path.write_bytes(path.read_bytes().replace(b"\n0 0.001\r", f"\n0 {seconds_per_count}\r".encode()))
    return paths


@pytest.fixture(scope="module")
def cruise(tmp_path_factory):
    """A cast, and the definitions of all but its Lu sensor."""
    folder = tmp_path_factory.mktemp("cruise")
    hyperpro.write_calibrations(folder)
    for path in folder.glob("*9003a.cal"):
        path.unlink()
    hyperpro.write_cast(folder / "cast.raw", CALM, seed=1)
    return folder


@pytest.fixture(scope="module")
def fresh(cruise, tmp_path_factory):
    """Rrs(490) in a store that has only had the right definitions."""
    folder = tmp_path_factory.mktemp("fresh")
    db = ocval.open(folder / "ocval.db")
    db.load(cruise, *lu_cal(folder))
    db.process()
    return rrs(db)


@pytest.fixture
def decoded(monkeypatch):
    """Gets an item whenever a raw file is decoded."""
    calls, loaders = [], formats.loaders()
    raw = loaders["satlantic-raw"]
    watched = replace(raw, decode=lambda *given: calls.append(1) or raw.decode(*given))
    monkeypatch.setitem(loaders, "satlantic-raw", watched)
    return calls


def rrs(db, **filters):
    return db.query("measurements", quantity="rrs", wavelength=490, **filters)["value"].item()


def states(db):
    return db.status()["state"].tolist()


def with_wrong_fit(db, cruise, **settings):
    wrong = lu_cal("wrong", seconds_per_count="0.002")
    db.load(cruise, *wrong)
    db.process(**settings)
    return wrong


@pytest.mark.parametrize(("withdraw", "force"), [(True, True), (True, False), (False, False)])
def test_a_corrected_integration_time_gives_the_rrs_of_a_fresh_store(
    db, cruise, fresh, caplog, withdraw, force
):
    wrong = with_wrong_fit(db, cruise)
    assert rrs(db) == approx(fresh / 2, rel=0.02)
    if withdraw:
        db.withdraw(*wrong)
    db.load(*lu_cal("right"))
    assert ("SATHPL9003 differently from HPL9003a.cal" in caplog.text) != withdraw
    assert states(db) == ["stale"]
    db.process(force=force)
    assert rrs(db) == fresh
    assert states(db) == []


def test_a_cast_keeps_its_settings_and_its_history_through_a_withdrawal(any_db, cruise):
    db = any_db
    wrong = with_wrong_fit(db, cruise, fit="linear")
    before, answers = rrs(db), {}

    def listing(**filters):
        return db.query("casts", **filters).to_csv()

    def remember():
        answers[int(db.query("runs")["id"].max())] = listing()

    remember()
    db.withdraw(*wrong)
    remember()
    assert states(db) == ["stale"]
    assert db.process()["status"].tolist() == ["refused"]
    assert "No definition fits the frames SATHPL9003, SATPLD9003" in db.query("casts")["notes"].item()[0]
    remember()
    db.withdraw(*wrong, undo=True)
    remember()
    db.process()
    assert rrs(db) == before
    assert db.query("casts")[["id", "overrides"]].to_numpy().tolist() == [[1, {"fit": "linear"}]]
    assert len(set(answers.values())) == 4
    assert {run: listing(as_of=run) for run in answers} == answers
    assert "decode" not in set(db.query("runs")["kind"])
    assert db.verify().empty


def dated_sets():
    """The right definitions, between an earlier and a later set with other fits."""
    earlier, later = date(2023, 1, 1), date(2025, 1, 1)
    return [lu_cal("x", earlier, "x", "0.004"), lu_cal("a"), lu_cal("z", later, "z", "0.002")]


@pytest.mark.parametrize("order", [1, -1])
def test_the_definition_follows_the_date_of_the_cast(db, cruise, fresh, order):
    db.load(cruise)
    for paths in dated_sets()[::order]:
        db.load(*paths)
    db.process()
    assert rrs(db) == fresh
    names = db.trace(db.query("measurements", quantity="rrs")["id"].iloc[0])["name"]
    assert set(names[names.str.contains(r"9003.\.cal")]) == {"HPL9003a.cal", "PLD9003a.cal"}


def test_the_definition_follows_a_pinned_calibration(db, cruise, fresh):
    # A copy must follow its original, or it would become a second cast.
    Path("copy.raw").write_bytes((cruise / "cast.raw").read_bytes() + b"\0")
    db.load(cruise, *(path for paths in dated_sets() for path in paths))
    db.load("copy.raw")
    db.process(calibration=int(db.query("calibrations", source="HPL9003z.cal")["id"].item()))
    assert rrs(db) == approx(fresh / 2, rel=0.02)
    assert states(db) == []
    assert db.process()["status"].tolist() == ["unchanged"]
    db.process(defaults=True)
    assert rrs(db) == fresh


def test_only_a_new_layout_of_a_frame_type_in_the_file_decodes_it_again(db, cruise, decoded):
    db.load(cruise, *lu_cal("a"))
    assert len(decoded) == 1
    db.process()
    db.load(*lu_cal("other", sensor=replace(LU, serial=7)), *lu_cal("b", date(2024, 4, 1), "b"))
    db.withdraw("HPL0007a.cal")
    assert (len(decoded), states(db)) == (1, [])
    db.load(*lu_cal("z", date(2025, 1, 1), "z", "0.002"))
    assert (len(decoded), states(db)) == (2, [])


def test_a_raised_revision_decodes_again_and_keeps_the_results_that_are_the_same(
    db, cruise, decoded, monkeypatch
):
    db.load(cruise, *lu_cal("a"))
    db.process()
    monkeypatch.setitem(revisions.CORRECTIONS, "decoding", (*revisions.CORRECTIONS["decoding"], "a test"))
    assert "the decoding of cast.raw" in db.status()["reason"].item()
    assert db.process()["status"].tolist() == ["unchanged"]
    assert (len(decoded), states(db)) == (2, [])


def test_a_load_that_stops_before_decoding_shows_in_the_status(db, cruise, fresh, monkeypatch):
    with_wrong_fit(db, cruise)
    hyperpro.write_cast(Path("next.raw"), replace(CALM, start="2024-06-16T12:00"), seed=2)
    with monkeypatch.context() as patch:
        patch.setattr(files, "decode_waiting", lambda *_: None)
        db.load("next.raw", *lu_cal("right"))
    last, listed = int(db.query("runs")["id"].max()), db.query("casts").to_csv()
    assert db.status()[["name", "state"]].to_numpy().tolist() == [["cast", "stale"], ["next.raw", "new"]]
    db.process()
    assert rrs(db, cast="cast") == fresh
    assert db.query("runs")["kind"].tolist()[last:] == ["decode", "process"]
    assert db.query("casts", as_of=last).to_csv() == listed


def test_a_file_that_can_no_longer_be_decoded_refuses_its_cast(db, cruise, monkeypatch):
    def fail(*_):
        raise InputError("its time is unknown", "Log with tags")

    with_wrong_fit(db, cruise)
    loaders = formats.loaders()
    monkeypatch.setitem(loaders, "satlantic-raw", replace(loaders["satlantic-raw"], decode=fail))
    db.load(*lu_cal("right"))
    assert "cast.raw cannot be decoded: its time is unknown" in db.process()["message"].item().lower()
    assert states(db) == ["refused"]
    assert db.query("measurements").empty


def frames_of(cruise, name, *kinds):
    """A raw file with only these frame types, as from a logger of its own."""
    header, *frames = re.split(rb"(?=SAT[A-Z]{3}900\d)", (cruise / "cast.raw").read_bytes())
    Path(name).write_bytes(header + b"".join(one for one in frames if one[3:6].decode() in kinds))
    return name


def test_files_that_come_before_their_definitions_make_the_same_casts(db, cruise):
    parts = {"es.raw": ("HSE", "HED"), "lu.raw": ("HPL", "PLD"), "depth.raw": ("MPR",)}
    raw = [frames_of(cruise, name, *kinds) for name, kinds in parts.items()]
    definitions = [*cruise.glob("*.cal"), *lu_cal("a")]
    together = ocval.open("together.db")
    together.load(*raw, *definitions)
    db.load(*raw)
    db.load(*definitions)
    for store in (together, db):
        store.process()
        assert store.query("casts")["name"].tolist() == ["es"]
    assert rrs(db) == rrs(together)


def test_a_corrected_fit_of_pressure_takes_effect(db, cruise, fresh):
    shutil.copytree(cruise, "files")
    wrong = write_profiler_cal(Path("files"), hyperpro.CALIBRATED)
    wrong.write_text(wrong.read_text().replace("'m' 2 BU 1 POLYF\n0.005 32768", "'m' 2 BU 0 COUNT"))
    db.load("files", *lu_cal("a"))
    assert db.process()["status"].tolist() == ["refused"]
    db.load(cruise / "MPR9001a.cal")
    db.process()
    assert rrs(db) == fresh


@pytest.mark.parametrize(("fit", "shift", "expected"), [("0.001", 0.2, []), ("0.002", 0, ["stale"])])
def test_a_file_that_an_earlier_release_decoded_is_stale_only_if_its_results_are_wrong(
    db, cruise, fresh, monkeypatch, fit, shift, expected
):
    """That release kept the first definition that fitted, and recorded nothing of it."""
    db.load(cruise, *lu_cal("z", date(2025, 1, 1), "z", fit, replace(LU, wavelengths=LU.wavelengths + shift)))
    with monkeypatch.context() as patch:
        patch.setattr(files, "decode_waiting", lambda *_: None)
        patch.setattr(casts, "decode_waiting", lambda *_: None)
        patch.setattr(Decoder, "awaits", lambda *_: False)
        db.load(*lu_cal("a"))
        db.process()
    with closing(sqlite3.connect("ocval.db")) as connection, connection:
        connection.execute("UPDATE decodings SET fingerprint = 'unrecorded', layouts = '[]'")
    assert states(db) == expected
    assert db.process()["status"].tolist() == ["processed" if expected else "unchanged"]
    assert rrs(db) == fresh
