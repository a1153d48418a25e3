"""A fresh band in each window of time, and a field that is confined to a region."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import etec
from etec import flows
from etec._cli import main
from tests.judged import about, codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module")
def slowing():
    """Half as fast from day 10."""
    tracks = flows.Cavity().trajectories(80, 20, 0.02, seed=0)
    times = tracks.times + (tracks.times - 10).clip(0)
    return etec.Trajectories(tracks.positions, times, time_unit="day")


def test_each_window_is_a_run_of_its_own(slowing):
    found = etec.timeline(slowing, window=10)
    table, last = found.to_dataframe(), etec.run(slowing, start=20, uncertainty=True)
    assert table.entropy.tolist() == pytest.approx([1, 0.5, 0.5], rel=0.1) and found.reliable
    assert (table.interval_low[2], table.interval_high[2]) == pytest.approx(last.interval, rel=0.01)
    assert found.to_xarray().entropy.time.values.tolist() == [5, 15, 25]


@pytest.mark.parametrize(
    "window", [10, "10", "10 days", "240h", timedelta(10), np.timedelta64(10, "D")]
)
def test_a_window_may_have_a_unit(slowing, window):
    found = etec.timeline(slowing, window=window, step="20d", uncertainty=False)
    assert (found.starts.tolist(), found.ends.tolist()) == ([0, 20], [10, 30])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 31}, "does not fit in the record"),
        ({"window": "3 frames"}, "cannot be converted"),
        ({"window": -1}, "window"),
        ({"window": 5, "step": 1e-6}, "windows, and the most"),
    ],
)
def test_a_window_that_cannot_be_is_refused(slowing, options, cause):
    with pytest.raises(etec.InputError, match=cause):
        etec.timeline(slowing, **options)


def test_windows_that_are_spoilt_or_empty_are_named(slowing):
    positions = slowing.positions.copy()
    positions[50:450:20, 7] = -positions[50:450:20, 7]
    positions[748:] = np.nan
    found = etec.timeline(positions, slowing.times, window=10, uncertainty=False)
    assert about(found, "parts_unreliable").values["names"] == ["t = 0 to 10"]
    assert about(found, "parts_failed").values["names"] == ["t = 20 to 30"]
    assert found.to_dataframe().reliable.tolist() == [False, True, False]


def test_short_windows_give_finite_time_rates_throughout(slowing):
    found = etec.timeline(slowing, window=6, uncertainty=False)
    assert str(found).startswith("Finite-time rate") and "parts_short" in codes(found)
    assert "finite-time" in etec.plot.timeline(found).get_ylabel()


def two_seas():
    """Waves that are half as fast to the right of x = 6, as a dated field."""
    waves, times = flows.RandomWaves(), np.linspace(0, 8, 81)
    x, y = np.linspace(0, 5, 36), np.linspace(0, 5, 36)
    nodes = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    halves = [
        np.array([speed * waves.velocity(nodes, speed * t) for t in times]).reshape(-1, 36, 36, 2)
        for speed in (1, 0.5)
    ]
    u, v = np.moveaxis(np.concatenate(halves, axis=2), -1, 0)
    axes = {"time": ("time", times, {"units": "days since 2024-01-01"})}
    axes |= {"y": ("y", y, {"units": "km"}), "x": ("x", x[1] * np.arange(72), {"units": "km"})}
    named = {name: (list(axes), each, {"units": "km/day"}) for name, each in (("u", u), ("v", v))}
    return xr.Dataset(named, axes)


def test_a_crop_gives_the_region_s_own_rate():
    sea, right = two_seas(), ((5.5, 10), (0.25, 4.75))
    cropped = etec.run(sea, crop=right, tracers=600, snapshots=[-1])
    by_hand = etec.run(sea.sel(x=slice(5.5, 10), y=slice(0.25, 4.75)), tracers=600)
    assert cropped.entropy == pytest.approx(by_hand.entropy, rel=0.15)
    assert np.nanmin(cropped.band.points[:, 0]) >= 5.5
    assert np.nanmin(etec.run(sea, region=right, tracers=600).band.points[:, 0]) < 5.5


def test_a_crop_of_tracks_is_a_region(slowing):
    half = ((0, 4), None)
    assert etec.run(slowing, crop=half).entropy == etec.run(slowing, region=half).entropy


def test_the_command_on_a_field_with_dates(tmp_path, capsys):
    two_seas().to_netcdf(path := str(tmp_path / "a.nc"))
    words = ["timeline", path, "--crop", "0:5,0:5", "--tracers", "200", "--start", "2024-01-03"]
    words += ["--window", "3d", "--quick", "--json", "--plot", str(tmp_path / "a.png")]
    assert main([*words, "-o", str(tmp_path / "a.csv")]) == 0
    windows = json.loads(capsys.readouterr().out)["windows"]
    assert [each["start_date"] for each in windows] == ["2024-01-03", "2024-01-06"]
    table = pd.read_csv(tmp_path / "a.csv")
    assert table.entropy.tolist() == pytest.approx([each["entropy"] for each in windows])
    assert table.date[0] == "2024-01-04T12:00" and (tmp_path / "a.png").exists()
