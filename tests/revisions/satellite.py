"""The cases of matching, atmospheric correction and vicarious calibration."""

from dataclasses import astuple, replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from revisions import light
from revisions.light import SEAWIFS

import ocval
from ocval.common.progress import silent
from ocval.core.atmosphere import rayleigh
from ocval.core.atmosphere.dust import candidates
from ocval.core.atmosphere.settings import SoaSettings, ToaSettings
from ocval.core.atmosphere.soa import tables
from ocval.core.atmosphere.toa import Pixels, rayleigh_corrected
from ocval.core.atmosphere.transfer.polarised import Air
from ocval.demo.satellite import write_level2
from ocval.workflows.correct.corrector import Corrector
from support.buoy_series import add_cubes
from support.files import Scene, samples

#: [degrees] from one pixel to the next.
_STEP = 0.01
_MATCHED = ("wavelength", "insitu", "satellite")


def _grid(size):
    lines, pixels = np.indices((size, size)) - size // 2
    return 40 + _STEP * lines, _STEP * pixels


def match():
    """Each station has a box of its own, and most have one property that a protocol tests."""
    scene = Scene(size=35)
    scene.lat, scene.lon = _grid(35)
    bands = (412, 443, 488, 547, 667)
    uniform = {f"Rrs_{nm}": light.rrs(nm, 0.3) for nm in bands} | {"chlor_a": 0.3, "aot_869": 0.1}
    scatter = 1 + 0.04 * light.noise(5, len(uniform), 35, 35)
    scene.products = {name: value * one for (name, value), one in zip(uniform.items(), scatter, strict=True)}
    scene.products["senz"] = 20.0 + 1.4 * np.indices((35, 35))[1]
    scene.mark("CLDICE", np.s_[1:4, 8:13]).mark("LAND", np.s_[8:10, 1:6]).mark("HIGLINT", np.s_[15, 1:6])
    for name, values in scene.products.items():
        if name != "senz":
            values[8:13, 8:13] *= 1 + 0.25 * light.noise(6, 5, 5)
            values[17, 10] *= 3

    def station(line, pixel, time="12:30:00", **values):
        spectrum = {f"Rrs{nm}": round(1.05 * light.rrs(nm, 0.3), 6) for nm in (412, 443, 490, 555, 665)}
        return scene.at(line, pixel) | {"time": time, "depth": 0} | (values or spectrum)

    rows = [station(line, pixel) for line in (3, 10, 17) for pixel in (3, 10, 31)]
    rows += [
        station(24, 3, "14:50:00"),
        station(24, 10, "15:20:00"),
        station(34, 24),
        station(4, 4, "13:10:00"),
    ]
    rows += [station(31, 3, chl=0.25 + z / 50) | {"depth": z} for z in (1, 5, 10, 20, 40)]
    rows += [station(31, 10, chl=0.4) | {"depth": 12}, station(31, 17, chl=0.3), station(31, 17, chl=0.34)]
    fine = {f"Rrs{nm}": round(light.rrs(nm, 0.3), 6) for nm in range(400, 701, 3)}
    db = ocval.open("ocval.db")
    db.load(samples(*rows), samples(station(24, 17, **fine), name="fine.sb"), scene.write())
    variants = {
        "default": {},
        "eumetsat": {"protocol": "eumetsat"},
        "shallowest": {"box": 3, "surface": "shallowest", "band_tolerance": 10},
    }
    for name, settings in variants.items():
        db.match(workers=1, **settings)
        pairs = db.query("matchups", all=True).sort_values(["quantity", "wavelength", "lat", "lon", "time"])
        found = {"accepted": pairs["accepted"].astype(str), "criterion": pairs["criterion"]}
        for quantity, own in pairs.groupby("quantity"):
            found |= {f"{quantity} {column}": own[column] for column in _MATCHED}
        yield name, found


def _pixels(bands=SEAWIFS):
    """Clear, green and turbid water under several hazes; then glint, a cloud and a pixel with a gap."""
    waters = [light.rrs(SEAWIFS, *water) for water in ((0.08,), (0.3,), (1.5,), (3, 2, 12))]
    hazes = [(1, 0), (1.5, 0.8), (3, -0.3), (2, 0.4)]
    values = [light.rhot(water, *haze) for water, haze in zip(waters, hazes, strict=True)]
    values += [light.rhot(waters[1], 6), np.where(SEAWIFS == 490, np.nan, values[0])]
    angles = np.array(light.ANGLES) + np.outer([0, 1, -1, 0.5, 0, 0], [0.7, -0.9, 2])
    weather = {
        "pressure": np.array([np.nan, 1005, 1020, 1013, 1013, 1013]),
        "wind": np.array([5, 5, 5, 5, 30, 5.0]),
    }
    kept = np.isin(SEAWIFS, bands)
    return Pixels("rhot", SEAWIFS[kept], np.array(values)[:, kept], *angles.T, weather, "SeaWiFS")


def _corrected(method, pixels, variants, models=()):
    for name, settings in variants.items():
        shared = ToaSettings(method, gains=((443, 0.995),) if name == "case 1" else ())
        found = Corrector(method, shared, SoaSettings(**settings), None, models)(pixels)
        spectra = {
            quantity: np.transpose([one.values for one in found.outputs.values() if one.quantity == quantity])
            for quantity in dict.fromkeys(one.quantity for one in found.outputs.values())
        }
        # The longest bands are close to zero, and would hide in a mean with the others.
        yield name, spectra | {"red": spectra["rrs"][:, -3], "flags": found.flags}


