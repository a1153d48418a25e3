"""One array, as tracks or as a table."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.framing.axes import AXES, axis_order
from etec._io.options import Grid, Request
from etec._tracks.validate import as_array, as_doubles

MOST_FIELDS = 12  # of a matrix with a column for each fix
POSITIONS = ("xy", "positions", "position", "pos", "trajectories", "traj", "tracks")


def as_table(columns: Any, request: Request) -> Any:
    """From a dict of vectors, a structured array, or a matrix."""
    from etec._io.tables.table import from_columns

    if isinstance(columns, dict):
        return from_columns(list(columns.items()), request)
    if columns.dtype.names:
        rows, names = np.ravel(columns), columns.dtype.names
        return from_columns([(name, rows[name]) for name in names if rows[name].ndim < 3], request)
    if columns.shape[0] <= MOST_FIELDS < columns.shape[1] // 4 and _has_rows_as_columns(columns):
        request.note("The matrix has a column for each fix.")
        columns = columns.T
    return from_columns(list(enumerate(as_doubles(columns).T)), request)


def _has_rows_as_columns(matrix: Array) -> bool:
    """An id is whole numbers throughout, where a frame of a wide table is not."""
    return 0 < int(np.count_nonzero((matrix[:, :5000] % 1 == 0).all(axis=1))) < len(matrix) - 1


def from_array(array: Any, request: Request, on_disk: Callable[..., Any] | None = None) -> Any:
    """`on_disk` makes a reader of frames from the order of the axes and their sizes."""
    if array.dtype.names or (array.ndim == 2 and array.shape[1] > (1 if request.joining else 3)):
        return as_table(array, request)
    if array.ndim != 3:
        raise InputError(f"the array must have shape (frames, points, 2), not {array.shape}")
    order = axis_order("the array", as_array(array, "positions"), None, AXES, request)
    whole = without_labels(turned := array.transpose(order), request)
    ordered, z = whole[:, :, :2], third_coordinate(whole)
    if on_disk is None or whole is not turned:
        return Grid(ordered, z=z)
    return Grid(on_disk(order, ordered.shape), z=None if z is None else on_disk(order, z.shape))


def without_labels(positions: Array, request: Request) -> Array:
    """A first number of three that is whole, and stays with its track or frame, is its label."""
    if positions.shape[2] != 3 or min(positions.shape[:2]) < 2:
        return positions
    first, *rest = as_doubles(positions[:: 1 + len(positions) // 50, :1000]).transpose(2, 0, 1)

    def is_label(values: Array) -> bool:
        is_fixed = any(not (np.abs(np.diff(values, axis=axis)) > 0).any() for axis in (0, 1))
        return is_fixed and not (values % 1 > 0).any()

    if not is_label(first) or any(map(is_label, rest)):
        return positions
    request.log.findings[:] = [each for each in request.log.findings if each.code != "ignored_z"]
    request.note("The first of each three numbers only names a track or a frame: it is no x.")
    return positions[:, :, 1:]


def third_coordinate(positions: Array) -> Array | None:
    return positions[:, :, 2] if positions.shape[2] == 3 else None
