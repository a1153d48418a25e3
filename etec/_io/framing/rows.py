"""Fixes in order of track and time."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._base.errors import InputError
from etec._io.framing.positions import cleared
from etec._io.options import Fixes, Request
from etec._tracks import sorting
from etec._tracks.frames import Block, DenseFrames, RaggedFrames

MOST_UNTRACKED = 0.5  # of the rows: a tracker leaves many spots in no track


@dataclass
class Rows:
    """Sorted by track and then by tick, which indexes the distinct times."""

    track: Array
    tick: Array
    x: Array
    y: Array
    z: Array | None = None
    line: Array | None = None  # each row's place in the file

    def keep(self, rows: Array) -> None:
        if rows.dtype != bool or not rows.all():
            for column in fields(self):  # one at a time, to spare memory
                if (values := getattr(self, column.name)) is not None:
                    setattr(
                        self, column.name, values[rows] if rows.dtype == bool else values.take(rows)
                    )

    def drop(self, unwanted: Array, why: str, request: Request, empty: bool | None = False) -> None:
        request.lose(int(np.count_nonzero(unwanted)), why, empty)
        self.keep(~unwanted)
        if not len(self.track):
            raise InputError(f"every row is one {why}")

    @property
    def continues(self) -> Array:
        """For each row but the last, whether the next is of the same track."""
        same: Array = self.track[1:] == self.track[:-1]
        return same


def sorted_rows(fixes: Fixes, request: Request) -> tuple[Rows, Array]:
    """Those with an id, a time and a position, and the distinct times. It empties `fixes`."""
    x, y = cleared(fixes.x, request), cleared(fixes.y, request)
    time = cleared(fixes.clock.values, request, large_only=True)
    usable = ~(np.isnan(x) | np.isnan(y))
    unnamed, untimed = fixes.track < 0, np.isnan(time)
    for what, lacking in (("an id", unnamed), ("a time", untimed)):
        count = int(np.count_nonzero(usable & lacking))
        is_usual = lacking is unnamed and count < MOST_UNTRACKED * len(x)
        request.lose(count, f"without {what}", None if is_usual else False)
        usable &= ~lacking
    unplaced = int(np.count_nonzero(~(usable | unnamed | untimed)))
    request.lose(unplaced, "without a position", empty=True if fixes.is_listed else None)
    if not usable.any():
        raise InputError("no row has an id, a time and a position")
    rows = Rows(fixes.track, time, x, y, fixes.z)
    fixes.z = None
    fixes.track = fixes.x = fixes.y = fixes.clock.values = np.empty(0)
    del x, y, time
    rows.keep(usable)
    rows.tick, times = _ticks(rows.tick)
    rows.track = np.ascontiguousarray(rows.track, np.int32)
    if sorting.is_ordered(rows.track, rows.tick):
        rows.line = np.arange(len(rows.track), dtype=np.int32)
    elif (rows.tick[1:] >= rows.tick[:-1]).all():
        rows = _by_track(rows, len(fixes.ids))
    else:
        order = np.argsort(rows.tick + rows.track * np.int64(len(times)))
        rows.keep(order)
        rows.line = order.astype(np.int32)
    return rows, times


def _ticks(times: Array) -> tuple[Array, Array]:
    ticks, distinct = sorting.ranks(np.ascontiguousarray(times, float)) or pd.factorize(
        times, sort=True
    )
    return ticks.astype(np.int32, copy=False), distinct.astype(times.dtype, copy=False)


def _transposed(x: Array, y: Array, width: int) -> Array:
    """From lines of this width to (width, lines, 2)."""
    x, y, out = x.reshape(-1, width), y.reshape(-1, width), np.empty((width, len(x) // width, 2))
    halves = slice(width // 2), slice(width // 2, None)
    side_by_side(lambda half: sorting.transpose(x[:, half], y[:, half], out[half]), halves, x.size)
    return out


def _is_full(rows: Rows, ticks: Array, tracks: Array) -> bool:
    """Whether rows in order of time list every track at every tick, in order."""
    return bool(
        len(rows.x) == len(ticks) * len(tracks)
        and (rows.tick.reshape(len(ticks), -1)[:, [0, -1]] == ticks[:, None]).all()
        and (rows.track.reshape(len(ticks), -1) == tracks).all()
    )


def _by_track(rows: Rows, tracks: int) -> Rows:
    """Of rows in order of time."""
    old_x, old_y = (np.asarray(values, float) for values in (rows.x, rows.y))
    numbers, ticks = (np.arange(count, dtype=np.int32) for count in (tracks, rows.tick[-1] + 1))
    if _is_full(rows, ticks, numbers):
        xy = _transposed(old_x, old_y, tracks)
        x, y = xy.reshape(-1, 2).T
        track, tick = np.repeat(numbers, len(ticks)), np.tile(ticks, tracks)
        line = (numbers[:, None] + tracks * ticks).ravel()
    else:
        tick, line, x, y = (
            np.empty(len(old_x), kind) for kind in (np.int32, np.int32, float, float)
        )
        starts = sorting.group(rows.track, tracks, rows.tick, old_x, old_y, tick, x, y, line)
        track = np.repeat(numbers, np.diff(starts))
    return Rows(track, tick, x, y, None if rows.z is None else rows.z.take(line), line)


def by_frame(rows: Rows, frames: int, tracks: int) -> DenseFrames | RaggedFrames:
    """No track may have a tick twice."""
    x, y = (np.asarray(values, float) for values in (rows.x, rows.y))
    if len(x) == frames * tracks:
        positions = _transposed(x, y, frames)
        positions.flags.writeable = False  # as for any other table
        return DenseFrames(positions, range(frames))
    xy, track = np.empty((len(rows.x), 2)), np.empty(len(rows.x), np.int64)
    ticks, old = (np.ascontiguousarray(values, np.int32) for values in (rows.tick, rows.track))
    starts = sorting.group(ticks, frames, old, x, y, track, xy[:, 0], xy[:, 1])
    return RaggedFrames(Block(xy, track, starts), tracks)
