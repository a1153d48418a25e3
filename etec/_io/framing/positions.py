"""What a position may hide: fill values and degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._base.errors import InputError
from etec._base.findings import rules
from etec._io.options import Request
from etec._tracks.projections import Projection, Sphere, degrees_out, unit_vectors
from etec._tracks.tracks import BOX_ON_GLOBE

NETCDF_FILL = 9.969209968386869e36
SMALL_FILLS = (
    -999.0,
    -9999.0,
    -99999.0,
    -999.9,
    -999.99,
    -9999.9,
    999.0,
    9999.0,
    99999.0,
    -32767.0,
    -32768.0,
)
LARGE_FILLS = (NETCDF_FILL, 1e20, 1e30, 1e34, 1e35, 1e36, 3.4028235e38, math.inf)  # either sign
IMPOSSIBLE = "with an impossible latitude or longitude"
BEYOND = 0.01  # of the fixes; fewer in the far hemisphere may be strays
MOST_IMPOSSIBLE = 0.2  # of the rows; past it, the positions are not degrees


def _equals_fill(values: Array, fill: float) -> Array:
    if fill == math.inf:
        return np.asarray(np.isinf(values))
    large = fill in LARGE_FILLS
    # Fill values pass through single precision, and through text with three digits.
    near: Array = np.abs((np.abs(values) if large else values) - fill) <= abs(fill) * (
        1e-3 if large else 1e-7
    )
    return near


@dataclass
class Survey:
    """Gathers, over any number of pieces, the range of values and the fills among them."""

    low: float = math.inf
    high: float = -math.inf
    counts: dict[float, int] = field(default_factory=dict)

    def needs_all(self, low: float, high: float) -> bool:
        """Whether values in this range could hold a fill, or follow one."""
        is_near = any(low - 0.01 <= fill <= high + 0.01 for fill in SMALL_FILLS)
        return bool(self.counts) or is_near or not -1e19 < low <= high < 1e19

    def add(self, values: Array, small_fills: tuple[float, ...] = SMALL_FILLS) -> None:
        low, high = side_by_side(
            lambda pick: pick.reduce(values, axis=None, initial=np.nan),
            (np.fmin, np.fmax),
            values.size,
        )
        reach = max(-low, high)
        possible = [f for f in small_fills if low - 0.01 <= f <= high + 0.01]
        ordinary = None
        for fill in possible + [f for f in LARGE_FILLS if reach >= 0.99 * f]:
            matches = _equals_fill(values, fill)
            if matches.any():
                self.counts[fill] = self.counts.get(fill, 0) + int(np.count_nonzero(matches))
                ordinary = ~matches if ordinary is None else ordinary & ~matches
        if ordinary is not None:
            low, high = (u.reduce(values[ordinary], initial=np.nan) for u in (np.fmin, np.fmax))
        self.low, self.high = float(np.fmin(self.low, low)), float(np.fmax(self.high, high))

    def fills(self, request: Request) -> tuple[float, ...]:
        """A customary fill value counts as one only if it lies far from all other values."""
        reach = max(self.high - self.low, 0)
        far = [f for f in self.counts if not self.low - reach <= f <= self.high + reach]
        far = [f for f in far if f in SMALL_FILLS or f > 1e3 * max(-self.low, self.high)]
        far += [math.inf] if math.inf in self.counts and math.inf not in far else []
        for fill in far:
            request.note(
                f"Took the fill value {fill:.{3 if fill in LARGE_FILLS else 6}g} as absent."
            )
        return tuple(far)


def without_fills(values: Array, fills: tuple[float, ...]) -> Array:
    for fill in fills:
        values = np.where(_equals_fill(values, fill), np.nan, values)
    return values


def cleared(values: Array, request: Request, large_only: bool = False) -> Array:
    survey = Survey()
    survey.add(values, () if large_only else SMALL_FILLS)
    return without_fills(values, survey.fills(request))


def are_impossible(lon: Array, lat: Array) -> Array:
    return np.asarray((np.abs(lat) > 90) | (np.abs(lon) > 3600))


def not_degrees(lon: Array, lat: Array) -> InputError:
    first = np.argmax(are_impossible(lon, lat))
    name, values = ("latitude", lat) if abs(lat.flat[first]) > 90 else ("longitude", lon)
    advice = "if the positions are on a plane already, say so with lonlat=False (--no-lonlat)"
    if are_impossible(lat, lon).mean() < MOST_IMPOSSIBLE:
        advice = f"if longitude and latitude are swapped, name them with --x and --y; {advice}"
    return InputError(f"a {name} is {values.flat[first]:g}, which is not degrees; {advice}")


def refuse_if_many(lon: Array, lat: Array, impossible: Array) -> None:
    if np.count_nonzero(impossible) > MOST_IMPOSSIBLE * np.count_nonzero(~np.isnan(lat)):
        raise not_degrees(lon, lat)


def _require_degrees(lon: Array, lat: Array) -> None:
    if are_impossible(lon, lat).any():
        raise not_degrees(lon, lat)


def map_about(lon: Array, lat: Array, request: Request) -> Projection:
    if request.periodic:
        raise InputError(BOX_ON_GLOBE)
    _require_degrees(lon, lat)
    x, y, z = np.nansum(unit_vectors(lon, lat).T.copy(), axis=1)
    centre = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
    return Projection(*(round(angle, 2) + 0 for angle in centre))


def needs_the_sphere(flat: Projection, lon: Array, lat: Array, request: Request) -> bool:
    """By default, if these fixes spread beyond the hemisphere round the map's centre."""
    if request.sphere is not None:
        return request.sphere
    some = np.s_[:: 1 + lon.size // 10**5]
    heights = unit_vectors(lon.ravel()[some], lat.ravel()[some]) * unit_vectors(flat.lon, flat.lat)
    return bool((heights.sum(axis=1) < 0).sum() > BEYOND * np.isfinite(heights[:, 0]).sum())


def take_map(flat: Projection, is_whole: bool, request: Request) -> Projection:
    request.note(
        "Projected longitude and latitude to metres, stereographically about longitude "
        f"{flat.lon:g}, latitude {flat.lat:g}."
    )
    if is_whole:
        request.add(rules.on_sphere("tracks"))
    request.log.projection = Sphere(flat.lon, flat.lat, gives_degrees=False) if is_whole else flat
    return request.log.projection


def project(projection: Projection, lon: Array, lat: Array) -> tuple[Array, Array]:
    _require_degrees(lon, lat)
    absent = np.isnan(lon) | np.isnan(lat)
    x, y = projection(
        np.where(absent, projection.lon, (lon + 180) % 360 - 180),
        np.where(absent, projection.lat, lat),
    )
    if degrees_out(x, y) > 175:
        raise InputError(
            "the tracks reach the far side of the globe, so no plane can hold them; give "
            "sphere=True (--sphere)"
        )
    return np.where(absent, np.nan, x), np.where(absent, np.nan, y)


def note_reach(x: Array, y: Array, request: Request) -> None:
    reach = degrees_out(x, y)
    if reach > 60:
        request.note(
            f"The tracks reach {reach:.0f} degrees from the centre, where the projection "
            "stretches lengths; a smaller region would be truer."
        )
