"""One sensor, suite and overpass is one granule with versions."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import sqlalchemy as sa

import ocval
from ocval.core.validation import outline
from ocval.core.validation.versions import Release
from ocval.store.db.database import Store
from ocval.store.models import SourceFile
from ocval.store.write import granule_versions
from support.files import NOON, Scene, samples


def granule(name, chl=0.25, scene=None, shift_ms=0, **header):
    scene = scene or Scene()
    scene.products = {key: 0 * one + chl if key == "chlor_a" else one for key, one in scene.products.items()}
    scene.write(name, np.datetime64(NOON, "ms") + shift_ms)
    with netCDF4.Dataset(name, "a") as dataset:
        dataset.setncatts(header)
    return name


def cut(where):
    scene = Scene()
    scene.lat, scene.lon, scene.flags = scene.lat[where], scene.lon[where], scene.flags[where]
    scene.products = {name: values[where] for name, values in scene.products.items()}
    return scene


def in_use(db):
    rows = db.query("granules", all=True)
    return sorted(rows["granule"][rows["in_use"]])


def two_stations():
    """One is sampled before the overpass and one after, so a shift in time favours a version for each."""
    return samples(
        Scene().at(8, 8) | {"station": "a", "time": "11:50:00", "chl": 0.2},
        Scene().at(22, 22) | {"station": "b", "time": "12:10:00", "chl": 0.2},
    )


def satellite(db):
    return db.query("matchups")["satellite"].round(3).tolist()


def test_a_cloudy_replacement_takes_the_old_matchups_out_of_use(any_db):
    any_db.load(two_stations(), granule("old.nc"))
    any_db.match()
    assert satellite(any_db) == [0.25, 0.25]
    any_db.load(granule("new.nc", scene=Scene().mark("CLDICE", np.s_[:])), replace=True)
    assert satellite(any_db) == []
    any_db.match()
    assert satellite(any_db) == []
    assert in_use(any_db) == ["new.nc"]


def test_a_version_that_overwrote_the_old_file_is_matched_with_a_larger_box(db):
    db.load(two_stations(), granule("g.nc", processing_version="2022.0"))
    db.match()
    db.load(granule("g.nc", 0.3, shift_ms=150, processing_version="2018.0"), replace=True)
    db.match(box=7)
    assert satellite(db) == [0.3, 0.3]


@pytest.mark.parametrize("shift_ms", [0, 150, -4000])
def test_versions_that_cannot_be_ordered_are_refused_and_never_mix(db, cli, shift_ms):
    db.load(two_stations(), granule("a.nc"))
    result = cli("load", granule("b.nc", 0.3, Scene().mark("CLDICE", np.s_[:15]), shift_ms))
    assert result.status == 1
    assert all(words in result.err for words in ("another version of a.nc", "--replace", "--keep-both"))
    assert "only b.nc (file 3) counts" in cli("load", "b.nc", "--keep-both").err
    db.match()
    assert satellite(db) == [0.3]
    assert db.query("matchups", all=True).query("granule == 'a.nc'")["criterion"].tolist() == ["version"] * 2


ORDERED = [
    ({"processing_version": "2018.0"}, {"processing_version": "R2022.0"}),
    ({"processing_version": "3.2"}, {"processing_version": "3.10"}),
    ({"product_name": "AQUA_MODIS.20200621T120000.L2.OC.NRT.nc"}, {"product_name": "A2020173.L2_LAC_OC.nc"}),
    ({"date_created": "2020-06-21T15:00:00.000Z"}, {"date_created": "2020-07-21T15:00:00.000Z"}),
]


@pytest.mark.parametrize(("early", "late"), ORDERED)
@pytest.mark.parametrize("names", [("a.nc", "b.nc"), ("b.nc", "a.nc")])
def test_the_later_processing_is_used_in_any_order(db, cli, early, late, names):
    granule(names[0], **early), granule(names[1], 0.3, shift_ms=150, **late)
    result = cli("load", "a.nc", "b.nc")
    assert result.status == 0
    assert ("a later processing" if names[0] == "a.nc" else "stored but not used") in result.err
    assert in_use(db) == [names[1]]
    db.load("a.nc", "b.nc", replace=True)
    assert in_use(db) == [names[1]]
    assert "Withdraw that file first" in cli("withdraw", "--undo", names[0]).err
    db.load(names[0], replace=True)
    assert in_use(db) == [names[0]]


def test_versions_restored_together_say_which_counts(db, cli):
    db.load(granule("a.nc"), granule("b.nc", 0.3), replace=True)
    db.withdraw("b.nc")
    assert "only b.nc (file 2) counts" in cli("withdraw", "--undo", "a.nc", "b.nc").err


def test_olci_is_ordered_by_collection_and_then_by_timeliness():
    name = "S3A_OL_2_WFR____20200621T120000_20200621T120300_20200622T000000_0179_059_323_2340_MAR_O_{}.SEN3"
    found = [
        Release.of("x", {"product_name": name.format(end)}, "IPF") for end in ("NR_003", "NT_003", "NR_004")
    ]
    assert [(one.number, one.refined) for one in found] == [((3,), False), ((3,), True), ((4,), False)]


def test_a_subset_is_a_version_and_the_whole_file_counts(db, cli):
    db.load(two_stations(), granule("whole.nc", date_created="2020-07-01"))
    assert cli("load", granule("part.nc", 0.3, cut(np.s_[:15, :15]), date_created="2021-01-01")).status == 1
    db.load("part.nc", keep_both=True)
    db.match()
    assert satellite(db) == [0.25, 0.25]


def test_other_suites_times_sensors_and_ground_are_not_versions(db):
    iop, sst = Scene(), Scene()
    iop.products, sst.products = {"aph_443_giop": iop.lat * 0 + 0.01}, {"sst": sst.lat * 0 + 20}
    db.load(
        granule("west.nc", scene=cut(np.s_[:, :16])),
        granule("east.nc", scene=cut(np.s_[:, 15:]), processing_version="2022.0"),
        granule("iop.nc", scene=iop),
        granule("sst.nc", scene=sst),
        granule("next.nc", shift_ms=300_000),
        Scene().write("terra.nc", platform="Terra"),
    )
    assert len(in_use(db)) == 6


@pytest.mark.parametrize("place", [(40, 0), (0, 180), (90, 0)])
def test_outlines_measure_the_common_ground_anywhere(place):
    scene = Scene(*place, size=33)
    whole, half = (outline.of_swath(scene.lat[part], scene.lon[part]) for part in (np.s_[:], np.s_[:17]))
    assert (outline.share_inside(half, whole), outline.share_inside(whole, half)) == (1, 0.5)


def test_a_real_granule_is_a_version_only_of_its_reprocessing(db, data):
    db.load(data / "satellite" / "l2")
    shutil.copyfile(data / "satellite" / "l2" / "A2007146203500.L2_LAC_OC.x.nc", "again.nc")
    with netCDF4.Dataset("again.nc", "a") as dataset:
        dataset.processing_version = "R2022.0"
    db.load("again.nc")
    assert db.query("granules", all=True).query("not in_use")["granule"].tolist() == [
        "A2007146203500.L2_LAC_OC.x.nc"
    ]


def test_versions_left_by_an_earlier_release_become_one_and_subsets_stay(location, caplog):
    db = ocval.open(location)
    db.load(two_stations(), granule("new.nc", 0.3, processing_version="2022.0"))
    db.load(granule("old.nc", shift_ms=150, processing_version="2018.0"), keep_both=True)
    for name, part in (("west.nc", np.s_[:, :15]), ("east.nc", np.s_[:, 16:])):
        db.load(granule(name, scene=cut(part), shift_ms=6_000_000))
    db.match()
    with Store(location).writing() as connection:
        connection.execute(sa.update(SourceFile).values(header={}))
        granule_versions.keep_one(connection)
    assert in_use(db) == ["east.nc", "new.nc", "west.nc"]
    assert "The first is now withdrawn" in caplog.text


def test_two_versions_of_a_map_count_once(db, cli):
    for name, version, chl in (("new.nc", "2022.0", 1.0), ("old.nc", "2018.0", 0.1)):
        with netCDF4.Dataset(name, "w") as dataset:
            period = {"time_coverage_start": "2020-06-01", "time_coverage_end": "2020-06-30"}
            dataset.setncatts(period | {"processing_version": version, "simulated": "true"})
            for axis, values in (("lat", [0.5, 1.5]), ("lon", [-30.5, -29.5])):
                dataset.createDimension(axis, 2)
                dataset.createVariable(axis, "f4", (axis,))[:] = values
            variable = dataset.createVariable("chlor_a", "f4", ("lat", "lon"))
            variable.units, variable[:] = "mg m-3", chl
    command = ("report", "inventory", "--format", "csv")
    both = cli(*command, "new.nc", "old.nc")
    assert "old.nc is left out: new.nc is another version" in both.err
    assert "stored, but not used" in cli("load", "new.nc", "old.nc").out
    Path("old.nc").unlink()
    assert both.out == cli(*command).out == cli(*command, "new.nc").out
