"""What keeps queries quick and small on a large store must not change their rows."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ocval.common.filters import Filters
from ocval.errors import UsageError
from ocval.store import queries
from ocval.store.db import streaming
from ocval.store.db.database import Store
from ocval.store.queries import conditions, samples
from support import files

SPECTRA = [{"station": name, "Rrs443": 0.01, "chl": 0.1} for name in ("A", "=B", "C")]


@pytest.mark.parametrize("format", ["csv", "json", "table"])
def test_rows_printed_in_parts_are_the_rows_printed_whole(any_db, location, cli, monkeypatch, format):
    any_db.load(files.samples(*SPECTRA))
    command = ("--db", location, "query", "measurements", "--format", format)
    whole = cli(*command)
    monkeypatch.setattr(streaming, "_MAX_ROWS", 4)
    with Store(location).reading() as connection:
        assert [len(part["id"]) for part in queries.parts(connection, "measurements", Filters())] == [4, 2]
    assert cli(*command) == whole
    assert len(json.loads(whole.out) if format == "json" else whole.out.splitlines()[1:]) == 6


def test_broad_filters_give_the_same_rows(db, monkeypatch):
    db.load(files.samples(*SPECTRA))
    wanted = {"station": ["a", "c"], "quantity": "chl"}
    narrow = db.query("measurements", **wanted)
    monkeypatch.setattr(conditions, "_FEW_OBSERVATIONS", 1)
    with Store("ocval.db").reading() as connection:
        assert conditions.is_broad(connection, Filters.parse(**wanted))
    pd.testing.assert_frame_equal(db.query("measurements", **wanted), narrow)
    assert narrow["station"].tolist() == ["A", "C"]


def test_sqlite_finds_measurements_by_their_observations(db):
    db.load(files.samples(*SPECTRA))
    period = {"start": "2020-01-01", "end": "2020-02-01"}
    with Store("ocval.db").reading() as connection:
        for wanted in ({"cruise": "x"}, {"station": "a"}, {"quantity": "rrs", "wavelength": 443} | period):
            query = samples.measurements(Filters.parse(**wanted), False)
            sql = query.compile(connection, compile_kwargs={"literal_binds": True})
            plan = [step.detail for step in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}")]
            assert "SEARCH measurements USING INDEX ix_measurements_observation_id (observation_id=?)" in plan


@pytest.mark.parametrize("kind", ["measurements", "matchups"])
@pytest.mark.parametrize("wanted", [{"site": "a"}, {"source": "a"}, {"year": 2020}])
def test_sqlite_reads_no_large_table_whole(db, kind, wanted):
    db.load(files.samples(*SPECTRA))
    with Store("ocval.db").reading() as connection:
        query = queries._select(connection, kind, Filters.parse(**wanted), False)
        sql = query.compile(connection, compile_kwargs={"literal_binds": True})
        plan = [step.detail for step in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}")]
    scans = {step for step in plan if step.startswith("SCAN") and "ix_observations_data_source" not in step}
    # The lineage of simulated values is read once for a query, and only if the store has a simulated file.
    lineage = {"processing_files", "processing_calibrations", "retrievals", "runs"}
    assert {step.split()[1] for step in scans} <= {"stations", "source_files", *lineage}


def test_a_query_starts_without_pandas(any_db, location):
    """Importing it would take a third of the time."""
    any_db.load(files.samples(*SPECTRA))
    command = [sys.executable, "-X", "importtime", "-m", "ocval", "--db", location, "query", "stations"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "=B" in done.stdout and imported & {"sqlalchemy", "numpy", "pandas"} == {"sqlalchemy"}


def test_filters_behave_alike_on_both_databases(any_db):
    any_db.load(
        files.samples({"station": "ÖRE", "Rrs443": 0.01}, {"date": "19301231", "time": "23:59:59", "chl": 1})
    )
    assert any_db.query("stations", station="öre")["station"].tolist() == ["ÖRE"]
    assert any_db.query("measurements", year=[1, 1930, 9999])["quantity"].tolist() == ["chl"]
    assert any_db.query("budgets", wavelength=range(900)).empty
    for refused in ({"wavelength": range(901)}, {"station": "a\0"}, {"station": "caf\udce9"}, {"limit": -1}):
        with pytest.raises(UsageError):
            any_db.query("measurements", **refused)


def test_the_log_is_kept_between_writes_and_gone_after_them():
    store, log = Store("ocval.db"), Path("ocval.db-wal")
    with store.writing_often():
        with store.writing() as connection:
            connection.exec_driver_sql("INSERT INTO cruises VALUES (1, 'A', 'a')")
        assert log.stat().st_size > 0
    assert not log.exists()
