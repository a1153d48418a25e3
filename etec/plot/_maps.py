"""Stretching maps and coherent sets."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import moment_text
from etec._base.errors import InputError
from etec._base.figures import as_label, axes_or_new, matplotlib, offscreen
from etec._base.files import replacing
from etec._base.wording import per
from etec._results.result import cause_of, plane_of
from etec._studies.outline import outline_of
from etec._studies.sets import CoherentSets, positions_of
from etec._studies.stretching import Map, Stretching, mesh_of
from etec.plot._chart import frame_axes, images_of, mark_verdict, period_text, true_size
from etec.plot._folding import Tile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_SIDE = 8  # times the usual one; a longer triangle spans land, or a bay of the hull
MOST_LABELLED = 20
COLOURS = [f"C{k}" for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # grey is for the tracks in no set


def _tile(found: Map) -> Tile | None:
    box = plane_of(found).box
    return Tile.around(box, mesh_of(found).points) if box else None


def stretching(
    field: Stretching, ax: Axes | None = None, *, colorbar: bool = True, cmap: str = "magma"
) -> Axes:
    """Draws the rates of a stretching map, shaded between the tracks."""
    if not isinstance(field, Stretching):
        raise InputError(f"this draws the result of etec.stretching, not a {type(field).__name__}")
    mesh, plane, tile, axes = mesh_of(field), plane_of(field), _tile(field), axes_or_new(ax)
    corners, values = mesh.points[mesh.corners], field.rates[mesh.corners]
    if tile:
        corners = corners + mesh.shifts @ tile.box.periods
        corners += (tile.fold(corners[:, 0]) - corners[:, 0])[:, None]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    kept = sides <= LONGEST_SIDE * np.median(sides) if len(sides) else sides > 0
    corners, values = corners[kept], values[kept]
    if tile:
        cut = (np.abs(tile.fold(corners) - corners) > sides[kept, None, None] / 2).any(axis=(1, 2))
        shifts = [shift for shift in images_of(tile) if shift.any()]
        corners = np.vstack([corners, *(corners[cut] + shift for shift in shifts)])
        values = np.vstack([values, *[values[cut]] * len(shifts)])
    if not len(corners):
        raise InputError("the tracks lie on one line, so there is no map to draw")
    x, y = plane.shown(corners.reshape(-1, 2)).T
    shading = axes.tripcolor(
        x,
        y,
        values.ravel(),
        triangles=np.arange(len(x)).reshape(-1, 3),
        shading="gouraud",
        cmap=cmap,
        vmin=0,
        vmax=field.rates.max() or 1,
        rasterized=True,
    )
    if border := frame_axes(axes, plane, tile, field.points, 0.02):
        shading.set_clip_path(border)
    axes.set_title(f"{field.direction.capitalize()} stretching, {period_text(field.span, plane)}")
    mark_verdict(axes, cause_of(field))
    if colorbar:
        label = as_label(f"rate {per(field.time_unit)}")
        axes.figure.colorbar(shading, cax=axes.inset_axes([1.02, 0, 0.025, 1]), label=label)
    return axes  # type: ignore[no-any-return]


def coherent_sets(
    sets: CoherentSets, ax: Axes | None = None, *, frame: int = 0, legend: bool = True
) -> Axes:
    """Draws the tracks in one frame, and each set in its own colour with its outline."""
    if not isinstance(sets, CoherentSets):
        raise InputError(
            f"this draws the result of etec.coherent_sets, not a {type(sets).__name__}"
        )
    return _draw_sets(sets, axes_or_new(ax), frame, legend)


def _draw_sets(
    sets: CoherentSets, axes: Any, frame: int, legend: bool, reach: Array | None = None
) -> Axes:
    xy, plane, tile = positions_of(sets, frame), plane_of(sets), _tile(sets)
    shown = plane.shown(tile.fold(xy) if tile else xy)
    size = float(np.clip(110 / math.sqrt(len(xy)), 0.6, 6))
    border = frame_axes(axes, plane, tile, shown if reach is None else reach, 0.02)
    dots = {"linestyle": "", "marker": ".", "markersize": size, "rasterized": len(xy) > 5000}
    axes.plot(*shown[sets.labels < 0].T, color="0.7", **dots)
    handles = []
    for k, rate in enumerate(sets.rates):
        members, colour = np.flatnonzero(sets.labels == k), COLOURS[k % len(COLOURS)]
        axes.plot(*shown[members].T, color=colour, **dots)
        polygon = outline_of(members, xy, plane.box)
        if tile:
            polygon += tile.fold(polygon.mean(axis=0)) - polygon.mean(axis=0)
        tint = matplotlib("colors").to_rgba(colour, 0.25)
        for shift in images_of(tile):
            (patch,) = axes.fill(*plane.shown(polygon + shift).T, facecolor=tint)
            patch.set(edgecolor=colour, linewidth=0.8, label=f"{k}: {len(members)}, {rate:.2g}")
            if border:
                patch.set_clip_path(border)
        handles.append(patch)
    count = f"{len(sets)} coherent set{'s' * (len(sets) != 1)}" if len(sets) else "No coherent set"
    axes.set_title(f"{count} at {moment_text(sets.times[frame], plane.epoch)}")
    mark_verdict(axes, cause_of(sets))
    if legend and handles:
        title = f"set: tracks, rate\n(entropy {sets.entropy:.2g})"
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
        style = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
        axes.legend(
            handles=handles[:MOST_LABELLED],
            title=title,
            ncols=1 + (len(sets) > 10),
            **place,
            **style,
        )
    return axes  # type: ignore[no-any-return]


def fit_figure(figure: Any, found: Map) -> Any:
    """One Axes, on a figure of the data's shape."""
    tile = _tile(found)
    width, height = true_size(plane_of(found), tile.outline(found.points) if tile else found.points)
    shape = float(np.clip(width / height if height else 3, 0.6, 3.2))
    depth = 4.6 if shape < 1.8 else 8.3 / shape
    figure.set_size_inches(depth * shape + 2.6, depth + 1)
    return figure.subplots()


def sets_movie(
    sets: CoherentSets, path: str | os.PathLike[str], frames: list[int], writer: Any
) -> None:
    figure, plane, tile = offscreen(), plane_of(sets), _tile(sets)
    axes, places = fit_figure(figure, sets), (positions_of(sets, frame) for frame in frames)
    shown = (plane.shown(tile.fold(xy) if tile else xy) for xy in places)
    reach = np.vstack([(xy.min(axis=0), xy.max(axis=0)) for xy in shown])
    with replacing(path) as temporary, writer.saving(figure, temporary, dpi=90):
        for frame in frames:
            axes.clear()
            _draw_sets(sets, axes, frame, True, reach)
            writer.grab_frame()
            figure.set_layout_engine("none")
