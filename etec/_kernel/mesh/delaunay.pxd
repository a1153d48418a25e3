# Flips towards the Delaunay triangulation. With the offsets to break ties it is unique.
from etec._base.buffer cimport pop_index, push_index
from etec._kernel.boxes.images cimport in_box
from etec._kernel.exact.predicates cimport in_circle
from etec._kernel.mesh.half_edges cimport (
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
from etec._kernel.mesh.types cimport NONE, SUPER_VERTICES, Half, Mesh, Vertex
from etec._kernel.mesh.walk cimport can_flip


cdef inline bint is_illegal(Mesh* m, Half h, bint far_super_vertices) except -1 nogil:
    # A far super-vertex counts as outside every circle, the first most of all, so that the
    # data get their own Delaunay triangulation, hull and all.
    cdef Vertex a = origin(m, h), b = tip(m, h), c, d
    if max(a, b) < SUPER_VERTICES or weighted(m, h):
        return False
    if in_box(m):
        c, d = neighbour(m, counterclockwise(m, h)), neighbour(m, clockwise(m, h))
        return in_circle(m, a, neighbour(m, h), c, d) > 0
    c, d = apex(m, h), apex(m, h ^ 1)
    if min(a, b, c, d) >= SUPER_VERTICES or not far_super_vertices:
        return in_circle(m, a, b, c, d) > 0
    return min(a, b) < min(c, d) and can_flip(m, h)


cdef inline int legalise(Mesh* m, Half h, Half latest, bint far_super_vertices) except -1 nogil:
    """Flips h if need be, and then whatever that upsets, of the edges up to `latest`."""
    while True:
        if is_illegal(m, h, far_super_vertices):
            flip(m, h)
            revisit(m, after(m, h), latest)
            revisit(m, before(m, h), latest)
            revisit(m, after(m, h ^ 1), latest)
            revisit(m, before(m, h ^ 1), latest)
        if m.work.size == 0:
            return 0
        h = pop_index(&m.work)


cdef inline int make_delaunay(Mesh* m, bint far_super_vertices) except -1 nogil:
    """Band edges stay, as constraints."""
    cdef Half e
    m.work.size = 0
    for e in range(3 * m.size):
        if half(m, 2 * e).next != NONE:
            legalise(m, 2 * e, 2 * e, far_super_vertices)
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
