"""Settings of the bio-optical algorithms, of their tuning, and of the carbon inventory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ocval.common.settings import NUMBERS, SWITCH, Rule, choice, items, number, require, setting, span, whole

_VERSIONS = choice("current", "2018")


@dataclass(frozen=True)
class NoSettings:
    """For an algorithm that has no settings."""


def _terms(count: int) -> Rule:
    def convert(value: Any) -> tuple[float, ...]:
        terms = tuple(map(number(-100, 100).convert, items(value)))
        require(len(terms) == count)
        return terms

    return Rule(
        convert, f"{count} numbers from -100 to 100", ",".join(f"C{i}" for i in range(count)), NUMBERS
    )


@dataclass(frozen=True)
class OcxSettings:
    coefficients: str = setting(
        "current",
        replace(_VERSIONS, convert=lambda value: _VERSIONS.convert(str(value))),
        "Version of NASA's coefficients for OCx and the colour index: the current ones, or those of the "
        "2018 reprocessing.",
    )


@dataclass(frozen=True)
class GreenBandSettings:
    green_shift: bool = setting(
        True, SWITCH, "Convert Rrs in the green band to Rrs at 555 nm first, as NASA does."
    )


@dataclass(frozen=True)
class ColourIndexSettings(OcxSettings, GreenBandSettings):
    pass


@dataclass(frozen=True)
class LeeSettings(GreenBandSettings):
    """Each holds c0 to c4 of ``band_ratios.lee_absorption``."""

    at440_terms: tuple[float, ...] = setting(
        (-0.674, -0.531, -0.745, -1.469, 2.375),
        _terms(5),
        "Coefficients of Lee's fit of total absorption at 440 nm. The default is unverified.",
    )
    aph440_terms: tuple[float, ...] = setting(
        (-0.919, 1.037, -0.407, -3.531, 1.579),
        _terms(5),
        "Coefficients of Lee's fit of pigment absorption at 440 nm.",
    )
    ag440_terms: tuple[float, ...] = setting(
        (-1.147, -1.963, -1.01, 0.856, 1.702),
        _terms(5),
        "Coefficients of Lee's fit of gelbstoff (CDOM) absorption at 440 nm.",
    )


@dataclass(frozen=True)
class Gsm01Settings:
    fit_range: tuple[float, float] = setting(
        (406.0, 566.0), span(400, 700), "Range of wavelengths to fit [nm]."
    )
    max_misfit: float = setting(
        0.15,
        number(0, 1),
        "Largest RMS residual, as a fraction of the mean reflectance. A fit above it is flagged POOR_FIT.",
    )


@dataclass(frozen=True)
class CarderSettings:
    domain: str = setting(
        "auto",
        choice("auto", "unpackaged", "transitional", "global", "packaged", "fully-packaged"),
        "Bio-optical domain. With auto it is chosen from the sea surface temperature minus the "
        "nitrate-depletion temperature.",
    )
    domain_limits: str = setting(
        "carder1998",
        choice("carder1998", "nasa"),
        "Limits between the domains: carder1998 has three domains with sharp limits, and nasa blends four.",
    )
    sst: float | None = setting(
        None, number(-3, 45, "DEGC"), "Sea surface temperature to use for every spectrum [degC]."
    )
    ndt: float | None = setting(
        None, number(-10, 45, "DEGC"), "Nitrate-depletion temperature to use for every spectrum [degC]."
    )


@dataclass(frozen=True)
class CdomSettings(Gsm01Settings):
    ag355: float | None = setting(
        None, number(0, 100), "CDOM absorption at 355 nm to use for every spectrum [m-1]."
    )
    cdom_slope: float | None = setting(
        None,
        number(0.001, 0.05),
        "Spectral slope for extrapolating CDOM absorption to 443 nm, in place of GSM01's slope [nm-1].",
    )


@dataclass(frozen=True)
class _CalciteScreening:
    shallow_depth: float = setting(
        30.0,
        number(0, 11000, "M"),
        "Smallest water depth to accept. A result in shallower water is flagged SHALLOW [m].",
    )


@dataclass(frozen=True)
class CalciteSettings(_CalciteScreening):
    calcite_backscattering: float | None = setting(
        None,
        number(0.01, 100),
        "Specific backscattering of calcite at 546 nm, in place of the assumed 1.628 [m2 mol-1].",
    )


@dataclass(frozen=True)
class CalciteIndexSettings(_CalciteScreening):
    pic_version: str = setting(
        "2026",
        choice("2026", "2021", "pre-2021", "748", "869"),
        "Version of the colour-index formula for PIC: NASA's formula of that year, or one with a baseline "
        "that ends at 748 or 869 nm.",
    )


#: The wavelengths that are fitted [nm]. The model has no chlorophyll fluorescence, so it stops at 675 nm.
FITTED = (400.0, 675.0)

#: Pairs of a wavelength [nm] and its albedo, in order of increasing wavelength.
Albedo = tuple[tuple[float, float], ...]


def _albedo(value: Any) -> Albedo:
    flat = items(value.replace(":", ",") if isinstance(value, str) else value)
    wavelengths, albedos = map(number(200, 3000).convert, flat[::2]), map(number(0, 1).convert, flat[1::2])
    pairs = tuple(zip(wavelengths, albedos, strict=True))
    require(len(pairs) > 1 and all(one[0] < other[0] for one, other in pairwise(pairs)))
    require(pairs[0][0] <= FITTED[0] and pairs[-1][0] >= FITTED[1])
    return pairs


_ALBEDO = Rule(
    _albedo,
    "increasing wavelengths that span 400 to 675 nm, with albedos from 0 to 1, as 400:0.2,550:0.35,700:0.4",
    "NM:ALBEDO,...",
    Sequence[tuple[float, float]] | str,
)


@dataclass(frozen=True)
class ShallowSettings:
    sand_albedo: tuple[tuple[float, float], ...] | None = setting(
        None, _ALBEDO, "Albedo spectrum of the bright bottom type, in place of coral sand."
    )
    seagrass_albedo: tuple[tuple[float, float], ...] | None = setting(
        None, _ALBEDO, "Albedo spectrum of the dark bottom type, in place of eelgrass."
    )
    known_bottom: bool = setting(
        False, SWITCH, "Treat the two albedo spectra as exact, and do not fit their brightness."
    )
    rrs_noise: float = setting(
        1e-4, number(1e-7, 0.01), "Standard uncertainty of Rrs in each band over shallow water [sr-1]."
    )


@dataclass(frozen=True)
class Tunable:
    """An algorithm whose module has ``fit(spectra, chl) -> parameters``."""

    #: The published algorithm that the tuned one is compared with.
    baseline: str
    #: The largest number of ``bands`` that its ``fit`` accepts; 0 if its bands are fixed.
    max_bands: int = 0


#: Kim's index and the regression give no chlorophyll until they are tuned, so OCx is their baseline.
TUNABLE = {
    "ocx": Tunable("ocx", 6),
    "kim": Tunable("ocx", 2),
    "gsm01": Tunable("gsm01"),
    "carder": Tunable("carder"),
    "regression": Tunable("ocx", 30),
}


def _bands(value: Any) -> tuple[float, ...]:
    bands = sorted(map(number(300, 1000).convert, items(value)))
    require(len(set(bands)) == len(bands) >= 2)
    return tuple(bands)


@dataclass(frozen=True)
class Tuning:
    folds: int = setting(
        10,
        whole(2, 1000),
        "Number of cross-validation folds. A fold holds whole cruises, if there are three or more.",
    )
    seed: int = setting(0, whole(0, 2**32), "Seed of the random assignment of cruises to folds.")
    bands: tuple[float, ...] = setting(
        (),
        Rule(_bands, "two or more different wavelengths from 300 to 1000 nm", "NM,NM,...", NUMBERS),
        "Bands to use for ocx, kim and regression. In a ratio, the longest is the green band [nm].",
    )
    degree: int | None = setting(
        None,
        whole(1, 2),
        "Degree of the regression. Without it, the degree is 2 if there are 50 match-ups for each term, and"
        " otherwise 1.",
    )


def _power_law(value: Any) -> tuple[float, float]:
    factor, exponent = items(value)
    return number(1e-3, 1e4).convert(factor), number(0, 2).convert(exponent)


_POWER_LAW = Rule(
    _power_law, "a factor from 0.001 to 10000 and an exponent from 0 to 2, as A,B", "A,B", NUMBERS
)


@dataclass(frozen=True)
class InventorySettings:
    band_width: int = setting(10, whole(1, 180, "DEGREES"), "Width of the latitude bands [degrees].")
    poc_law: tuple[float, float] = setting(
        (90.0, 0.57), _POWER_LAW, "A and B in POC = A Chl^B, with POC and Chl in mg m-3."
    )
    kpar_law: tuple[float, float] | None = setting(
        None,
        _POWER_LAW,
        "A and B in Kpar = A Chl^B, with Kpar in m-1, in place of Morel's table of euphotic depth.",
    )
