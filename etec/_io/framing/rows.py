"""Fixes in order of track and time."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._io.framing.positions import cleared
from etec._io.options import Fixes, Request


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

    def drop(self, unwanted: Array, why: str, request: Request, empty: bool = False) -> None:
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
    for what, lacking in (("an id", fixes.track < 0), ("a time", np.isnan(time))):
        request.lose(int(np.count_nonzero(usable & lacking)), f"without {what}")
        usable &= ~lacking
    unplaced = int(np.count_nonzero(~usable & (fixes.track >= 0) & ~np.isnan(time)))
    request.lose(unplaced, "without a position", empty=True if fixes.is_listed else None)
    if not usable.any():
        raise InputError("no row has an id, a time and a position")
    rows = Rows(fixes.track, time, x, y, fixes.z)
    fixes.z = None
    fixes.track = fixes.x = fixes.y = fixes.clock.values = np.empty(0)
    del x, y, time
    rows.keep(usable)
    ticks, times = pd.factorize(rows.tick, sort=True)
    rows.tick = ticks.astype(np.int32)
    order: Array | None
    if (np.diff(rows.tick) >= 0).all() and len(fixes.ids) <= 2**16:
        order = np.argsort(rows.track.astype(np.uint16), kind="stable")  # a radix sort
    else:
        ticks += rows.track * np.int64(len(times))
        order = np.argsort(ticks) if (ticks[1:] < ticks[:-1]).any() else None
    del ticks
    if order is not None:
        rows.keep(order)
    rows.line = (
        np.arange(len(rows.track), dtype=np.int32) if order is None else order.astype(np.int32)
    )
    return rows, times
