"""A table's columns, and what their names say of them."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, some_of
from etec._io.options import ROLES, Request
from etec._io.parsing import cells
from etec._io.parsing.names import find_column, is_position, meaning, plain
from etec._io.parsing.split_dates import date_parts

SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_NUMBER = r"([-+]?(?:[0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?|nan)"
VECTOR = re.compile(rf"^[(\[] *{_NUMBER}[, ]+{_NUMBER}(?:[, ]+{_NUMBER})? *[)\]]$", re.IGNORECASE)
FLAG_ROLES = {"good": 0, "bad": 1, "lost": 1}  # and the flag of a row that is to be left out

Roles = dict[str, list[int]]


def candidates(names: list[Any], request: Request) -> Roles:
    """The columns that could play each role, by name or by the caller's word."""
    roles: Roles = {}
    chosen = {
        role: find_column(getattr(request, role), names)
        for role in ROLES
        if getattr(request, role) is not None
    }
    # scikit-image numbers a centroid's axes as an image has them.
    axes = "zyx" if "centroid-2" in map(plain, names) else "yx"
    numbered = {f"centroid-{k}": role for k, role in enumerate(axes)}
    for column, name in enumerate(names):
        role = meaning(name).role or numbered.get(plain(name))
        if role and column not in chosen.values():
            roles.setdefault(role, []).append(column)
    roles["x"], roles["y"] = (
        roles.pop(a, []) + roles.pop(b, []) for a, b in (("x", "lon"), ("y", "lat"))
    )
    fallback = roles.pop("maybe id", [])
    roles["id"] = roles.get("id") or fallback
    roles["date parts"] = list(date_parts(names).values())
    for role, found in chosen.items():
        roles[role] = [] if found is None else [found]
    if "time" in chosen:
        roles.pop("frame", None)
        roles.pop("date parts")
    return {role: columns for role, columns in roles.items() if columns}


def names_a_time(roles: Roles) -> bool:
    return bool(roles.keys() & {"time", "frame", "date parts"})


@dataclass
class Table:
    names: list[Any]  # numbers from 0, if there is no header
    columns: dict[int, pd.Series]  # those that matter, at least
    locate: cells.Locate
    units: dict[int, str] = field(default_factory=dict)
    decimal: str | None = None
    fps: float | None = None
    faults: dict[int, str] = field(default_factory=dict)  # the first cell that is no number
    is_field: bool = False  # its rows are the vectors of a field
    preamble: str = ""  # the lines above the rows
    added: int = 0  # so many last columns say where a row came from, and are not the file's
    reread: Callable[[], Table] | None = None  # gives every column
    breaks: Callable[[], Array] | None = None  # gives the rows that follow a blank or a comment

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def unit_of(self, column: int) -> str:
        return meaning(self.names[column]).unit or self.units.get(column, "")

    @property
    def own_names(self) -> list[Any]:
        return self.names[: len(self.names) - self.added]

    @property
    def has_header(self) -> bool:
        return self.own_names != list(range(len(self.own_names)))

    def column(self, index: int) -> pd.Series:
        if index in self.faults:
            raise InputError(self.faults[index])
        return self.columns[index].rename(self.names[index])

    def numbers(self, index: int) -> Array:
        column = self.columns[index]
        if column.dtype == np.float64 and index not in self.faults:
            return np.asarray(column.to_numpy()).view(np.float64)
        return cells.to_numbers(self.column(index), self.decimal, self.locate)

    def any_numbers(self, index: int) -> Array:
        """With NaN for whatever is not a number."""
        return cells.to_numbers(self.columns[index], self.decimal or ".", None)

    def first_cell(self, index: int) -> Any:
        return cells.first_filled(self.columns[index])

    def listed(self, indices: Any) -> str:
        return some_of([repr(self.names[index]) for index in indices], 12)

    def complete(self) -> None:
        if self.reread:
            whole, rows, self.reread = self.reread(), len(self), None
            self.columns = {k: c.iloc[:rows] for k, c in whole.columns.items()} | self.columns
            self.faults = whole.faults | self.faults

    def take(self, rows: Array) -> Table:
        self.complete()
        columns = {
            k: column.iloc[rows].reset_index(drop=True) for k, column in self.columns.items()
        }
        return replace(
            self, columns=columns, locate=lambda k: self.locate(int(rows[k])), breaks=None
        )

    def drop_summary(self, request: Request) -> None:
        """A spreadsheet's last row of totals is no fix."""
        worded = [column for column in self.columns.values() if column.dtype.kind not in "fiu"]
        last, before = (
            {plain(cell).rstrip(":") for column in worded for cell in column.iloc[rows]}
            for rows in (slice(-1, None), slice(-2, -1))
        )
        if labels := SUMMARIES & last - before:
            self.columns = {k: column.iloc[:-1] for k, column in self.columns.items()}
            request.note(f"Left out the last row, which is a {labels.pop()}.")


