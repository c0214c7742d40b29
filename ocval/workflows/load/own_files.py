"""Recognising the files that ocval wrote. Its listings and results are never loaded as measurements."""

import csv
import re
from itertools import islice
from typing import TYPE_CHECKING

from ocval.common.text import read_text
from ocval.errors import InputError
from ocval.records import Loader
from ocval.source import Source
from ocval.store.write.exports import MARK

# The folder ``loaders`` installs as ``ocval.loaders``, but a type checker sees it under its own name.
if TYPE_CHECKING:
    from loaders import netcdf
else:
    from ocval.loaders import netcdf

#: Headings that only this listing has together. They stay if columns are added, sorted or saved again.
_LISTINGS = {
    "measurements": "id cruise station quantity wavelength value unit uncertainty method flag source",
    "budgets": "id cast label value term percent",
    "matchups": "id sensor insitu satellite accepted reason",
    "retrievals": "matchup sensor method value flags run",
    "bands": "observation sensor value pairing brdf",
    "replicates": "station quantity unit n mean sd cv min max",
    "surface": "station quantity value n min_depth max_depth",
    "stations": "id station site observations max_depth",
    "cruises": "id cruise stations observations files",
    "casts": "id name state spectra frames damaged",
    "products": "observation cast label instrument brdf conditions",
    "granules": "id granule sensor processing_version",
    "gains": "sensor gain atmosphere set run",
    "instruments": "id instrument calibrations last_calibrated",
    "calibrations": "id instrument parts source run",
    "coefficients": "calibration instrument date wavelength",
    "files": "id format withdrawn_by sha256",
    "runs": "id kind started_at settings",
}
_AFTER_FLAGS = ("simulated", "out_of_date")
_MOVE_DATA = "Move data to another store with 'ocval export seabass' or 'ocval db copy'"
_ROWS_READ = 200


class OwnFile(InputError):
    """A file that ocval wrote, and that must not be loaded. In a folder it is skipped."""


def is_seabass_export(source: Source, loader: Loader) -> bool:
    return loader.name == "seabass" and bool(re.search(rf"(?m)^[!/ ]+{MARK}", read_text(source.head)))


def refuse_own_table(source: Source) -> None:
    """Raise ``OwnFile`` for a listing, or for a table with the results of an algorithm."""
    lines = read_text(source.head[:65_536]).splitlines()
    headings = set(re.findall(r"\w+", lines[0])) if lines else set()
    for kind, own in _LISTINGS.items():
        if headings >= set(own.split()):
            raise OwnFile(f"it is ocval's own listing of {kind}, and a listing does not load", _MOVE_DATA)
    if "flags" in headings and _has_results(lines[:-1] if len(lines) > 2 else lines):
        raise OwnFile(
            "it holds the results of 'ocval retrieve', 'ocval soa' or 'ocval correct', not measurements",
            "Load the table that they were computed from. If they are measured, rename the column flags",
        )


def _has_results(lines: list[str]) -> bool:
    """Such a table has bands, and ends in a result and the column ``flags``, with only ocval's own words."""
    try:
        headings, *rows = islice(csv.reader(lines, delimiter=max(",;\t", key=lines[0].count)), _ROWS_READ)
    except csv.Error:
        return False
    while headings and headings[-1] in _AFTER_FLAGS:
        headings.pop()
    bands = [name for name in headings if re.search(r"\d{3}", name)]
    if len(bands) < 2 or headings[-1] != "flags" or not re.fullmatch(r"[a-z][a-z0-9_.]*", headings[-2]):
        return False
    words = {
        word for row in rows for cell in row[len(headings) - 1 :][:1] for word in cell.split(",") if word
    }
    return not words or words <= _flag_words()


def _flag_words() -> set[str]:
    from ocval.core.atmosphere.scanner.cloud_shadow import ShadowFlags
    from ocval.core.atmosphere.scanner.kim import ScannerFlags
    from ocval.core.atmosphere.toa import PixelFlags
    from ocval.core.biooptics.algorithm import Flags
    from ocval.workflows.correct.calcite import CalciteFlags

    kinds = (Flags, PixelFlags, CalciteFlags, ShadowFlags, ScannerFlags)
    return {name.lower() for kind in kinds for name in kind.__members__}


def refuse_own_netcdf(source: Source) -> None:
    """For a file that no loader takes: raise ``OwnFile`` if ocval wrote it."""
    if not source.head.startswith(netcdf.HDF5_MAGIC):
        return
    with netcdf.open_dataset(source) as dataset:
        if str(netcdf.attribute(dataset, "source")).startswith("ocval "):
            raise OwnFile("it is ocval's own netCDF output, which does not load", _MOVE_DATA)
