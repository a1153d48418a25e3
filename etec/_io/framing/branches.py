"""Cells that divide, and whose daughters keep their mother's id."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._io.framing.rows import Rows
from etec._io.options import Request


def _branches(xy: Array, starts: Array) -> Array:
    """Numbers the rows of one lineage from 0. Each frame's go on from the last's, by the pairing
    with the least squared distance from where the lineage's last step would have taken them."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    branch, count, before, step = np.full(len(xy), -1), 0, slice(0, 0), np.zeros(2)
    for first, stop in pairwise([*starts.tolist(), len(xy)]):
        now = slice(first, stop)
        old, new = linear_sum_assignment(cdist(xy[before] + step, xy[now], "sqeuclidean"))
        branch[first + new] = branch[before][old]
        if born := stop - first - len(new):
            branch[now][branch[now] < 0] = np.arange(count, count := count + born)
        step, before = (xy[now][new] - xy[before][old]).sum(axis=0) / max(len(new), 1), now
    return branch


def split_branches(rows: Rows, forked: Array, ids: Array, request: Request) -> Array:
    """Makes each branch of these tracks a track of its own. Returns all the ids."""
    names = list(map(str, ids.tolist()))
    taken, track = set(names), rows.track.copy()
    for own in forked.tolist():
        lineage = slice(*rows.track.searchsorted([own, own + 1]))
        xy = np.stack([rows.x[lineage], rows.y[lineage]], axis=1).astype(float)
        starts = np.flatnonzero(np.diff(rows.tick[lineage], prepend=-1))
        branch = _branches(xy / (np.abs(xy).max() or 1), starts)
        track[lineage] = np.where(branch > 0, len(names) + branch - 1, own)
        free = (name for k in range(1, 2**31) if (name := f"{names[own]}.{k}") not in taken)
        names += [next(free) for _ in range(branch.max())]
    request.note(
        f"{count_of(len(forked), 'track')} had several positions at one time, as when a cell "
        f"divides. Each daughter became a track of its own, {len(names) - len(ids)} in all, named "
        f"as in {names[len(ids)]}."
    )
    rows.track = track
    rows.keep(np.argsort(track, kind="stable"))
    return np.array(names)
