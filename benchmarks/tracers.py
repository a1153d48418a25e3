"""Prints the table of docs/tracers.md.

python -m benchmarks.tracers
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import etec
from benchmarks import faults
from benchmarks.workloads import DifferentialRotation, gridded_gyre
from etec import flows

SEEDS = range(300, 303)
CAVITY, ROTATION = flows.Cavity(), DifferentialRotation(6)

Maker = Callable[[int], etec.Trajectories]


def tracks(flow: flows.Flow, points: int, life: int | None, seed: int) -> etec.Trajectories:
    return flow.trajectories(points, 15, seed=seed, lifetime=life and life / 100)


def badly_tracked(points: int, life: int, seed: int) -> etec.Trajectories:
    data = tracks(CAVITY, points, life, seed)
    return faults.badly_tracked(data, np.random.default_rng(seed), near=seed % 2 == 0)


def spoiled(fault: Callable[..., np.ndarray], size: float, seed: int) -> etec.Trajectories:
    data = tracks(CAVITY, 1000, None, seed)
    return etec.Trajectories(fault(data.positions, np.random.default_rng(seed), size), data.times)


def in_view(seed: int) -> etec.Trajectories:
    data = tracks(CAVITY, 2000, None, seed)
    return etec.Trajectories(
        np.where(data.positions[..., :1] < 3, data.positions, np.nan), data.times
    )


def walkers(seed: int) -> etec.Trajectories:
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.003, (1501, 1000, 2))
    return etec.Trajectories(rng.random((1000, 2)) + steps.cumsum(axis=0), np.arange(1501) / 100)


def cell(results: list[etec.Result]) -> str:
    if any(result.stopped for result in results):
        return "lost"
    doubted = sum(not result.reliable for result in results)
    return f"{np.mean([result.entropy for result in results]):.3f}" + "†" * bool(doubted)


def main() -> None:
    cavity, rotation = (partial(tracks, flow, 1000, None) for flow in (CAVITY, ROTATION))
    rows: list[tuple[str, Maker, Maker]] = [
        ("cavity, 2000 tracks that last 5 frames", partial(tracks, CAVITY, 2000, 5), cavity),
        (
            "… with noise of 0.01 spacing, 0.1% of links wrong",
            partial(badly_tracked, 2000, 5),
            cavity,
        ),
        ("cavity, 300 tracks that last 30 frames", partial(tracks, CAVITY, 300, 30), cavity),
        ("… with that noise and those links", partial(badly_tracked, 300, 30), cavity),
        (
            "cavity, complete, 1 position in 10,000 stray",
            partial(spoiled, faults.spikes, 1e-4),
            cavity,
        ),
        ("cavity, complete, noise of 0.1 spacing", partial(spoiled, faults.noise, 0.1), cavity),
        ("cavity, only its left half in view", in_view, cavity),
        *(
            (
                f"rotation at 6(1 − r²), 2000 that last {life}",
                partial(tracks, ROTATION, 2000, life),
                rotation,
            )
            for life in (5, 30, 300, 1000)
        ),
        ("random walkers", walkers, walkers),
    ]
    print("| Data | Complete, sound tracks | As given | Cleaned | Tracers |\n" + "|---" * 5 + "|")
    for name, make, truth in rows:
        given = [make(seed) for seed in SEEDS]
        columns = (
            [etec.run(truth(seed)) for seed in SEEDS],
            [etec.run(data) for data in given],
            [etec.run(etec.clean(data)) for data in given],
            [etec.run(data, tracers=1000) for data in given],
        )
        print(f"| {name} | {' | '.join(map(cell, columns))} |", flush=True)
    gyre, field = flows.DoubleGyre(0.25), flows.Field(**gridded_gyre())
    exact = [etec.run(gyre.trajectories(1000, 150, 0.125, seed)) for seed in SEEDS]
    carried = [etec.run(field.trajectories(1000, seed=seed)) for seed in SEEDS]
    print(f"| double gyre, ε = 0.25, on 81 × 41 nodes | {cell(exact)} | | | {cell(carried)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    main()
