"""Opens NetCDF and Zarr, and decodes variables as the CF conventions say."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import require
from etec._io.formats.classic_netcdf import require_whole
from etec._io.options import Clock, Request
from etec._io.spelling.names import meaning
from etec._io.spelling.units import stated_unit

# The netCDF library's values for unwritten integers; cleaning catches the one for floats.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
LENGTHS = ("m", "km", "meter", "meters", "metre", "metres", "kilometer", "kilometers")

LIBRARY = threading.RLock()  # HDF5 is not safe across threads


@contextmanager
def opened(path: Path, zarr: bool) -> Iterator[Any]:
    """The dataset undecoded, since padding that no attribute declares would stop xarray."""
    extra, engine, label = ("zarr", "zarr", "Zarr") if zarr else ("netcdf", "netCDF4", "NetCDF")
    xarray = require("xarray", extra, f"Reading {label}")
    require(engine, extra, f"Reading {label}")
    if not zarr:
        require_whole(path)
    options = {"consolidated": False} if zarr else {}
    with (
        LIBRARY,
        xarray.open_dataset(path, engine=engine.lower(), decode_cf=False, **options) as data,
    ):
        yield data


def _as_stored(value: Any, dtype: Any, attrs: dict[str, Any]) -> Any:
    """A signed number that stands for an unsigned one."""
    if str(attrs.get("_Unsigned")).lower() == "true" and dtype.kind == "i":
        return np.asarray(value).astype(dtype).view(dtype.str.replace("i", "u"))
    return value


def _out_of_range(raw: Array, attrs: dict[str, Any], encoding: dict[str, Any]) -> Array:
    """The bounds are in the stored units, so values that xarray has unpacked are packed again."""
    stored = np.dtype(encoding.get("dtype", raw.dtype))
    missing, marks = np.zeros(raw.shape, bool), {**encoding, **attrs}
    if {"scale_factor", "add_offset"} & encoding.keys():
        raw = (raw - encoding.get("add_offset", 0)) / encoding.get("scale_factor", 1)
        raw = np.rint(raw) if stored.kind in "iu" else raw
    elif raw.dtype.kind == "i":
        raw, stored = _as_stored(raw, raw.dtype, marks), raw.dtype
    bounds = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for bound, beyond in zip(
        np.ravel(np.array(bounds, object)), (np.less, np.greater), strict=False
    ):
        if isinstance(bound, (int, float, np.number)):
            is_packed = isinstance(bound, (int, np.integer))
            missing |= beyond(raw, _as_stored(bound, stored, marks) if is_packed else bound)
    kind = stored.str[1:]
    if kind in DEFAULT_FILLS and "_FillValue" not in marks and "_Unsigned" not in marks:
        missing |= raw == DEFAULT_FILLS[kind]
        missing |= (raw == np.iinfo(stored).min) & (stored.kind == "i")
    return missing


def values_of(variable: Any) -> Array:
    """Unpacked, with NaN wherever sections 2.5.1 and 8.1 of the conventions say missing."""
    import xarray

    raw, attrs = np.asarray(variable.values), dict(variable.attrs)
    if raw.dtype.kind not in "fiu":
        return raw
    packing = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
    packed = xarray.Dataset(
        {"v": (variable.dims, raw, {k: attrs[k] for k in packing if k in attrs})}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)  # of several fill values
        values: Array = xarray.decode_cf(packed)["v"].values.astype(np.float64)
    values[_out_of_range(raw, attrs, variable.encoding)] = np.nan
    return values


def units_of(variable: Any) -> str:
    return str(variable.attrs.get("units", "")).strip().lower()


def is_longitude(name: str, variable: Any) -> bool:
    units = units_of(variable)
    is_named = variable.attrs.get("standard_name") == "longitude" or meaning(name).role == "lon"
    return "deg" in units or (is_named and units not in LENGTHS)


def coordinates_of(variable: Any, lonlat: bool) -> Array:
    values = values_of(variable)
    return np.degrees(values) if lonlat and units_of(variable).startswith("rad") else values


def clock_of(variable: Any, request: Request) -> Clock:
    values = values_of(variable)
    if values.dtype.kind not in "f":
        from etec._io.spelling.dates import clock_of_values

        if values.dtype == "S1" and values.ndim > 1:
            values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        return clock_of_values(values, "time", request)
    # A count of seconds or days since a date is elapsed time in every calendar.
    unit = stated_unit(variable.attrs.get("units"), variable.attrs.get("calendar"))
    return Clock(values * unit.factor, unit.name, unit.since is not None, since=unit.since)
