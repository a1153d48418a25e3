"""Tracks as rows that can be dropped and changed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._kernel.boxes.box import Box, Space
from etec._tracks import sorting
from etec._tracks.frames import Block, DenseFrames, RaggedFrames
from etec._tracks.provenance import Change
from etec._tracks.tracks import Tracks


@dataclass
class Rows:
    """The positions present, sorted by track and then by frame."""

    source: Tracks
    track: Array  # int32, as is the frame
    frame: Array
    xy: Array
    changes: dict[str, list[Change]] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Tracks) -> Rows:
        parts, first = [], 0
        for _, block in data.blocks():
            frame, track, xy = block.present_rows()
            parts.append((track.astype(np.int32), np.add(frame, first, dtype=np.int32), xy))
            first += len(block)
        track, frame, xy = (np.concatenate(column) for column in zip(*parts, strict=True))
        del parts
        frame, xy, starts = _grouped(track, len(data.ids), frame, xy, np.int32)
        return cls(
            data, np.arange(len(data.ids), dtype=np.int32).repeat(np.diff(starts)), frame, xy
        )

    def _spans(self, tracks: Array) -> tuple[Array, Array]:
        """Where each track's rows start and stop."""
        tracks = tracks.astype(np.int32)
        return self.track.searchsorted(tracks, "left"), self.track.searchsorted(tracks, "right")

    def until(self, track: Array, frame: Array) -> Array:
        """How many rows come before each track's row at each frame, or where that would be."""
        low, high = self._spans(track)
        while (is_open := low < high).any():
            middle = (low + high) // 2
            is_early = is_open & (self.frame.take(middle, mode="clip") < frame)
            low, high = np.where(is_early, middle + 1, low), np.where(is_early, high, middle)
        return low

    def find(self, track: Array, frame: Array) -> Array:
        """The row of each track at each frame, or -1."""
        rows = np.minimum(self.until(track, frame), len(self.track) - 1)
        return np.where((self.track[rows] == track) & (self.frame[rows] == frame), rows, -1)

    def of_tracks(self, tracks: Array) -> Array:
        """The rows of these, which rise."""
        return between(*self._spans(tracks))[0]

    def in_frames(self, frames: Array) -> list[Array]:
        """The rows of each of these that has any, in order."""
        is_chosen = np.zeros(len(self.source.times), np.uint8)
        is_chosen[frames] = True
        rows = sorting.rows_among(self.frame, is_chosen, len(self.frame))
        rows = rows[np.argsort(self.frame[rows], kind="stable")]
        return np.split(rows, np.flatnonzero(np.diff(self.frame[rows])) + 1)

    def lives(self) -> Array:
        """How many rows each track has."""
        return sorting.tally(self.track, len(self.source.ids))

    def continues(self) -> Array:
        """For each row, whether the one before is the same track a frame earlier."""
        return np.append(False, (np.diff(self.track) == 0) & (np.diff(self.frame) == 1))

    @property
    def box(self) -> Box | None:
        return self.source.box

    @property
    def space(self) -> Space | None:
        return self.source.space

    def places(self, rows: Array) -> Array:
        """In which to look for neighbours."""
        xy = self.xy.take(rows, 0)
        return self.space.places(xy) if self.space else xy

    def log(self, kind: str, rows: Array) -> None:
        change = Change(
            self.source.times[self.frame[rows]], self.source.ids[self.track[rows]], self.xy[rows]
        )
        if len(change.times):
            self.changes.setdefault(kind, []).append(change)

    def drop(self, rows: Array) -> None:
        if not len(rows):
            return
        is_kept = np.ones(len(self.track), bool)
        is_kept[rows] = False
        points = np.ascontiguousarray(self.xy).view(complex)[:, 0]  # far quicker than rows of two
        columns = points, self.track, self.frame
        points, self.track, self.frame = side_by_side(itemgetter(is_kept), columns, len(points))
        self.xy = points.view(float).reshape(-1, 2)

    def as_tracks(self, tracks: Array | None = None) -> Tracks:
        """With only these `tracks`, which must cover the rows, if they are given."""
        source, track = self.source, self.track
        if depth := source.provenance.depth:
            source = source.knowing(depth=replace(depth, is_stale=True))
        ids = source.ids if tracks is None else source.ids[tracks]
        if len(ids) < len(source.ids):
            numbers = np.zeros(len(source.ids), np.int32)
            numbers[tracks] = np.arange(len(ids))
            track = numbers.take(track)
            if depth := source.provenance.depth:
                source = source.knowing(depth=depth.select(slice(None), tracks))
        frames = len(source.times)
        if len(track) == frames * len(ids):
            positions = np.ascontiguousarray(self.xy.reshape(-1, frames, 2).transpose(1, 0, 2))
            return replace(source, frames=DenseFrames(positions, range(frames)), ids=ids)
        track, xy, starts = _grouped(self.frame, frames, track, self.xy, np.int64)
        return replace(source, frames=RaggedFrames(Block(xy, track, starts), len(ids)), ids=ids)


def _grouped(
    keys: Array, count: int, labels: Array, xy: Array, kind: type
) -> tuple[Array, Array, Array]:
    """The labels and positions in order of their keys, and where each key's rows start."""
    new_labels: Array = np.empty(len(keys), kind)
    (x, y), new_xy = xy.T, np.empty((len(keys), 2))
    starts = sorting.group(keys, count, labels, x, y, new_labels, new_xy[:, 0], new_xy[:, 1])
    return new_labels, new_xy, starts


def between(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every number in these ranges, and the range that each is in."""
    counts = stops - starts
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) - (np.cumsum(counts) - counts - starts)[owner], owner
