"""Gives tracks their unit of length, and turns pixels into it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._base.units import Units
from etec._io.options import Request
from etec._io.parsing.lengths import METRES, known_length
from etec._kernel.boxes.box import Box
from etec._tracks.frames import DenseFrames, Frames, RaggedFrames
from etec._tracks.provenance import Depth
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_doubles, positive

FACTOR_BITS = 38  # which leaves a product room for 32,768 half pixels
SIZE = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(.*?)(?:\s*(?:/|per)\s*(?:px|pix|pixel))?\s*")


@dataclass(frozen=True)
class Lengths:
    """The unit that the caller sees, and how many of it make one of the file's."""

    unit: str | None
    factor: float = 1.0


def _converted(own: Lengths, wanted: str | None) -> Lengths:
    if wanted in (None, own.unit) or own.unit is None:
        return replace(own, unit=own.unit or wanted)
    if own.unit not in METRES or wanted not in METRES:
        advice = f"; give {option('pixel_size', '0.65um')}" * (own.unit == "px")
        raise InputError(
            f"x and y are in {own.unit}, which etec cannot convert to {wanted}{advice}"
        )
    return Lengths(wanted, own.factor * METRES[own.unit] / METRES[str(wanted)])


def _of_a_pixel(size: Any, wanted: str | None) -> Lengths:
    found = SIZE.fullmatch(str(size))
    unit = found and (known_length(found[2]) if found[2] else wanted)
    if not (found and unit) or unit in ("px", "degree"):
        raise InputError(
            f"pixel_size must be a number with a unit of length, such as 0.65um, not {size!r}"
        )
    return Lengths(unit, positive(found[1], "pixel_size"))


def length_stated(request: Request) -> str | None:
    if len(units := sorted(set(filter(None, map(known_length, request.log.lengths))))) > 1:
        request.add(rules.mixed_lengths(units=units))
    return units[0] if len(units) == 1 else None


def lengths_for(stated: str | None, in_degrees: bool, request: Request) -> Lengths:
    """For positions that their file has `stated` to be in this unit."""
    wanted = known_length(request.length_unit) or request.length_unit
    if in_degrees:
        if request.pixel_size is not None or wanted not in (None, "degree"):
            raise InputError(
                "the positions are longitude and latitude, which take no pixel_size or "
                "length_unit; if they are not, say so with lonlat=False (--no-lonlat)"
            )
        return Lengths("m")
    if request.pixel_size is None:
        found = _converted(Lengths(stated), wanted)
        if found.factor != 1:
            request.note(f"Converted lengths from {stated} to {found.unit}.")
        return found
    if stated not in (None, "px"):
        raise InputError(
            f"the file has x and y in {stated}, not in pixels; leave out "
            f"{option('pixel_size', 'SIZE')}, or convert them with {option('length_unit', 'UNIT')}"
        )
    found = _converted(_of_a_pixel(request.pixel_size, wanted), wanted)
    request.note(f"Took a pixel as {found.factor:g} {found.unit}.")
    return found


@dataclass(frozen=True)
class Scaled:
    """Slices like the positions, times a factor."""

    positions: Any
    factor: float

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.positions.shape)

    def __getitem__(self, frames: slice) -> Array:
        return as_doubles(self.positions[frames]) * self.factor


def _factor_for(data: Tracks, factor: float) -> float:
    """On whole pixels it is rounded, so that the products are not. Points that were in line, or
    met, then still are and still do."""
    if factor == 1 or not len(data.times):
        return factor
    halves = 2 * data.frame(len(data.times) // 2)[1]
    if 2 * np.count_nonzero(halves % 1) > halves.size:
        return factor
    mantissa, exponent = math.frexp(factor)
    return math.ldexp(round(mantissa * 2**FACTOR_BITS), exponent - FACTOR_BITS)


def _scaled(frames: Frames, factor: float) -> Frames:
    if factor != 1 and isinstance(frames, RaggedFrames):
        return replace(frames, whole=replace(frames.whole, xy=frames.whole.xy * factor))
    if factor != 1 and isinstance(frames, DenseFrames):
        scaled = Scaled(frames.source, factor)
        return replace(frames, source=scaled[:] if type(frames.source) is np.ndarray else scaled)
    return frames


def in_unit(data: Tracks, lengths: Lengths, request: Request) -> Tracks:
    """Its box is still to be set."""
    factor, period = _factor_for(data, lengths.factor), request.log.period_in_z
    frames = _scaled(data.frames, factor)
    if depth := data.provenance.depth:
        period = period and tuple(factor * each for each in period)
        data = data.knowing(depth=Depth(_scaled(depth.frames, factor), period))
    if data.sphere and factor != 1:
        data = data.knowing(projection=replace(data.sphere, diameter=data.sphere.diameter * factor))
    is_chosen = request.pixel_size is not None or request.length_unit is not None
    units = Units(lengths.unit, is_chosen, request.time_unit is not None)
    return replace(data, frames=frames).knowing(units=units)


def scaled_box(box: Any, factor: float) -> Any:
    if box is None or factor == 1:
        return box
    sides = Box.of(box).given
    return [None if side is None else np.multiply(side, factor).tolist() for side in sides]
