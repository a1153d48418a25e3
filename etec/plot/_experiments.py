"""Conditions side by side, and a rate through time."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.figures import Axes, as_label, axes_or_new, matplotlib
from etec._base.options.docstrings import documented
from etec._base.units import Units
from etec._results.result import plane_of, stamp_of
from etec._studies.experiments.comparison import Comparison, parts_of
from etec._studies.experiments.timeline import Timeline, series_of
from etec.plot._chart import count_in, label_time, mark_verdict


def _points(axes: Any, x: Array, rates: Array, margins: Array, stand: Array, label: str) -> None:
    errors = np.where(np.isfinite(margins), margins, np.nan)
    for chosen, name, style in (
        (stand, label, {"fmt": "o", "color": "C0"}),
        (~stand & np.isfinite(rates), "not reliable", {"fmt": "x", "color": "C3"}),
    ):
        if chosen.any():
            values = x[chosen], rates[chosen], errors[chosen]
            axes.errorbar(*values, **style, elinewidth=0.8, markersize=5, label=name)


def _finish(axes: Any, name: str, units: Units) -> None:
    axes.set_ylabel(f"{name.lower()}\n{as_label(units.per)}")
    axes.ticklabel_format(axis="y", useOffset=False)
    count_in(axes.yaxis, 1 / units.factor)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


@documented
def comparison(found: Comparison, ax: Axes | None = None) -> Axes:
    """Draws every replicate, with each condition's mean and its 95% interval.

    Parameters
    ----------
    found : Comparison
        What `etec.compare` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> movies = [etec.flows.Cavity().trajectories(50, duration=6, seed=k) for k in range(4)]
    >>> axes = etec.plot.comparison(etec.compare({"a": movies[:2], "b": movies[2:]}))
    """
    axes, (entries, k, units), means = axes_or_new(ax), parts_of(found), found.summary()
    place = np.array([means.condition.tolist().index(each.condition) for each in entries])
    counts = np.bincount(place)[place]
    x = place - 0.35 + 0.4 * (np.arange(len(place)) - place.searchsorted(place) + 0.5) / counts
    rates, margins, whole = np.transpose(
        [(e.compared.rates[k], e.compared.margins[k], e.measured.rates[k]) for e in entries]
    )
    if (moved := np.isfinite(whole) & (whole != rates)).any():
        axes.plot(x[moved], whole[moved], "o", color="0.6", fillstyle="none", label="as measured")
    _points(axes, x, rates, margins, np.array([e.compared.stands for e in entries]), "replicate")
    values = means.index + 0.2, means.entropy, means.interval_high - means.entropy
    axes.errorbar(*values, fmt="s", color="black", capsize=4, label="mean, and its\n95% interval")
    names = [
        textwrap.fill(as_label(name), 16) + f"\n({failed} failed)" * bool(failed)
        for name, failed in zip(means.condition, means.failed, strict=True)
    ]
    axes.set_xticks(means.index, names, **{"rotation": 35, "ha": "right"} if len(names) > 5 else {})
    axes.set(xlim=(-0.6, len(names) - 0.4))
    axes.set_title("At equal density and duration" if found.is_matched else "As measured")
    _finish(axes, found.quantity, units)
    mark_verdict(axes, stamp_of(found))
    return axes  # type: ignore[no-any-return]


@documented
def timeline(found: Timeline, ax: Axes | None = None) -> Axes:
    """Draws the rate in each window, with its ±. A grey bar is the window.

    If any window is too short for an entropy, it draws the finite-time rate of all of them.

    Parameters
    ----------
    found : Timeline
        What `etec.timeline` returned.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> rods = etec.flows.Rods([1, -2]).trajectories(40)
    >>> axes = etec.plot.timeline(etec.timeline(rods, window=10))
    """
    axes, (name, rates, margins, stand), plane = axes_or_new(ax), series_of(found), plane_of(found)
    moments = np.concatenate([found.starts, found.times, found.ends])
    dates = plane.epoch.dates(moments) if plane.epoch else None
    if is_dated := dates is not None and dates.dtype.kind == "M":
        moments = np.asarray(dates)
    starts, x, ends = moments.reshape(3, -1)
    axes.hlines(rates, starts, ends, color="0.8", linewidth=2, zorder=1)
    _points(axes, x, rates, margins, stand, "window")
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0), top=1.05 * max(axes.get_ylim()[1], 0))
    if is_dated:
        calendar = matplotlib("dates")
        axes.xaxis.set_major_formatter(
            calendar.ConciseDateFormatter(axes.xaxis.get_major_locator())
        )
    else:
        label_time(axes, plane)
    axes.set_title(as_label(f"In windows of {plane.units.span(found.ends[0] - found.starts[0])}"))
    _finish(axes, name, plane.units)
    mark_verdict(axes, stamp_of(found))
    return axes  # type: ignore[no-any-return]
