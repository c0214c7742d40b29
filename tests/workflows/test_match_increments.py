"""Matching step by step does only what is needed, and ends where a match from scratch does."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocval
from ocval.store.queries import insitu
from ocval.store.write import matchups
from ocval.workflows.match import stations as match
from support.faults import write_casts
from support.files import Scene, samples
from support.sql import sql

SCENE = Scene()


def granule(day, hour):
    return SCENE.write(f"{day}-{hour}.nc", f"2020-06-{day}T{hour}:00")


def cruise(name, day, *places):
    """Hyperspectral stations at (pixel, hour), along the middle line."""
    random = np.random.default_rng(day)
    rows = [
        SCENE.at(15, pixel)
        | {"date": f"202006{day}", "time": f"{hour}:10:00", "chl": pixel / 10}
        | {f"Rrs{nm}": round(random.uniform(0.001, 0.01), 6) for nm in range(430, 500, 2)}
        for pixel, hour in places
    ]
    return samples(*rows, name=f"{name}.sb", cruise=name)


def verdicts(db):
    rows = db.query("matchups", all=True).drop(columns=["id", "run"])
    return rows.sort_values(["granule", "time", "lon", "quantity", "wavelength"], ignore_index=True)


@pytest.fixture
def judged(monkeypatch):
    """The keys of the granules that have been judged."""
    keys, judge = [], match.judge
    monkeypatch.setattr(match, "judge", lambda *task: keys.extend(task[1]) or judge(*task))
    return keys


def test_steps_touch_only_what_they_affect_and_equal_a_match_from_scratch(any_db, judged, monkeypatch):
    def step(*files):
        judged.clear()
        loaded.extend(files)
        any_db.load(*files)
        any_db.match(workers=1)
        return sorted(judged)

    loaded = []
    first = [granule(10, 12), granule(15, 12), cruise("a", 10, (5, 12)), cruise("b", 15, (14, 13), (17, 10))]
    assert step(*first) == [1, 2]
    assert step() == []
    assert step(granule(20, 12), cruise("c", 20, (9, 12))) == [3]
    # The new overpass takes one station, which frees the pixels that it shared with the other.
    assert "shared_box" in set(verdicts(any_db)["criterion"])
    monkeypatch.setattr(match, "_BATCH_GRANULES", 1)
    assert step(granule(15, 14)) == [2, 4]
    assert "shared_box" not in set(verdicts(any_db)["criterion"])
    assert step(cruise("d", 10, (25, 11))) == [1]
    any_db.withdraw("20-12.nc")
    assert step() == [3]

    monkeypatch.setattr(match, "_BATCH_GRANULES", 50)
    scratch = ocval.open("scratch.db")
    scratch.load(*(path for path in loaded if path.name != "20-12.nc"))
    scratch.match()
    pd.testing.assert_frame_equal(verdicts(any_db), verdicts(scratch), check_exact=True)


def test_an_interrupted_match_resumes_and_the_size_of_batches_changes_nothing(db, judged, monkeypatch):
    days = (10, 15, 20)
    db.load(*(granule(day, 12) for day in days), *(cruise(f"c{d}", d, (d, 12), (3, 17)) for d in days))
    replace = matchups.replace

    def interrupted(connection, granules, *rest):
        run = replace(connection, granules, *rest)
        if granules == [2]:
            raise KeyboardInterrupt
        return run

    with monkeypatch.context() as patch:
        patch.setattr(match, "_BATCH_GRANULES", 1)
        patch.setattr(matchups, "replace", interrupted)
        with pytest.raises(KeyboardInterrupt):
            db.match(workers=1)
    assert set(verdicts(db)["granule"]) == {"10-12.nc"}
    judged.clear()
    assert db.match()["candidates"].sum() == 6
    assert judged == [2, 3]

    before = db.query("matchups", all=True)
    sql("ocval.db", "UPDATE granules SET matched = NULL")
    db.match()
    assert judged == [2, 3, 1, 2, 3]
    assert db.query("matchups", all=True).equals(before)


def test_a_closer_overpass_that_cannot_be_read_is_tried_again(db):
    db.load(granule(10, 10), granule(10, 12), cruise("a", 10, (15, 12)))
    Path("10-12.nc").rename("away")
    with pytest.raises(ocval.OcvalError, match="no longer there"):
        db.match()
    assert set(db.query("matchups")["granule"]) == {"10-10.nc"}
    Path("away").rename("10-12.nc")
    db.match()
    assert set(db.query("matchups")["granule"]) == {"10-12.nc"}


def test_only_the_stations_of_the_days_around_a_change_are_read(any_db, monkeypatch):
    read, stations = [], insitu.matchable_stations

    def spy(*given, **named):
        read.append(stations(*given, **named))
        return read[-1]

    def days_read(*files):
        if files:
            any_db.load(*files)
        read.clear()
        any_db.match(workers=1)
        return [day for rows in read for day in rows["time"].dt.day]

    monkeypatch.setattr(insitu, "matchable_stations", spy)
    monkeypatch.setattr(insitu, "_PERIODS_PER_STATEMENT", 1)
    cruises = [cruise(f"c{day}", day, (5, 12)) for day in (10, 15, 20)]
    assert days_read(*cruises, granule(10, 12), granule(15, 12)) == [10, 15]
    assert days_read() == []
    assert days_read(granule(20, 12)) == [20]
    assert days_read(cruise("more", 10, (25, 12))) == [10, 10]


def assert_noticed(db, judged):
    """The change is matched, and a look at every station then finds nothing more to do."""
    judged.clear()
    db.match(workers=1)
    assert judged
    judged.clear()
    sql("ocval.db", "UPDATE granules SET checked = NULL")
    db.match(workers=1)
    assert judged == []


def test_curation_is_noticed(db, judged):
    db.load(granule(21, 12), samples({"station": "A", "chl": 1}))
    db.match()
    # This sample takes its time and place from the station of its name.
    unplaced = {"station": "A", "time": -9999, "lat": -9999, "lon": -9999, "Rrs443": 0.004}
    db.load(samples(unplaced, name="bottle.sb"))
    assert_noticed(db, judged)
    assert set(db.query("matchups")["quantity"]) == {"chl", "rrs"}
    for change in (
        lambda: db.flag(1, "a leak"),
        lambda: db.withdraw("bottle.sb"),
        lambda: db.withdraw("bottle.sb", undo=True),
        lambda: db.withdraw("21-12.nc"),
        lambda: db.withdraw("21-12.nc", undo=True),
    ):
        change()
        assert_noticed(db, judged)


def test_a_cast_that_gains_or_loses_its_products_is_noticed(db, judged):
    db.load(write_casts(Path("casts")), SCENE.write(time="2024-06-15T12:00"))
    db.match()
    db.process(cast=1)
    assert_noticed(db, judged)
    assert db.process(cast=1, brdf="site")["status"].item() == "refused"
    assert_noticed(db, judged)
    assert db.query("matchups", all=True).empty


def test_an_overpass_of_the_next_day_can_take_a_station(db):
    db.load(granule(10, 13), samples({"date": "20200610", "time": "23:50:00", "chl": 1}))
    db.match(max_hours=12)
    db.load(granule(11, 10))
    db.match(max_hours=12)
    assert db.query("matchups")["granule"].tolist() == ["11-10.nc"]


def test_a_protocol_that_was_begun_and_given_up_leaves_no_verdict(db, monkeypatch):
    db.load(granule(10, 12), cruise("a", 10, (15, 12)))
    db.match()
    with monkeypatch.context() as patch:
        patch.setattr(matchups, "mark_checked", lambda *_: None)
        db.match("eumetsat")
    db.match()
    assert set(db.query("matchups")["protocol"]) == {"bailey-werdell"}
