"""One array, and the order of its axes."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import Doubt, InputError, option
from etec._io.options import Fixes, Grid, Request
from etec._tracks.validate import as_array, as_doubles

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


def ambiguous_axes(name: str, shape: tuple[int, ...]) -> InputError:
    example = "track,time" if len(shape) == 2 else "time,xy,track"
    return InputError(
        f"the order of the axes of {name}, of shape {shape}, is ambiguous; give it with "
        f"{option('axes', example)}"
    )


def axis_order(
    name: str,
    shape: tuple[int, ...],
    frames: int | None,
    usual: tuple[str, ...] | None,
    request: Request,
) -> tuple[int, ...]:
    """The file's axes for time, track and xy. `usual` is what the format has by convention."""
    axes = parse_axes(request.axes, len(shape)) if request.axes else None

    def fits(names: Any, widths: tuple[int, ...]) -> bool:
        sizes = dict(zip(names, shape, strict=True))
        return sizes.get("xy", 2) in widths and frames in (None, sizes["time"])

    if axes is None:
        possible = [list(p) for p in permutations(AXES[: len(shape)]) if fits(p, (2,))]
        if usual and fits(usual, (2,) if possible else (2, 3)):
            axes = list(usual)
        elif len(possible) == 1:
            axes = possible[0]
        elif possible:
            raise ambiguous_axes(name, shape)
    if axes is None or not fits(axes, (2, 3)):
        times = "" if frames is None else f" with {frames} frames, one for each time"
        raise InputError(f"{name} has shape {shape}, which is not (frames, points, 2){times}")
    if len(shape) == 3 and shape[axes.index("xy")] == 3:
        request.note("Ignored the third coordinate, z: etec works in two dimensions.")
    return tuple(axes.index(axis) for axis in AXES[: len(shape)])


def from_columns(columns: Any, request: Request) -> Fixes | Grid:
    import pandas as pd

    from etec._io.formats.table import from_frame

    return from_frame(pd.DataFrame(columns), request)


def from_array(
    array: Any, request: Request, on_disk: Callable[..., Any] | None = None
) -> Fixes | Grid:
    """`on_disk` makes a reader of frames from the order of the axes and their sizes."""
    if array.dtype.names or (array.ndim == 2 and array.shape[1] > 3):
        return from_columns(np.asarray(array), request)
    if array.ndim != 3:
        raise InputError(f"the array must have shape (frames, points, 2), not {array.shape}")
    order = axis_order("the array", as_array(array, "positions").shape, None, AXES, request)
    whole = array.transpose(order)
    ordered, z = whole[:, :, :2], third_coordinate(whole)
    if not request.axes and _looks_transposed(ordered):
        message = (
            "The array was read as (frames, points, 2), but it changes far less along its second "
            f"axis than its first. If that is time, say so with {option('axes', 'track,time,xy')}."
        )
        request.note(message)
        request.doubts.append(Doubt("the array's axes seem to be in another order", message))
    return Grid(ordered if on_disk is None else on_disk(order, ordered.shape), z=z)


def third_coordinate(positions: Array) -> Array | None:
    return positions[:, :, 2] if positions.shape[2] == 3 else None


def _looks_transposed(positions: Array) -> bool:
    corner = as_doubles(positions[:20, :20])
    with np.errstate(all="ignore"):
        first, second = (np.abs(np.diff(corner, axis=axis)).sum(axis=2) for axis in (0, 1))
    first, second = first[first > 0], second[second > 0]
    return bool(len(first) and len(second) and np.median(first) / 3 > np.median(second))
