"""Laws that hold in every periodic box, from two points up, however degenerate."""

import contextlib
import math
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from tests.strategies import assert_sound, meet, tidying_every

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@dataclass
class Case:
    positions: np.ndarray  # unwrapped and dyadic, so that shifts by periods are exact
    box: tuple
    periods: np.ndarray
    band: list | None
    generic: bool
    rng: np.random.Generator

    def run(self, positions=None, wrapped=False, **options):
        positions = self.positions if positions is None else positions
        return etec.run(positions, box=self.box, wrapped=wrapped, band=self.band, **options)

    def tracker(self):
        return etec.Tracker(self.positions[0], self.band, box=self.box, wrapped=False)

    def shifts(self, shape, reach):
        return self.rng.integers(-reach, reach + 1, (*shape, 2)) @ self.periods

    def tiles(self, reach):
        ranges = [range(-reach, reach + 1) if period.any() else [0] for period in self.periods]
        return np.array(list(product(*ranges))) @ self.periods


@st.composite
def cases(draw, web=True, longest=2, generic_share=0.35):
    count, steps = draw(st.integers(2, 8)), draw(st.integers(1, 5))
    shape = draw(st.sampled_from(["torus", "tilted", "x", "y"]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width = int(rng.integers(1, 6))
    height = max(int(rng.integers(1, 6)), count // width + 1)
    tilt = int(rng.integers(-width - 1, width + 2))
    box = {
        "torus": (width, height),
        "tilted": ((width, 0), (tilt, height)),
        "x": (width, None),
        "y": (None, height),
    }[shape]
    periods = np.array(box if shape == "tilted" else np.diag([side or 0 for side in box]), float)
    generic, sides = rng.random() < generic_share, np.array([width, height])
    reach = sides * rng.choice([0.2, 0.5, longest])
    if generic:
        first, moves = rng.random((count, 2)) * sides, rng.uniform(-reach, reach, (steps, count, 2))
    else:
        first = np.indices(sides).reshape(2, -1).T[rng.permutation(width * height)[:count]]
        moves = rng.integers(-np.ceil(reach), np.ceil(reach) + 1, (steps, count, 2))
    moves = moves * (rng.random((steps, count, 1)) < rng.choice([0.3, 0.7, 1]))
    positions = np.round(np.cumsum([first, *moves], axis=0) * 2**20) / 2**20
    bands = [[0, 1]] + [[0, 1, 2]] * (count > 2) + [[[0, 1], [2, 3]]] * (count > 3)
    case = Case(positions, box, periods, None, generic, rng)
    if not web or rng.random() < 0.6:
        for band in (bands[rng.integers(len(bands))], bands[0]):
            case.band = band
            with contextlib.suppress(etec.InputError):
                case.tracker()
                break
    return case


def strands(band, periods):
    """Each edge by its two points and its vector, which no choice of images changes."""
    vectors = band.points[band.edges[:, 1]] - band.points[band.edges[:, 0]] + band.offsets @ periods
    edges = zip(band.edges.tolist(), vectors.tolist(), band.weights, strict=True)
    return {(*ends, *vector): weight for ends, vector, weight in edges}


def outcome(case, *args, **options):
    result = case.run(*args, **options)
    return result.total_weights, strands(result.band, case.periods), result.collisions


@given(cases())
def test_backward_restores_the_band_and_every_step_is_sound(case):
    tracker = case.tracker()
    first = strands(tracker.band, case.periods)
    assert_sound(tracker)
    for frame in [*case.positions[1:], *case.positions[-2::-1]]:
        tracker.step(frame)
        assert_sound(tracker)
    assert strands(tracker.band, case.periods) == first
    totals = tracker.result().total_weights
    assert totals == totals[::-1]


@given(cases())
def test_wrapped_steps_run_backward_even_at_half_a_period(case):
    positions = case.positions + case.shifts(case.positions.shape[:2], 2)
    there_and_back = np.concatenate([positions, positions[-2::-1]])
    assert outcome(case, there_and_back, True)[1] == outcome(case, positions[[0, 0]], True)[1]


def on_a_tiling(case, positions):
    """The planar band's total weight and length, in the frames before it nears the edge."""
    shifts = case.tiles(7)
    tiled = (positions[:, None] + shifts[:, None]).reshape(len(positions), -1, 2)
    loops = []
    for loop in case.band if isinstance(case.band[0], list) else [case.band]:
        places = [positions[0, loop[0]]]
        for a, b in pairwise(loop):
            images = positions[0, b] + shifts - places[-1]
            squares = (images**2).sum(axis=1)
            nearest = images[squares == squares.min()].tolist()
            places.append(places[-1] + (max(nearest) if b > a else min(nearest)))
        loops.append([int(np.flatnonzero((tiled[0] == place).all(axis=1))[0]) for place in places])
    result = etec.run(tiled, band=loops, measure="length", snapshots="all")
    along, trusted = np.linalg.pinv(case.periods), 0
    for k, band in result.snapshots.items():
        room = 7 - 2 * np.abs(positions[: k + 1] @ along).max(axis=(0, 1))
        if (np.abs(band.points[band.edges] @ along) > room).any():
            break
        trusted += 1
    return result.total_weights[:trusted], result.log_lengths[:trusted]


@given(cases(web=False, longest=0.7))
def test_equals_the_planar_band_on_a_tiling(case):
    frames = range(len(case.positions), 1, -1)
    last = next((k for k in frames if not case.run(case.positions[:k]).collisions), 1)
    positions = case.positions[[0, *range(last)]]
    result = case.run(positions, measure="length")
    weights, lengths = on_a_tiling(case, positions)
    assert result.log_lengths[: len(lengths)] == pytest.approx(lengths, abs=1e-11)
    if case.generic:
        assert result.total_weights[: len(weights)] == weights


@given(cases(), st.sampled_from([1, 7, 2**28]))
def test_the_origin_and_whole_periods_change_nothing(case, reach):
    origin = np.round(case.rng.uniform(-9, 9, 2) * 2**10) / 2**10
    moved = case.positions + origin + case.shifts(case.positions.shape[1:2], reach)
    assert outcome(case, moved) == outcome(case)
    assert outcome(case, moved, True) == outcome(case, wrapped=True)


@given(cases())
def test_short_steps_may_be_wrapped_in_any_way(case):
    shares = np.arange(32)[:, None, None] / 32
    cut = np.concatenate([a + shares * (b - a) for a, b in pairwise(case.positions)])
    cut = np.concatenate([cut, case.positions[-1:]])
    totals, band, collisions = outcome(case, cut + case.shifts(cut.shape[:2], 3), True)
    assert (totals[::32], band, collisions) == outcome(case)


@given(cases())
def test_every_collision_is_counted_once(case):
    expected, along = 0, np.linalg.pinv(case.periods)
    for start, end in pairwise(case.positions):
        for a, b in combinations(range(len(start)), 2):
            gaps = np.array([start[a] - start[b], end[a] - end[b]]) @ along
            spans = [range(math.ceil(min(g) - 0.1), math.floor(max(g) + 0.1) + 1) for g in gaps.T]
            shifts = {tuple(np.array(k) @ case.periods) for k in product(*spans)}
            expected += sum(meet(start[a], end[a], start[b] + s, end[b] + s) for s in shifts)
    assert case.run().collisions == expected


@given(cases())
def test_turnover_is_sound_and_repeatable(case):
    positions = np.concatenate([case.positions, case.positions[-2::-1], case.positions[1:]])
    shares = case.rng.choice([0.1, 0.3, 0.8], (len(positions), 1))
    absent = case.rng.random(positions.shape[:2]) < shares
    absent[0] = absent[:, case.rng.permutation(positions.shape[1])[:2]] = False
    positions[absent] = np.nan
    with tidying_every(3):
        tracker = case.tracker()
        tracker._segment.kernel.vectorised = False
        for frame in positions[1:]:
            try:
                tracker.step(frame)
            except etec.InputError:  # points that wait on others left too few
                return
            assert_sound(tracker)
    before, rest = strands(tracker.band, case.periods), tracker.band.points
    totals, band, _ = outcome(case, positions + case.shifts(positions.shape[1:2], 3))
    assert (totals, band) == (tracker.result().total_weights, before)
    tracker.step(rest + case.rng.integers(-3, 4, rest.shape))
    tracker.step(rest)
    assert strands(tracker.band, case.periods) == before


def test_of_two_newcomers_in_one_place_the_same_joins_in_any_image():
    positions = np.array([[(0, 0), (1, 1), (2, 1), (2, 1)]] * 3, float)
    positions[0, 2:], positions[2, 2:] = np.nan, [(2.5, 1), (2, 0.5)]

    def joined(shift):
        shifted = positions + np.array([(0, 0)] * 3 + [shift])
        band = etec.run(shifted, box=(5, 2), snapshots=[1]).snapshots[1]
        return np.unique(band.triangles).tolist()

    assert joined((0, 0)) == joined((5, -2)) and len(joined((0, 0))) == 3


@given(cases(), st.integers(2, 5))
def test_records_join_exactly_and_run_backward(case, chunks):
    def crossings(positions, chunks):
        record = etec.record(positions, chunks=chunks, box=case.box, wrapped=False)
        return record.crossings(case.band), record.growth(case.band).log_weights.tolist()

    assert crossings(case.positions, chunks) == crossings(case.positions, 1)
    there_and_back = np.concatenate([case.positions, case.positions[-2::-1]])
    assert crossings(there_and_back, chunks)[0] == crossings(case.positions[[0, 0]], 1)[0]


@given(cases(web=False, longest=0.7, generic_share=1))
def test_a_record_crosses_as_the_taut_band_does(case):
    """An edge is crossed by the strands that pass through it, and by some that bend at its ends."""
    band = case.run().band
    crossings = etec.record(case.positions, box=case.box, wrapped=False).crossings(case.band)
    points = band.points - np.round(band.points @ np.linalg.pinv(case.periods)) @ case.periods
    vectors = band.points[band.edges[:, 1]] - band.points[band.edges[:, 0]]
    starts = points[band.edges[:, 0], None] + case.tiles(12)
    ends = starts + (vectors + band.offsets @ case.periods)[:, None]
    weights = np.array(band.weights)[:, None]

    def side(a, b, c):
        u, v = b - a, c - a
        return np.sign(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])

    for (a, b, *offsets), count in crossings.items():
        p = points[a]
        q = p + band.points[b] - band.points[a] + offsets @ case.periods
        straddles = side(p, q, starts) * side(p, q, ends) < 0
        least = (weights * (straddles & (side(starts, ends, p) * side(starts, ends, q) < 0))).sum()
        bends = sum((weights * (band.edges == end)).sum() // 2 for end in (a, b))
        assert least <= count <= least + bends
