"""A record needs complete tracks: these are the ones that last."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import rules
from etec._base.options.selection import given_in
from etec._base.options.syntax import both_ways
from etec._base.wording import round_span
from etec._mesh.start import FirstFrame
from etec._tracks.frames import DenseFrames, RaggedFrames
from etec._tracks.tracks import Tracks
from etec._tracks.validate import first_out_of_range
from etec.flows._advecting import TRACERS
from etec.flows._prepare import Prepared, could_advect_tracers
from etec.flows._tracers import Tracers

FEWEST = 8
ENOUGH = 30  # for a map
LEAST_SHARE = rules.few_last.share


def recordable(prepared: Prepared, progress: bool) -> Tracks:
    """Of tracers, those that never leave; of tracks, those that the selection left whole."""
    data, source, asked = prepared.held(progress), prepared.moving, prepared.selection
    if not isinstance(source, Tracers):
        return lasting(data, 3) if given_in(asked).keys() & {"clean", "region", "crop"} else data
    if data.present().min() == len(data.ids):
        return data
    tracks, count = np.flatnonzero(data.lives() == len(data.times)), source.shape[1]
    if len(tracks) < FEWEST:
        raise InputError(
            f"only {len(tracks)} of the {count} tracers stay in the data throughout, and a record "
            "needs complete tracks; use a shorter span, or etec.run"
        )
    kept = data.subset(tracks=tracks)
    if len(tracks) < LEAST_SHARE * count:
        return kept.adding(rules.tracers_leave(count=len(tracks), tracers=count))
    text = f"Used only the {len(tracks)} of {count} tracers that stay in the data throughout."
    return kept.noting("selection", text)


def lasting(data: Tracks, enough: int = ENOUGH) -> Tracks:
    """Those of any tracks that last the whole span, and start apart."""
    if len(data.times) < 2:
        return data
    tracks = np.flatnonzero(data.lives() == len(data.times))
    notes, found = [], []
    if len(tracks) < len(data.ids):
        present = data.present()
        usual = int(np.median(present))
        text = f"{len(tracks)} of the first frame's {present[0]} tracks last the whole span"
        if len(tracks) < min(enough, max(LEAST_SHARE * usual, 3)):
            raise InputError(f"too few tracks: {text}. {_advice(data, present)['advice']}")
        if len(tracks) < LEAST_SHARE * usual:
            values = {"count": len(tracks), "tracks": present[0], **_advice(data, present)}
            found.append(rules.few_last(**values))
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
    data = data.subset(tracks=tracks).noting("selection", *notes).adding(*found)
    if isinstance(data.frames, RaggedFrames):  # from which it is slow to pick tracks
        positions = data.frames.whole.xy.reshape(len(data.times), -1, 2)
        data = replace(data, frames=DenseFrames(positions, range(len(positions))))
    return data


def longest_span(data: Tracks, present: Array) -> tuple[int, int, int]:
    """The first and last frame of the longest span that enough tracks last, and how many that is.

    Enough is half of the most that any frame has so far, so half of the usual number in the span.
    """
    since, latest = np.zeros(len(data.ids), np.int64), np.full(len(data.ids), -2)
    wanted = np.maximum(np.ceil(LEAST_SHARE * np.maximum.accumulate(present)), FEWEST).astype(int)
    frames = (block.frame(k) for _, block in data.blocks() for k in range(len(block)))
    best = (0, 0, 0)
    for frame, (xy, tracks) in enumerate(frames):
        tracks, count = tracks[~np.isnan(xy[:, 0] + xy[:, 1])], int(wanted[frame])
        since[tracks[latest[tracks] < frame - 1]], latest[tracks] = frame, frame
        if len(tracks) >= count:
            start = int(np.partition(since[tracks], count - 1)[count - 1])
            best = max(best, (start, frame, count), key=lambda span: span[1] - span[0])
    return best


def _advice(data: Tracks, present: Array) -> dict[str, Any]:
    """The remedy, and that in words."""
    first, last, count = longest_span(data, present)
    tracers = could_advect_tracers(data)
    if first == last:
        advice = f"Use {TRACERS}." if tracers else "No span has enough that last; try etec.run."
        return {"advice": advice}
    span = round_span(data.times, first, last)
    other = f"; or, since neighbours move alike, use {TRACERS}"
    return {
        "remedy": span,
        "advice": f"At least {count} last with {both_ways(span)}{other * tracers}.",
    }
