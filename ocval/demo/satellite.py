"""Simulated MODIS overpasses with clouds, noise and a small bias, written as NASA Level-2 files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, gaussian_filter

from ocval.common.netcdf import created, writing
from ocval.core.optics.earth import view_zenith
from ocval.demo import ocean

# fmt: off
FLAG_NAMES = (
    "ATMFAIL", "LAND", "PRODWARN", "HIGLINT", "HILT", "HISATZEN", "COASTZ", "SPARE",
    "STRAYLIGHT", "CLDICE", "COCCOLITH", "TURBIDW", "HISOLZEN", "SPARE", "LOWLW", "CHLFAIL",
    "NAVWARN", "ABSAER", "SPARE", "MAXAERITER", "MODGLINT", "CHLWARN", "ATMWARN", "SPARE",
    "SEAICE", "NAVFAIL", "FILTER", "SPARE", "BOWTIEDEL", "HIPOL", "PRODFAIL", "SPARE",
)
# fmt: on
_UNITS = {"Rrs": "sr^-1", "chlor": "mg m^-3", "Kd": "m^-1", "senz": "degree", "solz": "degree"}
_FILL = -32767
_SWATH = ("number_of_lines", "pixels_per_line")
BANDS = np.array([412, 443, 488, 531, 547, 667])
#: The error that the report should find: the simulated sensor is too high in the blue.
GAINS = np.array([1.06, 1.03, 1.0, 0.99, 0.99, 1.0])
_SHAPE = (200, 200)
_PIXEL_KM = 1.1
_KM_PER_DEGREE = 111.2
_CLOUD_COVER = 0.16


def write_overpass(
    folder: Path, time: pd.Timestamp, lat: float, lon: float, random: np.random.Generator
) -> None:
    """Write an extract centred on a position."""
    along, across = (np.indices(_SHAPE) - np.array(_SHAPE)[:, None, None] / 2) * _PIXEL_KM
    heading = np.radians(-12)
    lats = lat + (along * np.cos(heading) - across * np.sin(heading)) / _KM_PER_DEGREE
    lons = lon + (along * np.sin(heading) + across * np.cos(heading)) / _KM_PER_DEGREE / np.cos(
        np.radians(lats)
    )

    chl = ocean.chlorophyll(lats, lons)
    haze = _patches(random, 25)
    aerosol_error = 1.3e-4 * haze[..., None] * (443 / BANDS) ** 4
    noise = random.normal(0, 6e-5, (*_SHAPE, len(BANDS))) * (443 / BANDS) ** 2
    reflectance = ocean.rrs(chl, BANDS) * GAINS + aerosol_error + noise
    products = {f"Rrs_{band}": reflectance[..., index] for index, band in enumerate(BANDS)}
    products["chlor_a"] = chl * 10 ** (0.1 * _patches(random, 20) + random.normal(0, 0.02, _SHAPE))
    products["aot_869"] = 0.08 * np.exp(0.3 * haze)

    sky = _patches(random, 7)
    cloud = sky > np.quantile(sky, 1 - _CLOUD_COVER)
    senz = view_zenith(across + random.uniform(-700, 700), altitude_km=705)
    write_level2(
        folder / f"SIMULATED_AQUA_MODIS.{time:%Y%m%dT%H%M%S}.L2.OC.nc",
        instrument="MODIS",
        platform="Aqua",
        line_times=time.to_datetime64() + np.arange(_SHAPE[0]) * np.timedelta64(148, "ms"),
        lat=lats,
        lon=lons,
        products={name: np.where(cloud, np.nan, values) for name, values in products.items()}
        | {"senz": senz},
        flags=cloud * flag("CLDICE") + (binary_dilation(cloud, iterations=2) & ~cloud) * flag("STRAYLIGHT"),
    )


def _patches(random: np.random.Generator, pixels: float) -> NDArray[np.float64]:
    """Smooth noise of unit variance."""
    field = gaussian_filter(random.normal(size=_SHAPE), pixels, mode="wrap")
    return np.asarray(field / field.std())


def flag(name: str) -> int:
    return 1 << FLAG_NAMES.index(name)


def write_level2(
    path: Path,
    *,
    instrument: str,
    platform: str,
    line_times: NDArray[np.datetime64],
    lat: NDArray[np.float64],
    lon: NDArray[np.float64],
    products: Mapping[str, NDArray[np.float64]],
    flags: NDArray[np.int64],
) -> None:
    """Write products such as ``Rrs_443``, with NaN for missing. The file says that it is simulated."""
    with created(path) as dataset, writing():
        title = f"SIMULATED {instrument} Level-2 data"
        dataset.setncatts(
            {"title": title, "instrument": instrument, "platform": platform, "simulated": "true"}
        )
        for name, size in zip(_SWATH, lat.shape, strict=True):
            dataset.createDimension(name, size)

        days = line_times.astype("datetime64[D]")
        years = days.astype("datetime64[Y]")
        _put(dataset, "scan_line_attributes/year", years.astype(int) + 1970, "i4")
        _put(dataset, "scan_line_attributes/day", (days - years).astype(int) + 1, "i4")
        _put(dataset, "scan_line_attributes/msec", (line_times - days) // np.timedelta64(1, "ms"), "i4")
        _put(dataset, "navigation_data/latitude", lat, "f4", units="degrees_north")
        _put(dataset, "navigation_data/longitude", lon, "f4", units="degrees_east")

        for name, values in products.items():
            units = {"units": unit} if (unit := _UNITS.get(name.partition("_")[0])) else {}
            if name.startswith("Rrs"):
                packing = {"scale_factor": np.float32(2e-6), "add_offset": np.float32(0.05)}
                _put(
                    dataset,
                    f"geophysical_data/{name}",
                    np.round((values - 0.05) / 2e-6),
                    "i2",
                    **packing,
                    **units,
                )
            else:
                _put(dataset, f"geophysical_data/{name}", values, "f4", **units)
        masks = (1 << np.arange(len(FLAG_NAMES))).astype(np.int32)
        _put(
            dataset,
            "geophysical_data/l2_flags",
            flags,
            "i4",
            flag_masks=masks,
            flag_meanings=" ".join(FLAG_NAMES),
        )


def _put(dataset: Any, name: str, values: NDArray[Any], dtype: str, **attributes: Any) -> None:
    variable = dataset.createVariable(
        name, dtype, _SWATH[: values.ndim], zlib=True, complevel=1, fill_value=_FILL
    )
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    variable[:] = np.nan_to_num(values, nan=_FILL).astype(dtype)
