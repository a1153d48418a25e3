# A leaving point slides onto a neighbour and fuses with it. Pulling it out instead
# could mean retracting an exponentially long finger of the band.
from libc.math cimport INFINITY, sqrt

from etec._events cimport reset_queue, schedule
from etec._kernel.band cimport run_events, set_outer
from etec._kernel.buffer cimport append, index_at, push_index
from etec._kernel.mesh cimport (
    after,
    counterclockwise,
    half,
    link_face,
    make_idle,
    origin,
    outer_triangle,
    path,
    point,
    tip,
    weighted,
)
from etec._kernel.predicates cimport key, turn
from etec._kernel.types cimport NONE, POSTS, Half, HalfEdge, Mesh, Vacancy, Vertex
from etec._kernel.weights cimport (
    add,
    add_strands,
    clear_strands,
    halve,
    leading,
    set_small,
    subtract,
    used_limbs,
    weight,
    wraps,
)


cdef inline Py_ssize_t list_spokes(Mesh* m, Vertex v, bint band_only) except -1 nogil:
    """Puts the half-edges that leave v in `work`, counterclockwise."""
    cdef Half start = point(m, v).edge, h = start
    m.work.size = 0
    while True:
        if not band_only or weighted(m, h):
            push_index(&m.work, h)
        h = counterclockwise(m, h)
        if h == start:
            return m.work.size


cdef inline double distance(Mesh* m, Vertex a, Vertex b) noexcept nogil:
    cdef double dx = (path(m, a).x1 - path(m, b).x1) * m.scale
    cdef double dy = (path(m, a).y1 - path(m, b).y1) * m.scale
    return sqrt(dx * dx + dy * dy)


cdef inline double length_if_fused(
    Mesh* m, Vertex q, Py_ssize_t start, Py_ssize_t top
) noexcept nogil:
    """The length that the strands listed in `work` would have if they came from q."""
    cdef double length = 0
    cdef Py_ssize_t i, count = m.work.size
    cdef Half h
    for i in range(start, start + count):
        h = index_at(&m.work, i - count if i >= count else i)
        length += leading(weight(m, h), top) * distance(m, q, tip(m, h))
    return length


cdef inline Half choose_heir(Mesh* m, Vertex p) except -1 nogil:
    """The edge to the band neighbour that leaves the band shortest, or to the nearest
    neighbour if the band does not touch p. Any choice is valid: this one is gentlest."""
    cdef Py_ssize_t i, start = 0, top = 0
    cdef bint touched = list_spokes(m, p, True) > 0
    cdef Half h, best = NONE
    cdef Vertex q
    cdef double cost, least = INFINITY
    if not touched:
        list_spokes(m, p, False)
    for i in range(m.work.size):
        h = index_at(&m.work, i)
        top = max(top, used_limbs(m, weight(m, h)) - 1)
        # Summing from a fixed edge keeps the rounding the same on every triangulation.
        if key(m, tip(m, h)) < key(m, tip(m, index_at(&m.work, start))):
            start = i
    for i in range(m.work.size):
        h = index_at(&m.work, (start + i) % m.work.size)
        q = tip(m, h)
        if q >= POSTS:
            cost = length_if_fused(m, q, start, top) if touched else distance(m, p, q)
            if cost < least:
                best, least = h, cost
    return best


cdef inline int slide(Mesh* m, Vertex p, Vertex q) except -1 nogil:
    """Moves p along its edge to q. That edge never turns, so it keeps its weight."""
    cdef Py_ssize_t i
    cdef Half h
    cdef Vertex neighbour
    path(m, p).x1, path(m, p).y1 = path(m, q).x1, path(m, q).y1
    m.slider, m.target = p, q
    reset_queue(m)
    if point(m, p).first != point(m, p).last:
        schedule(m, outer_triangle(p))
    for i in range(list_spokes(m, p, False)):
        h = index_at(&m.work, i)
        neighbour = tip(m, h)
        schedule(m, half(m, h).face)
        if (point(m, neighbour).first == h ^ 1) != (point(m, neighbour).last == h ^ 1):
            schedule(m, outer_triangle(neighbour))
    run_events(m)
    m.slider = m.target = NONE
    return 0


