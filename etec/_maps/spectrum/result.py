"""What `etec.lyapunov` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import codes_of
from etec._base.wording import with_margin
from etec._maps.found import Found
from etec._maps.spectrum.tally import Estimate
from etec._results.printed import Rows
from etec._results.result import plane_of
from etec._tracks.export import Column, Columns, id_column, place_columns, rate_unit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lyapunov(Found):
    """The Lyapunov exponents of a flow. `etec.lyapunov` makes one.

    Attributes
    ----------
    exponents : array of shape (dimensions,)
        The mean rates at which a small blob's axes grow, largest first.
    intervals : array of shape (dimensions, 2)
        The ends of a 95% interval for each.
    finite_time : array of shape (tracers,)
        For each tracer, the logarithm of the greatest stretching over its life, divided by the
        length of that.
    points : array of shape (tracers, dimensions)
        Where each started; in degrees if the data are longitude and latitude.
    starts, durations : array of shape (tracers,)
        When each started, and how long it lasted.
    ids : array of shape (tracers,)
        The track on which each started. In a velocity field, they count the tracers.
    span : (float, float)
        The first and the last time.
    time_unit : str or None
        The unit of the times, such as "second"; rates are per this unit.
    findings : list of Finding
        What was found in the data, and done to them. `reliable`, `warnings` and `notes` follow from
        these.

    Examples
    --------
    >>> import etec
    >>> found = etec.lyapunov(etec.flows.ABC(), end=40, tracers=300)
    >>> found.exponents.round(1).tolist()[::2]
    [0.4, -0.4]
    """

    exponents: Array
    intervals: Array
    finite_time: Array
    points: Array
    starts: Array
    durations: Array
    ids: Array
    _estimate: Estimate
    _sum_margin: float
    _source: str  # what was used, in words

    @property
    def sum(self) -> float:
        """Of the exponents: the rate at which volume, or area, grows. 0 if incompressible."""
        return float(self.exponents.sum())

    @property
    def entropy_bound(self) -> float:
        """The sum of the positive exponents: a lower bound on the topological entropy, and no
        estimate of it. NaN if the flow is compressible."""
        is_claimed = "compressible" not in codes_of(self.findings)
        return float(self.exponents.clip(0).sum()) if is_claimed else math.nan

    def to_dict(self) -> dict[str, Any]:
        return {
            "exponents": self.exponents.tolist(),
            "intervals": self.intervals.tolist(),
            "sum": self.sum,
            "entropy_bound": self.entropy_bound,
            "tracers": len(self.ids),
            **super().to_dict(),
        }

    def _summary(self) -> dict[str, Any]:
        low, high = self.intervals.T.tolist()
        return {**self.to_dict(), "intervals_low": low, "intervals_high": high}

    def _columns(self) -> Columns:
        places = place_columns(self.points[:, 0], self.points[:, 1], self._plane)
        if len(self.exponents) == 3:
            places["z"] = Column(self.points[:, 2], "z", places["x"].unit)
        meaning = "finite-time Lyapunov exponent"
        return {
            "tracer": Column(np.arange(len(self.ids)), "number of the tracer"),
            "id": id_column(self.ids),
            **places,
            "start": Column(self.starts, "time at which it started", self.time_unit),
            "duration": Column(self.durations, "time for which it lasted", self.time_unit),
            "exponent": Column(self.finite_time, meaning, rate_unit(self.time_unit)),
        }

    def _extent(self) -> str:
        return f"{self._source} in {'two' if len(self.exponents) == 2 else 'three'} dimensions"

    def _answer(self) -> str:
        meaning = "do not quote it"
        if self.reliable:
            doubling = self._plane.units.span(math.log(2) / self.exponents[0], 2)
            meaning = f"the gap between close neighbours doubles every {doubling}"
        return f"Largest Lyapunov exponent: {largest_of(self)} ({meaning})"

    def _standing(self) -> tuple[str, str]:
        return "", "the data resolve the flow, and the stretching is exponential"

    def _table(self) -> Rows:
        units, margins = self._plane.units, np.ptp(self.intervals, axis=1) / 2
        each = map(with_margin, self.exponents * units.factor, margins * units.factor)
        size = "area" if len(self.exponents) == 2 else "volume"
        rows = [
            ("exponents", f"{', '.join(each)} {units.per}"),
            ("their sum", f"{units.rate(self.sum, self._sum_margin)} (0 if {size} is conserved)"),
        ]
        if self.reliable and not math.isnan(self.entropy_bound):
            bound = units.rate(self.entropy_bound, digits=2)
            rows.append(("lower bound", f"the topological entropy is at least {bound}"))
        return rows


def largest_of(found: Lyapunov) -> str:
    return plane_of(found).units.rate(found.exponents[0], np.ptp(found.intervals[0]) / 2)


def estimate_of(found: Lyapunov) -> Estimate:
    return found._estimate  # noqa: SLF001
