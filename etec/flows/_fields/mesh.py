"""Curvilinear grids, whose inner coordinates are the indices of their nodes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.fields.geometry import (
    RADIUS,
    as_local,
    cross,
    from_space,
    handedness,
    in_space,
    on_both_faces,
    sides_of,
    tangents,
)
from etec._io.fields.gridded import Gridded
from etec._kernel.boxes.box import Box, as_box
from etec.flows._fields import on_faces
from etec.flows._fields.grid import Structured, periods_of, require_latitudes

MOST_REPEATED = 4  # columns, as in a model's halo
NEWTON_STEPS = 30
MOST_HELD = 0.25  # of the time between levels, for which a C grid's fluxes are held steady


def _length(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)))


def _closed(points: Array, shift: Array | float) -> Array | None:
    """If the columns come round to the first moved by `shift`: their order, once round."""
    count, cell = points.shape[1], _length(points[:, 1] - points[:, 0])

    def is_near(column: int, reach: float) -> bool:
        cells = _length(points[:, column] - points[:, 0] - shift) / cell
        return bool(np.isfinite(cells).any() and np.nanmedian(cells) < reach)

    for distinct in range(max(count - MOST_REPEATED, 3), count + 1):
        if is_near(distinct, 0.05) if distinct < count else is_near(-1, 1.5):
            return np.asarray(np.append(np.arange(distinct), 0) + (count - distinct) // 2)
    return None


class Mesh(Structured):
    """With velocities on the nodes."""

    def __init__(self, field: Gridded, box: Box | None) -> None:
        self.lonlat, self.notes, self._along = field.lonlat, [], field.along_grid
        if min(field.x.shape) < 2:
            raise InputError("the grid needs at least 2 nodes each way")
        if field.lonlat:
            require_latitudes(field.y)
        points = in_space(field.x, field.y, field.lonlat)
        self._shifts, orders, periodic = np.zeros((2, points.shape[-1])), [], []
        for k, period in enumerate(periods_of(box)):
            lined = points.swapaxes(0, 1) if k else points
            if period:
                self._shifts[k, k] = period * np.sign(np.nanmean(lined[:, -1, k] - lined[:, 0, k]))
            order = _closed(lined, self._shifts[k])
            if period and order is None:
                raise InputError(
                    f"the box has a period of {period:g} in {'xy'[k]}, but the grid does not come "
                    f"round in that: it spans {np.ptp(points[..., k]):g}"
                )
            orders.append(np.arange(lined.shape[1]) if order is None else order)
            periodic.append(order is not None)
        self.columns, self.rows = orders
        self.points = self.arranged(points)
        self.points[:, -1] += self._shifts[0]
        self.points[-1] += self._shifts[1]
        self.x, self.y = from_space(self.points)
        x, y = (np.arange(len(order), dtype=float) for order in orders)
        self._set_nodes(x, y, (periodic[0], periodic[1]))
        self._cells, self.box = np.array([x[-1], y[-1]]), box and as_box(box.given, False)
        self._measure(*tangents(self.points))
        if field.lonlat:
            self._put_on_the_globe(self.points)
        if field.lonlat and self.box:
            self.notes.append(
                "A tracer that leaves the grid's first or last row, as over a pole or across the "
                "fold of a tripolar grid, ends and is replaced."
            )

    @property
    def spacing(self) -> Array:
        return self._narrowed(float(np.nanmedian(self.sizes)))

    def _signed_areas(self) -> Array:
        """Of the cells; NaN for one that is folded over, or lacks a corner."""
        across, up = np.diff(self.points, axis=1), np.diff(self.points, axis=0)
        sides = (across[1:] + across[:-1]) / 2, (up[:, 1:] + up[:, :-1]) / 2
        centres = self.points[:-1, :-1] + (sides[0] + sides[1]) / 2
        areas = cross(*(as_local(side, centres) for side in sides))
        usual = np.sign(np.nansum(np.sign(areas)))
        if not (areas * usual > 0).any():
            raise InputError("the grid's nodes do not span a surface")
        return np.where(areas * usual > 0, areas, np.nan)

    def _measure(self, across: Array, up: Array) -> None:
        bad = np.pad(np.isnan(self._signed_areas()), 1)
        bad = bad[1:, 1:] | bad[1:, :-1] | bad[:-1, 1:] | bad[:-1, :-1]
        self.sizes = np.where(bad[..., None], np.nan, np.dstack([_length(across), _length(up)]))
        area = np.where(bad, np.nan, cross(across, up))[..., None]
        first = across / self.sizes[..., :1] if self._along else np.array([1.0, 0])
        turn = handedness(up, across) if self._along else 1
        directions = first, first[..., ::-1] * (-turn, turn)
        self._per_unit = [np.dstack([cross(d, up), cross(across, d)]) / area for d in directions]

    def prepared(self, values: Array, factors: Array) -> Array:
        values = values * factors
        return np.asarray(values[..., :1] * self._per_unit[0] + values[..., 1:] * self._per_unit[1])

    def _placed(self, inner: Array) -> tuple[Array, Array, Array]:
        """Points in space, and their slopes along the indices. Beyond an edge its cell goes on."""
        laps = np.nan_to_num(np.floor(inner / self._cells)) * self.periodic
        inner = inner - laps * self._cells
        cell = np.clip(np.nan_to_num(inner), 0, self._cells - 1).astype(np.intp)
        a, b = (inner - cell)[..., :1], (inner - cell)[..., 1:]
        flat, width = self.points.reshape(-1, self.points.shape[-1]), len(self.columns)
        first = cell[..., 1] * width + cell[..., 0]
        p, q, r, s = (flat.take(first + k, axis=0) for k in (0, 1, width, width + 1))
        twist = p - q - r + s
        across = q - p + b * twist
        return p + b * (r - p) + a * across + laps @ self._shifts, across, r - p + a * twist

    def outer(self, inner: Array) -> Array:
        return np.stack(from_space(self._placed(inner)[0]), axis=-1)

    def apart(self, inner: Array) -> Array:
        return self._placed(inner)[0] if self.lonlat else super().apart(inner)

    @cached_property
    def _centres(self) -> tuple[Any, Array]:
        from scipy.spatial import cKDTree

        inner = np.argwhere(np.isfinite(self._signed_areas()))[:, ::-1] + 0.5
        return cKDTree(self._placed(inner)[0], balanced_tree=False), inner

    @np.errstate(all="ignore")
    def inner(self, xy: Array) -> Array:
        """By Newton's method, from the nearest cell. NaN if that finds no such place."""
        known, found = np.isfinite(xy).all(axis=1), np.full(xy.shape, np.nan)
        wanted, (tree, centres) = in_space(xy[known, 0], xy[known, 1], self.lonlat), self._centres
        laps = np.zeros((len(wanted), 2))
        if self._shifts.any():
            periods, middle = self._shifts.diagonal(), (tree.mins + tree.maxes) / 2
            laps = np.where(periods != 0, np.rint((wanted - middle) / periods), 0)
        inner = centres[tree.query(wanted - laps @ self._shifts)[1]] + laps * self._cells
        for _ in range(NEWTON_STEPS):
            point, across, up = self._placed(inner)
            miss, across, up = (as_local(v, wanted) for v in (wanted - point, across, up))
            step = np.stack([cross(miss, up), cross(across, miss)], 1) / cross(across, up)[:, None]
            inner += np.clip(step, -1, 1)
            if not (np.abs(step) > 1e-10).any():
                break
        is_found = (np.abs(step) < 1e-6).all(axis=1)
        if self.lonlat:  # and not the antipode
            is_found &= _length(wanted - point) < RADIUS
        # Rounded, so that a point on the edge is not just beyond it.
        found[known] = np.where(is_found[:, None], inner.round(9), np.nan)
        return found


