"""Fields in NetCDF, Zarr or an xarray Dataset, by the CF conventions and the usual names."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import reduce
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._io.field_signs import line_of
from etec._io.fields.choice import velocity_names
from etec._io.fields.gridded import ELSEWHERE, Gridded
from etec._io.formats.netcdf import clock_of, coordinates_of, is_longitude, units_of, values_of
from etec._io.options import Clock, Request
from etec._io.spelling.names import meaning

STANDARD_NAMES = {
    "x": ("longitude", "projection_x_coordinate", "grid_longitude"),
    "y": ("latitude", "projection_y_coordinate", "grid_latitude"),
}
ROLES = {"x": ("x", "lon"), "y": ("y", "lat")}
DEGREES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}

Opener = Callable[[], AbstractContextManager[Any]]
RELEASES = "expver"  # ERA5 splits its final and its provisional data along this


def _could_be(name: Any, variable: Any, axis: str) -> bool:
    standard = str(variable.attrs.get("standard_name"))
    return "index" not in standard and (
        standard in STANDARD_NAMES[axis]
        or meaning(str(name).removeprefix("nav_")).role in ROLES[axis]
        or str(variable.attrs.get("axis")).lower() == axis
        or re.fullmatch(DEGREES[axis], units_of(variable)) is not None
        or re.fullmatch(f"[utv]?{ROLES[axis][1]}(_.*)?", str(name).lower()) is not None
    )


def _axis(data: Any, dims: tuple[Any, ...], axis: str, request: Request) -> tuple[Any, Any, Array]:
    """The coordinate's name, its dimension, and its nodes."""
    wanted, found, curved = getattr(request, axis), [], False
    for name, variable in data.variables.items():
        fits = name == wanted if wanted is not None else _could_be(name, variable, axis)
        if fits and variable.ndim in (1, 2) and set(variable.dims) <= set(dims):
            in_degrees = is_longitude(name, variable) or meaning(name).role == "lat"
            values = coordinates_of(variable, in_degrees)
            lines = [
                (dim, values if values.ndim == 1 else line_of(values, k))
                for k, dim in enumerate(variable.dims)
            ]
            counts = not units_of(variable) and np.array_equal(
                np.diff(values), [1] * (len(values) - 1)
            )
            rank = (not counts, in_degrees == (request.lonlat is not False))
            found += [(rank, (name, dim, line)) for dim, line in lines if line is not None]
            curved = curved or all(line is None for _, line in lines)
    best = max(found, key=lambda entry: entry[0], default=None)
    if curved and not (best and best[0][0]):
        raise InputError(f"its grid is curvilinear, {ELSEWHERE}")
    if best is None:
        raise InputError(
            f"no variable gives the grid's {axis} along {some_of(dims)}; name one with "
            f"{option(axis)}. It may be curvilinear or unstructured, {ELSEWHERE}"
        )
    return best[1]


def _is_time(name: Any, variable: Any) -> bool:
    attrs = {**variable.encoding, **variable.attrs}
    return (
        meaning(name).role in ("time", "frame")
        or "time" in str(name).lower()
        or attrs.get("standard_name") == "time"
        or attrs.get("axis") == "T"
        or " since " in str(attrs.get("units"))
        or variable.dtype.kind == "M"
    )


def _time(data: Any, dims: list[Any], request: Request) -> tuple[Any, Clock | None]:
    """The dimension, if there is one, and the clock."""
    found = [
        name
        for name, variable in data.variables.items()
        if variable.ndim < 2 and (set(variable.dims) <= set(dims) or variable.size == 1)
        if (name == request.time if request.time is not None else _is_time(name, variable))
    ]
    if request.time is not None and not found:
        raise InputError(f"no variable called {request.time!r} runs along the velocities")
    bare = next((dim for dim in dims if re.search("time|frame|^t$", str(dim).lower())), None)
    found = [n for n in found if bare is None or data.variables[n].dims == (bare,)] or (
        found if bare is None else []
    )
    if not found:
        return bare, None
    name = max(found, key=lambda n: (data.variables[n].size, n in dims, meaning(n).role == "time"))
    variable = data.variables[name]
    clock = clock_of(variable if variable.ndim else variable.set_dims("level"), request)
    clock.unit = clock.unit or ("frame" if meaning(name).role == "frame" else None)
    return next((dim for dim in variable.dims if dim in dims), None), clock


