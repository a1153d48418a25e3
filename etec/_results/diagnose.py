"""Cheap signs that a fitted slope is not an entropy. docs/trust.md gives the thresholds."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import CollisionWarning, Doubt, count_of, warn
from etec._base.wording import rounded_up
from etec._results.fit import TRANSIENT, Line, Window, centred, frames_in, slope
from etec._tracks.plane import log_scales

LEAST_STRETCH = 20.0  # over the fit window
LEAST_COVERAGE = 0.5
MOST_EVENTS_PER_STEP = 0.4  # for each point
LEAST_GROWTH_PER_LIFE = 0.7  # in the logarithm: about a doubling
PAUSE = 5  # times the steps round it
MOST_PAUSED = 0.05  # of the fit window
MOST_DISTORTION = 0.05  # of the growth
MOST_COLLISIONS = 0.1  # for each point, and each factor of e that the band grows by
MOST_POWER = 4  # a slope times an age: 1 for shear, and up to 3 with turnover
TOO_LITTLE = "there is too little stretching to support a rate"
LONG_STEPS = "the steps are too long for the spacing of the points"
EVENTS_PER_FLIP = 0.75  # of a record, roughly
SLOWING = 0.8  # the late slope, as a share of the early one


def _misfit(x: Array, logs: Array) -> float:
    return float((logs - slope(x, logs) * (x - x.mean())).std())


def looks_polynomial(times: Array, logs: Array, line: Line) -> bool:
    """The slope falls, to what shear could give, and a power law fits better than a line."""
    inside = np.flatnonzero((times >= line.window[0]) & (times <= line.window[1]))
    if len(inside) < 8 or logs[inside[-1]] - logs[0] < math.log(1.5):
        return False
    inside = inside[:: max(1, len(inside) // 500)]
    age = centred(times)[0]
    age, logs = age[inside] - age[0], logs[inside]
    middle = len(age) // 2
    early, late = slope(age[:middle], logs[:middle]), slope(age[middle:], logs[middle:])
    if not (early > 0 and late < SLOWING * early and late * age[middle:].mean() < MOST_POWER):
        return False
    powers = (np.log(age + delay * age[-1]) for delay in (0.001, 0.03, 0.1, 0.3, 1))
    return min(_misfit(x, logs) for x in powers) < 0.8 * _misfit(age, logs)


def stretch_doubts(line: Line, times: Array) -> list[Doubt]:
    if not (growth := _growth(line)) < math.log(LEAST_STRETCH):
        return []
    cure = "Nothing yet shows that these tracks mix at all."
    if growth > 0.1:
        needed = rounded_up(1.2 * math.log(LEAST_STRETCH) / line.slope / (1 - TRANSIENT))
        span = times[-1] - times[0]
        cure = f"If the rate holds, a record about {needed:g} long would do; this is {span:.4g}."
        if needed <= span:
            cure = "Widen the window with fit= (--fit), or leave that out."
    return [
        Doubt(
            TOO_LITTLE,
            "Too little stretching to support a rate: the band changes by a factor of "
            f"{math.exp(growth):.2g} over the fit window, and a rate needs about "
            f"{LEAST_STRETCH:.0f}. {cure}",
        )
    ]


def growth_doubts(times: Array, logs: Array, line: Line) -> list[Doubt]:
    if math.isnan(line.slope):
        return [
            Doubt(
                "there is no rate to fit",
                "There is no rate: the fit window holds fewer than two frames of the series, or "
                "one in which the band has no size. Choose another window with fit=.",
            )
        ]
    found = stretch_doubts(line, times)
    if looks_polynomial(times, logs, line):
        found.append(
            Doubt(
                "the growth looks polynomial, not exponential",
                "The growth looks polynomial, not exponential, as in steady shear or a vortex: "
                "the slope keeps falling, so the entropy may be 0. See whether a longer record "
                "lowers it.",
            )
        )
    return found


def coverage_doubts(coverage: float) -> list[Doubt]:
    if coverage >= LEAST_COVERAGE:
        return []
    return [
        Doubt(
            "the band reaches few of the points",
            f"The band reaches few of the points ({coverage:.0%}), so the rate describes only that "
            "part of the flow. The rest is calm, or apart from it; if you gave a band, try the "
            "web, which is the default.",
        )
    ]


def turnover_doubts(
    deaths: int, points: float, duration: float, entropy: float, advice: Callable[[], str]
) -> list[Doubt]:
    """`points` is the mean number present during the `duration` in which the deaths fell."""
    if deaths < points or not entropy * points * duration / deaths < LEAST_GROWTH_PER_LIFE:
        return []
    return [
        Doubt(
            "the tracks are too short",
            f"Tracks last only {points * duration / deaths:.3g} on average, less than the band "
            f"takes to double, so their loss biases the rate, usually down. {advice()}",
        )
    ]


def step_doubts(events: int, point_steps: int) -> list[Doubt]:
    if events <= MOST_EVENTS_PER_STEP * point_steps or point_steps == 0:
        return []
    return [
        Doubt(
            LONG_STEPS,
            "The steps are too long for the spacing of the points: each point crosses "
            f"{events / point_steps:.2g} edges per step, so straight lines between frames may not "
            "follow the true paths. Use more frames per unit of time; `etec check` shows the "
            "effect.",
        )
    ]


def pause_doubts(times: Array, window: Window | None) -> list[Doubt]:
    steps = np.diff(times)
    if len(steps) < 3 or not steps.max() > PAUSE * steps.min():
        return []
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, "symmetric"), 9)
    long = np.flatnonzero(steps > PAUSE * steps.min())
    pauses = long[steps[long] > PAUSE * np.median(around[long], axis=1)]
    start, end = times[0] + TRANSIENT * (times[-1] - times[0]), times[-1]
    if window is not None:
        start, end = times[frames_in(times, window)][[0, -1]]
    paused = np.clip(times[pauses + 1], start, end) - np.clip(times[pauses], start, end)
    if not paused.sum() > MOST_PAUSED * (end - start):
        return []
    first, count = pauses[paused > 0][0], int(np.count_nonzero(paused))
    return [
        Doubt(
            "a pause or a stray time takes up much of the fit window",
            f"For {paused.sum() / (end - start):.0%} of the fit window there are no frames, so the "
            f"band cannot grow: {count_of(count, 'pause')}, first from t = {times[first]:g} to "
            f"{times[first + 1]:g}. Mend the time if it is a stray one, or use one side of the "
            "pause with .select(start, end) (--start T, --end T).",
        )
    ]


def projection_doubts(first: Array, last: Array, line: Line) -> list[Doubt]:
    """From the projected positions at the two ends of the fit window, where length is fitted."""
    before, after = log_scales(first), log_scales(last)
    change = max(after.mean() - before.mean(), after.max() - before.max(), key=abs)
    if not abs(change) > MOST_DISTORTION * max(abs(_growth(line)), 1):
        return []
    return [
        Doubt(
            "the map projection's change of scale could account for the growth",
            f"The projection stretches lengths: its scale at the tracks changes by a factor of "
            f"{math.exp(change):.3g} from t = {line.window[0]:g} to {line.window[1]:g}, while the "
            f'band changes by {math.exp(_growth(line)):.3g}. Use measure="weight" (--measure '
            "weight), which no projection alters, or a smaller region.",
        )
    ]


def _growth(line: Line) -> float:
    return line.slope * line.window[1] - line.slope * line.window[0]


def collision_doubts(first: str | None, count: int, points: float, line: Line) -> list[Doubt]:
    """A collision puts the band in doubt only round the points that met."""
    if not (first and count):
        return []
    many = count > MOST_COLLISIONS * points * max(math.log(LEAST_STRETCH), _growth(line))
    cause = "points meet so often that the data do not define a braid" if many else None
    return [Doubt(cause, collision_warning(first, count))]


def warn_of_faults(doubts: list[Doubt], what: str = "entropy") -> None:
    """For the caller who looks at nothing but the number."""
    serious = [doubt.text for doubt in doubts if doubt.cause]
    if serious:
        warn(f"The {what} is not reliable. {' '.join(serious)}")


def describe_meeting(pair: list[Any], time: float) -> str:
    return (
        f"Points {pair[0]} and {pair[1]} meet at t = {time:.10g}, so the data do not say on which "
        "side they pass"
    )


def collision_warning(first: str, count: int | None = None) -> str:
    tally = "" if count is None else f" ({count_of(count, 'collision')} in all)"
    return (
        f"{first}{tally}. A side was chosen, repeatably; finer positions or times would settle it."
    )


def warn_of_meeting(first: str) -> None:
    warn(collision_warning(first), CollisionWarning)
