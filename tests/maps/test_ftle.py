"""Finite-time Lyapunov exponents."""

import json
import pickle

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import etec
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._cli import main
from etec.flows import Field
from tests.io import models
from tests.io.test_fields import dataset
from tests.judged import warned_of


def by_tangents(x, y, start, end):
    """Of the double gyre at 0.25, from its exact gradients."""

    def slope(t, state):
        x, y, *m = state.reshape(6, -1)
        a = 0.25 * np.sin(np.pi * t / 5)
        f, g, k = np.pi * (a * x + 1 - 2 * a) * x, 2 * a * x + 1 - 2 * a, 0.1 * np.pi
        sf, cf, sy, cy = np.sin(f), np.cos(f), np.sin(np.pi * y), np.cos(np.pi * y)
        ux, uy = -k * np.pi * cf * cy * g, k * np.pi * sf * sy
        vx = k * sy * (2 * a * cf - np.pi * sf * g * g)
        along = [ux * m[0] + uy * m[2], ux * m[1] + uy * m[3]]
        across = [vx * m[0] - ux * m[2], vx * m[1] - ux * m[3]]
        return np.ravel([-k * sf * cy, k * cf * sy * g, *along, *across])

    one = np.ones(x.size)
    first = np.ravel([x.ravel(), y.ravel(), one, 0 * one, 0 * one, one])
    last = solve_ivp(slope, (start, end), first, "DOP853", rtol=1e-10, atol=1e-10).y[:, -1]
    gradients = last.reshape(6, -1)[2:].T.reshape(-1, 2, 2)
    return np.log(np.linalg.norm(gradients, 2, axis=(1, 2))).reshape(x.shape) / abs(end - start)


@pytest.mark.parametrize(("direction", "ends"), [("forward", (2, 17)), ("backward", (17, 2))])
def test_the_double_gyre_agrees_with_tangent_vectors(direction, ends):
    options = {"start": 2, "end": 17, "direction": direction, "spacing": 0.05}
    exact = etec.ftle(flows.DoubleGyre(0.25), **options)
    assert exact.values.shape == (20, 40) and exact.x[0] == 0.025 and not exact.left.any()
    truth = by_tangents(*np.meshgrid(exact.x, exact.y), *ends)
    assert np.abs(exact.values - truth).max() < 1e-3
    gridded = etec.ftle(Field(**gridded_gyre(20)), **options)
    assert np.median(np.abs(gridded.values - truth)) < 0.005
    assert gridded.mean == pytest.approx(truth.mean(), rel=0.01)


@pytest.mark.parametrize("write", [models.roms, models.wrf])
def test_a_turned_and_stretched_grid_has_the_true_metric(write):
    field = etec.ftle(write(models.Gyre(80, duration=5)))
    places = np.dstack(np.meshgrid(field.x, field.y))[::8, ::8]
    if write is models.wrf:
        places = ((places - (180, 0) + 180) % 360 - 180) * models.DEGREE + (0.3, 0)
    (x, y), values = np.moveaxis(places @ models.TURN.T, -1, 0), field.values[::8, ::8]
    inside = (np.abs(x - 1) < 0.99) & (np.abs(y - 0.5) < 0.49)
    assert np.isnan(values[(np.abs(x - 1) > 1.01) | (np.abs(y - 0.5) > 0.51)]).all()
    assert np.median(np.abs(values[inside] - by_tangents(x[inside], y[inside], 0, 5))) < 0.01


def test_rigid_rotation_of_the_globe_stretches_nothing():
    """About an axis through the equator, so that points change their latitude."""
    lon, lat = np.arange(-70, 70.1, 0.5), np.arange(-70, 70.1, 0.5)
    east, north = np.meshgrid(np.radians(lon), np.radians(lat))
    u, v = -10 * np.sin(north) * np.cos(east), 10 * np.sin(east)
    globe = Field(u, v, x=lon, y=lat, lonlat=True, time_unit="day")
    field = etec.ftle(globe, end=10, spacing=3, region=((-40, 40), (-40, 40)))
    spin = 10 * 86400 / 6.371e6  # what is left is the error of interpolation
    assert np.abs(field.values).max() < 1e-3 * spin and field.reliable and not field.left.any()
    zonal = Field(10 * np.cos(north), 0 * v, x=lon, y=lat, lonlat=True, time_unit="day")
    assert np.abs(etec.ftle(zonal, end=5, spacing=3).values).max() < 1e-6


def test_a_point_that_leaves_keeps_its_stretching():
    saddle = flows.Velocity(lambda xy, t: xy * (1, -1), ((-1, 1), (-1, 1)), max_step=0.01)
    field = etec.ftle(saddle, end=2, spacing=0.1)
    lives = np.broadcast_to(-np.log(np.abs(field.x)), field.values.shape)
    assert np.array_equal(field.left, lives < 2)
    assert np.abs(field.values - lives.clip(max=2) / 2).max() < 0.011
    assert field.mean == pytest.approx(1) and field.to_dict()["rates"]["10%"] == pytest.approx(1)
    assert "all_left" in warned_of(etec.ftle(saddle, end=5, spacing=0.1))


