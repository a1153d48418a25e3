"""The ensembles and the clock that the benchmarks share."""

from __future__ import annotations

import os
import platform
import statistics
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import etec
from etec import flows

PERIOD = 0.96


@dataclass(frozen=True)
class DifferentialRotation(flows.Flow):
    """The unit disc, turning at rate * (1 - r^2). Its entropy is 0."""

    rate: float

    def advect(self, points: np.ndarray, start: float, end: float) -> np.ndarray:
        z = points @ (1, 1j)
        z *= np.exp(1j * self.rate * (end - start) * (1 - abs(z) ** 2))
        return np.stack([z.real, z.imag], axis=1)


def cavity(points: int, duration: float = 10, lifetime: float | None = None) -> etec.Trajectories:
    return flows.Cavity(PERIOD).trajectories(points, duration, seed=0, lifetime=lifetime)


def sine_flow(points: int, duration: float = 10) -> etec.Trajectories:
    """Wrapped, as a simulation would write it."""
    data = flows.SineFlow().trajectories(points, duration, seed=0)
    return etec.Trajectories(data.positions % 1, data.times, box=data.box)


def waves(seed: int = 0, frequency: float = 4) -> etec.Trajectories:
    return flows.RandomWaves(seed, frequency=frequency).trajectories(3600, 20, 0.02, seed)


def window_on(torus: etec.Trajectories, side: float, drift: float = 0) -> etec.Trajectories:
    """A square of it, through which the flow also drifts."""
    if drift:
        moved = torus.positions + np.outer(torus.times, (drift, 0))[:, None]
        torus = etec.Trajectories(moved, torus.times, box=torus.box, wrapped=False)
    return torus.select(region=((0, side), (0, side)))


def lattice_start(points: int, duration: float = 10) -> etec.Trajectories:
    rows = round((points / 3) ** 0.5)
    x, y = np.meshgrid(np.linspace(0.1, 5.9, 3 * rows), np.linspace(-0.9, 0.9, rows))
    return flows.Cavity(PERIOD).trajectories(np.column_stack([x.ravel(), y.ravel()]), duration)


def in_pixels(data: etec.Trajectories, width: int) -> etec.Trajectories:
    """The cavity as a camera of this many pixels across would give it."""
    return etec.Trajectories(np.round(data.positions * width / 6), data.times)


def step_through(data: etec.Trajectories, measure: str | None = None) -> etec.Tracker:
    tracker = etec.Tracker(data.positions[0], measure=measure)
    for frame, now in zip(data.positions[1:], data.times[1:].tolist(), strict=True):
        tracker.step(frame, now)
    return tracker


def seconds(work: Callable[[], object]) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", etec.EtecWarning)
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


def on_one_core(
    work: Callable[..., object], *arguments: object, **options: object
) -> Callable[[], None]:
    def alone() -> None:
        with mock.patch.dict(os.environ, ETEC_THREADS="1"):
            work(*arguments, **options)

    return alone


def a_run(data: etec.Trajectories) -> Callable[[], None]:
    """The unit of docs/performance.md."""
    return on_one_core(etec.run, data)


def median_seconds(jobs: Iterable[Callable[[], object]], rounds: int) -> list[float]:
    """Runs the jobs in turn, so that a change in the machine's load falls on all alike."""
    jobs = list(jobs)
    timings = [[seconds(job) for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*timings, strict=True)]


def report(jobs: dict[str, Callable[[], object]], rounds: int) -> None:
    times = median_seconds(jobs.values(), rounds)
    for name, seconds in zip(jobs, times, strict=True):
        print(f"  {name}: {1e3 * seconds:.1f} ms, {seconds / times[0]:.3f}x")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, Python {platform.python_version()}"


def gyre_velocity(
    x: np.ndarray, y: np.ndarray, t: np.ndarray, epsilon: float = 0.25
) -> tuple[np.ndarray, np.ndarray]:
    a = epsilon * np.sin(np.pi * t / 5)
    f, up = np.pi * (a * x + 1 - 2 * a) * x, np.pi * y
    u = -0.1 * np.pi * np.sin(f) * np.cos(up)
    return u, 0.1 * np.pi * np.cos(f) * np.sin(up) * (2 * a * x + 1 - 2 * a)


