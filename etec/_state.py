"""The kernel's arrays as plain data: built, grown and renumbered here.

`_types.pxd` gives the meaning of each column.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
        return self.cells[self.cells[:, 3] != NONE, :3]

    def working_arrays(self) -> dict[str, Array]:
        size = len(self.keys)
        kept = ("halves", "cells", "points", "keys", "weights", "wraps")
        return {
            **{name: np.ascontiguousarray(getattr(self, name)) for name in kept},
            "paths": np.hstack([self.positions, self.positions]),
            "rough": np.zeros((size, 4), np.float32),
            "rows": np.full(size, NONE, np.int32),
            "total": np.stack([self.total, self.total]),
        }


def as_integers(rows: Array) -> list[int]:
    """Rows of limbs, lowest first, as Python ints."""
    if rows.shape[1] == 1:
        return list(rows[:, 0].tolist())
    raw, width = rows.astype("<u8").tobytes(), 8 * rows.shape[1]
    return [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)]


def _filled(rows: int, row: tuple[int, ...]) -> Array:
    return np.tile(np.array(row, np.int32), (rows, 1))


def grown(arrays: dict[str, Array], capacity: int, limbs: int) -> dict[str, Array]:
    """Working arrays with room for more vertices, or for larger weights."""
    if capacity > MOST_POINTS:
        raise MemoryError(f"etec holds at most {MOST_POINTS} points at once")
    fills = {"halves": VACANT_HALF, "cells": IDLE_CELL, "points": VACANT_POINT, "rows": NONE}
    old_capacity = len(arrays["keys"])
    out = {}
    for name, old in arrays.items():
        rows = 2 if name == "total" else len(old) // old_capacity * capacity
        shape = (rows, limbs) if old.dtype == np.uint64 else (rows, *old.shape[1:])
        out[name] = old
        if shape != old.shape:
            out[name] = np.full(shape, fills.get(name, 0), old.dtype)
            out[name][tuple(slice(n) for n in old.shape)] = old
    return out


def _face_cells(count: int) -> Array:
    """The first cells that are not outer triangles."""
    rank = np.arange(count, dtype=np.int32)
    return rank + rank // 2


def from_triangles(
    positions: Array, keys: Array, triangles: Array, box: tuple[float, float, float]
) -> MeshState | None:
    """A mesh with no band and no tracks, or None if the triangles do not fit together.

    The first three positions are the frame's; `keys` leaves them out.
    """
    size = len(positions)
    if len(triangles) != 2 * size - 5:
        return None
    rings = np.vstack([triangles, [[0, 2, 1]]]).astype(np.int64)
    origins, tips = rings.ravel(), np.roll(rings, -1, axis=1).ravel()
    order = np.argsort(np.maximum(origins, tips) * size + np.minimum(origins, tips))
    left, right = order[::2], order[1::2]
    if (origins[left] != tips[right]).any() or (tips[left] != origins[right]).any():
        return None
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    sides = number.reshape(-1, 3)
    faces = _face_cells(len(triangles))

    halves = _filled(6 * size, VACANT_HALF)
    halves[number, ORIGIN] = origins
    halves[number, NEXT] = np.roll(sides, -1, axis=1).ravel()
    halves[sides[:-1], FACE] = faces[:, None]
    cells = _filled(3 * size, IDLE_CELL)
    cells[faces, :3], cells[faces, 3] = triangles, sides[:-1, 0]
    points = _filled(size, VACANT_POINT)
    points[origins[:-3], EDGE] = number[:-3]
    if (points[:, EDGE] == NONE).any():
        return None
    return MeshState(
        halves=halves,
        cells=cells,
        points=points,
        positions=positions,
        keys=np.concatenate([FRAME_KEYS, keys]),
        weights=np.zeros((3 * size, 1), np.uint64),
        wraps=np.zeros((size, 1), np.uint64),
        total=np.zeros(1, np.uint64),
        vacancies=np.empty((0, 6), np.int32),
        tracks=np.empty(0, np.int64),
        vertices=np.empty(0, np.int32),
        box=np.array(box),
        next_key=0,
        counts=np.zeros(len(COUNT_NAMES), np.int64),
    )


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


def _ordered(items: Array, ranks: Array) -> Array:
    # One sort of packed words is stable, and several times quicker than argsort.
    packed = ranks.astype(np.int64) << 32 | items
    packed.sort()
    return packed.astype(np.int32)


def _inverse(order: Array, numbers: Array, size: int) -> Array:
    """Maps old numbers to new ones. Its extra last entry maps NONE to NONE."""
    mapping = np.full(size + 1, NONE, np.int32)
    mapping[order] = numbers
    return mapping


def _gathered(old: Array, order: Array, rows: int, fill: tuple[int, ...] | int) -> Array:
    new = np.empty((rows, *old.shape[1:]), old.dtype)
    np.take(old, order, axis=0, out=new[: len(order)], mode="clip")
    new[len(order) :] = fill
    return new


def renumbered(state: MeshState) -> MeshState:
    """The same mesh without its vacancies, and with near things near in memory."""
    old_size = len(state.keys)
    by_place = _ordered(state.vertices, curve_rank(state.positions[state.vertices]))
    vertices = np.concatenate([np.arange(FRAME, dtype=np.int32), by_place])
    size = len(vertices)
    new_vertex = _inverse(vertices, np.arange(size), old_size)

    origins = new_vertex.take(state.halves[:, ORIGIN])
    live = np.flatnonzero(state.halves[::2, NEXT] != NONE)
    edges = _ordered(live, np.maximum(origins[::2], origins[1::2])[live])
    sides = np.stack([2 * edges, 2 * edges + 1], axis=1).ravel()
    new_half = _inverse(sides, np.arange(len(sides)), 6 * old_size)

    live = np.flatnonzero(state.cells[:, 3] != NONE)
    faces = _ordered(live, new_half.take(state.cells[live, 3]))
    new_face = _inverse(faces, _face_cells(len(faces)), 3 * old_size)
    sources = np.full(3 * size, 2, np.int32)  # the frame's outer triangles are idle
    sources[_face_cells(len(faces))] = faces
    sources[2::3] = 3 * vertices + 2

    halves = _gathered(state.halves, sides, 6 * size, VACANT_HALF)
    for column, mapping in ((ORIGIN, new_vertex), (NEXT, new_half), (FACE, new_face)):
        halves[:, column] = mapping.take(halves[:, column])
    cells = state.cells.take(sources, axis=0)
    cells[:, :3], cells[:, 3] = new_vertex.take(cells[:, :3]), new_half.take(cells[:, 3])
    points = state.points.take(vertices, axis=0)
    points[:, :WATCHED], points[:, WATCHED] = new_half.take(points[:, :WATCHED]), 0
    return replace(
        state,
        halves=halves,
        cells=cells,
        points=points,
        positions=state.positions[vertices],
        keys=state.keys.take(vertices),
        weights=_gathered(state.weights, edges, 3 * size, 0),
        wraps=state.wraps.take(vertices, axis=0),
        vacancies=state.vacancies[:0],
        vertices=new_vertex.take(state.vertices),
    )
