"""The motions of the paper's appendix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._tracks.validate import positive
from etec.flows._flow import Flow, from_complex


def _rotated(points: Array, angle: Any) -> Array:
    return from_complex((points[:, 0] + 1j * points[:, 1]) * np.exp(1j * angle))


@dataclass(frozen=True)
class RigidRotation(Flow):
    """The unit disc, turning as one piece. Its entropy is 0.

    Parameters
    ----------
    rate : float, optional
        How fast, in radians per unit time.

    Examples
    --------
    >>> import etec
    >>> etec.flows.RigidRotation().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    rate: float = 1.0

    def advect(self, points: Array, start: float, end: float) -> Array:
        return _rotated(points, self.rate * (end - start))


@dataclass(frozen=True)
class RankineVortex(Flow):
    """A core that turns rigidly, in an irrotational vortex. Its entropy is 0.

    Parameters
    ----------
    rate : float, optional
        How fast the core turns, in radians per unit time.
    core_radius : float, optional
        Its radius. Points start in the unit disc.

    Examples
    --------
    >>> import etec
    >>> etec.flows.RankineVortex().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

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
    """Layers that slide over each other, from the unit square. Its entropy is 0.

    Parameters
    ----------
    rate : float, optional
        The velocity is (rate · y, 0).

    Examples
    --------
    >>> import etec
    >>> etec.flows.Shear().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    rate: float = 1.0

    def advect(self, points: Array, start: float, end: float) -> Array:
        x, y = points.T
        return np.stack([x + self.rate * (end - start) * y, y], axis=1)


@dataclass(frozen=True)
class RandomMotion(_UnitSquare):
    """In each step, every point goes straight to a new random place in the unit square.

    Examples
    --------
    >>> import etec
    >>> etec.flows.RandomMotion().trajectories(5, duration=1, dt=0.1).positions.shape
    (11, 5, 2)
    """

    def _move(self, points: Array, start: float, end: float, rng: np.random.Generator) -> Array:
        return self.sample(len(points), rng)
