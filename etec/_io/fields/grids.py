"""Where two components lie on a structured grid: by the metadata, and failing that by shapes and
names. What those leave open gives several layouts, among which `directions` chooses."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._base.findings import rules
from etec._io.fields.component import Component
from etec._io.fields.geometry import from_space
from etec._io.fields.gridded import same_nodes
from etec._io.fields.places import (
    UNJOINED,
    Places,
    is_named_time,
    is_projected,
    is_rotated,
    lines_of,
    meshes_of,
    named_plane,
    on_the_globe,
    plane_of,
    point_of,
)
from etec._io.fields.staggering import Staggering, Stated, offset, shapes_of, staggerings_of
from etec._io.formats.netcdf import File
from etec._io.options import Request


@dataclass(frozen=True)
class Layout:
    u: Component
    v: Component
    places: Places  # that the grid was taken from
    x: Array  # of the nodes, or of a C grid's corners
    y: Array
    staggering: Staggering | None = None
    is_straight: bool = False  # its lines are those of x and y, so u and v point along them
    falls: tuple[bool, ...] | None = None  # whether y and x do, if it came from lines of those
    is_oriented: bool = True  # the file shows which of the dimensions is u's
    is_usual: bool = True  # the faces lie where the file's conventions have them

    def plane_of(self, dims: Any) -> tuple[Any, ...]:
        """Of another variable: its dimensions along this layout's y and x."""
        return _aligned(dims, self.u, self.v)

    def arranged(self, values: Array, point: str) -> Array:
        return self.staggering.by_corner(values, point) if self.staggering else values

    def from_centres(self, values: Array, dims: Any, point: str) -> Array:
        """Values on the last two axes, which are `dims`, at the points of u or of v."""
        if self.staggering is None:
            return values
        found = self.staggering.from_centres(np.moveaxis(values, (-2, -1), (0, 1)), point)
        return np.moveaxis(found, (0, 1), (-2, -1))


def _aligned(dims: Any, u: Component, v: Component) -> tuple[Any, ...]:
    own = [[dim for dim in dims if dim in pair] for pair in zip(u.plane, v.plane, strict=True)]
    if all(own):
        return own[0][0], own[1][0]
    plane = plane_of(dims)
    if any(own):
        return plane[:: 1 if plane[0] in own[0] or plane[1] in own[1] else -1]
    return plane[:: 1 if plane_of([d for d in u.variable.dims if d in u.plane]) == u.plane else -1]


def _on_lines(u: Component, v: Component, at_u: Places, at_v: Places) -> Layout:
    u, v = replace(u, plane=at_u.dims), replace(v, plane=at_v.dims)
    steps = (np.diff(line[:2])[0] if line[1:].size else 1 for line in (at_u.y, at_u.x))
    falls = tuple(bool((step + 180) % 360 < 180 if at_u.lonlat else step < 0) for step in steps)
    if same_nodes(at_u.x, at_v.x) and same_nodes(at_u.y, at_v.y):
        return Layout(u, v, at_u, at_u.x, at_u.y, None, True, falls)
    (staggering,) = staggerings_of(u, v, {"u": at_u, "v": at_v})
    x, y = np.meshgrid(at_u.x[staggering.x.kept], at_v.y[staggering.y.kept])
    return Layout(u, v, at_u, x, y, staggering, True, falls)


def _own_mesh(
    component: Component, point: str, meshes: list[Places], stated: Stated | None
) -> Places | None:
    """The one that it names; or else by their own names, in its file before any other."""
    location = {"face": "centre", "node": "corner"}.get(component.variable.attrs.get("location"))
    named = [n for n, at in stated.points.items() if at == (location or point)] if stated else []
    named += component.coordinates

    def rank(mesh: Places) -> tuple[bool, ...]:
        is_own, at = mesh.file is component.file, point_of(mesh.names[0])
        is_named = mesh.names[0] in named
        return is_own and is_named and at is not None, is_own, at == point, is_named, at == "u"

    fitting = [
        mesh
        for mesh in meshes
        if mesh.x.shape == component.shape
        if mesh.dims == component.plane or mesh.file is not component.file
        if mesh.names[0] in named
        or mesh.dims == component.plane != ("y", "x")
        or point_of(mesh.names[0]) in (point, "centre", None)
        or "ulon" in mesh.names[0].lower()
    ]
    return max(fitting, key=rank, default=None)


