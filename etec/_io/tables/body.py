"""Has pandas parse the rows of a text table, a piece at a time."""

from __future__ import annotations

import io
import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._base.errors import InputError, count_of
from etec._io.options import Request
from etec._io.parsing import cells
from etec._io.tables.layout import COMMENT, GLUED, SPACES, Layout, is_marked_row, split
from etec._io.tables.number_parser import Cell, parse
from etec._io.tables.table import FLAG_ROLES, Table, candidates

BROAD = 100  # columns of numbers; past it, pandas spends its time on the columns and not the cells
# Before version 3.1, pandas does not round decimal text correctly unless asked to.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def _has_leading_zero(raw: Array) -> bool:
    """Whether any number is written like 007."""
    digits = raw - ord("0") < 10
    inside = digits | (raw == ord("."))
    starts = (raw[1:-1] == ord("0")) & digits[2:] & ~inside[:-2]
    return bool(starts.any() or (raw[0] == ord("0") and digits[1]))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _join_text(pieces: list[Any]) -> Any:
    """From each piece's integers; or its rows' indices among its distinct cells, and those."""
    if not any(isinstance(piece, tuple) for piece in pieces):
        return np.concatenate(pieces)
    parts = [piece if isinstance(piece, tuple) else pd.factorize(piece) for piece in pieces]
    index, distinct = pd.factorize(np.concatenate([found.astype(object) for _, found in parts]))
    ends = np.cumsum([len(found) for _, found in parts])
    maps = (np.append(piece, -1).astype(np.int32) for piece in np.split(index, ends[:-1]))
    codes = np.concatenate([new[old] for new, (old, _) in zip(maps, parts, strict=True)])
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


