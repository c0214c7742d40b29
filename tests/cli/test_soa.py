import io
import json
import pickle
from contextlib import suppress
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest

from ocval.core.atmosphere import gases, rayleigh
from ocval.core.atmosphere.settings import SoaSettings, ToaSettings
from ocval.core.atmosphere.soa import lookup, tables
from ocval.core.biooptics import gsm01
from ocval.source import Source
from ocval.workflows.correct import corrector
from ocval.workflows.correct import soa as workflow
from ocval.workflows.inputs import scene as scene_input
from ocval.workflows.inputs import table as table_input
from ocval.workflows.inputs import toa as toa_input
from ocval.workflows.parallel.parts import Parts
from support.files import Scene, samples

BANDS = [412, 443, 490, 510, 555, 670, 765, 865]
RHORC, RHOT, TRHOW = ([f"{name}_{band}" for band in BANDS] for name in ("rhorc", "rhot", "trhow"))
ANGLES = ["solz", "senz", "relaz"]
COARSE = {"table_grid": "coarse"}


@pytest.fixture(scope="module")
def truth():
    """Pixels simulated by ocval's own models, in falling order of id. The last is in the glint."""
    random, rows = np.random.default_rng(1), []
    coarse, water = tables.load(BANDS, "coarse"), gsm01.band_table(np.array(BANDS, float), gsm01.PUBLISHED)
    for angles in [*random.uniform([30, 20, 100], [55, 50, 170], (15, 3)), np.array([30, 30, 10])]:
        chl, nu, tau = random.uniform([0.05, 2.5, 0.03], [0.5, 3.5, 0.12])
        below = [gsm01.reflectance(water, band, chl, 0.04 * chl, 0.001)[0] for band in range(len(BANDS))]
        rhoa, t_sol, t_sen = (x[0] for x in lookup.terms(coarse, nu, 1.333, 0, tau, *angles[:, None]))
        trhow = np.pi * gsm01.above_surface(np.array(below)) * t_sol * t_sen
        rows.append([100 - len(rows), *angles, *(rhoa + trhow), *trhow])
    return pd.DataFrame(rows, columns=["id", *ANGLES, *RHORC, *TRHOW]).round(6)


@pytest.fixture(scope="module")
def pixels(truth):
    return truth.drop(columns=TRHOW)


@pytest.fixture
def soa(cli):
    return lambda *arguments: cli("soa", "--table-grid", "coarse", *arguments)


def saved(rows, name="pixels.csv", **how):
    rows.to_csv(name, index=False, **how)
    return name


def granule(pixels):
    """A simulated scene in which each line is one of the pixels."""
    scene = Scene(size=11)
    lines = pixels[:11].assign(sola=100, sena=pixels["relaz"] - 80)
    for name in (*RHORC, "solz", "senz", "sola", "sena"):
        scene.products[name] = np.tile(lines[[name]].to_numpy(float), 11)
    return scene


def counted_job(monkeypatch, db, *path, stop=None, **options):
    """How many batches were corrected, in a job that is interrupted after ``stop`` of them."""
    correct, calls = corrector.Corrector.__call__, []

    def counted(*arguments):
        if len(calls) == stop:
            raise KeyboardInterrupt
        calls.append(correct(*arguments))
        return calls[-1]

    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(corrector.Corrector, "__call__", counted)
        db.soa(*path, workers=1, **options)
    return len(calls)


def test_a_table_keeps_its_order_and_gains_the_waters_reflectance(soa, pixels, truth):
    assert soa(saved(pixels), "-o", "out.csv").status == 0
    rows = pd.read_csv("out.csv")
    products = ["chl", "acdm443", "bbp443", "tau865", "nu", "mr", "mi", "omega0", "residual"]
    assert list(rows) == [*pixels, *TRHOW, *(f"rrs_{band}" for band in BANDS), *products, "blue_unc", "flags"]
    assert list(rows["id"]) == list(pixels["id"])
    assert (rows["trhow_443"] / truth["trhow_443"] - 1).abs().median() < 0.06
    glinting = rows[rows["flags"].str.contains("glint", na=False)]
    assert len(glinting) > 0
    assert glinting["trhow_443"].notna().all()
    assert not Path("ocval.db").exists()


@pytest.mark.parametrize(("method", "limit"), [("soa", 0.06), ("nir-ratio", 0.15)])
def test_the_coarse_tables_serve_for_ioccgs_pixels(db, data, method, limit):
    given, true = (pd.read_csv(data / f"atmosphere/ioccg21_seawifs_{x}.csv") for x in ("input", "truth"))
    true = true[true["subset"] == "clear"][:41].reset_index(drop=True)
    rows = db.soa(saved(true[["id"]].merge(given)), method=method, **COARSE)
    assert (rows["trhow_443"] / true["trhow_443"] - 1).abs().median() < limit


