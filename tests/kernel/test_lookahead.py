"""Frames that come together are tested several at once. Given one by one, they are not."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import etec
from etec._band.segment import Segment
from tests.judged import warned_of
from tests.strategies import cases, strands

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def summary(result):
    return (
        result.total_weights,
        result.log_lengths.tolist(),
        result.events,
        result.collisions,
        strands(result.band),
    )


def one_by_one(positions, band=None):
    tracker = etec.Tracker(positions[0], band, measure="length")
    for frame in positions[1:]:
        tracker.step(frame)
    return summary(tracker.result())


def together(positions, band=None, vectorised=True):
    def choose_path(segment, original=Segment.__post_init__):
        original(segment)
        segment.kernel.vectorised = vectorised

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Segment, "__post_init__", choose_path)
        return summary(etec.run(positions, band=band, measure="length"))


def wandering(frames=40, points=61):
    rng = np.random.default_rng(0)
    return rng.random((points, 2)) + np.cumsum(rng.normal(0, 0.02, (frames, points, 2)), axis=0)


@given(cases(collisions=True), st.lists(st.integers(0, 6), min_size=3, max_size=20), st.booleans())
def test_any_series_of_frames(case, order, vectorised):
    positions, band = case
    positions = positions[np.array([0, *order]) % len(positions)]
    assert together(positions, band, vectorised) == one_by_one(positions, band)


def vanish(frames, row):
    frames[0, row] = np.nan


def lose_one_coordinate(frames, row):
    frames[0, row, 1] = np.nan


def leap(frames, row):
    frames[0, row] = 50, -70


def outgrow_single_precision(frames, row):
    frames[0, row] = 1e60, 0


def huddle(frames, row):
    frames *= 1e-7


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize(
    "change", [vanish, lose_one_coordinate, leap, outgrow_single_precision, huddle]
)
def test_an_upset_at_any_place_in_a_lookahead(change, vectorised):
    for frame in range(9, 18):
        for row in (4, 60):  # the last of an odd number is read apart
            positions = wandering()
            change(positions[frame:], row)
            assert together(positions, None, vectorised) == one_by_one(positions)


@pytest.mark.parametrize("value", [np.inf, -1e307])
@pytest.mark.parametrize("frame", range(9, 18))
def test_a_frame_out_of_range_is_named(frame, value):
    positions = wandering()
    positions[frame, 7, 0] = value
    with pytest.raises(etec.InputError, match=f"point 7 .*frame {frame}\\b"):
        etec.run(positions)


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6, 1e-9])
def test_no_collapse_hides_in_single_precision(scale, vectorised):
    """A lattice's rows are all nearly ties, and a far point makes them tiny in the bounding
    square."""
    rng, lattice = np.random.default_rng(0), np.indices((12, 12)).reshape(2, -1).T
    sizes = 10.0 ** rng.integers(-12, 0, (30, 1, 1))
    positions = 0.7 + scale * (lattice + sizes * rng.normal(0, 1, (30, 144, 2)))
    positions[:, 0] = -20
    assert together(positions, None, vectorised) == one_by_one(positions)


def test_a_mesh_that_outgrows_the_cache():
    positions = etec.flows.Cavity().trajectories(4000, 1.5, seed=0).positions
    assert together(positions) == one_by_one(positions)


def test_the_tracks_that_last_in_a_table_give_what_their_array_gives():
    positions = etec.flows.Cavity().trajectories(100, 2, seed=0).positions.copy()
    positions[50, 7] += 1  # an error to find, near the cut between two chunks
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    table = {
        "id": track,
        "frame": frame,
        "x": positions[..., 0].ravel(),
        "y": positions[..., 1].ravel(),
    }
    lasting = etec.read(pd.DataFrame(table).iloc[:-1]).select(ids=range(99))
    for work in (etec.run, partial(etec.growth, chunks=4)):
        found, expected = work(lasting), work(positions[:, :99])
        assert np.array_equal(found.log_weights, expected.log_weights)
        assert found.warnings == expected.warnings and {"jumps", "spikes"} & warned_of(found)
