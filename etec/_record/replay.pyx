"""Pushes curves, given by how often they cross each edge, through a record of flips."""
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport int32_t, int64_t

import math

import numpy as np

from etec._base.platform cimport prefetch
from etec._kernel.mesh.types cimport Flip

cdef extern from "etec/_record/arcs.h" nogil:
    double float_arcs_after_flip "etec_arcs_after_flip"(
        double e, double a, double b, double c, double d
    )

cdef enum:
    LANES = 8       # curves pushed together: one cache line for each edge
    LOOKAHEAD = 8
    CACHED_EDGES = 100000

WIDTH = LANES
cdef double RESCALE = 2.0 ** 256


cdef inline object after_flip(e, a, b, c, d):
    """For closed curves; a, b, c and d go round the quadrilateral."""
    return max(a + c, b + d) - e


cdef inline object positive(x):
    return x if x > 0 else 0


cdef inline object arcs_after_flip(e, a, b, c, d):
    # For arcs that end on points, where -n counts n arcs along the edge itself.
    #       k
    #    a / \ b      Along e, from i to j, the strands above first turn to a, then end
    #     i-e-j       on k, then turn to b. Those below go to d, then to l, then to c.
    #    d \ / c
    #       l
    along = positive(-e)
    e, a, b, c, d = positive(e), positive(a), positive(b), positive(c), positive(d)
    i_over_b, j_over_a = positive(b - a - e), positive(a - b - e)
    i_over_c, j_over_d = positive(c - d - e), positive(d - c - e)
    to_k, to_l = positive(e - a - b), positive(e - c - d)
    to_a = (positive(a + e - b) - to_k - j_over_a) >> 1
    to_d = (positive(d + e - c) - to_l - j_over_d) >> 1
    joining = min(to_a + to_k, to_d + to_l) - max(to_a, to_d)
    from_ends = i_over_b + j_over_a + i_over_c + j_over_d
    # Strands round k or l, those from i or j, and those from a to c or from d to b.
    return (
        ((positive(a + b - e) + positive(c + d - e) + from_ends) >> 1)
        + along
        + positive(to_a - to_d - to_l)
        + positive(to_d - to_a - to_k)
        - positive(joining)
    )


cdef inline double larger(double x, double y) noexcept nogil:
    return x if x > y else y


cdef inline double log_or_floor(double total, double log_unit) noexcept nogil:
    return log(total) + log_unit if total > 0 else -INFINITY


def push_one(
    double[::1] counts,
    double[::1] tally,
    const int32_t[:, ::1] flips,
    const int64_t[::1] ends,
    bint arcs,
) -> np.ndarray:
    """Returns the log of the total over the data's edges after each flips[:ends[k]].

    `tally` holds that total and the log of the unit that it and the counts are in.
    """
    cdef double[::1] out = np.empty(ends.shape[0])
    cdef Py_ssize_t frame, i, k, done = 0, last = flips.shape[0] - 1
    cdef const Flip* f
    cdef double old, new, a, b, c, d, total = tally[0]
    cdef double* at = &counts[0]
    cdef bint is_large = counts.shape[0] > CACHED_EDGES
    with nogil:
        for frame in range(ends.shape[0]):
            for i in range(done, ends[frame]):
                if is_large:
                    f = <const Flip*> &flips[min(i + 2 * <Py_ssize_t> LOOKAHEAD, last), 0]
                    prefetch(at + (f.edge >> 2))
                    for k in range(4):
                        prefetch(at + f.side[k])
                f = <const Flip*> &flips[i, 0]
                old, a, b = at[f.edge >> 2], at[f.side[0]], at[f.side[1]]
                c, d = at[f.side[2]], at[f.side[3]]
                new = float_arcs_after_flip(old, a, b, c, d) if arcs else larger(a + c, b + d) - old
                at[f.edge >> 2] = new
                total += fabs(new) * (f.edge >> 1 & 1) - fabs(old) * (f.edge & 1)
            done = ends[frame]
            out[frame] = log_or_floor(total, tally[1])
            if total > RESCALE:
                for i in range(counts.shape[0]):
                    at[i] /= RESCALE
                total /= RESCALE
                tally[1] += log(RESCALE)
    tally[0] = total
    return np.asarray(out)


