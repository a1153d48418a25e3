"""The stretching of all tracers, by their age, and the exponents that it gives.

A new tracer's arrows have yet to line up with the flow, so the young do not count.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array

GROUPS, T_OF_GROUPS = 20, 2.09  # of tracers, whose scatter gives an interval; and Student's t
T_OF_QUARTERS = 3.18
WIDENING = 1.02  # from one class of ages to the next
FEW = 0.1  # of the tracers of the usual age; ages that fewer reach are left out


@dataclass(frozen=True)
class Estimate:
    """Rates run along the versions of the motion, and then the arrows."""

    ages: Array
    history: Array  # the rates as a record that ended at each age would give them
    margins: Array  # of each of the first version's rates, and then of their sum

    @property
    def rates(self) -> Array:
        return np.asarray(self.history[-1])

    @property
    def fitted(self) -> float:
        """The length of time over which they were taken."""
        return 0.75 * float(self.ages[-1])


class Tally:
    def __init__(self, steps: int, versions: int, dims: int) -> None:
        widening = WIDENING ** np.arange(math.log(steps, WIDENING))
        self._edges = np.unique(np.r_[0, widening, steps].astype(int))
        self._classes = np.repeat(np.arange(len(self._edges) - 1), np.diff(self._edges))
        cells = (len(self._edges) - 1) * GROUPS
        self.sums = np.zeros((cells, versions, dims))
        self._steps, self._spent = np.zeros((2, cells))
        self.compared = 0  # steps for which every version had a map

    def entered(self, ages: Array, lasts: Array, duration: float) -> Array:
        """The cell of each tracer that `lasts` this step, and -1 for the others."""
        cells = self._classes[ages] * GROUPS + np.arange(len(ages)) % GROUPS
        counts = np.bincount(cells[lasts], minlength=len(self._steps))
        self._steps += counts
        self._spent += duration * counts
        return np.where(lasts, cells, -1)

    def estimate(self) -> Estimate | None:
        """Over the last three quarters of the ages. None if no tracer lasted a step."""
        steps, widths = self._steps.reshape(-1, GROUPS).sum(axis=1), np.diff(self._edges)
        if not steps.any():
            return None
        crowds, usual = steps / widths, np.searchsorted(steps.cumsum(), steps.sum() / 2)
        count = np.count_nonzero(crowds >= FEW * crowds[usual])
        spent = self._spent.reshape(-1, GROUPS)[:count]
        sums = self.sums.reshape(-1, GROUPS, *self.sums.shape[1:])[:count]
        rates = sums.sum(axis=1) / spent.sum(axis=1)[:, None, None]
        edges = np.r_[0, np.cumsum(spent.sum(axis=1) / crowds[:count])]

        def weights(starts: Array, ends: Array) -> Array:
            """Of the classes, in the mean over each of these spans of ages."""
            overlaps = np.diff(edges.clip(starts[:, None], ends[:, None]))
            return np.asarray(overlaps / (ends - starts)[:, None])

        def with_sum(values: Array) -> Array:
            return np.column_stack([values, values.sum(axis=1)])

        running, cuts = weights(edges[1:] / 4, edges[1:]), np.linspace(0.25, 1, 5) * edges[-1]
        misses = sums[:, :, 0] - spent[..., None] * rates[:, None, 0]
        by_group = with_sum(np.tensordot(running[-1] / spent.sum(axis=1), misses, 1))
        by_quarter = with_sum(weights(cuts[:-1], cuts[1:]) @ rates[:, 0])
        margins = np.hypot(
            T_OF_GROUPS * by_group.std(axis=0, ddof=1) * math.sqrt(GROUPS),
            T_OF_QUARTERS * by_quarter.std(axis=0, ddof=1) / 2,
        )
        return Estimate(edges[1:], np.tensordot(running, rates, 1), margins)
