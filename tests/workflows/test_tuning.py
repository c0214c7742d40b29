import json
from pathlib import Path

import numpy as np
import pytest

from ocval.core.biooptics import tuning
from ocval.core.biooptics.algorithm import Flags, Spectra
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.core.biooptics.settings import Tuning
from ocval.store.db.database import Store
from ocval.store.write import retrievals
from support import nomad

BANDS = np.array([412.0, 443, 490, 510, 555])


def simulated(count=48):
    """Spectra whose chlorophyll is exactly 2 (Rrs443 / Rrs555)^-1.5, from four cruises."""
    rrs = np.random.default_rng(1).uniform(0.002, 0.008, (count, len(BANDS)))
    return Spectra(BANDS, rrs), 2 * (rrs[:, 1] / rrs[:, 4]) ** -1.5, np.resize(list("abcd"), count)


def load_simulated(db):
    spectra, chl, cruises = simulated()
    lines = ["cruise,time,lat,lon,depth,Rrs412,Rrs443,Rrs490,Rrs510,Rrs555,chl (mg/m3)"]
    for i, (rrs, value, cruise) in enumerate(zip(spectra.rrs, chl, cruises, strict=True)):
        lines.append(f"{cruise},{1975 + i}-05-01T12:00:00Z,{i}.5,-30.5,0,{','.join(map(str, rrs))},{value}")
    Path("simulated.csv").write_text("\n".join(lines) + "\n")
    db.load("simulated.csv")


@pytest.mark.parametrize(("name", "expected"), [("ocx", 0.275), ("regression", 0.25)])
def test_cross_validation_by_cruise_on_nomad(data, name, expected):
    stations = nomad.seawifs(data)
    scores = tuning.tune(name, stations.spectra, stations.chl, stations.cruises, Tuning()).scores
    assert scores["cross-validated"]["n"] == 2813
    assert scores["fitted"]["rms1"] < scores["cross-validated"]["rms1"] <= expected


def test_the_plain_regression_on_nomad(data):
    stations = nomad.seawifs(data)
    tuned = tuning.tune("regression", stations.spectra, stations.chl, stations.cruises, Tuning(degree=1))
    assert len(tuned.parameters["terms"]) == 6
    assert tuned.scores["cross-validated"]["rms1"] == pytest.approx(0.249, abs=0.003)


def test_folds_keep_cruises_whole_and_follow_the_seed():
    cruises = np.repeat(list("abcdefghijkl"), range(1, 13))
    folds = tuning.assign_folds(cruises, 4, seed=0)
    assert all(len(set(folds[cruises == name])) == 1 for name in set(cruises))
    assert set(folds) == {0, 1, 2, 3}
    assert (folds == tuning.assign_folds(cruises, 4, seed=0)).all()
    assert (folds != tuning.assign_folds(cruises, 4, seed=1)).any()


def test_a_held_out_cruise_does_not_shape_its_own_prediction():
    spectra, chl, cruises = simulated()
    # Four cruises with the same spectra; one reads ten times high, so the other three miss it by 1.
    same = Spectra(BANDS, np.repeat(spectra.rrs[:12], 4, axis=0))
    measured = np.repeat(chl[:12], 4) * np.where(cruises == "a", 10, 1)
    scores = tuning.tune("regression", same, measured, cruises, Tuning()).scores
    assert scores["cross-validated"]["rms1"] == pytest.approx(np.sqrt((1 + 3 / 9) / 4))
    assert scores["fitted"]["rms1"] == pytest.approx(np.sqrt((9 / 16 + 3 / 16) / 4))


def test_kims_pair_is_recovered():
    spectra, _, cruises = simulated()
    blue, green = spectra.rrs[:, 1], spectra.rrs[:, 4]
    chl = 3 * np.exp(-4 * (blue - green) / (blue + green))
    tuned = tuning.tune("kim", spectra, chl, cruises, Tuning(bands=(443, 555)))
    assert (tuned.parameters["a"], tuned.parameters["b"]) == pytest.approx((3, -4))
    assert tuned.scores["cross-validated"]["rms1"] < 1e-9


@pytest.mark.parametrize("name", ["ocx", "regression"])
def test_a_tuned_set_flags_spectra_unlike_its_own(name):
    spectra, chl, cruises = simulated()
    parameters = tuning.tune(name, spectra, chl, cruises, Tuning()).parameters
    probes = Spectra(BANDS, np.array([[0.005] * 5, [0.005, 0.02, 0.005, 0.005, 0.001]]))
    assert ALGORITHMS[name](probes, {}, parameters).flags.tolist() == [0, Flags.OUT_OF_RANGE]


def test_the_command_stores_a_set_and_a_later_one_supersedes_it(db, cli):
    load_simulated(db)
    result = cli("calibrate", "algorithm", "regression", "--name", "local", "--format", "json")
    untuned, crossed, _ = json.loads(result.out)
    assert (untuned["set"], crossed["scored"], crossed["n"]) == ("ocx", "cross-validated", 48)
    assert crossed["rms1"] < 1e-6 < untuned["rms1"]
    assert "48 match-ups from 4 cruises, in 4 folds" in result.err
    scores = db.calibrate("algorithm", "ocx", name="local", bands=[443, 555], cruise=list("abc"))
    with Store("ocval.db").reading() as connection:
        stored = retrievals.get(connection, "local")
    assert stored.parameters == scores.attrs["parameters"]
    assert stored.parameters["terms"] == pytest.approx([np.log10(2), -1.5, 0, 0, 0], abs=1e-5)
    assert stored.scores["fitted"]["n"] == 36


def test_with_too_few_cruises_stations_are_held_out_and_the_user_is_told(db, cli):
    load_simulated(db)
    result = cli("calibrate", "algorithm", "ocx", "--name", "x", "--cruise", "a", "--cruise", "b")
    assert result.status == 0 and "at least 3 cruises, and these are from 2" in result.err
    assert "24 match-ups from 2 cruises, in 10 folds of stations" in result.err


def test_what_cannot_be_tuned_is_refused_with_the_cause(db, cli):
    load_simulated(db)
    for arguments, cause in {
        "ocx --name x --year 1900": "Widen the filters",
        "ocx --name x --bands 443,620": "443, 620 nm, and there are 0",
        "regression --name x --bands 443,444": "the same measurement",
        "kim --name x --bands 443,490,555": "at most 2 bands",
        "ocx --name OCI": "algorithm's own name",
        "ocx --name x --degree 2": "Only the regression",
        "poc --name x": "must be one of ocx, kim, gsm01, carder, regression",
    }.items():
        result = cli("calibrate", "algorithm", *arguments.split())
        assert result.status != 0
        assert cause in result.err
