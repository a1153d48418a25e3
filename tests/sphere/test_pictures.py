"""Maps of the globe."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import etec
from etec.plot import _atlas
from tests.sphere.test_fields import about_x, on_a_grid
from tests.sphere.test_tracks import FLOW


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def rates():
    return etec.stretching(FLOW.trajectories(300, duration=1, seed=0))


def shape_of(axes):
    return np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim())


@pytest.mark.parametrize(
    ("projection", "shape"), [("world", 2), ("north", 1), ("south", 1), (None, 2.1)]
)
def test_each_projection_has_its_outline(rates, projection, shape):
    pytest.importorskip("cartopy")
    axes = etec.plot.stretching(rates, projection=projection)
    assert shape_of(axes) == pytest.approx(shape, rel=0.01)


def test_without_cartopy_a_sphere_is_drawn_in_degrees(rates, monkeypatch):
    monkeypatch.setattr(_atlas, "find_spec", lambda name: None)
    assert etec.plot.stretching(rates).get_ylim() == pytest.approx((-90, 90), abs=1)


def test_cartopy_axes_keep_their_projection(rates):
    crs = pytest.importorskip("cartopy.crs")
    axes = plt.figure().add_subplot(projection=crs.Robinson())
    etec.plot.stretching(rates, axes).figure.canvas.draw()
    assert axes.get_xlim() == pytest.approx(crs.Robinson().x_limits)


def test_coasts_are_drawn_only_if_they_are_on_disk(tmp_path, monkeypatch):
    cartopy, shapefile = pytest.importorskip("cartopy"), pytest.importorskip("shapefile")
    for folder in ("pre_existing_data_dir", "data_dir"):
        monkeypatch.setitem(cartopy.config, folder, tmp_path)
    ftle = etec.ftle(on_a_grid(about_x), end=0.1)

    def lines():
        axes = etec.plot.ftle(ftle, plt.subplots()[1])
        return sum(len(each.get_paths()) for each in axes.collections)

    bare = lines()
    assert not list(tmp_path.iterdir())
    with shapefile.Writer(str(tmp_path / _atlas.COAST)) as coast:
        coast.field("name", "C")
        coast.line([[(0, 0), (40, 10), (20, 50), (0, 0)]])
        coast.record("island")
    assert lines() == bare + 1


def test_a_flat_flow_has_no_projection(cavity):
    with pytest.raises(etec.InputError, match="needs data on a sphere"):
        etec.plot.trajectories(cavity, projection="world")
