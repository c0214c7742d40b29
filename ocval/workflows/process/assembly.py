"""From a plan to a calibrated cast: read the frames, calibrate them, and join the other data by time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ocval.common.arrays import Floats, Times
from ocval.core.optics.earth import arc_km, unit_vectors
from ocval.core.radiometry.assembly import assign_li_and_lt, calibrated_series, samples_near, total_absorption
from ocval.core.radiometry.calibration import apply_polynomials, correct_cosine
from ocval.core.radiometry.cast import CalibratedCast, Series, Track, Unprocessable
from ocval.raw_records import Stream
from ocval.store.db.database import Connection
from ocval.store.write import recordings
from ocval.store.write.processings import Origin
from ocval.store.write.recordings import StoredStream
from ocval.workflows.process.plan import ANCILLARY_WINDOW, Plan

_MAX_GAP_SECONDS = ANCILLARY_WINDOW.total_seconds()
#: An ancillary record farther than this from the cast is from another ship.
_SAME_SHIP_KM = 30.0
_ATTITUDE = ("pitch", "roll", "tilt", "depth")


@dataclass
class Assembled:
    cast: CalibratedCast
    origin: Origin


def read_frames(connection: Connection, plan: Plan) -> dict[int, Stream]:
    """All that ``assemble`` needs from the store, by the stream's key."""
    needed = {stored.id: stored for stored in (*plan.streams, *plan.darks.values(), *plan.ancillary)}
    return {key: recordings.read(connection, stored) for key, stored in needed.items()}


