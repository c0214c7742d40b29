"""``correct``: the atmospheric corrections other than ``soa``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocval.commands import inputs
from ocval.commands.declaration import Caller, Given, Option, argument, built, command, group, options_of
from ocval.commands.inputs import InputOutput, SceneJob
from ocval.common.settings import path
from ocval.core.atmosphere.settings import ScannerSettings, ShadowSettings, ThreeBandSettings, ToaSettings

if TYPE_CHECKING:
    import pandas as pd


_TABLE = [replace(inputs.OUTPUT, help="Write the results to this CSV or JSON file."), *inputs.TABLE_READING]
_KIM = [*_TABLE, inputs.PREFIX, Option("map", path("FILE.png"), "Draw the flight line's map in this file.")]
_CALCITE = [inputs.OUTPUT, inputs.SENSOR, inputs.PREFIX, *inputs.TABLE_READING, inputs.MAP, inputs.NOT_WATER]


@command("correct kim", rows=True, ignored=["sensor"])
def kim(
    caller: Caller,
    path: Path | pd.DataFrame = argument(inputs.table_or_path("FILE"), "The scanner's volts or radiances."),
    settings: ScannerSettings = built(ScannerSettings),
    given: Given = group(_KIM),
) -> pd.DataFrame:
    """Compute chlorophyll from the U-2 scanner's volts or radiances, by Kim's near-infrared ratio.

    Example: ocval correct kim flight.csv --solz 45 -o chl.csv --map chl.png
    """
    from ocval.workflows.correct import scanner
    from ocval.workflows.inputs.table import naming

    io = InputOutput(caller, _KIM, given)
    picture = inputs.map_file(given["map"], io.output) if "map" in given else None

    def run() -> tuple[Any, dict[str, Any]]:
        table, columns = scanner.on_table(source, settings, io.prefix)
        if picture:
            from ocval.reports.scene_maps import write_scanner_map

            index, chl = (scanner.image(table, columns[name]) for name in ("chl_index", "chl"))
            write_scanner_map(
                picture, f"Near-infrared ratio: {source.name}", index, chl, simulated=io.simulated
            )
            caller.note(f"Wrote {picture}")
        return table, columns

    with naming(source := io.source(path)):
        return io.on_table(run)


@command("correct calcite", rows=True, ignored=["protocol"])
def calcite(
    caller: Caller,
    path: Path | pd.DataFrame = argument(
        inputs.table_or_path("FILE"), "A table or a scene of rhot or rhorc."
    ),
    settings: ThreeBandSettings = built(ThreeBandSettings),
    shared: ToaSettings = group(
        [one for one in options_of(ToaSettings) if one.name != "method"], make=ToaSettings
    ),
    given: Given = group(_CALCITE),
) -> pd.DataFrame:
    """Compute calcite from the red and near-infrared bands, by the three-band algorithm.

    Example: ocval correct calcite pixels.csv -o pic.csv
    """
    from ocval.core.atmosphere.toa import NOT_SEEN
    from ocval.workflows.correct.calcite import Calcite, CalciteFlags
    from ocval.workflows.inputs.scene import scene_loader
    from ocval.workflows.inputs.table import naming

    io = InputOutput(caller, _CALCITE, given)
    calcite, sensor = Calcite(shared, settings), io.sensor()
    with naming(source := io.source(path)):
        if (loader := scene_loader(source, level1=True)) is None:
            return io.on_table(lambda: calcite.on_table(source, sensor, io.prefix))
        job = SceneJob(
            name="calcite",
            title="ocval correct calcite",
            heading="three-band calcite",
            settings=calcite.record(),
            flags=CalciteFlags,
            run=lambda scene: calcite.on_scene(scene, sensor, caller.progress),
            mapped=["pic"],
            hidden=NOT_SEEN,
        )
        return io.on_scene(source, loader, io.water_only(), job)


@command("correct cloud-shadow", rows=True, ignored=["sensor", "prefix"])
def cloud_shadow(
    caller: Caller,
    path: Path | pd.DataFrame = argument(inputs.table_or_path("FILE"), "A row for each pair of patches."),
    settings: ShadowSettings = built(ShadowSettings),
    given: Given = group(_TABLE),
) -> pd.DataFrame:
    """Compute Rrs and the sensor's gain from a shaded patch and a sunlit patch beside it.

    Example: ocval correct cloud-shadow pairs.csv --tau865 0.08
    """
    from ocval.workflows.correct.cloud_shadow import on_table
    from ocval.workflows.inputs.table import naming

    io = InputOutput(caller, _TABLE, given)
    with naming(source := io.source(path)):
        return io.on_table(lambda: on_table(source, settings, caller.progress))
