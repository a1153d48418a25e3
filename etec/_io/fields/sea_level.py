"""Geostrophic velocities, from the height of the sea."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._io.fields.gridded import Gridded
from etec._io.options import Request
from etec._io.parsing.lengths import METRES, METRES_PER_DEGREE, known_length

GRAVITY, SPIN = 9.81, 7.2921e-5  # m/s², and radians a second
EQUATORIAL = 5  # degrees


def _slopes(height: Array, steps: Array, axis: int) -> Array:
    """Centred, but one-sided beside land, an edge, or the gap of a region cut across a seam."""
    steps = np.where(np.abs(steps) > 5 * np.median(np.abs(steps)), np.nan, steps)
    sides = np.diff(np.moveaxis(height, axis, -1)) / steps
    padded = np.pad(sides, [(0, 0), (0, 0), (1, 1)], constant_values=np.nan)
    before, after = padded[..., :-1], padded[..., 1:]
    mean = np.where(
        np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)
    )
    return np.moveaxis(mean, -1, axis)


def geostrophic(field: Gridded, description: str, request: Request) -> Gridded:
    """`field` has the height as its one component, and the height's unit as its velocity's."""
    if not field.lonlat or field.x.ndim > 1:
        raise InputError(
            "it has a sea level but no velocities, and etec derives them only on a grid of "
            "longitude and latitude; add the files that hold u and v"
        )
    if (length := known_length(request.length_unit or field.velocity_unit)) not in METRES:
        raise InputError(
            f"it does not give the sea level's unit as a length; give it with "
            f"{option('length_unit', 'UNIT')}, such as m or cm"
        )
    lat, steps = np.radians(field.y)[:, None], (np.diff(field.x) + 180) % 360 - 180
    is_clear = np.abs(field.y) >= EQUATORIAL
    if not is_clear.any():
        raise InputError(
            f"it lies within {EQUATORIAL}° of the equator, where sea level gives no velocities"
        )
    scale = np.where(is_clear[:, None], GRAVITY / (2 * SPIN * np.sin(lat)), np.nan)
    scale *= METRES[str(length)] / METRES_PER_DEGREE

    @np.errstate(all="ignore")
    def levels(start: int, stop: int) -> tuple[Array, Array]:
        (height,) = field.levels(start, stop)
        north = scale * _slopes(height, steps, 2) / np.cos(lat)
        return -scale * _slopes(height, np.diff(field.y), 1), north

    left = f" Left out all within {EQUATORIAL}° of the equator." * (not is_clear.all())
    request.note(f"The velocities are geostrophic, from the slope of the sea level.{left}")
    if "anomal" in description or "above_sea_level" in description or description[:3] == "sla":
        request.add(rules.anomaly())
    request.log.stated["velocity_unit"] = None
    return replace(field, levels=levels, velocity_unit="m/s")
