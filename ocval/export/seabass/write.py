"""Measurements as SeaBASS files."""

import logging
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ocval.common.files import refuse_overwriting, write_atomically
from ocval.common.notice import Notice
from ocval.common.quantities import GLOSSARY
from ocval.errors import OcvalError
from ocval.export.seabass import header as headers
from ocval.export.seabass import rules
from ocval.export.seabass.table import LIMITS, MISSING, has_flag, tabulate
from ocval.records import UNFIT, Flag
from ocval.store.lineage.evidence import Evidence

_log = logging.getLogger(__name__)

#: A target with one of these endings is a file, and any other a folder.
_FILE_SUFFIXES = (".sb", ".txt", ".dat", ".csv", ".sub", ".seabass")
#: If a sample's file states no data type, it gets the first type here for which it has a quantity.
_TYPICAL_QUANTITIES = {
    "cast": ("ed", "eu", "lu", "kd", "kl", "ku", "bb", "bbp"),
    "above_water": ("rrs", "lw", "nlw", "lwnex", "lt", "li", "es"),
    "scan": ("ap", "ad", "ag", "aph"),
    "pigment": tuple(q.name for q in GLOSSARY if q.concentration and q.name not in ("pic", "poc", "spm")),
    "bottle": ("pic", "poc", "spm"),
    "sunphoto": ("aot",),
}
_SPREADSHEET_FORMULA = re.compile(r'([,;\t]\s*"?)(=|@|[+-](?=[A-Za-z(]))')


def write_seabass(
    values: pd.DataFrame,
    evidence: Evidence,
    target: Path,
    given: Mapping[str, str],
    force: bool,
    notice: Notice | None = None,
) -> list[Path]:
    """Write one file or, if the target is a folder, one for each cruise and kind of data."""
    values = _without_unfit(values)
    values = values.assign(data_type=given.get("data_type") or _data_types(values, evidence))
    single = target.suffix.lower() in _FILE_SUFFIXES and not target.is_dir()
    parts = {target: values} if single else _parts(values, target)
    refuse_overwriting(parts, force)
    missing_headers: Counter[str] = Counter()
    for path, own in parts.items():
        text, absent = _compose(own, evidence, path.name, given, notice)
        write_atomically(path, text.encode())
        missing_headers.update(absent)
    if missing_headers:
        named = [
            key if n == len(parts) else f"{key} ({n} of {len(parts)} files)"
            for key, n in missing_headers.items()
        ]
        _log.warning(
            "Fill in before submitting, with --header KEY=VALUE or --headers FILE: %s.", ", ".join(named)
        )
    _warn_of_gaps(values.drop_duplicates("observation"), single)
    return list(parts)


def _without_unfit(values: pd.DataFrame) -> pd.DataFrame:
    unfit = has_flag(values, *UNFIT)
    reasons = ", ".join(f"{n} {flag}" for flag in UNFIT if (n := has_flag(values[unfit], flag).sum()))
    if unfit.all():
        raise OcvalError(f"Every value is flagged as unfit ({reasons}), so there is nothing to submit.")
    if unfit.any():
        _log.warning("Left out %d of %d values, flagged as unfit: %s.", unfit.sum(), len(values), reasons)
    return values[~unfit]


def _warn_of_gaps(samples: pd.DataFrame, single: bool) -> None:
    for column, name in (("time", "date"), ("lat", "position")):
        if lacking := samples[column].isna().sum():
            _log.warning("%d of %d samples have no %s, which SeaBASS requires.", lacking, len(samples), name)
    if not single:
        return
    advice = "Export to a folder to give them a file of their own."
    if samples["depth"].isna().nunique() > 1:
        _log.warning("Some samples have no depth, which SeaBASS requires of every row. %s", advice)
    if has_flag(samples.dropna(subset="time"), Flag.NO_TIME).nunique() > 1:
        _log.warning("Samples with no time of day are written at 00:00:00, marked no_time. %s", advice)
    if samples["cruise"].nunique() > 1:
        _log.warning("SeaBASS takes one cruise in a file. Export to a folder to separate them.")


