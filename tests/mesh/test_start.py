"""The first triangulation, with Triangle and without."""

import importlib.util
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import given

import etec
from tests.strategies import cases, outcome

pytestmark = [
    pytest.mark.filterwarnings("ignore::etec.CollisionWarning"),
    pytest.mark.skipif(not importlib.util.find_spec("triangle"), reason="needs both to compare"),
]


def both_ways(work):
    expected = work()
    with mock.patch.dict(sys.modules, triangle=None):
        return work(), expected


@given(cases(collisions=True))
def test_bands_and_records_are_the_same(case):
    positions, band = case

    def work():
        record = etec.record(positions, chunks=2)
        return outcome(*case), record.crossings(band), record.growth(band).log_weights.tolist()

    without, expected = both_ways(work)
    assert without == expected


@pytest.mark.parametrize("band", [None, [3, 170], [[0, 1, 2]]])
@pytest.mark.parametrize("lifetime", [None, 2])
def test_the_whole_summary_is_the_same(band, lifetime):
    data = etec.flows.Cavity().trajectories(400, 2, seed=0, lifetime=lifetime)
    without, expected = both_ways(lambda: etec.run(data, band=band, measure="weight").to_dict())
    assert without == expected


@pytest.mark.parametrize(
    "arrange",
    [
        lambda xy: np.indices((60, 50)).reshape(2, -1).T,
        lambda xy: xy * (1, 0),
        lambda xy: xy**15,
        lambda xy: xy / np.hypot(*xy.T)[:, None],
    ],
    ids=["lattice", "line", "cluster", "circle"],
)
def test_awkward_starts_give_the_same_web(arrange):
    points = arrange(np.random.default_rng(0).normal(size=(3000, 2)))
    without, expected = both_ways(lambda: etec.Tracker(points).band.edges.tolist())
    assert without == expected
