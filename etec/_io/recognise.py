"""The registry of readers: it recognises a file, and hands it to the reader of its format.

A reader is a module in `formats` with a function `read(path, request)`. For tracks that returns
a `Table`, a `Simulation`, `Fixes` or a `Grid`; for a field, `FieldArrays` or a `Table` that
`is_field`; and for either, a `File` that holds a dataset.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from etec._base.errors import InputError, naming
from etec._io.formats.arrays import from_array
from etec._io.formats.unread import refuse_if_known
from etec._io.options import NoRows, Request
from etec._io.streams import first_bytes, graphs_in, likely_encodings, open_text
from etec._tracks.validate import as_array

HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass
class Start:
    """What a file's format is told by."""

    path: Path
    raw: bytes  # empty for a folder

    @cached_property
    def text(self) -> str:
        """Decompressed and decoded; empty if the file is not text."""
        start = first_bytes(self.path)
        encodings = likely_encodings(start)
        return start.decode(encodings[0], "replace").lstrip("\ufeff") if encodings else ""

    @cached_property
    def members(self) -> list[str]:
        if not self.raw.startswith(b"PK\x03\x04"):
            return []
        with zipfile.ZipFile(self.path) as archive:
            return archive.namelist()

    def reads(self, pattern: str) -> bool:
        return re.match(pattern, self.text) is not None


def _is_matlab(start: Start) -> bool:
    raw = start.raw
    marked = raw[126:128] in (b"IM", b"MI") and b"\0" in raw[124:126]
    return marked or (start.path.suffix.lower() == ".mat" and (b"\0" in raw[:4] or raw[:8] == HDF5))


def _is_workbook(start: Start) -> bool:
    parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
    return start.raw.startswith(b"\xd0\xcf\x11\xe0") or not parts.isdisjoint(start.members)


def _is_xyz(start: Start) -> bool:
    """A count, a comment and a particle; but not a count above a table."""
    count, comment, row, *_ = (
        line.split() for line in [*start.text.lstrip().splitlines(), *[""] * 3]
    )
    numbers = [sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in line) for line in (comment, row)]
    is_header = {"x", "y"} <= {cell.lower() for cell in comment} and len(comment) > 3
    is_table = len(comment) == len(row) and (is_header or numbers[0] == numbers[1])
    if not (len(count) == 1 and count[0].isdecimal() and numbers[1] >= 2):
        return False
    if re.search("[,;]", row[0] + row[1]):
        return False
    if not is_table or len(count[0]) > 9:
        return not is_table
    with open_text(start.path) as file:  # a second frame starts as the first does
        after = list(islice(filter(str.strip, file), int(count[0]) + 2, int(count[0]) + 3))
    return bool(after) and after[0].strip().isdecimal()


# The first that fits wins; what none fits is text.
READERS: dict[str, Callable[[Start], bool]] = {
    "trackers.geff": lambda s: not s.raw and bool(graphs_in(s.path)),
    "netcdf": lambda s: not s.raw or s.raw.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")),
    "grib": lambda s: re.match(rb"(?s).{0,200}?GRIB...[\x01\x02]", s.raw) is not None,
    "npy": lambda s: s.raw.startswith(b"\x93NUMPY"),
    "matlab": _is_matlab,
    "hdf5": lambda s: HDF5 in (s.raw[:8], s.raw[512:520], s.raw[1024:1032]),
    "parquet": lambda s: s.raw.startswith(b"PAR1"),
    "simulators.gsd": lambda s: s.raw.startswith(bytes.fromhex("df65" * 4)),
    "npz": lambda s: bool(s.members) and all(name.endswith(".npy") for name in s.members),
    "excel": _is_workbook,
    "zip": lambda s: bool(s.members),  # which `archives` unpacks
    "simulators.lammps": lambda s: s.reads(r"\s*ITEM: (TIME|UNITS)"),
    "trackers.trackmate": lambda s: s.reads(r"(?s)\s*(<[?!].*?)?<(TrackMate|Tracks)\b"),
    "simulators.xyz": _is_xyz,
}


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in (".zgroup", "zarr.json"))


@dataclass
class Member:
    """One file of a source."""

    path: Path
    is_alone: bool = True

    @cached_property
    def format(self) -> str:
        """A file's first bytes decide it, whatever the file is called."""
        if not self.path.exists():
            raise InputError("no such file")
        start = Start(self.path, b"")
        if not self.path.is_dir():
            if not self.path.is_file():
                raise InputError("it is not a regular file; save it to one first")
            with self.path.open("rb") as file:
                start = Start(self.path, file.read(4096))
            if not start.raw:
                raise NoRows("the file is empty")
        found = next((name for name, fits in READERS.items() if fits(start)), None)
        if found is None:
            refuse_if_known(self.path, first_bytes(self.path), start.text)
        return found or "text"

    def naming(self) -> AbstractContextManager[None]:
        return naming(None if self.is_alone else self.path.name)

    def read(self, request: Request) -> Any:
        with self.naming():
            if self.format == "zip":
                raise InputError("it is a zip archive in another, or after other files; unpack it")
            return import_module(f"etec._io.formats.{self.format}").read(self.path, request)


def as_members(paths: list[Path]) -> list[Member]:
    """They may be read later, from another folder."""
    return [Member(path.absolute(), len(paths) == 1) for path in paths]


def is_field(contents: Any) -> bool:
    return bool(getattr(contents, "is_field", False))


def from_object(source: Any, request: Request) -> Any:
    if hasattr(source, "data_vars"):
        from etec._io.formats.netcdf import File

        return File(source)
    if hasattr(source, "columns"):
        from etec._io.tables.table import from_frame

        if not hasattr(source, "iloc"):
            raise InputError("a table must be a pandas DataFrame; convert it with .to_pandas()")
        return from_frame(source, request)
    if isinstance(source, io.TextIOBase):
        from etec._io.formats.text import from_text

        return from_text(source.read(), request)
    structured = getattr(getattr(source, "dtype", None), "names", None)
    return from_array(source if structured else as_array(source, "positions"), request)
