"""The last word on every geometric question: integers, and offsets to break ties.

Within a step, twice a triangle's area is a t^2 + b t + c, and it collapses at the
falling root (-b - sqrt(b^2 - 4ac)) / 2a. A question is first put with no offsets,
then with ever more of them, largest first. A strict answer stands, because
the offsets left out are too small to change it.

In a box all images of a point share its offset, so some ties outlast them. The plane is then
bent, by less than any offset: see `bent_sign_at_root`.
"""
from libc.limits cimport INT_MAX
from libc.stdint cimport uint64_t

from etec._kernel.exact.polynomial cimport (
    Arena,
    Poly,
    append_term,
    blank,
    clear,
    coordinate,
    determinant,
    integer,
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


cdef Poly shifted(
    Arena* arena, Poly value, const double* along, int64_t i, int64_t j, int unit
) noexcept nogil:
    """Adds whole periods, whose components on this axis are along[0] and along[2]."""
    cdef int64_t[2] counts = [i, j]
    cdef int k
    for k in range(2):
        if counts[k] != 0 and along[2 * k] != 0:
            value = plus(arena, value, times(
                arena, integer(arena, counts[k]), coordinate(arena, along[2 * k], unit, -1)
            ))
    return value


cdef void place(
    Arena* arena, const double* lattice, const Site* sites, int count, bint offsets, Place* out
) noexcept nogil:
    """Integer coordinates in a common unit, with or without their offsets."""
    cdef int i, k, unit = INT_MAX
    cdef const int64_t* periods
    clear(arena)
    if lattice != NULL:
        unit = finest_unit(lattice, 4, unit)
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
            if lattice != NULL:
                periods = sites[i].periods + k // 2 * 2
                out[i].xy[k] = shifted(
                    arena, out[i].xy[k], lattice + k % 2, periods[0], periods[1], unit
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


cdef Quadratic gap(Arena* arena, const Place* p, const Place* q, int axis) noexcept nogil:
    cdef Poly start = minus(arena, q.xy[axis], p.xy[axis])
    cdef Poly end = minus(arena, q.xy[2 + axis], p.xy[2 + axis])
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


cdef Poly at_one(Arena* arena, Quadratic f) noexcept nogil:
    return plus(arena, plus(arena, f.a, f.b), f.c)


cdef Quadratic bend(Arena* arena, const Place* p, int axis) noexcept nogil:
    """The product of a triangle's three gaps along an axis, if at most two of them vary."""
    cdef Quadratic f = gap(arena, p, p + 1, axis), line
    cdef int k
    for k in range(2):
        line = gap(arena, p + k, p + 2, axis)
        f = Quadratic(
            plus(arena, times(arena, f.a, line.c), times(arena, f.b, line.b)),
            plus(arena, times(arena, f.b, line.c), times(arena, f.c, line.b)),
            times(arena, f.c, line.c),
        )
    return f


cdef int bent_turn(Arena* arena, const Place* p, bint at_end) noexcept nogil:
    cdef int axis, answer = 0
    cdef Quadratic gain
    for axis in range(2):
        if answer == 0:
            gain = bend(arena, p, axis)
            answer = leading_sign(at_one(arena, gain) if at_end else gain.c)
    return answer


cdef int bent_sign_at_root(Arena* arena, const Place* p, int offsets) noexcept nogil:
    """The sign of the second area g at the root of the first, f, where offsets leave it 0.

    Let every image move square to a direction u by e (u . p)^2. A shift by a period becomes an
    affine map of determinant 1, so orientations stay periodic, and each area gains e times the
    product T of its three gaps along u. Here u is x, and then y for what is square to x.

    Either g is three images in a row, or both are linear, as when b reaches the edge from a to
    its image just as that reaches the edge from b to its own. Then g is e (g' Tf - f' Tg) / -f'.
    """
    cdef Quadratic f = area(arena, p), g = area(arena, p + 3), of_f, of_g, h
    cdef int axis, depth, answer = 0
    if g.a.size + g.b.size + g.c.size == 0:
        return bent_turn(arena, p + 3, False)
    if f.a.size + g.a.size > 0:
        return 0    # one triangle, twice
    for axis in range(2):
        of_f, of_g = bend(arena, p, axis), bend(arena, p + 3, axis)
        h = Quadratic(
            determinant(arena, g.b, f.b, of_g.a, of_f.a),
            determinant(arena, g.b, f.b, of_g.b, of_f.b),
            determinant(arena, g.b, f.b, of_g.c, of_f.c),
        )
        for depth in range(offsets + 1):
            answer = sign_at_root(arena, shallow(f, depth), shallow(h, depth))
            if answer != 0:
                return answer
    return 0


cdef int decide(
    Arena* arena, const double* lattice, Question question, const Site* sites, int count
) except -2 nogil:
    cdef Place p[6]
    cdef int ranks[6]
    cdef Poly zero = Poly(NULL, 0)
    cdef Quadratic f = Quadratic(zero, zero, zero), g = f
    cdef int i, depth = 0, answer = 0, offsets = 0
    cdef bint written_out = count % 3 == 0
    for i in range(count):
        ranks[i] = offset_rank(sites, count, sites[i].key[0])
        written_out &= sites[i].key[0] == sites[i].key[1]
        if written_out and sites[i].key[0] == sites[i // 3 * 3 + (i + 1) % 3].key[0]:
            written_out = False     # two images of one point
        offsets = max(offsets, 2 * ranks[i] + 2)
    if not written_out:
        offsets = min(offsets + 2, 14)  # a sliding point ends with another's
    place(arena, lattice, sites, count, not written_out, p)
    if question != IN_CIRCLE:
        f = offset_area(arena, p, ranks) if written_out else area(arena, p)
    if count == 6:
        g = offset_area(arena, p + 3, ranks + 3) if written_out else area(arena, p + 3)
    elif count == 5:
        g = gap(arena, p + 3, p + 4, question == Y_ORDER_AT_ROOT)
    while answer == 0 and depth <= offsets:
        if question == IN_CIRCLE:
            answer = in_circle(arena, p, depth)
        elif question == DIPS:
            answer = dips(arena, shallow(f, depth))
        elif question == TURN_AT_START or question == TURN_AT_END:
            answer = leading_sign(at_one(arena, f) if question == TURN_AT_END else f.c)
            depth = offsets
        elif question == ROOT_IS_EARLIER:
            answer = root_is_earlier(arena, shallow(f, depth), shallow(g, depth))
        else:
            answer = sign_at_root(arena, shallow(f, depth), shallow(g, depth))
        depth += 1 + (count == 6)   # two areas seldom part on one offset alone
    if answer == 0 and lattice != NULL and not written_out:
        if count == 6:
            answer = bent_sign_at_root(arena, p, offsets)
        elif question == TURN_AT_START or question == TURN_AT_END:
            answer = bent_turn(arena, p, question == TURN_AT_END)
    if arena.failed:
        raise MemoryError()
    return answer


cdef int area_coefficients(
    Arena* arena, const double* lattice, const Site* sites, double* out
) except -1 nogil:
    """A0, M and A1 without offsets, rounded, in a unit that puts the largest near 1."""
    cdef Place p[3]
    cdef Poly exact[3]
    cdef Quadratic f
    cdef int k, words = 0
    place(arena, lattice, sites, 3, False, p)
    f = area(arena, p)
    exact[0] = f.c
    exact[1] = plus(arena, f.b, twice(arena, f.c))
    exact[2] = at_one(arena, f)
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


cdef int product_sign(
    Arena* arena, const double* lattice, Product product, Spot a, Spot b, Spot c, Spot d
) except -2 nogil:
    """Of the vectors from a to b and from c to d, without offsets."""
    cdef Site sites[2]
    cdef Place p[2]
    cdef Poly u[4]
    cdef Poly value
    cdef int k
    sites[0].xy[:] = [a.x, a.y, c.x, c.y]
    sites[1].xy[:] = [b.x, b.y, d.x, d.y]
    sites[0].periods[:] = [a.i, a.j, c.i, c.j]
    sites[1].periods[:] = [b.i, b.j, d.i, d.j]
    place(arena, lattice, sites, 2, False, p)
    for k in range(4):
        u[k] = minus(arena, p[1].xy[k], p[0].xy[k])
    if product == CROSS:
        value = determinant(arena, u[0], u[1], u[2], u[3])
    else:
        if product == LONGER:
            for k in range(2):
                u[k], u[k + 2] = plus(arena, u[k], u[k + 2]), minus(arena, u[k], u[k + 2])
        value = plus(arena, times(arena, u[0], u[2]), times(arena, u[1], u[3]))
    if arena.failed:
        raise MemoryError()
    return leading_sign(value)
