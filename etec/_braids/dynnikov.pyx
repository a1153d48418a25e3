"""What letters do to Dynnikov coordinates (Dehornoy, Discrete Appl. Math. 156, 2008).

Each strand has an a and a b, in two's complement, lowest limb first. An idle point at each end
of the line makes every letter an inner one.
"""
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

cdef int64_t LARGE = 1LL << 58  # a letter multiplies a coordinate by less than 8


cdef inline Py_ssize_t act_on_small(
    int64_t* loop, const int32_t* letters, Py_ssize_t count
) noexcept nogil:
    cdef int64_t sign, t, left, right, above, below
    cdef int64_t* z  # a, b, a', b'
    cdef Py_ssize_t k
    for k in range(count):
        sign = (letters[k] >> 31) | 1
        z = loop + 2 * (sign * letters[k] - 1)
        above, below = max(z[3], 0), min(z[1], 0)
        t = sign * (z[0] - z[2]) + below - above
        z[0] -= sign * (z[1] - below + max(above + t, 0))
        z[2] -= sign * (z[3] - above + min(below - t, 0))
        left, right = z[3] + min(t, 0), z[1] - min(t, 0)
        z[1], z[3] = left, right
        if ((z[0] + LARGE) | (z[2] + LARGE) | (left + LARGE) | (right + LARGE)) >> 59:
            return k + 1
    return count


cdef inline void add(
    uint64_t* out, const uint64_t* x, int sign, const uint64_t* y, Py_ssize_t width
) noexcept nogil:
    cdef uint64_t flip = -<uint64_t> (sign < 0), carry = sign < 0, part, total
    cdef Py_ssize_t i
    for i in range(width):
        part = x[i] + carry
        total = part + (y[i] ^ flip)
        carry, out[i] = (part < carry) | (total < part), total


cdef inline const uint64_t* part_of(
    const uint64_t* x, bint negative, const uint64_t* zero, Py_ssize_t width
) noexcept nogil:
    return x if x[width - 1] >> 63 == <uint64_t> negative else zero


cdef Py_ssize_t act_on_large(
    uint64_t* loop, Py_ssize_t width, const int32_t* letters, Py_ssize_t count, uint64_t* room
) noexcept nogil:
    """The same, step for step. `room` holds a zero, and two more numbers."""
    cdef uint64_t* t = room + width
    cdef uint64_t* sum = room + 2 * width
    cdef uint64_t* a
    cdef uint64_t* b
    cdef uint64_t* next_a
    cdef uint64_t* next_b
    cdef const uint64_t* above
    cdef const uint64_t* below
    cdef Py_ssize_t k, i
    cdef int sign
    for k in range(count):
        sign = (letters[k] >> 31) | 1
        a = loop + 2 * width * (sign * letters[k] - 1)
        b, next_a, next_b = a + width, a + 2 * width, a + 3 * width
        above, below = part_of(next_b, False, room, width), part_of(b, True, room, width)
        add(t, a if sign > 0 else next_a, -1, next_a if sign > 0 else a, width)
        add(t, t, 1, below, width)
        add(t, t, -1, above, width)
        add(sum, above, 1, t, width)
        add(sum, part_of(sum, False, room, width), 1, part_of(b, False, room, width), width)
        add(a, a, -sign, sum, width)
        add(sum, below, -1, t, width)
        add(sum, part_of(sum, True, room, width), 1, part_of(next_b, True, room, width), width)
        add(next_a, next_a, -sign, sum, width)
        add(sum, b, -1, part_of(t, True, room, width), width)
        add(b, next_b, 1, part_of(t, True, room, width), width)
        add(next_b, sum, 1, room, width)
        for i in range(1, 5):
            if (a[i * width - 1] + <uint64_t> LARGE) >> 59:
                return k + 1
    return count


def act(uint64_t[:, ::1] loop, const int32_t[::1] letters) -> int:
    """On (2 × strands, limbs), in place. Returns how many letters: it stops after one that leaves
    a coordinate in need of another limb."""
    cdef Py_ssize_t done, count = letters.shape[0], width = loop.shape[1]
    if not count:
        return 0
    sizes = np.abs(letters)
    if not (width and 0 < sizes.min() <= sizes.max() < loop.shape[0] // 2):
        raise ValueError("a letter does not fit the loop")
    cdef uint64_t[::1] room = np.zeros(3 * width, np.uint64)
    with nogil:
        if width == 1:
            done = act_on_small(<int64_t*> &loop[0, 0], &letters[0], count)
        else:
            done = act_on_large(&loop[0, 0], width, &letters[0], count, &room[0])
    return done
