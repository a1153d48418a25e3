"""Tracks from the links between detections."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.options import Request


def rows_named(names: Array, ends: Array) -> Array:
    order = np.argsort(names)
    rows = (
        order[np.searchsorted(names[order], ends).clip(max=len(names) - 1)] if len(names) else ends
    )
    if ends.size and (not len(names) or (names[rows] != ends).any()):
        raise InputError("it is damaged: a link joins a spot that is not there")
    return np.asarray(rows, np.intp)


def _pieces(ends: Array, count: int) -> Array:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(ends), bool), tuple(ends.T.astype(np.int32))), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _carrying_on(ends: Array, xy: Array) -> Array:
    """At a split or a merge, the shortest link."""
    is_kept = np.all([np.bincount(side)[side] == 1 for side in ends.T], axis=0)
    rivals = np.flatnonzero(~is_kept)
    lengths = np.abs(xy[ends[rivals, 1]] - xy[ends[rivals, 0]]).sum(axis=1)
    sources, targets = set[int](), set[int]()
    for link in rivals[np.argsort(lengths, kind="stable")].tolist():
        source, target = ends[link].tolist()
        if source not in sources and target not in targets:
            is_kept[link] = True
            sources.add(source)
            targets.add(target)
    return np.asarray(ends[is_kept])


def follow_links(
    ends: Array, times: Array, xy: Array, owners: Any, request: Request
) -> tuple[Array, Array, Array]:
    """From pairs of rows: the rows that are in tracks, the ids, and each of those rows' tracks.

    `owners` name each row's track, if the file does. Each branch is a track of its own.
    """
    ends = np.take_along_axis(ends, np.argsort(times[ends], axis=1, kind="stable"), axis=1)
    rows = np.flatnonzero(np.bincount(ends.ravel(), minlength=len(times)))
    rows = rows[np.argsort(times[rows], kind="stable")]
    if owners is None:
        owners = np.zeros(len(times), np.int64)
        owners[rows] = np.unique(_pieces(ends, len(times))[rows], return_inverse=True)[1]
    branch = _pieces(_carrying_on(ends[times[ends[:, 0]] < times[ends[:, 1]]], xy), len(times))
    _, firsts, track = np.unique(branch[rows], return_index=True, return_inverse=True)
    order = np.lexsort((firsts, owners[rows[firsts]]))
    ids = owners[rows[firsts[order]]]
    numbers = np.arange(len(ids)) - np.searchsorted(ids, ids)
    if numbers.any():
        request.note(
            f"Tracks split or merge; {np.count_nonzero(numbers)} branches became tracks of their "
            "own, named as in 3.1 for the first of track 3."
        )
        pairs = zip(ids.tolist(), numbers.tolist(), strict=True)
        ids = np.array([f"{owner}.{number}" if number else str(owner) for owner, number in pairs])
    return rows, ids, np.argsort(order)[track]
