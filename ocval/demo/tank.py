"""A simulated tank run of a radiance sensor that looks up at a uniform source above the water."""

from pathlib import Path

import numpy as np
import pandas as pd

from ocval.core.optics import surface, water
from ocval.demo.satlantic_files import Radiometer

_DEPTHS = np.arange(0.0, 0.41, 0.05)
_TRIALS = 3
_NOISE, _DRIFT, _DARK = 0.001, 0.01, 700.0


def write_tank_run(path: Path, sensor: Radiometer, seed: int = 2024) -> None:
    """Three trials in sea water, with dark counts, and with a monitor that follows the source's drift."""
    random = np.random.default_rng(seed)
    axes = {"trial": range(1, _TRIALS + 1), "depth": _DEPTHS.round(2), "wavelength": sensor.wavelengths}
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    bands, depth = rows["wavelength"].to_numpy(), rows["depth"].to_numpy()
    index = surface.refractive_index(bands)
    reaching = (
        (1 - surface.reflectance(0, index)) * index**2 * np.exp(-(water.absorption(bands) + 0.03) * depth)
    )
    source = 1 - _DRIFT * depth / _DEPTHS[-1]
    light = 3e4 * (bands / 700) ** 3 * source * np.where(depth > 0, reaching / sensor.immersion, 1)
    signal = (_DARK + light * random.normal(1, _NOISE, len(rows))).round()
    table = rows.assign(signal=signal, dark=_DARK, monitor=source.round(5)).to_csv(index=False)
    path.write_bytes(f"# SIMULATED tank run of {sensor.instrument}\n{table}".encode())
