"""The radiometric records that a loader returns: frames, calibrations and reference tables."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocval.common.arrays import Floats, Times
from ocval.common.digest import digest

#: The names that processing looks for in ``Stream.fields``. Other fields are kept, and not used.
FIELDS = {
    "integration_time": "s; it needs no calibration",
    "depth": "m, positive down, of the pressure sensor, before the tare is subtracted",
    "pitch": "degrees",
    "roll": "degrees",
    "tilt": "degrees from the vertical, where pitch and roll are not given separately",
    "lat": "degrees north",
    "lon": "degrees east",
    "wind": "m s-1",
    "relaz": "degrees from the sun's azimuth to that of the view; the sign is ignored",
    "view_azimuth": "degrees clockwise from north: where the radiometers point",
    "sun_azimuth": "degrees, as a tracker states it, on the same compass as its view_azimuth",
    "heading": "degrees clockwise from north, of the bow",
    "rotator": "degrees from the bow to where the radiometers point",
    "swell_direction": "degrees clockwise from north, the direction from which the swell comes",
}


@dataclass
class Stream:
    """The frames of one sensor in one file, in order of time."""

    #: As its calibrations name it: ``SATHSE0488``, ``SAM_8166``. Shutter frames have their radiometer's name.
    instrument: str
    time: Times
    #: es, ed, eu, lu, li or lt; None if the file does not say, or if there are no spectra.
    quantity: str | None = None
    #: (frame, channel): counts as recorded, in their own type, or values in the glossary's unit.
    spectra: NDArray[Any] | None = None
    #: [nm]. Needed for calibrated spectra; for counts, the nominal ones if the file has them.
    wavelengths: Floats | None = None
    #: One number a frame, NaN for missing; see ``FIELDS``.
    fields: dict[str, Floats] = field(default_factory=dict)
    #: False if the spectra are counts, or fields need ``Calibration.polynomials``.
    calibrated: bool = True
    shutter: bool = False
    #: The count at which a channel is saturated.
    full_scale: float | None = None
    #: Frames that were skipped for a bad checksum, time or length.
    damaged: int = 0


@dataclass(frozen=True)
class FrameDefinition:
    """How to unpack one frame type. Only the loader that wrote ``layout`` (JSON) reads it."""

    frame_type: str
    layout: dict[str, Any]
    #: The date of its document, which is that of any calibration in it.
    date: np.datetime64 | None = field(default=None, compare=False)


@dataclass
class Recording:
    """One file of frames. Without spectra it is ancillary data, which any cast at the same time can use."""

    streams: list[Stream] = field(default_factory=list)
    cruise: str | None = None
    station: str | None = None
    #: What the header says. Processing reads ``lat``, ``lon``, ``wind``, ``pressure_tare`` [m],
    #: ``capped`` (the quantities whose sensors were capped, for a dark cast) and ``model`` (``hyperpro``,
    #: ``c-ops``).
    facts: dict[str, Any] = field(default_factory=dict)
    #: Frame types that the file holds and that no definition describes yet.
    undecoded: list[str] = field(default_factory=list)
    #: From ``Loader.decode``: the definitions that gave the streams.
    definitions: list[FrameDefinition] = field(default_factory=list)
    #: From ``Loader.decode``: a regular expression that matches the whole frame type of every definition that
    #: could apply to the file. A change to any other definition does not decode the file again.
    depends_on: str = ".*"


@dataclass
class Calibration:
    """One document's calibration of one instrument. It may be partial; other documents supply the rest.

    Arrays have an element for every channel of a frame, in order; NaN marks an uncalibrated one.
    With counts V and integration time t::

        value = coefficient * immersion * (V - dark - dark_rate * t) * reference_time / t
    """

    instrument: str
    date: np.datetime64 | None
    #: es, ed, eu, lu, li or lt, or else ``radiance`` or ``irradiance``.
    quantity: str | None = None
    wavelength: Floats | None = None
    #: In air, in the glossary's unit per count.
    coefficient: Floats | None = None
    #: Relative standard uncertainty (k = 1) of the coefficient.
    uncertainty: Floats | None = None
    immersion: Floats | None = None
    immersion_uncertainty: Floats | None = None
    #: The coefficient times the immersion factor, where a maker gives only that.
    water_coefficient: Floats | None = None
    #: [counts] and [counts s-1]
    dark: Floats | None = None
    dark_rate: Floats | None = None
    #: The integration time [s] for which the coefficients hold; None if the sensor has none.
    reference_time: float | None = None
    #: First and last of the blackened channels, from 0. Their mean is each frame's residual dark.
    dark_channels: tuple[int, int] | None = None
    #: For fields such as ``depth``: coefficients from the constant term up.
    polynomials: dict[str, list[float]] = field(default_factory=dict)
    #: Free text: laboratory, revision, the member of an archive.
    note: str = ""


#: The per-channel arrays of a calibration.
CHANNEL_ARRAYS = (
    "wavelength",
    "coefficient",
    "uncertainty",
    "immersion",
    "immersion_uncertainty",
    "water_coefficient",
    "dark",
    "dark_rate",
)


@dataclass
class ReferenceTable:
    """A published table. By ``kind``, its arrays are these increasing axes, and ``values`` over them:

    - ``rho``: ``wind`` [m s-1], ``solz``, ``view_zenith``, ``relaz`` (0 looking towards the sun).
    - ``f/q``: ``wavelength``, ``solz``, ``chl``, ``nadir`` (in water), ``relaz`` (likewise).
    - ``ndt``: ``lat``, ``lon`` (-180 to 180). The values are in degC, and NaN over land.
    - ``shading``: not ``values`` but the axes and variables of ``core.shading.table``, and ``lopsided``,
      which is 0 if the azimuth does not matter. Its ``name`` is the instrument's.
    - ``angular``: ``wavelength``, ``angle`` (signed). ``values``, the cosine error, and its ``uncertainty``
      have a first axis for the planes that were scanned. Its ``name`` is the instrument's.
    - ``site``: L(view) / L(nadir) over ``wavelength``, ``solz``, ``view_zenith`` (in air) and ``relaz``,
      with ``stderr`` and ``images``. Its ``name`` is the site's.
    - ``source check``: a ``day`` since 1970, and ``response`` and ``uncertainty`` by ``wavelength``.
    - ``response``: ``band`` (nominal wavelength), ``wavelength``. Its ``name`` is the sensor's.
    """

    kind: str
    name: str
    arrays: dict[str, Floats]

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.arrays)
