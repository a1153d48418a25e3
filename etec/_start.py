"""The first triangulation, and the first band on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._core import Kernel, fit_box, frame_points
from etec._errors import InputError
from etec._loops import outline_loops
from etec._state import FRAME, NONE, Array, MeshState, from_triangles

# Below this share of the largest coordinate, Triangle's exact arithmetic could underflow.
SMALLEST_SAFE = 2.0**-150


@dataclass(frozen=True)
class FirstFrame:
    """The points present, sorted by position, so that the caller's numbering has no say."""

    xy: Array
    rows: Array
    repeats: Array  # which of them stand on the point before

    @classmethod
    def of(cls, xy: Array, favoured: list[int] | None = None) -> FirstFrame:
        """Of points that coincide, a favoured row comes first."""
        rows = np.flatnonzero(~(np.isnan(xy[:, 0]) | np.isnan(xy[:, 1])))
        if favoured:
            rows = rows[np.argsort(~np.isin(rows, favoured), kind="stable")]
        places = xy.view(np.complex128)[rows, 0]
        order = np.argsort(places, kind="stable")
        places = places[order]
        repeats = np.zeros(len(rows), bool)
        repeats[1:] = places[1:] == places[:-1]
        return cls(places.view(np.float64).reshape(-1, 2), rows[order], repeats)

    def distinct(self) -> FirstFrame:
        kept = ~self.repeats
        return FirstFrame(self.xy.compress(kept, axis=0), self.rows[kept], self.repeats[kept])


def _by_triangle(
    xy: Array, keys: Array, box: tuple[float, float, float], segments: list[tuple[int, int]]
) -> MeshState | None:
    import triangle

    positions = np.vstack([frame_points(box), xy])
    scaled = np.ldexp(positions, -np.frexp(np.abs(positions).max())[1])
    if ((np.abs(scaled) < SMALLEST_SAFE) & (positions != 0)).any():
        return None
    problem = {"vertices": scaled}
    if segments:
        problem["segments"] = np.unique(np.sort(segments), axis=0) + FRAME
    mesh = triangle.triangulate(problem, "pcn" if segments else "n")
    return from_triangles(
        positions, keys, mesh.get("triangles", ()), mesh.get("neighbors", ()), box
    )


def triangulate(
    first: FirstFrame, keys: Array, segments: list[tuple[int, int]] | None = None
) -> tuple[Kernel, Array]:
    """A mesh with no band and no tracks, and the vertex of each point of the frame."""
    box = fit_box(first.xy)
    order = np.argsort(first.repeats, kind="stable")
    xy, keys = first.xy.take(order, axis=0), keys[order]
    distinct = int(np.count_nonzero(~first.repeats))
    state = _by_triangle(xy[:distinct], keys[:distinct], box, segments or [])
    kernel = None if state is None else Kernel(state)
    if state is None or kernel is None or (kernel.turns(state.faces) < 0).any():
        # Slower, but exact whatever the range of the coordinates.
        state = from_triangles(frame_points(box), keys[:0], [[0, 1, 2]], [[NONE] * 3], box)
        assert state is not None
        kernel, distinct = Kernel(state), 0
    kernel.insert(xy[distinct:], keys[distinct:])
    return kernel, (FRAME + np.argsort(order)).astype(np.int32)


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
    outlines = []
    if loops is not None:
        placed = place_loops(loops, first, ids, when)
        outlines = outline_loops(placed, distinct.xy, ids[distinct.rows])
    segments = [segment for outline in outlines for segment in outline.segments]
    kernel, vertices = triangulate(distinct, np.arange(len(distinct.xy), dtype=np.int64), segments)
    follow(kernel, tracks[distinct.rows], vertices)
    if loops is None:
        kernel.lay_web()
    for outline in outlines:
        kernel.lay_band(outline.taut_chain(kernel))
    return kernel
