"""The cases of decoding and of processing. Casts are stored as counts, so that they need no decoding."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np
from revisions import light

import ocval
from ocval.core.shading.forward import f_over_q
from ocval.demo import satlantic_files as written
from ocval.loaders.satlantic import calibration, raw
from ocval.raw_records import Calibration, Recording, ReferenceTable, Stream
from ocval.records import Loader, Records
from ocval.source import Source
from ocval.workflows.load import formats

_START = np.datetime64("2024-06-15T10:30", "us")
_DARK, _GAIN = 1000.0, {"e": 4e-3, "l": 2e-4}
_TILT = """VLF_INSTRUMENT SATTHS0001 '' 10 AS 0 NONE
FIELD NONE ',' 1 AS 0 DELIMITER
ROLL NONE 'deg' V AF 0 COUNT
FIELD NONE ',' 1 AS 0 DELIMITER
PITCH NONE 'deg' V AF 0 COUNT
TERMINATOR NONE '\\x0D\\x0A' 2 AS 0 DELIMITER
"""
_TEXT_FRAMES = (
    b"SATTHS0001,1.5,-2.25",
    b"$GPRMC,103001,A,4030.5,N,00115.25,W,0,0,150624,,",
    b"$GPGGA,103001,4030.6,S,00115.35,E,1,8,1,0,M,0,M,,",
    b"$GPHDT,123.4,T",
    b"UMTWR,10.5,200.5,0.1,201.5,0.2,-35.5,1,145.5,50.5",
    b"SATXYZ0001,unknown",
)


def _after(seconds):
    return _START + (np.asarray(seconds) * 1e6).astype("timedelta64[us]")


def decoding():
    nm, time = np.array([412.0, 490, 560]), _after(np.arange(12) / 2)
    sensors = [written.Radiometer(name, 1, nm, 1e-3, 1.5) for name in ("lu", "es")]
    paths = [path for one in sensors for path in written.write_radiometer_cal(Path(), one, date(2024, 1, 1))]
    Path("tilt.tdf").write_text(_TILT)
    # Es has no definition of its shutter frames.
    paths = [*paths[:3], written.write_profiler_cal(Path(), date(2024, 1, 1)), Path("tilt.tdf")]
    definitions = [one for path in paths for one in calibration.read_cal(Source(path)).definitions]
    fading = np.outer(np.geomspace(900, 5, len(time)), [1, 0.8, 0.3])
    lights = [written.Light(sensor, time, fading) for sensor in sensors]
    motion = written.Motion(time, np.arange(12.0), np.linspace(-3, 3, 12), np.linspace(2, 0, 12))
    for tags in (("DATETAG", "TIMETAG2"), ("TIMETAG2",), ()):
        data = written.write_raw(Path("a.raw"), lights, motion, lat=40.5, lon=-1.25, tags=tags).read_bytes()
        stamp = data[data.rindex(b"\r\n") + 2 :]
        data += b"".join(frame + b"\r\n" + stamp for frame in 2 * _TEXT_FRAMES)
        damaged = data.rindex(b"SATHPL0001") + 14
        recording = raw.decode(data[:damaged] + b"\x07" + data[damaged + 1 :], definitions)
        found = {"undecoded": recording.undecoded} | recording.facts
        for stream in recording.streams:
            name = stream.instrument + " shutter" * stream.shutter
            seconds = (stream.time - _START) / np.timedelta64(1, "s")
            own = {"seconds": seconds, "spectra": stream.spectra, "nm": stream.wavelengths} | stream.fields
            found |= {f"{name} {key}": values for key, values in own.items() if values is not None}
            found[name] = f"{stream.quantity} {stream.calibrated} {stream.full_scale} {stream.damaged}"
        yield " ".join(tags) or "TIMER", found


def _sensor(name, seconds, nm, values, immersion=1.0, **fields):
    """A sensor's streams of light and shutter frames, and its two calibrations."""
    quantity, gain = name[:2], _GAIN[name[0]] * (1 + (nm - 400) / 2000)
    exposure = np.where(np.arange(len(seconds)) < len(seconds) * 0.7, 0.128, 0.256)
    dark = _DARK + 50 * exposure[:, None] + 0.02 * seconds[:, None]
    scatter = light.noise(sum(name.encode()), 3, len(seconds), len(nm))
    counts = values * (1 + 0.004 * scatter[0]) / (gain * immersion) * exposure[:, None] / 0.256
    counts = (counts + dark + scatter[1]).round().clip(0, 65535)
    lit = Stream(name, _after(seconds), quantity, counts, nm, {"integration_time": exposure} | fields)
    lit = replace(lit, calibrated=False, full_scale=65535.0)
    shut = replace(lit, time=lit.time[::5], spectra=(dark + scatter[2]).round()[::5], shutter=True)
    shut.fields = {"integration_time": exposure[::5]}
    first = Calibration(name, np.datetime64("2024-01-01", "us"), quantity, nm, gain, reference_time=0.256)
    first = replace(first, immersion=np.full(len(nm), immersion), dark=np.full(len(nm), _DARK))
    first = replace(first, dark_rate=np.full(len(nm), 50.0))
    second = replace(first, date=np.datetime64("2025-01-01", "us"), coefficient=1.03 * gain)
    return [lit, shut], [first, second]


