"""Whole figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import sized_figure
from etec._results.result import Growth, Result
from etec._studies.report import Check, draw_check
from etec.plot._band import band, corners_of, tile_of
from etec.plot._folding import Tile
from etec.plot._growth import growth, rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def side_by_side(figure: Figure | None, low: Array, high: Array) -> tuple[Any, Any, Any]:
    width, height = high - low
    shape = float(np.clip(width / height if height > 0 else 3, 0.7, 3))
    depth = 3.6 if shape < 1.8 else 2.6
    drawing = sized_figure(figure, (depth * shape + 5.6, depth + 0.9))
    left, right = drawing.subplots(1, 2, width_ratios=[depth * shape, 3.4])
    return drawing, left, right


def extent_of(bands: Any, tile: Tile | None) -> tuple[Array, Array]:
    places = (corners_of(shown, tile) for shown in bands)
    corners = [[np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)] for xy in places]
    return np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))


def summary(result: Growth, figure: Figure | None = None) -> Figure:
    """A figure of the last band, if there is one, beside the growth curve and the rate."""
    if isinstance(result, Result):
        drawing, left, right = side_by_side(figure, *extent_of([result.band], tile_of(result.band)))
        band(result, left)
    else:
        drawing = sized_figure(figure, (5.5, 4.6))
        right = drawing.subplots()
    upper, lower = right.get_subplotspec().subgridspec(2, 1, height_ratios=[2.6, 1])
    right.set_subplotspec(upper)
    growth(result, right).set_xlabel("")
    right.tick_params(labelbottom=False)
    rates(result, drawing.add_subplot(lower, sharex=right))
    return drawing  # type: ignore[no-any-return]


def check(report: Check, figure: Figure | None = None) -> Figure:
    """A figure of the studies of `etec.check`, with its interval in grey."""
    return draw_check(report, figure)
