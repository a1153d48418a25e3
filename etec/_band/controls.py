"""Reruns that tell the flow's own mixing from that of error, of held tracks and of noisy levels.

docs/controls.md gives the method.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from etec._band.fitting import Fitted
from etec._band.reruns import Rerun, Reruns
from etec._band.sensitivity import can_rerun, change_between
from etec._base.arrays import Array
from etec._base.errors import InputError, some_of
from etec._base.findings import Finding, Remedy, codes_of, first_serious, rules
from etec._tracks.frames import Block, RaggedFrames
from etec._tracks.groups import overlaid
from etec._tracks.tracks import Tracks
from etec.flows._advecting import streamed
from etec.flows._fitting.held import held_among
from etec.flows._fitting.links import nearest_to
from etec.flows._fitting.texture import SAMPLED, texture_of
from etec.flows._flow import Flow
from etec.flows._from_tracks import FromTracks
from etec.flows._prepare import Prepared, could_advect_tracers
from etec.flows._tracers import Tracers

FEWEST_IN_GROUP = 8


def _shaken(data: Tracks, size: float, recoil: float) -> Tracks:
    """With an error like their own added: each track swings along each axis at its own pace."""
    rng, parts, first = np.random.default_rng(0), [], 0
    paces = np.pi / recoil * rng.uniform(0.5, 1.3, (len(data.ids), 2))
    phases = rng.uniform(0, 2 * np.pi, (len(data.ids), 2))
    for _, block in data.blocks():
        frame, tracks, xy = block.present_rows()
        angles = ((first + frame)[:, None] * paces[tracks] + phases[tracks]).astype(np.float32)
        sizes = size * data.sphere.scales(xy)[:, None] if data.sphere else size
        parts.append((first + frame, tracks, xy + math.sqrt(2) * sizes * np.cos(angles)))
        first += len(block)
    frame, tracks, xy = map(np.concatenate, zip(*parts, strict=True))
    starts = frame.searchsorted(np.arange(first + 1))
    return replace(data, frames=RaggedFrames(Block(xy, tracks, starts), len(data.ids)))


def _rate(fit: Fitted, prepared: Prepared, tracks: Tracks) -> float:
    """With other tracks in the place of those prepared, and nothing else changed."""
    try:
        if isinstance(tracers := prepared.moving, Tracers):
            tracks = streamed(tracers.varied(FromTracks(tracks)))
    except InputError:
        return math.nan
    return Rerun(fit.segment.options, fit.window).rate(tracks)


def of_error(prepared: Prepared, fit: Fitted) -> list[Finding]:
    """It cannot be taken out, so it is put in a second time."""
    texture, tracks, rule, change = prepared.texture, prepared.tracks, rules.smooth_error, 0.0
    if not (tracks and texture.error and fit.line.slope * np.ptp(fit.times) > rule.growth):
        return []
    if can_rerun(tracks):
        shaken = _rate(fit, prepared, _shaken(tracks, texture.error, texture.recoil))
        if not (change := change_between(fit.line.slope, shaken, fit.times)) > rule.change:
            return []
    elif texture.spacings < rule.untested:
        return []
    values: dict[str, Any] = {"noise": texture.error, "spacings": texture.spacings}
    values |= {"frames": texture.recoil, "change": change}
    if texture.misfit > rule.hopeless or not could_advect_tracers(tracks, texture.shared):
        return [rule(**values)]
    unbanded: Remedy = {"band": None} if fit.segment.options.loops else {}
    return [rule("tracers", remedy={"tracers": round(fit.points), **unbanded}, **values)]


def with_tracers_tried(prepared: Prepared, fit: Fitted, found: list[Finding]) -> list[Finding]:
    """Error spoils the usual test of whether tracks can advect tracers. They can if the rate stays
    with twice the error, which is then averaged out, and with half of them, which then resolve the
    flow."""
    tracks, rule = prepared.tracks, rules.tracers_in_error
    others = [finding for finding in found if finding.code != "no_smooth_flow"]
    if not (tracks and prepared.texture.error and can_rerun(tracks)) or first_serious(others):
        return found
    half = np.flatnonzero(np.random.default_rng(0).random(len(tracks.ids)) < 0.5)
    size, recoil = prepared.texture.error, prepared.texture.recoil
    for is_halved in (True, False):
        changed = tracks.subset(tracks=half) if is_halved else _shaken(tracks, size, recoil)
        other = _rate(fit, prepared, changed)
        if not change_between(fit.line.slope, other, fit.times) < rule.change:
            return [*others, rule(noise=size, other=other, halved=is_halved)]
    return others


def of_held(prepared: Prepared, fit: Fitted) -> list[Finding]:
    texture, tracks, rule = prepared.texture, prepared.tracks, rules.held
    if not (tracks and texture.some_are_held) or texture.is_rough or not can_rerun(tracks):
        return []
    is_held = held_among(tracks)
    if not is_held.any() or np.count_nonzero(~is_held) < FEWEST_IN_GROUP:
        return []
    rate = _rate(fit, prepared, tracks.subset(tracks=np.flatnonzero(~is_held)))
    fall = change_between(fit.line.slope, rate, fit.times) * (rate < fit.line.slope)
    if not fall > max(rule.change, is_held.mean()):  # fewer tracks see less in any case
        return []
    named = {"count": is_held.sum(), "tracks": some_of(tracks.ids[is_held])}
    return [rule(rate=max(rate, 0), **named)]


def of_overlay(prepared: Prepared) -> list[Finding]:
    """Groups that are rough together, and either smooth apart or numbered each on its own."""
    tracks, rule = prepared.tracks, rules.overlaid
    if not (tracks and tracks.provenance.groups and prepared.texture.is_rough):
        return []
    for group in tracks.provenance.groups():
        labels, which = np.unique(group.labels_of(tracks.ids), return_inverse=True)
        glances = np.linspace(0, len(tracks.times) - 1, 9, dtype=int)
        here = (which[tracks.frames.block(k, k + 1).present_rows()[1]] for k in glances)
        counts = np.array([np.bincount(each, minlength=len(labels)) for each in here])
        if counts.max(axis=1).sum() > rule.alone * counts.sum():  # they follow one another
            continue
        is_apart = group.ids_restart and np.median(counts[counts > 0]) > 1
        if not is_apart and counts.max() >= FEWEST_IN_GROUP:
            largest = np.argsort(-counts.sum(axis=0))[:2]
            parts = (tracks.subset(tracks=np.flatnonzero(which == k)) for k in largest)
            is_apart = all(
                texture_of(p).misfit < rule.apart * prepared.texture.misfit for p in parts
            )
        if is_apart and _share_space(tracks, which, int(glances[counts.sum(axis=1).argmax()])):
            return [overlaid(group.column, labels.tolist())]
    return []


def _share_space(tracks: Tracks, which: Array, frame: int) -> bool:
    """Unlike the tiles of one picture, or the parts of one simulation."""
    _, present, xy = tracks.frames.block(frame, frame + 1).present_rows()
    rows = np.arange(len(xy))[:: 1 + len(xy) // SAMPLED]
    own, nearest = which[present[rows]], which[present[nearest_to(xy, rows)[0]]]
    by_chance = 1 - (np.bincount(which[present])[own] / len(present)).mean()
    return bool((own != nearest).mean() > rules.overlaid.mingled * by_chance)


def _calmer(prepared: Prepared) -> dict[bool, Flow]:
    if prepared.tracks:
        return {}
    from etec.flows._fields.field import calmer

    return dict(calmer(prepared.flow))


def of_levels(prepared: Prepared, fit: Fitted | None = None) -> list[Finding]:
    """Of a field whose levels look noisy or sparse. A rate that changes as they are smoothed or
    thinned is not the flow's. For a result with no band of its own, one is stretched."""
    flows, known = _calmer(prepared), prepared.of_levels
    if not (flows and isinstance(tracers := prepared.moving, Tracers)):
        return []
    if known and not fit:
        return next(iter(known.values()))
    if not (fit := fit or Rerun().fit(prepared.data)):
        return []
    if fit.line.slope not in known:
        known[fit.line.slope] = _of_calmer(tracers, flows, fit)
    return known[fit.line.slope]


