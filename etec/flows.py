"""Model flows with known behaviour, to try the method on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from etec import _cavity
from etec._errors import InputError
from etec._frames import Block, RaggedFrames
from etec._state import Array
from etec._trajectories import Trajectories
from etec._validate import as_frame, positive, whole

__all__ = ["Cavity", "Flow", "RandomMotion", "RankineVortex", "RigidRotation", "Rods", "Shear"]


def _frame_times(duration: float, dt: float) -> Array:
    steps = math.floor(positive(duration, "duration") / positive(dt, "dt") + 1e-9)
    if steps < 1:
        raise InputError(f"duration={duration} is shorter than one step of dt={dt}")
    return np.arange(steps + 1) * float(dt)


class Flow:
    """A motion of the plane. A subclass gives `advect`, and `sample` for its own domain."""

    def advect(self, points: Array, start: float, end: float) -> Array:
        """Where the (N, 2) points at time `start` are at time `end`."""
        raise NotImplementedError

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points spread evenly at random over the domain: by default, the unit disc."""
        area, turn = rng.random((count, 2)).T
        return _from_complex(np.sqrt(area) * np.exp(2j * np.pi * turn))

    def _starts(self, points: Any, rng: np.random.Generator) -> Array:
        if np.ndim(points) == 0:
            return self.sample(whole(points, "the number of points"), rng)
        starts = as_frame(points, "the starting points").copy()
        if not np.isfinite(starts).all():
            raise InputError("the starting points must be finite")
        return starts

    def _move(self, points: Array, start: float, end: float, rng: np.random.Generator) -> Array:
        return self.advect(points, start, end)

    def frames(
        self, points: Any, duration: float = 20.0, dt: float = 0.01, seed: Any = None
    ) -> Iterator[Array]:
        """The frames of `trajectories` one by one, for ensembles too large to hold."""
        rng, times = np.random.default_rng(seed), _frame_times(duration, dt)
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
        """Follows `points`, which is a number of random starts or an (N, 2) array of them.

        Frames are `dt` apart from time 0. With a mean `lifetime`, tracks end at random, and
        each is replaced by a new one at a random place.
        """
        times = _frame_times(duration, dt)
        if lifetime is not None:
            return self._with_turnover(points, times, positive(lifetime, "lifetime"), seed)
        frames = self.frames(points, duration, dt, seed)
        first = next(frames)
        positions = np.empty((len(times), *first.shape))
        positions[0] = first
        for k, xy in enumerate(frames, 1):
            positions[k] = xy
        return Trajectories(positions, times)

    def _with_turnover(self, points: Any, times: Array, lifetime: float, seed: Any) -> Trajectories:
        rng = np.random.default_rng(seed)
        first = self._starts(points, rng)
        count = born = len(first)
        xy, tracks = np.empty((len(times), count, 2)), np.empty((len(times), count), np.int64)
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
        frames = RaggedFrames(Block(xy.reshape(-1, 2), tracks.ravel(), starts), born)
        return Trajectories(frames, times, np.arange(born))


def _from_complex(z: Array) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def _rotated(points: Array, angle: Any) -> Array:
    return _from_complex((points[:, 0] + 1j * points[:, 1]) * np.exp(1j * angle))


@dataclass(frozen=True)
class Cavity(Flow):
    """The paper's lid-driven cavity, 0 <= x <= 6 and -1 <= y <= 1 (Grover et al. 2012).

    Attributes:
        period: The lid's motion is mirrored every half of this.
        max_step: The longest step of the fourth-order Runge-Kutta integration.
    """

    period: float = 0.96
    max_step: float = 0.004

    BRAID_ENTROPY: ClassVar[float] = math.log((3 + math.sqrt(5)) / 2)
    """Per period: that of the period-three orbit, which exists for periods above 0.9553."""
    ISLANDS: ClassVar[tuple[tuple[float, float], ...]] = (
        (3.09971, -0.00766),
        (0.78063, 0.04321),
        (5.05819, 0.04997),
    )
    """That orbit at period 0.96: one point in each of the three islands, at time 0."""
    _LID_SPEEDS: ClassVar[tuple[float, float]] = (9.92786, 8.34932)

    def __post_init__(self) -> None:
        positive(self.period, "period")
        positive(self.max_step, "max_step")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform((0, -1), (6, 1), (count, 2))

    def _starts(self, points: Any, rng: np.random.Generator) -> Array:
        starts = super()._starts(points, rng)
        outside = np.flatnonzero((np.abs(starts - (3, 0)) > (3, 1)).any(axis=1))
        if len(outside):
            raise InputError(
                f"point {outside[0]} starts at {starts[outside[0]].tolist()}, outside the cavity "
                "0 <= x <= 6, -1 <= y <= 1"
            )
        return starts

    def advect(self, points: Array, start: float, end: float) -> Array:
        xy, half = as_frame(points, "points").copy(), self.period / 2
        low, high = sorted((start, end))
        # The velocity jumps every half period, and no integration step may span a jump.
        jumps = [k * half for k in range(math.floor(low / half), math.ceil(high / half) + 1)]
        cuts = [low, *(t for t in jumps if low < t < high), high]
        for a, b in pairwise(cuts if start <= end else cuts[::-1]):
            first, second = self._LID_SPEEDS
            mirrored = math.floor((a + b) / 2 / half) % 2
            steps = max(1, math.ceil(abs(b - a) / self.max_step - 1e-9))
            _cavity.advect(xy, -first if mirrored else first, second, (b - a) / steps, steps)
        return xy


