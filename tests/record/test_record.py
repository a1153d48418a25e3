"""Records of flips, against the taut band."""

import math
import os
import signal
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec import flows
from etec._io.formats.npy import NpyFile
from etec._kernel.mesh.state import FIRST, LAST, NONE, ORIGIN, as_integers
from etec._mesh import laying
from etec._record import chunks as chunking
from tests.judged import cause
from tests.strategies import cases, ensembles

pytestmark = pytest.mark.filterwarnings("ignore::etec.CollisionWarning")


def crossings_of_the_taut_band(tracker, pairs):
    """How often the tracker's band crosses each segment, from orientations and weights alone."""
    kernel = tracker._segment.kernel
    state = kernel.state()
    origin, wraps = state.halves[:, ORIGIN].tolist(), as_integers(state.wraps)
    band = {
        (origin[2 * e], origin[2 * e + 1]): w for e, w in enumerate(as_integers(state.weights)) if w
    }

    def turn(*three):
        return 0 if len(set(three)) < 3 else int(kernel.turns(np.array([three], np.int32))[0])

    def at_end(v, towards, along):
        """The strands that cross the segment as they bend round v, and of those along it, how
        many bend round v's clockwise and counterclockwise sides."""
        if state.points[v, FIRST] == NONE:
            return 0, 0, 0
        first, last = (origin[state.points[v, bound] ^ 1] for bound in (FIRST, LAST))
        spokes = {a + b - v: w for (a, b), w in band.items() if v in (a, b)}
        if towards not in spokes and (turn(v, first, towards) < 0 or turn(v, towards, last) < 0):
            return wraps[v], 0, 0
        before = sum(w for u, w in spokes.items() if turn(v, u, towards) > 0)
        after = sum(spokes.values()) - before - along
        bending = [min(max(wraps[v] - side, 0), along) for side in (before, after)]
        return sum(max(wraps[v] - side - along, 0) for side in (before, after)), *bending

    counts = {}
    for pair in pairs:
        i, j = state.vertices[list(pair)].tolist()
        along = band.get((i, j), 0) + band.get((j, i), 0)
        (round_i, right_i, left_i), (round_j, left_j, right_j) = (
            at_end(i, j, along),
            at_end(j, i, along),
        )
        changing_side = max(right_i + left_j - along, 0) + max(left_i + right_j - along, 0)
        counts[pair] = (
            round_i
            + round_j
            + changing_side
            + sum(
                w
                for (a, b), w in band.items()
                if turn(i, j, a) * turn(i, j, b) < 0 and turn(a, b, i) * turn(a, b, j) < 0
            )
        )
    return counts


@given(cases(collisions=True), st.integers(1, 7))
def test_crossings_equal_those_of_the_taut_band(case, chunks):
    positions, band = case
    tracker = etec.Tracker(positions[0], band)
    for frame in positions[1:]:
        tracker.step(frame)
    record = etec.record(positions, chunks=chunks)
    crossings = record.crossings(band)
    assert crossings == crossings_of_the_taut_band(tracker, crossings)
    whole = etec.record(positions)
    assert crossings == whole.crossings(band)
    assert record.growth(band).log_weights.tolist() == whole.growth(band).log_weights.tolist()
    assert record.growth(band).collisions == tracker.result().collisions


@given(cases(collisions=True), st.integers(1, 5))
def test_backward_restores_the_curve(case, chunks):
    positions, band = case
    there_and_back = etec.record(np.concatenate([positions, positions[-2::-1]]), chunks=chunks)
    assert there_and_back.crossings(band) == etec.record(positions[[0, 0]]).crossings(band)


@given(ensembles(kinds=("generic",)), st.integers(0, 2**32), st.sampled_from([0.3, 1, 1e3]))
def test_a_circle_equals_the_band_round_the_points_inside(positions, seed, reach):
    from scipy.spatial import ConvexHull

    centre = np.random.default_rng(seed).normal(size=2) * reach
    distances = np.hypot(*(positions[0] - centre).T)
    inside = np.argsort(distances)[: 2 + seed % (len(distances) - 2)]
    low, high = np.sort(distances)[len(inside) - 1 : len(inside) + 1]
    corners = 8 + int(math.pi / math.acos(low / (low / 2 + high / 2)))
    if corners < 20000:
        ring = etec.circle(centre, low / 2 + high / 2, corners)
        band = inside[ConvexHull(positions[0, inside]).vertices] if len(inside) > 2 else inside
        record = etec.record(positions)
        assert record.crossings(ring) == record.crossings(ring[::-1]) == record.crossings(band)


