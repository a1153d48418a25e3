"""Errors in tracks, made on purpose. Each function takes positions and returns spoiled ones."""

from __future__ import annotations

import math

import numpy as np

import etec
from etec._tracks.frames import ragged

Array = np.ndarray
Random = np.random.Generator


def spacing(positions: Array) -> float:
    """The root of the area for each point."""
    return math.sqrt(np.ptp(positions[0], axis=0).prod() / positions.shape[1])


def spikes(positions: Array, rng: Random, share: float) -> Array:
    """This share of the positions lands anywhere."""
    spoiled = positions.copy().reshape(-1, 2)
    rows = rng.choice(len(spoiled), round(share * len(spoiled)), replace=False)
    spoiled[rows] = rng.uniform(spoiled.min(axis=0), spoiled.max(axis=0), (len(rows), 2))
    return spoiled.reshape(positions.shape)


def swaps(positions: Array, rng: Random, share: float, near: bool = False) -> Array:
    """Ids swap for good, this often for each point and step: at random, or between neighbours."""
    frames, points, _ = positions.shape
    order, spoiled = np.arange(points), positions.copy()
    for frame in range(1, frames):
        for a in rng.integers(points, size=rng.poisson(share * points)):
            xy = positions[frame, order]
            b = np.argsort(np.hypot(*(xy - xy[a]).T))[1] if near else rng.integers(points)
            order[[a, b]] = order[[b, a]]
        spoiled[frame] = positions[frame, order]
    return spoiled


def noise(positions: Array, rng: Random, spacings: float) -> Array:
    return positions + rng.normal(0, spacings * spacing(positions), positions.shape)


def drift(positions: Array, rng: Random, spacings: float, frames: float = 10) -> Array:
    """Noise that is smooth in time, as a tracker's own filter leaves it."""
    from scipy.ndimage import gaussian_filter1d

    smooth = gaussian_filter1d(rng.normal(size=positions.shape), frames / 4, axis=0)
    return positions + smooth * (spacings * spacing(positions) / smooth.std())


def duplicates(positions: Array, rng: Random, spacings: float = 0.003, copies: int = 3) -> Array:
    """The first particle is detected several times, and all detections have noise."""
    return noise(np.hstack([positions, *[positions[:, :1]] * (copies - 1)]), rng, spacings)


def fill_values(positions: Array, rng: Random, share: float) -> Array:
    """This share of the positions is written as (0, 0)."""
    return np.where(rng.random((*positions.shape[:2], 1)) < share, 0.0, positions)


def wrapped(positions: Array, rng: Random) -> Array:
    """The cavity, with a seam across it."""
    return np.stack([(positions[..., 0] + rng.uniform(1, 5)) % 6, positions[..., 1]], axis=2)


def pixels(positions: Array, _rng: Random, across: int) -> Array:
    return np.round(positions * across / 6)


def mixture(positions: Array, rng: Random) -> Array:
    return spikes(swaps(duplicates(positions, rng, 0.1), rng, 1e-4), rng, 1e-4)


def at_rest(rng: Random, points: int, frames: int, spacings: float) -> Array:
    return noise(np.tile(rng.random((points, 2)), (frames, 1, 1)), rng, spacings)


def turning_body(rng: Random, points: int, times: Array) -> Array:
    """(frames, points, 3): a rigid ball that spins about an axis which itself goes round."""
    from scipy.spatial.transform import Rotation

    turns = Rotation.from_rotvec(np.outer(times, (0, 0, 1.3))) * Rotation.from_rotvec(
        np.outer(times, (2, 0, 0.7))
    )
    ball = rng.normal(size=(points, 3))
    ball *= (rng.random(points) ** (1 / 3) / np.linalg.norm(ball, axis=1))[:, None]
    return np.einsum("tij,nj->tni", turns.as_matrix(), ball)


def badly_tracked(data: etec.Trajectories, rng: Random, near: bool) -> etec.Trajectories:
    """Tracks that start and end, with noise of 0.01 spacing and one link in a thousand wrong."""
    names, frames = np.arange(len(data.ids)), []
    for k in range(len(data.times)):
        tracks, xy = data.frame(k)
        for a in np.flatnonzero(rng.random(len(xy)) < 0.0005):  # a swap is two wrong links
            b = np.argsort(np.hypot(*(xy - xy[a]).T))[1] if near else rng.integers(len(xy))
            names[tracks[[a, b]]] = names[tracks[[b, a]]]
        order = np.argsort(names[tracks])
        frames.append(
            (np.full(len(xy), k), names[tracks][order], noise(xy[None], rng, 0.01)[0][order])
        )
    rows = map(np.concatenate, zip(*frames, strict=True))
    return etec.Trajectories(ragged(*rows, len(frames), len(names)), data.times, data.ids)
