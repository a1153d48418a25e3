"""Dates and durations, as seconds."""

from __future__ import annotations

import datetime
import math
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.dates import as_seconds, holds_dates
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._io.options import Clock, Request
from etec._io.parsing.cells import Locate, is_missing, tidy
from etec._io.parsing.names import LONGEST_NAME, meaning

_DAY_AND_MONTH = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)(.*)$"
_CLOCK_TIME = r"(\d+ days?,? )?\d+:\d\d(:\d\d)?([.,]\d+)?"
MOST_UNREAD = 0.01  # of the rows
_COMPACT = {6: "%y%m%d", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def clock_of_dates(values: Any) -> Clock:
    """From numpy, pandas or cftime dates or durations."""
    seconds, since = as_seconds(values)
    calendar = getattr(since, "calendar", None) or Clock.calendar
    return Clock(seconds, "second", since is not None, since=since, calendar=calendar)


def clock_of_values(values: Array, name: str, request: Request) -> Clock:
    """From an array, of any shape, of dates or of text."""
    if values.dtype.kind in "mM" or holds_dates(values):
        return clock_of_dates(values)
    cells = [
        c.decode(errors="replace") if isinstance(c, bytes) else c for c in values.ravel().tolist()
    ]
    clock = clock_of_text(pd.Series(cells, dtype=object, name=name), request, "element {}".format)
    return replace(clock, values=clock.values.reshape(values.shape))


def clock_of_compact_dates(numbers: Array, is_called_date: bool) -> Clock | None:
    """Numbers such as 20230420 or 20230420100449, if every one of them is such a date."""
    least = 1e5 if is_called_date else 1.8e7
    if not len(numbers) or not least < np.fmin.reduce(numbers) < 2.3e13:
        return None
    codes, distinct = pd.factorize(numbers)
    pattern = _COMPACT.get(len(f"{distinct[0]:.0f}"))
    if pattern is None or (distinct != np.round(distinct)).any() or distinct.max() > 1e14:
        return None
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=pattern, errors="coerce")
    if dates.isna().any() or not (1800 < dates.year.min() <= dates.year.max() < 2300):
        return None
    clock = clock_of_dates(dates)
    return replace(clock, values=np.append(clock.values, np.nan)[codes])


def are_spreadsheet_days(numbers: Array) -> bool:
    """Whether they are a spreadsheet's or Matlab's serial numbers of dates, from 1950 to 2100."""
    low, high = (ufunc.reduce(numbers, initial=np.nan) for ufunc in (np.fmin, np.fmax))
    return any(18000 < low - zero <= high - zero < 73000 for zero in (0, 693960))


def is_clock_time(cell: Any) -> bool:
    return re.fullmatch(_CLOCK_TIME + r" ?([AaPp][Mm]|Z|UTC)?", tidy(cell)) is not None


def _year_first(cells: pd.Series, stated: str, request: Request) -> pd.Series:
    """Rewrites dates like 20/04/2023, all by one rule, or refuses to guess."""
    parts = cells.str.extract(_DAY_AND_MONTH).dropna()
    if parts.empty:
        return cells
    first, second = parts[0].astype(int), parts[2].astype(int)
    dayfirst = request.dayfirst
    order = re.match(r"([dmy])+[-./]([dmy])", stated)
    if dayfirst is None and (order[1] == "y" if order else _starts_with_year(parts, request)):
        request.note("Dates were read with the year first.")
        return _rewritten(cells, parts[0].astype(int), parts[2], parts[3], parts[4])
    if dayfirst is None and order:
        dayfirst = order[1] == "d"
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
    day, month = (parts[0], parts[2]) if dayfirst else (parts[2], parts[0])
    return _rewritten(cells, parts[3].astype(int), month, day, parts[4])


def full_years(year: Any) -> Any:
    return year + np.where(year > 99, 0, np.where(year < 69, 2000, 1900))


def _rewritten(cells: pd.Series, year: Any, month: Any, day: Any, rest: Any) -> pd.Series:
    text = full_years(year).astype(str) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + rest
    return text.reindex(cells.index).fillna(cells)


