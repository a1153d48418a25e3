"""Pictures of a whole sphere. cartopy projects; the drawing is on ordinary axes, or on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, require
from etec._base.options.selection import PROJECTIONS
from etec._tracks.plane import Plane, pixel_centres
from etec._tracks.projections import degrees_of, unit_vectors
from etec._tracks.validate import one_of

RADIUS = 6.37e6
APART = 2.2 * RADIUS  # the centres of a globe's two halves
PIECE = math.radians(2)  # of a great circle, which is drawn straight
LEAP = 0.03  # of the picture's width: a piece as long as this crosses a seam
PIXELS = 400_000
COAST = "shapefiles/natural_earth/physical/ne_110m_coastline.shp"


def _middle_of(plane: Plane) -> float:
    return 30 * round(plane.projection.lon / 30) if plane.projection else 0


@dataclass(frozen=True)
class Atlas(Plane):
    """A plane that is shown through maps, side by side. With none, it is shown in degrees."""

    maps: tuple[Any, ...] = ()
    share: float = 1  # of a polar map's radius, which is shown

    @property
    def _middle(self) -> float:
        return _middle_of(self)

    @property
    def borders(self) -> list[Array]:
        if not self.maps:
            corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
            return [corners * (180, 90) + (self._middle, 0)]
        return [
            self.share * np.asarray(own.boundary.coords)[:, :2] + (APART * k, 0)
            for k, own in enumerate(self.maps)
        ]

    @property
    def limits(self) -> Array:
        corners = np.vstack(self.borders)
        return np.stack([corners.min(axis=0), corners.max(axis=0)], axis=1)

    def shown(self, xy: Array) -> Array:
        return self.placed(super().shown(xy))

    def placed(self, degrees: Array) -> Array:
        """NaN where the picture does not reach."""
        lon, lat = degrees.reshape(-1, 2).T
        lon = (lon - self._middle + 180) % 360 + self._middle - 180
        found = np.stack([lon, lat], axis=1) * (np.nan if self.maps else 1)
        for k, own in enumerate(self.maps):
            xy = own.transform_points(own.as_geodetic(), lon, lat)[:, :2]
            is_seen = np.hypot(*xy.T) < (2 * RADIUS * self.share if self.share < 1 else np.inf)
            found[is_seen] = xy[is_seen] + (APART * k, 0)
        return np.asarray(found.reshape(degrees.shape))

    def pixels(self) -> tuple[Array, Array, Array]:
        """Their x and y, and the degrees that each shows: NaN off the map."""
        sides = np.ptp(self.limits, axis=1)
        shape = (sides[::-1] * math.sqrt(PIXELS / sides.prod())).astype(int)
        x, y = pixel_centres(self.limits, tuple(shape))
        xy = np.dstack(np.meshgrid(x, y))
        found = xy * (np.nan if self.maps else 1)
        for k, own in enumerate(self.maps):
            places = xy[..., 0] - APART * k, xy[..., 1]
            degrees = own.as_geodetic().transform_points(own, *places)[..., :2]
            degrees[~np.isfinite(degrees)] = np.nan
            is_on = np.abs(self.placed(degrees) - xy).sum(axis=2) < x[1] - x[0]
            found[is_on] = degrees[is_on]
        return x, y, found

    def warped(self, values: Array, limits: Array) -> Array:
        """From pixels that fill these limits of longitude and latitude."""
        shares = self.pixels()[2] - limits[:, 0]
        shares[..., 0] %= 360
        shares /= np.ptp(limits, axis=1)
        is_inside = ((shares >= 0) & (shares < 1)).all(axis=2)
        columns, rows = (shares[is_inside] * values.shape[::-1]).astype(int).T
        found = np.full(is_inside.shape, np.nan)
        found[is_inside] = values[rows, columns]
        return found

    def arcs(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Between places in degrees: short pieces, as (K, 2, 2), and the arc that each is of."""
        first, last = unit_vectors(*starts.T), unit_vectors(*ends.T)
        chords = np.nan_to_num(np.linalg.norm(last - first, axis=1))
        counts = 1 + (chords / np.sqrt(1.001 - chords**2 / 4) / PIECE).astype(int)
        owners = np.repeat(np.arange(len(counts)), counts)
        done = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        shares = ((done[:, None] + (0, 1)) / counts[owners, None])[..., None]
        vectors = first[owners, None] + shares * (last - first)[owners, None]
        pieces = self.placed(np.stack(degrees_of(vectors), axis=-1))
        lengths = np.hypot(*(pieces[:, 1] - pieces[:, 0]).T)
        pieces[~(lengths < LEAP * np.ptp(self.limits[0]))] = np.nan
        return pieces, owners

    def line(self, degrees: Array) -> Array:
        """With NaN where it leaves the picture."""
        pieces = self.arcs(degrees[:-1], degrees[1:])[0]
        return np.vstack([pieces[:, 0], self.placed(degrees[-1:])])

    def draw_frame(self, axes: Any) -> None:
        """Its limits, borders and grid."""
        if hasattr(axes, "projection"):
            axes.set_global()
            return
        across, up = self.limits + np.outer(np.ptp(self.limits, axis=1), (-0.003, 0.003))
        axes.set(xlim=across, ylim=up, aspect=1)
        if not self.maps:
            axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
            return
        axes.set_axis_off()
        along = np.linspace(-1, 1, 181)
        grid = [np.broadcast_arrays(lon, 80 * along) for lon in range(0, 360, 30)]
        grid += [np.broadcast_arrays(180 * along, lat) for lat in range(-60, 90, 30)]
        lines = [self.line(np.stack(each, axis=1)) for each in grid]
        add_thin_lines(axes, lines, colors="0.55", linewidths=0.3, zorder=3.6)
        add_thin_lines(axes, self.borders, colors="0.2", linewidths=0.7, zorder=3.6)
        for text, xy, side in self._labels():
            axes.annotate(
                text, xy, side, textcoords="offset points", ha="center", va="center", size="x-small"
            )

    def _labels(self) -> list[tuple[str, Array, Any]]:
        if len(self.maps) > 1:
            names = ("north", "south") if self.is_on_earth else ("from above (+z)", "from below")
            ends = (np.array([APART * k, -RADIUS]) for k in range(2))
            return [(name, xy, (0, -7)) for name, xy in zip(names, ends, strict=True)]
        if self.share == 1:
            lon = self._middle - 179.9
            rim = {lat: self.placed(np.array([lon, lat])) for lat in range(-60, 90, 30)}
            found = [(f"{lat}°", xy, (-12 - abs(lat) / 15, lat / 15)) for lat, xy in rim.items()]
            return [*found, (f"{self._middle:.0f}°E", np.array([0, self.limits[1, 0]]), (0, -7))]
        ways = {lon: self.placed(np.array([(lon, 89), (lon, -89)])) for lon in (30, 120, 210, 300)}
        ways = {lon: (xy := np.nansum(both, axis=0)) / np.hypot(*xy) for lon, both in ways.items()}
        return [(f"{lon}°E", way * self.limits[0, 1], 13 * way) for lon, way in ways.items()]

    def shores(self) -> list[Array]:
        """Natural Earth's, if cartopy already has them on disk: it must never fetch them."""
        if not (self.maps and self.is_on_earth):
            return []
        from cartopy import config
        from cartopy.io.shapereader import Reader

        for folder in ("pre_existing_data_dir", "data_dir"):
            if (path := Path(config[folder], COAST)).is_file():
                parts = (getattr(each, "geoms", [each]) for each in Reader(path).geometries())
                return [self.line(np.asarray(part.coords)) for own in parts for part in own]
        return []


