"""How a flow moves tracers, and how it deforms the neighbourhood of each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding
from etec._maps.spectrum.tangents import maps_of
from etec._tracks.plane import Plane
from etec.flows._advecting import AdvectingFlow
from etec.flows._deformation import Advector, inverse_of
from etec.flows._volume import Volume

NUDGE = 1e-8  # of the domain, from a tracer to the points beside it
STRAIN, PROBES, MOST_STEPS = 0.3, 100, 10**6  # for the steps of a model flow
FRAMES_AT_ONCE, FEWEST_STEPS = 4, 64


@dataclass
class Swarm:
    """NaN marks a place that has no tracer."""

    places: Array
    tracks: Array  # on which they ride, or -1
    paces: Array  # their last velocities


class Motion:
    """With three versions, the second is from coarser data, and the third errs the other way."""

    times: Array
    plane: Plane
    time_unit: str | None
    dims = width = 2  # arrows of a tracer, and coordinates
    versions = 1
    coarsening = 1.0  # of the second version's spacing
    most: float = math.inf  # tracers
    ids: Array | None = None  # of the tracks

    def seeded(self, step: int, count: int, taken: Array, rng: Any) -> tuple[Array, Array | int]:
        """Up to so many places, and their tracks."""
        raise NotImplementedError

    def moved(self, step: int, swarm: Swarm) -> tuple[Array, Array]:
        """The ends of the step, and each version's maps. NaN for a tracer that leaves."""
        raise NotImplementedError

    def shown(self, places: Array) -> Array:
        raise NotImplementedError

    def findings(self) -> list[Finding]:
        raise NotImplementedError


def by_midpoints(
    starts: Array, guesses: Array, moves: Array, slopes: Array, coarse: Array
) -> tuple[Array, Array]:
    """From the moves and their slopes at guesses of the midpoints, with one step of Newton's."""
    maps = np.stack([maps_of(each) for each in (slopes, coarse, 2 * slopes - coarse)])
    misses = starts + moves / 2 - guesses
    return 2 * guesses - starts + misses + np.einsum("nij,nj->ni", maps[0], misses), maps


class InFlow(Motion):
    def __init__(self, advector: Advector) -> None:
        self._advector, self.time_unit = advector, advector.time_unit
        self.plane, self.times = advector.plane, advector.times

    def seeded(self, step: int, count: int, taken: Array, rng: Any) -> tuple[Array, Array | int]:
        return self._advector.scattered(count, float(self.times[step]), rng), -1

    def shown(self, places: Array) -> Array:
        return self._advector.shown(places)

    def findings(self) -> list[Finding]:
        return self._advector.findings()


class InVolume(InFlow):
    dims = width = versions = 3
    coarsening = 2

    def moved(self, step: int, swarm: Swarm) -> tuple[Array, Array]:
        (start, end), at = self.times[step : step + 2], cast(Volume, self._advector.flow).velocities
        duration, time = end - start, (start + end) / 2
        guesses = swarm.places + at(swarm.places, time)[0] * duration / 2
        found = *at(guesses, time), at(guesses, time, is_coarse=True)[1]
        return by_midpoints(swarm.places, guesses, *(duration * each for each in found))


class Nudged(InFlow):
    """Any flow that can advect points, by points that start beside each tracer."""

    def __init__(self, advector: Advector) -> None:
        super().__init__(advector)
        probes = advector.scattered(PROBES, float(self.times[0]), np.random.default_rng(0))
        self._flow, self.dims, self.width = advector.flow, probes.shape[1], probes.shape[1]
        size = np.maximum(np.ptp(probes, axis=0), np.abs(probes).max(axis=0)) if len(probes) else 0
        self._nudge = NUDGE * np.where(size, size, np.ones(self.width))
        if isinstance(self._flow, AdvectingFlow):
            stride = int(np.clip(len(self.times) // FEWEST_STEPS, 1, FRAMES_AT_ONCE))
            self.times = np.append(self.times[:-1:stride], self.times[-1])
            return
        while len(self.times) < MOST_STEPS and self._strain(probes) > STRAIN:
            self.times = np.linspace(self.times[0], self.times[-1], 2 * len(self.times) - 1)

    def _strain(self, probes: Array) -> float:
        maps = self.moved(0, Swarm(probes, probes, probes))[1][0]
        return float(np.median(np.log(np.linalg.norm(np.nan_to_num(maps), 2, axis=(1, 2)))))

    def moved(self, step: int, swarm: Swarm) -> tuple[Array, Array]:
        rows, width = np.flatnonzero(~np.isnan(swarm.places[:, 0])), self.width
        starts, metric = swarm.places[rows], self._advector.metric
        groups = starts[:, None] + np.vstack([0 * self._nudge, np.diag(self._nudge)])
        groups = self._advector.moved(groups.reshape(-1, width), *self.times[step:][:2].tolist())
        groups = groups.reshape(-1, width + 1, width)
        own = (groups[:, 1:] - groups[:, :1]).transpose(0, 2, 1) / self._nudge
        if self.plane.lonlat or isinstance(self._flow, AdvectingFlow):
            inverse = inverse_of(metric(starts, 10 * self._nudge))
            own = metric(groups[:, 0], 10 * self._nudge) @ own @ inverse
        ends = np.full_like(swarm.places, np.nan)
        maps = np.full((1, len(ends), width, width), np.nan)
        ends[rows], maps[0, rows] = groups[:, 0], own
        return ends, maps
