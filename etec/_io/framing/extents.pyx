"""One pass over positions for what a reader needs to know of ordinary ones."""
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint8_t

import numpy as np

from etec._base.pairs cimport Pair, first, least, less, magnitude, most, pair_of, second


cdef list as_list(Pair pair):
    return [first(pair), second(pair)]


def survey(const double[:, :, ::1] frames, const double[:, :] before) -> tuple:
    """The lowest value, the highest and the longest step, along each axis; how many points are
    present; and whether any has x equal to y. `before` is the frame before, as (points, 2)."""
    cdef Pair low = pair_of(INFINITY, INFINITY), high = pair_of(-INFINITY, -INFINITY)
    cdef Pair longest = pair_of(0, 0), here, there
    cdef const double[:, ::1] previous = np.ascontiguousarray(before)
    cdef Py_ssize_t frame, i, size = 2 * frames.shape[1], present = frames.shape[0] * size // 2
    cdef const double* now
    cdef const double* last
    cdef bint diagonal = False
    if not (previous.shape[0] == frames.shape[1] and previous.shape[1] == frames.shape[2] == 2):
        raise ValueError("the frames differ in shape")
    with nogil:
        for frame in range(frames.shape[0] if size else 0):
            now, last = &frames[frame, 0, 0], &frames[frame - 1, 0, 0] if frame else &previous[0, 0]
            for i in range(0, size, 2):
                here, there = pair_of(now[i], now[i + 1]), pair_of(last[i], last[i + 1])
                low, high = least(here, low), most(here, high)
                longest = most(magnitude(less(here, there)), longest)
                if not fabs(now[i] - now[i + 1]) > 0:
                    present -= (now[i] != now[i]) | (now[i + 1] != now[i + 1])
                    diagonal |= now[i] == now[i + 1]
    return as_list(low), as_list(high), as_list(longest), present, diagonal


def span_and_stride(const double[:] values, const uint8_t[::1] linked) -> tuple:
    """Of finite values: their range, and the longest step from one that is linked to the next."""
    cdef double low = values[0], high = values[0], longest = 0, step
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, values.shape[0]):
            step = fabs(values[i] - values[i - 1]) if linked[i - 1] else 0
            low, high, longest = min(low, values[i]), max(high, values[i]), max(longest, step)
    return high - low, longest
