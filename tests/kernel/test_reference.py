"""Known answers: from the authors' program, from braid theory and from the paper."""

import json
import math

import numpy as np
import pytest

import etec
from etec import flows
from etec._kernel.step.kernel import has_vector_path
from tests.braid_reference import DIRECTIONS, band_crossings, braid_crossings
from tests.judged import cause
from tests.strategies import assert_sound, strands


def test_the_authors_series(shared):
    positions = np.load(shared / "cases/cavity_60.npy")
    series = json.loads((shared / "cases/cavity_60.json").read_text("utf-8"))
    assert len(series) == 3
    for case in series.values():
        assert etec.run(positions, band=case.get("band")).total_weights == case["total_weights"]


def test_awkward_cases(shared):
    cases = json.loads((shared / "cases/crossings.json").read_text("utf-8"))
    assert len(cases) == 18
    for name, case in cases.items():
        positions = np.load(shared / f"cases/{name}.npy")
        band = etec.run(positions, band=case["band"], on_collision="raise").band
        for expected in case["crossings"]:
            assert band_crossings(band, expected["direction"]) == expected["counts"], name


def test_granular_experiment(shared):
    result = etec.run(shared / "data/braidlab_testdata.mat", band=[0, 2])
    assert strands(result.band) == {(0, 1): 14, (1, 3): 2, (2, 3): 2}
    assert cause(result) == "too_little_stretching"


def test_three_island_points():
    data = flows.Cavity().trajectories(flows.Cavity.ISLANDS, duration=20)
    assert etec.run(data, band=[0, 2]).entropy * 0.96 == pytest.approx(0.9624, rel=1e-3)


def test_a_thousand_random_points():
    result = etec.run(flows.Cavity().trajectories(1000, duration=20, seed=0))
    assert result.entropy * 0.96 == pytest.approx(0.9624, rel=5e-3)
    assert result.fit_interval[0] < result.entropy < result.fit_interval[1]
    assert (result.warnings, result.coverage, result.is_lower_bound) == ([], 1, True)


@pytest.mark.parametrize(
    ("word", "growth"), [([1, -2], (3 + math.sqrt(5)) / 2), ([1, 1, -2, -2], 3 + 2 * math.sqrt(2))]
)
def test_rods_past_the_largest_float(word, growth):
    data = flows.Rods(word).trajectories(periods=800, steps_per_swap=2)
    result = etec.run(data, band=[0, 1], measure="length")
    assert result.total_weights[-1] > 10**320
    assert result.entropy == pytest.approx(math.log(growth), rel=1e-5)
    assert result.log_weights[-1] == pytest.approx(math.log(result.total_weights[-1]), rel=1e-14)
    assert (result.band.length, math.isfinite(result.band.log_length)) == (math.inf, True)
    expected = braid_crossings(data.positions, [[0, 1]], DIRECTIONS[0])
    assert band_crossings(result.band, DIRECTIONS[0]) == expected


def test_wide_weights_run_backward():
    positions = flows.Cavity().trajectories(30, duration=150, dt=0.05, seed=2).positions
    totals = etec.run(np.concatenate([positions, positions[-2::-1]])).total_weights
    assert totals == totals[::-1]
    assert max(totals) > 2**192


@pytest.mark.parametrize(
    "distort",
    [
        lambda p: p * np.exp(np.linspace(0, 60, len(p)))[:, None, None],
        lambda p: p * np.exp(np.linspace(0, -60, len(p)))[:, None, None],
        lambda p: p + 1e3 * np.arange(len(p))[:, None, None],
        lambda p: p * 1e-310,
        lambda p: p * 1e305,
    ],
    ids=["spreading", "shrinking", "drifting", "subnormal", "huge"],
)
def test_clouds_that_leave_their_box(short_cavity, distort):
    positions = distort(short_cavity.positions[::10, :15])
    result = etec.run(positions, band=[0, 1], measure="length")
    expected = braid_crossings(positions, [[0, 1]], DIRECTIONS[0])
    assert band_crossings(result.band, DIRECTIONS[0]) == expected
    assert result.log_lengths[-1] == pytest.approx(result.band.log_length, rel=1e-9)


def test_the_whole_range_of_doubles_in_one_frame():
    rng = np.random.default_rng(0)
    positions = rng.normal(size=(4, 7, 2)) * 10.0 ** rng.choice(
        [-320, -150, 0, 150, 300], (4, 7, 2)
    )
    expected = braid_crossings(positions, [[0, 1]], DIRECTIONS[0])
    assert band_crossings(etec.run(positions, band=[0, 1]).band, DIRECTIONS[0]) == expected


def test_many_huge_steps_equal_single_ones():
    positions = flows.RandomMotion().trajectories(2000, 16, 1, seed=0).positions
    result = etec.run(positions)
    assert result.events["core"] > 2**20  # so the kernel pauses for Ctrl-C on the way
    assert result.total_weights == etec.run(iter(positions)).total_weights


def test_the_web_of_a_lattice_has_no_edge_through_a_point():
    lattice = np.indices((4, 5)).reshape(2, -1).T
    assert etec.Tracker(lattice).total_weight == 3 * 5 + 4 * 4 + 3 * 4
    assert strands(etec.Tracker([[0, 0], [2, 2], [1, 1]]).band) == {(0, 2): 1, (1, 2): 1}


def test_the_web_is_the_delaunay_triangulation():
    from scipy.spatial import Delaunay

    points = np.random.default_rng(0).normal(size=(500, 2)) * (100, 1)
    edges = {
        tuple(sorted((t[k - 1], t[k])))
        for t in Delaunay(points).simplices.tolist()
        for k in range(3)
    }
    assert set(strands(etec.Tracker(points).band)) == edges


@pytest.mark.skipif(not has_vector_path(), reason="this processor has only the portable path")
@pytest.mark.parametrize("distort", [lambda p: p, lambda p: np.round(300 * p), lambda p: p**9])
@pytest.mark.filterwarnings("ignore::etec.CollisionWarning")
def test_vector_and_portable_paths_agree(distort):
    positions = distort(flows.Cavity().trajectories(3500, duration=1.5, seed=5).positions)
    results = []
    for vectorised in (True, False):
        tracker = etec.Tracker(positions[0])
        tracker._segment.kernel.vectorised = vectorised
        for frame in positions[1:]:
            tracker.step(frame)
        assert_sound(tracker)
        result = tracker.result()
        results.append((result.total_weights, result.events, result.log_lengths.tolist()))
    assert results[0] == results[1]
