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


def jet() -> None:
    record = etec.record(etec.flows.BickleyJet().trajectories(10_000, 40, 0.04, seed=0), chunks=2)
    figure = Figure(figsize=(10, 6), layout="constrained")
    above, below = figure.subplots(2)
    etec.plot.stretching(etec.stretching(record), above)
    etec.plot.coherent_sets(etec.coherent_sets(record), below)
    figure.savefig(IMAGES / "jet.png", dpi=90)


def islands() -> None:
    record = etec.record(CAVITY.trajectories(20_000, duration=10, seed=0), chunks=2)
    x, y = np.meshgrid(np.arange(0.05, 6, 0.05), np.arange(-0.95, 1, 0.05))
    circles = (etec.circle(centre, 0.05, 16) for centre in zip(x.flat, y.flat, strict=True))
    rates = CAVITY.period * record.rates(circles).reshape(x.shape)
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    axes = figure.subplots()
    colours = axes.pcolormesh(x, y, rates, vmin=0, cmap="magma")
    axes.plot(*np.transpose(CAVITY.ISLANDS), "+", color="cyan")
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    figure.colorbar(colours, label="growth rate per period")
    figure.savefig(IMAGES / "islands.png", dpi=100)


if __name__ == "__main__":
    band()
    jet()
    islands()
