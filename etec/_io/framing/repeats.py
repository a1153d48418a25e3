"""Two rows for one track and time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import count_of
from etec._base.units import SECONDS
from etec._io.framing.branches import split_branches
from etec._io.framing.rows import Rows
from etec._io.options import Clock, Request

CLOCK_REPEATS = (
    "whose time repeats in their track, as after a restart, rounding or the autumn clock change"
)


def settle_repeats(rows: Rows, times: Array, clock: Clock, ids: Array, request: Request) -> Array:
    """Leaves one row for each track and time. Returns the ids, with those of any daughters."""
    _drop_exact(rows, request)
    if clock.dated and clock.unit in SECONDS:
        _drop_repeated_hour(rows, times, 3600 / SECONDS[clock.unit], request)
    if not clock.dated and len(forked := _forked(rows)):
        ids = split_branches(rows, forked, ids, request)
    if _again(rows).any():
        _choose(rows, request)
    rows.line = None
    return ids


def _again(rows: Rows) -> Array:
    """For each row, whether the one before has its track and time."""
    return np.append(False, rows.continues & (rows.tick[1:] == rows.tick[:-1]))


def _drop_exact(rows: Rows, request: Request) -> None:
    """Also puts the rows of one time in the file's order."""
    again = _again(rows)
    if not again.any():
        return
    assert rows.line is not None
    involved, order = np.flatnonzero(again | np.roll(again, -1)), np.arange(len(again))
    group = np.cumsum(~again[involved])
    order[involved] = listed = involved[np.lexsort((rows.line[involved], group))]
    copies = pd.DataFrame({"group": group, "x": rows.x[listed], "y": rows.y[listed]}).duplicated()
    if copies.any():
        request.note(f"Dropped {count_of(int(copies.sum()), 'exact repeat')} of a row.")
    rows.keep(np.delete(order, involved[copies.to_numpy()]))


def _is_listed_forward(rows: Rows) -> bool:
    assert rows.line is not None
    steps = np.diff(rows.line)[rows.continues & (rows.tick[1:] > rows.tick[:-1])]
    return bool(np.count_nonzero(steps < 0) <= 0.25 * len(steps))


def _drop_repeated_hour(rows: Rows, times: Array, hour: float, request: Request) -> None:
    """Without a shared clock the two passes through the hour share no time, but interleave."""
    assert rows.line is not None
    if not ((np.diff(rows.line) < 0) & rows.continues).any() or not _is_listed_forward(rows):
        return
    order = np.lexsort((rows.line, rows.track))
    track, time = rows.track[order], times[rows.tick[order]]
    back = -np.diff(time)
    turns = np.flatnonzero(rows.continues & (back > 0) & (back <= hour))
    turns = turns[np.argsort(time[turns])]
    starts = np.flatnonzero(np.append(True, ~rows.continues))
    born, ended = times[rows.tick[starts]], times[rows.tick[np.append(starts[1:], 0) - 1]]
    unwanted = np.zeros(len(order), bool)
    for together in np.split(turns, np.flatnonzero(np.diff(time[turns]) > hour) + 1):
        if len(together) < 2 or np.ptp(time[together]) > hour:
            continue
        present = np.count_nonzero((born <= time[together[0]]) & (ended >= time[together[0]]))
        if len(np.unique(track[together])) < max(2, present / 2, 0.9 * len(together)):
            continue
        row, resumed, own = together, time[together + 1], track[together]
        while len(row):
            unwanted[order[row]] = True
            earlier = (row > 0) & (track[row - 1] == own) & (time[row - 1] >= resumed)
            row, resumed, own = row[earlier] - 1, resumed[earlier], own[earlier]
    rows.drop(unwanted, CLOCK_REPEATS, request)


class _Runs:
    """The times that repeat, and the unbroken runs of those in each track."""

    def __init__(self, rows: Rows) -> None:
        self.again = again = _again(rows)
        self.followed = np.roll(again, -1)
        self.first = first = np.flatnonzero(self.followed & ~again)  # the rows of each time
        self.last = last = np.flatnonzero(again & ~self.followed)
        continues = np.r_[False, rows.continues, False]  # row k follows row k - 1 in its track
        begins = np.append(True, (first[1:] != last[:-1] + 1) | ~continues[first[1:]])
        self.run = np.cumsum(begins) - 1
        self.head, self.tail = np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
        self.has_before = continues[first[self.head]]
        self.has_after = continues[last[self.tail] + 1]


def _forked(rows: Rows) -> Array:
    """The tracks that divide. Cells do so one by one, where a clock repeats for all at once."""
    if not (again := _again(rows)).any():
        return np.empty(0, int)
    if np.median(np.diff(rows.tick)[rows.continues & ~again[1:]].tolist() or 2) != 1:
        return np.empty(0, int)
    assert rows.line is not None
    runs, present = _Runs(rows), np.bincount(rows.tick[~again])
    first, head, tail = runs.first, runs.head, runs.tail
    tick = rows.tick[first]
    clashing, setting_in = (np.bincount(k, minlength=len(present)) for k in (tick, tick[head]))
    is_rare = np.minimum.reduceat(clashing[tick] / present[tick], head) < 0.5
    starts_single = (clashing < 0.5 * present)[np.flatnonzero(present)[:3]].all()
    is_alone = starts_single & (setting_in < 0.5 * present)[tick[head]]
    is_restart = (rows.line[first[tail]] < rows.line[runs.last[head]]) & _is_listed_forward(rows)
    lasts = ~runs.has_after | (tail > head) & ~is_restart
    return np.unique(rows.track[first[head[lasts & (is_rare | is_alone)]]])


def _choose(rows: Rows, request: Request) -> None:
    """Of each run of repeated times, keeps the file's last copy, unless its first joins the rest
    of the track far better."""
    runs = _Runs(rows)
    first, last, head, tail = runs.first, runs.last, runs.head, runs.tail

    def cost(copy: Array) -> Array:
        def distance(a: Array, b: Array) -> Array:
            return np.asarray(np.hypot(rows.x[a] - rows.x[b], rows.y[a] - rows.y[b]))

        entering = distance(copy[head], first[head] - 1)
        leaving = distance(copy[tail], (last[tail] + 1) % len(rows.x))
        return np.where(runs.has_before, entering, 0) + np.where(runs.has_after, leaving, 0)

    unwanted = runs.again | runs.followed
    with np.errstate(over="ignore"):
        unwanted[np.where((2 * cost(first) < cost(last))[runs.run], first, last)] = False
    rows.drop(unwanted, CLOCK_REPEATS, request)
