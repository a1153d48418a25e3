"""Prints the ratios of docs/performance.md that compare etec with itself.

python -m benchmarks.ratios [NAME ...]
"""

from __future__ import annotations

import argparse
import io
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from unittest import mock

import numpy as np

import etec
from benchmarks import faults, formats, whole_path
from benchmarks.windows import WINDOWS
from benchmarks.workloads import (
    ISLANDS,
    PERIOD,
    a_run,
    cavity,
    gridded_gyre,
    gyre_on_triangles,
    hardware,
    in_pixels,
    lattice_start,
    median_seconds,
    on_one_core,
    report,
    sine_flow,
    step_through,
    waves,
    window_on,
)
from etec._band.stayers import Stayers
from etec._tracks.faults.diagnosis import Diagnosis
from etec._tracks.faults.findings import Inspector
from etec._tracks.projections import unit_vectors
from etec.flows._fitting.texture import Texture
from etec.flows._flow import runge_kutta


def against_first(cases: dict[str, etec.Trajectories], rounds: int) -> None:
    jobs = [job for data in cases.values() for job in (a_run(data), partial(etec.run, data))]
    steps = np.array([[data.present.sum()] for data in cases.values()])
    costs = np.reshape(median_seconds(jobs, rounds), (-1, 2)) / steps
    for name, (one, every) in zip(cases, costs / costs[0, 0], strict=True):
        nanoseconds = 1e9 * one * costs[0, 0]
        print(
            f"  {name}: {nanoseconds:.0f} ns per point-step, {one:.2f}x; on all cores {every:.2f}x"
        )


def size() -> None:
    against_first({f"N = {n}": cavity(n) for n in (1000, 10_000, 100_000)}, 5)


def duration() -> None:
    against_first({f"t = {t}": cavity(1000, t) for t in (20, 1000)}, 5)


def ties() -> None:
    generic = cavity(1000)
    pixels = {
        f"{width} pixels across": in_pixels(generic, width) for width in (4096, 2048, 1024, 512)
    }
    against_first({"generic": generic, "lattice start": lattice_start(1000), **pixels}, 9)


def turnover() -> None:
    cases = {"complete": cavity(2000, 30 * PERIOD)}
    for periods in (3, 1):
        cases[f"mean life {periods}"] = cavity(2000, 30 * PERIOD, periods * PERIOD)
    padded = cases["mean life 3"]
    cases["mean life 3, as an array padded with NaN"] = etec.Trajectories(padded.positions)
    against_first(cases, 7)


def lookahead() -> None:
    """A track that never appears makes the kernel go step by step."""
    data = cavity(2000, 30 * PERIOD)
    absent = np.full((len(data.times), 1, 2), np.nan)
    stepwise = etec.Trajectories(np.hstack([data.positions, absent]), data.times)
    for measure in ("weight", "length"):
        cases = {f"by {measure}, looking ahead": data, "step by step": stepwise}
        report({name: partial(etec.run, case, measure=measure) for name, case in cases.items()}, 11)


def second_core() -> None:
    field, short = etec.flows.Field(**gridded_gyre(50)), cavity(2000, lifetime=0.05)
    for name, job in {
        "N = 1e4": partial(etec.run, cavity(10_000)),
        "16,000 tracers on a grid": partial(etec.run, field, tracers=16_000),
        "2000 tracers among 2000 tracks of 5 frames": partial(etec.run, short, tracers=2000),
    }.items():
        report({f"{name}, one thread": on_one_core(job), "all": job}, 5)


def among_tracks() -> None:
    carrying = partial(etec.run, cavity(2000, lifetime=0.05), tracers=2000)
    report({"a run, N = 2000": a_run(cavity(2000)), "2000 tracers among short tracks": carrying}, 7)


def stepping() -> None:
    data = cavity(1000)
    jobs = {
        "a run": a_run(data),
        "Tracker.step": partial(step_through, data),
        'Tracker.step, measure="weight"': partial(step_through, data, "weight"),
    }
    report(jobs, 41)


