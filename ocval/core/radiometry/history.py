"""Choosing, from an instrument's dated calibrations, the one that applies to a cast.

A document may give only part of what is needed, so each part is chosen on its own.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ocval.common.arrays import Floats
from ocval.common.digest import digest
from ocval.raw_records import CHANNEL_ARRAYS, Calibration

#: Each part and its attributes. A calibration gives a part if it has the first of them.
PARTS = {
    "response": ("coefficient", "uncertainty", "reference_time"),
    "wavelengths": ("wavelength",),
    "immersion": ("immersion", "immersion_uncertainty"),
    "in-water response": ("water_coefficient",),
    "dark": ("dark", "dark_rate"),
    "dark channels": ("dark_channels",),
    "fields": ("polynomials",),
}
#: Two documents that agree this closely differ only in how many digits they print. FidRadDB gives a
#: HyperOCR's coefficients to four.
_SAME, _SAME_COEFFICIENT = 1e-4, 5e-4
_SAME_CHANNEL_NM = 1.0
_UNDATED = np.datetime64("0001-01-01", "us")


@dataclass(frozen=True)
class Entry:
    """A stored calibration. Ids increase in the order of loading."""

    id: int
    #: The file that it came from, for messages.
    source: str
    source_file_id: int | None
    calibration: Calibration

    @property
    def date(self) -> np.datetime64:
        return _UNDATED if self.calibration.date is None else self.calibration.date

    @property
    def day(self) -> np.datetime64:
        day: np.datetime64 = self.date.astype("datetime64[D]")
        return day

    def __str__(self) -> str:
        return f"{self.id} ({self.source}, {'undated' if self.date == _UNDATED else self.day})"


@dataclass
class Choice:
    calibration: Calibration
    #: The ids of the entries that were used, and the parts taken from each.
    used: dict[int, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def fingerprint(self) -> str:
        """A new calibration with the same numbers does not change it."""
        return digest(vars(self.calibration) | {"date": None})


def parts_of(calibration: Calibration) -> list[str]:
    values = {part: getattr(calibration, names[0]) for part, names in PARTS.items()}
    return [part for part, value in values.items() if value is not None and len(value)]


def conflicting(entry: Entry, history: Sequence[Entry], parts: Collection[str] = PARTS) -> list[Entry]:
    """Other calibrations of the same day that disagree with this one."""

    def disagrees(other: Entry) -> bool:
        shared = set(parts_of(entry.calibration)) & set(parts_of(other.calibration)) & set(parts)
        names = [PARTS[part][0] for part in shared]
        return not all(_agree(n, getattr(entry.calibration, n), getattr(other.calibration, n)) for n in names)

    alike = [
        other for other in history if other.day == entry.day and is_measured(other) == is_measured(entry)
    ]
    return [other for other in alike if disagrees(other)]


def choose(
    history: Sequence[Entry],
    time: np.datetime64,
    *,
    in_water: bool,
    pinned: Collection[int] = (),
    interpolate: bool = False,
) -> Choice:
    """Merge the parts that apply at ``time``: the pinned ones, or else the latest before it."""
    choice = Choice(Calibration(history[0].calibration.instrument, None))
    response = _pick("response", history, time, pinned)
    for part in ("response", "wavelengths", "dark", "dark channels", "fields"):
        # A response was measured with its own document's wavelengths and dark.
        own = response if response and part in parts_of(response.calibration) else None
        if entry := own or _pick(part, history, time, pinned):
            _take(choice, entry, part, history)
    if response:
        choice.calibration.date = response.calibration.date
        if response.day > time and response.id not in pinned:
            choice.notes.append(f"{_name(response)} has no calibration before the cast; took {response}.")
        if interpolate:
            _interpolate(choice, response, history, time)
    if in_water:
        _add_immersion(choice, response, history, time, pinned)
    quantities = [entry.calibration.quantity for entry in ([response] if response else []) + list(history)]
    choice.calibration.quantity = next(filter(None, quantities), None)
    choice.notes = list(dict.fromkeys(choice.notes))
    return choice


def on_channels(calibration: Calibration, count: int, wavelengths: Floats | None) -> Calibration:
    """Match a calibration to a stream's channels, which may be fewer or more than the laboratory's."""
    arrays = {name: values for name in CHANNEL_ARRAYS if (values := getattr(calibration, name)) is not None}
    if wavelengths is None or calibration.wavelength is None or len(calibration.wavelength) == count:
        matched: dict[str, Any] = {name: _resized(values, count) for name, values in arrays.items()}
        return replace(calibration, **matched)
    gaps = np.nan_to_num(np.abs(wavelengths[:, None] - calibration.wavelength), nan=np.inf)
    nearest, found = gaps.argmin(axis=1), gaps.min(axis=1) <= _SAME_CHANNEL_NM
    matched = {name: np.where(found, values[nearest], np.nan) for name, values in arrays.items()}
    return replace(calibration, **matched)


def _name(entry: Entry) -> str:
    return entry.calibration.instrument


def is_measured(entry: Entry) -> bool:
    """Whether it is an immersion factor alone: one measured for this sensor, preferred to a class value."""
    parts = parts_of(entry.calibration)
    return "immersion" in parts and "response" not in parts


def _with_part(part: str, history: Sequence[Entry]) -> list[Entry]:
    """The entries that give this part, by day, and within a day from the least to the most preferred."""
    available = [entry for entry in history if part in parts_of(entry.calibration)]
    return sorted(available, key=lambda entry: (entry.day, entry.id))


def _pick(part: str, history: Sequence[Entry], time: np.datetime64, pinned: Collection[int]) -> Entry | None:
    available = _with_part(part, history)
    chosen = [entry for entry in available if entry.id in pinned] or available
    before = [entry for entry in chosen if entry.day <= time]
    earliest = [entry for entry in chosen if entry.day == chosen[0].day]
    if not chosen:
        return None
    # Of documents that agree, take the most complete, so that the order of loading does not matter.
    last = (before or earliest)[-1]
    agreeing = [entry for entry in chosen if entry.day == last.day and not conflicting(last, [entry], [part])]
    return max(reversed(agreeing), key=_completeness)


def _completeness(entry: Entry) -> list[int]:
    arrays = (getattr(entry.calibration, name) for name in ("coefficient", "uncertainty"))
    return [0 if values is None else int(np.isfinite(values).sum()) for values in arrays]


def _take(choice: Choice, entry: Entry, part: str, history: Sequence[Entry]) -> None:
    values = {name: getattr(entry.calibration, name) for name in PARTS[part]}
    _merge(choice, entry, values)
    choice.used.setdefault(entry.id, []).append(part)
    if others := conflicting(entry, history, [part]):
        choice.notes.append(
            f"{_name(entry)} has different calibrations of one date. Took {entry}, not "
            f"{', '.join(map(str, others))}; choose with 'ocval process --calibration ID'."
        )


def _merge(choice: Choice, entry: Entry, values: dict[str, Any]) -> None:
    """Set attributes, on the channels of the response."""
    merged = choice.calibration
    if merged.coefficient is not None:
        matched = on_channels(
            replace(entry.calibration, **values), len(merged.coefficient), merged.wavelength
        )
        values = {name: getattr(matched, name) for name in values}
    choice.calibration = replace(merged, **values)


def _interpolate(choice: Choice, before: Entry, history: Sequence[Entry], time: np.datetime64) -> None:
    """Linear in time between the calibrations before and after the cast."""
    later = [entry for entry in history if entry.day > max(time, before.day)]
    after = _pick("response", later, time, ())
    if after is None or before.calibration.date is None or before.day > time:
        choice.notes.append(f"{_name(before)} has no calibrations on both sides of the cast to interpolate.")
        return
    first = choice.calibration
    assert first.coefficient is not None
    second = on_channels(after.calibration, len(first.coefficient), first.wavelength)
    assert second.coefficient is not None
    weight = float(np.clip((time - before.date) / (after.date - before.date), 0, 1))
    later_coefficient = second.coefficient * (second.reference_time or 1) / (first.reference_time or 1)
    first.coefficient = (1 - weight) * first.coefficient + weight * later_coefficient
    if first.uncertainty is not None and second.uncertainty is not None:
        first.uncertainty = (1 - weight) * first.uncertainty + weight * second.uncertainty
    choice.used.setdefault(after.id, []).append("response")
    choice.notes.append(f"{_name(before)}: interpolated {weight:.0%} of the way from {before} to {after}.")


def _add_immersion(
    choice: Choice,
    response: Entry | None,
    history: Sequence[Entry],
    time: np.datetime64,
    pinned: Collection[int],
) -> None:
    measured = [
        entry for entry in history if is_measured(entry) and (entry.day <= time or entry.id in pinned)
    ]
    for candidates in (measured, [response] if response else [], [e for e in history if not is_measured(e)]):
        if entry := _pick("immersion", candidates, time, pinned):
            _take(choice, entry, "immersion", history)
            return
    wet = _pick("in-water response", history, time, pinned)
    if wet and (dry_ones := _with_part("response", history)):
        # The factor is the ratio of one calibration's two responses, whichever response is in use.
        dry = min(reversed(dry_ones), key=lambda entry: abs(entry.day - wet.day))
        assert dry.calibration.coefficient is not None and wet.calibration.water_coefficient is not None
        in_air = _resized(dry.calibration.coefficient, len(wet.calibration.water_coefficient))
        _merge(choice, wet, {"immersion": wet.calibration.water_coefficient / in_air})
        for entry in (wet, dry):
            choice.used.setdefault(entry.id, []).append("immersion")


def _resized(values: Floats, count: int) -> Floats:
    return np.append(values[:count], np.full(max(count - len(values), 0), np.nan))


def _agree(name: str, a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return all(_agree(key, a[key], b[key]) for key in a.keys() & b.keys())
    same = _SAME_COEFFICIENT if name == "coefficient" else _SAME
    return len(a) == len(b) and not (np.abs(np.subtract(a, b)) > same * np.abs(a)).any()