def _point_of(mesh: Places, u: Component, v: Component, stated: Stated | None) -> str | None:
    """Which point of a C grid's cells it gives; None if it fits none."""
    shapes, name = shapes_of(u, v), mesh.names[0]
    fitting = [point for point, shape in shapes.items() if shape == mesh.x.shape]
    planes = {"corner": (v.plane[0], u.plane[1]), "centre": (u.plane[0], v.plane[1])}
    by_dims = [p for p, d in (planes | {"u": u.plane, "v": v.plane}).items() if d == mesh.dims]
    point = stated and stated.points.get(name)
    point = point or next((each[0] for each in (by_dims, fitting) if len(each) == 1), None)
    point = point or point_of(name) or "centre"
    return point if point in fitting else None


def _oriented(
    u: Component, v: Component, meshes: list[Places], stated: Stated | None
) -> list[Layout]:
    """With the dimensions along y and x as the components have them."""
    meshes = [m if m.dims == _aligned(m.dims, u, v) else m.transposed() for m in meshes]
    others = [mesh for mesh in meshes if mesh.file not in (u.file, v.file)]
    at_u, at_v = (
        _own_mesh(c, point, [m for m in meshes if m.file is c.file] + others, stated)
        for c, point in ((u, "u"), (v, "v"))
    )
    is_apart = at_u and at_v and max(abs(offset(at_u, at_v, k)) for k in (0, 1)) >= 0.25
    is_on_edges = str(u.variable.attrs.get("location")).startswith("edge") and stated
    if u.plane == v.plane and u.shape == v.shape and not (is_apart or is_on_edges):
        return [Layout(u, v, at_u, at_u.x, at_u.y)] if at_u else []
    known = {}
    for mesh in sorted(meshes, key=lambda mesh: -np.isnan(mesh.x).mean()):
        # In NEMO's output, each file has a nav_lon of its own.
        if not (is_apart and mesh.names in (at_u and at_u.names, at_v and at_v.names)):
            known[_point_of(mesh, u, v, stated)] = mesh
    known |= {"u": at_u, "v": at_v} if is_apart and at_u and at_v else {}
    if not (points := {point: known[point] for point in shapes_of(u, v) if point in known}):
        return []
    at, best = min(points.items(), key=lambda each: np.isnan(each[1].x).mean())
    return [
        Layout(u, v, best, *from_space(each.corners(best.points, at)), each, is_usual=not k)
        for k, each in enumerate(staggerings_of(u, v, points, stated))
    ]


def _with_plane(c: Component, meshes: list[Places], stated: Stated | None) -> Component:
    if c.plane or (stated and len(stated.plane_of(c.variable.dims)) == 2):
        return replace(c, plane=stated.plane_of(c.variable.dims)) if stated else c
    dims = c.variable.dims
    own = (mesh.dims for mesh in meshes if set(mesh.dims) <= set(dims))
    spanned = next(own, dims)
    return replace(c, plane=plane_of([dim for dim in dims if dim in spanned]))


def _on_meshes(u: Component, v: Component, meshes: list[Places], files: list[File]) -> list[Layout]:
    """Those with the likelier orientation, and then those with the other."""
    if not meshes or min(u.variable.ndim, v.variable.ndim) < 2:
        return []
    stated = Stated.of(u, files)
    is_oriented = bool(stated or u.plane)
    u, v = _with_plane(u, meshes, stated), _with_plane(v, meshes, stated)
    is_oriented = is_oriented or named_plane(u.plane) is not None
    ways = [(u, v), (replace(u, plane=u.plane[::-1]), replace(v, plane=v.plane[::-1]))]
    if not stated and u.shape != v.shape:  # one way's centres have the shape of the other's corners
        named = [(m, at) for m in meshes if (at := point_of(m.names[0])) in ("centre", "corner")]
        shapes = [
            (m.x.shape[:: 1 if m.dims == _aligned(m.dims, u, v) else -1], at) for m, at in named
        ]
        fits = [at == "centre" for shape, at in shapes if shape == shapes_of(u, v)["centre"]]
        fits += [at == "corner" for shape, at in shapes if shape == shapes_of(u, v)["corner"]]
        is_oriented = is_oriented or len(set(fits)) == 1
        ways = ways[::-1] if fits and not any(fits) else ways
    found = _oriented(*ways[0], meshes, stated)
    with suppress(InputError):
        found += _oriented(*ways[1], meshes, None) if found else []
    return [replace(layout, is_oriented=is_oriented) for layout in found]


