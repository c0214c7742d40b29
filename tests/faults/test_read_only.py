"""Stores that their user may not write to."""

import lzma
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import ocval
from ocval.store.db.database import Store
from support import ROOT
from support.faults import without_privileges
from support.files import samples

STORE = Path("archive/ocval.db")


@pytest.fixture
def db():
    STORE.parent.mkdir()
    ocval.open(STORE).load(samples({"chl": 0.5}))
    return ocval.open(STORE)


def test_a_query_leaves_nothing_that_blocks_a_later_write(db):
    def job():
        STORE.chmod(0o444)
        assert len(db.query("measurements")) == 1
        with pytest.raises(ocval.OcvalError, match="Make the file writable"):
            db.flag(1, "bubbles")
        assert list(STORE.parent.iterdir()) == [STORE]
        STORE.chmod(0o644)
        db.flag(1, "bubbles")

    assert without_privileges(job) == 0


def test_a_read_only_log_from_another_program_is_mended_or_named(db, monkeypatch):
    def refuse(*_):
        raise PermissionError

    def job():
        STORE.chmod(0o444)
        with closing(sqlite3.connect(STORE)) as other:
            other.execute("SELECT * FROM runs").fetchall()
        STORE.chmod(0o644)
        assert not os.access(f"{STORE}-shm", os.W_OK)
        with monkeypatch.context() as another_owner:
            another_owner.setattr(Path, "chmod", refuse)
            with pytest.raises(ocval.OcvalError, match=r"has left .*ocval\.db-shm"):
                db.flag(1, "bubbles")
        db.flag(1, "bubbles")

    assert without_privileges(job) == 0


def test_a_read_only_folder_that_windows_calls_writable(db, monkeypatch):
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).is_dir() or access(path, mode))

    def job():
        assert len(db.query("measurements")) == 1
        with pytest.raises(ocval.OcvalError, match="Make its folder writable"):
            db.flag(1, "bubbles")

    STORE.parent.chmod(0o555)
    try:
        assert without_privileges(job) == 0
    finally:
        STORE.parent.chmod(0o755)


def test_a_reader_without_locks_notices_the_owners_write(db, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    os.utime(STORE, (0, 0))
    with (
        pytest.raises(ocval.OcvalError, match="changed while it was read"),
        Store(STORE).reading(),
        closing(sqlite3.connect(STORE)) as owner,
    ):
        owner.executescript("UPDATE measurements SET value = 2")


def test_a_read_only_store_of_an_older_release_is_still_read():
    STORE.parent.mkdir()
    STORE.write_bytes(lzma.decompress((ROOT / "tests/releases/0.1.0/store.db.xz").read_bytes()))
    before = STORE.read_bytes()
    writable = ocval.open(shutil.copy(STORE, "writable.db")).query("matchups")

    def job():
        STORE.chmod(0o444)
        old = ocval.open(STORE)
        assert old.query("matchups").equals(writable)
        with pytest.raises(ocval.OcvalError, match="read-only"):
            old.flag(1, "bubbles")

    assert without_privileges(job) == 0
    assert (list(STORE.parent.iterdir()), STORE.read_bytes()) == ([STORE], before)
