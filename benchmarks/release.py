"""Prints the ratios of docs/performance.md that compare this checkout with another.

python -m benchmarks.release DIR [NAME ...]

DIR is the other checkout, built in place. Each has a process of its own, and they take turns.
"""

from __future__ import annotations

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import etec
from benchmarks.formats import write_trackmate
from benchmarks.windows import WINDOWS
from benchmarks.workloads import PERIOD, cavity, gridded_gyre, hardware, waves, window_on

# Makes `data` from the pickled `given`, and then times `work` for each line that it reads.
TIMER = """
import pickle, sys, time, warnings, etec
warnings.simplefilter("ignore")
with open(sys.argv[1], "rb") as file:
    given = pickle.load(file)
data = eval(sys.argv[2])
for _ in sys.stdin:
    start = time.perf_counter()
    eval(sys.argv[3])
    print(time.perf_counter() - start, flush=True)
"""
FROM_TABLE = "etec.read(given, max_gap=0)"

Case = tuple[str, Any, str, str, int]  # its name, `given`, `data`, `work`, and the rounds


def _table(data: etec.Trajectories) -> pd.DataFrame:
    ids, xy = zip(*map(data.frame, range(len(data.times))), strict=True)
    x, y = np.concatenate(xy).T
    return pd.DataFrame(
        {"id": np.concatenate(ids), "t": data.times.repeat(data.present), "x": x, "y": y}
    )


def plain(_: Path) -> Iterator[Case]:
    yield "N = 1e4", cavity(10_000).positions, "given", "etec.run(data)", 21


def grid(_: Path) -> Iterator[Case]:
    field, work = "etec.flows.Field(**given)", "etec.run(data, tracers=16_000)"
    yield "16,000 tracers", gridded_gyre(50), field, work, 7


def trackmate(folder: Path) -> Iterator[Case]:
    write_trackmate(path := folder / "tracks.xml", cavity(1000, 3).positions.round(6))
    yield "3e5 spots", path, "given", "etec.read(data)", 7


def views(_: Path) -> Iterator[Case]:
    torus = waves()
    for side, drift in WINDOWS:
        table = _table(window_on(torus, side, drift))
        yield f"open, side {side}, drift {drift}", table, FROM_TABLE, "etec.run(data)", 31
    for life in (3, 1):
        table = _table(cavity(2000, lifetime=life * PERIOD))
        yield f"closed, mean life {life}", table, FROM_TABLE, "etec.run(data)", 31


def _seconds(timer: subprocess.Popen[str]) -> float:
    print(file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def compare(other: Path, folder: Path, case: Case) -> None:
    name, given, data, work, rounds = case
    (path := folder / "given.pickle").write_bytes(pickle.dumps(given))
    here, pipes = Path(__file__).parents[1], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    timers = [
        subprocess.Popen(
            [sys.executable, "-c", TIMER, path, data, work],
            cwd=checkout,
            env=os.environ | threads,
            text=True,
            **pipes,
        )
        for checkout, threads in ((other, {}), (here, {"ETEC_THREADS": "1"}), (here, {}))
    ]
    try:
        timings = [[_seconds(timer) for timer in timers] for _ in range(1 + rounds)][1:]
    finally:
        for timer in timers:
            timer.communicate()
    old, one, every = map(statistics.median, zip(*timings, strict=True))
    print(f"  {name}: {1e3 * old:.0f} ms there; {every / old:.2f}x, on one core {one / old:.2f}x")


STUDIES = {study.__name__: study for study in (plain, grid, trackmate, views)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, metavar="DIR")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(STUDIES)}")
    asked = parser.parse_args()
    if not set(asked.names) <= set(STUDIES):
        parser.error(f"choose from {', '.join(STUDIES)}")
    if not (asked.other / "etec" / "__init__.py").exists():
        parser.error(f"{asked.other} is no checkout of etec")
    print(hardware())
    for chosen in asked.names or STUDIES:
        print(chosen, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            for each in STUDIES[chosen](Path(scratch)):
                compare(asked.other, Path(scratch), each)
