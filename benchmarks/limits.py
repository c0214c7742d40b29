"""Simulated files at the limits, read with 4 GiB of address space. A lack of memory ends the benchmark."""

import resource
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import DATA, Figure, fresh_store, ocval
from ocval.common.memory import MAX_MEMORY, Cost
from ocval.loaders import spectra_table
from ocval.loaders.seabird import ctd
from ocval.loaders.text import limits
from ocval.source import MAX_BYTES

CAP = 4 * 1024**3
KORUS = DATA / "above_water" / "seabird_korus"
BANDS = range(400, 700, 3)
_SPECTRUM = ",".join(f"{0.002 + band / 1e5:.5f}" for band in BANDS)
_CNV = (
    "* Sea-Bird SBE 9 Data File:\n* NMEA Latitude = 10 00.00 N\n* NMEA Longitude = 010 00.00 W\n# nquan = 3\n"
    "# name 0 = prDM: pressure\n# name 1 = t090C: temperature\n# name 2 = timeS: time\n"
    "# start_time = Jan 01 2020 00:00:00 [NMEA time, header]\n*END*"
)


@dataclass(frozen=True)
class Shape:
    head: str
    #: Every row has the same length.
    row: Callable[[int], str]
    #: None for a format that is read in parts.
    cost: Cost | None = None
    command: tuple[str, ...] = ("load",)

    def write(self, path: Path, share: float = 0.999) -> None:
        """Write this share of the rows that the limits allow."""
        length, cells = len(self.row(0)) + 1, len(self.row(0).replace(",", " ").split())
        rows = min(MAX_BYTES / length, limits.MAX_LINES)
        if cost := self.cost:
            rows = min(rows, MAX_MEMORY / (length * (1 + cost.character) + cost.line + cells * cost.cell))
        with path.open("w") as file:
            file.write(f"{self.head}\n")
            file.writelines(f"{self.row(index)}\n" for index in range(int(share * rows)))


def _stamp(seconds: int) -> str:
    days, hours, minutes = seconds // 86_400, seconds // 3600 % 24, seconds // 60 % 60
    return f"2020-{1 + days // 28:02}-{1 + days % 28:02}T{hours:02}:{minutes:02}:{seconds % 60:02}Z"


def _seabass(fields: str) -> str:
    return (
        f"/begin_header\n/cruise=simulated\n/missing=-9999\n/delimiter=comma\n/fields={fields}\n/end_header"
    )


SHAPES = {
    "A narrow SeaBASS file": Shape(
        _seabass("date_time,lat,lon,depth,chl"),
        lambda n: f"{_stamp(n // 50 * 60)},10.{n // 50:07},20.00000,{n % 50:02}.0,0.{n % 997:03}",
    ),
    "A table of a cast": Shape(
        "datetime,lat,lon,depth," + ",".join(f"lu{band} (uW/cm^2/nm/sr)" for band in BANDS),
        lambda n: f"{_stamp(n)},10,10,{n / 1e4:07.4f},{_SPECTRUM}",
        limits.ARRAYS,
    ),
    "A narrow Sea-Bird file": Shape(
        _CNV, lambda n: f"{n / 1e4:11.3f}{10.5:11.3f}{n / 240:11.3f}", ctd.CNV_COST
    ),
    "A table for an algorithm": Shape(
        "rrs412,rrs443,rrs490,rrs510,rrs555,rrs670",
        lambda n: f"0.00512,0.00{400 + n % 99},0.00351,0.00271,0.00151,0.00021",
        spectra_table.COST,
        ("retrieve", "ocx"),
    ),
}


def measure() -> Iterator[Figure]:
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (CAP, before[1]))
    try:
        for name, shape in SHAPES.items():
            shape.write(path := Path("large.txt"))
            yield from _figures(name, *shape.command, path)
        yield from _figures("A Satlantic raw file", "load", write_raw(Path("large.raw")), KORUS / "cal")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def write_raw(path: Path) -> Path:
    hour = (KORUS / "raw" / "KORUS_KR2016_NASA_20160520_060000.RAW").read_bytes()
    path.write_bytes(hour * (MAX_BYTES // len(hour)))
    return path


def _figures(name: str, *arguments: object) -> Iterator[Figure]:
    fresh_store()
    cost = ocval(*arguments)
    yield Figure(f"{name} at the limit", cost.seconds, "s")
    yield Figure("  peak memory", cost.mebibytes, "MiB", CAP / 1024**2)
