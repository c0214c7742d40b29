"""MERIS Level-1 pixels, as SNAP and BEAM export them to a table of ``radiance_1`` to ``radiance_15``."""

import logging
import re
from datetime import date

import numpy as np

from ocval.common.arrays import Floats
from ocval.common.files import about_file
from ocval.common.text import read_text
from ocval.core.optics import solar_spectrum, sun
from ocval.errors import InputError
from ocval.records import TextTable
from ocval.source import Source

_log = logging.getLogger(__name__)

#: The nominal centre and width [nm] of each band (ESA, MERIS Product Handbook).
# fmt: off
_CENTRES, _WIDTHS = np.array([
    (412.5, 10), (442.5, 10), (490, 10), (510, 10), (560, 10), (620, 10), (665, 10), (681.25, 7.5),
    (708.75, 10), (753.75, 7.5), (761.875, 3.75), (778.75, 15), (865, 20), (885, 10), (900, 10),
]).T
# fmt: on
BANDS = np.array([412, 443, 490, 510, 560, 620, 665, 681, 709, 754, 762, 779, 865, 885, 900], float)
COLUMNS = [f"radiance_{number}" for number in range(1, len(_CENTRES) + 1)]
#: A product's name, such as MER_RR__1PTACR20051013_095419.
_PRODUCT = re.compile(r"MER_[A-Z_]{4}1[A-Z_]{5}(\d{8})_")
_ROW_OF_TWO = re.compile(r"^[ \t]*(\d+\.?\d*)[ \t,;]+(\d+\.?\d*)[ \t\r]*$", re.MULTILINE | re.ASCII)


def read(table: TextTable, name: str, solar_flux: Source | None) -> tuple[Floats, Floats, Floats]:
    """Return the radiance [mW m-2 nm-1 sr-1], and each band's centre [nm] and solar flux [mW m-2 nm-1].

    ``name`` is that of the table's file. Without ``solar_flux``, the flux is that of the date in the name.
    """
    if missing := [column for column in COLUMNS if column not in table.names]:
        raise InputError(f"it lacks MERIS's {missing[0]}", "Export all 15 bands, or give rhot_412 and so on")
    centres, flux = _stated_flux(solar_flux) if solar_flux else (_CENTRES, _flux_of_the_day(name))
    return np.column_stack([table.numbers(column) for column in COLUMNS]), centres, flux


def _stated_flux(source: Source) -> tuple[Floats, Floats]:
    with about_file(source.label):
        rows = np.array(_ROW_OF_TWO.findall(read_text(source.data)), float).reshape(-1, 2)
        if len(rows) != len(_CENTRES) or (np.abs(rows[:, 0] - _CENTRES) > 3).any():
            raise InputError(
                "it does not list MERIS's 15 bands", "Give a row of wavelength and flux for each"
            )
        if (np.abs(rows[:, 1] / _mean_flux() - 1) > 0.2).any():
            raise InputError("these are not the sun's fluxes", "Give them in mW m-2 nm-1")
    return rows[:, 0], rows[:, 1]


def _flux_of_the_day(name: str) -> Floats:
    found = _PRODUCT.search(name)
    try:
        day = date.fromisoformat(found[1] if found else "")
    except ValueError:
        cause = "radiance needs the sun's flux on the day, and the file's name does not give the date"
        raise InputError(cause, "Give the product's fluxes with --solar-flux") from None
    _log.warning(
        "Thuillier's spectrum for %s is used in place of the product's fluxes. See --solar-flux.", day
    )
    return _mean_flux() / sun.distance(np.datetime64(day)) ** 2


def _mean_flux() -> Floats:
    """At 1 AU [mW m-2 nm-1]."""
    return 10 * solar_spectrum.f0(_CENTRES, _WIDTHS)