def _data_types(values: pd.DataFrame, evidence: Evidence) -> pd.Series:
    stated = evidence.inputs.set_index("id")["header"].map(lambda h: str(h.get("data_type")).lower())
    types = values["file"].map(stated[stated.isin(rules.DATA_TYPES)]).astype(object)
    made = values["cast"].notna()
    types[made] = values["method"][made].eq("profile").map({True: "cast", False: "above_water"})
    for name, quantities in _TYPICAL_QUANTITIES.items():
        typical = values["observation"][values["quantity"].isin(quantities)]
        types[types.isna() & values["observation"].isin(typical)] = name
    return types.fillna(values["bottle"].notna().map({True: "bottle", False: "cast"})).astype("str")


def _parts(values: pd.DataFrame, folder: Path) -> dict[Path, pd.DataFrame]:
    """Split the values into files, so that each file's header is true of all its rows."""
    no_depth = values["depth"].isna()
    keys = [
        values["cruise"].fillna("no_cruise"),
        values["data_type"],
        values["method"].where(values["cast"].notna(), ""),
        has_flag(values, Flag.NO_TIME)
        .map({True: "date_only", False: ""})
        .mask(values["time"].isna(), "no_date"),
        (no_depth & values["depth"].notna().any()).map({True: "no_depth", False: ""}),
        values["simulated"].map({True: "SIMULATED", False: ""}),
    ]
    parts, seen = {}, Counter[str]()
    for words, own in values.groupby(keys, dropna=False):
        stem = "_".join(re.sub(r"[^A-Za-z0-9-]+", "_", str(word))[:80] for word in words if word).lstrip("_-")
        seen[stem.lower()] += 1
        copy = seen[stem.lower()]
        parts[folder / (f"{stem}.sb" if copy == 1 else f"{stem}.{copy}.sb")] = own
    return parts


def _compose(
    values: pd.DataFrame, evidence: Evidence, name: str, given: Mapping[str, str], notice: Notice | None
) -> tuple[str, list[str]]:
    """The file's text, and the headers that the user must still give."""
    table, samples = tabulate(values), values.drop_duplicates("observation")
    processed, processing_comments = headers.processing(samples, evidence)
    carried = headers.carried(values, evidence)
    header = (
        dict.fromkeys(rules.REQUIRED_HEADERS, headers.NA) | carried | processed | headers.computed(samples)
    )
    header |= {
        "data_file_name": re.sub(r"\s", "_", name),
        "data_type": samples["data_type"].mode()[0],
        **given,
    }
    needed = list(rules.NAMING_HEADERS)
    if "depth" in table.cells:
        header.pop("measurement_depth", None)
    elif header["data_type"] not in rules.DATA_TYPES_IN_AIR:
        header.setdefault("measurement_depth", headers.NA)
        needed.append("measurement_depth")
    if values["simulated"].any():
        header["data_status"] = "simulated"
    header |= {f"{flag}_limit": fill for flag, fill in LIMITS.items() if has_flag(values, flag).any()}
    layout = dict(
        zip(
            rules.LAYOUT_HEADERS,
            [MISSING, "comma", ",".join(table.cells), ",".join(table.units)],
            strict=True,
        )
    )
    comments = [
        *([str(notice)] if notice else []),
        *headers.origin(values, evidence),
        *processing_comments,
        *table.notes,
    ]
    lines = [
        "/begin_header",
        *(f"/{key}={value}" for key, value in header.items() if key not in layout),
        *(f"! {' '.join(comment.split())}".rstrip() for comment in comments),
        *(f"/{key}={value}" for key, value in layout.items()),
        "/end_header",
    ]
    lines = [
        _SPREADSHEET_FORMULA.sub(lambda match: f"{match[1]}%{ord(match[2]):02X}", line) for line in lines
    ]
    lines += map(",".join, table.cells.to_numpy())
    return "\n".join(lines) + "\n", [key for key in needed if headers.is_absent(header[key])]
