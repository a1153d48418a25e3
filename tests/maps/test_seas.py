"""Maps of open views, and pictures of seas."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy.spatial import cKDTree

import etec
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._base.figures import offscreen
from etec._cli import main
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
def test_all_of_a_map_s_rates_are_over_its_span(window, direction):
    field, part = etec.stretching(window, end=3, direction=direction), window.select(0, 3)
    part = part.select(ids=part.ids[~np.isnan(part.positions[..., 0]).any(axis=0)])
    assert np.array_equal(field.rates, etec.stretching(part, direction=direction).rates)
    assert (field.durations == 3).all()
    rates = field.to_xarray(grid=(np.linspace(-2, 6, 41),) * 2).rate
    far = cKDTree(field.points).query(np.dstack(np.meshgrid(rates.x, rates.y)))[0]
    assert (
        np.isnan(rates.values[far > 0.6]).all()
        and np.isfinite(rates.values[far < 0.05]).mean() > 0.9
    )


def test_grid_maps_subtract_and_repeat(sea):
    maps = [etec.stretching(sea.trajectories(count, seed=count)) for count in (3000, 3500)]
    one, other = (each.to_xarray(grid=True).rate for each in maps)
    assert (one - other).shape == one.shape and one.dims == ("lat", "lon")
    assert np.isnan(one.sel(lon=20, lat=47, method="nearest")) and np.isfinite(one).mean() > 0.5
    assert float(xr.corr(one, other)) > 0.8
    assert float(one.mean()) == pytest.approx(maps[0].rates.mean(), rel=0.05)
    low, high = etec.plot.stretching(maps[0], offscreen().subplots()).images[0].get_clim()
    assert (low, high) == pytest.approx(one.quantile([0.002, 0.998]).values, abs=0.05 * high)
    for wrong in (-1, "fine", (1, 2), 1e-9, 1000):
        with pytest.raises(etec.InputError):
            maps[0].to_xarray(grid=wrong)


@pytest.mark.xfail(strict=True, reason="a map is blank where its tracers beach within the span")
def test_a_grid_map_covers_most_of_the_sea(sea):
    rates = etec.stretching(sea.trajectories(3000, seed=3000)).to_xarray(grid=True).rate
    assert np.isfinite(rates).mean() > 0.85


def test_the_command_writes_a_map_on_a_grid(tmp_path):
    data = flows.SineFlow().trajectories(400, 3, seed=0)
    data.to_xarray().to_netcdf(tmp_path / "a.nc")
    main(
        ["map", str(tmp_path / "a.nc"), "--grid-step", "0.125", "--output", str(tmp_path / "b.nc")]
    )
    written = xr.load_dataset(tmp_path / "b.nc").rate
    assert np.array_equal(written, etec.stretching(data).to_xarray(grid=0.125).rate)
    across = etec.stretching(data).to_xarray(grid=([0.01, 1.01], [0.3])).rate.values[0]
    assert across[0] == pytest.approx(across[1])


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