def _of_calmer(tracers: Tracers, flows: dict[bool, Flow], fit: Fitted) -> list[Finding]:
    with Reruns(Rerun(fit.segment.options, fit.window)) as reruns:
        runs = {kind: reruns.start(streamed, tracers.varied(flow)) for kind, flow in flows.items()}
        for is_thinned, run in runs.items():
            if (
                change_between(fit.line.slope, run.result(), fit.times)
                > rules.levels_unresolved.harm
            ):
                values = {"rate": fit.line.slope, "other": run.result(), "thinned": is_thinned}
                return [rules.levels_unresolved(**values)]
    return []


def needs_controls(prepared: Prepared) -> bool:
    texture = prepared.texture
    return bool(texture.error or texture.some_are_held or _calmer(prepared) or of_overlay(prepared))


def controlled(prepared: Prepared, fit: Fitted, found: list[Finding]) -> list[Finding]:
    """The findings, with what the controls add. A graver fault would only blur those."""
    if (overlay := of_overlay(prepared)) or not fit.line.frames:
        return overlay + found
    has_tracers = isinstance(prepared.moving, Tracers)
    if first_serious(found := with_tracers_tried(prepared, fit, found) if has_tracers else found):
        return found
    more = of_levels(prepared, fit) or of_held(prepared, fit)
    is_tested = has_tracers or codes_of(found) & {"noise", "erratic"}
    return found + (more or ([] if is_tested else of_error(prepared, fit)))
