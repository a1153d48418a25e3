"""Stretching maps and Lyapunov fields."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.figures import Axes, as_label, axes_or_new
from etec._base.options.docstrings import documented
from etec._maps.found import Found, Map, mesh_of
from etec._maps.lyapunov import FTLE
from etec._maps.stretching import Stretching
from etec._results.result import plane_of, stamp_of
from etec.plot._chart import (
    count_in,
    dress,
    frame_axes,
    images_of,
    mark_verdict,
    period_text,
    true_size,
)
from etec.plot._folding import Tile

LONGEST_SIDE = 4  # times the usual one; a longer triangle spans a place with no tracks
BRIGHTEST = 0.995  # the quantile of the rates


def tile_of(found: Map) -> Tile | None:
    box = plane_of(found).box
    return Tile.around(box, mesh_of(found).points) if box else None


def fit_figure(figure: Any, found: Found) -> Any:
    """One Axes, on a figure of the data's shape."""
    if isinstance(found, Map):
        tile = tile_of(found)
        shown = tile.outline(found.points) if tile else found.points
    elif isinstance(found, FTLE):
        shown = np.stack([found.x[[0, -1]], found.y[[0, -1]]], axis=1)
    width, height = true_size(plane_of(found), shown)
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
        axes.figure.colorbar(shading, cax=place, label=text, extend="max")
        count_in(place.yaxis, 1 / units.factor)
    return axes  # type: ignore[no-any-return]


def brightest(rates: Array) -> float:
    return max(float(np.nanquantile(rates, BRIGHTEST)), 0) or float(np.nanmax(rates).clip(0)) or 1


@documented
def stretching(
    field: Stretching, ax: Axes | None = None, *, colorbar: bool = True, cmap: str = "magma"
) -> Axes:
    """Draws the rates of a stretching map, shaded between the tracks.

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
    mesh, plane, tile, axes = mesh_of(field), plane_of(field), tile_of(field), axes_or_new(ax)
    corners, values = mesh.points[mesh.corners], field.rates[mesh.corners]
    if tile:
        corners = corners + mesh.shifts @ tile.box.periods
        corners += (tile.fold(corners[:, 0]) - corners[:, 0])[:, None]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    kept = sides <= LONGEST_SIDE * np.median(sides) if len(sides) else sides > 0
    if plane.coast:
        kept &= ~plane.is_land(plane.shown(corners.mean(axis=1))) | (sides < np.median(sides))
    corners, values = corners[kept], values[kept]
    if tile:
        cut = (np.abs(tile.fold(corners) - corners) > sides[kept, None, None] / 2).any(axis=(1, 2))
        shifts = [shift for shift in images_of(tile) if shift.any()]
        corners = np.vstack([corners, *(corners[cut] + shift for shift in shifts)])
        values = np.vstack([values, *[values[cut]] * len(shifts)])
    if not len(corners):
        raise InputError("the tracks lie on one line, so there is no map to draw")
    corners = plane.shown(corners)
    if plane.projection:  # round a pole
        corners, values = (a[np.ptp(corners[..., 0], axis=1) < 180] for a in (corners, values))
    x, y = corners.reshape(-1, 2).T
    shading = axes.tripcolor(
        x,
        y,
        values.ravel(),
        triangles=np.arange(len(x)).reshape(-1, 3),
        shading="gouraud",
        cmap=cmap,
        vmin=0,
        vmax=brightest(field.rates[field.edges[field.durations == field.durations.max()]]),
        rasterized=True,
    )
    if border := frame_axes(axes, plane, tile, field.points, 0.02):
        shading.set_clip_path(border)
    return _finish(axes, field, "stretching", shading, "rate" if colorbar else None)


@documented
def ftle(
    field: FTLE, ax: Axes | None = None, *, colorbar: bool = True, cmap: str = "magma"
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
    axes = axes_or_new(ax)
    halves = ((line, (line[1] - line[0]) / 2) for line in (field.x, field.y))
    extent = [end for line, half in halves for end in (line[0] - half, line[-1] + half)]
    place = {"origin": "lower", "extent": extent}
    shading = axes.imshow(field.values, cmap, vmin=0, vmax=brightest(field.values), **place)
    if field.left.any():
        axes.imshow(np.dstack([np.ones((*field.left.shape, 3)), 0.3 * field.left]), **place)
    dress(axes, plane_of(field), None)
    label = "FTLE (paler where points left the data)," if field.left.any() else "FTLE"
    return _finish(axes, field, "FTLE", shading, label if colorbar else None)
