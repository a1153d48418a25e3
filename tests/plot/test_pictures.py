"""The pictures."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

import etec
from etec import flows, plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_pictures_go_on_the_axes_given(short_cavity):
    result, (_, axes) = etec.run(short_cavity), plt.subplots(3)
    assert plot.band(result, axes[0], triangulation=True) is axes[0]
    assert sorted(axes[0].collections[1].get_array()) == pytest.approx(
        sorted(np.log10(result.band.weights))
    )
    assert plot.growth(result, axes[1]) is axes[1]
    (t0, y0), (t1, y1) = axes[1].lines[1].get_xydata()
    assert (y1 - y0) / (t1 - t0) * math.log(10) == pytest.approx(result.finite_time_rate)
    longer = etec.run(flows.Cavity().trajectories(40, 10, seed=0))
    (t0, y0), (t1, y1) = plot.growth(longer).lines[1].get_xydata()
    assert (y1 - y0) / (t1 - t0) * math.log(10) == pytest.approx(longer.entropy)
    assert plot.trajectories(short_cavity, axes[2]).get_title() == "40 tracks"


def test_weights_past_the_largest_float_are_drawn():
    result = etec.run(flows.Rods([1, -2]).trajectories(800, 2))
    figure = plot.summary(result)
    figure.canvas.draw()
    assert figure.axes[0].collections[0].get_clim()[1] > 330
    assert "10^33" in result.details()


@pytest.mark.parametrize("box", [(1, 1), (1, None), [[1, 0], [1, 1]]])
def test_a_band_is_folded_into_its_box(box):
    result = etec.run(flows.SineFlow().trajectories(5, 6, seed=0), box=box)
    lines = plot.band(result).collections[0]
    pieces = np.array([path.vertices[:2] for path in lines.get_paths()])
    along = pieces @ np.linalg.inv(box if isinstance(box, list) else np.eye(2))
    assert np.abs(along[..., : 1 if None in box else 2] - 0.5).max() == pytest.approx(0.5)
    lengths = np.hypot(*np.diff(pieces, axis=1)[:, 0].T)
    assert lengths @ 10 ** lines.get_array().data == pytest.approx(result.band.length)


def test_tracks_are_broken_at_the_seams():
    for line in plot.trajectories(flows.SineFlow().trajectories(5, 6, seed=0)).lines[::2]:
        assert np.nanmax(np.abs(np.diff(line.get_xydata(), axis=0))) < 0.011
        assert np.nanmax(np.abs(line.get_xydata() - 0.5)) <= 0.5


@pytest.mark.parametrize("shape", [1.24, 1.28, 1.7, 3])
def test_nothing_of_a_summary_is_cut_off(shape):
    positions = flows.Cavity().trajectories(50, duration=5, seed=0).positions
    figure = plot.summary(etec.run(positions * (shape / 3, 1)))
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min > 0).all() and (drawn.max < figure.get_size_inches()).all()
