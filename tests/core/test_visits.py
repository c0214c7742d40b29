"""The rules that group stations into visits."""

import numpy as np
import pandas as pd
import pytest

from ocval.core.samples import visits
from ocval.core.samples.settings import VisitLimits

NOON = pd.Timestamp("2024-06-15T12:00")
KM = 1 / 111.195


def at(file, minutes=0, km=0, name=None, **others):
    """A station so many minutes after noon, and so many km north of 40 N."""
    time = pd.NaT if minutes is None else NOON + pd.Timedelta(minutes=minutes)
    place = {"lat": 40 + km * KM, "lon": 0.0} if km is not None else {"lat": np.nan, "lon": np.nan}
    flags = dict.fromkeys(("date_only", "simulated", "processed", "distinct"), False)
    return {"file": file, "cruise": "a", "name": name, "time": time} | place | flags | others


def dated(file, name, **others):
    return at(file, -720, name=name, date_only=True, **others)


def table(rows):
    return pd.DataFrame(rows).astype({"name": "str", "cruise": "str"}).reset_index(names="id")


def letters(visit):
    """A letter for each station, which those of one visit share."""
    return "".join(chr(97 + code) for code in pd.factorize(visit.sort_index())[0])


CASES = {
    "close, with no names": ("aa", [at(1), at(2, 59, 1.9)]),
    "too late": ("ab", [at(1), at(2, 61)]),
    "too far": ("ab", [at(1), at(2, 0, 2.1)]),
    "one name": ("aa", [at(1, name="05"), at(2, 350, 9, "Station 5")]),
    "the name on the next day": ("ab", [at(1, name="AAOT"), at(2, 1440, name="AAOT")]),
    "the name elsewhere": ("ab", [at(1, name="5"), at(2, 5, 11, "5")]),
    "two names": ("ab", [at(1, name="5"), at(2, 1, name="6")]),
    "two cruises": ("ab", [at(1, name="5"), at(2, 1, name="5", cruise="b")]),
    "no cruise": ("aa", [at(1, name="5"), at(2, 120, name="5", cruise=None)]),
    "simulated and real": ("ab", [at(1, name="5"), at(2, 1, name="5", simulated=True)]),
    "no chain between names": ("aab", [at(1, name="5"), at(2, 5), at(3, 15, name="6")]),
    "no chain beyond the limits": ("aab", [at(1), at(2, 40), at(3, 85)]),
    "a CTD with no name joins": ("aaa", [at(1, name="5"), at(2, 180, name="5"), at(3, 185)]),
    "the nearest of a series": ("abcb", [at(1), at(1, 10), at(1, 20), at(2, 12)]),
    "the earlier of two as near": ("aba", [at(1), at(1, 10), at(2, 5)]),
    "no chain through others": ("abab", [at(1), at(1, 10), at(2, 2), at(3, 7)]),
    "a mooring": ("abcdb", [*(at(1, 40 * i, name="M") for i in range(4)), at(2, 50, name="M")]),
    "a track with one name": ("abc", [at(1, 2 * i, 0.7 * i, "leg") for i in range(3)]),
    "a series in two files": ("abcd", [at(1), at(1, 10), at(2, 20), at(2, 30)]),
    "repeats in one file": ("aaa", [at(1, 10 * i, name="5") for i in range(3)]),
    "the legs of a cast": ("aa", [at(1, i, processed=True) for i in range(2)]),
    "a file of distinct rows": ("ab", [at(1, 10 * i, name="Venice", distinct=True) for i in range(2)]),
    "a station of 24 hours": (
        "abcabc",
        [at(1, 180 * i, name="7") for i in range(3)] + [at(2 + i, 180 * i + 20, name="7") for i in range(3)],
    ),
    "across the date line": ("aa", [at(1, lon=179.995), at(2, 1, lon=-179.995)]),
    "a date and a name": ("aab", [at(1, name="5"), dated(2, "St5"), at(3, 1440, name="5")]),
    "a local date": ("aa", [at(1, 780, name="5", lon=-158), dated(2, "5", lon=-158)]),
    "a date and no name": ("ab", [at(1), dated(2, None)]),
    "a date that fits two": ("abc", [at(1, -300, name="5"), at(1, 300, name="5"), dated(2, "5")]),
    "two dates": ("aa", [dated(1, "5"), dated(2, "05", km=1)]),
    "a time and no position": ("aa", [at(1, name="5"), at(2, 90, None, "St 5")]),
}


@pytest.mark.parametrize(("expected", "rows"), CASES.values(), ids=CASES)
def test_the_rules(expected, rows):
    assert letters(visits.group(table(rows), VisitLimits())["visit"]) == expected


def test_a_station_with_no_date_joins_the_only_visit_of_its_name():
    rows = table(
        [at(1, name="5"), at(1, 99, name="6"), at(1, 999, name="6")]
        + [at(2, None, None, name) for name in ("St5", "St6")]
    )
    assert visits.group_undated(rows.assign(visit=rows["id"]), VisitLimits()).to_dict() == {3: 0, 4: 4}


def test_spellings_of_a_name():
    same = ["5", "05", "5.0", "St5", "ST-005", "Station 5", "stn_5", "Sta. No. 5", "#5"]
    assert set(visits.plain_names(pd.Series(same))) == {"5"}
    different = ["5", "50", "5a", "S5", "N5", "5.1", "5.01", "51", "Stella", "Ella", "Ö", "Å"]
    assert visits.plain_names(pd.Series(different)).nunique() == len(different)


def test_neither_the_order_nor_the_keys_matter_and_no_file_is_merged_with_itself():
    random = np.random.default_rng(3)
    rows = table(
        at(random.integers(8), 10 * random.integers(200), random.integers(4), random.choice([None, "1", "2"]))
        for _ in range(300)
    )
    rows = rows.drop_duplicates(["name", "time", "lat"]).assign(distinct=True)
    first = visits.group(rows, VisitLimits())["visit"]
    assert 30 < first.nunique() < len(rows) - 30
    assert not rows.assign(visit=rows["id"].map(first)).duplicated(["visit", "file"]).any()
    other = rows.assign(id=-rows["id"], file=9 - rows["file"]).sample(frac=1, random_state=1)
    second = visits.group(other, VisitLimits())["visit"]
    assert (-second).set_axis(-second.index).to_dict() == first.to_dict()
