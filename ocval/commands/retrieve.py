"""``retrieve``: one command for each algorithm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ocval.commands import inputs
from ocval.commands.declaration import Caller, Given, Option, argument, command, group, option
from ocval.commands.inputs import InputOutput, SceneJob
from ocval.commands.match import PROTOCOL
from ocval.commands.shared import check_inputs
from ocval.common.filters import Filters
from ocval.common.settings import FLAG, path
from ocval.core.biooptics.catalogue import ALGORITHMS

if TYPE_CHECKING:
    import pandas as pd

    from ocval.store.db.database import Store
    from ocval.workflows.query.notice import Results

PARAMETERS = path("SET", str)
_OPTIONS = [
    inputs.OUTPUT,
    inputs.SENSOR,
    inputs.PREFIX,
    *inputs.TABLE_READING,
    inputs.MAP,
    Option(
        "protocol",
        PROTOCOL,
        "Mask the scene by the flags of this protocol. Without it, bailey-werdell, or eumetsat for OLCI.",
        heading=inputs.SCENE,
    ),
    replace(inputs.FLAGS, help="Mask the scene by these flags instead."),
    Option("satellite", FLAG, "Run on the satellite Rrs of the match-ups, not in situ.", False, inputs.STORE),
    *inputs.store_filters(),
]


def algorithm_of(store: Callable[[], Store], name: str) -> tuple[str, str | None]:
    """The algorithm that a name stands for and, if the name is that of a tuned set, the set.

    ``store`` is called only for a tuned set, so that an algorithm's ``--help`` does not import SQLAlchemy.
    """
    if name.lower() in ALGORITHMS:
        return name.lower(), None
    from ocval.workflows.retrieve.methods import stored_set

    return stored_set(store(), name).algorithm, name


def _declare(algorithm: str) -> None:
    help = f"{ALGORITHMS[algorithm].purpose}\n\nExample: ocval retrieve {algorithm} spectra.csv --format csv"

    @command(f"retrieve {algorithm}", rows=True, help=help)
    def retrieve(
        caller: Caller,
        path: Path | pd.DataFrame | None = argument(
            inputs.table_or_path("TABLE_OR_GRANULE"), "The spectra. Without them, those in the store.", None
        ),
        parameters: str | None = option(
            None, PARAMETERS, "A tuned set in the store, or a JSON or TOML file."
        ),
        settings: Given = group(ALGORITHMS[algorithm].settings),
        given: Given = group(_OPTIONS),
    ) -> pd.DataFrame:
        from ocval.core.biooptics.algorithm import Flags
        from ocval.workflows.inputs.scene import scene_loader
        from ocval.workflows.inputs.table import naming
        from ocval.workflows.match.protocol_file import resolve_protocol
        from ocval.workflows.retrieve import methods, spectra

        io = InputOutput(caller, _OPTIONS, given)
        method = methods.resolve(caller.store, algorithm, settings, parameters)
        satellite = given.get("satellite", False)
        sensor = None if satellite else io.sensor()
        tuned: list[Results] = ["tuned"] if method.stored else []
        if path is None:
            done = spectra.on_store(caller.store, method, io.filters(), satellite=satellite)
            return io.recorded(done, "matchups" if satellite else "casts", *tuned)
        if tuned:
            check_inputs(caller, Filters(), *tuned)
        with naming(source := io.source(path)):
            if (loader := scene_loader(source)) is None:
                return io.on_table(lambda: spectra.on_table(method, source, sensor, io.prefix))
            # Only the protocol eumetsat has OLCI's flags.
            usual = "eumetsat" if source.path.is_dir() else "bailey-werdell"
            masking = resolve_protocol(given.get("protocol", usual), {"flags": given.get("flags")})
            job = SceneJob(
                name=method.name,
                title=f"ocval retrieve {method.name}",
                heading=method.name,
                settings=method.record(),
                flags=Flags,
                run=lambda scene: spectra.on_scene(method, scene, sensor, caller.progress),
            )
            return io.on_scene(source, loader, masking, job)


for _algorithm in ALGORITHMS:
    _declare(_algorithm)
