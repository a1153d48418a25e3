"""What pictures share: degrees, land, dates and the verdict."""

from __future__ import annotations

import math
import textwrap
from itertools import product
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import as_label, matplotlib
from etec._tracks.plane import Plane, pixel_centres
from etec.plot._folding import Tile

LAND, SHORE = "#d9d4c7", "#6b665c"


def images_of(tile: Tile | None) -> Array:
    """The shifts that bring whatever sticks out of the tile back into it."""
    if tile is None:
        return np.zeros((1, 2))
    return np.unique(np.array([*product((-1, 0, 1), repeat=2)]) @ tile.box.periods, axis=0)


def aspect_of(plane: Plane, low: float, high: float) -> float:
    """Of a picture between these values of y."""
    return 1 / max(math.cos(math.radians((low + high) / 2)), 0.2) if plane.lonlat else 1


def true_size(plane: Plane, shown: Array) -> Array:
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    return np.asarray((high - low) * (1, aspect_of(plane, low[1], high[1])))


def dress(axes: Any, plane: Plane, tile: Tile | None) -> None:
    """Gives axes whose limits are set their shape, their labels and their land."""
    across, up = axes.get_xlim(), axes.get_ylim()
    names = ("longitude (°)", "latitude (°)") if plane.lonlat else "xy"
    axes.set(aspect=aspect_of(plane, *up), xlabel=names[0], ylabel=names[1])
    if plane.coast is None:
        return
    limits, dry = plane.coast.raster
    x, y = pixel_centres(limits, dry.shape)
    x[[0, -1]], y[[0, -1]] = limits
    for right, higher in images_of(tile) if dry.any() else ():
        if x[0] + right < across[1] and x[-1] + right > across[0]:
            values = x + right, y + higher, dry.astype(np.float32)
            axes.contourf(*values, [0.5, 2], colors=LAND, zorder=3.5)
            axes.contour(*values, [0.5], colors=SHORE, linewidths=0.4, zorder=3.5)
    axes.set_xlim(across, auto=None)
    axes.set_ylim(up, auto=None)


def frame_axes(axes: Any, plane: Plane, tile: Tile | None, shown: Array, margin: float) -> Any:
    """Fits the axes to these points. Returns the tile's border to clip to, if there is one."""
    corners = tile.outline(shown) if tile else shown
    low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
    margin *= 0 if tile else (high - low).max()
    limits = np.stack([low - margin, high + margin], axis=1)
    if plane.coast and not tile:
        limits = limits.clip(*plane.coast.raster[0].T[..., None])
    axes.set(xlim=limits[0], ylim=limits[1])
    dress(axes, plane, tile)
    if tile is None:
        return None
    return axes.add_patch(matplotlib("patches").Polygon(corners, fill=False, linewidth=0.6))


def unbroken(plane: Plane, line: Array) -> Array:
    """A line of (points, 2) as it is shown, with NaN where it would leap round the globe."""
    shown = plane.shown(line)
    leaps = np.abs(np.diff(shown[:, 0])) > (180 if plane.projection else np.inf)
    return np.insert(shown, np.flatnonzero(leaps) + 1, np.nan, axis=0)


def period_text(span: tuple[float, float], plane: Plane) -> str:
    if plane.epoch and plane.epoch.date(span[1]):
        return " to ".join(str(plane.epoch.date(time)) for time in span)
    return f"t = {span[0]:g} to {span[1]:g}"


def time_label(unit: str | None, plane: Plane) -> str:
    if unit and plane.epoch and plane.epoch.date(0):
        return as_label(f"{unit}s since {plane.epoch.date(0)}")
    return as_label(f"time ({unit}s)" if unit else "time")


def mark_verdict(axes: Any, cause: str | None) -> None:
    if cause is not None:
        text = textwrap.fill(as_label(f"NOT RELIABLE: {cause}"), 42)
        backing = {"facecolor": "white", "edgecolor": "C3", "alpha": 0.9, "linewidth": 0.6}
        style = {"color": "C3", "fontsize": "small", "bbox": backing, "in_layout": False}
        place = {"transform": axes.transAxes, "ha": "right", "va": "bottom", "zorder": 9}
        axes.text(0.98, 0.03, text, **place, **style)
