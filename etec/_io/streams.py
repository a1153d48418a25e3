"""Opens files as bytes or as text, within limits on how far they expand."""

from __future__ import annotations

import codecs
import importlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from etec._base.errors import InputError

LONGEST_LINE = 2**26  # bytes: a wide table's row for a million tracks is shorter
MOST_EXPANSION = 250  # tables of tracks compress 3 to 10 times
FREE_BYTES = 2**25  # that a stream may expand by beyond that ratio
FREE_ARRAY_BYTES = 2**30  # likewise for arrays, which padding makes far more compressible
COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _too_dense(advice: str) -> InputError:
    return InputError(
        f"it expands to over {MOST_EXPANSION} times its size, which is the limit; {advice}"
    )


def require_modest(expanded: int, path: Path, free: int = FREE_ARRAY_BYTES) -> None:
    """For a file that says how large its contents are."""
    files = path.rglob("*") if path.is_dir() else [path]
    if expanded > free and expanded > free + MOST_EXPANSION * sum(f.stat().st_size for f in files):
        raise _too_dense("if it is sound, save it without compression, or as a long table")


def require_modest_zip(path: Path, free: int = FREE_ARRAY_BYTES) -> None:
    with zipfile.ZipFile(path) as archive:
        require_modest(sum(member.file_size for member in archive.infolist()), path, free)


class _Limited(io.RawIOBase):
    """The ratio holds over every part of the stream, so a sound start buys no time."""

    def __init__(self, stream: Any, stored: IO[bytes], breaks: bytes) -> None:
        self._stream, self._stored, self._breaks = stream, stored, breaks
        self._credit, self._taken, self._line = FREE_BYTES, 0, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(min(len(buffer), 2**18))
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            if self._stream is self._stored:
                raise
            raise InputError(f"its compressed data are damaged or cut short: {error}") from None
        if self._stream is not self._stored:
            earned = MOST_EXPANSION * (self._stored.tell() - self._taken)
            self._credit = min(self._credit + earned, FREE_BYTES) - len(data)
            self._taken = self._stored.tell()
            if self._credit < 0:
                raise _too_dense("if it is sound, decompress it first")
        last = max(data.rfind(mark) for mark in self._breaks)
        self._line = self._line + len(data) if last < 0 else len(data) - last - 1
        if self._line > LONGEST_LINE:
            raise InputError(f"a line is longer than {LONGEST_LINE >> 20} MB, which is the limit")
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_bytes(path: Path, breaks: bytes = b"\n\r") -> Iterator[IO[bytes]]:
    """Decompressed. Each byte of `breaks` ends a line."""
    with ExitStack() as stack:
        stream = stored = stack.enter_context(path.open("rb"))
        start = stored.peek(6)
        for magic, module in COMPRESSED.items():
            if start.startswith(magic):
                stream = stack.enter_context(importlib.import_module(module).open(stored, "rb"))
        yield io.BufferedReader(_Limited(stream, stored, breaks), 2**16)


def likely_encodings(start: bytes) -> list[str]:
    """To try in order; none if these first bytes are not text."""
    marked = [name for mark, name in MARKS.items() if start.startswith(mark)]
    if marked or b"\0" not in start:
        return marked[:1] or ["utf-8", "cp1252", "latin-1"]
    for name, zeros, text in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if zeros.count(0) > 0.7 * len(zeros) and text.count(0) < 0.1 * len(text):
            return [name]
    return []


def first_bytes(path: Path) -> bytes:
    with open_bytes(path) as file:
        start = file.read(4096)
        if not likely_encodings(start):  # bzip2 shows damage only at the end of a block
            file.read(2**20)
        return start


@contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    """For formats in which only ASCII matters."""
    encoding = likely_encodings(first_bytes(path))[0].replace("utf-8", "utf-8-sig")
    with open_bytes(path) as file:
        yield io.TextIOWrapper(file, encoding, "replace")


def graphs_in(store: Path) -> list[Path]:
    """The GEFF groups in a Zarr store."""
    edges = (found for pattern in ("edges/ids", "*/edges/ids") for found in store.glob(pattern))
    return sorted(ids.parents[1] for ids in edges if (ids.parents[1] / "nodes/ids").exists())
