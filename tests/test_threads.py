"""The number of threads changes no result."""

import _thread
import multiprocessing
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import etec
from benchmarks import faults
from benchmarks.workloads import gridded_gyre
from etec import flows
from etec._band.segment import Segment
from etec._base import cores
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import as_record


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


@pytest.fixture(autouse=True)
def _three_cores(monkeypatch):
    monkeypatch.delenv("ETEC_THREADS", raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2}, raising=False)


def test_results_are_the_same_bit_for_bit(monkeypatch):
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


def test_one_thread_reads_text_alone(monkeypatch, tmp_path):
    table = flows.Cavity().trajectories(20, 1, seed=0).to_dataframe()
    table.to_csv(path := tmp_path / "tracks.csv", index=False)
    several, started, start = etec.read(path).positions, [], threading.Thread.start
    monkeypatch.setenv("ETEC_THREADS", "1")
    monkeypatch.setattr(threading.Thread, "start", lambda t: (started.append(t), start(t)))
    assert np.array_equal(etec.read(path).positions, several) and not started


class Source:
    """Is read on demand, into the same memory each time."""

    def __init__(self, positions, fails_from=None):
        self.positions, self.shape, self.fails_from = positions, positions.shape, fails_from
        self.memory, self.threads = np.empty(self.shape), set()

    def __getitem__(self, frames):
        self.threads.add(threading.current_thread())
        if self.fails_from and self.fails_from <= frames.start < self.shape[0] - 1:
            raise OSError("the disk has gone")
        wanted = self.positions[frames]
        self.memory[: len(wanted)] = wanted
        return self.memory[: len(wanted)]


@pytest.fixture(scope="module")
def dirty():
    data = flows.Cavity().trajectories(1000, 4, seed=0)
    positions = data.positions.copy()
    positions[[50, 200, 398], [3, 4, 5]] += 2
    return positions


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
@pytest.mark.parametrize("has_gap", [False, True])
def test_reading_ahead_changes_nothing(dirty, has_gap, tmp_path, monkeypatch):
    positions = dirty.copy()
    positions[300:305, : int(has_gap)] = np.nan
    source = Source(positions)
    ahead = [etec.run(source, checkpoint=path) for path in (None, tmp_path / "a", tmp_path / "a")]
    assert source.threads == {threading.main_thread()}
    monkeypatch.setenv("ETEC_THREADS", "1")
    plain = etec.run(positions)
    assert plain.measure == ("weight", "length")[has_gap]
    for result in ahead:
        assert (result.to_dict(), result.total_weights) == (plain.to_dict(), plain.total_weights)


def test_the_earlier_error_is_raised_while_reading_ahead(dirty):
    with pytest.raises(OSError, match="disk"):
        etec.run(Source(dirty, fails_from=100))
    positions = dirty.copy()
    positions[99, 7] = np.inf
    with pytest.raises(etec.InputError, match="frame 99"):
        etec.run(Source(positions, fails_from=100))


def test_ctrl_c_stops_a_huge_step_on_a_helper(monkeypatch):
    """The step would take minutes."""
    source, step, ends = (
        Source(np.random.default_rng(0).random((3, 100_000, 2))),
        Segment.advance,
        [],
    )

    def advance(*arguments):
        threading.Timer(0.2, _thread.interrupt_main).start()
        try:
            return step(*arguments)
        except KeyboardInterrupt:
            ends.append(threading.current_thread())
            raise

    monkeypatch.setattr(Segment, "advance", advance)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            etec.run(source)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(ends) == 1 and ends[0] is not threading.main_thread()


@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
@pytest.mark.parametrize("threads", ["1", "3"])
def test_leaving_out_the_padding_changes_nothing(threads, monkeypatch):
    data = flows.Cavity().trajectories(400, 6, seed=0, lifetime=1)
    padded = data.positions.copy()
    padded[200, np.flatnonzero(~np.isnan(padded[200, :, 0]))[:2]] = (9, 9), (1, np.nan)
    assert as_record(etec.Trajectories(padded)).is_mostly_padding
    monkeypatch.setenv("ETEC_THREADS", threads)
    short = etec.run(padded)
    monkeypatch.setattr(Tracks, "is_mostly_padding", False)
    whole = etec.run(padded)
    assert (short.to_dict(), short.total_weights) == (whole.to_dict(), whole.total_weights)
    assert short.log_lengths.tolist() == whole.log_lengths.tolist()
    assert etec.Trajectories(padded).present.tolist() == [
        np.isfinite(frame).all(axis=1).sum() for frame in padded
    ]
