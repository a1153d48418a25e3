"""Where a field's tracers start, and how many it gets."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.region import Region
from etec.flows._fields.grid import Grid

PER_NODE = 2
FEWEST = 1000
BUDGET = 10**7  # positions


class Seeding:
    def __init__(self, grid: Grid, region: Region | None) -> None:
        self.region = region
        self._grid, self._nodes = grid, np.array(True)
        if self.region is None:
            self._draw = grid.evenly()
            return
        places = grid.places.reshape(-1, 2)
        self._nodes = self._holds(places).reshape(grid.counts[::-1])
        if not self._nodes.any():
            (left, low), (right, high) = np.nanmin(places, 0), np.nanmax(places, 0)
            raise InputError(
                f"no node of the grid lies in the region: x runs from {left:g} to {right:g}, and "
                f"y from {low:g} to {high:g}"
            )
        self._draw = grid.beside(self._nodes)

    def _holds(self, xy: Array) -> Array:
        assert self.region is not None
        return self.region.holds(xy, -180 if self._grid.lonlat else None)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """At most so many inner points, on land or not."""
        places = self._draw(count, rng)
        return places if self.region is None else places[self._holds(self._grid.outer(places))]

    def usual(self, wet: Array, frames: int) -> tuple[int, str]:
        """The number of tracers, and a note of why."""
        nodes = int(np.count_nonzero(wet & self._nodes))
        most = BUDGET // frames
        count = int(float(f"{max(min(PER_NODE * nodes, most), FEWEST):.2g}"))
        why = f"about {PER_NODE} for each of the {nodes} nodes with data"
        if PER_NODE * nodes < FEWEST:
            why = "the fewest that a field gets"
        elif most < PER_NODE * nodes:
            why = (
                f"since {frames} frames of {PER_NODE} for each of the {nodes} nodes with data "
                f"would pass the budget of {BUDGET // 10**6} million positions"
            )
        return count, f"Chose {count} tracers, {why}; tracers= (--tracers N) changes that."
