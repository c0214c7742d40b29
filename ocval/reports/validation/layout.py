"""The page of ``report validation``: its sections, and the sentences about the accuracy goals."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

from ocval.core.validation.agreement import FEWEST_TO_BE_FIRM, FEWEST_TO_JUDGE, GoalVerdict
from ocval.reports import text
from ocval.reports.figures import PageFigure
from ocval.reports.maps import COARSE_COAST
from ocval.reports.page import Document, PageTable, describe_inputs, describe_runs
from ocval.reports.validation.criteria import CRITERIA
from ocval.reports.validation.figures import factors, residuals, scatter, spectrum, stations
from ocval.reports.validation.series import ValidationSeries, band_name, group_colours, labelled, split
from ocval.reports.validation.tables import band_tables, group_table, processor_table, ratio_table
from ocval.workflows.report.validation import Validation


@dataclass(frozen=True)
class Section:
    title: str
    tables: list[PageTable]
    figures: list[PageFigure]
    #: Tables that can be several pages long. They come after the figures.
    details: list[PageTable]


@dataclass(frozen=True)
class Score:
    """The verdict on one band. ``row`` holds its statistics."""

    band: str
    row: Any
    verdict: GoalVerdict


@dataclass(frozen=True)
class Assessment:
    title: str
    goal: float
    finding: str
    scores: list[Score]

    @property
    def full_scale(self) -> float:
        """The percentage at the right-hand end of the bars."""
        return max([1.5 * self.goal, *(float(s.row.median_apd) for s in self.scores if s.row.median_apd > 0)])


def compose(result: Validation) -> Document:
    series = split(result)
    sensors = sorted(result.verdicts["sensor"].dropna().unique())
    sections, maps = (
        [*_processor_comparison(series), *(_section(one, result) for one in series)],
        _maps(result),
    )
    content = {
        "result": result,
        "facts": _facts(result),
        "assessments": [assess(one, one.goal) for one in series if one.goal],
        "without_goal": text.listing(sorted({one.quantity.label for one in series if not one.goal})),
        "fewest_to_judge": FEWEST_TO_JUDGE,
        "sections": sections,
        "maps": maps,
        "accepted": int(result.verdicts["accepted"].sum()),
        "rejections": [
            (CRITERIA.get(row.criterion, row.criterion), row.n, row.example)
            for row in result.rejections.fillna({"example": ""}).itertuples()
        ],
        "inputs": describe_inputs(result.inputs),
        "runs": describe_runs(result.runs),
    }
    title = f"{text.listing(sensors, 3)} against in situ data" if sensors else "Validation"
    figures = [*(figure for section in sections for figure in section.figures), *maps]
    return Document("validation.html", title, result.simulated, figures, content)


def _facts(result: Validation) -> dict[str, str]:
    """Return the facts at the top of the page."""
    verdicts = result.verdicts
    accepted = verdicts[verdicts["accepted"]]
    facts = {"Match-ups": f"{len(accepted)} accepted of {len(verdicts)}"}
    if len(accepted) and "_visit" in accepted:
        facts["Stations"] = f"{accepted['_visit'].nunique():,}"
    times = (accepted if len(accepted) else verdicts)["time"].dropna()
    if len(times):
        facts["Period"] = text.span([times.min(), times.max()], "%Y-%m-%d")
    for key in ("cruise", "source"):
        if names := sorted(accepted[key].dropna().unique()):
            plural = "s" if len(names) > 1 else ""
            facts[key.capitalize() + plural] = ", ".join(names) if len(names) <= 2 else str(len(names))
    if result.filters:
        facts["Selection"] = ", ".join(f"{key} {value}" for key, value in result.filters.items())
    return facts


def _processor_comparison(series: list[ValidationSeries]) -> list[Section]:
    by_processor = [list(same) for _, same in groupby(series, lambda one: (one.sensor, one.quantity.name))]
    tables = [processor_table(same) for same in by_processor if len(same) > 1]
    return [Section("Processors side by side", tables, [], [])] if tables else []


def _section(series: ValidationSeries, result: Validation) -> Section:
    tables = band_tables(series)
    if len(series.ratios):
        tables.append(ratio_table(series, result.group_by))
    if result.group_by:
        tables.insert(2, group_table(series, result.group_by))
    leading = 1 if len(series.plotted) == len(series.overall) else 0
    return Section(series.title, tables[:leading], _figures(series, result.simulated), tables[leading:])


def _figures(series: ValidationSeries, simulated: bool) -> list[PageFigure]:
    drawings = [("scatter", _scatter_caption(series), scatter)]
    if len(series.with_percentages) > 1:
        shaded = ", with 95 % intervals shaded" if series.overall["median_apd_low"].notna().any() else ""
        caption = (
            f"Differences by wavelength{shaded}. "
            "Percentages are large where the signal is weak, as in the red over clear water."
        )
        drawings.append(("spectrum", caption, spectrum))
    if factors(series):
        caption = (
            f"The difference, 100 (satellite {text.MINUS} in situ) / in situ, against the conditions "
            "of each match-up. The time difference is satellite minus in situ."
        )
        drawings.append(("residuals", caption, residuals))
    return [
        PageFigure(
            f"{series.product} {series.quantity.name} {kind}", caption, partial(draw, series), simulated
        )
        for kind, caption, draw in drawings
    ]


def _scatter_caption(series: ValidationSeries) -> str:
    fit = " and the reduced major axis (RMA)" if series.fitted else ""
    caption = f"Satellite against in situ, with the 1:1 line{fit}."
    if series.logarithmic:
        caption += " Only positive pairs are shown"
        caption += ", and the fit is to their logarithms." if series.fitted else "."
    if len(series.plotted) < len(series.overall):
        caption += f" {len(series.plotted)} of {len(series.overall)} bands are plotted; the tables have all."
    return caption


def _maps(result: Validation) -> list[PageFigure]:
    located = labelled(result.verdicts.dropna(subset=["lat", "lon"]), result.group_by)
    if located.empty:
        return []
    places = text.count(len(located.drop_duplicates(["lat", "lon"])), "distinct position")
    caption = f"Where the candidates are: {places}. {COARSE_COAST}"
    return [
        PageFigure("stations", caption, partial(stations, located, group_colours(result)), result.simulated)
    ]


def assess(series: ValidationSeries, goal: float) -> Assessment:
    def scores(rows: Any) -> list[Score]:
        return [Score(band_name(row.wavelength), row, row.verdict) for row in rows.itertuples()]

    every = scores(series.overall)
    sentences = [
        _outcome(every, goal),
        _typical_difference(every),
        _few_pairs_warning(every),
        _negative_values_warning(series),
    ]
    return Assessment(series.title, goal, " ".join(filter(None, sentences)), scores(series.plotted))


def _outcome(scores: list[Score], goal: float) -> str:
    target = f"The {text.percent(goal, 0)} goal"
    wording = {
        GoalVerdict.MEETS: "is met",
        GoalVerdict.MISSES: "is not met",
        GoalVerdict.CLOSE: "is neither clearly met nor clearly missed",
        GoalVerdict.FEW: "cannot be judged from so few pairs",
        GoalVerdict.ZERO: "cannot be judged against in situ values of zero",
    }
    bands = {verdict: [s.band for s in scores if s.verdict is verdict] for verdict in wording}
    if len(scores) == 1:
        return f"{target} {wording[scores[0].verdict]}{scores[0].band and ' at '}{scores[0].band}."
    clauses = [
        f"{wording[verdict]} {_where(names, len(scores), verdict)}"
        for verdict, names in bands.items()
        if names
    ]
    return f"{target} {'; it '.join(clauses)}."


def _where(bands: list[str], total: int, verdict: GoalVerdict) -> str:
    if len(bands) == total:
        return "in every band" if verdict in (GoalVerdict.MEETS, GoalVerdict.CLOSE) else "in any band"
    return f"at {text.listing(bands)}" if len(bands) <= 4 else f"in {len(bands)} of {total} bands"


def _typical_difference(scores: list[Score]) -> str:
    known = sorted((s for s in scores if s.row.median_apd >= 0), key=lambda s: s.row.median_apd)
    if not known:
        return ""
    best, worst = (text.percent(s.row.median_apd) for s in (known[0], known[-1]))
    if len(known) == 1:
        return f"Satellite and in situ typically differ by {best}."
    return (
        f"Satellite and in situ typically differ by {best} at best ({known[0].band}) "
        f"and {worst} at worst ({known[-1].band})."
    )


def _few_pairs_warning(scores: list[Score]) -> str:
    most = max((score.row.n for score in scores if score.verdict is not GoalVerdict.ZERO), default=0)
    if not 0 < most < FEWEST_TO_BE_FIRM:
        return ""
    pairs = f"With only {text.count(most, 'pair')}"
    if most < FEWEST_TO_JUDGE:
        return (
            f"{pairs}, this describes {'one station' if most == 1 else 'these stations'} and not the sensor."
        )
    return f"{pairs}, this is provisional."


def _negative_values_warning(series: ValidationSeries) -> str:
    if not (n := int((series.pairs["insitu"] < 0).sum())):
        return ""
    return (
        f"In {text.count(n, 'pair')} the in situ value is negative, so the percentage has the opposite sign."
    )
