"""`etec.lyapunov`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._band.controls import of_levels
from etec._band.judge import assess
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, as_fields, rules
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._io.read import as_tracks
from etec._maps.spectrum.motions import InVolume, Motion, Nudged, Swarm
from etec._maps.spectrum.result import Lyapunov
from etec._maps.spectrum.riding import Riding
from etec._maps.spectrum.tally import Estimate, Tally
from etec._maps.spectrum.tangents import stretch
from etec._tracks.region import Region
from etec._tracks.validate import whole
from etec.flows._deformation import Advector
from etec.flows._prepare import Prepared, prepare
from etec.flows._volume import Volume

USUAL_TRACERS = 2000
WAITING = 0.02  # of the tracers may have ended before they are replaced


@dataclass
class _Lives:
    """Of each tracer. Its deformation is `products` times exp(`logs`)."""

    origins: Array
    tracks: Array
    births: Array  # steps
    ages: Array
    logs: Array
    products: Array

    def of(self, rows: Array) -> list[Array]:
        return [each[rows] for each in vars(self).values()]


def _new_frames(motion: Motion, places: Array, rng: np.random.Generator) -> Array:
    arrows = rng.normal(size=(len(places), motion.width, motion.width))
    if motion.dims < motion.width:
        arrows[:, :, 0] = places
    return np.asarray(np.linalg.qr(arrows)[0].swapaxes(1, 2)[:, -motion.dims :])


def _followed(
    motion: Motion, count: int, window: Region | None, progress: bool
) -> tuple[Tally, _Lives]:
    steps, dims, rng = len(motion.times) - 1, motion.dims, np.random.default_rng(0)
    tally, past = Tally(steps, motion.versions, dims), []
    nowhere = np.full((count, motion.width), np.nan)
    swarm = Swarm(nowhere.copy(), np.full(count, -1), np.zeros_like(nowhere))
    frames = np.zeros((motion.versions, count, dims, motion.width))
    counters = np.zeros((3, count), np.intp)
    lives = _Lives(
        nowhere,
        counters[0],
        counters[1],
        counters[2],
        np.zeros(count),
        np.zeros((count, dims, dims)),
    )

    def is_inside(places: Array) -> Array:
        return window.holds(motion.shown(places)[:, :2]) if window else np.ones(len(places), bool)

    with progress_bar(progress, steps) as show:
        for step in range(steps):
            if len(rows := np.flatnonzero(np.isnan(swarm.places[:, 0]))) > WAITING * count:
                places, tracks = motion.seeded(step, len(rows), swarm.tracks, rng)
                if window:
                    is_in = is_inside(places)
                    places, tracks = places[is_in], np.broadcast_to(tracks, is_in.shape)[is_in]
                rows = rows[: len(places)]
                past.append(lives.of(rows[lives.ages[rows] > 0]))
                swarm.places[rows] = lives.origins[rows] = places
                swarm.tracks[rows] = lives.tracks[rows] = tracks
                lives.births[rows], lives.ages[rows], lives.logs[rows] = step, 0, 0
                lives.products[rows] = np.eye(dims)
                frames[:, rows] = _new_frames(motion, places, rng)
            ends, maps = motion.moved(step, swarm)
            lasts = np.isfinite(ends.sum(axis=1) + maps[0].sum(axis=(1, 2)))
            lasts &= is_inside(ends)
            cells = tally.entered(lives.ages, lasts, motion.times[step + 1] - motion.times[step])
            tally.compared += int(np.isfinite(maps[-1, lasts, 0, 0]).sum())
            normals = ends / np.linalg.norm(ends, axis=1)[:, None] if dims < motion.width else ends
            stretch(maps, frames, normals, cells, tally.sums, lives.products, lives.logs)
            swarm.places, lives.ages = ends, lives.ages + lasts
            swarm.places[~lasts], swarm.tracks[~lasts] = np.nan, -1
            show(step + 1)
    past.append(lives.of(lives.ages > 0))
    return tally, _Lives(*map(np.concatenate, zip(*past, strict=True)))


def _motion_of(prepared: Prepared) -> tuple[Motion, Region | None]:
    """And the window that ends tracers, if the motion does not do that itself."""
    asked = prepared.selection
    window = asked.crop if asked.region is None else asked.region
    if solid := prepared.solid:
        depth = as_tracks(prepared.given, in_space=True).provenance.depth
        if asked.clean or asked.drop_held or (depth and depth.is_stale):
            raise InputError(
                "these tracks move in z, and cleaning and cropping look at x and y alone. Give the "
                "tracks as they were read, with any region=; the fit passes over stray positions"
            )
        return Riding(solid), None if window is None else Region.of(window)
    if prepared.tracks:
        return Riding(prepared.tracks), None
    if isinstance(flow := prepared.flow, Volume):
        crop = None if asked.crop is None else Region.of(asked.crop)
        return InVolume(Advector(flow, asked.start, asked.end)), crop
    return Nudged(Advector(flow, asked.start, asked.end)), None


def _of_the_rates(
    found: Estimate, motion: Motion, compared: float, total: float, life: float
) -> list[Finding]:
    """`compared` is the share of the steps that the coarser data could fit; `total` is the sum's
    margin; and half the first tracers last for `life`."""
    rates, own = found.rates.max(axis=1), list[Finding]()
    has_left = life < rules.while_in_view.share * np.ptp(motion.times)
    change = np.abs(rates - rates[0]).max() / rates[0] if rates[0] > 0 else 0
    if rates[0] * found.fitted < math.log(least := rules.too_little_stretching.factor):
        factor, ending = math.exp(rates[0] * found.fitted), "leave" if has_left else ""
        own.append(rules.only_shear(ending, factor=factor, least=least, life=life))
    elif compared < rules.exponent_moves.compared:
        own.append(rules.exponent_moves("unknown"))
    elif change > rules.exponent_moves.change:
        kind = "grid" if isinstance(motion, InVolume) else ""
        own.append(rules.exponent_moves(kind, change=change, coarse=rates[1]))
    rule, swelling = rules.compressible, found.rates[0].sum()
    least = max(rule.share * np.abs(found.rates[0]).max(), total, rule.growth / found.fitted)
    own += [rule(sum=swelling, solid=motion.dims == 3)] * bool(abs(swelling) > least)
    return own + [rules.while_in_view(life=life)] * bool(has_left)


@np.errstate(all="ignore")
def lyapunov_of(prepared: Prepared, progress: bool = False) -> Lyapunov:
    motion, window = _motion_of(prepared)
    count = USUAL_TRACERS if (asked := prepared.selection.tracers) is None else asked
    tally, lives = _followed(
        motion, int(min(whole(count, "tracers"), motion.most)), window, progress
    )
    if not (found := tally.estimate()):
        raise InputError("no tracer lasted one step: there are too few data where they start")
    # Smoothing moves an exponent with the square of the spacing. That part is taken out.
    smoothing = found.history[:, 1 % motion.versions] - found.history[:, 0]
    smoothing /= motion.coarsening**2 - 1 or 1
    history = np.stack(
        [found.history[:, 0] - smoothing, *found.history.swapaxes(0, 1)[1:2]], axis=1
    )
    *margins, of_sum = np.hypot(found.margins, [*smoothing[-1], smoothing[-1].sum()])
    order = np.argsort(-(rates := history[-1, 0]))
    findings = motion.findings() + (of_levels(prepared) if isinstance(motion, Nudged) else [])
    starts = motion.times[lives.births]
    durations = motion.times[lives.births + lives.ages] - starts
    life = float(np.median(durations[starts == starts.min()]))
    findings += _of_the_rates(found, motion, tally.compared / lives.ages.sum(), of_sum, life)
    largest = np.linalg.norm(lives.products, 2, axis=(1, 2))
    units, what = motion.plane.units, "Lyapunov exponent"
    return Lyapunov(
        exponents=rates[order],
        intervals=(rates[:, None] + np.outer(margins, (-1, 1)))[order],
        finite_time=(lives.logs + np.log(largest)) / durations,
        points=motion.shown(lives.origins),
        starts=starts,
        durations=durations,
        ids=np.arange(len(starts)) if motion.ids is None else motion.ids[lives.tracks],
        span=(float(motion.times[0]), float(motion.times[-1])),
        time_unit=motion.time_unit,
        _plane=motion.plane,
        _estimate=replace(found, history=history[..., order]),
        _sum_margin=float(of_sum),
        _source=f"{count} tracers" if motion.ids is None else f"{len(motion.ids)} tracks",
        **as_fields(assess(findings, motion.times, units, prepared.accepts, what=what)),
    )


@with_options
def lyapunov(source: Any, times: Any = None, *, progress: bool = False, **reading: Any) -> Lyapunov:
    """Measures the Lyapunov exponents: how fast close neighbours move apart, on average.

    Parameters
    ----------
    source : Trajectories, array, path, table or flow
        Tracks, however short, or a velocity field, in two dimensions or three. An array has shape
        (frames, points, 2 or 3), and an iterator gives such frames. A field in three dimensions
        needs u, v and w on a rectilinear grid. A model flow needs an `end`.
    box : (Lx, Ly) or (Lx, Ly, Lz), optional
        The periods of a periodic domain, with None for an open direction. By default those of the
        data, if they have any.
    tracers : int, default 2000
        How many tracers to follow at one time. Among tracks, there is at most one on each.

    Returns
    -------
    Lyapunov
        The exponents, and the lower bound that they put on the topological entropy.

    Raises
    ------
    InputError
        The data or an option cannot be used.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.ABC().trajectories(3000, duration=20, dt=0.125, seed=0)
    >>> print(round(etec.lyapunov(tracks, tracers=500).exponents[0], 1))
    0.4
    """
    return lyapunov_of(prepare(source, times, True, in_space=True, **reading), progress)
