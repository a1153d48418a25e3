"""Cheap signs that a fitted slope is not an entropy. docs/trust.md gives the thresholds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import CollisionWarning, count_of, warn
from etec._results.fit import Line, centred, slope

LEAST_STRETCH = 20.0  # over the fit window
LEAST_COVERAGE = 0.5
MOST_EVENTS_PER_STEP = 0.4  # for each point
LEAST_GROWTH_PER_LIFE = 0.7  # in the logarithm: about a doubling
SLOWING = 0.8  # the late slope, as a share of the early one


def _misfit(x: Array, logs: Array) -> float:
    return float((logs - slope(x, logs) * (x - x.mean())).std())


def looks_polynomial(times: Array, logs: Array, line: Line) -> bool:
    """The slope falls through the window, and a power law fits it better than a line."""
    inside = np.flatnonzero((times >= line.window[0]) & (times <= line.window[1]))
    if len(inside) < 8 or logs[inside[-1]] - logs[0] < math.log(1.5):
        return False
    inside = inside[:: max(1, len(inside) // 500)]
    age = centred(times)[0]
    age, logs = age[inside] - age[0], logs[inside]
    middle = len(age) // 2
    early, late = slope(age[:middle], logs[:middle]), slope(age[middle:], logs[middle:])
    if not (early > 0 and late < SLOWING * early):
        return False
    powers = (np.log(age + delay * age[-1]) for delay in (0.001, 0.03, 0.1, 0.3, 1))
    return min(_misfit(x, logs) for x in powers) < 0.8 * _misfit(age, logs)


def growth_warnings(times: Array, logs: Array, line: Line) -> list[str]:
    if math.isnan(line.slope):
        return [
            "There is no rate: the fit window holds fewer than two frames of the series, or "
            "one in which the band has no size. Choose another window with fit=."
        ]
    found = []
    growth = line.slope * line.window[1] - line.slope * line.window[0]
    if growth < math.log(LEAST_STRETCH):
        found.append(
            f"Too little stretching to support a rate: the band changes by a factor of "
            f"{math.exp(growth):.2g} over the fit window, and a rate needs about "
            f"{LEAST_STRETCH:.0f}. Use a longer record or more tracks; the flow may not mix at all."
        )
    if looks_polynomial(times, logs, line):
        found.append(
            "The growth looks polynomial, not exponential, as in steady shear or a vortex: the "
            "slope keeps falling, so the entropy may be 0. See whether a longer record lowers it."
        )
    return found


def coverage_warnings(coverage: float) -> list[str]:
    if coverage >= LEAST_COVERAGE:
        return []
    return [
        f"The band reaches few of the points ({coverage:.0%}), so the rate describes only that "
        "part of the flow. Start from the web, which is the default, or use a longer record."
    ]


def turnover_warnings(deaths: int, points: float, duration: float, entropy: float) -> list[str]:
    """`points` is the mean number present."""
    if deaths < points or not entropy * points * duration / deaths < LEAST_GROWTH_PER_LIFE:
        return []
    return [
        f"Tracks last only {points * duration / deaths:.3g} on average, less than the band takes "
        "to double, so their loss biases the rate, usually down. Use more or longer tracks, or a "
        "longer max_gap when reading them."
    ]


def step_warnings(events: int, point_steps: int) -> list[str]:
    if events <= MOST_EVENTS_PER_STEP * point_steps or point_steps == 0:
        return []
    return [
        f"The steps are too long for the spacing of the points: each point crosses "
        f"{events / point_steps:.2g} edges per step, so straight lines between frames may not "
        "follow the true paths. Use more frames per unit of time; `etec check` shows the effect."
    ]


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
