"""Puts a field's lengths, times and velocities in one system, or asks for what is missing."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.fields.gridded import Gridded
from etec._io.framing.clock import timing_for
from etec._io.options import Clock, Request
from etec._io.spelling.names import plain
from etec._io.spelling.units import COUNTS, SECONDS, known_unit

METRES_PER_DEGREE = 6371008.8 * math.pi / 180
_PREFIXES = {"k": "kilo", "": "", "c": "centi", "m": "milli", "μ": "micro", "n": "nano"}
METRES = {
    spelling: size
    for (short, long), size in zip(_PREFIXES.items(), (1e3, 1, 1e-2, 1e-3, 1e-6, 1e-9), strict=True)
    for spelling in (f"{short}m", *(f"{long}met{end}" for end in ("er", "ers", "re", "res")))
} | {"um": 1e-6, "micron": 1e-6, "microns": 1e-6, "nmi": 1852.0, "ft": 0.3048}
PIXELS = ("px", "pix", "pixel", "pixels")
_SPEED = re.compile(r"(\w+)(?: ?/ ?| per )(\w+)|(\w+)[ .*·]+([^\W\d]+)(?:\^|\*\*)?[({]?-1[)}]?")
_WHOLE = {"knot": "nmi/h", "knots": "nmi/h", "kt": "nmi/h", "ms-1": "m/s", "cms-1": "cm/s"}


@dataclass(frozen=True)
class Scales:
    times: Array
    time_unit: str | None
    factor: float  # from the file's velocities to lengths of x, or metres, per `time_unit`
    step: float | None = None  # between frames, if the caller gave one


def _speed(text: str) -> tuple[str, str]:
    """The length, and the unit of time."""
    words = plain(text).replace("−", "-").strip("[]()")
    found = _SPEED.fullmatch(_WHOLE.get(words, words))
    length, time = (found[1] or found[3], found[2] or found[4]) if found else ("", "")
    if not (length in (*METRES, *PIXELS) and known_unit(time)):
        raise InputError(
            f"the velocities are in {text!r}, which etec does not know as a length per time; give "
            f"their unit with {option('velocity_unit', 'UNIT')}, such as m/s or px/frame"
        )
    return length, str(known_unit(time))


def _length_factor(length: str, field: Gridded, request: Request) -> float:
    own = plain(request.length_unit or field.length_unit or "")
    if field.lonlat:
        own = "m"
    elif not own and (request.velocity_unit or length in PIXELS):
        request.note(f"x and y have no unit, and were taken as {length}, like the velocities.")
        return 1
    if own in PIXELS and length in PIXELS:
        return 1
    if own not in METRES or length not in METRES:
        stated = "degrees" if field.lonlat else repr(own) if own else "no stated unit"
        raise InputError(
            f"the velocities are in {length} and the grid in {stated}, and etec cannot convert; "
            f"correct it with {option('length_unit', 'UNIT')} or {option('velocity_unit', 'UNIT')}"
        )
    return METRES[length] / METRES[own]


def _timed(clock: Clock, request: Request) -> Scales:
    timing = timing_for(clock, request)
    step = timing.step and timing.step * timing.multiplier / timing.divisor
    return Scales(timing.apply(clock.values), timing.unit, 1, step)


def _without_unit(field: Gridded, clock: Clock, request: Request) -> Scales:
    if field.lonlat or field.length_unit or ((field.clock or field.count > 1) and clock.unit):
        ways = "m/s or cm/s" if field.lonlat else "px/frame, px/s or m/s"
        raise InputError(
            "the file does not give the unit of its velocities, and etec does not guess; give it "
            f"with {option('velocity_unit', 'UNIT')}, such as {ways}"
        )
    request.note("The file states no units, so u and v were taken as lengths of x per unit of t.")
    return _timed(replace(clock, unit=None), request)


def _per_frame(field: Gridded, clock: Clock, request: Request) -> Scales:
    if clock.unit not in (*COUNTS, None):
        if request.fps is None or clock.unit not in SECONDS:
            raise InputError(
                f"the velocities are per frame, but the times are in {clock.unit}s; give the "
                f"camera's rate with {option('fps', 'RATE')}"
            )
        scales = _timed(clock, replace(request, fps=None))
        return replace(scales, factor=request.fps * SECONDS[str(scales.time_unit)])
    clock = replace(clock, unit="frame")
    scales, frame = _timed(clock, request), timing_for(clock, request)
    if known_unit(request.time_unit) == "frame" and request.dt is not None:
        return scales
    if field.count > 1:
        request.note(
            "Took the velocities as displacements from one time level to the next. If the levels "
            "are N frames apart, give dt=N, time_unit='frame' (--dt N --time-unit frame)."
        )
    return replace(scales, factor=frame.divisor / frame.multiplier)


def _per_time(field: Gridded, clock: Clock, unit: str, request: Request) -> Scales:
    counts = clock.unit in COUNTS
    if counts and field.count > 1 and not (request.dt or request.fps or clock.fps):
        raise InputError(
            f"the velocities are per {unit}, and the file does not say how far apart its time "
            f"levels are; give {option('dt', 'T')}, in {unit}s, or {option('fps', 'RATE')}"
        )
    if clock.unit is None and request.time_unit is None and (field.lonlat or request.fps):
        raise InputError(f"the times have no unit; give it with {option('time_unit', 'UNIT')}")
    if request.time_unit is None and (clock.unit is None or (counts and not request.fps)):
        if field.count > 1 and not (clock.fps and request.dt is None):
            request.note(f"Took the times as {unit}s, like the velocities.")
        request.time_unit = unit
    scales = _timed(replace(clock, unit=clock.unit or known_unit(request.time_unit)), request)
    if scales.time_unit not in SECONDS:
        raise InputError(
            f"the velocities are per {unit}, but the times are in {scales.time_unit!r}, and etec "
            "cannot convert"
        )
    return replace(scales, factor=SECONDS[scales.time_unit] / SECONDS[unit])


def scales_of(field: Gridded, request: Request) -> Scales:
    clock = field.clock or Clock(np.arange(field.count, dtype=float), "frame")
    stated = request.velocity_unit or field.velocity_unit
    if stated is None or plain(stated) in ("1", "-", "none"):
        return _without_unit(replace(field, length_unit=_real(field.length_unit)), clock, request)
    length, unit = _speed(stated)
    factor = _length_factor(length, field, request)
    if clock.unit is None and request.time_unit is not None and field.count > 1:
        request.note(f"The times have no unit, and were taken as {request.time_unit}s.")
    if unit == "frame":
        scales = _per_frame(field, clock, request)
    else:
        scales = _per_time(field, clock, unit, request)
    request.note(f"The velocities are in {length} per {unit}.")
    return replace(scales, factor=scales.factor * factor)


def _real(unit: str | None) -> str | None:
    return None if unit in ("1", "-", "none") else unit
