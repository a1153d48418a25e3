"""What a record knows beside its flips, and how curves grow through those."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from etec._band.judge import assess
from etec._base.arrays import Array, aligned_zeros
from etec._base.findings import Finding, as_fields
from etec._kernel.boxes.box import Box
from etec._record import replay
from etec._record.chunks import Flips
from etec._record.curves import Curve, Tracer
from etec._results.diagnose import Collisions, of_growth
from etec._results.fit import Line, Window, fit_line, require_frames
from etec._results.result import Growth
from etec._tracks.faults.diagnosis import Diagnosis
from etec._tracks.faults.findings import ENCOUNTER
from etec._tracks.plane import FLAT, Plane
from etec._tracks.sphere.turning import Turning

EXACT_BELOW = 52 * math.log(2)  # floats count crossings exactly up to here
SAFE_FALL = 13 * math.log(2)  # from higher up; any further, and their roundings would show


@dataclass
class Motion:
    times: Array
    time_unit: str | None
    ids: Array
    first: Array
    keys: Array
    box: Box | None
    diagnosis: Diagnosis = field(default_factory=lambda: Diagnosis([], np.empty(0, ENCOUNTER), str))
    last: Array | None = None  # the last frame, which older files lack
    plane: Plane = FLAT
    turning: Turning | None = None  # on a sphere: of the first frame, and of the last

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.first, self.keys, self.ids, self.box, self.turning)

    def total(self, curve: Curve) -> int:
        return int(np.abs(curve.counts).sum(where=curve.arcs or self.tracer.joins_data))

    def exactly(self, curve: Curve, flips: Flips) -> tuple[list[int], Array]:
        counts = curve.counts.tolist()
        total = self.total(curve)
        return counts, replay.push_exactly(counts, total, flips.rows, flips.ends, curve.arcs)

    def series(self, curves: list[Curve], flips: Flips) -> Array:
        """The log of each curve's crossings, as (frames, curves)."""
        rows, ends = flips.rows, flips.ends
        totals = [self.total(curve) for curve in curves]
        logs = np.empty((len(self.times), len(curves)))
        logs[0] = [log_of(total) for total in totals]
        together = [k for k, curve in enumerate(curves) if not curve.arcs] if curves[1:] else []
        if together:
            size = 8 * len(flips.edges) * replay.WIDTH
            counts = aligned_zeros(size).view(float).reshape(-1, replay.WIDTH)
            sums = np.zeros(replay.WIDTH)
            for lane, k in enumerate(together):
                counts[:, lane], sums[lane] = curves[k].counts, totals[k]
            logs[1:, together] = replay.push_many(counts, sums, rows, ends)[:, : len(together)]
        for k, curve in enumerate(curves):
            if k not in together or lost_precision(logs[:, k]):
                logs[:, k] = self.alone(curve, flips)[0]
        return logs

    def alone(self, curve: Curve, flips: Flips) -> tuple[Array, Array]:
        """The log of one curve's crossings, and those of each edge at the end, roughly."""
        total, counts = self.total(curve), curve.counts.astype(float)
        later = replay.push_one(counts, np.array([total, 0.0]), flips.rows, flips.ends, curve.arcs)
        logs = np.append(log_of(total), later)
        if lost_precision(logs):
            logs[1:] = self.exactly(curve, flips)[1]
        return logs, counts

    def line(self, logs: Array, window: Window | None) -> Line:
        frames = require_frames(self.times, window)
        return fit_line(self.times[frames], logs[frames])

    def findings(
        self, logs: Array, counts: Array, last: Flips, window: Window | None = None, **how: Any
    ) -> list[Finding]:
        """Of a curve's rate, given its series and its last counts. `how` is as in `assess`."""
        line, ends = self.line(logs, window), last.edges[last.is_true]
        examined = self.diagnosis.given_band(lambda: (ends, np.abs(counts[last.is_true])))
        met = Collisions(last.collision, last.collisions, len(self.ids), line)
        how["of_rate"] = of_growth(self.times, logs, line, window)
        return assess(examined, self.times, self.plane.units, collisions=met, window=window, **how)

    def growth(
        self, logs: Array, curve: Curve, counts: Array, last: Flips, fit: Any, accepts: Any
    ) -> Growth:
        """`counts` are the curve's crossings at the end, in any unit."""
        fitted = np.zeros_like(logs) if cannot_stretch(curve, logs) else logs
        return Growth(
            _line=self.line(fitted, fit),
            measure="crossings",
            times=self.times,
            time_unit=self.time_unit,
            log_weights=logs,
            tracks=len(self.ids),
            collisions=last.collisions,
            _plane=self.plane,
            **as_fields(self.findings(fitted, counts, last, fit, accepts=accepts)),
        )


def cannot_stretch(curve: Curve, logs: Array) -> bool:
    """It holds under two points, or all of them and so crosses no edge between them."""
    return curve.slack or logs[0] == -math.inf


def log_of(total: int) -> float:
    return math.log(total) if total else -math.inf


def lost_precision(logs: Array) -> bool:
    peaks = np.maximum.accumulate(logs)
    return bool(((peaks > EXACT_BELOW) & (logs < peaks - SAFE_FALL)).any())
