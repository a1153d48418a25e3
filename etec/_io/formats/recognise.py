"""Hands a file or an object to the reader of its format."""

from __future__ import annotations

import io
import zipfile
from pathlib import Path
from typing import Any

from etec._base.errors import InputError, require
from etec._io.formats.arrays import from_array
from etec._io.formats.matlab import read_mat
from etec._io.formats.npy import read_npy, read_npz
from etec._io.options import Fixes, Grid, Request
from etec._results.container import MAGIC
from etec._tracks.trajectories import Trajectories
from etec._tracks.validate import as_array

HDF5 = b"\x89HDF\r\n\x1a\n"


def from_object(source: Any, request: Request) -> Fixes | Grid | Trajectories:
    if isinstance(source, Trajectories):
        if request != Request():
            raise InputError("these trajectories have been read already, and take no options")
        return source
    if hasattr(source, "data_vars"):
        from etec._io.formats.cf import from_dataset

        return from_dataset(source, request)
    if hasattr(source, "columns"):
        from etec._io.formats.table import from_frame

        if not hasattr(source, "iloc"):
            raise InputError("a table must be a pandas DataFrame; convert it with .to_pandas()")
        return from_frame(source, request)
    if isinstance(source, io.TextIOBase):
        from etec._io.formats.table import interpret
        from etec._io.formats.text import parse

        return interpret(parse(io.StringIO(source.read(), newline=None), request), request)
    structured = getattr(getattr(source, "dtype", None), "names", None)
    return from_array(source if structured else as_array(source, "positions"), request)


def from_file(path: Path, request: Request) -> Fixes | Grid:
    """A file's first bytes decide its format, whatever it is called."""
    if not path.exists():
        raise InputError("no such file")
    if path.is_dir():
        if not any((path / name).exists() for name in (".zgroup", "zarr.json")):
            raise InputError("it is a folder, and not a Zarr store")
        from etec._io.formats.cf import read_dataset

        return read_dataset(path, request, zarr=True)
    if not path.is_file():
        raise InputError("it is not a regular file; save it to one first")
    with path.open("rb") as file:
        start = file.read(520)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, request)
    is_mat = start[512:] == HDF5 or (start[126:128] in (b"IM", b"MI") and b"\0" in start[124:126])
    if is_mat or (path.suffix.lower() == ".mat" and (b"\0" in start[:4] or start.startswith(HDF5))):
        return read_mat(path, request, hdf5=HDF5 in (start[:8], start[512:]))
    if start.startswith((HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        from etec._io.formats.cf import read_dataset

        return read_dataset(path, request, zarr=False)
    if start.startswith(b"PAR1"):
        from etec._io.formats.table import from_frame

        parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
        return from_frame(parquet.read_table(path).to_pandas(), request)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if all(name.endswith(".npy") for name in archive.namelist()):
                return read_npz(path, request)
        raise InputError(
            "it is a spreadsheet or a zip archive; save the table as CSV, or unpack it"
        )
    if start[0] == 0x80 and start[1:2] in (b"\x02", b"\x03", b"\x04", b"\x05"):
        raise InputError("it is a pickle, which etec never loads; save the table as CSV or Parquet")
    if start.startswith(MAGIC):
        raise InputError("it is a checkpoint or a record, not a file of tracks")
    from etec._io.formats.text import read_text

    return read_text(path, request)
