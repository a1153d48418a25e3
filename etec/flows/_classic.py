"""Three flows that much of the literature on mixing is tried on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._tracks.validate import as_frame, positive
from etec.flows._flow import BoxedFlow, half_periods, integrated


@dataclass(frozen=True)
class SineFlow(BoxedFlow):
    """On the periodic unit square: u = sin 2πy for half of each period, and then v = sin 2πx.

    Parameters
    ----------
    period : float, default 1
        At 1, a line of dye grows at a rate of 1.483.

    Examples
    --------
    >>> import etec
    >>> etec.flows.SineFlow().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    period: float = 1.0

    box: ClassVar[tuple[float, float]] = (1.0, 1.0)

    def __post_init__(self) -> None:
        positive(self.period, "period")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.random((count, 2))

    def advect(self, points: Array, start: float, end: float) -> Array:
        xy = as_frame(points, "points").copy()
        for a, b, upward in half_periods(start, end, self.period):
            xy[:, int(upward)] += (b - a) * np.sin(2 * np.pi * xy[:, 1 - upward])
        return xy


def _integrated(
    velocity: Callable[[Array, Array, float], tuple[Array, Array]],
    points: Array,
    start: float,
    end: float,
    max_step: float,
) -> Array:
    def slope(xy: Array, time: float) -> Array:
        return np.array(velocity(xy[0], xy[1], time))

    xy = np.ascontiguousarray(as_frame(points, "points").T)
    return np.ascontiguousarray(integrated(slope, xy, start, end, max_step).T)


@dataclass(frozen=True)
class DoubleGyre(BoxedFlow):
    """Two gyres on [0, 2] × [0, 1], whose boundary sways with a period of 10.

    The stream function is 0.1·sin(πf)·sin(πy), with f = a·x² + (1 − 2a)·x and a = ε·sin(πt/5).

    Parameters
    ----------
    epsilon : float, optional
        ε, how far the boundary sways. At 0 the flow is steady, and does not mix.
    max_step : float, optional
        The longest time step of the fourth-order Runge-Kutta integration.

    Examples
    --------
    >>> import etec
    >>> etec.flows.DoubleGyre().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    epsilon: float = 0.1
    max_step: float = 0.1

    def __post_init__(self) -> None:
        positive(self.max_step, "max_step")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform((0, 0), (2, 1), (count, 2))

    def _velocity(self, x: Array, y: Array, time: float) -> tuple[Array, Array]:
        a = self.epsilon * math.sin(math.pi * time / 5)
        f, slope = np.pi * (a * x + 1 - 2 * a) * x, 2 * a * x + 1 - 2 * a
        speed = 0.1 * np.pi
        return -speed * np.sin(f) * np.cos(np.pi * y), speed * np.cos(f) * np.sin(np.pi * y) * slope

    def advect(self, points: Array, start: float, end: float) -> Array:
        return _integrated(self._velocity, points, start, end, self.max_step)


@dataclass(frozen=True)
class BickleyJet(BoxedFlow):
    """A jet with three Rossby waves, between six vortices (Rypina et al. 2007).

    Lengths are in 1000 km and times in days. x is periodic, and points start from y = -3 to 3.

    Parameters
    ----------
    max_step : float, optional
        The longest time step of the fourth-order Runge-Kutta integration.

    Examples
    --------
    >>> import etec
    >>> etec.flows.BickleyJet().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    max_step: float = 0.02

    _RADIUS: ClassVar[float] = 6.371
    _SPEED: ClassVar[float] = 62.66 * 86400 / 1e6
    _WIDTH: ClassVar[float] = 1.77
    _WAVES: ClassVar[tuple[tuple[float, float], ...]] = (
        (0.0075, 0.14457),
        (0.15, 0.205),
        (0.3, 0.461),
    )
    box: ClassVar[tuple[float, None]] = (math.pi * _RADIUS, None)

    def __post_init__(self) -> None:
        positive(self.max_step, "max_step")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform((0, -3), (self.box[0], 3), (count, 2))

    def _velocity(self, x: Array, y: Array, time: float) -> tuple[Array, Array]:
        tanh, waves, slopes = np.tanh(y / self._WIDTH), np.zeros_like(x), np.zeros_like(x)
        for n, (amplitude, speed) in enumerate(self._WAVES, 1):
            k = 2 * n / self._RADIUS
            phase = k * (x - speed * self._SPEED * time)
            waves += amplitude * np.cos(phase)
            slopes -= amplitude * k * np.sin(phase)
        jet = self._SPEED * (1 - tanh * tanh)
        return jet * (1 + 2 * tanh * waves), jet * self._WIDTH * slopes

    def advect(self, points: Array, start: float, end: float) -> Array:
        return _integrated(self._velocity, points, start, end, self.max_step)
