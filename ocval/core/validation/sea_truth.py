"""From a station's samples to the one in-situ value that is compared with each satellite product."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.common.quantities import lookup
from ocval.core.optics import bands
from ocval.core.validation.surface import SERIES
from ocval.raw_records import ReferenceTable
from ocval.records import Layer

#: Quantities that mean the same in the water and in a granule. Others, such as PAR, only share a name.
_COMPARABLE = frozenset(
    {"rrs", "nlw", "lw", "kd", "chl", "pic", "poc", "aot", "angstrom", "sst"}
    | {"a", "ap", "aph", "adg", "ag", "ad", "bb", "bbp"}
)
_COLUMNS = {
    "station_id": "Int64",
    "layer": "int64",
    "observation_id": "Int64",
    "source_file_id": "Int64",
    "insitu": "float64",
    "insitu_uncertainty": "float64",
    "insitu_n": "Int64",
    "insitu_wavelength": "float64",
    "insitu_method": "str",
    "depth": "float64",
}


def comparable(layers: Sequence[Layer]) -> dict[int, Layer]:
    """The layers that can be validated, by position."""
    return {
        index: layer
        for index, layer in enumerate(layers)
        if layer.quantity in _COMPARABLE and (known := lookup(layer.quantity)) and known.unit == layer.unit
    }


def at_bands(
    surface: pd.DataFrame,
    sensor: str,
    layers: Mapping[int, Layer],
    tolerance: float,
    response: ReferenceTable | None,
) -> pd.DataFrame:
    """Average samples by ``weight`` and pair them with layers: a row per ``station_id`` and ``layer``.

    The uncertainty of a mean is the mean of the stated ones. Replicates and neighbouring channels
    share their calibration, so averaging them is not taken to reduce it.
    """
    means = (
        surface.assign(value=surface["value"] * surface["weight"])
        .groupby([*SERIES, "wavelength"], dropna=False)
        .agg(
            observation_id=("observation_id", "first"),
            source_file_id=("source_file_id", "first"),
            insitu=("value", "sum"),
            weight=("weight", "sum"),
            insitu_uncertainty=("uncertainty", "mean"),
            insitu_n=("value", "size"),
            insitu_method=("method", "first"),
            depth=("depth", "min"),
        )
        .reset_index()
    )
    means["insitu"] /= means["weight"]
    means["insitu_method"] = means["insitu_method"].where(means["insitu_method"] != "")
    products = pd.DataFrame(
        [(index, layer.quantity, layer.wavelength) for index, layer in layers.items()],
        columns=["layer", "quantity", "wavelength"],
    ).astype({"quantity": "str", "wavelength": float})
    parts = [means[means["wavelength"].isna()].merge(products, on=["quantity", "wavelength"])]
    for quantity, wanted in products.dropna().groupby("quantity"):
        spectra = means[(means["quantity"] == quantity) & means["wavelength"].notna()]
        parts += _pair_spectra(spectra, wanted, sensor, tolerance, response)
    paired = pd.concat([part.reindex(columns=list(_COLUMNS)).astype(_COLUMNS) for part in parts])
    return paired.sort_values(["station_id", "layer"], ignore_index=True)


def _weighted(spectra: Floats, weights: Floats) -> Floats:
    """The weighted sums. BLAS is avoided: its last digit for one station depends on the other stations."""
    return np.asarray(np.einsum("sw,bw->sb", np.ascontiguousarray(spectra), np.ascontiguousarray(weights)))


def _pair_spectra(
    spectra: pd.DataFrame,
    wanted: pd.DataFrame,
    sensor: str,
    tolerance: float,
    response: ReferenceTable | None,
) -> Iterator[pd.DataFrame]:
    """Stations that share a wavelength grid are paired together, as one matrix."""
    centres = wanted["wavelength"].to_numpy()
    widths = bands.widths(sensor, centres)
    grid = pd.util.hash_pandas_object(spectra["wavelength"], index=False).groupby(spectra["station_id"])
    for _, group in spectra.groupby(grid.transform("sum")):
        shape = (group["station_id"].nunique(), -1)
        wavelengths, values, uncertainty = (
            group[name].to_numpy().reshape(shape) for name in ("wavelength", "insitu", "insitu_uncertainty")
        )
        pairing = bands.pair(wavelengths[0], centres, widths, tolerance, response)
        unknown = np.isnan(uncertainty) @ (pairing.weights.T > 0)
        # Each band takes its other columns from the wavelength that has the largest weight.
        heaviest = np.arange(len(group)).reshape(shape)[:, pairing.weights.argmax(axis=1)]
        yield group.iloc[heaviest.ravel()].assign(
            layer=np.tile(wanted["layer"].to_numpy()[pairing.band], len(values)),
            insitu=_weighted(values, pairing.weights).ravel(),
            insitu_uncertainty=np.where(
                unknown, np.nan, _weighted(np.nan_to_num(uncertainty), pairing.weights)
            ).ravel(),
            insitu_wavelength=np.tile(pairing.taken, len(values)),
        )
