"""Links a mesh's arrays: from a list of faces, or anew for the sake of the cache."""
from libc.stdint cimport int32_t

import numpy as np

from etec._kernel.mesh.types cimport NONE, Half, HalfEdge, Tri, Vertex


cdef inline Tri face_number(Py_ssize_t rank) noexcept nogil:
    """Faces take the numbers that outer triangles leave free."""
    return <Tri> (rank + rank // 2)


def link_triangles(
    const int32_t[:, ::1] faces,
    const int32_t[:, ::1] neighbours,
    int32_t[:, ::1] halves,
    int32_t[:, ::1] triangles,
    int32_t[:, ::1] points,
) -> bool:
    """Fills vacant arrays, and returns whether the triangles fit together in the super-triangle.

    neighbours[t, k] is the triangle opposite corner k of t, or NONE.
    """
    cdef Half[:, ::1] sides = np.empty((faces.shape[0], 3), np.int32)
    cdef HalfEdge* out = <HalfEdge*> &halves[0, 0]
    cdef Half boundary[3]
    cdef Half h, fresh = 0
    cdef Py_ssize_t t, k, j, other, outside = 0
    cdef Vertex a, b
    for t in range(faces.shape[0]):
        for k in range(3):
            a, b = faces[t, k], faces[t, (k + 1) % 3]
            other = neighbours[t, (k + 2) % 3]
            if 0 <= other < t:
                j = (faces[other, 1] == b) + 2 * (faces[other, 2] == b)
                h = sides[other, j] ^ 1
                if out[h].origin != a or out[h].next != NONE or faces[other, j] != b:
                    return False
            else:
                h, fresh = fresh, fresh + 2
                if fresh > halves.shape[0] - 12:
                    return False
                out[h].origin, out[h + 1].origin = a, b
                if other < 0:
                    if a > 2 or b != (a + 1) % 3 or outside >> a & 1:
                        return False
                    boundary[a], outside = h + 1, outside | 1 << a
            sides[t, k] = points[a, 0] = h
        for k in range(3):
            out[sides[t, k]].next, out[sides[t, k]].face = sides[t, (k + 1) % 3], face_number(t)
            triangles[face_number(t), k] = faces[t, k]
        triangles[face_number(t), 3] = sides[t, 0]
    if outside != 7:
        return False
    for a in range(3):
        out[boundary[a]].next = boundary[(a + 2) % 3]
    return True


cdef Half[::1] edges_by_vertex(
    const int32_t[:, ::1] halves, const int32_t[::1] new_vertex, Py_ssize_t size
):
    """A counting sort of the live edges by their later end. Entry h + 1 is the new h."""
    cdef int32_t[::1] first = np.zeros(size + 1, np.int32)
    cdef Half[::1] new_half = np.full(halves.shape[0] + 1, NONE, np.int32)
    cdef Py_ssize_t e, v
    with nogil:
        for e in range(halves.shape[0] // 2):
            if halves[2 * e, 1] != NONE:
                v = max(new_vertex[halves[2 * e, 0]], new_vertex[halves[2 * e + 1, 0]])
                new_half[2 * e + 1] = <Half> v
                first[v + 1] += 1
        for v in range(size):
            first[v + 1] += first[v]
        for e in range(halves.shape[0] // 2):
            v = new_half[2 * e + 1]
            if v != NONE:
                new_half[2 * e + 1], new_half[2 * e + 2] = 2 * first[v], 2 * first[v] + 1
                first[v] += 1
    return new_half


def renumber(old, new, const int32_t[::1] order) -> np.ndarray:
    """Fills the vacant arrays of one state from another's, with its vertices in this order.

    Returns the new number of each old edge, or NONE. Weights are left to the caller.
    """
    cdef const int32_t[:, ::1] halves = old.halves, triangles = old.triangles, points = old.points
    cdef int32_t[:, ::1] new_halves = new.halves, new_points = new.points
    cdef int32_t[:, ::1] new_triangles = new.triangles
    cdef HalfEdge* out = <HalfEdge*> &new_halves[0, 0]
    inverse = np.zeros(points.shape[0], np.int32)
    inverse[np.asarray(order)] = np.arange(order.shape[0])
    cdef int32_t[::1] new_vertex = inverse
    cdef Half[::1] mapping = edges_by_vertex(halves, new_vertex, order.shape[0])
    cdef Half* new_half = &mapping[1]
    cdef Py_ssize_t h, v, k, side, faces = 0
    cdef Tri unlinked = -2
    with nogil:
        for h in range(halves.shape[0]):
            if halves[h, 1] != NONE:
                out[new_half[h]] = HalfEdge(
                    new_vertex[halves[h, 0]],
                    new_half[halves[h, 1]],
                    NONE if halves[h, 2] == NONE else unlinked,
                    halves[h, 3],
                )
        for h in range(new_halves.shape[0]):
            if out[h].face == unlinked:
                new_triangles[face_number(faces), 3] = side = <Half> h
                for k in range(3):
                    new_triangles[face_number(faces), k] = out[side].origin
                    out[side].face = face_number(faces)
                    side = out[side].next
                faces += 1
        for v in range(order.shape[0]):
            for k in range(3):
                new_points[v, k] = new_half[points[order[v], k]]
                new_triangles[3 * v + 2, k] = new_vertex[triangles[3 * order[v] + 2, k]]
    new.vertices = inverse.take(old.vertices)
    return np.asarray(mapping)[1::2] >> 1