def threads() -> None:
    data = cavity(10_000)

    def twice(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(etec.run, [data, data]))

    report({"two runs, two threads": partial(twice, 2), "one thread": partial(twice, 1)}, 7)


def record() -> None:
    data = cavity(10_000)
    report({f"record, {n} thread(s)": partial(etec.record, data, chunks=n) for n in (2, 1)}, 7)
    flips = etec.record(data, chunks=2)
    centres = etec.flows.Cavity().sample(1000, np.random.default_rng(0))
    circles = [etec.circle(centre, 0.1) for centre in centres]
    jobs = {
        "a run": a_run(data),
        "one more band": partial(flips.growth, [3, 17]),
        "one more circle": partial(flips.rates, circles[:1]),
        "the web": partial(flips.growth),
        "1000 circles": partial(flips.rates, circles),
    }
    report(jobs, 5)
    print(f"  {len(flips._flips.rows) / data.present.sum():.3f} flips per point-step")


def million(points: int = 1_000_000) -> None:
    frames = etec.flows.Cavity(PERIOD, max_step=0.005).frames(points, 4, seed=0)
    tracemalloc.start()  # sees numpy's arrays; the kernel's own buffers are added below
    tracker = etec.Tracker(next(frames), measure="weight")
    spent, steps = 0.0, 0
    for frame in frames:
        start = time.perf_counter()
        tracker.step(frame)
        spent, steps = spent + time.perf_counter() - start, steps + 1
    del frame, frames
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    held += tracker._segment.kernel.buffer_bytes + tracker._segment.inspector.search.held_bytes
    print(f"  N = {points}, {steps} steps: {1e9 * spent / steps / points:.0f} ns per point-step")
    print(f"  holds {held / points:.0f} bytes per point; peak of arrays {peak / points:.0f}")


def start() -> None:
    def lay_web(points: np.ndarray, hidden: dict[str, None]) -> None:
        with mock.patch.dict(sys.modules, hidden):
            etec.Tracker(points)

    scattered = np.random.default_rng(0).normal(size=(100_000, 2))
    etec.Tracker(scattered[:10])  # imports Triangle for good
    for name, points in {
        "scattered": scattered,
        "clustered": scattered**9,
        "lattice": np.indices((400, 250)).reshape(2, -1).T * 1.0,
    }.items():
        ways = {"Triangle": {}, "without it": {"triangle": None}}
        report({f"{name}, {way}": partial(lay_web, points, ways[way]) for way in ways}, 5)


def detection() -> None:
    def blind(data: etec.Trajectories) -> None:
        with (
            mock.patch.object(Inspector, "feed", nothing),
            mock.patch("etec._band.summary.diagnose", nothing),
        ):
            etec.run(data)

    def nothing(*_: object) -> Diagnosis:
        return Diagnosis([], np.empty(0), str)

    for name, data, rounds in (
        ("N = 1e3", cavity(1000), 101),
        ("N = 1e4", cavity(10_000), 15),
        ("N = 1e3, mean life 3", cavity(1000, lifetime=3 * PERIOD), 51),
    ):
        jobs = {f"{name}, without": partial(blind, data), "with": a_run(data)}
        report(jobs | {"on a second core": partial(etec.run, data)}, rounds)


def controls() -> None:
    def uncontrolled(data: etec.Trajectories) -> None:
        with (
            mock.patch("etec.flows._prepare.texture_of", lambda _: Texture()),
            mock.patch("etec._band.summary.best_stayers", lambda *_: Stayers(9, 9, 9)),
        ):
            etec.run(data)

    torus, steady = waves(), waves(frequency=0)
    for name, data in {
        "closed, N = 1e4": cavity(10_000),
        "closed, N = 1e3": cavity(1000),
        "closed, N = 2000, mean life 3": cavity(2000, lifetime=3 * PERIOD),
        **{f"open, side {s}, drift {d}": window_on(torus, s, d) for s, d in WINDOWS},
        "open and steady, side 4, drift 1": window_on(steady, 4, 1),
    }.items():
        report({f"{name}, without": on_one_core(uncontrolled, data), "with": a_run(data)}, 15)


