"""Spans of steady rate in one growth curve. docs/experiments.md gives the method."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._results.fit import Window, fit_line, frames_in, slope
from etec._results.webs import SETTLED, Webs

PARTS, FEWEST_PARTS = 24, 3  # of the curve, and of a phase
POINTS = 240  # of the curve, at which shapes are compared
DELAYS = (0.001, 0.03, 0.1, 0.3, 1)  # shares of the record before a power law sets in

Span = tuple[float, float]


@dataclass(frozen=True)
class Phase:
    """A span of time in which the rate is steady. `Growth.phases` lists them.

    Attributes
    ----------
    start, end : float
        When it begins and ends.
    entropy : float
        The rate in it, per unit of time.
    interval : (float, float) or None
        That rate less and plus its uncertainty; None unless that was measured.

    Examples
    --------
    >>> import etec
    >>> rods = etec.flows.Rods([1, -2]).trajectories(40)
    >>> slowed = rods.times + (rods.times - 20).clip(0)  # half as fast from t = 20
    >>> for phase in etec.run(rods.positions, slowed).phases:
    ...     print(round(phase.end), round(phase.entropy, 2))
    20 0.96
    60 0.48
    """

    start: float
    end: float
    entropy: float
    interval: tuple[float, float] | None = None


def rate_over(times: Array, logs: Array, webs: Webs | None, span: Span) -> float:
    frames = frames_in(times, span)
    return (webs.line(span) if webs else fit_line(times[frames], logs[frames])).slope


def _cuts(rates: Array, first: int = 0) -> list[int]:
    """The parts before which the rate steps. It finds the run of parts that stands out most from
    the rest, and then looks again in each piece."""
    count, rule = len(rates), rules.phases
    places = np.arange(FEWEST_PARTS, count - FEWEST_PARTS + 1)
    starts, stops = np.meshgrid(places, np.append(places, count))
    starts, stops = (ends[stops - starts >= FEWEST_PARTS] for ends in (starts, stops))
    if not len(starts):
        return []
    sums, within = np.append(0, np.cumsum(rates)), stops - starts
    inside = (sums[stops] - sums[starts]) / within
    outside = (sums[-1] - inside * within) / (count - within)
    explained = (inside - outside) ** 2 * within * (count - within) / count
    k = int(explained.argmax())
    scatter = (count * rates.var() - explained[k]) / (count - 2)
    is_large = abs(inside[k] - outside[k]) > rule.change * max(inside[k], outside[k])
    if not (is_large and explained[k] > rule.sure**2 * scatter):
        return []
    pieces = pairwise(sorted({0, int(starts[k]), int(stops[k]), count}))
    return [cut for a, b in pieces for cut in (first + a, *_cuts(rates[a:b], first + a))][1:]


def _misfit(logs: Array, *shapes: Array) -> float:
    basis = np.stack([np.ones(len(logs)), *shapes], axis=1)
    return float((logs - basis @ np.linalg.lstsq(basis, logs, rcond=None)[0]).std())


def _bent(ages: Array, logs: Array, bends: Iterable[float]) -> float:
    return _misfit(logs, ages, *((ages - bend).clip(0) for bend in bends))


def _bends(ages: Array, logs: Array) -> list[float]:
    """Where straight lines, joined end to end, fit the curve best."""
    edges = np.linspace(ages[0], ages[-1], PARTS + 1)
    bends = edges[_cuts(np.diff(np.interp(edges, ages, logs)) / np.diff(edges))].tolist()
    for k, rough in enumerate(bends):
        near, others = ages[abs(ages - rough) <= edges[1] - edges[0]], bends[:k] + bends[k + 1 :]
        bends[k] = float(near[np.argmin([_bent(ages, logs, [*others, at]) for at in near])])
    return list(bends)


def of_phases(times: Array, logs: Array, webs: Webs | None, window: Window | None) -> list[Finding]:
    """Nothing if the rate is steady, or if a smooth change fits better than steps."""
    rule, frames = rules.phases, frames_in(times, window)
    if window is None:  # it may change before the usual fit starts
        frames = slice(
            int(np.append(logs[: frames.start] > logs[0] + SETTLED, True).argmax()), None
        )
    shown, span = times[frames], float(times[-1]) - float(times[0])
    if len(shown) < 2 * PARTS or not (np.isfinite(logs).all() and math.isfinite(span)):
        return []
    ages = (np.linspace(shown[0], shown[-1], POINTS) - times[0]) / span
    curve = np.interp(ages, (times - times[0]) / span, logs)
    if not (bends := _bends(ages, curve)):
        return []
    ends = shown[shown.searchsorted(times[0] + span * np.array([ages[0], *bends]))]
    spans = list(pairwise([*ends.tolist(), float(shown[-1])]))
    rates = [rate_over(times, logs, webs, each) for each in spans]
    growth = np.max([rate * (end - start) for rate, (start, end) in zip(rates, spans, strict=True)])
    shapes = [(ages, ages**2), *([np.log(ages + delay)] for delay in DELAYS)]
    smooth = min(_misfit(curve, *shape) for shape in shapes)
    may_be_shear = rates[-1] * (np.mean(spans[-1]) - times[0]) < rules.polynomial.power
    is_stepped = _bent(ages, curve, bends) < (rule.misfit if may_be_shear else 1) * smooth
    if not (growth > rule.growth and is_stepped):
        return []
    values = {"first": rates[0], "second": rates[1], "time": spans[0][1], "more": len(spans) > 2}
    return [rule(spans=spans, rates=rates, falls=rates[1] < rates[0], **values)]


def fitted_spans(findings: Iterable[Finding]) -> list[Span]:
    """Of each phase, if there are several. The first leaves out the band's start."""
    found = (each.values["spans"] for each in findings if each.code == "phases")
    return [(start, end) for start, end in next(found, [])]


def quarters_error(times: Array, logs: Array, webs: Webs | None, span: Window | None) -> float:
    """The standard error of the slopes of a span's four quarters."""
    frames = frames_in(times, span)
    times, logs = webs.spliced(webs.counted(span)) if webs else (times[frames], logs[frames])
    if len(times) < 8:
        return math.inf
    quarters = [slope(times[k], logs[k]) for k in np.array_split(np.arange(len(times)), 4)]
    return float(np.std(quarters, ddof=1)) / 2
