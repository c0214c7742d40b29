"""Pictures that show no data: the viewing geometry and the schema."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Patch, Polygon, Rectangle
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike, NDArray
from PIL.Image import Image
from sqlalchemy import MetaData, Table, create_engine

from drawing.style import ACCENT, BLUE, GREEN, INK, ORANGE, SOFT, WIDTH, arrow, new_figure, render

_SEA = "#e4f2fb"
_SOLZ, _SENZ, _RELAZ = 42, 38, 40


def geometry() -> Image:
    """The three angles. The sun is on the left, so the glint side is on the right."""
    figure = new_figure(4.1, "The angles of the sun and the sensor")
    side, above = figure.subplots(1, 2, width_ratios=(1.15, 1))
    _in_perspective(side)
    _from_above(above)
    for panel in (side, above):
        panel.set_aspect(1)
        panel.axis("off")
    return render(figure)


def _project(zenith: ArrayLike, relaz: ArrayLike, length: float = 1) -> NDArray[np.float64]:
    """Where a direction from the pixel falls on the page. Azimuth 90 points at the reader."""
    zenith, relaz = np.broadcast_arrays(np.radians(zenith), np.radians(relaz))
    x, y = np.sin(zenith) * np.cos(relaz), np.sin(zenith) * np.sin(relaz)
    return length * np.stack([x, 0.92 * np.cos(zenith) - 0.4 * y], axis=-1)


def _in_perspective(panel: Axes) -> None:
    panel.add_patch(Polygon(_project(90, np.arange(360)), color=_SEA))
    panel.plot(*_project(90, [180, 0]).T, color=SOFT, linewidth=0.8)
    panel.plot(*_project(0, [0, 0], 1.25).T * [0, 1], color=SOFT, linewidth=0.8)
    panel.text(*_project(0, 0, 1.29), "zenith", ha="center", color=SOFT)
    for name, angle, zenith, relaz, length, colour, marker, heads in (
        ("sun", "solz", _SOLZ, 180, 1.3, ORANGE, "o", "<|-"),
        ("sensor", "senz", _SENZ, _RELAZ, 1.6, BLUE, "s", "-|>"),
    ):
        body, foot = _project(zenith, relaz, length), _project(90, relaz, length * np.sin(np.radians(zenith)))
        arrow(panel, (0, 0), 0.94 * body, colour, heads, linewidth=1.8, mutation_scale=14)
        panel.plot(*np.array([body, foot, (0, 0)]).T, color=colour, linewidth=1, dashes=(3, 2))
        panel.plot(*body, marker, color=colour, markersize=18 if name == "sun" else 12)
        panel.text(*body + np.array([0, 0.11]), name, ha="center")
        panel.plot(*_project(np.linspace(0, zenith), relaz, 0.5 * length).T, color=colour, linewidth=1.5)
        panel.text(*_project(zenith / 2, relaz, 0.5 * length + 0.13), angle, ha="center", weight="bold")
    panel.plot(*_project(90, np.linspace(0, _RELAZ), 0.45).T, color=ACCENT, linewidth=1.5)
    panel.text(*_project(90, 27, 0.5), "relaz", weight="bold", va="center")
    panel.plot(0, 0, "o", color=INK, markersize=4)
    panel.text(-0.04, -0.06, "pixel", ha="right", va="top")
    key = "solz: solar zenith angle\nsenz: sensor zenith angle\nrelaz: relative azimuth"
    panel.text(-1, -0.48, key, va="top", linespacing=1.4)
    panel.set(xlim=(-1.05, 1.1), ylim=(-0.82, 1.3))


def _from_above(panel: Axes) -> None:
    turn = np.radians(np.linspace(0, -_RELAZ))
    circle = np.c_[np.cos(turn), np.sin(turn)]
    panel.add_patch(Circle((0, 0), 1, color=_SEA))
    panel.plot([0, 1], [0, 0], color=SOFT, linewidth=0.8)
    panel.plot([0, 0], [-1, 1], color=SOFT, linewidth=0.8, dashes=(1, 3))
    arrow(panel, (-0.9, 0), (0, 0), ORANGE, linewidth=1.8, mutation_scale=14)
    arrow(panel, (0, 0), 0.92 * circle[-1], BLUE, linewidth=1.8, mutation_scale=14)
    panel.plot(-1, 0, "o", color=ORANGE, markersize=18)
    panel.plot(*circle[-1], "s", color=BLUE, markersize=12)
    panel.plot(0, 0, "o", color=INK, markersize=4)
    panel.plot(*0.45 * circle.T, color=ACCENT, linewidth=1.5)
    panel.text(*0.52 * circle[25], "relaz", weight="bold", va="center")
    panel.text(*circle[-1] + (0.02, -0.12), "sensor", va="top")
    panel.text(-1, -0.15, "sun", ha="center", va="top")
    for x, y, angle, meaning in (
        (0.5, 0.14, "0°", "the glint side"),
        (-0.48, 0.14, "180°", "the sun behind\nthe sensor"),
    ):
        panel.text(x, y + 0.27, f"relaz = {angle}", ha="center", weight="bold")
        panel.text(x, y + 0.22, meaning, ha="center", va="top")
    for y in (-1.1, 1.1):
        panel.text(0, y, "90°", ha="center", va="center", color=SOFT)
    panel.text(0, 1.32, "Seen from above", ha="center", weight="bold")
    panel.set(xlim=(-1.15, 1.15), ylim=(-1.25, 1.5))


#: Where each table is drawn. A dot is an empty place, and a repeated name makes a wide box.
_LAYOUT = """
runs                        run_inputs    source_files    sketches        reference_tables
coefficients                calibrations  instruments     streams         decodings
processing_calibrations     processings   .               casts           recordings
processing_files            reviews       products        placements      cruises
budget_terms                measurements  observations    .               stations
satellite_retrieval_values  retrievals    matchup_values  matchup_inputs  .
gain_samples                matchups      matchups        matchups        matchups
gain_sets                   gains         parameter_sets  pixel_boxes     granules
days                        .             .               .               overpasses
earlier_values              checked_stages  .             .               frame_definitions
"""
#: Each group's colour, and how the names of its tables begin.
_GROUPS = {
    "Files and runs": ("#dde3e8", ("run", "source", "sketches", "reference", "days", "earlier", "checked")),
    "Radiometry": ("#fbe3b3", ("coeff", "cali", "instr", "stream", "frame", "pro", "casts", "rec", "dec")),
    "Samples": ("#bfe8da", ("cruises", "stations", "observ", "measure", "budget", "reviews", "placements")),
    "Satellite": ("#c3e3f6", ("granules", "pixel", "overpasses", "matchup", "gain")),
    "Retrievals": ("#f1d5e5", ("retrievals", "satellite_retrieval", "parameter")),
}
#: So many keys point to these tables that a colour replaces the arrows.
_COMMON_TARGETS = {"runs": ACCENT, "source_files": GREEN}
#: The left and right edge of each column, the height of a line, and the gap between rows [in].
_COLUMNS = ((0.05, 1.85), (2.08, 3.28), (3.51, 4.74), (4.97, 6.2), (6.43, 7.76))
_LINE, _GAP = 0.155, 0.27


def schema(store: Path) -> Image:
    """Every table of a store, with its primary and foreign keys."""
    metadata, engine = MetaData(), create_engine(f"sqlite:///{store}")
    metadata.reflect(engine, only=lambda name, _: name != "alembic_version")
    engine.dispose()
    if differing := set(metadata.tables) ^ (set(_LAYOUT.split()) - {"."}):
        raise ValueError(f"_LAYOUT and the store differ in these tables: {', '.join(sorted(differing))}.")
    boxes = _place(metadata)
    height = max(box.y1 for box in boxes.values()) + 0.45
    figure = new_figure(height)
    figure.set_layout_engine("none")
    panel = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(height, 0))
    panel.axis("off")
    for name, table in metadata.tables.items():
        _draw_table(panel, table, boxes[name])
        for target in sorted({key.column.table.name for key in table.foreign_keys} - _COMMON_TARGETS.keys()):
            _connect(panel, boxes[name], boxes[target], list(boxes.values()))
    notes = {"Bold: primary key. Arrow: foreign key. Other columns are not shown.": INK}
    notes |= {f"A key in this colour points to {name}.": colour for name, colour in _COMMON_TARGETS.items()}
    for line, (note, colour) in enumerate(notes.items()):
        panel.text(_COLUMNS[1][0], boxes["days"].y0 + 0.2 + 0.19 * line, note, color=colour, size=8.5)
    keys = [Patch(color=colour, label=name) for name, (colour, _) in _GROUPS.items()]
    panel.legend(handles=keys, loc="lower center", ncols=len(keys))
    return render(figure)


def _keys(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.primary_key or column.foreign_keys]


def _place(metadata: MetaData) -> dict[str, Bbox]:
    """Each table's box, measured from the top left corner. The boxes of a row are equally high."""
    boxes, top = {}, 0.05
    for row in map(str.split, _LAYOUT.strip().splitlines()):
        bottom = top + _LINE * (1.7 + max(len(_keys(metadata.tables[name])) for name in row if name != "."))
        for name, (left, right) in zip(row, _COLUMNS, strict=True):
            if name != ".":
                boxes[name] = Bbox([[boxes[name].x0 if name in boxes else left, top], [right, bottom]])
        top = bottom + _GAP
    return boxes


