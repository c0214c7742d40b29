"""Maps of one product of a scene, and of the chlorophyll index and chlorophyll of a flight line."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ocval.common.arrays import Floats
from ocval.common.files import write_atomically
from ocval.common.quantities import lookup
from ocval.core.biooptics.algorithm import Output
from ocval.export.scene import on_grid
from ocval.reports import text
from ocval.reports.figures import FULL_WIDTH, PageFigure, figure_text
from ocval.reports.maps import Extent, draw_basemap
from ocval.workflows.inputs.scene import Scene, Strip

_MOST_CELLS_A_SIDE = 800
#: Below this span [degrees] the basemap's graticule has too few lines.
_SMALL = 3.0


class SceneMap:
    """A map that is collected strip by strip. It keeps only as many pixels as a figure can show."""

    def __init__(self, scene: Scene, heading: str) -> None:
        self._scene, self._heading = scene, heading
        self._step = math.ceil(max(scene.swath.lat.shape) / _MOST_CELLS_A_SIDE)
        self._parts: list[Floats] = []
        self._label = ""

    def add(self, strip: Strip, output: Output) -> None:
        first = -strip.lines.start % self._step
        self._parts.append(on_grid(strip, output.values)[first :: self._step, :: self._step].copy())
        self._label = axis_label(output.quantity, output.wavelength, output.unit)

    def write(self, path: Path, simulated: bool = False) -> None:
        figure = PageFigure("map", self._heading, self._draw, simulated or self._scene.simulated)
        write_atomically(path, figure.render(path.suffix[1:].lower(), dpi=200))

    def _draw(self) -> Figure:
        swath, values = self._scene.swath, np.concatenate(self._parts)
        lat, lon = (_fill_gaps(angle[:: self._step, :: self._step]) for angle in (swath.lat, swath.lon))
        lat, lon = _corners(lat), _corners(Extent.around(lat.ravel(), lon.ravel()).wrap(lon))
        margin = max(0.02 * np.ptp(lat), 0.01)
        extent = Extent(lon.min() - margin, lon.max() + margin, lat.min() - margin, lat.max() + margin)
        height = 1.0 + 0.78 * FULL_WIDTH * float(np.clip(extent.aspect, 0.3, 1.2))
        figure = Figure(figsize=(FULL_WIDTH, height), layout="compressed")
        axes = figure.add_subplot(box_aspect=extent.aspect)
        draw_basemap(axes, extent)
        if min(np.ptp(lat), np.ptp(lon)) < _SMALL:
            axes.xaxis.set_major_locator(MaxNLocator(5))
            axes.yaxis.set_major_locator(MaxNLocator(5))
        granule = self._scene.granule
        axes.set_title(
            figure_text(f"{self._heading}: {granule.sensor}, {granule.start_time.astype('datetime64[m]')}Z")
        )
        axes.set_axisbelow(True)
        scale = _scale(values[np.isfinite(values)])
        mesh = axes.pcolormesh(lon, lat, values, norm=scale, cmap="viridis", rasterized=True)
        bar = figure.colorbar(mesh, label=self._label, extend="both", aspect=30)
        if isinstance(scale, LogNorm):
            bar.locator, bar.formatter = (
                LogLocator(subs=(1, 2, 5)),
                FuncFormatter(lambda value, _: f"{value:g}"),
            )
            bar.ax.yaxis.set_minor_locator(NullLocator())
        return figure


def axis_label(quantity: str, wavelength: float | None, unit: str) -> str:
    known = lookup(quantity)
    label = known.label if known else quantity.replace("_", " ")
    band = f"({wavelength:g})" if wavelength and math.isfinite(wavelength) else ""
    return f"{label}{band} [{text.unit(unit)}]".removesuffix(" []")


def _scale(values: Floats) -> Normalize:
    """Logarithmic for positive values that span a factor of five or more."""
    low, high = np.percentile(values, [1, 99]) if len(values) else (0.0, 1.0)
    return LogNorm(low, high) if 0 < 5 * low <= high else Normalize(low, high)


def _fill_gaps(angles: np.typing.NDArray[np.float32]) -> Floats:
    """A mesh needs every position. Cells without one have no value, so they can use a neighbour's."""
    return np.asarray(pd.DataFrame(angles).ffill().bfill().ffill(axis="columns").bfill(axis="columns"), float)


def _corners(centres: Floats) -> Floats:
    wide = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (wide[:-1, :-1] + wide[1:, :-1] + wide[:-1, 1:] + wide[1:, 1:]) / 4


def write_scanner_map(
    path: Path, heading: str, index: pd.DataFrame, chl: pd.DataFrame, *, simulated: bool = False
) -> None:
    """Map both by line and pixel. The index has reversed colours, so that high chlorophyll looks the same."""

    def draw() -> Figure:
        figure = Figure(figsize=(FULL_WIDTH, 4.0), layout="constrained")
        figure.suptitle(figure_text(heading))
        panels = (
            (index, "Chlorophyll index R", "viridis_r"),
            (chl, axis_label("chl", None, "mg m-3"), "viridis"),
        )
        for axes, (image, label, colours) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
            values = image.to_numpy(float)
            scale = _scale(values[np.isfinite(values)])
            mesh = axes.pcolormesh(
                image.columns, image.index, values, norm=scale, cmap=colours, rasterized=True
            )
            axes.set(xlabel="Pixel", ylabel="Line")
            axes.label_outer()
            figure.colorbar(mesh, label=label, extend="both", aspect=30, format="%g")
        return figure

    write_atomically(
        path, PageFigure("map", heading, draw, simulated).render(path.suffix[1:].lower(), dpi=200)
    )
