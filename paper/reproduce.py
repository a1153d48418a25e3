"""Regenerates the results of Roberts, Sindi, Smith and Mitchell (2019) with etec.

    python -m paper.reproduce [--small] [--output FOLDER]

Entropies are per period, as the paper's are. Nothing here is tuned to match.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import etec
from etec import flows, plot
from paper.material_line import entropy_per_period
from tests.braid_reference import DIRECTIONS, Loop, project, swaps

CAVITY = flows.Cavity(0.96)
ISLANDS = np.array(CAVITY.ISLANDS)
BRAID = 0.9624

Rows = Iterator[tuple[str, float | str, float]]  # the quantity, the paper's value, and ours


@dataclass(frozen=True)
class Job:
    output: Path
    small: bool

    def size(self, full: Any, small: Any) -> Any:
        return small if self.small else full

    def save(self, axes: Any, name: str) -> None:
        np.ravel(axes)[0].figure.savefig(self.output / f"{name}.png", dpi=90)


def panels(rows: int, columns: int, size: tuple[float, float]) -> Any:
    return Figure(figsize=size, layout="constrained").subplots(rows, columns)


def rate(data: etec.Trajectories, period: float = 0.96, start: float = 5, **options: Any) -> float:
    return period * etec.run(data, fit=(start, None), **options).entropy


def random_starts(count: int, seed: int = 0) -> np.ndarray:
    return CAVITY.sample(count, np.random.default_rng(seed))


def section(starts: np.ndarray, periods: int) -> np.ndarray:
    return CAVITY.trajectories(starts, periods * CAVITY.period, CAVITY.period).positions


def outside_islands(count: int) -> np.ndarray:
    """A point in an island stays near the period-three orbit, period after period."""
    starts = random_starts(2 * count)
    away = np.linalg.norm(section(starts, 60)[:, :, None] - ISLANDS, axis=3).min(axis=2)
    return starts[away.max(axis=0) > 0.6][:count]


def islands(job: Job) -> Rows:
    axes = panels(2, 2, (12, 5.6))
    for ax, extra in zip(axes[:, 0], (0, 72), strict=True):
        data = CAVITY.trajectories(np.vstack([ISLANDS, random_starts(72)[:extra]]), 15)
        result = etec.run(data, band=[0, 2], fit=(5, 15))
        plot.band(result, ax)
        axes[0, 1].plot(result.times, result.log_weights, label=f"{3 + extra} points")
        yield f"3 island points and {extra} more", BRAID, 0.96 * result.entropy
    axes[0, 1].set(xlabel="time", ylabel="ln(total weight)")
    axes[0, 1].legend()
    periods = job.size(1500, 50)
    axes[1, 1].plot(*section(outside_islands(10), periods).reshape(-1, 2).T, ",", color="C0")
    inside = ISLANDS[0] + np.linspace(0, 0.02, 10)[:, None] * (0, 1)
    axes[1, 1].plot(*section(inside, periods).reshape(-1, 2).T, ",", color="C3")
    axes[1, 1].set(aspect="equal", title="Poincaré section")
    job.save(axes, "1_islands")


def convergence(job: Job) -> Rows:
    axes, starts = panels(1, 2, (11, 3.8)), outside_islands(100)
    ends = np.linspace(7, job.size(30, 10), job.size(24, 3))
    studies = [(axes[0], n, 0) for n in (10, 20, 50, 100)] + [(axes[1], 100, k) for k in range(4)]
    for ax, count, added in studies:
        data = CAVITY.trajectories(np.vstack([starts[:count], ISLANDS[:added]]), ends[-1])
        rates = [rate(data.select(end=end), band=[0, 1]) for end in ends]
        ax.plot(ends, rates, ".-", label=f"{count} points, {added} in islands")
        if ax is axes[0] or added:
            yield f"{count} points outside the islands and {added} inside", BRAID, rates[-1]
    for ax in axes:
        ax.axhline(BRAID, color="0.5", linestyle="--")
        ax.set(xlabel="T, fitted over [5, T]", ylabel="entropy per period")
        ax.legend()
    job.save(axes, "2_convergence")


def periods(job: Job) -> Rows:
    ax, taus = panels(1, 1, (6.5, 4)), job.size([0.8, 0.85, 0.9, 0.96, 1.0, 1.05], [0.8, 0.96])
    line = [entropy_per_period(tau, job.size(7, 3)) for tau in taus]
    ax.plot(taus, line, "k^--", label="material line")
    for count in job.size((100, 1000, 10_000), (100,)):
        duration = job.size(30, 8)
        rates = [rate(flows.Cavity(t).trajectories(count, duration, seed=0), t) for t in taus]
        ax.plot(taus, rates, "o-", label=f"N = {count}")
        for tau, direct, ours in zip(taus, line, rates, strict=True):
            if tau in (0.8, 0.9, 1.05):
                yield (
                    f"τ = {tau:.2f}, N = {count}",
                    f"plotted; our material line {direct:.3f}",
                    ours,
                )
    ax.set(xlabel="period τ", ylabel="entropy per period")
    ax.legend()
    job.save(ax, "3_periods")


def bands(job: Job) -> Rows:
    axes = panels(3, 1, (8, 8))
    for ax, tau in zip(axes, (0.8, 0.96, 1.05), strict=True):
        data = flows.Cavity(tau).trajectories(job.size(1000, 50), 20, seed=0)
        result = etec.run(data, band=[0, 1])
        plot.band(result, ax).set_title(f"τ = {tau:.2f}")
        yield f"share of points on the band, τ = {tau:.2f}", "pictured", result.coverage
    job.save(axes, "4_bands")


def first_bands(job: Job) -> Rows:
    ax, data, rates = panels(1, 1, (6, 4)), CAVITY.trajectories(100, 20, seed=0), []
    for k in range(10):
        result = etec.run(data, band=[2 * k, 2 * k + 1], fit=(5, None))
        ax.plot(result.times, result.log_weights, linewidth=0.8)
        rates.append(0.96 * result.entropy)
    ax.set(xlabel="time", ylabel="ln(total weight)")
    job.save(ax, "5_first_bands")
    yield "mean of ten first bands", 0.9617, float(np.mean(rates))
    yield "their range, fitted from t = 5", 1e-5, float(np.ptp(rates))
    late = [rate(data, start=15, band=[2 * k, 2 * k + 1]) for k in range(10)]
    yield "their range, fitted from t = 15", "not given", float(np.ptp(late))


def step_size(job: Job) -> Rows:
    ax, finest = panels(1, 1, (6, 4)), job.size(1e-4, 5e-3)
    strides = np.array(job.size([2, 5, 10, 20, 50, 100, 200, 500, 1000], [2, 4, 10]))
    for count in job.size((100, 1000), (30,)):
        data = CAVITY.trajectories(count, job.size(10, 8), finest, seed=0)
        reference = rate(data)
        errors = np.array([abs(1 - rate(data.select(stride=int(k))) / reference) for k in strides])
        ax.loglog(finest * strides, errors, "o-", label=f"N = {count}")
        yield f"exponent of error against step, N = {count}", 1, exponent(strides, errors)
        at_usual_step = float(errors[np.argmin(abs(finest * strides - 0.01))])
        yield f"relative error at step 0.01, N = {count}", "plotted", at_usual_step
    ax.set(xlabel="step", ylabel="relative error")
    ax.legend()
    job.save(ax, "6_step_size")


def braiding(job: Job) -> Rows:
    """The braiding exponent is the growth of one loop's crossings, from time 0."""
    ax = panels(1, 1, (6, 4))
    for count in job.size((10, 20, 50), (6,)):
        data = CAVITY.trajectories(outside_islands(count), job.size(20, 3))
        frames = [project(frame, DIRECTIONS[0]) for frame in data.positions]
        loop, logs = Loop.round_points(frames[0], [[0, 1]]), []
        for start, end in zip([frames[0], *frames[:-1]], frames, strict=True):
            for swap in swaps(start, end):
                loop.swap(*swap)
            logs.append(math.log(sum(loop.crossings())))
        result = etec.run(data, band=[0, 1], fit=(0, None))
        (line,) = ax.plot(data.times, logs - np.float64(logs[0]), label=f"braid, N = {count}")
        ax.plot(
            data.times, result.log_weights - result.log_weights[0], "--", color=line.get_color()
        )
        from_braid = 0.96 * np.polyfit(data.times, logs, 1)[0]
        yield f"N = {count}", f"agree; our braid gives {from_braid:.3f}", 0.96 * result.entropy
    ax.set(xlabel="time", ylabel="ln(growth); etec dashed")
    ax.legend()
    job.save(ax, "7_braiding")


