"""From an array of frames to trajectories, without loading what is on disk."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.framing import extents
from etec._io.framing.clock import stray_times, timing_for
from etec._io.framing.depth import GLANCED_ROWS, Stacked, has_depth, judge_depth
from etec._io.framing.fill_values import Marks, are_marked, describe_marks
from etec._io.framing.gaps import Bridged, count_gaps, longest_gap, note_gaps
from etec._io.framing.positions import (
    IMPOSSIBLE,
    LARGE_FILLS,
    MOST_IMPOSSIBLE,
    NETCDF_FILL,
    Survey,
    are_impossible,
    map_about,
    needs_the_sphere,
    not_degrees,
    note_reach,
    project,
    take_map,
    without_fills,
)
from etec._io.options import Clock, Fixes, Grid, Request
from etec._tracks.frames import DenseFrames
from etec._tracks.projections import Projection
from etec._tracks.provenance import Depth
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_doubles


@dataclass(frozen=True)
class Absent:
    """What stands for no position."""

    fills: tuple[tuple[float, ...], ...]  # of x and of y
    marks: tuple[float, ...] = ()
    impossible: bool = False  # as longitude and latitude

    def __bool__(self) -> bool:
        return any(self.fills) or bool(self.marks) or self.impossible

    def cleared(self, values: Array) -> tuple[Array, Array]:
        x, y = (without_fills(values[:, :, k], self.fills[k]) for k in range(2))
        if self.marks:
            x, y = np.where(are_marked(x, y, self.marks), np.nan, (x, y))
        if self.impossible:
            x, y = np.where(are_impossible(x, y), np.nan, (x, y))
        return x, y


UNSURVEYED = Absent(((NETCDF_FILL,),) * 2)


def _is_far_from_fill(values: Array) -> bool:
    """In pieces, so that each is in the cache for the second look."""
    limit = NETCDF_FILL / 2
    pieces = np.array_split(values.reshape(-1), 1 + values.size // 2**16)
    return all(-limit < piece.min(initial=0) <= piece.max(initial=0) < limit for piece in pieces)


@dataclass(frozen=True)
class OnPlane:
    """Clears what is absent and projects, as frames are read."""

    source: Any
    absent: Absent
    projection: Projection | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.source.shape)

    def __getitem__(self, frames: slice) -> Array:
        values = as_doubles(self.source[frames])
        if self.absent == UNSURVEYED and not self.projection and _is_far_from_fill(values):
            return values
        x, y = self.absent.cleared(values)
        return np.stack(project(self.projection, x, y) if self.projection else (x, y), axis=2)


def as_fixes(grid: Grid, clock: Clock) -> Fixes:
    positions = as_doubles(grid.positions[:])
    frames, points, _ = positions.shape
    clock.values = np.broadcast_to(clock.values.reshape(frames, -1), (frames, points)).ravel()
    ids = np.arange(points) if grid.ids is None else grid.ids
    x, y = positions.reshape(-1, 2).T
    z = None if grid.z is None else as_doubles(grid.z[:]).ravel()
    return Fixes(ids, np.tile(np.arange(points), frames), clock, x, y, grid.lonlat, z)


def _survey(positions: Any, lonlat: bool, request: Request) -> tuple[Absent, bool]:
    """One pass over the frames for what stands for no position, and for long steps.

    Also says if any point is absent.
    """
    surveys, marks, longest = (Survey(), Survey()), Marks(), [0.0, 0.0]
    present, marked, impossible, example = 0, Counter[float](), 0, None
    last = np.full((2, positions.shape[1]), np.nan)
    for times, block in Tracks.checked(positions).blocks():
        frames = block.xy.reshape(len(times), -1, 2)
        low, high, strides, count, has_diagonal = extents.survey(frames, last.T)
        has_marks = has_diagonal or are_marked(*last).any()
        if not (lonlat or has_marks or any(map(Survey.needs_all, surveys, low, high))):
            for k, survey in enumerate(surveys):
                survey.add(np.array([low[k], high[k]]))
                longest[k] = max(longest[k], strides[k])
            present, last = present + count, frames[-1].T
            continue
        xy = np.empty((2, len(times) + 1, positions.shape[1]))
        xy[:, 0], xy[:, 1:] = last, block.xy.T.reshape(2, len(times), -1)
        present += int(np.count_nonzero(~(np.isnan(xy[0, 1:]) | np.isnan(xy[1, 1:]))))
        for k, survey in enumerate(surveys):
            survey.add(xy[k, 1:])
            if survey.counts:
                xy[k] = without_fills(xy[k], tuple(f for f in survey.counts if f in LARGE_FILLS))
            with np.errstate(invalid="ignore", over="ignore"):
                steps = np.abs(np.diff(without_fills(xy[k], tuple(survey.counts)), axis=0))
            longest[k] = np.fmax.reduce(steps, axis=None, initial=longest[k])
        last, (x, y) = xy[:, -1], xy
        if (here := are_marked(x, y)).any():
            track = np.broadcast_to(np.arange(x.shape[1]), x[1:].shape)
            marks.add((x[:-1], y[:-1]), (x[1:], y[1:]), track)
            values, counts = np.unique(x[1:][here[1:]], return_counts=True)
            marked.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        if lonlat:
            x, y = (without_fills(xy[k, 1:], tuple(surveys[k].counts)) for k in range(2))
            if count := int(np.count_nonzero(are_impossible(x, y))):
                impossible, example = impossible + count, example or (x, y)
    for survey, step in zip(surveys, longest, strict=True):
        request.note_stride(step, survey.high - survey.low)
    fills = tuple(survey.fills(request) for survey in surveys)
    found = tuple(mark for mark in marks.found() if mark not in fills[0])
    request.log.rows = request.log.rows or present
    request.lose(sum(marked[mark] for mark in found), describe_marks(found), empty=True)
    if example and impossible > MOST_IMPOSSIBLE * present:
        raise not_degrees(*example)
    request.lose(impossible, IMPOSSIBLE)
    absent = Absent(fills, found, lonlat and bool(impossible or any(s.counts for s in surveys)))
    return absent, bool(absent) or present < positions.shape[0] * positions.shape[1]


def _glance(data: Tracks, z: Any, request: Request) -> Array | None:
    """A few frames show how far the tracks reach, on the globe and in z. Returns their z."""
    frames, points = len(data.times), len(data.ids)
    count = min(frames, 10 if request.on_demand else 100, max(3, GLANCED_ROWS // max(points, 1)))
    chosen = np.linspace(0, frames - 1, count).astype(int).tolist()
    x, y = np.array([data.frames.block(k, k + 1).xy for k in chosen]).T
    if request.log.projection:
        note_reach(x, y, request)
    if z is not None:
        depths = np.array([as_doubles(z[k : k + 1])[0] for k in chosen]).T
        track, times = np.repeat(np.arange(points), count), np.tile(data.times[chosen], points)
        present = np.count_nonzero(~np.isnan(x)) / count
        judge_depth(
            track, times, (x.ravel(), y.ravel(), depths.ravel()), present, data.ids, request
        )
    return None if z is None else depths


def _is_worldwide(positions: Any, request: Request) -> bool:
    frames, seen = positions.shape[0], OnPlane(positions, replace(UNSURVEYED, impossible=True))
    chosen = np.unique(np.linspace(0, frames - 1, 3 if request.on_demand else 16, dtype=int))
    lon, lat = np.concatenate([seen[k : k + 1] for k in chosen.tolist()]).T
    start = np.arange(len(lon)), np.argmax(~np.isnan(lon + lat), axis=1)
    return needs_the_sphere(map_about(lon[start], lat[start], request), lon, lat, request)


def from_grid(grid: Grid, request: Request) -> Tracks | Fixes:
    """Returns fixes if the frames need sorting, cutting or resampling."""
    clock = grid.clock or Clock(np.arange(grid.positions.shape[0], dtype=float), "frame")
    steps = np.diff(clock.values)
    if clock.values.ndim > 1 or not (steps > 0).all():
        if clock.values.ndim == 1 and (steps < 0).any():
            request.note("The times do not increase, so the frames were put in order.")
        return as_fixes(grid, clock)
    timing, step = timing_for(clock, request), float(np.median(steps)) if len(steps) else 1.0
    longest = longest_gap(step, timing, request)
    is_cut = request.max_gap is not None and (steps > max(longest, 1.5 * step)).any()
    has_strays = not request.on_demand and stray_times(clock.values, np.ones(len(steps) + 1)).any()
    if is_cut or has_strays or timing.step is not None:
        return as_fixes(grid, clock)
    positions, lonlat = grid.positions, grid.lonlat if request.lonlat is None else request.lonlat
    if lonlat and len(clock.values) and _is_worldwide(positions, request):
        return as_fixes(grid, clock)
    absent, has_absences = UNSURVEYED, False
    if not request.on_demand:
        absent, has_absences = _survey(positions, lonlat, request)
    in_memory, projection = isinstance(positions, np.ndarray), None
    if lonlat:
        lon, lat = OnPlane(positions, absent)[: None if in_memory else 1].T
        start = np.arange(len(lon)), np.argmax(~np.isnan(lon + lat), axis=1)
        projection = take_map(map_about(lon[start], lat[start], request), False, request)
    if projection or absent:
        positions = OnPlane(positions, absent, projection)
    solid: Any = Stacked(positions, grid.z)
    if has_absences:
        bridged, left = count_gaps(positions, clock.values, longest)
        note_gaps(bridged, left, timing.describe(longest), request)
        if bridged:
            positions, solid = (
                Bridged(each, clock.values, longest, request.periodic)
                for each in (positions, solid)
            )
    if in_memory:
        positions = positions[:]
    times = timing.apply(clock.values)
    data = Tracks.checked(positions, times, grid.ids, timing.unit).knowing(epoch=timing.epoch)
    if len(times) and (grid.z is not None or (projection and not request.on_demand)):
        z = _glance(data, grid.z, request)
        if has_depth(z, lonlat, request):
            data = data.knowing(depth=Depth(DenseFrames(solid, range(len(times)))))
    return data
