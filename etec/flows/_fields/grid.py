"""What every grid offers. Tracers move in its inner coordinates, and callers use x and y."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.geometry import from_space
from etec._kernel.boxes.box import Box, as_box
from etec._tracks.projections import Projection, Sphere
from etec.flows._fields import on_nodes

Draw = Callable[[int, np.random.Generator], Array]

MOST_SAMPLED = 300  # rows, and columns


class Grid(ABC):
    x: Array
    y: Array
    lonlat: bool
    places: Array  # x and y of the nodes, on a last axis
    box: Box | None = None
    projection: Projection | None = None
    is_rectilinear = False
    on_faces = False  # of a C grid
    is_in_space = False  # its kernel takes levels as `in_space` gives them
    notes: list[str]

    def _put_on_the_globe(self, points: Array) -> None:
        known = points[np.isfinite(points).all(axis=-1)]
        if (known @ (middle := known.mean(axis=0)) > 0).all():
            self.projection = Projection(*map(float, from_space(middle)))
        else:
            self.box = as_box((360, None), True)

    def put_on_the_sphere(self) -> None:
        """In place of its flat map, or of its cylinder."""
        lon = float(self.limits[0].mean()) if self.is_rectilinear or self.projection else 0
        lat = self.projection.lat if self.projection else float(self.limits[1].mean())
        self.projection, self.box = Sphere(lon, lat, gives_degrees=not self.projection), None

    def _narrowed(self, length: float) -> Array:
        """Along x and y."""
        narrowing = np.cos(np.radians(np.nanmedian(self.y))) if self.lonlat else 1
        return np.array([length / narrowing, length])

    @property
    def limits(self) -> Array:
        """Along x and y, with longitudes in one piece."""
        x = self.x
        if self.projection and not self.is_rectilinear:
            x = x - 360 * np.rint((x - self.projection.lon) / 360)
        return np.array([(np.nanmin(nodes), np.nanmax(nodes)) for nodes in (x, self.y)])

    @property
    @abstractmethod
    def counts(self) -> list[int]:
        """Of the nodes: along x and y, or in all."""

    @property
    @abstractmethod
    def spacing(self) -> Array:
        """Of the nodes, along x and y."""

    @abstractmethod
    def arranged(self, values: Array) -> Array:
        """From the file's order."""

    @abstractmethod
    def prepared(self, values: Array, factors: Array) -> Array:
        """For the kernel, from u and v as they are arranged, and their factors to lengths of y."""

    def rates(self, level: Array) -> Array:
        """Inner units per unit of time."""
        return level

    def in_space(self, level: Array) -> Array:
        return level

    @abstractmethod
    def inner(self, xy: Array) -> Array: ...

    def outer(self, inner: Array) -> Array:
        return inner

    def apart(self, inner: Array) -> Array:
        """Coordinates in which to measure distances."""
        xy = self.outer(inner)
        return xy - self.box.whole_periods(xy) if self.box else xy

    @abstractmethod
    def evenly(self) -> Draw:
        """Draws inner points evenly by area."""

    @abstractmethod
    def beside(self, nodes: Array) -> Draw:
        """Likewise, from the cells at these nodes."""

    @abstractmethod
    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        """As `on_nodes.advect`."""

    # The rest take `rates`, and all but the last give their result for some of the nodes or cells.

    @abstractmethod
    def gradients(self, values: Array) -> Array:
        """u_x, v_x, u_y and v_y, in true lengths."""

    @abstractmethod
    def crossings(self, values: Array) -> Array:
        """Cells per unit of time."""

    @abstractmethod
    def speeds(self, values: Array) -> Array:
        """In units of y."""

    @abstractmethod
    def some(self, values: Array) -> Array: ...

    @abstractmethod
    def across(self, values: Array) -> Array:
        """The differences between neighbours, of `some`."""

    @abstractmethod
    def ripples(self, change: Array) -> list[Array]:
        """Two measures, of which the second is far the larger only in noise."""

    @abstractmethod
    def smoothed(self, change: Array) -> Array:
        """Over neighbouring nodes, in place."""


