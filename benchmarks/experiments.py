"""Prints how often comparisons and phases are right: two tables of docs/validation.md.

python -m benchmarks.experiments {studies,phases} [FIRST_SEED [COUNT]]

Tune a rule on seeds below 2000, and report it on others.
"""

from __future__ import annotations

import argparse
import math
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.stats import ttest_ind

import etec
from etec import flows

REPLICATES = 4
SLOWER = 0.85
SCATTER = 0.03  # of the speed, between replicates of a study with an effect


def _quiet() -> None:
    warnings.simplefilter("ignore", etec.EtecWarning)


def _retimed(tracks: etec.Trajectories, times: np.ndarray) -> etec.Trajectories:
    return etec.Trajectories(tracks.positions, times, box=tracks.box, wrapped=tracks.wrapped)


def study(seed: int) -> tuple[float, float, float]:
    """p with no effect, matched and not; and p with one."""
    rng = np.random.default_rng(seed)
    flow = (flows.Cavity(0.8), flows.Cavity(1.05), flows.SineFlow())[seed % 3]
    few, duration = round(40 * 2.5 ** rng.random()), rng.uniform(6, 9)
    sparse, dense = (
        [flow.trajectories(count, duration, 0.025, rng) for _ in range(REPLICATES)]
        for count in (few, 4 * few)
    )
    found = etec.compare({"sparse": sparse, "dense": dense}, uncertainty=False)
    measured = found.to_dataframe().entropy_as_measured.to_numpy().reshape(2, -1)
    control, slower = (
        [_retimed(each, each.times / rng.normal(speed, SCATTER)) for each in tracks]
        for tracks, speed in ((sparse, 1), (dense, SLOWER))
    )
    effect = etec.compare({"control": control, "slower": slower}, uncertainty=False)
    as_measured = ttest_ind(*measured, equal_var=False).pvalue
    return found.differences().p[0], as_measured, effect.differences().p[0]


def show_studies(found: list[tuple[float, float, float]]) -> None:
    matched, as_measured, with_effect = (np.array(found) < 0.05).sum(axis=0)
    print("| Studies | p < 0.05 |\n|---|---|")
    print(f"| No effect | {matched} of {len(found)} |")
    print(f"| No effect, as measured | {as_measured} of {len(found)} |")
    print(f"| One condition 15% slower | {with_effect} of {len(found)} |")


def halving(seed: int) -> tuple[int, int, float, float]:
    """The phases of a steady record and of one that halves; how far off the place and rates are."""
    rng = np.random.default_rng(seed)
    waves = flows.RandomWaves(seed, max_step=0.05)
    flow = (flows.Cavity(rng.uniform(0.8, 1.05)), flows.SineFlow(), waves)[seed % 3]
    count = round(100 * (3 if flow is waves else 6) ** rng.random())
    tracks = flow.trajectories(count, rng.uniform(15, 40), 0.05 if flow is waves else 0.025, rng)
    steady, share = etec.run(tracks), rng.uniform(0.3, 0.7)
    cut = tracks.times[-1] * 2 * share / (1 + share)  # which is that share of the slowed record
    times = tracks.times + (tracks.times - cut).clip(0)
    phases = etec.run(tracks, times).phases
    if len(phases) != 2:
        return len(steady.phases), len(phases), math.inf, math.inf
    rates = np.array([phase.entropy for phase in phases]) / (steady.entropy * np.array([1, 0.5]))
    return len(steady.phases), 2, abs(phases[0].end - cut) / times[-1], abs(rates - 1).max()


def show_phases(found: list[tuple[int, int, float, float]]) -> None:
    steady, halved, place, rates = np.transpose(found)
    print("| Records | Count |\n|---|---|")
    for name, is_so in {
        "Steady, and split": steady > 1,
        "Halved, and given two phases": halved == 2,
        "Halved, and placed within 5% of the record": place <= 0.05,
        "Halved, with both rates within 8%": rates <= 0.08,
    }.items():
        print(f"| {name} | {is_so.sum()} of {len(found)} |")


if __name__ == "__main__":
    tables = {"studies": (study, show_studies), "phases": (halving, show_phases)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("first", type=int, nargs="?", default=3000, metavar="FIRST_SEED")
    parser.add_argument("count", type=int, nargs="?", default=200, metavar="COUNT")
    asked = parser.parse_args()
    one, show = tables[asked.table]
    with ProcessPoolExecutor(initializer=_quiet) as pool:
        show(list(pool.map(one, range(asked.first, asked.first + asked.count))))
