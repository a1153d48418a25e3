"""The tracks themselves."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Axes, axes_or_new
from etec._base.options.docstrings import documented
from etec._io.read import as_tracks
from etec._kernel.boxes.box import step_between
from etec._tracks.validate import whole
from etec.plot._atlas import as_drawn
from etec.plot._chart import dress, period_text, unbroken
from etec.plot._folding import Tile

MOST_PLOTTED_ROWS = 2 * 10**6


@documented
def trajectories(
    data: Any, ax: Axes | None = None, *, most: int = 200, projection: str | None = None
) -> Axes:
    """Draws tracks, each with a dot where it ends.

    Parameters
    ----------
    data : Trajectories, array, path or table
        The tracks.
    most : int, default 200
        How many to draw, evenly chosen.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> axes = etec.plot.trajectories(tracks, most=10)
    """
    tracks, axes = as_tracks(data), axes_or_new(ax)
    count = min(len(tracks.ids), whole(most, "most"))
    stride = 1 + count * len(tracks.times) // MOST_PLOTTED_ROWS
    chosen = np.linspace(0, len(tracks.ids) - 1, count).astype(int)
    paths, box = tracks.subset(slice(None, None, stride), chosen).frames.dense(), tracks.box
    tile = Tile.around(box, paths.reshape(-1, 2)) if box else None
    plane = as_drawn(tracks.plane, projection, ax)
    for path in paths.transpose(1, 0, 2):
        path = folded_path(path, tile) if tile else unbroken(plane, path)
        (line,) = axes.plot(*path.T, linewidth=0.6, alpha=0.8)
        axes.plot(*path[~np.isnan(path).any(axis=1)][-1:].T, ".", color=line.get_color())
    share = "" if count == len(tracks.ids) else f" of {len(tracks.ids)}"
    dates = f", {period_text(tracks.times[[0, -1]].tolist(), plane)}" if plane.epoch else ""
    axes.set_title(f"{count}{share} tracks{dates}")
    if plane.coast and not tile:
        across, up = np.clip(
            [axes.get_xlim(), axes.get_ylim()], *plane.coast.raster[0].T[..., None]
        )
        axes.set(xlim=across, ylim=up)
    dress(axes, plane, tile)
    return axes  # type: ignore[no-any-return]


def folded_path(path: Array, tile: Tile) -> Array:
    """With NaN between one side of a seam and the other."""
    folded = tile.fold(path)
    steps = step_between(path[:-1], path[1:], tile.box)
    seams = tile.box.whole_periods(np.diff(folded, axis=0) - steps).any(axis=1)
    return np.insert(folded, np.flatnonzero(seams) + 1, np.nan, axis=0)
