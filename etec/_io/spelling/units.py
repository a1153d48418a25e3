"""Units of time."""

from __future__ import annotations

SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 604800.0,
    "year": 31557600.0,
}
_SHORT = {
    "nanosecond": "ns",
    "microsecond": "us μs usec",
    "millisecond": "ms msec",
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d",
    "year": "yr",
}
TIME_UNITS = {
    spelling: unit
    for unit in (*SECONDS, "frame")
    for spelling in (unit, f"{unit}s", *_SHORT.get(unit, "").split())
}


def known_unit(text: str | None) -> str | None:
    return TIME_UNITS.get((text or "").strip(" ()[]").lower().replace("µ", "μ"))
