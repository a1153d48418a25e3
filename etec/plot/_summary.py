"""Whole figures."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Figure, sized_figure
from etec._base.options.docstrings import documented
from etec._results.result import Growth, Result, plane_of
from etec._tracks.plane import Plane
from etec.plot._atlas import as_drawn
from etec.plot._band import corners_of, draw_band, tile_of
from etec.plot._chart import true_size
from etec.plot._folding import Tile
from etec.plot._growth import growth, rates


def side_by_side(figure: Figure | None, plane: Plane, shown: Array) -> tuple[Any, Any, Any]:
    width, height = true_size(plane, shown)
    shape = float(np.clip(width / height if height > 0 else 3, 0.7, 3))
    depth = 3.6 if shape < 1.8 else 2.6
    drawing = sized_figure(figure, (depth * shape + 5.6, depth + 0.9))
    left, right = drawing.subplots(1, 2, width_ratios=[depth * shape, 3.4])
    return drawing, left, right


def extent_of(bands: Any, tile: Tile | None) -> Array:
    places = (corners_of(shown, tile) for shown in bands)
    corners = [[np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)] for xy in places]
    return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])


def growth_and_rate(result: Growth, axes: Any) -> None:
    """One above the other, in the place of these axes."""
    upper, lower = axes.get_subplotspec().subgridspec(2, 1, height_ratios=[2.6, 1])
    axes.set_subplotspec(upper)
    growth(result, axes).set_xlabel("")
    axes.tick_params(labelbottom=False)
    below = rates(result, axes.figure.add_subplot(lower, sharex=axes))
    below.locator_params(axis="y", nbins=3)
    for verdict in below.texts:
        verdict.remove()  # once is enough


@documented
def summary(
    result: Growth, figure: Figure | None = None, *, projection: str | None = None
) -> Figure:
    """Draws the last band, if there is one, beside the growth curve and the rate.

    Parameters
    ----------
    result : Growth or Result
        What a run returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> etec.plot.summary(etec.run(tracks)).savefig("summary.png")
    """
    if isinstance(result, Result):
        tile, plane = tile_of(result.band), as_drawn(plane_of(result), projection)
        drawing, left, right = side_by_side(figure, plane, extent_of([result.band], tile))
        draw_band(result.band, left, plane, tile, colorbar=True)
    else:
        drawing = sized_figure(figure, (5.5, 4.6))
        right = drawing.subplots()
    growth_and_rate(result, right)
    if engine := drawing.get_layout_engine():
        engine.execute(drawing)  # drawing alone makes too few passes for axes of a fixed shape
    return drawing  # type: ignore[no-any-return]
