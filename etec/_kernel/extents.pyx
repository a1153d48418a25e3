"""One pass over a block of frames for what a reader needs to know of ordinary positions."""
from libc.math cimport INFINITY, fabs

import numpy as np


def survey(const double[:, :, ::1] frames, const double[:, :] before) -> tuple:
    """The lowest value, the highest and the longest step, along each axis; how many points are
    present; and whether any has x equal to y. `before` is the frame before, as (points, 2)."""
    cdef double[2] low = [INFINITY, INFINITY], high = [-INFINITY, -INFINITY], longest = [0, 0]
    cdef const double[:, ::1] previous = np.ascontiguousarray(before)
    cdef Py_ssize_t frame, i, present = 0, diagonal = 0, size = 2 * frames.shape[1]
    cdef const double* now
    cdef const double* last
    cdef double value, step
    cdef int k
    if not (previous.shape[0] == frames.shape[1] and previous.shape[1] == frames.shape[2] == 2):
        raise ValueError("the frames differ in shape")
    with nogil:
        for frame in range(frames.shape[0] if size else 0):
            now, last = &frames[frame, 0, 0], &frames[frame - 1, 0, 0] if frame else &previous[0, 0]
            for i in range(0, size, 2):
                for k in range(2):  # NaN compares false, and so is left out
                    value, step = now[i + k], fabs(now[i + k] - last[i + k])
                    low[k] = value if value < low[k] else low[k]
                    high[k] = value if value > high[k] else high[k]
                    longest[k] = step if step > longest[k] else longest[k]
                present += (now[i] == now[i]) & (now[i + 1] == now[i + 1])
                diagonal += now[i] == now[i + 1]
    return low, high, longest, present, diagonal > 0
