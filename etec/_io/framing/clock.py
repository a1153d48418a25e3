"""From a file's times to elapsed time in a known unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import REAL_CALENDARS, Epoch, date_of
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._base.units import SECONDS
from etec._io.options import Clock, Request
from etec._io.parsing.units import COUNTS, known_unit

STRAY_STEPS = 50


@dataclass(frozen=True)
class Timing:
    """How to turn a clock's values into the times that the caller sees."""

    origin: float
    multiplier: float
    divisor: float
    unit: str | None
    step: float | None  # the caller's time between frames, in the clock's own units
    epoch: Epoch | None = None

    def apply(self, values: Array) -> Array:
        return (values - self.origin) * self.multiplier / self.divisor

    def in_clock_units(self, span: float) -> float:
        return span * self.divisor / self.multiplier

    def describe(self, span: float) -> str:
        amount = span * self.multiplier / self.divisor
        return f"{amount:.4g} {self.unit or 'time unit'}{'' if amount == 1 else 's'}"


def _conversion(unit: str, wanted: str) -> tuple[float, float]:
    if unit == wanted:
        return 1, 1
    if unit not in SECONDS:
        raise InputError(
            f"the times are in {unit!r}, a unit that etec does not know, so they cannot be "
            f"converted to {wanted}s; leave out {option('time_unit', 'UNIT')} to keep them"
        )
    if wanted not in SECONDS:
        raise InputError(
            f"the times are in {unit}s, which cannot be converted to time_unit={wanted!r}; "
            f"use one of {', '.join(SECONDS)}"
        )
    return SECONDS[unit], SECONDS[wanted]


def _unit_for(clock: Clock, request: Request, wanted: str | None) -> str | None:
    """The clock's own unit, or where it has none that etec knows, what the options imply."""
    unit, values = clock.unit, clock.values
    if unit in SECONDS or unit in COUNTS:
        return unit
    may_count = request.fps is not None or (request.dt is not None and unit is None)
    if may_count and not clock.dated and (values == np.round(values)).all():
        stated = f"in {unit!r}" if unit else "with no unit"
        request.note(f"The times are whole numbers {stated}, and were taken as frame numbers.")
        return "frame"
    if wanted and unit != wanted and (unit is None or wanted not in SECONDS):
        stated = f"are in {unit!r}" if unit else "have no unit"
        request.note(f"The times {stated}, and were taken as {wanted}s, unchanged.")
        return None
    return unit


def timing_for(clock: Clock, request: Request) -> Timing:
    values = clock.values
    wanted = known_unit(request.time_unit) or request.time_unit
    if wanted == "frame" and not str(request.time_unit).lower().startswith("frame"):
        wanted = request.time_unit  # such as "step", which stays as it was spelled
    unit = _unit_for(clock, request, wanted)
    if unit in COUNTS:
        return _timing_of_frames(clock, request, unit, wanted)

    origin, multiplier, divisor = 0.0, 1.0, 1.0
    if clock.dated and unit in SECONDS and len(values):
        origin = float(values.min())
        long = (values.max() - origin) * SECONDS[unit] >= SECONDS["day"]
        # Months stay, since a month is no fixed number of days.
        wanted = wanted or (unit if unit == "month" else "day" if long else "second")
        request.note(f"Dates became {wanted}s since the first of them.")
    if unit and wanted:
        multiplier, divisor = _conversion(unit, wanted)
    step = None if request.dt is None else request.dt * divisor / multiplier
    if request.fps is not None:
        if unit not in SECONDS:
            raise InputError(
                f"fps needs frame numbers, but the file has times; use {option('dt', 'T')}"
            )
        step = 1 / request.fps / SECONDS[unit]
    epoch = None
    if clock.since is not None and clock.calendar != "none" and unit in SECONDS:
        seconds = SECONDS[unit] * origin, SECONDS[unit] * divisor / multiplier
        epoch = Epoch(str(clock.since), clock.calendar, *seconds)
    return Timing(origin, multiplier, divisor, wanted or unit, step, epoch)


def _start_of(clock: Clock) -> Any:
    """The calendars of the real world can be compared; a model's only with itself."""
    calendar = "standard" if clock.calendar == "none" else clock.calendar
    date = date_of(clock.since, calendar)
    if date is not None and calendar in REAL_CALENDARS:
        return date.change_calendar("proleptic_gregorian")
    return date


def joined_clock(clocks: list[Clock], labels: list[str]) -> Clock:
    """The times of several files, one after another, counted from one date."""
    first, kinds = clocks[0], [(c.unit, str(c.since), c.since and c.calendar) for c in clocks]
    if len(set(kinds)) == 1:
        return replace(first, values=np.concatenate([clock.values for clock in clocks]))
    seconds, origin = [], None if first.since is None else _start_of(first)
    for clock, kind, label in zip(clocks, kinds, labels, strict=True):
        start = None if clock.since is None else _start_of(clock)
        is_plain = first.since is None and clock.since is None and not (first.dated or clock.dated)
        calendars = {getattr(date, "calendar", None) for date in (origin, start)}
        if clock.unit not in SECONDS or not (is_plain or (len(calendars) == 1 and origin)):
            if kind == kinds[0]:
                label = labels[next(k for k, other in enumerate(kinds) if other != kind)]
            why = "calendars" if origin and start and len(calendars) > 1 else "units or origins"
            raise InputError(
                f"{labels[0]} and {label} keep times that cannot be compared: their {why} differ"
            )
        lead = 0 if start is None or origin is None else (start - origin).total_seconds()
        seconds.append(clock.values * SECONDS[str(clock.unit)] + lead)
    return replace(first, values=np.concatenate(seconds), unit="second")


def _timing_of_frames(clock: Clock, request: Request, unit: str, wanted: str | None) -> Timing:
    if request.dt is not None:
        return Timing(0, request.dt, 1, wanted, None)
    fps = request.fps or (clock.fps if known_unit(wanted) != "frame" else None)
    if fps is not None:
        if request.fps is None:
            request.note(f"Used the frame rate that the file states: {fps:g} per second.")
        multiplier, divisor = _conversion("second", wanted or "second")
        return Timing(0, multiplier, divisor * fps, wanted or "second", None)
    if wanted and known_unit(wanted) != "frame":
        request.note(f"Each {unit} counts as one {wanted}; {option('dt', 'T')} changes that.")
    return Timing(0, 1, 1, wanted or unit, None)


def stray_times(times: Array, rows: Array) -> Array:
    """Which of these increasing times, with so many rows each, lie far beyond nearly all."""
    if len(times) < 5:
        return np.zeros(len(times), bool)
    counted = np.cumsum(rows)
    low, high = np.searchsorted(
        counted, np.array([rules.rows_lost.share, 1 - rules.rows_lost.share]) * counted[-1], "right"
    )
    gaps = np.diff(times)
    far = np.flatnonzero(gaps > max(times[high] - times[low], STRAY_STEPS * np.median(gaps)))
    first, last = far[far < low].max(initial=-1) + 1, far[far >= high].min(initial=len(times))
    return np.asarray((times < times[first]) | (np.arange(len(times)) > last))
