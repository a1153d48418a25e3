"""Tracks in two files, in archives, in blocks of rows, and as graphs."""

import gzip
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
import zarr

import etec
from tests.io.samples import save_v73
from tests.io.test_misreads import FRAME, TABLE, TRACK, F, N, P, doubts, holds

X, Y = P[..., 0], P[..., 1]
NODES = np.arange(F * N)
EDGES = np.c_[NODES[:-N], NODES[N:]]


@pytest.mark.parametrize("names", [("50-X.csv", "50-Y.csv"), ("xpos.npy", "ypos.npy")])
@pytest.mark.parametrize("by_track", [False, True])
def test_x_and_y_in_two_files(tmp_path, names, by_track):
    for name, values in zip(names, (X.T, Y.T) if by_track else (X, Y), strict=True):
        (np.save if name.endswith("npy") else np.savetxt)(tmp_path / name, values)
    assert holds(etec.read(tmp_path)) and holds(etec.read([tmp_path / n for n in names[::-1]]))


def test_matrices_with_times_and_names(tmp_path):
    for name, values in (("x.csv", X), ("y.csv", Y)):
        times = pd.Index(np.arange(F) / 4, name="t")
        pd.DataFrame(values, times, [f"b{k:02}" for k in range(N)]).to_csv(tmp_path / name)
    assert holds(data := etec.read(tmp_path)) and (data.times[1], data.ids[2]) == (0.25, "b02")


