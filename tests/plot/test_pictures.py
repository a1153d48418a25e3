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
    assert (y1 - y0) / (t1 - t0) * math.log(10) == pytest.approx(result.entropy)
    assert plot.trajectories(short_cavity, axes[2]).get_title() == "40 tracks"


def test_weights_past_the_largest_float_are_drawn():
    result = etec.run(flows.Rods([1, -2]).trajectories(800, 2))
    figure = plot.summary(result)
    figure.canvas.draw()
    assert figure.axes[0].collections[0].get_clim()[1] > 330
    assert "10^33" in repr(result)
