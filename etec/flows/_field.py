"""Velocities on a grid."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import holds_dates
from etec._base.errors import Doubt, InputError
from etec._io.field_signs import line_of
from etec._io.fields.gridded import Gridded, in_memory
from etec._io.fields.units import METRES_PER_DEGREE, Scales
from etec._io.options import Request
from etec._io.spelling.units import SECONDS, known_unit
from etec._kernel.boxes.box import as_box
from etec._tracks.provenance import IN_DEGREES, Projection
from etec._tracks.tracks import BOX_ON_GLOBE
from etec._tracks.validate import as_array, as_doubles, as_frame, as_times
from etec.flows._carried import CarriedFlow
from etec.flows._grid_advection import Axis, advect
from etec.flows._levels import Levels
from etec.flows._survey import Survey, survey

WIDEST_PROJECTED = 180  # degrees of longitude
LEAST_FRAMES, MOST_FRAMES = 100, 10**7
LONG_GAP = 5  # times the usual time between levels


class Field(CarriedFlow):
    """Velocities on a rectilinear grid, interpolated linearly in space and time.

    Args:
        u, v: (time, y, x), or (y, x) for a steady field, in lengths of x per unit of t. Anything
            that slices like an array will do, and is read a few levels at once. NaN or a mask
            marks land or a dropout.
        x, y: The nodes, rising or falling.
        t: The time of each level.
        box: (Lx, Ly), with None for an open direction.
        lonlat: Whether x and y are degrees. Then u and v are in m/s, and t is in `time_unit`.
            `advect` and starting points take degrees; trajectories are projected to metres.
        time_unit: Such as "day".

    Attributes:
        x, y, times: The nodes, rising, and the times of the levels.
        notes: One line for each decision that was made in reading the field.
    """

    def __init__(
        self,
        u: Any,
        v: Any,
        *,
        x: Any,
        y: Any,
        t: Any = None,
        box: Any = None,
        lonlat: bool = False,
        time_unit: str | None = None,
    ) -> None:
        u, v = (c if hasattr(c, "shape") else as_array(c, "u and v") for c in (u, v))
        x, y = _line(x, "x", 1), _line(y, "y", 0)
        if t is None and len(u.shape) == 2:
            u, v = np.ma.asarray(u)[None], np.ma.asarray(v)[None]
        elif t is None:
            raise InputError("a field with time levels needs their times, t")
        times, unit = as_times([0] if t is None else t), known_unit(time_unit) or time_unit
        if holds_dates(t):
            if unit not in ("second", None):
                raise InputError("dates count in seconds, so they take no other time_unit")
            unit = "second"
        shape = (len(times), len(y), len(x))
        if not tuple(u.shape) == tuple(v.shape) == shape or not len(times):
            raise InputError(
                f"u and v must have the shape (time, y, x) = {shape}, not {u.shape} and {v.shape}"
            )
        if lonlat and unit not in SECONDS:
            raise InputError(
                "with lonlat, u and v are in m/s, so t needs a time_unit such as 'day'"
            )
        field = Gridded(x, y, len(times), in_memory(u, v), lonlat=bool(lonlat))
        scales = Scales(times, unit, SECONDS[str(unit)] if lonlat else 1)
        self._set_up(field, scales, Request(box=as_box(box)))

    @classmethod
    def read(
        cls,
        source: Any,
        *,
        u: str | None = None,
        v: str | None = None,
        x: str | None = None,
        y: str | None = None,
        time: str | None = None,
        depth: float | None = None,
        velocity_unit: str | None = None,
        length_unit: str | None = None,
        time_unit: str | None = None,
        dt: float | None = None,
        fps: float | None = None,
        axes: str | None = None,
        lonlat: bool | None = None,
        flip_v: bool = False,
        box: Any = None,
        decimal: str | None = None,
    ) -> Field:
        """Opens NetCDF, Zarr, a Dataset, .npz, .mat, or text files of x, y, u and v.

        Args:
            source: A path; a folder, a pattern or a list of files in a series; or a Dataset.
            u, v, x, y, time: The variable or column to use, if its name does not give it away.
            depth: The layer to take, by the value of its coordinate.
            velocity_unit: Such as "m/s" or "px/frame", where the file has none or a wrong one.
            length_unit: Likewise for x and y.
            time_unit: The unit of the times returned, and of the file's if it states none.
            dt: The time between levels, where the file has no times; or else between frames.
            fps: Levels per second, in place of `dt`.
            axes: The order of an array's axes, such as "time,x,y".
            lonlat: Whether x and y are degrees. By default their names and units decide.
            flip_v: Reverses v, for a file whose y counts down the image while v counts up.
            box: (Lx, Ly), with None for an open direction.
            decimal: As in `etec.read`.
        """
        request = Request(x=x, y=y, time=time, axes=axes, lonlat=lonlat, decimal=decimal)
        request = replace(request, u=u, v=v, depth=depth, flip_v=flip_v, box=as_box(box))
        request = replace(request, velocity_unit=velocity_unit, length_unit=length_unit)
        request = replace(request, time_unit=time_unit, dt=dt, fps=fps)
        return read_field(source, request)

    def _set_up(self, field: Gridded, scales: Scales, request: Request) -> None:
        if field.lonlat and request.box:
            raise InputError(BOX_ON_GLOBE)
        self.times, self.time_unit, self._given_step = scales.times, scales.time_unit, scales.step
        factors = scales.factor * np.array([1, -1 if request.flip_v else 1])
        self._levels = levels = Levels(field, self.times, factors, request.box)
        self.x, self.y, self._lonlat = levels.x.nodes, levels.y.nodes, field.lonlat
        self._axes = [Axis(a.nodes, a.period is not None) for a in (levels.x, levels.y)]
        if levels.x.period or levels.y.period:
            self._box = as_box((levels.x.period, levels.y.period), False)
        if len(self.times) > 1:
            self._span = float(self.times[0]), float(self.times[-1])
        if request.flip_v:
            request.note("Reversed v.")
        if field.lonlat and np.ptp(self.x) <= WIDEST_PROJECTED:
            lon, lat = (float(nodes[0] + nodes[-1]) / 2 for nodes in (self.x, self.y))
            self._projection = Projection(lon, lat)
            request.note(
                f"Tracers are projected to metres, stereographically about longitude {lon:.4g}, "
                f"latitude {lat:.4g}."
            )
        elif field.lonlat:
            request.note(IN_DEGREES)
        self.notes, self._doubts = list(request.notes), list(request.doubts)

    def __repr__(self) -> str:
        span = f", t = {self._span[0]:g} to {self._span[1]:g}" if len(self.times) > 1 else ""
        return f"<Field: {len(self.x)} × {len(self.y)} nodes, {len(self.times)} time levels{span}>"

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._levels)

    def _own_times(self, start: float, end: float) -> Array:
        if self._given_step is not None:
            return self._times(start, end - start, self._given_step)
        step = min(self._survey.step, (end - start) / LEAST_FRAMES)
        if len(self.times) > 1:  # so that frames fall on evenly spaced levels
            between = float(np.median(np.diff(self.times)))
            step = between / math.ceil(between / step - 1e-9)
        if (end - start) / step > MOST_FRAMES:
            raise InputError(
                f"at these speeds the span needs {(end - start) / step:.2g} frames, which "
                "suggests a wrong unit; if it is right, give dt to .trajectories"
            )
        return np.linspace(start, end, 1 + math.ceil((end - start) / step - 1e-6))

    def _levels_at(self, time: float, backward: bool = False) -> tuple[int, int]:
        late = int(np.searchsorted(self.times, time, "left" if backward else "right"))
        late = min(max(late, 1), len(self.times) - 1)
        return max(late - 1, 0), late

    def advect(self, points: Array, start: float, end: float) -> Array:
        """NaN for a point that leaves the grid, or comes nearer to land than to water."""
        return self._carry(points, start, end)[0]

    def _run_aground(self, points: Array, start: float, end: float) -> Array:
        return self._carry(points, start, end)[1].view(bool)

    def _carry(self, points: Array, start: float, end: float) -> tuple[Array, Array]:
        self._require_within(start, end)
        xy, longest = as_frame(points, "points").copy(), min(2 * self._survey.step, 1e300)
        aground, (x, y) = np.zeros(len(xy), np.uint8), self._axes
        if self._lonlat and not self._box:
            xy[:, 0] -= 360 * np.rint((xy[:, 0] - (self.x[0] + self.x[-1]) / 2) / 360)
        while True:
            early, late = self._levels_at(start, end < start)
            before, after = float(self.times[early]), float(self.times[late])
            stop, rate = (min(max(end, before), after), 1 / (after - before)) if late else (end, 0)
            levels = self._levels[early], self._levels[late]
            later = (start - before) * rate
            advect(xy, aground, x, y, *levels, later, rate, stop - start, longest)
            if (start := stop) == end:
                return xy, aground

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        found, tries = np.empty((0, 2)), count
        low, high = self.y[[0, -1]]
        while len(found) < count:
            if tries > 10**6 and not len(found):
                break
            x, y = rng.random((tries, 2)).T
            if self._lonlat:  # evenly by area
                y = np.degrees(np.arcsin(np.interp(y, (0, 1), np.sin(np.radians((low, high))))))
            else:
                y = low + y * (high - low)
            places = self.advect(np.stack([self.x[0] + x * np.ptp(self.x), y], axis=1), time, time)
            found, tries = (
                np.vstack([found, places[~np.isnan(places[:, 0])]]),
                min(2 * tries, 2**21),
            )
        return found[:count]

    def _shown(self, xy: Array) -> Array:
        if self._projection is None:
            return xy
        plane = np.stack(self._projection(xy[..., 0], xy[..., 1]), axis=-1)
        return np.where(np.isnan(xy), np.nan, plane)

    def _findings(self, times: Array) -> tuple[list[str], list[Doubt]]:
        doubts = [*self._doubts, *self._survey.doubts]
        first, last = self._levels_at(times[0])[0], self._levels_at(times[-1], True)[1]
        gaps = np.diff(self.times[first : last + 1])
        if len(gaps) and (long := gaps > LONG_GAP * np.median(np.diff(self.times))).any():
            share, when = gaps[long].sum() / gaps.sum(), self.times[first + np.argmax(long)]
            doubts.append(
                Doubt(
                    "many of the field's time levels are missing" if share > 0.05 else None,
                    f"For {share:.0%} of the span there are no time levels, first after t = "
                    f"{when:g}, and the field was interpolated across. Use one side of the gap, "
                    "with start= and duration= (--start T, --end T).",
                )
            )
        if len(self.times) == 1:
            cause = "the field has one time level, and a steady plane flow has entropy 0"
            doubts.append(Doubt(cause, f"{cause.capitalize()}; any rate is shear or turnover."))
        return self._levels.notes(), doubts


def _line(values: Any, name: str, axis: int) -> Array:
    nodes = as_doubles(values, name)
    line = line_of(nodes, axis) if nodes.ndim == 2 and nodes.size else nodes
    if line is None or line.ndim != 1:
        raise InputError(f"{name} must be a vector, or a (y, x) mesh of a rectilinear grid")
    return line


@np.errstate(all="ignore")  # a damaged file may hold any number
def read_field(source: Any, request: Request) -> Field:
    from etec._io.fields.read import load_field

    field = Field.__new__(Field)
    field._set_up(*load_field(source, request), request)
    return field


def outline_of(field: Field) -> tuple[dict[str, Any], list[Doubt]]:
    """What `etec info` shows of a field, from a few of its levels."""
    found, times, unit = field._survey, field.times, str(field.time_unit)
    is_steady = len(times) == 1
    notes, doubts = field._findings(times)
    return {
        "field": True,
        "nodes": [len(field.x), len(field.y)],
        "x": field.x[[0, -1]].tolist(),
        "y": field.y[[0, -1]].tolist(),
        "lonlat": field._lonlat,
        "levels": len(times),
        "start": float(times[0]),
        "end": float(times[-1]),
        "time_unit": field.time_unit,
        "median_speed": found.speed * (METRES_PER_DEGREE / SECONDS[unit] if field._lonlat else 1),
        "without_data": found.absent,
        "frames": None if is_steady else len(field._times(None, None, None)),
        "box": field.box,
        "notes": [*field.notes, *notes],
    }, doubts
