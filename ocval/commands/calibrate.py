"""``calibrate``."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocval.commands.declaration import (
    REQUIRED,
    Caller,
    Given,
    argument,
    built,
    command,
    group,
    option,
    options_of,
)
from ocval.commands.shared import FILTERS, PAGE, READING, PageOptions, Tabulated, check_inputs, paths
from ocval.common.filters import Filters
from ocval.common.load_options import LoadOptions
from ocval.common.settings import DATE, FLAG, REMARK, choice, number, path, setting
from ocval.core.biooptics.settings import TUNABLE, Tuning
from ocval.core.laboratory import settings as laboratory
from ocval.core.validation.settings import VicariousSettings

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.calibrate.request import CalibrationRequest

_NAME = replace(REMARK, metavar="NAME")
_READING = group(READING, make=LoadOptions)
_STORED_OR_FILES = argument(paths("PATH"), "Files or folders. Without them, what is loaded in the store.", ())
_ONLY_INSTRUMENT = option(None, _NAME, "Only this radiometer, such as SAM_8329.")
_KEEP_FILES = option(False, FLAG, "Keep the files in the store.")
_VICARIOUS_FILTERS = ("sensor", "site", "cruise", "station", "source", "year", "start", "end", "bbox")
_NOT_RECORDED = ("instrument", "date", "note")


@dataclass(frozen=True)
class RecordOptions:
    record: bool = setting(False, FLAG, "Keep the result and its input in the store.", heading="Recording")
    instrument: str | None = setting(None, _NAME, "The instrument, as 'ocval query instruments' names it.")
    date: str | None = setting(None, DATE, "The date from which the result applies.")
    note: str = setting("", REMARK, "Who measured it, and how.")


def _request(
    caller: Caller, files: Sequence[Path] = (), reading: LoadOptions | None = None, **recording: Any
) -> CalibrationRequest:
    from ocval.workflows.calibrate.request import make_request

    return make_request(caller.store, files, reading, **recording)


def _shown(caller: Caller, result: Tabulated, recorded: bool | None = False) -> pd.DataFrame:
    caller.show(result.rows, result.headline)
    if recorded:
        caller.note("Recorded. 'ocval status' lists what it makes stale.")
    return result.rows


@command("calibrate immersion", rows=True)
def immersion(
    caller: Caller,
    files: Sequence[Path] = argument(
        paths("FILE"), "Tables of wavelength, depth (0 when dry) and signal.", ()
    ),
    settings: Given = group(laboratory.ImmersionSettings),
    recording: Given = group(RecordOptions),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Compute the immersion factor from tank runs, or from theory for a flat window.

    Example: ocval calibrate immersion tank.csv --lamp-distance 1.2 -o immersion.html
    """
    from ocval.workflows.calibrate.immersion import calibrate

    result = calibrate(_request(caller, files, reading, **recording), settings)
    if page.wanted:
        from ocval.reports.laboratory.immersion import compose

        page.write(caller, compose(result))
    return _shown(caller, result, recording.get("record"))


