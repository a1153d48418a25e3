"""Keeps one of each group of tracks that stay together. A subset still gives a lower bound."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._tracks.cleaning.rows import Rows
from etec._tracks.faults import duplicate_tracks
from etec._tracks.faults.findings import ENCOUNTER, join_encounters

NOISES_APART = 5
CLUSTERED = 96  # frames
STRIDE = 16  # frames between two searches


def staying_together(rows: Rows, distance: float) -> Array:
    """The encounters, within this distance, that last half of one track's life, or that
    tie three tracks together for long."""
    from scipy.spatial import KDTree

    stride = min(STRIDE, 1 + len(rows.source.times) // 32)
    sphere = rows.source.sphere
    largest = sphere.diameter if sphere else max(rows.xy.max(), -rows.xy.min())
    unit = 2.0 ** np.frexp(largest)[1]  # or squares may leave the range

    def sightings(here: Array) -> Array:
        tree = KDTree(rows.places(here) / unit, balanced_tree=False, compact_nodes=False)
        # Each point's few nearest: every pair in reach could be all pairs.
        apart, nearest = tree.query(tree.data, 5, distance_upper_bound=2 * distance / unit + 1e-150)
        one, rank = np.nonzero((apart <= distance / unit) & (nearest < len(here)))
        low, high = np.sort([one, nearest[one, rank]], axis=0)
        a, b = here[
            np.array(np.divmod(np.unique((low * len(here) + high)[low != high]), len(here)))
        ]
        met = np.zeros(len(a), ENCOUNTER)
        met["a"], met["b"], met["count"] = rows.track[a], rows.track[b], 1
        met["first"] = met["last"] = rows.frame[a]
        return met

    frames_of = rows.in_frames(np.arange(0, len(rows.source.times), stride))
    met = join_encounters(
        np.concatenate(side_by_side(sightings, frames_of, len(rows.xy)), dtype=ENCOUNTER)
    )
    lives = rows.lives()
    needed = np.minimum(lives[met["a"]], lives[met["b"]]) / 2
    frames = stride * met["count"]
    long = met[frames >= CLUSTERED]
    clusters = duplicate_tracks.chained(long, np.full(len(long), CLUSTERED))
    pairs = met[(met["count"] >= 3) & (frames >= needed)]
    return np.concatenate([duplicate_tracks.unparted(pairs, distance, rows.source), clusters])


def thin(rows: Rows, encounters: Array) -> Array:
    """Drops the shorter track of each encounter, and returns those dropped. Each goes whole, so
    that complete tracks stay complete."""
    lives, dropped = rows.lives(), set[int]()
    for a, b in sorted(encounters[["a", "b"]].tolist()):
        if a not in dropped and b not in dropped:
            dropped.add(a if lives[a] < lives[b] else b)
    tracks = np.array(sorted(dropped), np.int64)
    rows.log("duplicate", gone := rows.of_tracks(tracks))
    rows.drop(gone)
    return tracks
