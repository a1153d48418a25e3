"""Fields in datasets, by the CF conventions and the names that models use."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, some_of
from etec._base.findings import rules
from etec._io.choice import velocity_names
from etec._io.ensemble import note_joining
from etec._io.field_signs import components, sea_level, standard_names_of
from etec._io.fields.component import Component, Series
from etec._io.fields.directions import Sample, chosen, stated_directions
from etec._io.fields.geometry import in_space, tangents
from etec._io.fields.gridded import (
    Gridded,
    Levels,
    clock_of_all,
    latest_of_each_time,
    reordered,
)
from etec._io.fields.grids import Layout, layouts_of
from etec._io.fields.masks import land_of, with_dry_cells
from etec._io.fields.sea_level import geostrophic
from etec._io.fields.terrain import at_depth
from etec._io.fields.unstructured import Unstructured, unstructured_of
from etec._io.fields.volume import in_dataset, upright_of, upward_name
from etec._io.formats.netcdf import File
from etec._io.models import completed, usual_velocity
from etec._io.options import Clock, Request

_OF_AIR = re.compile(r"wind|wnd|\bair|^[uv](10|a\b|as\b|_?grd)")


def _completed(file: File) -> File:
    with file.reading() as data:
        return replace(file, data=completed(data))


def _components(files: list[File], request: Request) -> tuple[Component, Component]:
    """Both are the sea level, where the files have that and no velocities."""
    own = [file for file in files if not file.is_grid]
    named = {n: said for file in own for n, said in standard_names_of(file.data).items()}
    usual = {usual_velocity(file.data) for file in own} - {None}
    if usual and not (request.u or request.v):
        request = replace(request, u=max(usual, key=lambda name: _most_dimensions(own, name)))
    height = None if request.u or request.v or any(components(named)) else sea_level(named)
    depths = {n: v.ndim for file in files for n, v in file.variables.items()}
    names = (height, height) if height else velocity_names(named, request, depths)
    u, v = (Component(name, [f for f in own if name in f.variables]) for name in names)
    if u.unit != v.unit:
        stated = f"{u.name} in {u.unit or ''!r}, {v.name} in {v.unit or ''!r}"
        raise InputError(f"the two directions have different units: {stated}")
    if unknown := sorted(set(request.select or ()) - {*u.variable.dims, *v.variable.dims}):
        raise InputError(
            f"select names {unknown[0]!r}, but {u.name} runs along {some_of(u.variable.dims)}"
        )
    return u, v


def _most_dimensions(files: list[File], name: Any) -> int:
    return max(int(file.variables[name].ndim) for file in files if name in file.variables)


def read(files: list[File], request: Request) -> Gridded:
    files = list(map(_completed, files))
    u, v = _components(files, request)
    helpers = [file for file in files if file not in u.files and file not in v.files]
    helpers = list({frozenset(file.variables): file for file in helpers[::-1]}.values())[::-1]
    near = list(dict.fromkeys([u.file, v.file, *helpers]))
    files = list(dict.fromkeys([u.file, *files]))
    if mesh := unstructured_of(u, v, near, request):
        if u.name == v.name:
            raise InputError("its unstructured mesh has a sea level but no velocities; add those")
        return _on_cells(mesh, near, files, request)
    is_east = (request.directions or stated_directions(u)) == "east"
    layouts = layouts_of(u, v, helpers, is_east, request)
    layout, along, signs = layouts[0], False, (1, 1)
    if request.in_space and request.depth is None and upright_of(u, layout.u.plane, request):
        named = {n: said for f in files[::-1] for n, said in standard_names_of(f.data).items()}
        if name := upward_name(u.name, named):
            w = Component(name, [f for f in files if name in f.variables and not f.is_grid])
            series, readers, nodes = in_dataset(layout, w, near, request)
            return replace(_gridded(layout, series, readers, "", request)[0], **nodes)
    series = _series(layout, near, request)
    if is_checked := bool(series[1:] and (layouts[1:] or layout.x.ndim > 1)):
        reading = chosen(_samples(layouts, series, files, request), near, request)
        layout, along, signs = reading.sample.layout, reading.along, reading.signs
        series = [one.along(c.plane) for one, c in zip(series, (layout.u, layout.v), strict=True)]
    if layout.x.ndim == 1:
        along, signs = False, (1, 1)

    def reader(one: Series, point: str, sign: int) -> Levels:
        levels = _levels(one, point, layout, files, request)
        return lambda start, stop: (sign * layout.arranged(levels(start, stop)[0], point),)

    readers = list(map(reader, series, "uv", signs))
    on_faces = layout.staggering is not None
    field, order = _gridded(layout, series, readers, "a C grid, " * on_faces, request)
    field = replace(field, x=layout.x, y=layout.y, on_faces=on_faces, along_grid=along)
    field.signs_are_checked = is_checked
    if not ("stagger" in u.variable.attrs or _OF_AIR.search(u.description)):
        field = replace(field, land=land_of(field, near, layout, series[0].layer, request))
    if u.name == v.name:
        return geostrophic(_level_at_sea(field), u.description, request)
    return _held_still(field, layout, series[0], order, request)


def _series(layout: Layout | Unstructured, near: list[File], request: Request) -> list[Series]:
    distinct = [layout.u] if layout.u.name == layout.v.name else [layout.u, layout.v]
    series = [Series(component, layout.places, near, request) for component in distinct]
    if not all(one.count for one in series):
        raise InputError("it has no time levels")
    return series


def _samples(
    layouts: list[Layout], series: list[Series], files: list[File], request: Request
) -> list[Sample]:
    """Not of the first level, since a model may start from rest."""
    orders, _ = _paired(series, request)
    found = list[Array]()
    for one, point, order in zip(series, "uv", orders, strict=True):
        levels = _levels(one, point, layouts[0], files, request)
        picked = dict.fromkeys(order[[int(0.382 * len(order)), -1]].tolist())
        found.append(np.vstack([levels(k, k + 1)[0] for k in picked]))
    found[1] *= -1 if request.flip_v else 1
    return [
        Sample(each, *(c if each.u.plane == layouts[0].u.plane else c.mT for c in found))
        for each in layouts
    ]


def _gridded(
    layout: Layout | Unstructured,
    series: list[Series],
    readers: list[Levels],
    kind: str,
    request: Request,
) -> tuple[Gridded, Array]:
    """And which of u's levels it has."""
    u, v, places = layout.u, layout.v, layout.places
    source = f"the velocity from {u.name!r}, {v.name!r}" if series[1:] else None
    source = source or f"the sea level from {u.name!r}"
    request.note(f"Took {source} on {kind}{places.names[0]!r}, {places.names[1]!r}.")
    note_joining(list(dict.fromkeys(label for one in series for label in one.labels)), request)
    orders, clock = _paired(series, request)
    readers = [reordered(reader, order) for reader, order in zip(readers, orders, strict=True)]

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        return tuple(reader(start, stop)[0] for reader in readers)

    count, units = len(orders[0]), (places.unit, u.unit)
    return Gridded(places.x, places.y, count, levels, clock, *units, places.lonlat), orders[0]


