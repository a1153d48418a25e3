"""What all flows share: from a motion of the plane to trajectories."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.frames import Block, DenseFrames, RaggedFrames
from etec._tracks.projections import Sphere
from etec._tracks.provenance import Depth
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import as_frame, positive, whole


def frame_times(duration: float, dt: float) -> Array:
    steps = math.floor(positive(duration, "duration") / positive(dt, "dt") + 1e-9)
    if steps < 1:
        raise InputError(f"duration={duration} is shorter than one step of dt={dt}")
    return np.arange(steps + 1) * float(dt)


def limits_of(sample: Array) -> Array:
    """Along x and y, of the domain that these were drawn from, in round numbers."""
    if not len(sample):
        raise InputError("there are too few data at that time to place points among")
    limits = np.stack([sample.min(axis=0), sample.max(axis=0)], axis=1)
    units = 10 ** np.floor(np.log10(np.diff(limits) / 50))
    return np.asarray(np.rint(limits / units) * units)


class Flow:
    """A motion of the plane: the base of every flow. A subclass gives `advect`, and may `sample`.

    Examples
    --------
    >>> import etec
    >>> class Drift(etec.flows.Flow):
    ...     def advect(self, points, start, end):
    ...         return points + (end - start, 0)
    >>> Drift().trajectories([(0, 0)], duration=2, dt=1).positions[:, 0, 0].tolist()
    [0.0, 1.0, 2.0]
    """

    _sphere: Sphere | None = None
    _width: ClassVar[int] = 2  # coordinates of a point

    def advect(self, points: Array, start: float, end: float) -> Array:
        """Moves points with the flow.

        Parameters
        ----------
        points : array of shape (N, 2)
            Where they are at first.
        start, end : float
            The first time, and the last.

        Returns
        -------
        array of shape (N, 2)
            Where they are at the last. NaN for a point that leaves the flow's domain or its data:
            beyond the grid, nearer to land than to water, or over two spacings from every track.
        """
        raise NotImplementedError

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Spreads points evenly at random over the domain, which by default is the unit disc.

        Parameters
        ----------
        count : int
            How many.
        rng : numpy.random.Generator
            The source of chance.

        Returns
        -------
        array of shape (count, 2)
            The points. In a flow made from data, they are where there are data at the start.
        """
        area, turn = rng.random((count, 2)).T
        return from_complex(np.sqrt(area) * np.exp(2j * np.pi * turn))

    def _starts(self, points: Any, rng: np.random.Generator) -> Array:
        if np.ndim(points) == 0:
            return self.sample(whole(points, "the number of points"), rng)
        starts = as_frame(points, "the starting points", self._width).copy()
        if not np.isfinite(starts).all():
            raise InputError("the starting points must be finite")
        return starts

    def _placed(self, data: Tracks) -> Tracks:
        return data

    def _move(self, points: Array, start: float, end: float, rng: np.random.Generator) -> Array:
        return self.advect(points, start, end)

    def frames(
        self, points: Any, duration: float = 20.0, dt: float = 0.01, seed: Any = None
    ) -> Iterator[Array]:
        """Gives the frames of `trajectories` one by one, for more points than memory holds.

        Parameters
        ----------
        points, duration, dt, seed
            As for `trajectories`.

        Returns
        -------
        iterator of arrays of shape (N, 2)
            The frames, which `etec.run` takes as they come.
        """
        rng, times = np.random.default_rng(seed), frame_times(duration, dt)
        xy = self._starts(points, rng)
        yield xy
        for start, end in pairwise(times.tolist()):
            xy = self._move(xy, start, end, rng)
            yield xy

    def trajectories(
        self,
        points: Any,
        duration: float = 20.0,
        dt: float = 0.01,
        seed: Any = None,
        *,
        lifetime: float | None = None,
    ) -> Trajectories:
        """Follows points as the flow moves them, from time 0.

        Parameters
        ----------
        points : int or array of shape (N, 2)
            How many points to start at random, or where to start them.
        duration : float, default 20
            For how long.
        dt : float, default 0.01
            The time between frames.
        seed : int or numpy.random.Generator, optional
            Picks the random starts.
        lifetime : float, optional
            If given, tracks end at random after this long on average, and each is replaced by a new
            one at a random place.

        Returns
        -------
        Trajectories
            The tracks.
        """
        times = frame_times(duration, dt)
        if lifetime is not None:
            return self._with_turnover(points, times, positive(lifetime, "lifetime"), seed)
        frames = self.frames(points, duration, dt, seed)
        first = next(frames)
        positions = np.empty((len(times), *first.shape))
        positions[0] = first
        for k, xy in enumerate(frames, 1):
            positions[k] = xy
        data = Tracks.checked(positions[..., :2] if self._width > 2 else positions, times)
        if self._width > 2:
            data = data.knowing(depth=Depth(DenseFrames(positions, range(len(times)))))
        return Trajectories(self._placed(data))

    def _with_turnover(self, points: Any, times: Array, lifetime: float, seed: Any) -> Trajectories:
        rng = np.random.default_rng(seed)
        first = self._starts(points, rng)
        count = born = len(first)
        xy, tracks = np.empty((len(times), *first.shape)), np.empty((len(times), count), np.int64)
        xy[0], tracks[0] = first, np.arange(count)
        for k, (start, end) in enumerate(pairwise(times.tolist()), 1):
            staying = rng.random(count) < math.exp((start - end) / lifetime)
            kept = np.count_nonzero(staying)
            xy[k, :kept] = self._move(xy[k - 1, staying], start, end, rng)
            xy[k, kept:] = self.sample(int(count - kept), rng)
            tracks[k, :kept] = tracks[k - 1, staying]
            tracks[k, kept:] = born + np.arange(count - kept)
            born += int(count - kept)
        starts = np.arange(len(times) + 1, dtype=np.int64) * count
        whole = Block(xy.reshape(-1, self._width), tracks.ravel(), starts)
        level = replace(whole, xy=np.ascontiguousarray(whole.xy[:, :2]))
        data = Tracks(RaggedFrames(level, born), times, np.arange(born))
        depth = Depth(RaggedFrames(whole, born)) if self._width > 2 else None
        return Trajectories(self._placed(data.knowing(depth=depth)))


