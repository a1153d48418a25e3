"""The band at one time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from etec._base.arrays import Array
from etec._kernel.state import MARK, POSTS, MeshState, as_integers

LOG_LIMB = 64 * math.log(2)


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """The taut band at one time.

    Attributes:
        points: (N, 2) positions, row for row as in the input; NaN for a point not in play.
        ids: The id of each row.
        edges: (M, 2) rows of `points` that the band runs between, sorted.
        triangles: (K, 3) rows of `points`, counterclockwise: the mesh that carries the band.
            Near the outside it need not fill the points' hull.
    """

    time: float
    points: Array
    ids: Array
    edges: Array
    triangles: Array
    _limbs: Array = field(repr=False)

    @cached_property
    def weights(self) -> list[int]:
        """How many strands run along each edge, exactly."""
        return as_integers(self._limbs)

    @cached_property
    def log_weights(self) -> Array:
        """Natural logarithms of `weights`, which stay finite past 1e308."""
        padded = np.hstack([np.zeros((len(self._limbs), 1)), self._limbs])
        top = self._limbs.shape[1] - np.argmax(self._limbs[:, ::-1] != 0, axis=1)
        rows = np.arange(len(padded))
        leading = padded[rows, top] + padded[rows, top - 1] / 2.0**64
        logs: Array = np.log(leading) + (top - 1) * LOG_LIMB
        return logs

    @cached_property
    def log_length(self) -> float:
        """The natural logarithm of `length`."""
        sides = self.points[self.edges[:, 0]] - self.points[self.edges[:, 1]]
        lengths = np.hypot(sides[:, 0], sides[:, 1])
        logs = self.log_weights[lengths > 0] + np.log(lengths[lengths > 0])
        if not len(logs):
            return -math.inf
        return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))

    @property
    def length(self) -> float:
        """The Euclidean length of all strands; inf past 1e308, where `log_length` serves."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_length))

    @property
    def coverage(self) -> float:
        """The share of the points in play that the band touches."""
        touched = np.count_nonzero(np.bincount(self.edges.ravel()))
        return int(touched) / int(np.count_nonzero(~np.isnan(self.points[:, 0])))

    def __repr__(self) -> str:
        return f"<Band at t = {self.time:g}: {len(self.edges)} edges on {len(self.points)} points>"


def snapshot(state: MeshState, rows: Array, ids: Array, time: float) -> Band:
    """`rows` gives the caller's row for each of the state's tracks."""
    row_of = np.full(len(state.keys), -1)
    row_of[state.vertices] = rows
    points = np.full((len(ids), 2), np.nan)
    points.view(np.complex128)[rows, 0] = state.positions.view(np.complex128)[state.vertices, 0]
    carrying = np.flatnonzero(state.halves[::2, MARK])
    a, b = (row_of.take(ends.take(carrying)) for ends in state.ends.T)
    low, high = np.minimum(a, b), np.maximum(a, b)
    order = np.argsort(low * len(ids) + high)
    faces = state.faces
    inner = (faces[:, 0] >= POSTS) & (faces[:, 1] >= POSTS) & (faces[:, 2] >= POSTS)
    return Band(
        time=time,
        points=points,
        ids=ids,
        edges=np.stack([low[order], high[order]], axis=1),
        triangles=row_of.take(faces.compress(inner, axis=0)),
        _limbs=state.weights.take(carrying[order], axis=0),
    )