def assemble(frames: Mapping[int, Stream], plan: Plan, notes: list[str]) -> Assembled:
    """Raises ``Unprocessable`` for a missing definition or calibration. Adds remarks to ``notes``."""
    if plan.unusable:
        raise Unprocessable(" ".join(plan.unusable.values()))
    notes += plan.notes
    if plan.undecoded:
        missing = f"No definition fits the frames {', '.join(plan.undecoded)}. Load their .cal or .tdf files."
        if not plan.lights:
            raise Unprocessable(missing)
        notes.append(missing)
    if not plan.lights:
        raise Unprocessable("It holds no radiometer's frames.")
    _check_calibrations(plan)
    if (named := plan.general.dark_cast) and all(dark.cast_id != named for dark in plan.darks.values()):
        notes.append(f"Cast {named} gave no darks: it must hold the same sensors, with the same channels.")
    notes += [note for name in sorted(plan.calibrations) for note in plan.calibrations[name].notes]
    notes += [
        f"Damaged frames of {s.instrument} were skipped: {s.damaged:,}." for s in plan.streams if s.damaged
    ]

    shift = _clock_correction(plan, notes)

    def read(stored: StoredStream) -> Stream:
        stream = replace(frames[stored.id], fields=dict(frames[stored.id].fields))
        on_cast_clock = stored.cast_id or "clock_offset" in stored.facts
        if choice := None if stored.calibrated else plan.calibrations.get(stored.instrument):
            stream.fields = apply_polynomials(stream, choice.calibration)
        return replace(stream, time=stream.time + shift) if on_cast_clock else stream

    series = []
    for stored in plan.lights:
        dark = plan.darks.get(stored.instrument)
        chosen, role = plan.calibrations.get(stored.instrument), plan.roles[stored.instrument]
        series.append(
            calibrated_series(read(stored), read(dark) if dark else None, chosen, role, plan.general, notes)
        )
    assign_li_and_lt(series, notes)
    primary = next((one for one in series if one.quantity in ("lu", "lt")), series[0])
    middle = primary.time[[len(primary.time) // 2]]
    facts: dict[str, Any] = {name: value for s in reversed(plan.streams) for name, value in s.facts.items()}

    track = Track(
        constants={name: facts[name] for name in ("lat", "lon", "wind") if facts.get(name) is not None}
    )
    for stream in (read(stored) for stored in plan.streams if not stored.channels):
        _add_fields(track, stream.time, stream.fields)
    for one in sorted(series, key=lambda one: one is not primary):
        _add_fields(
            track,
            one.time,
            one.fields,
            without=_ATTITUDE if one.quantity == "es" and primary.quantity == "lu" else (),
        )
    if plan.general.position:
        track.sources = {name: found for name, found in track.sources.items() if name not in ("lat", "lon")}
        track.constants |= dict(zip(("lat", "lon"), plan.general.position, strict=True))
    used = _join_ancillary(
        track, [(stored, read(stored)) for stored in plan.ancillary], primary, middle, plan, notes
    )
    if plan.general.cosine:
        notes += [_correct_cosine(one, track, plan) for one in series if one.quantity == "es"]
    if (samples := plan.absorption) is not None:
        samples = samples if plan.absorption_of_visit else samples_near(samples, _place(track, middle))
        if measured := total_absorption(samples):
            facts["absorption"] = measured

    own = next(stored for stored in plan.lights if stored.instrument == primary.instrument)
    station = own.station or _station(track, middle) or next(filter(None, (s.station for s in used)), None)
    cruise = next(filter(None, (s.cruise for s in (own, *used))), None)
    return Assembled(
        CalibratedCast(series, track, facts, plan.tables),
        Origin(own.instrument, own.source_file_id, cruise, station),
    )


def _check_calibrations(plan: Plan) -> None:
    """Name everything that is missing at once."""
    missing = []
    for stored in plan.streams:
        if stored.calibrated or stored.shutter:
            continue
        choice = plan.calibrations.get(stored.instrument)
        if choice is None or (stored.channels and choice.calibration.coefficient is None):
            missing.append(f"{stored.instrument} has no calibration")
    if missing:
        raise Unprocessable(f"{'; '.join(missing)}. Load the calibration files.")


def _clock_correction(plan: Plan, notes: list[str]) -> np.timedelta64:
    """From ``--utc-offset``, or else from a GPS record that was logged with the same clock."""
    stated = [(s.facts["clock_offset"], s.file) for s in plan.ancillary if "clock_offset" in s.facts]
    seconds = 0.0
    if plan.general.utc_offset is not None:
        seconds = -3600 * plan.general.utc_offset
    elif stated:
        seconds = stated[0][0]
        notes.append(f"Times were moved by {seconds:+.0f} s to agree with the GPS in {stated[0][1]}.")
    return np.timedelta64(round(seconds * 1000), "ms")


def _correct_cosine(es: Series, track: Track, plan: Plan) -> str:
    if not (table := plan.collectors.get(es.instrument)):
        return f"Es has no cosine correction: load the ANGULAR file of {es.instrument}."
    overcast = plan.general.cosine_sky == "overcast"
    return correct_cosine(es, table, track, overcast=overcast, reach=_MAX_GAP_SECONDS)


def _join_ancillary(
    track: Track,
    records: list[tuple[StoredStream, Stream]],
    primary: Series,
    middle: Times,
    plan: Plan,
    notes: list[str],
) -> list[StoredStream]:
    """Add the records that are from the cast's place, and return them."""
    placed = np.isfinite(_place(track, middle)).all()
    used: list[StoredStream] = []
    for stored, stream in records:
        alone = Track()
        _add_fields(alone, stream.time, stream.fields)
        if (apart := arc_km(_place(alone, middle), _place(track, middle))[0]) > _SAME_SHIP_KM:
            if not placed:
                raise Unprocessable(
                    f"{used[0].file} and {stored.file} put the cast {apart:.0f} km apart. "
                    "Give its --position."
                )
            notes.append(f"{stored.file} was not used: at the time it is {apart:.0f} km from the cast.")
            continue
        # The pitch and roll of the ship do not apply to a profiler.
        without = _ATTITUDE if primary.quantity == "lu" and not stored.has_depth else ()
        _add_fields(
            track, stream.time, stream.fields, without + (("lat", "lon") if plan.general.position else ())
        )
        used.append(stored)
    return used


def _add_fields(track: Track, time: Times, fields: dict[str, Floats], without: tuple[str, ...] = ()) -> None:
    for name, values in fields.items():
        if name not in without:
            track.sources.setdefault(name, []).append((time, values))


def _place(track: Track, time: Times) -> Floats:
    return unit_vectors(track.at("lat", time, _MAX_GAP_SECONDS), track.at("lon", time, _MAX_GAP_SECONDS))


def _station(track: Track, time: Times) -> str | None:
    """The number of the station that an ancillary record gives just before and after this time."""
    for when, numbers in track.sources.get("station", ()):
        after = np.searchsorted(when, time[0])
        if 0 < after < len(when) and numbers[after - 1] == numbers[after]:
            return f"{numbers[after]:g}"
    return None
