"""The loops that a braid stretches, and how fast it does if it is repeated."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from etec._base.arrays import Array
from etec._braids.dynnikov import act

BATCH = 2**20  # letters, between looks for Ctrl-C
TOLERANCE = 1e-10
MOST_REPEATS, MOST_WORK = 4096, 10**9  # letters times limbs


class Loops:
    """Those that generate the fundamental group, round one more point on the right. A braid that
    leaves them as they are is trivial."""

    def __init__(self, strands: int) -> None:
        start = np.zeros((2 * strands, 1), np.int64)
        start[3::2] = -1
        self._limbs = start.view(np.uint64)

    @property
    def width(self) -> int:
        return int(self._limbs.shape[1])

    def follow(self, letters: Array) -> None:
        while len(letters):
            letters = letters[act(self._limbs, letters[:BATCH]) :]
            top = self._limbs[:, -1:].view(np.int64)
            if np.abs(top).max() >= 2**58:
                self._limbs = np.hstack([self._limbs, (top >> 63).view(np.uint64)])

    def coordinates(self) -> tuple[int, ...]:
        raw, size = self._limbs.astype("<u8").tobytes(), 8 * self.width
        starts = range(0, len(raw), size)
        return tuple(int.from_bytes(raw[k : k + size], "little", signed=True) for k in starts)

    def size(self) -> int:
        """Their crossings of the axis, without those beyond the extra point."""
        values = self.coordinates()
        a, b = values[::2], values[1::2]
        passes = sum(abs(right - left) for left, right in pairwise((*a, 0)))
        return passes + sum(map(abs, b)) + abs(sum(b)) - (len(a) - 1)


def _settled(sizes: list[int], strands: int) -> float | None:
    """The rate, if that has been steady over the latter half, taken some repeats at a time: a
    braid may pass its stretching from one group of strands to another."""
    late = sizes[len(sizes) // 2 :]
    logs = np.array(list(map(math.log, late)))
    for period in range(1, len(late) // 3 + 1):
        trios = zip(late, late[period:], late[2 * period :], strict=False)
        if all(a + c == 2 * b for a, b, c in trios):
            if len(sizes) > 6 * strands:  # until then, a twist may not have come round
                return 0.0
            continue
        rates = (logs[period:] - logs[:-period]) / period
        if np.ptp(rates) < TOLERANCE * rates[-1]:
            return float(rates[-1])
    return None


def entropy_of(word: Array, strands: int) -> tuple[float, int | None]:
    """And, if it has not converged, how often the word was repeated."""
    if strands < 3 or not len(word):
        return 0.0, None
    loops, sizes, work = Loops(strands), list[int](), 0
    while len(sizes) < max(MOST_REPEATS, 16 * strands) and (work < MOST_WORK or len(sizes) < 2):
        loops.follow(word)
        sizes.append(loops.size())
        work += (len(word) + 50 * strands) * loops.width
        is_due = len(sizes) >= 8 and len(sizes).bit_count() <= 2
        if is_due and (rate := _settled(sizes, strands)) is not None:
            return rate, None
    half = len(sizes) // 2
    return max(math.log(sizes[-1]) - math.log(sizes[-1 - half]), 0) / half, len(sizes)
