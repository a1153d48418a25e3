"""The caller's ids for the kernel's tracks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._tracks.tracks import Tracks
from etec._tracks.validate import first_out_of_range


@dataclass(frozen=True)
class Names:
    """The caller's id for each row of a frame, and the kernel's track number for it."""

    ids: Array
    tracks: Array | None = None  # None if they are the rows' own numbers

    def rows_of(self, tracks: Any) -> Array:
        if self.tracks is None:
            return np.asarray(tracks)
        order = np.argsort(self.tracks)
        return np.asarray(order[np.searchsorted(self.tracks, tracks, sorter=order)])

    def ids_of(self, tracks: Any) -> Array:
        return self.ids[self.rows_of(tracks)]

    def numbers(self) -> dict[Any, int]:
        tracks = range(len(self.ids)) if self.tracks is None else self.tracks.tolist()
        return dict(zip(self.ids.tolist(), tracks, strict=True))


def require_in_range(
    xy: Array, tracks: Array, names: Names, frame: int, time: float, box: Box | None
) -> None:
    fault = first_out_of_range(xy, box)
    if fault is not None:
        name = names.ids_of(tracks[fault[0]])
        raise InputError(f"point {name} is {fault[1]} in frame {frame} (t = {time:g})")


def require_all_in_range(data: Tracks) -> None:
    done = 0
    for times, block in data.blocks():
        if first_out_of_range(block.xy[block.starts[0] : block.starts[-1]], data.box) is not None:
            for k, time in enumerate(times.tolist()):
                require_in_range(*block.frame(k), Names(data.ids), done + k, time, data.box)
        done += len(block)
