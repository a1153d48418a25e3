"""Whether numbers look like tracks: one row for each id and time, and short steps."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._tracks import sorting

SAMPLED_ROWS = 20_000
SHORT = 0.25  # a stride that needs no second look; points placed at random have about 1
LONG = 0.6  # a stride that is not of tracks
FEW = 0.05  # of the rows
UNLIKE = 8  # times as large
EVIDENT = 3  # standard errors


def _distances(steps: Array) -> Array:
    return np.asarray(np.abs(steps).reshape(len(steps), -1).sum(axis=1))


def stride(before: Array, after: Array) -> float:
    """The usual step against the usual distance between any two rows; NaN if nothing differs."""
    if len(before) < 2:
        return np.nan
    with np.errstate(all="ignore"):
        steps = _distances(after - before)
        order = np.random.default_rng(0).permutation(len(before))
        apart = _distances(after[order] - before[np.roll(order, 1)])
        steps, apart = steps[np.isfinite(steps)], apart[np.isfinite(apart)]
        if not len(steps) or not apart.any():
            return np.nan
        cap = np.median(apart[apart > 0])  # so that a few wraps and spikes count for little
        return float(np.minimum(steps / cap, 1).mean() / np.minimum(apart / cap, 1).mean())


def stride_of_frames(positions: Array) -> float:
    """Of (frames, points) or (frames, points, 2), from a sample."""
    if len(positions) < 2 or not positions.size:
        return np.nan
    frames = np.unique(np.linspace(0, len(positions) - 2, 40).astype(int))
    points = slice(None, None, 1 + positions.shape[1] // 500)
    before, after = (
        np.asarray(positions[:, points][k], float).reshape(-1, *positions.shape[2:])
        for k in (frames, frames + 1)
    )
    return stride(before, after)


def _ranked(values: Array) -> Array:
    """Down each column, scaled so that products sum to a correlation."""
    ranks = np.argsort(np.argsort(values, axis=0), axis=0) - (len(values) - 1) / 2
    return np.asarray(ranks / np.linalg.norm(ranks, axis=0))


def _mixed(values: Array, shift: int) -> Array:
    """Each x with the y of a track so many before it."""
    return np.asarray(values[..., 0] + 1j * np.roll(values[..., 1], shift, axis=1))


def _passing(places: Array, steps: Array) -> Array:
    """For each track, how fast it passes others, at the times when they are nearest."""
    apart, speeds = (np.abs(v[:, :, None] - v[:, None]).swapaxes(0, 1) for v in (places, steps))
    apart, speeds = (v.reshape(len(v), -1) for v in (np.where(apart > 0, apart, np.inf), speeds))
    nearest = np.argpartition(apart, count := 1 + len(places) // 20, axis=1)[:, :count]
    return np.asarray(np.take_along_axis(speeds, nearest, axis=1).mean(axis=1))


def could_be_points(positions: Array) -> bool:
    """False if many smooth columns show no sign of belonging in pairs, as those of x alone do.

    Either the xs as a whole differ from the ys, or an x has more to do with its y than with the
    next track's, or neighbours move alike. Random walkers show none of that, so they pass.
    """
    starts = np.linspace(0, len(positions) - 3, min(len(positions) - 2, 1000)).astype(int)
    trios = np.array([positions[starts + k, :100] for k in range(3)])
    absent = np.isnan(trios).any(axis=0)
    if len(starts) < 10 or positions.shape[1] < 10 or absent.any():
        return not (absent[..., 0] != absent[..., 1]).sum() > 0.5 * absent.sum()
    steps, places = np.diff(trios, axis=0), trios[0]
    if not np.median((_ranked(steps[0]) * _ranked(steps[1])).sum(axis=0)) > 0.5:
        return True
    signs = [
        np.diff(f(v, axis=0))[:, 0] for v in (places, np.abs(steps[0])) for f in (np.mean, np.std)
    ]
    place, step, pace, jolt = map(
        _ranked, (places, steps[0], np.abs(steps[0]), np.abs(steps[1] - steps[0]))
    )
    for first, second in ((pace, pace), (jolt, jolt), (place, step), (step, place)):
        own, other = (
            (first[..., 0] * np.roll(second[..., 1], k, axis=1)).sum(axis=0) for k in (0, 1)
        )
        signs += [own - other, np.abs(own) - np.abs(other)]
    some = slice(None, None, 1 + len(places) * places.shape[1] ** 2 // 10**6)
    own, other = (_passing(*(_mixed(v[some], k) for v in (places, steps[0]))) for k in (0, 1))
    signs.append(own - other)
    errors = np.std(signs, axis=1, ddof=1) / np.sqrt(len(signs[0]))
    return bool((np.abs(np.mean(signs, axis=1)) >= EVIDENT * errors).any())


def sampled_rows(track: Array) -> Array:
    """The rows of some of the tracks, track by track, and each in the file's order."""
    sizes = sorting.tally(track, track.max(initial=0) + 1)
    order = np.random.default_rng(0).permutation(np.flatnonzero(sizes))
    chosen = np.zeros(len(sizes), np.uint8)
    chosen[order[: max(8, int(np.searchsorted(np.cumsum(sizes[order]), SAMPLED_ROWS)) + 1)]] = True
    rows = sorting.rows_among(track, chosen, 5 * SAMPLED_ROWS)
    return rows[np.argsort(track[rows], kind="stable")]


