"""The steps of tracks, from each frame to the next, and the smooth motion that fits them."""

from __future__ import annotations

import math
from functools import reduce
from itertools import product

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box, step_between
from etec._tracks.frames import BLOCK_ROWS, Block
from etec._tracks.names import Names, require_in_range
from etec._tracks.sorting import shared_rows
from etec._tracks.tracks import Tracks
from etec.flows._fitting.local_fit import FEWEST_TRACKS, Step

VAST = 1e12
MARGIN = 8  # spacings of images beyond a periodic box


def lengths_of(moves: Array) -> Array:
    return np.asarray(reduce(np.hypot, moves.T))


class Links:
    """On a sphere, places and steps are in space."""

    def __init__(self, data: Tracks) -> None:
        self._data, self._box, self._sphere = data, data.box, data.sphere
        self._held: tuple[int, Block, bool] | None = None  # and whether any position is vast

    def of(self, step: int) -> tuple[Array, Array, Array]:
        """The tracks that span a step, where they start it, and how far they go."""
        held, frames, times = self._held, self._data.frames, self._data.times
        if held is None or not 0 <= step - held[0] < len(held[1]) - 1:
            size = min(64, max(2, BLOCK_ROWS * len(times) // max(frames.rows, 1)))
            block = frames.block(step, min(step + size, len(times)))
            xy = block.xy[block.starts[0] : block.starts[-1]]
            held = self._held = step, block, bool((xy > VAST).any() or (xy < -VAST).any())
        (before, tracks), (after, later) = (held[1].frame(step - held[0] + k) for k in (0, 1))
        for k, xy, rows in ((step, before, tracks), (step + 1, after, later)) * held[2]:
            if (np.abs(xy) > VAST).any():
                require_in_range(xy, rows, Names(self._data.ids), k, times[k], self._box)
        if held[1].tracks is not None:
            rows, places = shared_rows(tracks, later)
            tracks, before, after = tracks[rows], before.take(rows, 0), after.take(places, 0)
        if self._sphere:
            before, after = self._sphere.places(before), self._sphere.places(after)
        moves = step_between(before, after, self._box)
        known = ~np.isnan(moves[:, 0] + moves[:, 1])
        return (
            (tracks, before, moves) if known.all() else (tracks[known], before[known], moves[known])
        )

    def home(self, xy: Array) -> Array:
        return np.ascontiguousarray(self._box.places(xy) if self._box else xy)

    def fitted(self, xy: Array, moves: Array) -> Step | None:
        if len(xy) < FEWEST_TRACKS:
            return None
        home = self.home(xy)
        places, moves = _with_images(home, moves, self._box) if self._box else (home, moves)
        return Step(places, moves, len(xy), self._sphere is not None)

    def missed(self, step: int, chosen: Array) -> tuple[Array, Array, float]:
        """By how much each chosen track misses, how far its neighbours part, and the spacing."""
        tracks, before, moves = self.of(step)
        found = np.full((len(chosen), 3), np.nan)
        if fitted := self.fitted(before + moves / 2, moves):
            rows = np.minimum(tracks.searchsorted(chosen), len(tracks) - 1)
            is_here = tracks[rows] == chosen
            found[is_here] = fitted.predictions(rows[is_here])
            found[is_here, 2] += 1e-6 * lengths_of(moves[rows[is_here]])  # or rounding would count
        return found[:, :2] @ (1, 1j), found[:, 2], fitted.spacing if fitted else math.nan


def nearest_to(xy: Array, rows: Array) -> tuple[Array, Array]:
    """For a few rows, the nearest that is apart from each, and the square of its distance. A tree
    would take longer to import than this does to run."""
    found = []
    for some in np.array_split(rows, min(len(rows), 1 + len(rows) * len(xy) // 2**17)):
        squares = reduce(np.add, ((x[some, None] - x) ** 2 for x in xy.T))
        squares[squares == 0] = np.inf
        found.append((squares.argmin(axis=1), squares.min(axis=1)))
    others, least = map(np.concatenate, zip(*found, strict=True))
    return others, least


def _with_images(home: Array, moves: Array, box: Box) -> tuple[Array, Array]:
    """The tracks, and after them their images near the edges of the box."""
    along, periods = home @ box.dual, box.short[:2]
    is_periodic = [box.open_axis is None or not vector[box.open_axis] for vector in periods]
    area = abs(np.linalg.det(periods))
    if box.open_axis is not None:
        area = box.periods.max() * np.ptp(home[:, box.open_axis])
    reach = 0.5 + MARGIN * np.sqrt(area / len(home)) * np.hypot(*box.dual)
    places, rows = [home], [np.arange(len(home))]
    for shift in product(*((-1, 0, 1) if periodic else (0,) for periodic in is_periodic)):
        if any(shift):
            near = [np.abs(along[:, k] + shift[k]) < reach[k] for k in range(2) if shift[k]]
            rows.append(np.flatnonzero(near[0] & near[-1]))
            places.append(home[rows[-1]] + shift @ periods)
    return np.concatenate(places), moves.take(np.concatenate(rows), 0)
