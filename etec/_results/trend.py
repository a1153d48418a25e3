"""The rate over time."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._results.fit import slope

PARTS = 9  # of the fit window


def local_rates(times: Array, logs: Array, window: float) -> Array:
    """The mean over each window's second half, less that over its first, per unit time."""
    if len(times) < 2 or not np.isfinite(logs).all():
        return np.full(len(times), np.nan)
    ages, logs, steps = times - times[0], logs - logs[0], np.diff(times)
    areas = np.append(0, np.cumsum(steps * (logs[:-1] + logs[1:]) / 2))

    def area(until: Array) -> Array:
        k = (np.searchsorted(ages, until) - 1).clip(0, len(steps) - 1)
        return np.asarray(
            areas[k] + (until - ages[k]) * (logs[k] + np.interp(until, ages, logs)) / 2
        )

    half = window / 2
    rates = (area(ages + half) - 2 * area(ages) + area(ages - half)) / half / half
    return np.where((ages >= half) & (ages + half <= ages[-1]), rates, np.nan)


def change_of_rate(times: Array, logs: Array) -> tuple[float, float] | None:
    """The rates in the first third and the last, if they differ by more than chance."""
    if len(times) < 4 * PARTS:
        return None
    cuts = np.linspace(0, len(times) - 1, PARTS + 1).astype(int)
    parts = np.diff(logs[cuts]) / np.diff(times[cuts])
    first, last = (
        float(slope(times[a : b + 1], logs[a : b + 1])) for a, b in (cuts[[0, 3]], cuts[[6, 9]])
    )
    x = np.arange(PARTS) - (PARTS - 1) / 2
    trend = parts @ x / (x @ x)
    chance = math.sqrt((parts - trend * x).var(ddof=2) / (x @ x))
    is_notable = abs(last - first) > rules.rate_changes.change * max(first, last)
    return (first, last) if is_notable and abs(trend) > rules.rate_changes.sure * chance else None


def describe_change(rates: tuple[float, float], points: Array, spread: float) -> Finding:
    """`points` are those present in the same two thirds; `spread` is the ratio of their widths."""
    first, last = rates
    causes = []
    if last < first and points[1] < 0.8 * points[0]:
        causes.append(f"the tracks dwindle from {points[0]:.0f} to {points[1]:.0f}")
    if last < first and spread > 1.25:
        causes.append(f"the tracks spread {spread:.2g}-fold")
    why = " and ".join(causes)
    return rules.rate_changes(first=first, last=last, falls=last < first, why=why)
