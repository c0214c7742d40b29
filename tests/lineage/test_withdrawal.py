"""A withdrawn file is out of use at once, with everything that was derived from it."""

from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ocval
from support.files import samples

RESULTS = ("measurements", "matchups", "retrievals", "casts")


def test_a_withdrawn_cast_leaves_every_result_and_comes_back_with_its_ids(any_done):
    db = any_done
    db.retrieve("ocx")
    db.retrieve("ocx", satellite=True)
    before = {kind: db.query(kind) for kind in RESULTS}
    db.withdraw("b.raw")

    assert "b.raw" not in set(db.query("measurements")["source"])
    assert db.report("validation", wavelength=443, bootstrap=0)["n"].tolist() == [1]
    assert len(db.query("retrievals")) == len(before["retrievals"]) - 1
    assert db.query("casts")["state"].tolist() == ["processed", "withdrawn"]
    db.export("seabass", "out.sb", quantity="rrs")
    assert "b.raw" not in Path("out.sb").read_text()
    with pytest.raises(ocval.OcvalError, match="withdrawn"):
        db.report("cast", cast=2)
    assert db.verify().empty

    db.withdraw("b.raw", undo=True)
    for kind, rows in before.items():
        assert_frame_equal(db.query(kind), rows)
    assert db.status().empty


def test_a_withdrawn_calibration_takes_its_casts_results_but_not_their_settings(done, cli):
    done.process(cast=1, interval=(1, 6))
    done.match()
    values = done.query("measurements", quantity="rrs")["value"].tolist()
    said = cli("withdraw", "HPL9003a.cal").out
    assert "Now out of use: observations 2, match-ups 2." in said
    assert done.query("measurements", quantity="rrs").empty
    assert set(done.query("matchups")["quantity"]) == {"chl"}
    done.process()
    done.withdraw("HPL9003a.cal", undo=True)
    done.process()
    assert sorted(done.query("measurements", quantity="rrs")["value"]) == sorted(values)


def test_a_result_that_was_already_stale_is_withdrawn_too(done):
    done.process(force=True)
    done.withdraw("a.raw")
    assert len(done.query("matchups", wavelength=443)) == 1
    assert set(done.report("intercomparison", wavelength=443)["n"]) == {1}


def test_a_result_comes_back_only_with_the_last_of_its_files(done):
    before = done.query("matchups")
    done.withdraw("a.raw")
    done.withdraw("granule.nc")
    done.withdraw("a.raw", undo=True)
    assert done.query("matchups").empty
    done.withdraw("granule.nc", undo=True)
    assert_frame_equal(done.query("matchups"), before)


def test_what_was_matched_in_between_is_not_doubled_by_an_undo(done):
    done.withdraw("a.raw")
    done.match(box=3)
    done.withdraw("a.raw", undo=True)
    assert "granule must be matched again" in done.query("matchups").attrs["out_of_date"]
    done.match(keep_protocol=True)
    assert len(done.query("matchups", wavelength=443)) == 2
    assert done.status().empty


def test_a_flag_outlives_processing_and_withdrawal(done, caplog):
    def bad():
        rows = done.query("measurements")
        return rows.loc[rows["flag"].str.contains("bad"), ["cast", "quantity", "wavelength", "id"]]

    done.flag(done.query("measurements", cast=1, quantity="rrs", wavelength=[445, 490])["id"], "a bubble")
    done.flag(bad()["id"].iloc[1], undo=True)
    done.withdraw("HPL9003a.cal")
    done.process()
    done.withdraw("HPL9003a.cal", undo=True)
    done.process()
    [(*value, key)] = bad().to_numpy().tolist()
    assert value == [1, "rrs", 445]
    assert "flagged again" in caplog.text
    assert done.trace(key)["detail"].str.contains("a bubble").any()


def test_a_tuned_set_goes_stale_with_its_values_and_out_of_use_with_their_file(db, caplog):
    rows = [
        {"lat": 30 + n / 10, "chl": 0.1 * 1.1**n, "Rrs443": 0.01 / 1.04**n, "Rrs490": 0.004, "Rrs555": 0.002}
        for n in range(30)
    ]
    db.load(samples(*rows))
    db.calibrate("algorithm", "ocx", name="ours")
    db.retrieve("ours")
    db.flag(db.query("measurements", quantity="chl")["id"][0], "the filter tore")
    assert db.status()["command"][0] == "ocval calibrate algorithm ocx --name ours"
    assert "tuned set ours is stale" in db.retrieve("ours", pd.DataFrame(rows)).attrs["out_of_date"]
    db.withdraw("samples.sb")
    assert "out of use: ours" in caplog.text
    with pytest.raises(ocval.OcvalError, match="no algorithm or stored parameter set"):
        db.retrieve("ours")
    assert db.status().empty


def test_flags_that_do_not_pass_to_a_replacement_are_told(db, caplog):
    db.load(samples({"chl": 1}, name="chl.sb"))
    db.flag(1, "the filter tore")
    db.load(samples({"chl": 2}, name="chl_v2.sb"), replace=True)
    assert "Your flags on the earlier version (1) do not pass to it" in caplog.text
