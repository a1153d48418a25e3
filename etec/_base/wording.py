"""Numbers and units, as a sentence has them."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array


def per(unit: str | None) -> str:
    return f"per {unit or 'unit time'}"


def rounded_up(value: float) -> float:
    """To a number that one would give as advice, such as 2, 7, 15 or 300."""
    unit = 10.0 ** math.floor(math.log10(value))
    return next(k * unit for k in (1, 1.5, *range(2, 11)) if k * unit >= value)


def round_within(low: float, high: float) -> float:
    """The number of fewest digits from `low` to `high`."""
    middle = low / 2 + high / 2
    candidates = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((value for value in (0.0, *candidates) if low <= value <= high), float(low))


def round_span(times: Array, first: int, last: int) -> dict[str, float]:
    """The `start` and `end` of fewest digits that select just these frames."""
    padded = np.pad(times, 1, "reflect", reflect_type="odd")
    before, start, end, after = padded[[first, first + 1, last + 1, last + 2]].tolist()
    start, end = round_within(before / 2 + start / 2, start), round_within(end, end / 2 + after / 2)
    return {"start": start, "end": end}


def roughly(value: float) -> str:
    """Two digits, as 400 and not 4e+02."""
    return f"{float(f'{value:.2g}'):g}"
