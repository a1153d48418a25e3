"""The first triangulation, and the first band on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._core import fit_square, kernel_for, super_vertices
from etec._kernel.boxes.box import Box
from etec._kernel.mesh.state import (
    NONE,
    SUPER_VERTICES,
    MeshState,
    curve_rank,
    from_triangles,
    one_point_in,
    sorted_by,
)
from etec._kernel.step.kernel import Kernel
from etec._mesh import laying
from etec._mesh.box_loops import outline_in_box
from etec._mesh.loops import outline_loops

# Below this share of the largest coordinate, Triangle's exact arithmetic could underflow.
SMALLEST_SAFE = 2.0**-150


@dataclass(frozen=True)
class FirstFrame:
    """The points present, sorted by position, so that the caller's numbering has no say.

    In a box no position comes first, so they keep their order, and the origin has no say.
    """

    xy: Array
    rows: Array
    repeats: Array  # which of them stand on the point before
    box: Box | None = None
    mesh: tuple[Kernel, Array] | None = None  # if looking for repeats has made it already

    @classmethod
    def of(cls, xy: Array, favoured: list[int] | None = None, box: Box | None = None) -> FirstFrame:
        """Of points that coincide, a favoured row comes first."""
        rows = np.flatnonzero(~(np.isnan(xy[:, 0]) | np.isnan(xy[:, 1])))
        places = xy.view(np.complex128)[rows, 0]
        if box and len(rows):
            mesh = _insert_in_box(
                xy[rows], np.arange(len(rows), dtype=np.int64), box, only_apart=True
            )
            if mesh[1].max() == SUPER_VERTICES + len(rows) - 1:
                return cls(xy[rows], rows, np.zeros(len(rows), bool), box, mesh)
            _, firsts, groups = np.unique(mesh[1], return_index=True, return_inverse=True)
            places = firsts[groups]
        if favoured:
            ahead = np.argsort(~np.isin(rows, favoured), kind="stable")
            rows, places = rows[ahead], places[ahead]
        order = np.argsort(places, kind="stable")
        places = places[order]
        repeats = np.zeros(len(rows), bool)
        repeats[1:] = places[1:] == places[:-1]
        return cls(xy.take(rows[order], axis=0), rows[order], repeats, box)

    def distinct(self) -> FirstFrame:
        kept = ~self.repeats
        return FirstFrame(
            self.xy.compress(kept, axis=0), self.rows[kept], self.repeats[kept], self.box, self.mesh
        )


def _insert_in_box(xy: Array, keys: Array, box: Box, only_apart: bool) -> tuple[Kernel, Array]:
    order = _insertion_order(xy - box.whole_periods(xy))
    kernel = kernel_for(one_point_in(box, xy[order[0]], keys[order[0]]))
    vertices = np.full(len(xy), SUPER_VERTICES, np.int32)
    vertices[order[1:]] = laying.insert(kernel, xy[order[1:]], keys[order[1:]], only_apart)
    kernel.restore(kernel.state())  # fits the bounding square to them all
    return kernel, vertices


def _by_triangle(
    xy: Array, keys: Array, square: tuple[float, float, float], segments: list[tuple[int, int]]
) -> MeshState | None:
    try:
        import triangle
    except ImportError:
        return None
    positions = np.vstack([super_vertices(square), xy])
    scaled = np.ldexp(positions, -np.frexp(np.abs(positions).max())[1])
    if ((np.abs(scaled) < SMALLEST_SAFE) & (positions != 0)).any():
        return None
    problem = {"vertices": scaled}
    if segments:
        problem["segments"] = np.unique(np.sort(segments), axis=0) + SUPER_VERTICES
    mesh = triangle.triangulate(problem, "pcn" if segments else "n")
    return from_triangles(
        positions, keys, mesh.get("triangles", ()), mesh.get("neighbors", ()), square
    )


def _insertion_order(xy: Array) -> Array:
    """Coarse to fine along a space-filling curve, so that each point needs a short walk and
    few flips. Ranks stand in for the coordinates, which may be clustered at any scale."""
    ranks = np.empty(xy.shape, np.int64)
    for axis in range(2):
        ranks[np.argsort(xy[:, axis], kind="stable"), axis] = np.arange(len(xy))
    along = sorted_by(curve_rank(ranks), np.arange(len(xy)))
    # Chance picks each point's round: no arrangement of the points is then a slow one.
    rounds = np.random.default_rng(0).geometric(0.75, len(xy)).astype(np.int8)
    return along[np.argsort(-rounds, kind="stable")]


def triangulate(
    first: FirstFrame, keys: Array, segments: list[tuple[int, int]] | None
) -> tuple[Kernel, Array, bool]:
    """A mesh with no band and no tracks, the vertex of each point, and whether it has the segments.

    Triangle crashes on repeated points and cannot take every range of coordinates. So it is given
    only what is safe, and its answer is checked. Whatever it did not do, the kernel does.
    With None for segments the kernel does it all, since Triangle would hold up other threads.
    """
    if first.box:
        return *_insert_in_box(first.xy, keys, first.box, only_apart=False), False
    square = fit_square(first.xy)
    order = np.argsort(first.repeats, kind="stable")
    placed = int(np.count_nonzero(~first.repeats))
    rows = order[:placed]
    state = None
    if segments is not None:
        state = _by_triangle(first.xy.take(rows, axis=0), keys[rows], square, segments)
    kernel = None if state is None else kernel_for(state)
    if state is None or kernel is None or (kernel.turns(state.faces) < 0).any():
        state = from_triangles(super_vertices(square), keys[:0], [[0, 1, 2]], [[NONE] * 3], square)
        assert state is not None
        kernel, order, placed = kernel_for(state), _insertion_order(first.xy), 0
    rows = order[placed:]
    laying.insert(kernel, first.xy.take(rows, axis=0), keys[rows])
    return kernel, (SUPER_VERTICES + np.argsort(order)).astype(np.int32), placed > 0


def follow(kernel: Kernel, tracks: Array, vertices: Array) -> None:
    order = np.argsort(tracks)
    kernel.follow(tracks[order], vertices[order], len(tracks))


def place_loops(
    loops: list[list[int]], first: FirstFrame, ids: Array, when: str
) -> list[list[int]]:
    """Turns rows of the caller's frame into places among its sorted, distinct points."""
    place = np.full(len(ids), -1)
    place[first.rows] = np.cumsum(~first.repeats) - 1
    owner: dict[int, int] = {}
    for row in (row for loop in loops for row in loop):
        if place[row] < 0:
            raise InputError(f"point {ids[row]} of the band is absent {when}")
        if owner.setdefault(place[row], row) != row:
            raise InputError(
                f"points {ids[owner[place[row]]]} and {ids[row]} of the band coincide {when}"
            )
    return [place[loop].tolist() for loop in loops]


def start_band(
    first: FirstFrame, tracks: Array, ids: Array, loops: list[list[int]] | None, when: str
) -> Kernel:
    """`tracks`, `ids` and `loops` go by the rows of the caller's frame."""
    distinct = first.distinct()
    keys, names = np.arange(len(distinct.xy), dtype=np.int64), ids[distinct.rows]
    placed = [] if loops is None else place_loops(loops, first, ids, when)
    outlines = outline_loops(placed, distinct.xy, names) if placed and not first.box else []
    segments = [segment for outline in outlines for segment in outline.segments]
    made = (*distinct.mesh, False) if distinct.mesh else triangulate(distinct, keys, segments)
    kernel, vertices, constrained = made
    follow(kernel, tracks[distinct.rows], vertices)
    if loops is None:
        laying.lay_web(kernel)
        return kernel
    if first.box:
        outlines = outline_in_box(placed, kernel, vertices, names)
    for outline in outlines:
        laying.lay_band(kernel, outline.taut_chain(kernel, vertices))
    if not constrained:  # as Triangle would have it, so that the events agree too
        laying.flip_to_delaunay(kernel, far_super_vertices=False)
    return kernel
