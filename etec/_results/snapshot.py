"""The band at one time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box
from etec._kernel.mesh.state import MARK, ORIGIN, SUPER_VERTICES, MeshState, as_integers, in_order
from etec._tracks.plane import FLAT, Plane

LOG_LIMB = 64 * math.log(2)


@dataclass(frozen=True)
class InBox:
    box: Box
    offsets: Array
    vectors: Array  # of the edges
    sides: Array  # (3K, 2) vectors of the triangles' sides


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """The taut band at one time, as `Result.band` and `Result.snapshots` hold it.

    Attributes
    ----------
    time : float
        When.
    points : array of shape (N, 2)
        The positions, row for row as in the input; NaN for a point that is absent.
    ids : array of shape (N,)
        The id of each row.
    edges : array of shape (M, 2)
        The pairs of rows of `points` that the band runs between, sorted.
    triangles : array of shape (K, 3)
        The mesh that the band lies on, as rows of `points`, counterclockwise. Near the outside it
        need not fill the points' convex hull.

    Examples
    --------
    >>> import etec
    >>> rods = etec.flows.Rods([1, -2]).trajectories(3)
    >>> band = etec.run(rods, band=[0, 1]).band
    >>> len(band.weights) == len(band.edges)
    True
    """

    time: float
    points: Array
    ids: Array
    edges: Array
    triangles: Array
    _limbs: Array = field(repr=False)
    _in_box: InBox | None = None
    _plane: Plane = FLAT
    _cause: str | None = None  # why its result is not reliable
    _is_only_short: bool = False

    @property
    def box(self) -> tuple[Any, Any] | None:
        """The periodic box, as `Trajectories.box` gives it; None in the plane."""
        return self._in_box.box.given if self._in_box else None

    @property
    def offsets(self) -> Array:
        """(M, 2) whole periods: an edge runs from its first point to its second, shifted by so many
        of each lattice vector. In a box an edge may join a point to itself, and two may join
        the same points. In the plane all are 0."""
        return self._in_box.offsets if self._in_box else np.zeros_like(self.edges)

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
        sides = edge_vectors(self)
        lengths = np.hypot(sides[:, 0], sides[:, 1])
        if sphere := self._plane.sphere:
            lengths = sphere.arcs(*self._plane.held(self.points)[self.edges.T])
        logs = self.log_weights[lengths > 0] + np.log(lengths[lengths > 0])
        if not len(logs):
            return -math.inf
        return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))

    @property
    def length(self) -> float:
        """The length of all strands; inf past 1e308, where `log_length` serves.

        On a sphere they run along great circles.
        """
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_length))

    @property
    def coverage(self) -> float:
        """The share of the points in play that the band touches."""
        touched = np.count_nonzero(np.bincount(self.edges.ravel()))
        return int(touched) / int(np.count_nonzero(~np.isnan(self.points[:, 0])))

    def __repr__(self) -> str:
        return f"<Band at t = {self.time:g}: {len(self.edges)} edges on {len(self.points)} points>"


def edge_vectors(band: Band) -> Array:
    if band._in_box:
        return band._in_box.vectors
    return np.asarray(band.points[band.edges[:, 1]] - band.points[band.edges[:, 0]])


def in_box_of(band: Band) -> InBox | None:
    return band._in_box


def snapshot(state: MeshState, home: Array | None, rows: Array, ids: Array, time: float) -> Band:
    """`rows` gives the caller's row for each of the state's tracks, and `home` is where the
    kernel has the vertices of a box."""
    row_of = np.full(len(state.keys), -1)
    row_of[state.vertices] = rows
    points = np.full((len(ids), 2), np.nan)
    points.view(np.complex128)[rows, 0] = state.positions.view(np.complex128)[state.vertices, 0]
    halves = 2 * np.flatnonzero(state.halves[::2, MARK])
    halves, edges, offsets = in_order(state, halves, row_of)
    faces, in_box = state.faces, None
    inner = (
        (faces[:, 0] >= SUPER_VERTICES)
        & (faces[:, 1] >= SUPER_VERTICES)
        & (faces[:, 2] >= SUPER_VERTICES)
    )
    if state.box and home is not None:
        box, origin, sides = state.box, state.halves[:, ORIGIN], state.face_sides
        if box.open_axis is not None:
            inner = np.asarray(~state.shifts(sides)[..., box.open_axis].any(axis=1))
        vectors, of_sides = (
            home.take(origin[h ^ 1], axis=0)
            - home.take(origin[h], axis=0)
            + state.shifts(h).astype(float) @ box.periods
            for h in (halves, sides[inner].ravel())
        )
        in_box = InBox(box, offsets, vectors, of_sides)
    return Band(
        time=time,
        points=points,
        ids=ids,
        edges=edges,
        triangles=row_of.take(faces.compress(inner, axis=0)),
        _limbs=state.weights.take(halves >> 1, axis=0),
        _in_box=in_box,
    )
