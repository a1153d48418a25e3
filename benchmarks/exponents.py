"""Flows in three dimensions whose gradients are known, to hold `etec.lyapunov` against.

python -m benchmarks.exponents [accuracy | calm | verdicts]
"""

from __future__ import annotations

import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import etec
from etec._base.arrays import Array
from etec.flows._flow import integrated

CALM = ("integrable ABC", "rigid rotation", "shear", "random walkers")


@dataclass(frozen=True)
class Waves:
    """A sum of plane waves, each `strength * cos(k·x + phase(t))` square to its k."""

    vectors: Array
    strengths: Callable[[float], Array]
    phases: Callable[[float], Array]
    side: float = math.tau  # of the cube, which has walls unless this is 2π

    @property
    def box(self) -> tuple[float, ...] | None:
        return (math.tau,) * 3 if self.side == math.tau else None

    def velocities(self, xyz: Array, time: float) -> Array:
        return np.cos(xyz @ self.vectors.T + self.phases(time)) @ self.strengths(time)

    def tracks(self, count: int, times: Array, seed: int) -> Array:
        frames = [np.random.default_rng(seed).uniform(0, self.side, (count, 3))]
        for start, end in pairwise(times):
            frames.append(integrated(self.velocities, frames[-1], start, end, 0.125))
        return np.array(frames)

    def exponent(self, duration: float, count: int = 4000) -> float:
        """The largest, from exact gradients, over the last three quarters of the time."""

        def slope(state: Array, time: float) -> Array:
            xyz, arrows = state
            sines = np.sin(xyz @ self.vectors.T + self.phases(time))
            turning = -(sines * (arrows @ self.vectors.T)) @ self.strengths(time)
            return np.stack([self.velocities(xyz, time), turning])

        rng, logs = np.random.default_rng(99), []
        state = np.stack([rng.uniform(0, self.side, (count, 3)), rng.normal(size=(count, 3))])
        for start, end in ((0, duration / 4), (duration / 4, duration)):
            state = integrated(slope, state, start, end, 0.125)
            logs.append(np.log(np.linalg.norm(state[1], axis=1)).mean())
        return float((logs[1] - logs[0]) / (0.75 * duration))


def abc(c: float = 1, shaking: float = 1) -> Waves:
    axes, sizes = np.eye(3), np.array([2**0.5, c, 3**0.5] * 2)[:, None]
    strengths = sizes * axes[[1, 2, 0, 2, 0, 1]]
    lags = np.repeat([-math.pi / 2, 0], 3)
    return Waves(
        np.vstack([axes] * 2), lambda t: strengths, lambda t: lags + shaking * np.sin(1.5 * t)
    )


def walled() -> Waves:
    """Rolls about each axis in a cube of side π, whose strengths swing out of step."""
    vectors, strengths, rolls = [], [], []
    for axis in range(3):
        first, second = np.eye(3)[[(axis + 1) % 3, (axis + 2) % 3]]
        for m, n in ((1, 1), (2, 1)):
            vectors += [m * first + n * second, m * first - n * second]
            strengths += [(n * first - m * second) / m, (n * first + m * second) / m]
            rolls += [2.1 * axis + 1.6 * m] * 2
    return Waves(
        np.array(vectors),
        lambda t: 0.4 * np.array(strengths) * np.sin(0.9 * t + np.array(rolls))[:, None],
        lambda t: np.full(12, -math.pi / 2),
        math.pi,
    )


def random_waves(seed: int) -> Waves:
    rng = np.random.default_rng(seed)
    vectors = rng.integers(-1, 2, (24, 3)).astype(float)
    vectors = vectors[vectors.any(axis=1)]
    strengths = np.cross(vectors, rng.normal(size=vectors.shape))
    strengths *= 0.55 / np.linalg.norm(strengths, axis=1)[:, None]
    starts, paces = rng.uniform(0, math.tau, len(vectors)), rng.normal(0, 0.7, len(vectors))
    return Waves(vectors, lambda t: strengths, lambda t: starts + paces * t)


def noisy(tracks: Array, side: float, spacings: float, seed: int = 0) -> Array:
    spread = spacings * side / np.cbrt(tracks.shape[1])
    return tracks + np.random.default_rng(seed).normal(0, spread, tracks.shape)


