"""Whether outflow matters, and how large a view would do. See docs/windows.md."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._base.units import Units
from etec._base.wording import rounded_up
from etec._results.fit import Window
from etec._results.webs import Webs

AMPLE_LATE_GROWTH = 2  # in the logarithm, over the second half of a web's life


def outflow_of(webs: Webs, window: Window | None) -> float:
    return webs.rate(webs.shed, webs.counted(window))


def leak_of(times: Array, shed: Array, frames: slice, closed_rate: float) -> float:
    """The outflow from a single band, or 0 if it does not matter."""
    if frames.stop - frames.start < 2:
        return 0.0
    span = times[frames.stop - 1] - times[frames.start]
    leak = float(np.nansum(shed[frames][1:]) / span)
    return leak if leak > rules.outflow.share * abs(closed_rate + leak) else 0.0


def usual_life(webs: Webs) -> float:
    """Of the webs that washed out, weighted by how much of the record each spans."""
    lives = webs.lives[:-1]
    return float((lives * (lives / lives.sum())).sum()) if lives.sum() > 0 else 0.0


def larger_view(webs: Webs) -> float:
    """How many times as long a view would let a web grow amply; 0 if nothing stretches it."""
    life = max(usual_life(webs), webs.lives[-1])
    growth = webs.rate(webs.growth, webs.aged(1 / 2, 1)) * life / 2
    return rounded_up(max(AMPLE_LATE_GROWTH / growth, 2)) if growth > 0.05 else 0


def describe_view(webs: Webs, outflow: float, beached: float, units: Units) -> str:
    text = f"open: band leaves at {units.rate(outflow, digits=2)}"
    if beached >= 0.005:
        text += f", {min(beached, 1):.0%} of it with tracers that beach"
    if len(webs.starts) == 1:
        return f"{text}; one web lasts throughout"
    return f"{text}; {len(webs.starts)} webs, each lasting about {units.span(usual_life(webs), 2)}"
