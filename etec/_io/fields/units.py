"""Puts a field's lengths, times and velocities in one system, or asks for what is missing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.errors import InputError, option
from etec._base.units import SECONDS, Units
from etec._io.fields.gridded import LABEL, Gridded
from etec._io.framing.clock import timing_for
from etec._io.framing.lengths import lengths_for
from etec._io.options import Clock, Request
from etec._io.parsing.lengths import METRES, METRES_PER_DEGREE, known_length, known_speed
from etec._io.parsing.units import COUNTS, known_unit

NO_UNIT = ("1", "-", "none")


@dataclass(frozen=True)
class Scales:
    times: Array
    time_unit: str | None
    factor: float  # from the file's velocities to lengths of x, or metres, per `time_unit`
    step: float | None = None  # between frames, if the caller gave one
    epoch: Epoch | None = None
    in_degrees: bool = False  # u is the rate of the longitude
    length: str | None = None  # of the velocities


def _speed(text: str) -> tuple[str, str]:
    """The length, and the unit of time."""
    if (speed := known_speed(text)) is None:
        raise InputError(
            f"the velocities are in {text!r}, which etec does not know as a length per time; give "
            f"their unit with {option('velocity_unit', 'UNIT')}, such as m/s or px/frame"
        )
    return speed


def _length_factor(length: str, field: Gridded, request: Request) -> float:
    stated = request.length_unit or field.length_unit or ""
    own = known_length(stated) or stated
    if field.lonlat:
        if length == "degree":
            return METRES_PER_DEGREE
        own = "m"
    elif not own and (request.velocity_unit or length == "px"):
        request.note(f"x and y have no unit, and were taken as {length}, like the velocities.")
        return 1
    if own == length:
        return 1
    if own not in METRES or length not in METRES:
        stated = "degrees" if field.lonlat else repr(own) if own else "no stated unit"
        raise InputError(
            f"the velocities are in {length} and the grid in {stated}, and etec cannot convert; "
            f"correct it with {option('length_unit', 'UNIT')} or {option('velocity_unit', 'UNIT')}"
        )
    return METRES[length] / METRES[own]


def _clock_of(field: Gridded, request: Request, per_frame: bool) -> Clock:
    """Settles what whole numbers with no unit stand for."""
    clock = field.clock or Clock(np.arange(field.count, dtype=float), "frame")
    if clock.unit not in (None, LABEL):
        return clock
    values = clock.values
    are_whole = (values == np.round(values)).all() and not clock.dated
    if are_whole and request.dt is not None and not per_frame:
        step = float(np.median(np.diff(values))) if len(values) > 1 else 1
        request.note(
            f"The times have no unit and rise by {step:g}, so dt is the time for that step."
        )
        return replace(clock, values=values / step, unit="frame")
    counts = clock.unit == LABEL and (per_frame or request.time_unit is None)
    return replace(clock, unit="frame" if counts or (are_whole and request.fps) else None)


def _timed(clock: Clock, request: Request) -> Scales:
    timing = timing_for(clock, request)
    step = timing.step and timing.step * timing.multiplier / timing.divisor
    return Scales(timing.apply(clock.values), timing.unit, 1, step, timing.epoch)


def _without_unit(field: Gridded, clock: Clock, request: Request) -> Scales:
    is_timed = field.clock.unit if field.clock else field.count > 1
    if field.lonlat or field.length_unit or is_timed:
        ways = "m/s, cm/s or deg/day" if field.lonlat else "px/frame, px/s or m/s"
        if field.clock and field.clock.unit in (None, LABEL) and not request.time_unit:
            ways += f". Nor do its times have one; give that with {option('time_unit', 'UNIT')}"
        raise InputError(
            "the file does not give the unit of its velocities, and etec does not guess; give it "
            f"with {option('velocity_unit', 'UNIT')}, such as {ways}"
        )
    request.note("The file states no units, so u and v were taken as lengths of x per unit of t.")
    return _timed(clock if request.dt or request.fps else replace(clock, unit=None), request)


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
        ways = f"{option('dt', 'T')}, in {unit}s, or {option('fps', 'RATE')}"
        if field.clock and field.clock.unit == LABEL:
            listed = ", ".join(f"{value:g}" for value in clock.values[:3])
            ways += (
                f"; or if {listed}, ... are times, their unit with {option('time_unit', 'UNIT')}"
            )
        raise InputError(
            f"the velocities are per {unit}, and the file does not say how far apart its time "
            f"levels are; give {ways}"
        )
    if clock.unit is None and request.time_unit is None and (field.lonlat or request.fps):
        raise InputError(f"the times have no unit; give it with {option('time_unit', 'UNIT')}")
    if request.time_unit is None and (clock.unit is None or (counts and not request.fps)):
        if field.count > 1 and not (clock.fps and request.dt is None):
            request.note(f"Took the times as {unit}s, like the velocities.")
        request = replace(request, time_unit=unit)
    scales = _timed(replace(clock, unit=clock.unit or known_unit(request.time_unit)), request)
    if scales.time_unit not in SECONDS:
        raise InputError(
            f"the velocities are per {unit}, but the times are in {scales.time_unit!r}, and etec "
            "cannot convert"
        )
    return replace(scales, factor=SECONDS[scales.time_unit] / SECONDS[unit])


def scales_of(field: Gridded, request: Request) -> Scales:
    stated = request.velocity_unit or field.velocity_unit
    if stated is None or stated.strip().lower() in NO_UNIT:
        field = replace(field, length_unit=None) if field.length_unit in NO_UNIT else field
        return _without_unit(field, _clock_of(field, request, False), request)
    length, unit = _speed(stated)
    clock = _clock_of(field, request, unit == "frame")
    factor = _length_factor(length, field, request)
    if clock.unit is None and request.time_unit is not None and field.count > 1:
        request.note(f"The times have no unit, and were taken as {request.time_unit}s.")
    if unit == "frame":
        scales = _per_frame(field, clock, request)
    else:
        scales = _per_time(field, clock, unit, request)
    request.note(f"The velocities are in {length} per {unit}.")
    in_degrees = field.lonlat and length == "degree"
    return replace(scales, factor=scales.factor * factor, in_degrees=in_degrees, length=length)


def in_lengths(field: Gridded, scales: Scales, request: Request) -> tuple[Gridded, Scales, Units]:
    """With any pixels turned into the caller's unit. `length_unit` only names a grid's own."""
    stated = known_length(request.settled().length_unit or field.length_unit or scales.length)
    lengths = lengths_for(stated, field.lonlat, replace(request, length_unit=None))
    if (factor := lengths.factor) != 1:
        field = replace(field, x=field.x * factor, y=field.y * factor)
        scales = replace(scales, factor=scales.factor * factor)
    units = Units(lengths.unit, request.pixel_size is not None, request.time_unit is not None)
    return field, scales, units
