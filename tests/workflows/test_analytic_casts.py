"""Simulated casts without noise, from a table to Rrs, against their closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

BANDS = np.array([412, 443, 490, 510, 555, 670])
LU = np.array([1.2, 1.1, 0.9, 0.6, 0.3, 0.03])
K = np.array([0.06, 0.05, 0.045, 0.06, 0.09, 0.48])
ES = np.array([110.0, 125.0, 135.0, 133.0, 130.0, 112.0])
#: Austin's (1974) Lw / Lu(0-), which varies by 1 % over the visible.
RRS = 0.543 * LU / ES
NOON = pd.Timestamp("2024-06-15T12:00")
SEABASS_UNITS = {"date": "yyyymmdd", "time": "hh:mm:ss", "depth": "m", "wind": "m/s", "wavelength": "nm"}
SEABASS_UNITS |= {"es": "uW/cm^2/nm", "ed": "uW/cm^2/nm", "ap": "1/m", "ag": "1/m"}


def columns(bands=BANDS, **spectra):
    return {
        f"{name}{nm}": np.asarray(values)[..., i]
        for name, values in spectra.items()
        for i, nm in enumerate(bands)
    }


def clock(count, step):
    return NOON + pd.to_timedelta(np.arange(count) * step, "s")


def profile(depths, step=1, sensors=("lu", "ed", "es"), light=1.0):
    fading = np.exp(-np.outer(depths, K))
    spectra = {"lu": LU * fading, "ed": 0.957 * ES * fading, "es": ES * np.ones_like(fading)}
    chosen = {name: spectra[name] * np.reshape(light, (-1, 1)) for name in sensors}
    return pd.DataFrame({"time": clock(len(depths), step), "depth": depths} | columns(**chosen))


def plain(table, name="cast"):
    table.assign(lat=40.0, lon=0.0).to_csv(f"{name}.csv", index=False)
    return f"{name}.csv"


def seabass(table, name="cast"):
    first, last = table["time"].min(), table["time"].max()
    table = table.assign(date=table["time"].dt.strftime("%Y%m%d"), time=table["time"].dt.strftime("%X"))
    header = {
        "start_date": f"{first:%Y%m%d}",
        "end_date": f"{last:%Y%m%d}",
        "start_time": f"{first:%X}[GMT]",
        "end_time": f"{last:%X}[GMT]",
        **dict.fromkeys(("north_latitude", "south_latitude"), "40.0[DEG]"),
        **dict.fromkeys(("east_longitude", "west_longitude"), "0.0[DEG]"),
        "missing": -9999,
        "delimiter": "comma",
        "fields": ",".join(table),
        "units": ",".join(SEABASS_UNITS.get(one.rstrip("0123456789"), "uW/cm^2/nm/sr") for one in table),
    }
    keys = "".join(f"/{key}={value}\n" for key, value in header.items())
    Path(f"{name}.sb").write_text(
        f"/begin_header\n{keys}/end_header\n{table.to_csv(index=False, header=False)}"
    )
    return f"{name}.sb"


def run(db, *paths, **settings):
    db.load(*paths)
    outcomes = db.process(**settings)
    assert "refused" not in set(outcomes["status"]), outcomes["message"].tolist()


def result(db, quantity):
    rows = db.query("measurements", quantity=quantity).dropna(subset="cast")
    return rows.sort_values(["time", "wavelength"])["value"].to_numpy()


DEPTHS = {
    "two": [1, 5],
    "three": [1, 2, 3],
    "three from the surface": [0, 1, 2],
    "four from the surface": [0, 2, 5, 10],
    "close": [0.5, 0.75, 1.0],
    "sparse": [5, 10, 15, 20, 30],
    "rising": [10, 8, 6, 4, 2, 1],
    "dense": np.arange(0, 20, 0.25),
}


@pytest.mark.parametrize("depths", DEPTHS)
def test_a_profile_gives_its_own_exponential(db, depths):
    run(db, plain(profile(DEPTHS[depths])))
    assert result(db, "lu")[:5] == approx(LU[:5], rel=1e-6)
    assert result(db, "kd")[:5] == approx(K[:5], rel=1e-6)
    assert result(db, "rrs")[:5] == approx(RRS[:5], rel=0.015)


def test_a_profile_from_10_m_may_hold_the_atmosphere_so_the_user_must_say(db, caplog):
    db.load(plain(profile([10, 20, 30, 40, 50])))
    assert "--pressure-tare" in db.process()["message"].item()
    assert "runs from 10.0 to 50.0 m" in db.process(interval=(1, 5))["message"].item()
    db.process(interval=(10, 50))
    assert "carried up from 10.0 m" in caplog.text
    assert result(db, "lu") == approx(LU[:5], rel=1e-6)


@pytest.mark.parametrize(("write", "step"), [(plain, 0), (seabass, 0), (seabass, 600)])
@pytest.mark.parametrize("sensors", [("lu",), ("lu", "es"), ("lu", "ed")], ids="+".join)
def test_a_profile_needs_only_lu(db, sensors, step, write):
    run(db, write(profile([1, 2, 3, 4, 5], step, sensors)))
    assert result(db, "lw") == approx(0.543 * LU, rel=0.015)
    assert result(db, "rrs") == approx(RRS if len(sensors) > 1 else [], rel=0.015)


@pytest.mark.parametrize("write", [plain, seabass])
@pytest.mark.parametrize("step", [0, 240])
def test_a_buoy_gives_a_spectrum_for_each_visit(db, write, step):
    visit = profile([1, 5, 9], step, ("lu", "es"))
    later = profile([1, 5, 9], step, ("lu", "es"), 0.8).assign(time=visit["time"] + pd.Timedelta(hours=2))
    run(db, write(pd.concat([visit, later])))
    assert db.query("products")["label"].tolist() == ["burst 1", "burst 2"]
    assert result(db, "kl") == approx(np.tile(K, 2), rel=1e-6)
    assert result(db, "lu") == approx([*LU, *0.8 * LU], rel=1e-6)
    assert result(db, "rrs") == approx(np.tile(RRS, 2), rel=0.015)


def test_es_from_a_file_of_its_own_takes_out_a_cloud(db):
    light = 1 - 0.4 * np.exp(-(((np.arange(600) - 325) / 8) ** 2))
    deck = profile(np.zeros(600), sensors=("es",), light=light).drop(columns="depth")
    cast = profile(np.arange(1, 21, 0.5), sensors=("lu",), light=light[300:340])
    run(db, plain(deck, "deck"), plain(cast.assign(time=deck["time"][300:340].to_numpy())))
    assert result(db, "kl") == approx(K, rel=1e-6)
    assert result(db, "rrs") == approx(RRS, rel=0.015)


def test_a_named_dark_cast_is_taken_off(db):
    cast = profile(np.arange(1, 11), sensors=("lu", "es"))
    lu = list(columns(lu=LU))
    capped = cast.assign(time=cast["time"] - pd.Timedelta(hours=1), **dict.fromkeys(lu, 0.01))
    cast[lu] += 0.01
    db.load(plain(cast))
    db.load(plain(capped[["time", "depth", *lu]], "capped"))
    db.process(cast=1, dark_cast=2)
    assert result(db, "lu") == approx(LU, rel=1e-6)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_shading_takes_the_stations_absorption(db, layout):
    ap, ag = np.linspace(0.3, 0.1, 6), np.linspace(0.5, 0.02, 6)
    sample = columns(ap=[ap], ag=[ag]) if layout == "wide" else {"wavelength": BANDS, "ap": ap, "ag": ag}
    cast = plain(profile(np.arange(1, 11)))
    run(db, cast, instrument_radius=0.05, sky_ratio=1000)
    run(db, seabass(pd.DataFrame({"time": NOON, "depth": 2.0} | sample), "water"))
    # Under an overcast sky, Gordon and Ding's k is 4.61. Water's absorption is Pope and Fry's.
    absorption = ap + ag + [0.0046, 0.0071, 0.015, 0.0325, 0.0596, 0.439]
    assert result(db, "lu") == approx(LU * np.exp(4.61 * absorption * 0.05), rel=1e-3)


def test_shading_takes_the_absorption_of_the_visit_in_one_command_and_follows_it(db):
    def water(name, hours, value):
        sample = {"station": "5", "time": NOON + pd.Timedelta(hours=hours), "depth": 2.0}
        return seabass(pd.DataFrame(sample | columns(ap=[np.full(6, value)], ag=[np.full(6, 0.1)])), name)

    def lu(ap):
        absorption = ap + 0.1 + np.array([0.0046, 0.0071, 0.015, 0.0325, 0.0596, 0.439])
        return approx(LU * np.exp(4.61 * absorption * 0.05), rel=1e-3)

    cast = plain(profile(np.arange(1, 11)).assign(station="St5"))
    run(db, cast, water("late", 4, 0.3), instrument_radius=0.05, sky_ratio=1000)
    assert result(db, "lu") == lu(0.3) and db.status().empty
    db.visits(named_max_hours=2)
    assert db.status()["reason"].tolist() == ["changed: the measured absorption"]
    assert db.process()["status"].tolist() == ["processed"]
    assert result(db, "lu") != lu(0.3) and db.status().empty


def corrected_by_the_computed_table(db):
    """Rrs as measured, and as corrected."""
    cast = profile(np.arange(1, 11))
    run(db, plain(cast.assign(time=cast["time"] + pd.Timedelta(hours=4.5))))
    measured = result(db, "rrs")
    db.process(brdf="f/q")
    return measured, result(db, "rrs")


def test_f_over_q_needs_no_file(db):
    measured, computed = corrected_by_the_computed_table(db)
    assert set(db.query("measurements", quantity="rrs")["brdf"]) == {"ocval-case1"}
    assert computed != approx(measured, rel=0.005)


def test_a_loaded_f_over_q_table_is_preferred(db, data):
    _, computed = corrected_by_the_computed_table(db)
    db.load(data.parent / "science/tables/morel2002_f_over_q.csv")
    db.process()
    assert set(db.query("measurements", quantity="rrs")["brdf"]) == {"morel2002"}
    morel = result(db, "rrs")
    assert computed == approx(morel, rel=0.025)


def test_f_over_q_carries_a_nadir_view_to_a_zenith_sun(db, data):
    path = data.parent / "science/tables/morel2002_f_over_q.csv"
    cast = profile(np.arange(1, 11))
    run(db, plain(cast.assign(time=cast["time"] + pd.Timedelta(hours=4.5))), path)
    measured, lw = result(db, "rrs"), result(db, "lw")
    db.process(brdf="f/q")
    assert set(db.query("measurements", quantity="rrs")["brdf"]) == {"morel2002"}
    assert result(db, "lw") == approx(lw)
    # The sun is 58 degrees from the zenith, and the chlorophyll between 0.1 and 0.3.
    table = pd.read_csv(path).query("wavelength_nm == 490 and nadir_in_water_deg < 2")
    f_q = table.pivot_table("az0", "chl_mg_per_m3", "sun_zenith_deg").loc[[0.1, 0.3]]
    ratios = f_q[0] / f_q[60]
    assert ratios.min() - 0.003 < result(db, "rrs")[2] / measured[2] < ratios.max() + 0.003


@pytest.mark.parametrize(("write", "rows", "step"), [(plain, 3, 0), (seabass, 3, 1), (plain, 7, 120)])
@pytest.mark.parametrize("glint", ["s95", "m80"])
def test_steady_light_above_water(db, write, rows, step, glint):
    es, rrs = np.append(ES, 80), np.append(RRS, 0)
    li = es * np.linspace(0.06, 0.01, 7)
    # The formula's rho at 5 m/s.
    spectra = columns([*BANDS, 865], es=es, li=li, lt=rrs * es + 0.0284 * li)
    table = pd.DataFrame({"time": clock(rows, step), "wind": 5.0} | {k: float(v) for k, v in spectra.items()})
    run(db, write(table), glint=glint)
    found = result(db, "rrs").reshape(-1, 7)
    assert len(found) and found == approx(np.tile(rrs, (len(found), 1)), abs=1e-8)
