"""Trajectories by chapter 9 of the CF conventions, in NetCDF, Zarr or an xarray Dataset."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._base.findings import NOTE
from etec._io.field_signs import has_position_vectors
from etec._io.formats import netcdf
from etec._io.formats.netcdf import clock_of, coordinates_of, is_longitude, values_of
from etec._io.framing.axes import ambiguous_axes, parse_axes, smoothest
from etec._io.framing.positions import cleared
from etec._io.options import ROLES, Fixes, Grid, Request
from etec._io.parsing.cells import to_ids
from etec._io.parsing.names import meaning
from etec._io.streams import require_modest
from etec._tracks.interchange import STATE, stored
from etec._tracks.tracks import Tracks

STANDARD_NAMES = {
    "time": ("time",),
    "x": ("longitude", "projection_x_coordinate", "grid_longitude"),
    "y": ("latitude", "projection_y_coordinate", "grid_latitude"),
}
DEGREES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}
NAMED_ROLES = {"time": ("time",), "x": ("x", "lon"), "y": ("y", "lat")}
RESHAPING = (*ROLES, "axes", "lonlat", "dt", "fps", "time_unit", "max_gap", "where")
UNSET: tuple[Any, ...] = (None, (), [])


def _find(data: Any, role: str, request: Request) -> str:
    wanted = getattr(request, role)
    if wanted is not None and wanted in data.variables:
        return str(wanted)
    scores = {}
    for name, variable in data.variables.items():
        attrs = {**variable.encoding, **variable.attrs}  # decoding moves a time's units
        units = str(attrs.get("units", "")).lower()
        if role == "time":
            by_units = " since " in units or variable.dtype.kind == "M"
        else:
            by_units = re.fullmatch(DEGREES[role], units) is not None
        signs = (
            attrs.get("standard_name") in STANDARD_NAMES[role],
            meaning(name).role in NAMED_ROLES[role],
            attrs.get("axis") == role[0].upper(),
            by_units,
        )
        if any(signs) and variable.ndim in (1, 2):
            # Of x, y beside longitude, latitude, the caller may say which; a tie goes to degrees.
            in_degrees = by_units or meaning(name).role in ("lon", "lat")
            size = variable.size * (role != "time")
            asked = in_degrees == request.lonlat and role != "time"
            scores[str(name)] = (
                size,
                asked,
                sum(signs),
                variable.size,
                in_degrees and role != "time",
            )
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if wanted is not None or not best:
        what = f"looks like the {role}" if wanted is None else f"is called {wanted!r}"
        names = some_of(list(data.variables), 12)
        raise InputError(f"no variable {what}; name one with {option(role)}. There are {names}")
    if len(best) > 1:  # such as the outlines of eddies, beside their centres
        best = [name for name in scores if meaning(name).role in NAMED_ROLES[role]] or best
    if len(best) > 1:
        ways = " or ".join(f"{role}={name!r} (--{role} {name})" for name in best[:3])
        raise InputError(f"the {role} could be any of {some_of(best)}; choose with {ways}")
    return best[0]


def _id_variable(data: Any, dimensions: tuple[str, ...], request: Request) -> Any:
    if request.id is not None:
        if request.id not in data.variables:
            raise InputError(f"no variable is called {request.id!r}")
        return data.variables[request.id]
    labels = {
        name: variable
        for name, variable in data.variables.items()
        if variable.ndim == 1 + (variable.dtype == "S1") and variable.dims[0] in dimensions
    }
    marked = [v for v in labels.values() if v.attrs.get("cf_role") == "trajectory_id"]
    return next(iter(marked + [v for n, v in labels.items() if meaning(n).role == "id"]), None)


def _labels(variable: Any) -> tuple[Array, Array]:
    values = np.asarray(variable.values)
    if values.ndim == 2 and values.dtype == "S1":
        values = np.ascontiguousarray(values).view(f"S{values.shape[1]}").ravel()
    elif values.ndim != 1:
        raise InputError("the variable of ids must have one dimension")
    ids, index = to_ids(values)
    if "_FillValue" in variable.attrs and values.dtype.kind in "fiu":
        index[values == variable.attrs["_FillValue"]] = -1
    return ids, index


def _instance_ids(data: Any, dimension: str, request: Request) -> Array:
    variable = _id_variable(data, (dimension,), request)
    if variable is None:
        marked = (v for v in data.variables.values() if v.attrs.get("cf_role") == "trajectory_id")
        variable = next(
            (v for v in marked if dimension in v.dims), data.variables.get("trajectory")
        )
        variable = variable if variable is not None and dimension in variable.dims else None
    if variable is not None and variable.ndim == 2 and variable.dtype.kind in "fiu":
        # Parcels 2 repeats each id at every fix, and pads.
        repeated = cleared(
            values_of(variable.transpose(dimension, ...)), Request(), large_only=True
        )
        variable = type(variable)(dimension, np.fmax.reduce(repeated, axis=1))
    if variable is not None:
        ids, index = _labels(variable)
        named = index[index >= 0]
        if len(named) == data.sizes[dimension] == len(np.unique(named)):
            return ids[index]
        request.note(
            "The file's ids are missing or repeat, so tracks are numbered in its order from 0."
        )
    return np.arange(data.sizes[dimension])


def _ragged_tracks(data: Any, sample: str, request: Request) -> tuple[Array, Array]:
    """The ids, and the track of each element of the sample dimension."""
    size = data.sizes[sample]
    for name, variable in data.variables.items():
        if variable.dims == (sample,) and variable.attrs.get("instance_dimension") in data.sizes:
            ids = _instance_ids(data, variable.attrs["instance_dimension"], request)
            index = np.nan_to_num(values_of(variable), nan=-1).astype(np.int64)
            if index.max(initial=-1) >= len(ids):
                raise InputError(f"{name} holds {index.max()}, but there are {len(ids)} tracks")
            return ids, np.maximum(index, -1)
    counters = {
        name: variable
        for name, variable in data.variables.items()
        if variable.ndim == 1
        and variable.dims != (sample,)
        and ("sample_dimension" in variable.attrs or str(name).lower() in ("rowsize", "row_size"))
    }
    if counters:
        name = max(counters, key=lambda n: counters[n].attrs.get("sample_dimension") == sample)
        counts = np.nan_to_num(values_of(counters[name])).astype(np.int64)
        declared = counters[name].attrs.get("sample_dimension", sample)
        if counts.min() < 0 or counts.sum() > size or (declared != sample and counts.sum() != size):
            raise InputError(f"{name} counts {counts.sum()} fixes, but {sample} has {size}")
        if declared != sample:
            request.note(
                f"{name} names the sample_dimension {declared!r}, but it counts {sample!r}."
            )
        track = np.full(size, -1)
        track[: counts.sum()] = np.repeat(np.arange(len(counts)), counts)
        return _instance_ids(data, counters[name].dims[0], request), track
    variable = _id_variable(data, (sample,), request)
    if variable is None and request.joining:
        scalars = (v for v in data.variables.values() if v.attrs.get("cf_role") == "trajectory_id")
        own = next((np.ravel(v.values) for v in scalars if v.size == 1), np.zeros(1, int))
        return to_ids(own)[0], np.zeros(size, int)
    if variable is None:
        raise InputError(
            "too few tracks: the file holds one, or does not say which fix belongs to which "
            f"(sample_dimension or instance_dimension); name a variable of ids with {option('id')}"
        )
    return _labels(variable)


def _counts_by_time(data: Any, time: Any, x: Any) -> Array | None:
    """In NOAA's nc_particles, the fixes go frame by frame, and a variable counts each frame's."""
    for name, variable in data.variables.items():
        is_count = name == "particle_count" or "ragged_row_count" in variable.attrs
        if is_count and variable.dims == time.dims != x.dims and time.ndim == x.ndim == 1:
            counts = np.nan_to_num(values_of(variable)).astype(np.int64)
            if counts.min(initial=0) < 0 or counts.sum() > x.size:
                raise InputError(f"{name} counts {counts.sum()} fixes, but there are {x.size}")
            return counts
    return None


def _time_first(data: Any, x: Any, time: Any, request: Request) -> tuple[str, str]:
    """The element dimension and the instance dimension of a multidimensional array."""
    if request.axes:
        element = x.dims[parse_axes(request.axes, 2).index("time")]
    elif len(set(time.dims) & set(x.dims)) == 1:
        element = time.dims[0]
    else:
        ids = _id_variable(data, x.dims, request)
        likely = [d for d in x.dims if re.fullmatch(r"obs.*|time|step", str(d).lower())]
        if ids is not None:
            likely = [d for d in x.dims if d != ids.dims[0]]
        if len(likely) != 1:
            orders = [("track", "time"), ("time", "track")]
            order = smoothest(values_of(x[:200, :200]), orders)
            if order is None:
                raise ambiguous_axes("the positions", x.shape, orders)
            likely = [x.dims[order.index("time")]]
        element = likely[0]
    return element, next(d for d in x.dims if d != element)


@dataclass(frozen=True)
class DatasetFile:
    """Reads frames from disk when sliced. Pickled, it is only a path."""

    path: Path
    names: tuple[str, str, str]  # of time, x and y
    dimensions: tuple[str, str]
    shape: tuple[int, int, int]
    lonlat: bool = False

    def __getitem__(self, frames: slice) -> Array:
        with netcdf.read(self.path).reading() as data:
            time, x, y = (
                _frames(data.variables[name], frames, self.dimensions, self.lonlat)
                for name in self.names
            )
        if time.ndim == 2 and not (time == time[:, :1]).all():
            raise InputError(
                f"the tracks of {self.path} start, end or keep different clocks, which a record "
                "cannot take; use etec.run"
            )
        return np.stack([x, y], axis=2)


@dataclass(frozen=True)
class DepthFile:
    """Likewise, for z alone."""

    path: Path
    name: str
    dimensions: tuple[str, str]

    def __getitem__(self, frames: slice) -> Array:
        with netcdf.read(self.path).reading() as data:
            return _frames(data.variables[self.name], frames, self.dimensions)


def _frames(
    variable: Any, frames: slice, dimensions: tuple[str, str], lonlat: bool = False
) -> Array:
    part = variable.isel({dimensions[0]: frames}).load()
    return coordinates_of(part.transpose(*dimensions, missing_dims="ignore"), lonlat)


def from_file(file: netcdf.File, request: Request) -> Fixes | Grid | Tracks:
    with file.reading() as data:
        return _from_dataset(data, file.path, request)


def _from_dataset(data: Any, path: Path | None, request: Request) -> Fixes | Grid | Tracks:
    def require_modest_file(size: int) -> None:
        if path and path.is_file():
            require_modest(size, path)

    if STATE in data.attrs:
        require_modest_file(data.nbytes)
        if (tracks := stored(data)) is not None:
            if not (request.joining or any(getattr(request, n) not in UNSET for n in RESHAPING)):
                return tracks
            if tracks.box and not request.periodic:
                request.log.stated |= {"box": tracks.box.given, "wrapped": tracks.box.wrapped}
            request.log.findings += [each for each in tracks.findings if each.severity != NOTE]
    if has_position_vectors(data):
        from etec._io.formats.trackers import movement

        require_modest_file(data.variables["position"].nbytes)
        return movement.from_dataset(data, request)
    names = _find(data, "time", request), _find(data, "x", request), _find(data, "y", request)
    time, x, y = (data.variables[name] for name in names)
    counts = _counts_by_time(data, time, x)
    time_dims = set(time.dims[: time.ndim - (time.dtype == "S1" and time.ndim > 1)])
    is_timed = counts is not None or time_dims <= set(x.dims)
    if set(x.dims) != set(y.dims) or not is_timed or x.ndim not in (1, 2):
        raise InputError(
            f"{', '.join(names)} do not describe trajectories: their dimensions are "
            f"{time.dims}, {x.dims} and {y.dims}. If it is a field, name its velocities with "
            "--u and --v, or u= and v= of etec.flows.Field.read"
        )
    request.note(
        f"Took the time from {names[0]!r}, and the position from {names[1]!r}, {names[2]!r}."
    )
    if not request.on_demand:
        require_modest_file(x.nbytes + y.nbytes)
    z = None
    for name, variable in data.variables.items():
        if variable.attrs.get("axis") == "Z" or meaning(name).role == "z":
            request.note_z(f"the z variable {name!r}")
            fits = set(variable.dims) == set(x.dims) and variable.dtype.kind in "fiu"
            z = name if z is None and fits and not request.ignore_z else z
    lonlat = is_longitude(names[1], x)
    if lonlat and data.attrs.get("parcels_mesh") == "flat":
        request.note("Parcels' mesh was flat, so its lon and lat are no degrees.")
        lonlat = False
    else:
        request.state_lengths(netcdf.stated_units(x), netcdf.stated_units(y))
    place = partial(coordinates_of, lonlat=lonlat and request.lonlat is not False)
    if x.ndim == 1:
        ids, track = _ragged_tracks(data, x.dims[0], request)
        depths = None if z is None else values_of(data.variables[z])
        fixes = Fixes(ids, track, clock_of(time, request), place(x), place(y), lonlat, depths)
        if counts is not None:
            fixes.frames, unwritten = fixes.clock.values, np.full(x.size - counts.sum(), np.nan)
            fixes.clock.values = np.append(np.repeat(fixes.frames, counts), unwritten)
        return fixes

    dimensions = _time_first(data, x, time, request)
    ids = _instance_ids(data, dimensions[1], request)
    if request.on_demand and path is not None:
        clock = clock_of(time.isel({dimensions[1]: 0}, missing_dims="ignore"), request)
        if (np.diff(clock.values) > 0).all() and clock.values[-1] < 1e30:
            shape = (len(clock.values), len(ids), 2)
            on_disk = None if z is None else DepthFile(path, z, dimensions)
            frames = DatasetFile(path, names, dimensions, shape, place.keywords["lonlat"])
            return Grid(frames, clock, ids, lonlat, on_disk)
    by_track = dimensions[::-1]
    x, y = (place(variable.transpose(*by_track)) for variable in (x, y))
    clock = clock_of(time.transpose(*by_track, ..., missing_dims="ignore"), request)
    clock.values = np.broadcast_to(clock.values, x.shape).ravel()
    track = np.repeat(np.arange(len(ids), dtype=np.int32), x.shape[1])
    depths = None if z is None else values_of(data.variables[z].transpose(*by_track)).ravel()
    return Fixes(ids, track, clock, x.ravel(), y.ravel(), lonlat, depths)
