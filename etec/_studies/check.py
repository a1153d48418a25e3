"""The paper's convergence studies, on the caller's own data. docs/trust.md gives the method."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from etec._band.convergence import Convergence, start_quarters, used_by
from etec._band.interval import start_halves, with_margins
from etec._band.reruns import Pending, Rerun, Reruns, known
from etec._band.run import as_asked, stretched
from etec._band.sensitivity import SensitivityTest
from etec._base.errors import InputError
from etec._base.findings import rules
from etec._base.options.syntax import both_ways, with_options
from etec._base.progress import progress_bar
from etec._kernel.boxes.box import fewest_points
from etec._results.fit import fit_line, frames_in
from etec._results.result import FLOW, INDIVIDUALS, Result, margin_of, webs_of
from etec._studies.outcome import Check, Study
from etec._tracks.region import narrowed
from etec._tracks.tracks import Tracks
from etec._tracks.validate import whole
from etec.flows import FromTracks
from etec.flows._advecting import streamed, thinned
from etec.flows._prepare import Prepared, prepare
from etec.flows._tracers import Tracers

Random = np.random.Generator
HALVINGS = 3
BANDS = 4
CROPS = (0.8, 0.6)  # of the tracks, along each axis


@with_options
def check(
    positions: Any,
    times: Any = None,
    *,
    band: Any = None,
    fit: tuple[float | None, float | None] | None = None,
    measure: str | None = None,
    seed: int = 0,
    progress: bool = False,
    view: str = "auto",
    **reading: Any,
) -> Check:
    """Tests whether an entropy has settled, by changing one thing at a time.

    It runs again with fewer tracks, less time, fewer frames, other first bands, cleaning and
    bridged gaps. With tracers it also varies their number, and an open view is also cropped.
    Subsets of the tracks always start from the web. The runs share the cores.

    Parameters
    ----------
    seed : int, default 0
        Picks the random subsets.

    Returns
    -------
    Check
        The run, its uncertainty, and a `Study` of each thing that was changed.

    Raises
    ------
    InputError
        The data or an option cannot be used.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(300, duration=15, seed=0)
    >>> low, high = etec.check(tracks).interval
    >>> print(round(low, 1), round(high, 1))
    1.0 1.0
    """
    seed = whole(seed, "seed", 0)
    prepared = prepare(positions, times, **reading)
    prepared.held(progress)
    rerun = as_asked(prepared, band, fit, measure, view)
    return checked(stretched(prepared, rerun, progress), prepared, rerun, fit, seed, progress)


def checked(
    result: Result,
    prepared: Prepared,
    rerun: Rerun,
    fit: Any,
    seed: int,
    progress: bool,
    meanwhile: Callable[[], Any] = int,
) -> Check:
    """`meanwhile` is called while the reruns are under way."""
    rng, tracers = np.random.default_rng(whole(seed, "seed", 0)), prepared.moving
    if math.isnan(result.entropy):
        raise InputError(" ".join(["there is no estimate to check.", *result.warnings]))
    if result.motion == INDIVIDUALS and result.view == "closed":  # which no rerun would see
        rerun = replace(rerun, options=replace(rerun.options, view="closed"))
    data, loops, own = used_by(result, prepared.data), rerun.options.loops, known(result.entropy)
    with Reruns(rerun.held_to(result)) as reruns:
        errors = {}  # first, since cleaning takes longest
        if prepared.tracks:
            tidy = reruns.start(lambda: prepared.cleaned().held(), by=rerun)
            advice = "the tracks have errors, so use clean=True (--clean)"
            errors["errors"] = Plan(["as given", "cleaned"], [own, tidy], "cleaning", advice)
        halves = start_halves(result, prepared, reruns, rng)
        web = reruns.start(lambda: data) if loops else own
        if isinstance(tracers, Tracers):
            sizes = _of_tracers(tracers, prepared, web, reruns, rng)
        else:
            more = ", unless these are all there are, as in a herd" * (result.motion != FLOW)
            sizes = {"tracks": _by_tracks(data, web, lambda part: part, reruns, rng, more)}
        stride = _by_stride(data, own, loops, reruns)
        bands = _by_band(data, result, loops, web, reruns, rng)
        quarters = start_quarters(result, prepared, reruns, seed)
        views = {"view": _by_view(data, own, reruns)} if result.view == "open" else {}
        if not isinstance(tracers, Tracers):
            errors["gaps"] = _by_bridging(SensitivityTest(prepared, rerun, result.entropy), result)
        meanwhile()
        with progress_bar(progress, len(reruns), "run") as show:
            reruns.wait(show)
    result = with_margins(result, [half.result() for half in halves], rerun.window)
    margin = margin_of(result)
    size, rule = abs(result.entropy), rules.unsettled
    tolerance = min(max(margin, rule.least * size), rule.most * size)
    plans = {**sizes, "duration": _by_duration(result, fit), "stride": stride, "band": bands}
    studies = {name: plan.study(tolerance) for name, plan in (plans | views | errors).items()}
    convergence = Convergence.of(web.result(), quarters)
    interval = result.entropy - margin, result.entropy + margin
    return Check(
        convergence.added_to(result, prepared), interval, studies, *convergence.extrapolated(margin)
    )


@dataclass(frozen=True)
class Plan:
    """A study whose runs are under way. It is settled if those `compared` agree with the first."""

    values: list[Any]
    runs: list[Pending]
    cause: str
    advice: str
    order: int = 1  # in which it is shown
    compared: slice = field(default_factory=lambda: slice(1, 2))
    alone: tuple[bool | None, str] | None = None  # the outcome, if there is nothing to compare

    def study(self, tolerance: float) -> Study:
        entropies = np.array([pending.result() for pending in self.runs])
        shown = self.values[:: self.order], entropies[:: self.order]
        changes = entropies[self.compared] - entropies[0]
        if math.isnan(change := max(changes[~np.isnan(changes)], key=abs, default=math.nan)):
            few = None, f"cannot tell: the data are too few to test {self.cause}"
            return Study(*shown, *(self.alone or few))
        verdict = f"settled: {self.cause} changes the rate by {_as_share(change, entropies[0])}"
        if abs(change) <= tolerance:
            return Study(*shown, True, verdict, float(change))
        return Study(*shown, False, f"not {verdict}; {self.advice}", float(change))


def _as_share(change: float, rate: float) -> str:
    is_small = abs(change) < 10 * rate
    return f"{round(change / rate, 3) + 0.0:+.1%}" if is_small else f"{change:+.2g}"


def _halvings(count: int, fewest: int) -> list[int]:
    return [count, *(count >> k for k in range(1, HALVINGS + 1) if count >> k >= fewest)]


def _by_tracks(
    data: Tracks,
    web: Pending,
    moving: Callable[[Tracks], Tracks],
    reruns: Reruns,
    rng: Random,
    more: str = "",
) -> Plan:
    def first(size: int) -> Tracks:
        return moving(data.subset(tracks=np.sort(order[:size])))

    order = rng.permutation(len(data.ids))
    sizes = _halvings(len(order), fewest_points(data.box))
    runs = [web, *(reruns.start(first, size) for size in sizes[1:])]
    return Plan(sizes, runs, "halving the tracks", "use more tracks" + more, order=-1)


def _of_tracers(
    tracers: Tracers, prepared: Prepared, web: Pending, reruns: Reruns, rng: Random
) -> dict[str, Plan]:
    """The studies of numbers."""

    def advected(tracks: Tracks) -> Tracks:
        return streamed(tracers.varied(FromTracks(tracks)))

    counts = _halvings(tracers.shape[1], 3)
    runs = [web, *(reruns.start(thinned, tracers, k) for k in range(1, len(counts)))]
    sizes = {"tracers": Plan(counts, runs, "halving the tracers", "use more tracers", order=-1)}
    if prepared.tracks:
        sizes["tracks"] = _by_tracks(prepared.tracks, web, advected, reruns, rng)
    return sizes


def _by_duration(result: Result, fit: Any) -> Plan:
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
    runs, advice = list(map(known, entropies[::-1])), "use a longer record"
    if len(result.phases) > 1:
        advice = "the rate changes in time, so check one phase, with start= and end="
    return Plan(durations[::-1], runs, "halving the duration", advice, -1, slice(2, 3))


def _by_stride(data: Tracks, own: Pending, loops: Any, reruns: Reruns) -> Plan:
    strides = [1, *(2**k for k in range(1, HALVINGS + 1) if len(data.times) > 2 ** (k + 1))]
    runs = [own, *(reruns.start(data.subset, np.s_[::k], loops=loops) for k in strides[1:])]
    return Plan(strides, runs, "dropping every other frame", "use more frames per unit of time")


def _by_band(
    data: Tracks, result: Result, band: Any, web: Pending, reruns: Reruns, rng: Random
) -> Plan:
    if result.view == "open":
        verdict = "cannot tell: an open view always starts from the web"
        return Plan(["web"], [web], "", "", alone=(None, verdict))
    ids, names, runs = data.frame(0)[0], ["web"], [web]
    if band is not None:
        names.append("given")
        runs.append(known(result.entropy))
    drawn = (
        tuple(ids[np.sort(rng.choice(len(ids), 2, replace=False))].tolist()) for _ in range(BANDS)
    )
    for pair in dict.fromkeys(drawn):
        names.append(f"{pair[0]}–{pair[1]}")
        runs.append(reruns.start(lambda: data, loops=[list(pair)]))
    advice = "the flow may have separate regions, or the record may be short; the web covers all"
    return Plan(names, runs, "another first band", advice, compared=slice(1, None))


def _by_view(data: Tracks, own: Pending, reruns: Reruns) -> Plan:
    """Crops the window about its middle, along each axis that is not periodic."""
    glances = np.vstack(
        [data.frame(k)[1] for k in np.linspace(0, len(data.times) - 1, 9, dtype=int)]
    )
    axes = (0, 1) if data.box is None else (data.box.open_axis,)

    def crop(share: float) -> Tracks:
        limits = np.quantile(glances, ((1 - share) / 2, (1 + share) / 2), axis=0).T
        region = [limits[axis] if axis in axes else None for axis in range(2)]
        return narrowed(data, region)

    shares = [1.0] if axes == (None,) else [1.0, *CROPS]
    runs = [own, *(reruns.start(crop, share) for share in shares[1:])]
    advice = "the rate belongs to this window, so quote the two together, or use a larger one"
    return Plan(shares, runs, f"cropping the view to {CROPS[0]:.0%} of its width", advice, order=-1)


def _by_bridging(scale: SensitivityTest, result: Result) -> Plan:
    first = used_by(result, scale.prepared.data).frame(0)[0]
    has_gaps = len(first) + result.events["births"] > result.tracks
    if not (found := has_gaps and scale.bridging()):
        verdict = f"settled: {'none can be bridged' if has_gaps else 'there are none'}"
        return Plan(["as given"], [known(result.entropy)], "", "", alone=(True, verdict))
    advice = f"use {both_ways({'max_gap': found[0]})}"
    if result.view == "open":
        advice = f"if those are not spent out of view, {advice}"
    runs = [known(result.entropy), known(found[1])]
    return Plan(["as given", "bridged"], runs, f"bridging those of up to {found[0]:g}", advice)
