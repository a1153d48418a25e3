"""The time and memory of reading each text format, at two sizes ten times apart."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import etec
from benchmarks.workloads import cavity, report

# In a new process. Linux lets it reset the peak of its memory, once the imports are done.
READ = """
import pathlib, re, sys, time, etec, etec._io.framing.align, etec._io.formats.text
status = pathlib.Path("/proc/self/status")
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
status.with_name("clear_refs").write_text("5")
before, start = peak(), time.perf_counter()
etec.read(sys.argv[1])
print(f"{time.perf_counter() - start:.2f} s, {(peak() - before) / 1024:.0f} MB")
"""


def _long(path: Path, positions: np.ndarray) -> None:
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    rows = np.column_stack([track, frame, positions.reshape(-1, 2)])
    np.savetxt(path, rows, "%d,%d,%.6f,%.6f", header="id,frame,x,y", comments="")


def _wide(path: Path, positions: np.ndarray) -> None:
    frames = len(positions)
    np.savetxt(path, np.column_stack([range(frames), positions.reshape(frames, -1)]), "%.6f")


def _xyz(path: Path, positions: np.ndarray) -> None:
    with path.open("w") as file:
        for xy in positions:
            np.savetxt(file, xy, "Ar %.6f %.6f 0", header=f"{len(xy)}\nargon", comments="")


def _dump(path: Path, positions: np.ndarray) -> None:
    with path.open("w") as file:
        for k, xy in enumerate(positions):
            file.write(f"ITEM: TIMESTEP\n{k}\nITEM: NUMBER OF ATOMS\n{len(xy)}\n")
            file.write("ITEM: BOX BOUNDS pp pp pp\n0 7\n-2 2\n-1 1\nITEM: ATOMS id type x y\n")
            np.savetxt(file, np.c_[np.arange(len(xy)), xy], "%d 1 %.6f %.6f")


def write_trackmate(path: Path, positions: np.ndarray) -> None:
    from tests.io import samples  # needs the `test` extra

    path.write_text(samples.trackmate_export(positions))


def simulators() -> None:
    positions, jobs = cavity(1000).positions, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, write in {"long.csv": _long, "dump.lammpstrj": _dump, "atoms.xyz": _xyz}.items():
            write(path := Path(folder, name), positions)
            jobs[f"1e6 rows of {name}"] = partial(etec.read, path)
        report(jobs, 15)


def formats() -> None:
    writers = {
        "long.csv": _long,
        "wide.txt": _wide,
        "dump.lammpstrj": _dump,
        "atoms.xyz": _xyz,
        "trackmate.xml": write_trackmate,
    }
    positions = cavity(1000, 30).positions.round(6)
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            for frames in (300, 3000):
                write(path := Path(folder, name), positions[:frames])
                print(f"  {name}, {frames} frames: ", end="", flush=True)
                subprocess.run([sys.executable, "-c", READ, path], check=True)
