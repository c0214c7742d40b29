"""Whatever its history, a store holds what a fresh one would that was given only its final inputs."""

import os
from collections import Counter
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pytest

import ocval
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions as Sea
from support.files import Scene, samples
from support.fresh_stores import RESULTS
from support.histories import STEPS, History, Start

NOWHERE = {"lat": -9999, "lon": -9999}
RRS = {"Rrs412": 0.006, "Rrs443": 0.005, "Rrs490": 0.004, "Rrs510": 0.003, "Rrs555": 0.002}
#: The histories of every test run. Their files and choices are random, but not their kinds of step.
BRIEF = {
    "sqlite": "load_ctd retrieve_in_situ flag load_export correct_calibration load_cast change_settings "
    "load_log_and_laboratory load_under_another_cruise unflag retrieve_satellite load_later_calibration",
    "postgresql": "soa load_compilation load_granule change_protocol withdraw process "
    "match change_visit_limits undo_withdrawal follow_advice load_granule_version load_bottles",
}
SEEDS_FOR_EACH_START = 10


def number(name, default=0):
    return int(os.environ.get(f"OCVAL_TEST_{name}", default))


#: A wider search, for which see docs/architecture.md.
SEARCH = [
    (database, number("FIRST_SEED") + count)
    for database, name in (("sqlite", "HISTORIES"), ("postgresql", "POSTGRES_HISTORIES"))
    for count in range(number(name))
]