def cut(tracks: Array, times: Array, frames: int) -> etec.Trajectories:
    """Into tracks of so many frames, which end at different times."""
    import pandas as pd

    frame, track = np.indices(tracks.shape[:2]).reshape(2, -1)
    ids = (frame + track) // frames * tracks.shape[1] + track
    columns = dict(zip("xyz", tracks.reshape(-1, 3).T, strict=True))
    return etec.read(pd.DataFrame({"id": ids, "time": times[frame], **columns}))


def accuracy() -> None:
    times = np.arange(321) / 8
    flows = {"ABC": abc(), "walled": walled()}
    for name, flow in (flows | {f"waves {k}": random_waves(k) for k in (1, 2, 3)}).items():
        exact, tracks = flow.exponent(times[-1]), flow.tracks(4000, times, 0)
        print(f"{name}: {exact:.3f} from exact gradients")
        for case, given in {
            "4000 tracks": (tracks, times),
            "noise of 0.01 spacing": (noisy(tracks, flow.side, 0.01), times),
            "ten frames": (cut(tracks, times, 10),),
            "1000 tracks": (tracks[:, :1000], times),
        }.items():
            found = etec.lyapunov(*given, box=flow.box)
            low, high = found.intervals[0] / exact - 1
            serious = [each.code for each in found.findings if each.severity != "note"]
            print(
                f"  {case}: {found.exponents[0] / exact - 1:+.1%} ({low:+.0%} to {high:+.0%})",
                *serious,
            )


def without_chaos(kind: str, seed: int) -> tuple[Array, Array, Any]:
    """Tracks, times and a box, of a random size, length and noise."""
    rng = np.random.default_rng(seed)
    count, frames = (int(np.exp(rng.uniform(*np.log(ends)))) for ends in ((300, 4000), (100, 800)))
    times, starts = np.arange(frames) / 8, rng.uniform(0, math.tau, (count, 3))
    box: Any = (math.tau,) * 3
    if kind == "integrable ABC":
        tracks = abc(0, 0).tracks(count, times, seed)
    elif kind == "rigid rotation":
        turns = Rotation.from_rotvec(np.outer(times, rng.normal(size=3))).as_matrix()
        tracks, box = starts @ turns, None
    elif kind == "shear":
        tracks = starts + times[:, None, None] * np.outer(starts[:, 2], (*rng.normal(0, 0.5, 2), 0))
        box = math.tau, math.tau, None
    else:
        tracks = starts + rng.normal(0, rng.uniform(0.005, 0.1), (frames, count, 3)).cumsum(axis=0)
    return noisy(tracks, math.tau, rng.choice([0, 0.003, 0.01, 0.03]), seed), times, box


def calm() -> None:
    for kind in CALM:
        cases = (without_chaos(kind, seed) for seed in range(20))
        found = [etec.lyapunov(tracks, times, box=box, tracers=500) for tracks, times, box in cases]
        causes = Counter(
            next((f.code for f in each.findings if f.severity == "unreliable"), "RELIABLE")
            for each in found
        )
        print(f"{kind}: {dict(causes)}", flush=True)


def verdicts(seeds: range = range(200, 260)) -> None:
    errors, covered = {True: list[float](), False: list[float]()}, 0
    for seed in seeds:
        rng, flow = np.random.default_rng(seed), random_waves(seed)
        count, times = int(np.exp(rng.uniform(*np.log((300, 5000))))), np.arange(161) / 8
        tracks = noisy(flow.tracks(count, times, seed), math.tau, rng.choice([0, 0.01, 0.03, 0.1]))
        exact, found = flow.exponent(20, 1500), etec.lyapunov(tracks, times, box=flow.box)
        errors[found.reliable].append(abs(found.exponents[0] / exact - 1))
        covered += found.reliable and found.intervals[0, 0] < exact < found.intervals[0, 1]
    for is_reliable, own in errors.items():
        usual, worst = np.quantile(own or [0], (0.5, 1))
        print(
            f"reliable={is_reliable}: {len(own)}, off by {usual:.1%} usually, {worst:.1%} at worst"
        )
    print(f"the interval held the truth in {covered} of those that were reliable")


if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    for study in (accuracy, calm, verdicts):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
