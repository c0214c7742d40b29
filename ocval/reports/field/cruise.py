"""The page of ``report cruise``: what was measured, where, with which instruments, and how well."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ocval.reports import text
from ocval.reports.field import common, spectra
from ocval.reports.field.common import label, significant, table
from ocval.reports.field.conditions import condition_blocks
from ocval.reports.field.pigments import calcite, pigments
from ocval.reports.field.spectra import colours_of, line_key
from ocval.reports.figures import GREY, INK, PageFigure, dot_key, dots, panels
from ocval.reports.maps import COARSE_COAST, Extent, draw_basemap, unclip
from ocval.reports.page import Block, Cell, Document, Finding, assemble
from ocval.workflows.report.cast import BLUE_GREEN
from ocval.workflows.report.cruise import CruiseReport

#: The track is not drawn across a longer pause, because the ship's route is unknown.
_LONGEST_PAUSE = pd.Timedelta(days=5)
#: With more cruises no track is drawn, because the lines would hide the map.
_MOST_CRUISES = 12
_WATER_LEAVING = ("rrs", "lw", "nlw")
_LOADED = "loaded from files"


def compose(result: CruiseReport) -> Document:
    values, casts = result.values, result.casts
    groups = values["method"].where(values["cast"].notna(), _LOADED)
    named = {name: common.method_name(name) for name in groups.unique()}
    values = values.assign(group=groups.map(named).astype("category"))
    samples = values.drop_duplicates("observation")
    cruises = pd.concat([samples["cruise"], casts["cruise"]])
    drawn = spectra.drawn(values)
    conditions = result.conditions.join(samples.set_index("observation")["group"].astype(object), how="inner")
    compared = result.compare_samples()
    sections = {
        "Summary": [
            *_summary(casts, samples),
            *common.uncertainty_finding(result.uncertainty),
            *_map(samples),
        ],
        "Casts": _casts(casts, values, result.uncertainty_by_cast),
        "Measurements": _measurements(result.by_quantity),
        "Pigments": pigments(compared),
        "Particulate inorganic carbon": calcite(compared),
        "Spectra": _spectra(drawn),
        "Uncertainty": _uncertainty(drawn),
        "Platform, swell and sun": condition_blocks(conditions) if len(conditions) else [],
        "Instruments and calibrations": [*_instruments(samples), *common.calibrations(result.evidence)],
        "Flags": common.flags(values),
    }
    facts = {
        "Period": common.period(pd.concat([samples["time"], casts["start"]]), dates_only=result.dates_only),
        "Stations": str(samples["_visit"].nunique() or ""),
        "Casts": str(len(casts) or ""),
        "Samples and spectra": str(len(samples)),
        "Files": str(len(result.evidence.inputs)),
        "BRDF correction": common.brdf(values),
    }
    selection = ", ".join(f"{name} {value}" for name, value in result.filters.items())
    return assemble(
        "Cruise report",
        _title(cruises),
        facts=facts,
        sections=sections,
        settings={"Selection": selection or "everything in the store"},
        evidence=result.evidence,
    )


def _title(cruises: pd.Series) -> str:
    names = list(cruises.dropna().unique())
    if not names:
        return "Field measurements"
    named = names if len(names) <= 3 else [f"{len(names)} cruises"]
    return text.listing([*named, "other data"] if cruises.isna().any() else named)


def _summary(casts: pd.DataFrame, samples: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    made = samples["cast"].notna()
    if len(casts):
        states = casts["state"].replace({"new": "not processed yet"}).value_counts()
        listed = text.listing([f"{n} {state}" for state, n in states.items()])
        gave = f"{made.sum()} {'spectrum' if made.sum() == 1 else 'spectra'}"
        blocks.append(Finding(text.count(len(casts), "cast"), f"{listed}, giving {gave}."))
    if len(loaded := samples[~made]):
        files = text.count(loaded["source"].nunique(), "file")
        blocks.append(Finding(text.count(len(loaded), "loaded sample"), f"Used unchanged from {files}."))
    return blocks


def _casts(casts: pd.DataFrame, values: pd.DataFrame, percent: pd.Series) -> list[Block]:
    if casts.empty:
        return []
    made = dict(list(values.drop_duplicates(["cast", "method", "flag"]).groupby("cast")))
    rows = [
        [
            Cell(f"Cast {cast.id}", cast.name),
            Cell(f"{cast.start:%Y-%m-%d}", f"{cast.start:%H:%M}{text.NBSP}UTC")
            if pd.notna(cast.start)
            else None,
            Cell(cast.state, _outcome(made[cast.id]) if cast.id in made else cast.reason),
            cast.spectra,
            text.percent(percent.get(cast.id, float("nan"))),
        ]
        for cast in casts.fillna({"reason": ""}).itertuples()
    ]
    head: list[str | Cell] = ["Cast", "Start", "State", "Spectra", Cell("Uncertainty", "Rrs, median")]
    caption = "The casts, with the uncertainty from {} to {} nm.".format(*BLUE_GREEN)
    return [table(caption, head, rows, labels=3)]


def _outcome(values: pd.DataFrame) -> str:
    flags = sorted(set(values["flag"].dropna().str.split(",").explode()) - {"over_budget"})
    return "; ".join([common.methods(values), *flags])


def _measurements(by_quantity: pd.DataFrame) -> list[Block]:
    rows = [
        [
            *(
                label(row.quantity),
                text.unit(row.unit),
                _range(row.shortest, row.longest),
                row.samples,
                row.n,
            ),
            *map(significant, (row.min, row.median, row.max)),
        ]
        for row in by_quantity.reset_index().itertuples()
    ]
    head = ["Quantity", "Unit", "Wavelengths", "Samples", "Values", "Minimum", "Median", "Maximum"]
    return (
        [table("What was measured, over all depths and wavelengths.", head, rows, labels=3)] if rows else []
    )


def _range(shortest: float, longest: float) -> str:
    return "" if pd.isna(shortest) else f"{text.span([shortest, longest], '.0f')} nm"


def _spectra(values: pd.DataFrame) -> list[Block]:
    present = list(values["quantity"].unique())
    quantities = [name for name in (*_WATER_LEAVING, "kd") if name in present] or present[:6]
    if not quantities:
        return []
    caption = "A line for each spectrum."
    if values["observation"].nunique() > spectra.MOST_SPECTRA:
        caption += f" A panel shows at most {spectra.MOST_SPECTRA}, evenly spaced."
    return [PageFigure("spectra", caption, partial(spectra.spectra, values, quantities, shaded=False))]


def _uncertainty(values: pd.DataFrame) -> list[Block]:
    leaving = values[values["quantity"].isin(_WATER_LEAVING)]
    stated = values["percent"].notna()
    quantities = [name for name in _WATER_LEAVING if values["quantity"][stated].eq(name).any()][:2]
    if not quantities:
        return ["The files state no uncertainty for these spectra."] if len(leaving) else []
    caption = "The dashed line is the limit for a field measurement. The scale is set for blue and green."
    if (leaving["cast"].isna() & leaving["percent"].notna()).any():
        caption += " For a loaded spectrum it is the file's value, which may be only a standard deviation."
    return [PageFigure("uncertainty", caption, partial(spectra.uncertainties, values, quantities))]


def _instruments(samples: pd.DataFrame) -> list[Block]:
    rows = [
        [name, common.methods(own), common.period(own["time"]), own["cast"].nunique(), len(own)]
        for name, own in samples.groupby("instrument")
    ]
    head = ["Instrument", "Method", "In use", "Casts", "Spectra"]
    return (
        [table("The sensors that measured the light from the water.", head, rows, labels=3)] if rows else []
    )


def _map(samples: pd.DataFrame) -> list[Block]:
    located = samples.dropna(subset=["lat", "lon"])
    if located.empty:
        return ["No sample has a position, so there is no map."] if len(samples) else []
    track = _track_points(located)
    caption = f"Where the samples were taken. {COARSE_COAST}"
    if len(track):
        caption += " The track joins a cruise's samples in order of time. It is not the ship's true route."
    if lost := len(samples) - len(located):
        caption += f" Samples with no position, not shown: {lost}."
    places = located.drop_duplicates(["lat", "lon", "group"])
    return [PageFigure("map", caption, partial(_draw, places, track, colours_of(samples["group"])))]


def _track_points(located: pd.DataFrame) -> pd.DataFrame:
    track = located.dropna(subset="time").fillna({"cruise": ""}).sort_values(["cruise", "time"])
    # The order of places with the same time is unknown. This happens when only the date is given.
    track = track.drop_duplicates(["cruise", "time"])
    moved = len(track.drop_duplicates(["cruise", "lat", "lon"])) > track["cruise"].nunique()
    return track if moved and track["cruise"].nunique() <= _MOST_CRUISES else track[:0]


def _draw(places: pd.DataFrame, track: pd.DataFrame, colours: dict[str, str]) -> Figure:
    extent = Extent.around(places["lat"].to_numpy(), places["lon"].to_numpy())
    legend = {name: dot_key(colours[name]) for name in places["group"].unique()}
    if len(track):
        legend["track"] = line_key(GREY, width=0.8)
    heading = "Track" if len(track) else "Positions"
    figure, [panel] = panels(heading, 1, 1, aspect=extent.aspect, legend=legend, titled=False)
    draw_basemap(panel, extent)
    if len(track):
        _draw_track(panel, track.assign(lon=extent.wrap(track["lon"].to_numpy())))
    for name, group in sorted(places.groupby("group"), key=lambda item: -len(item[1])):
        dots(panel, extent.wrap(group["lon"].to_numpy()), group["lat"], colours[name], len(group))
    unclip(panel)
    return figure


def _draw_track(panel: Axes, track: pd.DataFrame) -> None:
    other_cruise = track["cruise"] != track["cruise"].shift()
    across_map_edge = track["lon"].diff().abs() > 180
    breaks = np.flatnonzero(other_cruise | across_map_edge | (track["time"].diff() > _LONGEST_PAUSE))
    lon, lat = (np.insert(track[name].to_numpy(), breaks, np.nan) for name in ("lon", "lat"))
    panel.plot(lon, lat, color=GREY, linewidth=0.8)
    if track["cruise"].nunique() == 1:
        for point, name, offset in ((track.iloc[0], "start", (5, 5)), (track.iloc[-1], "end", (5, -10))):
            panel.annotate(name, (point["lon"], point["lat"]), offset, textcoords="offset points", color=INK)