def _clear_air():
    """The step from rhot to rhorc for several sensors, and a part of its table without the cache."""
    bands = np.array([412.0, 490, 560, 620, 709, 779, 865, 885, 900])
    rhot = 0.02 + 0.2 * (412 / bands[None]) ** 4 - 0.006 * (bands == 900)
    pixels = Pixels("rhot", bands, rhot, *np.array(light.ANGLES)[:, None])
    sensors = (None, "SeaWiFS", "MODIS-Aqua", "MERIS", "OLCI")
    yield (
        "rhorc",
        {str(one): rayleigh_corrected(replace(pixels, sensor=one), ToaSettings()) for one in sensors},
    )
    air = Air(np.array([0.0, 35, 70]), float(rayleigh.depolarisation(443)), streams=12)
    yield "Rayleigh table", {"modes": air.solve(float(rayleigh.optical_thickness(443)))[0].modes[0]}


def _aerosol_table():
    """One model of the tables that are otherwise read from the cache."""
    with mock.patch.object(tables, "MODELS", [(1.5, 0.01, 3.0)]):
        built = tables.build(443, tables.GRIDS["coarse"])
    return "aerosol table", {name: np.abs(values) for name, values in built.items()}


def soa():
    variants = {"default": {}, "case 1": {"case": 1}, "gordon1988": {"water_model": "gordon1988"}}
    yield from _corrected("soa", _pixels(), variants)
    unnamed = replace(_pixels(), sensor=None, centres=SEAWIFS + 0.5)
    yield from _corrected("soa", unnamed, {"no sensor": {"table_grid": "coarse"}})
    yield from _clear_air()
    yield _aerosol_table()


def nir_ratio():
    yield from _corrected("nir-ratio", _pixels(), {"default": {}, "case 1": {"case": 1}})
    yield from _clear_air()
    yield _aerosol_table()


def dust():
    # The same candidates and bands as in the tests of the method, so that they share their tables.
    models = (candidates.DustModel(2.3, 1.53), *(one for one in candidates.ILLUSTRATIVE[9:] if one.nu == 2.3))
    variants = {"default": {}, "case 1": {"case": 1}, "gordon1988": {"water_model": "gordon1988"}}
    coarse = {name: settings | {"table_grid": "coarse"} for name, settings in variants.items()}
    yield from _corrected("dust", _pixels(SEAWIFS[SEAWIFS != 510]), coarse, models)
    yield from _clear_air()
    with mock.patch.object(candidates, "cached", lambda name, inputs, build: build()):
        built = candidates.DustTables(models[1:2], np.array([443.0]), "coarse", silent)
    curves = built.curves(*np.array(light.ANGLES)[:, None]).at(np.array([[0.4]]))
    yield (
        "dust table",
        {"curves": curves, "candidates": [repr(astuple(one)) for one in candidates.ILLUSTRATIVE]},
    )


def _overpass(day, haze, chl):
    """A granule with the terms of its own correction, and the Rrs that a buoy measured under it."""
    time = np.datetime64("2020-06-21T12:00", "ms") + np.timedelta64(40 * day, "D")
    water = light.rrs(SEAWIFS, 0.08) * (SEAWIFS < 700)
    truth = light.rhot(water, haze)
    rhot = truth * (1 + np.sin(SEAWIFS) / 50) * (1 + 0.001 * light.noise(day, 5, 5, len(SEAWIFS)))
    radiance = 10 * light.SUNLIGHT * np.cos(np.radians(light.ANGLES[0])) / np.pi
    retrieved = water + (rhot - truth) / (np.pi * light.TRANSMITTANCE**2 * light.OZONE)
    radiances = {"Lt": rhot, "Lr": light.AIR, "La": haze * light.HAZE}
    radiances = {name: rho * radiance for name, rho in radiances.items()}
    terms = {"rhot": rhot, "t_sol": light.TRANSMITTANCE, "t_sen": light.TRANSMITTANCE, "tg_sol": light.OZONE}
    products = {
        "solz": 35,
        "senz": 29 + day / 3,
        "sola": 100,
        "sena": 40,
        "aot_865": 0.08 * haze,
        "chlor_a": chl,
    }
    lat, lon = _grid(5)
    path = Path(f"S{day}.L2.nc")
    write_level2(
        path,
        instrument="SeaWiFS",
        platform="Orbview-2",
        line_times=np.full(5, time),
        lat=lat,
        lon=lon,
        products={name: np.full((5, 5), float(value)) for name, value in products.items()},
        flags=np.zeros((5, 5), int),
    )
    units = dict.fromkeys(radiances, "W m^-2 um^-1 sr^-1") | {"Rrs": "sr^-1"}
    add_cubes(path, radiances | terms | {"Rrs": retrieved}, units)
    measured = water * (1 + 0.02 * np.cos(day))
    row = {f"Rrs{nm:g}": round(value, 7) for nm, value in zip(SEAWIFS[:6], measured, strict=False)}
    return path, row | {"date": f"{pd.Timestamp(time):%Y%m%d}"}


def vicarious():
    days = [(0.7, 0.08), (1, 0.1), (1.3, 0.19), (0.9, 0.05), (1.8, 0.08), (1.95, 0.08), (1, 0.21)]
    paths, rows = zip(*(_overpass(day, *sky) for day, sky in enumerate(days)), strict=True)
    db = ocval.open("ocval.db")
    db.load(*paths, samples(*rows))
    db.match(workers=1)
    for atmosphere in ("granule", "implied", "tables"):
        gains = db.calibrate("vicarious", atmosphere=atmosphere, table_grid="coarse", min_samples=3)
        yield atmosphere, {name: gains[name] for name in ("wavelength", "gain", "uncertainty", "n")}
    yield from _clear_air()
    yield _aerosol_table()
