"""From the caller's `band=` to the taut chain of points that each loop bends round."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.step.kernel import Kernel
from etec._mesh import segments

Loops = list[list[Any]]
Link = tuple[int, int, int]  # a point, and the periods to the image of it that is meant


def _is_sequence(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, (str, bytes))


def parse_band(band: Any) -> Loops | None:
    """The ids of each loop, or None for the web."""
    if band is None or (isinstance(band, str) and band == "web"):
        return None
    items = list(band) if _is_sequence(band) and getattr(band, "ndim", 1) > 0 else []
    nested = [_is_sequence(item) for item in items]
    if not items or any(nested) != all(nested):
        raise InputError(
            f"band must be a list of ids, a list of such lists, or None for the web, not {band!r}"
        )
    loops = []
    for item in items if nested[0] else [items]:
        loop = [name.item() if isinstance(name, np.generic) else name for name in item]
        if any(isinstance(name, bool) or type(name).__hash__ is None for name in loop):
            raise InputError(f"a band must list the ids of points, not {loop!r}")
        if len(loop) > 3 and loop[0] == loop[-1]:
            loop.pop()
        if len(loop) < 2:
            raise InputError(f"a band needs at least two points, not {loop!r}")
        loops.append(loop)
    seen = set()
    for name in (name for loop in loops for name in loop):
        if name in seen:
            raise InputError(f"the band names point {name!r} twice, so it touches itself")
        seen.add(name)
    return loops


def look_up(loops: Loops, numbers: dict[Any, int]) -> list[list[int]]:
    try:
        return [[numbers[name] for name in loop] for loop in loops]
    except KeyError as error:
        raise InputError(f"the band names an unknown point: {error.args[0]!r}") from None


@dataclass(frozen=True)
class Outline:
    """A counterclockwise loop. Each side lists the links on it, both corners included."""

    sides: list[list[Link]]

    @property
    def segments(self) -> list[tuple[int, int]]:
        return [(a[0], b[0]) for side in self.sides for a, b in pairwise(side)]

    def taut_chain(self, kernel: Kernel, vertices: Array) -> Array:
        """The links that the loop bends round, as it passes outside those on its sides, with
        the `vertices` of their rows. The kernel's vanishing offsets decide which it touches."""

        def turns_right(*links: Link) -> bool:
            three = np.array([links], np.int64)
            shifts = np.ascontiguousarray(three[..., 1:] - three[:, :1, 1:])
            return bool(kernel.turns(three[..., 0].astype(np.int32), shifts) < 0)

        chain: list[Link] = []
        for side in self.sides:
            hull: list[Link] = []
            for link in ((int(vertices[row]), i, j) for row, i, j in side):
                while len(hull) > 1 and turns_right(*hull[-2:], link):
                    hull.pop()
                hull.append(link)
            chain += hull[:-1]
        return np.array(chain, np.int64)


def ring_segments(ring: list[int]) -> list[tuple[int, int]]:
    return list(pairwise([*ring, ring[0]]))


def outline_loops(loops: list[list[int]], xy: Array, ids: Array) -> list[Outline]:
    """Validates loops given as rows of xy, whose points are distinct and sorted."""
    sides = [s for loop in loops for s in (ring_segments(loop) if loop[2:] else [tuple(loop)])]
    crossing = segments.find_crossing(xy, np.array(sides, np.int64))
    if crossing is not None:
        first, second = (tuple(ids[list(sides[k])].tolist()) for k in crossing)
        raise InputError(f"the band crosses or touches itself: edge {first} meets edge {second}")
    outlines = []
    for loop in loops:
        if len(loop) > 2:
            turns = segments.corner_turns(xy[loop])
            direction = int(turns[np.argmin(loop)])  # the leftmost corner is convex
            loop = [row for row, turn in zip(loop, turns, strict=True) if turn][::direction]
        lines = ([a, *segments.points_on(xy, a, b), b] for a, b in ring_segments(loop))
        outlines.append(Outline([[(row, 0, 0) for row in line] for line in lines]))
    return outlines
