"""The algorithms by name. This module imports nothing heavy, because ``ocval --help`` reads it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ocval.common.settings import build
from ocval.core.biooptics.settings import (
    CalciteIndexSettings,
    CalciteSettings,
    CarderSettings,
    CdomSettings,
    ColourIndexSettings,
    GreenBandSettings,
    Gsm01Settings,
    LeeSettings,
    NoSettings,
    OcxSettings,
    ShallowSettings,
)

if TYPE_CHECKING:
    from ocval.core.biooptics.algorithm import Retrieval, Spectra


@dataclass(frozen=True)
class Algorithm:
    #: One line, for the command's help.
    purpose: str
    #: ``module:function`` within this package. It is imported when it runs, and a test resolves each one.
    function: str
    #: A group of settings, from a module that imports nothing heavy.
    settings: Any = NoSettings

    def load_module(self) -> ModuleType:
        return import_module(f"{__package__}.{self.function.partition(':')[0]}")

    def __call__(
        self, spectra: Spectra, settings: Mapping[str, Any], parameters: Mapping[str, Any] | None = None
    ) -> Retrieval:
        retrieve = getattr(self.load_module(), self.function.partition(":")[2])
        result: Retrieval = retrieve(spectra, build(self.settings, settings), parameters)
        return result


ALGORITHMS: dict[str, Algorithm] = {
    "ocx": Algorithm("Chlorophyll from the blue-to-green ratio (OC3, OC4).", "ocx:retrieve", OcxSettings),
    "ci": Algorithm(
        "Chlorophyll in clear water, by the colour index.", "colour_index:retrieve", ColourIndexSettings
    ),
    "oci": Algorithm(
        "NASA's chlor_a, which blends ci and ocx.", "colour_index:retrieve_blend", ColourIndexSettings
    ),
    "czcs": Algorithm("Pigment by the CZCS power law.", "band_ratios:retrieve_czcs"),
    "kd490": Algorithm("Diffuse attenuation at 490 nm (KD2).", "band_ratios:retrieve_kd490"),
    "poc": Algorithm("Particulate organic carbon (Stramski).", "band_ratios:retrieve_poc", GreenBandSettings),
    "kim": Algorithm("Kim's index, and chlorophyll with a tuned set.", "kim:retrieve"),
    "lee": Algorithm(
        "Total, pigment and gelbstoff absorption at 440 nm.", "band_ratios:retrieve_lee", LeeSettings
    ),
    "calcite": Algorithm("PIC, coccoliths and pigment from two bands.", "calcite:two_band", CalciteSettings),
    "calcite-ci": Algorithm("PIC by the colour index.", "calcite:colour_index", CalciteIndexSettings),
    "shallow": Algorithm(
        "Depth, bottom type and water properties by Lee's model.", "shallow:retrieve", ShallowSettings
    ),
    "gsm01": Algorithm("Chlorophyll, CDM and backscattering by GSM01.", "gsm01:retrieve", Gsm01Settings),
    "carder": Algorithm("Carder's chlorophyll and absorption, by domain.", "carder:retrieve", CarderSettings),
    "cdom": Algorithm("CDOM extrapolated from 355 to 443 nm, and its slope.", "cdom:retrieve", CdomSettings),
    "regression": Algorithm("Chlorophyll from all bands; needs a tuned set.", "regression:retrieve"),
}
#: These read the temperature, water depth or CDOM that was measured with a spectrum.
USING_CONDITIONS = ("calcite", "calcite-ci", "carder", "cdom")
