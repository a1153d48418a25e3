"""Arrays, Matlab files and CF trajectories."""

import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import etec
from tests.io.samples import save_v73
from tests.io.test_tables import POSITIONS, noted

TIMES = np.arange(14) / 2
X, Y = POSITIONS.T
SINCE = {"units": "hours since 2020-01-01", "calendar": "360_day"}


def save_npz(path, variables):
    with open(path, "wb") as file:
        np.savez(file, **variables)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73, save_npz])
@pytest.mark.parametrize(
    "variables",
    [
        {"XY": POSITIONS.transpose(0, 2, 1), "ti": TIMES},
        {"positions": POSITIONS, "times": TIMES},
        {"x_coordinates": X, "y_coordinates": Y, "times": TIMES[:, None]},
        {"x": X, "y": Y, "t": TIMES},
        {"X": X.T, "Y": Y.T, "T": TIMES},
        {"x": X.ravel(), "y": Y.ravel(), "t": np.tile(TIMES, 4), "id": np.repeat(range(4), 14)},
    ],
    ids=lambda variables: "-".join(variables),
)
def test_named_arrays(tmp_path, save, variables):
    save(tmp_path / "a.mat", variables)
    data = etec.read(tmp_path / "a.mat")
    assert np.array_equal(data.positions, POSITIONS)
    assert np.array_equal(data.times, TIMES)


