"""Values that trackers write where they have no position, or no track."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.framing.positions import SMALL_FILLS

MARKS = (0.0, -1.0, *SMALL_FILLS)  # as both x and y
SUDDEN = 4  # times the 90th percentile of the steps
NO_TRACK = re.compile(r"-\d+|9999+|65535|4294967295|un(tracked|assigned|known|linked)|no ?id", re.I)


def are_marked(x: Array, y: Array, marks: Any = MARKS) -> Array:
    marked: Array = x == y
    if marked.any():
        marked[marked] = np.isin(x[marked], marks)
    return marked


class Marks:
    """Tells, over any number of pieces, whether a place such as (0, 0) stands for no position.

    It does if tracks jump to it, or if several sit on it and none ever comes or goes.
    """

    def __init__(self) -> None:
        self._approaches: dict[float, list[Array]] = defaultdict(list)
        self._visitors: dict[float, set[int]] = defaultdict(set)
        self._usual: list[Array] = [np.empty(0)]

    def add(self, before: tuple[Array, Array], after: tuple[Array, Array], track: Array) -> None:
        """The x and y at the two ends of some steps, and the track of each."""
        left, reached = are_marked(*before), are_marked(*after)
        if not (left.any() or reached.any()):
            return
        with np.errstate(all="ignore"):
            steps = np.hypot(after[0] - before[0], after[1] - before[1])
        moved, mark = np.isfinite(steps) & (steps > 0), np.where(reached, after[0], before[0])
        usual = steps[moved & ~left & ~reached]
        self._usual.append(usual[:: 1 + len(usual) // 1000])
        for value in np.unique(mark[left | reached]).tolist():
            here = (left | reached) & (mark == value)
            self._approaches[value].append(steps[here & moved][:1000])
            self._visitors[value].update(np.unique(track[here]).tolist()[:2])

    def found(self) -> tuple[float, ...]:
        usual = np.concatenate(self._usual)
        sudden = SUDDEN * np.quantile(usual, 0.9) if len(usual) else np.inf

        def is_fill_value(mark: float) -> bool:
            steps = np.concatenate(self._approaches[mark])
            if not len(steps):
                return len(self._visitors[mark]) > 1
            return bool(np.quantile(steps, 0.5, method="lower") > sudden)

        return tuple(filter(is_fill_value, self._approaches))


def describe_marks(marks: tuple[float, ...]) -> str:
    places = " or ".join(f"({mark + 0:g}, {mark + 0:g})" for mark in marks)
    return f"at exactly {places}, a fill value for no position"