def uncertainty() -> None:
    for name, data in {
        "N = 1e3": cavity(1000),
        "N = 1e4": cavity(10_000),
        "N = 2000, mean life 3": cavity(2000, lifetime=3 * PERIOD),
        "open, side 4, drift 1": window_on(waves(), 4, 1),
    }.items():
        measured = partial(etec.run, data, uncertainty=True)
        plain = {f"{name}, a run": a_run(data), "on all cores": partial(etec.run, data)}
        report(plain | {"with its ±": measured}, 7)


def cleaning() -> None:
    data = cavity(1000)
    dirty = etec.Trajectories(faults.mixture(data.positions, np.random.default_rng(0)), data.times)
    report({"a run": a_run(data), "etec.clean": partial(etec.clean, dirty)}, 15)


def sphere() -> None:
    """The cavity is also bent over most of a sphere, where turning the frames adds events."""
    plane = cavity(10_000)
    x, y = np.moveaxis(plane.positions - plane.positions[0].mean(axis=0), -1, 0)
    bent = etec.read(unit_vectors(55 * x, 70 * y), dt=plane.times[1], sphere=True)
    twisted = etec.flows.TwistedSphere().trajectories(10_000, 4, 0.004, seed=0)
    against_first({"plane": plane, "bent over a sphere": bent, "the twisted sphere": twisted}, 5)


