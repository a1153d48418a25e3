"""From a leg to its result, with all that casts doubt on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from etec._band.leg import Leg
from etec._band.weighing import Scale, can_weigh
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
from etec._results.openness import (
    describe_floor,
    leak_doubt,
    leak_of,
    outflow_of,
    stray_tracer_doubts,
    web_doubts,
)
from etec._results.result import Result, as_warnings
from etec._results.snapshot import Band
from etec._results.trend import change_of_rate, describe_change
from etec._results.webs import Webs
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.names import Names
from etec._tracks.plane import FLAT
from etec._tracks.tracks import Tracks
from etec.flows._tracers import TRACERS, could_carry_tracers

MOST_FRAMES = 0.8
KEEP_GOING = "It takes more tracks at once, or longer ones."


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


@dataclass(frozen=True)
class Fitted:
    times: Array
    samples: Array
    measure: str
    logs: Array
    frames: slice
    line: Line
    webs: Webs | None  # if the view is open
    outflow: float  # which an open view leaves out, and a closed one counts, if it matters


def summarise(leg: Leg, context: Context, snapshots: dict[int, Band]) -> tuple[Result, list[Doubt]]:
    """The result, and those of its doubts that lie with the data."""
    kernel, data = leg.kernel, context.data
    samples, limbs = kernel.series.arrays()
    counts = kernel.counts_at_loss if leg.loss else kernel.counts
    fit = _fitted(leg, context, samples)
    band, points = leg.band(context.names), float(samples["points"].mean())
    joined = leg.first_points + counts["births"]
    tracks = joined if leg.seen is None else int(np.count_nonzero(leg.seen))

    diagnosis = diagnose(leg.inspector.findings(), points, context.name_of, leg.options.box, data)
    faults = diagnosis.given_band(partial(_strands, band, context.names), context.name_of)
    faults, weighed = _weighed(faults, leg, context, fit, has_gaps=joined > tracks)
    explains_events = diagnosis.explains_events and any(doubt.cause for doubt in faults)
    if fit.line.frames:
        faults = faults + pause_doubts(fit.times, context.window)
        if data is not None and data.provenance.projection and fit.measure == "length":
            first, last = (
                data.frame(leg.first_frame + k)[1] for k in (fit.frames.start, fit.frames.stop - 1)
            )
            faults += projection_doubts(first, last, fit.line)

    doubts = [*faults, *_of_leaks(leg, context, fit), *breaks(leg, context)]
    doubts += collision_doubts(leg.meeting, counts["collisions"], points, fit.line)
    doubts += (of_growth := _of_growth(fit))
    if not (leg.loss or fit.webs):
        doubts += coverage_doubts(band.coverage)
    if not (leg.loss or explains_events):
        of_steps, excused = _of_steps(leg, context, fit, faults)
        doubts, weighed = doubts + of_steps, weighed + excused
    virtual = leg.options.provenance.virtual
    if not virtual:
        doubts += _of_turnover(leg, context, fit)

    notes = [*context.notes, *_notes(leg, counts, context.legs > 1, virtual), *weighed]
    if not of_growth:
        notes += _of_trend(leg, context, fit)
        if fit.webs and fit.outflow > 0.1 * fit.line.slope:
            notes.append(describe_floor(fit.line.slope, fit.outflow, context.time_unit))
    plane, warnings = FLAT if data is None else data.plane, as_warnings(doubts)
    placed = partial(replace, _plane=plane, _cause=warnings["_cause"])
    result = Result(
        _line=fit.line,
        measure=fit.measure,
        times=fit.times,
        time_unit=context.time_unit,
        log_weights=samples["log_weight"].copy(),
        log_lengths=samples["log_length"].copy() if kernel.series.measures_length else None,
        tracks=tracks,
        collisions=counts["collisions"],
        notes=notes,
        band=placed(band),
        snapshots={frame: placed(shown) for frame, shown in snapshots.items()},
        events=counts,
        is_lower_bound=not (leg.has_changed or virtual or fit.webs),
        stopped=leg.loss or leg.refusal,
        _total_limbs=limbs,
        _total_ends=samples["end"].copy(),
        outflow=fit.outflow if fit.webs else 0.0,
        _webs=fit.webs,
        _plane=plane,
        _aground=leg.shed[1] / leg.shed[0] if leg.shed[0] > 0 else 0.0,
        **warnings,
    )
    return result, faults


def _fitted(leg: Leg, context: Context, samples: Array) -> Fitted:
    times, options, rim = np.array(leg.times[: len(samples)]), leg.options, leg.kernel.rim
    measure = options.measure or ("length" if leg.has_changed else "weight")
    is_cut_short = leg.loss or leg.refusal or context.legs > 1
    frames = (frames_in if is_cut_short else require_frames)(times, context.window)
    logs = samples[f"log_{measure}"]
    line = fit_line(times[frames], logs[frames])
    leak = leak_of(times, samples["shed"], frames, line.slope) if rim and rim.looks_open() else 0.0
    if not (options.view == "open" or (options.may_open and (leak or samples["web"][-1]))):
        return Fitted(times, samples, measure, logs, frames, line, None, leak)
    webs = Webs.of(times, samples)
    line, outflow = webs.line(context.window), outflow_of(webs, context.window)
    return Fitted(times, samples, "length", webs.logs, frames, line, webs, outflow)


def _scale(leg: Leg, context: Context, fit: Fitted) -> Scale | None:
    if context.data is None or not fit.line.frames or not can_weigh(context.data):
        return None
    window = context.window if fit.webs or leg.loss else fit.line.window
    view = "open" if fit.webs else "closed"
    return Scale(context.data, fit.line.slope, window, leg.options.loops, fit.measure, view)


def _weighed(
    faults: list[Doubt], leg: Leg, context: Context, fit: Fitted, has_gaps: bool
) -> tuple[list[Doubt], list[str]]:
    """In an open view most gaps are time out of sight, which no line should bridge."""
    has_gaps = has_gaps and not (fit.webs or fit.outflow)
    is_in_doubt = has_gaps or any(doubt.is_mendable for doubt in faults)
    if not (is_in_doubt and (scale := _scale(leg, context, fit))):
        return faults, []
    faults, notes = scale.errors(faults)
    is_sound = not any(doubt.cause for doubt in faults)
    return faults + (scale.gaps() if has_gaps and is_sound else []), notes


def _of_steps(
    leg: Leg, context: Context, fit: Fitted, faults: list[Doubt]
) -> tuple[list[Doubt], list[str]]:
    collapses = sum(leg.kernel.counts[kind] for kind in ("core", "outer", "combined"))
    images = 2 * (len(fit.times) - 1) if leg.options.box else 0  # few points cross their own edges
    doubts = step_doubts(collapses, int(fit.samples["points"][1:].sum()) + images)
    is_all = doubts and not any(doubt.cause for doubt in faults)
    return scale.steps(doubts) if is_all and (scale := _scale(leg, context, fit)) else (doubts, [])


def _of_leaks(leg: Leg, context: Context, fit: Fitted) -> list[Doubt]:
    if fit.webs or not fit.outflow:
        return []
    if leg.options.provenance.is_sealed:
        return stray_tracer_doubts(fit.outflow, fit.line.slope)
    return [leak_doubt(fit.outflow, context.time_unit, replace(leg.options, view="auto").may_open)]


def _of_growth(fit: Fitted) -> list[Doubt]:
    if fit.webs and fit.line.frames:
        if of_shear := web_doubts(fit.webs, fit.line.slope, fit.outflow):
            return of_shear
        if len(fit.webs.starts) > 1:
            return stretch_doubts(fit.line, fit.times)
    return growth_doubts(fit.times, fit.logs, fit.line)


def _of_turnover(leg: Leg, context: Context, fit: Fitted) -> list[Doubt]:
    def advice() -> str:
        if context.data is not None and could_carry_tracers(context.data):
            return f"Neighbours move alike, so {TRACERS} removes the bias."
        return "It takes longer tracks, or more of them."

    kernel = leg.kernel
    present = int(fit.samples["points"].sum() + kernel.points_since_loss) / len(leg.times)
    losses = kernel.counts["deaths"] - (kernel.series.exits if fit.webs or fit.outflow else 0)
    rate = fit.line.slope + (0 if fit.webs else fit.outflow)
    return turnover_doubts(losses, present, leg.times[-1] - leg.times[0], rate, advice)


def _of_trend(leg: Leg, context: Context, fit: Fitted) -> list[str]:
    frames = np.arange(len(fit.times))[frames_in(fit.times, fit.line.window)]
    if not (rates := change_of_rate(fit.times[frames], fit.logs[frames])):
        return []
    first, _, last = np.array_split(frames, 3)
    points, spread = np.array([fit.samples["points"][k].mean() for k in (first, last)]), 1.0
    if (data := context.data) is not None and not (data.box or data.provenance.virtual):
        places = (data.frame(leg.first_frame + k[len(k) // 2])[1] for k in (first, last))
        early, late = (np.median(np.hypot(*(xy - np.median(xy, axis=0)).T)) for xy in places)
        spread = late / early if early else 1.0
    return [describe_change(rates, context.time_unit, points, spread)]


def _strands(band: Band, names: Names) -> tuple[Array, Array]:
    ends = band.edges if names.tracks is None else names.tracks[band.edges]
    return ends, np.exp(band.log_weights - band.log_weights.max(initial=0))


def breaks(leg: Leg, context: Context) -> list[Doubt]:
    """Why the series covers less than the data. A view may empty at its ends and do no harm."""
    doubts, legs = [], context.legs
    is_most = not leg.loss and len(leg.times) >= MOST_FRAMES * context.frames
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
        text = f"The series stops early: {stopped}."
        doubts.append(Doubt(None, text) if is_most else Doubt(cause, f"{text} {KEEP_GOING}"))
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
