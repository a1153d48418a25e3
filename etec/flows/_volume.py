"""A velocity field in three dimensions, for `etec.lyapunov`."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, Judged
from etec._io.fields.gridded import Gridded
from etec._io.fields.units import Scales, in_lengths
from etec._io.options import Request
from etec._io.parsing.lengths import METRES_PER_DEGREE
from etec._tracks.tracks import BOX_ON_GLOBE
from etec.flows._advecting import AdvectingFlow
from etec.flows._fields.timeline import Timeline

STRAIN, FEWEST_STEPS, MOST_STEPS = 0.1, 64, 10**7
PROBES = 1000


class _Axis:
    """Nodes in rising order, closed round any period."""

    def __init__(self, nodes: Array, period: float | None, name: str, stride: int) -> None:
        order = np.argsort(nodes)
        if not (np.diff(nodes[order]) > 0).all():
            raise InputError(f"the grid's {name} has values that are missing or repeated")
        step, self.period = np.diff(nodes[order]).max(), period
        if period and not -0.01 * step <= period - np.ptp(nodes) <= 1.01 * step:
            raise InputError(
                f"the box has a period of {period:g} in {name}, but the grid does not come round "
                f"in that: it spans {np.ptp(nodes):g}"
            )
        if not period or period - np.ptp(nodes) < 0.01 * step:
            self.order = np.append(order[:-1:stride], order[-1])
            self.nodes = nodes[self.order]
        else:
            self.order = np.append(order[::stride], order[0])
            self.nodes = np.append(nodes[order[::stride]], nodes.min() + period)

    def around(self, at: Array) -> tuple[Array, Array]:
        """The two nodes round each place; and their weights in the value and in its slope."""
        nodes = self.nodes
        at = nodes[0] + (at - nodes[0]) % self.period if self.period else at
        low = (nodes.searchsorted(at) - 1).clip(0, len(nodes) - 2)
        width = nodes[low + 1] - nodes[low]
        share = np.where((at >= nodes[0]) & (at <= nodes[-1]), (at - nodes[low]) / width, np.nan)
        weights = np.stack([1 - share, share, -1 / width, 1 / width], axis=1).reshape(-1, 2, 2)
        return self.order[low[:, None] + (0, 1)], weights


class Volume(AdvectingFlow):
    """It is linear between nodes and levels. Degrees become metres about the middle latitude."""

    _width = 3

    def __init__(
        self, field: Gridded, scales: Scales, request: Request, z_period: float | None
    ) -> None:
        assert field.z is not None
        box, x = request.periodic, field.x
        if box and field.lonlat:
            raise InputError(BOX_ON_GLOBE)
        if request.interpolation == "cubic" or scales.in_degrees or (box and box.periods[1, 0]):
            raise InputError(
                "a field in three dimensions is linear between its nodes, takes a box with square "
                "corners, and needs velocities that are lengths per time"
            )
        field, scales, self._units = in_lengths(field, scales, request)
        factors = scales.factor * np.array([1, -1 if request.flip_v else 1, 1])
        nodes = [field.x, field.y, field.z * np.ptp(field.x) / np.ptp(x)]
        periods, eastward = [*(box.given if box else (None, None)), z_period], np.ones(1)
        if field.lonlat:
            cosines = np.cos(np.radians([field.y.mean(), *field.y])).clip(1e-3)
            eastward, lon = cosines[0] / cosines[1:, None], np.unwrap(field.x, period=360)
            nodes[:2] = lon * cosines[0] * METRES_PER_DEGREE, field.y * METRES_PER_DEGREE
            is_round = np.ptp(lon) + 1.01 * np.abs(np.diff(lon)).max() > 360
            periods[0] = 360 * cosines[0] * METRES_PER_DEGREE if is_round else None
            self._units = replace(self._units, length="m")
        self._grids = [
            [_Axis(*each, stride) for each in zip(nodes, periods, "xyz", strict=True)]
            for stride in (1, 2)
        ]

        @lru_cache(2)
        def level(k: int) -> Array:
            values = np.stack([part[0] for part in field.levels(k, k + 1)], axis=-1) * factors
            values[..., 0] *= eastward
            return np.asarray(values)

        self._level, self._timeline = (
            level,
            Timeline(scales.times, request.period, scales.time_unit),
        )
        self.time_unit, self._epoch, self._box = scales.time_unit, scales.epoch, box
        self._known, times = request.log.findings, self._timeline.times
        self.notes = Judged(self._known).notes
        if self._timeline.period or len(times) > 1:
            self._span = float(times[0]), math.inf if self._timeline.period else float(times[-1])

    def velocities(self, xyz: Array, time: float, is_coarse: bool = False) -> tuple[Array, Array]:
        """And their gradients; from every other node if `is_coarse`. NaN where there are none."""
        (i, by_x), (j, by_y), (k, by_z) = map(_Axis.around, self._grids[is_coarse], xyz.T)
        early, late = self._timeline.around(time, False)
        before, after, count = (
            self._timeline.time(early),
            self._timeline.time(late),
            len(self._timeline.times),
        )
        _, rows, columns, _ = self._level(early % count).shape
        corners = (k[:, :, None, None] * rows + j[:, None, :, None]) * columns + i[:, None, None]
        values = self._level(early % count).reshape(-1, 3).take(corners, 0)
        if late != early:
            later = self._level(late % count).reshape(-1, 3).take(corners, 0)
            values += (later - values) * ((time - before) / (after - before))
        values = (by_z @ values.reshape(-1, 2, 12)).reshape(-1, 2, 2, 6)
        values = by_x[:, None, None] @ (by_y[:, None] @ values).reshape(-1, 2, 2, 2, 3)
        slopes = np.stack([values[:, 0, 0, 1], values[:, 0, 1, 0], values[:, 1, 0, 0]], axis=2)
        return values[:, 0, 0, 0], slopes + 0 * values[:, 0, 0, 0, :, None]

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        low, high = np.transpose([axis.nodes[[0, -1]] for axis in self._grids[0]])
        if self._region:
            low[:2], high[:2] = self._region.within(np.stack([low, high], axis=1)[:2]).T
        places = rng.uniform(low, high, (3 * count, 3))
        places = places[self._region.holds(places[:, :2])] if self._region else places
        return np.asarray(places[np.isfinite(self.velocities(places, time)[0].sum(axis=1))][:count])

    def _usual_end(self, start: float) -> float:
        return self._timeline.usual_end(start, self._span[1])

    def _own_times(self, start: float, end: float) -> Array:
        """Steps in which the quicker tracers cross one cell, or are strained a little."""
        cells, rates = [np.median(np.diff(axis.nodes)) for axis in self._grids[0]], [0.0]
        for time in np.linspace(start, end, 5).tolist():
            probes = self._scatter(PROBES, time, np.random.default_rng(0))
            speeds, slopes = (np.abs(each) / cells for each in self.velocities(probes, time))
            strains = slopes * np.square(cells) / np.c_[cells] / STRAIN
            quickest = np.maximum(speeds.max(axis=1), strains.max(axis=(1, 2)))
            rates += [np.quantile(quickest, 0.9)] if len(probes) else []
        rates += [1 / self._timeline.usual_gap] if len(self._timeline.times) > 1 else []
        if (steps := max(FEWEST_STEPS, (end - start) * max(rates))) > MOST_STEPS:
            raise InputError(f"at these speeds the span needs {steps:.2g} steps; is a unit wrong?")
        return np.linspace(start, end, 1 + math.ceil(steps))

    def _findings(self, times: Array) -> list[Finding]:
        return self._timeline.findings(times[0], times[-1])
