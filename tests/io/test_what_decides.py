"""What a file states beats a guess, and a guess must fit the numbers."""

import csv

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import etec
from tests.io.samples import FRAME, TRACK, F, N, P, X, Y, holds, said, saved, table

ROWS = np.arange(F * N)
SIZES = np.random.default_rng(0).uniform(20, 40, (2, F * N)).round(2)
PIXELS = 100 * P + 300
(CX, CY), (W, H) = PIXELS.reshape(-1, 2).T, SIZES
LEFT, TOP, RIGHT, BOTTOM = CX - W / 2, CY - H / 2, CX + W / 2, CY + H / 2


def rows(**columns):
    return pd.DataFrame({"id": TRACK, "frame": FRAME, **columns})


def graph(path, axes, **props):
    store = pytest.importorskip("zarr").open_group(str(path), mode="w")
    store.attrs["geff"] = {"axes": axes}
    store["nodes/ids"], store["edges/ids"] = ROWS, np.c_[ROWS[:-N], ROWS[N:]]
    for name, values in props.items():
        store[f"nodes/props/{name}/values"] = values
    return path


def test_a_graph_s_axes_are_scaled(tmp_path):
    pixels = {"type": "space", "unit": "pixel", "scaled_unit": "micrometer"}
    axes = [{"name": "t", "type": "time", "unit": "frame", "scale": 5, "scaled_unit": "minute"}]
    axes += [pixels | {"name": "y", "scale": 4, "offset": 1}, pixels | {"name": "x", "scale": "2"}]
    path = graph(tmp_path / "a.geff", axes, t=FRAME, y=(Y - 1) / 4, x=X / 2)
    data = etec.read(path)
    assert holds(data, within=1e-12) and data.length_unit == "μm"
    assert (data.times[1], data.time_unit) == (5, "minute")
    assert etec.read(path, dt=3).times[1] == 3


def test_a_graph_s_axes_beat_the_usual_names(tmp_path):
    axes = [{"name": "k", "type": "time"}, *({"name": n, "type": "space"} for n in "cba")]
    data = etec.read(graph(tmp_path / "a.geff", axes, k=FRAME, a=X, b=Y, c=X + Y, x=Y, y=X))
    assert holds(data) and np.array_equal(data.z, P.sum(axis=2))


def test_btrack_s_filter(tmp_path):
    coords = np.c_[FRAME, X, Y, 0 * X, 0 * X].repeat(2, axis=0)
    coords[::2, 1:3] = 9
    ends = np.arange(N + 1) * F
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["objects/obj_type_1/coords"] = coords
        file["objects/obj_type_1/properties/area"] = np.tile([5, 200], F * N)
        group = file.create_group("tracks/obj_type_1")
        group["tracks"], group["map"] = ROWS.reshape(F, N).T.ravel(), np.c_[ends[:-1], ends[1:]]
        group.attrs["f_expr"] = "area>=100"
    assert holds(etec.read(path))
    with h5py.File(path, "r+") as file:
        file["tracks/obj_type_1"].attrs["f_expr"] = "speed>1"
    with pytest.raises(etec.InputError, match="filter"):
        etec.read(path)


@pytest.mark.parametrize("mesh", ["flat", "spherical"])
def test_parcels_says_whether_its_mesh_is_flat(mesh):
    dims = ("traj", "obs")
    data = {"time": (dims, FRAME.reshape(F, N).T * 60.0, {"units": "seconds"})}
    data["lon"] = dims, P[..., 0].T, {"units": "degrees_east"}
    data["lat"] = dims, P[..., 1].T, {"units": "degrees_north"}
    assert holds(etec.read(xr.Dataset(data, attrs={"parcels_mesh": mesh}))) == (mesh == "flat")


def test_a_heading_is_no_time(tmp_path):
    x, y = P.T
    heading = np.arctan2(np.gradient(y, axis=1), np.gradient(x, axis=1))
    scipy.io.savemat(tmp_path / "a.mat", {"x": x, "y": y, "t": heading, "frame": 0 * x + range(F)})
    assert holds(data := etec.read(tmp_path / "a.mat")) and said(data, "is no time")


@pytest.mark.parametrize("label", [TRACK, FRAME])
def test_a_label_in_an_array_is_no_x(label, tmp_path):
    np.save(tmp_path / "a.npy", np.c_[label, X, Y].reshape(F, N, 3))
    assert holds(data := etec.read(tmp_path / "a.npy")) and data.z is None


