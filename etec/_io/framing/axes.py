"""The order of an array's axes."""

from __future__ import annotations

import re
from itertools import permutations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import rules
from etec._base.options.syntax import both_ways
from etec._io import likeness
from etec._io.options import Request
from etec._tracks.validate import as_doubles

AXES = ("time", "track", "xy")
_SYNONYMS = {
    "time": "t times frame frames",
    "track": "tracks id point points particle",
    "xy": "coord",
}


def parse_axes(text: str, dimensions: int) -> list[str]:
    words = re.findall(r"[a-z]+", str(text).lower())
    axes = [a for word in words for a in AXES if word in (a, *_SYNONYMS[a].split())]
    if len(axes) != len(words) or sorted(axes) != sorted(AXES[:dimensions]):
        raise InputError(
            f"axes must put {', '.join(AXES[:dimensions])} in the file's order, not {text!r}"
        )
    return axes


def ambiguous_axes(name: str, shape: tuple[int, ...], orders: Any) -> InputError:
    return InputError(
        f"the order of the axes of {name}, of shape {shape}, is ambiguous; give it with "
        + " or ".join(both_ways({"axes": ",".join(axes)}) for axes in orders)
    )


def _arranged(array: Any, axes: Any) -> Any:
    return array.transpose([axes.index(axis) for axis in AXES[: array.ndim]])


def smoothest(array: Array, orders: list[Any]) -> Any:
    """The order of the axes in which steps are by far the shortest, if there is one."""
    corner = array[tuple(slice(200) for _ in array.shape)]
    strides = [likeness.stride_of_frames(as_doubles(_arranged(corner, axes))) for axes in orders]
    best, *others = np.argsort(strides)
    is_clear = strides[best] < likeness.LONG and all(3 * strides[best] < strides[k] for k in others)
    return orders[best] if is_clear else None


def axis_order(
    name: str, array: Array, frames: int | None, usual: tuple[str, ...] | None, request: Request
) -> tuple[int, ...]:
    """The file's axes for time, track and xy. `usual` is what the format has by convention."""
    shape = array.shape
    axes = parse_axes(request.axes, len(shape)) if request.axes else None

    def fits(names: Any, widths: tuple[int, ...]) -> bool:
        sizes = dict(zip(names, shape, strict=True))
        return sizes.get("xy", 2) in widths and frames in (None, sizes["time"])

    def possible(*widths: int) -> list[list[str]]:
        return [list(p) for p in permutations(AXES[: len(shape)]) if fits(p, widths)]

    if axes is None:
        orders = possible(2) or possible(3)
        if usual and fits(usual, (2,) if possible(2) else (3,)):
            axes = _judged(name, array, list(usual), frames, request)
        elif len(orders) == 1:
            axes = orders[0]
        elif orders:
            axes = smoothest(array, orders)
            if axes is None:
                raise ambiguous_axes(name, shape, orders)
            request.note(f"Took the axes of {name} as {','.join(axes)}, in which steps are short.")
    if axes is None or not fits(axes, (2, 3)):
        times = "" if frames is None else f" with {frames} frames, one for each time"
        raise InputError(f"{name} has shape {shape}, which is not (frames, points, 2){times}")
    if len(shape) == 3 and shape[axes.index("xy")] == 3:
        request.note_z()
    return tuple(axes.index(axis) for axis in AXES[: len(shape)])


def _judged(
    name: str, array: Array, axes: list[str], frames: int | None, request: Request
) -> list[str]:
    """Points along a line also change little from one to the next. So the axes are swapped only if
    the steps would otherwise be too long for tracks."""
    swapped = [{"time": "track", "track": "time"}.get(axis, axis) for axis in axes]
    if frames in (None, array.shape[swapped.index("time")]) and _looks_transposed(
        _arranged(array, axes)
    ):
        corner = array[tuple(slice(200) for _ in array.shape)]
        own = likeness.stride_of_frames(as_doubles(_arranged(corner, axes)))
        if own > likeness.LONG and smoothest(array, [axes, swapped]) == swapped:
            request.note(
                f"Took the axes of {name} as {','.join(swapped)}, in which steps are short."
            )
            return swapped
        remedy = {"axes": ",".join(swapped)}
        finding = rules.axes_swapped(remedy=remedy, name=name, axes=",".join(axes))
        request.note(finding.message)  # since `etec.read` alone shows no warnings
        request.add(finding)
    return axes


def _looks_transposed(positions: Array) -> bool:
    corner = np.atleast_3d(as_doubles(positions[:20, :20]))[:, :, :2]
    with np.errstate(all="ignore"):
        first, second = (np.abs(np.diff(corner, axis=axis)).sum(axis=2) for axis in (0, 1))
    first, second = first[first > 0], second[second > 0]
    return bool(len(first) and len(second) and np.median(first) / 3 > np.median(second))