def test_a_european_spreadsheet_gives_the_same_numbers(soa, db, pixels):
    result = soa(saved(pixels, "de.csv", sep=";", decimal=",", encoding="utf-16"), "--format", "json")
    expected = db.soa(saved(pixels), **COARSE)["chl"]
    assert [row["chl"] for row in json.loads(result.out)] == pytest.approx(list(expected))


def test_rhot_loses_its_ozone_its_air_and_its_gain(db, pixels):
    solz, senz, relaz = pixels[ANGLES].to_numpy().T
    air = rayleigh.reflectance(BANDS, solz, senz, relaz, 990)
    top = pixels[ANGLES].assign(pressure=990, ozone=0.4)
    top[RHOT] = (pixels[RHORC].to_numpy() + air) * gases.ozone_transmittance(BANDS, solz, senz, 400)
    top["rhot_443"] /= 1.02
    found = db.soa(saved(top, "top.csv"), gains={443: 1.02}, **COARSE)
    assert found[TRHOW].to_numpy() == pytest.approx(
        db.soa(saved(pixels), **COARSE)[TRHOW].to_numpy(), abs=2e-5
    )


def test_a_bad_row_is_flagged_and_the_rest_go_on(soa, pixels):
    rows = pixels[:4].copy()
    rows.loc[0, "rhorc_865"], rows.loc[1, "solz"] = np.nan, 95
    rows.loc[2, RHORC] += 0.03
    found = pd.read_csv(io.StringIO(soa(saved(rows), "--format", "csv").out)).fillna({"flags": ""})
    assert list(found["chl"].isna()) == list(found["flags"].str.contains("bad_input")) == [1, 1, 0, 0]
    assert "bright" in found["flags"][2]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="relaz"), "no relaz"),
        (lambda rows: rows.drop(columns=RHORC[-2:]), "end at 670 nm"),
        (lambda rows: rows.drop(columns=RHORC), "rhorc_443"),
        (lambda rows: rows.assign(pressure=30), "line 2: pressure is 30"),
        (lambda rows: rows.assign(**{name: 100 * rows[name] for name in RHORC}), "percentage"),
    ],
)
def test_an_unfit_table_is_refused_with_the_cause(soa, pixels, spoil, message):
    result = soa(saved(spoil(pixels)), "-o", "out.csv")
    assert (result.status, Path("out.csv").exists()) == (1, False)
    assert message in " ".join(result.err.split())


def test_settings_and_parameters_reach_the_fit(db, pixels):
    Path("steep.json").write_text('{"slope": 0.012}')
    usual = db.soa(saved(pixels), **COARSE)
    assert not np.allclose(
        db.soa("pixels.csv", parameters="steep.json", **COARSE)["acdm443"], usual["acdm443"]
    )
    assert db.soa("pixels.csv", case=1, **COARSE)["trhow_865"].abs().max() < usual["trhow_865"].max()


def test_the_other_methods_give_the_same_columns(db, pixels, truth):
    Path("mine.toml").write_text("[[candidate]]\nnu = [2.5, 3.5]\nmr = 1.5\nmi = 0.002\ntop = 3\n")
    dust = db.soa(saved(pixels), method="dust", candidates="mine.toml", **COARSE)
    ratio = db.soa("pixels.csv", method="nir-ratio", **COARSE)
    assert list(dust) == list(ratio) == list(db.soa("pixels.csv", **COARSE))
    assert (list(dust["mi"]), set(ratio["mi"])) == (pytest.approx([0.002] * len(dust)), {0})
    assert (ratio["trhow_443"] / truth["trhow_443"] - 1).abs().median() < 0.15


def test_a_task_survives_the_way_to_another_process(db, pixels):
    table = table_input.read_table(Source(Path(saved(pixels))), "rhorc")
    task = (
        corrector.resolve(db._store, ToaSettings(), SoaSettings(**COARSE)),
        toa_input.from_table(table, None, None),
    )
    here, there = (
        correct(given).outputs["chl"].values for correct, given in (task, pickle.loads(pickle.dumps(task)))
    )
    assert list(here) == list(there)


def test_a_scene_in_strips_equals_its_pixels_as_a_table(soa, db, pixels, monkeypatch):
    monkeypatch.setattr(scene_input, "_STRIP_PIXELS", 44)
    path = granule(pixels).mark("LAND", np.s_[:4]).write(instrument="SeaWiFS", platform="Orbview-2")
    assert soa(path, "-o", "out.nc", "--map", "map.svg").status == 0
    with netCDF4.Dataset("out.nc") as file:
        found, meanings = file["trhow_443"][:, 3].filled(np.nan), file["flags"].flag_meanings
    assert np.isnan(found[:4]).all()
    assert found[4:] == pytest.approx(list(db.soa(saved(pixels), **COARSE)["trhow_443"][4:11]), rel=2e-3)
    assert meanings.endswith("glint bright masked")
    assert Path("map.svg").exists()
    assert Path("map_tau865.svg").exists()


