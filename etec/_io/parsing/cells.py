"""Numbers and ids, as people and programs spell them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._tracks import sorting
from etec._tracks.validate import as_doubles

MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--", "?"}
LONGEST_NUMBER = 400  # characters: the largest double, written out, is shorter
_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ")
_TIDY = {**_SPACES, ord("−"): ord("-"), 0x2019: ord("'")}
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_GROUPED = {
    decimal: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} ']\d{{3}})+([{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}

Locate = Callable[[int], str]  # from a row of a column to words for where it is


def tidy(text: Any) -> str:
    return str(text).translate(_TIDY).strip()


def is_missing(text: Any) -> bool:
    return tidy(text).lower() in MISSING


def first_filled(column: pd.Series) -> Any:
    if column.dtype.kind == "f":
        return column.iloc[np.argmax(column.notna())] if column.notna().any() else 0
    return next((cell for cell in column if not pd.isna(cell) and not is_missing(cell)), 0)


def parse_number(text: Any, decimal: str) -> float | None:
    """NaN if the cell marks a missing value; None if it is not a number."""
    spelled = tidy(text).lower().removesuffix(",") or tidy(text)
    if spelled in MISSING:
        return np.nan
    if len(spelled) > LONGEST_NUMBER:
        return None
    if _GROUPED[decimal].fullmatch(spelled):
        spelled = re.sub(f"[^-+0-9{decimal}]", "", spelled)
    spelled = re.sub(
        r"(?<=\d)d(?=[+-]\d+$)", "e", spelled.replace(decimal, ".")
    )  # Fortran's 1.5D+03
    return float(spelled) if _NUMBER.fullmatch(spelled) else None


def is_number(text: Any) -> bool:
    return not is_missing(text) and any(parse_number(text, mark) is not None for mark in ".,")


def find_decimal(cells: Iterable[Any], commas_are_decimal: bool) -> str | None:
    """The decimal mark that these cells show; None if they show none."""
    uncertain, points = None, False
    for cell in (tidy(cell).removesuffix(",") for cell in cells):
        if "," in cell and is_number(cell):
            if "." in cell:
                return "," if cell.rindex(",") > cell.rindex(".") else "."
            if cell.count(",") > 1:
                return "."
            if not _GROUPED["."].fullmatch(cell):
                return ","
            uncertain = uncertain or cell
        elif "." in cell and is_number(cell):
            points = points or not _GROUPED[","].fullmatch(cell)
    if points or uncertain is None:
        return "." if points else None
    if commas_are_decimal:
        return ","
    raise InputError(
        f"the comma in {uncertain!r} could mark decimals or thousands; say which with "
        f"{option('decimal', ',')}"
    )


def to_numbers(column: pd.Series, decimal: str | None, locate: Locate | None) -> Array:
    """Without `locate`, a cell that is no number counts as missing."""
    if column.dtype.kind in "fiu":
        if locate and isinstance(column.dtype, np.dtype):
            return as_doubles(column.to_numpy(), f"the values of {column.name!r}")
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    codes, cells = pd.factorize(column)
    spellings = cells.tolist()
    decimal = decimal or find_decimal(spellings, False) or "."
    values = [c if type(c) is float else parse_number(c, decimal) for c in spellings]
    if locate is None:
        values = [np.nan if value is None else value for value in values]
    elif None in values:
        bad = values.index(None)
        raise InputError(
            f"{locate(int(np.argmax(codes == bad)))}: {spellings[bad]!r} in column "
            f"{column.name!r} is not a number"
        )
    return np.array([*values, np.nan]).take(np.asarray(codes))


def _whole_number(cell: Any) -> int | None:
    if isinstance(cell, str):  # "007" is the user's own spelling, and stays
        match = re.fullmatch(r"(0|-?[1-9]\d{0,17})([.,]0{1,2}|[.,]0{4,})?", cell, re.ASCII)
        if match:
            return int(match[1])
        if not re.fullmatch(r"-?\d\.(\d{3}|\d+[eE][+-]\d+)", cell, re.ASCII) or (
            "e" not in cell.lower() and not cell.endswith("000")
        ):
            return None
        cell = float(cell)
    whole = isinstance(cell, int) or (isinstance(cell, float) and cell.is_integer())
    return int(cell) if whole and abs(cell) < (2**63 if isinstance(cell, int) else 2**53) else None


def to_ids(column: Any) -> tuple[Array, Array]:
    """The distinct ids in order, and each row's index among them, or -1 if it has none."""
    if isinstance(column, np.ndarray):
        column = column.astype(column.dtype.newbyteorder("="), copy=False)
    is_plain = getattr(column, "dtype", None) == np.int64
    if is_plain and (ranked := sorting.ranks(np.ascontiguousarray(column))):
        return ranked[1], ranked[0]
    codes, found = pd.factorize(column)
    cells = [c.decode(errors="replace") if isinstance(c, bytes) else c for c in found.tolist()]
    cells = [cell.translate(_SPACES).strip() if isinstance(cell, str) else cell for cell in cells]
    named = np.array([not (isinstance(c, str) and is_missing(c)) for c in cells], bool)
    cells = [cell for cell, kept in zip(cells, named, strict=True) if kept]
    numbers = [_whole_number(cell) for cell in cells]
    if None not in numbers:
        names = np.array(numbers, np.int64)
    else:
        names = np.array(cells if all(type(c) is float for c in cells) else list(map(str, cells)))
    ids, rank = np.unique(names, return_inverse=True)
    index = np.full(len(named) + 1, -1, np.int32)
    index[np.flatnonzero(named)] = rank
    return ids, index[codes]
