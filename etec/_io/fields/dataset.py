"""Fields in datasets, by the CF conventions and the names that models use."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, some_of
from etec._base.findings import rules
from etec._io.ensemble import note_joining
from etec._io.field_signs import components, sea_level, standard_names_of
from etec._io.fields.choice import velocity_names
from etec._io.fields.component import Component, Series
from etec._io.fields.geometry import in_space, tangents
from etec._io.fields.gridded import (
    Gridded,
    Levels,
    clock_of_all,
    latest_of_each_time,
    reordered,
)
from etec._io.fields.grids import Layout, layout_of, with_directions
from etec._io.fields.layers import Terrain
from etec._io.fields.masks import land_of
from etec._io.fields.sea_level import geostrophic
from etec._io.formats.netcdf import File
from etec._io.options import Clock, Request

_OF_AIR = re.compile(r"wind|wnd|\bair|^[uv](10|a\b|as\b|_?grd)")


def read(files: list[File], request: Request) -> Gridded:
    own = [file for file in files if not file.is_grid]
    named = {n: said for file in own for n, said in standard_names_of(file.data).items()}
    height = None if request.u or request.v or any(components(named)) else sea_level(named)
    depths = {n: v.ndim for file in files for n, v in file.variables.items()}
    names = (height, height) if height else velocity_names(named, request, depths)
    u, v = (Component(name, [f for f in own if name in f.variables]) for name in names)
    helpers = [file for file in files if file not in u.files and file not in v.files]
    helpers = list({frozenset(file.variables): file for file in helpers[::-1]}.values())[::-1]
    if u.unit != v.unit:
        stated = f"{u.name} in {u.unit or ''!r}, {v.name} in {v.unit or ''!r}"
        raise InputError(f"the two directions have different units: {stated}")
    if unknown := sorted(set(request.select or ()) - {*u.variable.dims, *v.variable.dims}):
        raise InputError(
            f"select names {unknown[0]!r}, but {u.name} runs along {some_of(u.variable.dims)}"
        )
    layout = layout_of(u, v, helpers, request)
    places, near = layout.places, list(dict.fromkeys([u.file, v.file, *helpers]))
    series = [Series(c, places, request) for c in ([layout.u] if height else [layout.u, layout.v])]
    kind = "a C grid, " if layout.staggering else ""
    source = (
        f"the sea level from {height!r}" if height else f"the velocity from {u.name!r}, {v.name!r}"
    )
    request.note(f"Took {source} on {kind}{places.names[0]!r}, {places.names[1]!r}.")
    note_joining(list(dict.fromkeys(label for one in series for label in one.labels)), request)

    readers = [
        _levels(one, at, layout, near, request) for one, at in zip(series, "uv", strict=False)
    ]
    orders, clock = _paired(series, request)
    readers = [reordered(reader, order) for reader, order in zip(readers, orders, strict=True)]
    field = Gridded(
        layout.x,
        layout.y,
        len(orders[0]),
        lambda start, stop: tuple(reader(start, stop)[0] for reader in readers),
        clock,
        places.unit,
        u.unit,
        places.lonlat,
        on_faces=layout.staggering is not None,
    )
    if not field.count:
        raise InputError("it has no time levels")
    if not ("stagger" in u.variable.attrs or _OF_AIR.search(u.description)):
        field = _with_land(field, layout, near, series[0], request)
    if height:
        return geostrophic(_level_at_sea(field), u.description, request)
    return _held_still(
        with_directions(field, layout, request), layout, series[0], orders[0], request
    )


def _level_at_sea(field: Gridded) -> Gridded:
    """What stands on land would give a slope at the coast."""

    def levels(start: int, stop: int) -> tuple[Array]:
        return (np.where(field.land, np.nan, field.levels(start, stop)[0]),)  # type: ignore[arg-type]

    return field if field.land is None else replace(field, levels=levels)


def _levels(
    series: Series, point: str, layout: Layout, files: list[File], request: Request
) -> Levels:
    staggering, weights = layout.staggering, None
    if series.layer.terrain is not None:
        terrain = Terrain.of(files, series.layer.terrain)
        bottom = staggering.from_centres(terrain.bottom, point) if staggering else terrain.bottom
        weights = terrain.weights(bottom, abs(float(request.depth or 0)))
        if np.isnan(weights).all():
            raise InputError(f"the sea is nowhere as deep as that: at most {np.nanmax(bottom):g} m")
    levels = series.levels(weights)
    if staggering is None:
        return levels
    return lambda start, stop: (staggering.by_corner(levels(start, stop)[0], point),)


def _paired(series: list[Series], request: Request) -> tuple[list[Array], Clock | None]:
    """For each component, its levels at the times that both have."""
    u, v = series[0], series[-1]
    both = clock_of_all([u.clock, v.clock], [u.labels[0], v.labels[0]])
    if both is None or np.array_equal(both.values[: u.count], both.values[u.count :], True):
        if u.count != v.count:
            raise InputError(f"u has {count_of(u.count, 'time level')}, but v has {v.count}")
        return [np.arange(u.count)] * len(series), u.clock
    times = both.values[: u.count], both.values[u.count :]
    of_u, of_v = map(latest_of_each_time, times)
    shared, in_u, in_v = np.intersect1d(times[0][of_u], times[1][of_v], return_indices=True)
    if not len(shared):
        raise InputError("u and v have no time in common")
    if lone := len(of_u) + len(of_v) - 2 * len(shared):
        request.add(rules.levels_left_out("lone", count=lone))
    return [of_u[in_u], of_v[in_v]], replace(both, values=shared)


def _with_land(
    field: Gridded, layout: Layout, files: list[File], u: Series, request: Request
) -> Gridded:
    sizes = {layout.u.plane[0]: layout.u.shape[0], layout.v.plane[1]: layout.v.shape[1]}
    arrange = (
        partial(layout.staggering.by_corner, point="centre") if layout.staggering else np.asarray
    )
    return replace(field, land=land_of(field, files, sizes, u.layer, arrange, request))


def _held_still(
    field: Gridded, layout: Layout, u: Series, order: Array, request: Request
) -> Gridded:
    """A nest that follows a storm moves by whole cells. This is the part that is always in it."""
    mesh = layout.places
    middle = tuple(size // 2 for size in mesh.x.shape)
    node = dict(zip(mesh.dims, middle, strict=False))
    x, y = (u.path_of(node, name) if mesh.x.ndim > 1 else None for name in mesh.names)
    if x is None or y is None or not (np.ptp(x) or np.ptp(y)):
        return field
    path = in_space(x, y, mesh.lonlat)[order]
    cell = np.linalg.norm(tangents(mesh.points)[0][middle])
    nearest = [np.linalg.norm(mesh.points - point, axis=-1) for point in path]
    shifts = (
        np.array([np.unravel_index(np.nanargmin(apart), apart.shape) for apart in nearest]) - middle
    )
    low, high = np.maximum(shifts.max(axis=0), 0), np.minimum(shifts.min(axis=0), 0) + field.x.shape
    if max(map(np.nanmin, nearest)) > 0.2 * cell or (high - low).min() < 3:
        raise InputError(
            "its grid moves, and no part of it stays in place throughout; use the outer domain, or "
            "fewer times"
        )
    if not shifts.any():
        return field

    def kept(values: Array, shift: Array) -> Array:
        (top, left), (bottom, right) = low - shift, high - shift
        return values[top:bottom, left:right]

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        found = field.levels(start, stop)
        return tuple(np.array(list(map(kept, c, shifts[start:stop]))) for c in found)

    request.note("The grid moves, so only the part that it covers at every time was used.")
    still = 0 * low
    return replace(field, x=kept(field.x, still), y=kept(field.y, still), levels=levels, land=None)
