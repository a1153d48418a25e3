"""The convergence studies."""

import numpy as np
import pytest

import etec
from etec import flows


def test_a_good_ensemble_passes_the_check(cavity):
    report = etec.check(cavity)
    assert report.passed
    assert report.studies["tracks"].values == [15, 30, 60, 120]
    assert report.studies["stride"].entropies[1] == pytest.approx(
        etec.run(cavity.select(stride=2)).entropy
    )
    assert report.studies["duration"].entropies[2] == etec.run(cavity.select(end=10)).entropy
    assert report.interval[0] < 0.9624 / 0.96 < report.interval[1] < 1.02
    assert report.interval[0] < report.result.fit_interval[0]
    assert "<b>Topological entropy: 1.00" in report._repr_html_()


def test_a_vortex_fails_on_duration():
    report = etec.check(flows.RankineVortex(3).trajectories(100, 30, 0.03, seed=0))
    assert (report.passed, report.studies["duration"].settled) == (False, False)
    assert "longer record" in report.verdicts["duration"]


def test_three_rods_cannot_be_split():
    report = etec.check(flows.Rods([1, -2]).trajectories(30), band=[0, 1])
    assert report.studies["tracks"].settled is None
    assert report.interval[0] < 0.962424 < report.interval[1]


def test_changing_tracks_can_be_checked():
    report = etec.check(flows.Cavity().trajectories(300, 15, seed=0, lifetime=3))
    assert report.interval[0] < 0.9624 / 0.96 < report.interval[1]


def test_the_interval_covers_other_ensembles():
    flow = flows.Cavity(0.85)
    reports = [etec.check(flow.trajectories(30, 20, 0.02, seed=seed)) for seed in range(20)]
    estimates = [report.entropy for report in reports]
    low, high = np.array([report.interval for report in reports]).T
    assert ((low < np.mean(estimates)) & (np.mean(estimates) < high)).sum() >= 17
    assert np.median(high - low) < 3 * 2 * 1.96 * np.std(estimates, ddof=1)
