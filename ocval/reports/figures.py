"""The style and layout that all figures share, and saving figures as files."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from ocval.common.files import write_atomically

#: The formats, each with the metadata to omit so that the same figure always gives the same file.
FORMATS: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "png": {}, "svg": {"Date": None}}
#: A journal's two-column width [in], which is also the width of the printed page's text.
FULL_WIDTH = 7.2

INK, GREY, FAINT, ACCENT = "#1c2733", "#8b96a1", "#e3e8ec", "#c2410c"
#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")

_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": "#5b6773",
    "axes.linewidth": 0.6,
    "axes.labelcolor": INK,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    # With a fixed title height, matplotlib does not measure every tick label, which is slow.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "ocval",
    **{f"{axis}tick.color": "#5b6773" for axis in "xy"},
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.major.pad": 2 for axis in "xy"},
}
_LEFT, _RIGHT, _BOTTOM = 0.62, 0.14, 0.44
_HEADING, _LEGEND_ROW, _PANEL_TITLE = 0.26, 0.16, 0.22
_LEGEND_CHARACTERS = 34
_MOST_VECTOR_POINTS = 300


@dataclass(frozen=True)
class PageFigure:
    """A figure that is drawn only when needed, with its name and caption."""

    name: str
    caption: str
    draw: Callable[[], Figure]
    simulated: bool = False
    out_of_date: bool = False

    def render(self, format: str, dpi: int) -> bytes:
        """Draw in ocval's style. The user's matplotlib settings are neither used nor changed."""
        buffer = io.BytesIO()
        defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
            # Characters that the font lacks need no warning, because SVG keeps them as text.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure = self.draw()
            if marks := ["SIMULATED"] * self.simulated + ["OUT OF DATE"] * self.out_of_date:
                _stamp(figure, ", ".join(marks))
            figure.savefig(buffer, format=format, dpi=dpi, metadata=FORMATS[format])
        return buffer.getvalue()


def save_figures(figures: Sequence[PageFigure], folder: Path, format: str) -> list[Path]:
    paths = [folder / f"{name}.{format}" for name in safe_names(figure.name for figure in figures)]
    for figure, path in zip(figures, paths, strict=True):
        write_atomically(path, figure.render(format, dpi=300 if format == "png" else 600))
    return paths


def panels(
    heading: str,
    n: int,
    columns: int,
    *,
    aspect: float = 1.0,
    width: float = FULL_WIDTH,
    gap: tuple[float, float] = (0.5, 0.58),
    legend: Mapping[str, Line2D] | None = None,
    titled: bool = True,
) -> tuple[Figure, list[Axes]]:
    """Lay out ``n`` panels of height ``aspect`` times their width, under a heading and a legend.

    Lengths are in inches. Fixed margins cost a fraction of the time that automatic layout does.
    """
    legend = legend or {}
    labels = [figure_text(label, _LEGEND_CHARACTERS) for label in legend]
    legend_columns = max(1, int((width - _LEFT) / (0.45 + 0.065 * max(map(len, labels), default=0))))
    top = (
        _HEADING + _LEGEND_ROW * math.ceil(len(labels) / legend_columns) + (_PANEL_TITLE if titled else 0.06)
    )
    rows = math.ceil(n / columns)
    wide = (width - _LEFT - _RIGHT - gap[0] * (columns - 1)) / columns
    tall = wide * aspect
    height = top + rows * tall + (rows - 1) * gap[1] + _BOTTOM
    figure = Figure(figsize=(width, height))
    figure.text(_LEFT / width, 1 - 0.06 / height, figure_text(heading), va="top", size=9, weight="bold")
    if legend:
        figure.legend(
            list(legend.values()),
            labels,
            loc="upper left",
            bbox_to_anchor=(_LEFT / width, 1 - _HEADING / height),
            ncols=legend_columns,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.6,
            handletextpad=0.5,
            columnspacing=1.4,
        )
    corners = [
        (_LEFT + column * (wide + gap[0]), height - top - tall - row * (tall + gap[1]))
        for row, column in (divmod(i, columns) for i in range(n))
    ]
    return figure, [figure.add_axes((x / width, y / height, wide / width, tall / height)) for x, y in corners]


def figure_text(label: str, most: int = 70) -> str:
    """Prepare a user's text for a figure: one line, printable characters only, and not too long."""
    label = "".join(character if character.isprintable() else " " for character in label)
    return label if len(label) <= most else f"{label[: most - 1]}…"


def dots(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str, n_points: int) -> None:
    """Plot points. They are smaller and fainter when the panel has many (``n_points``)."""
    size, alpha = (4.2, 0.85) if n_points <= 60 else (3.0, 0.55) if n_points <= 600 else (1.9, 0.35)
    raster = n_points > _MOST_VECTOR_POINTS
    axes.plot(x, y, "o", color=colour, markersize=size, alpha=alpha, markeredgewidth=0, rasterized=raster)


def dot_key(colour: str) -> Line2D:
    return Line2D([], [], marker="o", linestyle="none", color=colour, markersize=4.5, markeredgewidth=0)


def log_axis(axes: Axes, which: str, low: float, high: float) -> None:
    """Make an axis logarithmic, labelled in plain decimals."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis = axes.xaxis if which == "x" else axes.yaxis
    decades = math.log10(high / low)
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,), numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _stamp(figure: Figure, words: str) -> None:
    width, height = figure.get_size_inches()
    box = {"boxstyle": "square,pad=0.25", "facecolor": "white", "edgecolor": ACCENT, "linewidth": 0.8}
    x, y = 1 - _RIGHT / width, 1 - 0.07 / height
    figure.text(x, y, words, ha="right", va="top", color=ACCENT, weight="bold", bbox=box)


def safe_names(names: Iterable[str]) -> list[str]:
    """Turn any text into distinct file names of lower-case letters, digits and hyphens."""
    taken: list[str] = []
    for name in names:
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower())[:80].strip("-") or "figure"
        candidate, copy = stem, 1
        while candidate in taken:
            copy += 1
            candidate = f"{stem}-{copy}"
        taken.append(candidate)
    return taken
