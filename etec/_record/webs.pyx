"""Pushes a web through a record of flips, either way, in integers of any size.

Floats would not do: a calm edge's count is a small difference of its neighbours' vast ones.
"""
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ldexp, log
from libc.stdint cimport int32_t, int64_t

import numpy as np

from etec._base.platform cimport prefetch

cdef enum:
    BITS = 60       # in a limb, which leaves room for sums of four
    LOOKAHEAD = 8
    BETWEEN_SIGNALS = 1 << 20

LIMB_BITS = BITS
cdef int64_t MASK = (<int64_t> 1 << BITS) - 1
cdef int64_t FEW = <int64_t> 1 << 40    # more than the arcs that can end on one point

# A count is its number of limbs, and then those, lowest first; the rest of its row is 0.
# -1 marks an edge that an arc lies along.
ctypedef int64_t* Count


cdef inline int64_t limb(Count x, int k) noexcept nogil:
    return max(x[k], 0)


cdef inline int64_t excess(Count x, Count y, Count z, int size) noexcept nogil:
    """max(x - y - z, 0): the arcs that end on the corner facing side x, so never over FEW."""
    cdef int64_t carry = limb(x, 1) - limb(y, 1) - limb(z, 1), low = carry & MASK
    cdef int k
    if not 0 < low < FEW:
        return 0
    for k in range(2, size + 1):
        carry = (carry >> BITS) + x[k] - y[k] - z[k]
    return low if carry >= 0 else 0


cdef inline int64_t imbalance(Count a, Count b, Count c, Count d, int size) noexcept nogil:
    """a + c - b - d, or as far as 8 FEW towards it."""
    cdef int64_t gap = 0
    cdef int k
    for k in range(size, 0, -1):
        if not -3 < gap < 3:
            break
        gap = gap * (MASK + 1) + limb(a, k) + limb(c, k) - limb(b, k) - limb(d, k)
    else:
        return min(max(gap, -8 * FEW), 8 * FEW)
    return 8 * FEW if gap > 0 else -8 * FEW


cdef inline int flip(Count e, Count a, Count b, Count c, Count d) noexcept nogil:
    # `arcs_after_flip` in replay.pyx, with its names, as the rule for closed curves and a small
    # correction for the arcs that end here. Returns the size of the new count.
    cdef int k, size = <int> max(e[0], a[0], b[0], c[0], d[0])
    cdef int64_t i_over_b = excess(b, a, e, size), j_over_a = excess(a, b, e, size)
    cdef int64_t i_over_c = excess(c, d, e, size), j_over_d = excess(d, c, e, size)
    cdef int64_t to_k = excess(e, a, b, size), to_l = excess(e, c, d, size)
    cdef int64_t gap = imbalance(a, b, c, d, size)
    cdef int64_t skew = j_over_a - i_over_b + i_over_c - j_over_d + to_k - to_l
    cdef int64_t shift = (gap - skew) >> 1      # to_a - to_d
    cdef int64_t ends = i_over_b + j_over_a + i_over_c + j_over_d + to_k + to_l
    cdef int64_t joining = min(shift + to_k, to_l) - max(shift, 0)
    cdef int64_t carry = (ends - max(2 * shift + skew, -2 * shift - skew)) >> 1
    carry += max(shift - to_l, 0) + max(-shift - to_k, 0) - max(joining, 0) + max(-e[1], 0)
    if gap < 0:
        a, c = b, d
    for k in range(1, size + 1):
        carry += limb(a, k) + limb(c, k) - limb(e, k)
        e[k], carry = carry & MASK, carry >> BITS
    if carry < 0:
        for k in range(2, size + 1):
            e[k] = 0
        e[1], size = e[1] - MASK - 1, 1
    else:
        size += 1
        e[size] = carry
        while size > 1 and e[size] == 0:
            size -= 1
    e[0] = size
    return size


def pushed(const int64_t[::1] first, const int32_t[:, ::1] flips, bint backward) -> np.ndarray:
    """From each edge's count before the flips, or after them, the limbs of those at the far end."""
    cdef Py_ssize_t done = 0, stop, row, total = flips.shape[0], width = 4
    cdef int k, size = 1
    cdef int64_t[:, ::1] counts
    cdef int64_t* rows
    cdef const int32_t* f
    array = np.zeros((first.shape[0], width), np.int64)
    array[:, 0], array[:, 1] = 1, first
    while done < total:
        if size + 2 > width:
            array = np.pad(array, ((0, 0), (0, width)))
            width *= 2
        counts = array
        rows, stop = &counts[0, 0], min(done + <Py_ssize_t> BETWEEN_SIGNALS, total)
        with nogil:
            while done < stop and size + 2 <= width:
                row = min(done + <Py_ssize_t> LOOKAHEAD, total - 1)
                f = &flips[total - 1 - row if backward else row, 0]
                for k in range(5):
                    prefetch(rows + width * (f[k] if k else f[k] >> 2))
                f = &flips[total - 1 - done if backward else done, 0]
                # Flipped back, the edge parts the quadrilateral's sides one place further round.
                size = flip(
                    rows + width * (f[0] >> 2),
                    rows + width * f[1 + backward],
                    rows + width * f[2 + backward],
                    rows + width * f[3 + backward],
                    rows + width * f[1 if backward else 4],
                )
                done += 1
        PyErr_CheckSignals()
    return array[:, 1:]


def logs_of_one_more(const int64_t[:, :] limbs) -> np.ndarray:
    """ln(1 + count), with 0 for an edge that an arc lies along."""
    cdef double[::1] out = np.empty(limbs.shape[0])
    cdef Py_ssize_t i, top
    for i in range(limbs.shape[0]):
        top = limbs.shape[1] - 1
        while top > 0 and limbs[i, top] == 0:
            top -= 1
        if top == 0:
            out[i] = log(1 + max(limbs[i, 0], 0))
        else:
            out[i] = log(limbs[i, top] + ldexp(limbs[i, top - 1], -BITS)) + top * BITS * log(2)
    return np.asarray(out)
