"""What a sea costs from its file to a number or a page, and how well its map repeats.

python -m benchmarks.seas FIELD [TRACERS]
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

import etec
from benchmarks.workloads import a_run, cavity, hardware, report

# Linux only: getrusage would count the parent's memory too.
PEAK = """
import sys, etec
etec.report(sys.argv[1], tracers=int(sys.argv[2]))
print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])
"""


def without_controls(source: str, tracers: int) -> None:
    with mock.patch("etec._band.controls.of_levels", return_value=[]):
        etec.run(source, tracers=tracers)


def times(source: str, tracers: int) -> None:
    frames = len(etec.run(source, tracers=tracers).times)
    jobs = {
        "a plain run": a_run(cavity(tracers, (frames - 1) / 100)),
        "a run of the field": partial(etec.run, source, tracers=tracers),
        "the same, without the controls on its levels": partial(without_controls, source, tracers),
        "its report": partial(etec.report, source, tracers=tracers),
    }
    report(jobs, 3)


def maps(source: str, tracers: int) -> None:
    field = etec.flows.Field.read(source)
    span = etec.stretching(field, tracers=tracers).span
    paths = (field.trajectories(tracers, span[1] - span[0], seed=seed) for seed in (1, 2))
    one, other = (etec.stretching(data, end=span[1]).to_xarray(grid=True).rate for data in paths)
    print(f"  the maps of two seeds correlate at {float(xr.corr(one, other)):.2f}")


def memory(source: str, tracers: int) -> None:
    """The longer record runs through the levels forward and back, five times."""
    with xr.open_dataset(source, decode_cf=False) as data, tempfile.TemporaryDirectory() as folder:
        last, steps = data.sizes["time"] - 1, np.arange(10 * data.sizes["time"] - 9)
        clock = data.time.values[0] + steps * float(data.time[1] - data.time[0])
        longer = data.isel(time=last - np.abs(steps % (2 * last) - last))
        longer.assign_coords(time=("time", clock, data.time.attrs)).to_netcdf(
            path := Path(folder) / "longer.nc"
        )
        commands = (
            [sys.executable, "-W", "ignore", "-c", PEAK, each, str(tracers)]
            for each in (source, path)
        )
        short, long = (int(subprocess.check_output(command)) for command in commands)
    print(f"  peak memory, for ten times the record: {long / short:.2f}x of {short / 1e6:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware())
    for study in (times, maps, memory):
        study(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 22_000)