def _cast(sensors, seconds, facts=(), **fields):
    track = Stream("track", _after(seconds), fields={k: v + 0 * seconds for k, v in fields.items()})
    recording = Recording([track, *(one for streams, _ in sensors for one in streams)])
    recording.facts = {"lat": 40.0, "lon": 0.0, **dict(facts)}
    return Records(
        recording=recording, calibrations=[one for _, own in sensors for one in own], simulated=True
    )


def _table(kind, name, axes, **variables):
    """Each variable is a function of the grids of the axes."""
    axes = {axis: np.array(nodes, float) for axis, nodes in axes.items()}
    grids = np.meshgrid(*axes.values(), indexing="ij")
    return ReferenceTable(kind, name, axes | {key: make(*grids) for key, make in variables.items()})


def _tables():
    cosine = _table(
        "angular",
        "es",
        {"plane": (0, 90), "wavelength": (350, 950), "angle": np.arange(-80, 81, 20)},
        values=lambda plane, nm, angle: -2e-5 * angle**2 * (1 + plane / 900) * 500 / nm,
        uncertainty=lambda plane, nm, angle: 0.002 + 5e-5 * np.abs(angle),
    )
    site = _table(
        "site",
        "site",
        {"wavelength": (400, 700), "solz": (10, 60), "view_zenith": (0, 30, 60), "relaz": (0, 90, 180)},
        values=lambda nm, solz, view, relaz: 1 + view * (solz + relaz + nm / 10) / 1e5,
        stderr=lambda nm, solz, view, relaz: view / 1e4,
    )
    rho = _table(
        "rho",
        "rho",
        {"wind": (0, 6, 14), "solz": (0, 40, 80), "view_zenith": (30, 50), "relaz": (0, 90, 180)},
        values=lambda wind, solz, view, relaz: 0.022 + 4e-4 * wind + (4 * view - solz - relaz / 9) / 4e4,
    )
    return [cosine, site, rho]


def _shading_table():
    axes = {"chl": (0.03, 0.2, 1), "backscatter_fraction": (0.01, 0.02)}
    axes |= {"wavelength": (360, 380, 410, 440, 465, 490, 520, 555, 590, 670), "depth": (0, 2, 6, 10)}
    axes |= {"solz": (0, 30, 60)}
    field = _table(
        "shading",
        "spar",
        axes,
        lu=lambda chl, share, nm, z, solz: (
            light.rrs(nm, chl) / 0.54 * np.exp(-z * light.attenuation(nm, chl))
        ),
        raman=lambda chl, share, nm, z, solz: (0.05 + 0.002 * z) * (nm / 500) ** 3,
    )
    factors = _table(
        "shading",
        "spar",
        axes | {"azimuth": (0, 60, 180)},
        factor=lambda chl, share, nm, z, solz, azimuth: (
            1
            + light.absorption(nm, chl) * (0.6 - 5 * share - z / 50) * (2 - azimuth / 180) * 30 / (30 + solz)
        ),
        stderr=lambda chl, *_: 0.001 + 0 * chl,
    )
    return replace(field, arrays=field.arrays | factors.arrays | {"lopsided": np.array(1.0)})


def _store(name, records):
    """A store that holds these records, as if a file had given them."""
    loader = Loader(name, lambda source: source.name == name, lambda _: records, priority=1000)
    Path(name).write_text(name)
    db = ocval.open("ocval.db")
    with mock.patch.dict(formats.loaders(), {name: loader}, clear=True):
        db.load(name)
    return db


def _processed(db, cast, variants):
    for name, settings in variants.items():
        outcome = db.process(cast=cast, defaults=True, force=True, workers=1, **settings)
        assert outcome["status"].tolist() == ["processed"], outcome["message"].item()
        values, found = db.query("measurements", cast=cast), {}
        for quantity, rows in values.groupby("quantity"):
            wanted = ("value", "uncertainty") if quantity in ("rrs", "nlw") or not settings else ("value",)
            found |= {f"{quantity} {column}": rows[column] for column in wanted}
        found["flags"] = values["flag"]
        found["seconds"] = (values["time"].drop_duplicates().dt.tz_localize(None) - _START).dt.total_seconds()
        if not settings:
            budget = db.query("budgets", cast=cast, quantity="rrs").sort_values("wavelength", kind="stable")
            found |= {f"budget {term}": rows["uncertainty"] for term, rows in budget.groupby("term")}
        yield f"{cast}: {name}", found


