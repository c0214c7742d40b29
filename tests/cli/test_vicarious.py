import io
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocval
from ocval.errors import OcvalError
from support.buoy_series import BANDS, PLANTED, write_series

COARSE = {"table_grid": "coarse"}


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("buoy")
    (folder / "files").mkdir()
    write_series(folder / "files")
    store = ocval.open(folder / "ocval.db")
    store.load(folder / "files")
    store.match()
    return folder


@pytest.fixture
def buoy(series, cli):
    with (
        closing(sqlite3.connect(series / "ocval.db")) as source,
        closing(sqlite3.connect("ocval.db")) as copy,
    ):
        source.backup(copy)
    return ocval.open("ocval.db")


@pytest.mark.parametrize(("atmosphere", "bands"), [("auto", 8), ("tables", 8), ("implied", 6)])
def test_planted_gains_are_recovered_from_forty_matchups(buoy, atmosphere, bands):
    rows = buoy.calibrate("vicarious", atmosphere=atmosphere, **COARSE)
    assert list(rows)[:5] == ["sensor", "wavelength", "gain", "uncertainty", "n"]
    assert list(rows["wavelength"]) == list(BANDS[:bands])
    assert list(rows["gain"]) == pytest.approx(PLANTED[:bands], rel=0.002)
    assert list(rows["n"]) == [*[40] * 7, 0][:bands]
    assert set(rows["atmosphere"]) == {atmosphere.replace("auto", "granule")}
    assert rows["simulated"].all()


def test_a_wrong_near_infrared_gain_spoils_the_visible(buoy):
    rows = buoy.calibrate("vicarious", atmosphere="tables", nir_gain=1, end="2001-05-01", **COARSE)
    assert list(rows["n"][-2:]) == [0, 0]
    assert rows["gain"][4] > 1.01 * PLANTED[4]


def test_each_verdict_is_counted_and_the_page_is_written(buoy, cli):
    said = " ".join(cli("calibrate", "vicarious", "-o", "gains.html").err.split())
    for count in (
        "44 candidates",
        "accepted 40",
        "flagged pixels 1",
        "aerosol 1",
        "chlorophyll 1",
        "zenith 1",
    ):
        assert count in said
    page = Path("gains.html").read_text(encoding="utf-8")
    assert "SIMULATED" in page and "chlorophyll above 0.2 mg" in page


def test_limits_can_be_changed(buoy):
    loose = {"min_clear": 0.9, "max_aot": 0.3, "max_chl": 1, "max_sensor_zenith": 60}
    assert buoy.calibrate("vicarious", start="2002-10-01", **loose)["n"][0] == 6
    with pytest.raises(OcvalError, match="solar zenith 44"):
        buoy.calibrate("vicarious", max_solar_zenith=1)


def test_shaded_values_are_left_out_band_by_band(buoy, caplog):
    with closing(sqlite3.connect("ocval.db")) as connection, connection:
        connection.execute(
            "UPDATE measurements SET flag = 'unfit_for_vicarious' WHERE wavelength > 600 OR observation_id IN"
            " (SELECT id FROM observations ORDER BY time LIMIT 3)"
        )
    rows = buoy.calibrate("vicarious").set_index("wavelength")
    assert (rows["n"][443], 670 in rows.index) == (37, False)
    assert "self-shading 3" in caplog.text


def test_soa_applies_the_gains_of_the_date_and_goes_stale(buoy, caplog):
    def corrected(**options):
        buoy.soa(start="2001-12-01", end="2002-01-31", **COARSE, **options)
        return (
            buoy.query("retrievals", quantity="rrs", wavelength=412).sort_values("time")["value"].to_numpy()
        )

    before = corrected()
    buoy.calibrate("vicarious", record=True, date="2002-01-01", end="2001-05-01")
    assert list(buoy.status()["reason"]) == ["match-ups with newer gains: 2"]
    after = corrected()
    assert "vicarious gains of SeaWiFS" in caplog.text
    assert list(after[:2]) == list(before[:2])
    assert (after[2:] > before[2:] + 0.001).all()
    assert buoy.status().empty
    assert list(corrected(stored_gains=False)) == list(before)

    rhot = dict(
        zip(
            [f"rhot_{band}" for band in BANDS], [0.2, 0.16, 0.11, 0.09, 0.06, 0.03, 0.018, 0.013], strict=True
        )
    )
    pd.DataFrame([rhot | {"solz": 30, "senz": 30, "relaz": 120}]).to_csv("pixel.csv", index=False)
    latest, earlier, plain = (
        buoy.soa("pixel.csv", sensor="SeaWiFS", **COARSE, **options)["rrs_412"][0]
        for options in ({}, {"gains_date": "2001-06-01"}, {"stored_gains": False})
    )
    assert latest - 0.001 > earlier == plain


def test_a_set_is_superseded_by_date_and_goes_with_its_matchups(buoy, cli):
    for date in (None, None, "2002-01-01"):
        rows = buoy.calibrate("vicarious", record=True, date=date, end="2001-05-01")
    stored = pd.read_csv(io.StringIO(cli("query", "gains", "--format", "csv").out))
    assert list(stored["gain"]) == pytest.approx(2 * list(rows["gain"]))
    assert len(buoy.query("gains", all=True, wavelength=443)) == 3
    buoy.match(max_hours=2.9)
    assert list(buoy.status()["kind"]) == ["gains", "gains"]
    buoy.withdraw("buoy.sb", reason="fouled")
    assert buoy.query("gains").empty and buoy.status().empty


def test_the_chlorophyll_of_a_bottle_screens_the_visit_and_makes_its_gains_stale(buoy):
    before = buoy.calibrate("vicarious", record=True, end="2001-05-01")["n"][0]
    first = buoy.query("stations").iloc[0]
    Path("chl.sb").write_text(
        "/begin_header\n/data_status=simulated\n/delimiter=comma\n/fields=date,time,lat,lon,chl\n"
        "/units=yyyymmdd,hh:mm:ss,degrees,degrees,mg/m^3\n/end_header\n"
        f"{first['time'] + pd.Timedelta(minutes=20):%Y%m%d,%X},{first['lat']},{first['lon']},0.9\n"
    )
    buoy.load("chl.sb")
    assert "the chlorophyll of its stations has changed" in set(buoy.status()["reason"])
    assert buoy.calibrate("vicarious", record=True, end="2001-05-01")["n"][0] == before - 1
    assert "gains" not in set(buoy.status()["kind"])


def test_seawifs_is_already_calibrated_against_nomad(cli, data):
    cli("load", next((data / "matchups").glob("nomad_seawifs_v2*")))
    rows = pd.read_csv(io.StringIO(cli("calibrate", "vicarious", "--format", "csv").out))
    assert list(rows["wavelength"]) == list(BANDS[:6])
    assert np.abs(rows["gain"] - 1).max() < 0.01
    assert rows["uncertainty"].between(1e-4, 0.005).all()
    assert "no pixel box" in " ".join(cli("calibrate", "vicarious", "--atmosphere", "tables").err.split())
