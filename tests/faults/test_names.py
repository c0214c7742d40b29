"""Names that a terminal, a database, netCDF or Windows cannot take, and misplaced passwords."""

import errno
import io
import json
import os
import uuid
from contextlib import redirect_stdout
from pathlib import Path, PureWindowsPath

import netCDF4
import pytest
import sqlalchemy as sa

import ocval
from ocval.cli import main
from ocval.common import files, netcdf
from ocval.store.db import schema
from support.faults import write_stations
from support.files import samples
from support.format_examples import EXAMPLES
from support.sql import dump, engine_of

UNDECODABLE = os.fsdecode(b"caf\xe9")


def printed(stdout, *arguments):
    with redirect_stdout(stdout), pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_terminal_that_lacks_a_letter(encoding):
    def run(*arguments):
        stdout = io.TextIOWrapper(io.BytesIO(), encoding)
        assert printed(stdout, *arguments) == 0
        return stdout.buffer.getvalue()

    samples({"chl": 0.5}, name="Łódź.sb"), samples({"chl": 0.7, "date": "20210101"}, name="z.sb")
    assert b"\\u0141" in (loaded := run("load", "Łódź.sb", "z.sb")) and b"2 loaded" in loaded
    assert b"\\u0141" in run("query", "files")
    assert ",Łódź.sb," in run("query", "files", "--format", "csv").decode()
    assert json.loads(run("query", "files", "--format", "json"))[0]["name"] == "Łódź.sb"


@pytest.mark.parametrize("code", [errno.EPIPE, errno.ENOSPC])
def test_a_line_that_cannot_be_printed_loses_no_work(db, code):
    class Failing(io.StringIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    samples({"chl": 0.5}, name="a.sb"), samples({"chl": 0.7, "date": "20210101"}, name="z.sb")
    assert printed(Failing(), "load", "a.sb", "z.sb") == 1
    assert len(db.query("files")) == 2


def test_a_name_that_is_not_text(db, cli):
    table, granule = write_stations(days=1)
    done = cli("load", table.rename(f"{UNDECODABLE}.sb"), granule.rename(f"{UNDECODABLE}.nc"))
    assert done.status == 1 and "not valid text" in done.err and "damaged" not in done.err
    assert db.query("files")["name"].tolist() == ["caf?.sb"]
    assert "not valid text" in cli("flag", 1, "--reason", UNDECODABLE).err
    assert cli("export", "netcdf", "-o", f"{UNDECODABLE}/out.nc").status == 0
    with netcdf.opened(Path(UNDECODABLE, "out.nc")) as written:
        assert len(written["value"]) == 2
    assert cli("--db", f"{UNDECODABLE}.db", "db", "upgrade").status == 0


def test_a_stored_name_that_the_file_system_cannot_spell(db, cli, monkeypatch):
    db.load(samples({"chl": 0.5}, name="Łódź.sb"))
    monkeypatch.setattr(Path, "lstat", lambda path: os.lstat(str(path).encode("ascii")))
    Path("out").mkdir()
    done = cli("export", "original", 1, "-o", "out")
    assert done.status == 1 and "not valid text in this system's encoding" in done.err


@pytest.fixture
def windows_netcdf(monkeypatch, tmp_path):
    real = netCDF4.Dataset

    def dataset(path, mode="r", **options):
        if not str(path).isascii():
            raise PermissionError(13, "Permission denied") if mode == "w" else FileNotFoundError(2, "No file")
        return real(path, mode, **options)

    for name in ("Łódź", "public"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir("Łódź")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "Łódź"))
    monkeypatch.setenv("PUBLIC", str(tmp_path / "public"))
    return lambda: monkeypatch.setattr(netCDF4, "Dataset", dataset)


