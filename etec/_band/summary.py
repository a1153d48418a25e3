"""From a segment to its result, with what its band shows of the rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from etec._band.fitting import Fitted
from etec._band.judge import assess, examine
from etec._band.segment import RunState, Segment
from etec._band.stayers import Stayers, best_stayers, of_stayers
from etec._base.errors import count_of
from etec._base.findings import Finding, Remedy, as_fields, codes_of, first_serious, rules
from etec._base.units import NO_UNITS
from etec._results.answer import Source
from etec._results.diagnose import of_growth, of_projection, of_stretch
from etec._results.fit import Window, frames_in, require_frames
from etec._results.phases import of_phases
from etec._results.result import FLOW, INDIVIDUALS, Result, with_stamped_bands
from etec._results.snapshot import Band
from etec._results.trend import change_of_rate, describe_change
from etec._tracks.faults.diagnosis import diagnose
from etec._tracks.faults.scales import Scales
from etec._tracks.names import Names
from etec._tracks.plane import Plane
from etec._tracks.tracks import Tracks
from etec.flows._advecting import WITH_TRACERS
from etec.flows._prepare import Prepared, could_advect_tracers
from etec.flows._tracers import Tracers


@dataclass(frozen=True)
class Context:
    """What a result needs beside its segment."""

    names: Names
    name_of: Callable[[int], Any]  # unlike `names`, it knows the tracks that have left
    window: Window | None
    accepts: Callable[[Remedy], bool]
    time_unit: str | None = None
    prepared: Prepared | None = None
    run: RunState = field(default_factory=lambda: RunState(True))  # of all its segments


def summarise(segment: Segment, context: Context, snapshots: dict[int, Band]) -> Result:
    fit, band = Fitted.of(segment, context.window), segment.band(context.names)
    if not (segment.loss or segment.refusal or context.run.segments > 1):
        require_frames(fit.times, context.window)
    data = context.prepared.data.with_findings() if context.prepared else None
    seen = segment.inspector.findings()
    diagnosis = diagnose(data, seen, fit.points, context.name_of, segment.options.box)
    examined = examine(diagnosis, fit, context.names, context.prepared)
    known = len(data.findings) if data else 0
    examined[known:known] = [*segment.unscanned, *_of_start(segment, context.run.segments > 1)]
    is_distorted = data and data.provenance.projection and not data.sphere
    if data and is_distorted and fit.measure == "length" and fit.line.frames:
        ends = (
            data.frame(segment.first_frame + k)[1] for k in (fit.frames.start, fit.frames.stop - 1)
        )
        examined += of_projection(*ends, line=fit.line, is_open=fit.webs is not None)
    motion = _motion(context.prepared, examined)
    examined += [rules.own_braid()] * (motion == INDIVIDUALS)
    units = NO_UNITS.over(context.time_unit, segment.times[-1] - segment.times[0])
    plane = data.plane if data else Plane(units=units)
    findings = assess(
        examined,
        fit.times if fit.line.frames else fit.times[:1],
        plane.units,
        context.accepts,
        collisions=fit.collisions,
        window=context.window,
        of_rate=_of_rate(fit, band, context, data, motion),
    )
    result = Result(
        _line=fit.line,
        measure=fit.measure,
        times=fit.times,
        time_unit=context.time_unit,
        log_weights=fit.samples["log_weight"].copy(),
        log_lengths=fit.samples["log_length"].copy()
        if segment.kernel.series.measures_length
        else None,
        tracks=fit.tracks,
        collisions=fit.counts["collisions"],
        band=band,
        snapshots=snapshots,
        events=fit.counts,
        is_lower_bound=not (segment.has_changed or segment.options.provenance.virtual or fit.webs),
        stopped=segment.loss or segment.refusal,
        _total_limbs=segment.kernel.series.arrays()[1],
        _total_ends=fit.samples["end"].copy(),
        outflow=fit.outflow if fit.webs else 0.0,
        motion=motion,
        _webs=fit.webs,
        _plane=plane,
        _source=_source_of(context.prepared) if context.prepared else None,
        _aground=segment.shed[1] / segment.shed[0] if segment.shed[0] > 0 else 0.0,
        **as_fields(findings),
    )
    return with_stamped_bands(result)


def _source_of(prepared: Prepared) -> Source:
    tracks, moving, times = prepared.tracks, prepared.moving, prepared.data.times
    tracers = moving.shape[1] if isinstance(moving, Tracers) else 0
    is_cleaned = bool(tracks and tracks.provenance.changes is not None)
    count = len(tracks.ids) if tracks else None
    return Source(count, tracers, len(times), float(times[0]), float(times[-1]), is_cleaned)


def _are_individuals(prepared: Prepared | None) -> bool:
    return bool(prepared and not prepared.data.provenance.virtual and prepared.texture.is_rough)


def must_close(segment: Segment, window: Window | None, prepared: Prepared) -> bool:
    """No material line joins individuals. Noise can pass for them, and cleaning must show that."""
    is_open = segment.kernel.view_edge and Fitted.of(segment, window).webs
    return bool(is_open and _are_individuals(prepared)) and not (
        Scales.of(segment.inspector.findings()).noise_braids
    )


def _motion(prepared: Prepared | None, examined: list[Finding]) -> str | None:
    """Gross errors make any tracks look like individuals."""
    if not prepared or math.isnan(prepared.texture.misfit):
        return None
    if not prepared.texture.is_rough:
        return FLOW
    return INDIVIDUALS if _are_individuals(prepared) and not first_serious(examined) else None


def _of_rate(
    fit: Fitted, band: Band, context: Context, data: Tracks | None, motion: str | None
) -> list[Finding]:
    segment, rate, is_real = fit.segment, fit.line.slope, not fit.segment.options.provenance.virtual
    stayers = cache(lambda: best_stayers(of, fit) if (of := context.prepared) else None)
    leaks = _of_leaks(fit, context, motion, stayers)
    if first_serious(leaks) and "passing_through" in codes_of(leaks):  # no other advice would help
        return leaks + breaks(segment, context)
    growth = _of_growth(fit, stayers)
    found = [*leaks, *breaks(segment, context), *growth]
    if not (segment.loss or fit.webs) and band.coverage < rules.low_coverage.share:
        remedy = {"band": None} if segment.options.loops and not segment.has_changed else None
        found.append(rules.low_coverage("band" * bool(remedy), remedy=remedy, share=band.coverage))
    found += _of_turnover(fit, data, motion) if is_real else []
    if segment.has_changed and is_real:
        found.append(rules.turnover(births=fit.counts["births"], deaths=fit.counts["deaths"]))
    if not first_serious(growth):
        # Beside phases, a trend adds only its likely cause.
        found += [each for each in _of_trend(fit, data) if each.values["why"] or not growth]
        if fit.webs and fit.outflow > rules.may_be_undone.share * rate and (own := stayers()):
            floor = min(max(rate - fit.outflow, 0), own.growth / (own.span / 2))
            found.append(rules.may_be_undone(floor=floor))
    return found


def _of_leaks(
    fit: Fitted, context: Context, motion: str | None, stayers: Callable[[], Stayers | None]
) -> list[Finding]:
    options, prepared = fit.segment.options, context.prepared
    if fit.outflow and _are_individuals(prepared) and (motion or not fit.webs):
        rule, found = rules.passing_through, stayers() or Stayers()
        stands = not fit.webs and fit.outflow < rule.share * fit.line.slope
        return [rule(stands=stands, leak=fit.outflow, **found.values)]
    if fit.webs or not fit.outflow:
        return []
    if options.provenance.is_sealed:
        is_much = fit.outflow > rules.tracers_stray.share * abs(fit.line.slope)
        return [rules.tracers_stray(leak=fit.outflow)] * is_much
    barring = {"band": options.loops, "measure": options.measure == "weight"}
    remedy = {"view": "open"} | {name: None for name, is_set in barring.items() if is_set}
    return [rules.outflow("barred" * (len(remedy) > 1), remedy=remedy, leak=fit.outflow)]


def _of_growth(fit: Fitted, stayers: Callable[[], Stayers | None]) -> list[Finding]:
    if fit.webs and len(fit.webs.starts) > 1 and fit.line.frames:
        faults = of_stayers(stayers(), fit) or of_stretch(fit.line, fit.times, fit.window)
        return faults or of_phases(fit.times, fit.logs, fit.webs, fit.window)
    found = of_growth(fit.times, fit.logs, fit.line, fit.window)
    # Points that come and go shift strands across streamlines, and shear stretches those too.
    is_renewed = fit.webs or fit.counts["deaths"] >= fit.points
    return (of_stayers(stayers(), fit) if is_renewed and not first_serious(found) else []) + found


def _of_turnover(fit: Fitted, data: Tracks | None, motion: str | None) -> list[Finding]:
    segment, kernel = fit.segment, fit.segment.kernel
    present = int(fit.samples["points"].sum() + kernel.points_since_loss) / len(segment.times)
    is_forgiven = (fit.webs or fit.outflow) and motion != INDIVIDUALS
    losses = kernel.counts["deaths"] - (kernel.series.exits if is_forgiven else 0)
    life = present * (segment.times[-1] - segment.times[0]) / max(losses, 1)
    rate = fit.line.slope + (0 if fit.webs else fit.outflow)
    least = rules.short_tracks.own if motion == INDIVIDUALS else rules.short_tracks.growth
    if losses < present or not rate * life < least:
        return []
    if not (data and could_advect_tracers(data)):
        return [rules.short_tracks(life=life)]
    remedy = WITH_TRACERS | ({"band": None} if segment.options.loops else {})
    return [rules.short_tracks("tracers", remedy=remedy, life=life)]


def _of_trend(fit: Fitted, data: Tracks | None) -> list[Finding]:
    frames = np.arange(len(fit.times))[frames_in(fit.times, fit.line.window)]
    if not (rates := change_of_rate(fit.times[frames], fit.logs[frames])):
        return []
    first, _, last = np.array_split(frames, 3)
    points, spread = np.array([fit.samples["points"][k].mean() for k in (first, last)]), 1.0
    if data and not (data.space or data.provenance.virtual):
        places = (data.frame(fit.segment.first_frame + k[len(k) // 2])[1] for k in (first, last))
        early, late = (np.median(np.hypot(*(xy - np.median(xy, axis=0)).T)) for xy in places)
        spread = late / early if early else 1.0
    return [describe_change(rates, points, spread)]


def breaks(segment: Segment, context: Context) -> list[Finding]:
    """Why the series covers less than the data."""
    found, start, end = [], segment.times[0], segment.times[-1]
    stands = not segment.loss and len(segment.times) >= rules.broken_up.enough * context.run.frames
    if context.run.segments > 1:
        used = {
            "start": start,
            "end": end,
            "first": segment.first_frame,
            "last": segment.next_frame - 1,
        }
        found.append(rules.broken_up(stands=stands, count=context.run.segments, **used))
    if why := segment.loss or segment.refusal:
        advice = "" if stands else "more"
        found.append(rules.stops_early(advice, stands=stands, why=why, slipped=bool(segment.loss)))
    return found


def _of_start(segment: Segment, shortened: bool) -> list[Finding]:
    notes = []
    if segment.first_frame and not shortened:
        notes.append(
            f"Skipped {count_of(segment.first_frame, 'leading frame')} with too few distinct "
            f"points; the run starts at t = {segment.times[0]:g}."
        )
    if segment.late_tracks:
        notes.append(
            f"{count_of(len(segment.late_tracks), 'track')} started exactly on another; "
            "such a track joins at the first frame where the two are apart."
        )
    return [rules.note("selection", note) for note in notes]
