"""``match`` changes the protocol only when it says so, and only if it can judge every candidate again."""

import re
import shlex
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from support.files import Scene, samples


@pytest.fixture
def loaded(db):
    rows = [{"chl": 0.2}, {"chl": 0.3, "time": "14:00:00", "lat": 40.1}, {"chl": 0.4, "date": "20200622"}]
    db.load(samples(*rows), Scene().write("a.nc"), Scene().write("b.nc", "2020-06-22T12:00"))
    return db


def test_the_advice_keeps_the_protocol(loaded, cli):
    loaded.match(box=3, max_hours=1)
    loaded.flag(1, "the filter tore")
    advice = re.search(r"Run 'ocval (.*?)'", cli("report", "validation").err)[1]
    assert "protocol in force" not in cli(*advice.split()).err
    assert loaded.query("matchups")["insitu"].tolist() == [0.4]


@pytest.mark.parametrize(
    "settings",
    [
        {"box": 3, "max_hours": 1},
        {"protocol": "eumetsat"},
        {"name": "our own", "date_only": True, "flags": "LAND", "cv_aot_range": ()},
    ],
)
def test_plain_match_says_that_it_returns_to_the_default_and_how_to_go_back(loaded, cli, settings):
    loaded.match(**settings)
    earlier = loaded.query("runs")["settings"].iloc[-1]
    said = cli("match").err
    assert len(loaded.query("matchups")) == 3
    assert "changed it to the default" in said and "--keep-protocol" in said
    assert cli(*shlex.split(re.search(r"'ocval (.*?)' brings it back", said)[1])).status == 0
    assert loaded.query("runs")["settings"].iloc[-1] == earlier


def test_a_protocol_is_in_force_before_there_is_any_matchup(db):
    db.load(Scene().write())
    db.match(max_hours=1)
    db.load(samples({"chl": 0.2, "time": "14:00:00"}))
    assert db.match(keep_protocol=True)["verdict"].tolist() == ["time"]


@pytest.mark.parametrize("moved", [["a.nc"], ["a.nc", "b.nc"]])
def test_a_match_that_cannot_read_its_granules_keeps_the_earlier_verdicts(loaded, cli, moved):
    loaded.match()
    before = loaded.query("matchups", all=True)
    for name in moved:
        Path(name).unlink()
    result = cli("match", "--box", 7)
    assert result.status == 1
    assert "a.nc" in result.err and "the earlier verdicts and their protocol stay" in result.err
    assert_frame_equal(loaded.query("matchups", all=True), before)
    assert loaded.status().empty
