"""How long a classic NetCDF file should be. The library reads zeros past the end of a short one."""

from __future__ import annotations

import math
from pathlib import Path
from typing import IO

from etec._base.errors import InputError

SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # in bytes, by the type's code


class _Header:
    """As the NetCDF Users Guide's "File Format Specifications" has it, for versions 1, 2 and 5."""

    def __init__(self, file: IO[bytes], version: int, size: int) -> None:
        self._file, self._size = file, size
        self.count_bytes, self.offset_bytes = (8 if version == 5 else 4), (4 if version == 1 else 8)

    def number(self, width: int | None = None) -> int:
        raw = self._file.read(width or self.count_bytes)
        if len(raw) < (width or self.count_bytes):
            raise EOFError
        return int.from_bytes(raw, "big")

    def skip(self, size: int) -> None:
        if size > self._size:
            raise EOFError
        self._file.seek(size + -size % 4, 1)

    def named_items(self) -> range:
        self.number(4)
        return range(self.number())

    def skip_attributes(self) -> None:
        for _ in self.named_items():
            self.skip(self.number())
            self.skip(SIZES[self.number(4)] * self.number())


def _needed_bytes(header: _Header) -> int:
    records, lengths = header.number(), []
    for _ in header.named_items():
        header.skip(header.number())
        lengths.append(header.number())
    header.skip_attributes()
    ends, slabs = [0], []
    for _ in header.named_items():
        header.skip(header.number())
        shape = [lengths[header.number()] for _ in range(min(header.number(), 1024))]
        header.skip_attributes()
        size = SIZES[header.number(4)] * math.prod(filter(None, shape))
        header.number()
        end = header.number(header.offset_bytes) + size
        if shape[:1] == [0]:  # the dimension of the records
            slabs.append((end, size))
        else:
            ends.append(end)
    stride = sum(size + (-size % 4 if slabs[1:] else 0) for _, size in slabs)
    if 0 < records < 256**header.count_bytes - 1:  # which marks a count that was never written
        ends += [end + (records - 1) * stride for end, _ in slabs]
    return max(ends)


def require_whole(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(4)
        if start[:3] != b"CDF":
            return
        try:
            needed = _needed_bytes(_Header(file, start[3], size))
        except (EOFError, LookupError):
            raise InputError("the NetCDF file is cut short, or its header is damaged") from None
    if size < needed:
        raise InputError(f"the NetCDF file is cut short: it has {size} bytes of {needed}")
