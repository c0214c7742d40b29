"""Small netCDF files, images and workbooks that declare far more than they hold."""

import gzip
import io
import struct
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from ocval.errors import InputError
from ocval.loaders import camera, netcdf
from ocval.loaders.satellite import boxes, nasa_l2
from ocval.loaders.text import workbook
from ocval.source import Source
from ocval.workflows.load import formats
from support.files import Scene, samples

HUGE = 2_000_000_000


def refusal(path):
    source = Source(Path(path))
    with pytest.raises(InputError) as caught:
        formats.recognise(source).read(source)
    assert caught.value.fix
    return caught.value.cause


def declare(path, dimensions, variables, chunks=None, **attributes):
    with netCDF4.Dataset(path, "a" if Path(path).exists() else "w") as dataset:
        dataset.setncatts(attributes)
        for name, size in dimensions.items():
            dataset.createDimension(name, size)
        for name, axes in variables.items():
            sizes = (chunks or {}).get(name) or [min(len(dataset.dimensions[axis]), 1000) for axis in axes]
            dataset.createVariable(name, "i2", axes, chunksizes=sizes)
    return path


def test_a_granule_that_declares_two_billion_bands(cli):
    with netCDF4.Dataset(path := Scene().write()) as dataset:
        swath = dataset["geophysical_data/l2_flags"].dimensions
    declare(path, {"bands": HUGE}, {"geophysical_data/Rrs": (*swath, "bands"), "bands": ("bands",)})
    result = cli("load", str(path), str(samples({"chl": 1})))
    assert result.status == 1
    assert "granule.nc: its products up to Rrs declare 2,000,000,005 bands" in result.out + result.err
    assert "1 loaded" in result.out


@pytest.mark.parametrize("shape", [(HUGE, 1), (1, HUGE), (HUGE, HUGE), (100_000_000, 1), (20_000, 20_000)])
def test_a_swath_of_too_many_lines_or_pixels(shape):
    path = declare("a.nc", dict(zip("yx", shape, strict=True)), {"geophysical_data/l2_flags": ("y", "x")})
    assert f"the swath declares {shape[0]:,} x {shape[1]:,} pixels" in refusal(path)


@pytest.mark.parametrize(
    ("chunk", "cause"), [((1, 1), "chunks of only 1 x 1"), ((30_000, 10_000), "limit of 512 MiB")]
)
def test_chunks_that_take_too_much_memory(chunk, cause):
    name = "geophysical_data/l2_flags"
    path = declare("a.nc", {"y": None, "x": 10_000}, {name: ("y", "x")}, {name: chunk})
    declare(path, {}, {"line": ("y",)}, {"line": (100,)})
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["line"][199] = 1
    assert cause in refusal(path)


def test_navigation_wider_than_the_swath():
    variables = {f"geophysical_data/{name}": ("y", "x") for name in ("l2_flags", "chlor_a")}
    variables |= {f"navigation_data/{name}": ("y", "points") for name in ("latitude", "longitude")}
    path = declare("a.nc", {"y": 5, "x": 5, "points": HUGE}, variables, instrument="MODIS")
    assert "differ in shape" in refusal(path)


def test_navigation_is_the_same_in_strips(monkeypatch):
    source = Source(Scene().write())
    with nasa_l2.LOADER.open_swath(source) as swath:
        whole = swath.lat
    monkeypatch.setattr(boxes, "_NAVIGATION_CHUNK", 100)
    with nasa_l2.LOADER.open_swath(source) as swath:
        assert np.array_equal(swath.lat, whole)


def test_olci_products():
    Path("S3A_OL_2_WFR_x.SEN3").mkdir()
    declare("S3A_OL_2_WFR_x.SEN3/wqsf.nc", {"y": HUGE, "x": 1}, {"WQSF": ("y", "x")})
    assert "the swath declares 2,000,000,000 x 1" in refusal("S3A_OL_2_WFR_x.SEN3")