def test_a_matlab_struct_with_a_matrix_of_times(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"run": {"x": X, "y": Y, "t": np.tile(TIMES, (4, 1))}})
    assert np.array_equal(etec.read(tmp_path / "a.mat", axes="track,time").positions, POSITIONS)


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_the_steps_decide_the_axes_or_else_the_caller(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": X[:, :4], "y": Y[:, :4], "t": TIMES[:4]})
    np.save(tmp_path / "a.npy", POSITIONS[:4].transpose(0, 2, 1))
    for name in ("a.mat", "a.npy"):
        assert np.array_equal(etec.read(tmp_path / name).positions, POSITIONS[:4])
    scattered = np.random.default_rng(0).random((30, 30, 2))
    scipy.io.savemat(tmp_path / "a.mat", dict(zip("xy", scattered.T, strict=True)))
    np.save(tmp_path / "a.npy", scattered.transpose(0, 2, 1))
    for name, axes in (("a.mat", "track,time"), ("a.npy", "time,xy,track")):
        with pytest.raises(etec.InputError, match=rf"ambiguous.*--axes {axes}"):
            etec.read(tmp_path / name)
        assert np.array_equal(etec.read(tmp_path / name, axes=axes).positions, scattered)
    assert noted(etec.read(POSITIONS.transpose(1, 0, 2)), "track,time,xy")


def test_npy_with_depth_fills_and_gaps(tmp_path):
    positions = np.dstack([POSITIONS, X.T])
    positions[3, 1] = 9.96921e36
    np.save(tmp_path / "a.npy", positions)
    data = etec.read(tmp_path / "a.npy", fps=2, max_gap=0)
    assert (data.present[3], data.times[1], data.time_unit) == (3, 0.5, "second")
    assert noted(data, "third coordinate") and noted(data, "fill value")
    bridged = etec.read(tmp_path / "a.npy").positions[3, 1]
    assert bridged == pytest.approx(POSITIONS[[2, 4], 1].mean(axis=0))


@pytest.mark.parametrize("max_gap", [None, 2, np.inf])
@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_arrays_are_bridged_as_tables_are(tmp_path, short_cavity, monkeypatch, max_gap):
    positions = short_cavity.positions[:60].copy()
    positions[np.random.default_rng(0).random((60, 40)) < 0.4] = np.nan
    np.save(tmp_path / "a.npy", positions)
    frame, track = np.indices((60, 40)).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    table = etec.read(pd.DataFrame({"id": track, "frame": frame, "x": x, "y": y}), max_gap=max_gap)
    monkeypatch.setattr("etec._tracks.tracks.BLOCK_ROWS", 130)
    data = etec.read(tmp_path / "a.npy", max_gap=max_gap)
    assert data.notes == [note for note in table.notes if "gap" in note]
    assert np.array_equal(data.select(stride=7).positions, table.positions[::7], equal_nan=True)
    assert etec.run(data).total_weights == etec.run(table).total_weights


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", positions=np.array([Trap(), Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(etec.InputError, match="pickled"):
            etec.read(tmp_path / name)


LENGTHS = [14, 9, 14, 12]
KEPT = np.arange(14) < np.array(LENGTHS)[:, None]
NAMES = ("trajectory", ["a", "b", "c", "d"], {"cf_role": "trajectory_id"})


def dataset(dims, time, x, y, **more):
    time_dims = dims if np.ndim(time) == np.ndim(x) else ("obs",)
    axes = {
        "east": (dims, x, {"standard_name": "projection_x_coordinate"}),
        "north": (dims, y, {"axis": "Y"}),
    }
    return xr.Dataset({"when": (time_dims, time, SINCE), "name": NAMES, **axes, **more})


def layouts():
    both, time = ("trajectory", "obs"), np.tile(TIMES, (4, 1))
    yield dataset(both, TIMES, np.where(KEPT, X, np.nan), Y)
    padded = [np.where(KEPT, values, 9.969209968386869e36) for values in (time, X, Y)]
    yield dataset(both, *padded)
    yield dataset(both[::-1], *(values.T for values in padded))
    flat = [values[KEPT] for values in (time, X, Y)]
    for declared in ("obs", "trajectory"):
        yield dataset(("obs",), *flat, n=("trajectory", LENGTHS, {"sample_dimension": declared}))
    yield dataset(("obs",), *flat, rowsize=("trajectory", LENGTHS))
    order = np.argsort(flat[0], kind="stable")
    index = np.append(np.repeat(range(4), LENGTHS)[order], -9)
    unwritten = [np.append(values[order], 0) for values in flat]
    yield dataset(
        ("obs",),
        *unwritten,
        k=("obs", index, {"instance_dimension": "trajectory", "_FillValue": -9}),
    )
    packed = dataset(both, TIMES, np.where(KEPT, np.round(X * 1e4), 2**30).astype(np.int32), Y)
    packed.east.attrs |= {"scale_factor": 1e-4, "valid_range": [-(10**6), 10**6]}
    yield packed


@pytest.mark.parametrize("layout", list(layouts()))
@pytest.mark.parametrize("form", ["memory", "NETCDF4", "NETCDF3_64BIT", "zarr"])
@pytest.mark.filterwarnings("ignore:.*Zarr")
def test_cf_layouts(tmp_path, layout, form):
    source = layout if form == "memory" else tmp_path / "a"
    if form == "zarr":
        layout.to_zarr(source, consolidated=False)
    elif form != "memory":
        layout.to_netcdf(source, format=form)
    data = etec.read(source, time_unit="hour")
    expected = np.where(KEPT.T[:, :, None], POSITIONS, np.nan)
    assert data.positions == pytest.approx(expected, abs=1e-12, nan_ok=True)
    assert (data.ids.tolist(), data.times.tolist()) == (NAMES[1], TIMES.tolist())


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_decoded_dataset(calendar):
    raw = next(layouts())
    raw.when.attrs["calendar"] = calendar
    assert etec.read(xr.decode_cf(raw)).times.tolist() == (3600 * TIMES).tolist()


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    next(layouts()).to_netcdf(tmp_path / "a.nc")
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r'pip install "etec\[netcdf\]"'):
        etec.read(tmp_path / "a.nc")


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73, save_npz])
def test_a_truncated_file_is_an_input_error(tmp_path, save):
    save(tmp_path / "a.mat", {"XY": POSITIONS})
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:700])
    with pytest.raises(etec.InputError, match="cannot read it"):
        etec.read(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("name", "tracks", "frames"),
    [
        ("braidlab_testdata.mat", 4, 9739),
        ("trackpy_bulk_water_linked.csv", 432, 40),
        ("trackmate_spots_cells.csv", 478, 11),
        ("cells_essen_integer_grid.csv", 90, 451),
        ("pedestrians_juelich_bottleneck.txt", 75, 1657),
        ("zebrafish_100_idtracker.npy", 100, 300),
        ("drifters_kiel_bight_raw.csv", 8, None),
        ("drifters_spitsbergen_2017_cf2d.nc", 8, None),
        ("opendrift_openoil.nc", 999, 67),
        ("parcels_100.zarr", 100, 61),
    ],
)
@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_real_files(shared, name, tracks, frames):
    data = etec.read(shared / "data" / name)
    assert len(data.ids) == tracks
    assert len(data.times) == frames if frames else noted(data, "share no clock")
    assert np.isfinite(etec.run(data).entropy)


def test_two_buoys_are_too_few(shared):
    with pytest.raises(etec.InputError, match="too few tracks"):
        etec.run(shared / "data/drifters_spotter_cf_ragged.nc")


def test_positions_from_a_npy_file_outlive_it(tmp_path):
    positions = np.random.default_rng(0).random((4, 5, 2))
    np.save(tmp_path / "a.npy", positions)
    data = etec.read(tmp_path / "a.npy")
    kept, frame = data.positions, data.frame(1)[1]
    np.save(tmp_path / "a.npy", -positions)
    assert np.array_equal(kept, positions) and np.array_equal(frame, positions[1])
