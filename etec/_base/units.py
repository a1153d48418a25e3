"""The units of a result, and its numbers in words."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from etec._base.wording import per, plainly, round_within, with_margin

DAY = 86400.0
SECONDS = {
    "attosecond": 1e-18,
    "femtosecond": 1e-15,
    "picosecond": 1e-12,
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": DAY,
    "week": 7 * DAY,
    "month": 365.25 * DAY / 12,
    "year": 365.25 * DAY,
}
SYMBOLS = {
    "femtosecond": "fs",
    "picosecond": "ps",
    "nanosecond": "ns",
    "microsecond": "μs",
    "millisecond": "ms",
    "second": "s",
    "minute": "min",
    "hour": "h",
}
EVERYDAY = (*SYMBOLS, "day", "year")
SHORTEST, LONGEST = 0.1, 2000  # a record that spans more or less of its unit is told in another
FEWEST = 3  # of that other unit


@dataclass(frozen=True)
class Units:
    """Data carry the first three. `over` adds the rest, for one result."""

    length: str | None = None
    has_chosen_length: bool = False  # the caller named it
    has_chosen_time: bool = False
    time: str | None = None  # of the data, and of every value that a program sees
    shown: str | None = None  # of the times and rates in text and pictures

    def over(self, unit: str | None, span: float) -> Units:
        """For a record that spans so many of this unit."""
        shown = unit
        if (
            unit in SECONDS
            and span > 0
            and not (self.has_chosen_time or SHORTEST <= span <= LONGEST)
        ):
            fitting = (each for each in EVERYDAY if FEWEST * SECONDS[each] <= span * SECONDS[unit])
            shown = [unit, *fitting][-1]
        return replace(self, time=unit, shown=shown)

    @property
    def factor(self) -> float:
        """How many of the data's units of time make one of those shown."""
        return 1 if self.shown == self.time else SECONDS[str(self.shown)] / SECONDS[str(self.time)]

    @property
    def per(self) -> str:
        return per(self.shown)

    def rate(self, value: float, margin: float = math.nan, digits: int = 3) -> str:
        """`digits` are for a value with no margin."""
        return f"{with_margin(value * self.factor, margin * self.factor, digits)} {self.per}"

    def rates(self, low: float, high: float, digits: int = 2) -> str:
        lower = with_margin(low * self.factor, math.nan, digits)
        return f"{lower} to {self.rate(high, digits=digits)}"

    def span(self, value: float, digits: int = 3) -> str:
        return amount_of(plainly(value / self.factor, digits), self.shown)

    def moment(self, time: float) -> str:
        """In the data's own unit, which is what `start` and `end` take."""
        if self.time == "frame":
            return f"frame {time:g}"
        return f"t = {amount_of(f'{time:g}', self.time) if self.time else f'{time:g}'}"

    def between(self, start: float, end: float) -> str:
        blur = abs(end - start) / 2000
        start, end = (round_within(t - blur, t + blur) if t % 1 else t for t in (start, end))
        if self.time == "frame":
            return f"frames {start:g} to {end:g}"
        return f"t = {start:g} to {self.moment(end).removeprefix('t = ')}"

    def distance(self, value: float) -> str:
        return f"{plainly(value, 2)} {self.length or ''}".rstrip()


NO_UNITS = Units()


def amount_of(number: str, unit: str | None) -> str:
    return f"{number} {SYMBOLS.get(str(unit)) or (unit or 'time unit') + 's' * (number != '1')}"
