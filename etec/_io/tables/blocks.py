"""A table with no ids, whose rows come in blocks: one for each track, or for each frame."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io import likeness
from etec._io.options import Request
from etec._io.tables.clocks import named_clock
from etec._io.tables.join import with_origin
from etec._io.tables.table import Table, candidates, names_a_time

TRIED = 4  # columns, where none has a name
FEWEST = 3  # blocks, and rows in the usual one


def _by_clock(times: Array) -> Iterator[Array]:
    """Where it goes back, and where it changes."""
    known = pd.Series(np.where(np.isfinite(times), times, np.nan))
    for filled in (known.ffill().bfill(), known.bfill().ffill())[: 1 + known.hasnans]:
        steps = np.diff(filled)
        yield np.flatnonzero(steps * np.sign(np.median(steps)) < 0) + 1
        yield np.flatnonzero(steps) + 1


def _by_period(xy: Array) -> Iterator[Array]:
    """The least number of rows after which each is back near where it was."""
    count, rows = len(xy), np.random.default_rng(0).random(500)
    sizes = np.flatnonzero(count % np.arange(1, count // FEWEST + 1) == 0) + 1
    strides = np.ones(len(sizes))
    for k, size in enumerate(sizes.tolist()):
        some = (rows * (count - size)).astype(int)
        strides[k] = np.nan_to_num(likeness.stride(xy[some], xy[some + size]), nan=1)
    if len(sizes) and strides.min() < min(likeness.SHORT, strides[0] / 3):
        size = sizes[np.argmax(strides < 1.5 * strides.min() + 1e-9)]
        yield np.arange(size, count, size)


def _cuts(table: Table, request: Request) -> Iterator[Array]:
    roles = candidates(table.names, request)
    if table.breaks:
        yield table.breaks()
    if names_a_time(roles):
        with suppress(InputError):
            track = np.zeros(len(table), np.int32)
            yield from _by_clock(named_clock(table, roles, Request(), track)[1].values)
        return
    first = list(range(min(TRIED, len(table.names))))
    for k in [] if table.has_header else first:
        if len(np.unique(times := table.any_numbers(k))) <= len(times) / FEWEST:
            yield from _by_clock(times)
    places = [roles[axis][0] for axis in "xy"] if {"x", "y"} <= roles.keys() else first[:2]
    yield from _by_period(np.stack([table.any_numbers(k) for k in places], axis=1))


def in_blocks(table: Table, request: Request) -> Iterator[Table]:
    """For each likely way to cut it, the table with columns that number blocks and their rows."""
    roles = candidates(table.names, request)
    if table.added or table.faults or "id" in roles or len(table) < FEWEST**2:
        return
    table.complete()
    filled = np.flatnonzero(np.any([cells.notna() for cells in table.columns.values()], axis=0))
    if len(filled) and filled[-1] + 1 < len(table):  # a spreadsheet's empty last rows
        table = table.take(np.arange(filled[-1] + 1))
    for cuts in _cuts(table, request):
        lengths = np.diff(cuts, prepend=0, append=len(table))
        if len(lengths) >= FEWEST and np.median(lengths) >= FEWEST:
            labels = list(map(str, range(len(lengths))))
            yield with_origin(table, labels, lengths.tolist(), "block", request)
