"""Draws the pictures of the README and the docs: python -m paper.pictures"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import etec

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
CAVITY = etec.flows.Cavity()


def band() -> None:
    result = etec.run(CAVITY.trajectories(1000, duration=20, seed=0))
    figure = etec.plot.summary(result, Figure(layout="constrained"))
    figure.savefig(IMAGES / "band.png", dpi=100)


def idea() -> None:
    tracks = CAVITY.trajectories(40, duration=12, seed=3)
    result = etec.run(tracks, band=[0, 1], snapshots=[0, 200, 500])
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    axes = figure.subplot_mosaic([[frame, "growth"] for frame in result.snapshots])
    for frame, band in result.snapshots.items():
        etec.plot.band(band, axes[frame], colorbar=False)
        axes[frame].set(xlabel="", ylabel="", xticks=[], yticks=[], xlim=(0, 6), ylim=(-1, 1))
        axes[frame].set_title(f"time {band.time:g}: {sum(band.weights)} strands")
    etec.plot.growth(result, axes["growth"])
    figure.savefig(IMAGES / "idea.png", dpi=100)


def lookalikes() -> None:
    sound = CAVITY.trajectories(300, duration=15, seed=0)
    stray = sound.positions.copy()
    rng = np.random.default_rng(0)
    stray[rng.integers(1501, size=40), rng.integers(300, size=40)] = CAVITY.sample(40, rng)
    cases = {
        "Mixing": sound,
        "A vortex, which does not mix": etec.flows.RankineVortex().trajectories(300, 150, 0.1, 0),
        "Mixing, and 40 stray positions": etec.Trajectories(stray, sound.times),
    }
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, (name, tracks) in zip(figure.subplots(1, 3), cases.items(), strict=True):
        etec.plot.growth(etec.run(tracks), axes).set_title(name)
    figure.savefig(IMAGES / "lookalikes.png", dpi=90)


def jet() -> None:
    record = etec.record(etec.flows.BickleyJet().trajectories(10_000, 40, 0.04, seed=0), chunks=2)
    figure = Figure(figsize=(10, 6), layout="constrained")
    above, below = figure.subplots(2)
    etec.plot.stretching(etec.stretching(record), above)
    etec.plot.coherent_sets(etec.coherent_sets(record), below)
    figure.savefig(IMAGES / "jet.png", dpi=90)


if __name__ == "__main__":
    band()
    idea()
    lookalikes()
    jet()