@command("calibrate absolute", rows=True)
def absolute(
    caller: Caller,
    files: Sequence[Path] = argument(paths("FILE"), "Tables of wavelength, signal and the source's light."),
    settings: Given = group(laboratory.AbsoluteSettings, laboratory.SkySettings),
    recording: Given = group(RecordOptions),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Compute coefficients and linearity from a lamp, a plaque or a sphere, or check against the sky.

    Example: ocval calibrate absolute lamp.csv --distance 1.0 --source-uncertainty 1 -o absolute.html
    """
    from ocval.workflows.calibrate.absolute import calibrate

    result = calibrate(_request(caller, files, reading, **recording), settings)
    if page.wanted:
        from ocval.reports.laboratory.absolute import compose

        page.write(caller, compose(result))
    return _shown(caller, result, recording.get("record"))


@command("calibrate stability", rows=True, ignored=["note"])
def stability(
    caller: Caller,
    files: Sequence[Path] = _STORED_OR_FILES,
    instrument: str | None = _ONLY_INSTRUMENT,
    record: bool = _KEEP_FILES,
    settings: laboratory.StabilitySettings = built(laboratory.StabilitySettings),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Compute the drift of each channel across calibrations and portable-source checks.

    A table of checks has the columns date, wavelength, signal and monitor. The drift is the change of
    responsivity, in per cent.

    Example: ocval calibrate stability calibrations/ sqm.csv -o stability.html
    """
    from ocval.workflows.calibrate.stability import calibrate

    result = calibrate(_request(caller, files, reading, instrument=instrument, record=record), settings)
    if page.wanted:
        from ocval.reports.laboratory.stability import compose

        page.write(caller, compose(result))
    return _shown(caller, result, record)


@command("calibrate cosine", rows=True, ignored=["note"])
def cosine(
    caller: Caller,
    files: Sequence[Path] = _STORED_OR_FILES,
    instrument: str | None = _ONLY_INSTRUMENT,
    record: bool = _KEEP_FILES,
    settings: laboratory.CosineSettings = built(laboratory.CosineSettings),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Compute a collector's direct and diffuse cosine error from FidRadDB ANGULAR files.

    The errors are in per cent. When the file is recorded or loaded, 'ocval process --cosine' corrects Es.

    Example: ocval calibrate cosine CP_SAM_8329_ANGULAR_20220704122830.TXT --wavelength 443
    """
    from ocval.workflows.calibrate.cosine import calibrate

    result = calibrate(_request(caller, files, reading, instrument=instrument, record=record), settings)
    if page.wanted:
        from ocval.reports.laboratory.cosine import compose

        page.write(caller, compose(result))
    return _shown(caller, result, record)


@command("calibrate platform", rows=True, ignored=_NOT_RECORDED)
def platform(
    caller: Caller,
    files: Sequence[Path] = argument(paths("TABLE"), "Tables of distance, wavelength and rrs.", ()),
    settings: laboratory.PlatformSettings = built(laboratory.PlatformSettings),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Find the distance at which a tower or ship no longer disturbs above-water casts.

    Example: ocval calibrate platform --distance 1=3 --distance 2=6 --distance 3=12 -o tower.html
    """
    from ocval.workflows.calibrate.platform import calibrate

    if settings.distance and not files:
        check_inputs(caller, Filters(), "casts")
    result = calibrate(_request(caller, files, reading), settings)
    if page.wanted:
        from ocval.reports.laboratory.platform import compose

        page.write(caller, compose(result))
    return _shown(caller, result)


@command("calibrate vicarious", rows=True, ignored=[one.name for one in READING])
def vicarious(
    caller: Caller,
    settings: VicariousSettings = built(VicariousSettings),
    recording: Given = group(options_of(RecordOptions, "record", "date", "note")),
    page: PageOptions = PAGE,
    filters: Filters = built(Filters, *_VICARIOUS_FILTERS),
) -> pd.DataFrame:
    """Derive a satellite sensor's gains from the store's clear-water match-ups.

    'ocval soa' applies recorded gains. Without --date they apply to the whole mission.

    Example: ocval calibrate vicarious --sensor SeaWiFS --site MOBY --record -o gains.html
    """
    from ocval.workflows.calibrate.vicarious.gains import calibrate

    check_inputs(caller, filters, "matchups")
    result = calibrate(_request(caller, **recording), filters, settings)
    if page.wanted:
        from ocval.reports.laboratory.vicarious import compose

        page.write(caller, compose(result))
    return _shown(caller, result, recording.get("record"))


@command("calibrate algorithm", rows=True)
def algorithm(
    caller: Caller,
    algorithm: str = argument(
        replace(choice(*TUNABLE), metavar="ALGORITHM"), f"One of {', '.join(TUNABLE)}."
    ),
    name: str = option(REQUIRED, replace(REMARK, metavar="SET"), "The name of the tuned set."),
    settings: Tuning = built(Tuning),
    filters: Filters = FILTERS,
) -> pd.DataFrame:
    """Fit a chlorophyll algorithm to your own stations, cross-validated by cruise.

    The scores of the tuned and the published algorithm are listed. The set is stored, for
    'ocval retrieve SET'. With fewer than three cruises, stations are held out instead.

    Example: ocval calibrate algorithm ocx --name baltic --bbox 10,53,30,66 --method hplc
    """
    from ocval.workflows.retrieve.tune import tune

    check_inputs(caller, filters, "casts")
    result = tune(caller.store, algorithm, name, filters, settings, caller.progress)
    cruises = f"{result.cruises:,} cruise{'s' * (result.cruises != 1)}"
    caller.note(
        f"{result.matchups:,} match-ups from {cruises}, in {result.folds} folds of {result.held_out}."
    )
    caller.show(result.scores)
    caller.note(f"Parameters: {json.dumps(result.parameters)}")
    replaced = f", in place of the set of run {result.replaces}" if result.replaces else ""
    caller.note(f"Recorded as run {result.run}{replaced}. Use it with 'ocval retrieve {name}'.")
    result.scores.attrs["parameters"] = result.parameters
    return result.scores


_FACTORS = laboratory.by_wavelength(*laboratory.FACTOR_RANGE)


@command("calibrate set-immersion")
def set_immersion(
    caller: Caller,
    instrument: str = argument(
        replace(REMARK, metavar="INSTRUMENT"), "The radiometer, as 'ocval query instruments' names it."
    ),
    # The run records the factor as it was given.
    factor: Any = option(
        None,
        replace(_FACTORS, convert=lambda value: _FACTORS.convert(value) and value),
        "The immersion factor, or factors by wavelength to interpolate, such as 412:1.75,555:1.72.",
    ),
    scale: float | None = option(
        None, number(*laboratory.FACTOR_RANGE), "Instead of --factor: multiply the present factor by this."
    ),
    date: str | None = option(
        None, DATE, "The date from which it applies. Without it, it applies to all casts."
    ),
    uncertainty: float | None = option(
        None, number(0, 100, "PERCENT"), "Its standard uncertainty [percent]."
    ),
    note: str = option("", REMARK, "Who measured it, and how."),
) -> pd.DataFrame:
    """Record a radiometer's own immersion factor, which is then used in place of the maker's.

    The casts that it changes become stale.

    Example: ocval calibrate set-immersion SATHPL0282 --scale 1.05 --note "tank run of May 2024"
    """
    import pandas as pd

    from ocval.workflows.calibrate.set_immersion import set_immersion

    key = set_immersion(
        caller.store, instrument, factor=factor, scale=scale, date=date, uncertainty=uncertainty, note=note
    )
    caller.say(f"Recorded as calibration {key}. 'ocval status' lists what it makes stale.")
    return pd.DataFrame({"calibration": [key]})


@command("calibrate camera mapping", rows=True, ignored=_NOT_RECORDED)
def camera_mapping(
    caller: Caller,
    files: Sequence[Path] = argument(paths("FILE"), "Tables of radius [pixels] and angle [degrees]."),
    settings: laboratory.FitSettings = built(laboratory.FitSettings),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Fit the angle from the camera's axis against the radius in the image.

    Example: ocval calibrate camera mapping mapping.csv -o mapping.html
    """
    from ocval.workflows.calibrate.camera_fits import mapping

    result = mapping(_request(caller, files, reading), settings)
    if page.wanted:
        from ocval.reports.laboratory.camera_fit import compose

        page.write(caller, compose(result))
    return _shown(caller, result)


@command("calibrate camera rolloff", rows=True, ignored=_NOT_RECORDED)
def camera_rolloff(
    caller: Caller,
    files: Sequence[Path] = argument(paths("FILE"), "Tables of radius [pixels] and signal."),
    settings: laboratory.FitSettings = built(laboratory.FitSettings),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Fit the loss of response away from the camera's axis.

    Example: ocval calibrate camera rolloff rolloff.csv --max-radius 240
    """
    from ocval.workflows.calibrate.camera_fits import rolloff

    result = rolloff(_request(caller, files, reading), settings)
    if page.wanted:
        from ocval.reports.laboratory.camera_fit import compose

        page.write(caller, compose(result))
    return _shown(caller, result)


@command("calibrate camera reduce", rows=True, ignored=["note"])
def camera_reduce(
    caller: Caller,
    images: Path = argument(path("LIST"), "The table that lists the images."),
    camera: Path = argument(path("CAMERA.toml"), "The camera's constants."),
    table: Path | None = option(None, path("FILE.nc"), "Write the site's table, for 'ocval load'."),
    radiance: Path | None = option(None, path("DIR"), "Write each calibrated image in this folder."),
    force: bool = option(False, FLAG, "Replace the table and the calibrated images if they exist."),
    settings: laboratory.ReductionSettings = built(laboratory.ReductionSettings),
    recording: Given = group(options_of(RecordOptions, "record", "instrument", "date")),
    page: PageOptions = PAGE,
    reading: LoadOptions = _READING,
) -> pd.DataFrame:
    """Calibrate and screen images, and reduce them to L(view) / L(nadir).

    Example: ocval calibrate camera reduce images.csv camera.toml --site MOBY --table moby.nc --rows quality
    """
    from ocval.common.files import refuse_overwriting
    from ocval.export.reference_tables import radiance_writer, write_site_table
    from ocval.workflows.calibrate.camera import record, reduce_images

    request = _request(caller, [images, camera], reading, **recording)
    refuse_overwriting([table] if table else [], force)
    result = reduce_images(request, settings, radiance_writer(radiance, force) if radiance else None)
    if table:
        write_site_table(table, result)
        caller.note(f"Wrote {table}. Load it, and use it with 'ocval process --brdf site'.")
    if request.record:
        record(result)
    if page.wanted:
        from ocval.reports.laboratory.camera import compose

        page.write(caller, compose(result))
    return _shown(caller, result, request.record)
