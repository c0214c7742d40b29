"""A station is a visit: how the store keeps visits, and what sees them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.files import Scene, samples

FLAT = {"rrs443": 0.004, "rrs490": 0.003, "rrs510": 0.003, "rrs555": 0.004}
#: With the blue equal to the green, OCx is ten to its constant term (O'Reilly and Werdell 2019).
OC4 = 10**0.32814


def cast(time="12:04:00", name="cast.sb", **fields):
    return samples({"time": time, "station": "St5"} | FLAT | fields, name=name)


def bottles(*rows):
    return samples(*({"station": "05"} | row for row in rows or [{"chl": OC4 / 10}]), name="bottles.sb")


def test_listings_count_visits_and_keep_every_id_and_every_earlier_answer(any_db):
    any_db.load(cast())
    any_db.load(bottles())
    [visit] = any_db.query("stations").to_dict("records")
    assert (visit["id"], visit["ids"], visit["observations"], visit["time"].minute) == (1, "1 2", 2, 0)
    assert any_db.query("stations", source="bottles.sb")["id"].tolist() == [1]
    assert any_db.query("stations", all=True)["id"].tolist() == [1, 2]
    assert any_db.query("cruises")["stations"].tolist() == [1]

    limits = any_db.visits(max_minutes=1, named_max_hours=0).iloc[0]
    assert (limits["visits"], limits["parts"], limits["max_km"]) == (2, 2, 2)
    any_db.load(cast("12:10:00", "later.sb", rrs443=0.005))
    assert any_db.query("stations")["ids"].tolist() == ["1", "2", "3"]
    assert any_db.visits(named_max_hours=1).loc[0, ["max_minutes", "visits"]].tolist() == [1, 1]
    any_db.withdraw("bottles.sb")
    assert any_db.query("stations")["ids"].tolist() == ["1 3"]
    assert any_db.query("runs")["kind"].tolist() == ["load", "load", "visits", "load", "visits", "withdraw"]
    earlier = [any_db.query("stations", as_of=run)["ids"].tolist() for run in (1, 2, 3, 5)]
    assert earlier == [["1"], ["1 2"], ["1", "2"], ["1 2 3"]]


def test_a_sample_with_only_a_name_joins_and_leaves(db):
    Path("lab.csv").write_text("cruise,station,depth,chl (mg/m3)\nTEST,Station 5,0,0.3\n")
    db.load("lab.csv", cast())
    assert db.report("algorithms", algorithm="ocx")["n"].tolist() == [1]
    db.load(cast(name="again.sb", date="20200630", rrs443=0.005))
    assert len(db.query("stations")) == 3


def test_a_change_is_followed_along_a_chain_of_many_days(db):
    """Each record is nearer to the next than to the last, so the pairs are settled from the far end."""
    minutes = np.cumsum(np.arange(350, 300, -1))
    times = pd.Timestamp("2020-06-01") + pd.to_timedelta(minutes, unit="min")
    rows = [
        {"date": f"{time:%Y%m%d}", "time": f"{time:%X}", "station": "M", "chl": 1 + number}
        for number, time in enumerate(times)
    ]
    # Ten files in turn, so that none is a series.
    files = [samples(*rows[first:-1:10], name=f"{first}.sb") for first in range(10)]
    db.load(files)
    assert db.query("stations").sort_values("time")["observations"].tolist() == [1] + [2] * 24
    db.load(samples(rows[-1], name="last.sb"))
    assert db.query("stations")["observations"].tolist() == [2] * 25


def test_the_casts_of_a_visit_are_one_case_in_situ_and_for_an_overpass(db, cli):
    scene = Scene()
    db.load(cast(), cast("12:09:00", "second.sb", rrs490=0.0031), bottles(), scene.write())
    assert "a position: 1. Granules: 1. Stations with a candidate: 1." in cli("match").out
    rows = db.report("algorithms", algorithm="ocx")
    assert rows[["spectra", "n"]].to_numpy().tolist() == [["in situ", 1], ["MODIS-Aqua", 1]]
    assert rows["rms1"][0] == approx(1)
    assert db.query("replicates", wavelength=490)[["n", "mean"]].to_numpy().tolist() == [[2, approx(0.00305)]]


def test_a_cast_does_not_bring_back_bottles_that_another_station_displaced(db):
    nearer = samples({"station": "6", "chl": 3}, name="nearer.sb")
    db.load(cast(), bottles({"time": "12:20:00", "chl": 1}), nearer, Scene().write())
    db.match()
    assert db.report("algorithms", algorithm="ocx", sensor="MODIS-Aqua")["n"].tolist() == [1]


def test_tuning_takes_one_mean_spectrum_from_each_visit(db):
    ratios = np.geomspace(0.5, 5, 14)
    places = [{"lat": 40 + number, "station": number} for number in range(len(ratios))]
    for name, time, error in (("first.sb", "12:04:00", 0.8), ("second.sb", "12:09:00", 1.2)):
        spectra = [{"time": time, "rrs443": 0.002 * ratio * error, "rrs555": 0.002} for ratio in ratios]
        db.load(samples(*(place | one for place, one in zip(places, spectra, strict=True)), name=name))
    db.load(samples(*(place | {"chl": 2 * r**-1.5} for place, r in zip(places, ratios, strict=True))))
    scores = db.calibrate("algorithm", "ocx", name="x", bands=[443, 555])
    assert scores["n"].tolist()[1:] == [14, 14]
    assert scores.attrs["parameters"]["terms"] == approx([np.log10(2), -1.5, 0, 0, 0], abs=1e-4)


def weighted_by(kd):
    """Chlorophyll of 1 + z, weighted by exp(-2 kd z) down to 1 / kd."""
    return 1 + (1 - 3 * np.exp(-2)) / (2 * kd * (1 - np.exp(-2)))


def test_weighting_takes_kd_from_the_visit_and_follows_it(db):
    def chlorophyll():
        assert len(db.status())
        db.match()
        assert db.status().empty
        [value] = db.query("matchups", quantity="chl")["insitu"]
        assert db.query("surface", source="bottles.sb")["value"].tolist() == approx([value])
        return value

    db.load(bottles(*({"depth": z, "chl": 1 + z} for z in (0, 2, 20))), Scene().write())
    alone = chlorophyll()
    db.load(cast("15:00:00", kd490=0.1))
    assert chlorophyll() == approx(weighted_by(0.1), rel=0.01) != alone
    assert "cast.sb" in set(db.trace(db.query("matchups", quantity="chl")["id"][0])["name"])
    db.visits(named_max_hours=2)
    assert chlorophyll() == alone
    db.visits(named_max_hours=6)
    db.match()
    db.flag(db.query("measurements", quantity="kd")["id"][0], "the ship's shadow")
    assert chlorophyll() == alone


def test_pic_is_weighted_by_the_chlorophyll_of_the_visits_ctd(db):
    db.load(bottles(*({"depth": z, "pic": (1 + z) / 1e4} for z in (0, 2, 30))))
    assert db.query("surface", quantity="pic")["value"].tolist() == [1e-4]
    db.load(samples(*({"time": "12:30:00", "depth": z, "chl": 1} for z in (0, 30)), name="ctd.sb"))
    [value] = db.query("surface", quantity="pic")["value"]
    assert 1e4 * value == approx(weighted_by(0.0166 + 0.077746), rel=0.01)


@pytest.mark.parametrize(
    ("location", "satellite"), [("sqlite", False), ("postgresql", True)], indirect=["location"]
)
def test_a_retrieval_follows_the_conditions_of_its_visit(any_db, satellite):
    def retrieve():
        any_db.retrieve("calcite-ci", satellite=satellite)
        assert any_db.status().empty
        rows = any_db.query("retrievals" if satellite else "measurements", method="calcite-ci")
        return rows["flags" if satellite else "flag"].str.contains("shallow").any()

    scene = Scene()
    scene.products["Rrs_667"] = scene.products["Rrs_555"] / 10
    any_db.load(cast(rrs670=0.0003), scene.write())
    any_db.match()
    any_db.retrieve("ocx", satellite=satellite)
    assert not retrieve()
    any_db.load(bottles({"time": "14:00:00", "water_depth": 5, "wt": 12}))
    any_db.match()
    assert any_db.status()["name"].tolist() == ["calcite-ci"]
    assert retrieve()
    any_db.visits(named_max_hours=1)
    assert any_db.status()["name"].tolist() == ["calcite-ci"]
    assert not retrieve()


def test_compilations_stay_as_their_providers_made_them(db, data):
    db.load(data / "matchups")
    assert db.visits()["grouped"][0] == 0
