"""Lengths and directions on a mesh, in the plane or on the globe."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array

RADIUS = 180 / np.pi  # so that lengths on the globe are degrees of arc


def in_space(x: Array, y: Array, lonlat: bool) -> Array:
    """Points with three coordinates on the globe, where there is no seam and no pole."""
    if not lonlat:
        return np.stack([x, y], axis=-1)
    lon, lat = np.radians(x), np.radians(y)
    parts = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(RADIUS * np.stack(parts, axis=-1))


def from_space(points: Array) -> tuple[Array, Array]:
    if points.shape[-1] == 2:
        return points[..., 0], points[..., 1]
    a, b, c = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(b, a)), np.degrees(np.arctan2(c, np.hypot(a, b)))


def as_local(vectors: Array, points: Array) -> Array:
    """Components along x and y, or east and north, at these points."""
    if points.shape[-1] == 2:
        return vectors
    lon = np.arctan2(points[..., 1], points[..., 0])
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    north = np.cross(points / np.linalg.norm(points, axis=-1, keepdims=True), east)
    return np.stack([(vectors * east).sum(axis=-1), (vectors * north).sum(axis=-1)], axis=-1)


def tangents(points: Array) -> tuple[Array, Array]:
    """The local steps from each node of a mesh to the next column, and to the next row."""
    steps = (np.gradient(points, axis=k, edge_order=1 + (points.shape[k] > 2)) for k in (1, 0))
    across, up = (as_local(step, points) for step in steps)
    return across, up


def cross(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def sides_of(points: Array) -> tuple[Array, Array]:
    """The local steps along the left and the lower side of each corner's cell."""
    found = []
    for axis in (0, 1):
        steps = np.diff(points, axis=axis)
        local = as_local(steps, np.delete(points, -1, axis) + steps / 2)
        found.append(np.pad(local, [(0, 1 - axis), (0, axis), (0, 0)], "edge"))
    return found[0], found[1]


def handedness(left: Array, lower: Array) -> int:
    """-1 if the mesh is mirrored, so that its columns turn clockwise to its rows."""
    return -1 if np.nansum(np.sign(cross(lower, left))) < 0 else 1


def on_both_faces(u: Array, v: Array) -> tuple[Array, Array]:
    """From a C grid's components, whole vectors on the left faces and on the lower ones."""
    across, up = np.nan_to_num(u), np.nan_to_num(v)
    up = np.pad(up[:-1, :-1] + up[1:, :-1], ((0, 1), (1, 1)), "edge") / 4
    across = np.pad(across[:-1, :-1] + across[:-1, 1:], ((1, 1), (0, 1)), "edge") / 4
    return np.dstack([u, up[:, :-1] + up[:, 1:]]), np.dstack([across[:-1] + across[1:], v])


def resampled(mesh: Array, rows: Array, columns: Array) -> Array:
    """At fractional indices, linearly, even beyond the edges."""
    for axis, wanted in enumerate((rows, columns)):
        low = np.clip(np.floor(wanted).astype(int), 0, mesh.shape[axis] - 2)
        share = (wanted - low).reshape(-1, *[1] * (mesh.ndim - axis - 1))
        first, second = mesh.take(low, axis), mesh.take(low + 1, axis)
        mesh = np.where(share == 0, first, second + (share - 1) * (second - first))
    return mesh
