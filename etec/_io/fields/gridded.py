"""A field as a file gives it, before its units are settled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._io.options import Clock, Request
from etec._io.spelling.units import SECONDS

ELSEWHERE = (
    "which etec cannot interpolate; carry particles through it with Parcels or OpenDrift, whose "
    "output etec reads"
)

Levels = Callable[[int, int], tuple[Array, Array]]


@dataclass
class Gridded:
    x: Array
    y: Array
    count: int
    levels: Levels  # reads u and v from one time level up to another, as (time, y, x)
    clock: Clock | None = None
    length_unit: str | None = None
    velocity_unit: str | None = None
    lonlat: bool = False
    images: tuple[str, str] | None = None  # of the pair that gave a PIV field


def in_memory(u: Array, v: Array) -> Levels:
    return lambda start, stop: (u[start:stop], v[start:stop])


def same_nodes(first: Array, second: Array) -> bool:
    reach = 0.01 * np.abs(np.diff(first)).min(initial=np.inf)
    return first.shape == second.shape and bool((np.abs(first - second) <= reach).all())


def _joined_clock(pieces: list[Gridded], labels: list[str]) -> Clock | None:
    clocks = [piece.clock for piece in pieces if piece.clock is not None]
    if not clocks:
        return None
    if len(clocks) < len(pieces):
        raise InputError(f"{labels[[p.clock for p in pieces].index(None)]} has no time")
    if len({(clock.unit, str(clock.since)) for clock in clocks}) == 1:
        return replace(clocks[0], values=np.concatenate([clock.values for clock in clocks]))
    if not all(clock.unit in SECONDS and clock.since is not None for clock in clocks):
        raise InputError("the files give their times in different units")
    import pandas as pd

    origins = [pd.to_datetime(str(clock.since).upper(), utc=True) for clock in clocks]
    seconds = [
        clock.values * SECONDS[str(clock.unit)] + (origin - origins[0]).total_seconds()
        for clock, origin in zip(clocks, origins, strict=True)
    ]
    return Clock(np.concatenate(seconds), "second", dated=True)


def joined(pieces: list[Gridded], labels: list[str], request: Request) -> Gridded:
    """Files that follow one another in time."""
    first = pieces[0]
    for piece, label in zip(pieces, labels, strict=True):
        if not (same_nodes(first.x, piece.x) and same_nodes(first.y, piece.y)):
            raise InputError(f"{label} and {labels[0]} have different grids")
        if (piece.length_unit, piece.velocity_unit) != (first.length_unit, first.velocity_unit):
            raise InputError(f"{label} and {labels[0]} have different units")
    starts = np.cumsum([0, *(piece.count for piece in pieces)])

    def levels(start: int, stop: int) -> tuple[Array, Array]:
        found = [
            piece.levels(max(start - offset, 0), min(stop - offset, piece.count))
            for piece, offset in zip(pieces, starts.tolist(), strict=False)
            if start < offset + piece.count and offset < stop
        ]
        return np.concatenate([u for u, _ in found]), np.concatenate([v for _, v in found])

    request.note(f"Joined {count_of(len(pieces), 'file')}, from {labels[0]} to {labels[-1]}.")
    return replace(first, count=int(starts[-1]), levels=levels, clock=_joined_clock(pieces, labels))


def in_time_order(field: Gridded, request: Request) -> Gridded:
    """Of levels at one time, as where forecasts overlap, the last stands."""
    if field.clock is None or (np.diff(field.clock.values) > 0).all():
        return field
    values = field.clock.values
    order = np.argsort(values, kind="stable")[: np.count_nonzero(np.isfinite(values))]
    order = order[np.append(np.diff(values[order]) > 0, True)[: len(order)]]
    if not len(order):
        raise InputError("none of its levels has a time")
    request.note("Put the time levels in order.")
    if len(order) < len(values):
        dropped = count_of(len(values) - len(order), "time level")
        request.doubt(None, f"Left out {dropped} whose time is missing or repeats.")

    def levels(start: int, stop: int) -> tuple[Array, Array]:
        found = [field.levels(k, k + 1) for k in order[start:stop].tolist()]
        return np.concatenate([u for u, _ in found]), np.concatenate([v for _, v in found])

    clock = replace(field.clock, values=values[order])
    return replace(field, count=len(order), levels=levels, clock=clock)
