"""From a leg to its result, with all that casts doubt on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from etec._band.leg import Leg
from etec._base.arrays import Array
from etec._base.errors import Doubt, count_of
from etec._results.diagnose import (
    collision_doubts,
    coverage_doubts,
    growth_doubts,
    pause_doubts,
    projection_doubts,
    step_doubts,
    stretch_doubts,
    turnover_doubts,
)
from etec._results.fit import Line, Window, fit_line, frames_in, require_frames
from etec._results.openness import leak_doubt, leak_of, outflow_of, web_doubts
from etec._results.result import Result, as_warnings
from etec._results.snapshot import Band
from etec._results.webs import Webs
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.names import Names
from etec._tracks.provenance import Provenance
from etec._tracks.tracks import Tracks

MOST_FRAMES = 0.8
KEEP_GOING = "More tracks, or a longer max_gap when reading them, may keep it going."


@dataclass(frozen=True)
class Context:
    """What a result needs beside its leg."""

    names: Names
    name_of: Callable[[int], Any]  # unlike `names`, it knows the tracks that have left
    window: Window | None
    time_unit: str | None = None
    notes: Sequence[str] = ()
    data: Tracks | None = None
    legs: int = 1
    frames: int = 0  # of the data


def summarise(leg: Leg, context: Context, snapshots: dict[int, Band]) -> tuple[Result, list[Doubt]]:
    """The result, and those of its doubts that lie with the data."""
    kernel, shortened = leg.kernel, context.legs > 1
    samples, limbs = kernel.series.arrays()
    times = np.array(leg.times[: len(samples)])
    counts = kernel.counts_at_loss if leg.loss else kernel.counts
    measure = leg.options.measure or ("length" if leg.has_changed else "weight")
    logs = samples[f"log_{measure}"]
    stopped = leg.loss or leg.refusal
    frames = (frames_in if stopped or shortened else require_frames)(times, context.window)
    line = fit_line(times[frames], logs[frames])
    webs, leak = _view(leg, times, samples, frames, line)
    if webs:
        measure, logs, line = "length", webs.logs, webs.line(context.window)
    band, points = leg.band(context.names), float(samples["points"].mean())

    provenance = Provenance() if context.data is None else context.data.provenance
    diagnosis = diagnose(
        leg.inspector.findings(), points, context.name_of, provenance, leg.options.box
    )
    faults = diagnosis.given_band(partial(_strands, band, context.names), context.name_of)
    if line.frames:
        faults = faults + pause_doubts(times, context.window)
    if line.frames and context.data is not None and provenance.projection and measure == "length":
        ends = (context.data.frame(leg.first_frame + k)[1] for k in (frames.start, frames.stop - 1))
        faults += projection_doubts(next(ends), next(ends), line)

    doubts = list(faults)
    if leak:
        doubts.append(
            leak_doubt(leak, context.time_unit, replace(leg.options, view="auto").may_open)
        )
    doubts += breaks(leg, context.legs, context.frames)
    doubts += collision_doubts(leg.meeting, counts["collisions"], points, line)
    outflow = outflow_of(webs, context.window) if webs else 0.0
    if webs and line.frames and (of_shear := web_doubts(webs, outflow)):
        doubts += of_shear
    elif webs and line.frames and len(webs.starts) > 1:
        doubts += stretch_doubts(line)
    else:
        doubts += growth_doubts(times, logs, line)
    if not (leg.loss or webs):
        doubts += coverage_doubts(band.coverage)
    if not (leg.loss or diagnosis.explains_events):
        collapses = counts["core"] + counts["outer"] + counts["combined"]
        images = 2 * (len(times) - 1) if leg.options.box else 0  # few points cross their own edges
        doubts += step_doubts(collapses, int(samples["points"][1:].sum()) + images)
    present = int(samples["points"].sum() + kernel.points_since_loss) / len(leg.times)
    duration = leg.times[-1] - leg.times[0]
    if not provenance.virtual:
        losses = kernel.counts["deaths"] - (kernel.series.exits if webs or leak else 0)
        doubts += turnover_doubts(losses, present, duration, line.slope + leak)

    joined = leg.first_points + counts["births"]
    result = Result(
        _line=line,
        measure=measure,
        times=times,
        time_unit=context.time_unit,
        log_weights=samples["log_weight"].copy(),
        log_lengths=samples["log_length"].copy() if kernel.series.measures_length else None,
        tracks=joined if leg.seen is None else int(np.count_nonzero(leg.seen)),
        collisions=counts["collisions"],
        notes=[*context.notes, *_notes(leg, counts, shortened, provenance.virtual)],
        band=band,
        snapshots=snapshots,
        events=counts,
        is_lower_bound=not (leg.has_changed or provenance.virtual),
        stopped=stopped,
        _total_limbs=limbs,
        _total_ends=samples["end"].copy(),
        outflow=outflow,
        _webs=webs,
        _aground=leg.shed[1] / leg.shed[0] if leg.shed[0] > 0 else 0.0,
        **as_warnings(doubts),
    )
    return result, faults


def _view(
    leg: Leg, times: Array, samples: Array, frames: slice, closed: Line
) -> tuple[Webs | None, float]:
    """The webs, if the view is open; or else the outflow that it leaves out, if that matters."""
    rim, leak = leg.kernel.rim, 0.0
    if rim and rim.looks_open():
        leak = leak_of(times, samples["shed"], frames, closed.slope)
    is_open = leg.options.view == "open" or (leg.options.may_open and (leak or samples["web"][-1]))
    return (Webs.of(times, samples), 0.0) if is_open else (None, leak)


def _strands(band: Band, names: Names) -> tuple[Array, Array]:
    ends = band.edges if names.tracks is None else names.tracks[band.edges]
    return ends, np.exp(band.log_weights - band.log_weights.max(initial=0))


def breaks(leg: Leg, legs: int, frames: int) -> list[Doubt]:
    """Why the series covers less than the data. A view may empty at its ends and do no harm."""
    doubts, is_most = [], not leg.loss and len(leg.times) >= MOST_FRAMES * frames
    if legs > 1:
        doubts.append(
            Doubt(
                None if is_most else "frames with too few points break up the data",
                f"Frames with too few points break the data into {legs} stretches. Only the "
                f"longest was used: t = {leg.times[0]:g} to {leg.times[-1]:g} (frames "
                f"{leg.first_frame} to {leg.next_frame - 1}).",
            )
        )
    if stopped := leg.loss or leg.refusal:
        cause = "the band slipped off the points" if leg.loss else "too few points remain"
        doubts.append(
            Doubt(None if is_most else cause, f"The series stops early: {stopped}. {KEEP_GOING}")
        )
    return doubts


def _notes(leg: Leg, counts: dict[str, int], shortened: bool, virtual: bool) -> list[str]:
    notes = []
    if leg.first_frame and not shortened:
        notes.append(
            f"Skipped {count_of(leg.first_frame, 'leading frame')} with too few distinct "
            f"points; the run starts at t = {leg.times[0]:g}."
        )
    if leg.late_tracks:
        notes.append(
            f"{count_of(len(leg.late_tracks), 'track')} started exactly on another; "
            "such a track joins at the first frame where the two are apart."
        )
    if leg.has_changed and not virtual:
        notes.append(
            f"Points came and went ({counts['births']} joined, {counts['deaths']} left), so "
            "the entropy is an estimate, not a strict lower bound."
        )
    return notes
