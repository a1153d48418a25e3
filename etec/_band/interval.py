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
from etec._results.fit import Window
from etec._results.phases import fitted_spans, quarters_error
from etec._results.result import Growth, Result, webs_of
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared

SPLITS = 5
LEAST_TO_SPLIT = 8
STUDENT_QUARTERS, STUDENT_SPLITS = 3.182, 2.571  # the 97.5% points of t, for 3 and 5 degrees

Measured = TypeVar("Measured", bound=Growth)


def halves_of(data: Tracks, rng: np.random.Generator) -> Iterator[Array]:
    """The tracks of each, in pairs."""
    for _ in range(SPLITS if len(data.ids) >= LEAST_TO_SPLIT else 0):
        yield from map(np.sort, np.array_split(rng.permutation(len(data.ids)), 2))


def start_halves(
    result: Result, prepared: Prepared, reruns: Reruns, rng: np.random.Generator
) -> list[Future[Rates]]:
    data, phases = used_by(result, prepared.held()), fitted_spans(result.findings)
    halves = (partial(data.subset, tracks=half) for half in halves_of(data, rng))
    return [reruns.start_all(half, phases) for half in halves]


def with_margins(result: Measured, halves: list[Rates], window: Window | None) -> Measured:
    if math.isnan(result.entropy):
        return replace(result, _margins=(math.inf, math.inf))
    webs, phases = webs_of(result), fitted_spans(result.findings)
    scatters = [math.nan] * (2 + len(phases))
    if halves:  # two disjoint halves differ by twice the standard deviation of the whole
        differences = np.subtract(halves[::2], halves[1::2])
        scatters = (np.sqrt(np.mean(np.square(differences), axis=0)) / 2).tolist()

    def margin(scatter: float, span: Window | None) -> float:
        drift = quarters_error(result.times, result.log_measure, webs, span)
        return STUDENT_QUARTERS * drift if math.isnan(scatter) else math.hypot(2 * scatter, drift)

    of_entropy = margin(scatters[0], window if webs else result.fit_window)
    of_whole = math.inf if math.isnan(scatters[1]) else STUDENT_SPLITS * scatters[1]
    return replace(result, _margins=(of_entropy, of_whole, *map(margin, scatters[2:], phases)))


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
