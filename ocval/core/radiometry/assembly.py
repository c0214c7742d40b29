"""Preparing a cast for processing: calibrated frames, the role of each sensor, and measured absorption."""

import numpy as np
import pandas as pd

from ocval.common.arrays import Floats
from ocval.core.optics import water
from ocval.core.optics.earth import arc_km, unit_vectors
from ocval.core.radiometry.above_water.frames import sky_and_sea
from ocval.core.radiometry.calibration import calibrate
from ocval.core.radiometry.cast import Series, Unprocessable
from ocval.core.radiometry.history import Choice, on_channels
from ocval.core.radiometry.settings import IN_WATER, ROLES, CastSettings
from ocval.raw_records import Calibration, Stream

#: A sample farther than this from the cast is of different water.
_SAME_WATER_KM = 2.0


def calibrated_series(
    light: Stream,
    dark: Stream | None,
    chosen: Choice | None,
    role: str | None,
    settings: CastSettings,
    notes: list[str],
) -> Series:
    """Calibrate one radiometer's frames, and keep the channels that have values, in order of wavelength.

    ``chosen`` may be None only if the frames are calibrated already. ``role`` is what the sensor measured,
    such as ``lu``. Remarks on the dark are added to ``notes``.
    """
    assert light.spectra is not None
    name, count = light.instrument, light.spectra.shape[1]
    if light.calibrated:
        # Calibrated values only need the offset of a capped cast subtracted.
        calibration = Calibration(name, None, None, light.wavelengths, np.ones(count), dark=np.zeros(count))
    else:
        assert chosen is not None
        calibration = on_channels(chosen.calibration, count, light.wavelengths)
    wavelengths = light.wavelengths if calibration.wavelength is None else calibration.wavelength
    if wavelengths is None:
        raise Unprocessable(f"{name} has no wavelengths. Load its .ini file.")
    in_water = role in IN_WATER
    result = calibrate(
        light,
        calibration,
        in_water=in_water and not light.calibrated,
        darks=dark,
        match_time=settings.dark != "any",
    )
    if dark and not dark.shutter:
        notes += _capped_notes(light, dark)
    elif not (light.calibrated or dark) and calibration.dark_channels is None:
        fix = "" if calibration.dark_rate is None else " Load its .ini file, or it may be 3 % off."
        notes.append(f"{name} has no shutter frames; its dark is from {result.dark} alone.{fix}")
    usable = np.flatnonzero(np.isfinite(wavelengths) & np.isfinite(result.values).any(axis=0))
    if not len(usable):
        raise Unprocessable(f"No channel of {name} has a value. Check that the calibration is this sensor's.")
    usable = usable[np.argsort(wavelengths[usable])]

    def relative(stated: Floats | None, percent: float) -> Floats:
        return np.nan_to_num(np.full(count, np.nan) if stated is None else stated, nan=percent / 100)[usable]

    return Series(
        instrument=name,
        quantity=role or "",
        time=light.time,
        wavelengths=wavelengths[usable],
        values=result.values[:, usable],
        saturated=light.spectra[:, usable] >= (light.full_scale or np.inf),
        u_calibration=relative(calibration.uncertainty, settings.calibration_uncertainty),
        u_immersion=relative(calibration.immersion_uncertainty, settings.immersion_uncertainty) * in_water,
        u_dark=result.u_dark[usable],
        fields=light.fields,
    )


def _capped_notes(light: Stream, capped: Stream) -> list[str]:
    """A capped sensor changes to its longest integration time, at which its dark signal is highest."""
    notes = [f"The dark of {light.instrument} is from a capped cast."]
    lit, dark = (stream.fields.get("integration_time") for stream in (light, capped))
    if lit is not None and dark is not None and not np.isin(lit, dark).all():
        notes.append(
            f"The capped cast lacks some of the integration times of {light.instrument}, so the dark "
            "may be far off. Shutter frames are safer."
        )
    return notes


def assign_li_and_lt(series: list[Series], notes: list[str]) -> None:
    """Decide which radiance sensor saw the sky (Li) and which the sea (Lt), if the files do not say."""
    unknown = [one for one in series if one.quantity == "radiance"]
    missing = [role for role in ("li", "lt") if all(one.quantity != role for one in series)]
    if len(unknown) == len(missing) == 2:
        sky, sea = sky_and_sea(*unknown)
        sky.quantity, sea.quantity = missing
        notes.append(
            f"By their spectra, {sky.instrument} saw the sky (Li) and {sea.instrument} the sea (Lt); "
            "--role overrides that."
        )
    elif len(unknown) == len(missing) == 1:
        unknown[0].quantity = missing[0]
    elif len(unknown) == 1:
        deck = "" if any(one.quantity == "es" for one in series) else ", and so is the irradiance sensor (Es)"
        raise Unprocessable(
            f"{unknown[0].instrument} is the only radiance sensor: the other of Li and Lt is missing{deck}. "
            "Load the rest of the cast's files."
        )
    if unclear := [one.instrument for one in series if one.quantity not in ROLES]:
        raise Unprocessable(
            f"What {', '.join(unclear)} saw cannot be told. "
            f"Say it with --role NAME=ROLE or, if the files are of "
            "two systems, load each under its own --cruise."
        )


def samples_near(samples: pd.DataFrame, place: Floats) -> pd.DataFrame:
    """The samples whose ``lat`` and ``lon`` are near ``place``, a unit vector."""
    return samples[arc_km(unit_vectors(samples["lat"], samples["lon"]), place) <= _SAME_WATER_KM]


def total_absorption(samples: pd.DataFrame) -> tuple[Floats, Floats] | None:
    """Wavelengths [nm] and total absorption [m-1].

    It is the first that was measured of: a; agp + a_water; ap + ag + a_water. ``samples`` has the columns
    ``quantity, wavelength, value``.
    """
    spectra = {name: rows.groupby("wavelength")["value"].mean() for name, rows in samples.groupby("quantity")}
    for parts in (["a"], ["agp"], ["ap", "ag"]):
        if all(name in spectra for name in parts):
            nm = spectra[parts[0]].index.to_numpy()
            total = sum(np.interp(nm, spectra[name].index, spectra[name], np.nan, np.nan) for name in parts)
            total = np.asarray(total + (0 if parts == ["a"] else water.absorption(nm)))
            return (nm[np.isfinite(total)], total[np.isfinite(total)]) if np.isfinite(total).any() else None
    return None
