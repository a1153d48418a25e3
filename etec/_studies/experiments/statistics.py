"""Means and their differences, with the replicate as the unit."""

from __future__ import annotations

import math
import warnings
from itertools import combinations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._results.fit import student

UNKNOWN = (math.nan, math.nan)


def mean_of(values: Array) -> tuple[float, float]:
    """With the half-width of its 95% interval."""
    from scipy.stats import sem

    if len(values) < 2:
        return float(values[0]) if len(values) else math.nan, math.nan
    return float(values.mean()), float(student(len(values) - 1) * sem(values))


def _welch(base: Array, other: Array) -> tuple[float, tuple[float, float]]:
    """p, and Fieller's interval of the ratio: all the ratios that the same test would accept."""
    from scipy.stats import sem, t, ttest_ind

    if min(len(base), len(other)) < 2 or not (np.ptp(base) or np.ptp(other)):
        return math.nan, UNKNOWN
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of replicates that are nearly equal
        test = ttest_ind(other, base, equal_var=False)
    reach, (a, b) = t.ppf(0.975, test.df), (base.mean(), other.mean())
    a_room, b_room = a**2 - (reach * sem(base)) ** 2, b**2 - (reach * sem(other)) ** 2
    if a_room <= 0:  # the base may be 0
        return float(test.pvalue), (-math.inf, math.inf)
    root = math.sqrt(max((a * b) ** 2 - a_room * b_room, 0))
    return float(test.pvalue), (float((a * b - root) / a_room), float((a * b + root) / a_room))


def holm(p: Array) -> Array:
    """Corrects for how many there are. One that is NaN does not count."""
    order, adjusted = np.argsort(p)[: np.count_nonzero(~np.isnan(p))], p.copy()
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def pairs_of(groups: dict[str, Array]) -> list[dict[str, Any]]:
    """Each condition against every earlier one."""
    pairs = []
    for base, other in combinations(groups, 2):
        p, (low, high) = _welch(groups[base], groups[other])
        a, b = (mean_of(groups[name])[0] for name in (base, other))
        ratio = {"ratio": b / a if a else math.nan, "interval_low": low, "interval_high": high}
        pair = {"condition": other, "against": base, **ratio, "difference": b - a}
        pairs.append(pair | {"p": p, "p_uncorrected": p})
    corrected = holm(np.array([pair["p"] for pair in pairs], float)).tolist()
    return [pair | {"p": p} for pair, p in zip(pairs, corrected, strict=True)]
