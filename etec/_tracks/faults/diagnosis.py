"""From findings to warnings that name the cause and the cure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, count_of, some_of
from etec._kernel.boxes.box import Box
from etec._tracks.faults import twins
from etec._tracks.faults.findings import Findings
from etec._tracks.faults.jumps import Jumps, Namer, first_of
from etec._tracks.faults.scales import Scales
from etec._tracks.faults.seams import MISFIT, of_strides, of_the_box
from etec._tracks.plane import Projection
from etec._tracks.provenance import Provenance
from etec._tracks.tracks import Tracks

CLEAN = "etec.clean (--clean)"
MOST_THROWN = 3e-4  # of a virtual tracer's steps
FAR_THROW = 5  # times the distance to its nearest neighbour
MANY = 0.1  # of a simulation's points: fewer that jump at once are truly moving
NOISE = "the noise in the positions is large enough to braid"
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


def diagnose(
    found: Findings, points: float, name: Namer, box: Box | None, data: Tracks | None
) -> Diagnosis:
    """`data` are the tracks, if they can be read again."""
    provenance = Provenance() if data is None else data.provenance
    scales = Scales.of(found)
    jumps = Jumps.of(found, scales)
    if provenance.virtual:
        doubts = [*provenance.doubts, *_of_tracers(found, points, scales, name)]
        return Diagnosis(doubts, found.encounters[:0])
    bound = "" if found.complete else "at least "
    doubts = of_the_box(jumps, bound, name, box)
    if len(found.jumps) and not any(doubt.cause == MISFIT for doubt in doubts):
        errors = jumps.without_halts(box)
        errors = errors.shared_by(MANY * points) if provenance.is_simulated else errors
        doubts += _mendable(*_of_jumps(errors, bound, name, provenance.projection))
    doubts += of_strides(found.strides, name)
    explains_events = bool(doubts) or (scales.noise_braids and not scales.may_be_motion)
    if scales.noise_braids:
        doubts += _mendable(_of_noise(scales))
    knots, duplicates = twins.knots(found, points), twins.duplicates(found, data)
    if len(knots):
        doubts += _mendable(_of_knots(knots, name, ""))
    elif len(duplicates) and not scales.noise_braids:
        doubts.append(_of_duplicates(duplicates, name))
    return Diagnosis([*provenance.doubts, *doubts], twins.lately_close(found), explains_events)


def _mendable(*doubts: Doubt) -> list[Doubt]:
    return [replace(doubt, is_mendable=True) for doubt in doubts]


def _of_tracers(found: Findings, points: float, scales: Scales, name: Namer) -> list[Doubt]:
    """Tracers have no ids to swap, but a wild vector or track can throw them."""
    jumps = Jumps.of(found, scales)
    thrown = np.sort(np.concatenate([jumps.outward, jumps.mislinks]), order="frame")
    is_often = len(thrown) > MOST_THROWN * points * (found.stop - found.start)
    if is_often or (thrown["size"] > FAR_THROW * scales.nearest).any():
        return [
            Doubt(
                "wild vectors or tracks throw the tracers",
                f"Tracers are thrown off their course {count_of(len(thrown), 'time')}, "
                f"{first_of(thrown, name)}, which raises the entropy. Take the outliers out of the "
                f"velocities, or out of the tracks with {CLEAN}.",
            )
        ]
    if scales.noise_braids and not scales.may_be_motion:
        return [
            Doubt(
                "noise in the data shakes the tracers enough to braid",
                f"Noise in the data shakes the tracers by about {scales.noise:.2g} in each step, "
                f"where the nearest is typically {scales.nearest:.2g} away. Use fewer tracers, or "
                f"smooth the velocities, or the tracks with {CLEAN}.",
            )
        ]
    return []


def _place(xy: Array, projection: Projection | None) -> str:
    x, y = xy if projection is None else np.round(projection(xy[0], xy[1], inverse=True), 6)
    return f"({x + 0:g}, {y + 0:g})"


def _of_jumps(jumps: Jumps, bound: str, name: Namer, projection: Projection | None) -> list[Doubt]:
    doubts = []
    effect = "Each drags the band across the flow, which raises the entropy"
    if len(jumps.stand_ins):
        places = " or ".join(_place(xy, projection) for xy in jumps.places)
        doubts.append(
            Doubt(
                f"tracks jump to {places}, a stand-in for no position",
                f"Tracks jump to or from exactly {places}, which looks like a stand-in for no "
                f"position: {bound}{count_of(len(jumps.stand_ins), 'jump')}, "
                f"{first_of(jumps.stand_ins, name)}. {effect}; {CLEAN} takes those positions out.",
            )
        )
    if len(jumps.outward):
        doubts.append(
            Doubt(
                "stray positions make tracks jump out and back",
                f"Stray positions make tracks jump out and back: {bound}"
                f"{count_of(len(jumps.outward), 'spike')}, {first_of(jumps.outward, name)}. "
                f"{effect}; {CLEAN} cuts them.",
            )
        )
    if len(jumps.mislinks):
        doubts.append(
            Doubt(
                "tracks jump, as when ids are swapped or mislinked",
                f"Tracks jump and stay, as when ids are swapped or mislinked: {bound}"
                f"{count_of(len(jumps.mislinks), 'jump')}, {first_of(jumps.mislinks, name)}. "
                f"{effect}; {CLEAN} cuts the tracks there.",
            )
        )
    # The commonest kind leads, since a few of its jumps may pass for another kind.
    counts = [n for n in (len(jumps.stand_ins), 2 * len(jumps.outward), len(jumps.mislinks)) if n]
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
        NOISE,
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
