"""The third coordinate: whether to keep it, and whether it is small enough to ignore."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._base.wording import round_within
from etec._io.framing.positions import NETCDF_FILL, cleared, without_fills
from etec._io.options import Request
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_doubles

GLANCED_ROWS = 10**6


def has_depth(z: Array | None, lonlat: bool, request: Request) -> bool:
    """Beside degrees, z may be a pressure or a level, and is no length."""
    if z is None or lonlat or request.ignore_z:
        return False
    low, high = (pick.reduce(z, axis=None, initial=np.nan) for pick in (np.fmin, np.fmax))
    return bool(low < high)


@dataclass(frozen=True)
class Stacked:
    """Slices like a (frames, points, 3) array."""

    positions: Any
    z: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return *self.positions.shape[:2], 3

    def __getitem__(self, frames: slice) -> Array:
        z = without_fills(as_doubles(self.z[frames]), (NETCDF_FILL,))
        return np.dstack([as_doubles(self.positions[frames]), z])


def judge_depth(
    track: Array, times: Array, xyz: Any, present: float, ids: Array, request: Request
) -> None:
    """The rows are sorted by track and then by time, and x and y are on the plane.

    `present` is the mean number of points in a frame.
    """
    x, y, z = xyz[0], xyz[1], cleared(xyz[2], Request())
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y) & np.isfinite(z))
    if request.ignore_z or not len(known):
        return
    track, x, y, z = (values[known] for values in (track, x, y, z))
    starts = np.flatnonzero(np.diff(track, prepend=-1))
    lives = np.diff(starts, append=len(track))
    away = [np.abs(values - np.repeat(values[starts], lives)) for values in (x, y, z)]
    travel = np.maximum.reduceat(np.hypot(away[0], away[1]), starts)
    rise = np.maximum.reduceat(away[2], starts)
    sides = [np.subtract(*np.percentile(values, (99, 1))) for values in (x, y)]
    spacing = math.sqrt(sides[0]) * math.sqrt(sides[1] / present)
    rule = rules.moves_in_z
    limit = min(rule.spacings * spacing, rule.travel * float(np.quantile(travel, 1 - rule.movers)))
    movers = int(np.count_nonzero(rise > limit))
    if not movers or movers < rule.movers * len(starts):
        _judge_layers(z, spacing, request)
        return
    beyond = np.flatnonzero(away[2] > limit)
    first = beyond[np.argmin(times[known[beyond]])]
    where = {"track": ids[track[first]], "time": times[known[first]]}
    request.add(rule(count=movers, tracks=len(starts), limit=limit, **where))


def with_depth_judged(data: Tracks) -> Tracks:
    """For tracks that came through no reader. Their first frames show it."""
    if not (depth := data.provenance.depth):
        return data
    frames, request = len(data.times), Request()
    count = min(frames, max(2, GLANCED_ROWS * frames // max(depth.frames.rows, 1)))
    block = depth.frames.block(0, count)
    rows = [block.frame(k) for k in range(count)]
    xyz, tracks = map(np.concatenate, zip(*rows, strict=True))
    times, order = (
        np.repeat(data.times[:count], np.diff(block.starts)),
        tracks.argsort(kind="stable"),
    )
    present = np.count_nonzero(~np.isnan(xyz[:, 0])) / count
    judge_depth(tracks[order], times[order], xyz[order].T, present, data.ids, request)
    return data.adding(*request.log.findings)


def is_thick(solid: Tracks) -> bool:
    """In some frame, against the spacing there. Unwrapped tracks look ever thinner with time."""
    for xyz in (xyz for _, xyz in solid.glances(5) if len(xyz)):
        width, length, height = np.subtract(*np.percentile(xyz, (95, 5), axis=0))
        if height > math.sqrt(width * length / len(xyz)) * rules.layers.thickest:
            return True
    return False


def _judge_layers(z: Array, spacing: float, request: Request) -> None:
    shares = np.linspace(rules.layers.apart, 1 - rules.layers.apart, 20)
    levels = np.quantile(z[:: 1 + len(z) // 10**5], shares)
    low, high = float(levels[0]), float(levels[-1])
    if max(np.diff(levels).max(), (high - low) / rules.layers.thickest) > spacing > 0:
        middle = round_within(0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high)
        request.add(rules.layers(low=low, high=high, spacing=spacing, middle=middle))
