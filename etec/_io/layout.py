"""Works out how a text table is laid out, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from etec._errors import InputError
from etec._io import cells
from etec._io.clock import known_unit
from etec._io.names import meaning
from etec._io.options import Request
from etec._io.table import candidates, is_wide

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
COMMENT = re.compile(r"[ \t\"]*(#(?!N/A)|%|//)+")
_FRAME_RATE = re.compile(
    r"(?:frame[ _-]?rate|fps|frames per second)\W*?(?:fps|hz)?\W*?(\d+(?:[.,]\d+)?)(?![\d/]|[.,]\d)"
    r"(?!\s*(?:ms|min|per min|khz|s\b))|(\d+(?:[.,]\d+)?) ?fps",
    re.IGNORECASE,
)


@dataclass
class Layout:
    delimiter: str
    names: list[Any]  # numbers from 0, if there is no header
    start: int  # the first line of data
    sample: list[list[str]]
    header: str = ""
    units: dict[int, str] = field(default_factory=dict)
    fps: float | None = None
    has_comments: bool = True  # False where the rows themselves start like comments


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\n]+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def _is_data(row: list[str]) -> bool:
    numbers = (cells.is_number(cell) or cell.lower() == "nan" for cell in row[:60])
    return len(row) >= 3 and sum(numbers) >= 2


def _names(line: str, delimiter: str) -> list[str]:
    comment = COMMENT.match(line)
    if comment and not line[comment.end() :].startswith(delimiter.strip() or "\0"):
        line = '"' * ('"' in comment[0]) + line[comment.end() :].lstrip(" \t")
        line = re.sub(r"^(columns|fields)\s*:\s*", "", line, flags=re.IGNORECASE)
    if delimiter == SPACES:  # "x (m)" is one name
        return [n.strip('"') for n in re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]*[)\]])?', line)]
    return split(line, delimiter)


def _roles_named(names: list[str], request: Request) -> int:
    """How sure it is that these are the names of the columns."""
    if len(names) < 3 or _is_data(names):
        return 0
    if is_wide(names, request):
        return 4
    roles = candidates(names, request)
    by_number = sum(str(getattr(request, role)).isdecimal() for role in ("id", "time", "x", "y"))
    found = len(roles.keys() & {"id", "x", "y"}) + bool(roles.keys() & {"time", "frame"})
    return found if by_number < 4 else 4


def _first_rows(lines: list[str]) -> tuple[str, int, list[list[str]], bool]:
    """The delimiter that best splits the lines into numbers, and where those start."""
    for has_comments in (True, False):
        best: tuple[tuple[int, int], str, dict[int, list[str]]] | None = None
        for delimiter in DELIMITERS:
            rows = {
                number: split(line, delimiter)
                for number, line in enumerate(lines)
                if not (has_comments and COMMENT.match(line))
            }
            rows = {number: row for number, row in rows.items() if _is_data(row)}
            # A wrong delimiter leaves the right one inside cells.
            stray = sum(bool(re.search(r"[;\t|]", cell)) for row in rows.values() for cell in row[:60])
            numbers = sum(cells.is_number(cell) for row in rows.values() for cell in row[:60])
            if delimiter == ",":
                stray += sum(bool(re.fullmatch(r"[\d.eE+-]+( +[\d.eE+-]+)+", c)) for r in rows.values() for c in r[:60])
            score = (len(rows) * 2 // max(len(lines), 1) > 0, numbers - 3 * stray)
            if rows and (best is None or score > best[0]):
                best = (score, delimiter, rows)
        if best:
            width = Counter(map(len, best[2].values())).most_common(1)[0][0]
            start = next(number for number, row in best[2].items() if len(row) == width)
            return best[1], start, [r for n, r in best[2].items() if n >= start], has_comments
    raise InputError("it holds no rows of numbers, so it is not a table of tracks")


def find_layout(lines: list[str], request: Request) -> Layout:
    delimiter, start, sample, has_comments = _first_rows(lines)
    layout = Layout(delimiter, list(range(len(sample[0]))), start, sample, has_comments=has_comments)
    while delimiter != SPACES and not any(row[len(layout.names) - 1 :][:1] != [""] for row in sample):
        layout.names.pop()  # a delimiter ends each line
    headers = [
        (_roles_named(names, request), _fits(names, layout), not COMMENT.match(line), names, number)
        for number, line in enumerate(lines[:start])
        for names in (_names(line, delimiter), _names(line, SPACES))
    ]
    header = max((h for h in headers if h[0] >= 2 or (h[1] and h[2])), key=lambda h: (h[1], h[0], h[2]), default=None)
    if header is not None and (header[0] >= 2 or len(layout.names) < 7 or len(layout.names) % 2 == 0):
        *_, layout.names, number = header
        while not layout.names[-1]:
            layout.names.pop()
        layout.header = lines[number]
        layout.start = _skip_subheaders(lines, number + 1, layout)
    stated = _FRAME_RATE.search("\n".join(line for line in lines[:start] if line != layout.header))
    if stated:
        layout.fps = float((stated[1] or stated[2]).replace(",", ".")) or None
    return layout


def _fits(names: list[str], layout: Layout) -> bool:
    filled = [name for name in names if name]
    fitting = len(names) == len(layout.sample[0]) or len(filled) == len(layout.names)
    return fitting and len(filled) >= 3 and not _is_data(names)


def _skip_subheaders(lines: list[str], start: int, layout: Layout) -> int:
    """Passes over further rows of names and units, which hold no number, and keeps the units."""
    while start < layout.start:
        row = _names(lines[start], layout.delimiter)
        if any(map(cells.is_number, row)) and not COMMENT.match(lines[start]):
            break
        if len(row) >= len(layout.names):
            layout.units |= {k: cell for k, cell in enumerate(row) if known_unit(cell)}
            layout.units |= {k: u for k, cell in enumerate(row) if known_unit(u := meaning(cell).unit or "")}
        start += 1
    return start
