"""A grid's time levels, read a few at once and made ready for the kernel."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import Finding, rules
from etec._io.fields.gridded import KEPT_NODES, Gridded
from etec.flows._fields.cubic import cubic_on
from etec.flows._fields.grid import Grid
from etec.flows._fields.land import land_of, read_levels
from etec.flows._fields.mesh import CGrid

BATCH_NODES = 2**18
MOST_IN_BATCH = 32
SMALL_HOLE = 9  # nodes
MOST_EMPTY = 3  # levels in a row


class EmptyLevelError(InputError):
    pass


def _is_empty(level: Array) -> bool:
    return bool(np.isnan(level.flat[0]) and np.isnan(level).all())


class Levels:
    """Each is (y, x, 2), as the grid prepares it, with NaN where there are no data."""

    def __init__(
        self, field: Gridded, grid: Grid, times: Array, factors: Array, is_cubic: bool
    ) -> None:
        self._field, self.grid, self.times, self._factors = field, grid, times, factors
        self.land, self._cubic = land_of(field, grid), cubic_on(grid) if is_cubic else None
        shut = self.land.shut.reshape(*self.land.dry.shape, -1)
        self._shut = np.flatnonzero(np.broadcast_to(shut, (*self.land.dry.shape, 2)))
        self._keeps_all = len(times) * field.nodes <= KEPT_NODES
        self._held: dict[int, Array | None] = {}  # None if it has no data
        self._derived: dict[int, Array] = {}
        self._filled: dict[int, int] = {}  # nodes, by level
        self._bridged: set[int] = set()
        self._land_moves = False

    def __getitem__(self, level: int) -> Array:
        held, level = self._held, level % len(self.times)
        if level not in held:
            size = min(max(BATCH_NODES // self.land.dry.size, 1), MOST_IN_BATCH)
            # A level that is asked for out of turn is read alone.
            start, stop = level, level + 1
            if level - 1 in held:
                stop = min(level + size, len(self.times))
                stop = next((k for k in range(level, stop) if k in held), stop)
            elif level + 1 in held:
                start = max(stop - size, 0)
            if not self._keeps_all:
                held = {k: values for k, values in held.items() if abs(k - level) <= 2}
            read = enumerate(self._read(start, stop), start)
            held = self._held = held | {k: None if _is_empty(own) else own for k, own in read}
        if (values := held[level]) is None:
            values = held[level] = self._bridge(level)
        return values

    def _read(self, start: int, stop: int) -> list[Array]:
        found, land = [], self.land
        for level, values in enumerate(read_levels(self._field, start, stop), start):
            values = np.ascontiguousarray(self.grid.arranged(values))
            if land.zeros.any():
                self._land_moves |= bool((np.abs(values[land.zeros]) > 0).any())
            values.ravel()[self._shut] = np.nan
            if land.has_dropouts and (holes := np.isnan(values[..., 0]) & ~land.dry).any():
                self._filled[level] = _fill_small_holes(values, holes, land.dry)
            found.append(self.grid.prepared(values, self._factors))
        return found

    def wet(self, level: int) -> Array:
        """The nodes that have data at this level."""
        found = ~np.isnan(self.grid.rates(self[level])).all(axis=2)
        return np.asarray(found & ~self.land.dry if self.grid.on_faces else found)

    def for_kernel(self, level: int, for_gradients: bool) -> Array:
        derive = self._cubic or (self.grid.in_space if self.grid.is_in_space else None)
        if for_gradients and isinstance(self.grid, CGrid):
            derive = self.grid.continuous
        if derive is None:
            return self[level]
        if level not in (held := self._derived):
            near = {k: values for k, values in held.items() if abs(k - level) <= 1}
            held = self._derived = near | {level: derive(self[level])}
        return held[level]

    def _bridge(self, level: int) -> Array:
        ends = []
        for way in (-1, 1):
            near = (
                k for n in range(1, MOST_EMPTY + 1) if 0 <= (k := level + way * n) < len(self.times)
            )
            found = ((self.times[k], self._read(k, k + 1)[0]) for k in near)
            ends += next(([end] for end in found if not _is_empty(end[1])), [])
        if not ends or (len(ends) < 2 and MOST_EMPTY <= level < len(self.times) - MOST_EMPTY):
            raise EmptyLevelError(
                f"the field has no data at t = {self.times[level]:g}, nor close enough on both "
                "sides to bridge it; choose another span or layer"
            )
        self._bridged.add(level)
        (before, early), (after, late) = ends[0], ends[-1]
        share = (self.times[level] - before) / (after - before) if ends[1:] else 0
        return np.asarray(early + share * (late - early))

    def findings(self) -> list[Finding]:
        """Of the levels read so far."""
        notes = []
        if filled := [count for count in self._filled.values() if count]:
            notes.append(
                f"Filled holes of up to {SMALL_HOLE} nodes from their edges: {sum(filled)} nodes "
                f"in {count_of(len(filled), 'time level')}."
            )
        if self._bridged:
            notes.append(f"Bridged {count_of(len(self._bridged), 'time level')} with no data.")
        return [rules.note("reading", note) for note in notes] + [
            rules.land_moves()
        ] * self._land_moves


class _Altered(Levels):
    def __init__(self, levels: Levels) -> None:
        vars(self).update(vars(levels), _held={}, _derived={}, _filled={}, _bridged=set())
        self._raw, self._keeps_all = levels, False

    def _read(self, start: int, stop: int) -> list[Array]:
        pairs = ((self._raw[level], self._altered(level)) for level in range(start, stop))
        return [np.ascontiguousarray(np.where(np.isnan(new), own, new)) for own, new in pairs]

    def _altered(self, level: int) -> Array:
        raise NotImplementedError


class ThinnedLevels(_Altered):
    """As if every other one were missing."""

    def _altered(self, level: int) -> Array:
        if level % 2 == 0 or level == len(self.times) - 1:
            return self._raw[level]
        before, now, after = self.times[level - 1 : level + 2]
        early, late = self._raw[level - 1], self._raw[level + 1]
        return np.asarray(early + float((now - before) / (after - before)) * (late - early))


class SmoothedLevels(_Altered):
    """Only their departure from a steady field is, since noise that never changes mixes nothing."""

    @cached_property
    def _steady(self) -> Array:
        samples = np.linspace(0, len(self.times) - 1, 8, dtype=int).tolist()
        return np.asarray(np.mean([self._raw[k] for k in samples], axis=0))

    def _altered(self, level: int) -> Array:
        return np.asarray(self._steady + self.grid.smoothed(self._raw[level] - self._steady))


@np.errstate(invalid="ignore")  # the middle of a hole has no known neighbour at first
def _fill_small_holes(values: Array, holes: Array, land: Array) -> int:
    """Each node takes the mean of its known neighbours, until that settles."""
    from scipy import ndimage

    labels = ndimage.label(absent := holes | land)[0]
    sizes = np.bincount(labels.ravel())
    sizes[labels[land]] = SMALL_HOLE + 1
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
