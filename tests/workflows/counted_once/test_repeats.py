"""The same match-up from two sources counts once."""

from pathlib import Path

import pytest

import ocval
from support.files import Scene, samples


def compilation(name, bands=(443, 555), rrs=0.005, time="12:00:00", lat=40.0, tdiff=0, sensor="aqua"):
    values = {f"{side}_rrs{band}": rrs for band in bands for side in (sensor, "insitu")}
    samples({"time": time, "lat": lat, f"{sensor}_tdiff": tdiff} | values, name=name)
    text = Path(name).read_text()
    Path(name).write_text(text.replace(",none" * (len(values) + 1), ",seconds" + ",1/sr" * len(values)))
    return name


def counted(db, **filters):
    rows = db.query("matchups", **filters)
    return sorted(zip(rows["wavelength"], rows["source"], strict=True))


@pytest.mark.parametrize("order", [1, -1])
def test_each_band_counts_once_in_any_order_and_none_is_lost(any_db, order):
    files = [compilation("a.sb", (412, 443, 555)), compilation("b.sb", (443, 670), 0.004, "12:00:40", 40.004)]
    any_db.load(*files[::order])
    assert counted(any_db) == [(412, "a.sb"), (443, "a.sb"), (555, "a.sb"), (670, "b.sb")]
    [repeat] = any_db.query("matchups", all=True).query("not accepted").itertuples()
    assert (repeat.criterion, repeat.reason) == ("repeat", "the same match-up is counted from a.sb")


def test_a_repeat_counts_while_the_other_is_withdrawn_or_flagged(db):
    db.load(compilation("a.sb", (443, 490, 555)), compilation("b.sb", rrs=0.004))
    before, run = counted(db), int(db.query("runs")["id"].max())
    db.withdraw("a.sb")
    assert counted(db) == [(443, "b.sb"), (555, "b.sb")]
    db.withdraw("a.sb", undo=True)
    for source, left in (("a.sb", "b.sb"), ("b.sb", "a.sb")):
        ids = db.query("measurements", source=source, wavelength=443)["id"].tolist()
        db.flag(ids, reason="spike")
        assert counted(db, wavelength=443) == [(443, left)]
        assert counted(db, as_of=run) == before
        db.flag(ids, undo=True)
        assert counted(db) == before


@pytest.mark.parametrize(
    "other", [{"time": "12:10:00"}, {"lat": 40.05}, {"tdiff": 6000}, {"sensor": "terra"}]
)
def test_another_sample_overpass_or_sensor_is_no_repeat(db, other):
    db.load(compilation("a.sb"), compilation("b.sb", rrs=0.004, **other))
    assert len(counted(db)) == 4


def test_a_finished_matchup_gives_way_to_the_one_that_match_makes(db):
    db.load(compilation("a.sb", (443, 670)), Scene().write())
    db.match()
    rows = db.query("matchups").set_index("wavelength")["granule"]
    assert rows.fillna("").to_dict() == {443: "granule.nc", 670: ""}
    assert len(rows) == 2
    db.withdraw("granule.nc")
    assert counted(db) == [(443, "a.sb"), (670, "a.sb")]


def test_the_page_says_how_many_were_repeats(db, cli):
    db.load(compilation("a.sb"), compilation("b.sb", rrs=0.004))
    assert "count once: 1." in cli("report", "validation", "-o", "r.html", "--bootstrap", 0).err
    assert "1 match-up is a repeat" in " ".join(Path("r.html").read_text().split())


def test_both_real_compilations_count_each_matchup_once(data, cli):
    db = ocval.open()
    db.load(data / "matchups")
    result = cli("report", "validation", "--wavelength", 443, "--bootstrap", 0, "--format", "csv")
    assert int(result.out.splitlines()[1].split(",")[3]) == 3511 + 481 - 428
    assert "count once: 428." in result.err
