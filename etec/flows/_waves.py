"""Random waves: a flow that mixes everywhere alike, to cut windows from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.validate import as_frame, positive, whole
from etec.flows._flow import BoxedFlow, integrated

WAVES = 16


@dataclass(frozen=True)
class RandomWaves(BoxedFlow):
    """Sixteen waves about 1 long, in a periodic box of side 6, with a typical speed of 1.

    By default a line of dye grows at a rate of about 1.6.

    Parameters
    ----------
    seed : int, optional
        Picks the waves.
    drift : float, optional
        The speed at which the whole flow moves along x.
    frequency : float, optional
        The standard deviation of the waves' angular frequencies. At 0 the flow is steady, and does
        not mix.
    max_step : float, optional
        The longest time step of the fourth-order Runge-Kutta integration.

    Examples
    --------
    >>> import etec
    >>> etec.flows.RandomWaves(seed=1).trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    seed: int = 0
    drift: float = 0.0
    frequency: float = 4.0
    max_step: float = 0.02

    box: ClassVar[tuple[float, float]] = (6.0, 6.0)

    def __post_init__(self) -> None:
        whole(self.seed, "seed", 0)
        positive(self.max_step, "max_step")
        if not (math.isfinite(self.drift) and math.isfinite(self.frequency)):
            raise InputError("drift and frequency must be finite")

    @cached_property
    def _waves(self) -> tuple[Array, Array, Array, Array]:
        """Their vectors, amplitudes, frequencies and phases."""
        rng, unit = np.random.default_rng(self.seed), 2 * np.pi / self.box[0]
        angles = np.pi * (np.arange(WAVES) + rng.random(WAVES)) / WAVES
        wanted = (
            2 * np.pi * rng.uniform(0.7, 1.3, WAVES) * np.array([np.cos(angles), np.sin(angles)])
        )
        k = unit * np.rint(wanted / unit)
        amplitudes = math.sqrt(2 / WAVES) * np.array([-k[1], k[0]]) / np.hypot(*k)
        frequencies = self.frequency * rng.normal(size=WAVES) - self.drift * k[0]
        return k, amplitudes, frequencies, rng.uniform(0, 2 * np.pi, WAVES)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform((0, 0), self.box, (count, 2))

    def velocity(self, points: Array, time: float) -> Array:
        """Gives the velocity of the flow.

        Parameters
        ----------
        points : array of shape (N, 2)
            Where.
        time : float
            When.

        Returns
        -------
        array of shape (N, 2)
            u and v.
        """
        k, amplitudes, frequencies, phases = self._waves
        waves = np.cos(as_frame(points, "points") @ k + (frequencies * time + phases))
        return np.asarray(waves @ amplitudes.T + (self.drift, 0))

    def advect(self, points: Array, start: float, end: float) -> Array:
        return integrated(self.velocity, as_frame(points, "points"), start, end, self.max_step)
