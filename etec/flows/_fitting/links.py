"""The steps of tracks, from each frame to the next, and the smooth motion that fits them."""

from __future__ import annotations

import math
from functools import reduce
from itertools import product

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box
from etec._tracks.frames import BLOCK_ROWS, Block
from etec._tracks.names import Names, require_in_range
from etec._tracks.sorting import shared_rows
from etec._tracks.tracks import Tracks
from etec.flows._fitting.local_fit import FEWEST_IN_SPACE, FEWEST_TRACKS, Step

VAST = 1e12
MARGIN, MARGIN_IN_SPACE = 8, 3  # spacings of images beyond a periodic box
WINDOW = 4  # steps whose errors are added: noise in the positions cancels, and true motion does not
SAMPLED_WINDOWS, SAMPLED_TRACKS = 30, 200


def lengths_of(moves: Array) -> Array:
    return np.asarray(reduce(np.hypot, moves.T))


class Links:
    """On a sphere, places and steps are in space. So they are if the frames have x, y and z."""

    def __init__(self, data: Tracks) -> None:
        self._data, self._box, self._sphere = data, data.box, data.sphere
        self._upward = data.provenance.z_period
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
        moves = after - before
        if not self._box or self._box.wrapped:
            moves = self.home(moves)
        known = ~np.isnan(reduce(np.add, moves.T))
        return (
            (tracks, before, moves) if known.all() else (tracks[known], before[known], moves[known])
        )

    @property
    def z_period(self) -> float:
        return self._upward[2] if self._upward else 0

    def fewest(self, width: int) -> int:
        return FEWEST_IN_SPACE if width == 3 and not self._sphere else FEWEST_TRACKS

    def home(self, xy: Array) -> Array:
        if self._upward:
            xy = xy - np.rint(xy[:, 2:] / self.z_period) * self._upward
        return np.ascontiguousarray(self._box.places(xy) if self._box else xy)

    def fitted(self, xy: Array, moves: Array) -> Step | None:
        if len(xy) < self.fewest(xy.shape[1]):
            return None
        places, box = self.home(xy), self._box
        margin = _margin_of(places, box) if box or self._upward else 0
        if self._upward:
            rows = np.flatnonzero(np.abs(places[:, 2]) > self.z_period / 2 - margin)
            images = places[rows] - np.sign(places[rows, 2:]) * self._upward
            places = np.vstack([places, box.places(images) if box else images])
            moves = np.vstack([moves, moves[rows]])
        if box:
            places, moves = _with_images(places, moves, box, margin)
        return Step(places, moves, len(xy), self._sphere is not None)

    def errors(self, first: int, stop: int, most: int | None) -> tuple[Array, Array, Array]:
        """Tracks; each one's net error over these steps; and its neighbours' relative motion."""
        numbers, found, chosen = [np.empty(0, np.int64)], [], None
        for step in range(first, stop):
            tracks, before, moves = self.of(step)
            if fitted := self.fitted(before, moves):
                if chosen is None and most:
                    chosen = tracks[:: 1 + len(tracks) // most]
                rows = np.flatnonzero(np.isin(tracks, tracks if chosen is None else chosen))
                numbers.append(tracks[rows])
                found.append(fitted.predictions(rows))
        tracks, which = np.unique(np.concatenate(numbers), return_inverse=True)
        columns = np.concatenate(found or [np.empty((0, 3))]).T
        *misses, spread = (np.bincount(which, np.nan_to_num(c)) for c in columns)
        return tracks, reduce(np.hypot, misses), spread

    def misfit_quantiles(self, first: int, stop: int) -> tuple[float, float]:
        """The median and the 90th percentile, of a sample of these steps."""
        windows, shares = range(first, stop, WINDOW), []
        for step in windows[:: 1 + len(windows) // SAMPLED_WINDOWS]:
            _, errors, spread = self.errors(step, min(step + WINDOW, stop), SAMPLED_TRACKS)
            shares.extend((errors[spread > 0] / spread[spread > 0]).tolist())
        usual, poor = np.quantile(shares or [0], (0.5, 0.9))
        return float(usual), float(poor)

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


def _margin_of(home: Array, box: Box | None) -> float:
    if box is None or home.shape[1] == 3:
        volume = np.ptp(home[:: 1 + len(home) // 200], axis=0).prod()
        return float(MARGIN_IN_SPACE * np.cbrt(volume / len(home)))
    area = abs(np.linalg.det(box.short[:2]))
    if box.open_axis is not None:
        area = box.periods.max() * np.ptp(home[:, box.open_axis])
    return float(MARGIN * np.sqrt(area / len(home)))


def _with_images(home: Array, moves: Array, box: Box, margin: float) -> tuple[Array, Array]:
    """The tracks, and after them their images near the edges of the box."""
    along, periods = home[:, :2] @ box.dual, box.short[:2]
    is_periodic = [box.open_axis is None or not vector[box.open_axis] for vector in periods]
    reach = 0.5 + margin * np.hypot(*box.dual)
    periods = periods @ np.eye(2, home.shape[1])
    places, rows = [home], [np.arange(len(home))]
    for shift in product(*((-1, 0, 1) if periodic else (0,) for periodic in is_periodic)):
        if any(shift):
            near = [np.abs(along[:, k] + shift[k]) < reach[k] for k in range(2) if shift[k]]
            rows.append(np.flatnonzero(near[0] & near[-1]))
            places.append(home[rows[-1]] + shift @ periods)
    return np.concatenate(places), moves.take(np.concatenate(rows), 0)
