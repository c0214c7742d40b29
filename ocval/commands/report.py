"""``report``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocval.commands.declaration import Caller, Given, argument, built, command, group, option
from ocval.commands.shared import FILTERS, PAGE, PageOptions, Tabulated, check_inputs, paths
from ocval.common.filters import NAMES, Filters
from ocval.common.settings import REMARK, TEXT, Rule, check, choice, number, path, several, whole
from ocval.core.biooptics.settings import InventorySettings
from ocval.core.shading.settings import GROUPS as SHADING

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.query.notice import Results


_GROUP_BY = several(replace(choice("cruise", "sensor", "site", "source", "year"), metavar="KEY"))
_NAMES = several(replace(TEXT, metavar="NAME"))
_SELECTOR = replace(REMARK, metavar="SELECTOR")


def _shown(caller: Caller, page: PageOptions, result: Tabulated) -> pd.DataFrame:
    """The rows are printed if a format is given, or if no page and no figure is asked for."""
    if caller.format or not page.wanted:
        caller.show(result.rows, result.headline)
    return result.rows


@command("report validation", rows=True)
def validation(
    caller: Caller,
    group_by: Sequence[str] = option(
        (), _GROUP_BY, "Give the statistics for each cruise, sensor, site, source or year."
    ),
    processor: Sequence[str] = option(
        (), _NAMES, "The satellite values to use: standard, or a correction that was run, such as soa."
    ),
    bootstrap: int = option(1000, whole(0, 10**7), "The number of resamples for the confidence intervals."),
    seed: int = option(0, whole(0), "The seed of the resampling."),
    page: PageOptions = PAGE,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Compare satellite with in-situ values, from the accepted match-ups.

    Example: ocval report validation --sensor SeaWiFS --group-by source -o report.html
    """
    from ocval.workflows.report.validation import STANDARD, validate

    check_inputs(caller, filters, "matchups" if tuple(processor) == (STANDARD,) else "corrections")
    result = validate(
        caller.store, filters, group_by=group_by, processor=processor, bootstrap=bootstrap, seed=seed
    )
    if page.wanted:
        from ocval.reports.validation.layout import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report algorithms", rows=True)
def algorithms(
    caller: Caller,
    algorithm: Sequence[str] = option((), _NAMES, "Run this algorithm or tuned set now, and rank it."),
    page: PageOptions = PAGE,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Rank the stored retrievals, or algorithms that are run now, against measured values.

    Example: ocval report algorithms --algorithm ocx --algorithm gsm01 -o algorithms.html
    """
    from ocval.workflows.report.algorithms import rank_algorithms

    stored: Sequence[Results] = () if algorithm else ("in situ", "satellite", "corrections")
    check_inputs(caller, filters, "casts", "matchups", "tuned", *stored)
    result = rank_algorithms(caller.store, filters, algorithm=algorithm)
    if page.wanted:
        from ocval.reports.algorithms import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report cast", rows=True)
def cast(
    caller: Caller,
    key: tuple[str, ...] = argument(
        replace(NAMES, metavar="ID", repeats=False),
        "The cast's id or name, if there are several casts.",
        (),
        only_in="cli",
    ),
    page: PageOptions = PAGE,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Show one cast: its frames, fits, spectra and uncertainty budget.

    Example: ocval report cast 3 -o cast.html
    """
    from ocval.workflows.report.cast import report_cast

    filters = replace(filters, cast=filters.cast + key)
    check_inputs(caller, filters, "casts")
    result = report_cast(caller.store, filters)
    if page.wanted:
        from ocval.reports.field.cast import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report cruise", rows=True)
def cruise(caller: Caller, page: PageOptions = PAGE, filters: Filters = FILTERS) -> pd.DataFrame:
    """Show a cruise: its track, casts, pigments, PIC, spectra, calibrations and flags.

    Example: ocval report cruise --cruise KORUS -o cruise.html
    """
    from ocval.workflows.report.cruise import report_cruise

    check_inputs(caller, filters, "casts")
    result = report_cruise(caller.store, filters)
    if page.wanted:
        from ocval.reports.field.cruise import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report instrument", rows=True)
def instrument(
    caller: Caller,
    instrument: tuple[str, ...] = argument(
        replace(NAMES, repeats=False), "The radiometer, as 'ocval query instruments' names it."
    ),
    page: PageOptions = PAGE,
) -> pd.DataFrame:
    """Show a radiometer's history: calibrations, drift, source checks, cosine response and casts.

    Example: ocval report instrument SAM_8329 -o sensor.html
    """
    from ocval.workflows.report.instrument import report_instrument

    result = report_instrument(caller.store, Filters(instrument=instrument))
    if page.wanted:
        from ocval.reports.laboratory.instrument import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report intercomparison", rows=True)
def intercomparison(
    caller: Caller,
    x: str | None = option(
        None, _SELECTOR, "One side of the comparison, such as run=5 or method=s95,cast=3."
    ),
    y: str | None = option(None, _SELECTOR, "The other side."),
    max_minutes: float = option(
        30.0, number(0, 1e6), "The longest time between the two of a pair [minutes]."
    ),
    max_km: float = option(5.0, number(0, 1e6), "The largest distance between the two of a pair [km]."),
    page: PageOptions = PAGE,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Compare two runs, methods or instruments.

    Without --x and --y, the last two processings of each cast are compared.

    Example: ocval report intercomparison --x method=s95 --y method=m80 -o glint.html
    """
    from ocval.workflows.report.intercomparison import intercompare

    check_inputs(caller, filters, "casts")
    result = intercompare(caller.store, filters, x=x, y=y, max_minutes=max_minutes, max_km=max_km)
    if page.wanted:
        from ocval.reports.field.intercomparison import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report inventory", rows=True)
def inventory(
    caller: Caller,
    maps: Sequence[Path] = argument(paths("MAP"), "Files or folders. Without them, the loaded maps.", ()),
    settings: InventorySettings = built(InventorySettings),
    page: PageOptions = PAGE,
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Sum the PIC and POC in the euphotic zone, by month and latitude, from Level-3 maps.

    Example: ocval report inventory chlor_a.nc pic.nc -o inventory.html
    """
    from ocval.workflows.report.inventory import take_inventory

    if not maps:
        check_inputs(caller, filters)
    result = take_inventory(caller.store, filters, maps, settings)
    if page.wanted:
        from ocval.reports.inventory import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)


@command("report shading", rows=True)
def shading(
    caller: Caller,
    table: Path | None = argument(
        path("TABLE.nc"), "A table from 'ocval shade table'. Without it, give --geometry.", None
    ),
    settings: Mapping[str, Any] | None = option(
        None,
        Rule(lambda value: check(value, *SHADING), "a dict of settings", "", Mapping[str, Any]),
        "The other options of this report, as one dict.",
        only_in="python",
    ),
    page: PageOptions = PAGE,
    given: Given = group(*SHADING),
) -> pd.DataFrame:
    """Show self-shading by wavelength and azimuth, from a table or computed now. It needs no store.

    Example: ocval report shading --geometry moby -o shading.html
    """
    from ocval.workflows.report.shading import report_shading

    result = report_shading(table, {**(settings or {}), **given})
    if page.wanted:
        from ocval.reports.shading import compose

        page.write(caller, compose(result))
    return _shown(caller, page, result)
