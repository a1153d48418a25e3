"""Maps of open views, and pictures of seas."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.spatial import cKDTree

import etec
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._base.figures import offscreen
from etec.plot._chart import LAND

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module")
def sea():
    """The gyre from 10° to 30° E and 40° to 50° N, with a peninsula of zeros."""
    grid = gridded_gyre(10)
    lon, lat = 10 + 10 * grid["x"], 40 + 10 * grid["y"]
    u, v = (grid[name] * 10 * 111_195 / 86400 for name in "uv")
    u *= np.cos(np.radians(lat))[:, None]
    u[:, 20:, 36:45] = v[:, 20:, 36:45] = 0
    dates = np.datetime64("2020-03-01") + (24 * grid["t"]).astype("m8[h]")
    return flows.Field(u, v, x=lon, y=lat, t=dates, lonlat=True)


def colour_at(axes, point):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    (canvas := FigureCanvasAgg(axes.figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())
    x, y = axes.transData.transform(point).astype(int)
    return "#" + bytes(pixels[len(pixels) - y, x, :3]).hex()


PICTURES = {
    "band": lambda sea: etec.run(sea, tracers=500),
    "trajectories": lambda sea: sea.trajectories(200),
    "stretching": lambda sea: etec.stretching(sea, tracers=500),
    "coherent_sets": lambda sea: etec.coherent_sets(sea, tracers=500),
    "eddies": lambda sea: etec.eddies(sea, tracers=500),
    "ftle": lambda sea: etec.ftle(sea, spacing=0.5),
}


@pytest.mark.parametrize("name", PICTURES)
def test_every_picture_has_land_degrees_and_dates(sea, name):
    found = pickle.loads(pickle.dumps(PICTURES[name](sea)))
    axes = getattr(etec.plot, name)(found, offscreen().subplots())
    assert colour_at(axes, (20, 47)) == LAND != colour_at(axes, (15, 47))
    assert axes.get_aspect() == pytest.approx(2**0.5, 0.02) and "2020-03-" in axes.get_title()
    assert axes.get_xlabel() == "longitude (°)"


def test_a_saved_record_keeps_the_land_and_the_dates(sea, tmp_path):
    etec.record(sea, tracers=500).save(tmp_path / "a")
    field = etec.stretching(etec.Record.load(tmp_path / "a"))
    axes = etec.plot.stretching(field, offscreen().subplots())
    assert colour_at(axes, (20, 47)) == LAND and "2020-03-01 to 2020-03-11" in axes.get_title()


def test_every_picture_shows_an_unreliable_verdict():
    for step, count in ((0.5, 1), (0.01, 0)):
        data = flows.Cavity().trajectories(100, 20, step, seed=0)
        result, sets, field = etec.run(data), etec.coherent_sets(data), etec.stretching(data)
        shown = {"band": result, "growth": result, "rates": result}
        for name, found in (shown | {"coherent_sets": sets, "stretching": field}).items():
            texts = getattr(etec.plot, name)(found).texts
            assert sum("NOT RELIABLE" in text.get_text() for text in texts) == count, name
        assert sum(len(axes.texts) for axes in etec.plot.summary(result).axes) == count
        plt.close("all")


@pytest.fixture(scope="module")
def window():
    torus = flows.RandomWaves(1, drift=0.5).trajectories(3000, 12, 0.02, seed=0)
    return torus.select(region=((0, 4), (0, 4)))


@pytest.mark.parametrize("study", [etec.stretching, etec.coherent_sets, etec.eddies])
def test_a_span_is_chosen_where_few_tracks_last(window, study):
    found = study(window)
    assert 1 < np.ptp(found.span) < 6 and "so the span is t = " in " ".join(found.notes)
    assert len(found.points) > 600


def test_a_span_is_chosen_for_tracers():
    stream = flows.Field(
        *np.ones((2, 2, 11, 11)) * [[[[1]]], [[[0]]]], x=range(11), y=range(11), t=[0, 100]
    )
    for found in (etec.stretching(stream), etec.ftle(stream, spacing=1)):
        assert found.span[1] == pytest.approx(5, abs=1) and "half of them" in " ".join(found.notes)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_tracks_that_leave_leave_no_blank(window, direction):
    field = etec.stretching(window, end=3, direction=direction)
    places = np.random.default_rng(0).uniform(0.3, 3.7, (500, 2))
    assert cKDTree(field.points).query(places)[0].max() < 0.25
    # Edges that last have the values that they have among the lasting tracks alone.
    part = window.select(0, 3)
    part = part.select(ids=part.ids[~np.isnan(part.positions[..., 0]).any(axis=0)])
    alone = etec.stretching(part, direction=direction)
    known = dict(zip(map(tuple, alone.ids[alone.edges]), alone.log_stretch, strict=True))
    whole = field.durations == 3
    pairs = map(tuple, field.ids[field.edges[whole]])
    assert [known[pair] for pair in pairs] == field.log_stretch[whole].tolist()
    assert 0.2 < whole.mean() < 0.8


def test_tracks_that_stand_still_are_no_set():
    moving = flows.Cavity().trajectories(1000, 20, seed=0)
    right = moving.positions[..., 0].max()
    still = np.random.default_rng(0).random((300, 2)) * (2, 1) + (right + 0.1, -0.5)
    both = np.hstack([moving.positions, np.broadcast_to(still, (len(moving.times), 300, 2))])
    sets = etec.coherent_sets(both, moving.times)
    assert (sets.labels[1000:] == -1).all() and "hardly moves" in " ".join(sets.notes)


def test_a_short_record_s_pictures_are_not_red():
    data = flows.Cavity().trajectories(100, 0.3, seed=0)
    for axes in (etec.plot.band(etec.run(data)), etec.plot.stretching(etec.stretching(data))):
        (stamp,) = axes.texts
        assert stamp.get_text().startswith("Too short") and stamp.get_color() == "0.35"
    plt.close("all")
