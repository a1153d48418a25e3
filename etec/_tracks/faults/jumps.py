"""Sorts jumps by their cause."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._kernel.boxes.box import Space, step_between
from etec._tracks.faults.findings import Sightings
from etec._tracks.faults.scales import Scales
from etec._tracks.sorting import shared_rows
from etec._tracks.tracks import Tracks

Namer = Callable[[int], Any]  # from a track's number to its id

LONGEST_SPIKE = 4  # frames away from the track
BEYOND = (1, 2, 7, 12)  # steps from a jump; the last two lie past a gap that was bridged


@dataclass(frozen=True)
class Jumps:
    """Each is an array of the search's jumps, in order of time."""

    wraps: Array
    periods: list[Array]  # the vectors by which those jump
    fill_values: Array
    places: list[Array]  # to and from which those jump
    outward: Array  # spikes, as they leave their tracks
    homeward: Array  # and as they return, row for row
    mislinks: Array

    @classmethod
    def of(cls, found: Sightings, scales: Scales) -> Jumps:
        jumps = found.jumps[found.jumps["size"] > scales.least_jump]
        if not len(jumps):
            return cls(jumps, [], jumps, [], jumps, jumps, jumps)
        jumps = _without_echoes(jumps)
        with np.errstate(all="ignore"):
            standing, places = _fill_values(jumps)
            fill_values, jumps = jumps[standing], jumps[~standing]
            wrapping, periods = _wraps(jumps, scales)
            wraps, jumps = jumps[wrapping], jumps[~wrapping]
            out, back = _spikes(jumps, scales)
        others = np.delete(jumps, np.r_[out, back])
        return cls(wraps, periods, fill_values, places, jumps[out], jumps[back], others)

    @property
    def errors(self) -> Array:
        """All but the wraps."""
        return np.concatenate([self.fill_values, self.outward, self.homeward, self.mislinks])

    def without_halts(self, space: Space | None) -> Jumps:
        """A point that falls short along its own course, as in a collision, is not misplaced."""
        steps = step_between(self.mislinks["start"], self.mislinks["end"], space) @ (1, 1j)
        with np.errstate(all="ignore"):
            share = steps / (steps - self.mislinks["excess"] @ (1, 1j))
        halts = (share.real >= 0) & (share.real < 1) & (np.abs(share.imag) < 0.25)
        return replace(self, mislinks=self.mislinks[~halts])

    def without_starts(self, data: Tracks | None) -> Jumps:
        """Nor, where most are at rest, is one that keeps going, or moves over several steps."""
        jumps, rule = self.mislinks, rules.jumps
        if data is None or not len(jumps):
            return self
        with np.errstate(all="ignore"):
            steps = step_between(jumps["start"], jumps["end"], data.space)
            own = steps @ (1, 1j) / np.diff(data.times)[jumps["frame"] - 1]
            shares = np.array([_velocities_beyond(data, jumps, way) / own for way in (-1, 1)])
            beside, further = shares[:, 0], np.sort(np.abs(shares[:, 1:]), axis=1)[:, 1]
            is_bridged = np.abs(beside - 1) < 1e-3
            goes_on = (further > rule.going) | ((beside.real > rule.way) & ~is_bridged)
            rests = _usual_speed(data) < rule.rest * np.abs(own)
        return replace(self, mislinks=jumps[~(rests & goes_on.any(axis=0))])

    def shared_by(self, points: float) -> Jumps:
        """Without the spikes and mislinks of frames in which fewer points jump."""
        frames, counts = np.unique(self.errors["frame"], return_counts=True)
        out, other = (
            np.isin(k["frame"], frames[counts >= points]) for k in (self.outward, self.mislinks)
        )
        return replace(
            self,
            outward=self.outward[out],
            homeward=self.homeward[out],
            mislinks=self.mislinks[other],
        )


