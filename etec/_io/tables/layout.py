"""Works out how a text table is laid out, from its first lines."""

from __future__ import annotations

import csv
import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from etec._base.errors import InputError
from etec._io.options import NoRows, Request
from etec._io.parsing import cells
from etec._io.parsing.lengths import known_length
from etec._io.parsing.names import meaning
from etec._io.parsing.units import TIME_UNITS, stated_unit
from etec._io.tables.interpret import has_pairs
from etec._io.tables.table import candidates, names_a_time

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
# "x (m)" is one name, and so are those of PIVlab's that have several words.
SPACED_NAME = re.compile(
    r'"[^"]{0,999}"|(?:Vector type|simple (?:shear|strain)|vector direction|\S+)'
    r"(?: ?[(\[][^)\]]{0,80}[)\]])?"
)
COMMENT = re.compile(r"[ \t\"]*(#(?!N/A)|%|//)+")
GLUED = re.compile(r'\s*("|[#%/]+[^#%/ \t])')  # such a mark may be part of a cell
_SEVERAL = re.compile(r"[-+\d.,eE]+([ \t;|]+[-+\d.,eE]+)+")
_LEVEL = re.compile(r'^"? *scorer *"?([,;\t])|([,;\t])"?scorer"?$', re.IGNORECASE)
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
        if '"' not in line and line.isascii():
            return line.split()
        return [cell.strip('"') for cell in re.findall(r'"[^"]{0,9999}"|[^ \t\n]+', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


def is_marked_row(line: str, delimiter: str, width: int) -> bool:
    """Whether a line that starts as a comment does is a whole row, with the mark in its cell."""
    row = split(line, delimiter) if len(line) < 2**16 else []
    return (
        bool(GLUED.match(line))
        and len(row) >= width
        and not any(row[width:])
        and _is_data(row, min(width, 3))
    )


def _is_data(row: list[str], least: int = 3) -> bool:
    numbers = (cell for cell in row[:60] if cells.is_number(cell) or cell.lower() == "nan")
    return len(row) >= least and len(list(islice(numbers, 2))) == 2


def _names(line: str, delimiter: str) -> list[str]:
    comment = COMMENT.match(line)
    if comment and not line[comment.end() :].startswith(delimiter.strip() or "\0"):
        line = '"' * ('"' in comment[0]) + line[comment.end() :].lstrip(" \t")
        line = re.sub(r"^(columns|fields)\s*:\s*", "", line, flags=re.IGNORECASE)
    if delimiter == SPACES:
        return [name.strip('"') for name in SPACED_NAME.findall(line)]
    return split(line, delimiter)


def _count_roles(names: list[str], request: Request) -> int:
    """Of an id, a time, x and y."""
    roles = candidates(names, request)
    return len(roles.keys() & {"id", "x", "y"}) + names_a_time(roles)


def _roles_named(names: list[str], request: Request) -> int:
    """How sure it is that these are the names of the columns."""
    if len(names) < _least_cells(request) or _is_data(names):
        return 0
    if has_pairs(_paired(names, []), request):
        return 4
    by_number = sum(str(getattr(request, role)).isdecimal() for role in ("id", "time", "x", "y"))
    return _count_roles(names, request) if by_number < 4 else 4


def _named_width(lines: list[str], delimiter: str) -> int:
    """Of a header that names an id, a time, x and y, and so vouches for the delimiter; or 0."""
    for line in lines[:20]:
        names = _names(line[:2000], delimiter)
        if not _is_data(names) and _count_roles(names, Request()) == 4:
            return len(names)
    return 0


def _data_rows(
    lines: list[str], delimiter: str, has_comments: bool, least: int, named_width: int
) -> dict[int, list[str]]:
    """By line. A cell of several numbers shows a wrong delimiter, unless the header agrees."""
    rows = {
        number: split(line, delimiter)
        for number, line in enumerate(lines)
        if not (has_comments and COMMENT.match(line))
    }
    return {
        number: row
        for number, row in rows.items()
        if _is_data(row, least)
        and (
            len(row) == named_width
            or not any(_SEVERAL.fullmatch(cell) and not cells.is_number(cell) for cell in row[:60])
        )
    }


def _unnamed_layout(lines: list[str], least: int) -> Layout:
    text = "".join(line[:10_000] for line in lines)
    possible = [d for d in DELIMITERS if d in text or d == SPACES]
    named = {d: 0 if d == SPACES else _named_width(lines, d) for d in possible}
    possible.sort(key=lambda d: not named[d])
    for has_comments in (True, False):
        found = {d: _data_rows(lines, d, has_comments, least, named[d]) for d in possible}
        most = max(map(len, found.values()))
        for delimiter, rows in found.items():
            if 2 * len(rows) > most:
                width = Counter(map(len, rows.values())).most_common(1)[0][0]
                start = next(number for number, row in rows.items() if len(row) == width)
                sample = [row for number, row in rows.items() if number >= start]
                filled = (k for row in sample for k in range(len(row)) if row[k])
                width = max(min(width, max(filled) + 1), least)  # a delimiter may end each line
                return Layout(
                    delimiter, list(range(width)), start, sample, has_comments=has_comments
                )
    raise NoRows("it holds no rows of numbers, so it is not a table of tracks")


def _find_header(
    lines: list[str], layout: Layout, request: Request
) -> tuple[int, list[str]] | None:
    """The line above the data that best names its columns."""
    best, header = None, None
    for number, line in enumerate(lines[: layout.start]):
        for names in (_names(line, layout.delimiter), _names(line, SPACES)):
            fits = _fits(names, layout)
            roles = _roles_named(names, request)
            bare = not COMMENT.match(line)
            plausible = roles >= 2 or (fits and bare)
            if plausible and (best is None or (fits, roles, bare) > best):
                best, header = (fits, roles, bare), (number, names)
    return header


def find_layout(lines: list[str], request: Request) -> Layout:
    if levels := _levels_layout(lines):
        return levels
    try:
        layout = _unnamed_layout(lines, _least_cells(request))
    except NoRows:
        layout = _unnamed_layout(lines, 2)  # frames of x and y alone
    header = _find_header(lines, layout, request)
    if header is None or _roles_named(header[1], request) < 2:  # numbers may stand above it
        for number, line in enumerate(lines[: layout.start + 4]):
            if number > layout.start and _roles_named(_names(line, layout.delimiter), request) > 2:
                layout = _unnamed_layout([""] * number + lines[number:], _least_cells(request))
                break
    above, header = lines[: layout.start], _find_header(lines, layout, request)
    if header is not None:
        number, names = header
        layout.names = _paired(names, split(lines[number - 1], layout.delimiter) if number else [])
        while not layout.names[-1] and not _ends_unnamed(layout):
            layout.names.pop()
        if _has_row_names(layout):
            layout.names.insert(0, "row")
        layout.header = above.pop(number)
        layout.start = _skip_subheaders(lines, number + 1, layout)
    elif len(layout.sample[0]) > 7:  # the last tracks of a wide table may start late
        layout.names = list(range(max(len(layout.names), (len(layout.sample[0]) - 1) // 2 * 2 + 1)))
    if header is None and not any(cells.is_number(row[0]) for row in layout.sample):
        while above and is_marked_row(above[-1], layout.delimiter, len(layout.names)):
            above, layout.start = above[:-1], layout.start - 1
    stated = _FRAME_RATE.search("\n".join(line[:500] for line in above))
    if stated:
        layout.fps = float((stated[1] or stated[2]).replace(",", ".")) or None
    return layout


def _fits(names: list[str], layout: Layout) -> bool:
    filled = [name for name in names if name]
    fitting = len(names) == len(layout.sample[0]) or len(filled) == len(layout.names)
    return fitting and len(filled) >= min(3, len(layout.names)) and not _is_data(names)


def _least_cells(request: Request) -> int:
    return 2 if request.joining else 3


def _ends_unnamed(layout: Layout) -> bool:
    """Whether the header's last, empty cell stands over a column."""
    return all(len(row) == len(layout.names) and row[-1] for row in layout.sample)


def _has_row_names(layout: Layout) -> bool:
    """R writes a name before each row, and none above them."""
    rows = layout.sample
    is_longer = all(len(row) == len(layout.names) + 1 and row[-1] for row in rows)
    return is_longer and len({row[0] for row in rows}) == len(rows) > 3


def _has_blank_ys(names: list[str]) -> bool:
    """A name over each x, and none over its y."""
    marks = "".join("n" if name else "_" for name in names[:200])
    return re.fullmatch("n*(n_){3,}n?_?", marks) is not None and not _is_data(names)


def _paired(names: list[str], above: list[str]) -> list[str]:
    """Gives the columns of a wide table names such as Ball.x, where the header does not."""
    if _has_blank_ys(names):
        is_x = [
            bool(name) and not after for name, after in zip(names, [*names[1:], ""], strict=True)
        ]
        renamed = [f"{name}.x" if x else name for name, x in zip(names, is_x, strict=True)] + [""]
        for k in (k for k, x in enumerate(is_x) if x):
            renamed[k + 1] = f"{names[k]}.y"
        return renamed
    roles = [meaning(name).role for name in names]
    if min(roles.count("x"), roles.count("y")) < 3 or "id" in roles:
        return names
    xs = [k for k, role in enumerate(roles) if role == "x"]
    if len({names[k] for k in xs}) > 1:
        return names
    labels = [above[k] if k < len(above) else "" for k in xs]
    if not all(labels) or len(set(labels)) < len(xs):
        labels = [str(k) for k in range(len(xs))]
    return [
        f"{labels[max(bisect_right(xs, k) - 1, 0)]}.{role}" if role in ("x", "y", "z") else name
        for k, (name, role) in enumerate(zip(names, roles, strict=True))
    ]


def _levels_layout(lines: list[str]) -> Layout | None:
    """DeepLabCut's rows of scorer, individuals, bodyparts and coords."""
    found = next(filter(None, (_LEVEL.search(line) for line in lines[:20])), None)
    if found is None:
        return None
    delimiter = found[1] or found[2]
    rows = [split(line, delimiter) for line in lines]
    column = 0 if found[1] else -1
    labels = [row[column].lower() if row else "" for row in rows[:20]]
    if "scorer" not in labels or not {"bodyparts", "coords"} & set(labels):
        return None
    start = labels.index("coords") + 1 if "coords" in labels else 0
    levels = [row for row in rows[:start][labels.index("scorer") :] if any(row)]
    if len(levels) < 2 or len(set(map(len, levels))) > 1:
        raise InputError("it starts as DeepLabCut's tables do, but its header is damaged")
    names: list[Any] = [
        (*above, coordinate.lower()) if coordinate.lower() in ("x", "y", "likelihood") else ""
        for *above, coordinate in zip(*levels, strict=True)
    ]
    names[column] = "frame"
    if not any(map(any, rows[start:])):
        raise InputError("it has the header of DeepLabCut's tables, but no rows")
    return Layout(delimiter, names, start, rows[start:], lines[start - 1])


def _skip_subheaders(lines: list[str], start: int, layout: Layout) -> int:
    """Passes over further rows of names and units, which hold no number, and keeps the units."""
    while start < layout.start:
        row = _names(lines[start], layout.delimiter)
        if any(map(cells.is_number, row)) and not COMMENT.match(lines[start]):
            break
        if is_marked_row(lines[start], layout.delimiter, len(layout.names)):
            break
        if len(row) >= len(layout.names):
            for k, cell in enumerate(row):
                unit = meaning(cell).unit or cell
                if stated_unit(unit).name in TIME_UNITS or unit != cell or known_length(unit):
                    layout.units[k] = unit
        start += 1
    return start
