"""How the rate rises with the number of tracks, and where to. docs/trust.md gives the method."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from etec import flows
from etec._band.reruns import Pending, Rerun, Reruns
from etec._base.arrays import Array
from etec._base.findings import as_fields, rules
from etec._kernel.boxes.box import fewest_points
from etec._results.result import INDIVIDUALS, Result
from etec._tracks.tracks import Tracks
from etec.flows._advecting import thinned
from etec.flows._prepare import Prepared
from etec.flows._tracers import QUARTER, Tracers

STEEPEST = 0.5  # past this change, the law of the square root has yet to set in
ALLOWANCE = 0.7  # of the step from the bound to the estimate
LEAST_SHARE = 0.01  # of the rate, for a quarter that gives none
CHEAP = 5 * 10**6  # positions


@dataclass(frozen=True)
class Convergence:
    entropy: float
    quarters: Array  # the entropy of each; none if the tracks are too few

    @classmethod
    def of(cls, entropy: float, runs: list[Pending]) -> Convergence:
        return cls(entropy, np.array([pending.result() for pending in runs]))

    @property
    def share(self) -> float:
        """Of the entropy with fewer tracks."""
        if not (len(self.quarters) and np.isfinite(self.quarters).all() and self.entropy > 0):
            return math.nan
        return self.entropy / max(float(self.quarters.mean()), LEAST_SHARE * self.entropy) - 1

    def extrapolated(self, margin: float) -> tuple[float, tuple[float, float]]:
        """With its interval, given the half-width of the entropy's own. A quarter of the tracks
        scatters by about that much."""
        if not self.share <= STEEPEST:
            return math.nan, (math.nan, math.nan)
        step = max(self.entropy - float(self.quarters.mean()), 0)
        scatter = float(self.quarters.std(ddof=1)) if self.quarters[1:].size else margin
        width, estimate = math.hypot(2 * margin, scatter, ALLOWANCE * step), self.entropy + step
        return estimate, (max(estimate - width, self.entropy - margin), estimate + width)

    def added_to(self, result: Result, prepared: Prepared) -> Result:
        change, found = self.share, list(result.findings)
        tracers = prepared.moving.shape[1] if isinstance(prepared.moving, Tracers) else 0
        if math.isnan(change) and (tracers or not result.reliable):
            return result
        if change > rules.still_rising.change:
            points = "tracers" if tracers else "tracks"
            advice = "tracers" if tracers else "own" * (result.motion == INDIVIDUALS)
            share = 1 / (1 + change) if self.quarters.mean() > LEAST_SHARE * self.entropy else 0
            values = {"points": points, "share": share, "more": 4 * tracers or None}
            found.append(rules.still_rising(advice, change=change, **values))
        return replace(result, _rise=change, _tracers=tracers, **as_fields(found))


def used_by(result: Result, data: Tracks) -> Tracks:
    return data.subset(data.between(result.times[0], result.times[-1]))


def start_quarters(result: Result, prepared: Prepared, reruns: Reruns, seed: int) -> list[Pending]:
    """Of the web: on four disjoint quarters of the tracks, or on a quarter as many tracers."""
    tracers, fewest = prepared.moving, 4 * (fewest_points(prepared.data.box) + 1)
    if isinstance(tracers, Tracers) and tracers.was_scattered and tracers.shape[1] >= fewest:
        return [reruns.start(thinned, tracers, QUARTER)]
    if len((data := used_by(result, prepared.held())).ids) < fewest:
        return []
    quarters = np.array_split(np.random.default_rng(seed).permutation(len(data.ids)), 4)
    return [reruns.start(data.subset, slice(None), np.sort(tracks)) for tracks in quarters]


def is_worth_testing(result: Result, prepared: Prepared, rerun: Rerun) -> bool:
    """Whether it is worth knowing, and cheap beside the run."""
    if not result.reliable or rerun.options.loops:
        return False
    if isinstance(tracers := prepared.moving, Tracers):
        return tracers.was_scattered and isinstance(prepared.flow, flows.Field)
    return not prepared.data.provenance.virtual and prepared.data.frames.rows <= CHEAP
