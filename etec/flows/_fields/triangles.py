"""An unstructured mesh. On the globe, its inner coordinates are those of a stereographic map."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.geometry import RADIUS, as_local, cross, from_space, in_space
from etec._io.fields.gridded import Gridded
from etec._kernel.boxes.box import Box
from etec._tracks.projections import Projection
from etec.flows._fields import on_triangles
from etec.flows._fields.faces_to_nodes import FacesToNodes
from etec.flows._fields.grid import Draw, Grid, require_latitudes
from etec.flows._fields.triangulation import locator_of, table_of, triangles_of

MOST_SAMPLED = 100_000  # triangles


class Chart:
    """Stereographic about a point of the globe, in degrees of arc there. It keeps angles."""

    def __init__(self, lon: float, lat: float) -> None:
        middle = in_space(np.array(lon), np.array(lat), True) / RADIUS
        east = np.array([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0])
        self._axes = np.array([east, np.cross(middle, east), middle])

    def flat(self, lonlat: Array) -> Array:
        points = np.einsum("...i,ji", in_space(lonlat[..., 0], lonlat[..., 1], True), self._axes)
        return np.asarray(2 * points[..., :2] / (1 + points[..., 2:] / RADIUS))

    def in_space(self, flat: Array) -> Array:
        squares = ((flat / (2 * RADIUS)) ** 2).sum(axis=-1, keepdims=True)
        points = np.concatenate([flat, RADIUS * (1 - squares)], axis=-1) / (1 + squares)
        return np.asarray(np.einsum("...j,ji", points, self._axes))

    def eastward(self, lonlat: Array) -> Array:
        """What a unit step to the east becomes, as a complex number."""
        lon, points = np.radians(lonlat[:, 0]), in_space(lonlat[:, 0], lonlat[:, 1], True) / RADIUS
        east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1) @ self._axes.T
        points = points @ self._axes.T
        rise = 1 + points[:, 2:]
        return np.asarray(2 * (east[:, :2] - points[:, :2] * east[:, 2:] / rise) / rise @ (1, 1j))


class Triangles(Grid):
    """A level is one row: u and v of each node, and then NaN for each dry triangle, two by two."""

    def __init__(self, field: Gridded, box: Box | None, middle: Projection | None = None) -> None:
        assert field.cells is not None
        if box:
            raise InputError("an unstructured mesh ends at its outline, so it takes no box")
        self.x, self.y, self.lonlat, self.notes = field.x, field.y, field.lonlat, []
        self._chart, self._on_cells, self._cells = None, field.on_faces, field.cells
        self.places = nodes = np.stack([field.x, field.y], axis=1).astype(float)
        if field.lonlat:
            require_latitudes(field.y)
            self._put_on_the_globe(in_space(field.x, field.y, True))
            middle = middle or self.projection or Projection(0, 90)
            self._chart = Chart(middle.lon, middle.lat)
            nodes = self._chart.flat(self.places)
        self._nodes = nodes
        self._cut(*triangles_of(nodes, field.cells))
        self._table = table_of(nodes, self._triangles)
        self._locator = locator_of(nodes, self._table)
        self._eastward = self._chart.eastward(self.places) if self._chart else np.ones(1)
        self._sampled = np.s_[:: 1 + len(self._triangles) // MOST_SAMPLED]

    def _cut(self, triangles: Array, owners: Array) -> None:
        """Leaves out those with no area, and one that holds the far pole of the chart."""
        flat = self._nodes[triangles]
        areas = cross(flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0]) / 2
        kept = areas > 0
        if self._chart:
            points = self._chart.in_space(flat)
            sides = as_local(points[:, 1:] - points[:, :1], points[:, :1])
            kept &= (areas := cross(sides[:, 0], sides[:, 1]) / 2) > 0
        if not kept.any():
            raise InputError("the mesh's cells do not span a surface")
        self._triangles, self._owners, self._areas = triangles[kept], owners[kept], areas[kept]

    @property
    def counts(self) -> list[int]:
        return [len(self.x)]

    @property
    def spacing(self) -> Array:
        return self._narrowed(float(np.median(np.sqrt(2 * self._areas))))

    def inner(self, xy: Array) -> Array:
        return self._chart.flat(xy) if self._chart else xy

    def outer(self, inner: Array) -> Array:
        return np.stack(from_space(self.apart(inner)), axis=-1) if self._chart else inner

    def apart(self, inner: Array) -> Array:
        return self._chart.in_space(inner) if self._chart else inner

    def arranged(self, values: Array) -> Array:
        return values

    @cached_property
    def _from_cells(self) -> Callable[[Array], Array]:
        count = len(self._cells)
        totals = np.bincount(self._owners, self._areas, count)
        middles = (self._nodes[self._triangles].mean(axis=1) * self._areas[:, None]).T
        centres = np.stack([np.bincount(self._owners, c, count) / totals for c in middles], axis=1)
        to_nodes = FacesToNodes(self._nodes, self._table, self._owners, centres)
        eastward = self._chart.eastward(self.outer(centres)) if self._chart else 1
        return lambda velocities: to_nodes(velocities * eastward)

    @np.errstate(all="ignore")
    def prepared(self, values: Array, factors: Array) -> Array:
        given, count = (values[0] * factors).view(complex)[:, 0], len(self.x)
        if self._on_cells:
            velocities, is_dry = self._from_cells(given), np.isnan(given)[self._owners]
        else:
            velocities = given[:count] * self._eastward
            is_dry = np.isnan(given[count:])[self._owners] if len(given) > count else False
        if (absent := np.isnan(velocities)).any():
            is_dry = is_dry | absent[self._triangles].any(axis=1)
        level = np.full(2 * count + len(self._owners) + len(self._owners) % 2, np.nan)
        level[: 2 * count] = velocities.view(float)
        level[2 * count :][: len(self._owners)] = np.where(is_dry, np.nan, 0)
        return level.reshape(1, -1, 2)

    def rates(self, level: Array) -> Array:
        return level[:, : len(self.x)]

    def dry_triangles(self, level: Array) -> Array:
        return np.asarray(np.isnan(level.ravel()[2 * len(self.x) :][: len(self._owners)]))

    def amid(self, marked: Array) -> Array:
        """Of the values that the file gives: the marked ones with no unmarked node beside them."""
        if self._on_cells:
            return marked
        found = marked & (np.arange(marked.shape[1]) < len(self.x))
        found[0, self._triangles[~marked[0, self._triangles].all(axis=1)]] = False
        return np.asarray(found)

    def find(self, inner: Array) -> Array:
        return self._locator.find(np.ascontiguousarray(inner))

    def evenly(self) -> Draw:
        return self.beside(np.ones(len(self.x), bool))

    def beside(self, nodes: Array) -> Draw:
        is_near = nodes[self._triangles].any(axis=1)
        corners, areas = self._nodes[self._triangles[is_near]], np.cumsum(self._areas[is_near])

        def draw(count: int, rng: np.random.Generator) -> Array:
            chosen = areas.searchsorted(rng.random(count) * areas[-1])
            first, second, third = corners[chosen].swapaxes(0, 1)
            shares = rng.random((2, count, 1))
            a, b = np.where(shares.sum(axis=0) > 1, 1 - shares, shares)
            return np.asarray(first + a * (second - first) + b * (third - first))

        return draw

    def _at_corners(self, values: Array) -> Array:
        return np.asarray(values[0, self._triangles[self._sampled]])

    def gradients(self, values: Array) -> Array:
        steps = (corners := self._at_corners(values))[:, 1:] - corners[:, :1]
        to_weights = self._table["to_weights"][self._sampled].reshape(-1, 2, 2)
        return np.asarray(np.einsum("tkd,tkc->dct", to_weights, steps).reshape(4, -1))

    def crossings(self, values: Array) -> Array:
        speeds = np.abs(self._at_corners(values).mean(axis=1)).max(axis=1)
        return np.asarray(speeds * self._table["inverse_size"][self._sampled])

    def speeds(self, values: Array) -> Array:
        return np.asarray(np.linalg.norm(values[0], axis=1) / np.abs(self._eastward))

    def some(self, values: Array) -> Array:
        return values

    def across(self, values: Array) -> Array:
        return np.diff(self._at_corners(values), axis=1)

    def ripples(self, change: Array) -> list[Array]:
        """Higher differences on an uneven mesh would look like noise in any flow."""
        return [change, 2 * self.across(change)]

    def smoothed(self, change: Array) -> Array:
        means = change[0, self._triangles].mean(axis=1).repeat(3, axis=0)
        is_wet, count = ~np.isnan(means[:, 0]), len(self.x)
        nodes = self._triangles.ravel()[is_wet]
        with np.errstate(all="ignore"):
            for k, values in enumerate(means[is_wet].T):
                sums, counts = (np.bincount(nodes, each, count) for each in (values, None))
                change[0, :count, k] = sums / counts
        return change

    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        on_triangles.advect(xy, beached, self._locator, early.ravel(), late.ravel(), *step[:4])
