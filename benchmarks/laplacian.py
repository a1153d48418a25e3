"""The finite-element dynamic Laplacian, to compare coherent sets with.

The method is that of Froyland and Junge (arXiv:1705.03640), with a new triangulation at each time,
and the sparse eigenbasis approximation of Froyland, Rock and Sakellariou. It must be told how many
eigenvectors to take.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh
from scipy.spatial import Delaunay

import etec

TIMES = 21


def triangles_of(xy: np.ndarray, period: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The tracks at the corners of the Delaunay triangles, and those corners' positions."""
    if period is None:
        tracks = Delaunay(xy).simplices
        return tracks, xy[tracks]
    home = np.column_stack([xy[:, 0] % period, xy[:, 1]])
    tiled = np.vstack([home + np.array([k * period, 0]) for k in (-1, 0, 1)])
    rows = Delaunay(tiled).simplices
    rows = rows[tiled[rows, 0].mean(axis=1) // period == 0]
    return rows % len(xy), tiled[rows]


def matrices(xy: np.ndarray, period: float | None) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The stiffness and the mass of linear elements."""
    tracks, corners = triangles_of(xy, period)
    facing = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    area = np.abs(np.linalg.det(facing[:, :2]))[:, None, None] / 2
    places = np.repeat(tracks, 3, axis=1).ravel(), np.tile(tracks, 3).ravel()
    stiffness, mass = facing @ facing.mT / (4 * area), area * (1 + np.eye(3)) / 12
    return tuple(sparse.csr_array((m.ravel(), places), (len(xy),) * 2) for m in (stiffness, mass))


def sparse_basis(vectors: np.ndarray) -> np.ndarray:
    """Rotates the vectors until each is nearly the indicator of one set."""
    basis = np.linalg.qr(vectors)[0]
    rotation, threshold = np.eye(basis.shape[1]), 0.99 / np.sqrt(len(basis))
    for _ in range(2000):
        turned = basis @ rotation.T
        shrunk = np.sign(turned) * np.maximum(np.abs(turned) - threshold, 0)
        shrunk /= np.maximum(np.linalg.norm(shrunk, axis=0), 1e-300)
        left, _, right = np.linalg.svd(shrunk.T @ basis)
        change, rotation = np.abs(left @ right - rotation).max(), left @ right
        if change < 1e-8:
            break
    shrunk *= np.sign(shrunk.sum(axis=0))
    return shrunk / np.maximum(shrunk.max(axis=0), 1e-300)


def labels(data: etec.Trajectories, vectors: int) -> np.ndarray:
    period = data.box and data.box[0]
    frames = np.linspace(0, len(data.times) - 1, TIMES).astype(int)
    stiffness, mass = map(
        sum, zip(*(matrices(data.positions[k], period) for k in frames), strict=True)
    )
    start = np.random.default_rng(0).random(len(data.ids))
    strengths = sparse_basis(eigsh(stiffness, vectors, mass, sigma=-1e-3, v0=start)[1])
    return np.where(strengths.max(axis=1) > 0.5, strengths.argmax(axis=1), -1)
