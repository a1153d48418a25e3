"""Windows on a larger flow."""

import json
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from benchmarks.windows import on_a_grid, sheared
from benchmarks.workloads import waves, window_on
from etec import flows
from etec._cli import main
from etec._tracks.trajectories import as_record
from tests.judged import about, cause, codes
from tests.strategies import assert_sound, ensembles, passing_by, strands

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@pytest.fixture(scope="module")
def torus():
    return waves(7)


@pytest.fixture(scope="module")
def whole(torus):
    return etec.run(torus, measure="length").entropy


@pytest.fixture(scope="module")
def passing(torus):
    return window_on(torus.select(end=6), 2.5, 1)


@pytest.mark.parametrize(
    ("side", "drift", "error"), [(4, 0, 0.03), (2, 0, 0.07), (4, 1, 0.08), (4, 2, 0.12)]
)
def test_a_window_reads_as_the_whole(torus, whole, side, drift, error):
    result = etec.run(window_on(torus, side, drift))
    assert result.entropy == pytest.approx(whole, rel=error)
    assert (result.view, result.is_lower_bound, result.reliable) == ("open", False, drift < 2)
    assert (len(result.web_times) > 1) == (drift > 0)


@pytest.mark.xfail(strict=True, reason="this flow stretches less in that corner than elsewhere")
@pytest.mark.parametrize(("side", "error"), [(4, 0.03), (2, 0.07)])
def test_a_window_on_a_calm_corner(side, error):
    torus = waves(101)
    whole = etec.run(torus, measure="length").entropy
    assert etec.run(window_on(torus, side)).entropy == pytest.approx(whole, rel=error)


def test_tracks_that_also_break(whole):
    broken = flows.RandomWaves(7, drift=1).trajectories(3600, 20, 0.02, seed=7, lifetime=3)
    result = etec.run(window_on(broken, 4))
    assert result.reliable and result.entropy == pytest.approx(whole, rel=0.1)


def test_tracers_on_a_grid(whole):
    result = etec.run(on_a_grid(flows.RandomWaves(7, drift=1), 4), tracers=1600)
    assert result.reliable and result.entropy == pytest.approx(whole, rel=0.08)
    assert result.to_dict()["outflow_aground"] == 0 < result.outflow


@pytest.fixture(scope="module")
def without_end_walls():
    """The cavity stretches lines in its middle, and squeezes them as they turn at its ends."""
    return flows.Cavity().trajectories(1000, 12, seed=0).select(region=((0.5, 5.5), None))


@pytest.mark.xfail(strict=True, reason="a window cannot show that its stretching is undone outside")
def test_stretching_that_is_undone_outside(without_end_walls):
    result = etec.run(without_end_walls)
    assert not result.reliable or result.entropy == pytest.approx(1.0025, rel=0.15)


def test_the_note_gives_the_growth_that_stays(without_end_walls):
    floor = float(re.search(r"anything from (\d+(\.\d+)?)", str(etec.run(without_end_walls)))[1])
    assert floor == pytest.approx(1.0025, rel=0.15)


@pytest.mark.xfail(strict=True, reason="a cropped window has its stretching undone outside too")
def test_the_check_sees_stretching_that_is_undone_outside(without_end_walls):
    assert etec.check(without_end_walls).studies["view"].settled is False


def test_a_view_that_is_not_convex(torus, whole):
    corners = [(0, 0), (5, 0), (5, 5), (3, 5), (3, 2), (2, 2), (2, 5), (0, 5)]
    result = etec.run(torus.select(region=corners))
    assert result.view == "open" and result.entropy == pytest.approx(whole, rel=0.05)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_window_on_a_cylinder(torus, whole, axis):
    drifting = torus.positions + np.outer(torus.times, np.eye(2)[axis] + 0.3)[:, None] % 6
    region = [(0, 4), None] if axis == 0 else [None, (0, 4)]
    data = etec.Trajectories(drifting % 6, torus.times, box=(6, 6)).select(region=region)
    assert data.box == ((None, 6), (6, None))[axis]
    result = etec.run(data)
    assert len(result.web_times) > 1 and result.entropy == pytest.approx(whole, rel=0.08)


