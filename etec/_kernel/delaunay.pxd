# Flips towards the Delaunay triangulation. With the offsets to break ties it is unique.
from libc.stdint cimport int32_t

from etec._kernel.buffer cimport pop_index, push_index
from etec._kernel.images cimport in_box
from etec._kernel.mesh cimport (
    after,
    apex,
    before,
    clockwise,
    counterclockwise,
    flip,
    half,
    neighbour,
    origin,
    tip,
    weighted,
)
from etec._kernel.predicates cimport in_circle
from etec._kernel.types cimport NONE, POSTS, Half, Mesh, Vertex
from etec._kernel.walk cimport can_flip

cdef extern from "math.h" nogil:
    float sqrtf(float x)

cdef extern from "avx2.h" nogil:
    int doubtful_avx2 "etec_doubtful_avx2"(
        const int32_t* halves, int32_t first, int count, const float* rough, int32_t* out
    )

cdef enum:
    EDGE_BATCH = 128


cdef inline bint is_illegal(Mesh* m, Half h, bint far_posts) except -1 nogil:
    # A far post counts as outside every circle, the first most of all, so that the
    # data get their own Delaunay triangulation, hull and all.
    cdef Vertex a = origin(m, h), b = tip(m, h), c, d
    if max(a, b) < POSTS or weighted(m, h):
        return False
    if in_box(m):
        c, d = neighbour(m, counterclockwise(m, h)), neighbour(m, clockwise(m, h))
        return in_circle(m, a, neighbour(m, h), c, d) > 0
    c, d = apex(m, h), apex(m, h ^ 1)
    if min(a, b, c, d) >= POSTS or not far_posts:
        return in_circle(m, a, b, c, d) > 0
    return min(a, b) < min(c, d) and can_flip(m, h)


cdef inline int legalise(Mesh* m, Half h, Half latest, bint far_posts) except -1 nogil:
    """Flips h if need be, and then whatever that upsets, of the edges up to `latest`."""
    while True:
        if is_illegal(m, h, far_posts):
            flip(m, h)
            revisit(m, after(m, h), latest)
            revisit(m, before(m, h), latest)
            revisit(m, after(m, h ^ 1), latest)
            revisit(m, before(m, h ^ 1), latest)
        if m.work.size == 0:
            return 0
        h = pop_index(&m.work)


cdef inline int make_delaunay(Mesh* m, bint far_posts) except -1 nogil:
    """Band edges stay, as constraints."""
    cdef Half e
    m.work.size = 0
    for e in range(3 * m.size):
        if half(m, 2 * e).next != NONE:
            legalise(m, 2 * e, 2 * e, far_posts)
    return 0


cdef inline bint may_be_illegal(Mesh* m, Half h) noexcept nogil:
    """In single precision, from the frame that has just been loaded."""
    # Let S be the sum of the squares of the three corners' distances from the fourth. In the unit
    # yard each component is off by 2^-24, and the determinant's gradients sum to at most
    # 2.31 S^1.5. With the roundings, it is off by under 2^-24 (4 S^1.5 + 16 S^2), once S has a
    # floor for the terms of higher order.
    cdef Vertex[4] v
    cdef float[3] x, y, lift
    cdef float value, size
    cdef int k
    if min(origin(m, h), tip(m, h)) < POSTS:    # as are the ends of a vacant edge
        return True
    v[0], v[1], v[2], v[3] = origin(m, h), tip(m, h), apex(m, h), apex(m, h ^ 1)
    for k in range(3):
        x[k] = m.rough[4 * v[k] + 2] - m.rough[4 * v[3] + 2]
        y[k] = m.rough[4 * v[k] + 3] - m.rough[4 * v[3] + 3]
        lift[k] = x[k] * x[k] + y[k] * y[k]
    value = (
        lift[0] * (x[1] * y[2] - y[1] * x[2])
        + lift[1] * (x[2] * y[0] - y[2] * x[0])
        + lift[2] * (x[0] * y[1] - y[0] * x[1])
    )
    size = lift[0] + lift[1] + lift[2] + <float> 3e-13
    value += size * (<float> 1e-6 * size + <float> 2.5e-7 * sqrtf(size))
    return (value >= 0) | (min(v[2], v[3]) < POSTS)


cdef inline int restore_delaunay(Mesh* m) except -1 nogil:
    """As `make_delaunay` with far posts, at the end of a step in which no point came."""
    cdef int32_t doubtful[EDGE_BATCH + 1]
    cdef int i, count, done, found
    cdef Half start = 0
    m.work.size = 0
    while start < 3 * m.size:
        count = <int> min(3 * m.size - start, <Py_ssize_t> EDGE_BATCH)
        done = found = 0
        if m.vectorised:
            done = count // 8 * 8
            found = doubtful_avx2(&m.halves.origin, start, done, m.rough, doubtful)
        for i in range(done, count):
            doubtful[found] = 2 * (start + i)
            found += may_be_illegal(m, 2 * (start + i))
        start += count
        for i in range(found):
            if half(m, doubtful[i]).next != NONE:
                legalise(m, doubtful[i], 2 * start - 2, True)
    return 0


cdef inline int revisit(Mesh* m, Half h, Half latest) except -1 nogil:
    if h <= latest + 1:     # the pass has yet to reach the others
        push_index(&m.work, h)
    return 0


cdef inline int spread_star(Mesh* m, Half ab, Half bc, Half ca) except -1 nogil:
    """Flips the edges that face a new point, so that many births leave no slivers."""
    cdef Half h, first, second
    m.work.size = 0
    push_index(&m.work, ab)
    push_index(&m.work, bc)
    push_index(&m.work, ca)
    while m.work.size > 0:
        h = pop_index(&m.work)
        if is_illegal(m, h, True):
            first, second = after(m, h ^ 1), before(m, h ^ 1)
            flip(m, h)
            push_index(&m.work, first)
            push_index(&m.work, second)
    return 0
