"""Findings about a periodic box: one that is missing, does not fit, or is crossed too quickly."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._base.options.syntax import both_ways
from etec._kernel.boxes.box import Box
from etec._tracks.faults.jumps import Jumps, Namer, first_of


def of_the_box(jumps: Jumps, is_all: bool, name: Namer, box: Box | None) -> list[Finding]:
    if box and box.wrapped and (misfit := _of_misfit(jumps, is_all, name, box)):
        return misfit
    if not len(jumps.wraps):
        return []
    values = first_of(jumps.wraps, name) | remedy_for_wrapping(jumps.periods, box)
    return [rules.wrapped(periods=list(map(_rounded, jumps.periods)), all=is_all, **values)]


def _rounded(vector: Array) -> Array:
    """To the four digits or so that the data show."""
    size = np.abs(vector).max()
    return np.where(
        np.abs(vector) > 0.005 * size, np.round(vector, 3 - math.floor(math.log10(size))), 0
    )


def remedy_for_wrapping(found: list[Array], box: Box | None = None) -> dict[str, Any]:
    """The remedy, and that in words."""
    if box and not box.wrapped:  # a period is exact, so this one number is not rounded
        remedy = {"box": box.given, "wrapped": True}
        return {"remedy": remedy, "advice": f"give {both_ways(remedy)}, without --unwrapped"}
    periods = [_rounded(vector) for vector in found]
    if box and len(periods) == 1:  # the other period is right, or it would show too
        other = max(box.periods, key=lambda p: abs(np.linalg.det([p, periods[0]])))
        periods += [other] if np.linalg.det([other, periods[0]]) else []
    periods.sort(key=lambda vector: abs(vector[1]) / np.abs(vector).max())
    if all(0 in vector for vector in periods):
        remedy = {"box": [side or None for side in np.sum(periods, axis=0)]}
    elif len(periods) == 2:
        remedy = {"box": periods}
    else:
        return {"advice": "give both lattice vectors with box= (--box), or unwrap the tracks"}
    advice = f"give {both_ways(remedy)}, exactly if you know it, or unwrap the tracks"
    return {"remedy": remedy, "advice": advice}


def _of_misfit(jumps: Jumps, is_all: bool, name: Namer, box: Box) -> list[Finding]:
    """Tracks that jump just where they wrap show that a period is wrong."""
    every = np.concatenate([jumps.wraps, jumps.outward, jumps.homeward, jumps.mislinks])
    every = every[np.argsort(every["frame"], kind="stable")]
    taken = box.whole_periods(every["end"] - every["start"])
    wrapping = taken.any(axis=1)
    if np.count_nonzero(wrapping) < max(3, rules.box_misfit.share * len(every)):
        return []
    # What each step should have lost, with the sign that makes its larger part positive.
    true = (taken + every["excess"])[wrapping]
    axes = np.argmax(np.abs(true), axis=1)
    true *= np.sign(true[np.arange(len(true)), axes])[:, None]
    groups = [true[axes == axis] for axis in range(2) if np.count_nonzero(axes == axis) >= 3]
    periods = [np.median(group, axis=0) for group in groups]
    spreads = [
        np.median(np.abs(g - p)) / np.abs(p).max() for g, p in zip(groups, periods, strict=True)
    ]
    if not periods or max(spreads) > rules.box_misfit.spread:
        return []
    values = first_of(every[wrapping], name) | remedy_for_wrapping(periods, box)
    return [rules.box_misfit(all=is_all, **values)]
