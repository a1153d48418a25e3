"""Points and segments, folded into one tile of a periodic box."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box

MOST_PIECES = 200  # of one segment; a longer one is drawn only so far


@dataclass(frozen=True)
class Tile:
    box: Box
    corner: Array  # in periods

    @classmethod
    def around(cls, box: Box, points: Array) -> Tile:
        """The tile that the points were wrapped into, if any; or else that at the origin."""
        along = points @ np.linalg.inv(box.vectors)
        corner = np.zeros(2)
        for axis, (low, high) in enumerate(
            zip(np.nanmin(along, 0), np.nanmax(along, 0), strict=True)
        ):
            fitting = (start for start in (0, -0.5, low) if start <= low <= high <= start + 1)
            corner[axis] = -0.5 if axis == box.open_axis else next(fitting, 0)
        return cls(box, corner)

    def _along(self, xy: Array) -> Array:
        return np.asarray(xy @ np.linalg.inv(self.box.vectors) - self.corner)

    def fold(self, xy: Array) -> Array:
        return np.asarray(xy - np.floor(self._along(xy)) @ self.box.periods)

    def pieces(self, starts: Array, vectors: Array) -> tuple[Array, Array]:
        """The segments cut at the seams, as (K, 2, 2), and the segment that each piece is from."""
        speed = vectors @ np.linalg.inv(self.box.vectors)
        starts = self.fold(starts)
        along, owner, done = self._along(starts), np.arange(len(starts)), np.zeros(len(starts))
        tile, pieces, owners = np.zeros_like(along), [], []
        for _ in range(MOST_PIECES):
            with np.errstate(divide="ignore", invalid="ignore"):
                exits = (tile + (speed[owner] > 0) - along[owner]) / speed[owner]
            exits[speed[owner] == 0] = np.inf
            until = np.clip(exits.min(axis=1), done, 1)
            shares = np.stack([done, until], axis=1)[..., None]
            base = starts[owner] - tile @ self.box.periods
            pieces.append(base[:, None] + shares * vectors[owner, None])
            owners.append(owner)
            tile += np.sign(speed[owner]) * (exits <= until[:, None])
            tile, owner, done = tile[until < 1], owner[until < 1], until[until < 1]
            if not len(owner):
                break
        return np.concatenate(pieces), np.concatenate(owners)

    def outline(self, points: Array) -> Array:
        """Its corners, in order and back to the first. An open direction ends with the points."""
        corners = (
            self.corner + np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
        ) @ self.box.vectors
        if (axis := self.box.open_axis) is not None:
            span = np.nanmin(points[:, axis]), np.nanmax(points[:, axis])
            corners[:, axis] = np.clip(corners[:, axis], *span)
        return np.asarray(corners)
