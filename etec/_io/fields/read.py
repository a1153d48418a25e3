"""From what a source's files hold to a field."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, naming
from etec._io.ensemble import labels_of, members, name_of, names_files
from etec._io.fields import arrays, dataset
from etec._io.fields.gridded import Gridded, in_time_order, joined, read_once, without_a_mean
from etec._io.fields.units import Scales, scales_of
from etec._io.formats.netcdf import File
from etec._io.options import FieldArrays, Request
from etec._io.parsing.lengths import multiple_of
from etec._io.recognise import Member, as_members

FORMATS = "NetCDF, Zarr, GRIB, HDF5, .npz, .mat, a table of vectors, or a Dataset"


def _grid_files(request: Request) -> list[File]:
    if request.grid is None or hasattr(request.grid, "data_vars"):
        return [] if request.grid is None else [File(request.grid, is_grid=True)]
    if not names_files(request.grid):
        raise InputError(f"grid must be a file or a Dataset, not {request.grid!r}")
    with naming(name_of(request.grid)):
        found = [file.read(request) for file in as_members(members(request.grid, request))]
        if not all(isinstance(file, File) for file in found):
            raise InputError("a grid's file must be NetCDF or Zarr")
    return [replace(file, is_grid=True) for file in found]


def _gridded(files: list[Member], contents: list[Any], request: Request) -> Gridded:
    labels = labels_of(files) if files else [f"dataset {k}" for k in range(len(contents))]
    for label, found in zip(labels, contents, strict=False):
        if type(found) is not type(contents[0]):
            raise InputError(f"{labels[0]} and {label} are of different formats")
    if contents and isinstance(contents[0], File):
        if contents[1:]:
            contents = [replace(f, label=label) for f, label in zip(contents, labels, strict=True)]
        return dataset.read([*contents, *_grid_files(request)], request)
    for name in ("grid", "select", "directions"):
        if getattr(request, name) is not None:
            raise InputError(f"{name}= is for files with named dimensions, such as NetCDF")
    if (files or len(contents) == 1) and hasattr(contents[0], "columns"):
        from etec._io.fields import vectors

        if not files:
            return vectors.from_table(contents[0], request)
        return vectors.read(contents[0], files, labels, request)
    if not (contents and isinstance(contents[0], FieldArrays)):
        raise InputError(f"it is in no format of velocity fields: {FORMATS}")
    pieces = []
    for file, found in zip(files, contents, strict=True):
        with file.naming():
            pieces.append(arrays.from_arrays(found, request))
    return joined(pieces, labels, request) if pieces[1:] else pieces[0]


def _in_plain_units(field: Gridded, request: Request) -> tuple[Gridded, Scales]:
    """With the number of a unit such as "100 km" taken into the values."""
    asked, factors = request.settled(), []
    for name in ("length_unit", "velocity_unit"):
        factor, unit = multiple_of(getattr(asked, name) or getattr(field, name))
        factors.append(factor)
        if factor != 1:
            field = replace(field, **{name: unit})  # type: ignore[arg-type]
            request.log.stated[name] = getattr(asked, name) and unit
    if factors[0] != 1:
        field = replace(field, x=field.x * factors[0], y=field.y * factors[0])
    scales = scales_of(field, request.settled())
    return field, replace(scales, factor=scales.factor * factors[1])


def _latitudes(field: Gridded, count: int) -> Array:
    """Of the values in a level."""
    if field.cells is None:
        return field.y.reshape(len(field.y), -1)
    if field.on_faces:
        return np.asarray(field.y[field.cells].mean(axis=1, where=field.cells >= 0))
    return np.resize(field.y, count)


def field_in(
    files: list[Member], contents: list[Any], name: str | None, request: Request
) -> tuple[Gridded, Scales]:
    field = _gridded(files, contents, request)
    field = in_time_order(
        without_a_mean(field if files[1:] else read_once(field), request), request
    )
    field, scales = _in_plain_units(field, request)

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        with naming(name):
            u, *others = field.levels(start, stop)
        if scales.in_degrees:
            u = u * np.cos(np.radians(_latitudes(field, u.shape[-1])))
        return u, *others

    return replace(field, levels=levels), scales
