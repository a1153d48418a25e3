"""Limits, and files that are cut or changed at random: a result or an InputError, quickly."""

import bz2
import gzip
import lzma
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings, strategies as st

import etec
from etec._io import streams
from etec._io.formats.classic_netcdf import require_whole
from etec._io.formats.pandas_store import literal
from tests.io import samples
from tests.io.samples import FRAME, TRACK, P, holds, table

SMALL, ROWS = P[:8, :4], table()[(FRAME < 8) & (TRACK < 4)]
SPOTS = [(10 * k + i, k, *SMALL[k, i]) for k in range(8) for i in range(4)]
LINKS = {i: [(10 * k + i, 10 * k + 10 + i) for k in range(7)] for i in range(4)}
LEVELS = pd.MultiIndex.from_product(
    [["net"], [*"ab"], [*"pq"], [*"xy"]], names=["scorer", "individuals", "bodyparts", "coords"]
)
TEXTS = {
    "long": ROWS.to_csv(index=False),
    "dated": ROWS.assign(frame=pd.to_datetime(ROWS.frame, unit="D"))
    .rename(columns={"frame": "date"})
    .to_csv(),
    "bare": ROWS.to_csv(index=False, header=False, sep=" "),
    "wide": pd.DataFrame(
        SMALL.reshape(8, -1), columns=[a + k for k in "1234" for a in "xy"]
    ).to_csv(index_label="t"),
    "deeplabcut": pd.DataFrame(SMALL.reshape(8, -1), columns=LEVELS).to_csv(),
    "lammps": samples.lammps(samples.atoms(SMALL)),
    "xyz": samples.xyz(
        SMALL, 'Lattice="7 0 0 0 4 0 0 0 1" Properties=species:S:1:pos:R:3 Time={t}'
    ),
    "export": samples.trackmate_export(SMALL),
    "model": samples.trackmate_model(SPOTS, LINKS, range(4)),
}
WORDS = [
    b"\n",
    b" ",
    b",",
    b'"',
    b"-",
    b"nan",
    b"inf",
    b"1e308",
    b"9" * 25,
    b"\0",
    b"\xff",
    b"0",
    b"",
]


@st.composite
def spoiled(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        stop = start + draw(st.sampled_from([0, 1, 1, 5, 40, 10**6]))
        new = draw(
            st.sampled_from(WORDS) | st.binary(max_size=3) | st.just(2 * content[start:stop])
        )
        content = content[:start] + new + content[stop:]
    return content


@pytest.mark.parametrize("name", TEXTS)
@settings(deadline=20_000, max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_a_spoiled_file_is_read_or_refused(tmp_path_factory, name, data):
    path = tmp_path_factory.getbasetemp() / f"spoiled-{name}"
    path.write_bytes(data.draw(spoiled(TEXTS[name].encode())))
    try:
        tracks = etec.read(path)
    except etec.InputError as error:
        assert "cannot read it" not in str(error)  # which would be a fault that nothing foresaw
    else:
        assert (np.diff(tracks.times) > 0).all() and len(tracks.present) == len(tracks.times)


@pytest.mark.parametrize("name", TEXTS)
def test_the_files_to_spoil_are_sound(tmp_path, name):
    (tmp_path / "a").write_text(TEXTS[name])
    assert len(etec.read(tmp_path / "a").times) == 8


CLASSIC = bytes(xr.Dataset({"x": ("n", [1.0, 2], {"units": "m"})}).to_netcdf(engine="scipy"))


@given(spoiled(CLASSIC), spoiled(b"(lp0\n(Vnet\np1\nVx\np2\ntp3\na(g1\nI4\ntp4\na."))
def test_spoiled_headers(tmp_path_factory, netcdf, names):
    path = tmp_path_factory.getbasetemp() / "spoiled.nc"
    path.write_bytes(netcdf)
    try:
        require_whole(path)
    except etec.InputError as error:
        assert "cut short" in str(error)
    try:
        assert isinstance(literal(names), (list, tuple, dict, str, int, float, type(None)))
    except ValueError as error:
        assert str(error)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
@pytest.mark.parametrize("name", ["long", "lammps", "xyz", "export"])
def test_a_stream_may_expand_only_so_far(tmp_path, monkeypatch, compress, name):
    monkeypatch.setattr(streams, "FREE_BYTES", 2**19)
    (tmp_path / "a").write_bytes(compress(TEXTS[name].encode()))
    assert holds(etec.read(tmp_path / "a"), SMALL)
    (tmp_path / "a").write_bytes(compress(TEXTS[name].encode()) + compress(b"\n" * 2**20) * 99)
    with pytest.raises(etec.InputError, match="250 times"):
        etec.read(tmp_path / "a")


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_damaged_stream_is_named(tmp_path, compress):
    wholes = [compress(table().to_csv(lineterminator=end).encode()) for end in ("\n", "\r\n")]
    for content in (c for w in wholes for c in (w[:-20], w[:900] + bytes(50) + w[950:])):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(etec.InputError, match="damaged or cut short"):
            etec.read(tmp_path / "a")


def test_a_line_may_be_only_so_long(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "LONGEST_LINE", 2**20)
    (tmp_path / "a").write_text(TEXTS["long"] + "1" * 2**21)
    with pytest.raises(etec.InputError, match="longer than 1 MB"):
        etec.read(tmp_path / "a")


def test_xml_entities_are_refused(tmp_path):
    (tmp_path / "a").write_text('<!DOCTYPE Tracks [<!ENTITY a "aa">]><Tracks>&a;</Tracks>')
    with pytest.raises(etec.InputError, match="entities"):
        etec.read(tmp_path / "a")


def test_sizes_that_a_file_declares(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("positions", (10**6, 10**5, 2), float, chunks=(10, 10, 2))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**26))
    for name in ("a.h5", "a.xlsx", "b.xlsx"):
        pytest.importorskip("python_calamine" if name.endswith("xlsx") else "h5py")
        with pytest.raises(etec.InputError, match="limit"):
            etec.read(tmp_path / name)


@pytest.mark.parametrize("name", ["deeplabcut", "dated"])
@pytest.mark.parametrize(
    "retype",
    [
        lambda lines: ["A title", "", *lines],
        lambda lines: [*lines[:2], " ", *lines[2:]],
        lambda lines: [line + "," for line in lines],
        lambda lines: [line + ",checked" for line in lines],
        lambda lines: [line.upper() for line in lines],
        lambda lines: [",".join(line.split(",")[::-1]) for line in lines],
    ],
)
def test_a_table_that_passed_through_a_spreadsheet(tmp_path, name, retype):
    (tmp_path / "a").write_text(TEXTS[name])
    (tmp_path / "b").write_text("\n".join(retype(TEXTS[name].splitlines())))
    plain, retyped = (etec.read(tmp_path / file) for file in "ab")
    order = np.argsort(retyped.ids)
    assert retyped.positions[:, order] == pytest.approx(plain.positions, abs=1e-12)