cdef inline void merge_edge(Mesh* m, Half gone, Half kept) noexcept nogil:
    """Both leave the same point."""
    cdef Vertex v = origin(m, kept)
    if weighted(m, gone):
        add_strands(m, kept, weight(m, gone))
    point(m, v).edge = kept
    if point(m, v).first == gone:
        point(m, v).first = kept
    if point(m, v).last == gone:
        point(m, v).last = kept


cdef inline int contract(Mesh* m, Half pq) except -1 nogil:
    #        a               a
    #    ap / \ qa           | qa
    #      p---q     ->      q
    #    pb \ / bq           | bq
    #        b               b
    cdef Half qa = after(m, pq), ap = after(m, qa), pb = after(m, pq ^ 1), bq = after(m, pb)
    cdef Vertex p = origin(m, pq), q = tip(m, pq), neighbour
    cdef Py_ssize_t i, degree
    cdef Half spoke, rim, back
    cdef Vacancy* slots = <Vacancy*> append(&m.vacancies, sizeof(Vacancy))
    slots.vertex = p
    slots.face[0], slots.face[1] = half(m, pq).face, half(m, pq ^ 1).face
    slots.edge[0], slots.edge[1], slots.edge[2] = pq >> 1, ap >> 1, pb >> 1
    point(m, p).edge = pq
    degree = list_spokes(m, p, False)
    subtract(m, m.total, weight(m, pq))
    merge_edge(m, ap, qa ^ 1)
    merge_edge(m, pb ^ 1, bq)
    for i in range(degree):
        half(m, index_at(&m.work, i)).origin = q
    for i in range(1, degree - 1):
        spoke = index_at(&m.work, i)
        rim, back = after(m, spoke), index_at(&m.work, i + 1) ^ 1
        link_face(
            m, half(m, spoke).face, qa if i == 1 else spoke, rim, bq if i == degree - 2 else back
        )
    for i in range(1, degree):
        neighbour = tip(m, index_at(&m.work, i))
        set_outer(m, neighbour, point(m, neighbour).first, point(m, neighbour).last)
    point(m, q).edge = qa
    vacate(m, slots)
    return 0


cdef inline void vacate(Mesh* m, const Vacancy* slots) noexcept nogil:
    cdef int k
    cdef Half h
    for k in range(3):
        h = 2 * slots.edge[k]
        clear_strands(m, h)
        half(m, h)[0] = half(m, h ^ 1)[0] = HalfEdge(0, NONE, NONE, 0)
    make_idle(m, slots.face[0])
    make_idle(m, slots.face[1])
    set_outer(m, slots.vertex, NONE, NONE)
    set_small(m, wraps(m, slots.vertex), 0)
    point(m, slots.vertex).edge = m.rows[slots.vertex] = NONE


cdef inline int rewrap(Mesh* m, Vertex q) except -1 nogil:
    """Strands that fit in a half-plane pair up round q. Otherwise all are pinned to it."""
    cdef Py_ssize_t i, count = list_spokes(m, q, True)
    cdef Half h, following, first = NONE, last = NONE
    set_small(m, wraps(m, q), 0)
    for i in range(count):
        h, following = index_at(&m.work, i), index_at(&m.work, (i + 1) % count)
        add(m, wraps(m, q), weight(m, h))
        if count == 1 or turn(m, q, tip(m, h), tip(m, following)) < 0:
            first, last = following, h
    halve(m, wraps(m, q))
    if first == NONE or used_limbs(m, wraps(m, q)) == 0:
        set_small(m, wraps(m, q), 0)
        first = last = NONE
    set_outer(m, q, first, last)
    return 0


cdef inline int remove_point(Mesh* m, Vertex p) except -1 nogil:
    """Every point must be at rest, and another must remain."""
    cdef Half pq = choose_heir(m, p)
    cdef Vertex q = tip(m, pq)
    cdef bint touched = weighted(m, pq)
    slide(m, p, q)
    contract(m, pq)
    if touched:
        rewrap(m, q)
    m.counts.deaths += 1
    return 0
