"""Ensembles and bands that are valid by construction, and helpers to inspect a tracker."""

from contextlib import contextmanager
from fractions import Fraction
from itertools import combinations
from unittest import mock

import numpy as np
from hypothesis import strategies as st

import etec
from etec._band.invariants import verified_kernel
from tests.braid_reference import cross

# "wild" spans 70 orders of magnitude, where most decisions take the slow exact path.
KINDS = (*["integer"] * 10, *["generic"] * 4, *["tenths"] * 4, "wild")


def meet(a0, a1, b0, b1):
    """Whether two points that are apart at the start of a step come together in it."""
    x0, y0, x1, y1 = (
        Fraction(p) - Fraction(q) for p, q in zip([*a0, *a1], [*b0, *b1], strict=True)
    )
    return bool(x0 or y0) and x0 * y1 == y0 * x1 and x0 * x1 + y0 * y1 <= 0


def count_collisions(positions):
    frames = positions.tolist()
    return sum(
        meet(frames[k][i], frames[k + 1][i], frames[k][j], frames[k + 1][j])
        for k in range(len(frames) - 1)
        for i, j in combinations(range(positions.shape[1]), 2)
    )


@st.composite
def ensembles(draw, collisions=False, kinds=KINDS):
    """(frames, points, 2). Small integers make ties dense, and tenths near-ties."""
    count, steps = draw(st.integers(3, 12)), draw(st.integers(1, 6))
    width = draw(st.integers(2, 6))
    height = max(draw(st.integers(1, 6)), count // width + 1)
    restless = draw(st.sampled_from([0.2, 0.6, 1.0]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = rng.choice(kinds)
    if kind == "generic":
        return np.cumsum(rng.normal(0, restless, (steps + 1, count, 2)), axis=0)
    marks = np.arange(max(width, height), dtype=float)
    if kind == "tenths":
        marks = 0.1 * marks + 0.3
    elif kind == "wild":
        marks = (marks - 1) * 10.0 ** (
            rng.choice([-250, 0, 300]) - rng.choice([0, 20, 70], len(marks))
        )
    sites = [[marks[x], marks[y]] for x in range(width) for y in range(height)]
    frames = [[sites[k] for k in rng.permutation(len(sites))[:count]]]
    for _ in range(steps):
        old, new = frames[-1], list(frames[-1])
        for i in np.flatnonzero(rng.random(count) < restless):
            goal = sites[rng.integers(len(sites))]
            others = (j for j in range(count) if j != i)
            if collisions or not any(meet(old[i], goal, old[j], new[j]) for j in others):
                new[i] = goal
        frames.append(new)
    return np.array(frames)


def _polygon(points, chosen):
    """A simple polygon through these points; round the two ends, if they are collinear."""
    chosen = sorted(chosen, key=lambda i: points[i])
    first, last = points[chosen[0]], points[chosen[-1]]
    side = {i: cross(first, last, points[i]) for i in chosen[1:-1]}
    if not any(side.values()):
        return [chosen[0], chosen[-1]]
    sign = 1 if max(side.values()) > 0 else -1
    out = [i for i in side if sign * side[i] <= 0]
    back = [i for i in side if sign * side[i] > 0]
    return [chosen[0], *out, chosen[-1], *back[::-1]]


@st.composite
def loops(draw, frame):
    """One or two disjoint loops on the points of a frame."""
    points = [(Fraction(x), Fraction(y)) for x, y in frame.tolist()]
    order = sorted(range(len(points)), key=lambda i: points[i])
    cut = draw(st.sampled_from([len(order), len(order) // 2]))
    groups = [group for group in (order[:cut], order[cut:]) if len(group) > 1]
    subsets = (st.lists(st.sampled_from(group), min_size=2, unique=True) for group in groups)
    return [_polygon(points, draw(subset))[:: draw(st.sampled_from([1, -1]))] for subset in subsets]


@st.composite
def cases(draw, web=True, **options):
    positions = draw(ensembles(**options))
    return positions, None if web and draw(st.integers(0, 2)) == 0 else draw(loops(positions[0]))


def strands(band):
    ids = band.ids.tolist()
    return {
        tuple(sorted((ids[i], ids[j]))): weight
        for (i, j), weight in zip(band.edges.tolist(), band.weights, strict=True)
    }


def assert_sound(tracker):
    if tracker._segment is not None:
        assert verified_kernel(tracker._segment.kernel.state()).total_weight == tracker.total_weight
        assert sum(tracker.band.weights) == tracker.total_weight


def outcome(positions, band=None, **options):
    result = etec.run(positions, band=band, **options)
    return result.total_weights, strands(result.band)


@contextmanager
def tidying_every(steps):
    with (
        mock.patch("etec._band.segment.TIDY_EVERY", steps),
        mock.patch("etec._mesh.upkeep.TIDY_FROM_POINTS", 0),
    ):
        yield


def passing_by():
    """Whole numbers that drift through a window, so that every machine makes the same ones."""
    k, i = np.indices((60, 90))
    x = (37 * i * i + 45 * k + 3 * (k * (i % 7)) % 41) % 2003
    y = (53 * i * i * i + 11 * i + (k * k + 5 * i * k) % 37) % 997
    return np.where((x < 1000)[..., None], np.stack([x, y], axis=2), np.nan)
