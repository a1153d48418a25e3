"""Groups of tracks that wind round a common centre, and stay by it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import gap_between
from etec._maps.turning import Grower, follow_edges
from etec._record.chunks import first_keys
from etec._record.curves import Tracer, Triangulation
from etec._tracks.sphere.turning import followed_through
from etec._tracks.tracks import Tracks

FEWEST = 4  # tracks in an eddy
CORE = 1.5  # edges
MOST_FAILURES = 5  # in one patch of turning triangles
FRAMES_PER_TURN, FEWEST_FRAMES = 10, 40


@dataclass
class Whirl:
    tracks: Array
    turns: Array  # of each
    reach: float
    centre: Array  # its path, at some of the frames

    @property
    def usual_turns(self) -> float:
        return float(median(self.turns.tolist()))


def _graph(edges: Array, count: int) -> Any:
    from scipy.sparse import csr_array

    ends = np.vstack([edges, edges[:, ::-1]]).T.astype(np.int32)
    return csr_array((np.ones(ends.shape[1], bool), tuple(ends)), (count, count))


def _of_edges(data: Tracks, edges: Array) -> tuple[Array, Array]:
    turns, squares = np.zeros((2, len(edges)))
    latest: list[Array] = []
    for _, block in data.blocks():
        rows = np.ascontiguousarray(block.xy[block.starts[0] : block.starts[-1]])
        own = rows.reshape(len(block), -1, 2)
        for frames in (np.array([*latest, own[0]]), own):
            more, larger = follow_edges(frames, edges, data.plane)
            turns, squares = turns + more, np.maximum(squares, larger)
        latest = [own[-1]]
    return turns, squares


def _paths(data: Tracks, tracks: Array, turns: float) -> Array:
    """(tracks, frames, 2), with frames enough to follow so many turns."""
    stride = max(1, int(len(data.times) / max(FRAMES_PER_TURN * turns, FEWEST_FRAMES)))
    parts = [data.subset(k, tracks).frames.dense() for k in (np.s_[:-1:stride], np.s_[-1:])]
    points = np.concatenate(parts, dtype=float).view(complex)[..., 0]
    return np.ascontiguousarray(points.T).view(float).reshape(len(tracks), -1, 2)


def first_mesh(data: Tracks) -> Triangulation:
    turning = followed_through(data.subset(slice(1)))
    return Tracer(*first_keys(data, turning), data.ids, data.box, turning).triangulation()


def whirls_in(data: Tracks, mesh: Triangulation, fewest: int = FEWEST) -> list[Whirl]:
    """By size, from complete tracks and their first frame's mesh."""
    from scipy.sparse.csgraph import connected_components

    is_real = mesh.is_true & (
        mesh.edges[:, 0] != mesh.edges[:, 1]
    )  # a box joins some to their images
    edges, count = np.ascontiguousarray(mesh.edges[is_real], np.intp), len(mesh.points)
    turns, squares = np.zeros((2, len(mesh.edges)))
    turns[is_real], squares[is_real] = _of_edges(data, edges)
    senses: Array = np.trunc((np.sign(turns) * (np.abs(turns) > 1))[mesh.sides].mean(axis=1))
    seeds = np.flatnonzero(senses)
    if not len(seeds):
        return []
    # The triangle round a centre is the one that stays smallest.
    seeds = seeds[np.argsort(squares[mesh.sides[seeds]].max(axis=1), kind="stable")]
    graph = _graph(edges, count)
    near = np.union1d(mesh.corners[seeds], graph[np.unique(mesh.corners[seeds])].indices)
    corners = np.searchsorted(near, mesh.corners[seeds])
    joins = _graph(np.vstack([corners[:, :2], corners[:, 1:]]), len(near))
    patches = connected_components(joins, directed=False)[1][corners[:, 0]]
    gaps = gap_between(mesh.points[edges[:, 0]], mesh.points[edges[:, 1]], data.space)
    lengths = np.repeat(np.hypot(*gaps.T), 2)
    usual = np.bincount(edges.ravel(), np.log(lengths), count) / np.diff(graph.indptr).clip(1)
    cores = CORE * np.exp(
        np.bincount(patches, usual[near[corners]].mean(axis=1)) / np.bincount(patches).clip(1)
    )

    is_taken = np.zeros(len(near), np.uint8)
    paths = _paths(data, near, np.abs(turns[mesh.sides[seeds]]).max())
    grower = Grower(paths, graph[near][:, near], is_taken, data.plane)
    found, tried, failures = [], set[int](), Counter[int]()
    for seed, sense, patch in zip(
        corners.tolist(), senses[seeds].tolist(), patches.tolist(), strict=True
    ):
        if failures[patch] >= MOST_FAILURES or not tried.isdisjoint(seed):
            continue
        tracks, orbits, centre = grower.grow(seed, int(sense), cores[patch])
        whirl = Whirl(tracks, orbits[:, 0], orbits[:, 1].max(initial=0), centre)
        tried.update(seed, tracks.tolist())
        if len(tracks) >= fewest and sense * whirl.usual_turns > 1:
            found.append(whirl)
            is_taken[tracks] = True
        else:
            failures[patch] += 1
    found = _not_swept_along(sorted(found, key=lambda whirl: -len(whirl.tracks)), grower, data)
    for whirl in found:
        whirl.tracks = near[whirl.tracks]
    return found


def _not_swept_along(whirls: list[Whirl], grower: Grower, data: Tracks) -> list[Whirl]:
    """Whatever goes round a larger eddy turns with it, and is no eddy itself."""
    if not whirls:
        return []
    places = np.array([whirl.centre[len(whirl.centre) // 2] for whirl in whirls])
    reaches, is_kept = np.array([whirl.reach for whirl in whirls]), np.zeros(len(whirls), bool)
    for k, whirl in enumerate(whirls):
        apart = np.hypot(*gap_between(places[k], places[:k], data.space).T)
        larger = np.flatnonzero(is_kept[:k] & (apart < 3 * (reaches[:k] + whirl.reach)))
        some, own = whirl.tracks[:: 1 + len(whirl.tracks) // 8].tolist(), whirl.usual_turns
        laps = (median(grower.turns_round(whirls[j].centre, some)) for j in larger)
        is_kept[k] = not any(lap / own > 0.5 for lap in laps)
    return [whirl for whirl, kept in zip(whirls, is_kept, strict=True) if kept]
