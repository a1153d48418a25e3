"""The kernel's arrays as plain data: built, grown and renumbered here.

`_types.pxd` gives the meaning of each column.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from etec import _layout

Array = NDArray[Any]

NONE = -1
FRAME = 3
ORIGIN, NEXT, FACE, MARK = range(4)  # columns of `halves`
EDGE, FIRST, LAST, WATCHED = range(4)  # columns of `points`
COUNT_NAMES = ("core", "outer", "combined", "births", "deaths", "collisions")
LAST_KEY = 2**60  # data points have smaller keys, drawn curves and the frame larger ones
FRAME_KEYS = 2**61 + np.arange(FRAME, dtype=np.int64)
LARGEST_COORDINATE = 1e306  # the frame must fit round the data
MOST_POINTS = 2**27  # half-edges and their labels are numbered in 32 bits

CACHE_LINE = 64

VACANT_HALF = (0, NONE, NONE, 0)
IDLE_CELL = (0, 1, 2, NONE)
VACANT_POINT = (NONE, NONE, NONE, 0)


@dataclass
class MeshState:
    """Everything that decides how a run goes on. With V vertex slots and L limbs:"""

    halves: Array  # (6V, 4) int32
    cells: Array  # (3V, 4) int32: three corners and a half-edge
    points: Array  # (V, 4) int32
    positions: Array  # (V, 2) float64
    keys: Array  # (V,) int64
    weights: Array  # (3V, L) uint64
    wraps: Array  # (V, L) uint64
    total: Array  # (L,) uint64
    vacancies: Array  # (K, 6) int32: a vertex, two faces and three edges
    tracks: Array  # int64, rising: the tracks present
    vertices: Array  # int32: the vertex of each of them
    box: Array  # centre x, centre y, radius
    next_key: int
    counts: Array  # int64, in the order of COUNT_NAMES

    def copy(self) -> MeshState:
        arrays = [f.name for f in fields(self) if f.name != "next_key"]
        return replace(self, **{name: getattr(self, name).copy() for name in arrays})

    @property
    def ends(self) -> Array:
        """The two vertices of each edge slot."""
        return self.halves[:, ORIGIN].reshape(-1, 2)

    @property
    def faces(self) -> Array:
        return np.ascontiguousarray(self.cells.compress(self.cells[:, 3] != NONE, axis=0)[:, :3])

    def working_arrays(self) -> dict[str, Array]:
        arrays = _allocate(*self.wraps.shape)
        for name in ("halves", "cells", "points", "keys", "weights", "wraps", "total"):
            arrays[name][...] = getattr(self, name)
        arrays["paths"].view(np.complex128)[...] = np.ascontiguousarray(self.positions).view(
            np.complex128
        )
        return arrays


def as_integers(rows: Array) -> list[int]:
    """Rows of limbs, lowest first, as Python ints."""
    if rows.shape[1] == 1:
        return list(rows[:, 0].tolist())
    raw, width = rows.astype("<u8").tobytes(), 8 * rows.shape[1]
    return [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)]


def _filled(rows: int, row: tuple[int, ...]) -> Array:
    return np.repeat(np.array([row], np.int32), rows, axis=0)


def aligned_zeros(size: int) -> Array:
    """Bytes that start on a cache line."""
    block = np.empty(size + CACHE_LINE, np.uint8)
    start = -block.__array_interface__["data"][0] % CACHE_LINE
    block = block[start : start + size]
    block.fill(0)
    return block


def _allocate(capacity: int, limbs: int) -> dict[str, Array]:
    """Zeroed working arrays, on cache lines of one block, which huge pages can then cover."""
    layout = {
        "halves": (6 * capacity, 4, np.int32),
        "cells": (3 * capacity, 4, np.int32),
        "points": (capacity, 4, np.int32),
        "paths": (capacity, 4, np.float64),
        "rough": (capacity, 4, np.float32),
        "keys": (capacity, 1, np.int64),
        "rows": (capacity, 1, np.int32),
        "weights": (3 * capacity, limbs, np.uint64),
        "wraps": (capacity, limbs, np.uint64),
        "total": (2, limbs, np.uint64),
    }
    sizes = [rows * width * np.dtype(kind).itemsize for rows, width, kind in layout.values()]
    block, arrays, start = aligned_zeros(sum(sizes) + CACHE_LINE * len(sizes)), {}, 0
    for (name, (rows, width, kind)), size in zip(layout.items(), sizes, strict=True):
        start += -start % CACHE_LINE
        shape = (rows,) if name in ("keys", "rows") else (rows, width)
        arrays[name] = block[start : start + size].view(kind).reshape(shape)
        start += size
    arrays["rows"].fill(NONE)
    return arrays


def grown(old: dict[str, Array], capacity: int, limbs: int) -> dict[str, Array]:
    """Working arrays with room for more vertices, or for larger weights."""
    if capacity > MOST_POINTS:
        raise MemoryError(f"etec holds at most {MOST_POINTS} points at once")
    new = _allocate(capacity, limbs)
    for name, values in old.items():
        new[name][tuple(slice(size) for size in values.shape)] = values
    for name, row in (("halves", VACANT_HALF), ("cells", IDLE_CELL), ("points", VACANT_POINT)):
        new[name][len(old[name]) :] = row
    return new


def _unlinked(positions: Array, keys: Array, box: Any, limbs: int = 1) -> MeshState:
    size = len(keys)
    return MeshState(
        halves=_filled(6 * size, VACANT_HALF),
        cells=_filled(3 * size, IDLE_CELL),
        points=_filled(size, VACANT_POINT),
        positions=positions,
        keys=keys,
        weights=np.zeros((3 * size, limbs), np.uint64),
        wraps=np.zeros((size, limbs), np.uint64),
        total=np.zeros(limbs, np.uint64),
        vacancies=np.empty((0, 6), np.int32),
        tracks=np.empty(0, np.int64),
        vertices=np.empty(0, np.int32),
        box=np.array(box),
        next_key=0,
        counts=np.zeros(len(COUNT_NAMES), np.int64),
    )


def from_triangles(
    positions: Array, keys: Array, triangles: Any, neighbours: Any, box: Any
) -> MeshState | None:
    """A mesh with no band and no tracks, or None if the triangles do not fit together.

    The first three positions are the frame's; `keys` leaves them out.
    """
    triangles, neighbours = (np.ascontiguousarray(a, np.int32) for a in (triangles, neighbours))
    if len(triangles) != 2 * len(positions) - 5 or triangles.max() >= len(positions):
        return None
    state = _unlinked(positions, np.concatenate([FRAME_KEYS, keys]), box)
    fits = _layout.link_triangles(triangles, neighbours, state.halves, state.cells, state.points)
    return state if fits and (state.points[:, EDGE] != NONE).all() else None


def _spread_bits(values: Array) -> Array:
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        values = (values | values << shift) & mask
    return values


def curve_rank(xy: Array) -> Array:
    """Each point's place along a Z-shaped space-filling curve."""
    x, y = xy[:, 0] - xy[:, 0].min(), xy[:, 1] - xy[:, 1].min()
    extent = max(x.max(), y.max()) or 1.0
    columns = [_spread_bits((axis / extent * 32767).astype(np.int32)) for axis in (x, y)]
    rank: Array = columns[0] | columns[1] << 1
    return rank


def renumbered(old: MeshState) -> MeshState:
    """The same mesh without its vacancies, and with near things near in memory."""
    positions = np.ascontiguousarray(old.positions)
    # One sort of packed words is stable, and several times quicker than argsort.
    packed = curve_rank(positions.take(old.vertices, axis=0)).astype(np.int64) << 32 | old.vertices
    packed.sort()
    order = np.concatenate([np.arange(FRAME), packed]).astype(np.int32)
    new = _unlinked(positions.take(order, axis=0), old.keys.take(order), old.box, len(old.total))
    new_edge = _layout.renumber(old, new, order)
    # Vacant edges all land in the last slot, which stays vacant; their weights are 0.
    source = np.full(len(new.weights), np.argmin(new_edge))
    source[new_edge] = np.arange(len(new_edge))
    new.weights, new.wraps = old.weights.take(source, axis=0), old.wraps.take(order, axis=0)
    return replace(
        new, total=old.total, tracks=old.tracks, next_key=old.next_key, counts=old.counts
    )
