"""Flags, withdrawals, corrected files, and samples that get their place from others."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ocval
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions as Sea
from support.files import Scene, finished_matchups, samples
from support.text_files import seabass_text

NOWHERE = {"lat": -9999, "lon": -9999}


def values(db, **filters):
    return db.query("measurements", quantity="chl", **filters)["value"].tolist()


def test_a_flagged_value_stays_and_leaves_its_matchup(any_db):
    db = any_db
    db.load(Scene().write(), samples({"chl": 0.2}, {"chl": 0.4}))
    db.match()
    bad = db.query("measurements")["id"][1]
    db.flag(bad, "the filter tore")
    assert db.query("measurements")["flag"].fillna("").tolist() == ["", "bad"]
    assert "the filter tore" in " ".join(db.trace(bad)["detail"])
    assert db.status()["kind"].tolist() == ["matchup"]
    db.match()
    assert db.status().empty
    assert db.query("matchups")["insitu"].item() == 0.2

    db.flag(bad, undo=True)
    assert db.status()["kind"].tolist() == ["matchup"]
    db.match()
    assert db.query("matchups")["insitu"].item() == approx(0.3)
    assert db.query("measurements")["flag"].isna().all()


def test_flagging_changes_a_finished_matchup_at_once(db):
    db.load(finished_matchups())
    db.flag(db.query("measurements", station=1114, wavelength=443)["id"], "cloud edge")
    rows = db.query("matchups", station=1114, all=True).set_index("wavelength")
    assert rows.loc[~rows["accepted"], "reason"].to_dict() == {443: "flagged bad: cloud edge"}
    db.withdraw("finished.sb")
    assert db.query("matchups").empty


def test_a_flag_spares_the_finished_pair_of_another_band_with_the_same_value(any_db):
    fields = "aqua_rrs412,aqua_rrs443,insitu_rrs412,insitu_rrs443"
    Path("pairs.sb").write_text(seabass_text(fields, "1/sr,1/sr,1/sr,1/sr", "0.01,0.01,0.02,0.02"))
    any_db.load("pairs.sb")
    any_db.flag(any_db.query("measurements", wavelength=443)["id"], "a spike")
    assert any_db.query("matchups")["wavelength"].tolist() == [412]


@pytest.mark.parametrize("name", ["samples.sb", "granule.nc"])
def test_withdrawing_a_file_takes_its_matchups_out_of_use_and_can_be_undone(any_db, name):
    db = any_db
    db.load(Scene().write(), samples({"chl": 0.2}))
    db.match()
    db.withdraw(name, reason="wrong ship")
    assert db.status().empty and db.query("matchups", all=True).empty
    db.match()
    assert "--undo" in db.load(name)["message"].item()
    assert values(db, all=True) == [0.2]
    db.withdraw(name, undo=True)
    db.match()
    assert len(db.query("matchups")) == 1


def test_withdrawing_a_calibration_or_a_raw_file_reaches_the_cast(db):
    hyperpro.write_calibrations(Path("cal"))
    hyperpro.write_cast(Path("a.raw"), Sea(), seed=1)
    db.load("cal", "a.raw")
    db.process()
    db.withdraw("HPL9003a.cal")
    assert db.status()["state"].tolist() == ["stale"]
    db.withdraw("HPL9003a.cal", undo=True)
    assert db.status().empty
    db.withdraw("a.raw")
    assert db.process()["message"].item() == "Its files are withdrawn, or copy another cast's."
    assert db.query("measurements").empty


def bottles(*numbers, name="chl.sb", **place):
    return samples(*({"depth": 10 * n, "chl": value} | place for n, value in enumerate(numbers)), name=name)


@pytest.mark.parametrize(
    ("name", "numbers", "place"),
    [
        ("chl.sb", (1, 2, 3, 5), {}),
        ("chl_R2.sb", (10, 20, 30, 40), {}),
        ("chl.sb", (1, 2, 3, 4), {"lat": 41}),
        ("from_anna.sb", (1, 2, 3, 4, 5, 6, 7, 8, 9), {}),
    ],
    ids=["one value", "every value", "the position", "renamed and grown"],
)
def test_a_corrected_file_is_refused_until_it_replaces_the_old_one(any_db, name, numbers, place):
    any_db.load(bottles(1, 2, 3, 4))
    corrected = bottles(*numbers, name=name, **place)
    with pytest.raises(ocval.OcvalError, match=r"another version of chl\.sb.*replace=True"):
        any_db.load(corrected)
    assert values(any_db) == [1, 2, 3, 4]
    any_db.load(corrected, replace=True)
    assert values(any_db) == list(numbers)


def test_a_file_can_be_read_again_with_other_options(any_db, caplog):
    any_db.load(bottles(1, 2), cruise="wrong")
    any_db.load("chl.sb", cruise="right")
    assert "add replace=True" in caplog.text
    for status in ("loaded", "unchanged"):
        assert any_db.load("chl.sb", cruise="right", replace=True)["status"].item() == status
    assert any_db.query("measurements")["cruise"].tolist() == ["right", "right"]
    with pytest.raises(ocval.OcvalError, match="in use already, as file 2"):
        any_db.withdraw("chl.sb", undo=True)


def test_a_large_file_is_known_by_its_sketch(db):
    numbers = np.random.default_rng(0).uniform(0.1, 5, 400).round(4)
    db.load(bottles(*numbers))
    numbers[::10] *= 2
    assert db.load(bottles(*numbers, name="other.sb"), strict=False)["status"].item() == "failed"
    assert db.load("other.sb", keep_both=True)["status"].item() == "loaded"


def test_other_samples_under_one_name_load_and_replicates_get_a_warning(db, caplog):
    db.load(bottles(1, 2, 3, 4))
    db.load(bottles(5, 6, 7, 8, date="20210101"))
    assert not caplog.text
    db.load(bottles(1.1, 2.1, 3.1, 4.1, name="second_lab.sb"))
    assert "same samples as chl.sb" in caplog.text
    assert db.query("replicates")[["n", "mean", "sd"]].iloc[0].tolist() == approx([2, 1.05, 0.1 / 2**0.5])


def test_a_dry_run_stores_nothing(cli):
    result = cli("load", "--dry-run", samples({"Rrs443": 0.01}))
    assert result.status == 0
    assert "1 observations, 1 measurements" in result.out
    assert not Path("ocval.db").exists()


def test_bottle_samples_join_their_rosette_in_any_order(location):
    db = ocval.open(location)
    lab = samples(
        *({"cast": "007", "bottle": n, "chl": n, "time": -9999} | NOWHERE for n in (1, 2, 3)), name="lab.sb"
    )
    rosette = [
        {"cast": 7, "bottle": n, "depth": 30 / n, "time": f"12:0{n}:00", "lat": 41, "sal": 35} for n in (1, 2)
    ]
    db.load(lab)
    assert set(db.query("measurements")["flag"]) == {"no_time,no_position"}
    db.load(
        samples(rosette[0] | {"lat": -5}, name="elsewhere.sb", cruise="OTHER"),
        samples(*rosette, name="btl.sb"),
    )

    rows = db.query("measurements", quantity="chl")
    assert rows["depth"].fillna(0).tolist() == [30, 15, 0]
    assert rows["time"].dt.minute.tolist() == [1, 2, 1]
    assert (set(rows["lat"]), rows["flag"].isna().all()) == ({41}, True)
    assert "btl.sb" in db.trace(rows["id"][0])["name"].tolist()

    db.withdraw("btl.sb")
    rows = db.query("measurements", quantity="chl")
    assert rows[["lat", "depth"]].isna().all(axis=None)
    assert rows["flag"].str.contains("no_position").all()


def test_a_sample_waits_for_its_station_and_is_then_matched():
    files = [
        samples({"station": "A", "chl": 0.2} | NOWHERE, name="lab.sb"),
        samples(
            {"station": "A", "sal": 35},
            {"station": "A", "sal": 35, "lat": 45, "date": "20200701"},
            name="log.sb",
        ),
        Scene().write(),
    ]
    for number, order in enumerate(itertools.permutations(files[:2])):
        db = ocval.open(f"{number}.db")
        for path in (*order, files[2]):
            db.load(path)
        db.match()
        assert db.query("matchups")[["lat", "insitu"]].to_numpy().tolist() == [[40, 0.2]]


def test_a_station_name_at_two_places_is_not_guessed(db, caplog):
    log = samples(
        {"station": "A", "sal": 35}, {"station": "A", "sal": 35, "lat": 45, "time": "18:00:00"}, name="log.sb"
    )
    db.load(log, samples({"station": "A", "chl": 0.2} | NOWHERE))
    assert "more than one place" in caplog.text
    assert pd.isna(db.query("measurements", quantity="chl")["lat"].item())


def test_an_assumed_constant_can_be_overridden_on_loading():
    Path("liths.csv").write_text("Date,Latitude,Longitude,Coccoliths [#/ml]\n2020-06-21,40,0,1000\n")
    db = ocval.open()
    db.load("liths.csv", coccolith_carbon=0.5)
    # 1e9 coccoliths a cubic metre, of 0.5 pg of carbon each.
    assert db.query("measurements", quantity="pic")["value"].item() == approx(5e-4 / 12.011)


def test_a_cast_saved_in_two_forms_is_one_cast_and_no_error(db, data):
    outcomes = db.load(*(data / "in_water/cops_maine_2021").glob("*1816_C_data_001.*"))
    assert outcomes["status"].tolist() == ["loaded", "loaded"]
    assert len(db.query("casts")) == 1
