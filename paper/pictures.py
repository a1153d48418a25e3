"""Draws the pictures of the README and the docs: python -m paper.pictures"""

from __future__ import annotations

from pathlib import Path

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


if __name__ == "__main__":
    band()
    jet()
