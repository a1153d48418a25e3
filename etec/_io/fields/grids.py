"""Works out what kind of grid two components lie on."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._base.findings import rules
from etec._io.fields.component import Component
from etec._io.fields.geometry import cross, from_space, tangents
from etec._io.fields.gridded import ELSEWHERE, Gridded, same_nodes
from etec._io.fields.places import (
    Places,
    is_projected,
    lines_of,
    meshes_of,
    on_the_globe,
    plane_of,
    point_of,
)
from etec._io.fields.staggering import Staggering, offsets_between, staggering_of
from etec._io.formats.netcdf import File
from etec._io.options import Request

_EAST = re.compile(r"(?<!grid_)(?<!grid )eastward|earth.relative")
_ALONG = re.compile(
    r"(^|[ _-])(x|xi|i)[ _-](vel|wind|curr|dir|comp|axis)|grid.(x|east|rel)|momentum"
)


@dataclass(frozen=True)
class Layout:
    u: Component
    v: Component
    places: Places  # that the grid was taken from
    x: Array
    y: Array
    staggering: Staggering | None = None
    along_grid: bool | None = False  # None if the file does not say


def _follows_the_grid(u: Component) -> bool | None:
    attrs = u.variable.attrs
    if "GRIB_uvRelativeToGrid" in attrs:  # which cfgrib calls eastward either way
        return bool(int(attrs["GRIB_uvRelativeToGrid"]))
    if _EAST.search(u.description):
        return False
    return True if "stagger" in attrs or _ALONG.search(u.description) else None


def _on_lines(u: Component, v: Component, at_u: Places, at_v: Places) -> Layout:
    u, v = replace(u, plane=at_u.dims), replace(v, plane=at_v.dims)
    if same_nodes(at_u.x, at_v.x) and same_nodes(at_u.y, at_v.y):
        return Layout(u, v, at_u, at_u.x, at_u.y)
    staggering = staggering_of(u, v, offsets_between(at_u, at_v))
    x, y = np.meshgrid(at_u.x[staggering.x.kept], at_v.y[staggering.y.kept])
    return Layout(u, v, at_u, x, y, staggering)


def _own_mesh(component: Component, point: str, meshes: list[Places]) -> Places | None:
    """The one that it names; or else by their own names, in its file before any other."""
    variable = component.variable
    named = str({**variable.encoding, **variable.attrs}.get("coordinates", "")).split()

    def rank(mesh: Places) -> tuple[bool, ...]:
        is_own, at = mesh.file is component.file, point_of(mesh.names[0])
        return is_own and mesh.names[0] in named and at != "centre", is_own, at == point, at == "u"

    fitting = [
        mesh
        for mesh in meshes
        if mesh.x.shape == component.shape
        if mesh.dims == component.plane or mesh.file is not component.file
        if point_of(mesh.names[0])
        in (point, "centre", "u" if "ulon" in mesh.names[0].lower() else "")
    ]
    return max(fitting, key=rank, default=None)


def _with_plane(component: Component, meshes: list[Places]) -> Component:
    dims = component.variable.dims
    own = (mesh.dims for mesh in meshes if set(mesh.dims) <= set(dims))
    return replace(component, plane=next(own, ()) or plane_of(dims))


def _on_meshes(u: Component, v: Component, meshes: list[Places]) -> Layout | None:
    u, v = _with_plane(u, meshes), _with_plane(v, meshes)
    centres = [mesh.x.shape for mesh in meshes if point_of(mesh.names[0]) == "centre"]
    if (u.shape[0], v.shape[1]) not in centres and (v.shape[0], u.shape[1]) in centres:
        u, v = (replace(c, plane=c.plane[::-1]) for c in (u, v))
        meshes = [mesh.transposed() for mesh in meshes]
    others = [mesh for mesh in meshes if mesh.file not in (u.file, v.file)]
    at_u, at_v = (
        _own_mesh(c, point, [m for m in meshes if m.file is c.file] + others)
        for c, point in ((u, "u"), (v, "v"))
    )
    offsets = offsets_between(at_u, at_v) if at_u and at_v else None
    if offsets and max(map(abs, offsets)) < 0.25:
        offsets = None
        if at_u and u.plane == v.plane and u.shape == v.shape:
            return Layout(u, v, at_u, at_u.x, at_u.y, None, _follows_the_grid(u))
    elif not offsets and u.plane == v.plane and u.shape == v.shape:
        return None
    staggering = staggering_of(u, v, offsets)
    points = [(mesh, point_of(mesh.names[0])) for mesh in meshes]
    if offsets:  # in NEMO's output, each file has a nav_lon of its own
        points = [(m, "u" if m is at_u else "v" if m is at_v else at) for m, at in points]
    points = [(mesh, at) for mesh, at in points if mesh.x.shape == staggering.shape_at(at)]
    if not points:
        return None
    order = ("corner", "centre", "u", "v")
    best, at = min(points, key=lambda p: (np.isnan(p[0].x).mean(), order.index(p[1])))
    return Layout(u, v, best, *from_space(staggering.corners(best.points, at)), staggering, True)


def layout_of(u: Component, v: Component, helpers: list[File], request: Request) -> Layout:
    """`helpers` are the files that hold neither component."""
    at_u, at_v = (lines_of(c.variable.dims, [c.file, *helpers], request) for c in (u, v))
    lines = _on_lines(u, v, at_u, at_v) if at_u and at_v and not at_u.are_counts else None
    is_east = _follows_the_grid(u) is False
    if lines and (
        lines.staggering or not is_east or (lines.places.lonlat and not _is_turned(lines))
    ):
        return lines
    meshes = meshes_of(list(dict.fromkeys([u.file, v.file, *helpers])), request)
    meshes = [mesh for mesh in meshes if mesh.lonlat == meshes[0].lonlat]
    if lines:
        return _turned(lines, [mesh for mesh in meshes if mesh.lonlat], request)
    if meshes and (layout := _on_meshes(u, v, meshes)):
        return layout
    if at_u and at_v and not meshes and at_u.dims == at_v.dims:
        return _on_lines(u, v, at_u, at_v)
    if u.variable.ndim < 3 and u.variable.dims == v.variable.dims and not meshes:
        hint = f"It may be unstructured, {ELSEWHERE}"
    else:
        hint = f"If the grid has a file of its own, give it with {option('grid', 'FILE')}"
    raise InputError(
        f"no variables give the grid's x and y along {some_of(u.variable.dims)}; name them with "
        f"{option('x')} and {option('y')}. {hint}"
    )


def _is_turned(lines: Layout) -> bool:
    return is_projected(lines.places) or lines.places.names[0] == "rlon"


def _turned(lines: Layout, meshes: list[Places], request: Request) -> Layout:
    """East and north on a grid that is projected or rotated need its place on the globe."""
    places = lines.places
    own = [m if m.dims == places.dims else m.transposed() for m in meshes]
    mesh = next((m for m in own if m.dims == places.dims), None) or on_the_globe(
        places, lines.u.variable
    )
    if mesh and request.lonlat is not False:
        return replace(lines, places=mesh, x=mesh.x, y=mesh.y)
    if _is_turned(lines):
        raise InputError(
            "its velocities point east and north, but its grid is projected or rotated, and no "
            "longitude and latitude, or grid mapping, say how; give a file that has them with "
            f"{option('grid', 'FILE')}, and leave out x=, y= and lonlat="
        )
    return lines


def with_directions(field: Gridded, layout: Layout, request: Request) -> Gridded:
    """Where the file does not say, the wrong reading shows: it turns vorticity into divergence."""
    along = layout.along_grid
    if along is None:
        across, up = tangents(layout.places.points)
        given = np.stack(field.levels(0, 1), axis=-1)[0]
        first = across / np.linalg.norm(across, axis=-1, keepdims=True)
        turned = given[..., :1] * first + given[..., 1:] * (first[..., ::-1] * (-1, 1))
        spreads = []
        for velocity in (turned, given):
            flux = np.gradient(cross(velocity, up), axis=1) + np.gradient(
                cross(across, velocity), axis=0
            )
            spreads.append(np.nanmean(np.abs(flux)) if np.isfinite(flux).any() else 0)
        along = bool(spreads[0] <= spreads[1])
        if np.nanmax(np.abs(np.arctan2(first[..., 1], first[..., 0]))) > 0.02:
            is_close = min(spreads) > rules.directions_guessed.tie * max(spreads)
            request.add(rules.directions_guessed(stands=is_close, along=along))
    elif not along and field.x.ndim > 1 and not field.on_faces:
        request.note("Turned the east and north components onto the grid.")
    return replace(field, along_grid=along)
