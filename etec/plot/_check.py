"""The studies of `etec.check`."""

from __future__ import annotations

import math

import numpy as np

from etec._base.figures import Figure, as_label, sized_figure
from etec._base.options.docstrings import documented
from etec._base.wording import plainly
from etec._results.result import plane_of, stamp_of
from etec._studies.outcome import Check

COLUMNS = 3
LABELS = {
    "tracks": "number of tracks",
    "tracers": "number of tracers",
    "stride": "frames in each step",
    "band": "first band",
    "view": "share of the view's width",
    "errors": "tracking errors",
}
UNORDERED = ("band", "errors", "gaps")
TITLES = {True: "settled", False: "not settled", None: "cannot tell"}


@documented
def check(report: Check, figure: Figure | None = None) -> Figure:
    """Draws each study of `etec.check` in a panel, with the uncertainty in grey.

    Parameters
    ----------
    report : Check
        What `etec.check` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> figure = etec.plot.check(etec.check(tracks))
    """
    units, rows = plane_of(report.result).units, math.ceil(len(report.studies) / COLUMNS)
    drawing = sized_figure(figure, (7.4, 2.3 * rows + 0.3))
    panels = drawing.subplots(rows, COLUMNS, sharey=True, squeeze=False)
    for axes, (name, study) in zip(panels.flat, report.studies.items(), strict=False):
        if np.isfinite(report.interval).all():
            axes.axhspan(*np.multiply(report.interval, units.factor), color="0.9")
        axes.axhline(report.entropy * units.factor, color="0.5", linewidth=0.8)
        label, values = LABELS.get(name, name), study.values
        if name == "duration":
            label = as_label(f"length of the record{f' ({units.shown}s)' * bool(units.shown)}")
            values = [plainly(value / units.factor, 3) for value in values]
        style, colour = "o" if name in UNORDERED else "o-", "C3" if study.settled is False else "C0"
        axes.plot(study.entropies * units.factor, style, color=colour)
        names = [as_label(f"{value:.14}") for value in map(str, values)]
        slant = {"rotation": 35, "ha": "right"} if sum(map(len, names)) > 20 else {}
        axes.set_xticks(range(len(names)), names, fontsize="small", **slant)
        axes.set(xlabel=label, xlim=(-0.4, len(names) - 0.6))
        axes.set_title(TITLES[study.settled], fontsize="medium")
    for axes in panels.flat[len(report.studies) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(as_label(f"slope {units.per}"))
        axes.ticklabel_format(axis="y", useOffset=False)
    if stamp := stamp_of(report.result):
        drawing.suptitle(as_label(stamp.text), color=stamp.colour, fontsize="small", wrap=True)
    return drawing  # type: ignore[no-any-return]
