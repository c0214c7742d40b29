"""A large file is read in parts, and must give what it would give whole."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ocval.core.samples.profiles import profile_leaders
from ocval.errors import InputError
from ocval.loaders.samples import parts as profile_parts
from ocval.loaders.satlantic import frames
from ocval.loaders.seabird import rows as seabird_rows
from ocval.loaders.text import seabass_syntax
from ocval.source import Source
from ocval.workflows.load import formats
from support.format_examples import EXAMPLES
from support.sql import sql
from support.text_files import seabass_text

ROWS = range(24)
NA = -9999


def read(path):
    source = Source(Path(path))
    records = formats.recognise(source).read(source)
    return records, [records.samples, *records.more_samples]


def flat(parts):
    observations = pd.concat([part.observations for part in parts], ignore_index=True)
    values = pd.concat(
        part.measurements.assign(
            observation=part.observations["line"].array[part.measurements["observation"]]
        )
        for part in parts
    )
    return observations, values.sort_values("observation", kind="stable", ignore_index=True)


def assert_alike(one, other):
    (whole, single), (split, parts) = one, other
    for expected, found in zip(flat(single), flat(parts), strict=True):
        pd.testing.assert_frame_equal(found, expected)
    assert sorted(split.warnings) == sorted(whole.warnings)
    assert split.columns == whole.columns
    np.testing.assert_equal(
        *([vars(s) for s in r.recording.streams] if r.recording else None for r in (split, whole))
    )


def late(early, later):
    return [early if row < 16 else later for row in ROWS]


def clock(seconds):
    return f"{12 + seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


TABLES = {
    "a position in some rows": {"lat": late(NA, 10), "lon": late(NA, 20)},
    "a position in the first rows": {"lat": late(10, NA), "lon": late(20, NA)},
    "a depth in some rows": {"depth": late(NA, 5), "pressure": [7] * 24},
    "a date in some rows": {"date": late(NA, 20200301), "time": ["12:00:00"] * 24},
    "a time in some rows": {"time": late(NA, "13:00:00")},
    "midnight at first": {"time": late("00:00:00", "00:00:01")},
    "words below missing values": {"note": late(NA, "foam")},
    "a late sign of the date order": {"date": late("01/02/2020", "13/02/2020"), "time": ["12:00:00"] * 24},
    "a late sign of the decimal mark": {"wt": late('"1,234"', '"1,5"')},
    "no value at first": {"chl": late(NA, 1)},
    "ancillary data": {
        "time": [clock(n) for n in ROWS],
        "wind": late(NA, 5),
        "cruise": ["x"] * 24,
        "chl": None,
    },
    "a track": {
        "time": [clock(n) for n in ROWS],
        "lat": [*ROWS],
        "lon": [*ROWS],
        "depth": [1] * 24,
        "chl": None,
    },
    "a cast": {"time": [clock(n) for n in ROWS], "depth": [n / 20 for n in ROWS], "lu443": [1] * 24},
}


def write(columns, name="a.sb"):
    columns = {field: cells for field, cells in ({"chl": [1] * 24} | columns).items() if cells}
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    Path(name).write_text(seabass_text(",".join(columns), None, *rows))
    return name, len(columns)


@pytest.mark.parametrize("case", TABLES)
def test_what_only_a_later_part_shows(case, monkeypatch):
    path, width = write(TABLES[case])
    whole = read(path)
    monkeypatch.setattr(seabass_syntax, "PART_CELLS", 8 * width)
    split = read(path)
    assert (len(whole[1]), len(split[1])) == (1, 3)
    assert_alike(whole, split)


def test_an_error_in_a_later_part_stores_nothing(db, monkeypatch):
    monkeypatch.setattr(seabass_syntax, "PART_CELLS", 8)
    outcomes = db.load(write({"chl": late(1, "x")})[0], strict=False)
    assert "line 31: chl is 'x'" in outcomes["message"][0]
    assert db.query("measurements").empty
    with pytest.raises(InputError, match=r"line 30: the row has 3 cells.*Give each field"):
        read(write({"chl": ["1,x" if row == 15 else 1 for row in ROWS], "wt": [5] * 24})[0])


def test_a_profile_stays_one_station(monkeypatch):
    times = [clock(3600 * (row // 6) + row) for row in ROWS]
    path, width = write({"time": times, "depth": [row % 6 for row in ROWS]})
    whole = read(path)
    monkeypatch.setattr(seabass_syntax, "PART_CELLS", 4 * width)
    split = read(path)
    assert_alike(whole, split)
    assert [len(set(profile_leaders(part.observations.assign(label=0)))) for part in split[1]] == [1] * 4
    monkeypatch.setattr(profile_parts, "MAX_PROFILE_VALUES", 1)
    assert len(read(path)[1]) == 6


def test_a_sea_bird_file(monkeypatch):
    Path("a.cnv").write_bytes(EXAMPLES["seabird-cnv"]())
    whole = read("a.cnv")
    monkeypatch.setattr(seabird_rows, "PART_VALUES", 20)
    split = read("a.cnv")
    assert len(split[1]) == 3
    assert_alike(whole, split)


def test_frames_of_text(data, monkeypatch):
    folder = data / "above_water/seabird_korus"
    definitions = [one for path in (folder / "cal").glob("*.tdf") for one in read(path)[0].definitions]
    content = (folder / "raw/KORUS_KR2016_NASA_20160520_060000.RAW").read_bytes()[:300_000]
    decode = formats.loaders()["satlantic-raw"].decode
    whole = decode(content, definitions).streams
    monkeypatch.setattr(frames, "_BATCH_FIELDS", 200)
    assert len(whole) >= 2
    np.testing.assert_equal(
        *([vars(s) for s in streams] for streams in (decode(content, definitions).streams, whole))
    )


def test_stations_are_found_among_many_others(any_db, location, monkeypatch):
    monkeypatch.setattr("ocval.store.write.stations._SPARE", 2)
    times = [clock(1500 * row) for row in ROWS]
    any_db.load(write({"time": times})[0])
    any_db.load(write({"time": [times[0], times[9], times[23]], "chl": None, "poc": [50, 60, 70]}, "b.sb")[0])
    assert len(sql(location, "SELECT id FROM stations")) == 24