def push_many(
    double[:, ::1] counts,
    const double[::1] totals,
    const int32_t[:, ::1] flips,
    const int64_t[::1] ends,
) -> np.ndarray:
    """As `push_one`, for WIDTH closed curves side by side, in units of one crossing."""
    cdef double[:, ::1] out = np.empty((ends.shape[0], LANES))
    cdef double total[LANES]
    cdef double log_unit[LANES]
    cdef double new[LANES]
    cdef double* rows = &counts[0, 0]
    cdef double* e
    cdef const double* side[4]
    cdef Py_ssize_t lanes = counts.shape[1]     # as a constant, it gets unrolled, not vectorised
    cdef double was_counted, is_counted, first, second
    cdef Py_ssize_t frame, i, k, done = 0
    cdef const Flip* f
    with nogil:
        for k in range(LANES):
            total[k], log_unit[k] = totals[k], 0
        for frame in range(ends.shape[0]):
            for i in range(done, ends[frame]):
                f = <const Flip*> &flips[min(i + <Py_ssize_t> LOOKAHEAD, flips.shape[0] - 1), 0]
                prefetch(rows + LANES * <Py_ssize_t> (f.edge >> 2))
                for k in range(4):
                    prefetch(rows + LANES * <Py_ssize_t> f.side[k])
                f = <const Flip*> &flips[i, 0]
                e = rows + LANES * <Py_ssize_t> (f.edge >> 2)
                for k in range(4):
                    side[k] = rows + LANES * <Py_ssize_t> f.side[k]
                was_counted, is_counted = f.edge & 1, f.edge >> 1 & 1
                for k in range(lanes):
                    first, second = side[0][k] + side[2][k], side[1][k] + side[3][k]
                    new[k] = (first if first > second else second) - e[k]
                    total[k] += new[k] * is_counted - e[k] * was_counted
                for k in range(LANES):
                    e[k] = new[k]
            done = ends[frame]
            for k in range(LANES):
                out[frame, k] = log_or_floor(total[k], log_unit[k])
                if total[k] > RESCALE:
                    for i in range(counts.shape[0]):
                        counts[i, k] /= RESCALE
                    total[k] /= RESCALE
                    log_unit[k] += log(RESCALE)
    return np.asarray(out)


def push_exactly(
    list counts, total, const int32_t[:, ::1] flips, const int64_t[::1] ends, bint arcs
) -> np.ndarray:
    """As `push_one`, in Python's integers."""
    cdef double[::1] out = np.empty(ends.shape[0])
    cdef Py_ssize_t frame, i, done = 0
    cdef const Flip* f
    for frame in range(ends.shape[0]):
        for i in range(done, ends[frame]):
            f = <const Flip*> &flips[i, 0]
            old, a, b = counts[f.edge >> 2], counts[f.side[0]], counts[f.side[1]]
            c, d = counts[f.side[2]], counts[f.side[3]]
            if arcs:
                new = arcs_after_flip(old, a, b, c, d)
            else:
                new = after_flip(old, a, b, c, d)
            counts[f.edge >> 2] = new
            if f.edge & 1:
                total -= abs(old)
            if f.edge & 2:
                total += abs(new)
        done = ends[frame]
        out[frame] = math.log(total) if total > 0 else -INFINITY
        PyErr_CheckSignals()
    return np.asarray(out)


def count_crossings(const int32_t[::1] crossed, Py_ssize_t edges) -> np.ndarray:
    """How often a loop crosses each edge, once every step straight back is taken out."""
    cdef int32_t[::1] kept = np.empty(crossed.shape[0], np.int32)
    cdef Py_ssize_t i, first = 0, size = 0
    for i in range(crossed.shape[0]):
        if size > 0 and kept[size - 1] == crossed[i] >> 1:
            size -= 1
        else:
            kept[size] = crossed[i] >> 1
            size += 1
    while size - first > 1 and kept[first] == kept[size - 1]:
        first += 1
        size -= 1
    return np.bincount(np.asarray(kept)[first:size], minlength=edges)


def relabel(const int32_t[:, ::1] flips, const int32_t[::1] labels, int32_t[:, ::1] out) -> None:
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(flips.shape[0]):
            out[i, 0] = 4 * labels[flips[i, 0] >> 2] + (flips[i, 0] & 3)
            for k in range(1, 5):
                out[i, k] = labels[flips[i, k]]
