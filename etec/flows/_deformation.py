"""How any flow deforms the neighbourhood of a point."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import in_pieces
from etec._base.dates import as_time
from etec._base.errors import InputError
from etec._base.findings import Finding, codes_of
from etec._io.fields.geometry import in_space
from etec._tracks.plane import FLAT, Plane
from etec._tracks.projections import degrees_near, degrees_of, unit_vectors
from etec.flows import _gradients
from etec.flows._advecting import AdvectingFlow
from etec.flows._flow import Flow, limits_of

NUDGE = 1e-9  # of the domain, from a point to the two beside it
MODEL_FRAMES, MOST_HALVINGS = 64, 8
WORTH_A_THREAD = 8000  # points


class Advector:
    """One interface to model flows and to flows that rest on data."""

    def __init__(self, flow: Flow, start: Any, end: Any) -> None:
        self.flow, self.plane = flow, FLAT
        self.time_unit: str | None = None
        if isinstance(flow, AdvectingFlow):
            self.times, self.time_unit = flow._between(start, end), flow.time_unit
            in_degrees = "in_degrees" in codes_of(flow._known)
            units = flow._units.over(self.time_unit, self.times[-1] - self.times[0])
            known = flow._projection, in_degrees, flow._epoch, flow._coast, units
            self.plane = Plane(flow._box, *known)
            return
        first, last = as_time(start, None, "start") or 0, as_time(end, None, "end")
        if last is None or not (last > first and math.isfinite(last - first)):
            raise InputError("a model flow has no span of its own: give an end= after its start")
        if type(flow).advect is Flow.advect:
            raise InputError("this flow has no advect, so it moves no point but its own")
        self.plane = Plane(projection=flow._sphere)
        self.times = np.linspace(first, last, MODEL_FRAMES + 1)

    def cover(self, time: float) -> tuple[Array, Array | None]:
        """The limits along x and y, and the spacing of any grid."""
        if isinstance(self.flow, AdvectingFlow):
            return self.flow._cover(time)
        if self.plane.sphere:
            return np.array([(-180.0, 180), (-90, 90)]), None
        return limits_of(self.flow.sample(10_000, np.random.default_rng(0))), None

    def scattered(self, count: int, time: float, rng: np.random.Generator) -> Array:
        if isinstance(self.flow, AdvectingFlow):
            return self.flow._scatter(count, time, rng)
        places = self.flow.sample(count, rng)
        return np.stack(degrees_of(places), axis=1) if self.plane.sphere else places

    def shown(self, inner: Array) -> Array:
        return self.flow._seen(inner) if isinstance(self.flow, AdvectingFlow) else inner

    def placed(self, shown: Array, time: float) -> Array:
        """In the flow's own coordinates; NaN where it has no data."""
        if isinstance(self.flow, AdvectingFlow):
            return self.flow._moved(self.flow._unseen(shown), time, time)
        return shown

    def moved(self, inner: Array, start: float, end: float) -> Array:
        """Of trios."""
        flow, ends = self.flow, np.empty_like(inner)
        if isinstance(flow, AdvectingFlow):
            return flow._moved_in_trios(inner, start, end)
        if self.plane.sphere:
            return degrees_near(flow.advect(unit_vectors(*inner.T), start, end), inner)
        if not type(flow).__module__.startswith("etec."):  # it may not be safe on threads
            return np.ascontiguousarray(flow.advect(inner, start, end), float)

        def advect(rows: slice) -> None:
            ends[rows] = flow.advect(inner[rows], start, end)

        in_pieces(advect, len(inner), WORTH_A_THREAD)
        return ends

    def metric(self, inner: Array, nudge: Array) -> Array:
        """At each point, the upper triangular matrix from steps to true lengths."""
        flow, steps = self.flow, np.diag(nudge)
        if not (isinstance(flow, AdvectingFlow) or self.plane.sphere):
            return np.broadcast_to(np.eye(2), (len(inner), 2, 2))
        seen = (getattr(flow, "_seen", np.asarray)(inner + step).T for step in (0, *steps))
        here, *near = (in_space(x, y, self.plane.lonlat) for x, y in seen)
        across, up = ((there - here) / size for there, size in zip(near, nudge, strict=True))
        first = np.sqrt((across * across).sum(axis=1))
        shared = (across * up).sum(axis=1) / first
        rest = np.sqrt((up * up).sum(axis=1) - shared**2)
        return np.stack([first, shared, 0 * first, rest], axis=1).reshape(-1, 2, 2)

    def findings(self) -> list[Finding]:
        if not isinstance(flow := self.flow, AdvectingFlow):
            return []
        own = [each for each in flow._made_with() if each.code not in ("tracers", "in_degrees")]
        return own + flow._findings(self.times)


def inverse_of(metric: Array) -> Array:
    a, b, _, d = metric.reshape(-1, 4).T
    return np.stack([1 / a, -b / (a * d), 0 * a, 1 / d], axis=1).reshape(-1, 2, 2)


class Deformation:
    """The gradient of the flow's map at each point, from two more that start beside it. They are
    set back beside it before they stray, so the result is that of tangent vectors."""

    def __init__(self, advector: Advector, inner: Array) -> None:
        self._advector, self._points, self.left = advector, inner.copy(), np.zeros(len(inner), bool)
        size = np.maximum(np.ptp(inner, axis=0), np.abs(inner).max(axis=0) / 10)
        self._nudge = NUDGE * np.where(size, size, 1)
        self._shortest = 1.5 * float(np.diff(advector.times).max())
        self._logs = np.zeros(len(inner))
        self._gradients = inverse_of(advector.metric(inner, 100 * self._nudge)).reshape(-1, 4)

    def advance(self, start: float, end: float, rows: Array | None = None, depth: int = 0) -> None:
        """A point that leaves, or stretches too far for its neighbours, goes by halves."""
        rows = np.flatnonzero(~self.left) if rows is None else rows
        dx, dy = self._nudge
        trios = _gradients.trios(self._points, rows, dx, dy)
        ends = np.ascontiguousarray(self._advector.moved(trios, start, end))
        state = self._points, self._gradients, self._logs
        fates = _gradients.compose(*state, rows, ends, dx, dy, depth > MOST_HALVINGS)
        if abs(end - start) < self._shortest:
            self.left[rows[fates == _gradients.LEFT]] = True
            fates[fates == _gradients.LEFT] = 0
        if len(rows := rows[fates > 0]):
            middle = start + (end - start) / 2
            self.advance(start, middle, rows, depth + 1)
            self.advance(middle, end, rows[~self.left[rows]], depth + 1)

    def log_stretch(self) -> Array:
        """Of the direction that has stretched most."""
        p, q, _, r = self._advector.metric(self._points, 100 * self._nudge).reshape(-1, 4).T
        a, b, c, d = self._gradients.T
        a, b, c, d = p * a + q * c, p * b + q * d, r * c, r * d
        largest = (np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2
        return np.asarray(self._logs + np.log(largest))
