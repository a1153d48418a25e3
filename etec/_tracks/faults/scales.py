"""The sizes against which errors are judged."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._tracks.faults.findings import Sightings

MEDIAN_OF_NORMAL = 0.6745


@dataclass(frozen=True)
class Scales:
    nearest: float  # the median distance to the nearest neighbour
    least_jump: float
    noise: float  # the standard deviation along one axis; 0 if all the motion is smooth
    harmless_noise: float
    extent: Array
    may_be_motion: bool  # what looks like noise may be motion too quick for the frames

    @classmethod
    def of(cls, found: Sightings) -> Scales:
        close, nearest = found.quantile("nearest", 0.1), found.quantile("nearest")
        usual, large = found.quantile("change"), found.quantile("change", 0.9)
        # Errors in a few percent of the steps reach the 90th percentile, but not the median.
        change = min(rules.jumps.changes * large, rules.jumps.usual * usual or math.inf)
        # Where nearly all is exactly at rest, as among rods, only the spacing is left to go by.
        least_jump = float(np.fmax(change, rules.jumps.nearest * nearest if large else nearest))
        noise, own = _noise(found), _as_noise(found, "own fifth", 5) * math.sqrt(2)
        return cls(
            nearest,
            least_jump,
            noise,
            max(rules.noise.nearest * nearest, rules.noise.closest * close),
            np.array([found.quantile(side) for side in ("width", "height")]),
            own > rules.erratic.shared * noise or noise > rules.erratic.nearest * nearest,
        )

    @property
    def noise_braids(self) -> bool:
        return self.noise > self.harmless_noise


def _as_noise(found: Sightings, measure: str, order: int) -> float:
    """White noise has C(2n, n) times its variance in an nth difference, and a gap has two ends."""
    median = found.quantile(measure)
    return median / MEDIAN_OF_NORMAL / math.sqrt(2 * math.comb(2 * order, order))


def _noise(found: Sightings) -> float:
    third, fourth, fifth = map(partial(_as_noise, found), ("third", "fourth", "fifth"), (3, 4, 5))
    if math.isnan(third) or fifth < rules.noise.white * fourth:
        return 0.0
    return min(value for value in (third, fourth, fifth) if not math.isnan(value))