def add_thin_lines(axes: Any, lines: list[Array], **style: Any) -> None:
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(lines, **style), autolim=False)


def in_degrees(plane: Plane, xy: Array) -> Array:
    return Plane.shown(plane, xy)


def as_drawn(plane: Plane, projection: str | None = None, axes: Any = None) -> Plane:
    """An atlas, for a sphere or if one is asked for."""
    one_of(projection, "projection", (*PROJECTIONS, None))
    if projection and (plane.box or not plane.lonlat):
        raise InputError("a projection needs data on a sphere, or longitudes and latitudes")
    if isinstance(plane, Atlas) or not (projection or plane.sphere):
        return plane
    if hasattr(axes, "projection"):
        return Atlas(**vars(plane), maps=(axes.projection,))
    if not (projection or find_spec("cartopy")):
        return Atlas(**vars(plane))
    crs = require("cartopy.crs", "maps", "A map projection")
    ball = {"globe": crs.Globe(semimajor_axis=RADIUS, semiminor_axis=RADIUS, ellipse=None)}
    south, north = plane.coast.raster[0][1] if plane.coast else (-90, 90)
    usual = "north" if south >= 0 else "south" if north <= 0 else "world"
    match projection or (usual if plane.is_on_earth else "globe"):
        case "world":
            return Atlas(**vars(plane), maps=(crs.Mollweide(_middle_of(plane), **ball),))
        case "globe":
            halves = crs.Orthographic(-90, 90, **ball), crs.Orthographic(90, -90, **ball)
            return Atlas(**vars(plane), maps=halves)
        case pole:
            way, edge = (1, south) if pole == "north" else (-1, -north)
            share = math.sin(math.radians(90 - min(max(edge, 0), 85)) / 2)
            polar = crs.LambertAzimuthalEqualArea(0, 90 * way, **ball)
            return Atlas(**vars(plane), maps=(polar,), share=share)
