import errno
import io
import json
import os

import pandas as pd
import pytest

from ocval.cli.output import print_rows
from ocval.errors import OcvalError

ROWS = pd.DataFrame({"station": ["Tromsø"]})


class FullDisk(io.StringIO):
    def write(self, text):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_a_full_disk_is_named(monkeypatch, format):
    monkeypatch.setattr("sys.stdout", FullDisk())
    with pytest.raises(OcvalError, match="No space left"):
        print_rows(ROWS, format)


@pytest.mark.parametrize(("encoding", "written"), [("ascii", "utf-8"), ("cp1252", "cp1252")])
def test_csv_keeps_every_letter_and_names_a_change_of_encoding(monkeypatch, capsys, encoding, written):
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", stdout := io.TextIOWrapper(io.BytesIO(), encoding))
        print_rows(ROWS, "csv")
    assert stdout.buffer.getvalue() == "station\nTromsø\n".encode(written)
    assert ("written in UTF-8" in capsys.readouterr().err) == (written != encoding)


AWKWARD = pd.DataFrame(
    {
        "a, 5%s": ['say "no"', "two\nlines", None],
        "single": pd.Series([0.1, None, 1e-7], dtype="float32"),
        "double": [1 / 3, 1e22, None],
        "count": pd.Series([2**60 + 1, None, -1], dtype="Int64"),
    }
)


def test_csv_is_what_pandas_would_write(capsys):
    for rows in (AWKWARD, AWKWARD[["double"]], AWKWARD[:0]):
        print_rows(rows, "csv")
        assert capsys.readouterr().out == rows.to_csv(index=False, lineterminator="\n")


def test_json_keeps_types_and_has_no_infinity(capsys):
    times = pd.to_datetime(["1930-01-01T00:00:00.250", None, "2020-06-21T12:00:00.000"])
    print_rows(AWKWARD.assign(mixed=[1, True, {"a": [1]}], time=times, double=float("inf")), "json")
    rows = json.loads(capsys.readouterr().out)
    assert list(rows[0].values()) == ['say "no"', 0.1, None, 2**60 + 1, 1, "1930-01-01T00:00:00.250Z"]
    assert [repr(row["mixed"]) for row in rows] == ["1", "True", "{'a': [1]}"]
    assert [row["time"] for row in rows[1:]] == [None, "2020-06-21T12:00:00Z"]
