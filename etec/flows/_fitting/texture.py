"""How far tracks sample one smooth flow, from a sample of their steps. See docs/controls.md.

Each step is predicted from the neighbours' steps. Where the flow is merely too fine for the tracks,
two that are close together miss their predictions alike. Individuals and errors do not; and an
error, unlike an individual, soon takes back the steps that it made.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._tracks.tracks import Tracks
from etec.flows._fitting.links import Links, lengths_of, nearest_to
from etec.flows._fitting.local_fit import FEWEST_TRACKS

GLANCES, WINDOWS, STEPS = 9, 6, 24
SAMPLED, SLOWEST = 200, 30  # tracks
STRIDE, LONGEST_STRIDE = 0.2, 8  # spacings of relative motion in each step, and frames
APART, ALIKE = 2.85, 0.5  # the square of a pair's misses apart, over one's: for error, for a flow
PAIR_TO_ERROR = 3.0  # the median of a pair's wandering, over one track's error along one axis


@dataclass(frozen=True)
class Texture:
    misfit: float = math.nan  # of the neighbours' relative motion, once any error has cancelled
    error: float = 0  # along each axis; 0 unless the tracks wander from the flow and back
    spacings: float = 0  # the same, in spacings
    recoil: float = 0  # the frames in which they turn back
    some_are_held: bool = False
    shared: float = math.nan  # with an error, the part of the misfit that close tracks share

    @property
    def is_rough(self) -> bool:
        """As individuals are, and tracks too sparse for their flow."""
        return self.misfit > rules.own_braid.misfit


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan


def _glance(data: Tracks, frame: int) -> tuple[float, float, bool]:
    """The misfit; the relative motion in spacings; and whether a track stands against the flow."""
    links = Links(data.subset(slice(frame, frame + 2)))
    tracks, _, moves = links.of(0)
    if len(tracks) < FEWEST_TRACKS:
        return math.nan, math.nan, False
    lengths, sample = lengths_of(moves), tracks[:: 1 + len(tracks) // SAMPLED]
    usual = _median(lengths[:: 1 + len(tracks) // SAMPLED])
    slow = tracks[lengths < rules.held.speed * usual]
    misses, spreads, spacing = links.missed(0, np.r_[sample, slow[:: 1 + len(slow) // SLOWEST]])
    misses, of_slow = np.split(np.abs(misses), [len(sample)])
    least = max(rules.held.miss * usual, rules.held.misses * _median(misses))
    spreads = spreads[: len(sample)]
    return _median(misses / spreads), _median(spreads) / spacing, bool((of_slow > least).any())


def _close_pairs(data: Tracks) -> tuple[Array, Array, Array]:
    """For the closest pairs in the middle of these frames: their misses, as (steps, 2, pairs), in
    spacings; their neighbours' relative motion, likewise; and the spacings."""
    links, steps = Links(data), len(data.times) - 1
    tracks, places, _ = links.of(steps // 2)
    if len(tracks) < FEWEST_TRACKS:
        return np.empty((steps, 2, 0), complex), np.empty((steps, 2, 0)), np.empty(0)
    rows = np.arange(len(tracks))[:: 1 + len(tracks) // SAMPLED]
    others, squares = nearest_to(links.home(places), rows)
    closest = np.argsort(squares)[: max(4, len(rows) // 5)]
    pairs = tracks[np.concatenate([rows[closest], others[closest]])]
    found = zip(*(links.missed(step, pairs) for step in range(steps)), strict=True)
    misses, spreads, spacings = map(np.array, found)
    misses, spreads = ((v / spacings[:, None]).reshape(steps, 2, -1) for v in (misses, spreads))
    return misses, spreads, spacings


def _recoil(own: Array) -> tuple[float, int]:
    """The most negative correlation of (steps, pairs) misses with later ones, and its lag."""
    is_known = np.isfinite(own)
    own = np.where(is_known, own, 0)
    own = np.nan_to_num(own / np.sqrt((np.abs(own) ** 2).sum(axis=0) / is_known.sum(axis=0)))
    lags = range(1, len(own) // 2 + 1)
    counts = np.maximum([(is_known[k:] & is_known[:-k]).sum() for k in lags], SAMPLED)
    correlations = np.array([np.vdot(own[k:], own[:-k]).real for k in lags]) / counts
    # An individual's own steady course adds alike to every lag, and is taken out.
    steady = np.clip(
        [correlations[2 * k - 1 :].sum() / max(len(lags) - 2 * k + 1, 1) for k in lags], 0, 0.9
    )
    correlations = (correlations - steady) / (1 - steady)
    return float(correlations.min()), int(correlations.argmin()) + 1


def spread_over(count: int, most: int) -> list[int]:
    return list(dict.fromkeys(np.linspace(0, count - 1, most).astype(int).tolist()))


@np.errstate(all="ignore")
def texture_of(data: Tracks) -> Texture:
    frames, rule = len(data.times), rules.smooth_error
    if len(data.ids) < FEWEST_TRACKS or frames < 2:
        return Texture()
    glances = np.array([_glance(data, k) for k in spread_over(frames - 1, GLANCES)])
    plain = Texture(_median(glances[:, 0]), some_are_held=bool(glances[:, 2].any()))
    if not plain.misfit > rule.misfit or frames <= STEPS / 2:
        return plain
    stride = min(STRIDE / (_median(glances[:, 1]) or 1), LONGEST_STRIDE, frames // (2 * STEPS))
    stride = round(stride) if stride > 1 else 1
    length = min(stride * STEPS + 1, frames)
    firsts = spread_over(frames - length + 1, WINDOWS)
    found = (_close_pairs(data.subset(slice(k, k + length, stride))) for k in firsts)
    misses, spreads, spacings = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    own, middle = misses[:, 0] - misses[:, 1], slice(len(misses) // 2 - 2, len(misses) // 2 + 3)
    unshared = _median(np.abs(own[middle])) / (_median(np.abs(misses[middle])) or math.nan)
    correlation, lag = _recoil(own)
    course = np.nansum(own, axis=0) / np.isfinite(own).sum(axis=0)
    wandering = np.cumsum(np.vstack([0 * own[:1], own - course]), axis=0)
    size = _median(np.abs(wandering[lag:] - wandering[:-lag])) / PAIR_TO_ERROR
    if not (unshared > rule.unshared and correlation < -rule.recoil and size < rule.largest):
        return plain
    # Over a whole window the error cancels. It must also come out of the neighbours' motion.
    steps = np.maximum(np.isfinite(misses).sum(axis=0), 1)
    lasting = _median((np.abs(np.nansum(misses, axis=0)) / steps)[steps == steps.max()])
    motion = math.sqrt(max(_median(spreads) ** 2 - _median(np.abs(misses)) ** 2, 1e-300))
    misfit = min(plain.misfit, rule.cancelled * lasting / motion)
    shared = plain.misfit * math.sqrt(max(APART - unshared**2, 0) / (APART - ALIKE))
    return Texture(
        misfit, size * _median(spacings), size, lag * stride, plain.some_are_held, shared
    )
