"""A grid's time levels, read a few at once and made ready for the kernel."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._io.fields.gridded import Gridded
from etec._io.fields.units import METRES_PER_DEGREE
from etec._kernel.boxes.box import Box
from etec._tracks.validate import as_doubles

BATCH_NODES = 2**18
MOST_IN_BATCH = 32
SMALL_HOLE = 9  # nodes
MOST_EMPTY = 3  # levels in a row
FILLS = (-999.0, -9999.0, -32767.0, 9999.0)  # as both u and v
POLAR = 89.9  # degrees


class Line:
    """The nodes of one axis, rising. If it is periodic they end with the first again."""

    def __init__(self, nodes: Array, name: str, period: float | None, is_longitude: bool) -> None:
        nodes = as_doubles(nodes, name)
        if nodes.ndim != 1 or len(nodes) < 2 or not np.isfinite(nodes).all():
            raise InputError(f"{name} must be a vector of at least 2 finite values")
        if is_longitude and not _is_monotonic(nodes):
            nodes = np.unwrap(nodes, period=360)
        if not _is_monotonic(nodes):
            raise InputError(f"{name} must rise or fall all the way")
        self.order = np.argsort(nodes)
        nodes, widest = nodes[self.order], np.abs(np.diff(nodes)).max()
        if is_longitude and nodes[-1] - nodes[0] > 360 - 1.5 * widest:
            period = 360.0
        if period is not None:
            if not (is_longitude or -0.01 < (period - np.ptp(nodes)) / widest < 2):
                raise InputError(
                    f"the box has a period of {period:g} in {name}, but the grid spans "
                    f"{np.ptp(nodes):g} in steps of {widest:g}"
                )
            distinct = nodes < nodes[0] + period - 0.01 * widest
            nodes = np.append(nodes[distinct], nodes[0] + period)
            self.order = np.append(self.order[distinct], self.order[0])
        self.nodes, self.period = nodes, period


def _is_monotonic(nodes: Array) -> bool:
    return bool(abs(np.sign(np.diff(nodes)).sum()) == len(nodes) - 1)


class Levels:
    """Each is (y, x, 2), in grid units per unit of time, with NaN where there are no data."""

    def __init__(self, field: Gridded, times: Array, factors: Array, box: Box | None) -> None:
        periods = box.given if box else (None, None)
        if isinstance(periods[0], tuple):
            raise InputError("the box of a grid must be upright: (Lx, Ly), with None if open")
        self.x = Line(field.x, "x", periods[0], field.lonlat)
        self.y = Line(field.y, "y", periods[1], False)
        self._field, self.times, self._factors = field, times, factors
        self.widths = np.ones((len(self.y.nodes), 1))  # of a unit of x, in units of y
        if field.lonlat:
            if np.abs(self.y.nodes).max() > 90:
                raise InputError(
                    "the latitudes pass 90; if they are not degrees, give lonlat=False"
                )
            self.widths = np.cos(np.radians(self.y.nodes))[:, None]
            self.widths[np.abs(self.y.nodes) > POLAR] = np.nan
            scale = np.dstack([self.widths, np.ones_like(self.widths)]) * METRES_PER_DEGREE
            self._factors = factors / scale
        self._held: dict[int, Array] = {}
        self._filled: dict[int, int] = {}  # nodes, by level
        self._bridged: set[int] = set()

    def __getitem__(self, level: int) -> Array:
        held = self._held
        if level not in held:
            size = min(
                max(BATCH_NODES // (len(self.x.nodes) * len(self.y.nodes)), 1), MOST_IN_BATCH
            )
            # A level that is asked for out of turn is read alone.
            stop = min(level + (size if level - 1 in held else 1), len(self.times))
            near = {k: values for k, values in held.items() if abs(k - level) <= 2}
            held = self._held = near | dict(enumerate(self._read(level, stop), level))
        if np.isnan(held[level].flat[0]) and np.isnan(held[level]).all():
            held[level] = self._bridge(level)
        return held[level]

    def _read(self, start: int, stop: int) -> list[Array]:
        found = []
        for level, (u, v) in enumerate(zip(*self._field.levels(start, stop), strict=True), start):
            u, v = (np.ma.filled(np.ma.asarray(c, float), np.nan) for c in (u, v))
            with np.errstate(all="ignore"):
                absent = ~(np.abs(u) + np.abs(v) < 1e19)
                if (same := u == v).any():
                    absent[same] |= np.isin(u[same], FILLS)
                values: Array = np.dstack([u, v])
                if absent.any():
                    values[absent] = np.nan
                    self._filled[level] = _fill_small_holes(values, absent)
                values = values.take(self.y.order, 0).take(self.x.order, 1) * self._factors
            values[np.isnan(self.widths[:, 0])] = np.nan
            found.append(values)
        return found

    def _bridge(self, level: int) -> Array:
        ends = []
        for way in (-1, 1):
            near = (
                k for n in range(1, MOST_EMPTY + 1) if 0 <= (k := level + way * n) < len(self.times)
            )
            found = ((self.times[k], self._read(k, k + 1)[0]) for k in near)
            ends += next(([end] for end in found if not np.isnan(end[1]).all()), [])
        if not ends or (len(ends) < 2 and MOST_EMPTY <= level < len(self.times) - MOST_EMPTY):
            raise InputError(
                f"the field has no data at t = {self.times[level]:g}, nor close enough on both "
                "sides to bridge it; choose another span or layer"
            )
        self._bridged.add(level)
        (before, early), (after, late) = ends[0], ends[-1]
        share = (self.times[level] - before) / (after - before) if ends[1:] else 0
        return np.asarray(early + share * (late - early))

    def notes(self) -> list[str]:
        """Of the levels read so far."""
        notes = []
        if filled := [count for count in self._filled.values() if count]:
            notes.append(
                f"Filled holes of up to {SMALL_HOLE} nodes from their edges: {sum(filled)} nodes "
                f"in {count_of(len(filled), 'time level')}."
            )
        if self._bridged:
            notes.append(f"Bridged {count_of(len(self._bridged), 'time level')} with no data.")
        return notes


def _fill_small_holes(values: Array, absent: Array) -> int:
    """Each node takes the mean of its known neighbours, until that settles."""
    from scipy import ndimage

    labels = ndimage.label(absent)[0]
    sizes = np.bincount(labels.ravel())
    if not sizes[0]:
        return 0
    rows, columns = np.nonzero(absent & (sizes <= SMALL_HOLE)[labels])
    height, width = absent.shape
    ring_rows = np.clip(rows + np.array([[0], [1], [0], [-1]]), 0, height - 1)
    ring_columns = np.clip(columns + np.array([[1], [0], [-1], [0]]), 0, width - 1)
    for _ in range(2 * SMALL_HOLE if len(rows) else 0):
        ring = values[ring_rows, ring_columns]
        values[rows, columns] = np.nansum(ring, axis=0) / np.count_nonzero(~np.isnan(ring), axis=0)
    return len(rows)