def test_the_last_edges_are_delaunay(short_cavity):
    from scipy.spatial import Delaunay

    triangles = Delaunay(short_cavity.positions[-1]).simplices.tolist()
    edges = {tuple(sorted((t[k - 1], t[k]))) for t in triangles for k in range(3)}
    record = etec.record(short_cavity, chunks=3)
    crossings = record.crossings([3, 17])
    assert set(crossings) == edges
    assert record.growth([3, 17]).log_weights[-1] == pytest.approx(
        math.log(sum(crossings.values()))
    )


def test_rates_agree_with_the_band_and_mark_islands():
    cavity = flows.Cavity()
    island = etec.circle(cavity.ISLANDS[0], 0.002, 3)
    data = cavity.trajectories(
        np.vstack([island, cavity.sample(200, np.random.default_rng(0))]), 20
    )
    record = etec.record(data, chunks=2)
    assert record.growth().entropy == pytest.approx(etec.run(data).entropy, rel=5e-3)
    curves = [None, [3, 17], etec.circle((1.5, 0.5), 0.4), *([k, k + 1] for k in range(5, 14))]
    assert record.rates(curves) == pytest.approx(
        [record.growth(c).entropy for c in curves], rel=1e-12
    )
    quiet = [etec.circle(c, r) for c, r in ((cavity.ISLANDS[0], 0.004), ((9, 9), 1), ((3, 0), 99))]
    assert record.rates(quiet) == pytest.approx([0, 0, 0], abs=0.02)
    assert etec.growth(data, chunks=4).log_weights.tolist() == record.growth().log_weights.tolist()


@pytest.mark.parametrize("band", [None, [0, 1]])
def test_floats_follow_integers_past_1e308_and_back(band):
    positions = flows.Rods([1, -2]).trajectories(800, 2).positions
    record = etec.record(positions)
    logs = record.growth(band).log_weights
    assert logs[-1] == pytest.approx(math.log(sum(record.crossings(band).values())), rel=2e-3)
    assert record.rates([band, band]) * 4 == pytest.approx(0.962424, rel=1e-5)
    both_ways = np.concatenate([positions[:400], positions[398::-1]])
    logs = etec.record(both_ways).growth(band).log_weights
    assert logs.tolist() == logs[::-1].tolist()
    assert cause(etec.growth(both_ways, band=band)) == "rounding"


@pytest.mark.parametrize("frames", [slice(0, 1), slice(150, 151), slice(200, None)])
@pytest.mark.parametrize("points", [slice(4, 5), slice(1, None)])
def test_incomplete_tracks_are_refused(short_cavity, frames, points):
    positions = short_cavity.positions.copy()
    positions[frames, points] = np.nan
    message = f"point {points.start} is absent in frame {frames.start},.*etec.run"
    with pytest.raises(etec.InputError, match=message):
        etec.record(positions, chunks=4)


def test_bad_curves_are_refused(short_cavity):
    record = etec.record(short_cavity)
    with pytest.raises(etec.InputError, match="crosses itself"):
        record.growth([[0.0, 0], [1, 1], [1, 0], [0, 1]])
    with pytest.raises(etec.InputError, match="unknown point: 99"):
        record.rates([[0, 99]])


