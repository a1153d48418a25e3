# When p and q meet, every triangle on their edge collapses at once. That is the commonest tie in
# whole pixels, and it has a closed form.
#
# Near the collision at t0, q - p is w (t - t0) + d, where d is the difference of their offsets.
# The triangle with r, at R from them, collapses at t0 - (d x R) / (w x R), when
# q - p = -R (d x w) / (w x R). One with s, at S, does so earlier than that by
# (d x w) (S x R) / (w x R) (w x S).
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from etec._base.pairs cimport Pair, first, less, magnitude, most, pair_of, plus, second, times
from etec._kernel.boxes.images cimport in_box
from etec._kernel.exact.predicates cimport TINY, compare, key, sign
from etec._kernel.mesh.half_edges cimport path
from etec._kernel.mesh.types cimport NONE, Mesh, Path, Vertex

cdef extern from *:
    const double ROUNDS_TO_WHOLE "0x1.8p52"     # when it is added

cdef struct Approach:
    Vertex p, q     # in the triangle's order, so that w x R is negative
    double x, y     # R, in some unit, exactly
    int side        # the sign of d x w


cdef inline bint has_shortcuts(Mesh* m) noexcept nogil:
    """Whether `paths` are exact, and each point keeps an offset of its own."""
    return m.slider == NONE and not in_box(m)


cdef inline double small_differences(Mesh* m, const Vertex* v, double* d) noexcept nogil:
    """A factor that makes the triangle's sides, put in d, exact 11-bit integers; or 0."""
    cdef const double* p
    cdef const double* q
    cdef Pair[4] sides
    cdef Pair a, b, virtual, coarse, lost = pair_of(0, 0), reach = lost
    cdef double largest, unit = 0
    cdef uint64_t bits = 0
    cdef int k
    for k in range(4):
        p, q = &path(m, v[0]).x0 + k % 2 * 2, &path(m, v[1 + k // 2]).x0 + k % 2 * 2
        a, b = pair_of(p[0], p[1]), pair_of(q[0], q[1])
        sides[k] = less(b, a)
        virtual = less(b, sides[k])     # Knuth's two-sum
        lost = most(lost, magnitude(plus(less(b, plus(sides[k], virtual)), less(virtual, a))))
        reach = most(reach, magnitude(sides[k]))
    largest = max(first(reach), second(reach))
    if not TINY < largest < 1 / TINY:
        return 0
    memcpy(&bits, &largest, sizeof(double))
    bits = (2 * 1023 + 10 - (bits >> 52)) << 52     # 2^10 over the leading power of two
    memcpy(&unit, &bits, sizeof(double))
    coarse = pair_of(ROUNDS_TO_WHOLE / unit, ROUNDS_TO_WHOLE / unit)
    for k in range(4):
        lost = most(lost, magnitude(less(less(plus(sides[k], coarse), coarse), sides[k])))
        a = times(sides[k], pair_of(unit, unit))
        d[2 * k], d[2 * k + 1] = first(a), second(a)
    return unit if first(lost) + second(lost) == 0 else 0


cdef inline bint may_meet(const Path* p, const Path* q) noexcept nogil:
    """Exact, unless a product underflows."""
    return not (((p.x0 - q.x0) * (p.x1 - q.x1) > 0) | ((p.y0 - q.y0) * (p.y1 - q.y1) > 0))


cdef inline bint closes_by_collision(Mesh* m, const Vertex* corner, Approach* out) noexcept nogil:
    """Whether the triangle collapses as two of its corners meet, at an angle to the third."""
    cdef Vertex v[3]
    cdef double d[8]
    cdef double before, after, wx, wy
    cdef int k
    for k in range(3):
        v[0], v[1], v[2] = corner[k], corner[(k + 1) % 3], corner[(k + 2) % 3]
        if not may_meet(path(m, v[0]), path(m, v[1])):
            continue
        if not small_differences(m, v, d):
            return False
        before, after = fabs(d[0]) + fabs(d[1]), fabs(d[2]) + fabs(d[3])
        out.x, out.y = after * d[4] + before * d[6], after * d[5] + before * d[7]
        wx, wy = d[2] - d[0], d[3] - d[1]
        if d[0] * d[3] == d[1] * d[2] and wx * out.y < wy * out.x:
            out.p, out.q = v[0], v[1]
            out.side = (sign(wy) or -sign(wx)) * (1 if key(m, v[1]) < key(m, v[0]) else -1)
            return True
    return False


cdef inline int order_at_collision(Mesh* m, const Vertex* a, const Vertex* b) noexcept nogil:
    """-1 if triangle a collapses first, 1 if b does, and 0 if no one collision settles it."""
    cdef Approach r, s
    if not (has_shortcuts(m) and closes_by_collision(m, a, &r) and closes_by_collision(m, b, &s)):
        return 0
    cdef int way = ((r.p == s.p) & (r.q == s.q)) - ((r.p == s.q) & (r.q == s.p))
    return way * r.side * compare(s.x * r.y, s.y * r.x)


cdef inline int middle_at_collision(Mesh* m) noexcept nogil:
    """As `middle_corner`, or -1 if no collision settles it."""
    cdef Approach near
    if not (has_shortcuts(m) and closes_by_collision(m, m.now.corner, &near)):
        return -1
    cdef Vertex middle = near.q if near.side > 0 else near.p
    return (m.now.corner[1] == middle) + 2 * (m.now.corner[2] == middle)