@pytest.mark.parametrize("name", ["ndt", "chlor_a"])
def test_maps(name):
    path = declare(
        "a.nc", {"lat": HUGE, "lon": HUGE}, {"lat": ("lat",), "lon": ("lon",), name: ("lat", "lon")}
    )
    assert {"ndt": "more than 10,000,000 cells", "chlor_a": "2 to 50,000 values"}[name] in refusal(path)


def test_a_variable_is_checked_by_the_part_that_is_read():
    with netcdf.open_dataset(
        Source(Path(declare("a.nc", {"y": HUGE, "x": 3}, {"v": ("y", "x")})))
    ) as dataset:
        assert netcdf.read_values(dataset["v"], slice(10, 12)).shape == (2, 3)
        with pytest.raises(InputError, match="v declares 2,000,000,000 x 3 values"):
            netcdf.read_values(dataset["v"])


def test_no_reader_takes_values_unchecked():
    readers = [
        path for path in Path(netcdf.__file__).parent.rglob("*.py") if "netcdf import" in path.read_text()
    ]
    assert len(readers) >= 9
    assert [path.name for path in readers if "[:]" in path.read_text() or "[..., " in path.read_text()] == []


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_a_classic_header_that_declares_a_huge_attribute(kind, pack):
    with netCDF4.Dataset("a.nc", "w", format=f"NETCDF3_{kind}") as dataset:
        dataset.title, dataset.numbers = "odd", [1.0, 2.0]
        dataset.createDimension("x", 4000)
        for name in ("first", "second"):
            dataset.createVariable(name, "i2", ("x",)).units = name
    content, path = Path("a.nc").read_bytes(), Path("b.nc")
    path.write_bytes(pack(content))
    with netcdf.open_dataset(Source(path)) as dataset:
        assert dataset["second"].units == "second"
    above, _, below = content.rpartition(struct.pack(">i", 6) + b"second")
    path.write_bytes(pack(above + struct.pack(">i", HUGE) + b"second" + below))
    assert "declares an item of 2,000,000,000 bytes" in refusal(path)


def test_long_attributes(monkeypatch):
    monkeypatch.setattr(netcdf, "MAX_ATTRIBUTE_BYTES", 2**20)
    path = declare(Scene().write(), {}, {}, history="x" * 600_000, comment="x" * 600_000)
    assert "its global attributes hold more than the limit of 1 MiB" in refusal(path)


def test_an_array_that_declares_a_huge_image():
    with Path("a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<u2", "fortran_order": False, "shape": (HUGE, 2)}
        )
    with pytest.raises(InputError, match="more than 16,777,216 pixels"):
        camera.read_image(Source(Path("a.npy")))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(text, repeats, sheets=1):
    cell = f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{cell}</table:table-row>'
    return zipped({"content.xml": f"<table:table>{row}</table:table>" * sheets})


_USES = "".join(f'<c r="A{row}" t="s"><v>1</v></c>' for row in range(1, 10_000))
_SHARED = f"<sst><si><t>a</t></si><si><t>{'x' * 30_000}</t></si></sst>"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ods("x" * 1000, 1_000_000), "256 MiB of text"),
        (ods(f'<text:s text:c="{HUGE}"/>', 1), "256 MiB of text"),
        (ods("x", 1_000_000, sheets=13), "12,000,000 cells in all"),
        (zipped({"xl/worksheets/sheet1.xml": _USES, "xl/sharedStrings.xml": _SHARED}), "256 MiB of text"),
        (zipped({"xl/workbook.xml": "x"}, zipfile.ZIP_BZIP2), "unusual compression"),
    ],
    ids=["repeated text", "spaces", "sheets", "shared text", "bzip2"],
)
def test_a_workbook_that_repeats_too_much(content, cause):
    with pytest.raises(InputError, match=cause):
        workbook.sheet_lines(content, None)
