"""The cases of the bio-optical algorithms and of their tuning."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from revisions import light

from ocval.core.biooptics import tuning as fitting
from ocval.core.biooptics.algorithm import Spectra
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.core.biooptics.settings import TUNABLE, Tuning

_FINE = np.array([*range(400, 701, 5), 748, 765, 865, 869], float)
_MODIS = np.array([412.0, 443, 469, 488, 531, 547, 555, 645, 667, 678, 748, 869])
_SENSORS = ("SeaWiFS", "MODIS-Aqua", "MERIS", "VIIRS-SNPP", "OCTS", "OLI")
_NEWER_SENSORS = ("VIIRS-NOAA20", "VIIRS-NOAA21", "OLCI", "MSI", "OCI-PACE")
_KIM = {"bands": [490, 555], "a": 3.0, "b": -5.0}
_REGRESSION = {"bands": [443, 555], "degree": 1, "terms": [0.4, -1.5, 1.4], "chl_range": [0.05, 5]}
_REGRESSION |= {"least_rrs": [0.002, 0.001], "most_rrs": [0.02, 0.01]}

#: For each algorithm, the settings of its variants. ``sensor`` and ``parameters`` are not settings.
_VARIANTS = {
    "ocx": [
        *({"sensor": sensor} for sensor in _SENSORS + _NEWER_SENSORS),
        *({"sensor": sensor, "coefficients": "2018"} for sensor in _SENSORS),
    ],
    "ci": [{"coefficients": "2018"}, {"green_shift": False}, {"sensor": "OLCI"}],
    "oci": [{"coefficients": "2018"}, {"sensor": "OLCI"}],
    "czcs": [],
    "kd490": [{"sensor": sensor} for sensor in ("MERIS", "VIIRS-SNPP", "OCTS", "OLCI")],
    "poc": [{"sensor": "OLCI"}, {"sensor": "OLCI", "green_shift": False}],
    "kim": [{"parameters": _KIM}],
    "lee": [{"green_shift": False}],
    "calcite": [{"calcite_backscattering": 1.2}],
    "calcite-ci": [{"pic_version": version} for version in ("2021", "pre-2021", "748", "869")],
    "shallow": [{"known_bottom": True, "sand_albedo": ((400, 0.1), (700, 0.35))}],
    "gsm01": [{"fit_range": (406, 680)}],
    "carder": [
        {"domain_limits": "nasa"},
        *(
            {"domain": name}
            for name in ("unpackaged", "transitional", "global", "packaged", "fully-packaged")
        ),
    ],
    "cdom": [{"cdom_slope": 0.02}],
    "regression": [],
}


def _spectra(nm, sensor=None):
    """Water from clear to green; with much CDOM, sediment or calcite; over sand; and two faulty spectra."""
    waters = [(0.02,), (0.1,), (0.18,), (0.25,), (0.6,), (2,), (25,), (1, 8), (3, 2, 15), (0.5, 1, 15)]
    rows = [light.rrs(nm, *water) for water in waters] + [light.over_sand(nm, 0.3, z) for z in (3, 12)]
    rows += [rows[5] - 0.002, np.where(np.abs(nm - 443) < 9, np.nan, rows[2])]
    count = len(rows)
    conditions = {
        "sst": np.linspace(26, 12, count),
        "ndt": np.full(count, 18.0),
        "solz": np.linspace(20, 60, count),
    }
    conditions |= {"senz": np.full(count, 15.0), "water_depth": np.geomspace(4000, 10, count)}
    conditions["ag355"] = np.geomspace(0.02, 1, count)
    return Spectra(nm, np.array(rows) * (1 + 0.002 * light.noise(7, count, len(nm))), sensor, conditions)


def _retrieved(name):
    def results(spectra, sensor=None, parameters=None, **settings):
        parameters = _REGRESSION if name == "regression" else parameters
        found = ALGORITHMS[name](replace(spectra, sensor=sensor), settings, parameters)
        outputs = found.outputs.items()
        values = {key: one.values for key, one in outputs} | {"flags": found.flags}
        return values | {
            f"{key} uncertainty": one.uncertainty for key, one in outputs if one.uncertainty is not None
        }

    yield "default", results(_spectra(_FINE))
    yield "MODIS bands", results(_spectra(_MODIS), "MODIS-Aqua")
    for variant in _VARIANTS[name]:
        yield (
            " ".join(f"{key}={value}" for key, value in variant.items()),
            results(_spectra(_FINE), **variant),
        )


def tuning():
    nm, count = light.SEAWIFS[:6], 60
    chl, scatter = np.geomspace(0.04, 3, count), 1 + 0.1 * light.noise(8, 3, count)
    rrs = np.array([light.rrs(nm, *water) for water in zip(chl, *scatter[:2], strict=True)])
    spectra = Spectra(nm, rrs, None, {"sst": np.full(count, 25.0), "ndt": np.full(count, 15.0)})
    cruises = np.array(["a", "b", "c", "d"])[np.arange(count) % 4]
    for name in TUNABLE:
        tuned = fitting.tune(name, spectra, chl * scatter[2], cruises, Tuning(folds=3))
        # Coefficients can change much with no effect, so the results that they give are compared.
        found = {"chl": ALGORITHMS[name](spectra, {}, tuned.parameters).outputs["chl"].values}
        scores = pd.DataFrame(tuned.scores).loc[["retrieved", "rms1", "log_mae", "log_slope"]]
        yield name, found | dict(scores.T)


CASES = {name: partial(_retrieved, name) for name in _VARIANTS} | {"tuning": tuning}
