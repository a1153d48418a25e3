"""The growth of one web after another, with what leaves the view left out of the count."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._results.fit import NO_LINE, Line, Window, fit_line, frames_in

SETTLING = 1 / 16  # of its life, in which a web lines up with the flow
SETTLED = 2.5  # the growth in the logarithm by which a lone web has done so


@dataclass(frozen=True, eq=False)
class Webs:
    times: Array
    growth: Array  # of the logarithm of the length, in each step; NaN if it was not measured
    shed: Array  # what left the view in each step, likewise
    points: Array  # in each step: those present, but no more than its web was laid on
    starts: Array  # the frame at which each web was laid
    first: float  # the logarithm of the first length

    @classmethod
    def of(cls, times: Array, samples: Array) -> Webs:
        logs, is_new = samples["log_length"], np.diff(samples["web"]) > 0
        with np.errstate(invalid="ignore"):
            growth = np.diff(logs) + samples["shed"][1:]
        growth[is_new | ~np.isfinite(growth)] = np.nan
        starts = np.append(0, 1 + np.flatnonzero(is_new))
        points = np.minimum(samples["points"], samples["points"][starts[samples["web"]]])
        return cls(times, growth, samples["shed"][1:], points[:-1], starts, float(logs[0]))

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
        return Webs(
            self.times[:stop],
            self.growth[steps],
            self.shed[steps],
            self.points[steps],
            starts,
            self.first,
        )

    @property
    def is_plain(self) -> bool:
        """One web that nothing left, which is fitted as any band is."""
        return len(self.starts) == 1 and not np.nansum(self.shed)

    def _usual_frames(self) -> slice:
        """A window sees few of the flow's strong stretchings, so it wastes none of the record."""
        if len(self.starts) > 1:
            return slice(0, len(self.times))
        frames, settled = frames_in(self.times, None), self.logs >= self.first + SETTLED
        if self.is_plain or not settled[: frames.start].any():
            return frames
        return slice(int(settled.argmax()), frames.stop)

    def counted(self, window: Window | None) -> Array:
        """The steps to fit."""
        frames = frames_in(self.times, window) if window else self._usual_frames()
        steps = np.zeros(len(self.growth), bool)
        steps[frames.start : max(frames.stop - 1, 0)] = True
        return steps & self.aged(0 if len(self.starts) == 1 else SETTLING, np.inf)

    def spliced(self, steps: Array) -> tuple[Array, Array]:
        """The times and the logarithms, with all other steps cut out.

        As a web washes out it samples less of the view, and more of it is dragged along the edge,
        where nothing stretches it. So its steps count for less and less, as do those of a view
        that is nearly empty.
        """
        weights = np.ones(np.count_nonzero(steps))
        if len(self.starts) > 1:
            weights = self.points[steps] * (1 - self.ages[steps]) ** 3
        spans, growths = weights * np.diff(self.times)[steps], weights * self.growth[steps]
        return np.append(0, np.cumsum(spans)), np.append(0, np.cumsum(growths))

    def line(self, window: Window | None) -> Line:
        steps = self.counted(window)
        if not steps.any():
            return NO_LINE
        (first, last), (times, logs) = np.flatnonzero(steps)[[0, -1]], self.spliced(steps)
        line = fit_line(times, logs)
        slope = line.slope if self.is_plain else float(logs[-1] / times[-1])
        return replace(
            line, slope=slope, window=(float(self.times[first]), float(self.times[last + 1]))
        )

    def rate(self, values: Array, steps: Array) -> float:
        """Of `growth` or `shed`, over these steps."""
        points = self.points[steps] if len(self.starts) > 1 else 1
        span = (points * np.diff(self.times)[steps]).sum()
        return float((points * values[steps]).sum() / span) if span > 0 else 0.0
