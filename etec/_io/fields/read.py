"""From whatever the caller has to a field."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.ensemble import labels_of, members, naming
from etec._io.field_signs import stacked
from etec._io.fields import arrays, dataset
from etec._io.fields.gridded import Gridded, in_time_order, joined
from etec._io.fields.units import Scales, scales_of
from etec._io.formats import matlab, netcdf, npz
from etec._io.options import Request
from etec._io.read import name_of, names_files
from etec._io.recognise import format_of


def _from_file(path: Path, kind: str, request: Request) -> Gridded:
    if kind in ("cf", "hdf5"):
        return dataset.read(partial(netcdf.opened, path.resolve(), path.is_dir()), request)
    if kind == "npz":
        return arrays.read(npz.variables_of(path, request), request, time_first=True)
    if kind == "matlab":
        found, lists, _ = matlab.contents_of(path)
        return arrays.read(found | stacked(lists), request, time_first=False)
    raise InputError("it is in no format of velocity fields: NetCDF, Zarr, .npz, .mat or text")


def _from_files(paths: list[Path], request: Request) -> Gridded:
    labels = labels_of(paths)
    if format_of(paths[0]) == "text":
        from etec._io.fields import vectors

        return vectors.read([path.resolve() for path in paths], labels, request)
    pieces = []
    for path in paths:
        with naming(path.name if paths[1:] else None):
            pieces.append(_from_file(path, format_of(path), request))
    return joined(pieces, labels, request) if paths[1:] else pieces[0]


def load_field(source: Any, request: Request) -> tuple[Gridded, Scales]:
    request.as_field = True
    name = name_of(source) if names_files(source) else None
    with naming(name):
        if name is not None:
            field = _from_files(members(source, request), request)
        elif hasattr(source, "data_vars"):
            field = dataset.read(partial(nullcontext, source), request)
        elif hasattr(source, "columns"):
            from etec._io.fields.vectors import from_table
            from etec._io.tables.table import from_frame

            field = from_table(from_frame(source, request), request)
        else:
            raise InputError("a field must be a file, a folder, a Dataset or a DataFrame")
        field = in_time_order(field, request)
        scales = scales_of(field, request)

    def levels(start: int, stop: int) -> tuple[Array, Array]:
        with naming(name):
            return field.levels(start, stop)

    return replace(field, levels=levels), scales
