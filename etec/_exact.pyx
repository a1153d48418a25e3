"""The last word on every geometric question: integers, and offsets to break ties.

Within a step, twice a triangle's area is a t^2 + b t + c, and it collapses at the
falling root (-b - sqrt(b^2 - 4ac)) / 2a. A question is first put with no offsets,
then with those of ever more points, largest first. A strict answer stands, because
the offsets left out are too small to change it.
"""
from libc.limits cimport INT_MAX

from etec._polynomial cimport (
    Poly,
    clear,
    coordinate,
    determinant,
    leading_sign,
    mantissa,
    minus,
    plus,
    rounded,
    times,
)

cdef struct Quadratic:
    Poly a, b, c

cdef struct Place:
    Poly xy[4]


cdef int finest_unit(const double* values, int count, int unit) noexcept nogil:
    cdef int i, exponent
    for i in range(count):
        if mantissa(values[i], &exponent) != 0:
            unit = min(unit, exponent)
    return unit


cdef int offset_rank(const Site* sites, int count, int64_t key) noexcept nogil:
    """How many distinct keys of the sites are smaller."""
    cdef int64_t seen[12]
    cdef int64_t other
    cdef int i, j, rank = 0
    for i in range(2 * count):
        other = sites[i // 2].key[i % 2]
        if other < key:
            j = 0
            while j < rank and seen[j] != other:
                j += 1
            seen[j] = other
            rank = max(rank, j + 1)
    return rank


cdef void place(
    Arena* arena, const Site* sites, int count, int depth, Place* out
) noexcept nogil:
    """Integer coordinates, with the `depth` largest offsets added."""
    cdef int i, k, offset, unit = INT_MAX
    cdef int rank = 0
    clear(arena)
    for i in range(count):
        unit = finest_unit(sites[i].xy, 4, unit)
    for i in range(count):
        for k in range(4):
            if depth > 0 and (k == 0 or (k == 2 and sites[i].key[1] != sites[i].key[0])):
                rank = offset_rank(sites, count, sites[i].key[k // 2])
            offset = 2 * rank + k % 2
            out[i].xy[k] = coordinate(
                arena, sites[i].xy[k], unit, offset if offset < depth else -1
            )


cdef Quadratic area(Arena* arena, const Place* p) noexcept nogil:
    cdef Poly u[4]
    cdef Poly v[4]
    cdef int k
    for k in range(4):
        u[k] = minus(arena, p[1].xy[k], p[0].xy[k])
        v[k] = minus(arena, p[2].xy[k], p[0].xy[k])
    for k in range(2):
        u[k + 2] = minus(arena, u[k + 2], u[k])
        v[k + 2] = minus(arena, v[k + 2], v[k])
    return Quadratic(
        determinant(arena, u[2], u[3], v[2], v[3]),
        plus(
            arena,
            determinant(arena, u[0], u[1], v[2], v[3]),
            determinant(arena, u[2], u[3], v[0], v[1]),
        ),
        determinant(arena, u[0], u[1], v[0], v[1]),
    )


cdef Poly twice(Arena* arena, Poly p) noexcept nogil:
    return plus(arena, p, p)


cdef int discriminant_sign(Arena* arena, Quadratic f) noexcept nogil:
    return leading_sign(determinant(arena, f.b, twice(arena, f.a), twice(arena, f.c), f.b))


cdef int sign_at_root(Arena* arena, Quadratic f, Quadratic g) noexcept nogil:
    """The sign of g at the falling root of f; 0 too if f has no root to speak of."""
    cdef Poly x, y, z
    cdef int p
    if f.a.size == 0:
        if f.b.size == 0:
            return 0
        z = determinant(arena, f.b, f.c, g.b, g.c)
        if g.a.size == 0:
            return leading_sign(f.b) * leading_sign(z)
        y = times(arena, g.a, times(arena, f.c, f.c))
        return leading_sign(plus(arena, y, times(arena, f.b, z)))
    # Modulo f, a g is x t + y, so g has the sign of (2 a y - b x) - x sqrt(D).
    x = determinant(arena, f.a, f.b, g.a, g.b)
    y = determinant(arena, f.a, f.c, g.a, g.c)
    p = leading_sign(determinant(arena, twice(arena, f.a), f.b, x, y))
    if p == 0:
        return -leading_sign(x) * discriminant_sign(arena, f)
    if p != leading_sign(x):
        return p
    # The difference of the two squares is 4 a^2 times the resultant y^2 - x z.
    z = determinant(arena, f.b, f.c, g.b, g.c)
    return p * leading_sign(determinant(arena, y, x, z, y))


cdef int dips(Arena* arena, Quadratic f) noexcept nogil:
    cdef int middle = leading_sign(plus(arena, f.b, twice(arena, f.c)))
    cdef int roots = discriminant_sign(arena, f)
    if middle > 0 or roots < 0:
        return -1
    return 1 if middle < 0 and roots > 0 else 0


cdef int root_is_earlier(Arena* arena, Quadratic f, Quadratic g) noexcept nogil:
    cdef int opening = leading_sign(g.a), slope
    if opening != 0:
        slope = sign_at_root(arena, f, Quadratic(Poly(NULL, 0), twice(arena, g.a), g.b))
        if slope > 0:   # on the far side of g's vertex from its falling root
            return -opening
    return sign_at_root(arena, f, g)


cdef int order_at_root(Arena* arena, const Place* p) noexcept nogil:
    cdef Poly start = minus(arena, p[4].xy[0], p[3].xy[0])
    cdef Poly end = minus(arena, p[4].xy[2], p[3].xy[2])
    cdef Quadratic gap = Quadratic(Poly(NULL, 0), minus(arena, end, start), start)
    return sign_at_root(arena, area(arena, p), gap)


cdef int in_circle(Arena* arena, const Place* p) noexcept nogil:
    cdef Poly x[3]
    cdef Poly y[3]
    cdef Poly lift, minor, total = Poly(NULL, 0)
    cdef int i, j, k
    for i in range(3):
        x[i] = minus(arena, p[i].xy[2], p[3].xy[2])
        y[i] = minus(arena, p[i].xy[3], p[3].xy[3])
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        lift = plus(arena, times(arena, x[i], x[i]), times(arena, y[i], y[i]))
        minor = determinant(arena, x[j], y[j], x[k], y[k])
        total = plus(arena, total, times(arena, lift, minor))
    return leading_sign(total)


cdef int decide(Arena* arena, Question question, const Site* sites, int count) except -2 nogil:
    cdef Place p[6]
    cdef int depth = 0, answer
    while True:
        place(arena, sites, count, depth, p)
        if question == DIPS:
            answer = dips(arena, area(arena, p))
        elif question == AREA_AT_ROOT:
            answer = sign_at_root(arena, area(arena, p), area(arena, p + 3))
        elif question == ORDER_AT_ROOT:
            answer = order_at_root(arena, p)
        elif question == ROOT_IS_EARLIER:
            answer = root_is_earlier(arena, area(arena, p), area(arena, p + 3))
        else:
            answer = in_circle(arena, p)
        if arena.failed:
            raise MemoryError()
        if answer != 0 or depth >= 14:
            return answer
        depth += 2


cdef int area_coefficients(Arena* arena, const Site* sites, double* out) except -1 nogil:
    """A0, M and A1 without offsets, rounded, in a unit that puts the largest near 1."""
    cdef Place p[3]
    cdef Poly exact[3]
    cdef Quadratic f
    cdef int k, words = 0
    place(arena, sites, 3, 0, p)
    f = area(arena, p)
    exact[0] = f.c
    exact[1] = plus(arena, f.b, twice(arena, f.c))
    exact[2] = plus(arena, plus(arena, f.a, f.b), f.c)
    if arena.failed:
        raise MemoryError()
    for k in range(3):
        if exact[k].size > 0:
            words = max(words, exact[k].terms[0].size)
    for k in range(3):
        out[k] = rounded(exact[k], words)
    return 0


cdef int exact_turn(Arena* arena, const double* a, const double* b, const double* c) except -2 nogil:
    """The orientation of three points, without offsets."""
    cdef Poly u[2]
    cdef Poly v[2]
    cdef Poly origin
    cdef int k, answer
    cdef int unit = finest_unit(a, 2, finest_unit(b, 2, finest_unit(c, 2, INT_MAX)))
    clear(arena)
    for k in range(2):
        origin = coordinate(arena, a[k], unit, -1)
        u[k] = minus(arena, coordinate(arena, b[k], unit, -1), origin)
        v[k] = minus(arena, coordinate(arena, c[k], unit, -1), origin)
    answer = leading_sign(determinant(arena, u[0], u[1], v[0], v[1]))
    if arena.failed:
        raise MemoryError()
    return answer
