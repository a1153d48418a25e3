"""Files of velocity fields. Each must move points as the arrays that it was written from."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from hypothesis import given, settings, strategies as st

import etec
from benchmarks.workloads import gridded_gyre
from etec._cli import main
from etec.flows import Field
from tests.io import samples
from tests.io.test_damage import spoiled
from tests.judged import about

_GYRE = gridded_gyre(2)
U, V = (_GYRE[name][:, ::4, ::4] for name in "uv")
X, Y, T = _GYRE["x"][::4], _GYRE["y"][::4], _GYRE["t"]
POINTS = np.random.default_rng(0).uniform((0.1, 0.1), (1.9, 0.9), (20, 2))
ENDS = Field(U, V, x=X, y=Y, t=T).advect(POINTS, 0, 2)


def moves_alike(field, scale=1.0, end=2.0):
    ends = field.advect(POINTS * scale, 0, field.times[-1])
    return field.times[-1] == pytest.approx(end) and np.allclose(ends / scale, ENDS, 0, 2e-3)


def recognised(source, **options):
    with pytest.raises(etec.InputError, match="velocity field, not tracks"):
        etec.read(source)
    return Field.read(source, **options)


def dataset(speed="m s-1", factor=1.0, names="uv", length="m", time="seconds"):
    dims = ("time", "y", "x")
    return xr.Dataset(
        {n: (dims, c * factor, {"units": speed}) for n, c in zip(names, (U, V), strict=True)},
        {
            "time": ("time", T, {"units": time}),
            "y": ("y", Y, {"units": length}),
            "x": ("x", X, {"units": length}),
        },
    )


@pytest.mark.parametrize(
    ("speed", "factor", "length", "time"),
    [
        ("m/s", 1, "m", "s"),
        ("meter second-1", 1000 / 3600, "km", "hours"),
        ("cm s**-1", 100 / 86400, "metres", "days since 2020-01-01"),
        ("m.s^-1", 1e-3, "mm", "s"),
        ("knots", 1 / 1.852, "km", "h"),
        ("µm per min", 1, "micron", "min"),
    ],
)
def test_units_are_converted(speed, factor, length, time):
    assert moves_alike(recognised(dataset(speed, factor, length=length, time=time)))


@pytest.mark.parametrize("names", [("uo", "vo"), ("ugos", "vgos"), ("water_u", "water_v"), "ab"])
@pytest.mark.parametrize("kind", ["nc", "zarr"])
def test_netcdf_and_zarr(tmp_path, names, kind):
    data = dataset(names=names).isel(y=slice(None, None, -1)).transpose("x", "time", "y")
    if names == "ab":
        data.a.attrs["standard_name"] = "eastward_sea_water_velocity"
        data.b.attrs["standard_name"] = "northward_sea_water_velocity"
    packed = {n: {"dtype": "i2", "scale_factor": 2e-5, "_FillValue": -32768} for n in names}
    if kind == "nc":
        data.to_netcdf(tmp_path / "a", encoding=packed)
    else:
        data.to_zarr(tmp_path / "a", consolidated=False)
    assert moves_alike(recognised(tmp_path / "a"))


def test_degrees_and_dates():
    metres = 111_195.08 / 86400
    data = dataset("m/s", metres).rename(x="lon", y="lat")
    data["u"] = (data.u * np.cos(np.radians(data.lat))).assign_attrs(units="m/s")
    dates = np.datetime64("2020-01-01") + (T * 24).astype("m8[h]")
    field = recognised(data.assign_coords(lon=X, lat=Y, time=dates))
    assert moves_alike(field) and field.time_unit == "day"
    assert np.ptp(field.trajectories(50).frame(0)[1]) > 100_000


def test_a_file_for_each_time_in_any_order(tmp_path):
    for k, name in enumerate("hgfedcbaz"):
        data = dataset("m/day").isel(time=[k])
        data["time"] = (
            "time",
            [0.0],
            {"units": f"hours since 2020-01-0{1 + k // 4} {k % 4 * 6}:00"},
        )
        data.to_netcdf(tmp_path / f"{name}.nc")
    assert moves_alike(recognised(tmp_path))


def test_a_depth_needs_a_choice():
    data = xr.concat([dataset(factor=0), dataset()], pd.Index([0.5, 15.2], name="depth"))
    with pytest.raises(etec.InputError, match=r"2 layers along 'depth' \(0.5, 15.2\).*--depth"):
        Field.read(data)
    with pytest.raises(etec.InputError, match="no layer is near"):
        Field.read(data, depth=500)
    assert moves_alike(Field.read(data, depth=15))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (dataset().drop_vars("v"), "only one component"),
        (dataset().assign(uo=dataset().u, vo=dataset().v), "--u u --v v.*--u uo --v vo"),
        (dataset("furlongs"), "does not know"),
        (dataset(""), "does not guess"),
        (dataset(length=""), "--length-unit"),
        (dataset("px/frame", length="px"), "--fps"),
        (dataset(length="px"), "cannot convert"),
    ],
)
def test_refusals(data, words):
    with pytest.raises(etec.InputError, match=words):
        etec.run(data)


def test_tracks_that_carry_velocities_are_still_tracks(tmp_path):
    x, y = samples.P.T
    dims = ("trajectory", "time")
    data = xr.Dataset({n: (dims, c) for n, c in zip("xyuv", (x, y, y, x), strict=True)})
    np.savez(tmp_path / "a.npz", x=x, y=y, u=y, v=x, t=np.arange(samples.F))
    table = samples.saved(samples.table(u=1.0, v=2.0), tmp_path)
    for source in (data.assign_coords(time=range(samples.F)), tmp_path / "a.npz", table):
        assert samples.holds(etec.read(source))


def test_arrays(tmp_path):
    x, y = np.meshgrid(X, Y)
    np.savez(tmp_path / "a.npz", u=U, v=V, x=X, y=Y, t=T)
    np.savez(tmp_path / "b.npz", U=U.T, V=V.T, X=x.T, Y=y.T, time=T)
    last = {"u": np.moveaxis(U, 0, -1), "v": np.moveaxis(V, 0, -1), "x": x, "y": y, "t": T}
    scipy.io.savemat(tmp_path / "c.mat", last)
    samples.save_v73(tmp_path / "d.mat", last)
    for path in tmp_path.iterdir():
        assert moves_alike(recognised(path)), path
    cells = {"x": [x] * 9, "y": [y] * 9, "u_original": [*U], "v_original": [*U]}
    samples.save_v73(tmp_path / "e.mat", cells | {"u_filtered": [*U], "v_filtered": [*V]})
    with pytest.raises(etec.InputError, match="does not guess"):
        etec.run(tmp_path / "e.mat")
    assert moves_alike(Field.read(tmp_path / "e.mat", velocity_unit="m/s", fps=4))


def piv_text(k, head, speed=1.0, separator="\t", tail=""):
    """In pixels, 160 to the unit."""
    columns = (*np.meshgrid(160 * X, 160 * Y), 160 * speed * U[k], 160 * speed * V[k])
    rows = zip(*(c[::-1].ravel() for c in columns), strict=True)
    body = "".join(separator.join(f"{value:.4e}" for value in row) + tail + "\n" for row in rows)
    return head.format(k=k, next=k + 1, even=2 * k, odd=2 * k + 1) + body


def piv(folder, *arguments, **options):
    for k in range(len(T)):
        (folder / f"field_{k + 5}.txt").write_text(piv_text(k, *arguments, **options))
    return folder


@pytest.mark.parametrize("head", ["", "# x\ty\tu\tv\tflags\tmask\n"])
def test_openpiv_never_guesses_its_unit(tmp_path, head):
    piv(tmp_path, head, speed=0.25, tail="\t0\t0")
    with pytest.raises(etec.InputError, match=r"does not guess.*px/frame, px/s"):
        etec.run(tmp_path)
    with pytest.raises(etec.InputError, match="how far apart"):
        Field.read(tmp_path, velocity_unit="px/s")
    assert moves_alike(Field.read(tmp_path, velocity_unit="px/frame"), 160, end=8)
    assert moves_alike(Field.read(tmp_path, velocity_unit="px/frame", fps=4), 160)
    assert moves_alike(Field.read(tmp_path, velocity_unit="px/s", dt=1), 160, end=8)
    assert moves_alike(Field.read(tmp_path, velocity_unit="px/s", fps=1), 160, end=8)


PIVLAB = (
    "PIVlab, ASCII chart output\nFRAME: {k}, filenames: A: {k}.tif & B: {next}.tif, conversion "
    "factor xy (px -> m): 0.01, conversion factor uv (px/frame -> m/s): 0.04\n"
    "x [m],y [m],u [m/s],v [m/s]\n"
)


def test_pivlab(tmp_path):
    assert moves_alike(recognised(piv(tmp_path, PIVLAB, separator=",", tail=",1")), 160)
    (tmp_path / "field_9.txt").unlink()
    field = Field.read(tmp_path)
    assert field.times.tolist() == np.delete(T, 4).tolist()
    assert about(etec.run(field, tracers=20), "levels_left_out").values["count"] == 1


def test_pivlab_pairs_that_share_no_image(tmp_path):
    head = PIVLAB.replace("{k}.tif", "{even}.tif").replace("{next}", "{odd}")
    piv(tmp_path, head.replace("[m]", "[px]").replace("m/s]", "px/frame]"), 1 / 8, ",")
    with pytest.raises(etec.InputError, match="not one frame apart"):
        Field.read(tmp_path)
    assert moves_alike(Field.read(tmp_path, dt=2), 160, end=16)


@pytest.mark.parametrize(
    ("head", "separator"),
    [
        ('#DaVis 8 2D-vector 16 21 11 "position" "mm" "position" "mm" "velocity" "m/s"\n', "\t"),
        ('TITLE="a" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", ZONE I=21, J=11\n', ", "),
    ],
)
def test_vendors_headers_give_the_units(tmp_path, head, separator):
    assert moves_alike(recognised(piv(tmp_path, head, 1e-3, separator), dt=0.25), 160)


def test_masks_and_signs_in_one_long_table(tmp_path):
    t, y, x = (c.ravel() for c in np.meshgrid(T, Y, X, indexing="ij"))
    table = pd.DataFrame({"t": t, "x": x, "y": y, "u": U.ravel(), "v": -V.ravel(), "mask": 0})
    assert moves_alike(recognised(samples.saved(table, tmp_path), flip_v=True))
    table.loc[x > 1.55, "mask"] = 1
    assert Field.read(table).sample(200, np.random.default_rng(0))[:, 0].max() < 1.55


def test_the_command(tmp_path, capsys):
    def call(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    dataset().to_netcdf(path := tmp_path / "currents.nc")
    info = call("info", path, "--plot", tmp_path / "a.png")
    assert (info["nodes"], info["levels"], info["time_unit"]) == ([21, 11], 9, "second")
    assert call("run", path)["entropy"] == etec.run(path).entropy
    part = call("run", path, "--tracers", 50, "--start", 0.5, "--end", 9, "--workers", 2)
    assert (part["tracks"], part["start"], part["end"]) == (50, 0.5, 2)
    assert "tracers" in call("check", path, "--tracers", 40)["studies"]
    assert main(["info", str(path)]) == 0 and "21 × 11 nodes" in capsys.readouterr().out
    assert main(["run", str(path), "--clean"]) == 1
    np.save(path := tmp_path / "a.npy", etec.flows.Cavity().trajectories(200, 1, seed=0).positions)
    assert call("run", path, "--tracers", 30)["entropy"] == etec.run(path, tracers=30).entropy
    assert "predict each" in call("info", path, "--tracers", 30)["notes"][-2]


@settings(deadline=20_000)
@given(content=spoiled(piv_text(0, PIVLAB, separator=",").encode()), first=st.booleans())
def test_a_spoiled_file_is_read_or_refused(tmp_path_factory, content, first):
    paths = [tmp_path_factory.getbasetemp() / f"piv-{k}" for k in range(2)]
    paths[first].write_text(piv_text(int(first), PIVLAB, separator=","))
    paths[not first].write_bytes(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            ends = Field.read(paths, dt=0.25).advect(160 * POINTS, 0, 0.25)
    except etec.InputError as error:
        assert "cannot read it" not in str(error)
    else:
        assert not np.isinf(ends).any()


@pytest.mark.parametrize("factor", ["0", "0.0.1", "1e", "1e-320", "1e999"])
def test_a_spoiled_conversion_factor_states_no_frame_rate(tmp_path, factor):
    paths = [tmp_path / f"piv-{k}" for k in range(2)]
    for k, path in enumerate(paths):
        path.write_text(piv_text(k, PIVLAB, separator=","))
    expected = Field.read(paths, dt=0.25).advect(160 * POINTS, 0, 0.25)
    for path in paths:
        path.write_text(path.read_text("utf-8").replace("m): 0.01,", f"m): {factor},"))
    found = Field.read(paths, dt=0.25).advect(160 * POINTS, 0, 0.25)
    assert np.array_equal(found, expected, equal_nan=True)
    with pytest.raises(etec.InputError, match="dt="):
        Field.read(paths)
