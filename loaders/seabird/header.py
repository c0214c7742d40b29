"""The header that Sea-Bird's CTD software writes, with the lines that the operator typed into it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

from ocval.errors import InputError

from ..text.places import parse_degrees
from ..text.table import shown

_TYPED_LINE = re.compile(r"([^:=]*)[:=](.*)|((?i:cruise|station|cast|latitude|longitude|lat|lon))\s(.*)")
#: The keys that operators type for each name, without case, punctuation and words such as "number".
_TYPED_KEYS = {
    "cruise": ("cruise", "voyage", "expedition", "campaign", "survey"),
    "station": ("station", "stn", "sta", "site"),
    "cast": ("cast", "ctd cast", "consecutive cast", "seq", "profile"),
    "lat": ("latitude", "lat", "start latitude", "start lat"),
    "lon": ("longitude", "lon", "long", "start longitude", "start lon"),
}
_FILLER = re.compile(r"\(.*?\)|\[.*?\]|\b(?:number|num|nr|no|id|name)\b|[^a-z]")
#: A number in a file's name counts only after a word that identifies it. Longer numbers may be dates.
_IN_FILE_NAME = {
    "station": re.compile(r"(?<![a-z])(?:(?:station|stn|sta)[-_ ]?|(?<=_)s)(\d{1,4})(?!\d)", re.IGNORECASE),
    "cast": re.compile(r"(?<![a-z])(?:cast|ctd)[-_ ]?(0?\d{1,3})(?!\d)", re.IGNORECASE),
    "cruise": re.compile(
        r"^(?!st|cast|ctd|sbe)([a-z]{2,4}\d{2,7}[a-z]?)[-_ ](?:.*[-_ ])?(?:cast|ctd)[-_ ]?\d", re.IGNORECASE
    ),
}
_MODEL = re.compile(r"SBE ?(\d+)", re.IGNORECASE)
_PROFILERS = ("9", "911", "17", "19", "25", "49")
_THERMOSALINOGRAPHS = ("21", "45")


@dataclass
class SeabirdHeader:
    """Keys are in lower case."""

    #: The instrument's number, such as ``9`` for an SBE 9.
    model: str = ""
    #: The software's ``key = value`` lines, and the line number of each.
    keys: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    #: The operator's ``**`` lines, and those of them that have a known meaning.
    comments: list[str] = field(default_factory=list)
    typed: dict[str, str] = field(default_factory=dict)
    #: Number of lines.
    length: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def profiler(self) -> bool:
        return self.model in _PROFILERS

    @property
    def thermosalinograph(self) -> bool:
        return self.model in _THERMOSALINOGRAPHS

    def number(self, key: str, default: float) -> float:
        try:
            return float(self.keys.get(key, default))
        except ValueError:
            raise self.error(key, "which is not a number") from None

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{key} is {shown(self.keys[key])}, {cause}", "Correct it", line=self.lines[key])


def parse_header(lines: Iterable[str]) -> SeabirdHeader:
    header = SeabirdHeader()
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and line[0] not in "*#":
            break
        header.length = number
        if line.upper().startswith("*END*"):
            break
        if line.startswith("**"):
            header.comments.append(line.lstrip("* \t"))
        elif "=" in line and "<" not in line:
            key, _, value = line[1:].partition("=")
            key = " ".join(key.lower().split())
            header.keys[key], header.lines[key] = value.strip(), number
        elif not header.model and (model := _MODEL.search(line)):
            header.model = model[1]
    header.typed = _typed(header.comments)
    return header


def _typed(comments: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for match in filter(None, map(_TYPED_LINE.fullmatch, comments)):
        key, value = match[1] or match[3] or "", (match[2] or match[4] or "").strip()
        if value:
            found.setdefault(" ".join(_FILLER.sub(" ", key.lower().replace("_", " ")).split()), value)
    return {
        name: found[known[0]]
        for name, keys in _TYPED_KEYS.items()
        if (known := [key for key in keys if key in found])
    }


def names(header: SeabirdHeader, file_name: str) -> dict[str, str]:
    """Return the cruise, station and cast, where the header or the file's name gives them."""
    # The raw file's name is the same in every file made from it, whatever those are called.
    raw = PureWindowsPath(header.keys.get("filename", "")).stem
    stems = [stem for stem in (raw, PureWindowsPath(file_name.removesuffix(".gz")).stem) if stem]
    found = {name: header.typed[name] for name in _IN_FILE_NAME if name in header.typed}
    for name, pattern in _IN_FILE_NAME.items():
        match = next(filter(None, map(pattern.search, stems)), None)
        if match and name not in found:
            found[name] = match[1]
            header.warnings.append(f"The {name}, {match[1]}, is taken from the file name {match.string}")
        elif match and found[name].isdecimal() and found[name].lstrip("0") != match[1].lstrip("0"):
            header.warnings.append(
                f"The header's {name}, {found[name]}, is used, though the file name says {match[1]}"
            )
    if "cast" not in found and header.profiler and stems:
        found["cast"] = stems[0]
        header.warnings.append(
            f"No cast number is given, so the cast is called {stems[0]}; a line '** Cast: 12' would give one"
        )
    return found


def position(header: SeabirdHeader) -> tuple[float, float]:
    """Return the position from the GPS, or else as the operator typed it; NaN if neither can be read."""
    for texts in (
        (header.keys.get("nmea latitude", ""), header.keys.get("nmea longitude", "")),
        (header.typed.get("lat", ""), header.typed.get("lon", "")),
    ):
        lat, lon = _degrees(texts[0], "ns"), _degrees(texts[1], "ew")
        # A GPS with no fix gives 0, 0.
        if abs(lat) <= 90 and -180 <= lon <= 360 and (lat or lon):
            return lat, lon
        if any(re.search("[1-9]", text) for text in texts):
            header.warnings.append(
                f"The position {shown(texts[0])}, {shown(texts[1])} is not used: write it as 41 12.5 N"
            )
    return math.nan, math.nan


def _degrees(text: str, hemispheres: str) -> float:
    # With minutes but no letter or sign, the hemisphere may have been omitted, so it is unknown.
    if re.fullmatch(r"\d+[^\w.,]+\d[\W\d]*", text):
        return math.nan
    try:
        return parse_degrees(text, hemispheres)
    except ValueError:
        return math.nan
