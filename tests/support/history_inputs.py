"""Tiny simulated files of one cruise. They share few places, names and times, so they meet in every way."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from ocval.demo import hyperpro, profiles, satlantic_files
from ocval.demo.seabass_file import CRUISE
from support.files import Scene, samples
from support.text_files import seabass_text

#: Not on the stroke, which in a table means that the time of day is unknown.
_MIDNIGHT = datetime(2024, 6, 16, 0, 0, 1)
_MISSING = -9999
_BANDS = (412, 443, 490, 510, 555, 670, 765, 865)
_RHORC = (0.034, 0.030, 0.025, 0.019, 0.014, 0.008, 0.007, 0.006)
_SENSORS = {
    name: replace(sensor, wavelengths=np.array(_BANDS[:6], float))
    for name, sensor in hyperpro.SENSORS.items()
}
#: The sun is up at midnight UTC at each of these, and the first two are where longitudes wrap.
_PLACES = [(40.0, 179.95), (40.0, -179.95), (40.0, -150.0)]
_SIZE = 17
_PIXELS = {"A": 3, "B": 5, "C": 11}


class Inputs:
    """Each public method writes into the current folder, under a new name, and returns the path."""

    def __init__(self, random):
        self.random, self.written = random, 0
        self.place = random.choice(_PLACES)
        self.scene = Scene(*self.place, size=_SIZE)
        #: The stops at which casts are made.
        self.stops = [self._new_stop(hours=0)]
        #: For each raw file, the first file with its frames; for each granule, its time and sensor.
        self.casts, self.overpasses = {}, {}
        # The first overpass is close enough for every protocol.
        self.hours = [*random.sample([-25, -23, -13, -2, -1, 2, 11, 13], 8), 0.5]
        self.finished = [self._finished(number) for number in range(4)]

    def _name(self, kind):
        self.written += 1
        return Path(f"{self.written}{kind}").resolve()

    def _number(self, scale, spread=0.5):
        return round(scale * self.random.uniform(1 - spread, 1 + spread), 6)

    def _new_stop(self, hours=None):
        """Stations mostly keep their place."""
        hours = self.random.choice([-24, -2, 0, 0, 0, 2]) if hours is None else hours
        station = self.random.choice("ABC")
        place = self.scene.at(_SIZE // 2, _PIXELS[station] + self.random.choice([0, 0, 0, 1, 2]))
        when = _MIDNIGHT + timedelta(hours=hours, minutes=self.random.choice([-10, 0, 10]))
        return {"station": station, "cast": "ABC".index(station) + 1, "when": when} | place

    def _stop(self):
        """Mostly one of the casts' stops, a few minutes apart and not always under its name."""
        if self.random.random() < 0.4:
            return self._new_stop()
        stop = self.random.choice(self.stops)
        stop = stop | {"when": stop["when"] + timedelta(minutes=self.random.choice([0, 0, -4, 15]))}
        return stop | self.random.choice([{}, {}, {}, {"station": _MISSING}])

    def _row(self, stop=None):
        row = dict(stop or self._stop())
        when = row.pop("when")
        return row | {"date": f"{when:%Y%m%d}", "time": f"{when:%H:%M:%S}"}

    def _values(self):
        spectrum = {f"Rrs{nm}": self._number(2 / nm) for nm in _BANDS[:5]}
        chl = {"chl": self._number(1)}
        return self.random.choice([chl, spectrum, spectrum | chl])

    def bottles(self, *, at_first_cast=False):
        rows = [self._row(self.stops[0]) | {"depth": 0, "chl": self._number(1)}] if at_first_cast else []
        for _ in range(2):
            row = self._row() | self.random.choice([{}, {}, {"time": _MISSING}])
            rows += [row | {"depth": depth} | self._values() for depth in self.random.choice([[0], [9, 1]])]
        return samples(*rows, name=self._name("bottles.sb"), cruise=CRUISE)

    def log(self):
        """Which bottle was closed where, for the laboratory's rows to find."""
        row = self._row()
        rows = [row | {"bottle": n, "depth": 12 / n**2, "Wt": self._number(15)} for n in (1, 2, 3)]
        return samples(*rows, name=self._name("log.sb"), cruise=CRUISE)

    def laboratory(self):
        rows = []
        for _ in range(2):
            lacking = self.random.choice([["lat", "lon", "time"], ["lat", "lon"], ["time"], []])
            lacking += self.random.choice([["cast", "bottle"], ["station"], []])
            row = self._row() | {"bottle": self.random.randint(1, 3)} | dict.fromkeys(lacking, _MISSING)
            rows += [row | self._values() for _ in range(self.random.randint(1, 2))]
        return samples(*rows, name=self._name("lab.sb"), cruise=CRUISE)

    def ctd(self):
        stop, path = self._stop(), self._name("ctd.cnv")
        lines = ["* Sea-Bird SBE 9 Data File:", "** SIMULATED", f"** Cruise: {CRUISE}"]
        lines += [f"** Station: {stop['station']}"] * (stop["station"] != _MISSING)
        for name, angle, sides in (("Latitude", stop["lat"], "NS"), ("Longitude", stop["lon"], "EW")):
            degrees, minutes = divmod(round(abs(angle) * 60, 2), 60)
            lines += [f"* NMEA {name} = {degrees:.0f} {minutes:05.2f} {sides[int(angle < 0)]}"]
        lines += [f"# start_time = {stop['when']:%b %d %Y %H:%M:%S} [NMEA time, header]", "# nquan = 2"]
        lines += ["# name 0 = prDM: Pressure [db]", "# name 1 = t090C: Temperature [ITS-90, deg C]", "*END*"]
        lines += [f"{pressure:11.3f}{self._number(15):11.4f}" for pressure in (1, 5)]
        path.write_text("\n".join([*lines, ""]))
        return path

    def cast(self):
        if self.casts and self.random.random() < 0.7:
            self.stops.append(self._new_stop())
        stop, path = self.stops[-1], self._name("cast.raw")
        start = stop["when"] + timedelta(minutes=len(self.casts), seconds=4)
        sea = profiles.CastConditions(
            self._number(0.3), stop["lat"], stop["lon"], start.isoformat(), _BANDS[:6], (0, 10), 0.5, 3, 0.2
        )
        cast = profiles.simulate(replace(sea, clouds=0, tilt=1), self.written).cast
        series = {one.quantity: one for one in cast.series}
        time = series["lu"].time
        lights = [satlantic_files.Light(one, time, series[name].values) for name, one in _SENSORS.items()]
        motion = (cast.track.at(name, time, 1) for name in ("depth", "pitch", "roll"))
        header = {"lat": stop["lat"], "lon": stop["lon"], "cruise": CRUISE, "station": stop["station"]}
        self.casts[path] = path
        return satlantic_files.write_raw(path, lights, satlantic_files.Motion(time, *motion), **header)

    def copy_of_cast(self):
        path = self._name("copy.raw")
        self.casts[path] = self.random.choice(list(self.casts.values()))
        path.write_bytes(self.casts[path].read_bytes() + b"\r\n" * self.written)
        return path

    def calibrations(self):
        """Of all but Lu, which ``calibration`` writes."""
        (folder := self._name("cal")).mkdir()
        satlantic_files.write_profiler_cal(folder, hyperpro.CALIBRATED)
        for name in ("es", "ed"):
            satlantic_files.write_radiometer_cal(folder, _SENSORS[name], hyperpro.CALIBRATED)
        return folder

    def calibration(self, *, later=False, wrong=False):
        """Lu's two files, with a new immersion factor. ``wrong`` doubles the frames' integration time."""
        (folder := self._name("later" if later else "lu")).mkdir()
        lu = replace(_SENSORS["lu"], immersion=self._number(_SENSORS["lu"].immersion, 0.1))
        day = date(2024, 3, 1) + timedelta(days=self.written * later)
        for path in satlantic_files.write_radiometer_cal(folder, lu, day):
            if wrong:
                path.write_bytes(path.read_bytes().replace(b"\n0 0.001\r", b"\n0 0.002\r"))
        return folder

    def granule(self):
        # No two overpasses are equally far from a station.
        hours = self.hours.pop() if self.hours else 24 * self.written
        time = _MIDNIGHT + timedelta(hours=hours, seconds=7 * self.written + 7)
        sensors = [("SeaWiFS", "Orbview-2")] * 2 + [("MODIS", "Aqua")] * bool(self.overpasses)
        return self._granule((time, *self.random.choice(sensors)), 0, [0, 0, 7] if self.overpasses else [0])

    def granule_version(self):
        """An overpass that was processed again: other values, perhaps other clouds and scan times."""
        overpass = self.random.choice(list(self.overpasses.values()))
        return self._granule(overpass, self.random.choice([0, 150]), [0, 0, 7, _SIZE])

    def _granule(self, overpass, milliseconds, clouds):
        time, instrument, platform = overpass
        path = self._name(self.random.choice(["granule.nc", "granule.NRT.nc"]))
        self.overpasses[path] = overpass
        scene = Scene(*self.place, size=_SIZE).mark("CLDICE", np.s_[:, : self.random.choice(clouds)])
        products = {f"Rrs_{nm}": self._number(2 / nm, 0.2) for nm in _BANDS[:5]}
        products["chlor_a"] = self._number(1)
        if instrument == "SeaWiFS":
            products |= {f"rhorc_{nm}": self._number(x, 0.02) for nm, x in zip(_BANDS, _RHORC, strict=True)}
            products |= {"solz": 30, "senz": 30, "sola": 100, "sena": 40}
        slope = 1 + 0.002 * np.indices(scene.lat.shape)[1]
        scene.products = {name: value * slope for name, value in products.items()}
        return scene.write(
            path, (time + timedelta(milliseconds=milliseconds)).isoformat(), instrument, platform
        )

    def _finished(self, number):
        """The first is at the first stop. The others are of another year, as in a compilation."""
        stop = self._new_stop() | {"when": _MIDNIGHT - timedelta(days=400 + number)}
        row = self._row(stop if number else self.stops[0])
        where = [row[key] for key in ("date", "time", "lat", "lon")]
        return [*where, f"S{number}.L2", 600 + number, *(self._number(2 / nm) for nm in (443, 555) * 2)]

    def compilation(self):
        """Three of four finished match-ups, so any two compilations overlap. Each has its own numbering."""
        path = self._name("matchups.sb")
        fields = "id,date,time,lat,lon,seawifs_filename,seawifs_tdiff"
        fields += ",seawifs_rrs443,seawifs_rrs555,insitu_rrs443,insitu_rrs555"
        units = "none,yyyymmdd,hh:mm:ss,degrees,degrees,none,seconds" + ",1/sr" * 4
        chosen = enumerate(self.random.sample(self.finished, 3), 100 * self.written)
        rows = [",".join(map(str, [number, *row])) for number, row in chosen]
        absent = ["start_date", "end_date", "start_time", "end_time"]
        absent += ["north_latitude", "south_latitude", "east_longitude", "west_longitude"]
        path.write_text(seabass_text(fields, units, *rows, cruise=path.stem, **dict.fromkeys(absent)))
        return path
