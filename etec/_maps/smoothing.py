"""Values at scattered tracks, as a smooth map on a regular grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import spare_cores
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box, Space
from etec._tracks.plane import Plane
from etec._tracks.validate import as_doubles, positive

NEIGHBOURS = 20  # tracks that a node's value rests on
FEWEST, REACH = 5, 2.2  # a node is blank without so many tracks within so many spacings
MOST_NODES = 10**7
AT_ONCE = 2**16  # nodes


class Neighbours:
    def __init__(self, points: Array, space: Space | None) -> None:
        from scipy.spatial import cKDTree

        self._space, self._count = space, len(points)
        points = space.places(points) if space else points
        if isinstance(space, Box):
            points = np.concatenate(points + space.images[:, None])
        self._tree = cKDTree(points)

    def of(self, places: Array, count: int) -> tuple[Array, Array]:
        """The distances and the rows of so many, or of all, from the nearest."""
        places = self._space.places(places) if self._space else places
        ranks = range(1, 1 + min(count, self._tree.n))
        apart, rows = self._tree.query(places, ranks, workers=1 + spare_cores())
        return apart, rows % self._count


class Smoother:
    def __init__(self, points: Array, plane: Plane) -> None:
        self._plane, self._tracks = plane, Neighbours(points, plane.space)
        self._few = min(FEWEST, len(points) - 1)
        apart = self._tracks.of(points[:: 1 + len(points) // AT_ONCE], self._few + 1)[0]
        self.spacing = float(np.median(apart[:, -1]))

    def at(self, values: Array, x: Array, y: Array) -> Array:
        """(y, x), at places as they are shown. NaN on land, and far from the tracks."""
        shown = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
        found, plane = np.full(len(shown), np.nan), self._plane
        wet = np.flatnonzero(
            ~plane.is_land(shown) & ((np.abs(shown[:, 1]) <= 90) | (not plane.lonlat))
        )
        for rows in np.array_split(wet, 1 + len(wet) // AT_ONCE):
            xy = plane.unshown(shown[rows])
            rows, xy = (each[np.isfinite(xy[:, 0])] for each in (rows, xy))
            apart, nearest = self._tracks.of(xy, NEIGHBOURS + 1)
            weights = (1 - (apart / (apart[:, -1:] * 1.000001)) ** 2) ** 3
            means = (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)
            found[rows] = np.where(apart[:, self._few - 1] <= REACH * self.spacing, means, np.nan)
        return found.reshape(len(y), len(x))


def nodes_of(grid: Any, limits: Array, usual: float) -> tuple[Array, Array]:
    """At multiples of the spacing, which by default is a power of two, so that two maps share
    their nodes."""
    if not np.isscalar(grid):
        lines = (
            [as_doubles(line, "grid") for line in grid] if isinstance(grid, (list, tuple)) else []
        )
        if len(lines) != 2 or not all(line.ndim == 1 and np.isfinite(line).all() for line in lines):
            raise InputError("grid must be True, a spacing, or the nodes as two vectors (x, y)")
        return lines[0], lines[1]
    step = 2.0 ** math.floor(math.log2(usual)) if grid is True else positive(grid, "the spacing")
    if (count := np.prod(np.diff(limits) / step + 1)) > MOST_NODES:
        raise InputError(
            f"a spacing of {step:g} gives {count:.2g} nodes, and the most is {MOST_NODES:.0g}"
        )
    x, y = (step * np.arange(math.ceil(low), math.floor(high) + 1) for low, high in limits / step)
    if not (len(x) and len(y)):
        raise InputError(f"a spacing of {step:g} is wider than the map")
    return x, y
