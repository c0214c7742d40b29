"""Children that are forked warm, so that a fault costs no start-up, and the state that they leave."""

import ctypes
import itertools
import os
import resource
import signal
import sys
import traceback
import warnings
from pathlib import Path

import sqlalchemy as sa

import ocval
from ocval.demo import hyperpro
from ocval.demo.profiles import CastConditions as Sea
from ocval.store.db.engine import transaction
from ocval.store.models import Base
from support.files import Scene, samples
from support.sql import engine_of

KILLED = -signal.SIGKILL
REFUSED = 1


def start(job):
    """Fork. The child exits with 0, with ``REFUSED`` on an OcvalError (kept in error.txt), or with 2."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking with threads
        if pid := os.fork():
            return pid
    status = 2
    try:
        os.setpgid(0, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(120)
        job()
        status = 0
    except ocval.OcvalError as error:
        Path("error.txt").write_text(str(error))
        status = REFUSED
    except BaseException:
        os.write(2, traceback.format_exc().encode())
    finally:
        os._exit(status)


def wait(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def at_step(number, action):
    """Act before the Nth step of this process's writing: a statement under the write lock, or a commit.

    Returns a function that calls it off.
    """
    steps, owner, writers = itertools.count(1), os.getpid(), set()

    def step(connection):
        if connection in writers and os.getpid() == owner and next(steps) == number:
            action()

    def statement(connection, cursor, text, *_):
        step(connection)
        if text == "BEGIN IMMEDIATE" or "advisory_xact_lock" in text:
            writers.add(connection)

    listeners = {"before_cursor_execute": statement, "commit": step}
    for event, listener in listeners.items():
        sa.event.listen(sa.Engine, event, listener)
    return lambda: [sa.event.remove(sa.Engine, event, listener) for event, listener in listeners.items()]


def killed_at(number, job):
    """Run a job in a child that SIGKILLs its own process group at that step. Returns the exit status."""

    def doomed():
        at_step(number, lambda: os.killpg(os.getpid(), signal.SIGKILL))
        job()

    return wait(start(doomed))


def on_a_disk_of(size, job):
    """Run a job in a child that can write no file past this many bytes. Returns the exit status."""

    def cramped():
        # Python would cache a first import's bytecode cut short, and break it for every other process.
        sys.dont_write_bytecode = True
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        job()

    return wait(start(cramped))


def without_privileges(job):
    """Run a job in a child that is bound by the permissions of files, as root is not. Returns the status."""

    def bound():
        header, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none) == 0
        job()

    return wait(start(bound))


def keys(location):
    """The key of every row, by table."""
    with transaction(engine_of(location), "read") as connection:
        tables = Base.metadata.tables
        return {name: set(connection.execute(sa.select(*t.primary_key))) for name, t in tables.items()}


def results(location):
    """What must not depend on how often a job was begun: the count of every kind of row, and the values."""
    counts = {name: len(rows) for name, rows in keys(location).items() if name not in ("runs", "run_inputs")}
    db = ocval.open(location)
    values = db.query("measurements", all=True)[["source", "quantity", "wavelength", "value"]]
    pairs = db.query("matchups", all=True)[["granule", "quantity", "insitu", "satellite", "criterion"]]
    return counts, *(sorted(rows.to_csv(index=False).splitlines()) for rows in (values, pairs))


def assert_sound(location):
    assert ocval.open(location).verify().to_numpy().tolist() == []


def write_stations(days=3):
    """For each day, a granule and a file of two stations under it."""
    scene, paths = Scene(), []
    for day in range(1, days + 1):
        rows = [scene.at(k, k) | {"date": f"202006{day:02}", "chl": day / k} for k in (8, 20)]
        paths += [samples(*rows, name=f"{day}.sb"), scene.write(f"{day}.nc", f"2020-06-{day:02}T12:00")]
    return paths


def write_casts(folder):
    """Two simulated casts and their calibrations."""
    hyperpro.write_calibrations(folder / "cal")
    for month in (6, 7):
        sea = Sea(lat=40, lon=0, start=f"2024-0{month}-15T12:00", waves=0, clouds=0, tilt=0.5)
        hyperpro.write_cast(folder / f"{month}.raw", sea, seed=month)
    return folder


def long_file(rows=3000):
    return samples(*({"depth": row / 100, "chl": 1 + row / 1e4} for row in range(rows)), name="long.sb")
