"""Bands and drawn curves as counts of crossings on the first frame's Delaunay edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._kernel.mesh.state import LARGEST_COORDINATE, ORIGIN, at_corners
from etec._mesh import laying, segments
from etec._mesh.box_loops import crosses_own_image, outline_in_box
from etec._mesh.loops import look_up, outline_loops, parse_band, ring_segments
from etec._record import replay, tracing
from etec._record.chunks import delaunay_mesh, labelled_edges, start_recording, stop_recording
from etec._tracks.plane import Plane
from etec._tracks.sphere.turning import Turning
from etec._tracks.validate import as_frame, positive, whole


def circle(centre: Any, radius: float, corners: int = 64) -> Array:
    """Draws a circle, as a curve for a `Record` to stretch.

    Parameters
    ----------
    centre : (x, y)
        Its centre.
    radius : float
        Its radius.
    corners : int, default 64
        How many corners the regular polygon has that stands for it.

    Returns
    -------
    array of shape (corners, 2)
        The corners, in order.

    Examples
    --------
    >>> import etec
    >>> etec.circle((3, 0), 0.5, corners=32).shape
    (32, 2)
    """
    angles = np.linspace(0, 2 * np.pi, whole(corners, "corners", 3), endpoint=False)
    ring = positive(radius, "radius") * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return np.asarray(as_frame([centre], "the centre") + ring)


@dataclass(frozen=True)
class Curve:
    counts: Array  # by label
    arcs: bool = False  # it ends on points, as the web does; -1 marks an edge that it lies on
    slack: bool = False  # it holds fewer than two points, so nothing can stretch it


def web_along(is_true: Array) -> Curve:
    return Curve(-is_true.astype(np.int64), arcs=True)


@dataclass(frozen=True)
class Triangulation:
    """One frame's Delaunay mesh. Edges go by label, and those to the super-vertices are among
    them."""

    points: Array
    edges: Array  # two tracks; the super-vertices' are negative
    offsets: Array
    is_true: Array  # it joins two points, and passes through no other
    sides: Array  # the three edges of each triangle between points
    corners: Array  # its tracks
    shifts: Array  # and their whole periods


def _as_polygon(curve: Any, turning: Turning | None) -> Array | None:
    """A drawn curve is rows of (x, y) with floats among them; integers name points."""
    try:
        array = np.asarray(curve)
    except ValueError:
        return None
    if array.dtype.kind != "f" or array.ndim != 2:
        return None
    xy = as_frame(array, "a drawn curve")
    if not (np.abs(xy) <= LARGEST_COORDINATE).all():
        raise InputError("the corners of a drawn curve must be finite")
    if turning and len(xy):  # each side is cut up, since it is straight only as it was drawn
        sides = np.roll(xy, -1, axis=0) - xy
        sides[:, 0] -= 360 * np.rint(sides[:, 0] / 360) * turning.sphere.gives_degrees
        xy = (
            xy[:, None]
            + np.linspace(0, 1, 1 + 1024 // len(xy), endpoint=False)[:, None] * sides[:, None]
        )
        xy = turning.flat_places(Plane(projection=turning.sphere).held(xy.reshape(-1, 2)), 0)
    xy = xy[(xy != np.roll(xy, 1, axis=0)).any(axis=1)]
    # Closing a ring with cos and sin of 2 pi can overshoot its start by a rounding.
    if len(xy) > 3 and _crossing(xy) and np.abs(xy[-1] - xy[0]).max() <= 1e-12 * np.ptp(xy):
        xy = xy[:-1]
    if len(xy) < 3:
        raise InputError("a drawn curve needs at least three distinct corners")
    crossing = _crossing(xy)
    if crossing:
        raise InputError(
            f"a drawn curve crosses itself: side {crossing[0]} meets side {crossing[1]}"
        )
    return np.asarray(xy)


def _crossing(xy: Array) -> tuple[int, int] | None:
    return segments.find_crossing(xy, np.array(ring_segments(list(range(len(xy)))), np.int64))


class Tracer:
    """Traces curves on the first frame, which on a sphere is that of the `turning`."""

    def __init__(
        self, first: Array, keys: Array, ids: Array, box: Box | None, turning: Turning | None = None
    ) -> None:
        self._points, self._turning = first, turning
        first = turning.flat_frame(first, 0) if turning else first
        self._first, self._keys, self._ids = first, keys, ids
        self._kernel = delaunay_mesh(first, keys, box)
        self._slots, edges, offsets = labelled_edges(self._kernel)
        self.joins_data = edges[:, 0] >= 0
        if box and box.open_axis is not None:
            self.joins_data = offsets[:, box.open_axis] == 0
        self._box = box
        self._offsets = offsets
        self._ends, self._square = edges, self._kernel.state().square
        by_key = np.argsort(keys)
        self._sorted, self._sorted_ids = first[by_key], ids[by_key]
        self._vertices = self._kernel.state().vertices[by_key]
        self._places = dict(zip(ids.tolist(), keys.tolist(), strict=True))
        self._wider: tuple[Any, Array, Array] | None = None

    def triangulation(self) -> Triangulation:
        state = self._kernel.state()
        label, track = np.full(len(state.halves) // 2, -1), np.full(len(state.keys), -1)
        label[self._slots], track[state.vertices] = np.arange(len(self._slots)), state.tracks
        is_true, sides = laying.true_edges(self._kernel)[self._slots], state.face_sides
        sides = sides[self.joins_data[label[sides >> 1]].all(axis=1)]
        return Triangulation(
            self._points,
            self._ends,
            self._offsets,
            is_true,
            label[sides >> 1],
            track[state.halves[sides, ORIGIN]],
            at_corners(state.given_shifts(sides)),
        )

    def trace(self, curve: Any) -> Curve:
        polygon = _as_polygon(curve, self._turning)
        if polygon is not None:
            return self._drawn(polygon)
        loops = parse_band(curve)
        if loops is None:
            return web_along(laying.true_edges(self._kernel)[self._slots])
        placed = look_up(loops, self._places)
        if self._box:
            outlines = outline_in_box(placed, self._kernel, self._vertices, self._sorted_ids)
        else:
            outlines = outline_loops(placed, self._sorted, self._sorted_ids)
        paths = (
            tracing.trace_band(self._kernel, o.taut_chain(self._kernel, self._vertices))
            for o in outlines
        )
        return Curve(np.sum([self._tally(path, self._slots) for path in paths], axis=0))

    def _tally(self, crossed: Array, slots: Array) -> Array:
        return replay.count_crossings(crossed, slots.max() + 1)[slots]

    def _drawn(self, xy: Array) -> Curve:
        if self._box and (np.abs(xy) > self._box.largest).any():
            raise InputError(f"a drawn curve must lie within {self._box.largest:g} of the origin")
        if self._box and crosses_own_image(self._box, xy):
            raise InputError("a drawn curve crosses its own image in the box")
        if self._box or _holds(self._square, xy):
            counts = self._tally(tracing.trace_curve(self._kernel, xy), self._slots)
        else:
            counts = self._drawn_far(xy)
        crossed = np.flatnonzero(counts)
        # A loop round one point crosses that point's edges and no others.
        lone = len(crossed) > 2 and any(
            (self._ends[crossed] == end).any(axis=1).all()
            and np.array_equal((self._ends == end).sum(axis=1), counts)
            for end in self._ends[crossed[0]]
        )
        return Curve(counts, slack=lone or not len(crossed))

    def _drawn_far(self, xy: Array) -> Array:
        """Traces inside a wider super-triangle, and then advects the curve as that super-triangle
        closes in."""
        if self._wider is None or not _holds(self._wider[0].state().square, xy):
            reach = np.vstack([xy, self._first])
            kernels = [delaunay_mesh(self._first, self._keys, None) for _ in range(2)]
            for kernel in kernels:
                kernel.refit_super_triangle(reach)
            start_recording(kernels[1])
            flips, labels = stop_recording(kernels[1])
            self._wider = kernels[0], flips.rows, labels
        kernel, rows, labels = self._wider
        counts = self._tally(tracing.trace_curve(kernel, xy), labelled_edges(kernel)[0]).astype(
            np.float64
        )
        replay.push_one(counts, np.zeros(2), rows, np.array([len(rows)], np.int64), False)
        return np.asarray(counts[labels], np.int64)


def _holds(square: Array, xy: Array) -> bool:
    return bool((np.abs(xy - square[:2]) <= square[2]).all())
