"""Joins slow edges into groups, and tries each by the growth of its outline."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.cores import side_by_side
from etec._kernel.mesh.state import SUPER_VERTICES
from etec._maps.parting import Parting
from etec._record.curves import Curve, Triangulation

FEWEST = 5  # tracks in a group
SMALL = 1 / 5  # of the size of the set that the typical member is in
NEVER_SMALL = 0.02  # of the tracks
LOWER = 0.75  # the level, to look again inside a group that fails
TRIES = 3
AT_EDGE = 0.7  # of the level
EDGE_TRACKS = 40  # a smaller set there must be calmer still, in proportion
CONTRAST = math.log(20)  # of the edges round a set, against those in it
PARTED = 0.85
MERGING = math.log(3)  # how much more a merged outline may grow than that of its worst part


@dataclass
class Group:
    tracks: Array
    edges: Array  # labels
    logs: Any = None  # of its outline's crossings in each frame

    @property
    def growth(self) -> float:
        """An outline round all the tracks crosses nothing."""
        return float(self.logs.max() - self.logs[0]) if np.isfinite(self.logs[0]) else 0.0


class _Incidence:
    """The edges or triangles at each track, so that a small group costs little."""

    def __init__(self, ends: Array, count: int) -> None:
        order = np.argsort(ends, axis=None, kind="stable")
        self._rows = order // ends.shape[1]
        self._starts = np.searchsorted(ends.ravel()[order], np.arange(count + 1))

    def of(self, tracks: Array) -> tuple[Array, Array]:
        """Those that these tracks touch, and at how many corners."""
        starts, sizes = self._starts[tracks], self._starts[tracks + 1] - self._starts[tracks]
        places = np.arange(sizes.sum()) + np.repeat(starts - sizes.cumsum() + sizes, sizes)
        return np.unique(self._rows[places], return_counts=True)


class Grouper:
    """`grow` gives the logarithm of the crossings of some curves, as (frames, curves)."""

    def __init__(
        self,
        mesh: Triangulation,
        logs: Array,
        parting: Parting,
        grow: Callable[[list[Curve]], Array],
    ) -> None:
        self._mesh, self._logs, self._grow = mesh, np.where(mesh.is_true, logs, np.inf), grow
        self._parting = parting
        count = len(mesh.points) + SUPER_VERTICES  # which count from the end
        self._edges_at, self._triangles_at = (
            _Incidence(k % count, count) for k in (mesh.edges, mesh.corners)
        )

    def _mask(self, labels: Array) -> Array:
        mask = np.zeros(len(self._logs), bool)
        mask[labels] = True
        return mask

    def _components(self, labels: Array) -> tuple[Array, Array, Array]:
        """The tracks that these edges join, and the piece of each track and of each edge."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        tracks, ends = np.unique(self._mesh.edges[labels].ravel(), return_inverse=True)
        graph = coo_array(
            (np.ones(len(labels), bool), (ends[::2], ends[1::2])), (len(tracks) + 1,) * 2
        )
        pieces = connected_components(graph, directed=False)[1][:-1]
        return tracks, pieces, pieces[ends[::2]]

    def _joined(self, labels: Array, least: int) -> list[Group]:
        tracks, pieces, of_edges = self._components(labels)
        large = np.flatnonzero(np.bincount(pieces) >= least)
        return [Group(tracks[pieces == k], labels[of_edges == k]) for k in large]

    def _sides_within(self, group: Group) -> Array:
        triangles, corners = self._triangles_at.of(group.tracks)
        return np.asarray(self._mesh.sides[triangles[corners == 3]])

    def _outline(self, group: Group) -> Curve:
        """The loops that just enclose the group's edges, pulled off the triangles that they
        would enter and leave by one side."""
        inside, sides = self._mask(group.edges), self._sides_within(group)
        while (open_ := inside[sides].sum(axis=1) == 2).any():
            inside[sides[open_]] = True
        (edges, ends), counts = self._edges_at.of(group.tracks), np.zeros(len(inside), np.int64)
        counts[edges] = np.where(inside[edges], 0, ends)
        return Curve(counts)

    def _measure(self, groups: list[Group], width: int = 8) -> None:
        def measure(first: int) -> None:
            batch = groups[first : first + width]
            for group, logs in zip(batch, self._grow([*map(self._outline, batch)]).T, strict=True):
                group.logs = logs

        side_by_side(measure, range(0, len(groups), width), len(self._logs) * width * 2)

    def _cores(self, group: Group, least: int) -> list[Group]:
        """The parts that are left without its threads, if there are several."""
        sides = self._sides_within(group)
        cores = self._joined(np.unique(sides[self._mask(group.edges)[sides].all(axis=1)]), least)
        return cores if len(cores) > 1 else []

    def _stands_out(self, group: Group, level: float) -> bool:
        """Tells a set from a patch that is calm by chance, or because it lies at the edge of the
        data, where there is less to wind round."""
        mesh, (edges, ends) = self._mesh, self._edges_at.of(group.tracks)
        leaving = edges[mesh.is_true[edges] & (ends == 1)]
        if not len(leaving):
            return False
        within, around = np.median(self._logs[group.edges]), np.median(self._logs[leaving])
        is_at_edge = not mesh.is_true[edges].all()
        sheltered = is_at_edge and within > level * min(AT_EDGE, len(group.tracks) / EDGE_TRACKS)
        if around - within < CONTRAST or sheltered:
            return False
        # The less calm it is inside, the further its first neighbours must have gone from it.
        hops = self._parting.hops_from(group.tracks)
        neighbours = hops[np.unique(mesh.edges[leaving])]
        gone, others = ((h[h > 0] - 1).mean() for h in (neighbours, hops))
        return bool(gone * level >= PARTED * within * others)

    def _stayers(self, group: Group, level: float) -> Group:
        """Tracks that cling to a set for most of the span have slow edges, but leave it in the
        end. Of the pieces that the members end in, this is the one with the most calm."""
        piece = np.full(len(self._mesh.points), -1)
        piece[group.tracks] = self._parting.pieces(group.tracks)
        ends = piece[self._mesh.edges[group.edges]]
        calm = np.where(ends[:, 0] == ends[:, 1], level - self._logs[group.edges], 0)
        best = np.argmax(np.bincount(ends[:, 0], calm))
        if (ends == best).all():
            return group
        return Group(np.flatnonzero(piece == best), group.edges[(ends == best).all(axis=1)])

    def find(self, level: float, given: int | None) -> tuple[list[Group], int, int]:
        """The sets by size, the least size, and how many groups were smaller.

        An edge is slow below `level`, and an outline calm if it grows by less than that.
        """
        slow = np.flatnonzero(self._logs < level)
        sizes = np.bincount(self._components(slow)[1])
        sizes = sizes[sizes >= FEWEST]
        tracks = len(self._mesh.points)
        least = given or _least_size(sizes, tracks, FEWEST)
        small = int(np.count_nonzero(sizes < least))
        found, waiting, bar = [], self._joined(slow, least), level
        for _ in range(TRIES):
            cores = [self._cores(group, least) for group in waiting]
            self._measure([*waiting, *(core for parts in cores for core in parts)])
            failed = []
            for group, parts in zip(waiting, cores, strict=True):
                is_one = not parts or group.growth <= max(p.growth for p in parts) + MERGING
                for candidate in [group] if is_one else parts:
                    if candidate.growth >= level:
                        failed.append(candidate)
                    elif self._stands_out(candidate, level):
                        found.append(candidate)
            bar *= LOWER
            waiting = [
                part
                for group in failed
                for part in self._joined(group.edges[self._logs[group.edges] < bar], least)
            ]
        found = [self._stayers(group, level) for group in found]
        fewest = given or _least_size(np.array([len(g.tracks) for g in found], int), tracks, 2)
        found = [group for group in found if len(group.tracks) >= fewest]
        self._measure([group for group in found if group.logs is None])
        # A remnant of a few tracks could be chance, unless it is very calm.
        found = [g for g in found if g.growth < (level if len(g.tracks) >= FEWEST else level / 2)]
        return sorted(found, key=lambda group: (-len(group.tracks), group.tracks[0])), least, small


def _least_size(sizes: Array, tracks: int, fewest: int) -> int:
    """Beside its islands a flow has many clumps of a few tracks that happen to stay together."""
    typical = np.median(np.repeat(sizes, sizes)) if len(sizes) else 0
    return max(fewest, math.ceil(min(SMALL * typical, NEVER_SMALL * tracks)))
