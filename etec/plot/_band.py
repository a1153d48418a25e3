"""The band on its points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.figures import Axes, as_label, axes_or_new, matplotlib
from etec._base.options.docstrings import documented
from etec._results.result import Result, plane_of, stamp_of
from etec._results.snapshot import Band, edge_vectors, in_box_of
from etec._tracks.plane import Plane
from etec.plot._atlas import Atlas, as_drawn, in_degrees
from etec.plot._chart import dress, mark_verdict
from etec.plot._folding import Tile
from etec.plot._scale import LOG_TEN, in_powers_of_ten

SHADES = 64
WEIGHT = "weight (strands)"


def _strokes(segments: Array) -> Array:
    """Many edges as one line broken by NaN, which draws far quicker than many lines."""
    line = np.full((len(segments), 3, 2), np.nan)
    line[:, :2] = segments
    return line.reshape(-1, 2)


def _add_lines(ax: Any, groups: list[Array], **style: Any) -> Any:
    lines = matplotlib("collections").LineCollection([], **style)
    lines.set_segments([_strokes(segments) for segments in groups])
    return ax.add_collection(lines, autolim=False)


@documented
def band(
    source: Band | Result,
    ax: Axes | None = None,
    *,
    triangulation: bool = False,
    colorbar: bool = True,
    cmap: str = "viridis_r",
    projection: str | None = None,
) -> Axes:
    """Draws the band, coloured by how many strands lie along each line.

    In a periodic box, it is folded into one tile.

    Parameters
    ----------
    source : Band or Result
        The band, or a result whose last band is drawn.
    triangulation : bool, default False
        Whether to draw the mesh that it lies on.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> axes = etec.plot.band(etec.run(tracks), triangulation=True)
    """
    shown = source.band if isinstance(source, Result) else source
    if not isinstance(shown, Band):
        raise InputError(f"there is no band to draw in a {type(source).__name__}")
    plane = as_drawn(plane_of(shown), projection, ax)
    axes = draw_band(shown, axes_or_new(ax), plane, tile_of(shown), triangulation, colorbar, cmap)
    mark_verdict(axes, stamp_of(shown))
    return axes


def tile_of(shown: Band) -> Tile | None:
    in_box = in_box_of(shown)
    return Tile.around(in_box.box, shown.points) if in_box else None


def corners_of(shown: Band, tile: Tile | None) -> Array:
    """Points that the picture must have room for."""
    plane = plane_of(shown)
    return tile.outline(shown.points) if tile else plane.shown(plane.held(shown.points))


def draw_band(
    shown: Band,
    axes: Any,
    plane: Plane,
    tile: Tile | None,
    triangulation: bool = False,
    colorbar: bool = False,
    cmap: str = "viridis_r",
    is_dressed: bool = False,
) -> Axes:
    present, in_box = shown.points[~np.isnan(shown.points[:, 0])], in_box_of(shown)
    width = float(np.clip(25 / math.sqrt(len(present)), 0.15, 1.8))
    points = in_degrees(plane, plane.held(shown.points))
    present, atlas = points[~np.isnan(points[:, 0])], plane if isinstance(plane, Atlas) else None
    edges, powers = points[shown.edges], shown.log_weights / LOG_TEN
    if tile:
        edges, owners = tile.pieces(edges[:, 0], edge_vectors(shown))
        present, powers = tile.fold(present), powers[owners]
        axes.plot(*tile.outline(present).T, color="0.5", linewidth=0.6, zorder=0)
    if atlas:
        edges, owners = atlas.arcs(edges[:, 0], edges[:, 1])
        present, powers = atlas.placed(present), powers[owners]
    elif plane.projection:
        edges[np.ptp(edges[..., 0], axis=1) > 180] = np.nan  # round a pole
    if triangulation:
        ends = np.stack([shown.triangles, np.roll(shown.triangles, 1, axis=1)], axis=2)
        sides = points[ends.reshape(-1, 2)]
        if tile and in_box:
            sides = tile.pieces(sides[:, 0], in_box.sides)[0]
        sides = atlas.arcs(sides[:, 0], sides[:, 1])[0] if atlas else sides
        groups = np.array_split(sides, 1 + len(sides) // 6000)
        _add_lines(axes, groups, colors="0.82", linewidths=width / 2, zorder=1)
    low = math.floor(powers.min()) if len(powers) else 0
    high = max(powers.max(initial=0), low + 1)
    order = np.argsort(powers)  # the heaviest on top
    if len(order) > 100 * SHADES:
        steps = np.searchsorted(powers[order], np.linspace(low, high, SHADES)[1:-1])
        runs = np.split(order, np.union1d(steps, np.arange(0, len(order), 5000)))
        runs = [run for run in runs if len(run)]
    else:
        runs = list(order[:, None])
    lines = _add_lines(
        axes,
        [edges[run] for run in runs],
        cmap=cmap,
        linewidths=width,
        zorder=2,
    )
    lines.set_array([powers[run].mean() for run in runs])
    lines.set_clim(low, high)
    if len(present) <= 5000:
        axes.plot(*present.T, ".", color="0.15", markersize=2.2 * width, zorder=3)
    if not atlas:
        axes.update_datalim([present.min(axis=0), present.max(axis=0)])
        axes.autoscale_view()
    if not is_dressed:
        dress(axes, plane, tile)
    axes.set_title(f"The band at {as_label(plane.moment_text(shown.time))}")
    if colorbar:
        bar = axes.figure.colorbar(lines, cax=axes.inset_axes([1.02, 0, 0.025, 1]), label=WEIGHT)
        in_powers_of_ten(bar.ax.yaxis, low, high)
    return axes  # type: ignore[no-any-return]