class CGrid(Mesh):
    """The nodes are corners, and levels hold the fluxes through the left and the lower faces."""

    on_faces = True

    def _measure(self, across: Array, up: Array) -> None:
        areas = np.pad(np.abs(self._signed_areas()), (0, 1), "edge")
        self.dry_cells, self._inverse_areas = np.isnan(areas), np.nan_to_num(1 / areas)
        sides = [_length(np.diff(self.points, axis=k)) for k in (0, 1)]
        sides = [np.pad(side, [(0, 1 - k), (0, k)], "edge") for k, side in enumerate(sides)]
        self.sizes = areas[..., None] / np.dstack(sides)
        self._lengths = np.dstack(sides)
        if not self._along:
            left, lower = sides_of(self.points)
            self._sides = handedness(left, lower) * np.array([left, lower])

    def prepared(self, values: Array, factors: Array) -> Array:
        values = values * factors
        if self._along:
            return np.asarray(values * self._lengths)
        (left, lower), (at_left, at_lower) = self._sides, on_both_faces(*np.moveaxis(values, 2, 0))
        return np.dstack([cross(at_left, left), cross(lower, at_lower)])

    def rates(self, level: Array) -> Array:
        return np.asarray(level * self._inverse_areas[..., None])

    def continuous(self, level: Array) -> Array:
        """Rates on the corners, for gradients. Paths by the faces alone have all their shear in
        jumps from cell to cell, which a short step misses and a crossing overstates."""
        areas, found = self._inverse_areas[:-1, :-1], []
        for k in (0, 1):  # with the axis across the faces last
            fluxes, cells = (a.T if k else a for a in (level[..., k], areas))
            is_open = ~np.isnan(fluxes[:-1])
            is_wet = is_open[:, 1:] | is_open[:, :-1]
            others = np.isnan((level[..., 1 - k].T if k else level[..., 1 - k])[:, :-1])
            is_wet |= ~(others[1:] & others[:-1])
            mode: Any = "wrap" if self.periodic[k] else "edge"
            cells = np.pad(np.where(is_wet, cells, np.nan), ((0, 0), (1, 1)), mode)
            # A wall has no flux, and a face within the land has no say.
            rates = np.nan_to_num(fluxes[:-1]) * _between(cells.T).T
            is_wall = np.pad(~is_open & ~np.isnan(rates), ((1, 1), (0, 0)))
            if self.periodic[1 - k]:
                rates, is_wall[[0, -1]] = np.pad(rates, ((1, 1), (0, 0)), "wrap"), is_wall[[-2, 1]]
            else:
                rates = np.pad(rates, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
            rates = np.where(is_wall[1:] | is_wall[:-1], 0, _between(rates))
            found.append(rates.T if k else rates)
        return np.ascontiguousarray(np.dstack(found))

    def advect(self, xy: Array, beached: Array, early: Array, late: Array, *step: Any) -> None:
        later, rate, duration, longest, in_trios = step
        if in_trios:  # whose levels are `continuous`
            return super().advect(xy, beached, early, late, *step)
        longest = min(longest / 4, MOST_HELD / rate if rate else np.inf)
        grid = self._inverse_areas, self.periodic
        on_faces.advect(xy, beached, *grid, early, late, later, rate, duration, longest)


def _between(values: Array) -> Array:
    """The mean of each row and the next, or whichever of them is known."""
    return np.asarray((np.fmin(values[1:], values[:-1]) + np.fmax(values[1:], values[:-1])) / 2)