def _f_over_q():
    """One node of the table that is otherwise read from the cache."""
    return "f/Q table", {"values": f_over_q.f_over_q(0.3, 490.0)}


def in_water():
    nm, chl = np.array([412.0, 443, 490, 510, 555, 590, 670]), 0.2
    seconds = np.arange(0, 80, 0.25)
    depth = 18 - np.abs(seconds - 40) * 18.3 / 40
    tilt = np.abs(2.5 * light.noise(1, len(seconds)))
    es = light.irradiance(nm) * (1 - 0.1 * np.exp(-(((seconds[:, None] - 12) / 4) ** 2)))
    surface = light.rrs(nm, chl) / 0.54
    fading = np.exp(-light.attenuation(nm, chl) * depth[:, None].clip(0) * (1 + depth[:, None] / 100))
    focusing = 1 + 0.1 * light.noise(2, len(seconds), 1) * np.exp(-depth[:, None].clip(0) / 4)
    lu = es * surface * fading
    lu[[17, 40]] *= 1.4
    sensors = [
        _sensor("es", seconds, nm + 0.6, es),
        _sensor("ed", seconds, nm - 0.4, 0.96 * es * fading * focusing, 1.35),
        _sensor("lu", seconds, nm, lu, 1.75),
        _sensor("eu", seconds, nm, 3.8 * lu, 1.35),
    ]
    profile = _cast(sensors, seconds, {"pressure_tare": 10.0}, depth=depth + 10, pitch=tilt, roll=0.5)
    db = _store("profile", replace(profile, tables=_tables()))
    shading = {"instrument_radius": 0.05, "sensor_ratio": 0.3}
    yield from _processed(
        db,
        "profile",
        {
            "default": {},
            "linear": {"fit": "linear", "direction": "both", "dark": "any", "interpolate": True, **shading},
            "polynomial": {"fit": "polynomial", "es_source": "ed", "lu_offset": 0.3, "brdf": "f/q"},
            "interval": {"interval": (1, 8), "cosine": True, "dark": "calibration", "brdf": "site"}
            | {"brdf_view": (40, 135), "absorption": "412:0.04,555:0.07,670:0.45", **shading},
        },
    )
    seconds = 86400 + np.arange(0, 120, 4.0)
    es = light.irradiance(nm) + 0 * seconds[:, None]
    arms = [
        _sensor(
            f"lu{z:g}",
            seconds,
            nm,
            es * surface * np.exp(-light.attenuation(nm, chl) * z),
            1.75,
            depth=z + 0 * seconds,
        )
        for z in (1.0, 5.0, 9.0)
    ]
    buoy = _cast([_sensor("es", seconds, nm, es), *arms], seconds, heading=20.0, tilt=1.0)
    db = _store("buoy", replace(buoy, tables=[_shading_table()]))
    table = {"shading_table": "spar"}
    yield from _processed(
        db, "buoy", {"default": {}, "table": table, "klu": table | {"shading_index": "klu"}}
    )
    yield _f_over_q()


def above_water():
    nm, seconds = (
        np.array([380.0, 412, 443, 490, 510, 555, 620, 670, 720, 750, 780, 865, 875]),
        np.arange(0, 480, 3.0),
    )
    count = len(seconds)
    glint = 2e-4 * light.noise(3, count, 1) ** 2
    glint[30] = 0.02
    es = light.irradiance(nm) * (1 + 0.02 * np.sin(seconds[:, None] / 60))
    lt = (light.rrs(nm, 0.5, particles=2) + glint) * es + 0.028 * light.sky(nm)
    sensors = [
        _sensor("es", seconds + 0.5, nm - 1, es),
        _sensor("li", seconds + 1, nm + 1, light.sky(nm) + 0 * es),
        _sensor("lt", seconds, nm, lt),
    ]
    track = {"wind": 4 + seconds / 200, "tilt": np.abs(2.5 * light.noise(4, count))}
    track |= {"relaz": np.where(seconds < 30, 80 + seconds / 3, 130 + seconds / 28)}
    track |= {"rotator": np.where(seconds < 200, 20.0, 35.0), "heading": 90.0}
    db = _store("tower", replace(_cast(sensors, seconds, **track), tables=_tables()))
    yield from _processed(
        db,
        "tower",
        {
            "default": {},
            "wind": {
                "rho": "wind",
                "nir_residual": "flat",
                "brdf": "f/q",
                "ensemble": 0,
                "interpolate": True,
            },
            "fixed": {"rho": 0.03, "nir_residual": "similarity", "brdf": "site", "cosine": True},
            "m80": {"glint": "m80", "lowest_share": 100, "dark": "calibration", "max_r865": 0.5},
        },
    )
    yield _f_over_q()
