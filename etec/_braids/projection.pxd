# Exact questions about points that are projected on a line.
#
# The line is tilted by a vanishing angle, so that of two points level along it the higher comes
# first. Infinitely smaller still are the band's own offsets, which part points that meet.
from libc.limits cimport INT_MAX
from libc.stdint cimport int32_t, int64_t

from etec._kernel.exact.polynomial cimport (
    Arena,
    Poly,
    clear,
    coordinate,
    determinant,
    leading_sign,
    mantissa,
    minus,
    plus,
    times,
)

cdef struct Step:
    const double* frames[2]  # (points, 2) at its start and its end
    const int64_t* keys      # the lower a point's, the larger its offsets
    double cosine, sine
    Arena arena
    bint failed              # for want of memory


cdef inline int finer(int unit, double value) noexcept nogil:
    cdef int exponent
    return min(unit, exponent) if mantissa(value, &exponent) else unit


cdef inline void find_gaps(
    Step* step, const int32_t* points, int count, bint offsets, Poly* gaps
) noexcept nogil:
    """For each two of the points: x and y from one to the other at the start, and at the end."""
    cdef int i, j, k, rank, unit = INT_MAX
    cdef Poly value
    clear(&step.arena)
    for i in range(count):
        for k in range(4):
            unit = finer(unit, step.frames[k // 2][2 * points[i] + k % 2])
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += step.keys[points[j]] < step.keys[points[i]]
        for k in range(4):
            value = coordinate(
                &step.arena,
                step.frames[k // 2][2 * points[i] + k % 2],
                unit,
                1 + 2 * rank + k % 2 if offsets else -1,
            )
            j = 4 * (i // 2) + k
            gaps[j] = minus(&step.arena, value, gaps[j]) if i % 2 else value


cdef inline Poly projected(Step* step, const Poly* gap) noexcept nogil:
    cdef Arena* arena = &step.arena
    cdef int unit = finer(finer(INT_MAX, step.cosine), step.sine)
    cdef Poly cosine = coordinate(arena, step.cosine, unit, -1)
    cdef Poly sine = coordinate(arena, step.sine, unit, -1)
    cdef Poly along = plus(arena, times(arena, cosine, gap[0]), times(arena, sine, gap[1]))
    cdef Poly across = minus(arena, times(arena, cosine, gap[1]), times(arena, sine, gap[0]))
    return minus(arena, along, times(arena, coordinate(arena, 0, 0, 0), across))


cdef inline int sign_of(Step* step, Poly value) noexcept nogil:
    step.failed |= step.arena.failed
    return 0 if step.arena.failed else leading_sign(value)


cdef inline bint ends_before(Step* step, int32_t one, int32_t other) noexcept nogil:
    cdef int32_t[2] points = [one, other]
    cdef Poly[4] gaps
    find_gaps(step, points, 2, True, gaps)
    return sign_of(step, projected(step, gaps + 2)) > 0


cdef inline int exact_sense(Step* step, int32_t one, int32_t other, bint offsets) noexcept nogil:
    """1 if the gap between them turns counterclockwise."""
    cdef int32_t[2] points = [one, other]
    cdef Poly[4] gaps
    find_gaps(step, points, 2, offsets, gaps)
    return sign_of(step, determinant(&step.arena, gaps[0], gaps[1], gaps[2], gaps[3]))


cdef inline int order_of_crossings(Step* step, const int32_t* pairs) noexcept nogil:
    """-1 if the first pair, left and right, crosses before the second."""
    cdef Poly[8] gaps
    cdef Poly[4] along
    cdef int k, found = 0, offsets = 0
    while not found and offsets < 2:
        find_gaps(step, pairs, 4, offsets, gaps)
        for k in range(4):
            along[k] = projected(step, gaps + 2 * k)
        found = sign_of(step, determinant(&step.arena, along[2], along[3], along[0], along[1]))
        offsets += 1
    return found
