"""Tracks as rows that can be dropped and changed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box, gap_between
from etec._tracks.frames import DenseFrames, ragged
from etec._tracks.provenance import Change
from etec._tracks.tracks import Tracks


@dataclass
class Rows:
    """The positions present, sorted by track and then by frame."""

    source: Tracks
    track: Array
    frame: Array
    xy: Array
    changes: dict[str, list[Change]] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Tracks) -> Rows:
        parts, first = [], 0
        for _, block in data.blocks():
            frame, track, xy = block.present_rows()
            parts.append((track, frame + first, xy))
            first += len(block)
        track, frame, xy = (np.concatenate(column) for column in zip(*parts, strict=True))
        del parts
        order = _stable_order(track, len(data.ids))
        return cls(data, track[order], frame[order], xy.take(order, axis=0))

    def find(self, track: Array, frame: Array) -> Array:
        """The row of each track at each frame, or -1."""
        frames = len(self.source.times) + 1
        keys, wanted = self.track * frames + self.frame, track * frames + frame
        rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[rows] == wanted, rows, -1)

    def continues(self) -> Array:
        """For each row, whether the one before is the same track a frame earlier."""
        return np.append(False, (np.diff(self.track) == 0) & (np.diff(self.frame) == 1))

    @property
    def box(self) -> Box | None:
        return self.source.box

    def places(self, rows: Array) -> Array:
        """In a box, folded into one tile, where neighbours can be looked for."""
        return gap_between(np.zeros(2), self.xy[rows], self.box)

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
        self.track, self.frame = self.track[is_kept], self.frame[is_kept]
        self.xy = points[is_kept].view(float).reshape(-1, 2)

    def as_tracks(self, tracks: Array | None = None) -> Tracks:
        """With only these `tracks`, which must cover the rows, if they are given."""
        source, track = self.source, self.track
        ids = source.ids if tracks is None else source.ids[tracks]
        if len(ids) < len(source.ids):
            track = np.searchsorted(tracks, track)  # type: ignore[arg-type]
        frames = len(source.times)
        if len(track) == frames * len(ids):
            positions = np.ascontiguousarray(self.xy.reshape(-1, frames, 2).transpose(1, 0, 2))
            return replace(source, frames=DenseFrames(positions, range(frames)), ids=ids)
        order = _stable_order(self.frame, frames)
        kept = ragged(
            self.frame[order], track[order], self.xy.take(order, axis=0), frames, len(ids)
        )
        return replace(source, frames=kept, ids=ids)


def _stable_order(values: Array, stop: int) -> Array:
    return np.argsort(values.astype(np.uint16) if stop <= 2**16 else values, kind="stable")


def between(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every number in these ranges, and the range that each is in."""
    counts = stops - starts
    owner = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owner)) - (np.cumsum(counts) - counts - starts)[owner], owner