@pytest.fixture(scope="module")
def steady():
    return waves(7, frequency=0)


@pytest.mark.parametrize("drift", [0, 0.3, 1, 2])
def test_steady_eddies_are_not_mixing(steady, drift):
    result = etec.run(window_on(steady, 4, drift))
    assert result.view == "open" and not result.reliable


@pytest.mark.parametrize(("rate", "drift"), [(0, 1), (1, 0), (3, -6)])
def test_shear_is_not_mixing(rate, drift):
    result = etec.run(window_on(sheared(rate, 0), 4, drift))
    assert cause(result) == "no_braiding"
    assert ("times as long" in " ".join(result.warnings)) == (rate > 0)
    assert rate or abs(result.entropy) < 1e-3 < result.outflow


def test_a_flow_that_speeds_up_through_an_outlet_is_not_mixing():
    flow = flows.Velocity(lambda xy, time: (0.02 + xy[:, 0] ** 3, 0), ((0, 1), (0, 1)))
    result = etec.run(flow, np.arange(2000) / 40)
    assert result.entropy > 0.5 and cause(result) == "no_braiding"


def test_the_larger_view_that_is_advised_does(torus):
    small = etec.run(window_on(torus, 1.5, 1.5))
    assert not small.reliable
    factor = float(re.search(r"a view ([\d.]+) times as long", " ".join(small.warnings))[1])
    assert etec.run(window_on(torus, min(1.5 * factor, 5.9), 1.5)).reliable


def numbers(result):
    return result.entropy, result.outflow, result.total_weights, result.log_lengths.tolist()


def same_numbers(one, other):
    return (numbers(one), one.warnings) == (numbers(other), other.warnings)


def dishes():
    rng, cavity = np.random.default_rng(0), flows.Cavity()
    for life in (1, 0.3):
        yield cavity.trajectories(500, 8, seed=0, lifetime=life)
    xy = cavity.trajectories(500, 8, seed=0).positions
    by_the_wall = (np.abs(xy[..., 1]) > 0.9) & (rng.random(xy.shape[:2]) < 0.02)
    yield np.where(by_the_wall[..., None], np.nan, xy)
    cloud = xy[:, :200] * np.exp(np.arange(801) / 100)[:, None, None]
    yield np.where(rng.random((801, 200, 1)) < 0.003, np.nan, cloud)


def test_a_dish_in_which_tracks_break_is_closed():
    for data in dishes():
        result = etec.run(data)
        assert (result.view, result.outflow, len(result.web_times)) == ("closed", 0, 1)
        assert result.events["deaths"] > 300 and "outflow" not in codes(result)
        assert same_numbers(result, etec.run(data, view="closed"))


@pytest.mark.parametrize("frames", [slice(150, 151), slice(100, None)])
def test_losses_inside_a_plainly_open_view_are_no_outflow(torus, frames):
    """Tracks that never broke begin to: a fifth of them at once, or one in fifty at each step."""
    positions, rng = window_on(torus.select(end=6), 4).positions, np.random.default_rng(0)
    clean, share = etec.run(positions), 0.2 if frames.stop else 0.02
    is_lost = rng.random(positions[frames].shape[:2]) < share
    broken = positions.copy()
    broken[frames][is_lost & (np.abs(positions[frames] - 2) < 1.6).all(axis=2)] = np.nan
    assert etec.run(broken).outflow == pytest.approx(clean.outflow, rel=0.25)


def test_random_walkers_in_a_window_are_open():
    rng = np.random.default_rng(0)
    walk = rng.random((800, 2)) + rng.normal(0, 0.004, (600, 800, 2)).cumsum(axis=0)
    data = etec.Trajectories(walk, box=(1, 1)).select(region=((0, 0.5), (0, 0.5)))
    assert etec.run(data).view == "open" and not etec.run(data).reliable


