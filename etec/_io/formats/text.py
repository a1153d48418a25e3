"""Text tables."""

from __future__ import annotations

import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from etec._base.arrays import Array
from etec._base.cores import spare_cores
from etec._base.errors import InputError, count_of, option
from etec._base.findings import rules
from etec._io.field_signs import is_bare_lattice, names_a_field, vendors_columns
from etec._io.options import Request
from etec._io.streams import first_bytes, likely_encodings, open_bytes
from etec._io.tables.body import Body
from etec._io.tables.interpret import needed_columns
from etec._io.tables.layout import COMMENT, Layout, find_layout
from etec._io.tables.table import Table, candidates

PIECE = 2**21  # characters
MOST_THREADS = 4
HEAD_ROWS = 60  # that look like data
LONGEST_CELL = 100  # lines
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSING = re.compile(r'([^"]|""){0,1000}"([,;\t|]|$)')
_INVISIBLE = "\ufeff\u200b\x1a"

Opener = Callable[[], AbstractContextManager[IO[str]]]


@contextmanager
def _decoded(path: Path, encoding: str) -> Iterator[IO[str]]:
    with open_bytes(path) as file:
        yield io.TextIOWrapper(file, encoding)


def read(path: Path, request: Request) -> Table:
    encodings = [request.encoding] if request.encoding else likely_encodings(first_bytes(path))
    if not encodings:
        raise InputError("it is not text")
    for encoding in encodings:
        try:
            table = _parse(partial(_decoded, path, encoding), request)
        except UnicodeError as error:
            fault = error
            continue
        if encoding in ("cp1252", "latin-1") and not request.encoding:
            request.note(
                f"The file is not UTF-8 and was read as {encoding}, which can only affect the "
                f"spelling of names and ids; {option('encoding')} changes that."
            )
        return table
    raise InputError(f"it is not valid {encoding} ({fault}); set {option('encoding')}")


def from_text(text: str, request: Request) -> Table:
    return _parse(partial(io.StringIO, text, newline=None), request)


def _visible(text: str) -> str:
    if "\0" in text:
        raise InputError("it holds zero bytes among its text, so it is damaged")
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
    return _with_whole_cells(lines, file)


def _with_whole_cells(lines: list[str], file: IO[str]) -> list[str]:
    """A quoted cell may span lines. They become one, and blank ones that keep the count."""
    for k in range(len(lines)):
        if (line := lines[k]).count('"') % 2 and _OPEN_CELL.search(line[-1000:]):
            for last in range(k + 1, k + LONGEST_CELL):
                if last == len(lines) and (more := file.readline()):
                    lines.append(_visible(more).rstrip("\n"))
                if last == len(lines) or lines[last].count('"') % 2:
                    break
            if last < len(lines) and _CLOSING.match(lines[last]):
                lines[k : last + 1] = [" ".join(lines[k : last + 1]), *[""] * (last - k)]
    return lines


def _pieces(file: IO[str], head: list[str]) -> Iterator[str]:
    text = "".join(line + "\n" for line in head) + file.read(PIECE)
    while text:
        text += file.readline()
        is_open = '"' in text and text.count('"') % 2  # a quoted cell may span lines
        for _ in range(LONGEST_CELL if is_open else 0):
            line = file.readline()
            text += line
            if line.count('"') % 2:
                break
        yield text if text.endswith("\n") else text + "\n"
        text = file.read(PIECE)


def _add_rows(pieces: Iterator[str], body: Body) -> None:
    """A few pieces are parsed on other cores, if any is spare, while the next is read."""

    def add(text: str, found: tuple[Array, list[Array]] | None) -> None:
        if found and body.decimal != ",":
            body.add_plain(found)
        else:
            body.add(_visible(text))

    if (threads := min(1 + spare_cores(), MOST_THREADS)) == 1:
        for text in pieces:
            add(text, body.parse_plain(text))
        return
    with ThreadPoolExecutor(threads) as pool:
        waiting = ((text, pool.submit(body.parse_plain, text)) for text in pieces)
        parsing = deque(islice(waiting, threads + 1))
        while parsing:
            text, parsed = parsing.popleft()
            add(text, parsed.result())
            parsing.extend(islice(waiting, 1))


def _starts_as_field(layout: Layout, request: Request) -> bool:
    """Particles with velocities have an id, or else lie on no grid."""
    if request.id is not None or not names_a_field(layout.names):
        return False
    roles = candidates(layout.names, Request())
    columns = ({row[k] for row in layout.sample if k < len(row)} for k in roles["x"] + roles["y"])
    return 2 * min(map(len, columns)) < len(layout.sample)


def _parse(opener: Opener, request: Request, whole: bool = False) -> Table:
    as_vectors = partial(_parse, opener, replace(request, as_field=True, joining=False))
    with opener() as file:
        head = _head(file)
        layout = find_layout(head, request)
        preamble = "\n".join(line[:2000] for line in head[: layout.start])
        is_vendors = (stated := vendors_columns(preamble, len(layout.sample[0]))) is not None
        if request.as_field:  # PIVlab may write a column more than it names
            layout.names = layout.names if stated is None else stated
            layout.names += range(len(layout.names), min(map(len, layout.sample)))
        elif is_vendors or _starts_as_field(layout, request):
            return as_vectors()
        wanted = None if whole or request.as_field else needed_columns(layout.names, request)
        body = Body(layout, wanted, request, lenient=whole)
        _add_rows(_pieces(file, head[layout.start :]), body)
    if body.comments:
        request.note(
            f"Skipped {count_of(body.comments, 'line')} of comment or heading among the rows."
        )
    if body.disused > rules.rows_lost.share * body.rows:
        request.add(rules.rows_commented(count=body.disused))
    by_number = all(str(getattr(request, role)).isdecimal() for role in ("id", "time", "x", "y"))
    if 0 < body.longest_row < len(layout.names) and layout.header and not by_number:
        request.add(rules.header_misfit(names=len(layout.names), cells=body.longest_row))
    table = body.table()
    table.preamble, table.is_field = preamble, bool(request.as_field)
    is_open = not (request.as_field or table.has_header or request.x is not None)
    if is_open and len(table.names) > 3 and is_bare_lattice(*map(table.any_numbers, (0, 1))):
        return as_vectors()
    if wanted is not None and len(wanted) < len(layout.names):
        table.reread = partial(_parse, opener, request, whole=True)
    return table
