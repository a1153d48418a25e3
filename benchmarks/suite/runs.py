"""The asv suite. ETEC_LARGE=1 adds the sizes that take minutes."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import etec
from etec import flows

LARGE = os.environ.get("ETEC_LARGE") == "1"
FLOWS = {
    "cavity": flows.Cavity(),
    "rotation": flows.RigidRotation(6),
    "shear": flows.Shear(),
    "vortex": flows.RankineVortex(6),
    "sine, on a torus": flows.SineFlow(),
    "jet, on a cylinder": flows.BickleyJet(),
    "random": flows.RandomMotion(),
}


class _Run:
    """Subclasses say which ensemble, in `make`."""

    timeout = 600

    def make(self, value: object) -> etec.Trajectories:
        raise NotImplementedError

    def setup(self, value: object) -> None:
        warnings.simplefilter("ignore", etec.EtecWarning)
        self.data = self.make(value)
        etec.run(self.data.select(end=self.data.times[1]))  # imports Triangle

    def time_run(self, value: object) -> None:
        etec.run(self.data)

    def peakmem_run(self, value: object) -> None:
        etec.run(self.data)

    def track_events(self, value: object) -> int:
        events = etec.run(self.data).events
        return events["core"] + events["outer"] + events["combined"]

    track_events.unit = "events"


class Points(_Run):
    param_names = ["points"]
    params = [100, 1000, 10_000, *([100_000] if LARGE else [])]

    def make(self, value: int) -> etec.Trajectories:
        return flows.Cavity().trajectories(value, duration=10, seed=0)


class Duration(_Run):
    param_names = ["duration"]
    params = [20, 100, *([1000] if LARGE else [])]

    def make(self, value: float) -> etec.Trajectories:
        return flows.Cavity().trajectories(300, duration=value, seed=0)


class Flow(_Run):
    param_names = ["flow"]
    params = list(FLOWS)

    def make(self, value: str) -> etec.Trajectories:
        return FLOWS[value].trajectories(1000, duration=0.1 if value == "random" else 10, seed=0)


class Turnover(_Run):
    param_names = ["mean life in periods"]
    params = [3, 1]

    def make(self, value: float) -> etec.Trajectories:
        return flows.Cavity().trajectories(1000, duration=10, seed=0, lifetime=0.96 * value)


class Window(_Run):
    param_names = ["drift"]
    params = [0, 2]

    def make(self, value: float) -> etec.Trajectories:
        torus = flows.RandomWaves(drift=value).trajectories(3600, 10, 0.02, seed=0)
        return torus.select(region=((0, 4), (0, 4)))


class Pixels(_Run):
    param_names = ["pixels across"]
    params = [2048, 512]

    def make(self, value: int) -> etec.Trajectories:
        positions = flows.Cavity().trajectories(1000, duration=10, seed=0).positions
        return etec.Trajectories(np.round(positions * value / 6))


class Stream:
    timeout = 3600
    param_names = ["points"]
    params = [1000, *([1_000_000] if LARGE else [])]

    def peakmem_stream(self, points: int) -> None:
        etec.run(flows.Cavity().frames(points, duration=2, seed=0), measure="weight")


class Step:
    def setup(self) -> None:
        self.frames = flows.Cavity().trajectories(1000, duration=10, seed=0).positions

    def time_step(self) -> None:
        tracker = etec.Tracker(self.frames[0])
        for frame in self.frames[1:]:
            tracker.step(frame)


class Record:
    timeout = 600

    def setup(self) -> None:
        cavity = flows.Cavity()
        self.data = cavity.trajectories(10_000 if LARGE else 1000, duration=10, seed=0)
        self.record = etec.record(self.data)
        self.circles = [etec.circle(c, 0.1) for c in cavity.sample(1000, np.random.default_rng(0))]

    def time_one_thread(self) -> None:
        etec.record(self.data)

    def time_two_threads(self) -> None:
        etec.record(self.data, chunks=2)

    def time_growth_every_16_on_two_threads(self) -> None:
        etec.growth(self.data, chunks=2, every=16)

    def time_one_band(self) -> None:
        self.record.growth([3, 17])

    def time_1000_circles(self) -> None:
        self.record.rates(self.circles)


class Command:
    """From starting Python to a number."""

    timeout = 600

    def setup(self) -> None:
        data = flows.Cavity().trajectories(10_000 if LARGE else 1000, duration=10, seed=0)
        self.folder = tempfile.TemporaryDirectory()
        np.save(Path(self.folder.name, "tracks.npy"), data.positions)

    def teardown(self) -> None:
        self.folder.cleanup()

    def _call(self, *words: str) -> None:
        command = [sys.executable, "-m", "etec", *words, Path(self.folder.name, "tracks.npy")]
        subprocess.run(command, check=True, capture_output=True)

    def time_run(self) -> None:
        self._call("run", "--quick")

    def time_two_workers(self) -> None:
        self._call("run", "--quick", "--workers", "2")

    def time_check(self) -> None:
        self._call("check")


class Clean:
    def setup(self) -> None:
        data = flows.Cavity().trajectories(10_000 if LARGE else 1000, duration=10, seed=0)
        self.noisy = data.positions + np.random.default_rng(0).normal(0, 0.01, data.positions.shape)

    def time_clean(self) -> None:
        etec.clean(self.noisy)

    def peakmem_clean(self) -> None:
        etec.clean(self.noisy)


class Tracers:
    timeout = 600

    def setup(self) -> None:
        if not hasattr(flows, "Field"):
            raise NotImplementedError  # asv's way to skip an older commit
        self.count = 10_000 if LARGE else 300
        self.tracks = flows.Cavity().trajectories(2000, duration=3, seed=0, lifetime=0.05)
        t, y, x = np.ogrid[0:20:81j, 0:1:64j, 0:1:64j]
        u, v = np.sin(2 * np.pi * y + t) + 0 * x, np.sin(2 * np.pi * x - t) + 0 * y
        self.field = flows.Field(u / 4, v / 4, x=x.ravel(), y=y.ravel(), t=t.ravel(), box=(1, 1))

    def time_from_tracks(self) -> None:
        etec.run(self.tracks, tracers=self.count)

    def time_on_a_grid(self) -> None:
        etec.run(self.field, tracers=self.count)

    def peakmem_on_a_grid(self) -> None:
        etec.run(self.field, tracers=self.count)


class Maps:
    timeout = 600

    def setup(self) -> None:
        if not hasattr(etec, "stretching"):
            raise NotImplementedError
        self.data = flows.Cavity().trajectories(10_000 if LARGE else 1000, duration=20, seed=0)

    def time_stretching(self) -> None:
        etec.stretching(self.data)

    def time_coherent_sets(self) -> None:
        etec.coherent_sets(self.data)


class Read:
    """A CSV of short tracks in a long record."""

    timeout = 600

    def setup(self) -> None:
        import pandas as pd

        tracks = 200_000 if LARGE else 4000
        track, age = np.indices((tracks, 50)).reshape(2, -1)
        x, y = np.random.default_rng(0).random((2, tracks))[:, track] + 1e-4 * age
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "tracks.csv")
        table = pd.DataFrame({"id": track, "frame": track // 20 + age, "x": x, "y": y})
        table.round(6).to_csv(self.path, index=False)

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_read(self) -> None:
        etec.read(self.path)

    def time_pandas_alone(self) -> None:
        import pandas as pd

        pd.read_csv(self.path)