def test_workers_read_only_their_own_frames(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", etec.flows.Cavity().trajectories(300, 3, seed=1).positions)
    asked, original = [], NpyFile.__getitem__
    monkeypatch.setattr(
        NpyFile, "__getitem__", lambda self, k: asked.append(k) or original(self, k)
    )
    etec.growth(tmp_path / "a.npy", chunks=3)
    assert max(k.stop - k.start for k in asked) == 100
    # Four more to see errors at each of the two cuts, and nine steps for the judge to glance at.
    assert sum(k.stop - k.start for k in asked) == 300 + 3 + 1 + 2 * 4 + 9 * 2


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_processes_read_cf_files(tmp_path, short_cavity, name):
    import xarray as xr

    lon, lat = short_cavity.positions.T
    data = xr.Dataset(
        {"lon": (("trajectory", "time"), lon), "lat": (("trajectory", "time"), lat)},
        {"time": short_cavity.times},
    )
    data.to_zarr(tmp_path / name, consolidated=False) if name == "a.zarr" else data.to_netcdf(
        tmp_path / name
    )
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        record = etec.record(tmp_path / name, chunks=3, executor=pool)
    assert record.crossings() == etec.record(etec.read(data)).crossings()


@dataclass
class Fatal:
    """Frames that kill the first worker process to ask for the late ones."""

    positions: np.ndarray
    marker: Path
    parent: int

    @property
    def shape(self):
        return self.positions.shape

    def __getitem__(self, frames):
        if frames.start > 150 and os.getpid() != self.parent and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return self.positions[frames]


def test_a_chunk_that_ends_just_as_the_wait_for_it_does(short_cavity):
    class Late(Future):
        def result(self, timeout=None):
            if timeout is not None:
                raise TimeoutError
            return super().result()

    class Cluster:
        def nthreads(self):
            return {"only": 1}

        def submit(self, work, *arguments, pure):
            future = Late()
            future.set_result(work(*arguments))
            return future

    found = etec.record(short_cavity, chunks=3, executor=Cluster())
    assert found.crossings() == etec.record(short_cavity).crossings()


def test_a_dask_cluster_survives_a_killed_worker(tmp_path, short_cavity, capsys):
    from distributed import Client, LocalCluster

    from etec._cli import main

    expected = etec.record(short_cavity.positions)
    fatal = Fatal(short_cavity.positions, tmp_path / "killed", os.getpid())
    np.save(tmp_path / "a.npy", short_cavity.positions)
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path,
        ) as cluster,
        Client(cluster) as client,
    ):
        assert (
            etec.record(short_cavity, chunks=5, executor=client).crossings() == expected.crossings()
        )
        assert etec.record(fatal, chunks=8, executor=client).crossings() == expected.crossings()
        assert fatal.marker.exists()
        sine = flows.SineFlow().trajectories(40, 3, seed=0)
        assert etec.record(sine, None, 4, client).crossings() == etec.record(sine).crossings()
        words = ["run", str(tmp_path / "a.npy"), "-v", "--scheduler", cluster.scheduler_address]
        assert main(words) == 0
    assert f"{expected.growth().entropy:.5g} per frame" in capsys.readouterr().out


@given(ensembles(collisions=True), st.integers(2, 7), st.integers(1, 4), st.booleans())
def test_every_kth_frame_has_the_values_of_all(positions, every, chunks, in_box):
    positions = np.concatenate([positions, positions[::-1], positions])
    fits = in_box and 1e-3 < np.abs(positions).max() < 100 and np.ptp(positions[0]) > 1e-3
    options = {"box": (256, 256), "wrapped": False} if fits else {}
    whole, some = (
        etec.record(positions, **options),
        etec.record(positions, chunks=chunks, every=every, **options),
    )
    frames = sorted({*range(0, len(positions), every), len(positions) - 1})
    expected = whole.growth().log_weights[frames]
    assert some.times.tolist() == frames and some.crossings() == whole.crossings()
    assert some.growth().log_weights == pytest.approx(expected, rel=1e-14)
    streamed = etec.growth(positions, chunks=chunks, every=every, **options)
    assert streamed.log_weights == pytest.approx(expected, rel=1e-14)


def test_every_on_a_flow(cavity, tmp_path):
    whole, some = etec.record(cavity), etec.record(cavity, chunks=3, every=16)
    some.save(tmp_path / "a")
    found = etec.Record.load(tmp_path / "a").growth([0, 1])
    assert np.array_equal(found.log_weights, whole.growth([0, 1]).log_weights[::16])
    assert "once in 16 frames" in found.notes[0]
    assert np.array_equal(etec.stretching(cavity, every=500).rates, etec.stretching(whole).rates)
    assert len(etec.coherent_sets(cavity, every=16).times) == len(cavity.times)
    with pytest.raises(etec.InputError, match="every must be"):
        etec.growth(cavity, every=0)


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6, 1e-9])
def test_the_circle_filter_misses_no_flip(monkeypatch, vectorised, scale):
    """A lattice's squares are all nearly ties, and a far point makes them tiny in the bounding
    square."""
    rng, lattice = np.random.default_rng(0), np.indices((12, 12)).reshape(2, -1).T
    sizes = 10.0 ** rng.integers(-12, 0, (30, 1, 1))
    positions = 0.7 + scale * (lattice + sizes * rng.normal(0, 1, (30, 144, 2)))
    positions[:, 0] = -20
    begin, finish = chunking.start_recording, chunking.stop_recording

    def start(kernel, every=1):
        kernel.vectorised = vectorised
        return begin(kernel, every)

    def stop(kernel):
        before = kernel.state().copy().halves
        laying.flip_to_delaunay(kernel)
        assert np.array_equal(kernel.state().halves, before)
        return finish(kernel)

    monkeypatch.setattr(chunking, "start_recording", start)
    monkeypatch.setattr(chunking, "stop_recording", stop)
    assert len(etec.record(positions, chunks=29)._flips.rows) > 500
