"""An algorithm with its settings and parameters, ready to run on spectra from any source."""

import json
import logging
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from enum import IntFlag
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.common.arrays import Floats
from ocval.common.files import about_file
from ocval.common.settings import build, suggestion
from ocval.common.simulated import MARK, is_marked
from ocval.common.text import read_text
from ocval.core.biooptics.algorithm import Flags, Retrieval, Spectra
from ocval.core.biooptics.catalogue import ALGORITHMS
from ocval.errors import InputError, UsageError
from ocval.source import Source
from ocval.store.db.database import Connection, Store
from ocval.store.queries import files, instruments
from ocval.store.write import retrievals


def with_loaded_map(connection: Connection) -> Callable[[Spectra], Spectra]:
    """Return a function that gives spectra with no ``ndt`` the value of the loaded map's nearest cell."""
    loaded = instruments.table(connection, "ndt")

    def fill(spectra: Spectra) -> Spectra:
        if loaded is None:
            return spectra
        grid, own = loaded[1].arrays, spectra.condition("ndt")
        row, on_rows = _nearest(grid["lat"], spectra.condition("lat"))
        column, on_columns = _nearest(grid["lon"], spectra.condition("lon"))
        ndt = np.where(np.isnan(own) & on_rows & on_columns, grid["values"][row, column], own)
        return replace(spectra, conditions=spectra.conditions | {"ndt": ndt})

    return fill


def _nearest(axis: Floats, angles: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the nearest node, with angles taken modulo 360, and whether it is within one step."""
    order = np.argsort(axis % 360)
    after = np.searchsorted(axis[order] % 360, angles % 360)
    either = order[np.stack([after - 1, after % len(axis)])]
    gaps = np.abs((axis[either] - angles + 180) % 360 - 180)
    step = np.median(np.abs(np.diff(axis))) if len(axis) > 1 else 0.0
    return np.where(gaps[0] <= gaps[1], either[0], either[1]), gaps.min(axis=0) <= step


_log = logging.getLogger(__name__)

_COUNT = re.compile(r"(\d[\d,]*)(?= of the spectra| of them| spectra)")
_PARSERS: dict[str, Callable[[str], Any]] = {".json": json.loads, ".toml": tomllib.loads}


@dataclass
class Method:
    #: The name of its results: that of the algorithm or of the parameter set.
    name: str
    algorithm: str
    settings: dict[str, Any]
    parameters: dict[str, Any] | None = None
    #: Adds conditions from the store, such as the nitrate-depletion temperature.
    complete: Callable[[Spectra], Spectra] = lambda spectra: spectra
    #: The algorithm's notes so far.
    notes: list[str] = field(default_factory=list)
    #: Its parameters are a tuned set of the store; and that was tuned on simulated data.
    stored: bool = False
    simulated: bool = False

    def __call__(self, spectra: Spectra) -> Retrieval:
        try:
            result = ALGORITHMS[self.algorithm](self.complete(spectra), self.settings, self.parameters)
        except (KeyError, TypeError, ValueError, IndexError) as error:
            if self.parameters is None:
                raise
            raise UsageError(
                f"The parameters of {self.name} do not suit {self.algorithm}: {error!r}."
            ) from error
        if self.simulated:
            result = replace(result, notes=[*result.notes, f"The parameters of {self.name} are {MARK}"])
        add_notes(self.notes, result.notes)
        return result

    def record(self) -> dict[str, Any]:
        """All that is needed to run it again, as plain JSON values."""
        in_force = asdict(build(ALGORITHMS[self.algorithm].settings, self.settings))
        named = {"name": self.name, "algorithm": self.algorithm, "parameters": self.parameters}
        return dict(json.loads(json.dumps(in_force | named, default=str)))


def resolve(store: Store, name: str, settings: Mapping[str, Any], parameters: str | None = None) -> Method:
    """Find an algorithm or a stored set by name. ``parameters`` is a stored set, or a JSON or TOML file."""
    algorithm, values, stored = name.lower(), None, None
    if algorithm not in ALGORITHMS:
        if parameters:
            raise UsageError(f"Parameters go with an algorithm. Choose from {', '.join(ALGORITHMS)}.")
        stored = stored_set(store, name)
        name, algorithm, values = stored.name, stored.algorithm, stored.parameters
    elif parameters and Path(parameters).suffix.lower() in _PARSERS:
        name, values = f"{algorithm}:{Path(parameters).stem}", _read_parameters(Path(parameters))
    elif parameters:
        stored = stored_set(store, parameters)
        if stored.algorithm != algorithm:
            raise UsageError(f"The set {stored.name} was tuned for {stored.algorithm}, not for {algorithm}.")
        name, values = stored.name, stored.parameters
    else:
        name = algorithm
    group = ALGORITHMS[algorithm].settings
    method = Method(name, algorithm, dict(settings), values, stored=bool(stored))
    if stored:
        with store.reading() as connection:
            method.simulated = bool(files.simulated_inputs(connection, [], [stored.run]))
    if any(member.name == "ndt" for member in fields(group)) and store.exists():
        with store.reading() as connection:
            method.complete = with_loaded_map(connection)
    return method


def stored_set(store: Store, name: str) -> retrievals.StoredSet:
    if store.exists():
        with store.reading() as connection:
            if found := retrievals.get(connection, name):
                return found
    advice = (
        "OC3, OC4 and similar algorithms are 'ocx', which takes the set for the bands or for --sensor."
        if re.match(r"oc\d", name.lower())
        else f"{suggestion(name, ALGORITHMS)} The algorithms are {', '.join(ALGORITHMS)}.".strip()
    )
    raise UsageError(f"There is no algorithm or stored parameter set '{name}'. {advice}")


def _read_parameters(path: Path) -> dict[str, Any]:
    with about_file(path):
        try:
            return dict(_PARSERS[path.suffix.lower()](read_text(Source(path).data)))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"it holds no table of parameters ({error})", "Correct it") from error


def flag_words(flags: NDArray[np.uint16], kind: type[IntFlag] = Flags) -> pd.Series:
    """Names in lower case, joined by commas; missing where no flag is set."""
    words = {
        int(bits): ",".join(str(flag.name).lower() for flag in kind(int(bits))) for bits in np.unique(flags)
    }
    return pd.Series(flags).map(words).replace("", None).astype("str")


def as_columns(result: Retrieval, kind: type[IntFlag] = Flags) -> dict[str, Any]:
    """The columns that a result adds to a table."""
    outputs = result.outputs.items()
    return {
        **{name: one.values for name, one in outputs},
        **{f"{name}_unc": one.uncertainty for name, one in outputs if one.uncertainty is not None},
        "flags": flag_words(result.flags, kind),
        **({"simulated": True} if is_marked(result.notes) else {}),
    }


def add_notes(notes: list[str], new: Iterable[str]) -> None:
    """Batches repeat a note, each with its own count of spectra. Keep it once, with the total."""
    for parts in map(_COUNT.split, new):
        for index, words in enumerate(map(_COUNT.split, notes)):
            if words[::2] == parts[::2]:
                pairs = zip(words[1::2], parts[1::2], strict=True)
                words[1::2] = [f"{sum(int(count.replace(',', '')) for count in pair):,}" for pair in pairs]
                notes[index] = "".join(words)
                break
        else:
            notes.append("".join(parts))


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        _log.warning("%s.", note.rstrip("."))
