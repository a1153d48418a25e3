"""The growth of one web after another, with what leaves the view left out of the count."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._results.fit import NO_LINE, Line, Window, fit_line, frames_in

# The shares of a web's life that are fitted. A younger one has yet to line up with the flow, and
# an older one is pressed against the rim, where few points are left to stretch it.
PRIME = (1 / 8, 3 / 4)


@dataclass(frozen=True, eq=False)
class Webs:
    times: Array
    growth: Array  # of the logarithm of the length, in each step; NaN if it was not measured
    shed: Array  # what left the view in each step, likewise
    starts: Array  # the frame at which each web was laid
    first: float  # the logarithm of the first length

    @classmethod
    def of(cls, times: Array, samples: Array) -> Webs:
        logs, is_new = samples["log_length"], np.diff(samples["web"]) > 0
        with np.errstate(invalid="ignore"):
            growth = np.diff(logs) + samples["shed"][1:]
        growth[is_new | ~np.isfinite(growth)] = np.nan
        starts = np.append(0, 1 + np.flatnonzero(is_new))
        return cls(times, growth, samples["shed"][1:], starts, float(logs[0]))

    @cached_property
    def logs(self) -> Array:
        """At each frame: the first length, and all the growth since."""
        return np.asarray(self.first + np.append(0, np.nancumsum(self.growth)))

    @cached_property
    def web(self) -> Array:
        """Of each step."""
        return np.searchsorted(self.starts, np.arange(len(self.growth)), "right") - 1

    @cached_property
    def lives(self) -> Array:
        return np.bincount(self.web, np.diff(self.times) * ~np.isnan(self.growth), len(self.starts))

    @cached_property
    def ages(self) -> Array:
        """At the start of each step, as a share of its web's life.

        The last web is cut short by the end of the data, so it goes by the usual life.
        """
        lives = self.lives.copy()
        lives[-1] = max(lives[-1], np.median(lives[:-1]) if len(lives) > 1 else 0)
        age = self.times[:-1] - self.times[self.starts[self.web]]
        return np.asarray(age / np.where(lives > 0, lives, np.inf)[self.web])

    def aged(self, youngest: float, oldest: float) -> Array:
        return np.asarray(~np.isnan(self.growth) & (self.ages >= youngest) & (self.ages < oldest))

    def until(self, stop: int) -> Webs:
        """As if the data had only this many frames."""
        steps, starts = slice(stop - 1), self.starts[self.starts < stop]
        return Webs(self.times[:stop], self.growth[steps], self.shed[steps], starts, self.first)

    def counted(self, window: Window | None) -> Array:
        """The steps to fit. A single web is fitted as any band is."""
        frames = frames_in(self.times, window or ((None, None) if len(self.starts) > 1 else None))
        steps = np.zeros(len(self.growth), bool)
        steps[frames.start : max(frames.stop - 1, 0)] = True
        steps &= ~np.isnan(self.growth)
        return steps if len(self.starts) == 1 else steps & self.aged(*PRIME)

    def spliced(self, steps: Array) -> tuple[Array, Array]:
        """The times and the logarithms, with all other steps cut out."""
        spans = np.diff(self.times)[steps]
        return np.append(0, np.cumsum(spans)), np.append(0, np.cumsum(self.growth[steps]))

    def line(self, window: Window | None) -> Line:
        steps = self.counted(window)
        if not steps.any():
            return NO_LINE
        first, last = np.flatnonzero(steps)[[0, -1]]
        window = float(self.times[first]), float(self.times[last + 1])
        return replace(fit_line(*self.spliced(steps)), window=window)

    def rate(self, values: Array, steps: Array) -> float:
        """Of `growth` or `shed`, over these steps."""
        return float(values[steps].sum() / np.diff(self.times)[steps].sum()) if steps.any() else 0.0
