"""Tracks that leave the view before a map's span is over."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from etec._base.arrays import Array
from etec._record.lasting import lasting
from etec._tracks.tracks import Tracks

HALVINGS = 4  # of the span
BLANK = 4  # times the usual distance to the nearest track
MOST_BLANK = 0.01  # of the tracks


def _lives(data: Tracks, backward: bool) -> Array:
    """For each track, the frames that it lasts from the first on, or up to the last."""
    runs, latest = np.zeros(len(data.ids), np.int64), np.full(len(data.ids), -1)
    frames = (block.frame(k) for _, block in data.blocks() for k in range(len(block)))
    for frame, (xy, tracks) in enumerate(frames):
        tracks = tracks[~np.isnan(xy[:, 0] + xy[:, 1])]
        if backward:
            runs[tracks] = runs[tracks] * (latest[tracks] == frame - 1) + 1
            latest[tracks] = frame
        else:
            runs[tracks] += runs[tracks] == frame
    return runs * (latest == len(data.times) - 1) if backward else runs


def shorter_spans(everything: Tracks, data: Tracks, backward: bool) -> Iterator[Tracks]:
    """Half of the span, a quarter and so on, each with the tracks that last it; but none unless
    the map would otherwise have blanks. `data` are the tracks that last it all."""
    from scipy.spatial import cKDTree

    if len(data.ids) == len(everything.ids):
        return
    kept, shown = (tracks.frame(-backward)[1] for tracks in (data, everything))
    if box := data.box:
        kept, shown = (xy - box.whole_periods(xy) for xy in (kept, shown))
    tree = cKDTree(kept)
    usual = np.median(tree.query(kept, 2)[0][:, 1])
    if np.mean(tree.query(shown)[0] > BLANK * usual) <= MOST_BLANK:
        return
    lives, steps = _lives(everything, backward), len(data.times) - 1
    for count in (1 + (steps >> k) for k in range(1, HALVINGS + 1) if steps >> k):
        frames = slice(-count, None) if backward else slice(count)
        yield lasting(everything.subset(frames, np.flatnonzero(lives >= count)))
