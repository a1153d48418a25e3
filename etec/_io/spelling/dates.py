"""Dates and durations, as seconds."""

from __future__ import annotations

import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._io.options import Clock, Request
from etec._io.spelling.cells import Locate, is_missing, tidy

_DAY_AND_MONTH = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)(.*)$"
_CLOCK_TIME = r"(\d+ days?,? )?\d+:\d\d(:\d\d)?([.,]\d+)?"
_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def clock_of_dates(values: Any) -> Clock:
    """From numpy, pandas or cftime dates or durations."""
    array = np.asarray(values)
    if array.dtype == object:
        known = ~pd.isna(array)
        start, seconds = array[known][0], np.full(array.shape, np.nan)
        seconds[known] = [(value - start).total_seconds() for value in array[known]]
        return Clock(seconds, "second", dated=True)
    dated = array.dtype.kind == "M"
    if dated and not np.isnat(array).all():
        array = array - np.nanmin(array)
    return Clock(
        array.view(array.dtype.str.replace("M", "m")) / np.timedelta64(1, "s"), "second", dated
    )


def clock_of_compact_dates(numbers: Array) -> Clock | None:
    """Numbers such as 20230420 or 20230420100449, if every one of them is such a date."""
    if not len(numbers) or not 1.8e7 < np.fmin.reduce(numbers) < 2.3e13:
        return None
    codes, distinct = pd.factorize(numbers)
    pattern = _COMPACT.get(len(f"{distinct[0]:.0f}"))
    if pattern is None or (distinct != np.round(distinct)).any():
        return None
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=pattern, errors="coerce")
    if dates.isna().any() or not (1800 < dates.year.min() <= dates.year.max() < 2300):
        return None
    return Clock(np.append(clock_of_dates(dates).values, np.nan)[codes], "second", dated=True)


def are_spreadsheet_days(numbers: Array) -> bool:
    """Whether they are the serial numbers of dates from about 1950 to 2100."""
    return bool(len(numbers) and 18000 < np.fmin.reduce(numbers) <= np.fmax.reduce(numbers) < 73000)


def is_clock_time(cell: Any) -> bool:
    return re.fullmatch(_CLOCK_TIME + r" ?([AaPp][Mm]|Z|UTC)?", tidy(cell)) is not None


def _year_first(cells: pd.Series, request: Request) -> pd.Series:
    """Rewrites dates like 20/04/2023, all by one rule, or refuses to guess."""
    parts = cells.str.extract(_DAY_AND_MONTH).dropna()
    if parts.empty:
        return cells
    first, second = parts[0].astype(int), parts[2].astype(int)
    dayfirst = request.dayfirst
    if dayfirst is None:
        if (first > 12).any() or (second > 12).any():
            dayfirst = bool((first > 12).any())
        elif (parts[1] == ".").all() or (first == second).all():
            dayfirst = True
        else:
            raise InputError(
                f"the date {cells[parts.index[0]]!r} could have its day or its month first; say "
                "which with dayfirst=True or False (--dayfirst or --monthfirst)"
            )
        request.note(f"Dates were read with the {'day' if dayfirst else 'month'} first.")
    year = parts[3].astype(int)
    year = year.where(year > 99, year + np.where(year < 69, 2000, 1900))
    day, month = (parts[0], parts[2]) if dayfirst else (parts[2], parts[0])
    rewritten = year.astype(str) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[4]
    return rewritten.reindex(cells.index).fillna(cells)


def _parse_dates(cells: pd.Series) -> pd.Series:
    from pandas.tseries.api import guess_datetime_format

    def attempt(texts: pd.Series, pattern: str) -> pd.Series:
        return pd.to_datetime(texts, format=pattern, errors="coerce", utc=True).dt.as_unit("us")

    dates = attempt(cells, "ISO8601")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for guessing in (True, False):
            left = cells[dates.isna()]
            # The general parser makes a date of nearly anything, so it sees only likely ones.
            left = left[
                left.str.contains(r"\d[-/.]\d+[-/.]\d|\d.*[A-Za-z]{3}.*\d|[A-Za-z]{3}.*\d\D+\d")
            ]
            left = left[~left.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)")]
            pattern = guess_datetime_format(left.iloc[0]) if guessing and len(left) else "mixed"
            if len(left) and pattern:
                dates = dates.fillna(attempt(left, pattern))
    return dates


def _parse_durations(cells: pd.Series, request: Request) -> pd.Series:
    short = cells.str.count(":") == 1
    if short.any():
        minutes_first = cells[short].str.contains(".", regex=False).any()
        reading = "mm:ss" if minutes_first else "hh:mm"
        request.note(f"Times like {cells[short].iloc[0]} were read as {reading}.")
        cells = cells.where(~short, "0:" + cells if minutes_first else cells + ":00")
    return pd.to_timedelta(cells, errors="coerce")


def clock_of_text(column: pd.Series, request: Request, locate: Locate) -> Clock:
    """From a column of dates, times of day or durations."""
    codes, found = pd.factorize(column)
    if len(found) and not isinstance(
        found[0], (str, datetime.date, datetime.time, datetime.timedelta)
    ):
        clock = clock_of_dates(np.asarray(found, object))
        return Clock(np.append(clock.values, np.nan)[codes], "second", dated=True)
    cells = pd.Series([tidy(cell) for cell in found.tolist()], dtype=object)
    cells = cells[[not is_missing(cell) for cell in cells]]
    seconds = np.full(len(found) + 1, np.nan)
    if cells.empty:
        return Clock(seconds[codes], "second")
    texts = cells.str.replace(r"(?<=:\d\d),(?=\d)|(?<=:\d\d:\d\d):(?=\d{3}$)", ".", regex=True)
    texts = texts.str.replace(r" ?(UTC|GMT)$", "", regex=True)
    if re.fullmatch(_CLOCK_TIME, texts.iloc[0]):
        parsed = _parse_durations(texts, request)
    else:
        if is_clock_time(texts.iloc[0]):
            texts = "2000-01-01 " + texts
        parsed = _parse_dates(_year_first(texts, request)).dt.tz_localize(None)
    if parsed.isna().any():
        bad = parsed.index[parsed.isna()][0]
        raise InputError(
            f"{locate(int(np.argmax(codes == bad)))}: {cells[bad]!r} in column {column.name!r} is "
            f"not a time or a date that etec can read; use ISO 8601, or name another column with "
            f"{option('time')}"
        )
    clock = clock_of_dates(parsed)
    seconds[cells.index] = clock.values
    if is_clock_time(cells.iloc[0]) and "day" not in cells.iloc[0]:
        _refuse_midnight(clock.values, column.name)
    return Clock(seconds[codes], "second", clock.dated)


def _refuse_midnight(seconds: Array, name: Any) -> None:
    ordered = np.sort(seconds)
    if len(ordered) > 1 and ordered[-1] < 86400 and np.diff(ordered).max() > 43200:
        raise InputError(
            f"the times of day in column {name!r} seem to pass midnight, and there is no date to "
            "order them by; add a date column"
        )
