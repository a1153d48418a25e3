"""The ratios for the whole path, from a file to a number and on two cores."""

from __future__ import annotations

import contextlib
import io
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import etec
from benchmarks.workloads import a_run, cavity, report
from etec._cli import main


def reading() -> None:
    import pandas as pd

    data = cavity(3000)
    frame, track = np.indices(data.positions.shape[:2]).reshape(2, -1)
    x, y = data.positions.reshape(-1, 2).T
    table = pd.DataFrame({"particle": track, "frame": frame, "x": x, "y": y})
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in (
            ("by frame, 17 digits", table),
            ("by track, 6 decimals", table.sort_values(["particle", "frame"]).round(6)),
        ):
            rows.to_csv(path := Path(folder, "tracks.csv"), index=False)
            jobs = {
                f"3e6 rows {name}, pandas.read_csv": partial(pd.read_csv, path),
                "etec.read": partial(etec.read, path),
                "etec.run, once read": partial(etec.run, data),
            }
            report(jobs, 5)


def _python(*words: object) -> partial[object]:
    return partial(
        subprocess.run, [sys.executable, *map(str, words)], check=True, capture_output=True
    )


def startup() -> None:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "tracks.npy"), cavity(1000).positions)
        jobs = {
            "import numpy": _python("-c", "import numpy"),
            "etec run --quick": _python("-m", "etec", "run", "--quick", path),
        }
        report(jobs, 21)


def workers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "tracks.npy"), cavity(10_000).positions)

        def command(*options: str) -> None:
            with contextlib.redirect_stdout(io.StringIO()):
                main(["run", str(path), "--quick", *options])

        report(
            {
                "etec run, N = 1e4": partial(command),
                "--workers 2": partial(command, "--workers", "2"),
            },
            11,
        )


def every() -> None:
    data = cavity(10_000)
    jobs = {
        "a run, N = 1e4": a_run(data),
        "a record, one thread": partial(etec.record, data),
        "growth, two threads": partial(etec.growth, data, chunks=2),
        "growth, every=16, one thread": partial(etec.growth, data, every=16),
        "growth, every=16, two threads": partial(etec.growth, data, chunks=2, every=16),
    }
    report(jobs, 11)


def checking() -> None:
    for points, rounds in ((1000, 11), (10_000, 3)):
        data = cavity(points)
        report(
            {
                f"a run, N = {points}": a_run(data),
                "etec.check": partial(etec.check, data),
            },
            rounds,
        )