class BoxedFlow(Flow):
    """A flow that may be periodic. Its trajectories carry its box, and are not wrapped into it."""

    box: ClassVar[tuple[float | None, float | None] | None] = None

    def _placed(self, data: Tracks) -> Tracks:
        return data.in_box(self.box, wrapped=False)


def half_periods(start: float, end: float, period: float) -> Iterator[tuple[float, float, bool]]:
    """Cuts a time at every half period, and says which pieces are in second halves."""
    half, (low, high) = period / 2, sorted((start, end))
    jumps = [k * half for k in range(math.floor(low / half), math.ceil(high / half) + 1)]
    cuts = [low, *(t for t in jumps if low < t < high), high]
    for a, b in pairwise(cuts if start <= end else cuts[::-1]):
        yield a, b, math.floor((a + b) / 2 / half) % 2 == 1


def runge_kutta(
    slope: Callable[[Array, float], Array], xy: Array, time: float, h: float, k1: Array
) -> Array:
    """One step of the fourth order. `k1` is the slope at its start."""
    k2 = slope(xy + h / 2 * k1, time + h / 2)
    k3 = slope(xy + h / 2 * k2, time + h / 2)
    return np.asarray(xy + h / 6 * (k1 + 2 * (k2 + k3) + slope(xy + h * k3, time + h)))


def from_complex(z: Array) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def integrated(
    slope: Callable[[Array, float], Array], xy: Array, start: float, end: float, max_step: float
) -> Array:
    steps = max(1, math.ceil(abs(end - start) / max_step - 1e-9))
    h = (end - start) / steps
    for time in (start + k * h for k in range(steps)):
        xy = runge_kutta(slope, xy, time, h, slope(xy, time))
    return xy
