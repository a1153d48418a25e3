"""A record needs complete tracks: these are the ones that last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, InputError
from etec._tracks.trajectories import (
    Trajectories,
    blocks,
    provenance_of,
    set_provenance,
    subset,
)
from etec.flows._swarm import Swarm
from etec.flows._tracers import in_memory

FEWEST = 8
LEAST_SHARE = 0.5


def frames_present(data: Trajectories) -> Array:
    """For each track."""
    seen = np.zeros(len(data.ids), np.int64)
    for _, block in blocks(data):
        seen += np.bincount(block.present_rows()[1], minlength=len(seen))
    return seen


def recordable(source: Trajectories | Swarm, progress: bool) -> Trajectories:
    """Of tracers, those that never leave the data."""
    data = in_memory(source, progress)
    if not isinstance(source, Swarm) or data.present.min() == len(data.ids):
        return data
    tracks, count = np.flatnonzero(frames_present(data) == len(data.times)), source.shape[1]
    if len(tracks) < FEWEST:
        raise InputError(
            f"only {len(tracks)} of the {count} tracers stay in the data throughout, and a record "
            "needs complete tracks; use a shorter span, or etec.run"
        )
    kept, known = subset(data, slice(None), tracks), provenance_of(data)
    text = f"Used only the {len(tracks)} of {count} tracers that stay in the data throughout."
    if len(tracks) < LEAST_SHARE * count:
        doubt = Doubt("most tracers leave the data", f"{text} Use a shorter span.")
        set_provenance(kept, replace(known, doubts=(*known.doubts, doubt)))
    else:
        kept.notes.append(text)
    return kept
