"""Dates and durations of any type, as seconds; and times as dates again."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError

SECONDS_IN = {"Y": 31557600, "M": 2629800, "W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1}
IN_A_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")


def holds_dates(times: Any) -> bool:
    try:
        array = np.asarray(times)
    except ValueError:
        return False
    first = array.flat[0] if array.dtype == object and array.size else None
    return array.dtype.kind in "mM" or hasattr(first, "year") or hasattr(first, "total_seconds")


def as_seconds(values: Any) -> tuple[Array, Any]:
    """From numpy, pandas, cftime or Python values. Dates count from the earliest, which is also
    returned; for durations that is None."""
    array = np.asarray(values)
    if array.dtype == object:
        known = np.array([v is not None and v == v for v in array.flat]).reshape(array.shape)
        seconds, start = np.full(array.shape, np.nan), min(array[known], default=None)
        if hasattr(start, "total_seconds"):
            start = None
        seconds[known] = [(v if start is None else v - start).total_seconds() for v in array[known]]
        return seconds, start
    array, start = array.astype(array.dtype.newbyteorder("=")), None
    if array.dtype.kind == "M" and not np.isnat(array).all():
        if np.datetime_data(array.dtype)[0] in ("Y", "M"):  # whose lengths vary
            array = array.astype("M8[D]")
        start = np.nanmin(array)
        array = array - start
    unit, multiple = np.datetime_data(array.dtype)
    if unit == "generic" and not np.isnat(array).all():
        raise InputError("the times are numpy durations with no unit")
    counts = np.where(np.isnat(array), np.nan, array.view(np.int64))
    return counts * (multiple * SECONDS_IN.get(unit, 1)) / IN_A_SECOND.get(unit, 1), start


def date_of(text: Any, calendar: str) -> Any:
    """As cftime has it; None if this is no date of that calendar."""
    import cftime

    words = str(text).strip().upper()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a year 0, which climatologies use
        try:
            if not re.match(r"[-+]?\d+-\d+-\d", words):
                import pandas as pd

                words = pd.to_datetime(words, utc=True).strftime("%Y-%m-%d %H:%M:%S.%f")
            words = re.sub(r"(?<=\d)[T_ ](\d\d?)Z?$", r" \1:00", words).replace("_", " ")
            zero = {"has_year_zero": True} if re.match("0+-", words) else {}
            return cftime.num2date(0, f"seconds since {words}", calendar, **zero)
        except (ValueError, TypeError, OverflowError):
            return None


@dataclass(frozen=True)
class Epoch:
    """Gives a time its date."""

    since: str
    calendar: str
    offset: float  # seconds from `since` to t = 0
    unit: float  # seconds

    def date(self, time: float) -> str | None:
        """To the second, without the parts that are 0."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                passed = timedelta(seconds=round(self.offset + time * self.unit))
                text = str(date_of(self.since, self.calendar) + passed)
        except (ValueError, TypeError, OverflowError):
            return None
        return text[:19].removesuffix(":00").removesuffix(" 00:00")

    def dates(self, times: Array) -> Array | None:
        """As numpy has them where it can, and else as cftime does."""
        if not (len(times) and self.date(times[0]) and self.date(times[-1])):
            return None
        start = date_of(self.since, self.calendar) + timedelta(seconds=self.offset)
        passed = np.round(times * self.unit * 1e6).astype("m8[us]")
        if self.calendar in REAL_CALENDARS[:3] and 1700 < start.year < 2200:
            return np.asarray(np.datetime64(start.isoformat()) + passed).astype("M8[ns]")
        return np.asarray(start + passed.astype(object))


def epoch_of_dates(times: Any) -> Epoch | None:
    """For the seconds that `as_seconds` makes of these, if they are dates."""
    start = as_seconds(times)[1] if holds_dates(times) else None
    calendar = getattr(start, "calendar", None) or "proleptic_gregorian"
    return None if start is None else Epoch(str(start), calendar, 0, 1)


def as_time(value: Any, epoch: Epoch | None, name: str) -> float | None:
    """A number as it is; a date, as text or as an object, as the time that it has."""
    if value is None or not (isinstance(value, str) or holds_dates(value)):
        return None if value is None else float(value)
    try:
        if isinstance(value, str):
            return float(value)
    except ValueError:
        pass
    if epoch is None:
        raise InputError(f"{name}={value} is not a number, and these data have no dates")
    date = date_of(value, epoch.calendar) if re.match(r"\s*\d{4}-", str(value)) else None
    if date is None:
        raise InputError(
            f"{name}={value} is neither a time nor a date such as {epoch.date(0)}, in the "
            f"{epoch.calendar} calendar"
        )
    seconds = (date - date_of(epoch.since, epoch.calendar)).total_seconds()
    return float((seconds - epoch.offset) / epoch.unit)


def dates_between(start: float, end: float, epoch: Epoch | None) -> str:
    return f"{epoch.date(start)} to {epoch.date(end)}" if epoch and epoch.date(end) else ""


def no_frame(start: Any, end: Any, times: Any, epoch: Epoch | None) -> InputError:
    dates = dates_between(times[0], times[-1], epoch)
    span = f"{times[0]:g} to {times[-1]:g}" + f" ({dates})" * bool(dates)
    fault = f"no frame lies between start={start} and end={end}"
    return InputError(f"{fault}: the times run from {span}")


def span_values(start: float, end: float, epoch: Epoch | None) -> dict[str, Any]:
    dates = {"start_date": epoch.date(start), "end_date": epoch.date(end)} if epoch else {}
    return {"start": float(start), "end": float(end), **dates}
