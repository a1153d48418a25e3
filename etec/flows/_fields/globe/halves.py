"""An unstructured mesh round the whole globe. No one map holds it, so each half has its own."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.fields.geometry import in_space
from etec._io.fields.gridded import Gridded
from etec._tracks.projections import Projection, degrees_near
from etec.flows._fields.grid import Draw
from etec.flows._fields.triangles import Triangles

TILT = 1e-3  # degrees, since a mesh often has a node on the pole, which the other map cannot hold


class Halves(Triangles):
    """Its inner coordinates are degrees. A level is that of the north's map, then the south's."""

    def __init__(self, field: Gridded) -> None:
        self._halves = [Triangles(field, None, Projection(1, way * (90 - TILT))) for way in (1, -1)]
        vars(self).update(vars(self._halves[0]))
        self._cut_at = len(self.x) + (len(self._owners) + 1) // 2

    def inner(self, xy: Array) -> Array:
        return xy

    def outer(self, inner: Array) -> Array:
        return inner

    def apart(self, inner: Array) -> Array:
        return in_space(inner[..., 0], inner[..., 1], True)

    def prepared(self, values: Array, factors: Array) -> Array:
        return np.hstack([half.prepared(values, factors) for half in self._halves])

    def find(self, inner: Array) -> Array:
        """Among the north's triangles; another stands in for the one that its map lacks."""
        north, south = (half.find(half.inner(inner)) for half in self._halves)
        southmost = self.y[self._triangles].sum(axis=1).argmin()
        return np.where((north < 0) & (south >= 0), southmost, north)

    def beside(self, nodes: Array) -> Draw:
        draws = [half.beside(nodes) for half in self._halves]

        def draw(count: int, rng: np.random.Generator) -> Array:
            north, south = (
                h.outer(d(count, rng)) for h, d in zip(self._halves, draws, strict=True)
            )
            return rng.permutation(np.vstack([north[north[:, 1] >= 0], south[south[:, 1] < 0]]))

        return draw

    def smoothed(self, change: Array) -> Array:
        for half, part in zip(self._halves, np.hsplit(change, [self._cut_at]), strict=True):
            half.smoothed(part)
        return change

    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        later, rate, duration, longest, in_trios = step
        count, width = max(1, int(np.ceil(abs(duration) / (4 * longest)))), 3 if in_trios else 1
        levels = [np.hsplit(level, [self._cut_at]) for level in (early, late)]
        for k in range(count):  # so that none gets far into the other half
            piece = later + k * duration / count * rate, rate, duration / count, longest
            is_south = np.repeat(xy[::width, 1] < 0, width)
            for side, half in enumerate(self._halves):
                rows = np.flatnonzero(is_south == side)
                flat, ashore = np.ascontiguousarray(half.inner(xy[rows])), beached[rows]
                half.advect(flat, ashore, levels[0][side], levels[1][side], *piece)
                xy[rows], beached[rows] = degrees_near(half.apart(flat), xy[rows]), ashore
