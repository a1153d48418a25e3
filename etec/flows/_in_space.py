"""Model flows whose points have x, y and z."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.framing.depth import with_depth_judged
from etec._tracks.projections import Sphere, unit_vectors
from etec._tracks.sphere.surface import on_its_sphere
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_frame, positive
from etec.flows._flow import Flow, half_periods, integrated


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


@dataclass(frozen=True)
class ABC(Flow):
    """The Arnold-Beltrami-Childress flow, in three dimensions, on a periodic cube of side 2π.

    Its velocity is (a sin z + c cos y, b sin x + a cos z, c sin y + b cos x). The whole pattern is
    shaken along the diagonal, so that it mixes nearly everywhere. Its trajectories carry the box,
    and are not wrapped into it.

    Parameters
    ----------
    a, b, c : float, optional
        The three strengths. With no shaking, the flow is not chaotic if one of them is 0.
    shaking : float, optional
        The pattern is shifted by `shaking` times sin(1.5 t) in each of x, y and z.

    Examples
    --------
    >>> import etec
    >>> etec.flows.ABC().trajectories(50, duration=1).z.shape
    (101, 50)
    """

    a: float = math.sqrt(3)
    b: float = math.sqrt(2)
    c: float = 1.0
    shaking: float = 1.0
    _width = 3

    def __post_init__(self) -> None:
        if not math.isfinite(self.a + self.b + self.c + self.shaking):
            raise InputError("a, b, c and shaking must be finite")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(0, math.tau, (count, 3))

    def _velocities(self, xyz: Array, time: float) -> Array:
        shifted = xyz + self.shaking * math.sin(1.5 * time)
        strengths = np.array([self.b, self.c, self.a])
        sines, cosines = strengths * np.sin(shifted), strengths * np.cos(shifted)
        return np.asarray(sines[:, [2, 0, 1]] + cosines[:, [1, 2, 0]])

    def advect(self, points: Array, start: float, end: float) -> Array:
        longest = 0.25 / max(abs(self.a), abs(self.b), abs(self.c), 1.5)
        return integrated(self._velocities, as_frame(points, "points", 3), start, end, longest)

    def _placed(self, data: Tracks) -> Tracks:
        depth = data.provenance.depth and replace(data.provenance.depth, period=(0, 0, math.tau))
        return with_depth_judged(data.knowing(depth=depth)).in_box((math.tau, math.tau), False)
