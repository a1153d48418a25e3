"""Prints the tables of docs/maps.md.

python -m benchmarks.sets
"""

from __future__ import annotations

import time
import warnings
from itertools import product

import numpy as np
from scipy import signal, sparse, stats
from scipy.sparse.csgraph import connected_components

import etec
from benchmarks import laplacian
from benchmarks.workloads import ISLANDS, Islands, hardware

SEEDS = range(6000, 6010)
VECTORS = {"cavity": 4, "double gyre": 5, "Bickley jet": 8}  # the centres, and the sea round them


def staying_together(xy: np.ndarray, case: Islands, labels: np.ndarray) -> tuple[int, int]:
    """Of the centres' sets: how many members are in their set's largest piece, and of how many."""
    box, centres = getattr(case.flow, "box", None), len(case.centres)
    corners = laplacian.triangles_of(xy, box and box[0])[0]
    a, b = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    same = labels[a] == labels[b]
    graph = sparse.coo_array((same[same], (a[same], b[same])), (len(labels),) * 2)
    piece, sets = connected_components(graph, directed=False)[1], set(labels[:centres]) - {-1}
    return sum(np.bincount(piece[labels == k]).max() for k in sets), np.isin(labels, [*sets]).sum()


def lyapunov_field(case: Islands, starts: np.ndarray, gap: float = 1e-9) -> np.ndarray:
    nudges = gap * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    ends = case.flow.advect((starts + nudges[:, None]).reshape(-1, 2), 0, case.duration)
    ends = ends.reshape(2, 2, -1, 2)
    gradients = (ends[:, 0] - ends[:, 1]).transpose(1, 2, 0) / (2 * gap)
    return np.log(np.linalg.norm(gradients, 2, axis=(1, 2))) / case.duration


def compare() -> None:
    head = "Flow | Tracks | Method | Exact sets | Centres apart | Members | Stay together | Time"
    print(f"| {head} | Rank correlation |\n" + "|---" * 9 + "|")
    for (name, case), count in product(ISLANDS.items(), (1000, 300)):
        rows, correlations = {"etec": [], "Laplacian": []}, []
        for seed in SEEDS:
            data = case.tracks(count, seed)
            # Neither method sees this far, so it tests them on the true flow.
            later = case.flow.advect(data.positions[-1], case.duration, 1.5 * case.duration)
            for method, found in rows.items():
                start = time.perf_counter()
                if method == "etec":
                    labels = etec.coherent_sets(data).labels
                else:
                    labels = laplacian.labels(data, VECTORS[name])
                spent = time.perf_counter() - start
                staying = staying_together(later, case, labels)
                found.append((case.are_exact(labels), case.are_separate(labels), *staying, spent))
            true = lyapunov_field(case, data.positions[0])
            correlations.append(stats.spearmanr(etec.stretching(data).rates, true).statistic)
        for method, found in rows.items():
            exact, apart, together, members, _ = np.sum(found, axis=0)
            is_ours, spent = method == "etec", np.median(found, axis=0)[-1]
            print(
                f"| {name} | {count} | {method} | {f'{exact:.0f}' * is_ours} | {apart:.0f} | "
                f"{members / len(SEEDS):.0f} | {together / members:.1%} | {spent:.2f} s | "
                f"{f'{np.mean(correlations):.2f}' * is_ours} |",
                flush=True,
            )


def walkers() -> None:
    """Over 500 steps they go from one spacing to thirty, in the plane and on a torus."""
    print("\n| Random walkers | Ensembles | With a set | Largest |\n" + "|---" * 4 + "|")
    for count, memory in product((1000, 100), (0, 0.95)):
        sizes = []
        for seed, reach, box in product(SEEDS[:3], np.geomspace(1, 30, 9), (None, (1, 1))):
            rng = np.random.default_rng(seed)
            kicks = rng.normal(0, reach / np.sqrt(500 * count), (500, count, 2))
            steps = signal.lfilter([1 - memory], [1, -memory], kicks, axis=0)
            sets = etec.coherent_sets(rng.random((count, 2)) + steps.cumsum(axis=0), box=box)
            sizes.append(np.count_nonzero(sets.labels == 0))
        kind = f"{count}, {'who keep their course for 20 steps' if memory else 'Brownian'}"
        print(f"| {kind} | {len(sizes)} | {np.count_nonzero(sizes)} | {max(sizes)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    print(hardware())
    compare()
    walkers()
