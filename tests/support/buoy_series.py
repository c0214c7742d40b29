"""A simulated buoy under a SeaWiFS whose calibration is off, as the files that a user would load."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from ocval.core.atmosphere import gases, rayleigh
from ocval.core.atmosphere.soa import lookup, tables
from ocval.core.optics import solar_spectrum, sun
from ocval.demo.satellite import flag, write_level2
from ocval.demo.seabass_file import write_seabass

BANDS = np.array([412, 443, 490, 510, 555, 670, 765, 865])
#: What a calibration should find: the sensor reads the truth divided by these.
PLANTED = np.array([1.03, 0.97, 1.015, 0.99, 1.02, 0.975, 0.98, 1.0])
_RRS = np.array([0.0125, 0.0095, 0.0058, 0.0033, 0.0014, 0.00012, 0, 0])
_LAT, _LON, _SHAPE = 20.8, -157.2, (7, 7)
#: The overpasses after the good ones, each with one fault.
FAULTS = ({"cloud": True}, {"tau": 0.25}, {"chl": 0.6}, {"senz": 58.0})


def write_series(folder: Path, n: int = 40) -> None:
    """The buoy errs by 2 % a visit and a pixel by 0.1 %. The aerosol's exponent varies about 2.5."""
    random = np.random.default_rng(2007)
    times = pd.date_range("2001-01-05 22:40", periods=n + len(FAULTS), freq="17D")
    water = _RRS * random.normal(1, 0.05, (len(times), 1))
    for time, rrs, fault in zip(times, water, [{}] * n + list(FAULTS), strict=True):
        _write_overpass(folder / f"S{time:%Y%j%H%M%S}.L2.nc", time, rrs, random, fault)
    nlw = water * solar_spectrum.f0(BANDS) * random.normal(1, 0.02, (len(times), 1))
    spectra = {f"Lwn{band}": nlw[:, at] for at, band in enumerate(BANDS[:6])}
    rows = pd.DataFrame({"time": times, "lat": _LAT, "lon": _LON, **spectra})
    write_seabass(folder / "buoy.sb", rows, "mooring", dict.fromkeys(spectra, "uW/cm^2/nm/sr"))


def _write_overpass(path, time, rrs, random, fault):
    solz = sun.position(time.to_datetime64(), _LAT, _LON)[0].item()
    senz, relaz = fault.get("senz", random.uniform(22, 54)), random.uniform(100, 160)
    tau, nu = fault.get("tau", random.uniform(0.03, 0.11)), random.normal(2.5, 0.1)
    angles = np.array([[solz], [senz], [relaz]])
    rhoa, t_sol, t_sen = (
        x[0] for x in lookup.terms(tables.load(BANDS, "coarse"), nu, 1.333, 0, tau, *angles)
    )
    air = rayleigh.reflectance(rayleigh.optical_thickness(BANDS, sensor="SeaWiFS"), *angles)[0]
    ozone = gases.ozone_transmittance(BANDS, *angles[:2], 300, "SeaWiFS")[0]
    # Ding and Gordon's oxygen, at 765 nm.
    mass = (1 / np.cos(np.radians([solz, senz]))).sum()
    air[6] /= 1 + 10 ** (-1.3491 + 0.1155 * mass - 7.0218e-3 * mass**2)
    t_o2 = np.where(BANDS == 765, 1 / (1 + 10 ** (-1.0796 + 9.0481e-2 * mass - 6.8452e-3 * mass**2)), 1)

    truth = (air + t_o2 * rhoa + t_sol * t_sen * np.pi * rrs) * ozone
    rhot = truth / PLANTED * random.normal(1, 0.001, (*_SHAPE, len(BANDS)))
    retrieved = rrs + (rhot - truth) / (np.pi * t_sol * t_sen * ozone)
    f0 = 10 * solar_spectrum.f0(BANDS)
    radiance = f0 * np.cos(np.radians(solz)) / sun.distance(time.to_datetime64()) ** 2 / np.pi
    radiances = {"Lt": rhot * radiance, "Lr": air * radiance, "La": rhoa * radiance, "nLw": retrieved * f0}
    spectra = radiances | {"rhot": rhot, "t_sol": t_sol, "t_sen": t_sen, "tg_sol": ozone}
    products = {"solz": solz, "senz": senz, "sola": 100, "sena": relaz - 80}
    products |= {"t_o2_765": t_o2[6], "aot_865": tau, "chlor_a": fault.get("chl", 0.08)}
    lines, pixels = np.indices(_SHAPE) - 3
    write_level2(
        path,
        instrument="SeaWiFS",
        platform="Orbview-2",
        line_times=time.to_datetime64() + np.arange(_SHAPE[0]) * np.timedelta64(167, "ms"),
        lat=_LAT + 0.01 * lines,
        lon=_LON + 0.01 * pixels,
        products={name: np.broadcast_to(values, _SHAPE) for name, values in products.items()},
        flags=fault.get("cloud", False) * (lines == 1) * (pixels == 1) * flag("CLDICE"),
    )
    add_cubes(path, spectra, dict.fromkeys(radiances, "W m^-2 um^-1 sr^-1"))


def add_cubes(path, spectra, units):
    """As PACE lays them out: a variable for each band would take several times as long."""
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.createDimension("wavelength_3d", len(BANDS))
        dataset.createVariable("sensor_band_parameters/wavelength_3d", "f4", ("wavelength_3d",))[:] = BANDS
        for name, values in spectra.items():
            cube = dataset.createVariable(f"geophysical_data/{name}", "f4", tuple(dataset.dimensions))
            cube[:], cube.units = np.broadcast_to(values, cube.shape), units.get(name, "1")
