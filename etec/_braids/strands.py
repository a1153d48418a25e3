"""The letters of complete tracks, a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.progress import progress_bar
from etec._braids.loops import Loops
from etec._braids.sweep import Sweep, TooManyError
from etec._mesh.start import FirstFrame
from etec._tracks.tracks import Tracks

MOST_IN_A_STEP = 2 * 10**7  # crossings, of 100 bytes each


@dataclass
class Tally:
    """What is known of a braid without its word."""

    loops: Loops
    length: int = 0
    writhe: int = 0
    span: list[float] = field(default_factory=list)  # of its crossings

    def add(self, letters: Array, times: Array | None) -> None:
        self.loops.follow(letters)
        self.length += len(letters)
        self.writhe += 2 * int(np.count_nonzero(letters > 0)) - len(letters)
        if times is not None and len(times):
            self.span = [*(self.span or times[:1].tolist())[:1], float(times[-1])]


class Strands:
    def __init__(self, data: Tracks, angle: float) -> None:
        self.data, self.angle, first = data, angle, np.array(data.frame(0)[1], float)
        keys = np.argsort(FirstFrame.of(first).rows).astype(np.int64)
        self.sweep = Sweep(first, keys, math.cos(angle), math.sin(angle), MOST_IN_A_STEP)
        self.ids = data.ids[self.sweep.order]

    def batches(self, progress: bool = False) -> Iterator[tuple[Array, Array]]:
        """Letters and their times. It can be gone through once."""
        done, times = 1, self.data.times
        with progress_bar(progress, len(times)) as show:
            for _, block in self.data.blocks(1):
                rows = np.ascontiguousarray(block.xy[block.starts[0] : block.starts[-1]])
                frames = rows.reshape(len(block), -1, 2)
                while len(frames):
                    try:
                        count, letters, moments = self.sweep.advance(
                            frames, times[done - 1 : done + len(frames)]
                        )
                    except TooManyError:
                        raise InputError(
                            f"the tracks cross over {MOST_IN_A_STEP:,} times in one step, which "
                            "is the limit; use fewer of them, or etec.run, which takes any number"
                        ) from None
                    frames, done = frames[count:], done + count
                    show(done)
                    yield letters, moments
