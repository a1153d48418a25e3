"""Units of time."""

from __future__ import annotations

import re
from dataclasses import dataclass

from etec._base.units import SECONDS

COUNTS = ("frame", "timestep")  # the units that `dt` and `fps` scale
_SHORT = {
    "femtosecond": "fs fsec fsecs",
    "picosecond": "ps psec psecs",
    "nanosecond": "ns nsec nsecs nanos",
    "microsecond": "us μs usec usecs μsec microsec microsecs micros",
    "millisecond": "ms msec msecs millisec millisecs millis",
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d",
    "week": "wk wks",
    "year": "yr yrs",
    "frame": "step steps slice slices index idx timestep timesteps",
}
TIME_UNITS = {
    spelling: unit
    for unit in (*SECONDS, "frame")
    for spelling in (unit, f"{unit}s", *_SHORT.get(unit, "").split())
}
_LARGE = {"Ms": "1e6 s", "Ps": "1e15 s"}  # which are not ms and ps
_DAYS_IN_YEAR = {"common": 365, "leap": 366, "julian": 365.25, "gregorian": 365.2425}
_CALENDARS = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}
_NO_UNIT = r"|1|-|#|n/?a|none|unknown|unitless|a\.?u\.?|utc.*|gmt.*|z|local|iso.*|[hmsdy]+[-:/.].*"
_STATED = re.compile(
    r"(?:(?P<factor>\d[\d.]*(?:e[-+]?\d+)?)[ *x×]*)?(?P<unit>[^\W\d].*?)"
    r"(?: (?:since|after|from) (?P<since>.*))?"
)


@dataclass(frozen=True)
class Unit:
    """What a file says of its times. `name` is kept even if it is not one of `SECONDS`."""

    name: str | None = None
    factor: float = 1.0
    since: str | None = None


def known_unit(text: str | None) -> str | None:
    word = (text or "").strip(" ()[]")
    return None if word in _LARGE else TIME_UNITS.get(word.lower().replace("µ", "μ"))


def stated_unit(text: object, calendar: object = None) -> Unit:
    """From such as "ps", "10 ms" or "HOURS SINCE 2000-01-01"."""
    words = " ".join(str(text or "")[:200].strip(" ()[]").split())
    words = re.sub(r"\b[MP]s\b", lambda symbol: _LARGE[symbol[0]], words).lower()
    found = _STATED.fullmatch(words)
    if found is None or re.fullmatch(_NO_UNIT, words):
        return Unit()
    factor, since = float(found["factor"] or 1), found["since"]
    name = known_unit(found["unit"]) or found["unit"]
    kind, _, year = name.partition("_")
    if kind in _DAYS_IN_YEAR and known_unit(year) == "year":
        return Unit("year", factor * _DAYS_IN_YEAR[kind] / 365.25, since)
    if name in ("month", "year"):
        factor *= _CALENDARS.get(str(calendar).lower(), 365.25) / 365.25
    return Unit(name, factor, since)


def unit_of_epoch(low: float, high: float) -> str | None:
    """The unit in which these are Unix times, a few years apart, from 1980 to 2100."""
    for unit in ("second", "millisecond", "microsecond", "nanosecond"):
        if 3e8 < low * SECONDS[unit] <= high * SECONDS[unit] < 4.1e9 and high < 1.5 * low:
            return unit
    return None
