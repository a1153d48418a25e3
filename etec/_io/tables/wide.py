"""A table with one row for each frame."""

from __future__ import annotations

import re

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import rules
from etec._io import likeness
from etec._io.options import Clock, Grid, Request
from etec._io.parsing import cells
from etec._io.parsing.names import is_longitude, paired_columns
from etec._io.tables.clocks import named_clock, read_clock
from etec._io.tables.places import are_one_body
from etec._io.tables.poses import from_poses
from etec._io.tables.table import Roles, Table, names_a_time

LEAST_TRACKS = 3


def _stacked(table: Table, columns: list[int], axes: int) -> Array:
    values = np.empty((len(columns), len(table)))
    for row, k in zip(values, columns, strict=True):
        row[:] = table.numbers(k) if axes == 2 else table.any_numbers(k)
    return np.ascontiguousarray(values.T).reshape(len(table), -1, axes)


def _grid(
    positions: Array, clock: Clock | None, z: Array | None, stride: float, request: Request
) -> Grid:
    timed = "" if clock else ", and no time"
    request.note(
        f"Read a wide table: a row for each frame, with x and y of "
        f"{count_of(positions.shape[1], 'track')}{timed}."
    )
    if z is not None:
        request.note_z("the z columns")
    if (
        clock
        and not (kept := ~(np.isnan(clock.values) & np.isnan(positions).all(axis=(1, 2)))).all()
    ):
        clock.values, positions = clock.values[kept], positions[kept]
        z = None if z is None else z[kept]
    if stride > likeness.LONG:
        request.add(rules.not_tracks("wide", stride=stride))
    return Grid(positions, clock, z=None if z is None else z[:, :, 0])


def _rises(table: Table, column: int) -> bool:
    """Whether nearly every row is later than the last, or nearly every one earlier."""
    try:
        steps = np.diff(read_clock(table, column, Request()).values)
    except InputError:
        return False
    return bool(max(np.sum(steps > 0), np.sum(steps < 0)) > 0.6 * len(steps)) and bool(
        min(np.sum(steps > 0), np.sum(steps < 0)) <= likeness.FEW * len(steps)
    )


def _is_even(table: Table, column: int) -> bool:
    values, rows = table.any_numbers(column), np.arange(len(table))
    return likeness.Pairing(np.zeros_like(rows), values, rows[: likeness.SAMPLED_ROWS]).is_regular


def from_named(table: Table, roles: Roles, request: Request) -> Grid:
    pairs = paired_columns(table.own_names)
    columns = [axes[axis] for axes in pairs.values() for axis in "xy"]
    positions = _stacked(table, columns, 2)
    request.state_lengths(*set(map(table.unit_of, columns)))
    depths = [axes["z"] for axes in pairs.values() if "z" in axes]
    z = _stacked(table, depths, 1) if len(depths) == len(pairs) else None
    clock = None
    if names_a_time(roles):
        clock = named_clock(table, roles, request, np.zeros(len(table), np.int32))[1]
    else:
        others = (k for k, name in enumerate(table.own_names) if not re.search(r"\d", str(name)))
        placed = {k for axes in pairs.values() for k in axes.values()}
        for k in [k for k in others if k not in placed][:5]:
            is_dated = table.columns[k].dtype.kind not in "fiu"
            if _rises(table, k) and (is_dated or _is_even(table, k)):
                request.note(
                    f"No name says which column is the time, and {table.listed([k])} fits."
                )
                clock = read_clock(table, k, request)
                break
    grid = _grid(positions, clock, z, likeness.stride_of_frames(positions), request)
    if bodies := _as_bodies(list(pairs), grid.positions):
        return from_poses(*bodies, clock, request)
    distinct, order = cells.to_ids(np.array(list(pairs), object))
    grid.ids = distinct[order]
    grid.lonlat = is_longitude(table.names[next(iter(pairs.values()))["x"]])
    return grid


def _as_bodies(labels: list[str], positions: Array) -> tuple[Array, list[str], list[str]] | None:
    """Labels such as fish1.head, fish1.tail, fish2.head, ... whose parts keep together."""
    split = [
        re.fullmatch(r"(.+?)\.(\D.*)|(.*?\d)[ _](\D.*)|(.+)[ _](\D+)", label) for label in labels
    ]
    words = [tuple(filter(None, found.groups())) for found in split if found]
    animals, parts = (list(dict.fromkeys(word[k] for word in words)) for k in range(2))
    if (
        min(len(animals), len(parts)) < 2
        or len(animals) * len(parts) != len(labels)
        or len(set(words)) != len(labels)
    ):
        return None
    place = {word: k for k, word in enumerate(words)}
    poses = positions[:, [[place[animal, part] for part in parts] for animal in animals]]
    return (poses, animals, parts) if are_one_body(poses) else None


def from_bare(table: Table, request: Request) -> tuple[Grid, float] | None:
    """t x1 y1 x2 y2 ..., with none, one or two clocks in front, if it could be; and its stride."""
    count = len(table.own_names)
    if count % 2:
        clocks = 1
    else:
        clocks = 2 * all(k < count and _rises(table, k) and _is_even(table, k) for k in range(2))
    if count - clocks < 2 * (2 if request.periodic else LEAST_TRACKS):
        return None
    if clocks and table.columns[0].nunique() < 0.6 * table.columns[0].notna().sum():
        return None
    if any(
        table.columns[k].dtype.kind not in "fiu" and not cells.is_number(table.first_cell(k))
        for k in range(clocks, count)
    ):
        return None
    is_timed = clocks == 1 or (not clocks and _rises(table, 0) and _is_even(table, 0))
    if is_timed and (count - 1) % 3 == 0 and _is_flat(table, range(3, count, 3)):
        clocks, places = 1, [k for k in range(1, count) if k % 3]
    elif is_timed and not clocks:
        return None
    else:
        places = list(range(clocks, count))
    positions = _stacked(table, places, 2)
    stride = max(likeness.stride_of_frames(positions), _own_stride(positions))
    if not (clocks and _rises(table, 0)) and not stride < likeness.SHORT:
        return None
    if not clocks and np.mean(np.abs(np.diff(positions[:2000, :20], axis=0)) > 0) < 0.3:
        return None  # most columns hardly change, as flags and ids do
    if not (clocks and _rises(table, 0)) and not likeness.could_be_points(positions):
        request.add(rules.not_points())
    clock = read_clock(table, 0, request) if clocks else None
    return _grid(positions, clock, None, stride, request), stride


def _is_flat(table: Table, columns: range) -> bool:
    """Whether these columns hold one value between them, as z does in a plane."""
    first = table.first_cell(columns[0])
    return not any((np.abs(table.any_numbers(k) - first) > 0).any() for k in columns)


def _own_stride(positions: Array) -> float:
    """Of the usual column, against its own range. Unlike quantities lie far apart, so that
    among each other they would pass for points that hardly move."""
    columns = positions[:5000, :20].reshape(len(positions[:5000]), -1).T
    strides = np.array([likeness.stride(column[:-1], column[1:]) for column in columns])
    known = strides[np.isfinite(strides)]
    return float(np.median(known)) * min(1, len(positions) / 30) if len(known) else 0
