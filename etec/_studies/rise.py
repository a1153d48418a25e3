"""How the rate rises with the number of tracks, and where to. docs/trust.md gives the method."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import fewest_points
from etec._results.fit import Window
from etec._results.result import Result, rise_from
from etec._studies.reruns import Pending, Reruns
from etec._tracks.tracks import Tracks

STEEPEST = 0.5  # past this rise, the law of the square root has yet to set in
DOUBT = 0.7  # of the step from the bound to the estimate
CHEAP = 5 * 10**6  # positions


@dataclass(frozen=True)
class Rise:
    entropy: float
    quarters: Array  # the entropy of each; none if the tracks are too few

    @classmethod
    def of(cls, entropy: float, runs: list[Pending]) -> Rise:
        return cls(entropy, np.array([pending.result() for pending in runs]))

    @property
    def share(self) -> float | None:
        if not (len(self.quarters) and np.isfinite(self.quarters).all() and self.entropy > 0):
            return None
        return rise_from(float(self.quarters.mean()), self.entropy)

    def extrapolated(self, margin: float) -> tuple[float, tuple[float, float]]:
        """With its interval, given the half-width of the entropy's own."""
        if self.share is None or self.share > STEEPEST:
            return math.nan, (math.nan, math.nan)
        step = max(self.entropy - float(self.quarters.mean()), 0)
        width = math.hypot(2 * margin, float(self.quarters.std(ddof=1)), DOUBT * step)
        estimate = self.entropy + step
        return estimate, (max(estimate - width, self.entropy - margin), estimate + width)


def start_quarters(data: Tracks, reruns: Reruns, rng: np.random.Generator) -> list[Pending]:
    """Of the web, on four disjoint quarters of the tracks."""
    if len(data.ids) < 4 * (fewest_points(data.box) + 1):
        return []
    quarters = np.array_split(rng.permutation(len(data.ids)), 4)
    return [reruns.start(partial(_entropy_of, data, np.sort(k), reruns)) for k in quarters]


def _entropy_of(data: Tracks, tracks: Array, reruns: Reruns) -> float:
    return reruns.entropy(data.subset(tracks=tracks))


def with_rise(result: Result, data: Tracks, fit: Window | None) -> Result:
    """Adds the rise to a result from the web, if it is worth knowing and costs little."""
    if not result.reliable or data.provenance.virtual or data.frames.rows > CHEAP:
        return result
    data = data.subset(data.between(result.times[0], result.times[-1]))
    with Reruns(result, fit) as reruns:
        rise = Rise.of(result.entropy, start_quarters(data, reruns, np.random.default_rng(0)))
    return replace(result, _rise=math.nan if rise.share is None else rise.share)