class Structured(Grid):
    """With rows and columns."""

    rows: Array  # the file's, in the order of the nodes; a periodic grid ends with its first again
    columns: Array
    nodes: tuple[Array, Array]  # in inner coordinates, along x and y
    periodic: tuple[bool, bool]
    sizes: Array  # true lengths of the inner units, to broadcast to (y, x, 2)

    def _set_nodes(self, x: Array, y: Array, periodic: tuple[bool, bool]) -> None:
        self.nodes, self.periodic = (x, y), periodic
        self._axes = on_nodes.Axis(x, periodic[0]), on_nodes.Axis(y, periodic[1])

    @property
    def places(self) -> Array:  # type: ignore[override]
        return self.outer(np.dstack(np.meshgrid(*self.nodes)))

    @property
    def counts(self) -> list[int]:
        return [self.x.shape[-1], len(self.y)]

    @property
    def spacing(self) -> Array:
        return np.array([np.median(np.diff(nodes)) for nodes in self.nodes])

    def arranged(self, values: Array) -> Array:
        return values.take(self.rows, 0).take(self.columns, 1)

    def evenly(self) -> Draw:
        return self.beside(np.ones((len(self.rows), len(self.columns)), bool))

    def beside(self, nodes: Array) -> Draw:
        (x, y), scale = self.nodes, np.nan_to_num(self.sizes.prod(axis=-1))
        scale = np.broadcast_to(scale, (len(y), len(x)))
        cells = nodes[1:, 1:] | nodes[1:, :-1] | nodes[:-1, 1:] | nodes[:-1, :-1]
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
        on_nodes.advect(xy, beached, *self._axes, early, late, *step)

    def _sampled(self, values: Array) -> tuple[slice, ...]:
        return tuple(slice(0, -1, 1 + n // MOST_SAMPLED) for n in values.shape[:2])

    def gradients(self, values: Array) -> Array:
        sizes = np.broadcast_to(self.sizes, values.shape)
        rows, columns = self._sampled(values)
        whole, (x, y), size = values * sizes, self.nodes, sizes[rows, columns]
        ends = [(own, slice(1, None, own.step)) for own in (rows, columns)]
        a, b, c, d = (whole[row, column] for row in ends[0] for column in ends[1])
        across = (b - a + d - c) / (2 * np.diff(x)[:: columns.step] * size[..., 0])[..., None]
        up = (c - a + d - b) / (2 * np.diff(y)[:: rows.step, None] * size[..., 1])[..., None]
        return np.moveaxis(np.dstack([across, up]), -1, 0).reshape(4, -1)

    def crossings(self, values: Array) -> Array:
        x, y = map(np.gradient, self.nodes)
        cells = np.dstack(np.meshgrid(x, self.some(y)))
        return np.asarray(np.maximum(*np.abs(self.some(values) / cells).transpose(2, 0, 1)))

    def speeds(self, values: Array) -> Array:
        return np.asarray(np.linalg.norm(self.some(values) * self.some(self.sizes), axis=2))

    def some(self, values: Array) -> Array:
        return values[:: 1 + len(values) // MOST_SAMPLED]

    def across(self, values: Array) -> Array:
        return np.diff(values, axis=1)

    def ripples(self, change: Array) -> list[Array]:
        second = np.diff(self.some(change), 2, axis=1)
        return [second, self.across(second)]

    def smoothed(self, change: Array) -> Array:
        for lines in (change, change.swapaxes(0, 1)):
            lines[1:-1] += np.nan_to_num(np.diff(lines, 2, axis=0)) / 4
        return change


def periods_of(box: Box | None) -> tuple[float | None, float | None]:
    if box and isinstance(box.given[0], tuple):
        raise InputError("the box of a grid must be upright: (Lx, Ly), with None if open")
    return box.given if box else (None, None)


def require_latitudes(y: Array) -> None:
    if (np.abs(y) > 90).any():
        raise InputError("the latitudes pass 90; if they are not degrees, give lonlat=False")