@dataclass(frozen=True)
class RigidRotation(Flow):
    """The unit disc, turning at `rate` radians per unit time. Its entropy is 0."""

    rate: float = 1.0

    def advect(self, points: Array, start: float, end: float) -> Array:
        return _rotated(points, self.rate * (end - start))


@dataclass(frozen=True)
class RankineVortex(Flow):
    """A core that turns rigidly at `rate`, in an irrotational vortex. Its entropy is 0."""

    rate: float = 1.0
    core_radius: float = 0.2

    def __post_init__(self) -> None:
        positive(self.core_radius, "core_radius")

    def advect(self, points: Array, start: float, end: float) -> Array:
        slowing = np.maximum(1, (points[:, 0] ** 2 + points[:, 1] ** 2) / self.core_radius**2)
        return _rotated(points, self.rate * (end - start) / slowing)


class _UnitSquare(Flow):
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.random((count, 2))


@dataclass(frozen=True)
class Shear(_UnitSquare):
    """Velocity (rate * y, 0), from the unit square. Its entropy is 0."""

    rate: float = 1.0

    def advect(self, points: Array, start: float, end: float) -> Array:
        x, y = points.T
        return np.stack([x + self.rate * (end - start) * y, y], axis=1)


@dataclass(frozen=True)
class RandomMotion(_UnitSquare):
    """In each step, every point goes straight to a new random place in the unit square."""

    def _move(self, points: Array, start: float, end: float, rng: np.random.Generator) -> Array:
        return self.sample(len(points), rng)


class Rods:
    """Rods at x = 0, 1, 2, ... that follow a braid word once in each unit of time.

    Letter i swaps the rods in places i and i + 1, counted from 1, clockwise; -i swaps them
    counterclockwise. `rods` defaults to as many as the word needs, and at least three.
    """

    def __init__(self, word: Iterable[int], rods: int | None = None) -> None:
        self.word = tuple(word)
        if not self.word or not all(isinstance(i, (int, np.integer)) and i for i in self.word):
            raise InputError(f"a braid word is a list of non-zero integers, not {self.word!r}")
        needed = int(max(abs(letter) for letter in self.word)) + 1
        self.rods = max(needed, 3) if rods is None else whole(rods, "rods", needed)

    def trajectories(self, periods: int = 20, steps_per_swap: int = 12) -> Trajectories:
        """Repeats the word `periods` times, so that the entropy is per word."""
        steps = whole(steps_per_swap, "steps_per_swap", 2)
        letters = self.word * whole(periods, "periods")
        arc = 0.5 * np.exp(-1j * np.pi * np.arange(1, steps + 1) / steps)
        arc[-1] = -0.5
        z = np.empty((len(letters) * steps + 1, self.rods), complex)
        z[0], rod_at = np.arange(self.rods), list(range(self.rods))
        for k, letter in enumerate(letters):
            place, swing = abs(letter), arc if letter > 0 else arc.conj()
            frames = z[k * steps + 1 : (k + 1) * steps + 1]
            frames[:] = z[k * steps]
            left, right = rod_at[place - 1], rod_at[place]
            frames[:, left], frames[:, right] = place - 0.5 - swing, place - 0.5 + swing
            rod_at[place - 1], rod_at[place] = right, left
        times = np.arange(len(z)) / (steps * len(self.word))
        return Trajectories(_from_complex(z), times, time_unit="period")

    def __repr__(self) -> str:
        return f"Rods({list(self.word)}, rods={self.rods})"
