"""The last word on every geometric question: integers, and offsets to break ties.

Within a step, twice a triangle's area is a t^2 + b t + c, and it collapses at the
falling root (-b - sqrt(b^2 - 4ac)) / 2a. A question is first put with no offsets,
then with ever more of them, largest first. A strict answer stands, because
the offsets left out are too small to change it.
"""
from libc.limits cimport INT_MAX
from libc.stdint cimport uint64_t

from etec._kernel.polynomial cimport (
    Arena,
    Poly,
    append_term,
    blank,
    clear,
    coordinate,
    determinant,
    leading_sign,
    mantissa,
    minus,
    plus,
    rounded,
    times,
    truncated,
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
    Arena* arena, const Site* sites, int count, bint offsets, Place* out
) noexcept nogil:
    """Integer coordinates in a common unit, with or without their offsets."""
    cdef int i, k, unit = INT_MAX
    clear(arena)
    for i in range(count):
        unit = finest_unit(sites[i].xy, 4, unit)
    for i in range(count):
        for k in range(4):
            out[i].xy[k] = coordinate(
                arena,
                sites[i].xy[k],
                unit,
                2 * offset_rank(sites, count, sites[i].key[k // 2]) + k % 2 if offsets else -1,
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


cdef Quadratic offset_area(Arena* arena, const Place* p, const int* ranks) noexcept nogil:
    """What `area` gives for points with offsets, written out term by term from points without."""
    cdef Quadratic plain = area(arena, p), f = Quadratic(plain.a, blank(arena, 7), blank(arena, 13))
    cdef Poly one = coordinate(arena, 0, 0, 0), start, end     # its monomial is replaced
    cdef int order[3]
    cdef int n, earlier, i, j, k, axis, sign
    cdef uint64_t monomial
    if arena.failed:
        return plain
    for i in range(3):
        order[(ranks[(i + 1) % 3] < ranks[i]) + (ranks[(i + 2) % 3] < ranks[i])] = i
    append_term(&f.b, plain.b, 0, 1)
    append_term(&f.c, plain.c, 0, 1)
    for n in range(3):
        i = order[n]
        j, k = (i + 1) % 3, (i + 2) % 3
        for axis in range(2):
            monomial, sign = offset_monomial(ranks[i], axis), 1 - 2 * axis
            start = minus(arena, p[j].xy[1 - axis], p[k].xy[1 - axis])
            end = minus(arena, p[j].xy[3 - axis], p[k].xy[3 - axis])
            append_term(&f.b, minus(arena, end, start), monomial, sign)
            append_term(&f.c, start, monomial, sign)
            for earlier in range(n):
                append_term(
                    &f.c,
                    one,
                    monomial + offset_monomial(ranks[order[earlier]], 1 - axis),
                    sign if order[earlier] == j else -sign,
                )
    return f


cdef uint64_t offset_monomial(int rank, int axis) noexcept nogil:
    return <uint64_t> 1 << 4 * (2 * rank + axis)


cdef Quadratic shallow(Quadratic f, int depth) noexcept nogil:
    return Quadratic(truncated(f.a, depth), truncated(f.b, depth), truncated(f.c, depth))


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


cdef Quadratic gap(Arena* arena, const Place* p, int axis) noexcept nogil:
    cdef Poly start = minus(arena, p[1].xy[axis], p[0].xy[axis])
    cdef Poly end = minus(arena, p[1].xy[2 + axis], p[0].xy[2 + axis])
    return Quadratic(Poly(NULL, 0), minus(arena, end, start), start)


cdef int in_circle(Arena* arena, const Place* p, int depth) noexcept nogil:
    cdef Poly x[3]
    cdef Poly y[3]
    cdef Poly lift, minor, total = Poly(NULL, 0)
    cdef int i, j, k
    for i in range(3):
        x[i] = truncated(minus(arena, p[i].xy[2], p[3].xy[2]), depth)
        y[i] = truncated(minus(arena, p[i].xy[3], p[3].xy[3]), depth)
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        lift = plus(arena, times(arena, x[i], x[i]), times(arena, y[i], y[i]))
        minor = determinant(arena, x[j], y[j], x[k], y[k])
        total = plus(arena, total, times(arena, lift, minor))
    return leading_sign(total)


cdef int decide(Arena* arena, Question question, const Site* sites, int count) except -2 nogil:
    cdef Place p[6]
    cdef int ranks[6]
    cdef Poly zero = Poly(NULL, 0)
    cdef Quadratic f = Quadratic(zero, zero, zero), g = f
    cdef int i, depth = 0, answer = 0
    cdef bint written_out = count % 3 == 0
    for i in range(count):
        ranks[i] = offset_rank(sites, count, sites[i].key[0])
        written_out &= sites[i].key[0] == sites[i].key[1]
    place(arena, sites, count, not written_out, p)
    if question != IN_CIRCLE:
        f = offset_area(arena, p, ranks) if written_out else area(arena, p)
    if count == 6:
        g = offset_area(arena, p + 3, ranks + 3) if written_out else area(arena, p + 3)
    elif count == 5:
        g = gap(arena, p + 3, question == Y_ORDER_AT_ROOT)
    while answer == 0 and depth <= 14:
        if question == IN_CIRCLE:
            answer = in_circle(arena, p, depth)
        elif question == DIPS:
            answer = dips(arena, shallow(f, depth))
        elif question == ROOT_IS_EARLIER:
            answer = root_is_earlier(arena, shallow(f, depth), shallow(g, depth))
        else:
            answer = sign_at_root(arena, shallow(f, depth), shallow(g, depth))
        depth += 1
    if arena.failed:
        raise MemoryError()
    return answer


cdef int area_coefficients(Arena* arena, const Site* sites, double* out) except -1 nogil:
    """A0, M and A1 without offsets, rounded, in a unit that puts the largest near 1."""
    cdef Place p[3]
    cdef Poly exact[3]
    cdef Quadratic f
    cdef int k, words = 0
    place(arena, sites, 3, False, p)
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


cdef int exact_turn(
    Arena* arena, const double* a, const double* b, const double* c
) except -2 nogil:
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
