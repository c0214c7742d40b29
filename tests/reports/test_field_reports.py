import html
import json
import re
from pathlib import Path

import numpy as np
import pytest

import ocval
from ocval.errors import OcvalError
from support.above_water import GRID, irradiance, reflectance, sky
from support.text_files import seabass_text

BANDS = np.array([412, 443, 490, 510, 555, 670])
PLACE = {"position": "43,-69", "timezone": "UTC", "unit": "uW/cm^2/nm", "cruise": "trial"}


def simulated_cast(path, hour, columns, spectra):
    """A frame a second, with 0.2 % of noise."""
    rng = np.random.default_rng(1)
    table = {"time": [f"2022-06-21T{hour}:{i // 60:02}:{i % 60:02}" for i in range(120)]} | columns
    for name, (wavelengths, values) in spectra.items():
        noisy = values * rng.normal(1, 0.002, (120, len(wavelengths)))
        table |= {f"{name}{nm:.1f}": column for nm, column in zip(wavelengths, noisy.T, strict=True)}
    rows = zip(*(np.broadcast_to(column, 120) for column in table.values()), strict=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in [table, *rows]))
    return path


@pytest.fixture(scope="module")
def casts(tmp_path_factory):
    """Cast 1 is above water, with rho 0.028 and then 0.025; 2 is a profile; 3 never descends."""
    folder = tmp_path_factory.mktemp("casts")
    nm, depth = GRID[::2], np.linspace(0.2, 12, 120)
    lt = reflectance(nm) * irradiance(nm) + 0.028 * sky(nm)
    above = {"es": (nm, irradiance(nm)), "li": (nm, sky(nm)), "lt": (nm, lt)}
    lu = reflectance(BANDS) * irradiance(BANDS) / 0.543 * np.exp(-0.1 * depth[:, None])
    below = {"es": (BANDS, irradiance(BANDS)), "lu": (BANDS, lu), "eu": (BANDS, 4 * lu)}
    ship = {"wind": 5, "heading": 10, "view_azimuth": 40, "swell_direction": 90}
    db = ocval.open(folder / "casts.db")
    db.load(simulated_cast(folder / "above.csv", 16, ship, above), **PLACE)
    db.load(simulated_cast(folder / "profile.csv", 16, {"depth": depth}, below), **PLACE)
    db.load(simulated_cast(folder / "afloat.csv", 18, {"depth": 0.1}, below), **PLACE)
    db.process(rho=0.028)
    db.process(cast=1, rho=0.025)
    return db


def page(db, kind, **options):
    rows = db.report(kind, "page.html", **options)
    written = Path("page.html").read_text()
    assert not re.search(r'<script|(src|href)="(?!data:)', written)
    words = re.sub(r"<style>.*</style>|<[^>]*>", " ", written, flags=re.DOTALL)
    return rows, " ".join(html.unescape(words).split()), re.findall(r'alt="([^"]*)"', written)


def spectra(name, scale, minute=0, **keys):
    row = ",".join(f"{value:.8f}" for value in scale * reflectance(BANDS))
    fields, units = ",".join(f"Rrs{nm}" for nm in BANDS), ",".join(["1/sr"] * len(BANDS))
    Path(name).write_text(
        seabass_text(f"time,{fields}", f"hh:mm:ss,{units}", f"12:{minute:02}:00,{row}", **keys)
    )
    return name


def test_a_profile_shows_its_fits_and_a_budget_that_adds_up(casts):
    rows, words, figures = page(casts, "cast", cast=2, quantity="rrs")
    assert figures == ["spectra", "profile lu down", "profile eu down", "budget"]
    assert "BRDF correction not applied" in words
    assert "profile.csv" in words
    np.testing.assert_allclose(rows["value"][:5], reflectance(BANDS[:5]), rtol=0.02)
    np.testing.assert_allclose(np.sqrt(rows.filter(regex="^u_").pow(2).sum(axis=1)), rows["uncertainty"])


def test_an_earlier_processing_is_shown_as_superseded(casts):
    rows, words, figures = page(casts, "cast", cast=1, run=4, quantity="rrs")
    assert figures == ["spectra", "time series", "members", "budget"]
    assert "Superseded. Run 5" in words
    assert rows.equals(casts.report("cast", cast=1, as_of=4, quantity="rrs"))
    assert (casts.report("cast", cast=1, quantity="rrs")["value"] > rows["value"]).all()


def test_a_refused_cast_gets_a_page_with_the_reason(casts):
    rows, words, figures = page(casts, "cast", cast="afloat")
    assert (len(rows), figures) == (0, [])
    assert f"Refused. {casts.query('casts', cast=3)['reason'].item()}" in words


def test_the_only_cast_that_passes_needs_no_id(casts):
    assert set(casts.report("cast", source="profile.csv")["cast"]) == {2}
    assert set(casts.report("cast", run=5)["cast"]) == {1}
    with pytest.raises(OcvalError, match=r"There are 3 casts.*2 \(profile\)"):
        casts.report("cast")


