# A leaving point slides onto a neighbour and fuses with it. Pulling it out instead
# could mean retracting an exponentially long finger of the band.
from libc.math cimport INFINITY, sqrt

from etec._base.buffer cimport append, index_at, push_index, reserve
from etec._events cimport reset_queue, schedule
from etec._kernel.band.band cimport run_events, set_outer
from etec._kernel.band.length cimport tally_strands
from etec._kernel.band.weights cimport (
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
from etec._kernel.boxes.images cimport (
    blur_at,
    in_box,
    lift_end,
    move_ghosts_of,
    offset,
    set_offset,
    shift_less,
    shift_of,
    shift_sum,
    vertex_of,
)
from etec._kernel.exact.predicates cimport key, turn
from etec._kernel.mesh.half_edges cimport (
    after,
    before,
    counterclockwise,
    half,
    joins_data,
    link_face,
    make_idle,
    neighbour,
    origin,
    outer_triangle,
    path,
    place_corners,
    point,
    tip,
    triangle,
    weighted,
)
from etec._kernel.mesh.types cimport (
    NONE,
    Half,
    HalfEdge,
    Image,
    Mesh,
    Point,
    Shift,
    Tri,
    Vacancy,
    Vertex,
)

cdef struct Spoke:
    double end[2]
    double strands, cost
    Half half


cdef inline Py_ssize_t list_spokes(Mesh* m, Vertex v, bint band_only) except -1 nogil:
    """Puts the half-edges that leave v in `work`, counterclockwise."""
    cdef Half start = point(m, v).edge, h = start
    m.work.size = 0
    while True:
        push_index(&m.work, h)
        m.work.size -= band_only & (not weighted(m, h))
        h = counterclockwise(m, h)
        if h == start:
            return m.work.size


cdef inline double distance(Mesh* m, const double* a, const double* b) noexcept nogil:
    cdef double dx = (a[0] - b[0]) * m.scale, dy = (a[1] - b[1]) * m.scale
    return sqrt(dx * dx + dy * dy)


cdef inline int tally_spokes(Mesh* m, Vertex p, double times) except -1 nogil:
    """Those that are listed."""
    cdef Py_ssize_t i
    cdef Half h
    for i in range(m.work.size if m.tallies else 0):
        h = index_at(&m.work, i)
        tally_strands(m, h, weight(m, h), times / 2 if tip(m, h) == p else times)
    return 0


cdef inline bint comes_first(Mesh* m, Half h, Half other) noexcept nogil:
    """An order of a point's edges that no numbering changes."""
    if tip(m, h) != tip(m, other) or h == other:
        return key(m, tip(m, h)) < key(m, tip(m, other))
    if offset(m, h).i != offset(m, other).i:
        return offset(m, h).i < offset(m, other).i
    return offset(m, h).j < offset(m, other).j


cdef inline int shed_loops(Mesh* m, Vertex p) except -1 nogil:
    """Strands that run only from p to its own images have nothing else to hold them."""
    cdef Py_ssize_t i, count = m.work.size
    cdef Half h
    for i in range(count):
        if tip(m, index_at(&m.work, i)) != p:
            return 0
    for i in range(count):
        h = index_at(&m.work, i)
        subtract(m, m.total, weight(m, h))
        clear_strands(m, h)
    m.work.size = 0
    set_small(m, wraps(m, p), 0)
    return set_outer(m, p, NONE, NONE)


cdef inline Half choose_heir(Mesh* m, Vertex p) except -1 nogil:
    """The edge to the band neighbour that leaves the band shortest, or to the nearest
    neighbour if the band does not touch p. Any choice is valid: this one is gentlest.

    The band's spokes must be listed.
    """
    cdef Py_ssize_t i, k, start = 0, top = 0, count = m.work.size
    cdef bint touched = count > 0
    cdef Half h, best = NONE
    cdef Image q
    cdef double apart, cost, least = INFINITY
    if not touched:
        count = list_spokes(m, p, False)
    for i in range(count):
        h = index_at(&m.work, i)
        top = max(top, used_limbs(m, weight(m, h)) - 1)
        # Summing from a fixed edge keeps the rounding the same on every triangulation.
        start = i if comes_first(m, h, index_at(&m.work, start)) else start
    reserve(&m.spokes, count, sizeof(Spoke))
    cdef Spoke* spokes = <Spoke*> m.spokes.data
    for i in range(count):
        spokes[i].half = h = index_at(&m.work, start + i - count * (start + i >= count))
        q = neighbour(m, h)
        spokes[i].end[0], spokes[i].end[1] = path(m, q).x1, path(m, q).y1
        spokes[i].strands = leading(weight(m, h), top)
        spokes[i].cost = 0 if touched else distance(m, &path(m, p).x1, spokes[i].end)
    for i in range(count):
        h, cost = spokes[i].half, spokes[i].cost
        for k in range(i + 1, count * touched):
            apart = distance(m, spokes[i].end, spokes[k].end)
            cost += spokes[k].strands * apart
            spokes[k].cost += spokes[i].strands * apart
        if joins_data(m, h) and tip(m, h) != p:
            best = h if cost < least else best
            least = min(cost, least)
    return best


cdef inline int slide(Mesh* m, Vertex p, Image q) except -1 nogil:
    """Moves p along its edge to q. That edge never turns, so it keeps its weight."""
    cdef Py_ssize_t i
    cdef Half h
    cdef Vertex other = vertex_of(m, q)
    cdef double blur = m.blur
    m.given[p].x1, m.given[p].y1 = m.given[other].x1, m.given[other].y1
    if in_box(m):
        lift_end(m, p, shift_sum(m.lifts[other].end, shift_of(m, q)))
        move_ghosts_of(m, p)
        m.blur = blur_at(m, &path(m, p).x1)     # it may leave the bounding square
    tally_spokes(m, p, 1)
    m.slider, m.target = p, q
    reset_queue(m)
    if point(m, p).first != point(m, p).last:
        schedule(m, outer_triangle(p))
    for i in range(list_spokes(m, p, False)):
        h = index_at(&m.work, i)
        other = tip(m, h)
        if in_box(m) or other != q and origin(m, before(m, h)) != q:    # or it closes on arrival
            schedule(m, half(m, h).face)
        if (point(m, other).first == h ^ 1) != (point(m, other).last == h ^ 1):
            schedule(m, outer_triangle(other))
    run_events(m)
    m.slider = m.target = NONE
    m.blur = blur
    return 0


cdef inline void merge_edge(Mesh* m, Half gone, Half kept) noexcept nogil:
    """The two run side by side, from the same point, and the face between them has closed.

    That face holds `gone`, and the twin of `kept`, which takes the place of the twin of `gone`.
    """
    cdef Half old = gone ^ 1, new = kept ^ 1
    cdef Tri face = half(m, old).face
    cdef Point* p
    cdef int end
    if weighted(m, gone):
        add_strands(m, kept, weight(m, gone))
    for end in range(2):
        p = point(m, origin(m, kept ^ end))
        p.edge = kept ^ end
        if p.first == gone ^ end:
            p.first = kept ^ end
        if p.last == gone ^ end:
            p.last = kept ^ end
    half(m, before(m, old)).next = new
    half(m, new).next, half(m, new).face = after(m, old), face
    if triangle(m, face).edge == old:
        triangle(m, face).edge = new


cdef inline int place_star(Mesh* m, Vertex v) except -1 nogil:
    """Finds the corners of every triangle that has an image of v."""
    cdef Half start = point(m, v).edge, h = start
    cdef Point* other
    while True:
        place_corners(m, half(m, h).face)
        other = point(m, tip(m, h))
        if (other.first == h ^ 1) | (other.last == h ^ 1):
            set_outer(m, tip(m, h), other.first, other.last)
        h = counterclockwise(m, h)
        if h == start:
            return set_outer(m, v, point(m, v).first, point(m, v).last)


cdef inline void shift_spokes(Mesh* m, Vertex v, Shift s) noexcept nogil:
    """Keeps the edges as they are while v moves back by these periods."""
    cdef Half start = point(m, v).edge, h = start
    while True:
        set_offset(m, h, shift_less(offset(m, h), s))
        h = counterclockwise(m, h)
        if h == start:
            return


cdef inline int contract(Mesh* m, Half pq) except -1 nogil:
    #        a               a
    #    ap / \ qa           | qa
    #      p---q     ->      q
    #    pb \ / bq           | bq
    #        b               b
    cdef Half qa = after(m, pq), ap = after(m, qa), pb, bq, spoke
    cdef Vertex p = origin(m, pq), q = tip(m, pq), other
    cdef Py_ssize_t i, degree
    cdef Vacancy* slots = <Vacancy*> append(&m.vacancies, sizeof(Vacancy))
    slots.vertex = p
    slots.face[0], slots.face[1] = half(m, pq).face, half(m, pq ^ 1).face
    point(m, p).edge = pq
    degree = list_spokes(m, p, False)
    subtract(m, m.total, weight(m, pq))
    if in_box(m):
        shift_spokes(m, p, offset(m, pq))
    for i in range(degree):
        half(m, index_at(&m.work, i)).origin = q
    merge_edge(m, ap, qa ^ 1)
    pb = after(m, pq ^ 1)   # only now: in a small box the two faces may share other edges
    bq = after(m, pb)
    merge_edge(m, pb, bq ^ 1)
    slots.edge[0], slots.edge[1], slots.edge[2] = pq >> 1, ap >> 1, pb >> 1
    vacate(m, slots)
    point(m, q).edge = qa if half(m, qa).next != NONE else bq ^ 1
    if in_box(m):
        return place_star(m, q)
    for i in range(1, degree):
        spoke = qa if i == 1 else bq ^ 1 if i == degree - 1 else index_at(&m.work, i)
        if i < degree - 1:
            link_face(m, half(m, spoke).face, spoke, after(m, spoke), before(m, spoke))
        other = tip(m, spoke)
        set_outer(m, other, point(m, other).first, point(m, other).last)
    return 0


cdef inline int vacate(Mesh* m, const Vacancy* slots) except -1 nogil:
    cdef int k
    cdef Half h
    for k in range(3):
        h = 2 * slots.edge[k]
        clear_strands(m, h)
        if in_box(m):
            set_offset(m, h, Shift(0, 0))
        half(m, h)[0] = half(m, h ^ 1)[0] = HalfEdge(0, NONE, NONE, 0)
    make_idle(m, slots.face[0])
    make_idle(m, slots.face[1])
    set_outer(m, slots.vertex, NONE, NONE)
    set_small(m, wraps(m, slots.vertex), 0)
    point(m, slots.vertex).edge = m.rows[slots.vertex] = NONE
    return 0


cdef inline int rewrap(Mesh* m, Vertex q) except -1 nogil:
    """Strands that fit in a half-plane pair up round q. Otherwise all are pinned to it."""
    cdef Py_ssize_t i, count = list_spokes(m, q, True)
    cdef Half h, following, first = NONE, last = NONE
    set_small(m, wraps(m, q), 0)
    for i in range(count):
        h, following = index_at(&m.work, i), index_at(&m.work, (i + 1) % count)
        add(m, wraps(m, q), weight(m, h))
        if count == 1 or turn(m, q, neighbour(m, h), neighbour(m, following)) < 0:
            first, last = following, h
    halve(m, wraps(m, q))
    if first == NONE or used_limbs(m, wraps(m, q)) == 0:
        set_small(m, wraps(m, q), 0)
        first = last = NONE
    set_outer(m, q, first, last)
    return 0


cdef inline int remove_point(Mesh* m, Vertex p) except -1 nogil:
    """Every point must be at rest, and another must remain."""
    cdef Half pq
    cdef Vertex q
    cdef bint touched
    list_spokes(m, p, True)
    tally_spokes(m, p, -1)
    if in_box(m):
        shed_loops(m, p)
    pq = choose_heir(m, p)
    q, touched = tip(m, pq), weighted(m, pq)
    slide(m, p, neighbour(m, pq))
    contract(m, pq)
    if touched:
        rewrap(m, q)
    m.counts.deaths += 1
    return 0
