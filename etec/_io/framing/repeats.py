"""Two rows for one track and time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import count_of, some_of
from etec._base.units import SECONDS
from etec._io.framing.rows import Rows
from etec._io.options import Clock, Request

CLOCK_REPEATS = (
    "whose time repeats in their track, as after a restart, rounding or the autumn clock change"
)


def settle_repeats(rows: Rows, times: Array, clock: Clock, ids: Array, request: Request) -> None:
    """Leaves one row for each track and time."""
    _drop_exact(rows, request)
    if clock.dated and clock.unit in SECONDS:
        _drop_repeated_hour(rows, times, 3600 / SECONDS[clock.unit], request)
    again = _again(rows)
    if again.any():
        _choose(rows, again, clock.dated, ids, request)
    rows.line = None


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


def _choose(rows: Rows, again: Array, dated: bool, ids: Array, request: Request) -> None:
    """Of each run of repeated times, keeps the file's last copy, unless its first joins the rest
    of the track far better. A track that branches ends, since no link says which is which."""
    followed = np.roll(again, -1)
    first, last = np.flatnonzero(followed & ~again), np.flatnonzero(again & ~followed)
    continues = np.r_[False, rows.continues, False]  # row k follows row k - 1 in its track
    begins = np.append(True, (first[1:] != last[:-1] + 1) | ~continues[first[1:]])
    run = np.cumsum(begins) - 1
    head = np.flatnonzero(begins)
    tail = np.flatnonzero(np.roll(begins, -1))
    has_before, has_after = continues[first[head]], continues[last[tail] + 1]

    def cost(copy: Array) -> Array:
        def distance(a: Array, b: Array) -> Array:
            return np.asarray(np.hypot(rows.x[a] - rows.x[b], rows.y[a] - rows.y[b]))

        entering = distance(copy[head], first[head] - 1)
        leaving = distance(copy[tail], (last[tail] + 1) % len(again))
        return np.where(has_before, entering, 0) + np.where(has_after, leaving, 0)

    unwanted = again | followed
    with np.errstate(over="ignore"):
        unwanted[np.where((2 * cost(first) < cost(last))[run], first, last)] = False
    forks = np.zeros(len(head), bool)
    if not dated and np.median(np.diff(rows.tick)[rows.continues & ~again[1:]].tolist() or 2) == 1:
        assert rows.line is not None
        tick = rows.tick[first]
        clashing = np.bincount(tick)[tick] / np.bincount(rows.tick[~again])[tick]
        is_restart = (rows.line[first[tail]] < rows.line[last[head]]) & _is_listed_forward(rows)
        lasts = np.where(tail > head, ~is_restart, ~has_after)
        forks = lasts & (np.minimum.reduceat(clashing, head) < 0.5)
    end = np.full(len(ids), np.iinfo(np.int32).max)
    forking = first[head[forks]]
    np.minimum.at(end, rows.track[forking], rows.tick[forking])
    past = rows.tick >= end[rows.track]
    if len(forking):
        forked = ids[np.unique(rows.track[forking])]
        request.note(
            f"{count_of(len(forked), 'track')} had two positions at one time, as when a cell "
            f"branches, and end there: {some_of(forked)}."
        )
        request.lose(int(np.count_nonzero(past)), "after their track branched", None)
    request.lose(int(np.count_nonzero(unwanted & ~past)), CLOCK_REPEATS)
    rows.keep(~(unwanted | past))