def _starts_with_year(parts: pd.DataFrame, request: Request) -> bool:
    """24-01-28 is year first if it is the last number that counts the days."""
    if (parts[3].str.len() > 2).any() or (parts[0].str.len() < 2).any():
        return False
    a, b, c = parts[[0, 2, 3]].drop_duplicates().astype(int).to_numpy().T

    def span(year: Array, month: Array, day: Array) -> float:
        dates = pd.to_datetime(
            {"year": full_years(year), "month": month, "day": day}, errors="coerce"
        )
        return math.inf if dates.isna().any() else (dates.max() - dates.min()).days

    year_first, year_last = span(a, b, c), min(span(c, b, a), span(c, a, b))
    if not 5 * year_first < year_last:
        return False
    if year_last < math.inf and not parts[4].str.contains(":").any():
        request.add(rules.year_guessed())
    return True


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


def _parse_durations(cells: pd.Series, stated: str, request: Request) -> pd.Series:
    short = cells.str.count(":") == 1
    if short.any():
        has_fractions = cells[short].str.contains(".", regex=False).any()
        minutes_first = bool(re.match("m.*:s", stated)) or (has_fractions and stated[:1] != "h")
        reading = "mm:ss" if minutes_first else "hh:mm"
        request.note(f"Times like {cells[short].iloc[0]} were read as {reading}.")
        if not (has_fractions or ":" in stated):
            request.add(rules.hours_guessed(example=cells[short].iloc[0]))
        if minutes_first:  # there may be more than 60
            fields = cells[short].str.extract(r"^(\d{1,9}):(.*)").dropna()
            hours, minutes = divmod(fields[0].astype(int), 60)
            cells = cells.copy()
            cells[fields.index] = hours.astype(str) + ":" + minutes.astype(str) + ":" + fields[1]
        else:
            cells = cells.where(~short, cells + ":00")
    return pd.to_timedelta(cells, errors="coerce")


def clock_of_text(column: pd.Series, request: Request, locate: Locate) -> Clock:
    """From a column of dates, times of day or durations."""
    codes, found = pd.factorize(column)
    if (
        len(found)
        and not isinstance(found[0], (str, datetime.date, datetime.time, datetime.timedelta))
        and hasattr(found[0], "year")
    ):
        clock = clock_of_dates(np.asarray(found, object))
        return replace(clock, values=np.append(clock.values, np.nan)[codes])
    stated = meaning(column.name).unit or ""
    cells = pd.Series([tidy(cell)[:LONGEST_NAME] for cell in found.tolist()], dtype=object)
    cells = cells[[not is_missing(cell) for cell in cells]]
    seconds = np.full(len(found) + 1, np.nan)
    if cells.empty:
        return Clock(seconds[codes], "second")
    texts = cells.str.replace(r"(?<=:\d\d),(?=\d)|(?<=:\d\d:\d\d):(?=\d{3}$)", ".", regex=True)
    texts = texts.str.replace(r" ?(UTC|GMT)$", "", regex=True)
    if re.fullmatch(_CLOCK_TIME, texts.iloc[0]):
        parsed = _parse_durations(texts, stated, request)
    else:
        if is_clock_time(texts.iloc[0]):
            texts = "2000-01-01 " + texts
        parsed = _parse_dates(_year_first(texts, stated, request)).dt.tz_localize(None)
    if parsed.isna().any():
        bad = parsed.index[parsed.isna()]
        fault = (
            f"{locate(int(np.argmax(codes == bad[0])))}: {cells[bad[0]]!r} in column "
            f"{column.name!r} is not a time or a date that etec can read"
        )
        if np.isin(codes, bad).mean() > MOST_UNREAD:
            raise InputError(f"{fault}; use ISO 8601, or name another column with {option('time')}")
        request.note(f"At {fault}; such rows have no time.")
    clock = clock_of_dates(parsed)
    seconds[cells.index] = clock.values
    if is_clock_time(cells.iloc[0]) and "day" not in cells.iloc[0] and stated[:1] != "m":
        _refuse_midnight(clock.values, column.name)
    if is_clock_time(cells.iloc[0]):
        clock.calendar = "none"
    return replace(clock, values=seconds[codes])


def _refuse_midnight(seconds: Array, name: Any) -> None:
    ordered = np.sort(seconds[~np.isnan(seconds)])
    if len(ordered) > 1 and ordered[-1] < 86400 and np.diff(ordered).max() > 43200:
        raise InputError(
            f"the times of day in column {name!r} seem to pass midnight, and there is no date to "
            "order them by; add a date column"
        )
