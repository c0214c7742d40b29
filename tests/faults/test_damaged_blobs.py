"""Stored bytes that have changed are named, and the advice repairs them."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

import ocval
from ocval.store.db import arrays
from ocval.store.db.engine import transaction
from support.faults import assert_sound, write_stations
from support.files import samples
from support.format_examples import _rho_table
from support.sql import dump, engine_of


def cut_short(blob):
    return blob[:-8]


def flipped(blob):
    middle = len(blob) // 2
    return blob[:middle] + bytes([blob[middle] ^ 1]) + blob[middle + 1 :]


def damage(location, table, column, change=flipped):
    """Change the first blob of a column."""
    blobs = sa.table(table, sa.column(column, sa.LargeBinary))
    with transaction(engine_of(location), "write") as connection:
        blob = connection.scalar(sa.select(blobs).where(blobs.c[column].is_not(None)).limit(1))
        connection.execute(blobs.update().where(blobs.c[column] == blob).values({column: change(blob)}))


@pytest.mark.parametrize("change", [flipped, cut_short])
def test_a_files_content(any_db, location, change):
    path = samples({"chl": 0.5})
    any_db.load(path)
    before = dump(location)
    damage(location, "source_files", "content", change)
    with pytest.raises(ocval.OcvalError, match=r"samples\.sb \(file 1\) is damaged.*db\.load"):
        any_db.export("original", "copy.sb", file=1)
    assert "repaired" in any_db.load(path)["message"].item()
    assert any_db.load(path)["message"].item() == "already loaded"
    assert dump(location) == before


def test_the_frames_of_one_cast_do_not_stop_the_others(db, casts, cli):
    db.load(casts)
    damage("ocval.db", "streams", "arrays")
    done = cli("process")
    assert done.status == 1 and "1 refused, 1 processed" in done.out
    assert "in 6.raw is damaged" in done.err
    db.load(casts)
    assert db.process()["status"].tolist() == ["processed", "unchanged"]

    damage("ocval.db", "products", "arrays")
    with pytest.raises(ocval.OcvalError, match=r"fits of cast 2 is damaged.*cast=2, force=True"):
        db.report("cast", "cast.html", cast=2)
    db.process(cast=2, force=True)
    db.report("cast", "cast.html", cast=2)


def test_a_raw_file_that_waits_for_its_definitions(db, casts, caplog):
    db.load(casts / "6.raw", casts / "7.raw")
    damage("ocval.db", "source_files", "content")
    db.load(casts / "cal")
    assert "6.raw (file 1) is damaged" in caplog.text
    assert "processed" in db.process()["status"].tolist()
    db.load(casts / "6.raw")
    db.process()
    assert db.query("measurements", quantity="rrs")["time"].dt.month.nunique() == 2
    assert_sound("ocval.db")


def test_a_reference_table(db, casts):
    Path("rho.txt").write_bytes(_rho_table())
    db.load("rho.txt", casts / "6.raw")
    before = dump("ocval.db")
    damage("ocval.db", "reference_tables", "arrays")
    with pytest.raises(ocval.OcvalError, match=r"rho table of rho\.txt \(file 1\) is damaged"):
        db.process()
    db.load("rho.txt")
    assert dump("ocval.db") == before


@pytest.mark.parametrize(
    ("table", "column", "named"),
    [
        ("granules", "footprint", "footprint of 1.nc"),
        ("pixel_boxes", "pixel_values", "pixel box 1 of 1.nc"),
        ("pixel_boxes", "pixel_flags", r"pixel box \d of 1.nc"),
    ],
)
def test_what_is_kept_of_a_granule(db, table, column, named):
    db.load(*write_stations(days=1))
    db.match()
    before = dump("ocval.db")
    damage("ocval.db", table, column, cut_short)
    for command in (lambda: db.match(box=3), lambda: db.export("netcdf", "out.nc", rows="matchups")):
        with pytest.raises(ocval.OcvalError, match=f"{named} is damaged"):
            command()
    db.load("1.nc")
    assert dump("ocval.db")[table] == before[table]
    db.match(box=3)


def test_no_changed_bit_gives_other_arrays():
    packed = arrays.pack({"a": np.arange(3.0), "b": np.arange(2)})
    refused = 0
    for bit in range(8 * len(packed)):
        blob = bytearray(packed)
        blob[bit // 8] ^= 1 << bit % 8
        try:
            found = arrays.unpack(bytes(blob))
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, KeyError, OSError):
            refused += 1
        else:
            assert {name: list(values) for name, values in found.items()} == {"a": [0, 1, 2], "b": [0, 1]}
    assert refused > 4 * len(packed)