class Body:
    """Gathers the `wanted` columns, or all. A cell that is no number refuses only its column."""

    def __init__(
        self, layout: Layout, wanted: set[int] | None, request: Request, lenient: bool
    ) -> None:
        self.layout, self.comments, self.disused, self.longest_row = layout, 0, 0, 0
        roles = candidates(layout.names, request)
        self.is_whole, wanted = wanted is None, wanted or set(range(len(layout.names)))
        places = {*roles.get("x", []), *roles.get("y", [])}
        worded = {k for role in ("id", "part", *FLAG_ROLES) for k in roles.get(role, [])}
        clocks = {*roles.get("time", []), *roles.get("frame", [])}
        self.text = worded | {k for k in wanted - places if self._is_text(k, k in clocks)}
        self.counted = {k for k in worded if all(cell.isdecimal() for cell in self._sample([k]))}
        self.parts: dict[int, list[Any]] = {k: [] for k in sorted(wanted)}
        self.numeric = sorted(wanted - self.text)
        self.optional = {k for role in ("z", *FLAG_ROLES) for k in roles.get(role, [])}
        self.optional |= wanted - places - clocks - worded if lenient else set()
        self.decimal = request.decimal or self._find_decimal(
            self._sample(set(self.numeric[:BROAD]) - self.optional)
        )
        self.faults: dict[int, str] = {}
        self.blocks: list[Array] = []  # of a broad table's numbers
        self.line, self.rows = layout.start + 1, 0
        self.first_rows: list[int] = []
        self.line_numbers: list[Any] = []

    def _is_text(self, column: int, if_empty: bool) -> bool:
        sample = self._sample([column])
        if not if_empty and column < BROAD and any(re.fullmatch(r"0\d+", c) for c in sample):
            return True  # an id such as 007
        if any(map(cells.is_number, sample)):
            return False
        return if_empty or not all(map(cells.is_missing, sample))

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
            blank = (raw == ord(" ")) | (raw == ord("\t")) | (raw == ord("\n"))  # as for pandas
            marks = np.flatnonzero(blank[1:] > blank[:-1])
        else:
            marks, width = np.flatnonzero(raw == ord(delimiter)), width - 1
        if len(marks) != width * len(ends):
            return False
        return bool(
            (marks[width - 1 :: width] < ends).all() and (marks[width::width] > ends[:-1]).all()
        )

    def _is_comment(self, line: str) -> bool:
        """A row whose first cell must be a number has been put out of use, and is counted."""
        if not COMMENT.match(line):
            return False
        layout = self.layout
        if 0 not in self.numeric and line.count('"') % 2 and (line[0] == '"' or GLUED.match(line)):
            return False  # a cell goes on, and the whole row is looked at then
        if not is_marked_row(line, layout.delimiter, len(layout.names)):
            return True
        self.disused += 0 in self.numeric
        return 0 in self.numeric

    def _rows(self, text: str, as_cells: bool) -> Iterator[tuple[int, Any]]:
        """Each row's line number, and its cells or its text, with one cell for each column."""
        layout, pending = self.layout, ""
        delimiter, width = layout.delimiter, len(layout.names)
        open_cell = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*$')
        lines, needed = text.split("\n")[:-1], max(self.parts.keys() - self.optional, default=0) + 1
        if delimiter == SPACES:
            needed = width
        elif self.is_whole and layout.header:
            needed = max(set(self.numeric) - self.optional, default=0) + 1
        for number, line in enumerate(lines, self.line):
            if pending:
                line, pending = f"{pending} {line}", ""
            if not line or not (line.strip(delimiter + ' \t"') or line.count('"') % 2):
                continue
            if line == layout.header or (layout.has_comments and self._is_comment(line)):
                self.comments += 1
                continue
            quoted = '"' in line
            if quoted and line.count('"') % 2 and open_cell.search(line[-(2**16) :]):
                pending = line
                if len(line) > 2**16 or number == self.line + len(lines) - 1:
                    raise InputError(f"a quotation mark at or before line {number} is never closed")
                continue
            if not quoted and delimiter != SPACES and line.count(delimiter) == width - 1:
                self.longest_row = width
                yield number, line.split(delimiter) if as_cells else line
                continue
            row = split(line, delimiter)
            if len(row) != width and not any(map(cells.is_number, row)):
                self.comments += 1
                continue
            if len(row) < needed or any(row[width:]):
                raise InputError(
                    f"line {number} has {count_of(len(row), 'cell')}, but the table has {width} "
                    f"columns: {line[:60]!r}"
                )
            self.longest_row, row = max(self.longest_row, len(row)), [*row, *[""] * width][:width]
            yield number, row if as_cells else delimiter.join(map(_quoted, row))

    def parse_plain(self, text: str) -> tuple[Array, list[Array]] | None:
        """Whole lines, if they hold only plain numbers: several times as fast as `add`, and safe
        in any thread."""
        if self.decimal == "," or self.text - self.counted or not text.isascii():
            return None
        kinds = np.zeros(len(self.layout.names), np.int8)
        kinds[self.numeric] = Cell.NUMBER
        kinds[list(self.text)] = Cell.COUNT
        if not (found := parse(text, ord(self.layout.delimiter), kinds)):
            return None
        columns = zip(*found, strict=True)
        return found[0], [
            values.astype(np.int64) if is_whole else values for values, is_whole in columns
        ]

    def add_plain(self, found: tuple[Array, list[Array]]) -> None:
        (numbers, columns), is_broad = found, len(self.numeric) > BROAD
        for (k, parts), values in zip(self.parts.items(), columns, strict=True):
            if k in self.text or not is_broad:
                parts.append(values)
        if is_broad:
            self.blocks.append(numbers[np.isin(list(self.parts), self.numeric)].T)
        count, self.longest_row = numbers.shape[1], len(self.layout.names)
        self.first_rows.append(self.rows)
        self.line_numbers.append(range(self.line, self.line + count))
        self.line, self.rows = self.line + count, self.rows + count

    def add(self, text: str) -> None:
        raw = np.frombuffer(text.encode(errors="replace"), np.uint8)
        is_broad = len(self.numeric) > BROAD
        ends = np.flatnonzero(raw == ord("\n"))
        numbers: Any = range(self.line, self.line + len(ends))
        rows = None
        if is_broad or not self._is_regular(text, raw, ends):
            found = [] if text.isspace() else list(self._rows(text, is_broad))
            numbers, rows = np.array([number for number, _ in found]), [row for _, row in found]
        else:
            self.longest_row = len(self.layout.names)
        self.line += len(ends)
        if not len(numbers):
            return
        self.first_rows.append(self.rows)
        self.line_numbers.append(numbers)
        if rows is None:
            self._add_columns(raw)
        elif is_broad:
            self._add_block(rows)
        else:
            self._add_columns(
                np.frombuffer("\n".join([*rows, ""]).encode(errors="replace"), np.uint8)
            )
        self.rows += len(numbers)

    def _add_columns(self, raw: Array) -> None:
        # Text is slow, so ids are parsed as integers unless that could lose their spelling.
        as_text = self.text - self.counted if not _has_leading_zero(raw) else self.text
        parse = partial(self._parse, raw, len(self.layout.names), list(self.parts))
        frame = parse(dict.fromkeys(as_text, object))
        odd = [
            k
            for k in self.parts.keys() - as_text
            if frame[k].dtype.kind not in ("i" if k in self.text else "fi")
        ]
        if odd:
            frame[odd] = parse(dict.fromkeys(self.parts, object))[odd]
        for k, parts in self.parts.items():
            if k in self.text:
                codes, spellings = pd.factorize(frame[k].to_numpy())
                parts.append((codes.astype(np.int32), spellings))
            else:
                parts.append(self._numbers(frame[k], k) if k in odd else frame[k].to_numpy())

    def _add_block(self, rows: list[list[str]]) -> None:
        """Parses all the numbers as one long column."""
        for k in self.text:
            codes, spellings = pd.factorize(
                np.array([row[k].strip() or None for row in rows], object)
            )
            self.parts[k].append((codes.astype(np.int32), spellings))
        pick = itemgetter(*self.numeric)
        text = "".join("\n".join(pick(row)) + "\n" for row in rows)
        parse = partial(
            self._parse,
            np.frombuffer(text.encode(errors="replace"), np.uint8),
            1,
            [0],
            delimiter="\x1f",
        )
        column = parse({})[0]
        if column.dtype.kind not in "fi":
            column = parse({0: object})[0]
            self.decimal = self.decimal or self._find_decimal(column.dropna().iloc[:10_000])
            values = cells.to_numbers(column, self.decimal or ".", None)
            unread = np.flatnonzero(np.isnan(values) & column.notna())
            for place in unread[[not cells.is_missing(cell) for cell in column.iloc[unread]]][
                :BROAD
            ]:
                k = self.numeric[place % len(self.numeric)]
                self._numbers(column.iloc[place % len(self.numeric) :: len(self.numeric)], k)
            column = pd.Series(values)
        self.blocks.append(column.to_numpy(float).reshape(len(rows), -1))

    def _numbers(self, column: pd.Series, k: int) -> Array:
        if k not in self.optional:
            self.decimal = self.decimal or self._find_decimal(column.dropna())
        column, decimal = column.rename(self.layout.names[k]), self.decimal or "."
        if k not in self.faults:
            try:
                return cells.to_numbers(column, decimal, partial(self._locate, offset=self.rows))
            except InputError as error:
                self.faults[k] = str(error)
        return cells.to_numbers(column, decimal, None)

    def _parse(
        self, raw: Array, width: int, columns: list[int], dtype: dict[int, Any], delimiter: str = ""
    ) -> pd.DataFrame:
        quoting, delimiter = 3 if delimiter else 0, delimiter or self.layout.delimiter
        return pd.read_csv(
            io.BytesIO(raw.data),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            names=range(width),
            usecols=columns,
            dtype=dtype,
            decimal="," if self.decimal == "," and delimiter != "," else ".",
            quoting=quoting,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **EXACT_FLOATS,
        )

    def _locate(self, row: int, offset: int = 0) -> str:
        piece = bisect_right(self.first_rows, offset + row) - 1
        return f"line {self.line_numbers[piece][offset + row - self.first_rows[piece]]}"

    def _breaks(self) -> Array:
        return np.flatnonzero(np.diff(np.concatenate(self.line_numbers)) > 1) + 1

    def _joined(self, column: int) -> pd.Series:
        join = _join_text if column in self.text else np.concatenate
        return pd.Series(join(self.parts.pop(column)), copy=False)

    def table(self) -> Table:
        columns = {}
        if not self.rows:
            raise InputError("the table has no rows")
        if self.blocks:
            numbers = np.concatenate([block.T for block in self.blocks], axis=1)
            self.blocks.clear()
            columns = {
                k: pd.Series(row, copy=False) for k, row in zip(self.numeric, numbers, strict=True)
            }
        rest = sorted(self.parts.keys() - columns.keys())
        columns.update(zip(rest, side_by_side(self._joined, rest, self.rows), strict=True))
        layout, columns = self.layout, dict(sorted(columns.items()))
        known = layout.units, self.decimal, layout.fps, self.faults
        return Table(layout.names, columns, self._locate, *known, breaks=self._breaks)
