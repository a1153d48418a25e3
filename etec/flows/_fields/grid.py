"""What every grid offers. Tracers move in its inner coordinates, and callers use x and y."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._tracks.plane import Projection
from etec.flows._fields import on_nodes

Draw = Callable[[int, np.random.Generator], Array]


class Grid:
    x: Array
    y: Array
    lonlat: bool
    rows: Array  # the file's, in the order of the nodes; a periodic grid ends with its first again
    columns: Array
    nodes: tuple[Array, Array]  # in inner coordinates, along x and y
    periodic: tuple[bool, bool]
    sizes: Array  # true lengths of the inner units, to broadcast to (y, x, 2)
    box: Box | None = None
    projection: Projection | None = None
    on_faces = False
    notes: list[str]

    def _set_nodes(self, x: Array, y: Array, periodic: tuple[bool, bool]) -> None:
        self.nodes, self.periodic = (x, y), periodic
        self._axes = on_nodes.Axis(x, periodic[0]), on_nodes.Axis(y, periodic[1])

    @property
    def limits(self) -> Array:
        """Along x and y, with longitudes in one piece."""
        x = self.x
        if self.projection and x.ndim > 1:
            x = x - 360 * np.rint((x - self.projection.lon) / 360)
        return np.array([(np.nanmin(nodes), np.nanmax(nodes)) for nodes in (x, self.y)])

    @property
    def spacing(self) -> Array:
        """Of the nodes, along x and y."""
        return np.array([np.median(np.diff(nodes)) for nodes in self.nodes])

    def arranged(self, values: Array) -> Array:
        return values.take(self.rows, 0).take(self.columns, 1)

    def prepared(self, values: Array, factors: Array) -> Array:
        """For the kernel, from u and v as they are arranged, and their factors to lengths of y."""
        raise NotImplementedError

    def rates(self, level: Array) -> Array:
        """Inner units per unit of time."""
        return level

    def inner(self, xy: Array) -> Array:
        raise NotImplementedError

    def outer(self, inner: Array) -> Array:
        return inner

    def apart(self, inner: Array) -> Array:
        """Coordinates in which to measure distances."""
        xy = self.outer(inner)
        return xy - self.box.whole_periods(xy) if self.box else xy

    def evenly(self) -> Draw:
        return self.among(np.ones((len(self.rows) - 1, len(self.columns) - 1), bool))

    def among(self, cells: Array) -> Draw:
        """Draws inner points from these cells, evenly by area."""
        (x, y), scale = self.nodes, np.nan_to_num(self.sizes.prod(axis=-1))
        scale = np.broadcast_to(scale, (len(y), len(x)))
        rows, columns = np.nonzero(cells)
        corners = (scale[rows + j, columns + i] for j in (0, 1) for i in (0, 1))
        low = np.stack([x[columns], y[rows]], axis=1)
        sides = np.stack([x[columns + 1], y[rows + 1]], axis=1) - low
        areas = np.cumsum(sum(corners) * sides.prod(axis=1))

        def draw(count: int, rng: np.random.Generator) -> Array:
            chosen = np.searchsorted(areas, rng.random(count) * areas[-1])
            return np.asarray(low[chosen] + rng.random((count, 2)) * sides[chosen])

        return draw

    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        """As `on_nodes.advect`."""
        on_nodes.advect(xy, beached, *self._axes, early, late, *step)


def periods_of(box: Box | None) -> tuple[float | None, float | None]:
    if box and isinstance(box.given[0], tuple):
        raise InputError("the box of a grid must be upright: (Lx, Ly), with None if open")
    return box.given if box else (None, None)


def require_latitudes(y: Array) -> None:
    if (np.abs(y) > 90).any():
        raise InputError("the latitudes pass 90; if they are not degrees, give lonlat=False")