def exponent(x: Any, y: Any) -> float:
    return float(np.polyfit(np.log(x), np.log(np.maximum(y, 1e-16)), 1)[0])


def event_rates(job: Job) -> Rows:
    ax, sizes = panels(1, 1, (6, 4)), job.size([100, 300, 1000, 3000, 10_000], [30, 100])
    for name, flow, duration, dt, published in (
        ("random", flows.RandomMotion(), 2, 1, 1.5),
        ("cavity", CAVITY, 10, 0.01, 1.05),
        ("Rankine vortex", flows.RankineVortex(2 * math.pi), 10, 0.01, 0.77),
        ("shear", flows.Shear(), 10, 0.01, 0.66),
        ("rigid rotation", flows.RigidRotation(2 * math.pi), 10, 0.01, 1 / 3),
    ):
        runs = (etec.run(flow.trajectories(n, duration, dt, seed=0)).events for n in sizes)
        rates = [(e["core"] + e["outer"] + e["combined"]) / duration for e in runs]
        ax.loglog(sizes, rates, "o-", label=name)
        yield name, published, exponent(sizes, rates)
    ax.set(xlabel="trajectories", ylabel="events per unit time")
    ax.legend()
    job.save(ax, "8_event_rates")


STUDIES = (islands, convergence, periods, bands, first_bands, step_size, braiding, event_rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only to see that it runs")
    parser.add_argument("--output", type=Path, default=Path("paper/output"), metavar="FOLDER")
    job = Job(**vars(parser.parse_args()))
    job.output.mkdir(parents=True, exist_ok=True)
    lines = ["| | Quantity | Paper | etec | Difference |", "|---|---|---|---|---|"]
    print(*lines, sep="\n")
    for number, study in enumerate(STUDIES, 1):
        for name, theirs, ours in study(job):
            paper, difference = (
                (theirs, "")
                if isinstance(theirs, str)
                else (f"{theirs:.4g}", f"{ours - theirs:+.2g}")
            )
            lines.append(f"| {number} | {name} | {paper} | {ours:.4g} | {difference} |")
            print(lines[-1], flush=True)
    (job.output / "table.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
