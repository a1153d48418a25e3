"""Opens NetCDF and Zarr, and decodes variables as the CF conventions say."""

from __future__ import annotations

import mmap
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, naming, require
from etec._io.field_signs import dataset_is_field
from etec._io.formats.classic_netcdf import require_whole
from etec._io.options import Clock, Request
from etec._io.parsing.lengths import is_a_unit
from etec._io.parsing.names import meaning
from etec._io.parsing.units import stated_unit

# The netCDF library's values for unwritten integers; cleaning catches the one for floats.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
FEWEST_VALUES = 100
SMALL = 2**24  # bytes
LENGTHS = ("m", "km", "meter", "meters", "metre", "metres", "kilometer", "kilometers")

_LIBRARY = threading.RLock()  # HDF5 is not safe across threads


@contextmanager
def library() -> Iterator[None]:
    """Round each use of a file's library. netCDF4 may swallow a KeyboardInterrupt, so Ctrl-C waits
    for the end; a second one does not."""
    usual, waiting = signal.getsignal(signal.SIGINT), list[Any]()
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        with _LIBRARY:
            yield
        return

    def hold(*arguments: Any) -> None:
        waiting.append(arguments)
        if waiting[1:]:
            usual(*arguments)

    signal.signal(signal.SIGINT, hold)
    try:
        with _LIBRARY:
            yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if waiting:
            usual(*waiting[0])


@dataclass(frozen=True, eq=False)
class File:
    """A dataset, and what closes its file. A read opens that again."""

    data: Any
    close: Callable[[], None] = lambda: None
    path: Path | None = None
    label: str | None = None  # if it is one of several
    is_grid: bool = False  # any velocities in it are not the field's
    is_known_field: bool = False

    @property
    def variables(self) -> Any:
        return self.data.variables

    @property
    def is_field(self) -> bool:
        return self.is_known_field or dataset_is_field(self.data)

    @contextmanager
    def reading(self) -> Iterator[Any]:
        with naming(self.label), library():
            try:
                yield self.data
            finally:
                self.close()


def is_unspellable(path: Any) -> bool:
    """On Windows, netCDF4 cannot pass on a name with a letter outside ASCII."""
    return sys.platform == "win32" and not os.path.abspath(path).isascii()


def write(data: Any, path: Path) -> None:
    """A Dataset."""
    if not is_unspellable(path):
        data.to_netcdf(path)
        return
    import netCDF4

    store = require("xarray.backends", "netcdf", "Writing NetCDF").NetCDF4DataStore
    image = netCDF4.Dataset("made", "w", memory=data.nbytes + 1)
    data.dump_to_store(store(image))
    path.write_bytes(image.close())


def _opened(path: str, mode: str = "r") -> Any:
    """HDF5 shares its state among all who open one path, and closing one of them can leave the
    others' text variables pointing at freed memory. A file mapped into memory shares nothing."""
    import netCDF4

    with open(path, "rb") as file, suppress(OSError, ValueError):  # not every disk can be mapped
        is_classic = file.read(3) == b"CDF"
        if is_classic and is_unspellable(path) and os.path.getsize(path) < SMALL:
            padded = Path(path).read_bytes() + bytes(2**16)  # the library reads past a header
            return netCDF4.Dataset("copied", memory=padded)
        if not is_classic or is_unspellable(path):
            image: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return netCDF4.Dataset("mapped", memory=image)
    return netCDF4.Dataset(path)


def read(path: Path, request: Request | None = None) -> File:
    """Undecoded, since padding that no attribute declares would stop xarray."""
    path, zarr = path.resolve(), path.is_dir()
    extra, engine, label = ("zarr", "zarr", "Zarr") if zarr else ("netcdf", "netCDF4", "NetCDF")
    xarray = require("xarray", extra, f"Reading {label}")
    require(engine, extra, f"Reading {label}")
    if zarr:
        data = xarray.open_dataset(path, engine="zarr", decode_cf=False, consolidated=False)
        return File(data, data.close, path)
    require_whole(path)
    opener = xarray.backends.CachingFileManager(_opened, str(path), mode="r")
    with library(), closing(xarray.backends.NetCDF4DataStore(opener, mode="r")) as store:
        return File(xarray.open_dataset(store, decode_cf=False), store.close, path)


def _as_stored(value: Any, dtype: Any, attrs: dict[str, Any]) -> Any:
    """A signed number that stands for an unsigned one."""
    if str(attrs.get("_Unsigned")).lower() == "true" and dtype.kind == "i":
        return np.asarray(value).astype(dtype).view(dtype.str.replace("i", "u"))
    return value


def _number(value: Any) -> Any:
    """Attributes that should be numbers are sometimes text, or arrays of one."""
    try:
        return float(value) if isinstance(value, (str, bytes)) else np.ravel(value)[0]
    except (ValueError, IndexError):
        return None


def _bounds(marks: dict[str, Any], stored: Any) -> list[Any]:
    """The valid range in stored units, where CF has it. Many files give it unpacked instead, which
    shows in its type, or in leaving a packed type next to no values."""
    given = marks.get("valid_range", (marks.get("valid_min"), marks.get("valid_max")))
    bounds: list[Any] = [*np.ravel(np.array(given, object))[:2], None, None][:2]
    bounds = [b if isinstance(b, (int, float, np.number)) else None for b in bounds]
    whole = [isinstance(b, (int, np.integer)) for b in bounds]
    bounds = [_as_stored(b, stored, marks) if w else b for b, w in zip(bounds, whole, strict=True)]
    scale, offset = marks.get("scale_factor", 1), marks.get("add_offset", 0)
    is_narrow = all(whole) and abs(int(bounds[1]) - int(bounds[0])) < FEWEST_VALUES
    if stored.kind in "iu" and scale and (scale, offset) != (1, 0):
        if not any(whole) or (is_narrow and stored.itemsize > 1 and abs(scale) < 1):
            bounds = [b if b is None else np.rint((float(b) - offset) / scale) for b in bounds]
            bounds = bounds[:: 1 if scale > 0 else -1]
    elif stored.kind == "f":  # a double bound would cut off the float that was rounded from it
        bounds = [b if b is None else stored.type(b) for b in bounds]
    return bounds if any(b is None for b in bounds) else sorted(bounds)


