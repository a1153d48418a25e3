"""A flow given by a function."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import as_box
from etec._tracks.validate import as_doubles, as_frame, positive
from etec.flows._advecting import AdvectingFlow
from etec.flows._flow import runge_kutta

MOST_TRAVEL = 1 / 20  # of the domain's shorter side, in one step
MOST_STRAIN = 0.1  # in one frame


class Velocity(AdvectingFlow):
    """A flow whose velocity is a function that you write.

    Parameters
    ----------
    function : callable
        Takes points of shape (N, 2) and a time, and returns their velocities in that shape. It may
        return NaN where there is no fluid.
    domain : ((x_low, x_high), (y_low, y_high))
        Tracers start in it, and end if they leave.
    box : (Lx, Ly), optional
        The periods of the function, with None for an open direction.
    max_step : float, optional
        The longest time step of the fourth-order Runge-Kutta integration. By default it is chosen
        from the speeds.
    time_unit : str, optional
        Such as "second", for the results to name.

    Examples
    --------
    >>> import etec
    >>> turning = etec.flows.Velocity(lambda xy, t: xy[:, ::-1] * (-1, 1), ((-2, 2), (-2, 2)))
    >>> turning.advect([(1, 0)], 0, 1).round(2).tolist()
    [[0.54, 0.84]]
    """

    def __init__(
        self,
        function: Callable[[Array, float], Any],
        domain: Any,
        *,
        box: Any = None,
        max_step: float | None = None,
        time_unit: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"function must be called as function(points, time), not {function!r}")
        bounds = as_doubles(domain, "domain")
        if bounds.shape != (2, 2) or not (np.isfinite(bounds) & (np.diff(bounds) > 0)).all():
            raise InputError(f"domain must be ((x_low, x_high), (y_low, y_high)), not {domain!r}")
        self._function, (self._low, self._high) = function, bounds.T
        self._max_step = None if max_step is None else positive(max_step, "max_step")
        self._box, self.time_unit, self.notes = as_box(box, False), time_unit, []
        self._is_open = np.array([side is None for side in self.box or (None, None)])

    def _velocities(self, xy: Array, time: float) -> Array:
        found = self._function(xy, time)
        if isinstance(found, tuple) and len(found) == 2:  # u and v
            found = np.stack(np.broadcast_arrays(*found, xy[:, 0])[:2], axis=1)
        found = as_doubles(found, "the velocities")
        if found.shape != xy.shape:
            raise InputError(
                f"the function must return velocities of shape {xy.shape}, not {found.shape}"
            )
        return found

    def _is_inside(self, xy: Array) -> Array:
        inside = ((xy >= self._low) & (xy <= self._high) | ~self._is_open) & np.isfinite(xy)
        return np.asarray(inside[:, 0] & inside[:, 1])

    def _are_beached(self, points: Array, start: float, end: float) -> Array:
        """Those that could not have reached the domain's edge, even at twice their speed."""
        return self._is_inside(points + 2 * (end - start) * self._velocities(points, start))

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        limits, region = np.stack([self._low, self._high], axis=1), self._region
        low, high = (
            region.within(limits).clip(limits[:, :1], limits[:, 1:]) if region else limits
        ).T
        found, lacking = rng.uniform(low, high, (count, 2)), np.arange(count)
        for _ in range(1000):
            is_fluid = np.isfinite(self._velocities(found[lacking], time)).all(axis=1)
            lacking = lacking[~(is_fluid & (region.holds(found[lacking]) if region else True))]
            if not len(lacking):
                return found
            found[lacking] = rng.uniform(low, high, (len(lacking), 2))
        return found[:0]

    def _own_times(self, start: float, end: float) -> Array:
        rng, side = np.random.default_rng(0), (self._high - self._low).min()
        rates = [100 / (end - start)]
        for time in rng.uniform(start, end, 20).tolist():
            if len(xy := self._scatter(200, time, rng)):
                nudged = np.clip(
                    xy + rng.choice((-1e-3, 1e-3), xy.shape) * side, self._low, self._high
                )
                change = self._velocities(nudged, time) - self._velocities(xy, time)
                rates.append(np.nanquantile(np.abs(change), 0.9) / (1e-3 * side) / MOST_STRAIN)
        return np.linspace(start, end, 1 + math.ceil((end - start) * np.nanmax(rates)))

    def advect(self, points: Array, start: float, end: float) -> Array:
        self._require_within(start, end)
        xy = as_frame(points, "points").copy()
        while True:
            rows = np.flatnonzero(inside := self._is_inside(xy))
            xy[~inside] = np.nan
            if start == end or not len(rows):
                return xy
            slope, step = self._velocities(xy[rows], start), self._max_step
            if step is None:
                speed = np.abs(slope).max(where=np.isfinite(slope), initial=1e-300)
                step = MOST_TRAVEL * (self._high - self._low).min() / speed
            steps = math.ceil(min(max(abs(end - start) / step - 1e-9, 1), 1e6))
            stop = end if steps == 1 else start + (end - start) / steps
            xy[rows] = runge_kutta(self._velocities, xy[rows], start, stop - start, slope)
            start = stop
