"""Savitzky-Golay smoothing of order 2, over as few frames as the noise allows."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._kernel.boxes.box import gap_between
from etec._tracks.cleaning.rows import Rows
from etec._tracks.faults.scales import Scales

WINDOWS = (5, 7, 9, 11, 15, 19, 25, 31, 41, 55, 75, 101, 151, 201)
ENOUGH = 1.5  # times the harmless level: smoothed noise is slower, and so braids less
TRIED_FRAMES, TRIED_POINTS = 24, 100
PIECE = 2**14  # rows


@cache
def _fitter(window: int) -> Array:
    """Row k gives the value at k of the parabola that best fits the window."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, window), min(window, 3)))[0]
    return np.asarray(basis @ basis.T)


def _own_share(window: int) -> float:
    """Of the middle position in its smoothed value; also the share of the variance left."""
    return float(_fitter(window)[window // 2, window // 2])


def _neighbours(rows: Rows) -> tuple[Array, Array]:
    """The rows of a sample of points, and of their nearest neighbours."""
    from scipy.spatial import KDTree

    def pairs_in(here: Array) -> Array:
        some = here[:: 1 + len(here) // TRIED_POINTS]
        tree = KDTree(rows.places(here), balanced_tree=False)
        apart, nearest = tree.query(rows.places(some), [2])
        found = np.isfinite(apart[:, 0])  # the square of a vast distance overflows
        return np.stack([some[found], here[nearest[found, 0]]])

    tried = np.unique(np.linspace(0, len(rows.source.times) - 1, TRIED_FRAMES + 2).astype(int))
    frames = [here for here in rows.in_frames(tried) if len(here) > 1]
    a, b = np.hstack([np.empty((2, 0), int), *side_by_side(pairs_in, frames, len(rows.xy))])
    return a, b


def choose_window(rows: Rows, chains: Array, scales: Scales) -> int:
    """The shortest window that makes the noise harmless, unless a longer one would blur the
    motion more than it calms the noise. That shows in how well the gap between two neighbours
    is predicted from the frames round it. Returns 0 if even the shortest would blur it."""
    if not scales.nearest > 0:  # most points stand on another
        return 0
    pairs = np.stack(_neighbours(rows))
    best, least = 0, math.inf
    for window in WINDOWS:
        reach = window // 2
        fits = ((pairs >= reach) & (pairs < len(chains) - reach)).all(axis=0)
        a, b = pairs[:, fits][
            :, (chains[pairs[:, fits] - reach] == chains[pairs[:, fits] + reach]).all(axis=0)
        ]
        if len(a) < max(1, pairs.shape[1] // 10):
            break
        offsets = np.arange(-reach, reach + 1)
        one, other = (rows.xy.take(k[:, None] + offsets, 0) for k in (b, a))
        gaps = gap_between(one, other, rows.space) / scales.nearest
        missed = np.einsum("k,pkc->pc", _fitter(window)[reach], gaps) - gaps[:, reach]
        error = math.sqrt(np.pi / 2) * float(np.abs(missed).mean()) / (1 - _own_share(window))
        from_noise = scales.noise / scales.nearest * math.sqrt(2 / (1 - _own_share(window)))
        if error > (1.05 * least if best else 2 * from_noise):
            break
        best, least = window, min(least, error)
        if scales.noise * math.sqrt(_own_share(window)) <= ENOUGH * scales.harmless_noise:
            break
    return best


def _convolved(xy: Array, weights: Array) -> Array:
    """In pieces that stay in the cache."""
    from scipy.ndimage import convolve1d

    out, reach = np.empty_like(xy), len(weights) // 2

    def convolve(start: int) -> None:
        lead = min(start, reach)
        piece = convolve1d(xy[start - lead : start + PIECE + reach], weights, axis=0)
        out[start : start + PIECE] = piece[lead : lead + PIECE]

    side_by_side(convolve, range(0, len(xy), PIECE), len(xy))
    return out


def smooth(rows: Rows, chains: Array, window: int) -> float:
    """Rows of one chain are smoothed together. Returns the share of the noise that is left."""
    starts = np.flatnonzero(np.append(True, chains[1:] != chains[:-1]))
    lengths, reach = np.diff(starts, append=len(chains)), window // 2
    periods, sphere = None, rows.source.sphere
    if sphere:
        rows.xy = sphere.places(rows.xy)
    if rows.box and rows.box.wrapped:  # they go back on afterwards
        wraps = rows.box.whole_periods(np.diff(rows.xy, axis=0, prepend=rows.xy[:1]))
        wraps[starts] = 0
        periods = np.cumsum(wraps, axis=0)
        periods -= np.repeat(periods[starts], lengths, axis=0)
        rows.xy = rows.xy - periods
    smoothed = _convolved(rows.xy, _fitter(window)[reach])
    for size in np.unique(np.minimum(lengths, window)).tolist():
        chosen = np.minimum(lengths, window) == size
        head, tail = starts[chosen], (starts + lengths)[chosen] - size
        half, offsets = (size + 1) // 2, np.arange(size)
        for first, part in ((head, slice(half)), (tail, slice(size - half, size))):
            span = first[:, None] + offsets
            smoothed[span[:, part]] = _fitter(size)[part] @ rows.xy[span]
    smoothed = sphere.mapped(smoothed) if sphere else smoothed
    rows.xy = smoothed if periods is None else smoothed + periods
    variance = np.where(lengths < window, np.minimum(lengths, 3), lengths * _own_share(window))
    return math.sqrt(variance.sum() / len(chains))
