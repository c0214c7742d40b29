"""``retrieve`` on the store, and ``report algorithms``."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from pytest import approx

from ocval import OcvalError
from ocval.common.filters import Filters
from ocval.core.biooptics.algorithm import Spectra
from ocval.store.db.database import Store
from ocval.store.write import retrievals, runs
from ocval.workflows.retrieve.methods import with_loaded_map
from ocval.workflows.retrieve.tune import training_data
from support.files import Scene, samples

#: With the blue equal to the green, OCx is ten to its constant term (O'Reilly and Werdell 2019).
OC4, OC3M = 10**0.32814, 10**0.26294
FLAT = {"rrs443": 0.004, "rrs490": 0.003, "rrs510": 0.003, "rrs555": 0.004}


def stations():
    return samples(
        FLAT | {"chl": OC4 / 10},
        FLAT | {"lat": 41, "chl": OC4},
        FLAT | {"lat": 42},
        FLAT | {"lat": 43, "rrs555": 0, "chl": 1},
        {"lat": 44, "rrs443": 0.004, "chl": 1},
    )


def test_values_are_traceable_and_superseded_only_when_they_change(any_db):
    any_db.load(stations())
    first = any_db.retrieve("ocx").iloc[0]
    assert (first["spectra"], first["retrieved"]) == (5, 3)
    values = any_db.query("measurements", method="ocx")
    assert values["value"].tolist() == approx([OC4] * 3)
    steps = any_db.trace(values["id"][0])
    assert {"ocx", "retrieve", "load", "samples.sb"} <= set(steps["name"])
    assert any_db.retrieve("ocx")["run"].isna().all() and any_db.status().empty

    any_db.flag(any_db.query("measurements", quantity="rrs", wavelength=555)["id"][0], "bubbles")
    assert any_db.status()[["kind", "id"]].to_numpy().tolist() == [["retrieval", first["run"]]]
    assert any_db.retrieve("ocx")["superseded"][0] == 1
    assert len(any_db.query("measurements", method="ocx")) == 2 and any_db.status().empty

    any_db.withdraw("samples.sb")
    assert any_db.query("measurements").empty and any_db.status().empty


def test_a_retrieved_value_is_never_taken_for_a_measured_one(db):
    db.load(samples(FLAT), Scene().write())
    db.match()
    db.retrieve("ocx")
    assert db.status().empty and db.query("surface").empty
    db.match(max_hours=2)
    assert set(db.query("matchups", all=True)["quantity"]) == {"rrs"}
    assert len(training_data(Store("ocval.db"), Filters(), "chl")[1]) == 0
    assert not any("chl" in Path(file).read_text().lower() for file in db.export("seabass", "out")["file"])
    with netCDF4.Dataset(db.export("netcdf", "m.nc", rows="measurements")["file"][0]) as out:
        assert out.dimensions["measurement"].size == len(FLAT)


def test_a_match_up_of_chlorophyll_takes_its_rrs_from_the_box(any_db):
    scene = Scene()
    scene.products["Rrs_547"][:] = 0.005
    any_db.load(samples({"chl": OC3M / 10}), scene.write())
    any_db.match()
    assert any_db.retrieve("ocx", satellite=True)["retrieved"][0] == 1
    row = any_db.report("algorithms").iloc[0]
    assert (row["spectra"], row["rms1"]) == ("MODIS-Aqua", approx(1, abs=1e-3))
    any_db.match(box=3)
    assert any_db.status()["reason"].tolist() == ["match-ups superseded: 1"]
    assert any_db.retrieve("ocx", satellite=True)["superseded"][0] == 1


def test_the_ranking_counts_failures_and_common_stations(db):
    db.load(stations())
    fresh = db.report("algorithms", "page.html", algorithm=["ocx", "czcs"]).set_index("algorithm")
    ocx = fresh.loc["ocx"]
    assert (ocx["rms1"], ocx["n"], ocx["stations"], ocx["n_common"]) == (approx(0.5**0.5), 2, 3, 2)
    assert fresh["rms1"].is_monotonic_increasing and "agrees best" in Path("page.html").read_text()
    db.retrieve("ocx")
    assert db.report("algorithms")["rms1"].tolist() == approx([ocx["rms1"]])
    with pytest.raises(OcvalError, match="No retrieved value has a measured one"):
        db.report("algorithms", method="hplc")


def test_a_stored_set_runs_by_its_name_until_it_is_tuned_again(db, cli):
    def tune(chl):
        with Store("ocval.db").writing() as connection:
            terms = {
                "blue": [443, 490],
                "green": 555,
                "terms": [np.log10(chl), 0],
                "log_ratio_range": [-1, 1],
            }
            retrievals.add(connection, "ours", "ocx", terms, {}, runs.start_run(connection, "tune", {}))

    db.load(stations())
    tune(3)
    assert json.loads(cli("retrieve", "ours", "--format", "json").out)[0]["retrieved"] == 3
    tune(5)
    assert "tuned again" in db.status()["reason"][0]
    db.retrieve("ocx", parameters="ours")
    assert db.query("measurements", method="ours")["value"].tolist() == approx([5] * 3)
    assert "tuned for ocx" in cli("retrieve", "gsm01", "--parameters", "ours").err


def test_training_data_takes_the_best_method_at_the_surface(db):
    db.load(samples(FLAT | {"chl": 9, "tot_chl_a": 2, "depth": 1}, FLAT | {"lat": 41, "chl": 1, "depth": 50}))
    spectra, truth, cruises, _ = training_data(Store("ocval.db"), Filters(), "chl")
    assert (spectra.rrs.tolist(), truth.tolist(), cruises.tolist()) == ([list(FLAT.values())], [2], ["TEST"])
    assert spectra.condition("solz") == approx([40 - 23.44], abs=0.1)


def test_the_loaded_map_fills_ndt_across_the_date_line(db):
    cells = [f"{lat},{lon},{lat + lon / 100}" for lat in (10, 20) for lon in range(-170, 181, 10)]
    Path("ndt.csv").write_text("\n".join(["lat,lon,ndt", *cells]) + "\n")
    db.load("ndt.csv")
    known = {"lat": [11, 19, 60, 11], "lon": [-179, 31, 0, 0], "ndt": [np.nan, np.nan, np.nan, 3]}
    spectra = Spectra(
        np.array([443.0]), np.ones((4, 1)), None, {k: np.array(v, float) for k, v in known.items()}
    )
    with Store("ocval.db").reading() as connection:
        filled = with_loaded_map(connection)(spectra)
    assert filled.condition("ndt") == approx([11.8, 20.3, np.nan, 3], nan_ok=True)


def test_satellite_retrievals_are_listed(any_db):
    any_db.load(Scene().write(), samples({"chl": 0.3}))
    any_db.match()
    any_db.retrieve("ocx", satellite=True)
    [row] = any_db.query("retrievals", method="ocx", sensor="MODIS", source="samples.sb").to_dict("records")
    # OC3M at a band ratio of 2.5.
    assert (row["matchup"], row["value"]) == (
        any_db.query("matchups")["id"].item(),
        pytest.approx(0.274, abs=0.002),
    )
