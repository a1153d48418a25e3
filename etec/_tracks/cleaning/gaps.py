"""Gaps in tracks that are already on one clock."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._kernel.boxes.box import partway
from etec._tracks.cleaning.rows import Rows, between
from etec._tracks.tracks import Tracks

SLACK = 1e-9  # times that come from decimal text are a rounding off their grid


def gaps_of(rows: Rows) -> tuple[Array, Array]:
    """The row before each gap, and the time from it to the row after.

    Those that cleaning cut are left out: a line across one would put the error back.
    """
    before = np.flatnonzero((np.diff(rows.track) == 0) & (np.diff(rows.frame) > 1))
    data, times = rows.source, rows.source.times
    if cuts := (data.provenance.changes or {}).get("jump"):
        number = {name: track for track, name in enumerate(data.ids.tolist())}
        tracks = np.array([number.get(name, -1) for name in cuts.ids.tolist()], np.int64)
        cut_after = rows.until(tracks, np.searchsorted(times, cuts.times)) - 1
        before = np.setdiff1d(before, cut_after)
    return before, times[rows.frame[before + 1]] - times[rows.frame[before]]


def bridged_up_to(data: Tracks, longest: float) -> Tracks:
    """With straight lines across the gaps that are no longer."""
    data = data.knowing(has_chosen_gaps=True)
    before, lengths = gaps_of(rows := Rows.of(data))
    if not len(before := before[lengths <= longest * (1 + SLACK)]):
        return data
    frame, gap = between(rows.frame[before] + 1, rows.frame[before + 1])
    first, times = before[gap], rows.source.times
    start, end = times[rows.frame[first]], times[rows.frame[first + 1]]
    shares = (times[frame] - start) / (end - start)
    xy = partway(rows.xy[first], rows.xy[first + 1], shares, rows.space)
    columns = zip((rows.track, rows.frame, rows.xy), (rows.track[first], frame, xy), strict=True)
    track, frame, xy = (np.insert(old, first + 1, new, 0) for old, new in columns)
    gaps = f"{count_of(len(before), 'gap')} of up to {data.units.span(longest)}"
    note = f"Bridged {gaps} with straight lines."
    return Rows(data, track, frame, xy).as_tracks().noting("selection", note)
