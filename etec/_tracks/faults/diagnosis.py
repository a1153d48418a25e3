"""From findings to warnings that name the cause and the cure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, count_of, some_of
from etec._tracks.faults import twins
from etec._tracks.faults.findings import Findings
from etec._tracks.faults.jumps import Jumps
from etec._tracks.faults.scales import Scales
from etec._tracks.provenance import Projection, Provenance

Namer = Callable[[int], Any]  # from a track's number to its id

CLEAN = "etec.clean (--clean)"
WRAPPED = "the positions are wrapped round a periodic domain"
KNOT = "a few tracks jitter round each other, as duplicates do"


@dataclass(frozen=True)
class Diagnosis:
    doubts: list[Doubt]
    close: Array  # encounters near the end, which the band may yet convict
    explains_events: bool = False  # so that many collapses do not mean long steps

    def given_band(self, band: Callable[[], tuple[Array, Array]], name: Namer) -> list[Doubt]:
        """`band` gives the two tracks of each edge at the end, and its weight."""
        if not len(self.close) or any(doubt.cause == KNOT for doubt in self.doubts):
            return self.doubts
        guilty, share = twins.carriers(self.close, *band())
        if not len(guilty):
            return self.doubts
        serious = (doubt for doubt in self.doubts if doubt.cause)
        return [*serious, _of_knots(guilty, name, f", and carry {share:.0%} of the band")]


def diagnose(found: Findings, points: float, name: Namer, provenance: Provenance) -> Diagnosis:
    scales = Scales.of(found)
    jumps = Jumps.of(found, scales)
    doubts = _of_jumps(jumps, "" if found.complete else "at least ", name, provenance.projection)
    explains_events = bool(doubts) or (scales.noise_braids and not scales.may_be_motion)
    if scales.noise_braids:
        doubts.append(_of_noise(scales))
    knots, duplicates = twins.knots(found, points), twins.duplicates(found)
    if len(knots):
        doubts.append(_of_knots(knots, name, ""))
    elif len(duplicates) and not scales.noise_braids:
        doubts.append(_of_duplicates(duplicates, name))
    return Diagnosis([*provenance.doubts, *doubts], twins.lately_close(found), explains_events)


def _first(jumps: Array, name: Namer) -> str:
    return f"first in track {name(int(jumps['track'][0]))} at t = {jumps['time'][0]:g}"


def _place(xy: Array, projection: Projection | None) -> str:
    x, y = xy if projection is None else np.round(projection(xy[0], xy[1], inverse=True), 6)
    return f"({x + 0:g}, {y + 0:g})"


def of_wrapping(jumps: Jumps, bound: str, name: Namer) -> Doubt:
    vectors = (np.where(np.abs(v) > 0.005 * np.abs(v).max(), v, 0) for v in jumps.periods)
    periods = " and ".join(f"({x:.4g}, {y:.4g})" for x, y in vectors)
    return Doubt(
        WRAPPED,
        f"Tracks cross the whole domain in one step, by {periods}, as in wrapped periodic data: "
        f"{bound}{count_of(len(jumps.wraps), 'time')}, {_first(jumps.wraps, name)}. The entropy is "
        "then far too high; unwrap the tracks first.",
    )


def _of_jumps(jumps: Jumps, bound: str, name: Namer, projection: Projection | None) -> list[Doubt]:
    doubts = [of_wrapping(jumps, bound, name)] if len(jumps.wraps) else []
    effect = "Each drags the band across the flow, which raises the entropy"
    if len(jumps.stand_ins):
        places = " or ".join(_place(xy, projection) for xy in jumps.places)
        doubts.append(
            Doubt(
                f"tracks jump to {places}, a stand-in for no position",
                f"Tracks jump to or from exactly {places}, which looks like a stand-in for no "
                f"position: {bound}{count_of(len(jumps.stand_ins), 'jump')}, "
                f"{_first(jumps.stand_ins, name)}. {effect}; {CLEAN} takes those positions out.",
            )
        )
    if len(jumps.outward):
        doubts.append(
            Doubt(
                "stray positions make tracks jump out and back",
                f"Stray positions make tracks jump out and back: {bound}"
                f"{count_of(len(jumps.outward), 'spike')}, {_first(jumps.outward, name)}. "
                f"{effect}; {CLEAN} cuts them.",
            )
        )
    if len(jumps.mislinks):
        doubts.append(
            Doubt(
                "tracks jump, as when ids are swapped or mislinked",
                f"Tracks jump and stay, as when ids are swapped or mislinked: {bound}"
                f"{count_of(len(jumps.mislinks), 'jump')}, {_first(jumps.mislinks, name)}. "
                f"{effect}; {CLEAN} cuts the tracks there.",
            )
        )
    # The commonest kind leads, since a few of its jumps may pass for another kind.
    counts = [n for n in (len(jumps.stand_ins), 2 * len(jumps.outward), len(jumps.mislinks)) if n]
    counts = [len(jumps.wraps) * 1000] * bool(len(jumps.wraps)) + counts
    return [doubts[k] for k in np.argsort(np.negative(counts), kind="stable")]


def _of_noise(scales: Scales) -> Doubt:
    size = (
        f"about {scales.noise:.2g} along each axis, throughout, where the nearest neighbour is "
        f"typically {scales.nearest:.2g} away"
    )
    if scales.may_be_motion:
        return Doubt(
            "the steps are too long, or the positions too noisy, to tell how points pass",
            f"Points move erratically against their neighbours: {size}. If that is their true "
            f"motion, use more frames per unit of time; if it is noise, {CLEAN} smooths it.",
        )
    return Doubt(
        "the noise in the positions is large enough to braid",
        f"Noise in the positions, or Brownian motion, is large enough to braid: {size}. That adds "
        f"an entropy set by the frame rate; {CLEAN} smooths the tracks.",
    )


def _named(encounters: Array, name: Namer) -> str:
    tracks = twins.tracks_in(encounters)
    shown = [name(track) for track in tracks[: twins.MOST_CARRIERS].tolist()]
    listed = some_of([*shown, *tracks[len(shown) :]], twins.MOST_CARRIERS)
    return f"{len(tracks)} tracks ({listed}), from t = {encounters['time'].min():g},"


def _of_knots(encounters: Array, name: Namer, evidence: str) -> Doubt:
    return Doubt(
        KNOT,
        f"{_named(encounters, name)} stay within their noise of each other, as duplicates of one "
        f"particle do{evidence}. Their jitter braids them at a rate set by the frame rate; "
        f"{CLEAN} keeps one of each group.",
    )


def _of_duplicates(encounters: Array, name: Namer) -> Doubt:
    return Doubt(
        None,
        f"{_named(encounters, name)} look like duplicates: they follow one particle in pairs. A "
        f"pair adds no entropy; {CLEAN} keeps one of each.",
    )
