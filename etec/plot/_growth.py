"""The growth curve."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Axes, as_label, axes_or_new
from etec._base.wording import per
from etec._results.result import MEASURE_NAMES, Growth, cause_of, headline, plane_of, webs_of
from etec.plot._chart import mark_verdict, time_label
from etec.plot._scale import LOG_TEN, in_powers_of_ten


def growth(result: Growth, ax: Axes | None = None) -> Axes:
    """Draws the growth curve with its fitted line and the window of the fit.

    In an open view it marks each new web, and the line is in pieces, one for each.

    Examples:
        >>> import etec
        >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
        >>> axes = etec.plot.growth(etec.run(tracks))
    """
    axes, powers, webs = axes_or_new(ax), result.log_measure / LOG_TEN, webs_of(result)
    axes.plot(result.times, powers, color="C0", linewidth=1.4)
    if webs and len(laid := webs.starts[1:]):
        size = float(np.clip(400 / len(laid), 3, 9))
        axes.plot(
            result.times[laid],
            powers[laid],
            "|",
            color="0.2",
            markersize=1.5 * size,
            label="new web",
        )
    if not math.isnan(result.entropy):
        start, end = result.fit_window
        steps = (result.times[:-1] >= start) & (result.times[1:] <= end)
        steps = webs.counted(result.fit_window) if webs else steps
        axes.axvspan(start, end, color="0.94", zorder=0, label="fit window")
        label = as_label(headline(result.entropy, result.time_unit, 4))
        label += ",\nno strict bound" * bool(webs)
        line = _fitted_pieces(result.times, powers, steps, result.entropy / LOG_TEN)
        axes.plot(*line, "--", color="C3", linewidth=1.4, label=label)
        place = "upper left" if result.entropy >= 0 else "lower left"
        axes.legend(loc=place, frameon=False, fontsize="small" if webs else None)
    in_powers_of_ten(axes.yaxis, *axes.get_ylim())
    when = time_label(result.time_unit, plane_of(result))
    mark_verdict(axes, cause_of(result))
    axes.set(xlabel=when, ylabel=MEASURE_NAMES[result.measure], title="Growth")
    if webs:
        axes.set(ylabel="length, without the outflow", title="Stretching while in view")
    return axes  # type: ignore[no-any-return]


def _fitted_pieces(times: Array, powers: Array, steps: Array, slope: float) -> Array:
    """A line of this slope through each unbroken series of the steps, with NaN between them."""
    pieces = []
    for first, last in np.flatnonzero(np.diff(steps, prepend=False, append=False)).reshape(-1, 2):
        frames, ends = slice(first, last + 1), times[[first, last]]
        pieces += [
            *zip(ends, powers[frames].mean() + slope * (ends - times[frames].mean()), strict=True)
        ]
        pieces.append((math.nan, math.nan))
    return np.array(pieces[:-1]).reshape(-1, 2).T


def rates(result: Growth, ax: Axes | None = None, *, window: float | None = None) -> Axes:
    """Draws `result.rates(window)` over time, with the entropy dashed over the fit window.

    Examples:
        >>> import etec
        >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
        >>> axes = etec.plot.rates(etec.run(tracks), window=1)
    """
    axes, local = axes_or_new(ax), result.rates(window)
    axes.axhline(0, color="0.7", linewidth=0.6)
    axes.plot(result.times, local, color="C0", linewidth=1.4)
    axes.plot(result.fit_window, [result.entropy] * 2, "--", color="C3", linewidth=1.4)
    when = time_label(result.time_unit, plane_of(result))
    mark_verdict(axes, cause_of(result))
    axes.set(xlabel=when, ylabel="rate\n" + as_label(per(result.time_unit)))
    return axes  # type: ignore[no-any-return]
