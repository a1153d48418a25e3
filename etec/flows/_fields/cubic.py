"""The slopes at the nodes of a rectilinear grid, which make its interpolation cubic."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec.flows._fields.grid import Grid
from etec.flows._fields.lines import Lines

# The nodes that give a slope, from the best: of the fourth order, and then whatever land leaves.
STENCILS = [(-2, 2), (-1, 3), (-3, 1), (0, 4), (-4, 0), (-1, 1), (0, 2), (-2, 0), (0, 1), (-1, 0)]
PAD = 4


def _weights(offsets: Array) -> Array:
    """Of the slope at 0 of the polynomial through each row of places."""
    scale = np.ptp(offsets, axis=1, keepdims=True)
    powers = (offsets / scale)[:, None] ** np.arange(offsets.shape[1])[:, None]
    wanted = np.broadcast_to(np.eye(offsets.shape[1])[:, 1:2], (*offsets.shape, 1))
    return np.asarray(np.linalg.solve(powers, wanted)[..., 0] / scale)


class Slopes:
    """Along one axis. If it is periodic, its last node is the first again."""

    def __init__(self, nodes: Array, periodic: bool) -> None:
        count, places = len(nodes), np.arange(-PAD, len(nodes) + PAD)
        laps, self._rows = np.divmod(places, count - 1)
        line = nodes[self._rows] + laps * np.ptp(nodes)
        if not periodic:  # the row after the last is NaN
            self._rows = np.where((places < 0) | (places >= count), count, places)
        own = PAD + np.arange(count)[:, None]
        stencils = (own + np.arange(low, high + 1) for low, high in STENCILS)
        self._stencils = [(self._rows[k], _weights(line[k] - line[own])) for k in stencils]

    def of(self, values: Array) -> Array:
        """Along the first axis of (nodes, lines, 2). A lone node's is 0."""
        padded = np.concatenate([values, np.full_like(values[:1], np.nan)])
        (rows, weights), *others = self._stencils
        slopes = np.asarray(
            sum(w[:, None, None] * padded[k] for k, w in zip(rows.T, weights.T, strict=True))
        )
        nodes, lines = np.nonzero(np.isnan(slopes[..., 0]) & ~np.isnan(values[..., 0]))
        for rows, weights in others:
            found = np.einsum("nk,nkc->nc", weights[nodes], padded[rows[nodes], lines[:, None]])
            slopes[nodes, lines], lacking = found, np.isnan(found[:, 0])
            nodes, lines = nodes[lacking], lines[lacking]
        slopes[nodes, lines] = 0
        return slopes


def cubic_on(grid: Grid) -> Callable[[Array], Array]:
    """Gives a level as (y, x, 8): u and v, and their derivatives by x, by y, and by both."""
    if not isinstance(grid, Lines):
        raise InputError(
            "cubic interpolation needs a rectilinear grid, and this one is curvilinear, staggered "
            "or unstructured; leave out interpolation= (--interpolation)"
        )
    across, up = map(Slopes, grid.kernel_nodes, grid.periodic)

    def with_slopes(level: Array) -> Array:
        level = grid.in_space(level)
        by_x = across.of(level.swapaxes(0, 1)).swapaxes(0, 1)
        return np.ascontiguousarray(np.dstack([level, by_x, up.of(level), up.of(by_x)]))

    return with_slopes
