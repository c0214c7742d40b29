"""The records that a loader returns.

Bulk data is held in DataFrames whose columns are listed here. A loader may omit any column for which
it has no values. Times are naive UTC, and quantities have their glossary names and units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocval.raw_records import Calibration, FrameDefinition, Recording, ReferenceTable

if TYPE_CHECKING:
    from ocval.source import Source


class Flag(StrEnum):
    """A known problem with a measurement. Several flags are joined by commas."""

    BELOW_DETECTION = "below_detection"
    ABOVE_DETECTION = "above_detection"
    #: The date is known but the time of day is not.
    NO_TIME = "no_time"
    NO_POSITION = "no_position"
    #: Outside the range that is possible in the sea.
    OUT_OF_RANGE = "out_of_range"
    #: The value disagrees with the raw readings or components that its own row gives.
    INCONSISTENT = "inconsistent"
    #: Marked bad by its file's own quality flag, or by the user.
    BAD = "bad"
    #: The deck irradiance was unusable, so Es is the in-water Ed extrapolated through the surface.
    ES_FROM_ED = "es_from_ed"
    #: The sea looks too bright at 865 nm: the platform may be in view.
    HIGH_R865 = "high_r865"
    #: Rrs is below zero somewhere in the visible, though within its uncertainty.
    NEGATIVE_RRS = "negative_rrs"
    #: The uncertainty is above the limit for a field measurement.
    OVER_BUDGET = "over_budget"
    #: Self-shading is too large or too uncertain for the calibration of a satellite.
    UNFIT_FOR_VICARIOUS = "unfit_for_vicarious"


#: A value with one of these flags is stored but never used.
UNFIT = (Flag.BAD, Flag.OUT_OF_RANGE, Flag.INCONSISTENT, Flag.NEGATIVE_RRS)

#: One row per sample: a time, a place and a depth.
OBSERVATION_COLUMNS = {
    "line": "Int64",  # in the file, from 1
    "cruise": "str",
    "station": "str",
    "cast": "str",  # of the CTD rosette; with "bottle", as the file writes it
    "bottle": "str",
    "time": "datetime64[us]",
    "lat": "float64",
    "lon": "float64",
    "depth": "float64",
    "data_source": "str",  # the programme that a compilation credits, such as "moby"
    "attributes": "str",  # a JSON object of the row's text fields
}

#: One row per value. A missing value has no row; one past a detection limit has a flag and no value.
MEASUREMENT_COLUMNS = {
    "observation": "int64",  # row number in the observations
    "quantity": "str",
    "wavelength": "float64",
    "value": "float64",
    "unit": "str",
    "uncertainty": "float64",
    "uncertainty_kind": "str",  # "unc" (standard uncertainty), "sd" or "se"
    "method": "str",
    "flag": "str",
}

#: One row per sample and overpass.
MATCHUP_COLUMNS = {
    "observation": "int64",
    "sensor": "str",
    "granule_name": "str",
    "time_difference": "float64",  # satellite minus in situ [s]
    "solz": "float64",
    "senz": "float64",
    "relaz": "float64",
    "cv": "float64",
    "valid_pixels": "Int64",
    "criterion": "str",  # the criterion that rejected it; missing if it is accepted
    "reason": "str",
}

#: One row per satellite value, with the in-situ value that it is paired with, if there is one.
MATCHUP_VALUE_COLUMNS = {
    "matchup": "int64",  # row number in the match-ups
    "quantity": "str",
    "wavelength": "float64",  # the sensor's band
    "satellite": "float64",
    "insitu": "float64",
    "insitu_wavelength": "float64",
    "insitu_method": "str",
}


def conform(frame: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    """Give a frame exactly these columns and types, and number its rows from 0."""
    if unknown := set(frame.columns) - set(columns):
        raise ValueError(f"unknown columns: {sorted(unknown)}")
    return frame.reindex(columns=list(columns)).astype(dict(columns)).reset_index(drop=True)


@dataclass
class Samples:
    """In-situ values."""

    observations: pd.DataFrame
    measurements: pd.DataFrame

    def __post_init__(self) -> None:
        self.observations = conform(self.observations, OBSERVATION_COLUMNS)
        self.measurements = conform(self.measurements, MEASUREMENT_COLUMNS)


@dataclass
class FinishedMatchups:
    """Match-ups that somebody else extracted and screened, for the samples of the same file."""

    matchups: pd.DataFrame
    values: pd.DataFrame

    def __post_init__(self) -> None:
        self.matchups = conform(self.matchups, MATCHUP_COLUMNS)
        self.values = conform(self.values, MATCHUP_VALUE_COLUMNS)


@dataclass(frozen=True)
class Layer:
    """One value per pixel: a product at one band, or an angle."""

    quantity: str
    wavelength: float | None
    unit: str


@dataclass
class Granule:
    """The metadata of a satellite file that the store keeps."""

    sensor: str
    start_time: np.datetime64
    end_time: np.datetime64
    #: The cells of the globe that the swath touches; see ``core.validation.footprint``.
    footprint: NDArray[np.bool_]
    layers: list[Layer]
    flag_masks: dict[str, int]
    #: The zenith angle above which the processor set each of its angle flags.
    flag_angles: dict[str, float]
    processing_version: str | None = None
    #: From ``core.validation.outline.of_swath``. Without it, neighbouring subsets look like versions.
    outline: list[list[list[float]]] | None = None


@dataclass(frozen=True)
class Grid:
    """A Level-3 map without its values."""

    sensor: str
    start: datetime
    end: datetime
    products: tuple[str, ...]
    #: Evenly spaced, in the order of the file's rows and columns [degrees].
    lat_edges: NDArray[np.float64]
    lon_edges: NDArray[np.float64]


@dataclass
class Boxes:
    """Squares of pixels. Those beyond the swath are NaN, with no flags."""

    #: (box, layer, line, pixel)
    values: NDArray[np.float32]
    #: (box, line, pixel)
    flags: NDArray[np.uint64]
    lat: NDArray[np.float32]
    lon: NDArray[np.float32]


class Swath(Protocol):
    """An open granule."""

    @property
    def lat(self) -> NDArray[np.float32]:
        """(line, pixel); NaN where navigation failed."""

    @property
    def lon(self) -> NDArray[np.float32]: ...

    @property
    def line_times(self) -> NDArray[np.datetime64]: ...

    def sensor_zenith(self, lines: NDArray[np.intp], pixels: NDArray[np.intp]) -> NDArray[np.float64]:
        """Estimate the view zenith [degrees] from the scan geometry, for files that have no angles."""

    def boxes(self, lines: NDArray[np.intp], pixels: NDArray[np.intp], size: int) -> Boxes:
        """The boxes centred on these pixels, with the layers in the order of ``Granule.layers``."""


@dataclass(frozen=True)
class Column:
    """How one column of a table was understood, for ``load --dry-run``."""

    heading: str
    #: ``time``, ``lat``, ``station``..., a quantity such as ``rrs at 443 nm (hplc)``, ``text`` or
    #: ``ignored``.
    meaning: str
    #: As the file has it, and as it is stored.
    unit: str = ""
    stored_unit: str = ""
    #: How the meaning was decided, or what was assumed.
    note: str = ""


@dataclass(frozen=True)
class TextTable:
    """A table that is returned to the user with columns added, and is not stored."""

    #: As written, under the headings as written.
    cells: pd.DataFrame
    #: The same headings in lower case and without their units, which ``units`` holds where they are stated.
    names: list[str]
    units: dict[str, str]
    #: Reads a column by its name, indexed by line, with NaN for missing; may raise ``InputError``.
    numbers: Callable[[str], pd.Series]
    warnings: list[str]
    #: Says in words where a line is. A DataFrame has rows and no lines.
    place: Callable[[int], str] = "line {}".format
    #: The cells are a DataFrame's own values, and not text.
    typed: bool = False


@dataclass
class Records:
    """Everything that one file holds."""

    #: The file's own metadata. It must be serialisable as JSON.
    header: dict[str, Any] = field(default_factory=dict)
    samples: Samples | None = None
    matchups: FinishedMatchups | None = None
    granule: Granule | None = None
    grid: Grid | None = None
    recording: Recording | None = None
    calibrations: list[Calibration] = field(default_factory=list)
    definitions: list[FrameDefinition] = field(default_factory=list)
    tables: list[ReferenceTable] = field(default_factory=list)
    #: The file says that its data is simulated.
    simulated: bool = False
    #: Warnings about how the file was read, one sentence each.
    warnings: list[str] = field(default_factory=list)
    #: The rest of a large file, in parts that are read as they are stored. Reading one may raise
    #: ``InputError``, and may add to ``warnings``.
    more_samples: Iterable[Samples] = ()
    columns: list[Column] = field(default_factory=list)


@dataclass(frozen=True)
class Loader:
    """A file format, registered in the entry-point group ``ocval.loaders``."""

    name: str
    #: Tells whether a file has this format. Reads ``Source.head``, and more only if that matches.
    recognise: Callable[[Source], bool]
    #: Raises ``InputError`` for a bad file.
    read: Callable[[Source], Records]
    #: Loaders are tried from highest priority to lowest, so that a dialect comes before its parent format.
    priority: int = 0
    #: For granules, which stay on disk: opens one again to cut pixel boxes.
    open_swath: Callable[[Source], AbstractContextManager[Swath]] | None = None
    #: For raw files that need frame definitions: gives the streams of the content, with whichever
    #: definitions are in use (the preferred first). It is called again when they change.
    decode: Callable[[bytes, Sequence[FrameDefinition]], Recording] | None = None
    #: For a product that is a folder of files: recognises one by its path. Its ``Source`` has no ``head`` or
    #: ``data``.
    recognise_folder: Callable[[Path], bool] | None = None
    #: For maps, which stay on disk: gives some rows of a product, with NaN where there is no value.
    read_rows: Callable[[Source, str, slice], NDArray[np.float32]] | None = None

    @property
    def kept_by_path(self) -> bool:
        """Whether the store holds only the file's path and hash, and not its content."""
        return bool(self.open_swath or self.read_rows)
