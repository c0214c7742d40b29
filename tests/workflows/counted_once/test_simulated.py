"""Simulated data never loses its mark."""

from pathlib import Path

import netCDF4
import pytest

import ocval
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions
from support.files import Scene, samples

HEADINGS = "time,lat,lon,rrs443,rrs490,rrs510,rrs555"
ROW = "2020-06-21T12:00Z,40,0,0.005,0.004,0.003,0.002"


@pytest.mark.parametrize(
    ("text", "simulated"),
    [
        (f"# SIMULATED spectra\n{HEADINGS}\n{ROW}\n", True),
        (f"{HEADINGS},simulated\n{ROW},true\n", True),
        (f"simulated,{HEADINGS}\nfalse,{ROW}\n", False),
        (f"# simulated in situ incubations were made too\n{HEADINGS}\n{ROW}\n", False),
    ],
)
def test_a_table_keeps_its_mark_in_the_store_and_in_its_results(db, text, simulated):
    Path("table.csv").write_text(text)
    db.load("table.csv")
    assert set(db.query("measurements")["simulated"]) == {simulated}
    marks = db.retrieve("ocx", "table.csv").get("simulated", [False])
    assert [str(mark).lower() for mark in marks] == [str(simulated).lower()]


def test_a_real_cast_with_a_simulated_calibration_is_simulated_in_every_output(any_db):
    hyperpro.write_calibrations(Path("cal"))
    sea = CastConditions(lat=40.0, lon=0.0, start="2024-06-21T12:00")
    hyperpro.write_cast(Path("cast.raw"), sea, seed=1)
    Path("cast.raw").write_bytes(Path("cast.raw").read_bytes().replace(b"SIMULATED", b"UNMARKED_"))
    with netCDF4.Dataset(Scene().write(time=sea.start), "a") as dataset:
        dataset.simulated = "false"
    any_db.load("cal", "cast.raw", "granule.nc")
    assert not any_db.query("files", source="cast.raw")["simulated"].item()
    any_db.process()
    any_db.match()
    any_db.retrieve("ocx")
    assert set(any_db.query("measurements", quantity=["rrs", "chl"])["simulated"]) == {True}
    assert set(any_db.query("matchups")["simulated"]) == {True}
    any_db.export("seabass", "out.sb", quantity="rrs")
    other = ocval.open("other.db")
    other.load("out.sb")
    assert set(other.query("measurements")["simulated"]) == {True}


def test_a_set_tuned_on_simulated_data_marks_what_it_retrieves(db):
    bands = {"rrs490": 0.004, "rrs510": 0.003, "rrs555": 0.002}
    rows = [bands | {"lat": n, "rrs443": 0.0041 + n / 4000, "chl": 0.6 * 0.94**n} for n in range(30)]
    path = samples(*rows, name="training.sb")
    path.write_text(path.read_text().replace("/cruise", "/data_status=simulated\n/cruise"))
    Path("real.csv").write_text(f"{HEADINGS}\n{ROW}\n")
    db.load(path, "real.csv")
    db.calibrate("algorithm", "ocx", name="local")
    assert db.retrieve("local", "real.csv")["simulated"].tolist() == [True]
    db.retrieve("local")
    db.retrieve("ocx")
    rows = db.query("measurements", source="real.csv", quantity="chl")
    assert dict(zip(rows["method"], rows["simulated"], strict=True)) == {"local": True, "ocx": False}
