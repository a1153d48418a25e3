"""Exact tests on plain segments, to validate bands and curves before they reach a mesh."""
from libc.stdint cimport int64_t

import numpy as np

from etec._kernel.exact.polynomial cimport Arena, free_blocks
from etec._kernel.exact.predicates cimport plain_turn


cdef class Scratch:
    cdef Arena arena

    def __dealloc__(self):
        free_blocks(self.arena.block)

    cdef int turn(self, const double* a, const double* b, const double* c) except -2:
        return plain_turn(&self.arena, a, b, c)

    cdef bint lies_on(self, const double* p, const double* a, const double* b) except -1:
        return boxes_overlap(p, p, a, b) and self.turn(a, b, p) == 0

    cdef bint touch(
        self, const double* a, const double* b, const double* c, const double* d
    ) except -1:
        return (
            boxes_overlap(a, b, c, d)
            and self.turn(a, b, c) * self.turn(a, b, d) <= 0
            and self.turn(c, d, a) * self.turn(c, d, b) <= 0
        )


cdef bint boxes_overlap(
    const double* a, const double* b, const double* c, const double* d
) noexcept:
    cdef int k
    for k in range(2):
        if max(a[k], b[k]) < min(c[k], d[k]) or max(c[k], d[k]) < min(a[k], b[k]):
            return False
    return True


def corner_turns(const double[:, ::1] ring) -> np.ndarray:
    """At each corner of a closed polygon: 1 for left, -1 for right, 0 for neither."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t i, count = ring.shape[0]
    cdef signed char[::1] out = np.empty(count, np.int8)
    for i in range(count):
        out[i] = scratch.turn(
            &ring[(i + count - 1) % count, 0], &ring[i, 0], &ring[(i + 1) % count, 0]
        )
    return np.asarray(out)


def points_on(const double[:, ::1] xy, Py_ssize_t a, Py_ssize_t b) -> list:
    """The rows between a and b, in that order, that lie on their segment. xy is sorted."""
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t i
    found = []
    for i in range(min(a, b) + 1, max(a, b)):
        if scratch.lies_on(&xy[i, 0], &xy[a, 0], &xy[b, 0]):
            found.append(i)
    return found if a < b else found[::-1]


def find_crossing(const double[:, ::1] xy, const int64_t[:, ::1] segments) -> tuple | None:
    """Two segments that have more in common than an end that both name, if there are any."""
    cdef Scratch scratch = Scratch()
    ends = np.asarray(xy)[np.asarray(segments), 0]
    cdef double[::1] low = ends.min(axis=1), high = ends.max(axis=1)
    cdef int64_t[::1] order = np.argsort(low, kind="stable").astype(np.int64)
    cdef Py_ssize_t i, j, a, b, c, d
    cdef bint crossing
    for i in range(order.shape[0]):
        for j in range(i + 1, order.shape[0]):
            if low[order[j]] > high[order[i]]:
                break
            a, b = segments[order[i], 0], segments[order[i], 1]
            c, d = segments[order[j], 0], segments[order[j], 1]
            if b == c or b == d:
                a, b = b, a
            if a == d:
                c, d = d, c
            if a == c:
                crossing = (
                    scratch.lies_on(&xy[b, 0], &xy[a, 0], &xy[d, 0])
                    or scratch.lies_on(&xy[d, 0], &xy[a, 0], &xy[b, 0])
                )
            else:
                crossing = scratch.touch(&xy[a, 0], &xy[b, 0], &xy[c, 0], &xy[d, 0])
            if crossing:
                return order[i], order[j]
    return None
