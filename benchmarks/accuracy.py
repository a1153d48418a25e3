"""Prints the tables of docs/trust.md.

python -m benchmarks.accuracy {turnover,interval}
"""

from __future__ import annotations

import argparse
import warnings
from dataclasses import dataclass

import numpy as np

import etec
from benchmarks.workloads import PERIOD
from etec import flows

LIVES = (None, 10, 3, 1, 0.3)  # in periods


@dataclass(frozen=True)
class DifferentialRotation(flows.Flow):
    """The unit disc, turning at rate * (1 - r^2). Its entropy is 0."""

    rate: float

    def advect(self, points: np.ndarray, start: float, end: float) -> np.ndarray:
        z = points @ (1, 1j)
        z *= np.exp(1j * self.rate * (end - start) * (1 - abs(z) ** 2))
        return np.stack([z.real, z.imag], axis=1)


def turnover(seeds: int = 3) -> None:
    print("| Flow | Points | Complete | Life 10 | 3 | 1 | 0.3 |\n" + "|---" * 7 + "|")
    for name, flow, period, sizes in (
        ("cavity, period 0.96", flows.Cavity(0.96), 0.96, (200, 2000)),
        ("cavity, period 0.80", flows.Cavity(0.80), 0.80, (200, 2000)),
        ("rigid rotation", flows.RigidRotation(6), PERIOD, (2000,)),
        ("rotation at 2(1 − r²)", DifferentialRotation(2), PERIOD, (200, 2000)),
        ("rotation at 6(1 − r²)", DifferentialRotation(6), PERIOD, (200, 2000)),
    ):
        for points in sizes:
            cells = []
            for life in LIVES:
                ensembles = (
                    flow.trajectories(points, 30 * period, seed=s, lifetime=life and life * period)
                    for s in range(seeds)
                )
                results = [etec.run(data, measure="length") for data in ensembles]
                rate = period * np.mean([result.entropy for result in results])
                cells.append("lost" if any(r.stopped for r in results) else f"{rate:.3f}")
            print(f"| {name} | {points} | {' | '.join(cells)} |", flush=True)


def interval(seeds: range = range(1000, 1100)) -> None:
    print("| Points | Period | Duration | `fit_interval` held | `interval` held | Width |")
    print("|---" * 6 + "|")
    for points, period in ((30, 0.85), (100, 0.85), (300, 1.05)):
        for duration, fit in ((20, None), (30, (5, 30))):
            flow = flows.Cavity(period)
            reports = [
                etec.check(flow.trajectories(points, duration, seed=s), fit=fit) for s in seeds
            ]
            estimates = np.array([report.entropy for report in reports])
            mean, ideal = estimates.mean(), 2 * 1.96 * estimates.std(ddof=1)
            fitted = sum(
                r.result.fit_interval[0] <= mean <= r.result.fit_interval[1] for r in reports
            )
            held = sum(r.interval[0] <= mean <= r.interval[1] for r in reports)
            width = np.mean([r.interval[1] - r.interval[0] for r in reports]) / ideal
            print(
                f"| {points} | {period} | {duration} | {fitted} | {held} | {width:.1f}× |",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("turnover", "interval"))
    warnings.simplefilter("ignore", etec.EtecWarning)
    {"turnover": turnover, "interval": interval}[parser.parse_args().table]()
