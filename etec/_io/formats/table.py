"""Finds the tracks in a table: long (id, time, x, y) or wide (t, x1, y1, x2, y2, ...)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._io.options import ROLES, Clock, Fixes, Grid, Request
from etec._io.spelling import cells, dates
from etec._io.spelling.names import find_column, meaning, plain, wide_columns
from etec._io.spelling.units import known_unit

SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


def candidates(names: list[Any], request: Request) -> dict[str, list[int]]:
    """The columns that could play each role, by name or by the caller's word."""
    roles: dict[str, list[int]] = {}
    chosen = {
        role: find_column(getattr(request, role), names)
        for role in ROLES
        if getattr(request, role) is not None
    }
    for column, name in enumerate(names):
        role = meaning(name).role
        if role and column not in chosen.values():
            roles.setdefault(role, []).append(column)
    roles["x"], roles["y"] = (
        roles.pop(a, []) + roles.pop(b, []) for a, b in (("x", "lon"), ("y", "lat"))
    )
    fallback = roles.pop("maybe id", [])
    roles["id"] = roles.get("id") or fallback
    for role, found in chosen.items():
        roles[role] = [] if found is None else [found]
    if "time" in chosen:
        roles.pop("frame", None)
    return {role: columns for role, columns in roles.items() if columns}


def is_wide(names: list[Any], request: Request) -> bool:
    roles = candidates(names, request)
    named = request.id is not None or request.x is not None
    return not named and not ("x" in roles and "id" in roles) and wide_columns(names) is not None


@dataclass
class Table:
    names: list[Any]
    columns: dict[int, pd.Series]  # those that matter, at least
    locate: cells.Locate
    units: dict[int, str] = field(default_factory=dict)  # from a row of units
    decimal: str | None = None
    fps: float | None = None

    def column(self, index: int) -> pd.Series:
        return self.columns[index].rename(self.names[index])

    def numbers(self, index: int) -> Array:
        return cells.to_numbers(self.column(index), self.decimal, self.locate)

    def listed(self, indices: Any) -> str:
        return some_of([repr(self.names[index]) for index in indices], 12)


def from_frame(frame: pd.DataFrame, request: Request) -> Fixes | Grid:
    """A named index counts as columns."""
    names = list(frame.columns)
    columns = [frame.iloc[:, k].reset_index(drop=True) for k in range(len(names))]
    for level, name in enumerate(frame.index.names):
        if name is not None or isinstance(frame.index, pd.DatetimeIndex):
            names.append("time" if name is None else name)
            columns.append(pd.Series(frame.index.get_level_values(level)))
    table = Table(
        names, dict(enumerate(columns)), lambda row: f"row {row}", decimal=request.decimal
    )
    return interpret(table, request)


def interpret(table: Table, request: Request) -> Fixes | Grid:
    unnamed = table.names == list(range(len(table.names)))
    if is_wide(table.names, request) or (unnamed and request.id is None):
        return _wide(table, request)
    roles = candidates(table.names, request)
    for role in ROLES:
        if role not in roles and not (role == "time" and "frame" in roles):
            asked = getattr(request, role)
            what = f"looks like the {role}" if asked is None else f"is called {asked!r}"
            raise InputError(
                f"no column {what}; name one with {option(role)}. "
                f"The columns are {table.listed(range(len(table.names)))}"
            )
    if "z" in roles:
        request.note(
            f"Ignored the z column {table.listed(roles['z'])}: etec works in two dimensions."
        )
    _drop_summary(table, request)
    (x_column, x), (y_column, y) = (
        _agreed(table, role, {k: table.numbers(k) for k in roles[role]}) for role in "xy"
    )
    if x_column == y_column:
        raise InputError(f"x and y are both the column {table.listed([x_column])}")
    id_column, ids, track = _tracks(table, roles["id"])
    time_columns, clock = _clock(table, roles, request, ~(np.isnan(x) & np.isnan(y)))
    request.note(
        f"Took the id from {table.listed([id_column])}, the time from "
        f"{table.listed(time_columns)}, and the position from {table.listed([x_column, y_column])}."
    )
    kinds = tuple(meaning(table.names[k]).role for k in (x_column, y_column))
    if kinds == ("lat", "lon") and request.lonlat is not False:
        raise InputError("x must be the longitude and y the latitude")
    z = None
    if "z" in roles and not request.ignore_z:
        z = cells.to_numbers(table.column(roles["z"][0]), table.decimal or ".", None)
    return Fixes(ids, track, clock, x, y, kinds == ("lon", "lat"), z)


