"""The number of threads changes no result."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import etec
from benchmarks import faults
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._base import cores


def outcomes():
    data = flows.Cavity().trajectories(1000, 3, seed=0)
    dirty = faults.mixture(data.positions, np.random.default_rng(0))
    short, field = (
        flows.Cavity().trajectories(600, 1, seed=0, lifetime=0.1),
        flows.Field(**gridded_gyre(3)),
    )
    runs = etec.run(dirty), etec.run(short, tracers=800), etec.run(field, tracers=6000)
    arrays = etec.clean(dirty).positions, etec.ftle(field, spacing=0.015).values
    return [(str(run), run.total_weights) for run in runs], [array.tobytes() for array in arrays]


def test_results_are_the_same_bit_for_bit(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    several = outcomes()
    monkeypatch.setenv("ETEC_THREADS", "1")
    assert cores.available_cores() == 1 and outcomes() == several


def test_workers_start_no_threads_of_their_own(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(cores.spare_cores).result() == 0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(cores.spare_cores).result() == 0
    monkeypatch.setenv("ETEC_THREADS", "many")
    with pytest.raises(etec.InputError, match="ETEC_THREADS"):
        cores.available_cores()