def _draw_table(panel: Axes, table: Table, box: Bbox) -> None:
    [colour] = (colour for colour, starts in _GROUPS.values() if table.name.startswith(starts))
    panel.add_patch(Rectangle(box.p0, box.width, 1.35 * _LINE, facecolor=colour))
    panel.add_patch(Rectangle(box.p0, box.width, box.height, fill=False, edgecolor=SOFT, linewidth=0.6))
    panel.text(box.x0 + 0.05, box.y0 + 0.95 * _LINE, table.name, size=8.3, weight="bold")
    for line, name in enumerate(_keys(table)):
        column = table.columns[name]
        target = next((key.column.table.name for key in column.foreign_keys), "")
        font = {
            "color": _COMMON_TARGETS.get(target, INK),
            "weight": "bold" if column.primary_key else "normal",
        }
        panel.text(box.x0 + 0.05, box.y0 + (2.25 + line) * _LINE, name, size=8.3, **font)


def _connect(panel: Axes, start: Bbox, end: Bbox, boxes: list[Bbox]) -> None:
    """An arrow between the nearest sides or corners. If a box is in the way, it goes round on the right."""
    xs, ys = _nearest(start.intervalx, end.intervalx), _nearest(start.intervaly, end.intervaly)
    if any(box.contains(np.mean(xs), np.mean(ys)) for box in boxes):
        ys, margin = (start.intervaly.mean(), end.intervaly.mean()), WIDTH - 0.05
        panel.plot([start.x1, margin, margin], [ys[0], *ys], color=SOFT, linewidth=1)
        arrow(panel, (margin, ys[1]), (end.x1, ys[1]), SOFT)
    else:
        arrow(panel, (xs[0], ys[0]), (xs[1], ys[1]), SOFT)


def _nearest(start: NDArray[np.float64], end: NDArray[np.float64]) -> tuple[float, float]:
    """The facing ends of two intervals, or the middle of their overlap."""
    low, high = max(start[0], end[0]), min(start[1], end[1])
    if low < high:
        return (low + high) / 2, (low + high) / 2
    return (high, low) if start[0] < end[0] else (low, high)
