"""Velocities at the nodes of an unstructured mesh, from those at the centres of its cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from etec._base.arrays import Array

WILDEST = 3  # the sum of the sizes of the weights that reach out to a node


def _linear_weights(nodes: Array, centres: Array, used: Any) -> Any:
    """Of a plane fitted to the cells that each node uses; none, if they do not settle one."""
    from scipy.sparse import coo_array

    rows, cells = used.nonzero()

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(rows, values, len(nodes))[rows])

    x, y = (centres[cells] - nodes[rows]).T
    near = 1 / (x * x + y * y)
    near /= total(near)
    mean_x, mean_y = total(near * x), total(near * y)
    x, y = x - mean_x, y - mean_y
    xx, xy, yy = total(near * x * x), total(near * x * y), total(near * y * y)
    tilt = (mean_x * (yy * x - xy * y) + mean_y * (xx * y - xy * x)) / (xx * yy - xy * xy)
    weights = near * (1 - tilt)
    kept = (total(np.abs(weights)) <= WILDEST) & (np.abs(total(weights) - 1) < 1e-6)
    return coo_array((weights[kept], (rows[kept], cells[kept])), used.shape).tocsr()


class FacesToNodes:
    """Exact for a linear flow. Beside a dry cell, a node has the mean of its wet ones."""

    def __init__(self, nodes: Array, table: Array, owners: Array, centres: Array) -> None:
        from scipy.sparse import coo_array, diags_array

        corners, shape = table["corners"], (len(nodes), len(centres))
        rows, cells = np.divmod(np.unique(corners * np.int64(shape[1]) + owners[:, None]), shape[1])
        near = 1 / np.linalg.norm(centres[cells] - nodes[rows], axis=1)
        self._plain = around = coo_array((near, (rows, cells)), shape).tocsr()
        self._outline = [np.roll(corners, -k, axis=1)[table["neighbours"] < 0] for k in (1, 2)]
        sides = (nodes[self._outline[1]] - nodes[self._outline[0]]) @ (1, 1j)
        self._normals = -1j * sides / np.abs(sides)
        is_one_sided = np.bincount(rows, minlength=shape[0]) < 3
        is_one_sided[self._outline[0]] = True
        wider = diags_array(is_one_sided * 1.0) @ around @ around.T @ around
        self._linear = _linear_weights(nodes, centres, around + wider)
        self._is_unfitted = np.diff(self._linear.indptr) == 0

    def __call__(self, velocities: Array) -> Array:
        """As complex numbers, with NaN where it is dry."""
        found, is_wet = self._linear @ velocities, ~np.isnan(velocities)
        rest = np.flatnonzero(np.isnan(found) | self._is_unfitted)
        means = (self._plain @ np.where(is_wet, velocities, 0)) / (self._plain @ is_wet)
        found[rest] = means[rest]
        for nodes in self._outline:
            # Flow towards the outline that dies away as it gets there meets a wall, and what is
            # left of it is the error of the fit.
            outward, within = ((each[nodes] / self._normals).real for each in (found, means))
            is_wall = np.abs(outward) < np.abs(outward - within)
            found[nodes[is_wall]] -= (outward * self._normals)[is_wall]
        return np.asarray(found)
