"""The ± of a rate, from reruns on random halves of the tracks. docs/trust.md gives the method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from etec._band.convergence import Convergence, is_worth_testing, start_quarters, used_by
from etec._band.reruns import Rates, Rerun, Reruns
from etec._base.arrays import Array
from etec._base.progress import progress_bar
from etec._results.fit import Window, frames_in, slope
from etec._results.result import Growth, Result, webs_of
from etec._tracks.tracks import Tracks
from etec.flows._advecting import streamed
from etec.flows._prepare import Prepared
from etec.flows._tracers import Tracers

SPLITS = 5
LEAST_TO_SPLIT = 8
STUDENT_QUARTERS, STUDENT_SPLITS = 3.182, 2.571  # the 97.5% points of t, for 3 and 5 degrees
MOST_HELD = 10**8  # positions of tracers; more are advected anew for each half

Measured = TypeVar("Measured", bound=Growth)


def halves_of(data: Tracks, rng: np.random.Generator) -> Iterator[Array]:
    """The tracks of each, in pairs."""
    for _ in range(SPLITS if len(data.ids) >= LEAST_TO_SPLIT else 0):
        yield from map(np.sort, np.array_split(rng.permutation(len(data.ids)), 2))


def keep_for_reruns(prepared: Prepared) -> None:
    """The paths of any tracers, which a plain run would forget as it goes."""
    tracers, data = prepared.moving, prepared.data
    if isinstance(tracers, Tracers) and data.provenance.pending and data.frames.rows <= MOST_HELD:
        tracers.remember()


def start_halves(
    result: Result, prepared: Prepared, reruns: Reruns, rng: np.random.Generator
) -> list[Future[Rates]]:
    tracers, data = prepared.moving, prepared.data
    if isinstance(tracers, Tracers) and data.provenance.pending and data.frames.rows > MOST_HELD:
        others = (
            Tracers(tracers.flow, tracers.shape[1] // 2, tracers.times, seed)
            for seed in rng.integers(2**63, size=2 * SPLITS)
        )
        return [reruns.start_both(partial(streamed, other)) for other in others]
    data = used_by(result, prepared.held())
    return [reruns.start_both(partial(data.subset, tracks=half)) for half in halves_of(data, rng)]


def _over_time(result: Growth, window: Window | None) -> float:
    """The standard error of the slopes of the fit's four quarters."""
    frames = frames_in(result.times, result.fit_window)
    times, logs = result.times[frames], result.log_measure[frames]
    if webs := webs_of(result):
        times, logs = webs.spliced(webs.counted(window))
    if len(times) < 8:
        return math.inf
    quarters = [slope(times[k], logs[k]) for k in np.array_split(np.arange(len(times)), 4)]
    return float(np.std(quarters, ddof=1)) / 2


def with_margins(result: Measured, halves: list[Rates], window: Window | None) -> Measured:
    if math.isnan(result.entropy):
        return replace(result, _margins=(math.inf, math.inf))
    over_time, of_entropy, of_whole = _over_time(result, window), math.nan, math.nan
    if halves:  # two disjoint halves differ by twice the standard deviation of the whole
        differences = np.subtract(halves[::2], halves[1::2])
        of_entropy, of_whole = (np.sqrt(np.mean(np.square(differences), axis=0)) / 2).tolist()
    margin = math.hypot(2 * of_entropy, over_time)
    margins = (
        STUDENT_QUARTERS * over_time if math.isnan(of_entropy) else margin,
        math.inf if math.isnan(of_whole) else STUDENT_SPLITS * of_whole,
    )
    return replace(result, _margins=margins)


def with_reruns(
    result: Result, prepared: Prepared, rerun: Rerun, progress: bool, uncertainty: bool
) -> Result:
    """With its change with the number of tracks, and if asked its ±, as `check` measures them."""
    wants_halves, quarters = uncertainty and not math.isnan(result.entropy), None
    with Reruns(rerun.held_to(result)) as reruns:
        if is_worth_testing(result, prepared, rerun):
            quarters = start_quarters(result, prepared, reruns, 0)
        rng = np.random.default_rng(0)
        halves = start_halves(result, prepared, reruns, rng) if wants_halves else []
        with progress_bar(progress, len(reruns), "run") as show:
            reruns.wait(show)
    if quarters is not None:
        result = Convergence.of(result.entropy, quarters).added_to(result, prepared)
    rates = [half.result() for half in halves]
    return with_margins(result, rates, rerun.window) if uncertainty else result
