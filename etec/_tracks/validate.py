"""Checks on the arrays that callers pass in."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import as_seconds, holds_dates
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._kernel.mesh.state import LARGEST_COORDINATE, MOST_POINTS


def as_array(values: Any, name: str) -> Array:
    """An array of real numbers, not copied if it is one already. Masks are kept."""
    try:
        if isinstance(values, (list, tuple)) and any(np.ma.isMaskedArray(v) for v in values):
            values = np.ma.array(values)
        array: Array = values if np.ma.isMaskedArray(values) else np.asarray(values)
        if array.dtype == object:
            converted = array.astype(np.float64)
            if ((converted != array) & ~np.isnan(converted)).any():
                raise ValueError("some are not numbers that a double holds exactly")
            array = converted
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} must be numbers in an array of regular shape: {error}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array


def _are_modest(values: Array) -> bool:
    """Whether they are integers that a double surely holds."""
    return (
        values.dtype.kind in "iu"
        and -(2**53) < values.min(initial=0) <= values.max(initial=0) < 2**53
    )


def as_doubles(values: Any, name: str = "positions") -> Array:
    """Contiguous doubles of exactly the same values, with NaN where they are masked."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned:
        return np.ascontiguousarray(values).view(np.float64)  # on Windows, a long double is one
    array = as_array(values, name)
    data = np.ma.filled(array, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        doubles = np.require(data, np.float64, ["C", "A", "E"]).view(np.float64)
        if data.dtype.itemsize > (8 if data.dtype.kind == "f" else 4) and not _are_modest(data):
            rounded = (doubles.astype(data.dtype) != data) & ~np.isnan(doubles)
            if rounded.any():
                raise InputError(
                    f"{name} hold {data[rounded][0]}, which a double would round; "
                    "subtract an offset, or convert to float64 yourself"
                )
    if np.ma.is_masked(array):
        return np.where(np.ma.getmaskarray(array), np.nan, doubles)
    return doubles


def as_frame(points: Any, where: str, width: int = 2) -> Array:
    xy = as_doubles(points, "points")
    if xy.shape[1:] != (width,):
        if xy.shape == (0,):
            return xy.reshape(0, width)
        raise InputError(f"{where} must have shape (points, {width}), not {xy.shape}")
    if len(xy) > MOST_POINTS:
        raise InputError(f"{where} has {len(xy)} points; the limit is {MOST_POINTS}")
    return xy


def as_times(times: Any, frames: int | None = None) -> Array:
    """Finite, increasing doubles. Dates and durations become seconds."""
    if holds_dates(times):
        times = as_seconds(times)[0]
    values = as_doubles(times, "times").copy()
    if values.ndim != 1 or frames not in (None, len(values)):
        raise InputError(
            f"times must hold one value for each of the {frames} frames, "
            f"but has shape {values.shape}"
        )
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise InputError(f"times must be finite, but frame {bad[0]} is at {values[bad[0]]}")
    bad = np.flatnonzero(values[1:] <= values[:-1]) + 1
    if len(bad):
        raise InputError(
            f"times must increase, but frame {bad[0]} is at {values[bad[0]]} "
            f"after {values[bad[0] - 1]}"
        )
    return values


def as_next_time(time: Any, previous: float) -> float:
    try:
        value = float(time)
    except (TypeError, ValueError):
        raise InputError(f"time must be a number, not {time!r}") from None
    if not previous < value < math.inf:
        after = f" after {previous}" if previous > -math.inf else ""
        raise InputError(f"times must be finite and increase, but got {value}{after}")
    return value


def as_ids(ids: Any, count: int) -> Array:
    """One distinct id for each point. Whatever is not plainly numbers or text stays as it is."""
    if not hasattr(ids, "dtype"):
        try:
            items = list(ids)
        except TypeError:
            raise InputError(f"ids must be a sequence, not {ids!r}") from None
        kinds = {type(item) for item in items}
        plain = len(kinds) == 1 and issubclass(kinds.pop(), (int, float, str, np.generic))
        ids = np.array(items) if plain else np.fromiter(items, object, len(items))
    array = np.array(ids)
    if array.shape != (count,):
        raise InputError(
            f"ids must name each of the {count} points once, but has shape {array.shape}"
        )
    if array.dtype.kind in "iu":
        ordered = np.sort(array)
        repeats = ordered[1:][ordered[1:] == ordered[:-1]].tolist()
    else:
        repeats = _repeats(array.tolist())
    if repeats:
        raise InputError(f"ids must be distinct, but {repeats[0]!r} appears more than once")
    return array


def _repeats(ids: list[Any]) -> list[Any]:
    seen = set()
    for item in ids:
        if item != item or type(item).__hash__ is None:
            raise InputError(f"{item!r} cannot be an id")
        if item in seen:
            return [item]
        seen.add(item)
    return []


def first_out_of_range(xy: Array, box: Box | None = None) -> tuple[int, str] | None:
    """The first row that the kernel would refuse, and what is wrong with it."""
    limit = box.largest if box else LARGEST_COORDINATE
    low, high = (ufunc.reduce(xy, axis=None, initial=0) for ufunc in (np.fmin, np.fmax))
    if max(-low, high) <= limit:
        return None
    rows = np.flatnonzero((np.abs(xy) > limit).any(axis=1))
    infinite = np.isinf(xy[rows[0]]).any()
    fault = (
        "infinite" if infinite else f"beyond the limit of {limit:g}" + " for this box" * bool(box)
    )
    return int(rows[0]), fault


def one_of(value: Any, name: str, choices: tuple[Any, ...]) -> None:
    if not isinstance(value, (str, type(None))) or value not in choices:
        listed = " or ".join(repr(choice) for choice in choices if choice is not None)
        raise InputError(f"{name} must be {listed}, not {value!r}")


def positive(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return number


def whole(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
