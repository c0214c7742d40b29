"""What ocval writes adds nothing when it is loaded back."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import ocval
from ocval.commands.query import _KINDS
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions
from support.files import Scene, samples


def values(db):
    rows = db.query("measurements")
    return sorted(rows[["source", "quantity", "wavelength", "value"]].fillna(0).itertuples(index=False))


def bottles(name="bottles.sb", *chl, day="20200621"):
    rows = ({"date": day, "depth": n, "chl": value} for n, value in enumerate(chl or (0.2, 0.3, 0.4)))
    return samples(*rows, name=name)


def test_an_export_of_samples_adds_nothing_and_never_replaces_its_source(any_db):
    any_db.load(bottles())
    any_db.export("seabass", output="out.sb")
    before, runs = values(any_db), len(any_db.query("runs"))
    for options in ({}, {"replace": True}, {"keep_both": True}):
        assert any_db.load("out.sb", **options)["status"].tolist() == ["skipped"]
    assert (values(any_db), len(any_db.query("runs"))) == (before, runs)
    any_db.withdraw("bottles.sb")
    assert "--keep-both" in any_db.load("out.sb")["message"][0]
    any_db.load("out.sb", keep_both=True)
    assert len(values(any_db)) == 3


def test_an_export_is_data_until_its_sources_arrive(db, location):
    db.load(bottles("a.sb"), bottles("b.sb", 1, 2, day="20200622"))
    db.export("seabass", output="out.sb")
    other = ocval.open(location)
    other.load("out.sb")
    assert [row.source for row in values(other)] == ["out.sb"] * 5
    other.load(bottles("renamed and corrected.sb", 0.2, 0.3, 0.45))
    assert [row.value for row in values(other)] == [1, 2, 0.2, 0.3, 0.45]
    other.load("b.sb")
    assert "out.sb" not in [row.source for row in values(other)]
    with pytest.raises(ocval.OcvalError, match="own export of b"):
        other.withdraw("out.sb", undo=True)


def test_another_analysis_of_the_same_bottles_is_no_source(db, caplog):
    db.load(bottles())
    db.export("seabass", output="out.sb")
    other = ocval.open("other.db")
    other.load(bottles("theirs.sb", 0.21, 0.29, 0.42), "out.sb")
    assert len(values(other)) == 6
    assert "Both count, as replicates" in caplog.text


@pytest.fixture(scope="module")
def cruise(tmp_path_factory):
    """A folder with one simulated cast, its calibrations and a store in which it is processed."""
    folder = tmp_path_factory.mktemp("cruise")
    hyperpro.write_calibrations(folder / "cal")
    hyperpro.write_cast(folder / "cast.raw", CastConditions(), seed=1, station="1")
    db = ocval.open(folder / "ocval.db")
    db.load(folder)
    db.process()
    return folder


def test_processed_values_loaded_back_are_no_replicate_after_a_recalibration(cruise, cli):
    shutil.copytree(cruise, ".", dirs_exist_ok=True)
    db, sea = ocval.open(), CastConditions()
    db.export("seabass", quantity="rrs", output="a/")
    db.export("seabass", output="z/")
    assert cli("load", ".").status == 0
    db.load(Scene(sea.lat, sea.lon).write(time=sea.start))
    [before] = db.query("measurements", quantity="rrs", wavelength=490)["value"]
    db.calibrate("set-immersion", "SATHPL9003", scale=1.1)
    db.process()
    assert cli("load", ".").status == 0
    db.match()
    assert db.query("measurements", quantity="rrs", wavelength=490)["value"].item() > 1.05 * before
    assert set(db.query("matchups", quantity="rrs")["source"]) == {"cast.raw"}
    assert set(db.query("matchups", quantity="rrs")["insitu_n"]) == {1}

    Path("cast.raw").rename("renamed.raw")
    at_once, in_turn = ocval.open(".a.db"), ocval.open(".b.db")
    in_turn.load("a")
    assert len(in_turn.query("measurements", quantity="rrs", wavelength=490)) == 1
    for fresh in (at_once, in_turn):
        fresh.load(".")
        fresh.process()
        assert fresh.query("measurements", quantity="rrs", wavelength=490)["source"].tolist() == [
            "renamed.raw"
        ]


@pytest.mark.parametrize("kind", _KINDS)
def test_every_listing_is_refused(cruise, cli, kind):
    sensor = ["--sensor", "MODIS-Aqua"] * (kind == "bands")
    text = cli("--db", cruise / "ocval.db", "query", kind, *sensor, "--format", "csv").out
    Path("rows.csv").write_text(text.replace("\n", ",out_of_date\n", 1), encoding="utf-16")
    result = cli("load", "rows.csv")
    assert result.status == 1
    assert f"own listing of {kind}," in result.err


def test_listings_and_results_in_a_folder_are_skipped(db, cli):
    db.load(samples({"rrs443": 0.005, "rrs490": 0.004, "rrs510": 0.003, "rrs555": 0.002}), Scene().write())
    db.match()
    before = values(db)
    for command in (
        ("export", "csv", "-o", "out/"),
        ("export", "netcdf", "-o", "out/"),
        ("retrieve", "ocx", "samples.sb", "-o", "out/chl.csv"),
        ("retrieve", "gsm01", "samples.sb", "-o", "out/gsm.csv"),
    ):
        assert cli(*command).status == 0
    outcomes = db.load("out")
    assert outcomes["status"].tolist() == ["skipped"] * 4
    assert outcomes["message"].str.contains("ocval").all()
    assert values(db) == before
    assert "results of 'ocval retrieve'" in cli("load", "out/chl.csv").err


def test_a_table_with_flags_of_its_own_loads(db):
    row = {"time": "2020-06-21T12:00Z", "lat": 40, "lon": 0, "rrs443": 0.005, "rrs555": 0.002, "chl": 0.2}
    pd.DataFrame([row | {"flags": "calm"}]).to_csv("own.csv", index=False)
    assert db.load("own.csv")["status"].tolist() == ["loaded"]