def on_a_c_grid(velocity, is_staggered=True, **options):
    edges, t = np.linspace(0, 2, 97), np.arange(0, 5.1, 0.25)
    axes = {"xq": edges, "yq": edges} | dict.fromkeys(("xh", "yh"), models.middles(edges, 0))
    data = xr.Dataset(coords={"t": t} | {n: (n, a, {"axis": n[0]}) for n, a in axes.items()})
    for k, dims in enumerate([("yh", "xq"), ("yq", "xh")] if is_staggered else [("yq", "xq")] * 2):
        time, y, x = np.meshgrid(t, *map(axes.get, dims), indexing="ij")
        data["uv"[k]] = ("t", *dims), velocity(x, y, time)[k]
    return etec.ftle(data, spacing=0.037, **options)


def test_a_c_grid_has_the_ftle_of_the_nodes_at_48_cells_to_a_wavelength():
    def cells(x, y, t):
        wobble, k = 0.25 * np.sin(1.3 * t), 2 * np.pi
        a, slope = k * x + wobble * np.sin(k * x), 1 + wobble * np.cos(k * x)
        return -0.13 * np.sin(a) * np.cos(k * y), 0.13 * np.cos(a) * np.sin(k * y) * slope

    assert on_a_c_grid(cells).mean == pytest.approx(on_a_c_grid(cells, False).mean, rel=0.03)


@pytest.mark.parametrize("axis", [0, 1])
def test_shear_along_the_rows_or_columns_of_a_c_grid(axis):
    def shear(x, y, t):
        return (0.1 + y, 0 * y) if axis == 0 else (0 * x, 0.1 + x)

    field = on_a_c_grid(shear, box=(2, None)[:: 1 - 2 * axis])
    assert field.values == pytest.approx(np.arcsinh(5 / 2) / 5, rel=1e-4)


def test_stretching_past_the_range_of_floats():
    field = etec.ftle(flows.SineFlow(), end=800, spacing=0.1)
    xy, logs = np.random.default_rng(0).random((2, 200)), np.zeros(200)
    tangents = np.ones((2, 200))
    for k in (0, 1) * 800:
        tangents[k] += np.pi * np.cos(2 * np.pi * xy[1 - k]) * tangents[1 - k]
        xy[k] += np.sin(2 * np.pi * xy[1 - k]) / 2
        logs, tangents = logs + np.log(size := np.hypot(*tangents)), tangents / size
    assert np.median(field.values) == pytest.approx(np.median(logs) / 800, rel=0.01)


def test_the_default_is_finer_than_the_grid_and_advises_a_clearer_span():
    x, y = np.arange(201.0), np.arange(101.0)
    assert etec.ftle(Field(*np.zeros((2, 101, 201)), x=x, y=y), end=1).values.shape == (300, 600)
    note = etec.ftle(flows.SineFlow(), end=10, spacing=0.05).notes[-1]
    assert not etec.ftle(flows.SineFlow(), end=float(note.split()[-1][:-2]), spacing=0.05).notes


def test_tracks_are_warned_of():
    data = flows.DoubleGyre(0.25).trajectories(1000, 4, 0.1, seed=0)
    with pytest.warns(etec.EtecWarning, match="gradients amplify"):
        field = etec.ftle(data, spacing=0.1, region=((0.2, 1.8), (0.2, 0.8)))
    assert not field.reliable
    assert field.mean == pytest.approx(
        by_tangents(*np.meshgrid(field.x, field.y), 0, 4).mean(), 0.1
    )


@pytest.mark.parametrize(
    ("flow", "options", "words"),
    [
        (flows.DoubleGyre(), {}, "give an end="),
        (flows.Flow(), {"end": 1}, "no advect"),
        (flows.DoubleGyre(), {"end": 1, "spacing": 1e-9}, "wider"),
        (dataset(), {"region": ((5, 6), (0, 1))}, "x runs from 0 to 2"),
    ],
)
def test_refusals(flow, options, words):
    with pytest.raises(etec.InputError, match=words):
        etec.ftle(flow, **options)


def test_the_command(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("etec._cli.maps.MOVIE_FRAMES", 2)
    dataset().to_netcdf("a.nc")
    saving = ["--plot", "a.png", "--csv", "a.csv", "--movie", "a.gif"]
    assert main(["ftle", "a.nc", "--json", "--backward", "--spacing", "0.1", *saving]) == 0
    field = pickle.loads(pickle.dumps(etec.ftle("a.nc", direction="backward", spacing=0.1)))
    assert json.loads(capsys.readouterr().out)["mean"] == field.mean
    assert np.array_equal(
        np.loadtxt("a.csv", skiprows=1, delimiter=",")[:, 2], field.values.ravel()
    )
    assert (tmp_path / "a.gif").stat().st_size and (tmp_path / "a.png").stat().st_size


def test_tangents_beside_land_are_those_of_the_paths():
    grid = gridded_gyre(1)
    grid["u"][:, 15:25, 10:20] = grid["v"][:, 15:25, 10:20] = np.nan
    field, rng = Field(**grid), np.random.default_rng(0)
    starts = rng.uniform((0.2, 0.3), (0.55, 0.7), (3000, 1, 2)) + 1e-8 * np.eye(3, 2, -1)
    ends = (move(starts.reshape(-1, 2), 0, 0.05) for move in (field._moved, field._moved_in_trios))
    full, tangent = (np.diff(xy.reshape(-1, 3, 2), axis=1) / 1e-8 for xy in ends)
    assert np.allclose(full, tangent, 0, 1e-5, equal_nan=True)