def test_netcdf_in_a_folder_that_it_cannot_name(windows_netcdf, db):
    paths = write_stations(days=1)
    for name in ("nasa-l3", "shading-table", "site-brdf"):
        paths.append(Path(f"{name}.nc"))
        paths[-1].write_bytes(EXAMPLES[name]())
    with netCDF4.Dataset("classic.nc", "w", format="NETCDF3_CLASSIC") as classic:
        classic.createDimension("x", 2)
        classic.createVariable("x", "f4", ("x",))[:] = [1, 2]
    Path("cut.nc").write_bytes(Path("1.nc").read_bytes()[:5000])
    windows_netcdf()
    assert set(db.load(*paths)["status"]) == {"loaded"}
    db.match()
    db.export("netcdf", "out.nc", rows="matchups")
    with netcdf.opened(Path("out.nc")) as written, netcdf.opened(Path("classic.nc")) as classic:
        assert written["satellite"][:].tolist() == pytest.approx([0.25, 0.25])
        assert classic["x"][:].tolist() == [1, 2]
    assert not list(Path("../public").iterdir())
    with pytest.raises(ocval.OcvalError, match="damaged or cut short"):
        db.load("cut.nc")


@pytest.mark.parametrize("refusals", [2, 99])
def test_replacing_a_file_that_is_open_on_windows(monkeypatch, refusals):
    replace, left = Path.replace, list(range(refusals))

    def while_open(draft, target):
        if left:
            left.pop()
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", while_open)
    (path := Path("out.csv")).write_bytes(b"old")
    if refusals == 2:
        files.write_atomically(path, b"new")
    else:
        with pytest.raises(ocval.OcvalError, match=r"out\.csv: .*open in another program"):
            files.write_atomically(path, b"new")
    assert (list(Path().iterdir()), path.read_bytes()) == ([path], b"new" if refusals == 2 else b"old")


def test_names_that_windows_forbids():
    names = ["D:x.sb", "12:30?.raw", "aux.txt", "auxiliary.txt", "x."]
    safe = [str(files.inside(PureWindowsPath("out"), name)) for name in names]
    assert safe == [rf"out\{name}" for name in ("D_x.sb", "12_30_.raw", "_aux.txt", "auxiliary.txt", "x_")]
    assert files.inside(Path("out"), "12:30?.raw") == Path("out/12:30?.raw")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_postgresql_in_another_encoding(postgres, db, monkeypatch, encoding):
    name = f"test_{uuid.uuid4().hex}"
    with engine_of(postgres.get_uri()).connect() as connection:
        create = f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
        connection.execution_options(isolation_level="AUTOCOMMIT").execute(sa.text(create))
    url, path = postgres.get_uri(name), samples({"chl": 0.5}, name="Tromsø.sb")
    db.load(path)
    for write in (lambda: ocval.open(url).load(path), lambda: db.copy(url)):
        with pytest.raises(ocval.OcvalError, match=f"{encoding}.*createdb -E UTF8"):
            write()
    assert dump(url) == {}

    monkeypatch.setattr(schema, "require_unicode", lambda connection: None)  # as an earlier release
    (old := ocval.open(url)).load(path)
    if encoding == "LATIN1":
        with pytest.raises(ocval.OcvalError, match=r"createdb -E UTF8.*db\.copy"):
            old.flag(1, "Łódź")
    assert old.query("files")["name"].tolist() == ["Tromsø.sb"]


@pytest.mark.parametrize(
    "secret",
    [
        "postgresql://u:s3cret@h/db",
        "postgres+psycopg://u:my s3cret@h/db",
        "postgresql://u:a@s3cret@h/db",
        "postgresql:u:s3cret@h/db",
        "postgresql://u@h/db?sslmode=require&password=s3cret",
        "host=h password = 'my s3cret' dbname=db",
        "PGPASSWORD=s3cret",
    ],
)
def test_a_misplaced_password_is_in_no_message(db, cli, secret):
    for arguments in [
        (secret,),
        (secret, "--db", "x"),
        ("status", secret),
        ("report", secret),
        ("query", secret),
        ("trace", secret),
        ("load", secret),
        ("status", f"-{secret}"),
        ("status", "--format", secret),
    ]:
        done = cli(*arguments)
        assert done.status and "s3cret" not in done.out + done.err, arguments
    for call in (db.load, db.query, db.withdraw):
        with pytest.raises(ocval.OcvalError) as error:
            call(secret)
        assert "s3cret" not in str(error.value)
