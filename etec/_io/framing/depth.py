"""Whether the z that etec ignores is small enough to ignore."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, count_of
from etec._base.wording import round_within
from etec._io.framing.positions import cleared
from etec._io.options import Request

MOST_OF_SPACING = 0.5
MOST_OF_TRAVEL = 0.25
MOVERS = 0.1  # the share of the tracks that must move so far
OTHER_LAYER = 0.03  # and that must lie apart
THICKEST = 3  # spacings: one layer with no gap in it, such as the heads of a crowd


def doubt_depth(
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
    limit = min(MOST_OF_SPACING * spacing, MOST_OF_TRAVEL * float(np.quantile(travel, 1 - MOVERS)))
    movers = int(np.count_nonzero(rise > limit))
    if not movers or movers < MOVERS * len(starts):
        _doubt_layers(z, spacing, request)
        return
    beyond = np.flatnonzero(away[2] > limit)
    first = beyond[np.argmin(times[known[beyond]])]
    request.doubts.append(
        Doubt(
            "the tracks move in z, which is ignored",
            f"The motion in z is not small: {count_of(movers, 'track')} of {len(starts)} move by "
            f"over {limit:.3g} in z, first track {ids[track[first]]} by t = "
            f"{times[known[first]]:g}. Seen from above, points that pass over each other braid "
            "falsely. Keep the tracks of one thin layer; if they do lie on one surface, say so "
            "with ignore_z=True (--ignore-z).",
        )
    )


def _doubt_layers(z: Array, spacing: float, request: Request) -> None:
    levels = np.quantile(z[:: 1 + len(z) // 10**5], np.linspace(OTHER_LAYER, 1 - OTHER_LAYER, 20))
    low, high = float(levels[0]), float(levels[-1])
    if max(np.diff(levels).max(), (high - low) / THICKEST) > spacing > 0:
        middle = round_within(0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high)
        request.doubt(
            "the tracks lie in several layers, which cannot braid with each other",
            f"The tracks lie from z = {low:.3g} to {high:.3g}, and their spacing is {spacing:.2g}. "
            "Seen from above, layers that pass over each other braid falsely. Choose one by its "
            f"type or its height, as with where='z>{middle:.12g}' (--where 'z>{middle:.12g}'); if "
            "they do lie on one surface, say so with ignore_z=True (--ignore-z).",
        )
