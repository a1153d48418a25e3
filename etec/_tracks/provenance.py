"""What is known of trajectories beside their frames."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.errors import Doubt

EARTH_DIAMETER = 12.74e6  # metres
IN_DEGREES = "The grid is too wide to project, so tracers stay in degrees."


@dataclass(frozen=True)
class Projection:
    """Stereographic, in metres: it has no seam, no trouble at a pole, and keeps angles."""

    lon: float
    lat: float

    def __call__(self, x: Any, y: Any, inverse: bool = False) -> tuple[Any, Any]:
        import pyproj

        plane = pyproj.Proj(proj="stere", lon_0=self.lon, lat_0=self.lat, ellps="WGS84")
        return plane(x, y, inverse=inverse)


def degrees_out(x: Array, y: Array) -> float:
    """How far from the centre of their projection these positions reach."""
    reach = np.fmax.reduce(np.hypot(x, y), axis=None, initial=0)
    return 2 * math.degrees(math.atan(reach / EARTH_DIAMETER))


def log_scales(xy: Array) -> Array:
    """The logarithm of the factor by which a projection magnifies lengths at each position."""
    return np.asarray(np.log1p(((xy / EARTH_DIAMETER) ** 2).sum(axis=1)))


@dataclass(frozen=True)
class Change:
    """The positions to which cleaning did one kind of thing, as they were before."""

    times: Array
    ids: Array
    xy: Array


@dataclass(frozen=True)
class Provenance:
    doubts: tuple[Doubt, ...] = ()  # that the frames themselves no longer show
    projection: Projection | None = None
    epoch: Epoch | None = None
    changes: dict[str, Change] | None = None  # None unless the data were cleaned
    virtual: bool = False  # they are tracers, carried by interpolation
    ends_are_exits: bool = False  # no track ends but by leaving the data
    is_sealed: bool = False  # they follow tracks that never leave, so one that does is in error
    is_simulated: bool = False  # no tracker made them
    has_chosen_gaps: bool = False  # the caller gave `max_gap`
    aground: Sequence[Array] = ()  # the last positions, as complex numbers, of those that met land
    # Notes and doubts that are known only once every frame has been made.
    pending: Callable[[], tuple[list[str], list[Doubt]]] | None = None