def _on_cells(mesh: Unstructured, near: list[File], files: list[File], request: Request) -> Gridded:
    series = _series(mesh, near, request)
    readers = [_levels(one, "", mesh, files, request) for one in series]
    if not _OF_AIR.search(mesh.u.description):
        readers = with_dry_cells(readers, mesh, series[0], files, request)
    kind = f"the {'faces' if mesh.on_faces else 'nodes'} of an unstructured mesh, "
    field, _ = _gridded(mesh, series, readers, kind, request)
    return replace(field, cells=mesh.cells, on_faces=mesh.on_faces)


def _level_at_sea(field: Gridded) -> Gridded:
    """What stands on land would give a slope at the coast."""

    def levels(start: int, stop: int) -> tuple[Array]:
        return (np.where(field.land, np.nan, field.levels(start, stop)[0]),)  # type: ignore[arg-type]

    return field if field.land is None else replace(field, levels=levels)


def _levels(
    series: Series, point: str, layout: Layout | Unstructured, files: list[File], request: Request
) -> Levels:
    if series.layer.terrain is None:
        return series.levels()
    return at_depth(series, layout, point, files, request)


def _paired(series: list[Series], request: Request) -> tuple[list[Array], Clock | None]:
    """For each component, its levels at the times that both have."""
    u, v = series[0], series[-1]
    if series[2:]:
        of_each = [_paired([u, other], request)[0] for other in series[1:]]
        if any(len(order) != u.count for order, _ in of_each):
            raise InputError("u, v and w must have the same times")
        clock = u.clock and replace(u.clock, values=u.clock.values[of_each[0][0]])
        return [of_each[0][0], *(order for _, order in of_each)], clock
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
