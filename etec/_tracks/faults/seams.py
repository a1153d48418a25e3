"""Warnings about a periodic box: one that is missing, does not fit, or is crossed too quickly."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, count_of
from etec._kernel.boxes.box import Box
from etec._tracks.faults.jumps import Jumps, Namer, first_of

WRAPPED = "the positions are wrapped round a periodic domain"
MISFIT = "the box does not fit the data"


def of_the_box(jumps: Jumps, bound: str, name: Namer, box: Box | None) -> list[Doubt]:
    doubts = _of_misfit(jumps, bound, name, box) if box and box.wrapped else []
    if len(jumps.wraps) and not doubts:
        periods = " and ".join(f"({x:g}, {y:g})" for x, y in map(_rounded, jumps.periods))
        doubts.append(
            Doubt(
                WRAPPED,
                f"Tracks cross the whole domain in one step, by {periods}, as in wrapped periodic "
                f"data: {bound}{count_of(len(jumps.wraps), 'time')}, "
                f"{first_of(jumps.wraps, name)}. The entropy is then far too high; "
                f"{cure_for_wrapping(jumps.periods, box)}.",
            )
        )
    return doubts


def of_strides(strides: Array, name: Namer) -> list[Doubt]:
    if not len(strides):
        return []
    return [
        Doubt(
            "steps come near half a period",
            f"Steps come near half a period of the box, so the nearest image may be the wrong "
            f"one: {count_of(int(strides['size'][0]), 'step')}, {first_of(strides, name)}. Use "
            "more frames per unit of time, or unwrapped positions with wrapped=False "
            "(--unwrapped).",
        )
    ]


def _rounded(vector: Array) -> Array:
    """To the four digits or so that the data show."""
    size = np.abs(vector).max()
    return np.where(
        np.abs(vector) > 0.005 * size, np.round(vector, 3 - math.floor(math.log10(size))), 0
    )


def cure_for_wrapping(found: list[Array], box: Box | None = None) -> str:
    if box and not box.wrapped:
        flag = ",".join(str(side).lower() for side in np.ravel(box.given).tolist())
        # A period is exact, so this one number is not rounded.
        return f"give box={box.given} and wrapped=True (--box {flag}, without --unwrapped)"
    periods = [_rounded(vector) for vector in found]
    if box and len(periods) == 1:  # the other period is right, or it would show too
        other = max(box.periods, key=lambda p: abs(np.linalg.det([p, periods[0]])))
        periods += [other] if np.linalg.det([other, periods[0]]) else []
    periods.sort(key=lambda vector: abs(vector[1]) / np.abs(vector).max())
    if all(0 in vector for vector in periods):
        sides = [f"{side:g}" if side else "None" for side in np.sum(periods, axis=0)]
        shown, flag = f"({', '.join(sides)})", ",".join(sides).lower()
    elif len(periods) == 2:
        (a, b), (c, d) = periods
        shown, flag = f"[[{a:g}, {b:g}], [{c:g}, {d:g}]]", f"{a:g},{b:g},{c:g},{d:g}"
    else:
        return "give both lattice vectors with box= (--box), or unwrap the tracks"
    return f"give box={shown} (--box {flag}), exactly if you know it, or unwrap the tracks"


def _of_misfit(jumps: Jumps, bound: str, name: Namer, box: Box) -> list[Doubt]:
    """Tracks that jump just where they wrap show that a period is wrong."""
    every = np.concatenate([jumps.wraps, jumps.outward, jumps.homeward, jumps.mislinks])
    every = every[np.argsort(every["frame"], kind="stable")]
    taken = box.whole_periods(every["end"] - every["start"])
    wrapping = taken.any(axis=1)
    if np.count_nonzero(wrapping) < max(3, 0.5 * len(every)):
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
    if not periods or max(spreads) > 0.01:
        return []
    return [
        Doubt(
            MISFIT,
            f"The box does not fit the data: tracks jump as they wrap round it, {bound}"
            f"{count_of(len(true), 'time')}, {first_of(every[wrapping], name)}. To mend that, "
            f"{cure_for_wrapping(periods, box)}.",
        )
    ]
