"""What the search gathers, in a form that adds up over pieces of a run."""

from __future__ import annotations

import math
import struct
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import Relay
from etec._kernel.boxes.box import Space
from etec._tracks.faults.error_search import JUMP, KEYS, MEASURE, TALLY, ErrorSearch
from etec._tracks.tracks import Tracks

LAPSE = 128  # frames unseen, after which two tracks have parted
FIRST_JUMPS, LARGEST_JUMPS = 2**14, 2**16  # past these, only the count of findings would grow
WAITING = 2**16  # findings that the search may hold
WORTH_A_THREAD = 2**14  # rows
TIGHT = 4  # jitters: tracks this close braid at nearly the rate of tracks in one place

# Sightings of one pair, none more than LAPSE after another. `gap` and `jitter` are their sums.
ENCOUNTER = np.dtype(
    [(name, np.int64) for name in ("a", "b", "first", "last", "count")]
    + [(name, float) for name in ("time", "gap", "jitter")]
)
NOTHING = np.empty(0, TALLY), np.empty(0, JUMP), np.empty(0, ENCOUNTER), np.empty(0, JUMP)


@dataclass(frozen=True)
class Sightings:
    """Of the frames from `start` up to `stop`."""

    start: int
    stop: int
    tallies: Array  # of the histograms' bins, sorted
    jumps: Array
    encounters: Array
    strides: Array  # the first step near half a period, if any; its size counts all
    complete: bool = True  # no jump was let go

    @cached_property
    def _histograms(self) -> tuple[list[int], list[int]]:
        """The bins, one histogram after another, and how many values come before each."""
        bins, measures = np.divmod(self.tallies["key"], len(MEASURE))
        order = np.argsort(measures, kind="stable")
        return (measures * KEYS + bins)[order].tolist(), [
            0,
            *self.tallies["count"][order].cumsum().tolist(),
        ]

    def quantile(self, measure: str, share: float = 0.5) -> float:
        """NaN if nothing was measured."""
        bins, before = self._histograms
        first, stop = (bisect_left(bins, KEYS * (MEASURE[measure] + k)) for k in range(2))
        if first == stop:
            return math.nan
        rank = before[first] + share * (before[stop] - before[first])
        found = min(bisect_right(before, rank), stop) - 1
        place = bins[found] % KEYS
        inside = (rank - before[found]) / (before[found + 1] - before[found])
        # A bin is the leading bits of a double, and the first holds 0.
        bits = place and (place << 49) + int(inside * 2**49)
        return float(struct.unpack("d", struct.pack("q", bits))[0])

    def then(self, later: Sightings) -> Sightings:
        strides = _after(self.strides, later.strides)
        first = strides[:1].copy()
        first["size"] = strides["size"].sum()
        return Sightings(
            self.start,
            later.stop,
            _added(self.tallies, later.tallies),
            _after(self.jumps, later.jumps),
            join_encounters(_after(self.encounters, later.encounters)),
            first,
            self.complete and later.complete,
        )

    def bounded(self) -> Sightings:
        """Without what no later frame can make matter, and with a limit on the jumps."""
        met, jumps = self.encounters, self.jumps
        is_over = (met["first"] > self.start + LAPSE) & (met["last"] < self.stop - LAPSE - 1)
        met = met[~is_over | are_tight(met)]
        if len(jumps) <= FIRST_JUMPS + LARGEST_JUMPS:
            return replace(self, encounters=met)
        largest = np.argsort(-jumps["size"][FIRST_JUMPS:], kind="stable")[:LARGEST_JUMPS]
        kept = np.r_[:FIRST_JUMPS, FIRST_JUMPS + np.sort(largest)]
        return replace(self, jumps=jumps[kept], encounters=met, complete=False)


def _after(first: Array, second: Array) -> Array:
    """Joining structured arrays is slow, and one is nearly always empty."""
    if len(first) and len(second):
        return np.concatenate([first, second])
    return first if len(first) else second


def _added(first: Array, second: Array) -> Array:
    if not len(first):
        return second
    keys, index = np.unique(np.r_[first["key"], second["key"]], return_inverse=True)
    total = np.zeros(len(keys), TALLY)
    total["key"] = keys
    np.add.at(total["count"], index, np.r_[first["count"], second["count"]])
    return total


def are_tight(encounters: Array) -> Array:
    return np.asarray(
        (encounters["count"] >= 3) & (encounters["gap"] <= TIGHT * encounters["jitter"])
    )


def join_encounters(met: Array) -> Array:
    if not len(met):
        return met
    met = met[np.lexsort((met["first"], met["b"], met["a"]))]
    same = (met["a"][1:] == met["a"][:-1]) & (met["b"][1:] == met["b"][:-1])
    starts = np.flatnonzero(np.append(True, ~same | (met["first"][1:] > met["last"][:-1] + LAPSE)))
    joined: Array = met[starts]
    joined["last"] = np.maximum.reduceat(met["last"], starts)
    for name in ("count", "gap", "jitter"):
        joined[name] = np.add.reduceat(met[name], starts)
    return joined


class Inspector:
    """Inspects frames as they pass, and keeps only the last few."""

    def __init__(self, first_frame: int, space: Space | None = None, bounded: bool = True) -> None:
        self.search, self._bounded = ErrorSearch(first_frame, space), bounded
        self._found, self._relay = Sightings(first_frame, first_frame, *NOTHING), Relay()

    @classmethod
    def resumed(
        cls, found: Sightings, frames: list[tuple[float, Array, Array]], space: Space | None = None
    ) -> Inspector:
        """From what `findings(False)` and the search's `last_frames` gave."""
        inspector = cls(found.stop - len(frames), space)
        for time, xy, tracks in frames:
            inspector.search.feed(xy, tracks, None, np.array([time]), priming=True)
        inspector._found = found
        return inspector

    def feed(
        self,
        xy: Array,
        tracks: Array | None,
        starts: Array | None,
        times: Any,
        will_stay: bool = False,
    ) -> None:
        """Frames that `will_stay` as they are may be searched while the caller goes on."""

        def search() -> None:
            if self.search.feed(xy, tracks, starts, times) > WAITING:
                self._gather()

        rows = starts[len(times)] - starts[0] if will_stay and starts is not None else 0
        self._relay.hand(search, rows >= WORTH_A_THREAD)

    def _gather(self) -> None:
        tallies, jumps, sightings, strides = self.search.take()
        met = np.ones(len(sightings), ENCOUNTER)
        met["first"] = met["last"] = sightings["frame"]
        for name in ("a", "b", "time", "gap", "jitter"):
            met[name] = sightings[name]
        found = self._found.then(Sightings(0, self.search.next_frame, tallies, jumps, met, strides))
        self._found = found.bounded() if self._bounded else found

    def findings(self, final: bool = True) -> Sightings:
        """Unless they are `final`, the last two steps wait for the frames after them."""
        self._relay.wait()
        self._gather()
        if not final:
            return self._found
        jumps = _after(self._found.jumps, self.search.last_jumps())
        return replace(self._found, jumps=jumps)

    def tracks_of_interest(self) -> Array:
        """Those that a finding names, or yet may."""
        found = self.findings(final=False)
        recent = (tracks for _, _, tracks in self.search.last_frames())
        named = found.jumps["track"], found.encounters["a"], found.encounters["b"]
        return np.unique(np.concatenate([*named, *recent]))


def inspected(data: Tracks, first_frame: int = 0, bounded: bool = True) -> Inspector:
    inspector = Inspector(first_frame, data.space, bounded)
    for times, block in data.blocks():
        inspector.feed(block.xy, block.tracks, block.starts, times)
    return inspector
