"""A retrieved scene as netCDF-4 that follows the CF conventions, written a strip at a time."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import IntFlag
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ocval.common.netcdf import created, writing
from ocval.common.quantities import lookup
from ocval.common.simulated import is_marked
from ocval.core.biooptics.algorithm import Retrieval
from ocval.export.netcdf import describe, timed
from ocval.workflows.inputs.scene import Scene, Strip

_GRID = ("line", "pixel")
#: The bit for a pixel that the protocol's flags kept from the algorithm.
_MASKED = 1 << 15
_STANDARD_NAMES = {"chl": "mass_concentration_of_chlorophyll_a_in_sea_water"}


class SceneFile:
    def __init__(self, dataset: netCDF4.Dataset, scene: Scene, flags: type[IntFlag]) -> None:
        self._dataset, self._swath = dataset, scene.swath
        for name, size in zip(_GRID, scene.swath.lat.shape, strict=True):
            dataset.createDimension(name, size)
        self._chunks = (min(scene.strips()[0].stop, 256), scene.swath.lat.shape[1])
        time = dataset.createVariable("time", "f8", ("line",))
        time.setncatts({"units": "seconds since 1970-01-01", "calendar": "standard", "standard_name": "time"})
        time[:] = scene.swath.line_times.astype("datetime64[ms]").astype(float) / 1000
        self._variable("lat", units="degrees_north", standard_name="latitude")
        self._variable("lon", units="degrees_east", standard_name="longitude")
        self._variable(
            "flags",
            "u2",
            long_name="retrieval flags",
            flag_masks=np.array([*flags, _MASKED], np.uint16),
            flag_meanings=" ".join([*(str(flag.name).lower() for flag in flags), "masked"]),
        )

    @writing()
    def add(self, strip: Strip, result: Retrieval) -> None:
        self._dataset["lat"][strip.lines] = self._swath.lat[strip.lines]
        self._dataset["lon"][strip.lines] = self._swath.lon[strip.lines]
        self._dataset["flags"][strip.lines] = on_grid(strip, result.flags, _MASKED)
        for name, output in result.outputs.items():
            known = lookup(output.quantity)
            label = known.label if known else output.quantity.replace("_", " ")
            label += f" at {output.wavelength:g} nm" if output.wavelength else ""
            about = {"long_name": label, "units": output.unit, "ancillary_variables": "flags"}
            if output.quantity in _STANDARD_NAMES:
                about["standard_name"] = _STANDARD_NAMES[output.quantity]
            if output.uncertainty is not None:
                about["ancillary_variables"] += f" {name}_unc"
                spread = self._variable(
                    f"{name}_unc", long_name=f"standard uncertainty of {name}", units=output.unit
                )
                spread[strip.lines] = on_grid(strip, output.uncertainty)
            self._variable(name, **about)[strip.lines] = on_grid(strip, output.values)

    @writing()
    def comment(self, notes: list[str]) -> None:
        if notes:
            self._dataset.comment = "\n".join(notes)
        if is_marked(notes) and self._dataset.simulated != "true":
            self._dataset.setncatts({"simulated": "true", "title": f"{self._dataset.title} (SIMULATED)"})

    def _variable(self, name: str, kind: str = "f4", **attributes: Any) -> Any:
        if name not in self._dataset.variables:
            fill = np.nan if kind == "f4" else False
            variable = self._dataset.createVariable(
                name, kind, _GRID, zlib=True, complevel=1, chunksizes=self._chunks, fill_value=fill
            )
            # Two chunks are enough, and the library's default for fifty variables would fill the memory.
            variable.set_var_chunk_cache(2 * 4 * self._chunks[0] * self._chunks[1])
            variable.setncatts(
                attributes | ({} if name in ("lat", "lon") else {"coordinates": "time lat lon"})
            )
        return self._dataset[name]


def on_grid(strip: Strip, values: NDArray[Any], fill: float = np.nan) -> NDArray[Any]:
    """Put the values of the clear pixels back in their places."""
    grid = np.full(strip.clear.shape, fill, values.dtype)
    grid[strip.clear] = values
    return grid


@contextmanager
def scene_file(
    path: Path, scene: Scene, title: str, settings: Mapping[str, Any], flags: type[IntFlag]
) -> Iterator[SceneFile]:
    """The block also reads the scene, so only the methods of ``SceneFile`` count as writing."""
    with created(path) as dataset:
        with writing():
            describe(
                dataset,
                title,
                timed(title),
                simulated=scene.simulated,
                sensor=scene.granule.sensor,
                input_file=scene.source.name,
                input_sha256=scene.source.sha256,
                masked_by=" ".join(scene.masked_by),
                settings=json.dumps(settings),
            )
            file = SceneFile(dataset, scene, flags)
        yield file
