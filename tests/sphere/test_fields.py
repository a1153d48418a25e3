"""Winds round the globe."""

from functools import partial

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import etec
from etec._tracks.projections import unit_vectors
from etec.flows import Field
from tests.io.test_unstructured import ugrid
from tests.sphere.test_tracks import FLOW, codes, in_degrees

RADIUS, DAY = 6371e3, 86400
X, Y = np.arange(0, 360, 3.0), np.arange(-90, 91, 3.0)
STARTS = FLOW.sample(300, np.random.default_rng(0))


def winds(lon, lat, spin):
    """`spin` gives radians a day, as a vector, at each place."""
    up, east = unit_vectors(lon, lat), unit_vectors(lon + 90, 0 * lat)
    wind = np.cross(spin(up), up) * RADIUS / DAY
    return (wind * east).sum(axis=-1), (wind * np.cross(up, east)).sum(axis=-1)


def on_a_grid(spin, y=Y, **options):
    u, v = winds(*np.meshgrid(X, y), spin)
    return Field(u, v, x=X, y=y, lonlat=True, time_unit="day", **options)


def about_x(up):
    return np.array([1.0, 0, 0])


def miss_of(field, days, angle):
    ends = unit_vectors(*field.advect(in_degrees(STARTS), 0, days).T)
    return np.abs(ends - Rotation.from_rotvec((angle, 0, 0)).apply(STARTS)).max()


@pytest.mark.parametrize("y", [Y, Y[1:] - 1.5], ids=["with poles", "without"])
@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
def test_tracers_cross_the_poles(y, interpolation):
    assert miss_of(on_a_grid(about_x, y, interpolation=interpolation), 4, 4) < 0.01


def test_tracers_cross_the_poles_of_a_mesh():
    turn = np.arange(4000) + 0.5
    degrees = np.stack([turn * 137.508 % 360, np.degrees(np.arcsin(turn / 2000 - 1))], axis=1)
    cells = ConvexHull(unit_vectors(*degrees.T)).simplices
    velocity = winds(*degrees.T, lambda up: DAY * about_x(up))
    field = Field.read(ugrid(degrees, cells, velocity, units=("degrees_east", "degrees_north")))
    assert miss_of(field, field.times[-1], 2) < 0.01


def test_tracers_start_evenly_by_area():
    lat = on_a_grid(about_x).sample(4000, np.random.default_rng(0))[:, 1]
    assert np.mean(np.abs(lat) < 30) == pytest.approx(0.5, abs=0.03)


def test_a_globe_that_tumbles_does_not_mix():
    t = np.arange(0, 30.1, 0.5)
    spins = 0.4 * np.stack([np.cos(0.31 * t), np.sin(0.23 * t), 0.5 + 0 * t], axis=1)
    levels = [winds(*np.meshgrid(X, Y), lambda up, spin=spin: spin) for spin in spins]
    field = partial(Field, *np.swapaxes(levels, 0, 1), x=X, y=Y, t=t, lonlat=True, time_unit="day")
    result = etec.run(field(), tracers=500)
    assert result.entropy < 0.005 and "on_sphere" in codes(result)
    assert etec.run(field(sphere=False), tracers=500).entropy > 0.05  # its poles stir


def test_the_ftle_has_no_ridge_at_a_pole():
    values = etec.ftle(on_a_grid(about_x), end=4).values
    assert np.isfinite(values).all() and np.abs(values).max() < 0.01


def test_a_vortex_is_the_same_on_a_pole():
    def members(lat):
        axis = unit_vectors(np.array(180.0), np.array(lat))

        def spin(up):
            return axis * 2 * np.exp(-((np.arccos((up @ axis).clip(-1, 1)) / 0.44) ** 2))[..., None]

        eddies = etec.eddies(on_a_grid(spin), end=12, tracers=3000)
        return max(len(eddies.ids(k)) for k in range(len(eddies.turns)))

    assert members(90.0) == pytest.approx(members(30.0), rel=0.2)
