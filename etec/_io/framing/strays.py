"""Rows that belong to no track, no place or no time of the record."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._io import likeness
from etec._io.framing.clock import stray_times
from etec._io.framing.fill_values import NO_TRACK, Marks, are_marked, describe_marks
from etec._io.framing.positions import IMPOSSIBLE, are_impossible, refuse_if_many
from etec._io.framing.rows import MOST_UNTRACKED, Rows
from etec._io.options import Request
from etec._tracks.projections import Projection


def drop_fill_values(rows: Rows, request: Request) -> None:
    if not are_marked(rows.x, rows.y).any():
        return
    marks, steps = Marks(), np.flatnonzero(rows.continues)
    marks.add(
        (rows.x[steps], rows.y[steps]), (rows.x[steps + 1], rows.y[steps + 1]), rows.track[steps]
    )
    if found := marks.found():
        rows.drop(are_marked(rows.x, rows.y, found), describe_marks(found), request, empty=True)


def drop_untracked(rows: Rows, ids: Array, request: Request) -> Array:
    """Drops an id such as -1 or 0 if its rows are all over the place. Returns the ids left."""
    ends = {0, len(ids) - 1} if ids.dtype.kind in "iuf" else range(len(ids))
    suspects = [k for k in ends if ids[k] == 0 or NO_TRACK.fullmatch(str(ids[k]))]
    for track in sorted(suspects, reverse=True)[:3]:
        first, stop = np.searchsorted(rows.track, np.array([track, track + 1], rows.track.dtype))
        if stop - first > 2 and _is_no_track(rows, first, stop, ids[track] != 0):
            why = f"with the id {ids[track]}, a fill value for no track"
            is_usual = stop - first < MOST_UNTRACKED * len(rows.track)
            rows.drop(rows.track == track, why, request, None if is_usual else False)
            rows.track = rows.track - (rows.track > track)
            ids = np.delete(ids, track)
    return ids


def _is_no_track(rows: Rows, first: int, stop: int, is_telling: bool) -> bool:
    def stride(steps: Array) -> float:
        steps = steps[:: 1 + len(steps) // likeness.SAMPLED_ROWS]
        return likeness.stride(*(np.stack([rows.x[k], rows.y[k]], 1) for k in (steps, steps + 1)))

    clashes = (np.diff(rows.tick[first:stop]) == 0) & (np.diff(rows.x[first:stop]) != 0)
    if not (is_telling and clashes.mean() > 0.3):
        own = np.arange(first, stop - 1)
        with np.errstate(all="ignore"):
            step = np.median(np.hypot(rows.x[own + 1] - rows.x[own], rows.y[own + 1] - rows.y[own]))
            spread = max(np.std(values[:: 1 + len(values) // 5000]) for values in (rows.x, rows.y))
        if not (step > spread / 2 and stride(own) > likeness.LONG):
            return False
    others = np.flatnonzero(rows.continues & (rows.tick[1:] > rows.tick[:-1]))
    return stride(others[(others < first) | (others >= stop)]) < likeness.SHORT


def drop_stray_times(rows: Rows, times: Array, request: Request) -> None:
    if len(times) < 3 or np.diff(times).max() <= 2 * np.diff(times).min():
        return
    is_stray = stray_times(times, np.bincount(rows.tick, minlength=len(times)))
    if not is_stray.any():
        return
    unwanted = is_stray[rows.tick]
    track, own = rows.track[unwanted], np.bincount(rows.track)
    strays = np.bincount(track, minlength=len(own))
    # A run of fixes out there is a track that came early or late, and no mistake.
    unwanted[unwanted] = ((strays <= 2) | (strays < likeness.FEW * own))[track]
    rows.drop(unwanted, "with a stray time, far from all others", request)


def drop_impossible(rows: Rows, request: Request) -> None:
    impossible = are_impossible(rows.x, rows.y)
    refuse_if_many(rows.x, rows.y, impossible)
    rows.drop(impossible, IMPOSSIBLE, request)


def drop_far_side(rows: Rows, projection: Projection, request: Request) -> None:
    """A few stray fixes where no plane can hold them."""
    far = np.abs(rows.y + projection.lat) < 5.1
    if far.any():
        lat, centre = np.radians(rows.y[far]), np.radians(projection.lat)
        turn = np.cos(np.radians(rows.x[far] - projection.lon))
        near = np.sin(lat) * np.sin(centre) + np.cos(lat) * np.cos(centre) * turn
        far[far] = near < np.cos(np.radians(174.9))
        if far.mean() < likeness.FEW / 5:
            rows.drop(far, "on the far side of the globe", request)
