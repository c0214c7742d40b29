"""An atmospheric correction with its settings, ready to run on pixels from anywhere."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ocval.common.progress import Progress, silent
from ocval.common.simulated import MARK
from ocval.core.atmosphere import toa
from ocval.core.atmosphere.dust import matching, nir_ratio
from ocval.core.atmosphere.dust.candidates import ILLUSTRATIVE, DustModel
from ocval.core.atmosphere.settings import SoaSettings, ToaSettings
from ocval.core.atmosphere.soa import correction, tables
from ocval.core.atmosphere.toa import Pixels
from ocval.core.biooptics import gsm01
from ocval.core.biooptics.algorithm import Output, Retrieval, override
from ocval.errors import InputError, UsageError
from ocval.records import Granule
from ocval.store.db.database import Store
from ocval.store.queries import gains
from ocval.workflows.correct.dust_candidates import read_candidates
from ocval.workflows.retrieve import methods

_METHODS: dict[str, Callable[..., correction.Correction]] = {
    "soa": correction.correct,
    "dust": matching.correct,
    "nir-ratio": nir_ratio.correct,
}
#: Each product's quantity, wavelength and unit in the store, in the order of the columns.
_SPECTRA = {"trhow": "1", "rrs": "sr-1"}
_PRODUCTS = {
    "chl": ("chl", None, "mg m-3"),
    "acdm443": ("adg", 443, "m-1"),
    "bbp443": ("bbp", 443, "m-1"),
    "tau865": ("aot", 865, "1"),
    "nu": ("junge_exponent", None, "1"),
    "mr": ("real_refractive_index", None, "1"),
    "mi": ("imaginary_refractive_index", None, "1"),
    "omega0": ("single_scattering_albedo", 865, "1"),
    "residual": ("residual", None, "1"),
    "blue_unc": ("blue_uncertainty", None, "1"),
}
#: Above this wavelength the water is dark enough that the aerosol can be measured [nm].
_NEAR_INFRARED = 700.0


@dataclass(frozen=True)
class Corrector:
    """It holds only plain data and has no side effects, so it can be sent to another process."""

    #: The name of its results: the method, then any file of candidates and any parameter set.
    name: str
    shared: ToaSettings
    settings: SoaSettings
    #: Of GSM01; None for the published set.
    parameters: gsm01.Gsm01Parameters | None = None
    #: The aerosols among which ``dust`` chooses; empty for the other methods.
    candidates: tuple[DustModel, ...] = ()
    #: The store's vicarious gains, and when the pixels were seen, if that is known.
    gain_sets: tuple[gains.StoredGains, ...] = ()
    time: datetime | None = None
    #: The parameters were tuned on simulated data.
    simulated: bool = False

    def on(self, granule: Granule) -> Corrector:
        return replace(self, time=pd.Timestamp(granule.start_time).to_pydatetime(warn=False))

    def gain_set(self, sensor: str | None) -> gains.StoredGains | None:
        asked = self.shared.gains_date
        return gains.in_force(self.gain_sets, sensor, datetime.fromisoformat(asked) if asked else self.time)

    def __call__(self, pixels: Pixels, progress: Progress = silent) -> Retrieval:
        if (pixels.wavelengths > _NEAR_INFRARED).sum() < 2:
            last = pixels.wavelengths[-1]
            cause = f"the bands end at {last:g} nm, and the aerosol needs two in the near infrared"
            raise InputError(cause, "Give bands such as 765 and 865 nm too")
        calibrated, remarks = self._with_gains(pixels)
        rhorc = toa.rayleigh_corrected(pixels, calibrated)
        correct, angles = _METHODS[self.shared.method], (pixels.solz, pixels.senz, pixels.relaz)
        own = {"candidates": self.candidates} if self.candidates else {}
        found = correct(pixels.wavelengths, rhorc, *angles, self.settings, self.parameters, progress, **own)
        notes = [*remarks, *toa.assumptions(pixels, self.shared)]
        if unused := [f"{band:g}" for band in pixels.wavelengths if band not in found.wavelengths]:
            notes.append(f"The bands at {', '.join(unused)} nm are left out, for their gases or their range")
        if self.candidates == ILLUSTRATIVE:
            notes.append("The built-in dust candidates are illustrative; give your own with --candidates")
        if self.simulated:
            notes.append(f"The parameters of {self.name} are {MARK}")
        flags = found.flags | toa.flags(pixels, rhorc, self.shared)
        if self.shared.method == "soa":
            flags[found.mi >= 0.99 * tables.MI[-1]] |= toa.MI_AT_LIMIT
        return Retrieval(_outputs(found), flags, notes)

    def _with_gains(self, pixels: Pixels) -> tuple[ToaSettings, list[str]]:
        """Return the settings with the recorded gains that apply, and notes about those gains."""
        if pixels.quantity != "rhot" or not self.gain_sets:
            return self.shared, []
        if pixels.sensor is None:
            return self.shared, ["The store's vicarious gains are not applied; name the sensor with --sensor"]
        if (due := self.gain_set(pixels.sensor)) is None:
            return self.shared, []
        own = tuple((band, gain) for band, gain in due.gains if pixels.band(band) is not None)
        listed = ", ".join(f"{band:g}={gain:.4f}" for band, gain in own)
        origin = f"set {due.id}, {MARK}" if due.simulated else f"set {due.id}"
        notes = [
            f"The vicarious gains of {due.sensor} ({origin}) are applied: {listed}; "
            f"--no-stored-gains omits them"
        ]
        if due.date and not (self.time or self.shared.gains_date):
            notes.append("The input has no date, so the latest gains are taken; --gains-date chooses others")
        return replace(self.shared, gains=own), notes

    def record(self) -> dict[str, Any]:
        """All that is needed to run it again, as plain JSON values."""
        values = asdict(self)
        del values["gain_sets"], values["time"], values["simulated"]
        return dict(json.loads(json.dumps(values.pop("shared") | values.pop("settings") | values)))


def resolve(
    store: Store,
    shared: ToaSettings,
    settings: SoaSettings,
    parameters: str | None = None,
    path: Path | None = None,
) -> Corrector:
    """``parameters`` is a stored set for GSM01, or a file. ``path`` is a file of dust candidates."""
    if path and shared.method != "dust":
        raise UsageError("--candidates goes with --method dust.")
    candidates = read_candidates(path) if shared.method == "dust" else ()
    names, tuned, simulated = [shared.method, *([path.stem] if path else [])], None, False
    if parameters:
        chosen = methods.resolve(store, "gsm01", {}, parameters)
        names.append(chosen.name.removeprefix("gsm01:"))
        tuned, simulated = override(gsm01.PUBLISHED, chosen.parameters), chosen.simulated
    recorded: tuple[gains.StoredGains, ...] = ()
    if shared.stored_gains and not shared.gains and store.exists():
        with store.reading() as connection:
            recorded = gains.current(connection)
    return Corrector(":".join(names), shared, settings, tuned, candidates, recorded, simulated=simulated)


def _outputs(found: correction.Correction) -> dict[str, Output]:
    spectra = {
        f"{quantity}_{band:g}": Output(quantity, float(band), unit, getattr(found, quantity)[:, at])
        for quantity, unit in _SPECTRA.items()
        for at, band in enumerate(found.wavelengths)
    }
    return spectra | {name: Output(*stored, getattr(found, name)) for name, stored in _PRODUCTS.items()}
