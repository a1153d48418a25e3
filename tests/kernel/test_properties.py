"""Laws that hold on every ensemble, however degenerate."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec._mesh import start
from tests.braid_reference import DIRECTIONS, band_crossings, braid_crossings
from tests.strategies import (
    assert_sound,
    cases,
    count_collisions,
    ensembles,
    outcome,
    strands,
    tidying_every,
)

pytestmark = pytest.mark.filterwarnings("ignore::etec.CollisionWarning")


@given(cases(collisions=True))
def test_backward_restores_the_band_and_every_step_is_sound(case):
    positions, band = case
    tracker = etec.Tracker(positions[0], band)
    first = strands(tracker.band)
    assert_sound(tracker)
    for frame in [*positions[1:], *positions[-2::-1]]:
        tracker.step(frame)
        assert_sound(tracker)
    assert strands(tracker.band) == first
    totals = tracker.result().total_weights
    assert totals == totals[::-1]


@given(cases(web=False), st.sampled_from(DIRECTIONS))
def test_equals_braid_theory(case, direction):
    positions, band = case
    result = etec.run(positions, band=band, on_collision="raise")
    assert band_crossings(result.band, direction) == braid_crossings(positions, band, direction)


@given(cases(collisions=True))
def test_first_triangulation_does_not_matter(case):
    expected = outcome(*case)
    with (
        mock.patch.object(start, "_by_triangle", return_value=None),
        mock.patch.object(
            start, "fit_square", lambda xy, fit=start.fit_square: fit(np.vstack([xy, 9 * xy]))
        ),
    ):
        assert outcome(*case) == expected


@given(cases(collisions=True), st.randoms(use_true_random=False))
def test_relabelling_does_not_matter(case, random):
    positions, band = case
    ids = random.sample(range(positions.shape[1]), positions.shape[1])
    assert outcome(etec.Trajectories(positions[:, ids], ids=ids), band) == outcome(positions, band)


@given(cases(collisions=True, kinds=("generic", "integer")), st.sampled_from([0.5, 0.25, 0.875]))
def test_cutting_steps_in_two_does_not_matter(case, share):
    positions, band = case
    positions = np.round(positions * 2**40)  # so that the cut is exact
    cut = np.repeat(positions, 2, axis=0)[:-1]
    cut[1::2] += share * np.diff(positions, axis=0)
    totals, last = outcome(cut, band)
    assert (totals[::2], last) == outcome(positions, band)


@given(
    cases(collisions=True, kinds=("integer",)),
    st.sampled_from([0, -3, 2**30, 2**52]),
    st.sampled_from([2.0**-1074, 2.0**-600, 2.0**-30, 1, 2.0**900]),
)
def test_offset_and_unit_do_not_matter(case, offset, unit):
    positions, band = case
    assert outcome((positions + offset) * unit, band) == outcome(positions, band)


@given(cases(collisions=True, kinds=("integer",)))
def test_shortcuts_for_small_integers_agree_with_long_ones(case):
    positions, band = case
    assert outcome(positions * (2**40 + 1), band) == outcome(positions, band)


@given(cases(web=False, collisions=True, kinds=("integer",)))
def test_shortcuts_for_ties_agree_with_a_box_which_has_none(case):
    positions, band = case
    order = np.lexsort(positions[0].T[::-1])  # a box ranks the offsets by row
    data = etec.Trajectories(positions[:, order], ids=order)
    assert outcome(data, band, box=(64, 64)) == outcome(data, band)


@given(ensembles(collisions=True))
def test_every_collision_is_counted_once(positions):
    assert etec.run(positions).collisions == count_collisions(positions)


@given(cases(collisions=True))
def test_portable_path_and_renumbering_change_nothing(case):
    positions, band = case
    with tidying_every(2):
        tracker = etec.Tracker(positions[0], band)
        tracker._segment.kernel.vectorised = False
        for frame in positions[1:]:
            tracker.step(frame)
            assert_sound(tracker)
    assert (tracker.result().total_weights, strands(tracker.band)) == outcome(positions, band)
