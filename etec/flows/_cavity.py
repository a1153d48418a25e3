"""The paper's lid-driven cavity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.validate import as_frame, positive
from etec.flows import _cavity_advection
from etec.flows._flow import Flow, half_periods


@dataclass(frozen=True)
class Cavity(Flow):
    """The paper's lid-driven cavity, 0 <= x <= 6 and -1 <= y <= 1 (Grover et al. 2012).

    Parameters
    ----------
    period : float, default 0.96
        The lid's motion is mirrored every half of this.
    max_step : float, optional
        The longest time step of the fourth-order Runge-Kutta integration.

    Attributes
    ----------
    BRAID_ENTROPY : float
        The entropy, per period, of the braid that three islands make.
    ISLANDS : array of shape (3, 2)
        Where those islands start, at the default period.

    Examples
    --------
    >>> import etec
    >>> etec.flows.Cavity().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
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
        xy, (first, second) = as_frame(points, "points").copy(), self._LID_SPEEDS
        # The velocity jumps every half period, and no integration step may span a jump.
        for a, b, mirrored in half_periods(start, end, self.period):
            steps = max(1, math.ceil(abs(b - a) / self.max_step - 1e-9))
            _cavity_advection.advect(
                xy, -first if mirrored else first, second, (b - a) / steps, steps
            )
        return xy
