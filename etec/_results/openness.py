"""Whether outflow matters, and whether an open view is large enough. See docs/windows.md."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import Finding, rules
from etec._base.wording import per, roughly, rounded_up
from etec._results.fit import Window
from etec._results.webs import Webs

AMPLE_LATE_GROWTH = 2  # in the logarithm, over the second half of a web's life
YOUNG, OLD = (1 / 16, 1 / 4), (1 / 2, 1)  # shares of a life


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


def _falls_in_each(webs: Webs) -> bool:
    """Whether the fall with age is too regular to be the flow's own change over time."""
    spans, count = np.diff(webs.times), len(webs.starts)

    def rates(steps: Array) -> Array:
        growths, lengths = (
            np.bincount(webs.web[steps], v[steps], count) for v in (webs.growth, spans)
        )
        return np.asarray(growths / np.where(lengths > 0, lengths, np.nan))

    falls = rates(webs.aged(*YOUNG)) - rates(webs.aged(*OLD))
    falls = falls[~np.isnan(falls)]
    sure = rules.rate_falls_with_age.sure / math.sqrt(len(falls) or 1)
    return len(falls) > 2 and bool(falls.mean() > sure * falls.std(ddof=1))


def _larger_view(late_growth: float, least: float = 2) -> str:
    if late_growth < 0.05:
        return "Nothing here stretches them; a larger view helps only if the flow mixes elsewhere."
    factor = rounded_up(max(AMPLE_LATE_GROWTH / late_growth, least))
    return (
        f"If the flow mixes, a view {factor:g} times as long in the direction of the flow would "
        "show it, as might one that moves with the flow."
    )


def of_webs(webs: Webs, rate: float, outflow: float) -> list[Finding]:
    """Signs that shear, which never stops stretching new lines, is passing for mixing."""
    early, late = (webs.rate(webs.growth, webs.aged(*ages)) for ages in (YOUNG, OLD))
    life = max(usual_life(webs), webs.lives[-1])
    late_growth, rule = late * life / 2, rules.rate_falls_with_age
    cure = _larger_view(late_growth)
    if len(webs.starts) > 1 and late_growth < math.log(rules.view_too_small.factor):
        return [rules.view_too_small(life=life, factor=math.exp(late_growth), cure=cure)]
    if outflow > rate > 0:
        cure = _larger_view(late_growth, 2 * outflow / rate)
        return [rules.leaves_too_fast(outflow=outflow, cure=cure)]
    # Shear's rate is 1 / age, and outflow keeps the lines in view younger than their web.
    could_be_shear = late * life < rule.shear * (1 / np.mean(OLD) + max(outflow, 0) * life)
    if 0 < late < rule.falling * early and (could_be_shear or _falls_in_each(webs)):
        return [rule(young=early, old=late, cure=cure)]
    return []


def describe_view(webs: Webs, outflow: float, aground: float, unit: str | None) -> str:
    text = f"open: band leaves at {outflow:.2g} {per(unit)}"
    if aground >= 0.005:
        text += f", {min(aground, 1):.0%} of it with tracers that run aground"
    if len(webs.starts) == 1:
        return f"{text}; one web lasts throughout"
    return f"{text}; {len(webs.starts)} webs, each lasting about {roughly(usual_life(webs))}"
