"""Velocities on a grid."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import in_pieces
from etec._base.dates import epoch_of_dates, holds_dates, span_values
from etec._base.errors import InputError
from etec._base.findings import Finding, Judged, rules
from etec._base.options.selection import OfAnyFile, OfFields
from etec._base.options.syntax import taking
from etec._base.units import SECONDS
from etec._io.ensemble import names_files
from etec._io.field_signs import line_of
from etec._io.fields.gridded import Gridded, in_memory
from etec._io.fields.units import Scales, in_lengths
from etec._io.options import Log, Request
from etec._io.parsing.lengths import METRES_PER_DEGREE
from etec._io.parsing.units import known_unit
from etec._io.read import load
from etec._kernel.boxes.box import Box
from etec._tracks.plane import Coast
from etec._tracks.region import Region
from etec._tracks.sphere.turning import void_among
from etec._tracks.tracks import BOX_ON_GLOBE
from etec._tracks.validate import as_array, as_doubles, as_frame, as_times
from etec.flows._advecting import AdvectingFlow
from etec.flows._fields.globe.halves import Halves
from etec.flows._fields.globe.poles import Polar, poles_of
from etec.flows._fields.grid import Grid
from etec.flows._fields.land import raster_of
from etec.flows._fields.levels import Levels, SmoothedLevels, ThinnedLevels
from etec.flows._fields.lines import NEAR_POLE, Lines
from etec.flows._fields.mesh import CGrid, Mesh
from etec.flows._fields.seeding import Seeding
from etec.flows._fields.stereographic import project
from etec.flows._fields.survey import Survey, is_steady, of_the_cycle, repeated_edges, survey
from etec.flows._fields.timeline import Timeline
from etec.flows._fields.triangles import Triangles

LEAST_FRAMES, MOST_FRAMES = 100, 10**7
VOID_TRIES = 4000  # places
WORTH_A_THREAD = 2000  # points


class Field(AdvectingFlow):
    """Velocities on a grid, interpolated between its nodes and its times.

    Parameters
    ----------
    u, v : array of shape (time, y, x), or (y, x) if steady
        The velocity, in lengths of x per unit of t. Anything that slices like an array will do, and
        is read a few times at once. NaN or a mask marks land or a dropout, and a region that is
        always zero is land.
    x, y : array
        The grid's nodes, rising or falling; or meshes of shape (y, x), if it is curvilinear. There
        too u and v point along x and y.
    t : array, optional
        The time of each level, which is one snapshot of the field.
    box : (Lx, Ly), optional
        The periods of a periodic domain, with None for an open direction.
    lonlat : bool, default False
        Whether x and y are degrees. Then u and v are in m/s, and t is in `time_unit`. `advect` and
        starting points take degrees; trajectories are projected to metres.
    time_unit : str, optional
        Such as "day".
    period : float, optional
        The levels are one cycle, and repeat after this time. The usual span is then 20 cycles.
    region : ((x_low, x_high), (y_low, y_high)) or array of shape (corners, 2), optional
        Where tracers start. They may roam the whole field.
    interpolation : {"linear", "cubic"}, default "linear"
        In space. Cubic is slower, and far more accurate for a smooth field on a rectilinear grid.
    sphere : bool, optional
        Whether tracers in degrees are followed on the globe, and not on a flat map. By default
        they are if the grid is too wide for one; its trajectories are then in degrees.

    Attributes
    ----------
    x, y, times : array
        The nodes, rising or as meshes, or listed if the mesh is unstructured; and the times of the
        levels.
    notes : list of str
        One line for each decision that was made in reading the field.

    Examples
    --------
    >>> import etec
    >>> import numpy as np
    >>> nodes = np.linspace(-2, 2, 41)
    >>> x, y = np.meshgrid(nodes, nodes)
    >>> etec.flows.Field(-y, x, x=nodes, y=nodes).advect([(1, 0)], 0, 1).round(2).tolist()
    [[0.54, 0.84]]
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
        period: float | None = None,
        region: Any = None,
        interpolation: str = "linear",
        sphere: bool | None = None,
    ) -> None:
        given = {"x": x, "y": y, "t": t, "lonlat": lonlat, "time_unit": time_unit}
        asked = {"box": box, "period": period, "region": region, "interpolation": interpolation}
        asked["sphere"] = sphere
        self._again: Callable[..., Field] = partial(Field, u, v, **given, **asked)
        u, v = (c if hasattr(c, "shape") else as_array(c, "u and v") for c in (u, v))
        x, y = _nodes(x, y)
        if t is None and len(u.shape) == 2:
            u, v = np.ma.asarray(u)[None], np.ma.asarray(v)[None]
        elif t is None:
            raise InputError("a field with time levels needs their times, t")
        times, unit = as_times([0] if t is None else t), known_unit(time_unit) or time_unit
        if holds_dates(t):
            if unit not in ("second", None):
                raise InputError("dates count in seconds, so they take no other time_unit")
            unit = "second"
        shape = (len(times), len(y), x.shape[-1])
        if not tuple(u.shape) == tuple(v.shape) == shape or not len(times):
            raise InputError(
                f"u and v must have the shape (time, y, x) = {shape}, not {u.shape} and {v.shape}"
            )
        if lonlat and unit not in SECONDS:
            raise InputError(
                "with lonlat, u and v are in m/s, so t needs a time_unit such as 'day'"
            )
        field = Gridded(x, y, len(times), in_memory(u, v), lonlat=bool(lonlat))
        scales = Scales(times, unit, SECONDS[str(unit)] if lonlat else 1, epoch=epoch_of_dates(t))
        self._set_up(field, scales, Request(**asked))

    @classmethod
    @taking(OfFields, OfAnyFile)
    def read(cls, source: Any, *, region: Any = None, box: Any = None, **options: Any) -> Field:
        """Opens NetCDF, Zarr, GRIB, HDF5, a Dataset, .npz, .mat, or text files of x, y, u and v.

        Parameters
        ----------
        source : path, list or Dataset
            What to read. A folder, a pattern or a list of files makes one field.
        region : ((x_low, x_high), (y_low, y_high)) or array of shape (corners, 2), optional
            Where tracers start. They may roam the whole field.
        box : (Lx, Ly), optional
            The periods of a periodic domain, with None for an open direction.
        u : str, optional
            The variable or column that holds the velocity along x, if its name does not give it
            away.
        v : str, optional
            Likewise along y.
        depth : float or "surface", optional
            The layer to take, in metres; in hPa for pressure; or else a value of its coordinate.
        select : dict, optional
            A value for each other dimension, such as ``{"member": 3}``.
        grid : path or Dataset, optional
            What holds the grid, if that is not among the sources.
        period : float, optional
            The levels are one cycle, and repeat after this time.
        velocity_unit : str, optional
            Such as "m/s" or "px/frame", where the file has none or a wrong one.
        length_unit : str, optional
            The unit of x and y, where the file has none or a wrong one.
        time_unit : str, optional
            The unit of the times returned, and of the file's if it states none.
        dt : float, optional
            The time between levels, where the file has no times; or else between frames.
        fps : float, optional
            Levels per second, in place of `dt`.
        axes : str, optional
            The order of an array's axes, such as "time,x,y".
        directions : {"east", "grid"}, optional
            Whether u and v point east and north, or along the lines of a curvilinear grid, where
            the file does not say or is wrong.
        interpolation : {"linear", "cubic"}, default "linear"
            In space. Cubic is slower, and far more accurate for a smooth field on a rectilinear
            grid.
        flip_v : bool, default False
            Reverses v, for a file whose y counts down the image while v counts up.
        **options
            Any other keyword is refused, with the nearest right one.

        Returns
        -------
        Field
            The field, with a line in `.notes` for each decision that was made.
        """
        return read_field(source, Request(region=region, box=box, **options))

    def _set_up(self, field: Gridded, scales: Scales, request: Request) -> None:
        if field.lonlat and request.periodic:
            raise InputError(BOX_ON_GLOBE)
        field, scales, self._units = in_lengths(field, scales, request)
        self.time_unit, self._given_step, self._epoch = scales.time_unit, scales.step, scales.epoch
        self._timeline = timeline = Timeline(scales.times, request.period, scales.time_unit)
        self.times, period = timeline.times, timeline.period
        with np.errstate(all="ignore"):
            self._grid = grid = _grid_of(field, request.periodic, request.sphere)
        self._signs_are_checked = field.signs_are_checked
        self.x, self.y, self._box, self._projection = grid.x, grid.y, grid.box, grid.projection
        self._is_wrapped = bool(grid.box and grid.box.wrapped)
        factors = scales.factor * np.array([1, -1 if request.flip_v else 1])
        factors = factors / METRES_PER_DEGREE if field.lonlat else factors
        self._levels = Levels(field, grid, self.times, factors, request.interpolation == "cubic")
        self._region = None if request.region is None else Region.of(request.region)
        self._seeding = Seeding(grid, self._region)
        if self._levels.land.drawn.any() or field.cells is not None:
            self._coast = Coast(partial(raster_of, self._levels.land, grid))
        if period:
            self._span = float(self.times[0]), math.inf
            request.note(f"The time levels repeat with a period of {period:g}.")
        elif len(self.times) > 1:
            self._span = float(self.times[0]), float(self.times[-1])
        if request.flip_v:
            request.note("Reversed v.")
        if request.interpolation == "cubic":
            request.note("The velocities are cubic between the nodes, and linear next to land.")
        if (zeros := self._levels.land.zeros).any():
            what = "cells" if field.on_faces else "nodes"
            request.note(f"Took as land {zeros.sum()} {what} where the velocity is always zero.")
        if self._sphere:
            request.add(rules.on_sphere("field"))
        elif grid.projection:
            text = (
                "Tracers are projected to metres, stereographically about longitude "
                f"{grid.projection.lon:.4g}, latitude {grid.projection.lat:.4g}."
            )
            request.add(rules.note("tracers", text))
        elif field.lonlat:
            request.add(rules.in_degrees())
        self._known = [*request.log.findings, *(rules.note("reading", n) for n in grid.notes)]
        self.notes = Judged(self._known).notes

    def _within(self, region: Any) -> AdvectingFlow:
        other = super()._within(region)
        vars(other)["_seeding"] = Seeding(self._grid, other._region)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        """Its files are opened again, and not copied."""
        return self._again, (), {"notes": self.notes, "time_unit": self.time_unit}

    def __repr__(self) -> str:
        span = f", t = {self.times[0]:g} to {self.times[-1]:g}" if len(self.times) > 1 else ""
        nodes = " × ".join(map(str, self._grid.counts))
        return f"<Field: {nodes} nodes, {len(self.times)} time levels{span}>"

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._levels, self._signs_are_checked)

    def _own_times(self, start: float, end: float) -> Array:
        if self._given_step is not None:
            return self._times(start, end - start, self._given_step)
        step = min(self._survey.step, (end - start) / LEAST_FRAMES)
        if len(self.times) > 1:  # so that frames fall on evenly spaced levels
            between = self._timeline.usual_gap
            step = between / math.ceil(between / step - 1e-9)
        if (end - start) / step > MOST_FRAMES:
            raise InputError(
                f"at these speeds the span needs {(end - start) / step:.2g} frames, which "
                "suggests a wrong unit; if it is right, give dt to .trajectories"
            )
        return np.linspace(start, end, 1 + math.ceil((end - start) / step - 1e-6))

    def _usual_end(self, start: float) -> float:
        return self._timeline.usual_end(start, self._span[1])

    def _usual_tracers(self, times: Array) -> tuple[int, str | None]:
        wet = self._levels.wet(self._timeline.around(float(times[0]))[0])
        return self._seeding.usual(wet, len(times))

    def advect(self, points: Array, start: float, end: float) -> Array:
        xy = as_frame(points, "points")
        ends = self._outer(self._moved(self._inner(xy), start, end))
        if self._grid.lonlat and not self._grid.is_rectilinear:
            ends[:, 0] += 360 * np.rint((xy[:, 0] - ends[:, 0]) / 360)
        return ends

    def _inner(self, xy: Array) -> Array:
        return self._grid.inner(xy)

    def _outer(self, inner: Array) -> Array:
        return self._grid.outer(inner)

    _seen, _unseen = _outer, _inner

    def _cover(self, time: float) -> tuple[Array, Array | None]:
        limits, region = self._grid.limits, self._region
        return region.within(limits) if region else limits, self._grid.spacing

    def _void(self, times: Array) -> Array | None:
        if not self._sphere:
            return None
        places = self._grid.evenly()(VOID_TRIES, np.random.default_rng(0))
        wet = (self._shown(self._moved(places, time, time)) for time in times[[0, -1]].tolist())
        return void_among(self._sphere, [xy[~np.isnan(xy[:, 0])] for xy in wet])

    def _apart(self, inner: Array) -> Array:
        return self._grid.apart(inner)

    def _moved(self, inner: Array, start: float, end: float) -> Array:
        return self._in_crop(self._advect_inner(inner, start, end)[0])

    def _moved_in_trios(self, inner: Array, start: float, end: float) -> Array:
        return self._in_crop(self._advect_inner(inner, start, end, True)[0])

    def _in_crop(self, inner: Array) -> Array:
        return self._kept_in_crop(inner, -180 if self._grid.lonlat else None)

    def _are_beached(self, points: Array, start: float, end: float) -> Array:
        return self._advect_inner(points, start, end)[1].view(bool)

    def _advect_inner(
        self, inner: Array, start: float, end: float, in_trios: bool = False
    ) -> tuple[Array, Array]:
        self._require_within(start, end)
        xy, longest = np.array(inner, order="C"), min(2 * self._survey.step, 1e300)
        beached, width = np.zeros(len(xy), np.uint8), 3 if in_trios else 1

        def advect(step: tuple[Any, ...], rows: slice) -> None:
            rows = slice(rows.start * width, rows.stop * width)
            self._grid.advect(xy[rows], beached[rows], *step)

        while True:
            early, late = self._timeline.around(start, end < start)
            before, after = self._timeline.time(early), self._timeline.time(late)
            stop, rate = end, 0.0
            if late != early:
                stop, rate = min(max(end, before), after), 1 / (after - before)
            levels = (self._levels.for_kernel(k, in_trios) for k in (early, late))
            step = *levels, (start - before) * rate, rate, stop - start, longest, in_trios
            in_pieces(partial(advect, step), len(xy) // width, WORTH_A_THREAD)
            if (start := stop) == end:
                return xy, beached

    def _scatter(self, count: int, time: float, rng: np.random.Generator) -> Array:
        found, tries = np.empty((0, 2)), count
        while len(found) < count:
            places = self._moved(self._seeding.draw(tries, rng), time, time)
            found = np.vstack([found, places.compress(~np.isnan(places[:, 0]), axis=0)])
            if tries > 10**6 and not len(found):
                break
            tries = min(2 * tries, 2**21)
        return found[:count]

    def _shown(self, xy: Array) -> Array:
        xy = self._outer(xy)
        if self._projection is None:
            return xy
        if self._projects_by_library or self._sphere:
            plane = np.stack(self._projection(xy[..., 0], xy[..., 1]), axis=-1)
            return np.where(np.isnan(xy), np.nan, plane)
        points, centre = np.ascontiguousarray(xy).reshape(-1, 2), astuple(self._projection)
        out = np.empty_like(points)
        in_pieces(lambda k: project(points[k], out[k], *centre), len(out), 20 * WORTH_A_THREAD)
        return out.reshape(xy.shape)

    def _findings(self, times: Array) -> list[Finding]:
        found = [*self._survey.findings, *self._timeline.findings(times[0], times[-1])]
        first, last = self._timeline.around(times[0])[0], self._timeline.around(times[-1], True)[1]
        found += [rules.steady()] * is_steady(self._levels, first, last)
        found += of_the_cycle(self._levels) if self._timeline.period else []
        return [*found, *self._levels.findings(), *repeated_edges(self._levels)]


def _grid_of(field: Gridded, box: Box | None, sphere: bool | None) -> Grid:
    grid = _flat_grid_of(field, box)
    if sphere and not field.lonlat:
        raise InputError("sphere=True (--sphere) needs a field on longitudes and latitudes")
    if not (sphere or (sphere is None and field.lonlat and not grid.projection)):
        return grid
    if isinstance(grid, Lines) and any(poles_of(grid)):
        grid = Polar(field)
    elif isinstance(grid, Triangles) and not grid.projection and grid.y.min() < -NEAR_POLE:
        grid = Halves(field)
    grid.put_on_the_sphere()
    return grid


def _flat_grid_of(field: Gridded, box: Box | None) -> Grid:
    if field.cells is not None:
        return Triangles(field, box)
    if field.x.ndim == 1:
        return Lines(field, box)
    return CGrid(field, box) if field.on_faces else Mesh(field, box)


def _nodes(x: Any, y: Any) -> tuple[Array, Array]:
    """Vectors if the grid is rectilinear, and meshes if not."""
    given = as_doubles(x, "x"), as_doubles(y, "y")
    across, up = (
        line_of(nodes, axis) if nodes.ndim == 2 and nodes.size else nodes
        for nodes, axis in zip(given, (1, 0), strict=True)
    )
    if across is not None and up is not None and across.ndim == up.ndim == 1:
        return across, up
    if given[0].ndim != 2 or given[0].shape != given[1].shape:
        raise InputError("x and y must be vectors, or (y, x) meshes of one shape")
    return given


def _from_anywhere(source: Any) -> Any:
    if isinstance(source, (list, tuple)):
        return [_from_anywhere(item) for item in source]
    return os.path.abspath(os.path.expanduser(source)) if names_files(source) else source


def read_field(source: Any, asked: Request, **changes: Any) -> Field:
    request = replace(asked, as_field=True, log=Log(), **changes)
    return field_from(load(source, request), source, request)


@np.errstate(all="ignore")  # a damaged file may hold any number
def field_from(found: tuple[Gridded, Scales], source: Any, request: Request) -> Field:
    field, asked = Field.__new__(Field), replace(request, grid=_from_anywhere(request.grid))
    field._again = partial(read_field, _from_anywhere(source), asked)
    field._set_up(*found, request)
    return field


def calmer(flow: object) -> Iterator[tuple[bool, Field]]:
    """Copies of a field whose levels look noisy or too far apart, and whether each is thinned."""
    if not isinstance(flow, Field):
        return
    found = flow._survey
    for kind, is_due in ((SmoothedLevels, found.is_speckled), (ThinnedLevels, found.is_jerky)):
        if is_due:
            yield kind is ThinnedLevels, flow._with(_levels=kind(flow._levels))


def outline_of(field: Field) -> tuple[dict[str, Any], list[Finding]]:
    """What `etec info` shows of a field, from a few of its levels."""
    found, times, lonlat = field._survey, field.times, field._grid.lonlat
    x, y = field._grid.limits.tolist()
    return {
        "field": True,
        "nodes": field._grid.counts,
        "x": x,
        "y": y,
        "lonlat": lonlat,
        "levels": len(times),
        **span_values(times[0], times[-1], field._epoch),
        "time_unit": field.time_unit,
        "length_unit": field._units.length,
        "median_speed": found.speed
        * (METRES_PER_DEGREE / SECONDS[str(field.time_unit)] if lonlat else 1),
        "without_data": found.absent,
        "frames": None if len(times) == 1 else len(field._times(None, None, None)),
        "box": field.box,
    }, [*field._known, *field._findings(times)]
