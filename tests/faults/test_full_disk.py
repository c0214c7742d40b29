"""A limit on the size of files stands in for a full disk."""

from functools import partial
from pathlib import Path

import pytest

import ocval
from ocval.store.db.database import Store
from ocval.workflows.inputs import scene
from support.faults import REFUSED, assert_sound, long_file, on_a_disk_of
from support.files import Scene, samples
from support.first_schema import write_first_schema
from support.sql import dump, sql

SMALL = 40_000


def litter():
    return [path.name for pattern in (".ocval-*", "*backup*") for path in Path().glob(pattern)]


@pytest.mark.parametrize("room", [SMALL, 300_000])
def test_load(db, room):
    db.load(samples({"chl": 0.5}))
    before, path = dump("ocval.db"), long_file()
    assert on_a_disk_of(room, lambda: db.load(path)) == REFUSED
    assert "ocval.db cannot be used" in Path("error.txt").read_text()
    assert dump("ocval.db") == before
    db.load(path)
    assert len(db.query("measurements")) == 3001
    assert_sound("ocval.db")


@pytest.mark.parametrize("location", ["postgresql"], indirect=True)
def test_load_on_a_server_that_reports_a_full_disk(any_db, location):
    """The server's disk is the machine's, so a trigger raises its error in the middle of the COPY."""
    any_db.load(samples({"chl": 0.5}))
    before, path = dump(location), long_file()
    body = "BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END"
    sql(location, f"CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $${body}$$")
    when = "FOR EACH ROW WHEN (NEW.id > 1500)"
    sql(location, f"CREATE TRIGGER fill BEFORE INSERT ON measurements {when} EXECUTE FUNCTION fill()")
    with pytest.raises(ocval.OcvalError, match="No space left"):
        any_db.load(path)
    assert dump(location) == before
    sql(location, "DROP FUNCTION fill CASCADE")
    any_db.load(path)
    assert len(any_db.query("measurements")) == 3001
    assert_sound(location)


def test_the_backup_before_an_upgrade(db):
    old_rows = write_first_schema("ocval.db")
    rows, before = old_rows(), dump("ocval.db")
    assert on_a_disk_of(SMALL, db.verify) == REFUSED
    assert "backup" in Path("error.txt").read_text()
    assert (dump("ocval.db"), litter()) == (before, [])
    assert_sound("ocval.db")
    assert old_rows() == rows


def test_a_backup_leaves_the_last_one_whole(any_db, location):
    any_db.load(samples({"chl": 0.5}))
    last = any_db.backup("last.db").read_bytes()
    assert on_a_disk_of(SMALL, lambda: any_db.backup("last.db", force=True)) == REFUSED
    assert "last.db cannot be written" in Path("error.txt").read_text()
    assert (Path("last.db").read_bytes(), litter()) == (last, [])
    assert_sound(location)


def test_a_copy_leaves_its_target_empty(any_db, location):
    any_db.load(long_file())
    assert on_a_disk_of(500_000, lambda: any_db.copy("copy.db")) == REFUSED
    assert dump("copy.db") == {}
    any_db.copy("copy.db")
    assert len(ocval.open("copy.db").query("measurements")) == 3000
    assert_sound("copy.db")


@pytest.mark.parametrize("room", [0, 9_000])
@pytest.mark.parametrize("command", ["export", "retrieve"])
def test_netcdf_names_the_output_and_leaves_none(db, command, room):
    db.load(samples({"chl": 0.5}))
    granule = Scene().write()
    write = {"export": partial(db.export, "netcdf"), "retrieve": partial(db.retrieve, "ocx", granule)}[
        command
    ]

    def job():
        with pytest.raises(ocval.OcvalError, match=r"Cannot write out\.nc: the disk is full") as error:
            write(output="out.nc")
        assert "damaged" not in str(error.value)

    # The store's own log is then there already, and needs no room.
    with Store("ocval.db").writing_often():
        assert on_a_disk_of(room, job) == 0
    assert litter() == [] and not Path("out.nc").exists()


def test_a_scene_that_fails_while_it_is_read_is_not_blamed_on_the_output(db, monkeypatch):
    def fail(*_):
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(scene.Scene, "read", fail)
    with pytest.raises(ocval.OcvalError, match="damaged or cut short"):
        db.retrieve("ocx", Scene().write(), output="out.nc")
    assert litter() == [] and not Path("out.nc").exists()