class Pairing:
    """An id and a time for each row, tried on the `rows` that `sampled_rows` gave."""

    def __init__(self, track: Array, time: Array, rows: Array) -> None:
        self.track, self.time = track, time
        self._listed = rows[np.isfinite(time[rows])]

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        rows = self._listed[np.lexsort((self.time[self._listed], self.track[self._listed]))]
        same = self.track[rows[1:]] == self.track[rows[:-1]]
        return rows[:-1][same], rows[1:][same]

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """The rows at the two ends of each step."""
        before, after = self._neighbours
        later = self.time[after] > self.time[before]
        return before[later], after[later]

    def repeats(self, values: Array) -> float:
        """In the mean track, the share of rows with the last one's time but other `values`."""
        before, after = self._neighbours
        if not len(before):
            return 1.0
        clash = (self.time[after] == self.time[before]) & (
            np.abs(values[after] - values[before]) > 0
        )
        which = np.unique(self.track[before], return_inverse=True)[1]
        return float(np.mean(np.bincount(which, clash) / np.bincount(which)))

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the file lists each track forward, or each backward."""
        steps = np.diff(self.time[self._listed])[np.diff(self.track[self._listed]) == 0]
        rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(min(rising, falling) < FEW * (rising + falling))

    @cached_property
    def is_regular(self) -> bool:
        before, after = self.steps
        gaps = self.time[after] - self.time[before]
        return bool(len(gaps) and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.05) > 0.6)

    @cached_property
    def is_shared(self) -> bool:
        """Whether tracks have their fixes at the same times."""
        times = self.time[
            np.isin(self.time, self.time[self._listed[:: 1 + len(self._listed) // 30]])
        ]
        return bool(len(times) and np.median(np.unique(times, return_counts=True)[1]) >= 2)

    @property
    def overlap(self) -> float:
        """How many tracks there are at once, on average."""
        before, after = self.steps
        times = self.time[self._listed]
        with np.errstate(all="ignore"):
            lived = (self.time[after] - self.time[before]).sum() * len(self.time) / len(times)
            return float(lived / np.subtract(*np.quantile(times, (0.99, 0.01))))

    @property
    def starts_together(self) -> bool:
        before, after = self.steps
        return len(np.unique(self.time[before[~np.isin(before, after)]])) == 1

    @property
    def holes(self) -> float:
        """The share of the rows that have no id."""
        return float(np.mean(self.track[:: 1 + len(self.track) // SAMPLED_ROWS] < 0))

    @property
    def is_sparse(self) -> bool:
        return self.holes > 0.5

    def move_alike(self, one: Array, other: Array) -> bool:
        """Whether two columns have steps and ranges of like size, as x and y do."""
        before, after = self.steps
        for ends in (before, before[::-1]):
            with np.errstate(all="ignore"):
                gaps = np.abs([values[after] - values[ends] for values in (one, other)])
            low, high = sorted(np.quantile(np.nan_to_num(gaps), 0.75, axis=1))
            if high / UNLIKE > low:
                return False
        return True

    def stride(self, *columns: Array) -> float:
        before, after = (np.stack([c[rows] for c in columns], axis=1) for rows in self.steps)
        return stride(before, after)
