"""A store on a network drive. The drive is simulated by the system's list of mounts; the journal is real."""

import ctypes
import shutil
import sqlite3
import subprocess
import threading
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

import ocval
from ocval.common import mounts
from ocval.common.filters import Filters
from ocval.store.db import sqlite_file, waiting
from ocval.store.db.database import Store
from ocval.store.maintenance import transfer
from ocval.workflows.query.listings import query_in_parts
from support.faults import assert_sound, write_stations
from support.files import samples
from support.first_schema import write_first_schema


def mount(monkeypatch, tmp_path, *listed):
    lines = [f"{n} 1 0:{n} / {folder} rw shared:{n} - {kind} rw\n" for n, (folder, kind) in enumerate(listed)]
    (tmp_path / ".mountinfo").write_text("".join(lines))
    monkeypatch.setattr(mounts, "_MOUNTINFO", tmp_path / ".mountinfo")


@pytest.fixture
def share(monkeypatch, tmp_path):
    """The current folder is on NFS, and the one above it is local."""
    (folder := tmp_path / "share").mkdir()
    mount(monkeypatch, tmp_path, ("/", "ext4 /dev/sda1"), (folder, "nfs4 server:/data"))
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sqlite_file, "_WAIT_SECONDS", 5)


def journal(path="ocval.db"):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.parametrize(
    "kind",
    ["nfs s:/", "cifs //s/d", "smb3 //s/d", "fuse.sshfs u@s:", "9p C:", "lustre s:/", "fuse https://s/dav"],
)
def test_linux(monkeypatch, tmp_path, kind):
    listed = [("/", "ext4 /dev/a"), (r"/my\040lab", "autofs x"), (r"/my\040lab", kind)]
    mount(monkeypatch, tmp_path, *listed, (r"/my\040lab/usb", "fuseblk /dev/b"))
    places = ["/my lab/x/a.db", "/my lab/usb/a.db", "/my laboratory/a.db"]
    assert [mounts.is_on_network(PurePosixPath(place)) for place in places] == [True, False, False]


def test_macos(monkeypatch):
    listing = (
        b"/dev/disk3s1s1 on / (apfs, sealed, local, read-only, journaled)\n"
        b"//me@nas/lab on /Volumes/lab (2) (smbfs, nodev, nosuid, mounted by me)\n"
    )
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout=listing))
    assert mounts.is_on_network(PurePosixPath("/Volumes/lab (2)/a.db"))
    assert not mounts.is_on_network(PurePosixPath("/Users/me/a.db"))


def test_windows(monkeypatch):
    system = SimpleNamespace(kernel32=SimpleNamespace(GetDriveTypeW={"C:\\": 3, "Z:\\": 4}.get))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    for place in (r"\\nas\lab\a.db", r"\\?\UNC\nas\lab\a.db", r"Z:\a.db"):
        assert mounts.is_on_network(PureWindowsPath(place))
    for place in (r"C:\a.db", r"\\?\C:\a.db"):
        assert not mounts.is_on_network(PureWindowsPath(place))
    assert sqlite_file.uri(PureWindowsPath(r"\\nas\lab\a #1.db")) == "file:////nas/lab/a%20%231.db"
    assert sqlite_file.uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"


def test_the_whole_chain_runs_and_the_drive_is_mentioned_once(share, casts, cli):
    write_stations(days=1)
    commands = [
        ("load", ".", casts / "cal", casts / "6.raw"),
        ("process",),
        ("match",),
        ("status",),
        ("report", "validation", "--format", "csv"),
        ("db", "backup", "backup.db"),
        ("db", "copy", "../copy.db"),
    ]
    done = [cli(*command) for command in commands]
    assert [one.status for one in done] == [0] * len(commands)
    assert [one.err.count("network drive") for one in done] == [1] + [0] * (len(commands) - 1)
    assert "ocval.db" not in done[0].out
    assert "a store in use" in cli("load", "ocval.db").err
    assert [journal(), journal("backup.db"), journal("../copy.db")] == ["delete", "delete", "wal"]
    assert_sound("backup.db")


def test_a_store_that_is_moved_there_with_its_log_loses_nothing(share, caplog):
    local = ocval.open("../ocval.db")
    with Store("../ocval.db").writing_often():
        local.load(samples({"chl": 0.5}))
        for name in ("ocval.db", "ocval.db-wal"):
            shutil.copy(f"../{name}", name)
    Path("ocval.db-shm").mkdir()  # so that any use of shared memory fails
    for _ in range(2):
        assert ocval.open().query("measurements")["value"].tolist() == [0.5]
    assert (journal(), caplog.text.count("network drive")) == ("delete", 1)


def test_an_old_store_is_upgraded_there_and_another_database_is_left_alone(share):
    old_rows = write_first_schema("ocval.db")
    rows = old_rows()
    assert_sound("ocval.db")
    assert (old_rows(), journal()) == (rows, "delete")
    with closing(sqlite3.connect("other.db")) as other:
        other.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text)")
    with pytest.raises(ocval.OcvalError, match="left untouched"):
        ocval.open("other.db").query("runs")
    assert journal("other.db") == "wal"


def test_the_user_overrides_the_detection(share, monkeypatch):
    for path, chosen, expected in [
        ("a.db", "wal", "wal"),
        ("../b.db", "rollback", "delete"),
        ("../b.db", "", "delete"),
        ("../b.db", "WAL", "wal"),
    ]:
        monkeypatch.setenv("OCVAL_JOURNAL", chosen)
        Store(path).prepare(create=True)
        assert journal(path) == expected
    monkeypatch.setenv("OCVAL_JOURNAL", "off")
    with pytest.raises(ocval.OcvalError, match="wal or rollback"):
        ocval.open("a.db").query("runs")


def test_the_taker_of_a_listing_can_write(share, db):
    db.load(samples({"chl": 0.5}))
    for part in query_in_parts(Store("ocval.db"), "measurements", Filters()):
        db.flag(list(part["id"]), "bubbles")
    assert db.query("measurements", all=True)["flag"].item() == "bad"


def test_writing_inside_reading_is_refused_at_once(share, db):
    db.load(samples({"chl": 0.5}))
    with Store("ocval.db").reading(), pytest.raises(ocval.OcvalError, match="this same program"):
        db.flag(1, "bubbles")
    db.flag(1, "bubbles")


def test_a_backup_finishes_while_a_writer_waits_for_it(share, db, monkeypatch):
    db.load(samples({"chl": 0.5}))
    writer, copy, waits = (
        threading.Thread(target=db.flag, args=(1, "x")),
        transfer.copy_sqlite,
        threading.Event(),
    )
    monkeypatch.setattr(waiting, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(waiting._log, "warning", lambda *_: waits.set())

    def once_it_waits(*arguments):
        writer.start()
        assert waits.wait(30)
        copy(*arguments)

    monkeypatch.setattr(transfer, "copy_sqlite", once_it_waits)
    db.backup("backup.db")
    writer.join()
    assert [len(one.query("runs")) for one in (ocval.open("backup.db"), db)] == [1, 2]
    assert sorted(map(str, Path().iterdir())) == ["backup.db", "ocval.db", "samples.sb"]
