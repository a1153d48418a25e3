"""The kernel's arrays as plain data: built, grown and renumbered here.

`types.pxd` gives the meaning of each column.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from etec._base.arrays import CACHE_LINE, Array, aligned_zeros
from etec._kernel.boxes.box import Box
from etec._kernel.mesh import linking

NONE = -1
SUPER_VERTICES = 3
ORIGIN, NEXT, FACE, MARK = range(4)  # columns of `halves`
EDGE, FIRST, LAST, WATCHED = range(4)  # columns of `points`
COUNT_NAMES = ("core", "outer", "combined", "births", "deaths", "collisions")
LAST_KEY = 2**60  # data points have smaller keys, drawn curves and the super-vertices larger ones
SUPER_KEYS = 2**61 + np.arange(SUPER_VERTICES, dtype=np.int64)
LARGEST_COORDINATE = 1e306  # the super-triangle must fit round the data
MOST_POINTS = 2**27  # half-edges and their labels are numbered in 32 bits

NO_SHIFTS = np.empty((0, 2), np.int64)
NOT_ARRAYS = ("next_key", "box")

VACANT_HALF = (0, NONE, NONE, 0)
IDLE_TRIANGLE = (0, 1, 2, NONE)
VACANT_POINT = (NONE, NONE, NONE, 0)


@dataclass
class MeshState:
    """Everything that decides how a run goes on. With V vertex slots and L limbs:"""

    halves: Array  # (6V, 4) int32
    triangles: Array  # (3V, 4) int32: three corners and a half-edge
    points: Array  # (V, 4) int32
    positions: Array  # (V, 2) float64
    keys: Array  # (V,) int64
    weights: Array  # (3V, L) uint64
    wraps: Array  # (V, L) uint64
    total: Array  # (L,) uint64
    vacancies: Array  # (K, 6) int32: a vertex, two faces and three edges
    tracks: Array  # int64, rising: the tracks present
    vertices: Array  # int32: the vertex of each of them
    square: Array  # centre x, centre y, radius
    next_key: int
    counts: Array  # int64, in the order of COUNT_NAMES
    # In the plane these two have no rows.
    offsets: Array = field(default_factory=lambda: NO_SHIFTS)  # (3V, 2) int64
    lifts: Array = field(default_factory=lambda: NO_SHIFTS)  # (V, 2) int64
    box: Box | None = None

    def copy(self) -> MeshState:
        arrays = [f.name for f in fields(self) if f.name not in NOT_ARRAYS]
        return replace(self, **{name: getattr(self, name).copy() for name in arrays})

    @property
    def ends(self) -> Array:
        """The two vertices of each edge slot."""
        return self.halves[:, ORIGIN].reshape(-1, 2)

    def shifts(self, halves: Array) -> Array:
        """The offsets of these half-edges; 0 in the plane."""
        if self.box is None:
            return np.zeros((*halves.shape, 2), np.int64)
        return np.asarray(
            self.offsets.take(halves >> 1, axis=0) * (1 - 2 * (halves[..., None] & 1))
        )

    def given_shifts(self, halves: Array) -> Array:
        """Likewise, between the positions as the caller gave them."""
        if self.box is None:
            return self.shifts(halves)
        starts, ends = (
            self.lifts.take(self.halves[h, ORIGIN], axis=0) for h in (halves, halves ^ 1)
        )
        return np.asarray(self.shifts(halves) + ends - starts)

    @property
    def face_sides(self) -> Array:
        """For each of `faces`, the half-edge that leaves each corner."""
        first = self.triangles[self.triangles[:, 3] != NONE, 3]
        second = self.halves[first, NEXT]
        return np.stack([first, second, self.halves[second, NEXT]], axis=1)

    @property
    def faces(self) -> Array:
        return np.ascontiguousarray(
            self.triangles.compress(self.triangles[:, 3] != NONE, axis=0)[:, :3]
        )

    def working_arrays(self) -> dict[str, Array]:
        arrays = _allocate(len(self.wraps), len(self.total), self.box is not None)
        for name in (
            "halves",
            "triangles",
            "points",
            "keys",
            "weights",
            "wraps",
            "total",
            "offsets",
        ):
            arrays[name][...] = getattr(self, name)
        arrays["paths"].view(np.complex128)[...] = np.ascontiguousarray(self.positions).view(
            np.complex128
        )
        arrays["lifts"][:, 2:4] = self.lifts
        return arrays


def as_integers(rows: Array) -> list[int]:
    """Rows of limbs, lowest first, as Python ints."""
    if rows.shape[1] == 1:
        return list(rows[:, 0].tolist())
    raw, width = rows.astype("<u8").tobytes(), 8 * rows.shape[1]
    return [int.from_bytes(raw[i : i + width], "little") for i in range(0, len(raw), width)]


def in_order(state: MeshState, halves: Array, numbers: Array) -> tuple[Array, Array, Array]:
    """Edges in an order that only the `numbers` of their vertices decide, each from its lower end.

    Returns their half-edges, the numbers of their ends, and their `given_shifts`.
    """
    origin = state.halves[:, ORIGIN]
    a, b = numbers.take(origin.take(halves)), numbers.take(origin.take(halves ^ 1))
    backward, low, high = a > b, np.minimum(a, b), np.maximum(a, b)
    pairs = low * (high.max(initial=0) + SUPER_VERTICES + 1) + high
    if state.box is None:
        order = np.argsort(pairs)
        halves = (halves ^ backward)[order]
    else:
        i, j = state.shifts(halves).T
        halves = halves ^ (backward | (a == b) & ((i < 0) | (i == 0) & (j < 0)))
        order = np.lexsort((*state.shifts(halves).T[::-1], pairs))
        halves = halves[order]
    return halves, np.stack([low[order], high[order]], axis=1), state.given_shifts(halves)


def at_corners(shifts: Array) -> Array:
    """From those of the sides of faces, the shifts of their corners."""
    return np.asarray(np.cumsum(shifts, axis=1) - shifts)


def _filled(rows: int, row: tuple[int, ...]) -> Array:
    return np.repeat(np.array([row], np.int32), rows, axis=0)


def _allocate(capacity: int, limbs: int, periodic: bool) -> dict[str, Array]:
    """Zeroed working arrays, on cache lines of one block, which huge pages can then cover."""
    shapes = {
        "halves": (6 * capacity, 4, np.int32),
        "triangles": (3 * capacity, 4, np.int32),
        "points": (capacity, 4, np.int32),
        "paths": (capacity, 4, np.float64),
        "rough": (0 if periodic else capacity, 4, np.float32),
        "keys": (capacity, 1, np.int64),
        "rows": (capacity, 1, np.int32),
        "weights": (3 * capacity, limbs, np.uint64),
        "wraps": (capacity, limbs, np.uint64),
        "offsets": (3 * capacity * periodic, 2, np.int64),
        "lifts": (capacity * periodic, 5, np.int64),
        "lift_vectors": (capacity * periodic, 4, np.float64),
        "total": (2, limbs, np.uint64),
    }
    sizes = [rows * width * np.dtype(kind).itemsize for rows, width, kind in shapes.values()]
    block, arrays, start = aligned_zeros(sum(sizes) + CACHE_LINE * len(sizes)), {}, 0
    for (name, (rows, width, kind)), size in zip(shapes.items(), sizes, strict=True):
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
    new = _allocate(capacity, limbs, len(old["lifts"]) > 0)
    for name, values in old.items():
        new[name][tuple(slice(size) for size in values.shape)] = values
    for name, row in (
        ("halves", VACANT_HALF),
        ("triangles", IDLE_TRIANGLE),
        ("points", VACANT_POINT),
    ):
        new[name][len(old[name]) :] = row
    return new


def _unlinked(positions: Array, keys: Array, square: Any, limbs: int = 1) -> MeshState:
    size = len(keys)
    return MeshState(
        halves=_filled(6 * size, VACANT_HALF),
        triangles=_filled(3 * size, IDLE_TRIANGLE),
        points=_filled(size, VACANT_POINT),
        positions=positions,
        keys=keys,
        weights=np.zeros((3 * size, limbs), np.uint64),
        wraps=np.zeros((size, limbs), np.uint64),
        total=np.zeros(limbs, np.uint64),
        vacancies=np.empty((0, 6), np.int32),
        tracks=np.empty(0, np.int64),
        vertices=np.empty(0, np.int32),
        square=np.array(square),
        next_key=0,
        counts=np.zeros(len(COUNT_NAMES), np.int64),
    )


def from_triangles(
    positions: Array, keys: Array, faces: Any, neighbours: Any, square: Any
) -> MeshState | None:
    """A mesh with no band and no tracks, or None if the triangles do not fit together.

    The first three positions are the super-vertices'; `keys` leaves them out.
    """
    faces, neighbours = (np.ascontiguousarray(a, np.int32) for a in (faces, neighbours))
    if len(faces) != 2 * len(positions) - 5 or faces.max() >= len(positions):
        return None
    state = _unlinked(positions, np.concatenate([SUPER_KEYS, keys]), square)
    fits = linking.link_triangles(faces, neighbours, state.halves, state.triangles, state.points)
    return state if fits and (state.points[:, EDGE] != NONE).all() else None


def one_point_in(box: Box, xy: Array, key: int) -> MeshState:
    """The least mesh of a torus: one vertex, with three edges to its own images and two faces."""
    positions = np.vstack([np.zeros((SUPER_VERTICES, 2)), xy])
    state = _unlinked(positions, np.append(SUPER_KEYS, key), (0.0, 0.0, 1.0))
    state.box, state.offsets = box, np.zeros((3 * len(positions), 2), np.int64)
    state.offsets[:3] = box.reduced  # a, b and a + b
    state.lifts = np.zeros((len(positions), 2), np.int64)
    state.lifts[SUPER_VERTICES] = np.rint(-xy @ box.dual).astype(np.int64) @ box.reduced[:2]
    for face, sides in enumerate(([0, 2, 5], [4, 1, 3])):
        state.halves[sides, :MARK] = [
            (SUPER_VERTICES, following, face) for following in np.roll(sides, -1)
        ]
        state.triangles[face] = (SUPER_VERTICES, SUPER_VERTICES, SUPER_VERTICES, sides[0])
    state.points[SUPER_VERTICES, EDGE] = 0
    return state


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


def sorted_by(ranks: Array, numbers: Array) -> Array:
    """Both are of 31 bits. One sort of packed words is several times quicker than argsort."""
    return np.sort(ranks.astype(np.int64) << 32 | numbers).astype(np.int32)


def renumbered(old: MeshState, places: Array | None = None) -> MeshState:
    """The same mesh without its vacancies, and with near things near in memory.

    `places` are where the vertices are in a box.
    """
    positions = np.ascontiguousarray(old.positions)
    ranks = curve_rank((positions if places is None else places).take(old.vertices, axis=0))
    order = np.concatenate(
        [np.arange(SUPER_VERTICES, dtype=np.int32), sorted_by(ranks, old.vertices)]
    )
    new = _unlinked(positions.take(order, axis=0), old.keys.take(order), old.square, len(old.total))
    new_edge = linking.renumber(old, new, order)
    # Vacant edges all land in the last slot, which stays vacant; their weights are 0.
    source = np.full(len(new.weights), np.argmin(new_edge))
    source[new_edge] = np.arange(len(new_edge))
    new.weights, new.wraps = old.weights.take(source, axis=0), old.wraps.take(order, axis=0)
    if old.box:
        new.box = old.box
        new.offsets = old.offsets.take(source, axis=0)
        new.lifts = old.lifts.take(order, axis=0)
    return replace(
        new, total=old.total, tracks=old.tracks, next_key=old.next_key, counts=old.counts
    )
