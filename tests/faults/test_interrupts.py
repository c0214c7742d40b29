"""Ctrl-C, in the places where Python or a library would lose it or print a traceback."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

from ocval.store.db import waiting
from ocval.store.db.database import Store
from ocval.workflows.load import files
from support.files import samples


@pytest.fixture(autouse=True)
def _as_in_a_terminal():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press(*_):
    signal.raise_signal(signal.SIGINT)


def in_a_destructor():
    type("Doomed", (), {"__del__": press})()


def in_a_callback_from_c():
    ctypes.CFUNCTYPE(None)(press)()


def caught():
    with suppress(BaseException):
        press()


def replaced():
    try:
        press()
    except KeyboardInterrupt:
        driver = logging.Logger("driver")
        driver.exception("Exception during reset")
        raise ImportError("initialization failed") from None


@pytest.mark.parametrize("lose", [in_a_destructor, in_a_callback_from_c, caught, replaced])
def test_it_is_never_lost_and_prints_nothing(db, cli, capsys, monkeypatch, lose):
    finished, cleaned = [], []

    def work(*_, **__):
        try:
            lose()
            for _ in range(1000):
                time.sleep(0.01)
            finished.append(True)
        finally:
            time.sleep(0.12)
            cleaned.append(True)

    monkeypatch.setattr(files, "load", work)
    monkeypatch.setattr(sys, "unraisablehook", sys.__unraisablehook__)
    assert cli("load", "x") == (130, "", "")
    with pytest.raises(KeyboardInterrupt):
        db.load("x")
    assert (finished, cleaned, capsys.readouterr().err) == ([], [True, True], "")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert sys.unraisablehook is sys.__unraisablehook__


def test_while_the_program_is_being_imported():
    program = (
        "import signal, sys; signal.signal(2, signal.default_int_handler)\n"
        "sys.addaudithook(lambda e, a: e == 'import' and a[0] == 'typer' and signal.raise_signal(2))\n"
        "from ocval.cli import run; run()"
    )
    done = subprocess.run([sys.executable, "-c", program, "--help"], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_writer_that_waits_says_so_and_obeys(any_db, location, cli, monkeypatch):
    any_db.load(samples({"chl": 0.5}))
    monkeypatch.setattr(waiting, "_SILENT_SECONDS", 0.05)
    locked, done, warn = threading.Event(), threading.Event(), waiting._log.warning

    def hold():
        with Store(location).writing():
            locked.set()
            done.wait(20)

    def say_and_press(*arguments):
        warn(*arguments)
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()

    monkeypatch.setattr(waiting._log, "warning", say_and_press)
    (holder := threading.Thread(target=hold)).start()
    try:
        assert locked.wait(20)
        stopped = cli("--db", location, "flag", 1, "--reason", "bubbles")
        assert holder.is_alive()
    finally:
        done.set()
        holder.join()
    assert stopped.status == 130
    assert stopped.err.startswith("warning: Waiting for another program") and stopped.err.count("\n") == 1
    assert len(any_db.query("runs")) == 1


def test_a_long_statement_of_sqlite_stops(db):
    db.load(samples({"chl": 0.5}))
    count = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 300000000) SELECT max(i) FROM n"
    )
    start = time.process_time()
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt), Store("ocval.db").reading() as connection:
        connection.exec_driver_sql(count)
    assert time.process_time() - start < 5
