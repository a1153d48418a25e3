"""Stretching maps and Lyapunov fields."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.figures import Axes, as_label, axes_or_new
from etec._base.options.docstrings import documented
from etec._maps.found import Found, Map, mesh_of
from etec._maps.lyapunov import FTLE
from etec._maps.stretching import Stretching, smoothed
from etec._results.result import plane_of, stamp_of
from etec._tracks.plane import Plane, pixel_centres
from etec.flows._flow import limits_of
from etec.plot._atlas import Atlas, as_drawn
from etec.plot._chart import (
    count_in,
    dress,
    frame_axes,
    mark_verdict,
    period_text,
    true_size,
)
from etec.plot._folding import Tile

SPANNED = 0.998  # the quantile of the rates that is brightest
NOTICED = 0.01  # of the pixels
PIXELS_EACH, PIXELS = 12, (40_000, 500_000)  # for each track, and in all


def tile_of(found: Map) -> Tile | None:
    box = plane_of(found).box
    return Tile.around(box, mesh_of(found).points) if box else None


def fit_figure(figure: Any, found: Found, projection: str | None = None) -> Any:
    """One Axes, on a figure of the data's shape."""
    if isinstance(found, Map):
        tile = tile_of(found)
        shown = tile.outline(found.points) if tile else found.points
    elif isinstance(found, FTLE):
        shown = np.stack([found.x[[0, -1]], found.y[[0, -1]]], axis=1)
    width, height = true_size(as_drawn(plane_of(found), projection), shown)
    shape = float(np.clip(width / height if height else 3, 0.6, 3.2))
    depth = 4.6 if shape < 2.4 else 11 / shape
    figure.set_size_inches(depth * shape + 2.6, depth + 1)
    return figure.subplots()


def _finish(
    axes: Any, found: Stretching | FTLE, name: str, shading: Any, label: str | None
) -> Axes:
    when = period_text(found.span, plane_of(found))
    axes.set_title(f"{found.direction.capitalize()} {name}, {when}")
    mark_verdict(axes, stamp_of(found))
    if label:
        units, place = plane_of(found).units, axes.inset_axes([1.02, 0, 0.025, 1])
        text = as_label(f"{label} {units.per}")
        axes.figure.colorbar(shading, cax=place, label=text, extend="both")
        count_in(place.yaxis, 1 / units.factor)
    return axes  # type: ignore[no-any-return]


def colour_limits(rates: Array) -> tuple[float, float]:
    known = rates[np.isfinite(rates)]
    low, high = np.quantile(known if len(known) else 0, (1 - SPANNED, SPANNED)).tolist()
    low = max(low, 0) if high > 0 else low  # where fluid gathers, a few rates are far below 0
    return (low, high) if high - low > 1e-9 * abs(high) else (min(low, 0), max(2 * high, 0) or 1)


def _as_shown(plane: Plane, values: Array, limits: Array) -> tuple[Array, dict[str, Any]]:
    """And how to place the image."""
    if isinstance(plane, Atlas):
        values, limits = plane.warped(values, limits), plane.limits
    return values, {"origin": "lower", "extent": limits.ravel()}


def _shaded(axes: Any, plane: Plane, rates: Array, limits: Array, **style: Any) -> Any:
    rates, place = _as_shown(plane, rates, limits)
    low, high = colour_limits(rates)
    return axes.imshow(rates, vmin=low, vmax=high, **place, **style)


@documented
def stretching(
    field: Stretching,
    ax: Axes | None = None,
    *,
    colorbar: bool = True,
    cmap: str = "magma",
    projection: str | None = None,
) -> Axes:
    """Draws the rates of a stretching map, smoothed between the tracks.

    Parameters
    ----------
    field : Stretching
        What `etec.stretching` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> axes = etec.plot.stretching(etec.stretching(tracks))
    """
    if not isinstance(field, Stretching):
        raise InputError(f"this draws the result of etec.stretching, not a {type(field).__name__}")
    plane, tile, axes = plane_of(field), tile_of(field), axes_or_new(ax)
    if not len(mesh_of(field).corners):
        raise InputError("the tracks lie on one line, so there is no map to draw")
    drawn = as_drawn(plane, projection, ax)
    border = frame_axes(axes, drawn, tile, field.points, 0.02)
    limits = limits_of(tile.outline(field.points) if tile else field.points)
    if plane.sphere:
        limits = np.array([(-180 + plane.sphere.lon, 180 + plane.sphere.lon), (-90, 90)], float)
    sides = true_size(plane, limits.T)
    counts = sides * math.sqrt(np.clip(PIXELS_EACH * len(field.points), *PIXELS) / sides.prod())
    pixels = pixel_centres(limits, tuple(counts[::-1].clip(2, 2000).astype(int)))
    rates = smoothed(field, *pixels)
    shading = _shaded(axes, drawn, rates, limits, cmap=cmap, aspect=axes.get_aspect())
    if border:
        shading.set_clip_path(border)
    blank = np.isnan(rates) & ~plane.is_land(np.dstack(np.meshgrid(*pixels)))
    label = "rate (white where no tracks last)," if blank.mean() > NOTICED else "rate"
    return _finish(axes, field, "stretching", shading, label if colorbar else None)


@documented
def ftle(
    field: FTLE,
    ax: Axes | None = None,
    *,
    colorbar: bool = True,
    cmap: str = "magma",
    projection: str | None = None,
) -> Axes:
    """Draws a map of the finite-time Lyapunov exponent. Points that left the data are paler.

    Parameters
    ----------
    field : FTLE
        What `etec.ftle` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> axes = etec.plot.ftle(etec.ftle(etec.flows.DoubleGyre(), end=10, spacing=0.05))
    """
    if not isinstance(field, FTLE):
        raise InputError(f"this draws the result of etec.ftle, not a {type(field).__name__}")
    axes, plane = axes_or_new(ax), as_drawn(plane_of(field), projection, ax)
    halves = ((line, (line[1] - line[0]) / 2) for line in (field.x, field.y))
    limits = np.array([(line[0] - half, line[-1] + half) for line, half in halves])
    shading = _shaded(axes, plane, field.values, limits, cmap=cmap)
    if field.left.any():
        left, place = _as_shown(plane, field.left, limits)
        axes.imshow(np.dstack([np.ones((*left.shape, 3)), 0.3 * (left > 0)]), **place)
    dress(axes, plane, None)
    label = "FTLE (paler where points left the data)," if field.left.any() else "FTLE"
    return _finish(axes, field, "FTLE", shading, label if colorbar else None)
