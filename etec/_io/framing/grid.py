"""From an array of frames to trajectories, without loading what is on disk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.framing.clock import timing_for
from etec._io.framing.depth import doubt_depth
from etec._io.framing.gaps import Bridged, count_gaps, longest_gap, note_gaps
from etec._io.framing.positions import (
    NETCDF_FILL,
    Survey,
    note_reach,
    project,
    projection_about,
    without_fills,
)
from etec._io.options import Clock, Fixes, Grid, Request
from etec._tracks.provenance import Projection
from etec._tracks.trajectories import Trajectories, blocks, frames_of
from etec._tracks.validate import as_doubles

GLANCED_ROWS = 10**6

Fills = tuple[tuple[float, ...], ...]  # of x and of y


@dataclass(frozen=True)
class OnPlane:
    """Clears fill values and projects, as frames are read."""

    source: Any
    fills: Fills
    projection: Projection | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.source.shape)

    def __getitem__(self, frames: slice) -> Array:
        values = as_doubles(self.source[frames])
        x, y = (without_fills(values[:, :, k], self.fills[k]) for k in range(2))
        return np.stack(project(self.projection, x, y) if self.projection else (x, y), axis=2)


def as_fixes(grid: Grid, clock: Clock) -> Fixes:
    positions = as_doubles(grid.positions[:])
    frames, points, _ = positions.shape
    clock.values = np.broadcast_to(clock.values.reshape(frames, -1), (frames, points)).ravel()
    ids = np.arange(points) if grid.ids is None else grid.ids
    x, y = positions.reshape(-1, 2).T
    z = None if grid.z is None else as_doubles(grid.z[:]).ravel()
    return Fixes(ids, np.tile(np.arange(points), frames), clock, x, y, grid.lonlat, z)


def _survey(positions: Any, request: Request) -> tuple[Fills, bool]:
    """One pass over the frames for fill values and long steps. Also says if any point is absent."""
    surveys, longest, absent = (Survey(), Survey()), [0.0, 0.0], 0
    last = np.full((1, positions.shape[1]), np.nan), np.full((1, positions.shape[1]), np.nan)
    for times, block in blocks(Trajectories(positions)):
        columns = [np.ascontiguousarray(c).reshape(len(times), -1) for c in block.xy.T]
        absent += int(np.count_nonzero(np.isnan(columns[0]) | np.isnan(columns[1])))
        for k, (survey, values) in enumerate(zip(surveys, columns, strict=True)):
            survey.add(values)
            values = without_fills(values, tuple(survey.counts))
            with np.errstate(invalid="ignore"):
                steps = np.abs(np.diff(values, axis=0, prepend=last[k]))
            longest[k] = np.fmax.reduce(steps, axis=None, initial=longest[k])
            last[k][:] = values[-1]
    for survey, step in zip(surveys, longest, strict=True):
        request.note_stride(step, survey.high - survey.low)
    fills = tuple(survey.fills(request) for survey in surveys)
    return fills, absent > 0 or any(fills)


def _glance(data: Trajectories, z: Any, request: Request) -> None:
    """A few frames show how far the tracks reach, on the globe and in z."""
    frames, points = len(data.times), len(data.ids)
    count = min(frames, 10 if request.on_demand else 100, max(3, GLANCED_ROWS // max(points, 1)))
    chosen = np.linspace(0, frames - 1, count).astype(int).tolist()
    x, y = np.array([frames_of(data).block(k, k + 1).xy for k in chosen]).T
    if request.projection:
        note_reach(x, y, request)
    if z is not None:
        depths = np.array([as_doubles(z[k : k + 1])[0] for k in chosen]).T
        track, times = np.repeat(np.arange(points), count), np.tile(data.times[chosen], points)
        present = np.count_nonzero(~np.isnan(x)) / count
        doubt_depth(
            track, times, (x.ravel(), y.ravel(), depths.ravel()), present, data.ids, request
        )


def from_grid(grid: Grid, request: Request) -> Trajectories | Fixes:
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
    if is_cut or timing.step is not None:
        return as_fixes(grid, clock)
    positions, lonlat = grid.positions, grid.lonlat if request.lonlat is None else request.lonlat
    fills: Fills = ((NETCDF_FILL,),) * 2
    has_absences = False
    if not request.on_demand:
        fills, has_absences = _survey(positions, request)
    in_memory, projection = isinstance(positions, np.ndarray), None
    if lonlat:
        lon, lat = OnPlane(positions, fills)[: None if in_memory else 1].T
        start = np.arange(len(lon)), np.argmax(~np.isnan(lon + lat), axis=1)
        projection = projection_about(lon[start], lat[start], request)
    if projection or any(fills):
        positions = OnPlane(positions, fills, projection)
    if has_absences:
        bridged, left = count_gaps(positions, clock.values, longest)
        note_gaps(bridged, left, timing.describe(longest), request)
        positions = Bridged(positions, clock.values, longest, request.box) if bridged else positions
    if in_memory:
        positions = positions[:]
    times = timing.apply(clock.values)
    data = Trajectories(positions, times, grid.ids, time_unit=timing.unit)
    if len(times) and (grid.z is not None or (projection and not request.on_demand)):
        _glance(data, grid.z, request)
    return data
