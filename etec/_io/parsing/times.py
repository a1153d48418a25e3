"""Times that are written as numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._io.options import Clock, Request
from etec._io.parsing.names import meaning, plain
from etec._io.parsing.units import Unit, stated_unit, unit_of_epoch
from etec._tracks.validate import as_doubles


def clock_of_numbers(numbers: Array, name: Any, stated: Unit, request: Request) -> Clock:
    """Or of dates or text. A unit in the name comes before the `stated` one."""
    if numbers.dtype.kind not in "fiub":
        from etec._io.parsing.dates import clock_of_values

        return clock_of_values(numbers, name, request)
    named = meaning(name)
    unit = stated_unit(named.unit)
    unit = Unit("frame") if named.role == "frame" else unit if unit.name else stated
    low, high = (
        float(u.reduce(numbers, axis=None)) if numbers.size else 0 for u in (np.fmin, np.fmax)
    )
    if numbers.dtype.kind in "iu" and high >= 2**53:
        request.note(
            f"The times in {name!r} count from the first, since a double would round them."
        )
        numbers = numbers - numbers.min()
    values = as_doubles(numbers, f"the values of {name!r}")
    if unit.name in (None, "hour") and (hours := _from_minutes(values)) is not None:
        request.note(f"Took the numbers in {name!r} as hours.minutes.")
        return Clock(hours, "hour")
    if unit.name:
        return Clock(values * unit.factor if unit.factor != 1 else values, unit.name)
    is_called_date = "date" in plain(name)
    if (low > 1.8e7 or is_called_date) and values.ndim == 1:
        from etec._io.parsing import dates

        if compact := dates.clock_of_compact_dates(values, is_called_date):
            return compact
        if is_called_date and dates.are_spreadsheet_days(values):
            request.note(
                f"Took the numbers in {name!r} as days, as a spreadsheet or Matlab has them."
            )
            return Clock(values, "day", dated=True)
    if high > 3e8:
        if high < 2**53:  # a few may be stray
            low, high = np.quantile(
                values[np.isfinite(values)][:: 1 + values.size // 10**4], (0.05, 0.95)
            )
        if epoch := unit_of_epoch(low, high):
            request.note(f"Took the numbers in {name!r} as Unix time, in {epoch}s.")
            return Clock(values, epoch)
    return Clock(values)


def _from_minutes(values: Array) -> Array | None:
    """As LAGRANTO writes 1.30 for an hour and a half: only that reading has even steps."""

    def converted(numbers: Array) -> Array:
        return np.asarray(np.trunc(numbers) + np.rint(100 * np.modf(numbers)[0]) / 60)

    some = np.unique(values.ravel()[:2000])
    some = some[np.isfinite(some)]
    hundredths = np.abs(100 * np.modf(some)[0])
    if (
        len(some) < 6
        or hundredths.max() > 59.5
        or np.abs(hundredths - np.rint(hundredths)).max() > 1e-6
    ):
        return None
    is_better = np.ptp(np.diff(converted(some))) < 1e-9 < np.ptp(np.diff(some)) - 0.3
    return converted(values) if is_better and np.ptp(some) > 2 else None