def _out_of_range(raw: Array, attrs: dict[str, Any], encoding: dict[str, Any]) -> Array:
    """Values that xarray has unpacked are packed again."""
    stored = np.dtype(encoding.get("dtype", raw.dtype))
    missing, marks = np.zeros(raw.shape, bool), {**encoding, **attrs}
    if {"scale_factor", "add_offset"} & encoding.keys():
        raw = (raw - encoding.get("add_offset", 0)) / encoding.get("scale_factor", 1)
        raw = np.rint(raw) if stored.kind in "iu" else raw
    elif raw.dtype.kind == "i":
        raw, stored = _as_stored(raw, raw.dtype, marks), raw.dtype
    for bound, beyond in zip(_bounds(marks, stored), (np.less, np.greater), strict=True):
        if bound is not None:
            missing |= beyond(raw, bound)
    kind = stored.str[1:]
    if kind in DEFAULT_FILLS and "_FillValue" not in marks and "_Unsigned" not in marks:
        missing |= raw == DEFAULT_FILLS[kind]
        missing |= (raw == np.iinfo(stored).min) & (stored.kind == "i")
    return missing


@np.errstate(all="ignore")
def values_of(variable: Any, is_axis: bool = False) -> Array:
    """Unpacked, with NaN wherever sections 2.5.1 and 8.1 of the conventions say missing.

    The valid range of a grid's axis is ignored, since tools that cut or shift one leave it stale.
    """
    import xarray

    raw, attrs = np.asarray(variable.values), dict(variable.attrs)
    if raw.dtype.kind not in "fiu":
        return raw
    for name in [name for name in attrs if is_axis and str(name).startswith("valid_")]:
        del attrs[name]
    for name in {"scale_factor", "add_offset", "missing_value"} & attrs.keys():
        if name != "missing_value" or isinstance(attrs[name], (str, bytes)):
            attrs[name] = _number(attrs[name])
        if attrs[name] is None:
            raise InputError(f"its {name} is {variable.attrs[name]!r}, which is not a number")
    fills = [f for name in ("_FillValue", "missing_value") for f in np.ravel(attrs.get(name, []))]
    packing = {k: attrs[k] for k in ("scale_factor", "add_offset", "_Unsigned") if k in attrs}
    values = raw.astype(np.float64)
    if packing:
        packed = xarray.Dataset({"v": (variable.dims, raw, packing)})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xarray.SerializationWarning)
            values = xarray.decode_cf(packed)["v"].values.astype(np.float64)
    missing = _out_of_range(raw, attrs, variable.encoding)
    for fill in (fill for fill in fills if isinstance(fill, np.number)):
        missing |= raw == (raw.dtype.type(fill) if raw.dtype.kind == "f" else fill)
        if raw.dtype.kind == "i" and "_Unsigned" in attrs:
            missing |= _as_stored(raw, raw.dtype, attrs) == fill
        if raw.dtype.kind != "f" and fill.dtype.kind == "f":  # perhaps as it is when unpacked
            missing |= np.abs(values - fill) < abs(attrs.get("scale_factor", 0)) / 2
    return np.asarray(np.where(missing, np.nan, values))


def stated_units(variable: Any) -> str:
    """With their case. Where no attribute is for them, a description may end with them."""
    attrs = {str(name).lower(): str(value).strip() for name, value in variable.attrs.items()}
    if stated := attrs.get("units") or attrs.get("unit"):
        return stated
    words = (attrs.get(name, "")[:500] for name in ("long_name", "description", "comment"))
    found = (re.search(r"[(\[]([^()\[\]]+)[)\]]$", text) for text in words)
    return next((match[1].strip() for match in found if match and is_a_unit(match[1])), "")


def units_of(variable: Any) -> str:
    return stated_units(variable).lower()


def is_longitude(name: str, variable: Any) -> bool:
    units = units_of(variable)
    is_named = variable.attrs.get("standard_name") == "longitude" or meaning(name).role == "lon"
    return "deg" in units or (is_named and units not in LENGTHS)


def coordinates_of(variable: Any, lonlat: bool, is_axis: bool = False) -> Array:
    values = values_of(variable, is_axis)
    return np.degrees(values) if lonlat and units_of(variable).startswith("rad") else values


def clock_of(variable: Any, request: Request, is_axis: bool = False) -> Clock:
    values = values_of(variable, is_axis)
    if values.dtype.kind not in "f":
        from etec._io.parsing.dates import clock_of_values

        if values.dtype == "S1" and values.ndim > 1:
            values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        return clock_of_values(values, "time", request)
    # A count of seconds or days since a date is elapsed time in every calendar.
    calendar = str(variable.attrs.get("calendar", "standard")).strip().lower() or "standard"
    unit = stated_unit(stated_units(variable), calendar)
    is_dated = unit.since is not None
    return Clock(values * unit.factor, unit.name, is_dated, since=unit.since, calendar=calendar)