@given(ensembles(collisions=True), st.sampled_from([None, (7, None), (7, 7)]))
def test_where_no_point_leaves_the_views_agree(positions, box):
    box = box if 1e-3 < np.abs(positions).max() < 100 else None
    closed = etec.run(positions, view="closed", measure="length", box=box)
    opened = etec.run(positions, view="open", box=box)
    assert (opened.view, opened.outflow, closed.view) == ("open", 0, "closed")
    assert opened.total_weights == closed.total_weights
    assert opened.log_lengths.tolist() == closed.log_lengths.tolist()
    if np.isfinite(closed.log_measure).all():
        assert opened.log_measure == pytest.approx(closed.log_measure, abs=1e-9)
        assert opened.entropy == pytest.approx(closed.entropy, abs=1e-9)


@given(st.integers(0, 2**32), st.sampled_from([None, (1, None), (1, 1)]), st.booleans())
def test_exits_alone_change_no_length(seed, box, whole_numbers):
    """The band is tangled, and then points leave while nothing moves."""
    rng = np.random.default_rng(seed)
    moving = rng.random((rng.integers(1, 80), 14, 2))
    moving = np.round(moving * 64) / 64 if whole_numbers else moving
    resting = np.repeat(moving[-1:], 3, axis=0)
    resting[1:, :3] = resting[2:, 3:6] = np.nan
    data = as_record(etec.Trajectories(np.concatenate([moving, resting]), box=box))
    data = replace(data, provenance=replace(data.provenance, ends_are_exits=True))
    result = etec.run(data, view="open")
    assert np.diff(result.log_measure[-3:]) == pytest.approx(0, abs=1e-7)
    assert result.events["deaths"] >= 4


def test_a_closed_view_that_is_not_closed_says_so(passing):
    first = passing.frame(0)[0][:2].tolist()
    for options, advice in (
        ({"view": "closed"}, 'view="open"'),
        ({"measure": "weight"}, "Leave out"),
        ({"band": first}, "Leave out"),
    ):
        result = etec.run(passing, **options)
        assert (result.view, result.outflow, result.reliable) == ("closed", 0, False)
        assert advice in about(result, "outflow").message
        assert not re.search(r"^entropy +-", str(result), re.M)
    assert etec.run(passing, view="closed").entropy < 0 < etec.run(passing, view="open").entropy


@pytest.mark.parametrize("options", [{"band": [0, 1]}, {"measure": "weight"}, {"view": "ajar"}])
def test_options_that_cannot_be_open(options):
    with pytest.raises(etec.InputError, match="view"):
        etec.run(passing_by(), **{"view": "open"} | options)


def test_streams_trackers_and_batches_agree(passing, tmp_path):
    expected, positions = etec.run(passing), passing.positions
    tracker = etec.Tracker(passing.frame(0)[1], ids=passing.frame(0)[0])
    for k, time in enumerate(passing.times[1:], 1):
        if k % 37 == 0:
            tracker.save(tmp_path / "a")
            tracker = etec.Tracker.load(tmp_path / "a")
        tracker.step(passing.frame(k)[1], time, ids=passing.frame(k)[0])
    assert_sound(tracker)
    assert len(expected.web_times) > 2 and strands(tracker.band) == strands(expected.band)
    for result in (tracker.result(), etec.run(iter(positions), passing.times)):
        assert numbers(result) == numbers(expected) and cause(result) == "view_unchecked"


def test_a_refused_step_leaves_the_view_as_it_was():
    frames = passing_by() + np.random.default_rng(0).random((90, 2))
    plain, tried = (etec.Tracker(frames[0], on_collision="raise") for _ in range(2))
    for before, frame in pairwise(frames):
        a, b, *others = np.flatnonzero(~np.isnan(before + frame).any(axis=1))
        crash = frame.copy()
        crash[a], crash[others[5:]] = crash[b], np.nan
        with pytest.raises(etec.CollisionError):
            tried.step(crash)
        plain.step(frame)
        tried.step(frame)
    assert tried.result().view == "open" and same_numbers(tried.result(), plain.result())