def exponents() -> None:
    """4000 tracers for 100 steps; and then files of 1000 frames, with a tracer on one in ten."""
    flat = etec.flows.SineFlow().trajectories(4000, 10, 0.1, seed=0)
    solid = etec.flows.ABC().trajectories(4000, 12.5, 0.125, seed=0)
    cases = {"a torus": flat, "a periodic cube": solid}
    report(
        {name: on_one_core(etec.lyapunov, data, tracers=4000) for name, data in cases.items()}, 5
    )
    del flat, solid, cases
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            with open(path := f"{folder}/a.npy", "wb") as file:
                header = {"descr": "<f8", "fortran_order": False, "shape": (1000, count, 3)}
                np.lib.format.write_array_header_1_0(file, header)
                for frame in etec.flows.ABC().frames(count, 124.875, 0.125, seed=0):
                    file.write(frame.tobytes())
            start = time.perf_counter()
            etec.lyapunov(path, dt=0.125, box=(2 * np.pi,) * 3, tracers=count // 10)
        peak = import_module("resource").getrusage(0).ru_maxrss / 1e3
        print(f"  {count} tracks: {time.perf_counter() - start:.0f} s, and {peak:.0f} MB at most")


def periodic() -> None:
    """The cavity fits inside these boxes, so its events are nearly those of the plane."""

    def events(data: etec.Trajectories) -> int:
        return sum(etec.run(data).events[kind] for kind in ("core", "outer", "combined"))

    for points, rounds in ((1000, 31), (10_000, 7)):
        plane = cavity(points)
        drifting = (plane.positions + np.outer(plane.times, (0.9, 0.4))[:, None]) % (6.2, 2.2)
        cases = {
            f"N = {points}, plane": plane,
            "cylinder": etec.Trajectories(plane.positions, plane.times, box=(6.2, None)),
            "torus, drifting and wrapped": etec.Trajectories(drifting, plane.times, box=(6.2, 2.2)),
            "the sine flow": sine_flow(points),
        }
        against_first(
            {f"{name}, {events(data)} events": data for name, data in cases.items()}, rounds
        )


def tracers() -> None:
    from scipy.interpolate import RegularGridInterpolator

    grid = gridded_gyre(25)
    field = etec.flows.Field(**grid)
    velocity = RegularGridInterpolator(
        (grid["t"], grid["y"], grid["x"]),
        np.stack([grid["u"], grid["v"]], axis=-1),
        bounds_error=False,
        fill_value=None,
    )

    def slope(xy: np.ndarray, now: float) -> np.ndarray:
        return velocity(np.column_stack([np.full(len(xy), now), xy[:, ::-1]]))

    def with_scipy(xy: np.ndarray) -> None:
        for now in np.arange(0, 25, 0.05):
            xy = runge_kutta(slope, xy, now, 0.05, slope(xy, now))

    for count in (1000, 10_000):
        starts = field.sample(count, np.random.default_rng(0))
        jobs = {
            f"N = {count}, RegularGridInterpolator": partial(with_scipy, starts),
            "Field": partial(field.trajectories, starts, dt=0.05),
        }
        report(jobs, 3)
    flow = etec.flows.FromTracks(cavity(2000, lifetime=0.05))
    (seconds,) = median_seconds([partial(flow.trajectories, 1000)], 5)
    print(f"  1000 tracers among 2000 tracks of 5 frames: {seconds:.2f} µs per tracer-step")


def triangles() -> None:
    """The same tracers through the same frames, and then whole runs."""
    fields = {"on a grid": etec.flows.Field(**gridded_gyre())}
    for at in ("node", "face"):
        fields[f"on 6000 triangles, from {at}s"] = etec.flows.Field.read(gyre_on_triangles(at))
    for count in (1000, 10_000):
        starts = fields["on a grid"].sample(count, np.random.default_rng(0))
        jobs = {
            f"{count} tracers {name}": on_one_core(partial(field.trajectories, starts, 50, 0.125))
            for name, field in fields.items()
        }
        report(jobs, 5)
    for name, field in fields.items():
        print(f"  {name}: a rate of {etec.run(field, tracers=4000).entropy:.4f}")


def maps() -> None:
    for name, data, rounds in (
        ("cavity, N = 1e3", cavity(1000, 20), 15),
        ("Bickley jet, N = 1e3", ISLANDS["Bickley jet"].tracks(1000, 0), 15),
        ("cavity, N = 1e4", cavity(10_000, 20), 5),
    ):
        jobs = {
            f"{name}, a record": partial(etec.record, data),
            "a map": partial(etec.stretching, data),
            "a backward map": partial(etec.stretching, data, direction="backward"),
            "sets": partial(etec.coherent_sets, data),
        }
        report(jobs, rounds)


def large_maps() -> None:
    from matplotlib.figure import Figure

    def draw(plot: Callable[..., object], found: object) -> None:
        plot(found, (figure := Figure((10, 4))).subplots())
        figure.savefig(io.BytesIO(), dpi=150)

    data = etec.flows.Cavity(PERIOD).trajectories(100_000, 12, 0.02, seed=0)
    field, sets = etec.stretching(data), etec.coherent_sets(data)
    jobs = {
        "N = 1e5, 600 steps, a record": partial(etec.record, data),
        "a map": partial(etec.stretching, data),
        f"{len(sets)} sets": partial(etec.coherent_sets, data),
        "drawing the map": partial(draw, etec.plot.stretching, field),
        "drawing the sets": partial(draw, etec.plot.coherent_sets, sets),
    }
    report(jobs, 1)


def generation() -> None:
    (seconds,) = median_seconds([partial(cavity, 1000)], 5)
    print(f"  a million point-steps of the cavity: {seconds:.2f} s")


STUDIES = {
    study.__name__: study
    for study in (
        generation,
        start,
        detection,
        controls,
        uncertainty,
        cleaning,
        periodic,
        sphere,
        exponents,
        tracers,
        triangles,
        maps,
        large_maps,
        size,
        duration,
        ties,
        turnover,
        lookahead,
        among_tracks,
        second_core,
        stepping,
        threads,
        record,
        whole_path.every,
        whole_path.workers,
        whole_path.checking,
        whole_path.reading,
        formats.formats,
        formats.simulators,
        whole_path.startup,
        million,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(STUDIES)}")
    names = parser.parse_args().names or list(STUDIES)
    if not set(names) <= set(STUDIES):
        parser.error(f"choose from {', '.join(STUDIES)}")
    print(hardware())
    for name in names:
        print(name, flush=True)
        STUDIES[name]()
