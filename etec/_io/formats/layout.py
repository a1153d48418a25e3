"""Works out how a text table is laid out, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from etec._base.errors import InputError
from etec._io.formats.table import candidates, is_wide
from etec._io.options import Request
from etec._io.spelling import cells
from etec._io.spelling.names import meaning
from etec._io.spelling.units import known_unit

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
COMMENT = re.compile(r"[ \t\"]*(#(?!N/A)|%|//)+")
_SEVERAL = re.compile(r"[-+\d.,eE]+([ \t;|]+[-+\d.,eE]+)+")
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


def _data_rows(lines: list[str], delimiter: str, has_comments: bool) -> dict[int, list[str]]:
    """By line. A cell that holds several numbers shows that the delimiter is wrong."""
    rows = {
        number: split(line, delimiter)
        for number, line in enumerate(lines)
        if not (has_comments and COMMENT.match(line))
    }
    return {
        number: row
        for number, row in rows.items()
        if _is_data(row)
        and not any(_SEVERAL.fullmatch(cell) and not cells.is_number(cell) for cell in row[:60])
    }


def _unnamed_layout(lines: list[str]) -> Layout:
    for has_comments in (True, False):
        found = {delimiter: _data_rows(lines, delimiter, has_comments) for delimiter in DELIMITERS}
        most = max(map(len, found.values()))
        for delimiter, rows in found.items():
            if 2 * len(rows) > most:
                width = Counter(map(len, rows.values())).most_common(1)[0][0]
                start = next(number for number, row in rows.items() if len(row) == width)
                sample = [row for number, row in rows.items() if number >= start]
                while not any(any(row[width - 1 :]) for row in sample) and width > 3:
                    width -= 1  # a delimiter ends each line
                return Layout(
                    delimiter, list(range(width)), start, sample, has_comments=has_comments
                )
    raise InputError("it holds no rows of numbers, so it is not a table of tracks")


def _find_header(
    lines: list[str], layout: Layout, request: Request
) -> tuple[int, list[str]] | None:
    """The line above the data that best names its columns."""
    could_be_wide = len(layout.names) >= 7 and len(layout.names) % 2 and request.id is None
    best, header = None, None
    for number, line in enumerate(lines[: layout.start]):
        for names in (_names(line, layout.delimiter), _names(line, SPACES)):
            fits, roles, bare = (
                _fits(names, layout),
                _roles_named(names, request),
                not COMMENT.match(line),
            )
            plausible = roles >= 2 or (fits and bare and not could_be_wide)
            if plausible and (best is None or (fits, roles, bare) > best):
                best, header = (fits, roles, bare), (number, names)
    return header


def find_layout(lines: list[str], request: Request) -> Layout:
    layout = _unnamed_layout(lines)
    above, header = lines[: layout.start], _find_header(lines, layout, request)
    if header is not None:
        number, layout.names = header
        while not layout.names[-1]:
            layout.names.pop()
        layout.header = above.pop(number)
        layout.start = _skip_subheaders(lines, number + 1, layout)
    elif len(layout.sample[0]) > 7:  # the last tracks of a wide table may start late
        layout.names = list(range(max(len(layout.names), (len(layout.sample[0]) - 1) // 2 * 2 + 1)))
    stated = _FRAME_RATE.search("\n".join(above))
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
            layout.units |= {
                k: u for k, cell in enumerate(row) if known_unit(u := meaning(cell).unit or "")
            }
        start += 1
    return start
