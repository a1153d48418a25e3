"""Cheap signs that a fitted slope is not an entropy."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import CollisionWarning, warn
from etec._base.findings import Finding, rules
from etec._base.wording import round_span, rounded_up
from etec._results.fit import NO_LINE, TRANSIENT, Line, Window, centred, frames_in, slope
from etec._results.phases import DELAYS, of_phases
from etec._tracks.projections import log_scales

LEAST_GROWTH = math.log(rules.too_little_stretching.factor)


def _misfit(x: Array, logs: Array) -> float:
    return float((logs - slope(x, logs) * (x - x.mean())).std())


def looks_polynomial(times: Array, logs: Array, line: Line) -> bool:
    """The slope falls, to what shear could give, and a power law fits better than a line."""
    rule = rules.polynomial
    inside = np.flatnonzero((times >= line.window[0]) & (times <= line.window[1]))
    if len(inside) < 8 or logs[inside[-1]] - logs[0] < math.log(rule.factor):
        return False
    inside = inside[:: max(1, len(inside) // 500)]
    age = centred(times)[0]
    age, logs = age[inside] - age[0], logs[inside]
    middle = len(age) // 2
    early, late = slope(age[:middle], logs[:middle]), slope(age[middle:], logs[middle:])
    if not (early > 0 and late < rule.slowing * early and late * age[middle:].mean() < rule.power):
        return False
    powers = (np.log(age + delay * age[-1]) for delay in DELAYS)
    return min(_misfit(x, logs) for x in powers) < rule.misfit * _misfit(age, logs)


def _growth(line: Line) -> float:
    return line.slope * line.window[1] - line.slope * line.window[0]


def of_stretch(line: Line, times: Array, window: Window | None) -> list[Finding]:
    if not (growth := _growth(line)) < LEAST_GROWTH:
        return []
    rule, span = rules.too_little_stretching, times[-1] - times[0]
    values: dict[str, Any] = {"factor": math.exp(growth), "least": rule.factor, "span": span}
    values["grows"] = growth > 0.1
    if not values["grows"]:
        return [rule(**values)]
    needed = rounded_up(1.2 * LEAST_GROWTH / line.slope / (1 - TRANSIENT))
    if needed > span:
        return [rule("longer", needed=needed, **values)]
    return [rule("wider", remedy=window and {"fit": None}, **values)]


def of_growth(times: Array, logs: Array, line: Line, window: Window | None) -> list[Finding]:
    if math.isnan(line.slope):
        return [rules.no_rate()]
    if phases := of_phases(times, logs, None, window):
        return phases
    slows = [rules.polynomial()] * looks_polynomial(times, logs, line)
    return of_stretch(line, times, window) + slows


def longest_between(times: Array, breaks: Array) -> tuple[int, int]:
    """The first and last frame of the longest stretch that takes none of these steps."""
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(times) - 1)
    longest = np.argmax(times[lasts] - times[firsts])
    return int(firsts[longest]), int(lasts[longest])


def of_pauses(times: Array, window: Window | None, is_fitted: bool) -> list[Finding]:
    """A rate that `is_fitted` stands, if they fall in the start that the fit skips."""
    steps, rule = np.diff(times), rules.pause
    if len(steps) < 3 or not steps.max() > rule.steps * steps.min():
        return []
    around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, "symmetric"), 9)
    long = np.flatnonzero(steps > rule.steps * steps.min())
    pauses = long[steps[long] > rule.steps * np.median(around[long], axis=1)]
    start, end = times[frames_in(times, window or (None, None))][[0, -1]]
    whole, fitted = (
        np.diff(np.clip(times[[pauses, pauses + 1]], first, end), axis=0)[0] / (end - first)
        for first in (start, start if window else start + TRANSIENT * (end - start))
    )
    if not max(whole.sum(), fitted.sum()) > rule.share:
        return []
    first, stands = pauses[whole > 0][0], is_fitted and not fitted.sum() > rule.share
    values = {"share": whole.sum(), "count": np.count_nonzero(whole), "start": times[first]}
    values |= {"end": times[first + 1], "of": "fit window" if window else "record"}
    remedy = None if window else round_span(times, *longest_between(times, pauses))
    return [rule("" if remedy else "fit", remedy=remedy, stands=stands, **values)]


def of_projection(first: Array, last: Array, *, line: Line, is_open: bool) -> list[Finding]:
    """From the projected positions at the two ends of the fit window, where length is fitted."""
    before, after = log_scales(first), log_scales(last)
    change = max(after.mean() - before.mean(), after.max() - before.max(), key=abs)
    if not abs(change) > rules.projection.share * max(abs(_growth(line)), 1):
        return []
    (start, end), (scale, factor) = line.window, np.exp([change, _growth(line)])
    remedy = None if is_open else {"measure": "weight"}
    return [rules.projection(remedy=remedy, scale=scale, factor=factor, start=start, end=end)]


@dataclass(frozen=True)
class Collisions:
    first: str | None
    count: int
    points: float
    line: Line = NO_LINE


def of_collisions(met: Collisions | None) -> list[Finding]:
    if not (met and met.first and met.count):
        return []
    most = rules.collisions.most * met.points * max(LEAST_GROWTH, _growth(met.line))
    return [rules.collisions(stands=met.count <= most, first=met.first, count=met.count)]


def describe_collision(pair: list[Any], time: float) -> str:
    return (
        f"Points {pair[0]} and {pair[1]} meet at t = {time:.10g}, so the data do not say on which "
        "side they pass"
    )


def warn_of_collision(first: str) -> None:
    """At once, before the others have been counted."""
    warn(f"{first}. {rules.collisions.words['advice']}", CollisionWarning)
