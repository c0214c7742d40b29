"""Everything that processing a cast would use, found without reading a frame.

A cast is stale if its plan's fingerprints, or its method's revision, differ from its last processing's.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ocval import __version__
from ocval.common.cache import cached
from ocval.common.digest import digest
from ocval.common.revisions import corrected_since
from ocval.common.settings import build
from ocval.core.optics.earth import unit_vectors
from ocval.core.radiometry.assembly import samples_near, total_absorption
from ocval.core.radiometry.history import Choice, Entry, choose
from ocval.core.radiometry.in_water.shading import with_known_radius
from ocval.core.radiometry.settings import (
    FOR_SHADING_TABLE,
    IN_WATER,
    AboveWaterSettings,
    CastSettings,
    InWaterSettings,
)
from ocval.core.shading.forward import f_over_q
from ocval.raw_records import ReferenceTable
from ocval.store.db.database import Connection
from ocval.store.queries import insitu, instruments, visits
from ocval.store.write import recordings
from ocval.store.write.decodings import RawFile
from ocval.store.write.processings import CastState
from ocval.store.write.recordings import StoredStream
from ocval.workflows.load.decode import Decoder, Overrides
from ocval.workflows.process.streams import StreamIndex

#: Largest time between a cast and an ancillary record, a capped dark cast or an absorption sample.
ANCILLARY_WINDOW = timedelta(hours=1)
_DARK_WINDOW = timedelta(hours=24)
_SAMPLE_WINDOW = timedelta(hours=3)
#: Only the effect of these settings is hashed, so that they do not make other instruments' casts stale.
_INDIRECT = ("calibration", "interpolate", "role", "dark_cast", "shading_table")


@dataclass
class Plan:
    general: CastSettings
    specific: InWaterSettings | AboveWaterSettings
    #: The cast's own streams, and any deck irradiance from another cast.
    streams: list[StoredStream]
    #: What each instrument measured. It is ``radiance`` or ``irradiance`` if the exact role must be found
    #: from the spectra, and None if it is unknown.
    roles: dict[str, str | None] = field(default_factory=dict)
    ancillary: list[StoredStream] = field(default_factory=list)
    darks: dict[str, StoredStream] = field(default_factory=dict)
    calibrations: dict[str, Choice] = field(default_factory=dict)
    tables: dict[str, ReferenceTable] = field(default_factory=dict)
    #: The angular responses of the Es sensors, if the cosine correction is on.
    collectors: dict[str, ReferenceTable] = field(default_factory=dict)
    #: The samples of the cast's visit; or else all those close in time, of which the near ones are used.
    absorption: pd.DataFrame | None = None
    absorption_of_visit: bool = False
    undecoded: list[str] = field(default_factory=list)
    #: By name, the raw files whose streams cannot be used, and why.
    unusable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    files: set[int] = field(default_factory=set)

    @property
    def lights(self) -> list[StoredStream]:
        return _lights(self.streams)

    @property
    def settings(self) -> dict[str, Any]:
        return vars(self.general) | vars(self.specific)

    def fingerprints(self) -> dict[str, str]:
        def frames(streams: Sequence[StoredStream]) -> str:
            facts = {
                file: digest(stated) for file, stated in {s.source_file_id: s.facts for s in streams}.items()
            }
            # The file counts too: the same frames may be loaded again under another cruise.
            return digest(
                sorted((s.instrument, s.digest, facts[s.source_file_id], s.source_file_id) for s in streams)
            )

        ignored = _INDIRECT + (() if "shading" in self.tables else FOR_SHADING_TABLE)
        ignored += () if "site" in self.tables else ("brdf_view",)
        ignored += () if self.general.cosine else ("cosine", "cosine_sky")
        settings = {name: value for name, value in self.settings.items() if name not in ignored}
        found = {
            "its frames": digest(frames(self.streams), self.undecoded),
            "the settings": digest(settings, self.roles),
            "the ancillary data": frames(self.ancillary),
            "the darks": frames(list(self.darks.values())),
        }
        found |= {f"the decoding of {name}": digest(reason) for name, reason in self.unusable.items()}
        for name, choice in sorted(self.calibrations.items()):
            found[f"the calibration of {name}"] = choice.fingerprint
        found |= {f"the {kind} table": table.fingerprint for kind, table in self.tables.items()}
        found |= {f"the cosine response of {name}": one.fingerprint for name, one in self.collectors.items()}
        if self.absorption is not None:
            keys = self.absorption["id"].tolist()
            found["the measured absorption"] = digest({"visit": keys} if self.absorption_of_visit else keys)
        return found


def why_stale(cast: CastState, plan: Plan) -> str | None:
    """How processing the cast by this plan would differ from its last processing; None if it would not."""
    now, then = plan.fingerprints(), cast.fingerprints or {}
    changed = [name for name in now | then if now.get(name) != then.get(name)]
    reasons = [f"changed: {', '.join(changed)}" if changed else "an input was withdrawn" * cast.withdrawn]
    if cast.state != "auxiliary":
        method = "in-water" if isinstance(plan.specific, InWaterSettings) else "above-water"
        reasons.append(corrected_since(method, cast.revisions) or "")
    return "; ".join(filter(None, reasons)) or None


class Planner:
    """Makes plans within one transaction, reading the streams, each history and each table once.

    ``overrides`` are those of any casts that are about to be processed with other settings than they keep.
    """

    def __init__(self, connection: Connection, overrides: Overrides | None = None) -> None:
        self._connection = connection
        self._streams = StreamIndex(recordings.streams(connection))
        self._undecoded = recordings.undecoded(connection)
        self._decoder = Decoder(connection, overrides)
        self._raw_files: dict[int | None, list[int]] = defaultdict(list)
        for file in self._decoder.files.values():
            self._raw_files[file.cast_id].append(file.id)
        self._awaits = cache(lambda key: self._decoder.awaits(connection, self._decoder.files[key]))
        self._choose = cache(self._choice)
        self._histories: dict[str, list[Entry]] = {}
        self._tables = {kind: instruments.table(connection, kind) for kind in ("rho", "f/q", "site")}
        self._shading_names = instruments.table_names(connection, "shading")
        self._shading_table = cache(partial(instruments.table, connection, "shading"))
        self._has_absorption = insitu.has_absorption(connection)
        self._angular_table = cache(partial(instruments.angular_table, connection))

    def plan(self, cast: int, overrides: Mapping[str, Any]) -> Plan:
        general = build(CastSettings, overrides)
        plan = Plan(general, build(AboveWaterSettings, overrides), self._streams.of_cast(cast))
        own = {*self._raw_files[cast], *(stream.source_file_id for stream in plan.streams)}
        plan.undecoded = sorted({name for file in own for name in self._undecoded[file]})
        if plan.lights:
            start, end = min(s.start_time for s in plan.lights), max(s.end_time for s in plan.lights)
            utc_offset = timedelta(hours=general.utc_offset or 0)
            plan.ancillary = self._ancillary(plan, start - utc_offset, end - utc_offset)
            self._assign_roles(plan, start, end)
            if any(role in IN_WATER for role in plan.roles.values()):
                plan.specific = build(InWaterSettings, overrides)
            self._choose_calibrations(plan, np.datetime64(start - utc_offset))
            self._find_darks(plan, start, end)
            self._add_references(plan)
            self._add_absorption(plan, cast, start - utc_offset)
            self._add_shading_table(plan)
            self._add_collectors(plan)
        recorded = {s.source_file_id for s in (*plan.streams, *plan.ancillary, *plan.darks.values())}
        plan.files |= recorded
        for key in sorted((own | recorded) & self._decoder.files.keys()):
            self._add_decoding(plan, self._decoder.files[key])
        return plan

    def without_cast(self) -> list[tuple[RawFile, bool]]:
        """The raw files without a cast that await decoding (True), or that cannot be decoded (False)."""
        files = (self._decoder.files[key] for key in self._raw_files[None])
        return [(file, self._awaits(file.id)) for file in files if self._unusable(file)]

    def _unusable(self, file: RawFile) -> str | None:
        if self._awaits(file.id):
            return f"{file.name} awaits decoding. Run 'ocval process'."
        return file.state.failure and f"{file.name} cannot be decoded: {file.state.failure}"

    def _add_decoding(self, plan: Plan, file: RawFile) -> None:
        if reason := self._unusable(file):
            plan.unusable[file.name] = reason
        used = {one.record.frame_type: one for one in self._decoder.definitions_of(file)}
        plan.files |= {one.source_file_id for one in used.values()}
        for key in (key for choice in plan.calibrations.values() for key in choice.used):
            for own in self._decoder.definitions_with(key):
                if (other := used.get(own.record.frame_type, own)).layout != own.layout:
                    plan.notes.append(
                        f"The frames {own.record.frame_type} were decoded with {other.file}. {own.file}, "
                        "which calibrates them, defines them differently."
                    )

    def _history(self, instrument: str) -> list[Entry]:
        if instrument not in self._histories:
            self._histories[instrument] = instruments.history(self._connection, instrument)
        return self._histories[instrument]

    def _ancillary(self, plan: Plan, start: datetime, end: datetime) -> list[StoredStream]:
        """Records of the same cruise or, if there is none, of any; the one that overlaps most first."""
        near = self._streams.during(start - ANCILLARY_WINDOW, end + ANCILLARY_WINDOW)
        with_spectra = {s.source_file_id for s in near if s.channels}
        found = [s for s in near if s.cast_id is None and s.source_file_id not in with_spectra]
        cruise = plan.lights[0].cruise
        if cruise and any(s.cruise == cruise for s in found):
            found = [s for s in found if s.cruise in (cruise, None)]
        return sorted(found, key=lambda s: (max(s.start_time, start) - min(s.end_time, end), s.digest))

    def _role(self, stream: StoredStream, general: CastSettings) -> str | None:
        stated = (entry.calibration.quantity for entry in reversed(self._history(stream.instrument)))
        return general.role_of(stream.instrument) or stream.quantity or next(filter(None, stated), None)

    def _assign_roles(self, plan: Plan, start: datetime, end: datetime) -> None:
        roles = {s.instrument: self._role(s, plan.general) for s in plan.lights}
        overlapping = [s for s in plan.ancillary if s.start_time <= end and s.end_time >= start]
        in_water = any(s.has_depth for s in (*plan.streams, *overlapping))
        for stream in plan.lights:
            kind = roles[stream.instrument]
            alone = list(roles.values()).count(kind) == 1
            if kind == "radiance" and alone and in_water and not {"lu", "lt"} & set(roles.values()):
                roles[stream.instrument] = "lu"
            elif kind == "irradiance" and stream.has_depth:
                roles[stream.instrument] = "ed"
        unassigned = [name for name, role in roles.items() if role == "irradiance"]
        if "es" not in roles.values():
            if len(unassigned) == 1:
                roles[unassigned[0]] = "es"
            elif not unassigned:
                roles |= self._add_deck_irradiance(plan, start, end)
        plan.roles = roles

    def _add_deck_irradiance(self, plan: Plan, start: datetime, end: datetime) -> dict[str, str]:
        """A deck sensor is often logged all day, in a file of its own."""
        for stream in _lights(self._streams.during(start, end)):
            if not stream.cast_id or stream.cruise not in (None, plan.lights[0].cruise) or stream.has_depth:
                continue
            others = self._streams.of_cast(stream.cast_id)
            deck = self._role(stream, plan.general) in ("es", "irradiance")
            if deck and _lights(others) == [stream] and stream not in plan.streams:
                plan.streams += others
                return {stream.instrument: "es"}
        return {}

    def _choose_calibrations(self, plan: Plan, time: np.datetime64) -> None:
        for name in {s.instrument for s in (*plan.streams, *plan.ancillary) if not s.calibrated}:
            if history := self._history(name):
                # Without interpolation only the day matters, so the casts of one day share the choice.
                when = time if plan.general.interpolate else time.astype("datetime64[D]")
                in_water = plan.roles.get(name) in IN_WATER
                choice = plan.calibrations[name] = self._choose(
                    name, when, in_water, tuple(plan.general.calibration), plan.general.interpolate
                )
                plan.files |= {e.source_file_id for e in history if e.id in choice.used and e.source_file_id}

    def _choice(
        self, name: str, time: np.datetime64, in_water: bool, pinned: tuple[int, ...], interpolate: bool
    ) -> Choice:
        return choose(self._history(name), time, in_water=in_water, pinned=pinned, interpolate=interpolate)

    def _find_darks(self, plan: Plan, start: datetime, end: datetime) -> None:
        """The capped cast that the user names, else shutter frames, else the nearest capped cast."""
        if plan.general.dark == "calibration":
            return
        named = self._streams.of_cast(plan.general.dark_cast) if plan.general.dark_cast else []
        near = _lights(self._streams.during(start - _DARK_WINDOW, end + _DARK_WINDOW))
        capped = sorted((s for s in near if is_capped(s)), key=lambda s: abs(s.start_time - start))
        candidates = [*_lights(named), *(s for s in plan.streams if s.shutter), *capped]
        for light in plan.lights:
            fitting = (
                s
                for s in candidates
                if (s.instrument, s.channels, s.calibrated)
                == (light.instrument, light.channels, light.calibrated)
            )
            if dark := next((s for s in fitting if s != light), None):
                plan.darks[light.instrument] = dark

    def _add_references(self, plan: Plan) -> None:
        wanted = {"rho": isinstance(plan.specific, AboveWaterSettings), "f/q": plan.general.brdf == "f/q"}
        wanted["site"] = plan.general.brdf == "site"
        for kind, found in self._tables.items():
            if found and wanted[kind]:
                plan.files.add(found[0])
                plan.tables[kind] = found[1]
        if wanted["f/q"] and "f/q" not in plan.tables:
            plan.tables["f/q"] = default_f_over_q()

    def _add_absorption(self, plan: Plan, cast: int, time: datetime) -> None:
        """A cast's visit is known only once it has a product, so ``process`` may need a second pass."""
        model = next((s.facts["model"] for s in plan.streams if "model" in s.facts), None)
        if not (
            isinstance(plan.specific, InWaterSettings)
            and with_known_radius(plan.specific, model, []).instrument_radius
        ):
            return
        plan.absorption = insitu.absorption(self._connection, time - _SAMPLE_WINDOW, time + _SAMPLE_WINDOW)
        if self._has_absorption and len(product := visits.of_cast(self._connection, cast)):
            stations = visits.members(self._connection, product["station_id"]).index
            own = insitu.absorption_at(self._connection, stations)
            near = samples_near(plan.absorption, unit_vectors(product["lat"], product["lon"]))
            # Usually they are the same samples, and the first pass was right.
            if set(own["id"]) != set(near["id"]) and total_absorption(own):
                plan.absorption, plan.absorption_of_visit = own, True
        plan.files |= set(plan.absorption["source_file_id"].tolist())

    def _add_collectors(self, plan: Plan) -> None:
        for name, role in plan.roles.items():
            if plan.general.cosine and role == "es" and (found := self._angular_table(name)):
                plan.files.add(found[0])
                plan.collectors[name] = found[1]

    def _add_shading_table(self, plan: Plan) -> None:
        """The one that the user names, or else one that is named after an Lu sensor."""
        if not isinstance(plan.specific, InWaterSettings):
            return
        sensors = sorted(name for name, role in plan.roles.items() if role == "lu")
        for wanted in [plan.specific.shading_table] if plan.specific.shading_table else sensors:
            if (name := self._shading_names.get(wanted.lower())) and (found := self._shading_table(name)):
                plan.files.add(found[0])
                plan.tables["shading"] = found[1]
                return


@cache
def default_f_over_q() -> ReferenceTable:
    """ocval's own table, computed on first use."""
    inputs = __version__, f_over_q.REVISION, f_over_q.AXES
    return ReferenceTable("f/q", f_over_q.NAME, cached("f-over-q", inputs, f_over_q.table))


def is_capped(stream: StoredStream) -> bool:
    return stream.quantity in stream.facts.get("capped", ())


def _lights(streams: Sequence[StoredStream]) -> list[StoredStream]:
    return [stream for stream in streams if stream.channels and not stream.shutter]
