"""A rate that steps from one value to another."""

import re

import numpy as np
import pytest

import etec
from etec import flows
from etec._base.figures import offscreen
from tests.judged import codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

TRUE = 1.0025


@pytest.fixture(scope="module")
def tracks():
    return flows.Cavity().trajectories(120, 24, 0.02, seed=7)


def at_speeds(tracks, *speeds):
    """Equal parts of the motion, played at these speeds."""
    steps = np.diff(tracks.times)
    steps /= np.repeat(speeds, len(steps) // len(speeds))
    return etec.Trajectories(tracks.positions, np.append(0, steps.cumsum()), time_unit="second")


def test_a_steady_record_has_one(tracks):
    result = etec.run(tracks, uncertainty=True)
    assert result.phases == [etec.Phase(0, 24, result.entropy, result.interval)]


@pytest.mark.parametrize("speeds", [(1, 0.5), (0.5, 1), (1, 0.4, 1)])
@pytest.mark.parametrize("function", [etec.run, etec.growth])
def test_each_step_is_placed_and_measured(tracks, speeds, function):
    result = function(at_speeds(tracks, *speeds))
    ends = np.cumsum(24 / len(speeds) / np.array(speeds))
    assert [p.end for p in result.phases] == pytest.approx(ends, abs=0.05 * ends[-1])
    assert [p.entropy for p in result.phases] == pytest.approx(TRUE * np.array(speeds), rel=0.08)
    assert result.reliable and result.phases[0].start == 0 and result.phases[0].interval is None


def test_a_drop_is_not_taken_for_shear(tracks):
    result = etec.run(at_speeds(tracks.select(end=12), *[1] * 9, 0.1))
    assert result.reliable and len(result.phases) == 2 and "polynomial" not in codes(result)


@pytest.mark.parametrize("seed", range(3))
def test_shear_is_not_taken_for_a_drop(seed):
    result = etec.run(flows.RankineVortex(5).trajectories(60, 40, 0.05, seed))
    assert len(result.phases) == 1 and not result.reliable


def test_the_headline_the_figure_and_the_methods_say_so(tracks):
    page = etec.report(at_speeds(tracks, 1, 0.5))
    for phase, true in zip(page.result.phases, (TRUE, TRUE / 2), strict=True):
        assert true - 0.1 < phase.interval[0] < true < phase.interval[1] < true + 0.1
    answer = str(page).splitlines()[0]
    assert re.search(r", then 0\.(49|5)", answer) and "the rate changes at t = 1" in answer
    assert "The mixing is not steady" in page.html.partition("</header>")[0]
    assert "The rate changed during the record" in page.html.partition('id="methods"')[2]
    assert "use a longer record" not in page.html
    assert len(page.to_dict()["phases"]) == 2
    assert len(etec.plot.growth(page.result, offscreen().subplots()).get_legend().texts) == 2
