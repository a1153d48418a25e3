"""Bands and drawn curves as counts of crossings on the first frame's Delaunay edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec import _replay, _segments
from etec._chunks import delaunay_mesh, labelled_edges, start_recording, stop_recording
from etec._errors import InputError
from etec._loops import look_up, outline_loops, parse_band, ring_segments
from etec._state import LARGEST_COORDINATE, Array
from etec._validate import as_frame, positive, whole


def circle(centre: Any, radius: float, corners: int = 64) -> Array:
    """A regular polygon on a circle, as a drawn curve for `Record`."""
    angles = np.linspace(0, 2 * np.pi, whole(corners, "corners", 3), endpoint=False)
    ring = positive(radius, "radius") * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return np.asarray(as_frame([centre], "the centre") + ring)


@dataclass(frozen=True)
class Curve:
    counts: Array  # by label
    arcs: bool = False  # it ends on points, as the web does; -1 marks an edge that it lies on
    slack: bool = False  # it holds fewer than two points, so nothing can stretch it


def _as_polygon(curve: Any) -> Array | None:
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
    return _segments.find_crossing(xy, np.array(ring_segments(list(range(len(xy)))), np.int64))


class Tracer:
    """Traces curves on the first frame."""

    def __init__(self, first: Array, keys: Array, ids: Array) -> None:
        self._first, self._keys, self._ids = first, keys, ids
        self._kernel = delaunay_mesh(first, keys)
        self._slots, edges = labelled_edges(self._kernel)
        self.joins_data = edges[:, 0] >= 0
        self._ends, self._box = edges, self._kernel.state().box
        by_key = np.argsort(keys)
        self._sorted, self._sorted_ids = first[by_key], ids[by_key]
        self._places = dict(zip(ids.tolist(), keys.tolist(), strict=True))
        self._wider: tuple[Any, Array, Array] | None = None

    def trace(self, curve: Any) -> Curve:
        polygon = _as_polygon(curve)
        if polygon is not None:
            return self._drawn(polygon)
        loops = parse_band(curve)
        if loops is None:
            return Curve(-self._kernel.true_edges()[self._slots].astype(np.int64), arcs=True)
        outlines = outline_loops(look_up(loops, self._places), self._sorted, self._sorted_ids)
        paths = (self._kernel.trace_band(o.taut_chain(self._kernel)) for o in outlines)
        return Curve(np.sum([self._tally(path, self._slots) for path in paths], axis=0))

    def _tally(self, crossed: Array, slots: Array) -> Array:
        return _replay.count_crossings(crossed, len(slots) + 6)[slots]

    def _drawn(self, xy: Array) -> Curve:
        if _holds(self._box, xy):
            counts = self._tally(self._kernel.trace_curve(xy), self._slots)
        else:
            counts = self._drawn_far(xy)
        crossed = np.flatnonzero(counts)
        ends = self._ends[crossed]
        # A loop round one point crosses that point's edges and no others.
        lone = len(ends) > 2 and any((ends == end).any(axis=1).all() for end in ends[0])
        return Curve(counts, slack=lone or not len(crossed))

    def _drawn_far(self, xy: Array) -> Array:
        """Traces inside a wider frame, and then carries the curve as that frame closes in."""
        if self._wider is None or not _holds(self._wider[0].state().box, xy):
            reach = np.vstack([xy, self._first])
            kernels = [delaunay_mesh(self._first, self._keys) for _ in range(2)]
            for kernel in kernels:
                kernel.refit_frame(reach)
            start_recording(kernels[1])
            flips, labels = stop_recording(kernels[1])
            self._wider = kernels[0], flips.rows, labels
        kernel, rows, labels = self._wider
        counts = self._tally(kernel.trace_curve(xy), labelled_edges(kernel)[0]).astype(np.float64)
        _replay.push_one(counts, np.zeros(2), rows, np.array([len(rows)], np.int64), False)
        return np.asarray(counts[labels], np.int64)


def _holds(box: Array, xy: Array) -> bool:
    return bool((np.abs(xy - box[:2]) <= box[2]).all())