def _departs(lines: Layout, mesh: Layout) -> bool:
    """Whether the lines are only nominal."""
    every = np.s_[:: 1 + len(mesh.x) // 100, :: 1 + mesh.x.shape[1] // 100]
    x, y = np.meshgrid(lines.x, lines.y, copy=False) if lines.x.ndim == 1 else (lines.x, lines.y)
    if x.shape != mesh.x.shape:
        return True
    lonlat = lines.places.lonlat
    apart = np.dstack([mesh.x[every] - x[every], mesh.y[every] - y[every]])
    steps = [np.diff(x[0]), np.diff(y[:, 0])]
    apart, *steps = ((each + 180) % 360 - 180 if lonlat else each for each in (apart, *steps))
    cells = apart / [np.abs(step).mean() for step in steps]
    shift = np.nanmean(cells, axis=(0, 1))
    return bool(np.nanmax(np.abs(cells - shift)) > 0.1 or np.abs(shift).max() > 0.75)


def _mapped(lines: Layout) -> list[Layout]:
    """On the globe, by the grid mapping."""
    x, y = np.meshgrid(lines.x, lines.y) if lines.x.ndim == 1 else (lines.x, lines.y)
    found = on_the_globe(replace(lines.places, x=x, y=y), lines.u.variable)
    return [replace(lines, places=found, x=found.x, y=found.y, is_straight=False)] if found else []


def _beside_lines(
    lines: Layout, meshes: list[Places], files: list[File], is_east: bool, request: Request
) -> list[Layout]:
    """A mesh takes the place of lines that are nominal, or about a rotated pole. Beside lines that
    are projected, it shows where east is."""

    def on(lonlat: bool) -> list[Layout]:
        with suppress(InputError):
            found = _on_meshes(lines.u, lines.v, [m for m in meshes if m.lonlat == lonlat], files)
            return found if found and bool(found[0].staggering) == bool(lines.staggering) else []
        return []

    places = lines.places
    is_given = places.file.variables[places.names[0]].ndim == 1
    # A straight mesh may be one that is turned by just a quarter.
    turned = [] if is_given else [m for m in on(places.lonlat) if m.u.plane != lines.u.plane]
    lines = replace(lines, is_oriented=is_given or named_plane(lines.u.plane) == lines.u.plane)
    if not (is_rotated(places) or (is_given and is_projected(places))):
        if is_given and (true := on(places.lonlat)) and _departs(lines, true[0]):
            return true
        if places.lonlat:
            if is_given and not meshes and _are_nominal(lines):
                request.add(rules.nominal_axes(names=list(map(str, places.names))))
            return [lines, *turned]
    may_turn = request.lonlat is not False and (is_east or request.x is None)
    globe = [replace(each, falls=lines.falls) for each in on(True)[:1]] if may_turn else []
    if may_turn and not globe and (is_east or is_rotated(places)):
        globe = _mapped(lines)
    if is_east and not globe and (is_projected(places) or is_rotated(places)):
        raise InputError(
            "its velocities point east and north, but its grid is projected or rotated, and no "
            "longitude and latitude, or grid mapping, say how; give a file that has them with "
            f"{option('grid', 'FILE')}, and leave out x=, y= and lonlat=. If they follow the grid, "
            "say so with directions='grid' (--directions grid)"
        )
    return globe if globe and is_rotated(places) else [lines, *globe, *turned]


def _are_nominal(lines: Layout) -> bool:
    """MOM6 says so, and MOM5 names the true places, which may be in another file."""
    said = str(lines.places.file.variables[lines.places.names[0]].attrs.get("long_name"))
    return "nominal" in said or any(re.match("geolon", name) for name in lines.u.coordinates)


def layouts_of(
    u: Component, v: Component, helpers: list[File], is_east: bool, request: Request
) -> list[Layout]:
    """`helpers` are the files that hold neither component."""
    files = list(dict.fromkeys([u.file, v.file, *helpers]))
    at_u, at_v = (lines_of(c.variable.dims, [c.file, *helpers], request) for c in (u, v))
    meshes = meshes_of(files, request)
    if at_u and at_v and not at_u.are_counts(request):
        return _beside_lines(_on_lines(u, v, at_u, at_v), meshes, files, is_east, request)
    if at_u and at_v:
        u, v = replace(u, plane=at_u.dims), replace(v, plane=at_v.dims)
    if found := _on_meshes(u, v, [m for m in meshes if m.lonlat == meshes[0].lonlat], files):
        return found
    if at_u and at_v and not meshes and at_u.dims == at_v.dims:
        return [_on_lines(u, v, at_u, at_v)]
    if sum(not is_named_time(dim) for dim in u.variable.dims) < 2:
        raise InputError(UNJOINED)
    raise InputError(
        f"no variables give the grid's x and y along {some_of(u.variable.dims)}; name them with "
        f"{option('x')} and {option('y')}. If the grid has a file of its own, give it with "
        f"{option('grid', 'FILE')}"
    )
