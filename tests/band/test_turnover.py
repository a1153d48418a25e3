"""Points that appear, vanish and return."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from benchmarks.accuracy import DifferentialRotation
from etec import flows
from etec._band.segment import Segment
from tests.judged import codes
from tests.strategies import assert_sound, cases, outcome, strands, tidying_every

quiet = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@st.composite
def gappy_cases(draw):
    positions, band = draw(cases(collisions=True))
    positions = np.concatenate([positions, positions[-2::-1]])
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    absent = rng.random(positions.shape[:2]) < rng.choice([0.05, 0.2, 0.8], (len(positions), 1))
    absent[:, rng.permutation(positions.shape[1])[:3]] = False
    absent[0, [point for loop in band or [] for point in loop]] = False
    positions[absent] = np.nan
    return positions, band


@quiet
@given(gappy_cases())
def test_every_change_is_sound_and_repeatable(case):
    positions, band = case
    with tidying_every(3):
        tracker = etec.Tracker(positions[0], band)
        for frame in positions[1:]:
            try:
                tracker.step(frame)
            except etec.InputError:  # points that wait on others left too few
                return
            assert_sound(tracker)
    ids = np.arange(positions.shape[1])
    result = etec.run(etec.Trajectories(positions, ids=ids), band=band)
    assert result.total_weights == tracker.result().total_weights
    assert strands(result.band) == strands(tracker.band)


@quiet
@given(gappy_cases(), st.integers(0, 2**32))
def test_between_changes_the_band_runs_backward(case, seed):
    positions, band = case
    tracker, rng = etec.Tracker(positions[0], band), np.random.default_rng(seed)
    for frame in positions[1:]:
        with contextlib.suppress(etec.InputError):
            tracker.step(frame)
        before = tracker.band
        present = np.flatnonzero(~np.isnan(before.points[:, 0]))
        shuffled = before.points.copy()
        shuffled[present] = shuffled[rng.permutation(present)]
        tracker.step(shuffled)
        tracker.step(before.points)
        assert strands(tracker.band) == strands(before)


@quiet
@given(cases(web=False, collisions=True, kinds=("generic", "integer")), st.integers(0, 2**32))
def test_visitors_that_never_touch_the_band_change_nothing(case, seed):
    positions, band = case
    rng = np.random.default_rng(seed)
    visitors = rng.integers(0, 3, (len(positions), 5, 2)) + np.array([-100.0, 0])
    visitors[rng.random(visitors.shape[:2]) < 0.4] = np.nan
    assert outcome(np.hstack([positions, visitors]), band) == outcome(positions, band)


@quiet
@given(cases(collisions=True, kinds=("integer",)))
def test_a_visitor_on_any_lattice_site_joins_unless_it_is_taken(case):
    positions, band = case
    tracker = etec.Tracker(np.vstack([positions[0], [[np.nan, np.nan]] * 49]), band)
    sites = np.indices((7, 7)).reshape(2, -1).T / 2
    for frame in positions[1:-1]:
        tracker.step(np.vstack([frame, np.nan * sites]))
    tracker.step(np.vstack([positions[-1], sites]))
    assert_sound(tracker)
    taken = [site in positions[-1].tolist() for site in sites.tolist()]
    assert np.isnan(tracker.band.points[-49:, 0]).tolist() == taken
    assert strands(tracker.band) == outcome(positions, band)[1]


def test_a_leaving_point_gives_its_strands_to_a_neighbour():
    points = np.array([[0, 0], [10, 0], [9, 2], [30, 30.0]])
    tracker = etec.Tracker(points, band=[0, 1, 2])
    points[2] = np.nan
    tracker.step(points)
    assert strands(tracker.band) == {(0, 1): 2}
    assert tracker.result().log_lengths[-1] == pytest.approx(math.log(20))


def test_most_points_leave_at_once_from_under_huge_weights():
    positions = flows.Cavity().trajectories(300, duration=60, seed=0).positions
    positions[-100:, 20:] = np.nan
    tracker = etec.Tracker(positions[0])
    for frame in positions[1:]:
        tracker.step(frame)
    assert_sound(tracker)
    assert tracker.total_weight > 2**64
    assert tracker.result().entropy * 96 == pytest.approx(0.9624, rel=0.01)  # 96 frames a period


@pytest.mark.parametrize("periods", [3, 1])
def test_cavity_with_turnover(periods):
    data = flows.Cavity().trajectories(2000, 28.8, seed=0, lifetime=periods * 0.96)
    result = etec.run(data)
    assert result.entropy * 0.96 == pytest.approx(0.9624, rel=0.01)
    assert (result.measure, result.is_lower_bound) == ("length", False)
    assert result.tracks == len(data.ids)
    assert "turnover" in codes(result, "note")
    assert result.log_lengths[-1] == pytest.approx(result.band.log_length, abs=1e-10)


@quiet
@pytest.mark.parametrize("flow", [flows.RigidRotation(6), DifferentialRotation(2)])
def test_turnover_creates_no_entropy(flow):
    complete = etec.run(flow.trajectories(2000, 28.8, seed=0), measure="length")
    for periods in (3, 1):
        changing = etec.run(flow.trajectories(2000, 28.8, seed=0, lifetime=periods * 0.96))
        assert (changing.entropy - complete.entropy) * 0.96 < 0.01


@pytest.mark.parametrize("name", [int, str, lambda i: ("fish", int(i))])
def test_live_ids_in_any_order_equal_the_batch(name):
    data = flows.Cavity().trajectories(50, 2, seed=3, lifetime=1)
    rng, tracker = np.random.default_rng(0), None
    for k, time in enumerate(data.times):
        ids, xy = data.frame(k)
        order = rng.permutation(len(ids))
        names = [name(i) for i in ids[order]]
        if tracker is None:
            tracker = etec.Tracker(xy[order], ids=names)
        else:
            tracker.step(xy[order], time, ids=names)
    batch = etec.run(data.positions, data.times)
    assert tracker.result().total_weights == batch.total_weights == etec.run(data).total_weights
    assert tracker.band.ids.tolist() == names
    assert tracker.band.length == pytest.approx(batch.band.length)


def test_masks_mean_absent(short_cavity):
    masked = np.ma.array(short_cavity.positions.copy())
    masked[100:150, 3, 0] = np.ma.masked
    assert outcome(masked) == outcome(masked.filled(np.nan)) == outcome(list(masked))
    assert etec.run(masked).events["deaths"] == 1
    assert etec.run(masked).measure == "length"


def test_release_from_a_single_point(short_cavity):
    positions = short_cavity.positions.copy()
    positions[:2] = (3, 0)
    positions[2:5, 1] = positions[2:5, 0]
    result = etec.run(positions)
    assert (result.times[0], result.tracks, result.events["births"]) == (2, 40, 1)
    assert "Skipped 2 leading frames" in result.notes[0]
    assert "1 track started exactly on another" in result.notes[1]
    tracker = etec.Tracker(positions[0])
    assert tracker.total_weight == 0
    for frame in positions[1:]:
        tracker.step(frame)
    assert tracker.result().total_weights == result.total_weights


def test_the_longest_segment_is_used(short_cavity):
    positions = short_cavity.positions.copy()
    positions[[50, 250], 2:] = np.nan
    with pytest.warns(etec.EtecWarning, match="3 stretches.*t = 51 to t = 249"):
        result = etec.run(positions)
    assert result.total_weights == etec.run(positions[51:250]).total_weights
    assert "too few points remain at t = 250" in result.stopped


def test_a_given_band_stops_where_too_few_points_remain(short_cavity):
    positions = short_cavity.positions.copy()
    positions[50, 2:] = np.nan
    with pytest.warns(etec.EtecWarning, match="too few points remain at t = 50"):
        result = etec.run(positions, band=[0, 1], fit=(100, 200))
    assert result.total_weights == etec.run(positions[:50], band=[0, 1]).total_weights
    assert math.isnan(result.entropy)


def test_a_band_that_slips_off_says_so():
    positions = np.tile([[0, 0], [1, 0], [5, 5], [6, 5], [5, 7.0]], (8, 1, 1))
    positions[5:, 1] = np.nan
    with pytest.warns(etec.EtecWarning, match="slipped off everything at t = 5"):
        result = etec.run(positions, band=[0, 1])
    assert result.total_weights == [2] * 5
    assert "slipped off" in result.stopped
    tracker = etec.Tracker(positions[0], band=[0, 1])
    with pytest.warns(etec.EtecWarning, match="slipped off") as caught:
        for frame in positions[1:]:
            tracker.step(frame)
    assert len(caught) == 1
    assert (tracker.total_weight, tracker.result().stopped) == (0, result.stopped)


def test_all_absent_is_an_error():
    with pytest.raises(etec.InputError, match="every position is NaN"):
        etec.run(np.full((4, 5, 2), np.nan))


def test_the_mesh_follows_the_points_present():
    rng = np.random.default_rng(0)
    xy = rng.random((2000, 2))
    tracker = etec.Tracker(xy, ids=np.arange(2000))
    for k in range(300):
        tracker.step(
            np.vstack([xy[:10], rng.random((10, 2))]),
            ids=np.r_[:10, 10**9 * (k + 1) + np.arange(10)],
        )
    assert len(tracker._segment.kernel.state().keys) < 40


def test_zebrafish_all_take_part(shared):
    assert etec.run(np.load(shared / "data/zebrafish_100_idtracker.npy")).tracks == 100


@pytest.mark.parametrize(("frame", "wasted"), [(0, 0), (100, 128)])
def test_little_is_done_twice_when_length_turns_out_to_be_needed(monkeypatch, frame, wasted):
    positions = etec.flows.Cavity().trajectories(30, 5, seed=0).positions.copy()
    positions[frame, 1] = np.nan if frame else positions[0, 0]
    monkeypatch.setattr("etec._band.sensitivity.can_rerun", lambda _: False)  # which runs again
    expected, steps = etec.run(positions, measure="length"), []

    def advance(*arguments, original=Segment.advance):
        steps.append(original(*arguments))
        return steps[-1]

    monkeypatch.setattr(Segment, "advance", advance)
    assert etec.run(positions).to_dict() == expected.to_dict()
    assert sum(steps) == 500 + wasted
