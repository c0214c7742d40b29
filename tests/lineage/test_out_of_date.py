"""Every listing, report, export and calibration says when its results are out of date."""

import html
import re
import subprocess
import sys
from pathlib import Path

import netCDF4
import pandas as pd
import pytest

from ocval.common import revisions
from ocval.core.biooptics.catalogue import ALGORITHMS
from support.files import Scene, samples

BOTH = "Out of date. 2 casts are stale; 2 match-ups are stale. Run 'ocval process', then 'ocval match --keep"


def recalibrate(db):
    db.calibrate("set-immersion", "SATHPL9003", scale=1.05)


def top_of(page):
    header = Path(page).read_text().split("<header>")[1].split("<h1>")[0]
    return " ".join(html.unescape(re.sub("<.*?>", "", header)).split())


def marked(rows):
    return rows.attrs.get("out_of_date", "")


def follow_advice(db, cli):
    for _ in range(3):
        for command in db.status()["command"].dropna().unique():
            assert cli(*command.split()[1:]).status == 0
    assert db.status().empty


READERS = [
    *(f"query {kind}" for kind in ("measurements", "matchups", "budgets", "surface", "retrievals", "gains")),
    *(f"report {kind}" for kind in ("validation", "cruise", "cast 1", "algorithms", "intercomparison")),
    *(f"export {kind} -o out/" for kind in ("seabass", "netcdf", "csv")),
    "calibrate vicarious",
    "calibrate algorithm ocx --name x",
    "calibrate platform --distance 1=3 --distance 2=9",
    "retrieve ocx",
    "match",
]


@pytest.mark.parametrize("command", READERS)
def test_a_new_calibration_is_told_by_everything_that_uses_the_casts(done, cli, command):
    assert "Out of date" not in cli(*command.replace("out/", "first/").split()).err
    recalibrate(done)
    assert re.search(
        r"Out of date. \d casts? (is|are) stale.* Run 'ocval process'", cli(*command.split()).err
    )


def test_a_page_says_so_at_its_top_until_the_advice_is_followed(done, cli):
    recalibrate(done)
    page = ("report", "validation", "--wavelength", 443, "--bootstrap", 0, "-o", "r.html")
    cli(*page, "--figures", "figures", "--figure-format", "svg")
    assert top_of("r.html").startswith(BOTH)
    assert all("OUT OF DATE" in figure.read_text() for figure in Path("figures").iterdir())
    cli("process")
    assert "2 match-ups are stale. Run db.match(keep_protocol=True)." in marked(done.query("matchups"))
    assert not marked(done.query("measurements"))
    cli("match", "--keep-protocol")
    assert cli(*page).err == "Wrote r.html\n"
    assert "out of date" not in Path("r.html").read_text().lower()


def test_a_file_says_so_in_its_header(done):
    recalibrate(done)
    done.export("seabass", "out.sb", quantity="rrs")
    assert "! Out of date. 2 casts are stale." in Path("out.sb").read_text().split("/end_header")[0]
    done.export("netcdf", "out.nc")
    with netCDF4.Dataset("out.nc") as file:
        assert file.out_of_date.startswith(BOTH)
    done.export("csv", "out.csv", rows="matchups")
    assert pd.read_csv("out.csv")["out_of_date"].str.startswith(BOTH).all()


def test_granules_that_are_not_matched_yet_are_told(done):
    done.load(
        Scene().write("later.nc", "2020-06-21T13:40"), Scene(lat=-30).write("far.nc", "2020-06-25T12:00")
    )
    assert "1 granule is not matched yet" in marked(done.report("validation", bootstrap=0))
    assert not marked(done.query("measurements"))
    assert not marked(done.query("matchups", sensor="VIIRS"))


def test_what_the_filters_leave_out_is_not_told(done):
    recalibrate(done)
    assert marked(done.query("measurements", cruise="simulated-2024"))
    for filters in ({"cruise": "TEST"}, {"quantity": "chl"}, {"source": "chl.sb"}, {"year": 2019}):
        assert not marked(done.query("measurements", **filters))
    assert not marked(done.query("files"))


def test_spectra_that_came_after_a_retrieval_are_told(done, cli):
    done.retrieve("ocx")
    done.retrieve("ocx", satellite=True, sensor="MODIS")
    assert done.status().empty
    done.load(samples({"Rrs443": 0.005, "Rrs488": 0.004, "Rrs547": 0.002, "lat": 39.9}, name="more.sb"))
    assert "the results of ocx are stale" in marked(done.query("measurements", method="ocx")).lower()
    assert not marked(done.query("measurements", method="hplc"))
    done.match()
    assert done.status()["reason"].tolist() == [
        "spectra with no result yet: 1",
        "match-ups with no result yet: 1",
    ]
    follow_advice(done, cli)


def test_a_store_that_is_up_to_date_is_queried_without_pandas(done):
    script = "import sys; from ocval.cli import main\n"
    script += "try: main(['query', 'matchups'])\nfinally: print('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith(
        "False\n"
    )


@pytest.mark.parametrize(
    ("method", "stale"),
    [
        ("in-water", {"cast": 2, "matchup": 2}),
        ("match", {"matchup": 4}),
        ("ocx", {"retrieval": 1}),
        ("above-water", {}),
    ],
)
def test_a_corrected_method_makes_its_own_results_stale_and_no_others(done, cli, monkeypatch, method, stale):
    done.retrieve("ocx")
    done.retrieve("kd490")
    monkeypatch.setitem(revisions.CORRECTIONS, method, (*revisions.CORRECTIONS[method], "the sign was wrong"))
    rows = done.status()
    assert rows["kind"].value_counts().to_dict() == stale
    assert (
        rows["reason"].iloc[:1].str.contains(f"the method {method} was corrected: the sign was wrong").all()
    )
    assert bool(marked(done.query("matchups")) or marked(done.query("measurements"))) == bool(stale)
    follow_advice(done, cli)


def test_every_algorithm_has_a_revision():
    assert ALGORITHMS.keys() <= revisions.CORRECTIONS.keys()
