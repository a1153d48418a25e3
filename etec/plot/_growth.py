"""The growth curve."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Axes, as_label, axes_or_new
from etec._base.options.docstrings import documented
from etec._results.answer import FINITE_TIME, phase_rate
from etec._results.phases import fitted_spans
from etec._results.result import MEASURE_NAMES, Growth, answer_of, plane_of, stamp_of, webs_of
from etec.plot._chart import count_in, label_time, mark_verdict
from etec.plot._scale import LOG_TEN, in_powers_of_ten


@documented
def growth(result: Growth, ax: Axes | None = None) -> Axes:
    """Draws the growth curve, with the line whose slope is the rate.

    In an open view it marks each new web, and the line is in pieces, one for each.

    Parameters
    ----------
    result : Growth or Result
        What a run returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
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
            label="new band",
        )
    answer, dashed = answer_of(result), {"linestyle": "--", "color": "C3", "linewidth": 1.4}
    label = as_label(answer.number if answer.has_number else answer.meaning)
    if answer.name == FINITE_TIME:
        axes.plot(result.times[[0, -1]], powers[[0, -1]], **dashed, label=label)
    elif answer.changes:
        for k, (phase, (start, end)) in enumerate(
            zip(answer.phases, fitted_spans(result.findings), strict=True)
        ):
            steps = (result.times[:-1] >= start) & (result.times[1:] <= end)
            line = _fitted_pieces(result.times, powers, steps, phase.entropy / LOG_TEN)
            label = as_label(phase_rate(phase, answer.units))
            axes.plot(*line, **dashed | {"color": f"C{(3, 1, 2, 4)[k % 4]}"}, label=label)
    elif not math.isnan(result.entropy):
        start, end = result.fit_window
        steps = (result.times[:-1] >= start) & (result.times[1:] <= end)
        steps = webs.counted(result.fit_window) if webs else steps
        axes.axvspan(start, end, color="0.94", zorder=0, label="fit window")
        line = _fitted_pieces(result.times, powers, steps, result.entropy / LOG_TEN)
        axes.plot(*line, **dashed, label=label)
    if not math.isnan(answer.rate):
        place = "upper left" if answer.rate >= 0 else "lower left"
        axes.legend(loc=place, frameon=False, fontsize="small")
    in_powers_of_ten(axes.yaxis, *axes.get_ylim())
    plane = plane_of(result)
    label_time(axes, plane)
    mark_verdict(axes, stamp_of(result))
    is_length = result.measure == "length" and plane.units.length and not plane.in_degrees
    unit = as_label(f" ({plane.units.length})") if is_length else ""
    axes.set(ylabel=MEASURE_NAMES[result.measure] + unit, title="Growth of the band")
    if webs:
        axes.set(ylabel=f"length plus outflow{unit}", title="Stretching while in view")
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


@documented
def rates(result: Growth, ax: Axes | None = None, *, window: float | None = None) -> Axes:
    """Draws the rate through time, with the entropy dashed over the span of the fit.

    Parameters
    ----------
    result : Growth or Result
        What a run returned.
    window : float, optional
        The length of time over which each rate is taken. By default an eighth of the record.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> axes = etec.plot.rates(etec.run(tracks), window=1)
    """
    axes, local = axes_or_new(ax), result.rates(window)
    axes.axhline(0, color="0.7", linewidth=0.6)
    axes.plot(result.times, local, color="C0", linewidth=1.4)
    answer, plane = answer_of(result), plane_of(result)
    span = result.times[[0, -1]] if answer.name == FINITE_TIME else result.fit_window
    levels = [((each.start, each.end), each.entropy) for each in answer.phases]
    for ends, rate in levels if answer.changes else [(span, answer.rate)]:
        axes.plot(ends, [rate] * 2, "--", color="C3", linewidth=1.4)
    axes.set_ylabel("rate\n" + as_label(plane.units.per))
    count_in(axes.yaxis, 1 / plane.units.factor)
    label_time(axes, plane)
    mark_verdict(axes, stamp_of(result))
    return axes  # type: ignore[no-any-return]
