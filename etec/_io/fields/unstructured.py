"""Unstructured meshes, as UGRID or the bounds of CF's cells describe them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.fields.component import Component
from etec._io.fields.places import Places, could_be, placed
from etec._io.formats.netcdf import File, coordinates_of, is_longitude, values_of
from etec._io.models import MESH, topologies
from etec._io.options import Request


@dataclass(frozen=True)
class Unstructured:
    u: Component
    v: Component
    places: Places  # of the nodes
    cells: Array  # the nodes round each, and then -1
    dims: tuple[Any, Any]  # of the nodes, and of the cells

    @property
    def on_faces(self) -> bool:
        return self.u.plane == self.dims[1:]

    def plane_of(self, dims: Any) -> tuple[Any, ...]:
        return tuple(dim for dim in dims if dim in self.dims)

    def from_centres(self, values: Array, dims: Any, point: str) -> Array:
        """Values on the last axis, which is `dims`, at the points of the velocity."""
        if dims == self.u.plane:
            return values
        is_real = self.cells >= 0
        if self.on_faces:
            return np.asarray(values[..., self.cells].mean(axis=-1, where=is_real))
        one_cell = np.zeros(len(self.places.x), int)
        one_cell[self.cells[is_real]] = np.nonzero(is_real)[0]
        return values[..., one_cell]


def _nodes(file: File, names: list[Any], request: Request) -> Places:
    """x comes first, in whichever order they are named."""
    names = [given or name for given, name in zip((request.x, request.y), names, strict=False)]
    if absent := [name for name in names if name not in file.variables]:
        raise InputError(f"the mesh's nodes are in {absent[0]!r}, which it does not have")
    if request.x is None and could_be(names[0], file.variables[names[0]], "y", request):
        names = names[::-1]
    lonlat = is_longitude(names[0], file.variables[names[0]])
    x, y = (coordinates_of(file.variables[name], lonlat, is_axis=True) for name in names)
    return placed(file, names, file.variables[names[0]].dims, x, y, request)


def _by_ugrid(file: File, attrs: dict[str, Any], request: Request) -> tuple[Places, Array, Any]:
    places = _nodes(file, str(attrs["node_coordinates"]).split()[:2], request)
    table = file.variables[name := attrs["face_node_connectivity"]]
    dim = attrs.get("face_dimension")
    dim = dim if dim in table.dims else max(table.dims, key=lambda d: table.sizes[d] > 8)
    numbers = values_of(table.transpose(dim, ...), is_axis=True)
    count, start = len(places.x), table.attrs.get("start_index", table.encoding.get("start_index"))
    if start is None:  # the convention says 0, but many files count from 1 without a word
        start = np.nanmax(numbers) == count
    cells = np.nan_to_num(numbers - int(np.ravel(start)[0]), nan=-1).clip(-1)
    if (cells >= count).any():
        raise InputError(
            f"{name!r} names node {np.nanmax(numbers):.0f}, but the mesh has only {count}; check "
            "its start_index and its _FillValue"
        )
    return places, cells.astype(np.intp), dim


def _by_bounds(file: File, dims: Any, request: Request) -> tuple[Places, Array, Any] | None:
    """Each cell lists the places of its own corners, which are one node where they are equal."""
    bounded = {
        name: variable
        for name, variable in file.variables.items()
        if variable.ndim == 1 and variable.dims[0] in dims
        if variable.attrs.get("bounds", variable.encoding.get("bounds")) in file.variables
    }
    fitting = ((n for n, v in bounded.items() if could_be(n, v, axis, request)) for axis in "xy")
    names = [next(each, None) for each in fitting]
    if None in names or bounded[names[0]].dims != bounded[names[1]].dims:
        return None
    (dim,), corners = bounded[names[0]].dims, []
    for centres in map(bounded.__getitem__, names):
        bounds = file.variables[{**centres.encoding, **centres.attrs}["bounds"]].transpose(dim, ...)
        values = values_of(bounds, is_axis=True)
        is_in_radians = str(centres.attrs.get("units")).startswith("rad")
        corners.append(np.degrees(values) if is_in_radians else values)
    places = _nodes(file, names, request)
    points = (corners[0] % 360 if places.lonlat else corners[0]) + 1j * corners[1]
    nodes, numbers = np.unique(points[is_real := np.isfinite(points)], return_inverse=True)
    cells = np.full(points.shape, -1)
    cells[is_real] = numbers
    return replace(places, x=nodes.real, y=nodes.imag, dims=(None,)), cells, dim


def _meshes(file: File, dims: Any, request: Request) -> list[tuple[Places, Array, Any]]:
    described = [
        attrs
        for attrs in topologies(file.data, MESH)
        if attrs.get("face_node_connectivity") in file.variables and "node_coordinates" in attrs
    ]
    with file.reading():
        found = [_by_ugrid(file, attrs, request) for attrs in described]
        return found or [mesh for mesh in [_by_bounds(file, dims, request)] if mesh]


def _tidy(cells: Array) -> Array:
    """Without the repeats by which some files pad a cell that has fewer corners."""
    is_new = (cells >= 0) & (cells != np.roll(cells, 1, axis=1))
    is_new[:, 0], is_new[:, 1:] = cells[:, 0] >= 0, is_new[:, 1:] & (cells[:, 1:] != cells[:, :1])
    order = np.argsort(~is_new, axis=1, kind="stable")
    return np.take_along_axis(np.where(is_new, cells, -1), order, axis=1)


def unstructured_of(
    u: Component, v: Component, files: list[File], request: Request
) -> Unstructured | None:
    dims, meshes = u.variable.dims, []
    for file in files:
        meshes += (found := _meshes(file, dims, request))
        for places, cells, cell_dim in found:
            own = (places.dims[0], cell_dim)
            for dim, count in zip(own, (len(places.x), len(cells)), strict=True):
                if dim in dims and dim in v.variable.dims:
                    if u.variable.sizes[dim] != count:
                        raise InputError(
                            f"{u.name} has {u.variable.sizes[dim]} values along {dim!r}, but the "
                            f"mesh has {count}"
                        )
                    u, v = (replace(c, plane=(dim,)) for c in (u, v))
                    return Unstructured(u, v, places, _tidy(cells), own)
    if meshes and (u.variable.ndim < 3 or "location" in u.variable.attrs):
        raise InputError(
            f"{u.name} lies neither on the nodes nor on the faces of the unstructured mesh; name "
            f"components that do with {option('u')} and {option('v')}, or have the model write them"
        )
    return None
