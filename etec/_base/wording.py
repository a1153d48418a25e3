"""Numbers and units, as a sentence has them."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array


def per(unit: str | None) -> str:
    return f"per {unit or 'unit time'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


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


def plainly(value: float, digits: int = 2) -> str:
    """To so many digits, as 400 and not 4e+02."""
    return f"{float(f'{value:.{digits}g}'):g}"


def with_margin(value: float, margin: float, digits: int = 3) -> str:
    """As 1.00 ± 0.02: the margin has one digit, or two if the first is 1, and the value ends where
    it does. With no margin the value has so many `digits`, which may be zeros."""
    if not 0 < margin < math.inf:
        is_round = not value or abs(value) >= 10**digits
        return plainly(value, digits) if is_round else f"{value:#.{digits}g}".rstrip(".")
    first, _, power = f"{margin:.1e}".partition("e")
    last = int(power) - (float(first) < 2) + (float(first) >= 9.5)
    top = math.floor(math.log10(max(abs(value), margin)))
    shift = 0 if -5 < top < 6 else top
    both = (round(each, -last) / 10.0**shift + 0.0 for each in (value, margin))
    text = " ± ".join(f"{each:.{max(shift - last, 0)}f}" for each in both)
    return f"({text})e{shift}" if shift else text
