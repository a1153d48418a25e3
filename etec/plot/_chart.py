"""What pictures share: degrees, land, dates and the verdict."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import dates_between
from etec._base.figures import as_label, matplotlib
from etec._results.result import Stamp
from etec._tracks.plane import Plane, pixel_centres
from etec.plot._atlas import Atlas, add_thin_lines, in_degrees
from etec.plot._folding import Tile

LAND, SHORE = "#d9d4c7", "#6b665c"


def images_of(tile: Tile | None) -> Array:
    """The shifts that bring whatever sticks out of the tile back into it."""
    return tile.box.images if tile else np.zeros((1, 2))


def aspect_of(plane: Plane, low: float, high: float) -> float:
    """Of a picture between these values of y."""
    return 1 / max(math.cos(math.radians((low + high) / 2)), 0.2) if plane.lonlat else 1


def true_size(plane: Plane, shown: Array) -> Array:
    if isinstance(plane, Atlas):
        return np.asarray(np.ptp(plane.limits, axis=1))
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    return np.asarray((high - low) * (1, aspect_of(plane, low[1], high[1])))


def _draw_land(axes: Any, x: Array, y: Array, dry: Array) -> None:
    axes.contourf(x, y, dry.astype(np.float32), [0.5, 2], colors=LAND, zorder=3.5)
    axes.contour(x, y, dry.astype(np.float32), [0.5], colors=SHORE, linewidths=0.4, zorder=3.5)


def _dress_atlas(axes: Any, atlas: Atlas) -> None:
    if atlas.coast and atlas.coast.raster[1].any():
        dry = atlas.warped(*atlas.coast.raster[::-1])
        _draw_land(axes, *pixel_centres(atlas.limits, dry.shape), dry)
    else:
        add_thin_lines(axes, atlas.shores(), colors=SHORE, linewidths=0.5, zorder=3.5)
    atlas.draw_frame(axes)


def dress(axes: Any, plane: Plane, tile: Tile | None) -> None:
    """Gives axes whose limits are set their shape, their labels and their land."""
    if isinstance(plane, Atlas):
        return _dress_atlas(axes, plane)
    across, up = axes.get_xlim(), axes.get_ylim()
    unit = as_label(f" ({plane.units.length})") if plane.units.length else ""
    names = ("longitude (°)", "latitude (°)") if plane.lonlat else (f"x{unit}", f"y{unit}")
    axes.set(aspect=aspect_of(plane, *up), xlabel=names[0], ylabel=names[1])
    has_long_labels = plane.lonlat or np.abs(across).max() > 10 * np.ptp(across)
    if has_long_labels and np.ptp(across) < np.ptp(up) * aspect_of(plane, *up):
        axes.locator_params(axis="x", nbins=3)
    if plane.coast is None:
        return
    limits, dry = plane.coast.raster
    x, y = pixel_centres(limits, dry.shape)
    x[[0, -1]], y[[0, -1]] = limits
    for right, higher in images_of(tile) if dry.any() else ():
        if x[0] + right < across[1] and x[-1] + right > across[0]:
            _draw_land(axes, x + right, y + higher, dry)
    axes.set_xlim(across, auto=None)
    axes.set_ylim(up, auto=None)


def frame_axes(axes: Any, plane: Plane, tile: Tile | None, shown: Array, margin: float) -> Any:
    """Fits the axes to these points. Returns the tile's border to clip to, if there is one."""
    if isinstance(plane, Atlas):
        return dress(axes, plane, None)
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
    if isinstance(plane, Atlas):
        return plane.line(in_degrees(plane, line))
    shown = plane.shown(line)
    leaps = np.abs(np.diff(shown[:, 0])) > (180 if plane.projection else np.inf)
    return np.insert(shown, np.flatnonzero(leaps) + 1, np.nan, axis=0)


def period_text(span: tuple[float, float], plane: Plane) -> str:
    return as_label(dates_between(*span, plane.epoch) or plane.units.between(*span))


def count_in(axis: Any, unit: float) -> None:
    """Labels an axis whose limits are set in multiples of this, and leaves its data as they are."""
    if unit != 1:
        ticker, (low, high) = matplotlib("ticker"), np.divide(axis.get_view_interval(), unit)
        ticks = ticker.AutoLocator().tick_values(low, high)
        axis.set_major_locator(ticker.FixedLocator(ticks * unit))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value / unit:.6g}"))


def label_time(axes: Any, plane: Plane) -> None:
    unit, zero = plane.units.shown, plane.epoch and plane.epoch.date(0)
    label = f"{unit}s since {zero}" if unit and zero else f"time ({unit}s)" if unit else "time"
    axes.set_xlabel(as_label(label))
    count_in(axes.xaxis, plane.units.factor)


def mark_verdict(axes: Any, stamp: Stamp | None) -> None:
    """Above the title, where it covers nothing."""
    if stamp is not None:
        text = textwrap.fill(as_label(stamp.text), 52)
        place = {"xycoords": axes.title, "xytext": (0, 3), "textcoords": "offset points"}
        style = {"color": stamp.colour, "fontsize": "small", "ha": "center", "va": "bottom"}
        axes.annotate(text, (0.5, 1), annotation_clip=False, **place, **style)
