"""The ways in which frames are stored, and the blocks in which the kernel reads them."""

from __future__ import annotations

import mmap
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._tracks.sorting import drop_absent, unpacked
from etec._tracks.validate import as_doubles

BLOCK_ROWS = 2**20  # bounds both the memory of a block and the wait for Ctrl-C
DENSE_LIMIT_BYTES = 2**32


@dataclass(frozen=True)
class Block:
    """Frame k is xy[starts[k]:starts[k + 1]]. Without `tracks`, each numbers its rows from 0."""

    xy: Array
    tracks: Array | None
    starts: Array

    def __len__(self) -> int:
        return len(self.starts) - 1

    def frame(self, k: int) -> tuple[Array, Array]:
        """The positions and tracks of one frame."""
        rows = slice(self.starts[k], self.starts[k + 1])
        xy = self.xy[rows]
        return xy, np.arange(len(xy)) if self.tracks is None else self.tracks[rows]

    def without_absent(self) -> Block:
        return Block(*drop_absent(self.xy, self.tracks, self.starts))

    def present_rows(self) -> tuple[Array, Array, Array]:
        """The frame, the track and the position of each point that is present."""
        xy, tracks, starts = drop_absent(self.xy, self.tracks, self.starts)
        return np.repeat(np.arange(len(self)), np.diff(starts)), tracks, xy

    def part(self, start: int, stop: int | None = None) -> Block:
        return Block(self.xy, self.tracks, self.starts[start : None if stop is None else stop + 1])


def single_frame(xy: Array, tracks: Array | None = None) -> Block:
    return Block(xy, tracks, np.array((0, len(xy)), np.int64))


