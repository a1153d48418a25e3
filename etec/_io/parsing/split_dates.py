"""Dates that are split over columns."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.units import SECONDS
from etec._io.options import Clock
from etec._io.parsing import dates

_PARTS = re.compile(
    r"\W*(?:(?:gps|utc|obs|local)[\W_]?)?(?:(?P<year>year|yr|yyyy|yy)|(?P<month>month|mon|mo)|"
    r"(?P<mm>mm)|(?P<day>day|dd|dy)|(?P<doy>doy|day.?of.?year|year.?day|[yj]day|julian.?day)|"
    r"(?P<hour>hour|hr|hh)|(?P<minute>minute|min|mn|mi)|(?P<second>second|sec|ss)|"
    r"(?P<millisecond>millisecond|msec)|(?P<date>date))s?(?:[\W_]+(?:utc|gmt)\W*)?",
    re.IGNORECASE,
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WITHIN_A_DAY = ("hour", "minute", "second", "millisecond")


def date_parts(names: list[Any]) -> dict[str, int]:
    """The column of each part, if together they make a time."""
    parts: dict[str, int] = {}
    for column, name in enumerate(names):
        if isinstance(name, str) and (found := _PARTS.fullmatch(name[:100].strip())):
            part = str(found.lastgroup)
            if part == "mm":
                part = "minute" if parts.keys() & {"month", "hour"} else "month"
            parts.setdefault(part, column)
    if {"year", "month", "day"} <= parts.keys() or {"year", "doy"} <= parts.keys():
        parts.pop("date", None)
        return parts
    has_day = parts.keys() & {"date", "day", "doy"}
    return parts if "hour" in parts and (has_day or "minute" in parts) else {}


def month_numbers(column: pd.Series) -> Array:
    numbers = {name: k for k, name in enumerate(MONTHS, 1)}
    return np.asarray(column.astype(str).str[:3].str.lower().map(numbers), float)


def clock_of_parts(parts: dict[str, Array], date: Clock | None) -> Clock:
    """`date` is the clock of a column of whole dates, if there is one."""
    days = parts.get("doy", parts.get("day"))
    if date is not None:
        clock, days = replace(date, values=date.values * SECONDS[date.unit or "day"]), None
    elif "month" in parts and "day" in parts:
        year = dates.full_years(parts.get("year", np.full(len(parts["day"]), 2000)))
        days = parts["day"]
        starts = {"year": year, "month": parts["month"], "day": np.floor(days)}
        clock, days = dates.clock_of_dates(pd.to_datetime(starts, errors="coerce")), days % 1
    elif "year" in parts:
        starts = {"year": dates.full_years(parts["year"]), "month": 1, "day": 1}
        clock = dates.clock_of_dates(pd.to_datetime(pd.DataFrame(starts), errors="coerce"))
    else:
        clock = Clock(np.zeros(len(parts["hour"])), dated=days is not None)
    seconds = clock.values if days is None else clock.values + days * SECONDS["day"]
    if days is None or not (days % 1 > 0).any():  # a fraction of a day holds the hour already
        seconds = seconds + sum(parts[p] * SECONDS[p] for p in WITHIN_A_DAY if p in parts)
    return replace(clock, values=seconds, unit="second")
