"""A table's time, from the columns that are named for it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.units import SECONDS
from etec._io import likeness
from etec._io.options import Clock, Request
from etec._io.parsing import cells, dates, split_dates
from etec._io.parsing.names import plain
from etec._io.parsing.times import clock_of_numbers
from etec._io.parsing.units import stated_unit
from etec._io.tables.suggest import ambiguous
from etec._io.tables.table import Roles, Table

Chosen = tuple[list[int], Clock]


def read_clock(table: Table, index: int, request: Request, used: Array | None = None) -> Clock:
    column = table.column(index)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if column.dtype.kind in "mM":
        return dates.clock_of_dates(
            column.astype(getattr(column.dtype, "numpy_dtype", column.dtype))
        )
    if column.dtype.kind not in "fiu":
        if used is not None and not used.all():
            column = column.where(used)
        if not cells.is_number(cells.first_filled(column)):
            return dates.clock_of_text(column, request, table.locate)
    is_whole = column.dtype.kind in "iu" and not column.hasnans
    numbers = (
        column.to_numpy() if is_whole else cells.to_numbers(column, table.decimal, table.locate)
    )
    clock = clock_of_numbers(numbers, column.name, stated_unit(table.units.get(index)), request)
    return replace(clock, fps=table.fps)


def named_clock(
    table: Table, roles: Roles, request: Request, track: Array, used: Array | None = None
) -> Chosen:
    """`used` marks the rows that have a position; the others need no valid time."""
    rows = cache(partial(likeness.sampled_rows, track))

    def pairing(clock: Clock) -> likeness.Pairing:
        return likeness.Pairing(track, clock.values, rows())

    def of(role: str) -> Chosen:
        if role == "time" and (split := _from_several(table, roles, request, used)):
            return split
        clocks = _readable(table, roles[role], request, used)
        if len(clocks) > 1:
            clocks = {
                k: clock
                for k, clock in clocks.items()
                if (tried := pairing(clock)).is_ordered or tried.is_regular
            } or clocks
        if dated := [clock.values for clock in clocks.values() if clock.dated]:
            clocks = {  # beside dates, a bare t may be a temperature
                k: clock
                for k, clock in clocks.items()
                if plain(table.names[k]) != "t" or are_one_measure(dated[0], clock.values)
            }
        (column, first), *others = clocks.items()
        if not all(are_one_measure(first.values, other.values) for _, other in others):
            raise ambiguous(table, "time", list(clocks))
        if not all(np.array_equal(first.values, o.values, equal_nan=True) for _, o in others):
            column = next((k for k, clock in clocks.items() if clock.unit in SECONDS), column)
        return [column], clocks[column]

    has_time = bool(roles.keys() & {"time", "date parts"})
    if not has_time or ("frame" in roles and (request.dt or request.fps)):
        return of("frame")
    if "frame" not in roles:
        return of("time")
    is_bare = [plain(table.names[k]) for k in roles.get("time", [])] == ["t"]
    try:
        columns, clock = of("time")
    except InputError:
        if not is_bare:
            raise
        return of("frame")
    if len(pd.unique(clock.values)) < table.columns[roles["frame"][0]].nunique():
        request.note(f"The column {table.listed(columns)} does not tell all frames apart.")
        return of("frame")
    frames = table.any_numbers(roles["frame"][0])
    if not _follows(clock.values, likeness.Pairing(track, frames, rows()), is_bare):
        request.note(
            f"The column {table.listed(columns)} does not follow the frames: it is no time."
        )
        return of("frame")
    return columns, clock


def _readable(
    table: Table, columns: list[int], request: Request, used: Array | None
) -> dict[int, Clock]:
    clocks, errors = {}, []
    for column in columns:
        try:
            clocks[column] = read_clock(table, column, request, used)
        except InputError as error:
            errors.append(error)
    if not clocks:
        raise errors[0]
    return clocks


def are_one_measure(one: Array, other: Array) -> bool:
    """Whether they differ only by a unit and an origin, up to the digits written."""
    if np.array_equal(one, other, equal_nan=True):
        return True
    known = np.flatnonzero(np.isfinite(one) & np.isfinite(other))
    one, other = (values[known[:: 1 + len(known) // 5000]] for values in (one, other))
    with np.errstate(all="ignore"):
        return bool(len(known) > 2 and np.corrcoef(one, other)[0, 1] > 1 - 1e-6)


def _follows(time: Array, frames: likeness.Pairing, is_bare: bool) -> bool:
    """A bare t may be a heading or a temperature, so all tracks must also agree on it."""
    before, after = frames.steps
    if not len(before) or frames.repeats(time) > likeness.FEW:
        return True
    steps = time[after] - time[before]
    if np.mean(steps < 0) > likeness.FEW or not np.mean(steps > 0) > 0.5:
        return False
    if not is_bare or (
        frames.starts_together and np.mean(np.abs(steps / np.nanmedian(steps) - 1) < 0.05) > 0.9
    ):
        return True
    spread = pd.Series(time[before]).groupby(frames.time[before]).std().median()
    return not spread > np.nanmedian(steps)


def _from_several(
    table: Table, roles: Roles, request: Request, used: Array | None
) -> Chosen | None:
    """A date beside a time of day, or a date in parts."""
    parts = split_dates.date_parts(table.names) if "date parts" in roles else {}
    others = [k for k in roles.get("time", []) if k not in parts.values()]
    of_day = [k for k in others if dates.is_clock_time(table.first_cell(k))]
    if not parts:
        if len(others) != 2:
            return None
        day, time = others[::-1] if of_day == others[:1] else others
        if ":" in str(table.first_cell(day)).removesuffix(" 00:00:00"):
            return None
        return _date_and_time(table, day, time, request, bool(of_day))
    if others != of_day or ("date" in parts and _has_hours(table, parts["date"])):
        return None
    numbers = {
        part: split_dates.month_numbers(table.columns[k])
        if part == "month" and not cells.is_number(table.first_cell(k))
        else table.numbers(k)
        for part, k in parts.items()
        if part != "date" and not (of_day and part in split_dates.WITHIN_A_DAY)
    }
    if of_day:
        numbers["hour"] = np.zeros(len(table))
        numbers["second"] = _seconds_of_day(table, of_day[0], request)
    date = read_clock(table, parts["date"], request, used) if "date" in parts else None
    return [*parts.values(), *of_day[:1]], split_dates.clock_of_parts(numbers, date)


def _has_hours(table: Table, column: int) -> bool:
    return any(":" in str(c).removesuffix(" 00:00:00") for c in table.columns[column].unique()[:50])


def _seconds_of_day(table: Table, column: int, request: Request) -> Array:
    times = table.column(column).astype(object)
    text = ("2000-01-01 " + times.astype(str)).where(times.notna())
    midnight = pd.Series(["2000-01-01 00:00:00"], dtype=object)
    dated = pd.concat([text, midnight], ignore_index=True).rename(table.names[column])
    return dates.clock_of_text(dated, request, table.locate).values[:-1]


def _date_and_time(
    table: Table, day: int, time: int, request: Request, has_colons: bool
) -> Chosen | None:
    if not has_colons:  # such as 20240128 and 103000
        day, time = sorted((day, time), key=lambda k: "date" not in plain(table.names[k]))
        hhmmss = table.any_numbers(time)
        parts = {"hour": hhmmss // 10**4, "minute": hhmmss // 100 % 100, "second": hhmmss % 100}
        fits = [(parts[p] < most).all() for p, most in zip(parts, (24, 60, 61), strict=True)]
        if not all(fits) or hhmmss.max() < 2400 or "date" not in plain(table.names[day]):
            return None
        date = read_clock(table, day, request)
        return ([day, time], split_dates.clock_of_parts(parts, date)) if date.dated else None
    days, times = (table.columns[k].astype(object) for k in (day, time))
    known = ~(days.isna() | times.isna() | days.isin([""]) | times.isin([""]))
    text = (
        days.astype(str).str.replace(r"( 00:00:00|\.0)$", "", regex=True) + " " + times.astype(str)
    )
    named = text.where(known).rename(table.names[day])
    return [day, time], dates.clock_of_text(named, request, table.locate)
