"""A grid of longitudes and latitudes that goes round a pole."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.fields.gridded import Gridded
from etec._tracks.projections import unit_vectors
from etec.flows._fields.globe import on_globe
from etec.flows._fields.lines import POLAR, Lines

REACH = 1.5  # rows from a pole, within which the grid counts as covering it


def poles_of(grid: Lines) -> list[bool]:
    """Whether it goes round the south pole, and the north."""
    y, is_round = grid.y, grid.periodic[0] and np.count_nonzero(np.abs(grid.y) <= POLAR) > 1
    gaps = (90 + y[0], y[1] - y[0]), (90 - y[-1], y[-1] - y[-2])
    return [bool(is_round and gap <= REACH * row) for gap, row in gaps]


class Polar(Lines):
    """A pole has one velocity, from the rings round it: files disagree on what they put there."""

    is_in_space = True

    def __init__(self, field: Gridded) -> None:
        super().__init__(field, None)
        self._poles, self._rings = poles_of(self), np.flatnonzero(np.abs(self.y) <= POLAR)
        lat = self.y[self._rings]
        self._east = unit_vectors(self.x + 90, 0 * self.x)
        self._north = unit_vectors(*np.meshgrid(self.x, lat + 90))
        lat = np.concatenate([[-90.0] * self._poles[0], lat, [90.0] * self._poles[1]])
        self.kernel_nodes = self.x, lat
        self._circles = on_globe.Circle(self.x, True), on_globe.Circle(lat, False)

    @property
    def limits(self) -> Array:
        return np.array([nodes[[0, -1]] for nodes in self.kernel_nodes])

    def _at_pole(self, rings: Array, lat: Array) -> Array:
        """The mean round a ring differs from the pole's by the square of its radius."""
        widths = np.diff(self.x)[:, None]
        near, far = (((ring[1:] + ring[:-1]) * widths).sum(axis=0) / 720 for ring in rings)
        a, b = (90 - np.abs(lat)) ** 2
        pole = near if np.isnan(far[0]) or not b > a else near + (near - far) * a / (b - a)
        return np.broadcast_to(pole * (1, 1, 0), (1, len(self.x), 3))

    def in_space(self, level: Array) -> Array:
        own, lat = np.radians((level * self.sizes)[self._rings]), self.y[self._rings]
        rings = own[..., :1] * self._east + own[..., 1:] * self._north
        south, north = (
            [self._at_pole(rings[rows], lat[rows])] * is_covered
            for rows, is_covered in zip(([0, 1], [-1, -2]), self._poles, strict=True)
        )
        return np.concatenate([*south, rings, *north])

    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        on_globe.advect(xy, beached, *self._circles, early, late, *step[:4])

    def gradients(self, values: Array) -> Array:
        """With the terms that come from the meridians' closing in."""
        found, sample = super().gradients(values), self._sampled(values)
        tangents = np.radians(np.tan(np.radians(self.y[sample[0], None, None])))
        u, v = ((values * self.sizes)[sample] * tangents).reshape(-1, 2).T
        found[:2] += -v, u
        return found

    def crossings(self, values: Array) -> Array:
        """Of rows alone, since a step may cross any number of the thin cells by a pole."""
        return np.asarray(self.speeds(values) / self.some(np.gradient(self.y))[:, None])
