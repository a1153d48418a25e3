"""Motions drawn at random, each with a truth that owes nothing to the band.

A motion that does not mix has entropy 0 by its construction. For any other, the truth is how fast a
curve's crossings of the Delaunay edges grow (`etec.growth`), among as many exact and complete
tracks in the whole domain. So it is the entropy at that density of tracks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

import etec
from etec import flows
from etec._tracks.frames import ragged
from etec.flows._flow import from_complex, integrated

Array, Random = np.ndarray, np.random.Generator
Limits = tuple[tuple[float, float], tuple[float, float]]

SIDE, STEP = 6.0, 0.025  # all motions have speeds near 1, in a square or a disc about this wide
SQUARE = ((0, SIDE), (0, SIDE))
TORUS = (SIDE, SIDE)
SHORT = 6  # the shortest record
NODES = 61


@dataclass
class Motion:
    paths: Callable[[int, Array], Array]  # of so many points, at these times; NaN ends a track
    mixes: bool
    views: tuple[str, ...]
    box: Any = None
    limits: Limits = SQUARE
    velocity: Callable[[Array, float], Array] | None = None
    fewest: int = 0  # tracks in the whole domain that resolve the flow


def _carried(velocity: Callable[[Array, float], Array], rng: Random, mixes: bool) -> Motion:
    def paths(count: int, times: Array) -> Array:
        frames = [rng.uniform(0, SIDE, (count, 2))]
        for time in times[:-1]:
            frames.append(integrated(velocity, frames[-1], time, time + STEP, STEP))
        return np.array(frames)

    views = ("periodic", "window", "drifting")
    return Motion(paths, mixes, views, TORUS, velocity=velocity, fewest=900)


def _waves(rng: Random, frequency: float) -> Motion:
    flow = flows.RandomWaves(int(rng.integers(2**31)), frequency=frequency)
    k, amplitudes, frequencies, phases = (each.astype(np.float32) for each in flow._waves)  # noqa: SLF001

    def velocity(xy: Array, time: float) -> Array:  # in single precision, which is far quicker
        shift = ((frequencies * float(time) + phases) % (2 * np.pi)).astype(np.float32)
        return (np.cos(xy.astype(np.float32) @ k + shift) @ amplitudes.T).astype(float)

    return _carried(velocity, rng, frequency > 0)


def steady_waves(rng: Random) -> Motion:
    return _waves(rng, 0)


def mixing_waves(rng: Random) -> Motion:
    return _waves(rng, rng.choice([0.3, 1, 2, 4]))


def shear(rng: Random) -> Motion:
    along, k = np.eye(2)[rng.integers(2)], 2 * np.pi * rng.integers(1, 5) / SIDE
    return _carried(lambda xy, _: np.outer(np.sin(k * xy @ along[::-1]), along), rng, False)


def vortex(rng: Random) -> Motion:
    core, centre = rng.uniform(0.5, 2), SIDE / 2 * (1 + 1j)

    def turning(z: Array) -> Array:
        return 3 * core / (core**2 + abs(z) ** 2)

    def paths(count: int, times: Array) -> Array:
        z = SIDE / 2 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
        return from_complex(centre + z * np.exp(1j * np.outer(times, turning(z))))

    def velocity(xy: Array, _time: float) -> Array:
        return from_complex(1j * (z := xy @ (1, 1j) - centre) * turning(z))

    return Motion(paths, False, ("closed", "window"), velocity=velocity)


def _passing(count: int, times: Array, pace: Any, rng: Random) -> tuple[Array, Array]:
    """How far through the view each point is, from 0 to 1, and a random number for each passage."""
    passage, share = np.divmod(rng.random(count) + np.outer(times, pace), 1)
    share[1:][np.diff(passage, axis=0) > 0] = np.nan
    return share, rng.random((int(passage.max()) + 1, count))[passage.astype(int), np.arange(count)]


def source(rng: Random) -> Motion:
    """Fluid wells up in the middle, swirls, and leaves at the edge."""
    pace, swirl, centre = 1 / rng.uniform(3, 12), rng.uniform(0, 2), SIDE / 2 * (1 + 1j)

    def paths(count: int, times: Array) -> Array:
        share, turn = _passing(count, times, [pace], rng)
        squares = 0.2 + 8.8 * share
        angles = 2 * np.pi * turn + swirl * np.log(squares) / (8.8 * pace)
        return from_complex(centre + np.sqrt(squares) * np.exp(1j * angles))

    def velocity(xy: Array, _time: float) -> Array:
        z = xy @ (1, 1j) - centre
        return from_complex((4.4 * pace + 1j * swirl) * z / np.maximum(abs(z) ** 2, 0.2))

    return Motion(paths, False, ("open",), velocity=velocity)


def _model(flow: flows.Flow, views: tuple[str, ...], limits: Limits, rng: Random) -> Motion:
    def paths(count: int, times: Array) -> Array:
        return flow.trajectories(count, times[-1], STEP, int(rng.integers(2**31))).positions

    return Motion(paths, True, views, getattr(flow, "box", None), limits, fewest=100)


def cavity(rng: Random) -> Motion:
    flow = flows.Cavity(rng.uniform(0.8, 1.05))
    return _model(flow, ("closed", "closed", "window"), ((0, 6), (-1, 1)), rng)


def sine_flow(rng: Random) -> Motion:
    return _model(flows.SineFlow(rng.uniform(1, 1.6)), ("periodic",), ((0, 1), (0, 1)), rng)


def lanes(rng: Random) -> Motion:
    """Walkers cross both ways. Each keeps its x, so they never braid."""

    def paths(count: int, times: Array) -> Array:
        share, lane = _passing(count, times, rng.normal(1, 0.1, count) / SIDE, rng)
        along = np.where(np.arange(count) % 2, share, 1 - share)
        return SIDE * np.dstack([lane + 0 * share, along])

    return Motion(paths, False, ("open",))


def rings(rng: Random) -> Motion:
    """Each goes round on a circle of its own, at a speed of its own."""

    def paths(count: int, times: Array) -> Array:
        z = SIDE / 2 * np.sqrt(rng.uniform(0.1, 1, count)) * np.exp(2j * np.pi * rng.random(count))
        turned = np.exp(1j * np.outer(times, rng.normal(1, 0.3, count) / abs(z)))
        return from_complex(SIDE / 2 * (1 + 1j) + z * turned)

    return Motion(paths, False, ("closed", "window"))


def walkers(rng: Random) -> Motion:
    """Each wanders by itself, about a spacing in a unit of time."""

    def paths(count: int, times: Array) -> Array:
        steps = gaussian_filter1d(rng.normal(size=(len(times), count, 2)), 0.5 / STEP, axis=0)
        steps *= STEP * SIDE / math.sqrt(count) / steps.std()
        return rng.uniform(0, SIDE, (count, 2)) + steps.cumsum(axis=0)

    return Motion(paths, True, ("periodic", "window"), TORUS)


MOTIONS = {
    **{steady_waves: 4, shear: 2, vortex: 2, source: 1, lanes: 1, rings: 1},
    **{mixing_waves: 7, cavity: 3, sine_flow: 1, walkers: 2},
}


@dataclass
class Case:
    labels: dict[str, Any]
    truth: float
    is_resolved: bool  # it mixes, and these data are enough to show it
    data: Any
    options: dict[str, Any] = field(default_factory=dict)


def _as_tracks(positions: Array, times: Array, box: Any) -> etec.Trajectories:
    """A point that comes back has a new id."""
    present = ~np.isnan(positions[..., 0])
    if not present.all():
        is_new = present & ~np.vstack([0 * present[0] > 0, present[:-1]])
        tracks = np.maximum.accumulate(is_new * is_new.cumsum().reshape(is_new.shape), axis=0) - 1
        order = np.argsort(np.where(present, tracks, -1), axis=1)
        frame, place = np.nonzero(np.take_along_axis(present, order, axis=1))
        rows, count = (frame, order[frame, place]), int(is_new.sum())
        frames = ragged(frame, tracks[rows], positions[rows], len(times), count)
        return etec.Trajectories(frames, times, np.arange(count), box=box, wrapped=False)
    return etec.Trajectories(positions, times, box=box, wrapped=False)


def _error(kind: str, shape: tuple[int, ...], rng: Random) -> Any:
    """Of unit size, along a first axis of time."""
    if kind == "none":
        return 0
    white = rng.standard_normal(shape, np.float32)
    error = gaussian_filter1d(white, rng.uniform(1.5, 4), axis=0) if kind == "smooth" else white
    return error / error.std()


def _on_a_grid(motion: Motion, limits: Limits, times: Array, drift: float) -> dict[str, Array]:
    x, y = (np.linspace(low, high, NODES) for low, high in limits)
    nodes = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    levels = [motion.velocity(nodes - (drift * t, 0), t) + (drift, 0) for t in times]  # noqa: RUF005
    u, v = np.reshape(levels, (-1, NODES, NODES, 2)).transpose(3, 0, 1, 2).astype(np.float32)
    return {"u": u, "v": v, "x": x, "y": y, "t": times}


def _mean_stay(tracks: etec.Trajectories) -> float:
    frames = (tracks.frame(k)[0] for k in range(len(tracks.times)))
    ends = sum(len(np.setdiff1d(*pair, assume_unique=True)) for pair in pairwise(frames))
    return tracks.present.sum() * STEP / ends if ends else math.inf


def draw(seed: int, ensemble: int = 0) -> Case:
    """Each `ensemble` has other tracks in the same motion. Only 0 has a truth."""
    rng = np.random.default_rng(seed)
    make = rng.choice(list(MOTIONS), p=np.divide(list(MOTIONS.values()), sum(MOTIONS.values())))
    motion = make(rng)
    view, is_field = str(rng.choice(motion.views)), bool(motion.velocity and rng.random() < 0.3)
    count = round(30 * (4000 / 30) ** math.sqrt(rng.random()))
    times = STEP * np.arange(round(SHORT / STEP * 10 ** rng.random()) + 1)
    error = str(rng.choice(["none", "white", "smooth"], p=(0.6, 0.2, 0.2)))
    size = 0 if error == "none" else 0.25 / (50 if error == "white" else 10) ** rng.random()
    size /= 4 if is_field else 1  # of the usual speed; for tracks, of their spacing
    life = 10 ** rng.uniform(0, 1) if not is_field and rng.random() < 0.25 else math.inf
    drift = rng.uniform(0.2, 1.5) if view == "drifting" else 0

    limits, whole = motion.limits, np.diff(motion.limits).ravel()
    if view in ("window", "drifting"):
        sides = whole * rng.uniform(0.5, 0.9)
        lows = np.array(limits)[:, 0] + (whole - sides) * rng.random(2)
        limits = tuple(zip(lows.tolist(), (lows + sides).tolist(), strict=True))
    in_view = max(30, round(count * np.diff(limits).prod() / whole.prod()))
    count = round(in_view * whole.prod() / np.diff(limits).prod())

    labels = {"seed": seed, "motion": make.__name__, "view": view, "field": is_field}
    labels |= {"tracks": in_view, "duration": times[-1], "drift": drift, "life": life}
    labels |= {"error": error, "size": size}
    if ensemble and is_field:
        raise ValueError("a field is the same in every ensemble; give it other tracers")
    if ensemble:
        rng.bit_generator.state = np.random.default_rng([seed, ensemble]).bit_generator.state
    positions = motion.paths(count * (1 if math.isinf(life) else 2), times)
    truth = math.nan if ensemble else 0.0
    if motion.mixes and not ensemble:
        truth = etec.growth(_as_tracks(positions[:, :count].copy(), times, motion.box)).entropy
    if math.isfinite(life):  # half are seen at any time
        switches = rng.random(positions.shape[:2]) < STEP / life
        switches[0] = np.arange(2 * count) % 2
        positions[switches.cumsum(axis=0) % 2 == 1] = np.nan
    if not is_field:
        spacing = math.sqrt(whole.prod() / count)
        positions = positions + size * spacing * _error(error, positions.shape, rng)
    tracks = _as_tracks(positions + np.outer(times, (drift, 0))[:, None], times, motion.box)
    tracks = tracks if limits is motion.limits else tracks.select(region=limits)

    is_long = truth * times[-1] > 8 and truth * _mean_stay(tracks) > 2.5
    is_dense = limits is motion.limits or (make is not walkers and count >= motion.fewest)
    is_resolved = bool(is_long and is_dense and size <= (0.0025 if is_field else 0.01))
    if not is_field:
        return Case(labels, truth, is_resolved, tracks)
    grid = _on_a_grid(motion, limits, times[::2], drift)
    speed = math.sqrt(np.mean(grid["u"][0] ** 2 + grid["v"][0] ** 2))
    for name in "uv":
        grid[name] = grid[name] + np.float32(size * speed) * _error(error, grid[name].shape, rng)
    box = motion.box if view == "periodic" else None
    if box:  # its last column and row would repeat the first
        grid |= {n: grid[n][:, :-1, :-1] for n in "uv"} | {n: grid[n][:-1] for n in "xy"}
    return Case(labels, truth, is_resolved, flows.Field(**grid, box=box), {"tracers": in_view})
