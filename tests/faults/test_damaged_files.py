"""A truncated granule, damaged caches, and an install that cannot be written to."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import ocval
from ocval.common import cache
from ocval.core.numerics import jit
from ocval.core.numerics.jit import kernel
from support import ROOT
from support.faults import assert_sound, on_a_disk_of, results, write_stations


@pytest.mark.parametrize("when", ["before loading", "after loading"])
def test_a_truncated_granule_among_good_ones(any_db, location, when):
    paths, granule = write_stations(), Path("2.nc")
    whole = granule.read_bytes()
    if when == "after loading":
        any_db.load(*paths)
    granule.write_bytes(whole[: len(whole) // 2])
    if when == "after loading":
        with pytest.raises(ocval.OcvalError, match=r"2\.nc.*changed"):
            any_db.match()
        assert any_db.verify()["subject"].tolist() == [str(granule.resolve())]
    else:
        with pytest.raises(ocval.OcvalError, match=r"2\.nc"):
            any_db.load(*paths)
        any_db.match()
    assert sorted(any_db.query("matchups")["granule"]) == ["1.nc", "1.nc", "3.nc", "3.nc"]

    granule.write_bytes(whole)
    for db in (any_db, ocval.open("undisturbed.db")):
        db.load(*paths)
        db.match()
    assert results(location) == results("undisturbed.db")
    assert_sound(location)


def tripled(x):
    return 3 * x


def was_compiled():
    """Make the kernel afresh, as a new process would, and run it."""
    made = kernel(tripled)
    assert made(14) == 42
    return not made.stats.cache_hits


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.fixture
def kernels(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))
    return tmp_path / "kernels"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], flipped])
def test_a_damaged_kernel_is_compiled_again_and_once_only(kernels, suffix, damage):
    assert [was_compiled(), was_compiled()] == [True, False]
    (path,) = kernels.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [was_compiled(), was_compiled()] == [True, False]


@pytest.mark.parametrize("extended", [jit._Cache, jit._ChecksummedFiles])
def test_numba_still_has_and_calls_the_private_methods_that_are_overridden(kernels, monkeypatch, extended):
    names = {name for name, member in vars(extended).items() if callable(member)}
    assert len(names) > 1 and all(callable(getattr(extended.__base__, name)) for name in names)
    called = set()

    def spy(name, method):
        return lambda *arguments: called.add(name) or method(*arguments)

    for name in names:
        monkeypatch.setattr(extended, name, spy(name, vars(extended)[name]))
    assert [was_compiled(), was_compiled()] == [True, False]
    assert called == names


def test_caches_on_a_full_disk_only_cost_time(kernels, monkeypatch):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: kernels)

    def job():
        assert was_compiled() and was_compiled()
        assert cache.cached("ones", 1, lambda: {"values": np.ones(1000)})["values"].sum() == 1000

    assert on_a_disk_of(100, job) == 0
    assert not [path for path in kernels.rglob("*") if path.is_file()]


def heed_permissions():
    """Root ignores them unless it gives up CAP_DAC_OVERRIDE (1) by PR_CAPBSET_DROP (24)."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)


SESSION = """
import glob, os, sys, ocval
assert ocval.__file__.startswith(sys.argv[1]) and not os.access(sys.argv[1], os.W_OK)
db = ocval.open()
db.load(*glob.glob("1.*"))
db.match()
"""


def test_a_read_only_install_and_cache_folder(db, tmp_path):
    install, home = tmp_path / "install", tmp_path / "install/home"
    for package, place in {"ocval": "ocval", "loaders": "loaders", "migrations": "ocval/migrations"}.items():
        # Other test processes make and rename files in the bytecode caches meanwhile.
        shutil.copytree(ROOT / package, install / place, ignore=shutil.ignore_patterns("__pycache__"))
    home.mkdir()
    write_stations(days=1)
    before = sorted(install.rglob("*"))
    settings = {"PYTHONPATH": install, "HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    try:
        command = [sys.executable, "-W", "default", "-c", SESSION, install]
        subprocess.run(command, env=os.environ | settings, preexec_fn=heed_permissions, check=True)
    finally:
        subprocess.run(["chmod", "-R", "u+w", install], check=True)
    assert sorted(install.rglob("*")) == before
    assert db.query("matchups")["satellite"].tolist() == pytest.approx([0.25, 0.25])
    assert_sound("ocval.db")
