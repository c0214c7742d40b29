"""Text of an extreme shape, with the limits scaled down."""

import gzip
import weakref
from pathlib import Path

import pytest

from ocval.common import memory, text
from ocval.common.load_options import LoadOptions
from ocval.errors import InputError
from ocval.loaders.satlantic import raw
from ocval.loaders.text import decoding, limits
from ocval.loaders.text.number_rows import parse_rows
from ocval.source import Source
from ocval.workflows.load import files, formats
from support.files import samples
from support.format_examples import EXAMPLES
from support.text_files import seabass_text

BINARY = {
    "nasa-l2",
    "nasa-l3",
    "olci-l2",
    "satlantic-raw",
    "satlantic-sip",
    "shading-table",
    "site-brdf",
    "spreadsheet",
}
TEXT = sorted(EXAMPLES.keys() - BINARY)
IN_PARTS = {"pangaea", "sample-table"}


def read(name, content):
    Path("file").write_bytes(content)
    records = formats.loaders()[name].read(Source(Path("file")))
    return [records.samples, *records.more_samples]


@pytest.mark.parametrize("name", TEXT)
def test_every_text_format_has_limits(name, monkeypatch):
    content = EXAMPLES[name]()
    monkeypatch.setattr(limits, "MAX_LINES", 20_000)
    monkeypatch.setattr(limits, "MAX_LINE_CHARACTERS", 10_000)
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", 5_000)
    for ending in (b"\n", b"\r"):
        with pytest.raises(InputError, match="limit of 20,000 lines"):
            read(name, gzip.compress(content + ending * 20_001))
    with pytest.raises(InputError, match="limit of 10,000 characters") as caught:
        read(name, content + b"1," * 10_000)
    assert caught.value.line == content.count(b"\n") + 1
    if name not in IN_PARTS:
        monkeypatch.setattr(memory, "MAX_MEMORY", 2 * len(content))
        with pytest.raises(InputError, match="of memory"):
            read(name, content)


WIDE = range(limits.MAX_COLUMNS + 1)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("seabass", seabass_text(",".join(f"x{n}" for n in WIDE), None, "1")),
        ("trios-mlb", "%IDDevice = SAM_80AB\n" + "%c001 " * len(WIDE) + "\n1\n"),
        ("pangaea", "/* DATA DESCRIPTION:\n*/\n" + "x\t" * len(WIDE) + "\n1\n"),
    ],
    ids=lambda value: value[:9],
)
def test_too_many_columns(name, content):
    with pytest.raises(InputError, match="50,001 columns"):
        read(name, content.encode())


def test_short_rows_under_many_columns_are_counted_before_they_are_split():
    content = seabass_text(",".join(["wavelength", *(f"x{n}" for n in range(20_000))]), None, *["1"] * 20_000)
    with pytest.raises(InputError, match="20,014 lines need more than the limit"):
        read("seabass", content.encode())
    with pytest.raises(InputError, match="is not 1000000000 numbers"):
        parse_rows([(1, "1")] * 10_000, 10**9)


@pytest.mark.parametrize(
    ("name", "start"), [("seabass", "/begin_header"), ("pangaea", "/* DATA DESCRIPTION")]
)
def test_a_header_without_an_end(name, start, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HEADER_LINES", 100)
    with pytest.raises(InputError, match="within the limit of 100 lines"):
        read(name, start.encode() + b"\n!" * 1000)


def test_long_rows_make_short_parts(monkeypatch):
    monkeypatch.setattr(limits, "PART_CHARACTERS", 25)
    assert [len(part) for part in limits.in_parts(enumerate(["x" * 10] * 7), 100)] == [3, 3, 1]


def test_a_raw_file_of_too_many_frames(monkeypatch):
    monkeypatch.setattr(raw, "MAX_FRAMES", 50)
    with pytest.raises(InputError, match="frames, more than the limit of 50"):
        read("satlantic-raw", EXAMPLES["satlantic-raw"]())


def test_a_file_of_settings_is_small():
    with pytest.raises(InputError, match="limit of 4 MiB"):
        text.read_toml(b"\n" * (text.MAX_SETTINGS_BYTES + 1), "")


@pytest.mark.parametrize("command", [("check",), ("retrieve", "ocx")])
def test_tables_that_are_not_stored(command, cli, monkeypatch):
    path = samples(*[{"Rrs443": 0.005, "Rrs555": 0.002}] * 50)
    monkeypatch.setattr(memory, "MAX_MEMORY", 20_000)
    result = cli(*command, str(path))
    assert result.status == 1
    assert "of memory. Split it" in " ".join((result.out + result.err).split())


def test_a_lack_of_memory_fails_one_file_and_stores_none_of_it(db, monkeypatch):
    def set_sketch(*arguments, real=files.ingest.set_sketch):
        monkeypatch.setattr(files.ingest, "set_sketch", real)
        raise MemoryError

    monkeypatch.setattr(files.ingest, "set_sketch", set_sketch)
    outcomes = db.load(samples({"chl": 1}, name="a.sb"), samples({"chl": 2}, name="b.sb"), strict=False)
    assert outcomes["status"].tolist() == ["failed", "loaded"]
    assert "a.sb: there is not enough memory" in outcomes["message"][0]
    assert db.query("measurements")["value"].tolist() == [2]


def test_a_lack_of_memory_elsewhere_is_a_message(cli, monkeypatch):
    def read_text(*arguments):
        raise MemoryError

    monkeypatch.setattr("ocval.export.seabass.check._lines", read_text)
    result = cli("check", str(samples({"chl": 1})))
    assert result.status == 1
    assert "not enough memory" in result.err


def test_a_refused_file_is_let_go_before_the_next_is_read(monkeypatch):
    sources, alive = [], []

    def recognise(source):
        alive.append([earlier() is not None for earlier in sources])
        sources.append(weakref.ref(source))
        raise (InputError("too large"), MemoryError())[len(sources) % 2]

    monkeypatch.setattr(formats, "recognise", recognise)
    paths = [samples({"chl": 1}, name=f"{name}.sb") for name in "abc"]
    assert [outcome.status for outcome in files.preview(paths, LoadOptions())] == ["failed"] * 3
    assert alive == [[], [False], [False, False]]
