"""The maps on which positions on a globe are held."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array

EARTH_DIAMETER = 12.74e6  # metres
FURTHEST = 1e17  # diameters: where a map has the one point that it cannot hold


@dataclass(frozen=True)
class Projection:
    """Stereographic, in metres: it has no seam, no trouble at a pole, and keeps angles."""

    lon: float
    lat: float

    def __call__(self, x: Any, y: Any, inverse: bool = False) -> tuple[Any, Any]:
        import pyproj

        plane = pyproj.Proj(proj="stere", lon_0=self.lon, lat_0=self.lat, ellps="WGS84")
        return plane(x, y, inverse=inverse)  # type: ignore[no-any-return,unused-ignore]


def degrees_out(x: Array, y: Array) -> float:
    """How far from the centre of their projection these positions reach."""
    reach = np.fmax.reduce(np.hypot(x, y), axis=None, initial=0)
    return 2 * math.degrees(math.atan(reach / EARTH_DIAMETER))


def log_scales(xy: Array) -> Array:
    """The logarithm of the factor by which a projection magnifies lengths at each position."""
    return np.asarray(np.log1p(((xy / EARTH_DIAMETER) ** 2).sum(axis=1)))


def unit_vectors(lon: Any, lat: Any) -> Array:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees_of(vectors: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def degrees_near(vectors: Array, near: Array) -> Array:
    """Rows of longitude and latitude, with each longitude within half a turn of those `near`."""
    lon, lat = degrees_of(vectors)
    return np.stack([lon + 360 * np.rint((near[:, 0] - lon) / 360), lat], axis=1)


@dataclass(frozen=True)
class Sphere(Projection):
    """The same map, for positions that may lie anywhere on a sphere. Its scale has no bound, so
    whatever measures or compares them must go through these methods."""

    diameter: float = EARTH_DIAMETER
    gives_degrees: bool = True  # to callers, in place of the map's own coordinates

    @property
    def is_earth(self) -> bool:
        return self.diameter == EARTH_DIAMETER

    @cached_property
    def axes(self) -> Array:
        """East, north and up, at the map's centre."""
        return unit_vectors([self.lon + 90, self.lon, self.lon], [0, self.lat + 90, self.lat])

    def __call__(self, x: Any, y: Any, inverse: bool = False) -> tuple[Any, Any]:
        if inverse:
            return degrees_of(self.places(np.stack([x, y], axis=-1)))
        xy = self.mapped(unit_vectors(x, y))
        return xy[..., 0], xy[..., 1]

    def _complex(self, xy: Array) -> Array:
        return np.ascontiguousarray(xy / self.diameter).view(complex)[..., 0]

    def _real(self, points: Array) -> Array:
        return np.asarray(self.diameter * np.stack([points.real, points.imag], axis=-1))

    def scales(self, xy: Array) -> Array:
        """By which the map magnifies lengths."""
        return np.asarray(1 + (xy[..., 0] ** 2 + xy[..., 1] ** 2) / self.diameter**2)

    def places(self, xy: Array) -> Array:
        """In space, from the sphere's centre."""
        shrunk = 1 / self.scales(xy)
        own = xy[..., 0] * shrunk, xy[..., 1] * shrunk, self.diameter * (shrunk - 0.5)
        return np.stack([sum(map(np.multiply, own, axis)) for axis in self.axes.T], axis=-1)

    @np.errstate(all="ignore")
    def mapped(self, vectors: Array) -> Array:
        """Where rays from the centre along these meet the sphere."""
        parts = np.moveaxis(vectors, -1, 0)
        x, y, z = (sum(map(np.multiply, parts, axis)) for axis in self.axes)
        across = x * x + y * y
        length = np.sqrt(across + z * z)
        points = (x + 1j * y) * np.where(z > 0, 1 / (length + z), (length - z) / across)
        return self._real(np.where((across == 0) & (z < 0), FURTHEST, points))

    def gap(self, one: Array, other: Array) -> Array:
        """As long as the chord, along the map's axes halfway between the two."""
        return np.asarray((other - one) / np.sqrt(self.scales(one) * self.scales(other))[..., None])

    def step(self, start: Array, end: Array) -> Array:
        return self.gap(start, end)

    def arcs(self, one: Array, other: Array) -> Array:
        """Along great circles."""
        chords = np.abs(self._complex(self.gap(one, other)))
        return np.asarray(self.diameter * np.arcsin(np.minimum(chords, 1)))

    def partway(self, start: Array, end: Array, shares: Array) -> Array:
        first = self.places(start)
        return self.mapped(first + shares[:, None] * (self.places(end) - first))

    @np.errstate(all="ignore")
    def about(self, centres: Array, xy: Array) -> Array:
        """On the map that has its centre there. About the negative, they go back."""
        centre, points = self._complex(centres), self._complex(xy)
        return self._real((points - centre) / (1 + centre.conj() * points))


def projection_of(lon: float, lat: float, *rest: Any, **named: Any) -> Projection:
    """From its fields, as they were saved."""
    return Sphere(lon, lat, *rest, **named) if rest or named else Projection(lon, lat)
