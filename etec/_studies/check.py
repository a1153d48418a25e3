"""The paper's convergence studies, on the caller's own data. docs/trust.md gives the method."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from etec._band.run import run
from etec._band.weighing import bridgeable
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.progress import progress_bar
from etec._base.wording import rounded_up
from etec._kernel.boxes.box import fewest_points
from etec._mesh.loops import parse_band
from etec._results.fit import fit_line, frames_in, parse_window, slope
from etec._results.result import OWN_NUMBER, Result, webs_of
from etec._studies.clean import clean
from etec._studies.findings import Check, Study
from etec._studies.reruns import Pending, Reruns, known
from etec._studies.rise import Rise, start_quarters
from etec._tracks.region import cropped
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import as_record
from etec._tracks.validate import whole
from etec.flows import FromTracks
from etec.flows._swarm import Swarm
from etec.flows._tracers import in_memory, opened, swarm_in

SPLITS = 5
STUDENT = 3.182  # the 97.5% point of t for four quarters
HALVINGS = 3
BANDS = 4
CROPS = (0.8, 0.6)  # of the tracks, along each axis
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
    view: str = "auto",
    start: Any = None,
    end: Any = None,
) -> Check:
    """Reruns with fewer tracks, less time, fewer frames, other bands, cleaning and no gaps.

    The arguments are those of `etec.run`; `seed` picks the subsets. Subsets of the tracks
    always start from the web. It shares a dozen runs among the cores. With tracers it
    also varies their number, and carries them anew with fewer tracks and with cleaned ones. An open
    view is also cropped. `start` and `end` are times or dates, outside which all is left out.

    Examples:
        >>> import etec
        >>> tracks = etec.flows.Cavity().trajectories(300, duration=15, seed=0)
        >>> low, high = etec.check(tracks).interval
        >>> print(round(low, 1), round(high, 1))
        1.0 1.0
    """
    source = opened(positions, times, box, wrapped, tracers, span=(start, end))
    data = in_memory(source, progress)
    rng = np.random.default_rng(whole(seed, "seed", 0))
    result = run(data, band=band, fit=fit, measure=measure, progress=progress, view=view)
    if math.isnan(result.entropy):
        raise InputError(" ".join(["there is no estimate to check.", *result.warnings]))
    data = data.subset(data.between(result.times[0], result.times[-1]))
    with Reruns(result, parse_window(fit)) as reruns:
        errors = {}  # first, since cleaning takes longest
        if not isinstance(source, Swarm):
            errors["errors"] = _by_cleaning(data, result, band, reruns)
            errors["gaps"] = _by_bridging(data, result, band, reruns)
        halves = _halves(data, reruns, rng)
        web = known(result.entropy) if band is None else reruns.run(data)
        if isinstance(source, Swarm):
            sizes, errors = _of_tracers(source, web, reruns, rng)
        else:
            sizes = {"tracks": _by_tracks(data, web, reruns.entropy, reruns, rng)}
        stride = _by_stride(data, result, band, reruns)
        bands = _by_band(data, result, band, web, reruns, rng)
        quarters = start_quarters(data, reruns, rng)
        views = {"view": _by_view(data, result, reruns)} if result.view == "open" else {}
        with progress_bar(progress, len(reruns), "run") as show:
            reruns.wait(show)
    margin = _margin(result, fit, [first.result() - second.result() for first, second in halves])
    size = abs(result.entropy)
    tolerance = min(max(margin, SETTLED[0] * size), SETTLED[1] * size)
    plans: dict[str, Plan] = {**sizes, "duration": partial(_by_duration, result, fit)}
    plans |= {"stride": stride, "band": bands, **views, **errors}
    studies = {name: conclude(tolerance) for name, conclude in plans.items()}
    rise, interval = (
        Rise.of(web.result(), quarters),
        (result.entropy - margin, result.entropy + margin),
    )
    count = source.shape[1] if isinstance(source, Swarm) else 0
    result = replace(result, _rise=rise.share, _tracers=count)
    return Check(result, interval, studies, *rise.extrapolated(margin))


Plan = Callable[[float], Study]  # given the tolerance, once its runs are done


def _with_tracks(data: Tracks, tracks: Array) -> Tracks:
    return data.subset(tracks=np.sort(tracks))


def _halves(data: Tracks, reruns: Reruns, rng: np.random.Generator) -> list[list[Pending]]:
    orders = (rng.permutation(len(data.ids)) for _ in range(SPLITS))
    return [
        [_of_subset(data, half, reruns.entropy, reruns) for half in np.array_split(order, 2)]
        for order in (orders if len(data.ids) >= LEAST_TO_SPLIT else ())
    ]


def _of_subset(
    data: Tracks, tracks: Array, entropy: Callable[[Tracks], float], reruns: Reruns
) -> Pending:
    """The subset is taken only when its turn comes, since it may be a copy."""
    return reruns.start(lambda: entropy(_with_tracks(data, tracks)))


def _margin(result: Result, fit: Any, differences: list[float]) -> float:
    frames = frames_in(result.times, result.fit_window)
    times, logs = result.times[frames], result.log_measure[frames]
    if webs := webs_of(result):
        times, logs = webs.spliced(webs.counted(parse_window(fit)))
    over_time = math.inf
    if len(times) >= 8:
        quarters = [slope(times[k], logs[k]) for k in np.array_split(np.arange(len(times)), 4)]
        over_time = float(np.std(quarters, ddof=1)) / 2
    if not differences or np.isnan(differences).any():
        return STUDENT * over_time
    if webs:  # the halves share what passed through the view, so they do not show its chance
        over_time *= STUDENT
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


def _plan(values: list[Any], runs: list[Pending], cause: str, advice: str, order: int = 1) -> Plan:
    """The study is settled if the second run agrees with the first."""

    def conclude(tolerance: float) -> Study:
        entropies = [pending.result() for pending in runs]
        change = entropies[1] - entropies[0] if len(entropies) > 1 else math.nan
        return _study(values[::order], entropies[::order], change, tolerance, cause, advice)

    return conclude


def _halvings(count: int, fewest: int) -> list[int]:
    return [count, *(count >> k for k in range(1, HALVINGS + 1) if count >> k >= fewest)]


def _by_tracks(
    data: Tracks,
    web: Pending,
    entropy: Callable[[Tracks], float],
    reruns: Reruns,
    rng: np.random.Generator,
) -> Plan:
    order = rng.permutation(len(data.ids))
    sizes = _halvings(len(order), fewest_points(data.box))
    runs = [web, *(_of_subset(data, order[:size], entropy, reruns) for size in sizes[1:])]
    return _plan(sizes, runs, "halving the tracks", f"use more tracks, or {OWN_NUMBER}", order=-1)


def _of_tracers(
    swarm: Swarm, web: Pending, reruns: Reruns, rng: np.random.Generator
) -> tuple[dict[str, Plan], dict[str, Plan]]:
    """The studies of numbers, and that of errors. Each carries new tracers."""

    def carried(flow: Any, count: int = swarm.shape[1]) -> float:
        return reruns.entropy(in_memory(swarm_in(flow, count, swarm.times)))

    def cleaned() -> float:
        tidy = as_record(clean(tracks))
        return web.result() if tidy.frames is tracks.frames else carried(FromTracks(tidy))

    counts = _halvings(swarm.shape[1], 3)
    runs = [web, *(reruns.start(carried, swarm.flow, count) for count in counts[1:])]
    sizes = {"tracers": _plan(counts, runs, "halving the tracers", "use more tracers", order=-1)}
    if not isinstance(swarm.flow, FromTracks):
        return sizes, {}
    tracks = as_record(swarm.flow.tracks)
    sizes["tracks"] = _by_tracks(tracks, web, lambda part: carried(FromTracks(part)), reruns, rng)
    return sizes, {"errors": _of_cleaning(web, reruns.start(cleaned))}


def _by_duration(result: Result, fit: Any, tolerance: float) -> Study:
    """A shorter run is the start of the same series, so this needs no rerun."""
    start, end = result.times[0], result.times[-1] if fit is None else result.fit_window[1]
    durations, entropies = [], []
    for share in (0.25, 0.375, 0.5, 0.75, 1):
        stop = end if share == 1 else start + share * (end - start)
        times = result.times[: np.searchsorted(result.times, stop, "right")]
        skipped = start + share * (result.fit_window[0] - start)
        window = None if fit is None else (skipped if share < 1 else result.fit_window[0], None)
        frames, webs = frames_in(times, window), webs_of(result)
        durations.append(float(times[-1] - start))
        if webs:
            entropies.append(webs.until(len(times)).line(window).slope)
        else:
            entropies.append(fit_line(times[frames], result.log_measure[frames]).slope)
    change = entropies[2] - entropies[-1]
    return _study(
        durations, entropies, change, tolerance, "halving the duration", "use a longer record"
    )


def _by_stride(data: Tracks, result: Result, band: Any, reruns: Reruns) -> Plan:
    def entropy(stride: int) -> float:
        return reruns.entropy(data.subset(slice(None, None, stride)), band)

    strides = [1, *(2**k for k in range(1, HALVINGS + 1) if len(data.times) > 2 ** (k + 1))]
    runs = [known(result.entropy), *(reruns.start(entropy, stride) for stride in strides[1:])]
    return _plan(strides, runs, "dropping every other frame", "use more frames per unit of time")


def _by_band(
    data: Tracks,
    result: Result,
    band: Any,
    web: Pending,
    reruns: Reruns,
    rng: np.random.Generator,
) -> Plan:
    if result.view == "open":
        verdict = "cannot tell: an open view always starts from the web"
        return lambda _: Study(["web"], np.array([result.entropy]), None, verdict)
    ids, names, runs = data.frame(0)[0], ["web"], [web]
    if band is not None:
        names.append("given")
        runs.append(known(result.entropy))
    drawn = (
        tuple(ids[np.sort(rng.choice(len(ids), 2, replace=False))].tolist()) for _ in range(BANDS)
    )
    for pair in dict.fromkeys(drawn):
        names.append(f"{pair[0]}–{pair[1]}")
        runs.append(reruns.run(data, list(pair)))

    def conclude(tolerance: float) -> Study:
        entropies = [pending.result() for pending in runs]
        changes = [entropy - entropies[0] for entropy in entropies[1:] if not math.isnan(entropy)]
        advice = (
            "the flow may have separate regions, or the record may be short; the web covers "
            "them all"
        )
        change = max(changes, key=abs, default=math.nan)
        return _study(names, entropies, change, tolerance, "another first band", advice)

    return conclude


def _by_view(data: Tracks, result: Result, reruns: Reruns) -> Plan:
    """Crops the window about its middle, along each axis that is not periodic."""
    glances = np.vstack(
        [data.frame(k)[1] for k in np.linspace(0, len(data.times) - 1, 9, dtype=int)]
    )
    axes = (0, 1) if data.box is None else (data.box.open_axis,)

    def entropy(share: float) -> float:
        limits = np.quantile(glances, ((1 - share) / 2, (1 + share) / 2), axis=0).T
        region = [limits[axis] if axis in axes else None for axis in range(2)]
        return reruns.entropy(cropped(data.knowing(projection=None), region))

    shares = [1.0] if axes == (None,) else [1.0, *CROPS]
    runs = [known(result.entropy), *(reruns.start(entropy, share) for share in shares[1:])]
    advice = "the rate belongs to this window, so quote the two together, or use a larger one"
    return _plan(
        shares, runs, f"cropping the view to {CROPS[0]:.0%} of its width", advice, order=-1
    )


def _by_cleaning(data: Tracks, result: Result, band: Any, reruns: Reruns) -> Plan:
    def entropy() -> float:
        tidy = as_record(clean(data))
        if tidy.frames is data.frames:
            return result.entropy
        kept = set(tidy.ids.tolist())
        has_band = all(name in kept for loop in parse_band(band) or [] for name in loop)
        is_complete = tidy.present().min() == len(tidy.ids)
        return reruns.entropy(tidy, band if has_band else None, None if is_complete else "length")

    return _of_cleaning(known(result.entropy), reruns.start(entropy))


def _by_bridging(data: Tracks, result: Result, band: Any, reruns: Reruns) -> Plan:
    has_gaps = len(data.frame(0)[0]) + result.events["births"] > result.tracks
    if not (has_gaps and (found := bridgeable(data, result.entropy))):
        verdict = f"settled: {'none can be bridged' if has_gaps else 'there are none'}"
        return lambda _: Study(["as given"], np.array([result.entropy]), True, verdict)
    longest = f"{rounded_up(found[1]):g}"
    advice = f"read the tracks with max_gap={longest} (--max-gap {longest})"
    if result.view == "open":
        advice = f"if those are not spent out of view, {advice}"
    runs = [known(result.entropy), reruns.run(found[0], band)]
    return _plan(["as given", "bridged"], runs, f"bridging those of up to {longest}", advice)


def _of_cleaning(given: Pending, cleaned: Pending) -> Plan:
    advice = "the tracks have errors; see the warnings, and use etec.clean (--clean)"
    return _plan(["as given", "cleaned"], [given, cleaned], "cleaning", advice)
