"""The times of a field's levels, which may repeat with a period."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, rules
from etec._results.diagnose import longest_between
from etec._tracks.validate import positive

USUAL_PERIODS = 20


class Timeline:
    """Level k of a field that repeats is level k % count of its file."""

    def __init__(self, times: Array, period: float | None, unit: str | None) -> None:
        self.times, self.period = times, None if period is None else positive(period, "period")
        self.usual_gap = float(np.median(np.diff(times))) if len(times) > 1 else math.inf
        if self.period is None:
            return
        if len(times) < 2:
            raise InputError("the field has one time level, so it is steady, and takes no period")
        spare = (self.period - np.ptp(times)) / self.usual_gap
        if spare < -0.01:
            raise InputError(
                f"the period is {self.period:g}, but the time levels span {np.ptp(times):g}"
                f"{f' {unit}s' if unit else ''}; give it in that unit, and only one cycle of levels"
            )
        if spare < 0.01:  # the last is the first again
            self.times = times[:-1]

    def usual_end(self, start: float, otherwise: float) -> float:
        return start + USUAL_PERIODS * self.period if self.period else otherwise

    def time(self, level: int) -> float:
        cycle, level = divmod(level, len(self.times))
        return float(self.times[level] + cycle * (self.period or 0))

    def around(self, time: float, backward: bool = False) -> tuple[int, int]:
        """The levels between which a step from this time begins."""
        count = len(self.times)
        if self.period is None:
            late = int(np.searchsorted(self.times, time, "left" if backward else "right"))
            late = min(max(late, 1), count - 1)
            return max(late - 1, 0), late
        cycle, rest = divmod(time - self.times[0], self.period)
        late = int(cycle) * count + int(np.searchsorted(self.times, self.times[0] + rest)) - 1
        while self.time(late) < time or (self.time(late) == time and not backward):
            late += 1
        return late - 1, late

    def findings(self, start: float, end: float) -> list[Finding]:
        if math.isinf(self.usual_gap):
            return []
        first, last = self.around(start)[0], self.around(end, True)[1]
        times = [self.time(k) for k in range(first, min(last, first + len(self.times)) + 1)]
        gaps, rule = np.diff(times), rules.levels_missing
        if not len(long := np.flatnonzero(gaps > rule.steps * self.usual_gap)):
            return []
        share = gaps[long].sum() / gaps.sum()
        values = {"stands": share <= rule.share, "share": share, "time": times[long[0]]}
        if self.period:
            return [rule("period", **values)]
        low, high = (times[k] for k in longest_between(np.clip(times, start, end), long))
        return [rule(remedy={"start": max(low, start), "end": min(high, end)}, **values)]
