"""The paper's convergence studies, on the caller's own data. docs/trust.md gives the method."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from etec._band.run import run
from etec._base.arrays import Array
from etec._base.errors import EtecWarning, InputError
from etec._base.progress import progress_bar
from etec._kernel.box import fewest_points
from etec._mesh.loops import parse_band
from etec._results.fit import fit_line, frames_in, slope
from etec._results.result import Result
from etec._studies.clean import clean
from etec._studies.report import Check, Study
from etec._tracks.trajectories import Trajectories, box_of, frames_of, subset
from etec._tracks.validate import whole
from etec.flows import FromTracks
from etec.flows._swarm import Swarm
from etec.flows._tracers import in_memory, opened, swarm_in

SPLITS = 5
STUDENT = 3.182  # the 97.5% point of t for four quarters
HALVINGS = 3
BANDS = 4
LEAST_TO_SPLIT = 8
SETTLED = (0.02, 0.1)  # the interval's half-width is the tolerance, kept within these shares


def check(
    positions: Any,
    times: Any = None,
    *,
    band: Any = None,
    fit: tuple[float | None, float | None] | None = None,
    measure: str | None = None,
    seed: int = 0,
    progress: bool = False,
    box: Any = None,
    wrapped: bool | None = None,
    tracers: Any = None,
) -> Check:
    """Reruns with fewer tracks, less time, fewer frames, other bands and cleaning.

    The arguments are those of `etec.run`; `seed` picks the subsets. Subsets of the tracks
    always start from the web. It costs about twelve runs and one cleaning. With tracers it
    also varies their number, and carries them anew with fewer tracks and with cleaned ones.
    """
    source = opened(positions, times, box, wrapped, tracers)
    data = in_memory(source, progress)
    rng, runs = np.random.default_rng(whole(seed, "seed", 0)), count(1)
    total = 1 + 2 * SPLITS + (2 + isinstance(source, Swarm)) * HALVINGS + BANDS + 1
    with progress_bar(progress, total, "run") as show:
        result = run(data, band=band, fit=fit, measure=measure)
        if math.isnan(result.entropy):
            raise InputError(" ".join(["there is no estimate to check.", *result.warnings]))
        data = data.select(result.times[0], result.times[-1])

        def rerun(part: Trajectories, start: Any = None, measure: str | None = None) -> float:
            show(next(runs))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EtecWarning)
                try:
                    other = run(
                        part, band=start, fit=result.fit_window, measure=measure or result.measure
                    )
                except InputError:
                    return math.nan
            return other.entropy

        margin = _margin(data, result, rerun, rng)
        size = abs(result.entropy)
        tolerance = min(max(margin, SETTLED[0] * size), SETTLED[1] * size)
        web = result.entropy if band is None else rerun(data)
        if isinstance(source, Swarm):
            sizes, errors = _of_tracers(source, web, rerun, rng, tolerance)
        else:
            sizes = {"tracks": _by_tracks(data, web, rerun, rng, tolerance)}
            errors = {"errors": _by_cleaning(data, result, band, rerun, tolerance)}
        studies = {
            **sizes,
            "duration": _by_duration(result, fit, tolerance),
            "stride": _by_stride(data, result, lambda part: rerun(part, band), tolerance),
            "band": _by_band(data, result, band, rerun, rng, tolerance),
            **errors,
        }
    return Check(result, (result.entropy - margin, result.entropy + margin), studies)


Rerun = Callable[..., float]


def _with_tracks(data: Trajectories, tracks: Array) -> Trajectories:
    return subset(data, slice(None), np.sort(tracks))


def _margin(data: Trajectories, result: Result, rerun: Rerun, rng: np.random.Generator) -> float:
    frames = np.arange(len(result.times))[frames_in(result.times, result.fit_window)]
    over_time = math.inf
    if len(frames) >= 8:
        quarters = [
            slope(result.times[k], result.log_measure[k]) for k in np.array_split(frames, 4)
        ]
        over_time = float(np.std(quarters, ddof=1)) / 2
    differences = []
    for _ in range(SPLITS if len(data.ids) >= LEAST_TO_SPLIT else 0):
        first, second = np.array_split(rng.permutation(len(data.ids)), 2)
        differences.append(rerun(_with_tracks(data, first)) - rerun(_with_tracks(data, second)))
    if not differences or np.isnan(differences).any():
        return STUDENT * over_time
    # Two disjoint halves differ by twice the standard deviation of the whole.
    between_ensembles = math.sqrt(np.mean(np.square(differences))) / 2
    return math.hypot(2 * between_ensembles, over_time)


def _study(
    values: list[Any],
    entropies: list[float],
    change: float,
    tolerance: float,
    cause: str,
    advice: str,
) -> Study:
    if math.isnan(change):
        return Study(
            values, np.array(entropies), None, f"cannot tell: the data are too few to test {cause}"
        )
    settled = bool(abs(change) <= tolerance)
    verdict = (
        f"{'settled' if settled else 'not settled'}: {cause} changes the estimate by {change:+.2g}"
    )
    return Study(
        values, np.array(entropies), settled, verdict if settled else f"{verdict}; {advice}"
    )


def _first_change(entropies: list[float]) -> float:
    return entropies[1] - entropies[0] if len(entropies) > 1 else math.nan


def _by_tracks(
    data: Trajectories, entropy: float, rerun: Rerun, rng: np.random.Generator, tolerance: float
) -> Study:
    order = rng.permutation(len(data.ids))
    sizes = [
        size
        for k in range(HALVINGS + 1)
        if (size := len(order) >> k) >= fewest_points(box_of(data))
    ]
    entropies = [entropy, *(rerun(_with_tracks(data, order[:size])) for size in sizes[1:])]
    change = _first_change(entropies)
    return _study(
        sizes[::-1], entropies[::-1], change, tolerance, "halving the tracks", "use more tracks"
    )


def _of_tracers(
    swarm: Swarm, entropy: float, rerun: Rerun, rng: np.random.Generator, tolerance: float
) -> tuple[dict[str, Study], dict[str, Study]]:
    """The studies of numbers, and that of errors. Each carries new tracers."""

    def carried(flow: Callable[[], Any], count: int = swarm.shape[1]) -> float:
        try:
            return rerun(in_memory(swarm_in(flow(), count, swarm.times)))
        except InputError:
            return math.nan

    def with_tracks(tracks: Trajectories) -> float:
        return carried(partial(FromTracks, tracks))

    counts = [count for k in range(HALVINGS + 1) if (count := swarm.shape[1] >> k) >= 3 or not k]
    entropies = [entropy, *(carried(lambda: swarm.flow, count) for count in counts[1:])]
    cause, advice, change = "halving the tracers", "use more tracers", _first_change(entropies)
    sizes = {"tracers": _study(counts[::-1], entropies[::-1], change, tolerance, cause, advice)}
    if not isinstance(swarm.flow, FromTracks):
        return sizes, {}
    tracks = swarm.flow.tracks
    sizes["tracks"] = _by_tracks(tracks, entropy, with_tracks, rng, tolerance)
    tidy = clean(tracks)
    cleaned = entropy if frames_of(tidy) is frames_of(tracks) else with_tracks(tidy)
    return sizes, {"errors": _of_cleaning([entropy, cleaned], tolerance)}


def _by_duration(result: Result, fit: Any, tolerance: float) -> Study:
    """A shorter run is the start of the same series, so this needs no rerun."""
    start, end = result.times[0], result.fit_window[1]
    durations, entropies = [], []
    for share in (0.25, 0.375, 0.5, 0.75, 1):
        stop = end if share == 1 else start + share * (end - start)
        times = result.times[: np.searchsorted(result.times, stop, "right")]
        skipped = start + share * (result.fit_window[0] - start)
        frames = frames_in(
            times, None if fit is None else (skipped if share < 1 else result.fit_window[0], None)
        )
        durations.append(float(times[-1] - start))
        entropies.append(fit_line(times[frames], result.log_measure[frames]).slope)
    change = entropies[2] - entropies[-1]
    return _study(
        durations, entropies, change, tolerance, "halving the duration", "use a longer record"
    )


def _by_stride(data: Trajectories, result: Result, rerun: Rerun, tolerance: float) -> Study:
    strides = [1, *(2**k for k in range(1, HALVINGS + 1) if len(data.times) > 2 ** (k + 1))]
    entropies = [result.entropy, *(rerun(data.select(stride=stride)) for stride in strides[1:])]
    cause, advice = "dropping every other frame", "use more frames per unit of time"
    return _study(strides, entropies, _first_change(entropies), tolerance, cause, advice)


def _by_band(
    data: Trajectories,
    result: Result,
    band: Any,
    rerun: Rerun,
    rng: np.random.Generator,
    tolerance: float,
) -> Study:
    ids = data.frame(0)[0]
    names, entropies = ["web"], [result.entropy if band is None else rerun(data)]
    if band is not None:
        names.append("given")
        entropies.append(result.entropy)
    drawn = (
        tuple(ids[np.sort(rng.choice(len(ids), 2, replace=False))].tolist()) for _ in range(BANDS)
    )
    for pair in dict.fromkeys(drawn):
        names.append(f"{pair[0]}–{pair[1]}")
        entropies.append(rerun(data, list(pair)))
    changes = [entropy - entropies[0] for entropy in entropies[1:] if not math.isnan(entropy)]
    advice = (
        "the flow may have separate regions, or the record may be short; the web covers them all"
    )
    return _study(
        names,
        entropies,
        max(changes, key=abs, default=math.nan),
        tolerance,
        "another first band",
        advice,
    )


def _by_cleaning(
    data: Trajectories, result: Result, band: Any, rerun: Rerun, tolerance: float
) -> Study:
    tidy, entropy = clean(data), result.entropy
    if frames_of(tidy) is not frames_of(data):
        kept = set(tidy.ids.tolist())
        has_band = all(name in kept for loop in parse_band(band) or [] for name in loop)
        is_complete = tidy.present.min() == len(tidy.ids)
        entropy = rerun(tidy, band if has_band else None, None if is_complete else "length")
    return _of_cleaning([result.entropy, entropy], tolerance)


def _of_cleaning(entropies: list[float], tolerance: float) -> Study:
    advice = "the tracks have errors; see the warnings, and use etec.clean (--clean)"
    return _study(
        ["as given", "cleaned"], entropies, _first_change(entropies), tolerance, "cleaning", advice
    )
