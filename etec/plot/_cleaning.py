"""What cleaning cut, and where."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from etec._base.errors import InputError, count_of
from etec._base.figures import Figure
from etec._base.options.docstrings import documented
from etec._tracks.trajectories import Trajectories, as_record
from etec.plot._atlas import as_drawn
from etec.plot._chart import dress, label_time
from etec.plot._folding import Tile
from etec.plot._summary import side_by_side

STYLES = {
    "duplicate": ("C0", "."),
    "fill value": ("C2", "s"),
    "spike": ("C3", "x"),
    "jump": ("C1", "o"),
}
MOST_MARKS = 5000


@documented
def cleaning(tidy: Trajectories, figure: Figure | None = None) -> Figure:
    """Draws the positions that `etec.clean` took out: where they were, and when.

    Parameters
    ----------
    tidy : Trajectories
        What `etec.clean` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn in.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(50, duration=5, seed=0)
    >>> figure = etec.plot.cleaning(etec.clean(tracks))
    """
    data = as_record(tidy) if isinstance(tidy, Trajectories) else None
    if data is None or (changes := data.provenance.changes) is None:
        raise InputError("there is nothing to show: pass what etec.clean returned")
    chosen = np.unique(np.linspace(0, len(tidy.times) - 1, 10).astype(int))
    kept = np.vstack([data.frame(k)[1] for k in chosen])
    if box := data.box:
        fold = Tile.around(box, kept).fold
        kept, changes = fold(kept), {k: replace(c, xy=fold(c.xy)) for k, c in changes.items()}
    plane = as_drawn(data.plane)
    kept = plane.shown(kept)
    changes = {kind: replace(c, xy=plane.shown(c.xy)) for kind, c in changes.items()}
    places = np.vstack([kept, *(change.xy for change in changes.values())])
    drawing, where, when = side_by_side(figure, plane, places)
    where.plot(*kept[:: 1 + len(kept) // MOST_MARKS].T, ".", color="0.85", markersize=2)
    kinds = [kind for kind in STYLES if kind in changes]
    for level, kind in enumerate(kinds):
        change, (color, marker) = changes[kind], STYLES[kind]
        shown = slice(None, None, 1 + len(change.times) // MOST_MARKS)
        size = 5 if len(change.times) < 300 else 2
        where.plot(*change.xy[shown].T, marker, color=color, markersize=size, fillstyle="none")
        times = change.times[shown]
        when.plot(times, np.full(len(times), level), "|", color=color, markersize=14)
    labels = [f"{kind}\n{count_of(len(changes[kind].times), 'position')}" for kind in kinds]
    title = "Cut by cleaning, among the tracks kept" if kinds else "Cleaning cut nothing"
    where.set_title(title)
    dress(where, plane, None)
    when.set_yticks(range(len(kinds)), labels)
    when.set(xlim=tidy.times[[0, -1]], ylim=(-0.6, max(len(kinds), 1) - 0.4), title="When")
    label_time(when, plane)
    return drawing  # type: ignore[no-any-return]
