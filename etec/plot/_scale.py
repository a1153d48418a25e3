"""Axes of logarithms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.figures import matplotlib

LOG_TEN = math.log(10)


def _power_of_ten(exponent: float, _position: Any = None) -> str:
    return f"$10^{{{exponent:g}}}$"


def in_powers_of_ten(axis: Any, low: float, high: float) -> None:
    """Labels an axis of decimal logarithms, whose powers may be past the range of floats."""
    ticker = matplotlib("ticker")
    if high - low >= 2 or max(-low, high) > 300:
        axis.set_major_locator(ticker.MaxNLocator(6, integer=high - low >= 2))
        axis.set_major_formatter(ticker.FuncFormatter(_power_of_ten))
        return
    if high - low > 0.8:
        values = np.outer(10.0 ** np.arange(math.floor(low), high + 1), (1, 2, 5)).ravel()
    else:
        values = ticker.MaxNLocator(5).tick_values(10**low, 10**high)
    axis.set_major_locator(ticker.FixedLocator(np.log10(values[values > 0])))
    axis.set_major_formatter(ticker.FuncFormatter(lambda power, _: f"{10**power:.6g}"))
