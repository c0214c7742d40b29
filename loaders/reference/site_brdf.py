"""A site's table of L(view) / L(nadir), as ``ocval calibrate camera reduce`` writes it."""

import re

import numpy as np

from ocval.core.radiometry.site_brdf import AXES, MARK, VARIABLES
from ocval.errors import InputError
from ocval.raw_records import ReferenceTable
from ocval.records import Loader, Records
from ocval.source import Source

from ..netcdf import global_attributes, is_marked, open_dataset, read_values

_MAX_CELLS = 2_000_000
_REMAKE = "Make it again with 'ocval calibrate camera reduce'"


def recognise(source: Source) -> bool:
    return is_marked(source, MARK)


def read(source: Source) -> Records:
    shapes = {name: (name,) for name in AXES} | VARIABLES
    with open_dataset(source) as dataset:
        for name, axes in shapes.items():
            if name not in dataset.variables or dataset[name].dimensions != axes:
                raise InputError(f"the table lacks {name} over {', '.join(axes)}", _REMAKE)
            if not 0 < dataset[name].size <= _MAX_CELLS:
                raise InputError(f"{name} is empty, or has more than {_MAX_CELLS:,} values", _REMAKE)
        arrays = {name: np.asarray(read_values(dataset[name]), float) for name in shapes}
        header = global_attributes(dataset)
    for name in AXES:
        if not (np.isfinite(arrays[name]).all() and (np.diff(arrays[name]) > 0).all()):
            raise InputError(f"the axis {name} is not increasing", "Sort it")
    if (
        not ((arrays["values"] > 0) & (arrays["values"] < 100)).all()
        or (np.abs(arrays["stderr"]) > 100).any()
    ):
        raise InputError("the table has missing or impossible values", _REMAKE)
    table = ReferenceTable("site", re.sub(r"[^\w.-]", "_", header.get("site") or source.name), arrays)
    return Records(header, tables=[table], simulated=header.get("simulated") == "true")


LOADER = Loader("site-brdf", recognise, read, priority=20)
