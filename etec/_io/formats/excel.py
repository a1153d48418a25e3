"""Excel and OpenDocument workbooks. A sheet is read as the text table that it would export."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from itertools import permutations
from pathlib import Path
from typing import Any

from etec._base.errors import InputError, require
from etec._io.formats.text import from_text
from etec._io.formats.unread import ICY
from etec._io.options import Grid, Request
from etec._io.streams import FREE_BYTES, require_modest_zip
from etec._io.tables.join import chosen_names, one_of_several
from etec._io.tables.pairs import as_matrices
from etec._io.tables.table import Table

MOST_PAIRED = 20  # sheets, among which one of x and one of y are looked for
MOST_CELLS = 5 * 10**7  # in the rectangle that a sheet's cells span, which the parser allocates


def _require_compact(path: Path) -> None:
    require_modest_zip(path, FREE_BYTES)
    with zipfile.ZipFile(path) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").match, archive.namelist()):
            sheet = archive.read(name)
            far = (found[1] for found in re.finditer(rb' r="([A-Z]{2,3})\d', sheet))
            letters = max(far, key=lambda word: (len(word), word), default=b"Z")
            width = sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1]))
            height = max(map(int, re.findall(rb'row r="(\d{1,9})"', sheet)), default=0)
            if width * height > MOST_CELLS:
                raise InputError(
                    f"a sheet spans {height} rows and {width} columns, past the limit of "
                    f"{MOST_CELLS} cells; delete any stray cells, or save it as CSV"
                )


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 2**53 else repr(cell)
    return " ".join(str(cell).split())


def _as_text(rows: list[list[Any]]) -> str:
    if any(cell == "track #" for row in rows[:5] for cell in row[:5]):
        raise InputError(ICY)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_spelled, r) for r in rows)
    return text.getvalue()


def _sheets(path: Path, request: Request) -> dict[str, str]:
    calamine = require("python_calamine", "excel", "Reading a spreadsheet")
    if zipfile.is_zipfile(path):
        _require_compact(path)
    try:
        with path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        names = chosen_names(book.sheet_names, "sheet", request)
        return {
            n: _as_text(book.get_sheet_by_name(n).to_python(skip_empty_area=False)) for n in names
        }
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # the parser's, which is no Exception
            raise
        raise InputError(f"the workbook is damaged: {error}") from None


def read(path: Path, request: Request) -> Table | Grid:
    tables, errors = {}, []
    for name, text in _sheets(path, request).items():
        try:
            tables[name] = from_text(text, request)
        except InputError as error:
            errors.append(InputError(f"sheet {name!r}: {error}"))
    if not tables:
        raise errors[0] if errors else InputError("it has no sheets")
    for names in permutations(list(tables)[:MOST_PAIRED], 2):
        if found := as_matrices([tables[name] for name in names], list(names), request):
            return found
    return one_of_several(tables, "sheet", request)
