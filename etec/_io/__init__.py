"""Reading files, tables and datasets. The heavy libraries are imported only on use."""

from __future__ import annotations

import io
import os
import zipfile
from pathlib import Path
from typing import Any

from etec._errors import InputError, require
from etec._io import arrays
from etec._io.grid import from_grid
from etec._io.options import Fixes, Grid, Request
from etec._storage import MAGIC
from etec._trajectories import Trajectories
from etec._validate import as_array

HDF5 = b"\x89HDF\r\n\x1a\n"


def read(
    source: Any,
    *,
    id: str | int | None = None,
    time: str | int | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    axes: str | None = None,
    lonlat: bool | None = None,
    dt: float | None = None,
    fps: float | None = None,
    time_unit: str | None = None,
    max_gap: float | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Trajectories:
    """Reads tracks, and puts them on one clock. Each decision is a line in `.notes`.

    Args:
        source: A path to a text table, Parquet, .npy, .npz, Matlab, NetCDF or Zarr; an open
            text file; a pandas DataFrame; an xarray Dataset; or an array.
        id, time, x, y: The column or variable to use, if its name does not give it away.
            Columns may be given by number, from 0.
        axes: The order of an array's axes, such as "time,xy,track" or "track,time".
        lonlat: Whether x and y are degrees, to be projected. By default their names decide.
        dt: The time between frames, in `time_unit`. It scales frame numbers; data that have
            times of their own are resampled to it.
        fps: Frames per second, in place of `dt`.
        time_unit: The unit of the times returned. Times in a known unit are converted to it.
        max_gap: The longest time between two fixes that a straight line may bridge, in
            `time_unit`. By default five typical steps; 0 bridges nothing.
        dayfirst: Whether 01/02/2024 is in February. Needed only if the dates leave it open.
        decimal: "." or ",". Needed only if the numbers leave it open.
        encoding: Of a text file. By default it is detected.

    Raises:
        InputError: The data cannot be read, or could be read in more than one way.
        ImportError: The format needs an extra that is not installed.
    """
    request = Request(
        id, time, x, y, axes, lonlat, dt, fps, time_unit, max_gap, dayfirst, decimal, encoding
    )
    return load(source, request)


def load(source: Any, request: Request) -> Trajectories:
    if not isinstance(source, (str, os.PathLike)):
        return _finish(_from_object(source, request), request)
    path = Path(source).expanduser()
    try:
        return _finish(_from_file(path, request), request)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:  # each parser has its own ways to say that a file is damaged
        raise InputError(f"{source}: cannot read it: {str(error) or repr(error)}") from error


def _finish(raw: Fixes | Grid | Trajectories, request: Request) -> Trajectories:
    if isinstance(raw, Grid):
        raw = from_grid(raw, request)
    if isinstance(raw, Trajectories):
        return raw
    from etec._io.align import align

    return align(raw, request)


def _from_object(source: Any, request: Request) -> Fixes | Grid | Trajectories:
    if isinstance(source, Trajectories):
        if request != Request():
            raise InputError("these trajectories have been read already, and take no options")
        return source
    if hasattr(source, "data_vars"):
        from etec._io.cf import from_dataset

        return from_dataset(source, request)
    if hasattr(source, "columns"):
        from etec._io.table import from_frame

        if not hasattr(source, "iloc"):
            raise InputError("a table must be a pandas DataFrame; convert it with .to_pandas()")
        return from_frame(source, request)
    if isinstance(source, io.TextIOBase):
        from etec._io.table import interpret
        from etec._io.text import parse

        return interpret(parse(io.StringIO(source.read(), newline=None), request), request)
    structured = getattr(getattr(source, "dtype", None), "names", None)
    return arrays.from_array(source if structured else as_array(source, "positions"), request)


def _from_file(path: Path, request: Request) -> Fixes | Grid:
    """A file's first bytes decide its format, whatever it is called."""
    if not path.exists():
        raise InputError("no such file")
    if path.is_dir():
        if not any((path / name).exists() for name in (".zgroup", "zarr.json")):
            raise InputError("it is a folder, and not a Zarr store")
        from etec._io.cf import read_dataset

        return read_dataset(path, request, zarr=True)
    if not path.is_file():
        raise InputError("it is not a regular file; save it to one first")
    with path.open("rb") as file:
        start = file.read(520)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"\x93NUMPY"):
        return arrays.read_npy(path, request)
    is_mat = start[512:] == HDF5 or (start[126:128] in (b"IM", b"MI") and b"\0" in start[124:126])
    if is_mat or (path.suffix.lower() == ".mat" and (b"\0" in start[:4] or start.startswith(HDF5))):
        return arrays.read_mat(path, request, hdf5=HDF5 in (start[:8], start[512:]))
    if start.startswith((HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        from etec._io.cf import read_dataset

        return read_dataset(path, request, zarr=False)
    if start.startswith(b"PAR1"):
        from etec._io.table import from_frame

        parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
        return from_frame(parquet.read_table(path).to_pandas(), request)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if all(name.endswith(".npy") for name in archive.namelist()):
                return arrays.read_npz(path, request)
        raise InputError(
            "it is a spreadsheet or a zip archive; save the table as CSV, or unpack it"
        )
    if start[0] == 0x80 and start[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
        raise InputError("it is a pickle, which etec never loads; save the table as CSV or Parquet")
    if start.startswith(MAGIC):
        raise InputError("it is a checkpoint or a record, not a file of tracks")
    from etec._io.text import read_text

    return read_text(path, request)