@dataclass(frozen=True)
class DenseFrames:
    """Some frames of anything that slices like a (frames, points, 2) array, read on demand."""

    source: Any
    frames: range
    columns: Array | None = None

    @property
    def rows(self) -> int:
        width = self.source.shape[1] if self.columns is None else len(self.columns)
        return len(self.frames) * int(width)

    def _read(self, frames: range) -> Any:
        values = self.source[frames.start : frames.stop : frames.step]
        if self.columns is None:
            return values
        if isinstance(values, np.memmap):
            if len(frames) > 1 and values.size > 2 * BLOCK_ROWS:
                return np.concatenate(
                    [*map(self._read, (frames[: len(frames) // 2], frames[len(frames) // 2 :]))]
                )
            self._release_pages()
            values = np.asarray(values)
        if type(values) is np.ndarray and values.dtype == float and values.strides[1:] == (16, 8):
            return values.view(complex).take(self.columns, axis=1).view(float)  # far quicker
        return values[:, self.columns]

    def block(self, start: int, stop: int) -> Block:
        self._release_pages()
        values = as_doubles(self._read(self.frames[start:stop]))
        starts = np.arange(len(values) + 1, dtype=np.int64) * values.shape[1]
        return Block(values.reshape(-1, values.shape[2]), None, starts)

    def _release_pages(self) -> None:
        """Keeps the frames already read of a read-only map from piling up in memory."""
        if getattr(self.source, "mode", None) == "r" and hasattr(mmap, "MADV_DONTNEED"):
            mapping = getattr(self.source, "_mmap", None)
            if mapping is not None:
                mapping.madvise(mmap.MADV_DONTNEED)

    def dense(self) -> Array:
        values = self._read(self.frames)
        is_lent = type(values) is np.ndarray and not values.flags.writeable
        if is_lent and not isinstance(self.source, np.ndarray):
            return np.array(values)  # it may be the map of a file, which may change
        return as_doubles(values) if np.ma.isMaskedArray(values) else np.asanyarray(values)

    def select(self, frames: slice, tracks: Array | None) -> DenseFrames:
        if tracks is None:
            tracks = self.columns
        elif self.columns is not None:
            tracks = self.columns[tracks]
        return DenseFrames(self.source, self.frames[frames], tracks)

    def detached(self) -> DenseFrames:
        """The same frames, in a form that takes no others along when it is pickled."""
        if not isinstance(self.source, np.ndarray):
            return self
        whole = self.source[self.frames.start : self.frames.stop : self.frames.step]
        return DenseFrames(whole, range(len(whole)), self.columns)


@dataclass(frozen=True)
class RaggedFrames:
    """Only the points present, frame after frame."""

    whole: Block
    width: int

    @property
    def rows(self) -> int:
        return int(self.whole.starts[-1] - self.whole.starts[0])

    def block(self, start: int, stop: int) -> Block:
        return self.whole.part(start, stop)

    def dense(self) -> Array:
        shape = (len(self.whole), self.width, self.whole.xy.shape[1])
        if 16 * shape[0] * shape[1] > DENSE_LIMIT_BYTES:
            raise InputError(
                f"positions of shape {shape} would take {16e-9 * shape[0] * shape[1]:.0f} GB, "
                "nearly all of it NaN; use .frame(k) or .select(...). etec.run needs neither"
            )
        positions = np.full(shape, np.nan)
        for k in range(len(self.whole)):
            xy, tracks = self.whole.frame(k)
            positions[k, tracks] = xy
        positions[np.isnan(positions[..., 0] + positions[..., 1])] = np.nan
        return positions

    def select(self, frames: slice, tracks: Array | None) -> RaggedFrames:
        chosen = range(len(self.whole))[frames]
        part = RaggedFrames(self.whole.part(chosen.start, chosen[-1] + 1), self.width)
        if tracks is None and chosen.step == 1:
            return part
        if tracks is None:
            tracks = np.arange(self.width)
        renumber = np.full(self.width, -1)
        renumber[tracks] = np.arange(len(tracks))
        xy, old, starts = part.whole.xy, part.whole.tracks, part.whole.starts
        assert old is not None
        is_kept = (renumber >= 0).take(old[starts[0] : starts[-1]])
        if chosen.step > 1:
            is_kept &= np.repeat(np.arange(len(part.whole)) % chosen.step == 0, np.diff(starts))
        rows = starts[0] + np.flatnonzero(is_kept)
        starts = rows.searchsorted(np.append(starts[: -1 : chosen.step], starts[-1]))
        block = Block(xy.take(rows, axis=0), renumber.take(old.take(rows)), starts)
        return RaggedFrames(block, len(tracks))

    def detached(self) -> RaggedFrames:
        return ragged(*self.whole.present_rows(), len(self.whole), self.width)


@dataclass(frozen=True)
class ReusedRows:
    """Paths in which a row that has been empty starts a new track. To select copies nothing."""

    paths: DenseFrames
    lives: Array  # for each track: its row, its first frame, and the frame after its last

    @classmethod
    def of(cls, positions: Array) -> ReusedRows:
        paths, width = DenseFrames(positions, range(len(positions))), positions.shape[1]
        size, before, changes = 1 + BLOCK_ROWS // width, np.zeros((1, width), bool), []
        for first in range(0, len(positions), size):
            here = ~np.isnan(paths.block(first, first + size).xy[:, 0]).reshape(-1, width)
            changes.append(first * width + np.flatnonzero(here != np.vstack([before, here[:-1]])))
            before = here[-1:]
        changes.append(len(positions) * width + np.flatnonzero(before))
        frames, rows = np.divmod(np.concatenate(changes), width)
        births, ends = np.argsort(rows, kind="stable").reshape(-1, 2).T
        lives = np.stack([rows[births], frames[births], frames[ends]], axis=1)
        return cls(paths, lives[np.argsort(births)].astype(np.int64))

    @property
    def width(self) -> int:
        return len(self.lives)

    @cached_property
    def rows(self) -> int:
        return int(np.diff(np.searchsorted(self.paths.frames, self.lives[:, 1:])).sum())

    def block(self, start: int, stop: int) -> Block:
        frames, positions = self.paths.frames[start:stop], self.paths.block(start, stop).xy
        spans = np.searchsorted(frames, self.lives[:, 1:])
        tracks = np.flatnonzero(spans[:, 0] < spans[:, 1])
        lives = np.column_stack([self.lives[tracks, 0], spans[tracks], tracks]).astype(np.int64)
        return Block(
            *unpacked(positions.reshape(len(frames), self.paths.source.shape[1], 2), lives)
        )

    def dense(self) -> Array:
        return self.detached().dense()

    def select(self, frames: slice, tracks: Array | None) -> ReusedRows | DenseFrames:
        paths, lives = (
            self.paths.select(frames, None),
            self.lives[... if tracks is None else tracks],
        )
        if not (lives[:, 1] <= paths.frames[0]).all() & (lives[:, 2] > paths.frames[-1]).all():
            return ReusedRows(paths, lives)
        is_all = np.array_equal(lives[:, 0], np.arange(paths.source.shape[1]))
        return replace(paths, columns=None if is_all else lives[:, 0].copy())

    def detached(self) -> RaggedFrames:
        return RaggedFrames(self.block(0, len(self.paths.frames)), self.width)


def spooled(frames: Iterator[Any]) -> Array:
    """As one array, which lies in a temporary file if it is large."""
    first = as_doubles(list(islice(frames, 1)), "positions")
    held = as_doubles([*first, *islice(frames, 4 * BLOCK_ROWS // max(first.size, 1))], "positions")
    if (following := next(frames, None)) is None:
        return held
    with tempfile.TemporaryFile() as file:
        for count, frame in enumerate(chain(held, [following], frames), 1):
            if (frame := as_doubles(frame, "positions")).shape != held.shape[1:]:
                raise InputError(f"frame {count - 1} has shape {frame.shape}, unlike the first")
            file.write(frame.tobytes())
        file.flush()
        return np.memmap(file, float, "r", shape=(count, *held.shape[1:]))


Frames = DenseFrames | RaggedFrames | ReusedRows


def ragged(frame: Array, tracks: Array, xy: Array, frames: int, width: int) -> RaggedFrames:
    """From rows that are sorted by frame, and within a frame by track."""
    starts = np.searchsorted(frame, np.arange(frames + 1)).astype(np.int64)
    return RaggedFrames(
        Block(np.ascontiguousarray(xy), tracks.astype(np.int64, copy=False), starts), width
    )
