"""Dates and durations of any type, as seconds."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError

SECONDS_IN = {"Y": 31557600, "M": 2629800, "W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1}
IN_A_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}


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
