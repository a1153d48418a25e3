"""What the growth curve and the events give away."""

import numpy as np
import pytest
from scipy.special import stdtr, stdtrit
from scipy.stats import t

import etec
from etec import flows
from etec._results.fit import student
from tests.judged import warned_of


@pytest.mark.parametrize("period", [0.8, 0.96, 1.05])
@pytest.mark.parametrize("seed", range(4))
def test_the_cavity_raises_no_warning(period, seed):
    assert etec.run(flows.Cavity(period).trajectories(100, 20, seed=seed)).warnings == []


def test_brownian_jitter_is_too_little_stretching():
    rng = np.random.default_rng(0)
    positions = rng.random((200, 2)) + np.cumsum(rng.normal(0, 0.002, (40, 200, 2)), axis=0)
    assert "too_little_stretching" in warned_of(etec.run(positions))


@pytest.mark.parametrize(
    ("flow", "measure"), [(flows.Shear(), "length"), (flows.RankineVortex(3), "weight")]
)
def test_steady_flows_look_polynomial(flow, measure):
    assert "polynomial" in warned_of(
        etec.run(flow.trajectories(200, 30, 0.03, seed=0), measure=measure)
    )


def test_a_band_in_an_island_reaches_few_points():
    cavity = flows.Cavity()
    starts = np.vstack(
        [etec.circle(cavity.ISLANDS[0], 1e-3, 3), cavity.sample(50, np.random.default_rng(0))]
    )
    assert "low_coverage" in warned_of(etec.run(cavity.trajectories(starts, 10), band=[0, 1]))


def test_long_steps(cavity):
    assert "long_steps" in warned_of(etec.run(cavity.select(stride=20)))


@pytest.mark.parametrize(("lifetime", "warns"), [(0.3, True), (3, False)])
def test_short_lives(lifetime, warns):
    result = etec.run(flows.Cavity().trajectories(200, 20, seed=0, lifetime=lifetime))
    assert ("short_tracks" in warned_of(result)) == warns


@pytest.mark.parametrize("freedom", [1, 99, 100, 750, 10**6])
def test_the_point_of_students_t(freedom):
    expected = stdtrit(freedom, 0.975)
    if freedom >= 100:  # etec has its own series here, and SciPy 1.15's inverse is off by 7e-11
        expected -= (stdtr(freedom, expected) - 0.975) / t.pdf(expected, freedom)
    assert student(freedom) == pytest.approx(expected, abs=1e-12)
