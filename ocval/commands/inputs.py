"""The input and output of ``retrieve``, ``soa`` and ``correct``: a table, a scene or the store."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import IntFlag
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ocval.commands.declaration import Caller, Option, options_of
from ocval.commands.shared import READING, check_inputs
from ocval.common.filters import SENSORS, Filters
from ocval.common.load_options import LoadOptions
from ocval.common.settings import REMARK, Rule, build, flag_of, path
from ocval.common.simulated import is_marked
from ocval.core.validation.protocols import FLAG_NAMES, Protocol
from ocval.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from ocval.common.arrays import Mask
    from ocval.core.biooptics.algorithm import Retrieval
    from ocval.records import Loader, TextTable
    from ocval.source import Source
    from ocval.workflows.inputs.scene import Scene, Strip
    from ocval.workflows.query.notice import Results
    from ocval.workflows.retrieve.spectra import Recorded

_log = logging.getLogger(__name__)

_Kind = Literal["a table", "a scene", "the store"]
#: An option under one of these headings is refused for any other kind of input.
TABLE, SCENE, STORE = "For a table", "For a scene", "For the store"
_MAP_SUFFIXES = (".png", ".pdf", ".svg")

OUTPUT = Option("output", path(), "Where to write the results: CSV or JSON for a table, netCDF for a scene.")
SENSOR = Option("sensor", SENSORS, "The satellite sensor whose bands these are. For match-ups, a filter.", ())
PREFIX = Option("prefix", REMARK, "Use only the bands whose headings start with this prefix.", heading=TABLE)
TABLE_READING = [replace(one, heading=TABLE) for one in READING]
MAP = Option("map", path("FILE.png"), "Where to draw the map. Without it, beside the output.", heading=SCENE)
FLAGS = Option("flags", FLAG_NAMES, "Mask the pixels that have any of these flags.", heading=SCENE)
#: Cloud is not masked: the corrections flag it as bright, and keep its values.
NOT_WATER = replace(FLAGS, default=("LAND", "NAVFAIL", "INVALID"))


def store_filters(*without: str) -> list[Option]:
    return [one for one in options_of(Filters, heading=STORE) if one.name not in ("sensor", *without)]


def table_or_path(metavar: str) -> Rule:
    """A file or, in Python, a DataFrame."""

    def convert(value: Any) -> Any:
        import pandas as pd

        return value if isinstance(value, pd.DataFrame) else path().convert(value)

    return Rule(convert, "a path or a DataFrame", metavar, path().type)


@dataclass(frozen=True)
class SceneJob:
    """What to run on each strip of a scene, and how to describe the results."""

    name: str
    #: Of the netCDF file, and of the maps.
    title: str
    heading: str
    settings: Mapping[str, Any]
    flags: type[IntFlag]
    run: Callable[[Scene], Iterable[tuple[Strip, Retrieval]]]
    #: The products that get a map; by default the first product.
    mapped: Sequence[str] = ()
    #: The maps leave out pixels that have any of these flags.
    hidden: int = 0
    #: Columns of the summary, each with the pixels that it counts. ``retrieved`` is always there.
    counted: Mapping[str, Callable[[Retrieval], Mask]] = field(default_factory=dict)


class InputOutput:
    """The options about input and output that were given."""

    def __init__(self, caller: Caller, options: Sequence[Option], given: Mapping[str, Any]) -> None:
        self._caller, self.given = caller, given
        self._headings = {one.name: one.heading for one in options}
        self.output: Path | None = given.get("output")
        self.prefix: str | None = given.get("prefix")

    def _require(self, kind: _Kind) -> None:
        fitting = {"a table": TABLE, "a scene": SCENE, "the store": STORE}[kind]
        for name, value in self.given.items():
            unfit = self._headings[name] in {TABLE, SCENE, STORE} - {fitting}
            if (unfit and value is not False) or (name, kind) == ("output", "the store"):
                raise UsageError(f"{flag_of(name)} does not apply to {kind}.")

    def sensor(self) -> str | None:
        if len(sensors := self.given.get("sensor", ())) > 1:
            raise UsageError("Give only one --sensor.")
        return next(iter(sensors), None)

    def filters(self) -> Filters:
        self._require("the store")
        return Filters(**{name: value for name, value in self.given.items() if hasattr(Filters, name)})

    def water_only(self) -> Protocol:
        """The mask of an atmospheric correction."""
        return build(Protocol, {"flags": self.given.get("flags", NOT_WATER.default)})

    def source(self, given: Path | pd.DataFrame) -> Source:
        from ocval.common.files import require_replaceable
        from ocval.source import Source
        from ocval.workflows.inputs.table import FrameSource

        for target in filter(None, (self.output, self.given.get("map"))):
            if isinstance(given, Path) and target.resolve() == given.resolve():
                raise UsageError(f"{target} is the input. Write to another file.")
            require_replaceable(target)
        reading = LoadOptions(**{one.name: self.given.get(one.name) for one in READING})
        self._source = Source(given, reading) if isinstance(given, Path) else FrameSource(given, reading)
        return self._source

    @property
    def simulated(self) -> bool:
        """Whether the table that ``source`` gave says that it is simulated."""
        from ocval.workflows.inputs.simulated import says_so

        return says_so(self._source)

    def recorded(self, done: Recorded, *used: Results, **renamed: str) -> pd.DataFrame:
        """The one row that says what was done in the store, from the ``used`` results."""
        import pandas as pd

        from ocval.workflows.query.notice import confirm

        confirm(self._caller.store, "retrievals")
        check_inputs(self._caller, self.filters(), *used)

        if done.run is None:
            self._caller.note("Nothing changed.")
        rows = pd.DataFrame([asdict(done)]).astype({"run": "Int64"}).rename(columns=renamed)
        self._caller.show(rows)
        return rows

    def on_table(self, run: Callable[[], tuple[TextTable, Mapping[str, Any]]]) -> pd.DataFrame:
        """Add the columns that ``run`` computes to the table that it reads. Write the rows, or show them."""
        from ocval.export.rows import write_rows
        from ocval.workflows.inputs.table import with_results

        self._require("a table")
        caller, suffix = self._caller, self.output.suffix.lower() if self.output else None
        if suffix in (".nc", ".xlsx", ".xls"):
            raise UsageError("A table is written as CSV or JSON. Name a file that ends in .csv or .json.")
        format = caller.format or ("json" if suffix == ".json" else "csv")
        # In CSV and on the screen, the input's cells stay exactly as they were written.
        as_text = bool(self.output or caller.prints) and format != "json"
        table, results = run()
        if self.simulated and "simulated" not in table.names:
            results = {**results, "simulated": True}
        rows = with_results(table, results, as_text=as_text)
        if self.output:
            write_rows(self.output, rows, format)
            caller.note(f"Wrote {self.output}")
        else:
            caller.show(rows)
        return rows

    def on_scene(self, source: Source, loader: Loader, masking: Protocol, job: SceneJob) -> pd.DataFrame:
        """Run a job a strip at a time, write its results and maps, and return one row of counts."""
        import numpy as np
        import pandas as pd

        from ocval.export.scene import scene_file
        from ocval.reports.scene_maps import SceneMap
        from ocval.workflows.inputs.scene import open_scene
        from ocval.workflows.retrieve.methods import add_notes, warn

        self._require("a scene")
        if self.output is None:
            raise UsageError("The results of a scene go to a netCDF file. Name it with --output FILE.nc.")
        picture = map_file(self.given.get("map") or self.output.with_suffix(".png"), self.output)
        counts: Counter[str] = Counter()
        maps: dict[str, SceneMap] = {}
        notes: list[str] = []
        with open_scene(source, loader, masking) as scene:
            with scene_file(self.output, scene, job.title, job.settings, job.flags) as file:
                for strip, result in job.run(scene):
                    file.add(strip, result)
                    mapped = {name: result.outputs[name] for name in job.mapped or list(result.outputs)[:1]}
                    for name, product in mapped.items():
                        values = np.where(result.flags & job.hidden, np.nan, product.values)
                        drawing = maps.setdefault(name, SceneMap(scene, job.heading))
                        drawing.add(strip, replace(product, values=values))
                    pixels = {
                        "masked": ~strip.clear,
                        "retrieved": np.isfinite(next(iter(mapped.values())).values),
                    }
                    pixels |= {name: chosen(result) for name, chosen in job.counted.items()}
                    counts.update(
                        pixels=strip.clear.size, **{name: int(one.sum()) for name, one in pixels.items()}
                    )
                    add_notes(notes, result.notes)
                file.comment(notes)
            for index, (name, drawing) in enumerate(maps.items()):
                drawing.write(
                    picture.with_stem(f"{picture.stem}_{name}") if index else picture, is_marked(notes)
                )
        if not counts["retrieved"]:
            _log.warning("No pixel gave a value. The variable 'flags' says why.")
        warn(notes)
        rows = pd.DataFrame([{"method": job.name, **counts, "file": str(self.output), "map": str(picture)}])
        self._caller.note(f"Wrote {self.output} and {picture}")
        self._caller.show(rows)
        return rows


def map_file(picture: Path, output: Path | None) -> Path:
    if picture.suffix.lower() not in _MAP_SUFFIXES or picture == output:
        raise UsageError(f"The map needs a file of its own that ends in {', '.join(_MAP_SUFFIXES)}.")
    return picture