def _layer(data: Any, dims: list[Any], request: Request) -> dict[Any, int]:
    """The index along each dimension that is neither time nor the plane."""
    chosen, deep = dict.fromkeys(dims, 0), [dim for dim in dims if data.sizes[dim] > 1]
    if len(deep) > 1:
        raise InputError(
            f"the velocities also run along {some_of(deep)}; pick one layer with xarray's .sel, "
            "and pass the Dataset or save it"
        )
    for dim in deep:
        has_values = dim in data.variables and data.variables[dim].dtype.kind in "fiu"
        values = values_of(data.variables[dim]) if has_values else np.arange(data.sizes[dim])
        listed = some_of([f"{value:g}" for value in values], 8)
        if request.depth is None:
            raise InputError(
                f"the field has {len(values)} layers along {dim!r} ({listed}); choose one with "
                f"{option('depth', f'{values[0]:g}')}"
            )
        chosen[dim] = int(np.nanargmin(np.abs(values - request.depth)))
        if not abs(values[chosen[dim]] - request.depth) <= np.abs(np.diff(values)).max():
            raise InputError(f"no layer is near depth={request.depth:g}; {dim!r} has {listed}")
        request.note(f"Took the layer at {dim} = {values[chosen[dim]]:g}, and no vertical motion.")
    if request.depth is not None and not deep:
        request.note("The field has one layer, so the depth asked for was not needed.")
    return chosen


def _or_else(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def read(opener: Opener, request: Request) -> Gridded:
    with opener() as data:
        named = {n: v.attrs.get("standard_name") for n, v in data.variables.items() if v.ndim > 1}
        names = velocity_names(named, request)
        u, v = (data.variables[name] for name in names)
        if set(u.dims) != set(v.dims):
            raise InputError(
                f"its grid is staggered: u is on {u.dims} and v on {v.dims}, {ELSEWHERE}"
            )
        (x_name, x_dim, x), (y_name, y_dim, y) = (_axis(data, u.dims, a, request) for a in "xy")
        if x_dim == y_dim:
            raise InputError(f"its grid is unstructured, {ELSEWHERE}")
        across, up = data.variables[x_name], data.variables[y_name]
        is_called_lon = "lon" in str(x_name).lower() and not units_of(across) and max(abs(x)) < 720
        lonlat = is_longitude(x_name, across) or is_called_lon
        lonlat = lonlat if request.lonlat is None else request.lonlat
        _require_along_grid(f"{names[0]} {named[names[0]]}", across)
        if units_of(u) != units_of(v) or (units_of(across) != units_of(up) and not lonlat):
            stated = (f"{n} in {units_of(data.variables[n])!r}" for n in (*names, x_name, y_name))
            raise InputError(f"the two directions have different units: {', '.join(stated)}")
        others = [dim for dim in u.dims if dim not in (x_dim, y_dim)]
        time_dim, clock = _time(data, others, request)
        layer = _layer(data, [dim for dim in others if dim not in (time_dim, RELEASES)], request)
        if RELEASES in others:
            request.note(f"Merged the releases along {RELEASES!r}, taking the first that has data.")
        request.note(
            f"Took the velocity from {names[0]!r}, {names[1]!r} on {x_name!r}, {y_name!r}."
        )
        count = 1 if time_dim is None else data.sizes[time_dim]
        units = units_of(across) or None, units_of(u) or None

    def levels(start: int, stop: int) -> tuple[Array, Array]:
        part = layer if time_dim is None else {**layer, time_dim: slice(start, stop)}
        with opener() as source:
            found = [source.variables[name].isel(part) for name in names]
            order = (RELEASES, time_dim, y_dim, x_dim)
            u, v = (
                values_of(c).transpose([c.dims.index(d) for d in order if d in c.dims])
                for c in found
            )
        u, v = (reduce(_or_else, c) if RELEASES in others else c for c in (u, v))
        return u.reshape(-1, len(y), len(x)), v.reshape(-1, len(y), len(x))

    return Gridded(x, y, count, levels, clock, *units, lonlat)


def _require_along_grid(said: str, x: Any) -> None:
    is_turned = x.attrs.get("standard_name") in STANDARD_NAMES["x"][1:]
    if is_turned and "eastward" in said.lower() and "grid_eastward" not in said.lower():
        raise InputError(
            "its velocities point east and north, but its grid is projected or rotated, so it is "
            f"curvilinear to them, {ELSEWHERE}"
        )
