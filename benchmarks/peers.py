"""Times the other programs, from copies that the user provides, on the same trajectories.

Each timer returns the seconds from positions in memory to a growth rate, after a warm-up.
"""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import numpy as np
import scipy.io

import etec
from benchmarks.workloads import cavity, sine_flow

BRAIDLAB_KERNELS = ("cross2gen_helper", "loopsigma_helper")

# braidlab's two compiled kernels on one thread: the crossings, then one loop's growth.
BRAIDLAB_SESSION = """
load('input.mat'); n = size(XY, 3);
cross2gen_helper(XY(1:2, :, :), t(1:2), 1e-10, 1);
tic;
word = cross2gen_helper(XY, t, 1e-10, 1);
loop = loopsigma_helper(int32(word), [zeros(n - 1, 1); -ones(n - 1, 1)], n + 1, 1);
fprintf('seconds %.6f\\n', toc);
"""


def _find(folder: Path, pattern: str) -> Path:
    found = sorted(folder.rglob(pattern))
    if not found:
        raise SystemExit(f"there is no {pattern} under {folder}")
    return found[0]


def _import(folder: Path, name: str) -> ModuleType:
    sys.path.insert(0, str(_find(folder, f"{name}.py").parent))
    return importlib.import_module(name)


def _timed(work: Callable[[etec.Trajectories], object], data: etec.Trajectories) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        work(sine_flow(100, 0.2) if data.box else cavity(30, 2))
        start = time.perf_counter()
        work(data)
        return time.perf_counter() - start


def braidlab(folder: Path, data: etec.Trajectories) -> float:
    kernels = [_find(folder, f"{name}.mex*") for name in BRAIDLAB_KERNELS]
    if kernels[0].suffix == ".mex":
        command = ["octave", "--no-gui", "--quiet", "--eval", "session"]
    else:
        command = ["matlab", "-batch", "session"]
    if shutil.which(command[0]) is None:
        raise SystemExit(f"{kernels[0].name} needs {command[0]}, which is not on the PATH")
    left_to_right = data.positions[:, np.argsort(data.positions[0, :, 0])]
    with tempfile.TemporaryDirectory() as scratch:
        for kernel in kernels:
            shutil.copy(kernel, scratch)
        variables = {"XY": left_to_right.transpose(0, 2, 1), "t": data.times}
        scipy.io.savemat(Path(scratch, "input.mat"), variables)
        Path(scratch, "session.m").write_text(BRAIDLAB_SESSION)
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
    if "seconds " not in done.stdout:
        raise SystemExit(f"braidlab failed:\n{done.stdout}{done.stderr}")
    return float(done.stdout.split("seconds ")[1].split()[0])


def topological_advection(folder: Path, data: etec.Trajectories) -> float:
    module = _import(folder, "topological_advection")

    def work(tracks: etec.Trajectories) -> object:
        torus = {"Domain": [[0, 0], list(tracks.box)], "PeriodicBC": True} if tracks.box else {}
        job = module.TopologicalAdvection(tracks.positions, tracks.times.tolist(), **torus)
        return job.GetTopologicalEntropy(frac_start=0.25)

    return _timed(work, data)


def authors(folder: Path, data: etec.Trajectories) -> float:
    os.environ.setdefault("MPLBACKEND", "Agg")
    module = _import(folder, "Etec2Da")

    def work(tracks: etec.Trajectories) -> object:
        frames = tracks.positions.tolist()
        mesh, totals = module.triangulation2D(frames[0]), []
        for frame in frames[1:]:
            mesh.Evolve(frame)
            totals.append(mesh.GetWeightTotal())
        return totals

    return _timed(work, data)


TIMERS = {"braidlab": braidlab, "TopologicalAdvection": topological_advection, "Etec": authors}