def by_row(row: int) -> str:
    return f"row {row}"


def _vectors_in(values: Any) -> Array | None:
    """If each cell holds two numbers, or each three."""
    if np.ndim(values) == 1 and len(values) and values.dtype.kind == "O":
        first = next(iter(values))
        if isinstance(first, (list, tuple, np.ndarray)) and len(first) in (2, 3):
            with suppress(ValueError, TypeError):
                lacking = [np.nan] * len(first)
                return np.array([cell if np.ndim(cell) else lacking for cell in values], float)
    is_numeric = np.ndim(values) == 2 and values.dtype.kind in "fiu"
    return values if is_numeric and values.shape[1] in (2, 3) else None


def _without_vectors(columns: list[tuple[Any, Any]], request: Request) -> list[tuple[Any, Any]]:
    """A column of vectors gives one for each axis: x, y and z, if it is the position."""
    vectors = {name: v for name, values in columns if (v := _vectors_in(values)) is not None}
    flat = [(name, v) for name, v in columns if name not in vectors and np.ndim(v) == 1]
    chosen = [name for name in vectors if plain(name) == plain(request.x)]
    if not (chosen or request.x or any(meaning(name).role in ("x", "lon") for name, _ in flat)):
        chosen = [name for name in vectors if is_position(name)]
    for name, values in vectors.items():
        names = [f"{name}_{axis}" for axis in "xyz"]
        if [name] == chosen:
            request.note(f"Took x, y and any z from the vectors in {name!r}.")
            names = [str(name) if request.x else "x", "y", "z"]
            flat = [(own, v) for own, v in flat if meaning(own).role not in ("x", "y", "z")]
        flat += zip(names, values.T, strict=False)
    return flat


def from_columns(columns: list[tuple[Any, Any]], request: Request) -> Table:
    """From names and their arrays."""
    columns = _without_vectors(columns, request)

    def series(values: Any) -> pd.Series:
        if isinstance(values, np.ndarray):
            values = values.astype(values.dtype.newbyteorder("="), copy=False)
            if values.dtype.kind == "S":
                values = np.char.decode(values, "utf-8", "replace")
            elif values.dtype.kind in "mM":
                values = _for_pandas(values)
        return pd.Series(values, copy=False)

    indexed = {k: series(values) for k, (_, values) in enumerate(columns)}
    return Table([name for name, _ in columns], indexed, by_row, decimal=request.decimal)


def with_vectors_apart(table: Table, request: Request) -> Table:
    """Of a text table with cells such as "[1.5, 2]"."""
    firsts = {k: table.first_cell(k) for k in table.columns}
    worded = [k for k, cell in firsts.items() if isinstance(cell, str) and VECTOR.fullmatch(cell)]
    if not worded or table.added:
        return table
    table.complete()
    columns = [(name, table.columns[k]) for k, name in enumerate(table.names)]
    for k in worded:
        name, text = columns[k][0], columns[k][1].astype(object).fillna("").astype(str)
        parts = text.str.extract(VECTOR).iloc[:, : 2 + bool(VECTOR.split(firsts[k])[3])]
        for row in np.flatnonzero(parts.isna().any(axis=1)).tolist():
            if not cells.is_missing(cell := text.iloc[row]):
                if is_position(name) or name == request.x:
                    raise InputError(
                        f"{table.locate(row)}: {cell!r} in column {name!r} is no vector"
                    )
                break
        else:
            columns[k] = name, parts.to_numpy(object, na_value=np.nan).astype(float)
    own = from_columns(columns, request)
    moved = {k: own.names.index(name) for k, name in enumerate(table.names) if name in own.names}
    units, faults = (
        {moved[k]: v for k, v in d.items() if k in moved} for d in (table.units, table.faults)
    )
    return replace(table, names=own.names, columns=own.columns, units=units, faults=faults)


def _for_pandas(dates: Array) -> Array:
    """pandas holds only s, ms, us and ns, and rounds or refuses the rest."""
    unit, multiple = np.datetime_data(dates.dtype)
    if unit in ("ps", "fs", "as"):
        raise InputError(f"a table cannot hold times of type {dates.dtype}; give them as numbers")
    fine = unit in ("ms", "us", "ns") or (unit, multiple) == ("s", 1)
    return dates.astype(f"{dates.dtype.kind}8[{unit if fine else 's'}]")


def from_frame(frame: pd.DataFrame, request: Request) -> Table:
    """A named index counts as columns."""
    columns = [(name, values.array) for name, values in frame.items()]
    for level, name in enumerate(frame.index.names):
        if name is not None or isinstance(frame.index, (pd.DatetimeIndex, pd.TimedeltaIndex)):
            columns.append(("time" if name is None else name, frame.index.get_level_values(level)))
    return from_columns(columns, request)
