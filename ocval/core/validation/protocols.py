"""Match-up protocols: the thresholds that decide which comparisons count."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from ocval.common.settings import (
    NUMBERS,
    SWITCH,
    TEXT,
    Rule,
    check,
    choice,
    each,
    flag_of,
    items,
    number,
    require,
    setting,
    span,
    whole,
)
from ocval.errors import UsageError

MAX_BOX = 25
MAX_HOURS = 24 * 31

# fmt: off
_NASA_FLAGS = ("ATMFAIL", "LAND", "HIGLINT", "HILT", "HISATZEN", "STRAYLIGHT", "CLDICE", "HISOLZEN",
               "LOWLW", "NAVWARN", "NAVFAIL", "FILTER")
_OLCI_FLAGS = ("CLOUD", "CLOUD_AMBIGUOUS", "CLOUD_MARGIN", "INVALID", "COSMETIC", "SATURATED", "SUSPECT",
               "HIGHGLINT", "SNOW_ICE", "AC_FAIL", "WHITECAPS", "ADJAC",
               *(f"RWNEG_O{band}" for band in range(2, 9)))
# fmt: on


def _odd(value: Any) -> int:
    side: int = whole(1, MAX_BOX).convert(value)
    require(side % 2 == 1)
    return side


_BOX = Rule(_odd, f"an odd number of pixels up to {MAX_BOX}", "PIXELS", int)
FLAG_NAMES = Rule(
    lambda value: tuple(name.upper() for name in items(value)),
    "a list of flag names",
    "A,B",
    str | Sequence[str],
)
_BANDS = Rule(
    lambda value: span(0).convert(value) if items(value) else (),
    "two increasing wavelengths, or none",
    "NM,NM",
    NUMBERS,
)
_CENTRE = choice("mean", "median")


@dataclass(frozen=True)
class Protocol:
    """The settings of ``match``. The defaults are those of Bailey and Werdell (2006)."""

    name: str = setting("bailey-werdell", TEXT, "Name of the protocol in the results.", heading="Protocol")
    box: int = setting(5, _BOX, "Side of the pixel box; an odd number [pixels].")
    max_hours: float = setting(
        3.0, number(0, MAX_HOURS, "HOURS"), "Longest time between sample and overpass to accept [hours]."
    )
    flags: tuple[str, ...] = setting(
        _NASA_FLAGS, FLAG_NAMES, "Flags that make a pixel invalid.", heading="Valid pixels and geometry"
    )
    min_valid_fraction: float = setting(
        0.5, number(0, 1, "SHARE"), "Smallest fraction of the box's non-land pixels that must be valid."
    )
    min_valid_pixels: int = setting(5, whole(1), "Smallest number of valid pixels in the box.")
    max_solar_zenith: float = setting(
        75.0, number(0, 180, "DEGREES"), "Largest solar zenith angle to accept [degrees]."
    )
    max_sensor_zenith: float = setting(
        60.0, number(0, 90, "DEGREES"), "Largest sensor zenith angle to accept [degrees]."
    )
    outlier_centre: str = setting(
        "median",
        _CENTRE,
        "The statistic from which the distance of an outlier is measured.",
        heading="Averaging and uniformity of the box",
    )
    outlier_sigma: float = setting(
        1.5, number(1), "Number of standard deviations beyond which a pixel is an outlier."
    )
    average: str = setting("mean", _CENTRE, "How to average the pixels that are not outliers.")
    max_cv: float = setting(
        0.15,
        number(0),
        "Largest coefficient of variation (CV) of the box to accept, as the median over bands.",
    )
    cv_rrs_range: tuple[float, ...] = setting(
        (405.0, 570.0), _BANDS, "Range of the Rrs bands that are used for the CV [nm]."
    )
    cv_aot_range: tuple[float, ...] = setting(
        (860.0, 900.0), _BANDS, "Range of the aerosol optical thickness bands that are used for the CV [nm]."
    )
    band_tolerance: float = setting(
        5.0,
        number(0, metavar="NM"),
        "Largest difference in wavelength between an in-situ band and the sensor's band [nm].",
        heading="In-situ samples",
    )
    max_depth: float = setting(
        10.0, number(0, metavar="METRES"), "Largest depth at which a sample represents the surface [m]."
    )
    surface: str = setting(
        "weighted",
        choice("weighted", "shallowest"),
        "How to get one concentration from a profile: the optically weighted mean, or the shallowest sample.",
    )
    date_only: bool = setting(
        False, SWITCH, "Match samples that have no time of day with the overpasses of their day."
    )

    def override(self, changes: Mapping[str, Any]) -> Protocol:
        """Return a copy with other settings, or raise ``UsageError`` naming the one that is wrong."""
        changes = check(changes, Protocol)
        changed = replace(self, **changes)
        if changed.min_valid_pixels > changed.box**2 and "min_valid_pixels" not in changes:
            changed = replace(changed, min_valid_pixels=changed.box**2 // 2 + 1)
        if changed.min_valid_pixels > changed.box**2:
            raise UsageError(f"min_valid_pixels is more than the {changed.box**2} pixels of the box.")
        if changed != self and "name" not in changes and not self.name.endswith(_MODIFIED):
            changed = replace(changed, name=self.name + _MODIFIED)
        return changed

    def settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def as_options(self) -> str:
        """The options of ``match`` that give this protocol."""
        base = PROTOCOLS.get(self.name.removesuffix(_MODIFIED), Protocol())
        changed = {name: value for name, value in self.settings().items() if value != getattr(base, name)}
        if self.name.endswith(_MODIFIED) and base.name in self.name:
            del changed["name"]
        words = [] if base == Protocol() and changed else ["--protocol", base.name]
        for name, value in changed.items():
            if isinstance(value, bool):
                words.append(flag_of(name if value else f"no_{name}"))
            else:
                parts = (f"{part:g}" if isinstance(part, float) else str(part) for part in each(value))
                words += [flag_of(name), ",".join(parts)]
        return shlex.join(words).replace("'", '"')


_MODIFIED = " (modified)"

PROTOCOLS = {
    protocol.name: protocol
    for protocol in (
        Protocol(),
        # The hour, the zenith angles and the median are UNVERIFIED; see docs/methods/matching.md.
        # It has NASA's flags as well as OLCI's, so that the protocol can screen either kind of granule.
        Protocol(
            name="eumetsat",
            max_hours=1.0,
            flags=_OLCI_FLAGS + _NASA_FLAGS,
            min_valid_pixels=13,
            max_solar_zenith=70.0,
            outlier_centre="mean",
            average="median",
            max_cv=0.2,
            cv_rrs_range=(545.0, 565.0),
            cv_aot_range=(),
        ),
    )
}

#: Flags that a protocol may name although no loaded granule defines them.
STANDARD_FLAGS = frozenset(_NASA_FLAGS + _OLCI_FLAGS)
