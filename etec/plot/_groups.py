"""Coherent sets and eddies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.figures import Axes, as_label, axes_or_new, matplotlib
from etec._base.options.docstrings import documented
from etec._maps.eddies import Eddies
from etec._maps.found import Groups, outlines_of, positions_of
from etec._maps.sets import CoherentSets
from etec._results.result import plane_of, stamp_of
from etec.plot._atlas import Atlas, as_drawn
from etec.plot._chart import frame_axes, images_of, mark_verdict, unbroken
from etec.plot._maps import tile_of
from etec.plot._tracks import folded_path

MOST_LABELLED = 20
COLOURS = [f"C{k}" for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # grey is for the tracks in no set
SENSES = {True: ("C3", "counterclockwise"), False: ("C0", "clockwise")}
SMALL_PRINT = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}


@documented
def coherent_sets(
    sets: CoherentSets,
    ax: Axes | None = None,
    *,
    frame: int = 0,
    legend: bool = True,
    projection: str | None = None,
) -> Axes:
    """Draws the tracks in one frame, and each set in its own colour with its outline.

    Parameters
    ----------
    sets : CoherentSets
        What `etec.coherent_sets` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(1000, duration=10, seed=0)
    >>> axes = etec.plot.coherent_sets(etec.coherent_sets(tracks))
    """
    if not isinstance(sets, CoherentSets):
        raise InputError(
            f"this draws the result of etec.coherent_sets, not a {type(sets).__name__}"
        )
    return draw_groups(sets, axes_or_new(ax), frame, legend, projection)


@documented
def eddies(
    found: Eddies,
    ax: Axes | None = None,
    *,
    frame: int = 0,
    legend: bool = True,
    projection: str | None = None,
) -> Axes:
    """Draws the tracks in one frame, and each eddy in the colour of its sense, with its path.

    Parameters
    ----------
    found : Eddies
        What `etec.eddies` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.DoubleGyre(epsilon=0).trajectories(200, duration=40, seed=0)
    >>> axes = etec.plot.eddies(etec.eddies(tracks))
    """
    if not isinstance(found, Eddies):
        raise InputError(f"this draws the result of etec.eddies, not a {type(found).__name__}")
    return draw_groups(found, axes_or_new(ax), frame, legend, projection)


def shown_at(found: Groups, frame: int) -> Array:
    xy, tile = positions_of(found, frame), tile_of(found)
    return plane_of(found).shown(tile.fold(xy) if tile else xy)


def draw_groups(
    found: Groups,
    axes: Any,
    frame: int,
    legend: bool,
    projection: str | None,
    reach: Array | None = None,
) -> Axes:
    xy, tile = positions_of(found, frame), tile_of(found)
    plane, shown, paths = as_drawn(plane_of(found), projection, axes), shown_at(found, frame), []
    colours = [COLOURS[k % len(COLOURS)] for k in range(len(found))]
    if isinstance(found, Eddies):
        colours = [SENSES[turns > 0][0] for turns in found.turns]
        paths = [found.path(k) for k in range(len(found))]
        paths = [folded_path(path, tile) for path in paths] if tile else paths
    if isinstance(plane, Atlas):
        shown, paths = plane.placed(shown), [plane.line(path) for path in paths]
    size = float(np.clip(110 / math.sqrt(len(xy)), 0.6, 6))
    reach = np.vstack([shown if reach is None else reach, *paths])
    border = frame_axes(axes, plane, tile, reach, 0.02)
    dots = {"linestyle": "", "marker": ".", "markersize": size, "rasterized": len(xy) > 5000}
    axes.plot(*shown[found.labels < 0].T, color="0.7", **dots)
    patches = []
    for k, (colour, polygon) in enumerate(zip(colours, outlines_of(found, xy), strict=True)):
        members = np.flatnonzero(found.labels == k)
        axes.plot(*shown[members].T, color=colour, **dots)
        if tile:
            polygon += tile.fold(polygon.mean(axis=0)) - polygon.mean(axis=0)
        tint = matplotlib("colors").to_rgba(colour, 0.25)
        for shift in images_of(tile):
            outline = plane.shown(polygon + shift)
            if isinstance(plane, Atlas):
                outline = unbroken(plane, np.vstack([polygon, polygon[:1]]))
            if np.isnan(outline).any():  # what an edge of the map cuts cannot be filled
                axes.plot(*outline.T, color=colour, linewidth=0.8)
                outline = np.full((1, 2), np.nan)
            (patch,) = axes.fill(*outline.T, facecolor=tint)
            patch.set(edgecolor=colour, linewidth=0.8)
            if border:
                patch.set_clip_path(border)
        patches.append(patch)
        if isinstance(found, Eddies):
            _number(axes, k, plane.shown(polygon))
    sizes = np.bincount(found.labels + 1)[1:]
    for path, colour, count in zip(paths, colours, sizes, strict=False):
        darker = np.array(matplotlib("colors").to_rgb(colour)) / 2
        weight = min(count / sizes[:MOST_LABELLED].min(), 1)  # so that small ones do not crowd
        end = {"marker": "o", "markersize": 2, "markevery": [-1]}
        axes.plot(*path.T, color=darker, linewidth=0.9 * weight, alpha=max(weight, 0.3), **end)
    if isinstance(found, Eddies):
        _name_eddies(found, axes, frame, patches if legend else [])
    elif isinstance(found, CoherentSets):
        _name_sets(found, axes, frame, patches if legend else [])
    mark_verdict(axes, stamp_of(found))
    return axes  # type: ignore[no-any-return]


def _number(axes: Any, k: int, outline: Array) -> None:
    halo = [matplotlib("patheffects").withStroke(linewidth=1.5, foreground="white")]
    style = {"fontsize": "x-small", "ha": "center", "va": "bottom", "path_effects": halo}
    if not np.isnan(outline).all():
        top = outline[np.nanargmax(outline[:, 1])]
        axes.annotate(str(k), top, zorder=4, **style).set_in_layout(False)


def _name_sets(sets: CoherentSets, axes: Any, frame: int, patches: list[Any]) -> None:
    count = f"{len(sets)} coherent set{'s' * (len(sets) != 1)}" if len(sets) else "No coherent set"
    axes.set_title(f"{count} at {as_label(plane_of(sets).moment_text(sets.times[frame]))}")
    if patches := patches[:MOST_LABELLED]:
        labels = [f"{k}: {len(sets.ids(k))}" for k in range(len(patches))]
        title = "set: tracks"
        axes.legend(
            patches, labels, title=title, ncols=1 + (len(sets) > 10), **BESIDE, **SMALL_PRINT
        )


def _name_eddies(found: Eddies, axes: Any, frame: int, patches: list[Any]) -> None:
    count = {0: "No eddy", 1: "1 eddy"}.get(len(found), f"{len(found)} eddies")
    axes.set_title(f"{count} at {as_label(plane_of(found).moment_text(found.times[frame]))}")
    if named := {SENSES[t > 0][1]: patch for t, patch in zip(found.turns, patches, strict=False)}:
        title = f"paths end in a dot,\nat {as_label(plane_of(found).moment_text(found.span[1]))}"
        axes.legend(named.values(), named.keys(), title=title, **BESIDE, **SMALL_PRINT)
