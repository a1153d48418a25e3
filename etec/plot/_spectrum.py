"""The Lyapunov exponents: how they settle, and where the stretching is."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._base.figures import Figure, as_label, sized_figure
from etec._base.options.docstrings import documented
from etec._maps.spectrum.result import Lyapunov, estimate_of, largest_of
from etec._results.result import plane_of, stamp_of
from etec.plot._atlas import Atlas, as_drawn
from etec.plot._chart import count_in, frame_axes, mark_verdict
from etec.plot._maps import colour_limits

SLAB = 0.25  # of the tracers, about the middle z
MOST_DRAWN = 20_000


def _settling(axes: Any, found: Lyapunov) -> None:
    estimate, units = estimate_of(found), plane_of(found).units
    ages, history = estimate.ages, estimate.history
    for k, (low, high) in enumerate(found.intervals):
        axes.axhspan(low, high, color=f"C{k}", alpha=0.15, linewidth=0)
        axes.plot(ages, history[:, 0, k], color=f"C{k}", label=f"$\\lambda_{k + 1}$")
    if history.shape[1] > 1:
        axes.plot(ages, history[:, 1, 0], "--", color="C0", linewidth=1, label="coarser data")
    reach = 1.5 * np.abs(history[len(ages) // 2 :, :2]).max() or 1
    axes.axhline(0, color="0.5", linewidth=0.5)
    axes.set(xlim=(0, ages[-1]), ylim=(-reach, reach), ylabel=as_label(f"exponent {units.per}"))
    axes.set_xlabel(as_label("time followed" + f" ({units.shown}s)" * bool(units.shown)))
    count_in(axes.xaxis, units.factor)
    count_in(axes.yaxis, 1 / units.factor)
    axes.legend(ncols=4, loc="lower center", fontsize="small", columnspacing=1, frameon=False)
    axes.set_title(f"$\\lambda_1$ = {as_label(largest_of(found))}")
    mark_verdict(axes, stamp_of(found))


def _places(axes: Any, found: Lyapunov) -> None:
    """Of the tracers that count, since one that ends young has a rate that is too high."""
    rows = np.flatnonzero(found.durations >= estimate_of(found).ages[-1] / 4)
    title, plane = "Tracers where they start", plane_of(found)
    if found.points.shape[1] == 3:
        low, high = np.quantile(z := found.points[rows, 2], (0.5 - SLAB / 2, 0.5 + SLAB / 2))
        rows, title = rows[(z >= low) & (z <= high)], f"{title}, z = {low:.3g} to {high:.3g}"
    rows = rows[:: 1 + len(rows) // MOST_DRAWN]
    xy, rates, drawn = found.points[rows, :2], found.finite_time[rows], as_drawn(plane)
    if plane.box and found.starts.max() > found.span[0]:  # unwrapped tracks drift off
        first = found.points[found.starts == found.starts.min(), :2]
        xy = xy - plane.box.whole_periods(xy - first.mean(axis=0))
    low, high = colour_limits(rates)
    style = {"c": rates, "cmap": "magma", "vmin": low, "vmax": high, "linewidths": 0}
    placed = drawn.placed(xy) if isinstance(drawn, Atlas) else xy
    dots = axes.scatter(*placed.T, s=float(np.clip(20_000 / len(xy), 2, 45)), **style)
    frame_axes(axes, drawn, None, xy, 0.03)
    axes.set_title(title)
    label = as_label(f"finite-time exponent {plane.units.per}")
    bar = axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.8, extend="both")
    count_in(bar.ax.yaxis, 1 / plane.units.factor)


@documented
def lyapunov(found: Lyapunov, figure: Figure | None = None) -> Figure:
    """Draws how the exponents settle with time, and each tracer's own.

    Parameters
    ----------
    found : Lyapunov
        What `etec.lyapunov` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with two panels.

    Examples
    --------
    >>> import etec
    >>> figure = etec.plot.lyapunov(etec.lyapunov(etec.flows.ABC(), end=20, tracers=300))
    """
    if not isinstance(found, Lyapunov):
        raise InputError(f"this draws the result of etec.lyapunov, not a {type(found).__name__}")
    drawing = sized_figure(figure, (10, 4.2))
    left, right = drawing.subplots(1, 2, width_ratios=(1, 1.2))
    _settling(left, found)
    _places(right, found)
    return drawing  # type: ignore[no-any-return]