@pytest.mark.parametrize("output", ["out.csv", "out.nc"])
def test_an_interrupted_job_computes_only_what_is_missing(db, pixels, monkeypatch, output):
    monkeypatch.setattr(scene_input, "_STRIP_PIXELS", 33)
    monkeypatch.setattr(workflow, "_ROWS_PER_TASK", 3)
    monkeypatch.setattr("ocval.reports.scene_maps.SceneMap.write", lambda *_: None)
    is_table, folder = output == "out.csv", Path(f"{output}.parts")
    path = (
        saved(pixels[:11]) if is_table else granule(pixels).write(instrument="SeaWiFS", platform="Orbview-2")
    )
    computed = partial(counted_job, monkeypatch, db, path, output=output, **COARSE)

    def written():
        if is_table:
            return Path(output).read_bytes()
        with netCDF4.Dataset(output) as file:
            return [(name, one[:].tobytes()) for name, one in file.variables.items()]

    assert (computed(), folder.exists()) == (4, False)
    whole = written()
    Path(output).unlink()
    assert (computed(stop=3), Path(output).exists()) == (3, False)
    min(folder.iterdir()).write_bytes(b"damaged")
    assert (computed(), written(), folder.exists()) == (2, whole, False)
    assert (computed(stop=3), computed(case=1), folder.exists()) == (3, 4, False)


def test_a_standard_granule_says_which_products_are_needed(soa):
    result = soa(Scene().write(), "-o", "out.nc")
    assert (result.status, "rhot_nnn" in result.err, Path("out.nc").exists()) == (1, True, False)


def test_matchups_are_corrected_and_reported_beside_the_standard_product(any_db, db, pixels):
    scene = granule(pixels.iloc[[0] * 11].reset_index()).mark("CLDICE", np.s_[5, 4])
    scene.products["rhorc_443"][5, 4] = 0.5
    station = samples({"Rrs443": 0.006, "Rrs555": 0.002})
    any_db.load(station, scene.write(instrument="SeaWiFS", platform="Orbview-2"))
    any_db.match()
    before = any_db.report("validation", bootstrap=0)
    (run,) = any_db.soa(**COARSE)["run"]
    assert any_db.soa(**COARSE)["run"].isna().all()

    rows = any_db.report("validation", bootstrap=0)
    assert list(rows)[:15] == [*list(before)[:14], "processor"]
    standard = any_db.report("validation", bootstrap=0, processor="standard")
    pd.testing.assert_frame_equal(standard.drop(columns="processor"), before)
    pd.testing.assert_frame_equal(any_db.report("validation", bootstrap=0, as_of=run - 1), before)
    expected = db.soa(saved(pixels[:1]), **COARSE)["rrs_443"][0] - 0.006
    assert list(rows.query("processor == 'soa' and wavelength == 443")["bias"]) == [
        pytest.approx(expected, abs=1e-5)
    ]


def test_interrupted_matchups_resume_and_are_recorded_as_one_run(db, pixels, monkeypatch, tmp_path):
    monkeypatch.setattr("ocval.workflows.parallel.parts.Parts.in_cache", lambda *_: Parts(tmp_path / "parts"))
    days = [f"2020-06-{day}" for day in (21, 22, 23)]
    db.load(samples(*({"date": day.replace("-", ""), "Rrs443": 0.006} for day in days)))
    for row, day in enumerate(days):
        scene = granule(pixels.iloc[[row] * 11].reset_index())
        db.load(scene.write(f"{row}.nc", f"{day}T12:00", "SeaWiFS", "Orbview-2"))
    db.match()
    computed = partial(counted_job, monkeypatch, db, **COARSE)
    assert (computed(stop=2), len(db.query("retrievals"))) == (2, 0)
    assert (computed(), (tmp_path / "parts").exists()) == (1, False)
    resumed = db.query("retrievals")
    assert (resumed["run"].nunique(), computed()) == (1, 3)
    pd.testing.assert_frame_equal(db.query("retrievals"), resumed)
    assert (computed(stop=2), computed(case=1)) == (2, 3)


def test_the_page_sets_the_processors_side_by_side(soa, cli, db, pixels):
    scene = granule(pixels.iloc[[0] * 11].reset_index())
    db.load(samples({"Rrs443": 0.006}), scene.write(instrument="SeaWiFS", platform="Orbview-2"))
    db.match()
    assert soa().status == cli("report", "validation", "-o", "page.html").status == 0
    assert "Processors side by side" in Path("page.html").read_text()
    assert cli("report", "validation", "--processor", "other").status == 2


def test_the_results_of_the_last_matchup_go_when_it_does(db, pixels):
    scene = granule(pixels.iloc[[0] * 11].reset_index())
    db.load(samples({"Rrs443": 0.006}), scene.write(instrument="SeaWiFS", platform="Orbview-2"))
    db.match()
    db.soa(**COARSE)
    db.withdraw("samples.sb")
    assert db.query("retrievals").empty and db.status().empty


def test_nomad_matchups_cannot_be_corrected(soa, db, data):
    db.load(next((data / "matchups").glob("nomad*")))
    result = soa()
    assert (result.status, "near infrared" in " ".join(result.err.split())) == (1, True)
