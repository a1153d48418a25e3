"""A braid's diagram."""

from __future__ import annotations

import numpy as np

from etec._base.errors import InputError, count_of
from etec._base.figures import Axes, as_label, axes_or_new, matplotlib
from etec._base.options.docstrings import documented
from etec._braids.braid import Braid, first_letters
from etec._results.result import stamp_of
from etec._tracks.validate import whole
from etec.plot._chart import mark_verdict

MOST_NAMED = 30
ALONG = np.linspace(0, 1, 13)
ACROSS = (1 - np.cos(np.pi * ALONG)) / 2
BENEATH = np.where(np.abs(ALONG - 0.5) < 0.1, np.nan, ACROSS)


@documented
def braid(found: Braid, ax: Axes | None = None, *, most: int | None = None) -> Axes:
    """Draws a braid from left to right.

    Places count upward, and the strand that passes at the larger y is in front.

    Parameters
    ----------
    found : Braid
        The braid.
    most : int, optional
        How many of its first letters to draw. By default as many as can be seen.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> import etec
    >>> axes = etec.plot.braid(etec.Braid([1, -2, 1, -2]))
    """
    if not isinstance(found, Braid):
        raise InputError(f"this draws an etec.Braid, not a {type(found).__name__}")
    count = min(len(found), 15 * max(found.strands, 4) if most is None else whole(most, "most"))
    axes, strands = axes_or_new(ax), list(range(found.strands))
    lines, free = [[np.array([(-0.5, k + 1)])] for k in strands], [0] * found.strands
    for letter in first_letters(found, count).tolist():
        low, high = abs(letter) - 1, abs(letter)
        x = max(free[low], free[high]) + ALONG
        rising, falling = (ACROSS, BENEATH) if letter > 0 else (BENEATH, ACROSS)
        lines[strands[low]].append(np.stack([x, high + rising], axis=1))
        lines[strands[high]].append(np.stack([x, high + 1 - falling], axis=1))
        strands[low], strands[high] = strands[high], strands[low]
        free[low] = free[high] = int(x[-1])
    for place, strand in enumerate(strands, 1):
        lines[strand].append(np.array([(max(free) + 0.5, place)]))
    width = np.clip(40 / found.strands, 0.3, 2.5)
    colours = [f"C{k % 10}" for k in range(len(lines))]
    drawn = matplotlib("collections").LineCollection([], colors=colours, linewidths=width)
    drawn.set_segments([np.vstack(line) for line in lines])
    axes.add_collection(drawn, autolim=False)
    axes.set(
        xlim=(-0.5, max(free) + 0.5), ylim=(0.5, found.strands + 0.5), xticks=[], xlabel="time →"
    )
    if found.strands <= MOST_NAMED:
        axes.set_yticks(range(1, found.strands + 1), [as_label(str(name)) for name in found.ids])
    part = f"The first {count} of " if count < len(found) else ""
    axes.set(ylabel="strand", title=f"{part}{count_of(len(found), 'letter')}")
    mark_verdict(axes, stamp_of(found))
    return axes  # type: ignore[no-any-return]
