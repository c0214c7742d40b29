"""A table of self-shading factors, as ``ocval shade table`` writes it."""

from typing import Any

import numpy as np

from ocval.common.arrays import Floats
from ocval.core.shading.table import AXES, MARK, MOST_CELLS, VARIABLES
from ocval.errors import InputError
from ocval.raw_records import ReferenceTable
from ocval.records import Loader, Records
from ocval.source import Source

from ..netcdf import global_attributes, is_marked, open_dataset, read_values, unpack

_REMAKE = "Make it again with 'ocval shade table'"
#: Exclusive lower and upper limits of each variable.
_LIMITS = {"factor": (0.5, 1e30), "stderr": (-1e-30, 1e30), "lu": (0.0, 1.0), "raman": (-1e-30, 1e30)}


def recognise(source: Source) -> bool:
    return is_marked(source, MARK)


def read(source: Source) -> Records:
    with open_dataset(source) as dataset:
        if MARK not in dataset.ncattrs():
            raise InputError("it is not a shading table", "Make one with 'ocval shade table'")
        if missing := [name for name in (*AXES, *VARIABLES) if name not in dataset.variables]:
            raise InputError(f"the table lacks {', '.join(missing)}", _REMAKE)
        if dataset["factor"].size > MOST_CELLS:
            raise InputError(f"the table has more than {MOST_CELLS:,} factors", "Use a coarser grid")
        arrays = {name: _variable(dataset[name]) for name in VARIABLES}
        arrays |= {name: _axis(dataset[name]) for name in AXES}
        header = global_attributes(dataset)
    arrays["lopsided"] = np.array(float(header.get("depends_on_azimuth") != "false"))
    return Records(
        header, tables=[ReferenceTable("shading", header.get("instrument") or source.name, arrays)]
    )


def _axis(variable: Any) -> Floats:
    nodes = np.asarray(read_values(variable), float)
    least = 1e-30 if variable.name == "chl" else 0
    if nodes.ndim != 1 or not (len(nodes) and nodes[0] >= least and (np.diff(nodes) > 0).all()):
        raise InputError(f"the axis {variable.name} is empty, negative or not increasing", "Sort it")
    return nodes


def _variable(variable: Any) -> Any:
    axes, (low, high) = VARIABLES[variable.name][0], _LIMITS[variable.name]
    if sorted(variable.dimensions) != sorted(axes):
        raise InputError(
            f"{variable.name} is not over {', '.join(axes)}", "Keep every axis, even of one value"
        )
    values = unpack(variable, read_values(variable)).transpose(
        [variable.dimensions.index(name) for name in axes]
    )
    if not ((values > low) & (values < high)).all():
        raise InputError(f"{variable.name} has missing or impossible values", _REMAKE)
    return values


LOADER = Loader("shading-table", recognise, read, priority=20)