def _drop_summary(table: Table, request: Request) -> None:
    """A spreadsheet's last row of totals is no fix."""
    last = [plain(cell).rstrip(":") for column in table.columns.values() for cell in column[-1:]]
    labels = SUMMARIES.intersection(last)
    before = {plain(cell) for column in table.columns.values() for cell in column[-2:-1]}
    if labels - before:
        table.columns = {k: column.iloc[:-1] for k, column in table.columns.items()}
        request.note(f"Left out the last row, which is a {labels.pop()}.")


def _ambiguous(table: Table, role: str, columns: Any) -> InputError:
    return InputError(
        f"the {role} could be any of the columns {table.listed(columns)}, and they differ; "
        f"choose with {option(role)}"
    )


def _agreed(table: Table, role: str, values: dict[int, Array]) -> tuple[int, Array]:
    (column, first), *others = values.items()
    if not all(np.array_equal(first, other, equal_nan=True) for _, other in others):
        raise _ambiguous(table, role, values)
    return column, first


def _tracks(table: Table, columns: list[int]) -> tuple[int, Array, Array]:
    if len(columns) > 1:  # a column that never repeats numbers the rows, not the tracks
        columns = [k for k in columns if not table.columns[k].is_unique] or columns
    ids, track = cells.to_ids(table.columns[columns[0]])
    for other in columns[1:]:
        grouping = cells.to_ids(table.columns[other])[1]
        if not np.array_equal(pd.factorize(track)[0], pd.factorize(grouping)[0]):
            raise _ambiguous(table, "id", columns)
    return columns[0], ids, track


def _first_cell(column: pd.Series) -> Any:
    return next((cell for cell in column if not pd.isna(cell) and not cells.is_missing(cell)), 0)


def _read_clock(table: Table, index: int, request: Request, used: Array | None) -> Clock:
    column, named = table.column(index), meaning(table.names[index])
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if column.dtype.kind in "mM" and isinstance(column.dtype, np.dtype):
        return dates.clock_of_dates(column)
    if column.dtype.kind not in "fiu":
        if used is not None and not used.all():
            column = column.where(used)
        if not cells.is_number(_first_cell(column)):
            return dates.clock_of_text(column, request, table.locate)
    values = cells.to_numbers(column, table.decimal, table.locate)
    unit = known_unit(named.unit) or known_unit(table.units.get(index))
    if named.role == "frame":
        unit = "frame"
    dated = None if unit else dates.clock_of_compact_dates(values)
    if not (unit or dated) and "date" in plain(column.name) and dates.are_spreadsheet_days(values):
        request.note(f"Took the numbers in {table.listed([index])} as a spreadsheet's days.")
        dated = Clock(values, "day", dated=True)
    return dated or Clock(values, unit, fps=table.fps)


