"""Prints the tables of docs/trust.md.

python -m benchmarks.accuracy {turnover,interval,errors,extrapolation}
"""

from __future__ import annotations

import argparse
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import partial

import numpy as np

import etec
from benchmarks import faults
from benchmarks.workloads import PERIOD, DifferentialRotation, span
from etec import flows

LIVES = (None, 10, 3, 1, 0.3)  # in periods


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


FAULTS = {
    "none": lambda positions, rng: positions,
    "1 position in 100,000 lands anywhere": partial(faults.spikes, share=1e-5),
    "1 in 10,000": partial(faults.spikes, share=1e-4),
    "1 in 1000": partial(faults.spikes, share=1e-3),
    "1 in 1000 is written as (0, 0)": partial(faults.fill_values, share=1e-3),
    "far ids swap, 1e-4 per point-step": partial(faults.swaps, share=1e-4),
    "neighbours' ids swap, 1e-3": partial(faults.swaps, share=1e-3, near=True),
    "whole pixels, 2000 across": partial(faults.pixels, across=2000),
    "noise of 0.01 spacing": partial(faults.noise, spacings=0.01),
    "noise of 0.1 spacing": partial(faults.noise, spacings=0.1),
    "noise of 0.3 spacing": partial(faults.noise, spacings=0.3),
    "noise of 0.5 spacing": partial(faults.noise, spacings=0.5),
    "noise of 1 spacing": partial(faults.noise, spacings=1),
    "noise of 0.15 spacing that drifts over 10 frames": partial(faults.drift, spacings=0.15),
    "one particle detected twice": partial(faults.duplicates, copies=2),
    "one particle detected three times": faults.duplicates,
    "spikes, far swaps, noise of 0.1 and duplicates": faults.mixture,
    "wrapped in x": faults.wrapped,
}


def errors(seeds: range = range(200, 205)) -> None:
    def row(name: str, cases: Iterable[tuple[etec.Trajectories, float]]) -> None:
        before, after = [], []
        for data, unit in cases:
            for results, tracks in ((before, data), (after, etec.clean(data))):
                result = etec.run(tracks)
                serious = (each.code for each in result.findings if each.severity == "unreliable")
                results.append((result.entropy / unit, next(serious, "none")))
        cells = []
        for results in (before, after):
            values, causes = zip(*results, strict=True)
            counted = (f"{cause} ({n})" for cause, n in Counter(causes).most_common())
            cells += [f"{min(values):.3f} to {max(values):.3f}", "; ".join(counted)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    print("| Fault | Reads | Finding | After `clean` | Finding left |\n" + "|---" * 5 + "|")
    flowing = [
        (flows.Cavity(period).trajectories(700 + 75 * k, 20, seed=seed), seed)
        for period in (0.96, 0.8)
        for k, seed in enumerate(seeds)
    ]
    truths = [etec.run(data).entropy for data, _ in flowing]
    rng, times = np.random.default_rng, flowing[0][0].times
    for name, spoil in FAULTS.items():
        spoiled = (etec.Trajectories(spoil(data.positions, rng(s)), times) for data, s in flowing)
        row(name, zip(spoiled, truths, strict=True))
    resting = (faults.at_rest(rng(seed), 2000, len(times), 0.1) for seed in seeds)
    row("2000 points at rest, noise of 0.1", ((etec.Trajectories(p, times), 1) for p in resting))
    turning = (faults.turning_body(rng(seed), 700, times) for seed in seeds)
    row("a rigid body that turns in 3D", ((etec.read(p, dt=0.01), 1) for p in turning))


def material_line(flow: flows.Flow, start: np.ndarray, times: np.ndarray) -> float:
    """The growth rate of a line that is refined as it goes, over the later half of these times."""
    line, logs = np.linspace(start, np.add(start, (0.05, 0.03)), 50), []
    while len(logs) < len(times) - 1:
        line = flow.advect(line, times[len(logs)], times[len(logs) + 1])
        sides = np.hypot(*np.diff(line, axis=0).T)
        logs.append(np.log(sides.sum()))
        long = np.flatnonzero(sides > 0.004)
        line = np.insert(line, long + 1, (line[long] + line[long + 1]) / 2, axis=0)
    half = len(logs) // 2
    return float(np.polyfit(times[1:][half:], logs[half:], 1)[0])


def extrapolation(seeds: range = range(400, 405)) -> None:
    print("| Flow | True | Tracks | Bound / true | Rise | Extrapolated / true | Interval held |")
    print("|---" * 7 + "|")
    slow = flows.SineFlow(1.6)
    by_line = material_line(slow, np.array([0.3, 0.2]), np.arange(0, 5 * 1.6 + 0.01, 0.02))
    for name, flow, truth, sizes, duration, dt in (
        ("sine flow", flows.SineFlow(), 1.483, (30, 100, 300, 1000), 20, 0.01),
        ("cavity, period 0.80", flows.Cavity(0.8), 0.919 / 0.8, (100, 1000), 20, 0.01),
        ("cavity, period 1.05", flows.Cavity(1.05), 1.038 / 1.05, (100, 1000), 20, 0.01),
        ("sine flow, period 1.6", slow, by_line, (300, 1000), 32, 0.01),
        ("double gyre, ε = 0.25", flows.DoubleGyre(0.25), None, (100, 300), 200, 0.125),
    ):
        truth = truth or material_line(flow, np.array([1.0, 0.5]), np.arange(0, 80.1, 0.25))
        for size in sizes:
            reports = [etec.check(flow.trajectories(size, duration, dt, seed)) for seed in seeds]
            known = [report for report in reports if not np.isnan(report.extrapolated)]
            rise = np.median([report.result.to_dict()["rise"] for report in reports])
            bound = span([report.entropy / truth for report in reports])
            limit = span([report.extrapolated / truth for report in known]) if known else "NaN"
            intervals = [report.extrapolated_interval for report in known]
            held = f"{sum(low <= truth <= high for low, high in intervals)} of {len(known)}"
            cells = [name, f"{truth:.3f}", size, bound, f"{rise:.0%}", limit, held if known else ""]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (turnover, errors, extrapolation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    warnings.simplefilter("ignore", etec.EtecWarning)
    tables[parser.parse_args().table]()
