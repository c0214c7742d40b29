"""A change to the results of a method must raise its revision. ``record.py`` has the cases."""

import pytest
from revisions import record

from ocval.common import revisions
from ocval.core.biooptics import ocx
from ocval.core.biooptics.catalogue import ALGORITHMS


def test_every_method_has_a_revision_a_case_and_recorded_results():
    methods = revisions.CORRECTIONS.keys()
    assert ALGORITHMS.keys() <= methods, "Add the algorithm to ocval/common/revisions.py."
    assert record.CASES.keys() == methods, "Each method needs a case in tests/revisions/record.py."
    assert {path.stem for path in record.FOLDER.glob("*.json")} == methods


@pytest.mark.parametrize("method", record.CASES)
def test_results_change_only_with_the_revision(method):
    then, now = record.recorded(method), record.run(method)
    again = f"Record the results: {record.command(method)}"
    if then["revision"] != revisions.revision(method):
        pytest.fail(f"The revision is not the recorded one. {again}", pytrace=False)
    if changed := record.differences(method, then["results"], now):
        pytest.fail(record.unraised(method, changed), pytrace=False)
    assert now.keys() == then["results"].keys(), again


def test_changed_results_are_recorded_only_under_a_raised_revision(monkeypatch, tmp_path):
    monkeypatch.setattr(record, "FOLDER", tmp_path)
    assert record.record("ocx") is None
    first = record.recorded("ocx")
    monkeypatch.setitem(ocx.CURRENT, "MSI", ocx.CURRENT["OLI"])
    refusal = record.record("ocx")
    assert "its revision was not raised" in refusal and "sensor=MSI, chl: was" in refusal
    assert record.recorded("ocx") == first

    with monkeypatch.context() as patch:
        patch.setitem(revisions.CORRECTIONS, "ocx", (*revisions.CORRECTIONS["ocx"], "a test"))
        assert record.record("ocx") is None
    assert record.recorded("ocx")["revision"] == first["revision"] + 1
    assert record.recorded("ocx")["results"] != first["results"]
    assert "was lowered" in record.record("ocx")