def test_a_band_that_is_lost_early_is_laid_again(tmp_path):
    """The first web leaves with three points, which do not yet show that the view is open."""
    rng, times = np.random.default_rng(0), np.arange(400)
    x = rng.uniform(-9, -0.9, 400) + times[:, None] / 50
    x[:, :3] = np.array([0.05, 0.1, 0.15]) + times[:, None] / 50
    xy = np.stack(np.broadcast_arrays(x, rng.random(400)), axis=2)
    xy[(x < 0) | (x > 1.2)] = np.nan
    result, closed = etec.run(xy), etec.run(xy, view="closed")
    assert closed.stopped and not result.stopped and len(result.times) == 400
    assert 0 in result.total_weights and np.isfinite(result.log_measure).all()
    assert etec.run(xy, checkpoint=tmp_path / "a").total_weights == result.total_weights
    assert etec.run(xy, checkpoint=tmp_path / "a").to_dict() == result.to_dict()


@pytest.mark.parametrize("kind", ["grid", "function"])
@pytest.mark.parametrize(("coast", "least", "most"), [(1 / 3, 0.2, 0.4), (2, 1, 1)])
def test_the_share_that_runs_ashore(kind, coast, least, most):
    """A uniform flow, with land across a third of its way out, or across all of it."""

    def velocity(xy, time):
        is_land = (xy[:, 0] > 1.9) & (xy[:, 1] < coast)
        return np.where(is_land[:, None], np.nan, (1.0, 0.0))

    flow = flows.Velocity(velocity, ((0, 2), (0, 1)))
    if kind == "grid":
        x, y = np.linspace(0, 2, 121), np.linspace(0, 1, 61)
        u, v = velocity(np.dstack(np.meshgrid(x, y)).reshape(-1, 2), 0).T.reshape(2, 1, 61, 121)
        flow = flows.Field(np.repeat(u, 2, 0), np.repeat(v, 2, 0), x=x, y=y, t=[0, 8])
    for result in (etec.run(flow, np.arange(400) / 50), etec.run(flow.trajectories(1000, 8, 0.02))):
        assert least <= result.to_dict()["outflow_aground"] / result.outflow <= most
        assert re.search(r"\d\d% of it with tracers that beach", result.details())


def test_check_crops_the_view(torus, whole):
    report = etec.check(window_on(torus, 4, 0.5))
    study = report.studies["view"]
    assert study.values == [0.6, 0.8, 1.0] and study.entropies[-1] == report.entropy
    assert study.entropies == pytest.approx(whole, rel=0.12)
    assert report.studies["band"].settled is None
    assert report.studies["duration"].entropies[-1] == report.entropy
    assert report.interval[0] < report.entropy < report.interval[1] < 1.2 * whole
    assert len(report.plot().axes) == len(report.studies)


def test_the_command_and_the_plot(passing, tmp_path, capsys):
    np.save(path := str(tmp_path / "a.npy"), passing.positions)
    words = ["run", path, "--dt", "0.02", "--max-gap", "0"]
    assert main([*words, "--json", "--series", str(tmp_path / "a.csv")]) == 0
    summary, result = json.loads(capsys.readouterr().out), etec.run(passing)
    assert (summary["view"], summary["webs"]) == ("open", len(result.web_times))
    assert "while in view" in summary["meaning"] and "while in view" in str(result)
    series = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert series["log_stretch"] == pytest.approx(result.log_measure)
    assert main([*words, "--view", "closed"]) == 0
    assert "none (the band shrinks" in capsys.readouterr().out
    marks = next(line for line in etec.plot.growth(result).lines if line.get_label() == "new band")
    assert marks.get_xdata().tolist() == result.web_times[1:].tolist()
