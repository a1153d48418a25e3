"""Lyapunov exponents from velocity fields."""

import math

import numpy as np
import pytest
import scipy.io
import xarray as xr

import etec
from benchmarks import exponents
from benchmarks.workloads import gridded_gyre
from tests.judged import cause

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

NODES, CUBE = np.arange(24) * math.tau / 24, (math.tau,) * 3
CYCLE = np.arange(24) * math.tau / 1.5 / 24
ASKED = {"box": CUBE, "period": math.tau / 1.5, "end": 20, "tracers": 200}


def velocity(part, x=NODES, y=NODES, z=NODES):
    """As (time, z, y, x)."""
    places = np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1)
    return np.array([exponents.abc().velocities(places, t)[..., part] for t in CYCLE])


@pytest.fixture(scope="module")
def cube():
    parts = {name: (("t", "z", "y", "x"), velocity(k)) for k, name in enumerate("uvw")}
    return xr.Dataset(parts, {"t": CYCLE, "x": NODES, "y": NODES, "z": NODES})


@pytest.fixture(scope="module")
def found(cube):
    return etec.lyapunov(cube, **ASKED)


def test_a_cube(found):
    assert found.reliable and found.exponents == pytest.approx([0.364, 0, -0.364], abs=0.025)


def test_a_plane_field_agrees_with_its_formula():
    grid = etec.lyapunov(etec.flows.Field(**gridded_gyre(100)), tracers=1000)
    exact = etec.lyapunov(etec.flows.DoubleGyre(0.25), end=grid.span[1], tracers=1000)
    assert grid.exponents == pytest.approx(exact.exponents, rel=0.1)


@pytest.mark.parametrize("order", ["tzyx", "txyz", "xyzt", "yxzt"])
def test_the_order_of_plain_arrays_is_found(cube, found, order, tmp_path):
    arrays = {name: cube[name].transpose(*order, missing_dims="ignore") for name in "uvwxyzt"}
    path = tmp_path / ("a.mat" if order == "yxzt" else "a.npz")
    arrays = {name: values.values for name, values in arrays.items()}
    scipy.io.savemat(path, arrays) if order == "yxzt" else np.savez(path, **arrays)
    assert etec.lyapunov(path, **ASKED).exponents == pytest.approx(found.exponents, abs=1e-6)


def test_a_depth_counts_down(cube, found):
    sunk = cube.rename(z="depth").assign_coords(depth=math.tau - NODES).sortby("depth")
    assert etec.lyapunov(sunk, **ASKED).exponents == pytest.approx(found.exponents, abs=1e-6)


def test_each_component_may_have_its_own_nodes(found):
    centres, parts = NODES + NODES[1] / 2, {}
    for k, (name, axis) in enumerate(zip("uvw", "xyz", strict=True)):
        dims = [f"{each}h" if each == axis else each for each in "tzyx"]
        parts[name] = dims, velocity(k, **dict.fromkeys("xyz", centres) | {axis: NODES})
    axes = dict.fromkeys("xyz", centres) | dict.fromkeys(("xh", "yh", "zh"), NODES)
    staggered = etec.lyapunov(xr.Dataset(parts, axes | {"t": CYCLE}), **ASKED)
    assert staggered.exponents == pytest.approx(found.exponents, abs=0.03)


def test_an_ocean_in_degrees():
    """A strain that is the same everywhere, about 45°N."""
    lon, lat, depth = np.linspace(-1, 1, 9), np.linspace(44.5, 45.5, 9), np.linspace(10, 90, 9)
    z, y, x = np.meshgrid(50 - depth, (lat - 45) * 111_195, lon * 111_195, indexing="ij")
    rates = np.array([-1e-5, -2e-5, -4e-5])
    speeds = zip(
        ("uo", "vo", "wo"), rates, (x * np.cos(np.radians(lat))[:, None], y, z), strict=True
    )
    data = xr.Dataset(
        {n: (("depth", "lat", "lon"), rate * at, {"units": "m/s"}) for n, rate, at in speeds},
        {"lon": lon, "lat": lat, "depth": ("depth", depth, {"units": "m", "positive": "down"})},
    )
    assert etec.lyapunov(data, end=2e6, tracers=50).exponents == pytest.approx(rates, rel=0.03)


def test_a_coarse_grid_is_not_reliable(cube):
    coarse = cube.isel(dict.fromkeys("xyz", slice(None, None, 4)))
    assert cause(etec.lyapunov(coarse, **ASKED)) == "exponent_moves"


def test_other_commands_point_to_it(cube):
    for function in (etec.run, etec.report):
        with pytest.raises(etec.InputError, match=r"etec\.lyapunov"):
            function(cube)
    with pytest.raises(etec.InputError, match="does not come round"):
        etec.lyapunov(cube, **ASKED | {"box": (math.tau, math.tau, 9)})