def test_a_label_in_a_bare_table_is_no_x(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[TRACK, FRAME, TRACK // 3, X, Y])
    assert holds(etec.read(tmp_path / "a.txt"))


def test_axes_that_are_plainly_swapped_are_put_right(tmp_path):
    np.save(tmp_path / "a.npy", P.swapaxes(0, 1))
    assert holds(data := etec.read(tmp_path / "a.npy")) and said(data, "as track,time,xy")
    assert holds(etec.read(tmp_path / "a.npy", axes="time,track,xy"), P.swapaxes(0, 1))


@pytest.mark.parametrize(
    "columns",
    [
        {"bb_left": LEFT, "bb_top": TOP, "bb_width": W, "bb_height": H},
        {"xmin": LEFT, "ymin": TOP, "xmax": RIGHT, "ymax": BOTTOM},
        {"x_min": LEFT, "y_min": TOP, "x_max": RIGHT, "y_max": BOTTOM},
        {"x1": LEFT, "y1": TOP, "x2": RIGHT, "y2": BOTTOM},
        {"bbox-0": TOP, "bbox-1": LEFT, "bbox-2": BOTTOM, "bbox-3": RIGHT},
        {"x": LEFT, "y": TOP, "w": W, "h": H},
        {"x": CX, "y": CY, "w": W, "h": H},
        {"X": CX, "Y": CY, "BX": LEFT, "BY": TOP, "Width": W, "Height": H},
        {"x": LEFT, "y": TOP, "cx": CX, "cy": CY},
        {"min_row": TOP, "min_col": LEFT, "row_centroid": CY, "col_centroid": CX},
        {"bbox-0": TOP, "bbox-1": LEFT, "centroid-0": CY, "centroid-1": CX},
        {"centroid-0": 0 * CX, "centroid-1": CY, "centroid-2": CX},
        {"x_min": LEFT, "y_min": TOP, "x_center": CX, "y_center": CY},
    ],
    ids=" ".join,
)
def test_a_box_is_followed_by_its_centre(columns, tmp_path):
    assert holds(etec.read(saved(rows(**columns), tmp_path)), PIXELS, 1e-9)


def test_boxes_with_no_header(tmp_path):
    unused = -np.ones((F * N, 3))
    np.savetxt(tmp_path / "a.txt", np.c_[FRAME, TRACK, LEFT, TOP, W, H, W > 0, unused], "%.9g", ",")
    assert holds(etec.read(tmp_path / "a.txt"), PIXELS, 1e-6)
    lost = FRAME > 5 * TRACK + 20
    drone = pd.DataFrame(np.c_[TRACK, LEFT, TOP, RIGHT, BOTTOM, FRAME, lost, 0 * W, W > 30])
    path = saved(drone.assign(kind="Biker"), tmp_path, header=False, sep=" ")
    seen = np.where(lost.reshape(F, N, 1), np.nan, PIXELS)[: 5 * N + 16]
    assert holds(data := etec.read(path), seen, 1e-6)
    assert all(finding.severity == "note" for finding in data.findings)


@pytest.mark.parametrize("name", ["lost", "is_missing", "outside"])
def test_rows_that_are_flagged_as_lost_are_absent(name):
    lost = (TRACK > 2) & (FRAME > 30)
    assert holds(etec.read(table(**{name: lost})), np.where(lost.reshape(F, N, 1), np.nan, P))


@pytest.mark.parametrize("name", ["particle", "cell"])
def test_a_complete_id_beats_one_with_holes(name, tmp_path):
    data = table(id=np.where(TRACK % 4, TRACK, np.nan), **{name: TRACK + 5})
    assert holds(etec.read(saved(data, tmp_path)))


@pytest.mark.parametrize("kind", ["array", "lists", "text", "brackets", "chosen"])
def test_a_column_of_vectors(kind, tmp_path):
    xyz, options = np.c_[X, Y, X * Y], {}
    if kind == "array":
        source = np.zeros(
            F * N, [("id", int), ("velocity", float, 3), ("pos", float, 3), ("t", int)]
        )
        source["id"], source["t"], source["pos"] = TRACK, FRAME, xyz
    elif kind == "chosen":
        source, options = rows(a=list(xyz), b=list(2 * xyz)), {"x": "a"}
    else:
        source = rows(position=list(map(tuple if kind == "brackets" else list, xyz.tolist())))
        source = source if kind == "lists" else saved(source, tmp_path)
    assert holds(data := etec.read(source, **options)) and np.array_equal(data.z, P.prod(axis=2))


def test_sheets_of_x_and_y(tmp_path):
    pytest.importorskip("python_calamine")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, matrix in (("Y", P[..., 1].T), ("area", P[..., 0].T ** 2), ("X", P[..., 0].T)):
            pd.DataFrame(matrix).to_excel(book, sheet_name=name, header=False, index=False)
    assert holds(etec.read(tmp_path / "a.xlsx"))


def test_a_no_break_space_in_an_id_is_a_space(tmp_path):
    ids = [f"cell{chr(160) if k % 2 else ' '}{i:02}" for i, k in zip(TRACK, FRAME, strict=True)]
    assert holds(data := etec.read(saved(table(id=ids), tmp_path))) and data.ids[0] == "cell 00"


@pytest.mark.parametrize("cell", ["\nlost, then found", "# lost\nthen found", "\n\n"])
def test_a_first_cell_may_span_lines(cell, tmp_path):
    with (tmp_path / "a.csv").open("w", newline="") as file:
        data = table().assign(comment="ok").iloc[:, [4, 0, 1, 2, 3]]
        data.loc[[5, 900], "comment"] = cell
        csv.writer(file).writerows([data.columns, *data.itertuples(index=False)])
    assert holds(etec.read(tmp_path / "a.csv"))


def test_ids_that_restart_with_each_donor_and_condition_are_no_daughters():
    pooled = table(id=TRACK % 3, donor=TRACK // 6, condition=np.array(["a", "b"])[TRACK // 3 % 2])
    (found,) = (each for each in etec.run(pooled).findings if each.code == "overlaid")
    assert found.severity == "unreliable" and holds(etec.read(pooled, **found.remedy), P[:, :3])


def test_a_cell_that_is_no_vector_is_named(tmp_path):
    data = rows(pos=[f"[{x} {y}]" for x, y in zip(X, Y, strict=True)])
    data.loc[7, "pos"] = "[1.5, two]"
    with pytest.raises(etec.InputError, match=r"line 9: '\[1.5, two\]' in column 'pos'"):
        etec.read(saved(data, tmp_path))


def test_measures_after_a_position_are_no_box():
    """As trackpy has them: a mass, a size, an eccentricity and two signals."""
    bare = np.c_[FRAME, TRACK, CX, CY, 10 * W, H / 10, W / 50, H, W + H]
    assert holds(etec.read(bare), PIXELS)
