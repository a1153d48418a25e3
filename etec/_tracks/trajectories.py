"""Tracks on one clock."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import holds_dates
from etec._base.errors import InputError
from etec._kernel.box import Box, as_box, fewest_points
from etec._kernel.state import MOST_POINTS
from etec._tracks.frames import BLOCK_ROWS, Block, DenseFrames, RaggedFrames
from etec._tracks.provenance import Provenance
from etec._tracks.validate import as_array, as_ids, as_times, whole

KERNEL_FRAMES = 14  # two lookaheads
WRAPPING_NOTE = "Some tracks jump across the whole domain"
BOX_ON_GLOBE = (
    "a box needs positions on a plane, and these are longitude and latitude; to take the degrees "
    "as they are, read them with lonlat=False (--no-lonlat)"
)


class Trajectories:
    """The positions of some points at some times.

    Attributes:
        times: One increasing value for each frame.
        ids: The caller's name for each track; 0, 1, 2, ... by default.
        time_unit: Such as "second" or "frame"; None if it is not known.
        notes: One line for each decision that was made in reading the data.
    """

    _provenance = Provenance()
    _box: Box | None = None

    def __init__(
        self,
        positions: Any,
        times: Any = None,
        ids: Any = None,
        *,
        time_unit: str | None = None,
        notes: Iterable[str] = (),
        box: Any = None,
        wrapped: bool = True,
    ) -> None:
        """`positions` is (frames, points, 2), with NaN or a mask where a point is absent.

        `box` and `wrapped` are as in `etec.run`.
        """
        self._box = as_box(box, wrapped)
        self._frames: DenseFrames | RaggedFrames
        if isinstance(positions, (DenseFrames, RaggedFrames)):
            self._frames, frames, width = positions, len(times), len(ids)
        else:
            if isinstance(positions, np.memmap):
                as_array(positions, "positions")
            elif not _reads_on_demand(positions):
                positions = as_array(positions, "positions")
            frames, width = _checked_shape(tuple(positions.shape))
            self._frames = DenseFrames(positions, range(frames))
        if time_unit is None:
            time_unit = "frame" if times is None else "second" if holds_dates(times) else None
        self.times: Array = as_times(np.arange(frames) if times is None else times, frames)
        self.ids: Array = np.arange(width) if ids is None else as_ids(ids, width)
        self.time_unit = time_unit
        self.notes = list(notes)

    @property
    def box(self) -> tuple[Any, Any] | None:
        """The periodic box: (Lx, Ly) with None for an open direction, or two lattice vectors."""
        return self._box.given if self._box else None

    @property
    def wrapped(self) -> bool:
        """Whether, in a box, each step goes to the nearest image."""
        return self._box.wrapped if self._box else True

    @property
    def positions(self) -> Array:
        """(frames, points, 2), NaN where a point is absent. Built on first use if need be."""
        return self._dense

    @cached_property
    def _dense(self) -> Array:
        positions, source = self._frames.dense(), getattr(self._frames, "source", None)
        if not (isinstance(source, np.ndarray) and np.may_share_memory(positions, source)):
            positions.flags.writeable = False  # a run would not see changes to a copy
        return positions

    @property
    def present(self) -> Array:
        """How many points each frame has."""
        counts = []
        for _, block in blocks(self):
            rows = block.xy[block.starts[0] : block.starts[-1]]
            running = np.cumsum(~(np.isnan(rows[:, 0]) | np.isnan(rows[:, 1])))
            counts.append(np.diff(np.append(0, running)[block.starts - block.starts[0]]))
        return np.concatenate(counts) if counts else np.zeros(0, np.int64)

    def frame(self, index: int) -> tuple[Array, Array]:
        """The ids and the positions of the points that are present in one frame."""
        index = range(len(self.times))[index]
        xy, tracks = self._frames.block(index, index + 1).frame(0)
        present = ~np.isnan(xy).any(axis=1)
        return self.ids[tracks[present]], xy[present]

    def select(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        ids: Iterable[Any] | None = None,
        stride: int = 1,
    ) -> Trajectories:
        """Every `stride`th frame from time `start` to `end` inclusive, and only these tracks."""
        first = 0 if start is None else int(np.searchsorted(self.times, start))
        stop = len(self.times) if end is None else int(np.searchsorted(self.times, end, "right"))
        if stop <= first or start != start or end != end:
            raise InputError(
                f"no frame lies between start={start} and end={end}: "
                f"the times run from {self.times[0]:g} to {self.times[-1]:g}"
            )
        tracks = None
        if ids is not None:
            number = {name: track for track, name in enumerate(self.ids.tolist())}
            try:
                tracks = np.unique(np.array([number[name] for name in ids], np.int64))
            except KeyError as error:
                raise InputError(f"there is no track with id {error.args[0]!r}") from None
        return subset(self, slice(first, stop, whole(stride, "stride")), tracks)

    def __repr__(self) -> str:
        span = f", t = {self.times[0]:g} to {self.times[-1]:g}" if len(self.times) else ""
        unit = f" {self.time_unit}s" if self.time_unit else ""
        box = f", in the box {self.box}" if self.box else ""
        return f"<Trajectories: {len(self.ids)} tracks, {len(self.times)} frames{span}{unit}{box}>"


# What the other folders need of trajectories, and callers do not.


def frames_of(data: Trajectories) -> DenseFrames | RaggedFrames:
    return data._frames


def box_of(data: Trajectories) -> Box | None:
    return data._box


def in_box(data: Trajectories, box: Any, wrapped: bool | None) -> Trajectories:
    """The same tracks; None leaves an option as the data have it."""
    if box is None and wrapped is None:
        return data
    other = with_frames(data, data._frames)
    other._box = as_box(
        data.box if box is None else box, data.wrapped if wrapped is None else wrapped
    )
    if other._box and data._provenance.projection:
        raise InputError(BOX_ON_GLOBE)
    if other._box:
        other.notes = [note for note in data.notes if not note.startswith(WRAPPING_NOTE)]
    return other


def provenance_of(data: Trajectories) -> Provenance:
    return data._provenance


def set_provenance(data: Trajectories, provenance: Provenance) -> None:
    data._provenance = provenance


def settled(data: Trajectories) -> Trajectories:
    """With what was learnt in making the frames."""
    known = data._provenance
    if known.pending is None:
        return data
    (notes, doubts), other = known.pending(), with_frames(data, data._frames)
    other.notes += notes
    other._provenance = replace(known, doubts=(*known.doubts, *doubts), pending=None)
    return other


def with_frames(
    data: Trajectories, frames: DenseFrames | RaggedFrames, times: Any = None, ids: Any = None
) -> Trajectories:
    """Other frames, with all else that is known of the data."""
    other = copy.copy(data)
    other._frames, other.notes = frames, list(data.notes)
    other.times = as_times(data.times if times is None else times)
    other.ids = np.array(data.ids if ids is None else ids)
    vars(other).pop("_dense", None)
    return other


def subset(data: Trajectories, frames: slice, tracks: Array | None = None) -> Trajectories:
    ids = None if tracks is None else data.ids[tracks]
    return with_frames(data, data._frames.select(frames, tracks), data.times[frames], ids)


def blocks(
    data: Trajectories, start: int = 0, for_kernel: bool = False
) -> Iterator[tuple[Array, Block]]:
    """The times and frames from `start` on, a bounded number at once.

    `for_kernel` suits them to its lookahead: they are long enough, and name no tracks needlessly.
    """
    frames = len(data.times)
    size = max(1, BLOCK_ROWS * frames // max(data._frames.rows, 1))
    if for_kernel and size < KERNEL_FRAMES:
        size = min(KERNEL_FRAMES, 4 * size)
    is_full = data._frames.rows == frames * len(data.ids)
    for first in range(start, frames, size):
        stop = min(first + size, frames)
        block = data._frames.block(first, stop)
        yield (
            data.times[first:stop],
            replace(block, tracks=None) if for_kernel and is_full else block,
        )


def require_enough(data: Trajectories) -> None:
    least = fewest_points(data._box)
    if len(data.ids) < least:
        raise InputError(
            f"too few tracks: at least {least} points are needed, and there are {len(data.ids)}"
        )
    if len(data.times) < 2:
        raise InputError(f"at least 2 frames are needed, and there are {len(data.times)}")


def _reads_on_demand(source: Any) -> bool:
    """True of the arrays of h5py, zarr and the like, which need not fit in memory."""
    return (
        hasattr(source, "shape")
        and hasattr(source, "__getitem__")
        and not isinstance(source, (np.ndarray, np.generic))
    )


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 3 or shape[2] != 2:
        hint = "; transpose it" if len(shape) == 3 and 2 in shape else ""
        raise InputError(f"positions must have shape (frames, points, 2), not {shape}{hint}")
    if shape[1] > MOST_POINTS:
        raise InputError(f"positions has {shape[1]} points; the limit is {MOST_POINTS}")
    return shape[0], shape[1]
