"""HDF5 files: tells whose they are, and reads plain arrays, idtracker.ai's among them."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, require
from etec._io.field_signs import arrays_are_field
from etec._io.formats import cf, netcdf, pandas_store
from etec._io.formats.netcdf import library
from etec._io.formats.simulators.dedalus import dedalus_dataset
from etec._io.formats.trackers import sleap
from etec._io.formats.unread import MOHID
from etec._io.formats.variables import from_variables
from etec._io.framing.axes import AXES
from etec._io.options import Clock, FieldArrays, Grid, Request
from etec._io.parsing.cells import to_ids
from etec._io.streams import require_modest

NETCDF = {"_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates", "DIMENSION_LIST"}
CONVENTIONS = {
    "units",
    "standard_name",
    "axis",
    "cf_role",
    "_FillValue",
    "missing_value",
    "scale_factor",
    "valid_range",
}
FRAME_RATES = ("frames_per_second", "fps", "frame_rate")


def as_text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read(path: Path, request: Request) -> Any:
    if not find_spec("h5py") and path.suffix.lower() not in (".h5", ".hdf5", ".hdf", ".slp"):
        return netcdf.read(path)
    if not find_spec("h5py") and find_spec("netCDF4"):
        with suppress(InputError, OSError):
            dataset = netcdf.read(path)
            return dataset if dataset.is_field else cf.from_file(dataset, request)
    h5py, is_field = require("h5py", "hdf5", "Reading HDF5"), False
    with library(), h5py.File(path, "r") as file:
        nodes, arrays = ({}, {}) if "_NCProperties" in file.attrs else _contents(file, path)
        if {"Grid", "Time", "Results"} <= nodes.keys() - arrays.keys():
            raise InputError(MOHID)
        if _is_dedalus(arrays):
            return netcdf.File(dedalus_dataset(path.resolve()), is_known_field=True)
        has_conventions = CONVENTIONS & _stated(arrays)
        if not ((has_conventions and _fits_conventions(arrays)) or _is_netcdf(file, arrays)):
            try:
                found = None if request.as_field else _tracks(file, nodes, arrays, request)
                if not (is_field := found is None):
                    return found
                if not has_conventions:
                    kept = {n: a for n, a in arrays.items() if a.shape and a.dtype.kind in "fiu"}
                    return FieldArrays({name.replace("/", "."): a[()] for name, a in kept.items()})
            except OSError:
                _refuse_compression(arrays, h5py)
                raise
    return replace(netcdf.read(path), is_known_field=is_field)


def _contents(file: Any, path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every node, and those that are arrays."""
    nodes: dict[str, Any] = {}
    file.visititems(nodes.__setitem__)  # which follows no link to another file
    arrays = {name: node for name, node in nodes.items() if hasattr(node, "dims")}
    if not (_is_netcdf(file, arrays) or _is_dedalus(arrays)):
        if any(array.external or array.is_virtual for array in arrays.values()):
            raise InputError("its arrays are kept in other files; copy them into one")
        require_modest(sum(array.nbytes for array in arrays.values()), path)
    return nodes, arrays


def _refuse_compression(arrays: dict[str, Any], h5py: Any) -> None:
    for settings in (array.id.get_create_plist() for array in arrays.values()):
        for code, *_, name in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"it is compressed with {as_text(name) or code}, which h5py cannot read; save "
                    'it again with gzip, as by complib="zlib", or as Parquet'
                ) from None


def _stated(arrays: dict[str, Any]) -> set[str]:
    return {key for name in arrays if "/" not in name for key in arrays[name].attrs}


def _is_netcdf(file: Any, arrays: dict[str, Any]) -> bool:
    return bool(NETCDF & {*file.attrs, *_stated(arrays)})


def _is_dedalus(arrays: dict[str, Any]) -> bool:
    return "scales/sim_time" in arrays and any(name.startswith("tasks/") for name in arrays)


def _fits_conventions(arrays: dict[str, Any]) -> bool:
    """Whether x, y and a time lie side by side, with no axis for the coordinate."""
    flat = [array for name, array in arrays.items() if "/" not in name and array.ndim in (1, 2)]
    is_plain = all(array.ndim < 3 and not array.dtype.names for array in arrays.values())
    return len(flat) >= 3 and is_plain and find_spec("netCDF4") is not None


def _tracks(file: Any, nodes: dict[str, Any], arrays: dict[str, Any], request: Request) -> Any:
    """None if the arrays are a field."""
    stores = {name: node for name, node in nodes.items() if "pandas_type" in node.attrs}
    if stores:
        return pandas_store.from_groups(stores, request)
    if "tracks" in arrays and "node_names" in arrays:
        return sleap.from_analysis(file, request)
    if any(re.fullmatch(r"objects/obj_type_\d+/coords", name) for name in arrays):
        from etec._io.formats.trackers import btrack

        return btrack.from_file(file, request)
    if "videos_json" in arrays:
        raise InputError("it is a SLEAP project; in SLEAP, choose File > Export Analysis HDF5")
    variables = {name.replace("/", "."): a for name, a in arrays.items() if a.shape is not None}
    if arrays_are_field(variables):
        return None
    units = {
        name: as_text(a.attrs.get("units", a.attrs.get("unit", "")))
        for name, a in variables.items()
    }
    found = from_variables(variables, request, AXES, units)
    if isinstance(found, Grid) and found.clock is None:
        rates = [np.ravel(file.attrs[key])[0] for key in FRAME_RATES if key in file.attrs]
        fps = float(rates[0]) if rates and float(rates[0]) > 0 else None
        found.clock = Clock(np.arange(found.positions.shape[0], dtype=float), "frame", fps=fps)
    labels = file.attrs.get("identities_labels", file.get("identities_labels"))
    if isinstance(found, Grid) and labels is not None:
        ids, order = to_ids(np.array(labels, object))
        found.ids = ids[order] if len(ids) == len(order) == found.positions.shape[1] else None
    return found
