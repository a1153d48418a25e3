"""A field as a file gives it, before its units are settled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import rules
from etec._io.ensemble import note_joining
from etec._io.framing.clock import joined_clock
from etec._io.options import Clock, Request
from etec._io.parsing.lengths import spelled_alike

ELSEWHERE = (
    "which etec cannot interpolate; advect particles through it with Parcels or OpenDrift, whose "
    "output etec reads"
)
LABEL = "label"  # the unit of a clock such as "timestep", which may hold counts or times
BATCH_NODES, KEPT_NODES = 2**20, 2**23
GLANCES = 12  # levels
LIKE_THE_MEAN = 0.03  # of the levels' spread

Levels = Callable[[int, int], tuple[Array, ...]]  # from one level up to another, as (time, y, x)


@dataclass
class Gridded:
    """x and y are vectors, or (y, x) meshes. With `on_faces` they are the corners of cells, and u,
    v and `land` belong to the left face, the lower face and the cell of each corner.

    With `cells` they list the nodes of an unstructured mesh. Then u and v run along the nodes, and
    may go on with a flag for each cell: 0, or NaN if it is dry. With `on_faces` they run along the
    cells alone.
    """

    x: Array
    y: Array
    count: int
    levels: Levels  # of u and v
    clock: Clock | None = None
    length_unit: str | None = None
    velocity_unit: str | None = None
    lonlat: bool = False
    images: tuple[str, str] | None = None  # of the pair that gave a PIV field
    on_faces: bool = False
    along_grid: bool = False  # on a mesh: u and v point to the next column and the next row
    signs_are_checked: bool = False
    cells: Array | None = None  # the nodes round each, and then -1
    land: Array | None = None  # as the file's masks have it
    has_islands: bool = True  # False where a dropout looks like a mask, so a small hole is filled
    z: Array | None = None  # upward; the levels are then of u, v and w, as (time, z, y, x)

    @property
    def nodes(self) -> int:
        layer = self.x.size * (self.y.size if self.x.ndim == 1 and self.cells is None else 1)
        return layer * (1 if self.z is None else len(self.z))


def in_memory(u: Array, v: Array) -> Levels:
    return lambda start, stop: (u[start:stop], v[start:stop])


def _together(found: list[tuple[Array, ...]]) -> tuple[Array, ...]:
    return tuple(map(np.concatenate, zip(*found, strict=True))) if found[1:] else found[0]


def in_turn(pieces: list[Levels], counts: list[int]) -> Levels:
    starts = np.cumsum([0, *counts]).tolist()

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        return _together(
            [
                piece(max(start - offset, 0), min(stop - offset, count))
                for piece, offset, count in zip(pieces, starts, counts, strict=False)
                if count and start < offset + count and offset < stop
            ]
        )

    return levels


def reordered(levels: Levels, order: Array) -> Levels:
    def read(start: int, stop: int) -> tuple[Array, ...]:
        runs = np.split(order[start:stop], np.flatnonzero(np.diff(order[start:stop]) != 1) + 1)
        return _together([levels(int(run[0]), int(run[-1]) + 1) for run in runs])

    return read


def same_nodes(first: Array, second: Array) -> bool:
    reach = 0.01 * np.abs(np.diff(first)).min(initial=np.inf)
    return first.shape == second.shape and bool((np.abs(first - second) <= reach).all())


def clock_of_all(clocks: list[Clock | None], labels: list[str]) -> Clock | None:
    if not any(clocks):
        return None
    if not all(clocks):
        raise InputError(f"{labels[[bool(clock) for clock in clocks].index(False)]} has no time")
    return joined_clock([clock for clock in clocks if clock], labels)


def units_of_field(field: Gridded) -> tuple[str | None, str | None]:
    return spelled_alike(field.length_unit), spelled_alike(field.velocity_unit)


def joined(pieces: list[Gridded], labels: list[str], request: Request) -> Gridded:
    """Files that follow one another in time."""
    first = pieces[0]
    for piece, label in zip(pieces, labels, strict=True):
        if not (same_nodes(first.x, piece.x) and same_nodes(first.y, piece.y)):
            raise InputError(f"{label} and {labels[0]} have different grids")
        if units_of_field(piece) != units_of_field(first):
            raise InputError(f"{label} and {labels[0]} have different units")
    counts, clock = [p.count for p in pieces], clock_of_all([p.clock for p in pieces], labels)
    note_joining(labels, request)
    levels = in_turn([piece.levels for piece in pieces], counts)
    return replace(first, count=sum(counts), levels=levels, clock=clock)


def only(field: Gridded, order: Array) -> Gridded:
    clock = field.clock and replace(field.clock, values=field.clock.values[order])
    return replace(field, count=len(order), levels=reordered(field.levels, order), clock=clock)


def latest_of_each_time(values: Array) -> Array:
    """The levels in order of time. Of those at one time, as where forecasts overlap, the last."""
    order = np.argsort(values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    return np.asarray(order[np.append(np.diff(values[order]) > 0, True)[: len(order)]])


def in_time_order(field: Gridded, request: Request) -> Gridded:
    if field.clock is None or (np.diff(field.clock.values) > 0).all():
        return field
    order = latest_of_each_time(field.clock.values)
    if not len(order):
        raise InputError("none of its levels has a time")
    request.note("Put the time levels in order.")
    if len(order) < field.count:
        request.add(rules.levels_left_out(count=field.count - len(order)))
    return only(field, order)


def _distance(first: Array, second: Array) -> float:
    apart = np.abs(first - second)
    return float(apart[apart < 1e9].mean()) if (apart < 1e9).any() else np.nan


def read_once(field: Gridded) -> Gridded:
    """A small record is kept as it is read. To unpack one level may cost as much as twenty."""
    size = max(1, BATCH_NODES // field.nodes)
    if field.count * field.nodes > KEPT_NODES:
        return field

    @cache
    def batch(first: int) -> tuple[Array, ...]:
        return field.levels(first, min(first + size, field.count))

    def levels(start: int, stop: int) -> tuple[Array, ...]:
        firsts = range(start - start % size, stop, size)
        return _together([tuple(c[max(start - k, 0) : stop - k] for c in batch(k)) for k in firsts])

    return replace(field, levels=levels)


def without_a_mean(field: Gridded, request: Request) -> Gridded:
    """Some programs save the mean of the levels after them. Most are ruled out in a few reads."""

    def level(k: int) -> Array:
        return np.array(field.levels(k, k + 1), float)

    def mean_of(chosen: Array) -> Array:
        total, count = np.zeros_like(last), np.zeros_like(last)
        for values in map(level, chosen.tolist()):
            total, count = total + np.nan_to_num(values), count + ~np.isnan(values)
        return np.asarray(total / count)

    if field.count < 4:
        return field
    others = np.arange(field.count - 1)
    early, late, last = map(level, range(field.count - 3, field.count))
    if not _distance(last, 2 * late - early) > _distance(last, late) / 2 > 0:
        return field  # it carries the motion on
    glances = np.random.default_rng(0).permutation(others)[:GLANCES]
    for chosen, share in ((glances, 0.8), (others, LIKE_THE_MEAN)):
        mean = mean_of(chosen)
        spread = np.mean([_distance(level(k), mean) for k in glances[:4].tolist()])
        if not _distance(last, mean) < share * spread:
            return field
    request.note("The last level is the mean of the others, and was left out.")
    return only(field, others)
