"""Model flows whose points have x, y and z."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.projections import Sphere, unit_vectors
from etec._tracks.sphere.surface import on_its_sphere
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_frame, positive
from etec.flows._flow import Flow, half_periods


@dataclass(frozen=True)
class TwistedSphere(Flow):
    """The unit sphere, wrung about the z axis and then about the x axis, again and again.

    Its points have x, y and z. At the usual twist it mixes everywhere, and a line of dye grows at a
    rate of 2.356 per period.

    Parameters
    ----------
    twist : float, optional
        In the first half of each period a point turns about the z axis by `twist` times its z, in
        radians. In the second, likewise about x.
    period : float, optional
        The length of one period.

    Examples
    --------
    >>> import etec
    >>> etec.flows.TwistedSphere().trajectories(50, duration=1)
    <Trajectories: 50 tracks, 101 frames, t = 0 to 1, on a sphere>
    """

    twist: float = 6.0
    period: float = 1.0
    _sphere = Sphere(0, 90, 2)
    _width = 3

    def __post_init__(self) -> None:
        positive(self.period, "period")
        if not math.isfinite(self.twist):
            raise InputError("twist must be finite")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        turn, height = rng.uniform(-1, 1, (count, 2)).T
        return unit_vectors(180 * turn, np.degrees(np.arcsin(height)))

    def advect(self, points: Array, start: float, end: float) -> Array:
        xyz = as_frame(points, "points", 3).copy()
        for first, last, is_second in half_periods(start, end, self.period):
            a, b, axis = (1, 2, 0) if is_second else (0, 1, 2)
            angles = 2 * self.twist * (last - first) / self.period * xyz[:, axis]
            turned = (xyz[:, a] + 1j * xyz[:, b]) * np.exp(1j * angles)
            xyz[:, a], xyz[:, b] = turned.real, turned.imag
        return xyz

    def _placed(self, data: Tracks) -> Tracks:
        return on_its_sphere(data, True, self._sphere)
