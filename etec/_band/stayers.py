"""Whether the tracks that stay braid: a control on a rate that forgives the band that leaves.

Shear lengthens every new line, so such a rate can be steady and positive where nothing mixes. The
tracks that are present throughout a span lose nothing, and their band shows the truth.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from etec._band.fitting import Fitted
from etec._band.reruns import Rerun
from etec._band.segment import Options
from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._results.fit import frames_in
from etec._results.openness import larger_view
from etec._tracks.frames import DenseFrames
from etec._tracks.provenance import Provenance
from etec._tracks.sorting import shared_rows
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared
from etec.flows._tracers import Tracers

SPANS = (3, 5, 9, 20)  # in the factors of e that the rate claims
STARTS = 4
MOST = 3000  # tracks; a sample of more shows the same
FEWEST = 8
SHEAR, AMPLE = 0.8, 1.1  # growths so low or high need no further starts
CLOSED = Rerun(Options(None, "weight", "warn", view="closed"))


def _tracked(data: Tracks, first: int, stop: int) -> Array:
    early, late = (data.frames.block(k, k + 1).present_rows()[1] for k in (first, stop - 1))
    tracks = np.intersect1d(early, late, assume_unique=True)
    tracks = tracks[:: 1 + len(tracks) // MOST].copy()
    paths = np.full((stop - first, len(tracks), 2), np.nan)
    for path, frame in zip(paths, range(first, stop), strict=True):
        xy, here = data.frames.block(frame, frame + 1).frame(0)
        rows, places = shared_rows(here, tracks)
        path[places] = xy[rows]
    return np.asarray(paths[:, ~np.isnan(paths[..., 0]).any(axis=0)])


def _staying(data: Tracks, tracers: Tracers | None, first: int, stop: int) -> Tracks:
    paths = tracers.staying(first, stop, MOST) if tracers else _tracked(data, first, stop)
    frames = DenseFrames(np.ascontiguousarray(paths), range(len(paths)))
    ids, times = np.arange(paths.shape[1]), data.times[first:stop]
    known = Provenance(data.sphere, void=data.provenance.void)
    return replace(data, frames=frames, times=times, ids=ids, provenance=known)


@dataclass(frozen=True)
class Stayers:
    growth: float = 0  # of the logarithm of their band's weight, in the second half of the span
    count: float = 0
    span: float = 0
    levels_off: bool = False  # a shorter span gave as much, with hardly more tracks

    @property
    def values(self) -> dict[str, float]:
        factor = math.exp(min(self.growth, 700))
        return {"count": round(self.count), "span": self.span, "factor": factor}

    @property
    def braid(self) -> bool:
        return self.growth > math.log(rules.no_braiding.factor) and not self.levels_off


def _over(data: Tracks, tracers: Tracers | None, frames: range, length: int) -> Stayers:
    """The mean over spans of this many frames. Long ones keep only the calmest tracks."""
    starts = min(STARTS, max(1, 2 * len(frames) // length - 1))
    found: list[tuple[float, int, float]] = []
    firsts = np.linspace(frames.start, frames.stop - length, starts).astype(int).tolist()
    for first in firsts[::2] + firsts[1::2]:
        tracks = _staying(data, tracers, first, first + length)
        if len(tracks.ids) >= FEWEST and (fit := CLOSED.fit(tracks)):
            middle = np.interp(fit.times[[0, -1]].mean(), fit.times, fit.logs)
            found.append((fit.logs[-1] - middle, len(tracks.ids), np.ptp(fit.times)))
        if len(found) > 1 and (min(found)[0] > AMPLE or max(found)[0] < SHEAR):
            break
    return Stayers(*np.mean(found, axis=0).tolist()) if found else Stayers()


def best_stayers(prepared: Prepared, fit: Fitted) -> Stayers:
    """Over ever longer spans, until they braid, or a longer one shows less."""
    tracers = prepared.moving if isinstance(prepared.moving, Tracers) else None
    inside = frames_in(fit.times, fit.window or (None, None))
    frames = range(fit.segment.first_frame, fit.segment.next_frame)[inside]
    rate = fit.line.slope + (0 if fit.webs else fit.outflow)
    growth, best = np.nan_to_num(rate) * np.ptp(fit.times[inside]), Stayers()
    for span in SPANS:
        length = max(3, round(len(frames) * span / max(growth, span)))
        found = _over(prepared.data, tracers, frames, min(length, len(frames)))
        if best.count and found.growth <= best.growth:
            return replace(found, levels_off=True) if 2 * found.count >= best.count else best
        if not (best := found).count or best.growth > AMPLE or length >= len(frames):
            break
    return best


def of_stayers(found: Stayers | None, fit: Fitted) -> list[Finding]:
    """An open view must show that they braid. A closed one stands, unless many show otherwise."""
    if found is None:
        return [rules.view_unchecked()] if fit.webs else []
    rule = rules.no_braiding
    if found.braid or not (fit.webs or found.count >= rule.many):
        return []
    if found.count > rule.most * fit.points:
        return [rule("steady", **found.values)]
    if fit.webs and 2 * fit.segment.kernel.series.exits > fit.counts["deaths"]:
        return [rule("view", larger=larger_view(fit.webs), **found.values)]
    return [rule(**found.values)]
