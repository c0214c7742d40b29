"""``soa``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ocval.commands import inputs
from ocval.commands.declaration import Caller, Given, Option, argument, built, command, group, option
from ocval.commands.inputs import InputOutput, SceneJob
from ocval.commands.shared import WORKERS, check_inputs
from ocval.common.filters import Filters
from ocval.common.settings import path
from ocval.core.atmosphere.settings import SoaSettings, ToaSettings

if TYPE_CHECKING:
    import pandas as pd

    from ocval.workflows.parallel.tasks import Workers
    from ocval.workflows.query.notice import Results

_OPTIONS = [
    inputs.OUTPUT,
    inputs.SENSOR,
    inputs.PREFIX,
    Option(
        "solar_flux",
        path(),
        "For MERIS radiances: each band's centre and solar flux on the day.",
        None,
        inputs.TABLE,
    ),
    *inputs.TABLE_READING,
    inputs.MAP,
    inputs.NOT_WATER,
    *inputs.store_filters("method"),
]


@command("soa", rows=True, ignored=["protocol", "satellite"])
def soa(
    caller: Caller,
    path: Path | pd.DataFrame | None = argument(
        inputs.table_or_path("TABLE_OR_SCENE"), "The pixels. Without them, the store's match-ups.", None
    ),
    parameters: str | None = option(
        None, path("SET", str), "A tuned gsm01 set in the store, or a JSON or TOML file."
    ),
    candidates: Path | None = option(None, path("FILE.toml"), "The candidate aerosols of --method dust."),
    shared: ToaSettings = built(ToaSettings),
    settings: SoaSettings = built(SoaSettings),
    given: Given = group(_OPTIONS),
    workers: Workers = WORKERS,
) -> pd.DataFrame:
    """Correct the atmosphere: divide top-of-atmosphere reflectance between the aerosol and the water.

    Example: ocval soa pixels.csv -o corrected.csv
    """
    from ocval.core.atmosphere.toa import NOT_SEEN, PixelFlags
    from ocval.workflows.correct import soa
    from ocval.workflows.correct.corrector import resolve
    from ocval.workflows.inputs.scene import scene_loader
    from ocval.workflows.inputs.table import naming
    from ocval.workflows.parallel.parts import Parts

    io, progress = InputOutput(caller, _OPTIONS, given), caller.progress
    corrector = resolve(caller.store, shared, settings, parameters, candidates)
    gains: list[Results] = ["gains"] if corrector.gain_sets else []
    if path is None:
        from ocval.workflows.correct.matchups import on_store

        done = on_store(caller.store, corrector, io.filters(), progress, workers)
        return io.recorded(done, "matchups", *gains, method="processor", spectra="matchups")
    if gains:
        check_inputs(caller, Filters(), *gains)
    sensor, parts = io.sensor(), Parts.beside(io.output) if io.output else None
    with naming(source := io.source(path)):
        if (loader := scene_loader(source, level1=True)) is None:
            flux = given.get("solar_flux")
            rows = io.on_table(
                lambda: soa.on_table(corrector, source, sensor, io.prefix, flux, progress, workers, parts)
            )
        else:
            job = SceneJob(
                name=corrector.name,
                title=f"ocval {corrector.name}",
                heading=corrector.name,
                settings=corrector.record(),
                flags=PixelFlags,
                run=lambda scene: soa.on_scene(corrector, scene, sensor, progress, workers, parts),
                mapped=("chl", "acdm443", "bbp443", "tau865", "omega0"),
                hidden=NOT_SEEN,
                counted={
                    "retrieved": lambda result: result.flags & PixelFlags.BAD_INPUT == 0,
                    "glint_or_bright": lambda result: result.flags & NOT_SEEN != 0,
                },
            )
            rows = io.on_scene(source, loader, io.water_only(), job)
    if parts:
        parts.clear()
    return rows
