"""Loops in a periodic box, checked in exact fractions, since images need not be doubles."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._kernel.step.kernel import Kernel
from etec._mesh.loops import Link, Outline, ring_segments

SLACK = 1e-6  # of a period; floats only narrow down what the fractions must look at
NEAR = [np.array(step, object) for step in product((-1, 0, 1), repeat=2)]


def _exactly(xy: Array) -> Array:
    return np.array([[Fraction(value) for value in row] for row in xy.tolist()])


def _cross(a: Array, b: Array, c: Array) -> Any:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _lies_on(p: Array, a: Array, b: Array) -> bool:
    return bool(_cross(a, b, p) == 0 and (a - p) @ (b - p) <= 0)


def _touch(a: Array, b: Array, c: Array, d: Array) -> bool:
    crossing = _cross(a, b, c) * _cross(a, b, d) < 0 and _cross(c, d, a) * _cross(c, d, b) < 0
    return crossing or any(
        _lies_on(*three) for three in ((a, c, d), (b, c, d), (c, a, b), (d, a, b))
    )


def _in_periods(box: Box, tiles: Any) -> Array:
    """From whole numbers of the box's short vectors."""
    return np.asarray(np.array([int(k) for k in tiles], object) @ box.reduced[:2].astype(object))


def _nearest(box: Box, gap: Array) -> Array:
    """The periods that leave a gap shortest; of equals, that which then points furthest along x."""
    rough = -np.rint(gap.astype(float) @ box.dual)

    def rank(shift: Array) -> tuple[Any, ...]:
        x, y = gap + shift @ box.exact
        return x * x + y * y, -x, -y

    return min((_in_periods(box, rough + step) for step in NEAR), key=rank)


def find_touch(
    box: Box, places: Array, sides: list[tuple[int, int]]
) -> tuple[int, int, bool] | None:
    """Two sides that have more in common than an end that both name, and whether it is an image
    of the second that the first meets."""
    along = (places - places[0]).astype(float)[np.array(sides)] @ box.dual
    low, high = along.min(axis=1) - SLACK, along.max(axis=1) + SLACK
    for i, (a, b) in enumerate(sides):
        least = np.ceil(low[i] - high[i:]).astype(int)
        most = np.floor(high[i] - low[i:]).astype(int)
        for j in np.flatnonzero((least <= most).all(axis=1)).tolist():
            c, d = sides[i + j]
            for tiles in product(*map(range, least[j], most[j] + 1)):
                shared = set() if any(tiles) else {a, b} & {c, d}
                if len(shared) == 2:
                    continue
                if shared:
                    p, q = (places[(set(side) - shared).pop()] for side in ((a, b), (c, d)))
                    end = places[shared.pop()]
                    touch = _lies_on(p, end, q) or _lies_on(q, end, p)
                else:
                    shift = _in_periods(box, tiles) @ box.exact
                    touch = _touch(places[a], places[b], places[c] + shift, places[d] + shift)
                if touch:
                    return i, i + j, any(tiles)
    return None


def crosses_own_image(box: Box, xy: Array) -> bool:
    """Of a drawn polygon, which does not cross itself."""
    if (np.ptp((xy - xy[0]) @ box.dual, axis=0) < 1 - SLACK).all():
        return False
    return find_touch(box, _exactly(xy), ring_segments(list(range(len(xy))))) is not None


class _Cover:
    """The images of a mesh's points, by row."""

    def __init__(self, kernel: Kernel, vertices: Array) -> None:
        state = kernel.state()
        assert state.box is not None
        self.box, self.home = state.box, kernel.home_positions()[vertices]
        self._given, self._lifts = state.positions[vertices], state.lifts[vertices]

    def place(self, link: Link) -> Array:
        row, *shift = link
        periods = self._lifts[row].astype(object) + shift
        return np.asarray(_exactly(self._given[[row]])[0] + periods @ self.box.exact)

    def next_link(self, link: Link, row: int) -> Link:
        """The image of a row that is nearest to a link. A side goes the same way from both ends."""
        way = 1 if row > link[0] else -1
        gap = self.place((row, *link[1:])) - self.place(link)
        i, j = way * _nearest(self.box, way * gap) + link[1:]
        return row, i, j

    def side(self, start: Link, end: Link) -> list[Link]:
        """With every image that lies on it, in order."""
        a, b = self.place(start), self.place(end)
        middle, half = ((a + b) / 2).astype(float), ((b - a) / 2).astype(float)
        rough, links = np.rint((middle - self.home) @ self.box.dual), list[Any]()
        slack = SLACK * np.abs(self.box.periods).max()
        for step in NEAR:
            tiles = rough + step.astype(float)
            x, y = (self.home + tiles @ self.box.short[:2] - middle).T
            reach = np.hypot(*half) + slack
            near = (np.hypot(x, y) <= reach) & (np.abs(x * half[1] - y * half[0]) <= slack * reach)
            links += [(k, *_in_periods(self.box, tiles[k])) for k in np.flatnonzero(near).tolist()]
        on = (link for link in links if _lies_on(self.place(link), a, b))
        return sorted(on, key=lambda link: (self.place(link) - a) @ (b - a))


def outline_in_box(
    loops: list[list[int]], kernel: Kernel, vertices: Array, ids: Array
) -> list[Outline]:
    """What `outline_loops` is to the plane. Each side goes to the nearest image."""
    cover, rings, sides, count = _Cover(kernel, vertices), [], [], 0
    for loop in loops:
        ring = [(loop[0], 0, 0)]
        for row in [*loop[1:], loop[0]]:
            ring.append(cover.next_link(ring[-1], row))
        if ring.pop() != ring[0]:
            raise InputError(
                f"the band {ids[loop].tolist()} winds round the box, so it meets its own image: "
                "each side goes to the nearest image of the next point"
            )
        places = list(range(count, count := count + len(ring)))
        sides += ring_segments(places) if ring[2:] else [(places[0], places[1])]
        rings.append(ring)
    links = [link for ring in rings for link in ring]
    touch = find_touch(cover.box, np.array([cover.place(link) for link in links]), sides)
    if touch is not None:
        first, second = (
            tuple(ids[[links[end][0] for end in sides[k]]].tolist()) for k in touch[:2]
        )
        what = "its own image" if touch[2] else "itself"
        raise InputError(f"the band crosses or touches {what}: edge {first} meets edge {second}")
    return [_outline(cover, ring) for ring in rings]


def _outline(cover: _Cover, ring: list[Link]) -> Outline:
    if len(ring) > 2:
        corners = [cover.place(link) for link in ring]
        area = sum(_cross(corners[0], p, q) for p, q in pairwise(corners))
        turns = map(_cross, corners[-1:] + corners[:-1], corners, corners[1:] + corners[:1])
        ring = [link for link, turn in zip(ring, turns, strict=True) if turn][
            :: 1 if area > 0 else -1
        ]
    return Outline([cover.side(a, b) for a, b in pairwise([*ring, ring[0]])])
