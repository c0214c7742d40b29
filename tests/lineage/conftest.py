import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest

import ocval
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions
from support.files import Scene, samples

_CALM = CastConditions(lat=40, lon=0, start="2020-06-21T12:00", waves=0, clouds=0, tilt=0.5)


@pytest.fixture(scope="session")
def small_cruise(tmp_path_factory):
    """Two simulated casts and two bottles under one granule, and a store in which all is up to date."""
    folder = tmp_path_factory.mktemp("small_cruise")
    with chdir(folder):
        hyperpro.write_calibrations(Path("cal"))
        hyperpro.write_cast(Path("a.raw"), _CALM, seed=1, station="1")
        hyperpro.write_cast(Path("b.raw"), replace(_CALM, start="2020-06-21T13:30", lat=40.09), seed=2)
        samples({"chl": 0.2, "lon": 0.12}, {"chl": 0.3, "lon": -0.12}, name="chl.sb")
        Scene().write()
        db = ocval.open("done.db")
        db.load("cal", "a.raw", "b.raw", "chl.sb", "granule.nc")
        db.process(workers=1)
        db.match(workers=1)
    return folder


@pytest.fixture
def done(small_cruise, db):
    """A copy of that store as the default one."""
    shutil.copy(small_cruise / "done.db", "ocval.db")
    return db


@pytest.fixture
def any_done(small_cruise, location):
    ocval.open(small_cruise / "done.db").copy(location)
    return ocval.open(location)
