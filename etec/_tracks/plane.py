"""Where and when positions lie, and how a caller sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import Epoch, dates_between
from etec._base.units import NO_UNITS, Units
from etec._kernel.boxes.box import Box, Space
from etec._tracks.projections import Projection, Sphere

Raster = tuple[Array, Array]  # the limits along x and y, and (y, x) pixels that fill them


def pixel_centres(limits: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    x, y = (
        low + (np.arange(count) + 0.5) * ((high - low) / count)
        for (low, high), count in zip(limits, shape[::-1], strict=True)
    )
    return x, y


class Coast:
    """A field's land, as a caller sees it. It is made only when it is wanted."""

    def __init__(self, raster: Raster | Callable[[], Raster]) -> None:
        self._source = raster

    @cached_property
    def raster(self) -> Raster:
        return self._source() if callable(self._source) else self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return Coast, (self.raster,)


@dataclass(frozen=True)
class Plane:
    box: Box | None = None
    projection: Projection | None = None
    in_degrees: bool = False  # and not projected
    epoch: Epoch | None = None
    coast: Coast | None = None
    units: Units = field(default=NO_UNITS, repr=False)

    @property
    def lonlat(self) -> bool:
        return self.in_degrees or self.projection is not None

    @property
    def sphere(self) -> Sphere | None:
        return self.projection if isinstance(self.projection, Sphere) else None

    @property
    def is_on_earth(self) -> bool:
        return self.sphere.is_earth if self.sphere else self.lonlat

    @property
    def space(self) -> Space | None:
        return self.sphere or self.box

    @property
    def gives_degrees(self) -> bool:
        return bool(self.sphere and self.sphere.gives_degrees)

    def given(self, xy: Array) -> Array:
        """As the positions of trajectories and of bands have them."""
        return self.shown(xy) if self.gives_degrees else xy

    def held(self, given: Array) -> Array:
        return self.unshown(given) if self.gives_degrees else given

    def unshown(self, shown: Array) -> Array:
        if self.projection is None:
            return shown
        return np.stack(self.projection(shown[..., 0], shown[..., 1]), axis=-1)

    def span_text(self, start: float, end: float) -> str:
        dates = dates_between(start, end, self.epoch)
        return self.units.between(start, end) + f" ({dates})" * bool(dates)

    def moment_text(self, time: float) -> str:
        return (self.epoch and self.epoch.date(time)) or self.units.moment(float(f"{time:.4g}"))

    def shown(self, xy: Array) -> Array:
        if self.projection is None:
            return xy
        lon, lat = self.projection(xy[..., 0], xy[..., 1], inverse=True)
        lon = np.where(np.isnan(xy[..., 0]), np.nan, lon)
        lon = (lon - self.projection.lon + 180) % 360 + self.projection.lon - 180
        return np.stack([lon, np.where(np.isnan(lon), np.nan, lat)], -1)

    def is_land(self, shown: Array) -> Array:
        if self.coast is None:
            return np.zeros(shown.shape[:-1], bool)
        limits, dry = self.coast.raster
        if self.box:
            shown = shown - self.box.whole_periods(shown - limits.mean(axis=1))
        shares = (shown - limits[:, 0]) / np.diff(limits).ravel()
        pixels = (np.nan_to_num(shares).clip(0, 1 - 1e-9) * dry.shape[::-1]).astype(int)
        return np.asarray(dry[pixels[..., 1], pixels[..., 0]])


FLAT = Plane()