def _clock(
    table: Table, roles: dict[str, list[int]], request: Request, used: Array | None
) -> tuple[list[int], Clock]:
    def of(role: str) -> tuple[list[int], Clock]:
        columns = roles[role]
        of_day = [k for k in columns if dates.is_clock_time(_first_cell(table.columns[k]))]
        if len(columns) == 2 and len(of_day) == 1:
            (day,) = set(columns) - set(of_day)
            if ":" not in str(_first_cell(table.columns[day])).removesuffix(" 00:00:00"):
                return [day, *of_day], _date_and_time(table, day, of_day[0], request)
        clocks = {k: _read_clock(table, k, request, used) for k in columns}
        column, _ = _agreed(table, "time", {k: clock.values for k, clock in clocks.items()})
        return [column], clocks[column]

    if "time" not in roles or ("frame" in roles and (request.dt or request.fps)):
        return of("frame")
    columns, clock = of("time")
    if (
        "frame" in roles
        and len(pd.unique(clock.values)) < table.columns[roles["frame"][0]].nunique()
    ):
        request.note(f"The column {table.listed(columns)} does not tell all frames apart.")
        return of("frame")
    return columns, clock


def _date_and_time(table: Table, day: int, time: int, request: Request) -> Clock:
    days, times = (table.columns[k].astype(object) for k in (day, time))
    known = ~(days.isna() | times.isna() | days.isin([""]) | times.isin([""]))
    text = (
        days.astype(str).str.replace(r"( 00:00:00|\.0)$", "", regex=True) + " " + times.astype(str)
    )
    return dates.clock_of_text(text.where(known).rename(table.names[day]), request, table.locate)


def _wide(table: Table, request: Request) -> Grid:
    named, count, ids = wide_columns(table.names), len(table.names), None
    if named is not None:
        roles = candidates(table.names, request)
        pairs = [(pair["x"], pair["y"]) for pair in named.values()]
        distinct, order = cells.to_ids(np.array(list(named), object))
        ids = distinct[order]
    elif count >= 7 and count % 2:
        roles, pairs = {"time": [0]}, [(k, k + 1) for k in range(1, count, 2)]
    else:
        raise InputError(
            f"the table has {count} columns and no header that names x and y. A wide table has an "
            "odd number, at least 7 (t x1 y1 x2 y2 x3 y3 ...). For a long one, give the columns' "
            "names, or numbers from 0, with id=, time=, x= and y= (--id 0 --time 1 --x 2 --y 3)"
        )
    positions = np.stack([table.numbers(k) for pair in pairs for k in pair], axis=1)
    positions = positions.reshape(len(positions), len(pairs), 2)
    request.note(f"Read a wide table: a row for each frame, with x and y of {len(pairs)} tracks.")
    z = _wide_depths(table, pairs, request) if named else None
    if "time" not in roles and "frame" not in roles:
        if request.time is not None or 2 * len(pairs) < count:
            raise InputError(f"no column looks like the time; name one with {option('time')}")
        return Grid(positions, None, ids, z=z)
    clock = _clock(table, roles, request, None)[1]
    kept = ~(np.isnan(clock.values) & np.isnan(positions).all(axis=(1, 2)))
    clock.values = clock.values[kept]
    if named is None and len(np.unique(clock.values)) < 0.6 * len(clock.values):
        raise InputError(
            "the table has no header, and its first column repeats, so it is not the time of a "
            "wide table. Give the columns' numbers from 0 with id=, time=, x= and y= "
            "(--id 0 --time 1 --x 2 --y 3)"
        )
    return Grid(positions[kept], clock, ids, z=None if z is None else z[kept])


def _wide_depths(table: Table, pairs: list[tuple[int, int]], request: Request) -> Array | None:
    """The columns named like each track's x and y, but for a z."""
    columns = {plain(name): k for k, name in enumerate(table.names)}
    wanted = [
        "".join(
            a if a == b else "z"
            for a, b in zip(*(plain(table.names[k]) for k in pair), strict=False)
        )
        for pair in pairs
    ]
    if not all(name in columns for name in wanted):
        return None
    request.note("Ignored the z columns: etec works in two dimensions.")
    depths = (table.column(columns[name]) for name in wanted)
    return np.stack([cells.to_numbers(z, table.decimal or ".", None) for z in depths], axis=1)
