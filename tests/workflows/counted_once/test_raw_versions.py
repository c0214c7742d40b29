"""A raw file's second version is recognised under any name."""

import shutil
from pathlib import Path

import pytest
import sqlalchemy as sa

from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions
from ocval.store.db.database import Store
from ocval.store.models import FileSketch

VERSIONS = {
    "start": lambda data: data[: len(data) // 20],
    "end": lambda data: data[len(data) // 2 :],
    "header": lambda data: data.replace(b"SATHDR 1 (STATION", b"SATHDR 2 (STATION"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    hyperpro.write_calibrations(folder / "cal")
    hyperpro.write_cast(folder / "cast.raw", CastConditions(), seed=1, station="1")
    return folder


@pytest.mark.parametrize(
    ("change", "calibrated"), [("start", False), ("end", True), ("header", False), ("header", True)]
)
def test_a_version_is_refused_or_replaces_the_cast(db, cli, folder, change, calibrated):
    Path("other.bin").write_bytes(VERSIONS[change]((folder / "cast.raw").read_bytes()))
    result = cli("load", *[folder / "cal"] * calibrated, folder / "cast.raw", "other.bin")
    assert result.status == 1
    assert "another version of cast.raw" in result.err
    db.load("other.bin", folder / "cal", replace=True)
    assert db.query("files").dropna(subset="withdrawn_by")["name"].tolist() == ["cast.raw"]


def test_a_longer_copy_of_a_file_that_an_earlier_release_stored_is_refused(db, cli, folder):
    Path("short.raw").write_bytes(VERSIONS["start"]((folder / "cast.raw").read_bytes()))
    db.load("short.raw")
    with Store("ocval.db").writing() as connection:
        connection.execute(sa.delete(FileSketch))
    shutil.copy(folder / "cast.raw", ".")
    assert "another version of short.raw" in cli("load", "cast.raw").err


def test_real_casts_of_one_instrument_are_not_versions(db, data):
    outcomes = db.load(sorted((data / "in_water" / "hyperpro_maine_2017").glob("*.raw")))
    assert outcomes["status"].tolist() == ["loaded"] * 2