def zipped(path, files, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_a_zip_of_a_table_or_a_series(tmp_path):
    whole = {"a.csv": TABLE.to_csv(), "__MACOSX/._a.csv": "\0", "README": "Beads"}
    assert holds(etec.read(zipped(tmp_path / "a.zip", whole)))
    series = {
        f"run/t{k}.csv": rows.drop(columns="frame").to_csv() for k, rows in TABLE.groupby("frame")
    }
    assert holds(etec.read(zipped(tmp_path / "b.zip", series)))
    two = {"a.csv": TABLE[: 5 * N].to_csv(), "b.csv": TABLE.to_csv()}
    assert holds(etec.read(zipped(tmp_path / "c.zip", two), table="a.csv"), P[:5])


def test_a_zips_limits(tmp_path, monkeypatch):
    with pytest.raises(etec.InputError, match="250 times"):
        etec.read(zipped(tmp_path / "a.zip", {"a.csv": "0" * 2**26}, zipfile.ZIP_BZIP2))
    path = zipped(tmp_path / "a.zip", {"a.csv": TABLE.to_csv(), "b.csv": ""})
    path.write_bytes(path.read_bytes()[:500] + b"\0" * 20 + path.read_bytes()[520:])
    with pytest.raises(etec.InputError, match="damaged"):
        etec.read(path)
    monkeypatch.setattr("etec._io.archives.MOST_MEMBERS", 1)
    with pytest.raises(etec.InputError, match="the limit"):
        etec.read(path)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
def test_matlab_with_lone_axes_and_structs_of_cells(tmp_path, save):
    def cells(columns):
        found = np.empty((1, N), object)
        found[0] = [column[:, None] for column in columns]
        return found if save is scipy.io.savemat else list(found[0])

    days = np.tile(730000.0 + np.arange(F), (N, 1))
    floats = {"x": cells(X.T), "y": cells(Y.T), "num": cells(days), "t": cells(np.sin(5 * X.T))}
    for content in (
        {"x": X[None], "y": Y[None]},
        {"pos": P[:, :, None]},
        {"floats": floats},
        floats,
    ):
        save(tmp_path / "a.mat", content)
        assert holds(data := etec.read(tmp_path / "a.mat"))
    assert data.time_unit == "day"


def blocks(path, head, parts, between=""):
    texts = ("".join(" ".join(map(str, row)) + "\n" for row in part.tolist()) for part in parts)
    path.write_text(head + between.join(texts))
    return path


@pytest.mark.parametrize("between", ["", "\n", "# next\n"])
@pytest.mark.parametrize("head", ["", "t x y\n"])
def test_a_block_of_rows_for_each_track_or_frame(tmp_path, head, between):
    rows = np.dstack([FRAME.reshape(F, N), P])
    for parts in (rows, rows.swapaxes(0, 1)):
        assert holds(data := etec.read(blocks(tmp_path / "a.txt", head, parts, between)))
        assert not doubts(data)


def test_empty_last_rows_are_in_no_block(tmp_path):
    rows = np.dstack([FRAME.reshape(F, N), P])
    for parts in (rows, rows.swapaxes(0, 1)):
        text = blocks(path := tmp_path / "a.csv", "t x y\n", parts).read_text("utf-8")
        path.write_text(text.replace(" ", ",") + ",,\n,,\n")
        assert holds(etec.read(path))


def test_blocks_of_tracks_that_start_late(tmp_path):
    parts = [np.c_[k:F, P[k:, k]] for k in range(N)]
    late = np.where((FRAME >= TRACK).reshape(F, N, 1), P, np.nan)
    data = etec.read(blocks(tmp_path / "a.txt", "t x y\n", parts, "\n"))
    assert np.array_equal(data.positions, late, equal_nan=True)


@pytest.mark.parametrize("head", ["", "x y\n"])
def test_frames_stacked_with_no_id_and_no_time(tmp_path, head):
    assert holds(etec.read(blocks(tmp_path / "a.txt", head, P)))
    with pytest.raises(etec.InputError):
        etec.read(blocks(tmp_path / "a.txt", head, np.random.default_rng(0).random(P.shape)))


def test_hours_and_minutes():
    assert (
        etec.read(TABLE.assign(time=FRAME // 2 + FRAME % 2 * 0.3).drop(columns="frame")).times[3]
        == 1.5
    )
    assert etec.read(TABLE.assign(time=FRAME / 2).drop(columns="frame")).time_unit is None


@pytest.mark.parametrize(
    "links",
    [
        {"link_id": TRACK, "object_id": NODES + 7},
        {"source": EDGES[:, 0] + 7, "target": EDGES[:, 1] + 7},
    ],
)
def test_objects_and_links(tmp_path, links):
    objects = TABLE.drop(columns="id").assign(object_id=NODES + 7)
    objects.to_csv(tmp_path / "objects.csv", index=False)
    pd.DataFrame(links)[::-1].to_csv(tmp_path / "links.csv", index=False)
    assert holds(etec.read(tmp_path))


def geff(path, edges, **props):
    store = zarr.open_group(str(path), mode="w")
    axes = [{"name": "step", "type": "time", "unit": "minute"}]
    store.attrs["geff"] = {"axes": axes + [{"name": n, "type": "space"} for n in ("row", "col")]}
    store["nodes/ids"], store["edges/ids"] = 3 * NODES, 3 * edges
    for name, values in {"step": FRAME, "row": Y.ravel(), "col": X.ravel(), **props}.items():
        store[f"nodes/props/{name}/values"] = values
    return path


def test_geff(tmp_path):
    assert holds(data := etec.read(geff(tmp_path / "a.geff", EDGES))) and data.time_unit == "minute"
    split = geff(
        tmp_path / "b.geff", np.r_[EDGES, [(0, N + 1)]], track_id=TRACK + 5, kind=TRACK % 2
    )
    assert holds(data := etec.read(split)) and data.ids[0] == 5
    assert holds(etec.read(split, where="kind=1"), P[:, 1::2])
    with pytest.raises(etec.InputError, match="not there"):
        etec.read(geff(tmp_path / "c.geff", EDGES + 1))


def test_btrack_without_its_guesses(tmp_path):
    numbers = NODES.reshape(F, N).T.copy()
    numbers[0, -1] = -1
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["objects/obj_type_1/coords"] = np.c_[FRAME, P.reshape(-1, 2), 0 * FRAME, 0 * FRAME]
        file["tracks/obj_type_1/tracks"] = numbers.ravel()
        file["tracks/obj_type_1/map"] = F * np.c_[0:N, 1 : N + 1]
    positions = etec.read(tmp_path / "a.h5").positions
    assert np.array_equal(positions[:-1], P[:-1]) and np.isnan(positions[-1, 0]).all()


def test_movement(tmp_path):
    poses = np.stack([P + 0.01, P - 0.01]).transpose(1, 3, 0, 2)
    dims = {"time": np.arange(F) / 25, "space": ["x", "y"], "keypoints": ["head", "tail"]}
    dims["individuals"] = [f"id_{k:02}" for k in range(N)]
    data = xr.Dataset({"position": (list(dims), poses)}, dims, {"time_unit": "seconds"})
    data.to_netcdf(tmp_path / "a.nc")
    assert holds(found := etec.read(tmp_path / "a.nc")) and found.time_unit == "second"
    assert holds(etec.read(data, part="head"), P + 0.01)
    assert holds(etec.read(data.isel(keypoints=1)), P - 0.01)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "write.csv.get.load"),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "readRDS"),
        (b'[{"id": 1, "x": 2}]', "pandas.read_json"),
    ],
)
def test_r_and_json_are_refused_with_the_line_that_converts_them(tmp_path, content, words):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(etec.InputError, match=words):
        etec.read(tmp_path / "a")
