"""Tracks as a window would show them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box, as_box, step_between
from etec._tracks.cleaning.rows import Rows
from etec._tracks.frames import DenseFrames, ReusedRows
from etec._tracks.tracks import Tracks

FORMS = "((x_low, x_high), (y_low, y_high)), with None for no limit, or the corners of a polygon"


@dataclass(frozen=True)
class Region:
    limits: Array  # along each axis
    corners: Array | None  # if it is a polygon

    @classmethod
    def of(cls, region: Any) -> Region:
        try:
            rows = np.array([(None, None) if row is None else tuple(row) for row in region], float)
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.ndim == 2 and rows.shape[1] == 2 and len(rows) > 2 and np.isfinite(rows).all():
            return cls(np.stack([rows.min(axis=0), rows.max(axis=0)], axis=1), rows)
        if rows.shape != (2, 2):
            raise InputError(f"region must be {FORMS}, not {region!r}")
        limits = np.where(np.isnan(rows), (-np.inf, np.inf), rows)
        if not (limits[:, 0] < limits[:, 1]).all():
            raise InputError(f"the region {region!r} is empty: it must be {FORMS}")
        return cls(limits, None)

    def within(self, limits: Array) -> Array:
        """Its limits, with these where it has none."""
        return np.where(np.isfinite(self.limits), self.limits, limits)

    def holds(self, xy: Array, west: float | None = None) -> Array:
        """With `west`, x is a longitude, which counts from there unless the region has a limit."""
        if west is not None:
            west = self.limits[0, 0] if np.isfinite(self.limits[0, 0]) else west
            xy = np.stack([(xy[:, 0] - west) % 360 + west, xy[:, 1]], axis=1)
        inside = np.asarray(((xy >= self.limits[:, 0]) & (xy <= self.limits[:, 1])).all(axis=1))
        if self.corners is not None:
            inside[inside] = _in_polygon(xy[inside], self.corners)
        return inside


def _in_polygon(xy: Array, corners: Array) -> Array:
    inside, (x, y) = np.zeros(len(xy), bool), xy.T
    for (ax, ay), (bx, by) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        is_left = (bx - ax) * (y - ay) > (by - ay) * (x - ax)
        inside ^= ((ay <= y) != (by <= y)) & (is_left == (by > ay))
    return inside


def _unrolled(rows: Rows, box: Box, limits: Array) -> tuple[Array, Box | None]:
    """Brings each position to its image in the region, along the axes that have limits.

    Returns which rows came there by a whole period, and what is left of the box.
    """
    is_cut, is_skew = np.asarray(np.isfinite(limits).any(axis=1)), isinstance(box.given[0], tuple)
    widths = np.where(is_cut & box.periods.any(axis=0), np.diff(limits).ravel(), 0)
    if np.isinf(widths).any() or (is_skew and not is_cut.all()):
        raise InputError(
            "a region in a periodic box needs both limits along each axis that it cuts"
        )
    if (widths @ np.abs(box.dual) > 1 + 1e-9).any():
        raise InputError(f"the region does not fit in one period of the box {box.given}")
    centre = np.where(widths > 0, np.nan_to_num(limits, posinf=0, neginf=0).mean(axis=1), 0)
    steps = step_between(rows.xy[:-1], rows.xy[1:], box)
    rows.xy = rows.xy - box.whole_periods(rows.xy - centre) * is_cut
    laps = box.whole_periods(np.diff(rows.xy, axis=0) - steps) * is_cut
    left = [None if cut else period for cut, period in zip(is_cut, box.given, strict=True)]
    remains = None if left == [None, None] else as_box(left, box.wrapped)
    return rows.continues() & np.append(False, laps.any(axis=1)), remains


@dataclass(frozen=True)
class _Seen:
    """Slices like the frames' positions, with NaN for those outside the limits."""

    frames: DenseFrames
    limits: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        return (count := len(self.frames.frames)), self.frames.rows // count, 2

    def __getitem__(self, frames: slice) -> Array:
        xy = self.frames.select(frames, None).block(0, self.shape[0]).xy
        (x, y), ((left, right), (low, high)) = xy.T, self.limits.tolist()
        inside = (x >= left) & (x <= right) & (y >= low) & (y <= high)
        seen = np.where(inside, xy.view(complex)[:, 0], complex(np.nan, np.nan))
        return seen.view(float).reshape(-1, self.shape[1], 2)


def narrowed(data: Tracks, region: Any) -> Tracks:
    """`cropped`, to limits on the data's own open axes, for a rerun. It copies no paths."""
    frames = data.frames.paths if isinstance(data.frames, ReusedRows) else data.frames
    if not isinstance(frames, DenseFrames):
        return cropped(data.knowing(projection=None), region).knowing(projection=data.sphere)
    seen = _Seen(frames, Region.of(region).limits)
    frames, ids = DenseFrames(seen, range(seen.shape[0])), np.arange(seen.shape[1])
    return replace(data, frames=frames, ids=ids).knowing(projection=data.sphere, is_sealed=False)


def cropped(data: Tracks, region: Any) -> Tracks:
    """A track that leaves the region and returns is absent in between."""
    window, rows = Region.of(region), Rows.of(data)
    lapped, box = np.zeros(len(rows.xy), bool), None
    if data.box:
        lapped, box = _unrolled(rows, data.box, window.limits)
    xy = rows.xy
    if projection := data.provenance.projection:
        xy = np.stack(projection(xy[:, 0], xy[:, 1], inverse=True), axis=1)
    inside = window.holds(xy, projection.lon - 180 if projection else None)
    if not inside.any():
        (x_low, y_low) = xy.min(axis=0, initial=np.inf)
        (x_high, y_high) = xy.max(axis=0, initial=-np.inf)
        raise InputError(
            f"no position lies in the region: x runs from {x_low:g} to {x_high:g}, and y from "
            f"{y_low:g} to {y_high:g}"
        )
    rows.drop(np.flatnonzero(~inside | lapped & np.roll(inside, 1)))
    return replace(rows.as_tracks(np.unique(rows.track)), box=box).knowing(is_sealed=False)
