"""Short gaps in the tracks of an array, bridged as its frames are read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._io.framing.clock import Timing
from etec._io.options import Request
from etec._kernel.boxes.box import Box, partway
from etec._tracks.cleaning.gaps import SLACK
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_doubles

GAP_STEPS = 5  # the default max_gap, in typical steps


def longest_gap(step: float, timing: Timing, request: Request) -> float:
    """`max_gap` in the clock's own units."""
    given = request.max_gap
    return (GAP_STEPS * step if given is None else timing.in_clock_units(given)) * (1 + SLACK)


def note_gaps(bridged: int, left: int, longest: str, request: Request) -> None:
    if bridged:
        request.note(
            f"Bridged {count_of(bridged, 'gap')} of up to {longest} (max_gap) with straight lines."
        )
    if left:
        request.note(
            f"At {count_of(left, 'gap')} longer than {longest} (max_gap), the track leaves "
            "and rejoins."
        )


def _present(positions: Array) -> Array:
    present: Array = ~(np.isnan(positions[:, :, 0]) | np.isnan(positions[:, :, 1]))
    return present


def count_gaps(positions: Any, times: Array, longest: float) -> tuple[int, int]:
    """How many gaps are at most `longest`, and how many are longer."""
    short = long = 0
    last_seen, was_present = np.full(positions.shape[1], np.nan), np.ones(positions.shape[1], bool)
    for now, block in Tracks.checked(positions, times).blocks():
        present = _present(block.xy.reshape(len(now), -1, 2))
        seen = np.fmax.accumulate(np.vstack([last_seen, np.where(present, now[:, None], np.nan)]))
        frame, track = np.nonzero(present & ~np.vstack([was_present, present[:-1]]))
        gaps = now[frame] - seen[frame, track]
        short, long = short + int((gaps <= longest).sum()), long + int((gaps > longest).sum())
        last_seen, was_present = seen[-1], present[-1]
    return short, long


@dataclass(frozen=True)
class Bridged:
    source: Any
    times: Array
    longest: float
    box: Box | None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.source.shape)

    def __getitem__(self, frames: slice) -> Array:
        wanted = range(len(self.times))[frames]
        if wanted.step > 1:
            return np.concatenate([self[k : k + 1] for k in wanted])
        first = int(np.searchsorted(self.times, self.times[wanted[0]] - self.longest))
        stop = int(np.searchsorted(self.times, self.times[wanted[-1]] + self.longest, "right"))
        positions, times = as_doubles(self.source[first:stop]).copy(), self.times[first:stop]
        present, numbers = _present(positions), np.arange(stop - first, dtype=np.int32)[:, None]
        before = np.maximum.accumulate(np.where(present, numbers, -1))
        after = np.minimum.accumulate(np.where(present, numbers, len(times))[::-1])[::-1]
        frame, track = np.nonzero(~present & (before >= 0) & (after < len(times)))
        start, end = before[frame, track], after[frame, track]
        span = times[end] - times[start]
        share = np.where(span <= self.longest, (times[frame] - times[start]) / span, np.nan)
        ends = positions[start, track], positions[end, track]
        positions[frame, track] = partway(*ends, share, self.box)
        return positions[wanted.start - first : wanted.stop - first]
