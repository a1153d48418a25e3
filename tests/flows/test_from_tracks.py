"""Tracers that follow tracks."""

import numpy as np
import pytest

import etec
from benchmarks import faults
from benchmarks.workloads import DifferentialRotation
from etec import flows
from tests.judged import about, cause

CAVITY, ROTATION = flows.Cavity(), DifferentialRotation(6)


def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def complete():
    return etec.run(CAVITY.trajectories(1000, 15, seed=0)).entropy


@pytest.fixture(scope="module")
def short():
    return CAVITY.trajectories(400, 4, seed=0, lifetime=0.2)


@pytest.mark.parametrize(("count", "frames"), [(2000, 5), (300, 30)])
def test_short_tracks_read_as_complete_ones(complete, count, frames):
    data = CAVITY.trajectories(count, 15, seed=1, lifetime=frames / 100)
    result = etec.run(data, tracers=500)
    assert result.entropy == pytest.approx(complete, rel=0.01)
    assert result.reliable and not result.is_lower_bound
    assert "interpolated velocities" in result.notes[-1] and "as an estimate" in str(result)
    for near in (True, False):
        result = etec.run(faults.badly_tracked(data, rng(), near), tracers=500)
        assert result.entropy == pytest.approx(complete, rel=0.02) and result.reliable


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
@pytest.mark.parametrize("frames", [5, 100, 1000])
def test_steady_shear_gains_no_false_entropy(frames):
    true = etec.run(ROTATION.trajectories(300, 15, seed=0)).entropy
    data = ROTATION.trajectories(2000, 15, seed=1, lifetime=frames / 100)
    assert etec.run(data, tracers=300).entropy == pytest.approx(true, abs=0.01)
    assert etec.run(data).entropy != pytest.approx(true, abs=0.01)


def test_a_quadratic_step_is_followed_past_wrong_links():
    def moved(xy):
        return xy + 0.01 * np.stack([xy[:, 1] ** 2, xy[:, 0] * (1 - xy[:, 1])], axis=1)

    start, points = rng().random((500, 2)), rng().uniform(0.1, 0.9, (200, 2))
    end = moved(start)
    end[:10] = end[:10][::-1]
    flow = flows.FromTracks([start, end])
    assert flow.advect(points, 0, 1) == pytest.approx(moved(points), abs=1e-6)
    assert flow.advect(moved(points), 1, 0) == pytest.approx(points, abs=1e-6)
    assert flow.advect(flow.advect(points, 0, 0.3), 0.3, 1) == pytest.approx(
        moved(points), abs=1e-6
    )
    assert flow.misfits[:10].min() > 10 and flow.misfits[10:].max() < 0.1
    assert np.isnan(flow.advect([[1.5, 0.5]], 0, 1)).all()


@pytest.mark.parametrize("drift", [0, 0.05])
def test_walkers_are_not_a_flow(drift):
    steps = rng().normal(drift, 0.003, (200, 300, 2))
    result = etec.run(rng().random((300, 2)) + steps.cumsum(axis=0), tracers=100)
    assert cause(result) == "no_smooth_flow"
    assert about(result, "no_smooth_flow").remedy == {"tracers": None}


def test_short_tracks_suggest_tracers(short):
    assert about(etec.run(short), "short_tracks").remedy["tracers"]


@pytest.mark.parametrize("flow", [flows.SineFlow(), flows.BickleyJet()], ids=repr)
def test_boxes(flow):
    data = flow.trajectories(1500, 1, seed=0)
    periods = np.array([side or 1e6 for side in flow.box])
    wrapped = (data.positions + periods / 2) % periods - periods / 2
    points = flow.sample(200, rng()) * (1, 0.5)
    carried = flows.FromTracks(wrapped, data.times, box=flow.box).trajectories(points)
    true = flow.trajectories(points, 1).positions
    spacing = np.sqrt(np.ptp(data.positions[0], axis=0).prod() / 1500)
    assert carried.box == flow.box and np.abs(carried.positions - true).max() < spacing / 4


def test_wrapping_without_a_box_still_warns():
    data = flows.SineFlow().trajectories(500, 4, seed=0)
    assert cause(etec.run(data.positions % 1, tracers=100)) == "wrapped"


def test_a_run_is_that_of_the_trajectories_and_repeats(short, tmp_path):
    whole = flows.FromTracks(short).trajectories(200)
    assert len(whole.ids) > 200 and whole.present.min() > 190
    expected = etec.run(whole)
    for _ in range(2):
        result = etec.run(short, tracers=200, checkpoint=tmp_path / "run.etec")
        assert result.total_weights == expected.total_weights and result.notes == expected.notes
    other = flows.FromTracks(short).trajectories(200, seed=1)
    assert etec.run(other).total_weights != expected.total_weights


def test_records_keep_the_tracers_that_last(short):
    growth = etec.growth(short, tracers=200, chunks=2)
    assert 150 < growth.tracks < 200 and f"only the {growth.tracks} of 200" in growth.notes[-1]
    assert growth.log_weights == pytest.approx(etec.record(short, tracers=200).growth().log_weights)


def test_check_varies_the_tracers(short):
    report = etec.check(short, tracers=160)
    assert report.studies["tracers"].values == [20, 40, 80, 160]
    assert np.isfinite(report.studies["tracers"].entropies).all()
    assert len(set(report.studies["tracks"].entropies)) == 4
    assert len(report.plot().axes) == 6


def test_a_pause_in_the_tracks_is_reported(cavity):
    positions = cavity.positions[:300].copy()
    positions[100:103] = np.nan
    with pytest.warns(etec.EtecWarning, match="2 stretches"):
        assert not etec.run(positions, tracers=50).reliable


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: etec.run(d.positions[:, :5], tracers=10), "at least 8"),
        (lambda d: etec.run(d, tracers=0), "number of tracers"),
        (lambda d: etec.run(d, tracers=[[50.0, 0]] * 3), "point 0 starts at"),
        (lambda d: flows.FromTracks(d).trajectories(10, duration=99), "no data at t = 99"),
        (lambda d: etec.run(np.zeros((5, 20, 2)), tracers=10), "too few data"),
        (
            lambda d: etec.run(np.where(d.positions > 5.9, np.inf, d.positions), tracers=9),
            "infinite",
        ),
        (lambda d: etec.run(CAVITY), "trajectories"),
    ],
)
def test_refusals(cavity, call, words):
    with pytest.raises(etec.InputError, match=words):
        call(cavity)


@pytest.mark.parametrize("unit", [5e-324, 1e-320, 1e-310, 1e-290])
def test_tracks_too_close_to_measure_carry_nothing(unit):
    sites = unit * np.indices((4, 4)).reshape(2, -1).T
    assert np.isnan(flows.FromTracks(np.stack([sites, sites])).advect(sites, 0, 1)).all()
