"""The growth curve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from etec._base.figures import as_label, axes_or_new
from etec._results.result import MEASURE_NAMES, Growth, per
from etec.plot._scale import LOG_TEN, in_powers_of_ten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def growth(result: Growth, ax: Axes | None = None) -> Axes:
    """Draws the growth curve with its fitted line and the window of the fit."""
    axes, powers = axes_or_new(ax), result.log_measure / LOG_TEN
    axes.plot(result.times, powers, color="C0", linewidth=1.4)
    if not math.isnan(result.entropy):
        window = np.array(result.fit_window)
        inside = (result.times >= window[0]) & (result.times <= window[1])
        line = powers[inside].mean() + result.entropy / LOG_TEN * (
            window - result.times[inside].mean()
        )
        axes.axvspan(*window, color="0.94", zorder=0, label="fit window")
        label = f"{result.entropy:.4g} {per(result.time_unit)}"
        axes.plot(window, line, "--", color="C3", linewidth=1.4, label=as_label(label))
        axes.legend(loc="upper left" if result.entropy >= 0 else "lower left", frameon=False)
    in_powers_of_ten(axes.yaxis, *axes.get_ylim())
    unit = f" ({result.time_unit}s)" if result.time_unit else ""
    axes.set(xlabel=as_label(f"time{unit}"), ylabel=MEASURE_NAMES[result.measure], title="Growth")
    return axes  # type: ignore[no-any-return]
