"""Decodes a text table and has pandas parse it, a piece at a time."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, option
from etec._io.formats.layout import COMMENT, SPACES, Layout, find_layout, split
from etec._io.formats.table import Table, candidates, interpret, is_wide
from etec._io.options import Fixes, Grid, Request
from etec._io.spelling import cells
from etec._io.spelling.names import wide_columns

PIECE = 2**21  # characters
HEAD_ROWS = 60  # that look like data
COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Before version 3.1, pandas does not round decimal text correctly unless asked to.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_INVISIBLE = "\ufeff\u200b\x1a"


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        start = file.read(6)
    opener = next((way for magic, way in COMPRESSED.items() if start.startswith(magic)), open)
    return opener(path, "rb")


def _encodings(path: Path) -> list[str]:
    with _open(path) as file:
        start = file.read(4096)
    marked = [name for mark, name in MARKS.items() if start.startswith(mark)]
    if marked or b"\0" not in start:
        return marked[:1] or ["utf-8", "cp1252", "latin-1"]
    for name, zeros, text in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if zeros.count(0) > 0.7 * len(zeros) and text.count(0) < 0.1 * len(text):
            return [name]
    raise InputError("it is not text, nor any other format that etec reads")


def read_text(path: Path, request: Request) -> Fixes | Grid:
    for encoding in [request.encoding] if request.encoding else _encodings(path):
        try:
            with io.TextIOWrapper(_open(path), encoding) as file:
                table = parse(file, request)
        except UnicodeError as error:
            fault = error
            continue
        if encoding in ("cp1252", "latin-1") and not request.encoding:
            request.note(
                f"The file is not UTF-8 and was read as {encoding}, which can only affect the "
                f"spelling of names and ids; {option('encoding')} changes that."
            )
        return interpret(table, request)
    raise InputError(f"it is not valid {encoding} ({fault}); set {option('encoding')}")


def _visible(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text


def _head(file: IO[str]) -> list[str]:
    lines: list[str] = []
    rows = size = 0
    while rows < HEAD_ROWS and (rows < 3 or size < 2**18) and (line := file.readline()):
        lines.append(_visible(line).rstrip("\n"))
        rows += bool(re.search(r"\d[^\d.]+\d+[^\d]+\d", line[:2000])) and not COMMENT.match(line)
        size += len(line)
        if len(lines) > 5000:
            break
    return lines


def _pieces(file: IO[str], head: list[str]) -> Iterator[str]:
    text = "".join(line + "\n" for line in head) + file.read(PIECE)
    while text:
        text += file.readline()
        for _ in range(100 if text.count('"') % 2 else 0):  # a quoted cell may span lines
            line = file.readline()
            text += line
            if line.count('"') % 2:
                break
        text = _visible(text)
        yield text if text.endswith("\n") else text + "\n"
        text = file.read(PIECE)


def parse(file: IO[str], request: Request) -> Table:
    head = _head(file)
    layout = find_layout(head, request)
    body = _Body(layout, request)
    for text in _pieces(file, head[layout.start :]):
        body.add(text)
    if body.comments:
        request.note(
            f"Skipped {count_of(body.comments, 'line')} of comment or heading among the rows."
        )
    return body.table()


def _has_leading_zero(raw: Array) -> bool:
    """Whether any number is written like 007."""
    digits = raw - ord("0") < 10
    inside = digits | (raw == ord("."))
    starts = (raw[1:-1] == ord("0")) & digits[2:] & ~inside[:-2]
    return bool(starts.any() or (raw[0] == ord("0") and digits[1]))


def _join_text(parts: list[tuple[Array, Array]]) -> pd.Categorical:
    """From each piece's distinct cells, and its rows' indices among them."""
    index, distinct = pd.factorize(np.concatenate([found.astype(object) for _, found in parts]))
    ends = np.cumsum([len(found) for _, found in parts])
    maps = (np.append(piece, -1).astype(np.int32) for piece in np.split(index, ends[:-1]))
    codes = np.concatenate([new[old] for new, (old, _) in zip(maps, parts, strict=True)])
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


class _Body:
    """Gathers the columns that matter."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self.layout, self.comments = layout, 0
        roles = candidates(layout.names, request)
        every = set(range(len(layout.names)))
        self.wide = is_wide(layout.names, request) or (not layout.header and request.id is None)
        wanted = every if self.wide else {k for r, ks in roles.items() if r != "z" for k in ks}
        # A z only serves to warn, so nothing in it may refuse the file.
        self.depth = set([] if self.wide or request.ignore_z else roles.get("z", [])[:1])
        clocks = (
            [*roles.get("time", []), *roles.get("frame", [])] if layout.header or roles else [0]
        )
        dated = [k for k in clocks if not any(map(cells.is_number, self._sample([k])))]
        self.text = {*dated, *([] if self.wide else roles.get("id", []))}
        if self.wide and layout.header:
            places = {
                k for pair in (wide_columns(layout.names) or {}).values() for k in pair.values()
            }
            self.text |= every - places - set(clocks)
        ids = set() if self.wide else set(roles.get("id", []))
        self.counted = {k for k in ids if all(cell.isdecimal() for cell in self._sample([k]))}
        self.parts: dict[int, list[Any]] = {k: [] for k in sorted(wanted | self.depth)}
        self.decimal = request.decimal or self._find_decimal(self._sample(wanted - self.text))
        self.line, self.rows = layout.start + 1, 0
        self.first_rows: list[int] = []
        self.line_numbers: list[Any] = []

    def _sample(self, columns: Any) -> list[str]:
        return [row[k] for row in self.layout.sample for k in columns if k < len(row)]

    def _find_decimal(self, spellings: Any) -> str | None:
        return cells.find_decimal(spellings, self.layout.delimiter == ";")

    def _is_regular(self, text: str, raw: Array, ends: Array) -> bool:
        """A quick look for the usual case: every line is a row, with every cell."""
        delimiter, width = self.layout.delimiter, len(self.layout.names)
        if any(mark in text for mark in ('"', "#", "%")) or ("/" in text and "//" in text):
            return False
        if self.layout.header and self.layout.header + "\n" in text:
            return False
        if delimiter == SPACES:
            blank = raw <= ord(" ")
            marks = np.flatnonzero(blank[1:] > blank[:-1])
        else:
            marks, width = np.flatnonzero(raw == ord(delimiter)), width - 1
        if len(marks) != width * len(ends):
            return False
        return bool(
            (marks[width - 1 :: width] < ends).all() and (marks[width::width] > ends[:-1]).all()
        )

    def _rows(self, text: str) -> Iterator[tuple[int, str]]:
        """Each row's line number and text, one cell for each column."""
        layout, pending = self.layout, ""
        delimiter, width = layout.delimiter, len(layout.names)
        open_cell = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$')
        lines = text.split("\n")[:-1]
        for number, line in enumerate(lines, self.line):
            if pending:
                line, pending = f"{pending} {line}", ""
            if not line.strip(delimiter + ' \t"'):
                continue
            if line == layout.header or (layout.has_comments and COMMENT.match(line)):
                self.comments += 1
                continue
            quoted = '"' in line
            if quoted and line.count('"') % 2 and open_cell.search(line):
                pending = line
                if len(line) > 2**16 or number == self.line + len(lines) - 1:
                    raise InputError(f"a quotation mark at or before line {number} is never closed")
                continue
            if not quoted and delimiter != SPACES and line.count(delimiter) == width - 1:
                yield number, line
                continue
            row = split(line, delimiter)
            if len(row) != width and not any(map(cells.is_number, row)):
                self.comments += 1
                continue
            needed = (
                width
                if delimiter == SPACES or self.wide
                else max(self.parts.keys() - self.depth, default=0) + 1
            )
            if len(row) < needed or any(row[width:]):
                raise InputError(
                    f"line {number} has {count_of(len(row), 'cell')}, but the table has {width} "
                    f"columns: {line[:60]!r}"
                )
            padded = [*row, *[""] * width][:width]
            yield number, delimiter.join('"' + cell.replace('"', '""') + '"' for cell in padded)

    def add(self, text: str) -> None:
        raw = np.frombuffer(text.encode(), np.uint8)
        ends = np.flatnonzero(raw == ord("\n"))
        numbers: Any = range(self.line, self.line + len(ends))
        if not self._is_regular(text, raw, ends):
            rows = list(self._rows(text))
            numbers = np.array([number for number, _ in rows])
            raw = np.frombuffer("".join(f"{row}\n" for _, row in rows).encode(), np.uint8)
        self.line += len(ends)
        if not len(numbers) or not self.parts:
            return
        self.first_rows.append(self.rows)
        self.line_numbers.append(numbers)
        # Text is slow, so ids are parsed as integers unless that could lose their spelling.
        as_text = self.text - self.counted if not _has_leading_zero(raw) else self.text
        frame = self._parse(raw, dict.fromkeys(as_text, object))
        odd = [
            k
            for k in self.parts.keys() - as_text
            if frame[k].dtype.kind not in ("i" if k in self.text else "fi")
        ]
        if odd:
            frame[odd] = self._parse(raw, dict.fromkeys(self.parts, object))[odd]
            spellings = (
                cell for k in set(odd) - self.text - self.depth for cell in frame[k].dropna()
            )
            self.decimal = self.decimal or self._find_decimal(spellings)
        locate = partial(self._locate, offset=self.rows)
        for k, parts in self.parts.items():
            column = frame[k].rename(self.layout.names[k])
            if k in self.text:
                codes, spellings = pd.factorize(column.to_numpy())
                parts.append((codes.astype(np.int32), spellings))
            else:
                parts.append(
                    cells.to_numbers(
                        column, self.decimal or ".", None if k in self.depth else locate
                    )
                )
        self.rows += len(frame)

    def _parse(self, raw: Array, dtype: dict[int, Any]) -> pd.DataFrame:
        delimiter = self.layout.delimiter
        return pd.read_csv(
            io.BytesIO(raw.data),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            names=range(len(self.layout.names)),
            usecols=list(self.parts),
            dtype=dtype,
            decimal="," if self.decimal == "," and delimiter != "," else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **EXACT_FLOATS,
        )

    def _locate(self, row: int, offset: int = 0) -> str:
        piece = bisect_right(self.first_rows, offset + row) - 1
        return f"line {self.line_numbers[piece][offset + row - self.first_rows[piece]]}"

    def table(self) -> Table:
        columns = {}
        for k in list(self.parts):
            join = _join_text if k in self.text else np.concatenate
            columns[k] = pd.Series(join(self.parts.pop(k)), copy=False)
        layout = self.layout
        return Table(layout.names, columns, self._locate, layout.units, self.decimal, layout.fps)