def _usual_speed(data: Tracks) -> float:
    speeds = []
    for first in np.linspace(0, len(data.times) - 2, 9, dtype=int).tolist():
        block = data.frames.block(first, first + 2).without_absent()
        (before, tracks), (after, later) = block.frame(0), block.frame(1)
        rows, places = shared_rows(tracks, later)
        steps = _sizes(step_between(before[rows], after[places], data.space))
        speeds += (steps[:: 1 + len(steps) // 200] / np.diff(data.times[first:][:2])).tolist()
    return float(np.median(speeds or [np.nan]))


def _velocities_beyond(data: Tracks, jumps: Array, way: int) -> Array:
    """Of each jump's track, at some steps before it or after, as (steps, jumps)."""
    found = np.full((len(BEYOND), len(jumps)), np.nan, complex)
    firsts = jumps["frame"] - 1 + way * np.array(BEYOND)[:, None]
    for first in np.unique(firsts[(firsts >= 0) & (firsts < len(data.times) - 1)]).tolist():
        block, cells = data.frames.block(first, first + 2), np.nonzero(firsts == first)
        wanted, ends = jumps["track"][cells[1]], np.full((2, len(cells[1]), 2), np.nan)
        for (xy, tracks), end in zip(map(block.frame, (0, 1)), ends, strict=True):
            if len(tracks):
                rows = np.minimum(tracks.searchsorted(wanted), len(tracks) - 1)
                end[tracks[rows] == wanted] = xy[rows[tracks[rows] == wanted]]
        span = data.times[first + 1] - data.times[first]
        found[cells] = step_between(ends[0], ends[1], data.space) @ (1, 1j) / span
    return found


def first_of(jumps: Array, name: Namer) -> dict[str, Any]:
    """The values of a finding."""
    return {"count": len(jumps), "track": name(int(jumps["track"][0])), "time": jumps["time"][0]}


def _sizes(vectors: Array) -> Array:
    return np.asarray(np.abs(vectors).max(axis=-1))


def _without_echoes(jumps: Array) -> Array:
    """At a sharp turn, a jump can tip the median that the steps beside it are held to."""
    order = np.lexsort((jumps["frame"], jumps["track"]))
    track, frame, size = (jumps[name][order] for name in ("track", "frame", "size"))
    is_echo = np.zeros(len(jumps), bool)
    for k in (1, 2):
        beside = (track[k:] == track[:-k]) & (frame[k:] - frame[:-k] <= 2)
        is_echo[order[k:][beside & (size[k:] < size[:-k] / 5)]] = True
        is_echo[order[:-k][beside & (size[:-k] < size[k:] / 5)]] = True
    return np.asarray(jumps[~is_echo])


def _fill_values(jumps: Array) -> tuple[Array, list[Array]]:
    """Jumps to or from a place that many share exactly, or that is a customary mark."""
    ends = np.stack([jumps["start"] @ (1, 1j), jumps["end"] @ (1, 1j)], axis=1)
    places, which, counts = np.unique(ends.ravel(), return_inverse=True, return_counts=True)
    visits = np.unique(np.stack([which, np.repeat(jumps["track"], 2)]), axis=1)
    visitors = np.bincount(visits[0], minlength=len(places))
    is_mark = np.isin(places, (0, -1 - 1j))
    is_common = (visitors >= 3) & (counts >= 0.02 * len(jumps))
    chosen = np.flatnonzero(is_mark | is_common)
    # Pixels on a seam or a small lattice are shared too, but by chance: none stands out.
    if len(chosen) > 3:
        chosen = np.flatnonzero(is_mark & (counts >= 0.2 * len(jumps)))
    chosen = chosen[np.argsort(-counts[chosen], kind="stable")]
    standing = np.isin(which.reshape(-1, 2), chosen).any(axis=1)
    return np.asarray(standing), [np.array([z.real, z.imag]) for z in places[chosen]]


def _wraps(jumps: Array, scales: Scales) -> tuple[Array, list[Array]]:
    """Jumps across the data that repeat one vector, either way, or a sum of two such."""
    excess = jumps["excess"]
    reach = _sizes(excess / np.maximum(scales.extent, 1e-300))
    is_far = (reach > 0.4) & (reach < 3)
    wrapping, periods = np.zeros(len(jumps), bool), list[Array]()

    def match(vector: Array, slack: Any = 0) -> Array:
        slack = slack or min(max(scales.least_jump, 0.02 * _sizes(vector)), 0.05 * _sizes(vector))
        return np.asarray(np.minimum(_sizes(excess - vector), _sizes(excess + vector)) <= slack)

    while len(periods) < 2 and len(left := np.flatnonzero(is_far & ~wrapping)):
        tried = excess[left[:: 1 + len(left) // 32]]
        best = max(tried, key=lambda vector: np.count_nonzero(match(vector) & ~wrapping))
        alike = match(best) & ~wrapping
        if not _is_seam(jumps[alike], float(np.median(reach[alike])), len(left), scales):
            break
        period = np.median(excess[alike] * np.sign(excess[alike] @ best)[:, None], axis=0)
        if any(abs(np.linalg.det([period / _sizes(period), p / _sizes(p)])) < 0.1 for p in periods):
            break
        period = _at_least_across(period, jumps[alike])
        periods.append(period * np.sign(period[np.argmax(np.abs(period))]))
        wrapping |= match(period, 0.1 * _sizes(period))
    # Once the periods are known, a looser match serves: a track may turn as it wraps.
    sums = [periods[0] + periods[1], periods[0] - periods[1]] if len(periods) == 2 else []
    for vector in periods + sums:
        wrapping |= match(vector, 0.2 * _sizes(np.array(periods)).min())
    return wrapping, sorted(periods, key=lambda vector: abs(vector[1]) / _sizes(vector))


def _at_least_across(period: Array, wraps: Array) -> Array:
    """Points that rattle across a seam jump by less than the period, but stay within it."""
    axis = np.argmax(np.abs(period))
    across = np.ptp(np.r_[wraps["start"][:, axis], wraps["end"][:, axis]]) / abs(period[axis])
    is_square = abs(period[1 - axis]) < 0.005 * abs(period[axis])
    return period * across if is_square and 1 < across < 1.03 else period


def _is_seam(alike: Array, reach: float, rivals: int, scales: Scales) -> bool:
    """A swap or a spike also makes two jumps by one vector, but not many."""
    if len(alike) < 0.3 * rivals:
        return False
    # A point may rattle across a seam, but a seam is as far away as the data are wide.
    if abs(reach - 1) > 0.15 and 4 * len(_spikes(alike, scales)[0]) > len(alike):
        return False
    episodes = len(np.unique(alike["frame"] // (2 * LONGEST_SPIKE)))
    tracks = len(np.unique(alike["track"]))
    if reach < 0.8:
        return tracks >= 6
    is_square = np.abs(alike["excess"]).min(axis=1).max() < 0.02 * _sizes(alike["excess"]).min()
    return tracks >= 6 or episodes >= 4 or bool(is_square and reach > 0.95 and len(alike) == rivals)


def _spikes(jumps: Array, scales: Scales) -> tuple[Array, Array]:
    """The rows of the jumps that the track's next one soon undoes, and of those next ones."""
    order = np.lexsort((jumps["frame"], jumps["track"]))
    out, back = jumps[order[:-1]], jumps[order[1:]]
    away = back["frame"] - out["frame"]
    slack = np.where(away == 1, _sizes(out["excess"]) / 2, scales.least_jump)
    undone = (out["track"] == back["track"]) & (away <= LONGEST_SPIKE)
    found = np.flatnonzero(undone & (_sizes(out["excess"] + back["excess"]) <= slack))
    # A return is not also the start of the next spike.
    ranks = np.arange(len(found))
    chain_starts = np.maximum.accumulate(np.where(np.diff(found, prepend=-2) > 1, ranks, 0))
    found = found[(ranks - chain_starts) % 2 == 0]
    found = found[np.argsort(order[found])]
    return order[found], order[found + 1]
