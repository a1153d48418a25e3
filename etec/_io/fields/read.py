"""From whatever the caller has to a field."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.ensemble import labels_of, members, naming
from etec._io.fields import arrays, dataset
from etec._io.fields.files import File, dedalus_dataset
from etec._io.fields.gridded import Gridded, in_time_order, joined, without_a_mean
from etec._io.fields.layers import SURFACE
from etec._io.fields.units import Scales, scales_of
from etec._io.formats import hdf5, netcdf, npz
from etec._io.options import Request
from etec._io.read import name_of, names_files
from etec._io.recognise import format_of


def _opened(path: Path, label: str | None, request: Request) -> File | Gridded:
    kind, path = format_of(path), path.resolve()
    if kind == "hdf5" and (kind := hdf5.kind_of_field(path)) == "dedalus":
        return File(dedalus_dataset(path), label=label)
    if kind == "cf":
        return File(*netcdf.open_lazily(path, path.is_dir()), label)
    if kind == "plain":
        return arrays.read(hdf5.arrays_of(path), request, time_first=True)
    if kind == "npz":
        return arrays.read(npz.variables_of(path, request), request, time_first=True)
    if kind == "matlab":
        return arrays.from_matlab(path, request)
    raise InputError(
        "it is in no format of velocity fields: NetCDF, Zarr, HDF5, .npz, .mat or text"
    )


def _all_opened(paths: list[Path], labels: list[str], request: Request) -> list[Any]:
    pieces = []
    for path, label in zip(paths, labels, strict=True):
        with naming(path.name if paths[1:] else None):
            pieces.append(_opened(path, label if paths[1:] else None, request))
    return pieces


def _with_grid(files: list[Any], request: Request) -> Gridded:
    if hasattr(request.grid, "data_vars"):
        files = [*files, File(request.grid, is_grid=True)]
    elif request.grid is not None:
        if not names_files(request.grid):
            raise InputError(f"grid must be a file or a Dataset, not {request.grid!r}")
        with naming(name_of(request.grid)):
            paths = members(request.grid, request)
            if any(format_of(path) not in ("cf", "hdf5") for path in paths):
                raise InputError("a grid's file must be NetCDF or Zarr")
            opened = (netcdf.open_lazily(path.resolve(), path.is_dir()) for path in paths)
            files = [*files, *(File(*pair, is_grid=True) for pair in opened)]
    return dataset.read(files, request)


def _from_files(paths: list[Path], request: Request) -> Gridded:
    labels = labels_of(paths)
    if format_of(paths[0]) == "text":
        from etec._io.fields import vectors

        _refuse_options_of_datasets(request)
        return vectors.read([path.resolve() for path in paths], labels, request)
    pieces = _all_opened(paths, labels, request)
    are_datasets = [isinstance(piece, File) for piece in pieces]
    if all(are_datasets):
        return _with_grid(pieces, request)
    if any(are_datasets):
        odd = labels[are_datasets.index(not are_datasets[0])]
        raise InputError(f"{labels[0]} and {odd} are of different formats")
    _refuse_options_of_datasets(request)
    return joined(pieces, labels, request) if paths[1:] else pieces[0]


def _refuse_options_of_datasets(request: Request) -> None:
    for name in ("grid", "select"):
        if getattr(request, name) is not None:
            raise InputError(f"{name}= is for files with named dimensions, such as NetCDF")


def _check_options(request: Request) -> None:
    if request.depth is not None and str(request.depth).lower() == SURFACE:
        request.depth = SURFACE
    elif request.depth is not None:
        try:
            request.depth = float(request.depth)
        except (TypeError, ValueError):
            raise InputError(
                f"depth must be a number or 'surface', not {request.depth!r}"
            ) from None
    if not isinstance(request.select, Mapping | None):
        raise InputError(f"select must be a dict, such as {{'member': 3}}, not {request.select!r}")


def load_field(source: Any, request: Request) -> tuple[Gridded, Scales]:
    request.as_field = True
    _check_options(request)
    name = name_of(source) if names_files(source) else None
    listed = source if isinstance(source, (list, tuple)) else [source]
    with naming(name):
        if name is not None:
            field = _from_files(members(source, request), request)
        elif listed and all(hasattr(data, "data_vars") for data in listed):
            labels = [f"dataset {k}" if listed[1:] else None for k in range(len(listed))]
            files = [File(data, label=label) for data, label in zip(listed, labels, strict=True)]
            field = _with_grid(files, request)
        elif hasattr(source, "columns"):
            from etec._io.fields.vectors import from_table
            from etec._io.tables.table import from_frame

            field = from_table(from_frame(source, request), request)
        else:
            raise InputError("a field must be a file, a folder, a Dataset or a DataFrame")
        field = in_time_order(without_a_mean(field, request), request)
        scales = scales_of(field, request)

    def levels(start: int, stop: int) -> tuple[Array, Array]:
        with naming(name):
            u, v = field.levels(start, stop)
        if scales.in_degrees:
            u = u * np.cos(np.radians(field.y.reshape(len(field.y), -1)))
        return u, v

    return replace(field, levels=levels), scales
