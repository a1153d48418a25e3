"""One pass over positions for what a reader needs to know of ordinary ones."""
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    LANES = 128     # running values side by side, which compilers vectorise

cdef struct Lanes:
    double low[LANES]
    double high[LANES]
    double longest[LANES]
    double odd[LANES]   # not 0 after a NaN, or in an even lane after x equal to y


cdef void take_in(Lanes* to, const double* now, const double* last, int count) noexcept nogil:
    """NaN compares false, and so is left out."""
    cdef double value, step
    cdef int k
    for k in range(count):
        value, step = now[k], fabs(now[k] - last[k])
        to.low[k] = value if value < to.low[k] else to.low[k]
        to.high[k] = value if value > to.high[k] else to.high[k]
        to.longest[k] = step if step > to.longest[k] else to.longest[k]
    for k in range(count - 1):
        to.odd[k] = to.odd[k] if fabs(now[k] - now[k + 1]) > 0 else 1.0


def survey(const double[:, :, ::1] frames, const double[:, :] before) -> tuple:
    """The lowest value, the highest and the longest step, along each axis; how many points are
    present; and whether any has x equal to y. `before` is the frame before, as (points, 2)."""
    cdef const double[:, ::1] previous = np.ascontiguousarray(before)
    cdef Py_ssize_t frame, i, size = 2 * frames.shape[1], present = frames.shape[0] * size // 2
    cdef const double* now
    cdef const double* last
    cdef Lanes lanes
    cdef bint diagonal = False
    if not (previous.shape[0] == frames.shape[1] and previous.shape[1] == frames.shape[2] == 2):
        raise ValueError("the frames differ in shape")
    with nogil:
        for i in range(LANES):
            lanes.low[i], lanes.high[i], lanes.longest[i], lanes.odd[i] = INFINITY, -INFINITY, 0, 0
        for frame in range(frames.shape[0] if size else 0):
            now, last = &frames[frame, 0, 0], &frames[frame - 1, 0, 0] if frame else &previous[0, 0]
            for i in range((size + LANES - 1) // LANES):
                take_in(
                    &lanes, now + LANES * i, last + LANES * i, min(size - LANES * i, <int> LANES)
                )
    if any(list(lanes.odd)[::2]):
        now = &frames[0, 0, 0]
        with nogil:
            for i in range(frames.shape[0] * frames.shape[1]):
                present -= (now[2 * i] != now[2 * i]) | (now[2 * i + 1] != now[2 * i + 1])
                diagonal |= now[2 * i] == now[2 * i + 1]
    low, high, longest = np.reshape([lanes.low, lanes.high, lanes.longest], (3, -1, 2))
    return low.min(0).tolist(), high.max(0).tolist(), longest.max(0).tolist(), present, diagonal


def span_and_stride(const double[:] values, const uint8_t[::1] linked) -> tuple:
    """Of finite values: their range, and the longest step from one that is linked to the next."""
    cdef double low = values[0], high = values[0], longest = 0, step
    cdef Py_ssize_t i
    with nogil:
        for i in range(1, values.shape[0]):
            step = fabs(values[i] - values[i - 1]) if linked[i - 1] else 0
            low, high, longest = min(low, values[i]), max(high, values[i]), max(longest, step)
    return high - low, longest