def gridded_gyre(duration: float = 150, epsilon: float = 0.25) -> dict[str, np.ndarray]:
    """The double gyre on 81 × 41 nodes, every 0.25: the arguments of a `Field`."""
    t, y, x = np.arange(0, duration + 0.1, 0.25), np.linspace(0, 1, 41), np.linspace(0, 2, 81)
    u, v = gyre_velocity(x, y[:, None], t[:, None, None], epsilon)
    return {"u": u, "v": v, "x": x, "y": y, "t": t}


def uneven_triangles(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """About so many that fill the gyre: nodes at random, four times as dense on the left."""
    from scipy.spatial import Delaunay

    rng, side = np.random.default_rng(seed), round(np.sqrt(count / 4))
    along, up = np.linspace(0, 1, 2 * side + 1), np.linspace(0, 1, side + 1)[1:-1]
    walls = [np.stack([along, 0 * along + y], 1) for y in (0, 1)]
    walls += [np.stack([0 * up + x, up], 1) for x in (0, 1)]
    margin = np.array([1 / 4, 1 / 2]) / side
    x, y = np.vstack([*walls, rng.uniform(margin, 1 - margin, (count // 2 - 3 * side, 2))]).T
    nodes = np.stack([2 * (0.4 * x + 0.6 * x * x), y], axis=1)
    return nodes, Delaunay(nodes).simplices


def gyre_on_triangles(
    location: str, duration: float = 150, count: int = 6000, seed: int = 0
) -> Any:
    """A UGRID Dataset, with the velocity on each "node" or "face"."""
    import xarray as xr

    (nodes, triangles), t = uneven_triangles(count, seed), np.arange(0, duration + 0.1, 0.25)
    at = nodes if location == "node" else nodes[triangles].mean(axis=1)
    u, v = ((("time", location), c) for c in gyre_velocity(*at.T, t[:, None]))
    mesh = {
        "cf_role": "mesh_topology",
        "node_coordinates": "x y",
        "face_node_connectivity": "cells",
    }
    variables = {"mesh": ((), 0, mesh), "cells": (("face", "corner"), triangles), "u": u, "v": v}
    return xr.Dataset(
        variables, {"time": t, "x": ("node", nodes[:, 0]), "y": ("node", nodes[:, 1])}
    )


@dataclass(frozen=True)
class Islands:
    """A flow whose coherent sets are known: one round each centre, and `more` besides."""

    flow: flows.Flow
    duration: float
    dt: float
    centres: tuple[tuple[float, float], ...]
    more: int = 0

    def tracks(self, count: int, seed: int) -> etec.Trajectories:
        """The first are at the centres."""
        starts = self.flow.sample(count, np.random.default_rng(seed))
        starts[: len(self.centres)] = self.centres
        return self.flow.trajectories(starts, self.duration, self.dt)

    def are_separate(self, labels: np.ndarray) -> bool:
        found = labels[: len(self.centres)]
        return found.min() >= 0 and len(set(found)) == len(found)

    def are_exact(self, labels: np.ndarray) -> bool:
        return self.are_separate(labels) and labels.max() + 1 == len(self.centres) + self.more


ISLANDS = {
    "cavity": Islands(flows.Cavity(PERIOD), 20, 0.01, flows.Cavity.ISLANDS),
    "double gyre": Islands(
        flows.DoubleGyre(0.1), 120, 0.1, ((0.5, 0.6), (1.5, 0.4), (0.33, 0.12), (1.67, 0.88))
    ),
    "Bickley jet": Islands(
        flows.BickleyJet(),
        40,
        0.04,
        ((3.4, 1.3), (10, 1.3), (16.7, 1.3), (0, -1.3), (6.7, -1.3), (13.3, -1.3)),
        more=1,
    ),
}


def span(values: list[float], form: str = ".2f") -> str:
    ends = (format(value, form) for value in (min(values), max(values)))
    low, high = (text.replace("-0.00", "0.00").replace("-", "−") for text in ends)
    return low if low == high else f"{low} to {high}"
