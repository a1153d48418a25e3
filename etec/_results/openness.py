"""Whether outflow matters, and whether an open view is large enough. See docs/windows.md."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt
from etec._base.wording import per, roughly, rounded_up
from etec._results.fit import Window
from etec._results.webs import Webs

MATTERS = 0.02  # of the rate
MOST_STRAYED = 0.07  # of the rate, which is then about 2% high
# In the logarithm, over the second half of a web's life. Shear cannot pass ln 2 there.
LEAST_LATE_GROWTH, AMPLE_LATE_GROWTH = math.log(3), 2
YOUNG, OLD = (1 / 16, 1 / 4), (1 / 2, 1)  # shares of a life
FALLING = 0.6  # the rate of old webs, as a share of that of young ones
SHEAR = 2.5  # the most that it gives for a rate times an age


def outflow_of(webs: Webs, window: Window | None) -> float:
    return webs.rate(webs.shed, webs.counted(window))


def leak_of(times: Array, shed: Array, frames: slice, closed_rate: float) -> float:
    """The outflow from a single band, or 0 if it does not matter."""
    if frames.stop - frames.start < 2:
        return 0.0
    span = times[frames.stop - 1] - times[frames.start]
    leak = float(np.nansum(shed[frames][1:]) / span)
    return leak if leak > MATTERS * abs(closed_rate + leak) else 0.0


def leak_doubt(leak: float, unit: str | None, could_open: bool) -> Doubt:
    cure = 'Use view="open" (--view open)' if could_open else "Leave out band= and measure="
    return Doubt(
        "the view is open, and band that leaves it lowers the rate",
        f"Points leave over the rim of the view and take band with them, which lowers the rate by "
        f"about {leak:.2g} {per(unit)}. {cure}, to measure the stretching while in view.",
    )


def stray_tracer_doubts(leak: float, rate: float) -> list[Doubt]:
    """Of tracers that leave, among tracks that never do."""
    if not leak > MOST_STRAYED * abs(rate):
        return []
    return [
        Doubt(
            "the tracks are too sparse to keep the tracers among them",
            "Tracers stray past the outermost tracks, which themselves never leave. The tracks are "
            "too sparse to show where the walls are, and that raises the rate. Use the tracks "
            "themselves, without tracers.",
        )
    ]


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
    return len(falls) > 2 and bool(falls.mean() > 3 * falls.std(ddof=1) / math.sqrt(len(falls)))


def _larger_view(late_growth: float, least: float = 2) -> str:
    if late_growth < 0.05:
        return "Nothing here stretches them; a larger view helps only if the flow mixes elsewhere."
    factor = rounded_up(max(AMPLE_LATE_GROWTH / late_growth, least))
    return (
        f"If the flow mixes, a view {factor:g} times as long in the direction of the flow would "
        "show it, as might one that moves with the flow."
    )


def web_doubts(webs: Webs, rate: float, outflow: float) -> list[Doubt]:
    """Signs that shear, which never stops stretching new lines, is passing for mixing."""
    early, late = (webs.rate(webs.growth, webs.aged(*ages)) for ages in (YOUNG, OLD))
    life = max(usual_life(webs), webs.lives[-1])
    late_growth = late * life / 2
    if len(webs.starts) > 1 and late_growth < LEAST_LATE_GROWTH:
        return [
            Doubt(
                "lines leave the view before they stretch enough to tell mixing from shear",
                f"The view is too small: a web lasts about {roughly(life)}, and grows "
                f"{math.exp(late_growth):.2g}-fold in the second half of that, where shear alone "
                f"can give 2-fold. {_larger_view(late_growth)}",
            )
        ]
    if outflow > rate > 0:
        return [
            Doubt(
                "lines leave the view as fast as they stretch",
                "The band leaves the view faster than it grows, as where a flow speeds up through "
                "an outlet, so nothing shows that it folds. "
                + _larger_view(late_growth, 2 * outflow / rate),
            )
        ]
    # Shear's rate is 1 / age, and outflow keeps the lines in view younger than their web.
    could_be_shear = late * life < SHEAR * (1 / np.mean(OLD) + max(outflow, 0) * life)
    if 0 < late < FALLING * early and (could_be_shear or _falls_in_each(webs)):
        return [
            Doubt(
                "the rate falls as each web ages, as in shear or steady eddies",
                f"The rate falls from {early:.2g} in young webs to {late:.2g} in old ones, as in "
                f"shear or steady eddies, whose entropy is 0. {_larger_view(late_growth)}",
            )
        ]
    return []


def describe_floor(rate: float, outflow: float, unit: str | None) -> str:
    return (
        "Band that leaves may be squeezed back out of sight, as at the end walls of a cavity. If "
        "so the whole flow's entropy may be as low as the growth that stays, "
        f"{rate - outflow:.2g} {per(unit)}."
    )


def describe_view(webs: Webs, outflow: float, aground: float, unit: str | None) -> str:
    text = f"open: band leaves at {outflow:.2g} {per(unit)}"
    if aground >= 0.005:
        text += f", {min(aground, 1):.0%} of it with tracers that run aground"
    if len(webs.starts) == 1:
        return f"{text}; one web lasts throughout"
    return f"{text}; {len(webs.starts)} webs, each lasting about {roughly(usual_life(webs))}"
