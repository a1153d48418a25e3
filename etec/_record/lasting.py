"""A record needs complete tracks: these are the ones that last."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, InputError, count_of
from etec._mesh.start import FirstFrame
from etec._tracks.tracks import Tracks
from etec._tracks.validate import first_out_of_range
from etec.flows._swarm import Swarm
from etec.flows._tracers import in_memory

FEWEST = 8
ENOUGH = 30  # for a map
LEAST_SHARE = 0.5


def frames_present(data: Tracks) -> Array:
    """For each track."""
    seen = np.zeros(len(data.ids), np.int64)
    for _, block in data.blocks():
        if block.tracks is None and not np.isnan(block.xy.min(initial=0)):
            seen += len(block)
        else:
            seen += np.bincount(block.present_rows()[1], minlength=len(seen))
    return seen


def recordable(source: Tracks | Swarm, progress: bool) -> Tracks:
    """Of tracers, those that never leave the data."""
    data = in_memory(source, progress)
    if not isinstance(source, Swarm) or data.present().min() == len(data.ids):
        return data
    tracks, count = np.flatnonzero(frames_present(data) == len(data.times)), source.shape[1]
    if len(tracks) < FEWEST:
        raise InputError(
            f"only {len(tracks)} of the {count} tracers stay in the data throughout, and a record "
            "needs complete tracks; use a shorter span, or etec.run"
        )
    kept = data.subset(tracks=tracks)
    text = f"Used only the {len(tracks)} of {count} tracers that stay in the data throughout."
    if len(tracks) < LEAST_SHARE * count:
        return kept.doubting(Doubt("most tracers leave the data", f"{text} Use a shorter span."))
    return kept.noting(text)


def lasting(source: Tracks | Swarm, progress: bool) -> Tracks:
    """Those of any tracks that last the whole span, and start apart."""
    data = in_memory(source, progress)
    if len(data.times) < 2:
        return data
    tracks = np.flatnonzero(frames_present(data) == len(data.times))
    notes, doubts = [], []
    if len(tracks) < len(data.ids):
        present = data.present()
        usual = int(np.median(present))
        text = f"{len(tracks)} of the first frame's {present[0]} tracks last the whole span"
        if len(tracks) < min(ENOUGH, max(LEAST_SHARE * usual, 3)):
            raise InputError(f"too few tracks: {text}. {_advice(data, usual)}")
        if len(tracks) < LEAST_SHARE * usual:
            advice = _advice(data, usual)
            doubts.append(Doubt(None, f"Only {text}, and only those are used. {advice}"))
        else:
            notes.append(f"Used only the tracks that are in every frame: {text}.")
    xy = data.subset(slice(1), tracks).frames.block(0, 1).xy
    if len(tracks) and first_out_of_range(xy, data.box) is None:
        first = FirstFrame.of(xy, None, data.box)
        if repeats := np.count_nonzero(first.repeats):
            notes.append(f"Left out {count_of(int(repeats), 'track')} that started on another.")
            tracks = np.delete(tracks, first.rows[first.repeats])
    if len(tracks) == len(data.ids):
        return data
    return data.subset(tracks=tracks).noting(*notes).doubting(*doubts)


def _advice(data: Tracks, usual: int) -> str:
    """Names the longest span that enough of the tracks last."""
    wanted, since = max(math.ceil(LEAST_SHARE * usual), 3), np.zeros(len(data.ids), np.int64)
    latest, best, frame = np.full(len(data.ids), -2), (0, 0), 0
    for _, block in data.blocks():
        for k in range(len(block)):
            xy, tracks = block.frame(k)
            tracks = tracks[~np.isnan(xy[:, 0] + xy[:, 1])]
            since[tracks[latest[tracks] < frame - 1]], latest[tracks] = frame, frame
            if len(tracks) >= wanted:
                start = int(np.partition(since[tracks], wanted - 1)[wanted - 1])
                best = max(best, (start, frame), key=lambda span: span[1] - span[0])
            frame += 1
    tracers = "" if data.provenance.virtual else "tracers=1000 (--tracers 1000)"
    if best[1] == best[0]:
        return f"Use {tracers or 'a larger region'}."
    first, end = (repr(float(data.times[k])) for k in best)
    return (
        f"At least {wanted} last from start={first} to end={end} (--start {first} --end {end})"
        + f"; or, if neighbours move alike, use {tracers}" * bool(tracers)
        + "."
    )
