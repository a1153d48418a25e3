"""Times two builds in turn: each argument is a folder into which a wheel was unpacked.

python -m benchmarks.stable_abi PLAIN STABLE
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

ROUNDS = 5


def timings() -> dict[str, float]:
    import etec
    from benchmarks.workloads import a_run, cavity, gridded_gyre, seconds, step_through

    small, field = cavity(1000), etec.flows.Field(**gridded_gyre(50))
    small.to_dataframe().to_csv("a.csv", index=False)
    jobs = {
        "a run, N = 1e4": a_run(cavity(10_000)),
        "a run, N = 30": a_run(cavity(30, 200)),
        "a tracker's steps": partial(step_through, small),
        "a map": partial(etec.stretching, small),
        "tracers on a grid": partial(etec.run, field, tracers=2000),
        "reading a CSV": partial(etec.read, "a.csv"),
    }
    return {name: min(seconds(job) for _ in range(3)) for name, job in jobs.items()}


def in_build(folder: str) -> dict[str, float]:
    paths = os.pathsep.join(map(os.path.abspath, (folder, Path(__file__).parents[1])))
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.check_output(
            [sys.executable, "-W", "ignore", "-m", "benchmarks.stable_abi"],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": paths, "ETEC_THREADS": "1"},
        )
    return dict(json.loads(done))


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(print(json.dumps(timings())))
    rounds = [[in_build(folder) for folder in sys.argv[1:]] for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        plain, stable = np.min([[each[name] for each in pair] for pair in rounds], axis=0)
        print(f"{name}: {stable / plain:.3f}x")