def test_a_cruise_lists_its_casts_and_draws_the_platform(casts):
    rows, words, figures = page(casts, "cruise", cruise="TRIAL")
    assert figures == ["map", "spectra", "uncertainty", "circumstances"]
    assert "2 processed and 1 refused, giving 2 spectra" in words
    assert "No data for" not in words
    assert rows.query("quantity == 'qn'")["median"].tolist() == pytest.approx([4] * 6, rel=0.01)


def test_a_cruise_can_be_of_an_earlier_run(casts):
    assert set(casts.report("cruise", run=4)["method"]) == {"s95", "profile"}


def test_the_last_two_processings_differ_by_the_sky_that_was_left(casts):
    rows, words, _ = page(casts, "intercomparison", quantity="rrs", wavelength=443)
    assert rows["bias"].item() == pytest.approx(0.003 * sky(443) / irradiance(443), rel=0.02)
    assert "Setting x y rho 0.028 0.025" in words
    assert "No data for Qn against solar zenith" in words


def test_in_water_against_a_superseded_method(casts):
    rows = casts.report("intercomparison", x="method=profile", y="method=s95,as-of=4", wavelength=443)
    assert rows["quantity"].tolist() == ["rrs", "lw"]
    assert rows["upd"].max() < 2.5


def test_a_superseded_method_is_still_found(db, casts):
    db.load(casts.query("files", source="above.csv")["path"].item(), **PLACE)
    db.process(glint="m80")
    db.process(glint="s95", rho=0.02)
    db.process(rho=0.028)
    rows, words, _ = page(db, "intercomparison", x="method=s95", y="method=m80", wavelength=443)
    assert rows["n"].tolist() == [1, 1]
    assert "glint s95 m80 rho 0.028 auto" in words


def test_a_gain_shows_in_the_bands_and_cancels_in_the_ratios(any_db):
    any_db.load(spectra("a.sb", 1), spectra("b.sb", 1.02, 5))
    rows = any_db.report("intercomparison", x="source=a.sb", y="source=b.sb")
    assert rows["upd"].tolist() == pytest.approx([200 * 0.02 / 2.02] * 6 + [0] * 4, abs=0.02)
    assert rows["green"].dropna().tolist() == [555] * 4
    assert any_db.report("cruise")["n"].tolist() == [2] * 6


def test_a_cruise_of_loaded_samples_needs_no_casts_and_says_simulated(db):
    Path("chl.sb").write_text(seabass_text("chl", "mg/m^3", "0.5", data_status="simulated"))
    db.load("chl.sb", spectra("a.sb", 1))
    _, words, figures = page(db, "cruise", figures="out", figure_format="svg")
    assert figures == ["map", "spectra"]
    assert "Chlorophyll a" in words
    assert "BRDF correction not stated" in words
    assert "SIMULATED" in words
    assert "SIMULATED" in Path("out/map.svg").read_text()


def test_unlike_brdf_treatments_bring_a_warning(db, cli, casts):
    db.load(casts.query("files", source="profile.csv")["path"].item(), **PLACE)
    db.load(spectra("a.sb", 1))
    db.process()
    wide = ["--max-minutes", 1e6, "--max-km", 100]
    Path("b.sb").write_text(Path("a.sb").read_text().replace("20200229", "20220621"))
    db.load("b.sb")
    result = cli(
        "report", "intercomparison", "--x", "cast=1", "--y", "source=b.sb", *wide, "--format", "json"
    )
    assert "BRDF treatment is not the same" in result.err
    assert json.loads(result.out)[0]["y_brdf"] == "not stated"
    assert "u_calibration" in cli("report", "cast").out
    assert "No cast passes" in cli("report", "cast", 9).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "run=4"}, "both x= and y="),
        ({"x": "m80", "y": "run=4"}, "Write NAME=VALUE"),
        ({"x": "colour=red", "y": "run=4"}, "no filter 'colour'"),
        ({"x": "method=m80", "y": "run=4"}, "No spectrum of"),
        ({"x": "cast=2", "y": "method=profile"}, "the same spectra"),
        ({"cast": 2}, "processed twice"),
        ({"wavelength": 1500}, "No band has"),
        ({"max_km": -1}, "'max_km' must be"),
        ({"x": "cast=1", "y": "cast=2", "max_minutes": 0}, "Increase max_minutes="),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(casts, options, message):
    with pytest.raises(OcvalError, match=message):
        casts.report("intercomparison", **options)


@pytest.mark.parametrize("kind", ["cast", "cruise", "intercomparison"])
def test_a_store_without_radiometry_gives_a_message(db, kind):
    db.load(spectra("a.sb", 1))
    with pytest.raises(OcvalError, match="No "):
        db.report(kind, year=1999)
