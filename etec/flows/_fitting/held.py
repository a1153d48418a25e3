"""Tracks that stand still while the rest move: held at a coast, stuck to the glass, or beached."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, some_of
from etec._base.findings import rules
from etec._kernel.boxes.box import fewest_points
from etec._tracks.tracks import Tracks
from etec.flows._fitting.links import Links, lengths_of

GLANCES = 64


@np.errstate(all="ignore")
def held_among(data: Tracks) -> Array:
    """Whether each track ever stops dead, or for much of its life is nearly still where the flow
    is not. The middle of an eddy is still too, but there the neighbours say so."""
    links, count, rule = Links(data), len(data.times) - 1, rules.held
    seen, resisting, is_dead = np.zeros((3, len(data.ids)), np.int64)
    for step in range(count):
        tracks, _, moves = links.of(step)
        lengths = lengths_of(moves)
        if not (len(tracks) and (usual := np.median(lengths[:: 1 + len(tracks) // 200])) > 0):
            continue
        is_dead[tracks[lengths == 0]] = True
        if step % (1 + count // GLANCES) == 0:
            seen[tracks] += 1
            slow = tracks[lengths < rule.speed * usual]
            resisting[slow[np.abs(links.missed(step, slow)[0]) > rule.miss * usual]] += 1
    return np.asarray((is_dead > 0) | (resisting > np.maximum(rule.life * seen, 2)))


def without_held(data: Tracks) -> Tracks:
    is_held = held_among(data)
    if np.count_nonzero(~is_held) < fewest_points(data.box) and is_held.any():
        raise InputError("nearly every track stands still at some time, so too few would be left")
    names = f": {some_of(data.ids[is_held])}" if is_held.any() else ""
    note = f"Left out {count_of(int(is_held.sum()), 'track')} that stood still while others moved"
    return data.subset(tracks=np.flatnonzero(~is_held)).noting("selection", f"{note}{names}.")
