"""How far apart tracks end, counted in edges of the last frame, which every record holds."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array

SAMPLED_PAIRS = 50
FAR = 12  # edges; any further counts the same
AS_STRANGERS = 0.65  # of the edges between any two tracks
CLEAR = 5  # edges from a set


class Parting:
    def __init__(self, last_edges: Array, tracks: int) -> None:
        from scipy.sparse import csr_array

        ends = np.vstack([last_edges, last_edges[:, ::-1]]).T.astype(np.int32)
        self._graph = csr_array((np.ones(ends.shape[1]), tuple(ends)), (tracks, tracks))
        self._graph.data[:] = 1  # in a box, two edges can join the same tracks

    def _hops(self, tracks: Array, limit: int, min_only: bool) -> Array:
        from scipy.sparse.csgraph import dijkstra

        found = dijkstra(self._graph, indices=tracks, limit=limit, min_only=min_only)
        return np.asarray(np.minimum(found, limit))

    def hops_from(self, tracks: Array) -> Array:
        return self._hops(tracks, CLEAR, True)

    def pieces(self, tracks: Array) -> Array:
        """A number for each, the same for those that a chain of neighbours' neighbours joins."""
        from scipy.sparse.csgraph import connected_components

        rows = self._graph[tracks]
        return np.asarray(connected_components(rows @ rows.T + rows[:, tracks], False)[1])

    def are_strangers(self, pairs: Array) -> bool:
        """Whether these pairs end nearly as far apart as any."""
        pairs = pairs[np.linspace(0, len(pairs) - 1, min(len(pairs), SAMPLED_PAIRS)).astype(int)]
        hops = self._hops(pairs[:, 0], FAR, False)
        return bool(hops[np.arange(len(pairs)), pairs[:, 1]].mean() >= AS_STRANGERS * hops.mean())
