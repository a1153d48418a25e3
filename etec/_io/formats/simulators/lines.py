"""Reads a simulator's text file line by line, and says where it is damaged."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from io import StringIO
from pathlib import Path
from typing import IO

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.streams import open_text
from etec._io.tables.number_parser import Cell, parse, past_lines

BATCH = 2**15  # lines
PIECE = 2**18  # characters


class Lines:
    def __init__(self, file: IO[str], kind: str) -> None:
        self._file, self._kind, self._number = file, kind, 0
        self._text, self._at = "", 0  # a piece of the file, and how far it has been read

    @classmethod
    @contextmanager
    def of(cls, path: Path, kind: str) -> Iterator[Lines]:
        with open_text(path) as file:
            yield cls(file, kind)

    def __iter__(self) -> Iterator[str]:
        """Passes over blank lines."""
        while line := self._next(1)[0]:
            self._number += 1
            if line != "\n":
                yield line

    def damaged(self, fault: str) -> InputError:
        return InputError(f"the {self._kind} is damaged at line {self._number}: {fault}")

    def cut_short(self) -> InputError:
        return InputError(
            f"the {self._kind} is cut short, in the middle of a frame, at line {self._number}; "
            "delete that last frame"
        )

    def peek(self) -> str:
        line = self._next(1)[0]
        self._at -= len(line)
        return line

    def _next(self, count: int) -> tuple[str, int]:
        """The text of so many lines, or of those that are left; and how many it holds."""
        stop, found = past_lines(self._text, self._at, count)
        while found < count:
            if not (more := self._file.read(max(PIECE, len(self._text) - self._at))):
                stop, found = len(self._text), found + (stop < len(self._text))
                break
            self._text, self._at, stop = self._text[self._at :] + more, 0, stop - self._at
            stop, further = past_lines(self._text, stop, count - found)
            found += further
        text, self._at = self._text[self._at : stop], stop
        return text, found

    def take(self) -> str:
        line = self._next(1)[0]
        if not line:
            raise self.cut_short()
        self._number += 1
        return line

    def numbers(self, count: int) -> list[float]:
        line = self.take()
        try:
            values = [float(word) for word in line.split()[:count]]
        except ValueError:
            values = []
        if len(values) < count or not all(map(math.isfinite, values)):
            raise self.damaged(f"{line.strip()[:60]!r} should be {count} number{'s' * (count > 1)}")
        return values

    def columns(
        self, rows: float, wanted: dict[str, int], width: int | None, worded: Collection[str] = ()
    ) -> dict[str, Array]:
        """From the next `rows` lines, each of `width` cells, if that is known. Those that are
        `worded` are left as text."""
        if rows < 0 or rows % 1:
            raise self.damaged(f"there cannot be {rows:g} particles")
        used = sorted(set(wanted.values()))
        pieces = [[np.empty(0)] * len(used)] if not rows else []
        for start in range(0, int(rows), BATCH):
            text, count = self._next(min(BATCH, int(rows) - start))
            if count < min(BATCH, rows - start):
                self._number += count
                raise self.cut_short()
            if worded or (found := self._plain(text, used, width)) is None:
                types = dict.fromkeys(used, "f8") | {wanted[name]: "U32" for name in worded}
                kinds = [(str(k), types.get(k, "U1")) for k in (range(width) if width else used)]
                table = self._parse(list(StringIO(text)), kinds, None if width else used)
                found = [table[str(k)] for k in used]
            pieces.append(found)
        columns = (
            [np.concatenate(c) for c in zip(*pieces, strict=True)] if pieces[1:] else pieces[0]
        )
        return {name: columns[used.index(k)] for name, k in wanted.items()}

    def _plain(self, text: str, used: list[int], width: int | None) -> list[Array] | None:
        """Several times as fast as `_parse`, where every line is regular."""
        kinds = np.zeros(width or len(text[: text.find("\n")].split()), np.int8)
        if used[-1] >= len(kinds) or not text.isascii():
            return None
        kinds[used] = Cell.NUMBER
        if not (found := parse(text, ord(" "), kinds)):
            return None
        self._number += found[0].shape[1]
        return list(found[0])

    def _parse(
        self, batch: list[str], kinds: list[tuple[str, str]], used: list[int] | None
    ) -> Array:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of blank lines, which the count shows
                table = np.loadtxt(batch, kinds, comments=None, usecols=used, ndmin=1)
            if len(table) == len(batch):
                self._number += len(batch)
                return table
        except ValueError:
            pass
        if len(batch) > 1:  # to find the line
            halves = batch[: len(batch) // 2], batch[len(batch) // 2 :]
            return np.concatenate([self._parse(half, kinds, used) for half in halves])
        self._number += 1
        if not batch[0].endswith("\n"):
            raise self.cut_short()
        raise self.damaged(f"{batch[0].strip()[:60]!r} is not a particle's row")

    def as_ids(self, values: Array) -> Array:
        if not ((np.abs(values) < 2**53) & (np.trunc(values) == values)).all():
            raise self.damaged("an id in the frame that ends there is not a whole number")
        return values.astype(np.int64)