@pytest.fixture(scope="module")
def history_of(tmp_path_factory):
    start = lru_cache(1)(lambda seed: Start(seed, tmp_path_factory.mktemp("start")))
    return lambda seed, location: History(start(seed // SEEDS_FOR_EACH_START), seed, location)


def test_the_brief_histories_take_every_kind_of_step():
    assert set(" ".join(BRIEF.values()).split()) == set(STEPS)


@pytest.mark.parametrize(("location", "steps"), BRIEF.items(), indirect=["location"], ids=list(BRIEF))
def test_a_brief_history(history_of, location, steps):
    history = history_of(0, location)
    history.run_briefly(steps.split())
    assert [name for name in RESULTS if not history.counts["compared", name]] == []
    assert history.counts["marked", "validation"] == 1


@pytest.fixture(scope="module")
def counts():
    """Of the whole search. In the long run, each result must be compared at a third of the checks."""
    total = Counter()
    yield total
    checks = {name: sum(total[how, name] for how in ("compared", "empty", "marked")) for name in RESULTS}
    print(f"\n{pd.Series(total).unstack(0, fill_value=0)}" if total else "")
    assert [name for name, n in checks.items() if n >= 100 and total["compared", name] < n / 3] == []


if SEARCH:

    @pytest.mark.parametrize(("location", "seed"), SEARCH, indirect=["location"])
    def test_a_random_history(history_of, location, seed, counts, record_property):
        history = history_of(seed, location)
        history.run(number("STEPS", 5))
        counts.update(history.counts)
        record_property("counts", dict(history.counts))


@pytest.fixture
def raw():
    hyperpro.write_calibrations(Path("cal"))
    hyperpro.write_cast(Path("a.raw"), Sea(), seed=1, station="A")
    return Path("a.raw")


def sources(db):
    """Of the current products."""
    db.process(workers=1)
    assert db.status().empty
    return db.query("measurements", quantity="lw", wavelength=490)["source"].tolist()


def test_copies_of_a_cast_count_once_whichever_is_in_use(any_db, raw):
    Path("b.raw").write_bytes(raw.read_bytes() + b"\r\n")
    # Until their definitions arrive, nothing shows that they are copies and not versions.
    any_db.load(raw, "b.raw", keep_both=True)
    any_db.load("cal")
    assert sources(any_db) == ["a.raw"]
    frames = any_db.query("casts")["frames"].item()
    any_db.withdraw(raw)
    assert sources(any_db) == ["b.raw"]
    assert any_db.query("casts")["frames"].item() == frames
    any_db.withdraw(raw, undo=True)
    assert sources(any_db) == ["a.raw"]


def test_a_raw_file_that_was_loaded_half_copied_is_a_version_of_the_whole(db, raw):
    whole = raw.read_bytes()
    raw.write_bytes(whole[: len(whole) * 3 // 4])
    db.load("cal", raw)
    raw.write_bytes(whole)
    with pytest.raises(ocval.OcvalError, match="another version"):
        db.load(raw)
    db.load(raw, replace=True)
    assert sources(db) == ["a.raw"]
    Path("other.raw").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ocval.OcvalError, match=r"another version of a\.raw"):
        db.load("other.raw")


def test_a_cast_with_a_corrected_header_replaces_the_old_one(db, raw):
    db.load("cal", raw)
    raw.write_bytes(raw.read_bytes().replace(b"SIMULATED-2024", b"SIMULATED-2025"))
    db.load(raw, replace=True)
    db.process()
    assert db.query("products")["cruise"].tolist() == ["SIMULATED-2025"]


def test_a_sample_takes_its_place_from_a_cast_as_soon_as_that_is_processed(db, raw):
    row = {"station": "A", "date": "20240615", "chl": 1} | NOWHERE
    db.load("cal", raw, samples(row, cruise="SIMULATED-2024"))
    db.process()
    assert db.query("measurements", quantity="chl")["lat"].item() == Sea.lat


def test_a_replaced_file_is_not_restored_beside_its_successor(db):
    db.load(samples({"chl": 1}, name="chl.sb"))
    db.load(samples({"chl": 2}, name="chl_v2.sb"), replace=True)
    with pytest.raises(ocval.OcvalError, match=r"chl_v2\.sb .* count twice"):
        db.withdraw("chl.sb", undo=True)
    db.withdraw("chl_v2.sb")
    db.withdraw("chl.sb", "chl_v2.sb", undo=True)
    # Now that the user has asked for both, either may go and come back.
    db.withdraw("chl.sb")
    db.withdraw("chl.sb", undo=True)
    assert db.query("measurements")["value"].tolist() == [1, 2]


def test_all_the_dated_samples_of_a_station_take_its_time_at_once(db):
    dated = ({"station": "A", "time": -9999, "depth": depth, "chl": 1} for depth in (1, 5, 9))
    db.load(samples(*dated, name="lab.sb"), samples({"station": "A", "sal": 35}))
    assert db.query("measurements", quantity="chl")["time"].dt.hour.tolist() == [12] * 3


def test_a_second_visit_takes_back_the_time_that_the_first_gave(db):
    db.load(
        samples({"station": "A", "time": -9999, "chl": 1} | NOWHERE),
        samples({"station": "A", "sal": 35}, name="1.sb"),
    )
    db.load(samples({"station": "A", "sal": 36, "time": "20:00:00"}, name="2.sb"))
    assert db.query("measurements", quantity="chl")["flag"].item() == "no_time"


def test_a_tie_between_stations_is_not_settled_by_the_order_of_loading():
    files = [samples({"station": name, "chl": n + 1}, name=f"{name}.sb") for n, name in enumerate("AB")]
    for name, order in (("forth.db", files), ("back.db", files[::-1])):
        ocval.open(name).load(Scene().write(), order)
        ocval.open(name).match()
        verdicts = ocval.open(name).query("matchups", all=True).sort_values("station")
        assert verdicts["accepted"].tolist() == [True, False]


def test_status_foretells_what_another_overpass_will_change(db):
    def listed():
        return db.status()[["kind", "name", "state"]].agg(" ".join, axis=1).tolist()

    db.load(Scene().write("far.nc", "2020-06-21T13:00"), samples({"chl": 1}), Scene(lat=0).write("idle.nc"))
    db.match(max_hours=2)
    assert db.status().empty
    db.load(Scene().write("near.nc"))
    assert listed() == ["granule far.nc stale", "granule near.nc new"]
    db.match(max_hours=2)
    db.withdraw("near.nc")
    assert listed() == ["granule far.nc stale"]


def test_a_temperature_that_comes_later_makes_a_retrieval_stale(db):
    db.load(samples(RRS))
    db.retrieve("carder")
    db.load(samples({"chl": 1}, name="chl.sb"))
    assert db.status().empty
    db.load(samples({"Wt": 12}, name="ctd.sb"))
    assert "temperature" in db.status()["reason"].item()
    db.retrieve("carder")
    assert db.status().empty


def test_a_flagged_value_is_in_no_band(db):
    db.load(samples(RRS))
    db.flag(db.query("measurements", wavelength=443)["id"], "a spike")
    assert db.query("bands", sensor="SeaWiFS")["wavelength"].tolist() == [412, 490, 510, 555]
