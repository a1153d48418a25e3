"""The tracks themselves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.figures import axes_or_new
from etec._io.read import as_trajectories
from etec._tracks.trajectories import subset
from etec._tracks.validate import whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLOTTED_ROWS = 2 * 10**6


def trajectories(data: Any, ax: Axes | None = None, *, most: int = 200) -> Axes:
    """Draws up to `most` tracks, evenly chosen, each with a dot where it ends."""
    tracks, axes = as_trajectories(data), axes_or_new(ax)
    count = min(len(tracks.ids), whole(most, "most"))
    stride = 1 + count * len(tracks.times) // MOST_PLOTTED_ROWS
    chosen = np.linspace(0, len(tracks.ids) - 1, count).astype(int)
    for path in subset(tracks, slice(None, None, stride), chosen).positions.transpose(1, 0, 2):
        (line,) = axes.plot(*path.T, linewidth=0.6, alpha=0.8)
        axes.plot(*path[~np.isnan(path).any(axis=1)][-1:].T, ".", color=line.get_color())
    share = "" if count == len(tracks.ids) else f" of {len(tracks.ids)}"
    axes.set(aspect="equal", xlabel="x", ylabel="y", title=f"{count}{share} tracks")
    return axes  # type: ignore[no-any-return]
