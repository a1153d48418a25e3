# A new point splits the triangle that it lands in, and leaves the band as it is.
from etec._kernel.buffer cimport pop_index, push_index
from etec._kernel.delaunay cimport spread_star
from etec._kernel.mesh cimport (
    after,
    apex,
    before,
    half,
    link_face,
    origin,
    path,
    point,
    tip,
    triangle,
)
from etec._kernel.predicates cimport position, unperturbed_turn
from etec._kernel.types cimport Half, Mesh, Tri, Vacancy, Vertex


cdef inline int next_vacancy(Mesh* m, Vacancy* slots) except -1 nogil:
    """The slots for the next point. They stay vacant until `insert_point`."""
    cdef int k
    if m.vacancies.size > 0:
        slots[0] = (<Vacancy*> m.vacancies.data)[m.vacancies.size - 1]
        return 0
    if m.size == m.capacity:
        m.resize(m.owner, m.capacity + m.capacity // 4 + 16, m.limbs)
    slots.vertex = <Vertex> m.size
    slots.face[0], slots.face[1] = 3 * slots.vertex, 3 * slots.vertex + 1
    for k in range(3):
        slots.edge[k] = 3 * slots.vertex + k
    return 0


cdef inline bint coincide(Mesh* m, Vertex a, Vertex b) noexcept nogil:
    return path(m, a).x1 == path(m, b).x1 and path(m, a).y1 == path(m, b).y1


cdef inline bint lies_on(Mesh* m, Vertex v, Half h) except -1 nogil:
    cdef const double* a = position(m, origin(m, h))
    cdef const double* b = position(m, tip(m, h))
    cdef const double* p = position(m, v)
    return (
        min(a[0], b[0]) <= p[0] <= max(a[0], b[0])
        and min(a[1], b[1]) <= p[1] <= max(a[1], b[1])
        and unperturbed_turn(m, origin(m, h), tip(m, h), v) == 0
    )


cdef inline bint is_taken(Mesh* m, Vertex v, Half face) except -1 nogil:
    """Whether a point stands where v does. Only edges through that place can hide one."""
    cdef Half h
    cdef int _side
    m.work.size = 0
    for _side in range(3):
        if coincide(m, v, origin(m, face)):
            return True
        push_index(&m.work, face)
        face = after(m, face)
    while m.work.size > 0:
        h = pop_index(&m.work)
        if lies_on(m, v, h):
            if coincide(m, v, apex(m, h ^ 1)):
                return True
            push_index(&m.work, after(m, h ^ 1))
            push_index(&m.work, before(m, h ^ 1))
    return False


cdef inline int insert_point(Mesh* m, Vacancy slots, Half found) except -1 nogil:
    cdef Tri face = half(m, found).face
    cdef Half ab = triangle(m, face).edge   # so that the way the search came has no say
    cdef Half bc = after(m, ab), ca = after(m, bc)
    cdef Half va = 2 * slots.edge[0], vb = 2 * slots.edge[1], vc = 2 * slots.edge[2]
    if slots.vertex == m.size:
        m.size += 1
    else:
        m.vacancies.size -= 1
    half(m, va).origin = half(m, vb).origin = half(m, vc).origin = slots.vertex
    half(m, va ^ 1).origin = origin(m, ab)
    half(m, vb ^ 1).origin = origin(m, bc)
    half(m, vc ^ 1).origin = origin(m, ca)
    link_face(m, face, ab, vb ^ 1, va)
    link_face(m, slots.face[0], bc, vc ^ 1, vb)
    link_face(m, slots.face[1], ca, va ^ 1, vc)
    point(m, slots.vertex).edge = va
    return spread_star(m, ab, bc, ca)
