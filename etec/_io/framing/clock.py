"""From a file's times to elapsed time in a known unit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.options import Clock, Request
from etec._io.spelling.units import SECONDS, known_unit


@dataclass(frozen=True)
class Timing:
    """How to turn a clock's values into the times that the caller sees."""

    origin: float
    multiplier: float
    divisor: float
    unit: str | None
    step: float | None  # the caller's time between frames, in the clock's own units

    def apply(self, values: Array) -> Array:
        return (values - self.origin) * self.multiplier / self.divisor

    def in_clock_units(self, span: float) -> float:
        return span * self.divisor / self.multiplier

    def describe(self, span: float) -> str:
        amount = span * self.multiplier / self.divisor
        return f"{amount:.4g} {self.unit or 'time unit'}{'' if amount == 1 else 's'}"


def _conversion(unit: str, wanted: str) -> tuple[float, float]:
    if wanted not in SECONDS:
        raise InputError(
            f"the times are in {unit}s, which cannot be converted to time_unit={wanted!r}; "
            f"use one of {', '.join(SECONDS)}"
        )
    return (1, 1) if unit == wanted else (SECONDS[unit], SECONDS[wanted])


def timing_for(clock: Clock, request: Request) -> Timing:
    values = clock.values
    wanted = known_unit(request.time_unit) or request.time_unit
    paced = request.dt is not None or request.fps is not None
    unit = clock.unit
    if unit is None and paced and (values == np.round(values)).all():
        request.note("The times are whole numbers with no unit, and were taken as frame numbers.")
        unit = "frame"
    if unit == "frame":
        return _timing_of_frames(clock, request, wanted)

    origin, multiplier, divisor = 0.0, 1.0, 1.0
    if clock.dated and unit and len(values):
        origin = float(values.min())
        long = (values.max() - origin) * SECONDS[unit] >= SECONDS["day"]
        wanted = wanted or ("day" if long else "second")
        request.note(f"Dates became {wanted}s since the first fix.")
    if unit and wanted:
        multiplier, divisor = _conversion(unit, wanted)
    step = None if request.dt is None else request.dt * divisor / multiplier
    if request.fps is not None:
        if unit is None:
            raise InputError(
                f"fps needs frame numbers, but the file has times; use {option('dt', 'T')}"
            )
        step = 1 / request.fps / SECONDS[unit]
    return Timing(origin, multiplier, divisor, wanted or unit, step)


def _timing_of_frames(clock: Clock, request: Request, wanted: str | None) -> Timing:
    if request.dt is not None:
        return Timing(0, request.dt, 1, wanted, None)
    fps = request.fps or (clock.fps if wanted != "frame" else None)
    if fps is not None:
        if request.fps is None:
            request.note(f"Used the frame rate that the file states: {fps:g} per second.")
        multiplier, divisor = _conversion("second", wanted or "second")
        return Timing(0, multiplier, divisor * fps, wanted or "second", None)
    if wanted not in (None, "frame"):
        request.note(f"Each frame counts as one {wanted}; {option('dt', 'T')} changes that.")
    return Timing(0, 1, 1, wanted or "frame", None)
