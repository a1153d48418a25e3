"""The number that a run gives, under its true name, and what it was taken from."""

from __future__ import annotations

import math
from dataclasses import dataclass

from etec._base.errors import count_of
from etec._base.units import Units
from etec._base.wording import listed, plainly
from etec._results.phases import Phase
from etec._tracks.plane import Plane

ENTROPY, IN_VIEW, FINITE_TIME = (
    "Topological entropy",
    "Stretching while in view",
    "Finite-time rate",
)
LARGEST_POWER = 700  # of e, in a float


@dataclass(frozen=True)
class Answer:
    name: str
    rate: float
    margin: float  # NaN if it was not measured
    span: float  # of the record
    units: Units
    may_be_quoted: bool
    phases: list[Phase]

    @property
    def changes(self) -> bool:
        return len(self.phases) > 1

    @property
    def has_number(self) -> bool:
        """No entropy is negative."""
        return self.rate >= 0 or self.changes or self.name == FINITE_TIME

    @property
    def number(self) -> str:
        if self.changes:
            rates = ", then ".join(phase_rate(phase, self.units) for phase in self.phases)
            return rates.replace(f" {self.units.per},", ",")
        return self.units.rate(self.rate, self.margin) if self.has_number else "none"

    @property
    def meaning(self) -> str:
        if math.isnan(self.rate):
            return "there is no rate to fit"
        if self.changes:
            times = (float(f"{phase.start:.4g}") for phase in self.phases[1:])
            return f"the rate changes at {listed(list(map(self.units.moment, times)))}"
        if not self.has_number:
            return f"the band shrinks, at {self.units.rate(-self.rate, digits=2)}"
        if not self.may_be_quoted:
            return "do not quote it"
        if self.name != FINITE_TIME and self.rate:
            return f"a line doubles every {self.units.span(math.log(2) / self.rate, 2)}"
        factor, span = (
            math.exp(min(self.rate * self.span, LARGEST_POWER)),
            self.units.span(self.span),
        )
        if factor < 1.95:
            return f"lines {'grew' if factor >= 1 else 'shrank'} by {abs(factor - 1):.0%} in {span}"
        return f"lines grew {plainly(factor)}-fold in {span}"

    def __str__(self) -> str:
        return f"{self.name}: {self.number} ({self.meaning})"


def phase_rate(phase: Phase, units: Units) -> str:
    return units.rate(
        phase.entropy, phase.interval[1] - phase.entropy if phase.interval else math.nan
    )


@dataclass(frozen=True)
class Source:
    """What a run was given, of which it may have used a part."""

    tracks: int | None  # None for a velocity field
    tracers: int  # at once, or 0
    frames: int
    start: float
    end: float
    is_cleaned: bool = False

    def described(self, plane: Plane, start: float, end: float) -> str:
        """For a result from this start to this end."""
        what = "a velocity field" if self.tracks is None else count_of(self.tracks, "track")
        steps = [f"Read {what}", *["cleaned them"] * self.is_cleaned]
        steps += [f"advected {self.tracers} tracers"] * bool(self.tracers)
        text = f"{listed(steps)}: {record_text(plane, self.frames, self.start, self.end)}"
        if (start, end) != (self.start, self.end):
            text += f"; the rate is for {plane.units.between(start, end)}"
        return f"{text}."


def record_text(plane: Plane, frames: int, start: float, end: float) -> str:
    units, text = plane.units, count_of(frames, "frame")
    if units.time != "frame" or end - start >= frames:
        text += f" over {units.span(end - start)}"
    if plane.epoch and plane.epoch.date(end):
        return f"{text}, from {plane.epoch.date(start)}"
    return text if units.factor == 1 else f"{text} ({units.between(start, end)})"
