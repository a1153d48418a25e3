"""Tracks that stay within their noise of each other."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._kernel.boxes.box import gap_between
from etec._tracks.faults.error_search import EVERY
from etec._tracks.faults.findings import LAPSE, Sightings, are_tight
from etec._tracks.tracks import Tracks

CLUSTER_RATE = 0.08  # the entropy per frame of three points that jitter round one place
ONE_PLACE = 1.6  # jitters: how far apart two detections of one particle seem
MOST_CARRIERS = 12
GLANCES = 64


def _lasting(encounters: Array, frames: float | Array) -> Array:
    span = encounters["last"] - encounters["first"] + EVERY
    return np.asarray(
        are_tight(encounters) & (span >= frames) & (3 * EVERY * encounters["count"] >= span)
    )


def duplicates(found: Sightings, data: Tracks | None) -> Array:
    """The encounters of tracks that seem to follow one particle."""
    met = found.encounters
    is_same = met["gap"] <= rules.duplicates.jitters * met["jitter"]
    met = met[is_same & _lasting(met, min(rules.duplicates.frames, (found.stop - found.start) / 2))]
    return met if data is None else unparted(met, met["gap"] / met["count"], data)


def unparted(met: Array, gaps: Array | float, data: Tracks) -> Array:
    """Without the pairs that are far apart at other times, such as drifters let go together."""
    apart = np.zeros(len(met), np.int64)
    for k in np.unique(np.linspace(0, len(data.times) - 1, GLANCES * bool(len(met)), dtype=int)):
        xy, tracks = data.frames.block(k, k + 1).frame(0)
        a, b = (np.searchsorted(tracks, met[end]).clip(max=len(tracks) - 1) for end in "ab")
        if len(tracks):
            distances = np.hypot(*gap_between(xy[a], xy[b], data.space).T)
            is_far = distances > rules.duplicates.parted * gaps
            apart += (tracks[a] == met["a"]) & (tracks[b] == met["b"]) & is_far
    return np.asarray(met[apart < 2])


def clusters(found: Sightings, points: float) -> Array:
    """The encounters of three or more tracks that jitter together for so long that their own
    braid outgrows the rest of the band."""
    met = found.encounters[are_tight(found.encounters) & (found.encounters["jitter"] > 0)]
    if len(met) < 2:
        return met[:0]
    slowing = np.maximum(1, met["gap"] / met["jitter"] / ONE_PLACE) ** 3
    frames = math.log(max(points, 20)) / CLUSTER_RATE * slowing
    lasts = _lasting(met, frames)
    return chained(met[lasts], frames[lasts])


def chained(met: Array, frames: Array) -> Array:
    """The encounters that share a track with another, for at least their number of `frames`."""
    rows, tracks = np.tile(np.arange(len(met)), 2), np.concatenate([met["a"], met["b"]])
    rows = rows[order := np.lexsort((met["first"][rows], tracks))]
    one, other = met[rows[:-1]], met[rows[1:]]
    together = np.minimum(one["last"], other["last"]) - other["first"] + EVERY
    linked = (np.diff(tracks[order]) == 0) & (
        together >= np.maximum(frames[rows[:-1]], frames[rows[1:]])
    )
    return np.asarray(met[np.union1d(rows[:-1][linked], rows[1:][linked])])


def lately_close(found: Sightings) -> Array:
    met = found.encounters
    return np.asarray(met[(met["count"] >= 3) & (met["last"] >= found.stop - LAPSE)])


def carriers(close: Array, ends: Array, weights: Array) -> tuple[Array, float]:
    """Those of the close encounters whose few tracks hold much of a band, and their share of it.

    `ends` holds the two tracks of each edge.
    """
    tracks, index = np.unique(ends.ravel(), return_inverse=True)
    shares = np.bincount(index, np.repeat(weights, 2), len(tracks)) / (2 * weights.sum() or 1)
    heaviest = tracks[np.argsort(-shares, kind="stable")[:MOST_CARRIERS]]
    guilty = close[np.isin(close["a"], heaviest) & np.isin(close["b"], heaviest)]
    held = shares[np.isin(tracks, tracks_in(guilty))]
    fair = len(held) / max(len(tracks), 1)
    is_most = held.sum() >= max(rules.jitter.share, rules.jitter.fair * fair)
    return guilty if is_most else guilty[:0], float(held.sum())


def tracks_in(encounters: Array) -> Array:
    return np.union1d(encounters["a"], encounters["b"])
