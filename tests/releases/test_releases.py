"""The two promises of every release: its interface stays, and its stores open with nothing lost or stale."""

import inspect
import json
import lzma
from pathlib import Path

import pytest
import sqlalchemy as sa

import ocval
from ocval.api import Database
from ocval.store.db import schema
from ocval.store.db.engine import transaction
from ocval.store.maintenance import transfer
from support.sql import engine_of

from . import examples, interface, record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
#: These are computed when they are asked for, so their last digits depend on the processor.
COMPUTED = ("query bands", "query replicates", "query surface", "report")


def recorded(release, name):
    content = (release / name).read_bytes()
    return json.loads(lzma.decompress(content) if name.endswith(".xz") else content)


def unpack_store(release, path="ocval.db"):
    Path(path).write_bytes(lzma.decompress((release / "store.db.xz").read_bytes()))
    return ocval.open(path)


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


def test_the_commands_methods_and_loader_interface_are_still_offered(release):
    present = interface.describe()
    lost = []
    for subject, facts in recorded(release, "interface.json").items():
        offered = present.get(subject, [])
        # What can now repeat can still be given once.
        offered = {*offered, *(fact.removesuffix("...") for fact in offered)}
        lost += [f"{subject}: {fact}" for fact in facts if fact not in offered]
    assert not lost, "\n".join(lost)


def test_every_method_still_takes_its_keywords(release):
    lost = []
    for call, keywords in recorded(release, "keywords.json").items():
        signature = inspect.signature(getattr(Database, call.split()[0]))
        for keyword in keywords:
            try:
                signature.bind_partial(**{keyword: None})
            except TypeError:
                lost.append(f"{call}: {keyword}")
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(
    ("release", "example", "released"),
    [
        pytest.param(release, *example, id=f"{release.name} {example[0]}")
        for release in RELEASES
        for example in recorded(release, "columns.json").items()
    ],
)
def test_the_columns_are_still_given_in_their_order(release, example, released):
    examples.write_inputs()
    present = examples.columns(example, unpack_store(release))
    for form, names in released.items():
        assert [name for name in present[form].split() if name in names.split()] == names.split(), form


def test_the_migrations_are_unchanged(release):
    assert recorded(release, "migrations.json").items() <= record.migrations().items()


def test_the_store_has_a_row_in_every_table(release):
    unpack_store(release)
    assert record.empty_tables("ocval.db") == []


def copy_without_upgrading(path, location):
    """So that the migrations run on PostgreSQL too, with rows in every table."""
    tables = sa.MetaData()
    with transaction(engine_of(path), "read") as source:
        schema.upgrade(engine_of(location), schema.revision_of(source))
        with transaction(engine_of(location), "write") as target:
            tables.reflect(target, only=lambda name, _: name != "alembic_version")
            for table in tables.sorted_tables:
                transfer._copy_table(source, target, table)


@pytest.fixture
def store(release, location, monkeypatch):
    """The released store as the default one: the file itself, or its copy on PostgreSQL."""
    if "://" in location:
        unpack_store(release, "released.db")
        copy_without_upgrading("released.db", location)
    else:
        unpack_store(release, location)
    monkeypatch.setenv("OCVAL_DB", location)
    return ocval.open()


def nearly(row):
    return {name: pytest.approx(value) if isinstance(value, float) else value for name, value in row.items()}


def with_visits(command, rows):
    """0.1.0 counted its three casts, stations 101 to 103, apart from their bottles, stations 1 to 3."""
    if command == "query stations":
        rows = [row | {"observations": row["observations"] + (row["id"] <= 3)} for row in rows]
        return [row for row in rows if row["id"] not in (101, 102, 103)]
    if command.startswith("query cruises"):
        return [row | {"stations": row["stations"] - 3 * (row["id"] == 1)} for row in rows]
    return rows


def test_every_listing_is_intact(release, store):
    for command, released in recorded(release, "listings.json.xz").items():
        present = examples.printed_rows(command)
        if release.name == "0.1.0":
            released = with_visits(command, released)
            if command.startswith("query runs"):
                assert present.pop()["kind"] == "settle"
        assert len(present) == len(released), command
        for now, then in zip(present, released, strict=True):
            expected = nearly(then) if command.startswith(COMPUTED) else then
            assert {name: now[name] for name in then} == expected, command


def test_verify_finds_only_that_the_granules_and_maps_are_absent(store):
    faults = store.verify()
    assert set(faults["check"]) == {"granules"}
    assert not any(Path(subject).exists() for subject in faults["subject"])


def test_nothing_is_processed_or_matched_again(store):
    runs = len(store.query("runs"))
    assert set(store.process()["status"]) == {"unchanged"}
    store.match()
    assert len(store.query("runs")) == runs
