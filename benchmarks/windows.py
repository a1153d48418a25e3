"""Prints the table of docs/windows.md.

python -m benchmarks.windows
"""

from __future__ import annotations

import warnings
from collections import defaultdict

import numpy as np

import etec
from benchmarks.workloads import span, waves, window_on
from etec import flows

SEEDS = (*range(100, 105), *range(200, 205))  # none was used to fit the method's constants
WINDOWS = ((4, 0), (2, 0), (4, 1), (4, 2))  # the side, and the drift
DENSITY = 100  # points to a unit of area


def on_a_grid(flow: flows.RandomWaves, side: float) -> flows.Field:
    nodes, times = np.arange(0, side + 0.01, 0.04), np.arange(1001) * 0.02
    places = np.dstack(np.meshgrid(nodes, nodes))
    uv = np.array([flow.velocity(places.reshape(-1, 2), t).reshape(places.shape) for t in times])
    return flows.Field(uv[..., 0], uv[..., 1], x=nodes, y=nodes, t=times)


def sheared(rate: float, seed: int) -> etec.Trajectories:
    start, times = 6 * np.random.default_rng(seed).random((3600, 2)), np.arange(1001) * 0.02
    moved = start + times[:, None, None] * rate * start[:, 1:] * (1, 0)
    return etec.Trajectories(moved, times, box=(6, 6), wrapped=False)


def main() -> None:
    rows = defaultdict(list)

    def add(name: str, data: object, whole: float, **options: int) -> None:
        closed, result = (etec.run(data, view=view, **options) for view in ("closed", "auto"))
        rows[name].append((closed.entropy / whole, result.entropy / whole, result))

    for seed in SEEDS:
        torus, steady = waves(seed), waves(seed, frequency=0)
        whole = etec.run(torus, measure="length").entropy
        for side, drift in WINDOWS:
            add(f"Tracks | {side} | {drift}", window_on(torus, side, drift), whole)
        broken = flows.RandomWaves(seed, drift=1).trajectories(3600, 20, 0.02, seed, lifetime=3)
        add("Tracks with a mean life of 3 | 4 | 1", window_on(broken, 4), whole)
        for side, drift in WINDOWS:
            field = on_a_grid(flows.RandomWaves(seed, drift), side)
            add(f"Tracers on a grid | {side} | {drift}", field, whole, tracers=DENSITY * side**2)
        for drift in (0, 1):
            add(f"*Steady waves* | 4 | {drift}", window_on(steady, 4, drift), whole)
        add("*Shear* | 4 | 1", window_on(sheared(2, seed), 4, 1), whole)
        add("*Uniform flow* | 4 | 1", window_on(sheared(0, seed), 4, 1), whole)
        cavity = flows.Cavity().trajectories(2000, 15, seed=seed)
        for name, limits in (("without its ends", (0.5, 5.5)), ("its left half", (0, 3))):
            add(f"The cavity, {name} | | ", cavity.select(region=(limits, None)), 1.0025)
        sine = flows.SineFlow().trajectories(2000, 15, seed=seed)
        add("The sine flow | 0.95 | ", sine.select(region=((0, 0.95), (0, 0.95))), 1.44)
    print('| Data | Side | Drift | `view="closed"` | By default | Webs | Reliable |')
    print("|---" * 7 + "|")
    for name, cases in rows.items():
        closed, default, results = zip(*cases, strict=True)
        webs = span([len(result.web_times) for result in results], "d")
        reliable = sum(result.reliable for result in results)
        print(f"| {name} | {span(closed)} | {span(default)} | {webs} | {reliable} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    main()
